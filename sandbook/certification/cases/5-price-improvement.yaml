number: 501
group: rpi
title: RPI order
expects: The order has ExtendedExecInst (9416) of T and a Price (44) in tenths of a cent, and its fill is valued unrounded.
only_on: edgx
first_day: 2026-04-10
steps:
  - quote: {bid: 10.00, ask: 10.05}
  - ask_order: {id: A, side: buy, qty: 500, price: 10.004, retail: rpi, tags: {9416: T}, like: sub_penny}
  - sell: {qty: 250, price: 10.00, time_in_force: ioc, retail: retail}
  - reveal: {figure: value, of: A, qty: 2501}
    free: {unshown: whether the client values its fill unrounded}
---
number: 502
group: rpi
title: Pegged RPI order
expects: The order has ExecInst (18) of R and a PegDifference (211) in tenths of a cent, and its fill is valued at LastPx (31).
only_on: edgx
first_day: 2026-04-10
steps:
  - quote: {bid: 10.00, ask: 10.05}
  - ask_order:
      {id: A, side: sell, qty: 250, price: 10.01, peg: primary, peg_offset: -0.002, retail: rpi,
       tags: {40: P, 18: R, 211: -0.002, 9416: T}, point: {18: R, 211: present, 9416: T}}
  - buy: {qty: 250, price: 10.05, time_in_force: ioc, retail: retail}
  - reveal: {figure: value, of: A, qty: 2512}
    free: {unshown: whether the client values a fill at LastPx (31)}
---
number: 503
group: rpi
title: Replace and cancel an RPI order
expects: The replace's Price (44) keeps its tenth of a cent, and the cancel names the replace in OrigClOrdID (41).
only_on: edgx
first_day: 2026-04-10
steps:
  - quote: {bid: 10.00, ask: 10.05}
  - ask_order: {id: A, side: buy, qty: 100, price: 10.001, retail: rpi, tags: {9416: T}}
  - ask_replace: {order: A, price: 10.012, like: sub_penny}
  - ask_cancel: A
---
number: 504
group: rpi
title: Retail Order for price improvement only
expects: The order has ExtendedExecInst (9416) of P, and is known to have ended when the improvement runs out.
only_on: edgx
first_day: 2026-04-10
steps:
  - quote: {bid: 10.00, ask: 10.05}
  - buy: {qty: 200, price: 10.005, retail: rpi}
  - buy: {qty: 300, price: 10.00}
  - ask_order:
      {id: A, side: sell, qty: 500, price: 10.00, time_in_force: ioc, retail: improvement_only,
       tags: {59: 3, 9416: P}, point: {9416: P}}
  - sent: {tags: {150: 4}}
  - reveal: {figure: value, of: A, qty: 2001}
    free: skip
  - ask_cancel_all: Q
    free: {unshown: whether the client knows that the order has ended}
