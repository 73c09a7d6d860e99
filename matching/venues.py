"""The venues that can quote, trade or be routed to."""

EXCHANGES = frozenset(
    {"24X", "AMEX", "ARCA", "BX", "BYX", "BZX", "EDGA", "EDGX", "IEX", "LTSE", "MEMX", "MIAX", "NASDAQ"}
    | {"NYSE", "NYSE_NATIONAL", "NYSE_TEXAS", "PSX", "TXSE"}
)
DARK_VENUES = frozenset({"DARK", "INTELLIGENTCROSS"})
OFF_EXCHANGE = "TRF"  # reports trades, and never quotes
VENUES = EXCHANGES | DARK_VENUES | {OFF_EXCHANGE}


def tape_of(listing_exchange: str) -> str:
    return {"NYSE": "A", "NASDAQ": "C"}.get(listing_exchange, "B")
