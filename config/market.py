"""What `--market` may name, and the settings of each kind of market."""

from collections.abc import Callable
from typing import Annotated, Literal, NamedTuple, get_args

from pydantic import BeforeValidator, Field

from config.base import Section
from config.symbols import ListingExchange, Symbol


def _condition_name(value: object) -> object:
    return value.strip().lower().replace("_", "-").replace(" ", "-") if isinstance(value, str) else value


ConditionName = Literal["normal", "calm", "volatile", "illiquid", "halt", "limit-down"]
ProfileName = Literal["wide", "tight", "thin"]


class MarketName(NamedTuple):
    """One `--market`: manual, synthetic[:CONDITION], fitted[:PROFILE or :FILE][:CONDITION], or a recorded file."""

    kind: Literal["manual", "synthetic", "fitted", "recorded"]
    file: str = ""
    profile: str = ""
    condition: str = ""  # not checked for the synthetic market, where nothing else can follow the colon


def parse_market(text: str) -> MarketName:
    kind, _, rest = text.partition(":")
    if text.lower() == "manual":
        return MarketName("manual")
    if kind.lower() == "synthetic":
        return MarketName("synthetic", condition=str(_condition_name(rest)) or text[len(kind) :])
    if kind.lower() != "fitted":
        return MarketName("recorded", text)
    first, _, last = rest.rpartition(":")
    condition = str(_condition_name(last))
    rest, condition = (first, condition) if condition in get_args(ConditionName) else (rest, "")
    if rest.lower() in get_args(ProfileName):
        return MarketName("fitted", profile=rest.lower(), condition=condition)
    return MarketName("fitted", rest, condition=condition)


def with_file(text: str, change: Callable[[str], str]) -> str:
    """A `--market` with another name for its file, if it has one."""
    name = parse_market(text)
    if name.kind == "recorded":
        return change(text)
    return ":".join(filter(None, ("fitted", change(name.file), name.condition))) if name.file else text


class SyntheticSettings(Section):
    """[synthetic], which the fitted market shares. The percentages scale what the condition gives."""

    condition: Annotated[ConditionName, BeforeValidator(_condition_name)] = "normal"
    always_open: bool = True  # a running clock goes from each close straight to the next open
    activity_percent: int = Field(100, ge=1, le=100_000)
    volatility_percent: int = Field(100, ge=0, le=2_000)
    impact_percent: int = Field(100, ge=0, le=2_000)
    busy_symbols: int = Field(16, ge=0)  # the rest only stand quoted, until a user's order wakes them


class RecordedSettings(Section):
    """[recorded]."""

    symbols: tuple[Symbol, ...] = ()  # play only these; empty plays all
    listing: ListingExchange | None = None  # of symbols that only the files name
    keep_stale_quotes: bool = False
    quote_sizes: Literal["lots", "shares"] | None = None  # None goes by the layout and the date
    top_level_only: bool = False  # a ten-level file is its venue's quote, and not this exchange's book
    date_order: Literal["mdy", "dmy"] | None = None  # of dates such as 01/02/2018
    computed_bands: bool = False
    computed_short_sale_restriction: bool = False
