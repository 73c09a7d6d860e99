"""A report in words and tables, for the terminal and the page."""

from decimal import Decimal

from matching.calendar import Time, to_datetime
from sandbook.output.tables import Cell, Sheet, show
from sandbook.output.text import counted
from sandbook.reports.columns import COLUMNS, DESK_GROUPS, GROUPS, PARENT_COLUMNS, RECORDED_GROUP, fee_dollars, figures
from sandbook.reports.measures import total_of
from sandbook.reports.run import RunReport

_NAMES = ("Session", "Symbol")
_RUN_KEYS = ("orders", "bought_shares", "sold_shares", "completion_percent", "shortfall_bps", "fees", "profit")
_PARENT_KEYS = (
    *("shares", "filled_shares", "passive_percent", "arrival_price", "average_price"),
    *("vwap_slippage_bps", "shortfall_bps"),
)
_FILL_KEYS = ("time", "session", "symbol", "side", "qty", "price", "bid", "ask", "liquidity", "venue", "fee", "status")


def headline(report: RunReport) -> str:
    start, end = _second(report.start), _second(report.end)
    which = f"run {report.runs[0].number} of {report.run_count}, " if len(report.runs) < report.run_count else ""
    text = f"{report.venue}, {which}{start} to {end[11:] if end[:10] == start[:10] else end} US Eastern"
    if report.recording_ended is None:
        return text
    return f"{text}. The recording ended at {_second(report.recording_ended)}"


def summary(report: RunReport) -> str:
    total = report.total
    if not total.orders:
        return "Every order was rejected." if report.rows else "No session sent an order."
    sides = [
        f"{verb} {qty:,}" for verb, qty in (("bought", total.bought_shares), ("sold", total.sold_shares)) if qty
    ] or ["filled no"]
    unfilled = total.parent_shares - total.liquidity.total()
    text = (
        f"{' and '.join(sides).capitalize()} shares for {counted(total.parent_orders, 'parent order')}, "
        f"leaving {f'{unfilled:,}' if unfilled else 'none'} unfilled."
    )
    if (shortfall := figures(total)["shortfall_bps"]) is not None:
        sense = f", {'a gain' if Decimal(shortfall) < 0 else 'a cost'} against the arrival price" * bool(shortfall)
        text += f" Shortfall with fees: {show(shortfall)} bps{sense}."
    if (active := sum(bool(run.rows) for run in report.runs)) > 1:
        text += f" That is {active:,} runs added together: --run N shows one."
    return text


def leading_sheets(report: RunReport, most_parents: int) -> list[Sheet]:
    """The runs, if there are several, and the parent orders."""
    sheets = [_run_sheet(report)] if len(report.runs) > 1 else []
    return [sheet for sheet in (*sheets, _parent_sheet(report, most_parents)) if sheet.rows]


def _run_sheet(report: RunReport) -> Sheet:
    headings = {column.key: column.heading for column in COLUMNS}
    rows: list[list[Cell]] = []
    for run in report.runs:
        if run.rows:
            total = figures(total_of(run.rows.values()))
            rows.append([run.number, _second(run.start), _second(run.end), *(total[key] for key in _RUN_KEYS)])
    title = "Runs" if len(rows) == len(report.runs) else "Runs that had orders"
    return Sheet(title, ["Run", "From", "To", *(headings[key] for key in _RUN_KEYS)], rows)


def _parent_sheet(report: RunReport, most: int) -> Sheet:
    columns = [column for column in PARENT_COLUMNS if column.key in _PARENT_KEYS]
    first = 0 if len(report.runs) > 1 else 1
    rows: list[list[Cell]] = [
        [
            *(parent.run, parent.link_id or "(unlinked)", parent.session, parent.symbol, parent.side.name.lower()),
            *(_second(parent.start)[11:], *(column.read(parent) for column in columns)),
        ]
        for parent in report.parents[-most:]
    ]
    headings = ["Run", "Parent", *_NAMES, "Side", "From", *(column.heading for column in columns)]
    title = _latest("Parent orders", len(rows), report.total.parent_orders, "--parents")
    return Sheet(title, headings[first:], [row[first:] for row in rows])


def fill_sheet(report: RunReport) -> Sheet:
    fills = report.details.fills
    keys = ("run", *_FILL_KEYS) if len(report.runs) > 1 else _FILL_KEYS
    listed = (fill.cells() | {"time": f"{to_datetime(fill.report.time):%m-%d %H:%M:%S.%f}"} for fill in fills.latest)
    rows = [[cells[key] for key in keys] for cells in listed]
    return Sheet(_latest("Fills", len(rows), fills.count, "--fills"), [key.capitalize() for key in keys], rows)


def row_sheets(report: RunReport) -> list[Sheet]:
    """The tables by session and symbol that have any rows."""
    rows, total = report.rows, report.total
    traded = {key: totals for key, totals in rows.items() if totals.orders}
    tables = [
        Sheet(
            title,
            [*_NAMES, *(column.heading for column in columns)],
            [[*key, *(column.read(totals) for column in columns)] for key, totals in traded.items()],
            ["All", "", *(column.read(total) if column.adds_up else None for column in columns)] * (len(traded) > 1),
        )
        for title, columns in (GROUPS | (RECORDED_GROUP if total.bases else {}) | DESK_GROUPS).items()
    ]
    fees: list[list[Cell]] = [
        [*key, code, totals.fills[code], totals.fee_shares[code], fee_dollars(totals.fees[code])]
        for key, totals in rows.items()
        for code in sorted(totals.fills)
    ]
    rejects: list[list[Cell]] = [
        [*key, reason, count, totals.reject_texts[reason]]
        for key, totals in rows.items()
        for reason, count in totals.rejects.most_common()
    ]
    tables.append(Sheet("Fees by code (below 0 is a rebate)", [*_NAMES, "Code", "Fills", "Shares", "Fees $"], fees))
    tables.append(Sheet("Rejects by reason", [*_NAMES, "Reason", "Count", "First text"], rejects))
    return [table for table in tables if table.rows]


def _latest(title: str, shown: int, count: int, option: str) -> str:
    return title if shown == count else f"{title}: the latest {shown:,} of {count:,} ({option} FILE lists more)"


def _second(time: Time) -> str:
    return f"{to_datetime(time):%Y-%m-%d %H:%M:%S}"
