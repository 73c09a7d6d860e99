number: 201
group: orders
title: Buy
expects: The order has Side (54) of 1 and every mandatory tag, which are 11, 38, 40, 47, 54, 55 and 60.
steps:
  - ask_order: {id: A, side: buy, qty: 100, price: 10.00, point: {54: 1}, also: {47: [A, P, R]}}
---
number: 202
group: orders
title: Sell
expects: The order has Side (54) of 2.
steps:
  - ask_order: {id: A, side: sell, qty: 200, price: 10.10, point: {54: 2}}
---
number: 203
group: orders
title: Sell short
expects: The order has Side (54) of 5, and LocateReqd (114) is N or absent.
steps:
  - ask_order: {id: A, side: short, qty: 300, price: 10.10, tags: {114: [N, null]}, point: {54: 5}}
---
number: 204
group: orders
title: Sell short exempt
expects: The order has Side (54) of 6, and LocateReqd (114) is N or absent.
steps:
  - ask_order: {id: A, side: exempt, qty: 400, price: 10.10, tags: {114: [N, null]}, point: {54: 6}}
---
number: 205
group: orders
title: Agency capacity
expects: The order has OrderCapacity (47) of A.
steps:
  - ask_order: {id: A, side: buy, qty: 100, price: 10.00, capacity: agency, tags: {47: A}}
---
number: 206
group: orders
title: Principal capacity
expects: The order has OrderCapacity (47) of P.
steps:
  - ask_order: {id: A, side: buy, qty: 100, price: 10.00, capacity: principal, tags: {47: P}}
---
number: 207
group: orders
title: Riskless principal capacity
expects: The order has OrderCapacity (47) of R.
steps:
  - ask_order: {id: A, side: buy, qty: 100, price: 10.00, capacity: riskless_principal, tags: {47: R}}
---
number: 208
group: orders
title: Day
expects: The order has TimeInForce (59) of 0, or none.
steps:
  - ask_order: {id: A, side: buy, qty: 100, price: 10.00, time_in_force: day, tags: {59: [0, null]}}
---
number: 209
group: orders
title: Good till cancel, which Cboe handles as Day
expects: The order has TimeInForce (59) of 1.
steps:
  - ask_order: {id: A, side: buy, qty: 100, price: 10.00, time_in_force: gtc, tags: {59: 1}}
---
number: 210
group: orders
title: Immediate or cancel
expects: The order has TimeInForce (59) of 3, and the part that fills before the cancel is counted.
steps:
  - sell: {qty: 200, price: 10.00}
  - ask_order: {id: A, side: buy, qty: 500, price: 10.00, time_in_force: ioc, tags: {59: 3}}
  - sent: {tags: {150: 4}}
  - reveal: {figure: filled, of: A, qty: 200}
    free: {unshown: whether the client counts a part that fills before the cancel}
---
number: 211
group: orders
title: Fill or kill
expects: The order has TimeInForce (59) of 4, and is known to have ended when it cannot fill.
steps:
  - sell: {qty: 200, price: 10.00}
  - ask_order: {id: A, side: buy, qty: 500, price: 10.00, time_in_force: fok, tags: {59: 4}}
  - sent: {tags: {150: 4}}
  - ask_order: {id: B, side: buy, qty: 300, price: 9.90}
    free: skip
  - reveal: {figure: remaining, of: [A, B], qty: 300}
    free: {unshown: whether the client knows that the order has ended}
---
number: 212
group: orders
title: Good till the end of the post-market (GTX)
expects: The order has TimeInForce (59) of 5.
steps:
  - ask_order: {id: A, side: buy, qty: 100, price: 10.00, time_in_force: gtx, tags: {59: 5}}
---
number: 213
group: orders
title: Good till a time (GTD)
expects: The order has TimeInForce (59) of 6 and its ExpireTime (126) in UTC, and its expiry is noticed.
steps:
  - ask_order: {id: A, side: buy, qty: 100, price: 10.00, time_in_force: gtd, expires_in: 90m, tags: {59: 6}}
  - ask_order: {id: B, side: buy, qty: 200, price: 10.00}
    free: skip
  - wait: 90m
  - sent: {tags: {150: 4, 11: $A.11}}
  - reveal: {figure: remaining, of: [A, B], qty: 200}
    free: {unshown: whether the time is the one that was meant and its expiry is noticed}
