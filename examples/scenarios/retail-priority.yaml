# EDGX Rules 11.9(a)(2)(A) and 11.21(f).
title: A Retail Priority order goes ahead of earlier orders at its price
steps:
  - quote: {bid: 10.00, ask: 10.10}
  - buy: {id: early, qty: 100, price: 10.00}
  - buy: {id: plain-retail, qty: 200, price: 10.00, retail: retail, attribution: retail}
  - buy: {id: priority, qty: 300, price: 10.00, retail: priority}
  - expect: {bids: [priority, early, plain-retail]}

  # The feed flags Retail Priority even on an anonymous order. Showing RTAL is the member's own choice.
  - expect: {order: priority, retail_priority: true, participant: none}
  - expect: {order: plain-retail, retail_priority: false, participant: RTAL}

  - sell: {qty: 350, price: 10.00}
  - expect: {order: priority, state: filled}
  - expect: {order: early, fills: [50 @ 10.00]}
  - expect: {order: plain-retail, fills: none}
---
title: Before the amendment, the earlier order went first
without: retail-priority
steps:
  - quote: {bid: 10.00, ask: 10.10}
  - buy: {id: early, qty: 100, price: 10.00}
  - buy: {id: priority, qty: 300, price: 10.00, retail: priority}
  - sell: {qty: 100, price: 10.00}
  - expect: {order: early, state: filled}
  - expect: {order: priority, fills: none, retail_priority: false}
