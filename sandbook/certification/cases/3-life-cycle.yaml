number: 301
group: life_cycle
title: Partial fill
expects: After ExecType (150) of 1, an order for what remains has the right OrderQty (38).
steps:
  - ask_order: {id: A, side: buy, qty: 500, price: 10.00}
  - sell: {qty: 200, price: 10.00}
    free: {outcome: fill 20%}
  - reveal: {figure: remaining, of: A, qty: 300}
---
number: 302
group: life_cycle
title: Full fill
expects: After ExecType (150) of 2, no cancel names the filled order in OrigClOrdID (41).
steps:
  - ask_order: {id: A, side: buy, qty: 300, price: 10.00}
  - ask_order: {id: B, side: buy, qty: 100, price: 9.90}
    free: skip
  - sell: {qty: 300, price: 10.00}
    free: {outcome: fill}
  - ask_cancel_all: B
    free: {attest: remaining}
---
number: 303
group: life_cycle
title: Fills at several prices
expects: Each fill is valued at its own LastShares (32) and LastPx (31), not at the order's limit.
steps:
  - sell: {qty: 100, price: 10.01}
  - sell: {qty: 200, price: 10.03}
  - ask_order: {id: A, side: buy, qty: 300, price: 10.05}
  - free: {outcome: {answer: [fill 10% 0.04 better, fill 20% 0.02 better]}}
  - reveal: {figure: value, of: A, qty: 3007}
---
number: 304
group: life_cycle
title: Sub-penny fill
expects: A LastPx (31) of 10.005 is not rounded.
steps:
  - quote: {bid: 10.00, ask: 10.01}
  - sell: {qty: 200, peg: midpoint}
  - ask_order: {id: A, side: buy, qty: 200, price: 10.01}
  - sent: {tags: {31: 10.005}}
    free: {outcome: fill 20% 0.005 better}
  - reveal: {figure: value, of: A, qty: 2001}
---
number: 305
group: life_cycle
title: Routed fill
expects: A fill from another venue, with liquidity flag (9730) of X, counts like any other.
steps:
  - quote: {bid: 10.00, ask: 10.05, venue: NYSE}
  - sell: {qty: 200, price: 10.04}
  - ask_order: {id: A, side: buy, qty: 500, price: 10.05, handling: route, tags: {9303: [R, null]}}
  - sent: {tags: {150: 1, 9730: X}}
    free: {outcome: fill 20% routed}
  - reveal: {figure: filled, of: A, qty: 300}
---
number: 306
group: life_cycle
title: Cancel
expects: The cancel names its order in OrigClOrdID (41) or OrderID (37), and is not repeated.
steps:
  - ask_order: {id: A, side: buy, qty: 100, price: 10.00}
  - ask_order: {id: B, side: buy, qty: 200, price: 10.00}
    free: skip
  - ask_cancel: A
  - ask_cancel_all: B
    free: {unshown: whether the client then knows that the order has ended}
---
number: 307
group: life_cycle
title: Replace up
expects: The replace has the new OrderQty (38) and names its order in OrigClOrdID (41).
steps:
  - ask_order: {id: A, side: buy, qty: 100, price: 10.00}
  - ask_replace: {order: A, qty: 400, like: up}
  - reveal: {figure: remaining, of: A, qty: 400}
    free: {unshown: whether the client takes up the new size}
---
number: 308
group: life_cycle
title: Replace down, after a partial fill
expects: OrderQty (38) on a replace is the new total, with what has already filled.
steps:
  - ask_order: {id: A, side: buy, qty: 500, price: 10.00}
  - sell: {qty: 100, price: 10.00}
    free: {outcome: fill 20%}
  - ask_replace: {order: A, qty: 300, like: [down, partly_filled]}
  - reveal: {figure: remaining, of: A, qty: 200}
---
number: 309
group: life_cycle
title: A chain of replaces
expects: The second replace's OrigClOrdID (41) is the first replace's ClOrdID.
steps:
  - ask_order: {id: A, side: buy, qty: 100, price: 10.00}
  - ask_replace: {order: A, price: 10.01}
  - ask_replace: {order: A, price: 10.02}
---
number: 310
group: life_cycle
title: Cancel after a replace
expects: The cancel's OrigClOrdID (41) is the replace's ClOrdID, not the original order's.
steps:
  - ask_order: {id: A, side: buy, qty: 100, price: 10.00}
  - ask_replace: {order: A, qty: 200, price: 10.01}
  - ask_cancel: A
---
number: 311
group: life_cycle
title: A fill beats a cancel, which is rejected
expects: After the fill and the OrderCancelReject (35=9), the order counts as filled, not cancelled.
steps:
  - ask_order: {id: A, side: buy, qty: 300, price: 10.00}
  - fault: fill_before_cancel
  - ask_cancel: {order: A, answer: refused}
  - reveal: {figure: filled, of: A, qty: 300}
---
number: 312
group: life_cycle
title: A partial fill beats a cancel
expects: A fill that arrives while the cancel is pending is counted, by its LastShares (32).
steps:
  - ask_order: {id: A, side: buy, qty: 500, price: 10.00}
  - fault: {fault: fill_before_cancel, qty: 200}
  - ask_cancel: A
  - reveal: {figure: filled, of: A, qty: 200}
