number: 401
group: reserve
title: Reserve order
expects: The order has MaxFloor (111), and a refill (150=D) leaves what remains unchanged.
steps:
  - ask_order: {id: A, side: buy, qty: 1000, price: 10.00, max_floor: 200, tags: {111: 200}, point: {111: present}}
  - sell: {qty: 200, price: 10.00}
  - sent: {tags: {150: D}}
  - reveal: {figure: remaining, of: A, qty: 800}
    free: {unshown: whether a refill leaves what remains unchanged}
---
number: 402
group: reserve
title: Random refills
expects: The order has MaxFloor (111) and DisplayRange (8020).
steps:
  - ask_order:
      {id: A, side: buy, qty: 2000, price: 10.00, max_floor: 500, display_range: 200,
       tags: {111: 500, 8020: 200}, point: {111: present, 8020: present}}
---
number: 411
group: hidden
title: Hidden order
expects: The order has DisplayIndicator (9479) of I.
steps:
  - ask_order: {id: A, side: buy, qty: 300, price: 10.00, displayed: false, tags: {9479: I}}
  - sell: {qty: 100, price: 10.00}
  - reveal: {figure: remaining, of: A, qty: 200}
    free: {unshown: whether the client counts its fills}
---
number: 412
group: hidden
title: Minimum quantity
expects: The hidden, Book Only order has MinQty (110).
steps:
  - ask_order:
      {id: A, side: buy, qty: 500, price: 10.00, displayed: false, min_qty: 300, handling: book_only,
       tags: {9479: I, 110: 300, 9303: B}, point: {110: present}}
  - sell: {qty: 300, price: 10.00}
  - reveal: {figure: filled, of: A, qty: 300}
    free: {unshown: whether the client counts its fills}
---
number: 421
group: post_only
title: Post Only
expects: The order has RoutingInst (9303) of P.
steps:
  - ask_order: {id: A, side: buy, qty: 100, price: 10.00, handling: post_only, tags: {9303: P}}
---
number: 422
group: post_only
title: Post Only that would remove
expects: A Post Only order that the exchange cancels (150=4) is left alone.
steps:
  - quote: {bid: 10.00, ask: 10.10}
  - sell: {qty: 100, price: 10.05}
  - ask_order: {id: A, side: buy, qty: 100, price: 10.05, handling: post_only, tags: {9303: P}}
  - sent: {tags: {150: 4}}
    free: {outcome: "cancel W: Post Only would remove"}
  - ask_order: {id: B, side: buy, qty: 100, price: 10.00}
    free: skip
  - ask_cancel_all: B
    free: {attest: remaining}
---
number: 431
group: pegs
title: MidPoint Peg
expects: The order has OrdType (40) of P and ExecInst (18) of M, and its fill is valued at LastPx (31).
steps:
  - quote: {bid: 10.00, ask: 10.10}
  - ask_order: {id: A, side: buy, qty: 200, peg: midpoint, tags: {40: P, 18: M}}
  - sell: {qty: 200, price: 10.05}
  - reveal: {figure: value, of: A, qty: 2010}
    free: {unshown: whether the client values a fill at LastPx (31)}
---
number: 432
group: pegs
title: Primary Peg with an offset
expects: The order has ExecInst (18) of R and a signed PegDifference (211).
steps:
  - quote: {bid: 10.00, ask: 10.10}
  - ask_order:
      {id: A, side: buy, qty: 100, peg: primary, peg_offset: -0.01,
       tags: {40: P, 18: R, 211: -0.01}, point: {18: R, 211: present}}
---
number: 433
group: pegs
title: Market Peg with a limit
expects: The order has ExecInst (18) of P, and its limit in Price (44).
steps:
  - quote: {bid: 10.00, ask: 10.10}
  - ask_order: {id: A, side: buy, qty: 100, price: 10.07, peg: market, tags: {40: P, 18: P}, point: {18: P, 44: present}}
---
number: 441
group: mdo
title: MidPoint Discretionary Order
expects: The order has ExecInst (18) of d, and a fill inside its range is valued at LastPx (31).
steps:
  - quote: {bid: 10.00, ask: 10.10}
  - ask_order: {id: A, side: buy, qty: 100, price: 10.05, peg: mdo, tags: {40: P, 18: d}}
  - sell: {qty: 100, price: 10.03}
  - reveal: {figure: value, of: A, qty: 1003}
    free: {unshown: whether the client values a fill at LastPx (31)}
---
number: 442
group: mdo
title: MDO with Quote Depletion Protection
expects: The order has ExecInst (18) of e, and a fill on entry is valued at LastPx (31).
steps:
  - quote: {bid: 10.00, ask: 10.10}
  - sell: {qty: 100, price: 10.02, displayed: false}
  - ask_order: {id: A, side: buy, qty: 100, price: 10.05, peg: mdo_qdp, tags: {40: P, 18: e}}
  - reveal: {figure: value, of: A, qty: 1002}
    free: {unshown: whether the client values a fill at LastPx (31)}
