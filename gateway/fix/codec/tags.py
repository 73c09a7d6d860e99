"""The dialect's tags: their names, their types and what their values mean."""

from typing import NamedTuple


class Tag(NamedTuple):
    name: str
    type: str
    values: dict[str, str]


def _tag(name: str, type: str = "STRING", values: str = "") -> Tag:
    """`values` is written `1 buy, 2 sell`."""
    return Tag(name, type, dict(value.split(" ", 1) for value in values.split(", ") if value))


def _flag(name: str) -> Tag:
    return _tag(name, "BOOLEAN", "Y yes, N no")


MESSAGE_NAMES = {
    "0": "Heartbeat",
    "1": "TestRequest",
    "2": "ResendRequest",
    "3": "Reject",
    "4": "SequenceReset",
    "5": "Logout",
    "A": "Logon",
    "D": "NewOrderSingle",
    "F": "OrderCancelRequest",
    "G": "OrderCancelReplaceRequest",
    "8": "ExecutionReport",
    "9": "OrderCancelReject",
    "j": "BusinessMessageReject",
    "UCC": "TradeCancelCorrect",
}

# The letter that opens Text (58) on a reject or a cancel.
REASONS = _tag(
    "Reason",
    values="A administrative, C no capacity given, D duplicate id, E size cut by a sweep, F quoting failed, H halt, "
    "I wrong data centre, J too late to cancel, K rate limit, L locks or crosses the NBBO, M size too big, "
    "N liquidity exhausted, O unknown ClOrdID, P fill or request pending, Q no first trade yet, R router down, "
    "S short sale price test, T trade-through, U member asked, V self-trade, W Post Only would take, X expired, "
    "Y unknown symbol, Z other, f MPID or risk group control, m market access limit, o too many open orders, "
    "r reserve refill, s symbol risk control, u Limit Up-Limit Down, w would take when unslid, x market crossed, "
    "y arrived during a replay",
).values

_STATES = "0 new, 1 partly filled, 2 filled, 3 done for day, 4 cancelled, 5 replaced, 6 pending cancel, 8 rejected"

