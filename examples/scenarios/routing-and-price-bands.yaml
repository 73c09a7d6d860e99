# EDGX Rules 11.11(g) and 11.16(e)(5), and fee code SW.
title: SWPA sweeps protected quotes, pays SW or D, and is cancelled beyond a band; SWPB is retired
steps:
  - quote: {venue: NYSE, bid: 10.00, ask: 10.05}
  - quote: {venue: NASDAQ, bid: 10.00, ask: 10.06}
  - buy: {id: sweep, qty: 200, price: 10.06, strategy: SWPA, time_in_force: ioc}
  - wait: 10ms
  - expect:
      order: sweep
      fills:
        - {qty: 100, price: 10.05, venue: NYSE, fee_code: D}
        - {qty: 100, price: 10.06, venue: NASDAQ, fee_code: SW, fee: 0.31}

  - buy: {id: retired, qty: 200, price: 10.06, strategy: SWPB}
  - expect: {order: retired, state: rejected}

  - quote: {venue: NYSE, bid: 10.00, ask: 10.04}
  - bands: {lower: 9.10, upper: 10.05}
  - buy: {id: beyond-band, qty: 100, price: 10.06, strategy: SWPA}
  - expect: {order: beyond-band, state: cancelled, fills: none}
---
title: An order re-priced to a band stays ahead of one that was less aggressive
steps:
  - quote: {bid: 10.00, ask: 10.20}
  - buy: {id: early, qty: 100, price: 10.05}
  - buy: {id: aggressive, qty: 200, price: 10.08}
  - bands: {lower: 9.10, upper: 10.05}
  - expect: {order: aggressive, shown: 200 @ 10.05}
  - expect: {bids: [aggressive, early]}
