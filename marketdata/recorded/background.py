"""The instructions of recorded orders. They met the market's rules when they were recorded, so none is re-priced."""

from functools import lru_cache

from msgspec import structs

from matching.instructions import Attribution, Handling, Instructions, Retail, TimeInForce

AS_RECORDED = Instructions(time_in_force=TimeInForce.GTX, iso=True, handling=Handling.BOOK_ONLY)

_RETAIL = "RTAL"


@lru_cache(maxsize=1_024)
def attributed(participant: str, retail_priority: bool) -> Instructions:
    instructions = AS_RECORDED
    if participant == _RETAIL:
        instructions = structs.replace(instructions, retail=Retail.RETAIL, attribution=Attribution.RETAIL)
    elif participant:
        instructions = structs.replace(instructions, mpid=participant, attribution=Attribution.MPID)
    return structs.replace(instructions, retail=Retail.PRIORITY) if retail_priority else instructions
