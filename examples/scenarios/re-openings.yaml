# EDGX Rule 11.7(e)(1).
title: In regular hours, a halted symbol re-opens once the listing exchange has traded and quoted
symbols: [{symbol: XYZ, listing: NYSE}]
steps:
  - quote: {bid: 10.00, ask: 10.10}
  - buy: {id: post-only, qty: 100, price: 10.01, handling: post_only}

  - at: 10:05
    halt: XYZ
  - expect: {order: post-only, state: cancelled}
  - buy: {id: ioc, qty: 100, price: 10.09, time_in_force: ioc}
  - expect: {order: ioc, state: rejected}
  - buy: {id: buyer, qty: 100, price: 10.09}
  - sell: {id: seller, qty: 100, price: 10.01}

  - at: 10:10
    resume: XYZ
  - trade: {venue: NYSE, price: 10.05}
  - expect: {status: halted}
  - quote: {venue: NYSE, bid: 10.02, ask: 10.10}
  - expect: {status: trading}
  - expect: {order: buyer, fills: [100 @ 10.06 auction]}
---
title: Before the open, a Tape A symbol re-opens one second after the first NBBO
start: 08:30
symbols: [{symbol: XYZ, listing: NYSE}]
steps:
  - halt: XYZ
  - buy: {id: buyer, qty: 100, price: 10.09}
  - sell: {id: seller, qty: 100, price: 10.01}
  - resume: XYZ
  - quote: {venue: ARCA, bid: 10.00, ask: 10.10}
  - wait: 0.5s
  - quote: {venue: ARCA, bid: 10.02, ask: 10.10}
  - expect: {order: buyer, fills: none}
  - wait: 0.5s
  - expect: {order: buyer, fills: [100 @ 10.06 auction]}  # the midpoint as it then stands
