"""Fits to recordings that a shipped profile did not come from: the synthetic market's, written out as files."""

import json
import subprocess
import sys

import pytest

from config.errors import BadInput
from config.loading import load_settings
from config.market import SyntheticSettings
from marketdata.fitted.files import shipped
from marketdata.fitted.market import FittedMarket
from matching.calendar import SECOND, at, format_time
from matching.commands import SetQuotes
from matching.events import Added, Deleted, Executed, Printed, Reduced
from matching.prices import ONE_DOLLAR, format_price
from matching.setup import Listing
from sandbook.output.tables import Sheet, print_sheets
from sandbook.realism import calibrate
from sandbook.realism.editing import changed
from sandbook.realism.fit import fit
from sandbook.realism.measures import measure
from sandbook.realism.recordings import recorded
from tests.support.made_up import made_up
from tests.support.served import environment

NEAR = ("touch_fill_percent", "spread_bps", "resting_orders", "cancels_per_execution", "median_life_seconds")
NEAR += ("odd_lot_percent", "return_deviation_bps", "orders_a_minute")


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    listings, folder = [Listing("ONE", "NYSE", 200 * ONE_DOLLAR)], tmp_path_factory.mktemp("recording")
    lab = made_up(start="11:00", listings=listings, settings={"activity_percent": 800}).run_to("11:10")
    orders, known = [], {}
    for event in lab.events:
        if isinstance(event, Added | Deleted | Reduced | Executed):
            added, kind = (
                known.setdefault(event.order_id, event),
                [Added, Reduced, Deleted, Executed].index(type(event)),
            )
            cells = (kind + 1, event.order_id, getattr(event, "qty", added.qty), added.price, int(added.side))
            orders.append(f"{(event.time - at(lab.engine.day.date, 0)) / SECOND:.6f},{','.join(map(str, cells))}")
    quotes = ["time,symbol,venue,bid,bid_size,ask,ask_size"] + [
        f"{format_time(time)},ONE,{q.venue},{format_price(q.bid)},{q.bid_size},{format_price(q.ask)},{q.ask_size}"
        for time, command in lab.commands
        for q in (command.quotes if isinstance(command, SetQuotes) else ())
    ]
    trades = ["time,symbol,venue,price,size"]
    trades += [f"{format_time(e.time)},ONE,{e.venue},{format_price(e.price)},{e.qty}" for e in lab.of(Printed)]
    names = {"orders": "ONE_2026-03-02.csv", "quotes": "quotes<b>.csv", "trades": "trades.csv"}
    for name, lines in zip(names.values(), (orders, quotes, trades), strict=True):
        (folder / name).write_text("\n".join(lines))
    return {kind: folder / name for kind, name in names.items()}


def fitted_beside(paths, monkeypatch, rounds):
    monkeypatch.setattr(calibrate, "_ORDERS_A_ROUND", 1)
    monkeypatch.setattr(calibrate, "_GAINS", calibrate._GAINS[:rounds])
    subject = recorded(paths, load_settings())
    profile = fit(subject)
    market = subject.beside("", FittedMarket(SyntheticSettings(), [profile]), profile.price)
    real, found = measure(subject.sample()), measure(market.sample(20))
    return profile, {key: found[key] / real[key] for key in real if real[key] and found[key] is not None}


def beyond(times, ratios, keys):
    return {key: ratios[key] for key in keys if not 1 / times < ratios[key] < times}


def test_a_fit_to_orders_comes_near_them(files, monkeypatch):
    profile, ratios = fitted_beside([files["orders"]], monkeypatch, rounds=5)
    assert beyond(1.5, ratios, NEAR) == {}
    assert "the other venues' quotes" in profile.defaulted
    assert not any("where orders rest" in what for what in profile.defaulted)
    assert profile.book.resting < 30 and max(size for zone in profile.book.zones for size, _ in zone.sizes) <= 500


def test_a_fit_to_quotes_and_trades_says_what_it_defaulted(files, monkeypatch):
    profile, ratios = fitted_beside([files["quotes"], files["trades"]], monkeypatch, rounds=3)
    assert beyond(2, ratios, ("nbbo_spread_bps", "return_deviation_bps", "venue_share_percent")) == {}
    assert "where orders rest, how long they live, and hidden orders, since it has no orders" in profile.defaulted
    assert not any("other venues" in what for what in profile.defaulted)


@pytest.mark.parametrize(("kind", "defaulted"), [("quotes", "the takers, since it has 0"), ("trades", "the spread")])
def test_half_of_those_will_do(files, monkeypatch, kind, defaulted):
    monkeypatch.setattr(calibrate, "_GAINS", ())
    assert any(what.startswith(defaulted) for what in fit(recorded([files[kind]], load_settings())).defaulted)


