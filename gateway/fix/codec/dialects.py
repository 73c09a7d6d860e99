"""The versions of FIX that a session can speak, and how they differ. Cboe itself speaks only the first.

A dialect is what the version itself decides. Whether reports also carry Cboe's own tags is the session's choice,
`standard_tags`.
"""

from dataclasses import dataclass

from config.sessions import SessionSettings


@dataclass(frozen=True, eq=False)
class Dialect:
    version: str  # as the setting `fix_version` has it
    name: str
    begin_string: str
    last_tag: int  # the highest that the standard defines, below the user-defined ones
    capacity_tag: str
    fill_types: tuple[str, str]  # the ExecTypes of a fill that leaves nothing, and of one that leaves something
    replaced_status: str  # the OrdStatus of a replaced order with no fill
    exec_insts: str  # Cboe's values of ExecInst that mean the same in the standard
    exec_inst_clashes: str  # those to which the standard gives another meaning, which is not a peg
    liquidity: dict[str, str]  # LastLiquidityInd (851), by Cboe's letter
    appl_ver_id: str = ""  # only over FIXT


FIX42 = Dialect(
    version="4.2",
    name="FIX 4.2",
    begin_string="FIX.4.2",
    last_tag=446,
    capacity_tag="47",
    fill_types=("2", "1"),
    replaced_status="5",
    exec_insts="MPR",
    exec_inst_clashes="U",
    liquidity={},
)
FIX44 = Dialect(
    version="4.4",
    name="FIX 4.4",
    begin_string="FIX.4.4",
    last_tag=956,
    capacity_tag="528",
    fill_types=("F", "F"),
    replaced_status="0",
    exec_insts="MPR",
    exec_inst_clashes="QUce",
    liquidity={"A": "1", "R": "2", "X": "3"},
)
FIX50 = Dialect(
    version="5.0",
    name="FIX 5.0 SP2",
    begin_string="FIXT.1.1",
    last_tag=2964,
    capacity_tag="528",
    fill_types=("F", "F"),
    replaced_status="0",
    exec_insts="MPRf",
    exec_inst_clashes="QUcemo",
    liquidity={"A": "1", "R": "2", "X": "3", "C": "4"},
    appl_ver_id="9",
)
DIALECTS = {dialect.version: dialect for dialect in (FIX42, FIX44, FIX50)}


def dialect_of(settings: SessionSettings) -> Dialect:
    return DIALECTS[settings.fix_version]


def dialect_named(begin_string: str) -> Dialect | None:
    return next((dialect for dialect in DIALECTS.values() if dialect.begin_string == begin_string), None)