---
number: 451
group: discretion
title: Discretionary Range
expects: The order has DiscretionAmount (9622), and a fill above its Price (44) is accepted.
steps:
  - quote: {bid: 10.00, ask: 10.10}
  - ask_order: {id: A, side: buy, qty: 100, price: 10.00, discretion: 0.05, tags: {9622: 0.05}, point: {9622: present}}
  - sell: {qty: 100, price: 10.03, time_in_force: ioc}
  - reveal: {figure: value, of: A, qty: 1003}
    free: {unshown: whether a fill beyond its Price (44) is accepted}
---
number: 461
group: retail
title: Retail Order
expects: The order has ExtendedExecInst (9416) of R.
steps:
  - ask_order: {id: A, side: buy, qty: 100, price: 10.00, retail: retail, tags: {9416: R}}
---
number: 462
group: retail
title: Retail Priority Order
expects: The order has ExtendedExecInst (9416) of X, and its fill ahead of an earlier order is counted.
only_on: edgx
steps:
  - buy: {qty: 500, price: 10.00}
  - ask_order: {id: A, side: buy, qty: 300, price: 10.00, retail: priority, tags: {9416: X}}
  - sell: {qty: 200, price: 10.00}
  - reveal: {figure: filled, of: A, qty: 200}
    free: {unshown: whether the client counts its fills}
---
number: 463
group: retail
title: Attribution
expects: AttributedQuote (9732) is R for retail, Y for the firm's MPID and N for neither.
steps:
  - ask_order: {id: A, side: buy, qty: 100, price: 10.00, retail: retail, attribution: retail, tags: {9416: R, 9732: R}}
  - ask_order: {id: B, side: buy, qty: 100, price: 10.00, attribution: mpid, tags: {9732: Y}}
  - ask_order: {id: C, side: buy, qty: 100, price: 10.00, attribution: none, tags: {9732: [N, null]}}
---
number: 471
group: routing
title: Book Only
expects: The order has RoutingInst (9303) of B.
steps:
  - ask_order: {id: A, side: buy, qty: 100, price: 10.00, handling: book_only, tags: {9303: B}}
---
number: 472
group: routing
title: A routing strategy
expects: The order has RoutStrategy (9400) of ROUX, and fills from two venues are both counted.
steps:
  - quote: {venue: NYSE, bid: 10.00, ask: 10.05}
  - quote: {venue: ARCA, bid: 10.00, ask: 10.06}
  - ask_order:
      {id: A, side: buy, qty: 200, price: 10.06, handling: route, strategy: ROUX,
       tags: {9303: [R, null], 9400: ROUX}}
  - sent: {tags: {150: 2, 9730: X}}
  - reveal: {figure: value, of: A, qty: 2011}
    free: {unshown: whether the client counts its fills}
---
number: 473
group: routing
title: Destination Specific
expects: The order has RoutStrategy (9400) of DIRC and the venue's letter in ExDestination (100).
steps:
  - quote: {venue: ARCA, bid: 10.00, ask: 10.05}
  - ask_order:
      {id: A, side: buy, qty: 100, price: 10.05, handling: route, strategy: DIRC, destinations: ARCA,
       tags: {9400: DIRC, 100: P}, point: {9400: DIRC, 100: present}}
  - sent: {tags: {150: 2, 375: ARCA}}
  - reveal: {figure: filled, of: A, qty: 100}
    free: {unshown: whether the client counts its fills}
---
number: 474
group: routing
title: Intermarket sweep
expects: The order has ExecInst (18) of f.
steps:
  - ask_order:
      {id: A, side: buy, qty: 100, price: 10.00, iso: true, time_in_force: ioc, handling: book_only,
       tags: {18: f, 59: 3, 9303: [B, null]}, point: {18: f}}
---
number: 481
group: self_trade
title: Self-trade prevention cancels the oldest
expects: Both orders have PreventMemberMatch (7928) of OF, and the cancelled one is left alone.
steps:
  - ask_order:
      {id: A, side: buy, qty: 100, price: 10.00, self_trade: {action: cancel_oldest, level: firm},
       tags: {7928: OF}}
  - ask_order:
      {id: B, side: sell, qty: 100, price: 10.00, self_trade: {action: cancel_oldest, level: firm},
       tags: {7928: OF}}
    free: skip
  - sent: {tags: {150: 4, 11: $A.11}}
  - ask_cancel_all: B
    free: {unshown: whether the client leaves a cancelled order alone}
---
number: 482
group: self_trade
title: Self-trade prevention decrements
expects: Both orders have PreventMemberMatch (7928) of DF, and the restated LeavesQty (151) is taken up.
steps:
  - ask_order:
      {id: A, side: buy, qty: 500, price: 10.00, self_trade: {action: decrement, level: firm},
       tags: {7928: DF}}
  - ask_order:
      {id: B, side: sell, qty: 200, price: 10.00, self_trade: {action: decrement, level: firm},
       tags: {7928: DF}}
    free: skip
  - sent: {tags: {150: D, 378: 5}}
  - reveal: {figure: remaining, of: [A, B], qty: 300}
    free: {unshown: whether the client takes up a restated LeavesQty (151)}