def test_too_few_events(files, tmp_path):
    header, *rows = files["trades"].read_text().splitlines()
    (tmp_path / "few.csv").write_text("\n".join([header, *rows[::40]]))
    with pytest.raises(BadInput, match=r"too little data. At least 300 orders, quotes or trades .* ONE has \d\d,"):
        fit(recorded([tmp_path / "few.csv"], load_settings()))


def test_a_round_is_short_where_nearly_all_trades_are_elsewhere(files):
    thin = shipped("thin")
    profile = changed(thin, away=changed(thin.away, gaps_ms=((20, 1),)))
    (span,) = calibrate._on_an_even_day(profile, recorded([files["trades"]], load_settings())).spans
    assert span.end - span.start == 1_200 * SECOND


@pytest.mark.parametrize(("real", "found", "crowded"), [(1_000, 2_500, True), (1_000, 1_500, False), (None, 9, False)])
def test_a_book_is_crowded_if_losing_its_standing_orders_is_not_enough(real, found, crowded):
    assert calibrate._is_crowded(shipped("tight"), {"resting_orders": found}, {"resting_orders": real}) is crowded


def rewritten(path, folder, change):
    header, *rows = path.read_text().splitlines()
    (folder / "changed.csv").write_text("\n".join([header, *(",".join(change(row.split(","))) for row in rows)]))
    return recorded([folder / "changed.csv"], load_settings())


def test_bids_alone_give_no_price(files, tmp_path):
    with pytest.raises(BadInput, match="with both a bid and an offer for 0 seconds"):
        fit(rewritten(files["quotes"], tmp_path, lambda cells: [*cells[:5], "", ""]))


def test_the_largest_sizes_that_a_file_may_have(files, tmp_path, monkeypatch):
    monkeypatch.setattr(calibrate, "_GAINS", ())
    huge = rewritten(files["quotes"], tmp_path, lambda cells: [*cells[:4], "999999999", cells[5], "999999999"])
    assert fit(huge).book.touch_shares == 99_999_900


def sandbook(folder, *arguments):
    command = [sys.executable, "-m", "sandbook", *map(str, arguments)]
    return subprocess.run(command, cwd=folder, env=environment(), capture_output=True, text=True, check=False)


def test_the_scorecard_in_each_form(files, tmp_path):
    options = (
        "--market",
        "synthetic",
        "--market",
        files["orders"],
        "--seeds",
        2,
        "--json",
        "s.json",
        "--html",
        "s.html",
    )
    done = sandbook(tmp_path, "realism", files["quotes"], files["trades"], *options)
    assert done.returncode == 0, done.stderr
    measures = {row["key"]: row for row in json.loads((tmp_path / "s.json").read_text())["measures"]}
    spread, resting = measures["nbbo_spread_bps"], measures["resting_orders"]
    assert spread["recording"] == pytest.approx(4, rel=0.1) and spread["markets"]["synthetic"]["near"]
    assert resting["recording"] is None and resting["markets"]["ONE_2026-03-02.csv"]["ratio"] is None
    assert measures["shares_a_minute"]["markets"]["synthetic"]["near"] is False
    assert measures["own_impact_ratio"]["markets"]["synthetic"]["value"] > 6
    assert f"{spread['recording']:.3g}" in next(line for line in done.stdout.splitlines() if "NBBO spread, bp" in line)
    page = (tmp_path / "s.html").read_text()
    assert page.count("<svg") == 7 and "quotes&lt;b&gt;.csv" in page and "<b>" not in page


def test_a_markets_name_stays_text_in_the_terminal(capsys):
    print_sheets([Sheet("", ["fitted:a:b[/red]\x1b[2J.toml"], [["1"]])])
    assert "fitted:a:b[/red]\\x1b[2J.toml" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("fit", "{orders}", "--out", "{orders}"), "is given twice, and would be overwritten"),
        (("fit", "{orders}", "--out", "{trades}"), "this file is not a profile, so it is not overwritten"),
        (("fit", "none.csv", "--out", "a/p.toml"), "cannot be written"),
        (("realism", "{orders}", "--market", "manual"), "nothing to measure"),
    ],
)
def test_bad_options(files, tmp_path, arguments, message):
    done = sandbook(tmp_path, *(argument.format(**files) for argument in arguments))
    assert (done.returncode, done.stderr.count("\n")) == (2, 1) and message in done.stderr
