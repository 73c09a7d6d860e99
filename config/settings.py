"""All that can be set for one exchange. A key here is also a flag of `sandbook serve` and a SANDBOOK_ variable."""

import ipaddress
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Discriminator,
    Field,
    SecretStr,
    Tag,
    ValidationInfo,
    field_validator,
    model_validator,
)

from config.base import Section
from config.errors import BadInput
from config.feed import MqttSettings, PitchSettings, PortNumber
from config.lockstep import LockstepSettings
from config.market import RecordedSettings, SyntheticSettings
from config.moments import Moment, MomentOrTimeOfDay, Speed
from config.outcomes import TABLE_SYMBOL, OutcomeRule
from config.readers.textfiles import read_text
from config.rules import AssumptionSettings
from config.sessions import FixSettings, SessionSettings, parse_session
from config.symbols import SymbolSettings, read_symbols
from matching.rulebook import rulebook_for
from matching.setup import Listing

_TOKEN = re.compile(r"[!-~]{16,256}")
_TOKEN_FORM = "a token is 16 to 256 ASCII characters without spaces"

_AnyCase = BeforeValidator(lambda value: value.strip().lower() if isinstance(value, str) else value)
_OneOrMore = BeforeValidator(lambda value: [value] if isinstance(value, str | int) else value)
_Symbols = Annotated[
    Annotated[Path, Tag("file")] | Annotated[tuple[SymbolSettings, ...], Tag("tables")],
    Discriminator(lambda value: "file" if isinstance(value, str | Path) else "tables"),
]


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


class JournalSettings(Section):
    """The `[journal]` table."""

    fsync: bool = False  # without it, the journal survives the process's death but not the machine's
    snapshot_every: int = Field(100_000, ge=10)  # commands
    max_megabytes: int = Field(1_024, ge=1)


class ApiSettings(Section):
    """The `[api]` table."""

    token: SecretStr | None = None
    token_file: Path | None = None
    allowed_hosts: Annotated[tuple[Annotated[str, _AnyCase], ...], _OneOrMore] = ()

    @model_validator(mode="after")
    def _check_token(self) -> Self:
        if self.token is not None and self.token_file:
            raise ValueError("give token or token_file, not both")
        if self.token is not None and not _TOKEN.fullmatch(self.token.get_secret_value()):
            raise ValueError(_TOKEN_FORM)
        return self

    def read_token(self) -> str | None:
        if not self.token_file:
            return self.token.get_secret_value() if self.token else None
        token = read_text(self.token_file).strip()
        if not _TOKEN.fullmatch(token):
            raise BadInput(f"{self.token_file}: {_TOKEN_FORM}")
        return token


class CertifySettings(Section):
    """The options that only `sandbook certify` reads."""

    report: Path | None = None
    free: bool = False
    resume: bool = False
    profile: str = "all"
    case: Annotated[tuple[int, ...], _OneOrMore] = ()
    skip: Annotated[tuple[int, ...], _OneOrMore] = ()
    step_timeout: float = 60
    lull: float = Field(5, ge=0.1, le=600)
    attempts: int | None = Field(None, ge=1, le=20)
    script: Annotated[tuple[Path, ...], _OneOrMore] = ()


