"""Cboe's tags: their names, their types and what their values mean."""

from typing import NamedTuple


class Tag(NamedTuple):
    name: str
    type: str
    values: dict[str, str]


def define(name: str, type: str = "STRING", values: str = "") -> Tag:
    """`values` is written `1 buy, 2 sell`."""
    return Tag(name, type, dict(value.split(" ", 1) for value in values.split(", ") if value))


def flag(name: str) -> Tag:
    return define(name, "BOOLEAN", "Y yes, N no")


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
REASONS = define(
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
    "1": define("Account"),
    "6": define("AvgPx", "PRICE"),
    "7": define("BeginSeqNo", "SEQNUM"),
    "8": define("BeginString"),
    "9": define("BodyLength", "LENGTH"),
    "10": define("CheckSum"),
    "11": define("ClOrdID"),
    "14": define("CumQty", "QTY"),
    "16": define("EndSeqNo", "SEQNUM"),
    "17": define("ExecID"),
    "18": define(
        "ExecInst",
        "MULTIPLEVALUESTRING",
        "f intermarket sweep, P market peg, R primary peg, M midpoint peg, m midpoint peg idle when locked, "
        "L alternative midpoint peg, Q market maker peg, U supplemental peg, d MidPoint Discretionary, "
        "e MidPoint Discretionary with QDP, o listing market open, c listing market close, a both auctions",
    ),
    "19": define("ExecRefID"),
    "20": define("ExecTransType", "CHAR", "0 new, 1 cancel, 2 correct, 3 status"),
    "21": define("HandlInst", "CHAR", "1 automated private, 2 automated public, 3 manual"),
    "31": define("LastPx", "PRICE"),
    "32": define("LastShares", "QTY"),
    "34": define("MsgSeqNum", "SEQNUM"),
    "35": Tag("MsgType", "STRING", MESSAGE_NAMES),
    "36": define("NewSeqNo", "SEQNUM"),
    "37": define("OrderID"),
    "38": define("OrderQty", "QTY"),
    "39": define("OrdStatus", "CHAR", f"{_STATES}, A pending new, E pending replace"),
    "40": define("OrdType", "CHAR", "1 market, 2 limit, 3 stop, 4 stop limit, P pegged"),
    "41": define("OrigClOrdID"),
    "42": define("OrigTime", "UTCTIMESTAMP"),
    "43": flag("PossDupFlag"),
    "44": define("Price", "PRICE"),
    "45": define("RefSeqNum", "SEQNUM"),
    "47": define("OrderCapacity", "CHAR", "A agency, P principal, R riskless principal"),
    "49": define("SenderCompID"),
    "50": define("SenderSubID"),
    "52": define("SendingTime", "UTCTIMESTAMP"),
    "54": define("Side", "CHAR", "1 buy, 2 sell, 5 sell short, 6 sell short exempt, 7 undisclosed"),
    "55": define("Symbol"),
    "56": define("TargetCompID"),
    "57": define("TargetSubID"),
    "58": define("Text"),
    "59": define(
        "TimeInForce",
        "CHAR",
        "0 day, 1 good till cancel, 3 immediate or cancel, 4 fill or kill, 5 good till extended day, "
        "6 good till date, R regular hours only, E pre-opening till close, X pre-opening till extended day, "
        "T pre-opening till date, P regular hours till extended day",
    ),
    "60": define("TransactTime", "UTCTIMESTAMP"),
    "65": define("SymbolSfx"),
    "95": define("RawDataLength", "LENGTH"),
    "96": define("RawData", "DATA"),
    "97": flag("PossResend"),
    "98": define("EncryptMethod", "INT", "0 none"),
    "99": define("StopPx", "PRICE"),
    "100": define(
        "ExDestination",
        values="A NYSE American, B Nasdaq Texas, C NYSE National, F TXSE, G 24X, H MIAX Pearl, I IEX, J EDGA, "
        "K EDGX, L LTSE, M NYSE Texas, N NYSE, P NYSE Arca, Q Nasdaq, T IntelligentCross, U MEMX, X Nasdaq PSX, "
        "Y BYX, Z BZX",
    ),
    "102": define("CxlRejReason", "INT", "0 too late, 1 unknown order, 2 exchange option, 3 already pending"),
    "103": define(
        "OrdRejReason",
        "INT",
        "0 exchange option, 1 unknown symbol, 2 exchange closed, 3 over a limit, 5 unknown order, 6 duplicate, 8 stale",
    ),
    "108": define("HeartBtInt", "INT"),
    "110": define("MinQty", "QTY"),
    "111": define("MaxFloor", "QTY"),
    "112": define("TestReqID"),
    "114": flag("LocateReqd"),
    "115": define("OnBehalfOfCompID"),
    "116": define("OnBehalfOfSubID"),
    "122": define("OrigSendingTime", "UTCTIMESTAMP"),
    "123": flag("GapFillFlag"),
    "126": define("ExpireTime", "UTCTIMESTAMP"),
    "128": define("DeliverToCompID"),
    "129": define("DeliverToSubID"),
    "141": flag("ResetSeqNumFlag"),
    "150": define("ExecType", "CHAR", f"{_STATES}, D restated, E pending replace, M purge complete"),
    "151": define("LeavesQty", "QTY"),
    "198": define("SecondaryOrderID"),
    "211": define("PegDifference", "PRICEOFFSET"),
    "371": define("RefTagID", "INT"),
    "372": define("RefMsgType"),
    "373": define(
        "SessionRejectReason",
        "INT",
        "0 invalid tag number, 1 required tag missing, 2 tag not defined for this message type, 3 undefined tag, "
        "4 tag without a value, 5 value out of range, 6 incorrect data format, 7 decryption problem, "
        "8 signature problem, 9 CompID problem, 10 SendingTime accuracy problem, 11 invalid MsgType",
    ),
    "375": define("ContraBroker"),
    "378": define(
        "ExecRestatementReason", "CHAR", "3 peg repriced, 4 state change, 5 size cut, 6 repriced or refilled"
    ),
    "379": define("BusinessRejectRefID"),
    "380": define(
        "BusinessRejectReason", "INT", "0 other, 3 unsupported message type, 5 conditionally required field missing"
    ),
    "382": define("NoContraBrokers", "NUMINGROUP"),
    "434": define("CxlRejResponseTo", "CHAR", "1 cancel, 2 replace"),
    "439": define("ClearingFirm"),
    "440": define("ClearingAccount"),
    "553": define("Username"),
    "554": define("Password"),
    "583": define("ClOrdLinkID"),
    "5700": define("LocateBroker"),
    "7692": define("RiskReset"),
    "7695": define("MassCancelID"),
    "7696": define("CancelledOrderCount", "INT"),
    "7698": define("RiskGroupIDCnt", "NUMINGROUP"),
    "7699": define("RiskGroupID", "INT"),
    "7700": define("MassCancelInst"),
    "7928": define("PreventMemberMatch"),
    "8020": define("DisplayRange", "QTY"),
    "9303": define("RoutingInst"),
    "9350": define("RouteDeliveryMethod", values="RTI route to improve, RTF route to fill"),
    "9355": define("CrossTradeFlag"),
    "9400": define("RoutStrategy"),
    "9416": define(
        "ExtendedExecInst",
        "CHAR",
        "N none, R retail, X Retail Priority, P retail for price improvement only, T Retail Price Improvement",
    ),
    "9479": define(
        "DisplayIndicator",
        "CHAR",
        "V port default, S display-price sliding, M multiple sliding, L sliding unless it crosses, P Price Adjust, "
        "m multiple Price Adjust, R cancel back, r hidden with cancel back, I hidden, v visible peg, N no last sweep, "
        "h hidden with multiple sliding",
    ),
    "9617": define("ModifySequence"),
    "9618": define("MaxRemovePct"),
    "9619": flag("CancelOrigOnReject"),
    "9620": define("CorrectedPrice", "PRICE"),
    "9621": define("AccessFee", "AMT"),
    "9622": define("DiscretionAmount", "PRICE"),
    "9688": define("OrigCompID"),
    "9689": define("OrigSubID"),
    "9690": define("WorkingPrice", "PRICE"),
    "9691": define("InitialDisplayPrice", "PRICE"),
    "9730": define("TradeLiquidityIndicator"),
    "9732": define("AttributedQuote", "CHAR", "N anonymous, Y own MPID, R RTAL"),
    "9882": define("FeeCode"),
    "25017": define("MatchingUnit", "INT"),
    "25020": define("CmcSessions"),
    "25025": define("StepUpAmount"),
}

# In these tags, each character has a meaning of its own.
POSITIONS = {
    tag: [define("", values=values).values for values in positions]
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
