# EDGX Rule 11.8(g)(5).
title: A MidPoint Discretionary Order removes liquidity only with Quote Depletion Protection
steps:
  - quote: {bid: 10.00, ask: 10.10}
  - sell: {id: hidden, qty: 100, price: 10.03, displayed: false}

  # Without QDP it only provides, so it rests at the NBB and its range stops at the hidden offer.
  - buy: {id: mdo, qty: 300, peg: mdo}
  - expect: {order: mdo, fills: none, shown: 300 @ 10.00}
  - sell: {id: beyond-range, qty: 100, price: 10.04, time_in_force: ioc}
  - expect: {order: beyond-range, fills: none, state: cancelled}

  # Inside the range it uses the least discretion that makes the trade.
  - sell: {qty: 100, price: 10.02, time_in_force: ioc}
  - expect: {order: mdo, fills: [100 @ 10.02 added]}

  - buy: {id: qdp, qty: 100, peg: mdo_qdp}
  - expect: {order: qdp, fills: [100 @ 10.03 removed]}
  - expect: {order: hidden, state: filled}
---
title: Before the amendment, no MDO removed liquidity
without: qdp-removes
steps:
  - quote: {bid: 10.00, ask: 10.10}
  - sell: {qty: 100, price: 10.03, displayed: false}
  - buy: {id: qdp, qty: 100, peg: mdo_qdp}
  - expect: {order: qdp, fills: none, state: resting}
