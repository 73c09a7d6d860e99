"""FIX sessions, with Cboe's port attributes, and the limits of the FIX port that they share."""

import re
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Literal, Self, get_args

from pydantic import AfterValidator, BeforeValidator, Field, IPvAnyNetwork, SecretStr, model_validator

from config.base import Dollars, Section
from matching.instructions import (
    MAX_QTY,
    Attribution,
    Delivery,
    Handling,
    Repricing,
    Retail,
    SelfTrade,
    SelfTradeAction,
    SelfTradeLevel,
)
from matching.setup import Port

# A CompID names its session's store files, so it holds nothing that a path or QuickFIX's settings would read.
_COMP_ID = r"[A-Za-z0-9][A-Za-z0-9_.-]{0,31}"
CompId = Annotated[str, Field(pattern=f"^{_COMP_ID}$")]
MPID = r"[A-Z0-9]{4}"
Mpid = Annotated[str, Field(pattern=f"^{MPID}$")]
FixVersion = Literal["4.2", "4.4", "5.0"]


def parse_session(text: str) -> dict[str, str | bool]:
    """The keys of a session given as COMP_ID[:VERSION][:standard]. Raises ValueError."""
    comp_id, *words = text.strip().split(":")
    if not re.fullmatch(_COMP_ID, comp_id):
        raise ValueError(f"{comp_id[:40]!r} is not a CompID: use up to 32 letters, digits, _, . or -")
    keys: dict[str, str | bool] = {"comp_id": comp_id}
    if words and words[0] in get_args(FixVersion):
        keys["fix_version"] = words.pop(0)
    if words == ["standard"]:
        keys["standard_tags"] = True
    elif words:
        versions = ", ".join(get_args(FixVersion))
        raise ValueError(f"{text[:60]!r} is not COMP_ID[:VERSION][:standard], with a version of {versions}")
    return keys


def _as_text(value: object) -> object:
    return str(value) if isinstance(value, float) else value  # TOML reads 4.4 without quotes as a number


def _may_be_a_default(repricing: Repricing) -> Repricing:
    if repricing is Repricing.HIDDEN_MULTIPLE:
        raise ValueError(f"{repricing} is no port default: each order asks for it, with 9479=h")
    return repricing


DefaultRepricing = Annotated[Repricing, AfterValidator(_may_be_a_default)]


class SessionKind(StrEnum):
    ORDER = "order"
    PURGE = "purge"
    DROP = "drop"  # copies of the firm's fills
    ORDER_DROP = "order_drop"  # copies of all the firm's reports
    MARKET_DATA = "market_data"


class SelfTradeSettings(Section):
    action: SelfTradeAction
    level: SelfTradeLevel = SelfTradeLevel.FIRM
    group: str = Field("", pattern=r"^[A-Za-z0-9]?$")

    def build(self) -> SelfTrade:
        return SelfTrade(self.action, self.level, self.group)


