"""A scorecard for the terminal, as JSON and as a page."""

from collections.abc import Iterator
from decimal import Decimal

from matching.calendar import format_time
from sandbook.output import html
from sandbook.output.tables import Cell, Sheet, as_json
from sandbook.output.text import counted
from sandbook.realism import plots
from sandbook.realism.curves import CURVES, PUSH
from sandbook.realism.histogram import short
from sandbook.realism.scorecard import NEAR, Column, Row, Scorecard


def headline(card: Scorecard) -> str:
    return f"{card.subject.describe()}. A made-up market's figures are medians over {counted(card.seeds, 'seed')}."


def verdicts(card: Scorecard) -> Iterator[str]:
    for market in card.markets:
        near = [is_near for row in card.rows if (is_near := card.is_near(market, row.key)) is not None]
        yield f"{market.name}: {sum(near)} of {len(near)} measures are within {NEAR} times of the recording's."


def sheet(card: Scorecard) -> Sheet:
    def cells(row: Row) -> list[Cell]:
        line: list[Cell] = [f"{row.title}, {row.unit}" if row.unit else row.title, _number(card.recording, row)]
        for market in card.markets:
            ratio, mark = card.ratio(market, row.key), "" if card.is_near(market, row.key) else " *"
            line += [_number(market, row), "" if ratio is None else (f"{ratio:.2f}" if ratio >= 0 else "sign") + mark]
        return line

    headings = ["Measure", "Recording", *(text for market in card.markets for text in (market.name, "Times"))]
    title = f"* is beyond {NEAR} times, and - is what that market cannot show"
    return Sheet(title, headings, list(map(cells, card.rows)))


def to_json(card: Scorecard) -> str:
    def beside(market: Column, key: str) -> dict[str, object] | None:
        if not (figure := market.figures.get(key)):
            return None
        ratio = card.ratio(market, key)
        numbers = {name: short(number, 4) for name, number in figure._asdict().items()}
        return numbers | {"ratio": ratio and short(ratio), "near": card.is_near(market, key)}

    def curves(column: Column) -> dict[str, object]:
        return {key: [[short(x, 4), short(y, 4)] for x, y in points] for key, points in column.curves.items()}

    measures = [
        row._asdict()
        | {"recording": (real := card.recording.figures.get(row.key)) and short(real.value, 4)}
        | {"markets": {market.name: beside(market, row.key) for market in card.markets}}
        for row in card.rows
    ]
    return as_json(
        {
            "recording": card.subject.name,
            "symbol": card.subject.symbol,
            "hours": [list(map(format_time, span)) for span in card.subject.spans],
            "seeds": card.seeds,
            "measures": measures,
            "curves": {"recording": curves(card.recording), "markets": {m.name: curves(m) for m in card.markets}},
        }
    )


def to_html(card: Scorecard) -> str:
    columns = [card.recording, *card.markets]
    charts = [plots.lines(curve, [column.curves.get(curve.key, []) for column in columns]) for curve in (PUSH, *CURVES)]
    return html.render(
        "realism/scorecard.html",
        symbol=card.subject.symbol,
        headline=headline(card),
        notes=card.subject.notes,
        verdicts=list(verdicts(card)),
        names=["The recording", *(market.name for market in card.markets)],
        ratios=plots.ratios(card),
        charts=list(filter(None, charts)),
        sheet=sheet(card),
    )


def _number(column: Column, row: Row) -> Decimal | None:
    if not (figure := column.figures.get(row.key)):
        return None
    return Decimal(round(figure.value)) if abs(figure.value) >= 100 else Decimal(f"{round(figure.value, 4):.3g}")
