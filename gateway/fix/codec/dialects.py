"""The versions of FIX that a session can speak, and how they differ. Cboe itself speaks only the first."""

from dataclasses import dataclass

from config.sessions import SessionSettings


@dataclass(frozen=True, eq=False)
class Dialect:
    version: str  # as the setting `fix_version` has it
    name: str
    begin_string: str
    last_tag: int  # the highest that the standard defines, below the user-defined ones
    appl_ver_id: str = ""  # only over FIXT


FIX42 = Dialect("4.2", "FIX 4.2", "FIX.4.2", 446)
FIX44 = Dialect("4.4", "FIX 4.4", "FIX.4.4", 956)
FIX50 = Dialect("5.0", "FIX 5.0 SP2", "FIXT.1.1", 2964, appl_ver_id="9")
DIALECTS = {dialect.version: dialect for dialect in (FIX42, FIX44, FIX50)}


def dialect_of(settings: SessionSettings) -> Dialect:
    return DIALECTS[settings.fix_version]