class Settings(CertifySettings):
    venue: Annotated[Literal["edgx", "edga"], _AnyCase] = "edgx"
    data_dir: Path = Path("sandbook-data")
    ephemeral: bool = False
    fresh: bool = False
    accept_differences: bool = False
    host: str = Field("127.0.0.1", min_length=1)
    fix_port: PortNumber = 9878
    http_port: PortNumber = 8080
    mqtt_port: PortNumber = 1883
    mqtt_url: str | None = Field(None, repr=False)  # it may hold a password
    pitch_udp: str | None = None
    market: Annotated[tuple[str, ...], _OneOrMore, Field(min_length=1)] = ("synthetic",)
    start: Moment | None = None
    until: MomentOrTimeOfDay | None = None
    speed: Speed = 1
    seed: int = Field(1, ge=0, lt=2**63)
    without: Annotated[tuple[Annotated[str, _AnyCase], ...], _OneOrMore] = ()
    fees: Path | None = None
    routing: Path | None = None
    scenario: Path | None = None
    outcome_table: bool = False
    outcomes: tuple[OutcomeRule, ...] = ()
    retail_review: Path | None = None
    ready_file: Path | None = None
    log_format: Annotated[Literal["terminal", "json"], _AnyCase] = "terminal"
    log_level: Annotated[Literal["debug", "info", "warning", "error"], _AnyCase] = "info"

    symbols: _Symbols
    lockstep: LockstepSettings = LockstepSettings()
    session: tuple[str, ...] = ()  # each COMP_ID[:VERSION][:standard]; `sessions` takes them in
    sessions: tuple[SessionSettings, ...]

    api: ApiSettings = ApiSettings()
    assumptions: AssumptionSettings = AssumptionSettings()
    fix: FixSettings = FixSettings()
    journal: JournalSettings = JournalSettings()
    mqtt: MqttSettings = MqttSettings()
    pitch: PitchSettings = PitchSettings()
    recorded: RecordedSettings = RecordedSettings()
    synthetic: SyntheticSettings = SyntheticSettings()

    @field_validator("symbols")
    @classmethod
    def _check_symbols(cls, symbols: Path | tuple[SymbolSettings, ...]) -> Path | tuple[SymbolSettings, ...]:
        if not isinstance(symbols, Path):
            _check_unique(entry.symbol for entry in symbols)
        return symbols

    @field_validator("lockstep")
    @classmethod
    def _check_lockstep(cls, lockstep: LockstepSettings) -> LockstepSettings:
        _check_unique(lockstep.sessions)
        return lockstep

    @field_validator("session", mode="before")
    @classmethod
    def _check_session(cls, given: object) -> object:
        texts: Sequence[Any] = given if isinstance(given, list | tuple) else [given]
        if not all(isinstance(text, str) for text in texts):
            raise ValueError('expected a name such as "ALGO1:4.4", or a list of them; a table is written [[sessions]]')
        _check_unique(str(parse_session(text)["comp_id"]).upper() for text in texts)
        return texts

    @field_validator("sessions", mode="before")
    @classmethod
    def _take_in_session(cls, tables: object, info: ValidationInfo) -> object:
        """One that the config has already keeps all its other keys."""
        in_lockstep = info.data["lockstep"].sessions if "lockstep" in info.data else ()
        named = {keys["comp_id"]: keys for keys in map(parse_session, (*in_lockstep, *info.data.get("session", ())))}
        if not named or not isinstance(tables, list | tuple):
            return tables
        tables = [each.model_dump(exclude_unset=True) if isinstance(each, SessionSettings) else each for each in tables]
        known = [each | named.pop(str(each.get("comp_id")), {}) if isinstance(each, dict) else each for each in tables]
        return [*known, *named.values()]

    @field_validator("sessions")
    @classmethod
    def _check_sessions(cls, sessions: tuple[SessionSettings, ...]) -> tuple[SessionSettings, ...]:
        _check_unique(session.comp_id.upper() for session in sessions)  # they name files, on any file system
        return sessions

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        rulebook_for(self.venue, self.without)
        if not is_loopback(self.host) and not (self.api.token or self.api.token_file):
            raise ValueError(
                f"host {self.host} is beyond loopback, so the control API needs a token: "
                "set SANDBOOK_API_TOKEN or SANDBOOK_API_TOKEN_FILE, or token or token_file under [api]"
            )
        return self

    def listings(self) -> list[Listing]:
        symbols = self.symbols
        listings = read_symbols(symbols) if isinstance(symbols, Path) else [entry.build() for entry in symbols]
        if self.outcome_table and all(listing.symbol != TABLE_SYMBOL.symbol for listing in listings):
            listings.append(TABLE_SYMBOL.build())
        return listings


def _check_unique(names: Iterable[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise ValueError(f"{name} is given {count} times")