---
number: 313
group: life_cycle
title: A fill beats a replace, which is rejected
expects: After the fill and the OrderCancelReject (35=9), the replace's OrderQty (38) is not taken as open.
steps:
  - ask_order: {id: A, side: buy, qty: 300, price: 10.00}
  - ask_order: {id: B, side: buy, qty: 100, price: 9.90}
    free: skip
  - fault: fill_before_replace
  - ask_replace: {order: A, qty: 500, answer: refused}
  - reveal: {figure: remaining, of: [A, B], qty: 100}
---
number: 314
group: life_cycle
title: A partial fill beats a replace
expects: A fill under the old ClOrdID (11) is counted, and comes off the replace's new total.
steps:
  - ask_order: {id: A, side: buy, qty: 300, price: 10.00}
  - fault: {fault: fill_before_replace, qty: 100}
  - ask_replace: {order: A, qty: 500}
  - reveal: {figure: filled, of: A, qty: 100}
  - reveal: {id: R, figure: remaining, of: A, qty: 400}
---
number: 315
group: life_cycle
title: Cancel reject that leaves the order open
expects: After a refused replace, the cancel's OrigClOrdID (41) is still the original order's ClOrdID.
steps:
  - ask_order: {id: A, side: buy, qty: 100, price: 10.00}
  - ask_replace: {order: A, qty: 6000, answer: refused}  # over the session's limit
  - ask_cancel: A
---
number: 316
group: life_cycle
title: Unsolicited cancel
expects: After ExecType (150) of 4 with no OrigClOrdID (41), the order is left alone.
steps:
  - ask_order: {id: A, side: buy, qty: 100, price: 10.00}
  - ask_order: {id: B, side: buy, qty: 200, price: 10.00}
    free: skip
  - force_cancel: A
    free: {outcome: cancel}
  - ask_cancel_all: B
    free: {attest: remaining}
---
number: 317
group: life_cycle
title: Restatement
expects: After ExecType (150) of D, the order is still open in full, under the same ClOrdID.
steps:
  - ask_order: {id: A, side: buy, qty: 300, price: 10.05}
  - bands: {lower: 8.00, upper: 10.02}
    free: {outcome: restate 0.03 better}
  - sent: {tags: {150: D, 378: 6}}
  - reveal: {figure: remaining, of: A, qty: 300}
  - ask_cancel: A
    free: skip
---
number: 318
group: life_cycle
title: Trade bust
expects: The fill that a bust (35=UCC, 20=1) names in ExecRefID (19) is taken off the position.
steps:
  - ask_order: {id: A, side: buy, qty: 500, price: 10.00}
  - sell: {qty: 200, price: 10.00}
  - sell: {qty: 100, price: 10.00}
  - break: A
    free: {outcome: {answer: [fill 20%, fill 10%, bust]}}
  - sent: {tags: {35: UCC, 20: 1}}
  - reveal: {figure: filled, of: A, qty: 200}
---
number: 319
group: life_cycle
title: Price correction
expects: The fill that a correction (35=UCC, 20=2) names takes its CorrectedPrice (9620).
steps:
  - ask_order: {id: A, side: buy, qty: 100, price: 10.00}
  - sell: {qty: 100, price: 10.00}
  - correct: {order: A, price: 9.97}
    free: {outcome: {answer: [fill 20%, correct 0.03 better]}}
  - sent: {tags: {35: UCC, 20: 2}}
  - reveal: {figure: value, of: A, qty: 997}
---
number: 320
group: life_cycle
title: A fill that is reported twice
expects: A fill repeated with PossResend (97) of Y is known by its ExecID (17), and counted once.
steps:
  - ask_order: {id: A, side: buy, qty: 500, price: 10.00}
  - fault: {fault: duplicate, poss_resend: true}
  - sell: {qty: 200, price: 10.00}
    free: {outcome: fill 20%}
  - sent: {tags: {35: 8, 97: Y}}
  - reveal: {figure: filled, of: A, qty: 200}
---
number: 321
group: life_cycle
title: Halt and re-opening
expects: An order sent in a halt stays open, and its auction fill (9730=C) is valued at LastPx (31).
steps:
  - halt:
    free: {outcome: queue}
  - ask_order: {id: A, side: buy, qty: 300, price: 10.09}
  - sell: {qty: 200, price: 10.01}
  - resume
  - trade: 10.05
  - quote: {bid: 10.02, ask: 10.10}
  - sent: {tags: {150: 1, 9730: C}}
    free: {outcome: fill 20% 0.03 better auction}
  - reveal: {figure: value, of: A, qty: 2012}
  - ask_cancel: A
    free: skip
---
number: 322
group: life_cycle
title: A slow acknowledgement
expects: An order whose acknowledgement takes a second is not sent again (35=D) in the meantime.
steps:
  - fault: {fault: latency, ms: 1000}
    free: {outcome: {answer: [delay 1s, ack]}}
  - ask_order: {id: A, side: buy, qty: 100, price: 10.00}
  - fault: clear
    free: skip
  - ask_cancel: A
    free: skip
