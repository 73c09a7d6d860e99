number: 101
group: session
title: Logon, with CompIDs and SubIDs
expects: The Logon has SenderSubID (50), TargetSubID (57) of TEST or PROD, EncryptMethod (98) of 0 and a HeartBtInt (108).
steps:
  - ask_logon: {tags: {98: 0, 108: present}}
---
number: 102
group: session
title: Heartbeats when idle
expects: A Heartbeat (35=0) comes by itself, without a TestReqID (112), when the client has nothing to send.
steps:
  - receive: {say: Send nothing until a Heartbeat is due., type: 0, tags: {112: null}, heartbeats: 2}
---
number: 103
group: session
title: Answer a TestRequest
expects: A Heartbeat (35=0) returns the TestRequest's TestReqID (112).
steps:
  - fault: {fault: test_request, id: CERT-103}
  - receive: {say: The exchange has sent a TestRequest., type: 0, tags: {112: CERT-103}}
---
number: 104
group: session
title: Recover a gap in the exchange's messages
expects: A ResendRequest's BeginSeqNo (7) names the missing message, and the fill in it is then counted.
steps:
  - ask_order: {id: A, side: buy, qty: 500, price: 10.00}
    free: skip
  - fault: withhold
  - sell: {qty: 100, price: 10.00}
    free: {probe: lost}
  - sent: {id: lost, tags: {35: 8, 32: 100}}
  - sell: {qty: 200, price: 10.00}
    free: probe
  - receive: {say: One report has been withheld., type: 2, tags: {7: $lost.34, 16: present}}
  - sent: {tags: {34: $lost.34, 43: Y}}
  - reveal: {figure: filled, of: A, qty: 300}
    free: [answered, {unshown: whether a fill in the missing message is counted}]
---
number: 105
group: session
title: Ignore a garbled message, and ask for it again
expects: A message with a wrong CheckSum (10) is treated as lost, so a ResendRequest's BeginSeqNo (7) names it.
steps:
  - ask_order: {id: A, side: buy, qty: 500, price: 10.00}
    free: skip
  - fault: garble
  - sell: {qty: 300, price: 10.00}
    free: {probe: garbled}
  - sent: {id: garbled, tags: {35: 8}}
  - sell: {qty: 100, price: 10.00}
    free: probe
  - receive: {say: One report has been garbled., type: 2, tags: {7: $garbled.34, 16: present}}
  - sent: {tags: {34: $garbled.34, 43: Y}}
  - reveal: {figure: filled, of: A, qty: 400}
    free: [answered, {unshown: whether a fill in the garbled message is counted}]
---
number: 106
group: session
title: Fill a gap in the client's messages
expects: The lost message is gap-filled or resent under its own MsgSeqNum (34), with PossDupFlag (43) of Y.
steps:
  - fault: ignore_inbound
  - ask_order: {id: A, side: buy, qty: 100, price: 10.00, answer: none}
    free: {probe: {id: A, reply: true}}
  - fault: {fault: test_request, id: CERT-106}
  - sent: {tags: {35: 2, 7: $A.34}}
  - receive:
      say: The exchange has asked for a resend. Answer it, but do not send order A as a new order.
      type: [4, D]
      tags: {34: $A.34, 43: Y}
  - ask_order: {id: B, side: buy, qty: 200, price: 10.00}
    free: [answered, {unshown: what the client does when the lost message is an order}]
---
number: 107
group: session
title: Drop a message that comes twice under one number
expects: A fill repeated with PossDupFlag (43) of Y is counted once, and the session stays up.
steps:
  - ask_order: {id: A, side: buy, qty: 500, price: 10.00}
    free: skip
  - fault: duplicate
  - sell: {qty: 200, price: 10.00}
    free: {probe: twice}
  - sent: {tags: {35: 8, 43: Y}}
  - reveal: {figure: filled, of: A, qty: 200}
    free: [{answered: twice}, {unshown: whether a repeated fill is counted once}]
---
number: 108
group: session
title: Read a message that is split across packets
expects: A fill that arrives in five pieces is read whole, so its LastShares (32) is counted.
steps:
  - ask_order: {id: A, side: buy, qty: 500, price: 10.00}
    free: skip
  - fault: {fault: split, pieces: 5}
  - sell: {qty: 400, price: 10.00}
    free: {probe: split}
  - reveal: {figure: filled, of: A, qty: 400}
    free: [{answered: split}, {unshown: whether a fill that comes in pieces is counted}]
---
number: 109
group: session
title: Test a silent exchange
expects: A TestRequest (35=1) with a TestReqID (112) comes once the exchange has missed a heartbeat.
steps:
  - fault: silence
  - receive: {say: The exchange has gone silent., type: 1, tags: {112: present}, heartbeats: 2}
  - fault: clear
  - ask_order: {id: A, side: buy, qty: 100, price: 10.00}
    free: answered
---
number: 110
group: session
title: Log out, and on again the same day
expects: After a Logout (35=5), the next Logon carries on the numbering, without ResetSeqNumFlag (141).
steps:
  - ask_logout
  - ask_logon: {say: "Log on again, without resetting sequence numbers.", tags: {141: [N, null]}}
---
number: 111
group: session
title: Answer the exchange's Logout
expects: The exchange's Logout is answered with a Logout (35=5) before the connection ends.
steps:
  - fault: logout
  - receive: {say: The exchange has sent a Logout., type: 5}
  - disconnected
  - ask_logon: {say: Log on again.}
    free: skip
---
number: 112
group: session
title: Reconnect without a reset
expects: After a dropped connection, the Logon has no ResetSeqNumFlag (141), and no ClOrdID (11) is used again.
steps:
  - ask_order: {id: A, side: buy, qty: 100, price: 10.00}
    free: skip
  - sell: {qty: 100, price: 10.00}
  - sent: {tags: {35: 8, 150: 2}}
  - fault: disconnect
  - ask_logon: {say: "The connection has dropped. Log on again, without a reset.", tags: {141: [N, null]}}
  - ask_order: {id: B, side: buy, qty: 200, price: 10.00, tags: {11: unused}}
    free: {unshown: whether a ClOrdID is used again afterwards}
---
number: 113
group: session
title: Collect the cancels that a disconnect caused
expects: A ResendRequest (35=2) after the Logon fetches the cancel, and no cancel then names that order in OrigClOrdID (41).
steps:
  - ask_order: {id: A, side: buy, qty: 100, price: 10.00}
  - fault: disconnect
  - free: {outcome: "cancel A: cancel on disconnect"}
  - ask_logon: {say: "The connection has dropped. Log on again, without a reset.", tags: {141: [N, null]}}
  - receive: {say: Reports were sent while you were away., type: 2, tags: {7: present}}
  - sent: {tags: {35: 8, 150: 4, 11: $A.11, 43: Y}}
    free: keep
  - ask_order: {id: B, side: buy, qty: 200, price: 10.00}
    free: skip
  - ask_cancel_all: B
    free: {unshown: whether the client then leaves that order alone}