TAGS = {
    "1": _tag("Account"),
    "6": _tag("AvgPx", "PRICE"),
    "7": _tag("BeginSeqNo", "SEQNUM"),
    "8": _tag("BeginString"),
    "9": _tag("BodyLength", "LENGTH"),
    "10": _tag("CheckSum"),
    "11": _tag("ClOrdID"),
    "14": _tag("CumQty", "QTY"),
    "16": _tag("EndSeqNo", "SEQNUM"),
    "17": _tag("ExecID"),
    "18": _tag(
        "ExecInst",
        "MULTIPLEVALUESTRING",
        "f intermarket sweep, P market peg, R primary peg, M midpoint peg, m midpoint peg idle when locked, "
        "L alternative midpoint peg, Q market maker peg, U supplemental peg, d MidPoint Discretionary, "
        "e MidPoint Discretionary with QDP, o listing market open, c listing market close, a both auctions",
    ),
    "19": _tag("ExecRefID"),
    "20": _tag("ExecTransType", "CHAR", "0 new, 1 cancel, 2 correct, 3 status"),
    "21": _tag("HandlInst", "CHAR", "1 automated private, 2 automated public, 3 manual"),
    "31": _tag("LastPx", "PRICE"),
    "32": _tag("LastShares", "QTY"),
    "34": _tag("MsgSeqNum", "SEQNUM"),
    "35": Tag("MsgType", "STRING", MESSAGE_NAMES),
    "36": _tag("NewSeqNo", "SEQNUM"),
    "37": _tag("OrderID"),
    "38": _tag("OrderQty", "QTY"),
    "39": _tag("OrdStatus", "CHAR", f"{_STATES}, A pending new, E pending replace"),
    "40": _tag("OrdType", "CHAR", "1 market, 2 limit, 3 stop, 4 stop limit, P pegged"),
    "41": _tag("OrigClOrdID"),
    "42": _tag("OrigTime", "UTCTIMESTAMP"),
    "43": _flag("PossDupFlag"),
    "44": _tag("Price", "PRICE"),
    "45": _tag("RefSeqNum", "SEQNUM"),
    "47": _tag("OrderCapacity", "CHAR", "A agency, P principal, R riskless principal"),
    "49": _tag("SenderCompID"),
    "50": _tag("SenderSubID"),
    "52": _tag("SendingTime", "UTCTIMESTAMP"),
    "54": _tag("Side", "CHAR", "1 buy, 2 sell, 5 sell short, 6 sell short exempt, 7 undisclosed"),
    "55": _tag("Symbol"),
    "56": _tag("TargetCompID"),
    "57": _tag("TargetSubID"),
    "58": _tag("Text"),
    "59": _tag(
        "TimeInForce",
        "CHAR",
        "0 day, 1 good till cancel, 3 immediate or cancel, 4 fill or kill, 5 good till extended day, "
        "6 good till date, R regular hours only, E pre-opening till close, X pre-opening till extended day, "
        "T pre-opening till date, P regular hours till extended day",
    ),
    "60": _tag("TransactTime", "UTCTIMESTAMP"),
    "65": _tag("SymbolSfx"),
    "95": _tag("RawDataLength", "LENGTH"),
    "96": _tag("RawData", "DATA"),
    "97": _flag("PossResend"),
    "98": _tag("EncryptMethod", "INT", "0 none"),
    "99": _tag("StopPx", "PRICE"),
    "100": _tag(
        "ExDestination",
        values="A NYSE American, B Nasdaq Texas, C NYSE National, F TXSE, G 24X, H MIAX Pearl, I IEX, J EDGA, "
        "K EDGX, L LTSE, M NYSE Texas, N NYSE, P NYSE Arca, Q Nasdaq, T IntelligentCross, U MEMX, X Nasdaq PSX, "
        "Y BYX, Z BZX",
    ),
    "102": _tag("CxlRejReason", "INT", "0 too late, 1 unknown order, 2 exchange option, 3 already pending"),
    "103": _tag(
        "OrdRejReason",
        "INT",
        "0 exchange option, 1 unknown symbol, 2 exchange closed, 3 over a limit, 5 unknown order, 6 duplicate, 8 stale",
    ),
    "108": _tag("HeartBtInt", "INT"),
    "110": _tag("MinQty", "QTY"),
    "111": _tag("MaxFloor", "QTY"),
    "112": _tag("TestReqID"),
    "114": _flag("LocateReqd"),
    "115": _tag("OnBehalfOfCompID"),
    "116": _tag("OnBehalfOfSubID"),
    "122": _tag("OrigSendingTime", "UTCTIMESTAMP"),
    "123": _flag("GapFillFlag"),
    "126": _tag("ExpireTime", "UTCTIMESTAMP"),
    "128": _tag("DeliverToCompID"),
    "129": _tag("DeliverToSubID"),
    "141": _flag("ResetSeqNumFlag"),
    "150": _tag("ExecType", "CHAR", f"{_STATES}, D restated, E pending replace, M purge complete"),
    "151": _tag("LeavesQty", "QTY"),
    "198": _tag("SecondaryOrderID"),
    "211": _tag("PegDifference", "PRICEOFFSET"),
    "371": _tag("RefTagID", "INT"),
    "372": _tag("RefMsgType"),
    "373": _tag(
        "SessionRejectReason",
        "INT",
        "0 invalid tag number, 1 required tag missing, 2 tag not defined for this message type, 3 undefined tag, "
        "4 tag without a value, 5 value out of range, 6 incorrect data format, 7 decryption problem, "
        "8 signature problem, 9 CompID problem, 10 SendingTime accuracy problem, 11 invalid MsgType",
    ),
    "375": _tag("ContraBroker"),
    "378": _tag("ExecRestatementReason", "CHAR", "3 peg repriced, 4 state change, 5 size cut, 6 repriced or refilled"),
    "379": _tag("BusinessRejectRefID"),
    "380": _tag(
        "BusinessRejectReason", "INT", "0 other, 3 unsupported message type, 5 conditionally required field missing"
    ),
    "382": _tag("NoContraBrokers", "NUMINGROUP"),
    "434": _tag("CxlRejResponseTo", "CHAR", "1 cancel, 2 replace"),
    "439": _tag("ClearingFirm"),
    "440": _tag("ClearingAccount"),
    "553": _tag("Username"),
    "554": _tag("Password"),
    "583": _tag("ClOrdLinkID"),
    "1137": _tag("DefaultApplVerID", values="7 FIX 5.0, 8 FIX 5.0 SP1, 9 FIX 5.0 SP2"),
    "5700": _tag("LocateBroker"),
    "7692": _tag("RiskReset"),
    "7695": _tag("MassCancelID"),
    "7696": _tag("CancelledOrderCount", "INT"),
    "7698": _tag("RiskGroupIDCnt", "NUMINGROUP"),
    "7699": _tag("RiskGroupID", "INT"),
    "7700": _tag("MassCancelInst"),
    "7928": _tag("PreventMemberMatch"),
    "8020": _tag("DisplayRange", "QTY"),
    "9303": _tag("RoutingInst"),
    "9350": _tag("RouteDeliveryMethod", values="RTI route to improve, RTF route to fill"),
    "9355": _tag("CrossTradeFlag"),
    "9400": _tag("RoutStrategy"),
    "9416": _tag(
        "ExtendedExecInst",
        "CHAR",
        "N none, R retail, X Retail Priority, P retail for price improvement only, T Retail Price Improvement",
    ),
    "9479": _tag(
        "DisplayIndicator",
        "CHAR",
        "V port default, S display-price sliding, M multiple sliding, L sliding unless it crosses, P Price Adjust, "
        "m multiple Price Adjust, R cancel back, r hidden with cancel back, I hidden, v visible peg, N no last sweep, "
        "h hidden with multiple sliding",
    ),
    "9617": _tag("ModifySequence"),
    "9618": _tag("MaxRemovePct"),
    "9619": _flag("CancelOrigOnReject"),
    "9620": _tag("CorrectedPrice", "PRICE"),
    "9621": _tag("AccessFee", "AMT"),
    "9622": _tag("DiscretionAmount", "PRICE"),
    "9688": _tag("OrigCompID"),
    "9689": _tag("OrigSubID"),
    "9690": _tag("WorkingPrice", "PRICE"),
    "9691": _tag("InitialDisplayPrice", "PRICE"),
    "9730": _tag("TradeLiquidityIndicator"),
    "9732": _tag("AttributedQuote", "CHAR", "N anonymous, Y own MPID, R RTAL"),
    "9882": _tag("FeeCode"),
    "25017": _tag("MatchingUnit", "INT"),
    "25020": _tag("CmcSessions"),
    "25025": _tag("StepUpAmount"),
}

# In these tags, each character has a meaning of its own.
POSITIONS = {
    tag: [_tag("", values=values).values for values in positions]
    for tag, positions in {
        "7692": ["S symbol, F MPID, C risk group"] * 3,
        "7700": [
            "A all MPIDs, F one MPID",
            "M a report for each order, S one summary, B reports and a summary",
            "N no lock-out, L lock out",
        ],
        "7928": [
            "N cancel newest, O cancel oldest, B cancel both, S cancel smallest, D decrement, d decrement leaves only",
            "F by firm, M by MPID, X by affiliate",
        ],
        "9303": [
            "R routable, B Book Only, P Post Only, S Super Aggressive, X Aggressive, "
            "K Super Aggressive once an odd lot, A post to away, N Non-Displayed Swap",
            "D dark venues allowed, L lit venues only",
        ],
        "9730": [
            "A added, R removed, X routed, C auction, W waiting",
            "H hidden, I hidden and improved, V visible and improved, J joined the NBBO, S set the NBBO, "
            "s set the NBBO but is not fee eligible, m midpoint peg, E retail price improvement, P periodic auction",
        ],
    }.items()
}
