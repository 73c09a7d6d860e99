"""Each measure, on a recording small enough to work it out by hand."""

import pytest

from config.errors import BadInput
from config.loading import load_settings
from sandbook.realism.measures import measure
from sandbook.realism.recordings import recorded
from tests.support.markets import real_file

OPEN = 34_200


def lobster(path, minutes=6):
    """A standing 100.00 by 100.10. Every 10 s, an order joins each side and two come behind the bid.

    In two turns of four, buyers take a joining offer that is made better; in the others, a seller takes hidden shares.
    """
    rows = [(0, 1, 1, 500, 1_000_000, 1), (0, 1, 2, 500, 1_001_000, -1)]
    for turn in range(6 * minutes):
        time, name = 10 * turn + 1, 10 * turn + 10
        rows += [(time, 1, name, 100, 1_000_000, 1), (time + 0.1, 3, name, 100, 1_000_000, 1)]
        rows += [(time + 0.2, 1, name + 1, 30, 999_000, 1), (time + 0.5, 3, name + 1, 30, 999_000, 1)]
        rows += [(time + 1.1, 1, name + 2, 100, 1_000_900, -1), (time + 1.2, 1, name + 3, 100, 1_000_900, -1)]
        rows += [(time + 1.3, 4, name + 2, 100, 1_000_900, -1)]
        rows += [(time + 1.4, 4 if turn % 4 < 2 else 3, name + 3, 100, 1_000_900, -1)]
        rows += [(time + 2, 5, 0, 50, 1_000_200, 1)] * (turn % 4 >= 2)
    rows.append((60 * minutes, 1, 3, 900, 900_000, 1))
    path.write_text("".join(f"{OPEN + time:.3f},{','.join(map(str, rest))}\n" for time, *rest in rows))
    return path


def figures(*paths, **options):
    return measure(recorded(paths, load_settings(), **options).sample())


def test_the_measures_of_an_order_file(tmp_path):
    found = figures(lobster(tmp_path / "ONE_2026-03-02.csv"))
    assert found["touch_fill_percent"] == 25
    assert found["spread_bps"] == found["nbbo_spread_bps"] == pytest.approx(10_000 * 0.1 / 100.05)
    assert found["resting_orders"] == 2
    assert found["cancels_per_execution"] == 90 / 54
    assert found["median_life_seconds"] == pytest.approx(0.2, rel=0.1)
    assert found["odd_lot_percent"] == 100 * 36 / 145
    assert found["largest_order"] == 900
    assert found["hidden_percent"] == 25
    assert found["shares_a_minute"] == (54 * 100 + 18 * 50) / 6
    assert found["return_deviation_bps"] == 0
    assert found["passive_loss_bps"] == pytest.approx(-3.75, abs=0.02)
    unseen = ("return_excess_kurtosis", "midday_spread_bps", "venue_share_percent", "side_autocorrelation")
    assert [found[key] for key in unseen] == [None] * 4


def test_the_measures_of_quotes_and_trades(tmp_path):
    """The midpoint rises a cent each 10 s for a minute, and then falls likewise."""
    quotes, trades = ["time,symbol,venue,bid,bid_size,ask,ask_size"], ["time,symbol,venue,price,size"]
    for turn in range(61):
        head, cents = f"2026-03-02T12:{turn // 6:02}:{turn % 6}0.5,ONE", abs(turn % 12 - 6)
        quotes += [f"{head},NYSE,100.0{cents},100,100.0{cents + 2},100"]
        trades += [f"{head},NYSE,100.0{cents},300", f"{head},EDGX,100.0{cents},100"]
    paths = [tmp_path / "quotes.csv", tmp_path / "trades.csv"]
    for path, lines in zip(paths, (quotes, trades), strict=True):
        path.write_text("\n".join(lines))
    found = figures(*paths)
    assert found["venue_share_percent"] == 25
    assert found["midday_spread_bps"] == pytest.approx(2, rel=0.01)
    assert found["return_deviation_bps"] == pytest.approx(1, rel=0.01)
    assert found["return_excess_kurtosis"] == pytest.approx(-2, abs=0.01)
    assert [found[key] for key in ("resting_orders", "spread_bps", "open_spread_bps")] == [None] * 3


def test_the_aapl_hour_has_the_figures_that_were_worked_out_apart():
    found = figures(real_file("AAPL_2012-06-21_34200000_37800000_message_50.csv.gz"))
    apart = {
        "touch_fill_percent": 15,
        "spread_bps": 3.1,
        "resting_orders": 305,
        "cancels_per_execution": 10.2,
        "median_life_seconds": 0.37,
        "odd_lot_percent": 35,
        "largest_order": 15_000,
        "side_autocorrelation": 0.61,
        "return_deviation_bps": 2.91,
    }
    assert {key: found[key] for key in apart} == pytest.approx(apart, rel=0.05)
    assert found["return_excess_kurtosis"] == pytest.approx(5.4, rel=0.2)


def test_start_and_until_cut_the_recording(tmp_path):
    path = lobster(tmp_path / "ONE_2026-03-02.csv", minutes=20)
    assert len(recorded([path], load_settings(), "one", "09:35", "9:42").sample().seconds) == 7 * 60


@pytest.mark.parametrize(
    ("minutes", "options", "message"),
    [
        (2, {}, "too little data. At least 5 minutes of regular hours .* are needed, and ONE has 2"),
        (6, {"since": "11:00"}, "ONE has 0 between --start and --until"),
        (6, {"since": "10:00", "to": "09:40"}, "--until 09:40 is not after --start 10:00"),
        (6, {"to": "soon"}, "--until: expected a time"),
        (6, {"symbol": "two"}, "--symbol TWO: there is no such symbol"),
    ],
)
def test_what_cannot_be_measured(tmp_path, minutes, options, message):
    with pytest.raises(BadInput, match=message):
        figures(lobster(tmp_path / "ONE_2026-03-02.csv", minutes), **options)
