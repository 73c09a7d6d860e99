"""The standard's tags that Cboe's tables lack: those that Sandbook reads or sends, and others that clients often do."""

from functools import cache

from gateway.fix.codec.dialects import FIX42, Dialect
from gateway.fix.codec.tags import MESSAGE_NAMES, TAGS, Tag, define, flag

_MESSAGE_NAMES = {
    "H": "OrderStatusRequest",
    "r": "OrderMassCancelReport",
    "V": "MarketDataRequest",
    "W": "MarketDataSnapshotFullRefresh",
    "X": "MarketDataIncrementalRefresh",
    "Y": "MarketDataRequestReject",
    "c": "SecurityDefinitionRequest",
    "d": "SecurityDefinition",
    "e": "SecurityStatusRequest",
    "f": "SecurityStatus",
    "g": "TradingSessionStatusRequest",
    "h": "TradingSessionStatus",
    "x": "SecurityListRequest",
    "y": "SecurityList",
}

_APPL_VERSIONS = "4 FIX 4.2, 6 FIX 4.4, 7 FIX 5.0, 8 FIX 5.0 SP1, 9 FIX 5.0 SP2"
_SCOPES = "1 one symbol, 7 all orders"

_STANDARD = {
    "35": Tag("MsgType", "STRING", MESSAGE_NAMES | _MESSAGE_NAMES),
    # Orders and reports
    "12": define("Commission", "AMT"),
    "13": define("CommType", "CHAR", "1 per share, 2 percent, 3 absolute"),
    "15": define("Currency", "CURRENCY"),
    "22": define("SecurityIDSource", values="1 CUSIP, 2 SEDOL, 4 ISIN, 5 RIC, 8 exchange symbol"),
    "48": define("SecurityID"),
    "107": define("SecurityDesc"),
    "136": define("NoMiscFees", "NUMINGROUP"),
    "137": define("MiscFeeAmt", "AMT"),
    "138": define("MiscFeeCurr", "CURRENCY"),
    "139": define("MiscFeeType", values="4 exchange fees"),
    "167": define("SecurityType"),
    "207": define("SecurityExchange", "EXCHANGE"),
    "388": define("DiscretionInst", "CHAR", "0 related to the displayed price"),
    "389": define("DiscretionOffsetValue", "PRICEOFFSET"),
    "447": define("PartyIDSource", "CHAR", "B BIC, C market participant identifier, D proprietary, G MIC"),
    "448": define("PartyID"),
    "452": define(
        "PartyRole",
        "INT",
        "1 executing firm, 3 client, 4 clearing firm, 7 entering firm, 11 order origination trader, "
        "12 executing trader, 13 order origination firm, 24 customer account, 38 position account",
    ),
    "453": define("NoPartyIDs", "NUMINGROUP"),
    "523": define("PartySubID"),
    "526": define("SecondaryClOrdID"),
    "528": define(
        "OrderCapacity",
        "CHAR",
        "A agency, G proprietary, I individual, P principal, R riskless principal, W agent for another member",
    ),
    "529": define("OrderRestrictions"),
    "530": define("MassCancelRequestType", "CHAR", _SCOPES),
    "531": define("MassCancelResponse", "CHAR", _SCOPES),
    "533": define("TotalAffectedOrders", "INT"),
    "636": flag("WorkingIndicator"),
    "790": define("OrdStatusReqID"),
    "802": define("NoPartySubIDs", "NUMINGROUP"),
    "803": define("PartySubIDType", "INT"),
    "835": define("PegMoveType", "INT", "0 floating"),
    "836": define("PegOffsetType", "INT", "0 price"),
    "839": define("PeggedPrice", "PRICE"),
    "842": define("DiscretionOffsetType", "INT", "0 price"),
    "851": define("LastLiquidityInd", "INT", "1 added, 2 removed, 3 routed, 4 auction"),
    "1084": define("DisplayMethod", "CHAR", "1 initial, 2 new, 3 random, 4 undisclosed"),
    "1094": define("PegPriceType", "INT", "2 midpoint peg, 4 market peg, 5 primary peg"),
    "1138": define("DisplayQty", "QTY"),
    "1369": define("MassActionReportID"),
    # The session
    "789": define("NextExpectedMsgSeqNum", "SEQNUM"),
    "925": define("NewPassword"),
    "1128": define("ApplVerID", values=_APPL_VERSIONS),
    "1137": define("DefaultApplVerID", values=_APPL_VERSIONS),
    # Market data
    "146": define("NoRelatedSym", "NUMINGROUP"),
    "262": define("MDReqID"),
    "263": define("SubscriptionRequestType", "CHAR", "0 snapshot, 1 subscribe, 2 unsubscribe"),
    "264": define("MarketDepth", "INT"),
    "265": define("MDUpdateType", "INT", "0 full refresh, 1 incremental"),
    "266": define("AggregatedBook", "BOOLEAN", "Y by price, N by order"),
    "267": define("NoMDEntryTypes", "NUMINGROUP"),
    "268": define("NoMDEntries", "NUMINGROUP"),
    "269": define("MDEntryType", "CHAR", "0 bid, 1 offer, 2 trade"),
    "270": define("MDEntryPx", "PRICE"),
    "271": define("MDEntrySize", "QTY"),
    "272": define("MDEntryDate", "UTCDATEONLY"),
    "273": define("MDEntryTime", "UTCTIMEONLY"),
    "275": define("MDMkt", "EXCHANGE"),
    "278": define("MDEntryID"),
    "279": define("MDUpdateAction", "CHAR", "0 new, 1 change, 2 delete"),
    "281": define(
        "MDReqRejReason",
        "CHAR",
        "0 unknown symbol, 1 duplicate MDReqID, 2 insufficient bandwidth, 3 insufficient permissions, "
        "4 unsupported request type, 5 unsupported depth, 6 unsupported update type, 7 unsupported aggregation, "
        "8 unsupported entry type",
    ),
    "282": define("MDEntryOriginator"),
    "285": define("DeleteReason", "CHAR", "0 cancelled or busted, 1 error"),
    "779": define("LastUpdateTime", "UTCTIMESTAMP"),
    # Securities and their status
    "320": define("SecurityReqID"),
    "321": define("SecurityRequestType", "INT", "0 one by its terms, 1 one by its name, 2 all types, 3 all securities"),
    "322": define("SecurityResponseID"),
    "323": define("SecurityResponseType", "INT", "1 accepted, 4 list of securities, 5 rejected, 6 no match"),
    "324": define("SecurityStatusReqID"),
    "325": flag("UnsolicitedIndicator"),
    "326": define("SecurityTradingStatus", "INT", "2 halted, 17 trading, 18 not trading, 20 unknown, 21 pre-open"),
    "332": define("HighPx", "PRICE"),
    "333": define("LowPx", "PRICE"),
    "335": define("TradSesReqID"),
    "336": define("TradingSessionID"),
    "340": define("TradSesStatus", "INT", "1 halted, 2 open, 3 closed, 4 pre-open"),
    "341": define("TradSesStartTime", "UTCTIMESTAMP"),
    "342": define("TradSesOpenTime", "UTCTIMESTAMP"),
    "344": define("TradSesCloseTime", "UTCTIMESTAMP"),
    "345": define("TradSesEndTime", "UTCTIMESTAMP"),
    "393": define("TotNoRelatedSym", "INT"),
    "559": define("SecurityListRequestType", "INT", "0 one symbol, 4 all securities"),
    "560": define("SecurityRequestResult", "INT", "0 valid, 1 unsupported, 2 none found"),
    "561": define("RoundLot", "QTY"),
    "625": define("TradingSessionSubID", values="1 pre-trading, 3 continuous, 5 post-trading, 7 quiescent"),
    "893": flag("LastFragment"),
    "1687": define("ShortSaleRestriction", "INT", "0 none, 2 not at or below the best bid"),
}

# Tags of Cboe's tables that have more values in the standard, and those that change with FIX 4.4.
_MORE_VALUES = {"378": {"3": "repriced", "4": "state change or refill"}, "380": {"2": "unknown security"}}
_MORE_VALUES_IN_4_4 = {
    "18": {"1": "not held", "6": "participate but do not initiate"},
    "150": {"F": "trade", "G": "trade corrected", "H": "trade busted", "I": "order status"},
    "373": {"13": "repeated tag", "14": "tag out of order", "16": "wrong count of a group", "99": "other"},
}
_NAMES_IN_4_4 = {"32": "LastQty", "47": "Rule80A", "211": "PegOffsetValue"}


@cache
def tags_of(dialect: Dialect) -> dict[str, Tag]:
    """Cboe's tags and the standard's together."""
    tags = TAGS | _STANDARD
    for number, values in (_MORE_VALUES | ({} if dialect is FIX42 else _MORE_VALUES_IN_4_4)).items():
        tags[number] = tags[number]._replace(values=tags[number].values | values)
    if dialect is not FIX42:
        tags |= {number: tags[number]._replace(name=name) for number, name in _NAMES_IN_4_4.items()}
    return dict(sorted(tags.items(), key=lambda item: int(item[0])))
