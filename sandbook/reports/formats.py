"""A report as CSV, JSON and an HTML page."""

from matching.calendar import format_time
from sandbook.output.html import render
from sandbook.output.tables import Cell, as_csv, as_json
from sandbook.reports.chart import draw
from sandbook.reports.columns import COLUMNS, PARENT_COLUMNS, fee_dollars, figures
from sandbook.reports.measures import RowKey, Totals, total_of
from sandbook.reports.parents import Parent
from sandbook.reports.run import RunReport
from sandbook.reports.sheets import fill_sheet, headline, leading_sheets, row_sheets, summary
from sandbook.reports.tally import Run

_PARENT_NAMES = ("run", "session", "symbol", "parent", "side", "start", "end")
_PARENTS_ON_THE_PAGE = 200


def to_csv(report: RunReport) -> str:
    """One line for each session and symbol, with a further column for each fee code and reject reason that occurs."""
    total = report.total
    codes, reasons = sorted(total.fills), sorted(total.rejects)
    headings = ["session", "symbol", *(column.key for column in COLUMNS)]
    headings += [f"fees_{code}" for code in codes] + [f"rejects_{reason}" for reason in reasons]
    rows: list[list[Cell]] = [
        [
            *key,
            *(column.read(totals) for column in COLUMNS),
            *(fee_dollars(totals.fees[code]) for code in codes),
            *(totals.rejects[reason] for reason in reasons),
        ]
        for key, totals in report.rows.items()
    ]
    return as_csv(headings, rows)


def parents_to_csv(report: RunReport) -> str:
    headings = [*_PARENT_NAMES, *(column.key for column in PARENT_COLUMNS)]
    return as_csv(headings, (list(_parent(parent).values()) for parent in report.parents))


def to_json(report: RunReport) -> str:
    runs = [{"run": run.number, **_period(run)} for run in report.runs]
    parents = [_parent(parent) for parent in report.parents]
    return as_json({"venue": report.venue, **_period(report), "runs": runs, "parents": parents})


def total_figures(rows: dict[RowKey, Totals]) -> dict[str, object]:
    """The JSON's `total`."""
    return _figures(total_of(rows.values()), several_symbols=True)


def _period(period: Run | RunReport) -> dict[str, object]:
    rows = period.rows
    return {
        "start": format_time(period.start),
        "end": format_time(period.end),
        "recording_ended": period.recording_ended and format_time(period.recording_ended),
        "rows": [{"session": key[0], "symbol": key[1], **_figures(totals)} for key, totals in rows.items()],
        "total": total_figures(rows),
    }


def _figures(totals: Totals, *, several_symbols: bool = False) -> dict[str, object]:
    fees = {
        code: {"fills": fills, "shares": totals.fee_shares[code], "fees": fee_dollars(totals.fees[code])}
        for code, fills in sorted(totals.fills.items())
    }
    return {
        **figures(totals, several_symbols=several_symbols),
        "fees_by_code": fees,
        "rejects_by_reason": dict(sorted(totals.rejects.items())),
    }


def _parent(parent: Parent) -> dict[str, Cell]:
    names: tuple[Cell, ...] = (parent.run, parent.session, parent.symbol, parent.link_id or None)
    names += (parent.side.name.lower(), format_time(parent.start), format_time(parent.end))
    return dict(zip(_PARENT_NAMES, names, strict=True)) | {c.key: c.read(parent) for c in PARENT_COLUMNS}


def to_html(report: RunReport) -> str:
    return render(
        "reports/report.html",
        headline=headline(report),
        summary=summary(report),
        total=figures(report.total),
        leading=leading_sheets(report, _PARENTS_ON_THE_PAGE),
        sheets=row_sheets(report),
        fills=fill_sheet(report),
        charts=[draw(trace, name_run=report.run_count > 1) for trace in report.details.traces],
    )
