# EDGA Rules 11.6(d), 11.8(d)(5) and 11.11(g).
title: On EDGA, an order with a Discretionary Range is sometimes the remover
venue: edga
steps:
  - quote: {bid: 10.00, ask: 10.10}
  - buy: {id: discretion, qty: 300, price: 10.00, discretion: 0.05}

  # An IOC inside the range removes.
  - sell: {id: ioc, qty: 100, price: 10.03, time_in_force: ioc}
  - expect: {order: ioc, fills: [100 @ 10.03 removed]}

  # A Day order inside the range posts first, and is then removed.
  - sell: {id: day, qty: 100, price: 10.04}
  - expect: {order: day, fills: [100 @ 10.04 added]}

  # So is a Post Only order at the ranked price.
  - sell: {id: post-only, qty: 100, price: 10.00, handling: post_only}
  - expect:
      order: discretion
      fills: [100 @ 10.03 added, 100 @ 10.04 removed, 100 @ 10.00 removed]

  # The same filing retired four routing strategies, and MidPoint Pegs no longer route.
  - buy: {id: robb, qty: 100, price: 10.10, strategy: ROBB}
  - buy: {id: rmpt, qty: 100, peg: midpoint, handling: route, strategy: RMPT}
  - expect: {order: robb, state: rejected}
  - expect: {order: rmpt, state: rejected}
---
title: Before the amendment, the contra order always removed
venue: edga
without: edga-maker-taker
steps:
  - quote: {bid: 10.00, ask: 10.10}
  - buy: {qty: 100, price: 10.00, discretion: 0.05}
  - sell: {id: day, qty: 100, price: 10.04}
  - expect: {order: day, fills: [100 @ 10.04 removed]}