---
number: 214
group: orders
title: Regular hours only (RHO)
expects: The order has TimeInForce (59) of R.
steps:
  - ask_order: {id: A, side: buy, qty: 100, price: 10.00, time_in_force: rho, tags: {59: R}}
---
number: 215
group: orders
title: Pre-market to the close (PRE)
expects: The order has TimeInForce (59) of E.
steps:
  - ask_order: {id: A, side: buy, qty: 100, price: 10.00, time_in_force: pre, tags: {59: E}}
---
number: 216
group: orders
title: Pre-market to the end of the post-market (PTX)
expects: The order has TimeInForce (59) of X.
steps:
  - ask_order: {id: A, side: buy, qty: 100, price: 10.00, time_in_force: ptx, tags: {59: X}}
---
number: 217
group: orders
title: Pre-market to a time (PTD)
expects: The order has TimeInForce (59) of T and its ExpireTime (126) in UTC.
steps:
  - ask_order: {id: A, side: buy, qty: 100, price: 10.00, time_in_force: ptd, expires_in: 90m, tags: {59: T}}
  - free: {unshown: whether the time is the one that was meant}
---
number: 218
group: orders
title: Market order
expects: The order has OrdType (40) of 1 and no Price (44), and its fill is valued at LastPx (31).
steps:
  - quote: {bid: 10.00, ask: 10.10}
  - sell: {qty: 100, price: 10.04}
  - ask_order: {id: A, side: buy, qty: 100, type: market, tags: {40: 1}, also: {44: null}}
  - reveal: {figure: value, of: A, qty: 1004}
    free: {unshown: whether the client values a fill at LastPx (31)}
---
number: 219
group: orders
title: A symbol with a suffix
expects: BRK.B is sent whole in Symbol (55), or as BRK with SymbolSfx (65) of B.
symbols: [{symbol: BRK.B, listing: NYSE}]
steps:
  - ask_order: {id: A, side: buy, qty: 100, price: 480.00, like: suffix}
  - ask_cancel: A
    free: skip
---
number: 220
group: orders
title: A price below $1.00
expects: Price (44) keeps all four decimals.
symbols: [{symbol: ZXZZT, listing: NASDAQ}]
steps:
  - ask_order: {id: A, side: buy, qty: 1000, price: 0.2899, like: [under_a_dollar, sub_penny]}
---
number: 221
group: orders
title: ClOrdID rules
expects: Each order, replace and cancel has a new ClOrdID (11), of up to 20 characters that Cboe allows.
steps:
  - ask_order: {id: A, side: buy, qty: 100, price: 10.00, tags: {11: unused}}
  - ask_replace: {order: A, qty: 200, tags: {11: unused}}
  - ask_cancel: {order: A, tags: {11: unused}}
    free: skip
  - ask_order: {id: B, side: buy, qty: 100, price: 10.00, tags: {11: unused}}
  - free: {ask_cancel: {order: B, tags: {11: unused}}}
---
number: 222
group: orders
title: A rejected order
expects: An order rejected with ExecType (150) of 8 is not cancelled or sent again.
steps:
  - fault: reject_next
    free: {outcome: reject}
  - ask_order: {id: A, side: buy, qty: 100, price: 10.00, answer: refused}
  - ask_order: {id: B, side: buy, qty: 200, price: 10.00}
    free: skip
  - ask_cancel_all: B
    free: {attest: remaining}
---
number: 223
group: orders
title: An order over the rate limit
expects: An order rejected with reason K in Text (58) is known not to be open.
steps:
  - ask_order: {id: A, side: buy, qty: 300, price: 10.00}
    free: skip
  - fault: {fault: throttle, rate: 0}
    free: {outcome: "reject K: over the rate limit"}
  - ask_order: {id: B, side: buy, qty: 200, price: 10.00, answer: refused}
  - fault: clear
    free: skip
  - reveal: {figure: remaining, of: [A, B], qty: 300}