class SessionSettings(Section):
    """One `[[sessions]]` table."""

    comp_id: CompId
    kind: SessionKind = SessionKind.ORDER
    firm: str = Field("", max_length=64)
    affiliate: str = Field("", max_length=64)
    mpid: Mpid | Literal[""] = ""
    allowed_mpids: tuple[Mpid, ...] = ()
    service_bureau: bool = False

    # Logon
    fix_version: Annotated[FixVersion, BeforeValidator(_as_text)] = "4.2"
    standard_tags: bool = Field(default_factory=lambda given: given.get("fix_version", "4.2") != "4.2")
    strict: bool = False
    sub_id: str = Field("", pattern=r"^[!-~]{0,32}$")
    password: SecretStr | None = Field(None, min_length=1, max_length=128)
    allowed_addresses: tuple[IPvAnyNetwork, ...] = ()
    reset_on_logon: bool = False
    reset_daily: bool = False
    cancel_on_disconnect: bool | Literal["all"] = True

    # Defaults for what an order leaves out
    retail_member: bool = False
    retail_port: bool = False
    default_retail_priority: bool = False
    default_improvement_only: bool = False
    attribution: Attribution = Attribution.NONE
    default_handling: Handling = Handling.ROUTE
    default_strategy: str = Field("ROUT", pattern=r"^[A-Z0-9+]{1,8}$")
    default_delivery: Delivery | None = None
    default_repricing: DefaultRepricing = Repricing.SLIDE
    hidden_handling: Handling | None = None
    hidden_repricing: DefaultRepricing | None = None
    default_self_trade: SelfTradeSettings | None = None
    default_exec_inst: str = Field("", pattern=r"^[fPRMmLQUdeoca]?$")
    capacity_override: Literal["A", "P", "R"] | None = None
    early_session_opt_out: bool = False
    force_qdp: Literal["book_only", "post_only"] | None = None

    # How orders behave
    true_min_qty: bool = False
    decrement_override: bool = False
    cancel_on_reject: bool = False
    cancel_on_halt: bool = False
    reject_ineligible: bool = False

    # Risk controls
    max_order_qty: int = Field(25_000, ge=1, le=MAX_QTY)
    max_order_value: Dollars | None = Field(None, gt=0)
    max_open_orders: int | None = Field(None, ge=1)
    rate_limit: int = Field(5_000, ge=0)
    rate_limit_pauses: bool = False
    fat_finger_percent: int | None = Field(None, ge=1, le=1_000)
    max_duplicate_orders: int | None = Field(None, ge=1)
    allow_iso: bool = True
    allow_directed_iso: bool = True
    allow_pre_market: bool = True
    allow_post_market: bool = True
    allow_market_orders: bool = True
    market_orders_need_nbbo: bool = False
    reject_in_crossed_market: bool = False
    test_symbols_only: bool = False
    drop_copy_grace_seconds: int | None = Field(None, ge=0)

    # What reports say
    timestamps: Literal["milliseconds", "microseconds"] = "milliseconds"
    report_prices: bool = True
    restate_prices: bool = True
    restate_pegs: Literal["none", "market_maker", "others", "all"] = "none"
    restate_refills: bool = False
    state_tracking: bool = False
    sub_liquidity: bool = False
    report_self_trades: bool = False
    send_trade_breaks: bool = True

    @model_validator(mode="after")
    def _check_strict(self) -> Self:
        if self.strict and self.fix_version != "4.2":
            raise ValueError(f"{self.comp_id} is strict, so it cannot speak FIX {self.fix_version}: Cboe has only 4.2")
        return self

    @model_validator(mode="after")
    def _check_retail(self) -> Self:
        if self.retail_port and not self.retail_member:
            raise ValueError("retail_port needs retail_member = true")
        if self.default_retail_priority and not self.retail_port:
            raise ValueError("default_retail_priority needs retail_port = true")
        if self.default_improvement_only and not self.retail_port:
            raise ValueError("default_improvement_only needs retail_port = true")
        if self.default_improvement_only and self.default_retail_priority:
            raise ValueError("give default_retail_priority or default_improvement_only, not both")
        if self.attribution is Attribution.RETAIL and not self.retail_port:
            raise ValueError('attribution = "retail" needs retail_port = true')
        return self

    @property
    def firm_name(self) -> str:
        return self.firm or self.comp_id

    @property
    def timestamp_digits(self) -> int:
        return 6 if self.timestamps == "microseconds" else 3

    @property
    def default_retail(self) -> Retail:
        if self.default_improvement_only:
            return Retail.IMPROVEMENT_ONLY
        if self.default_retail_priority:
            return Retail.PRIORITY
        return Retail.RETAIL if self.retail_port else Retail.NO

    def port(self) -> Port:
        """What the engine knows of the session. It holds no secret, so the journal may keep it."""
        return Port(
            session=self.comp_id,
            firm=self.firm_name,
            mpid=self.mpid,
            affiliate=self.affiliate,
            allowed_mpids=self.allowed_mpids,
            retail_member=self.retail_member,
            default_retail=self.default_retail,
            attribution=self.attribution,
            default_handling=self.default_handling,
            default_strategy=self.default_strategy,
            default_repricing=self.default_repricing,
            default_self_trade=self.default_self_trade.build() if self.default_self_trade else None,
            max_order_qty=self.max_order_qty,
            max_order_value=self.max_order_value,
            max_open_orders=self.max_open_orders,
            true_min_qty=self.true_min_qty,
            decrement_override=self.decrement_override,
            cancel_on_reject=self.cancel_on_reject,
            cancel_on_halt=self.cancel_on_halt,
            restate_pegs=self.restate_pegs != "none",
            restate_refills=self.restate_refills,
            restate_state=self.state_tracking,
            reject_ineligible=self.reject_ineligible,
        )


class FixSettings(Section):
    """The `[fix]` table."""

    tls_certificate: Path | None = None
    tls_key: Path | None = None  # None if the certificate's file holds the key too
    logon_timeout_seconds: float = Field(10, gt=0, le=3_600)
    max_waiting_connections: int = Field(128, ge=1)  # those that have not yet logged on
    max_message_bytes: int = Field(8_192, ge=512, le=1 << 15)
    max_unread_bytes: int = Field(16 << 20, ge=1 << 16)
    max_messages_ahead: int = Field(2_000, ge=1, le=2_000)  # received beyond a gap that the client has not filled
    max_clock_skew_seconds: int = Field(120, ge=0, le=1_000_000_000)  # of SendingTime; 0 = any
    max_subscriptions: int = Field(500, ge=1)  # of one session, counting each symbol of each request
    max_market_data_lag_bytes: int = Field(1 << 20, ge=1 << 12)  # unread, beyond which a subscriber is held back
    max_store_megabytes: int = Field(1_024, ge=1)  # of sent messages, kept for resends
    busy_wait_us: int = Field(2_000, ge=0, le=1_000_000)  # the loop does not sleep while requests come so close

    @model_validator(mode="after")
    def _check_tls(self) -> Self:
        if self.tls_key and not self.tls_certificate:
            raise ValueError("tls_key needs tls_certificate")
        return self
