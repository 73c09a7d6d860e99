from pathlib import Path
from typing import get_args

import pytest

from config.errors import BadInput
from config.loading import load_settings
from config.market import MarketName, ProfileName, parse_market
from marketdata.fitted.files import as_toml, read_profile, shipped
from marketdata.fitted.tables import Draws
from matching.events import Added
from sandbook.server.startup import market_names, start_afresh
from tests.support.markets import Lab

START = "2026-03-02T10:00"


def profile_file(folder, name="mine.toml", old="", new="", symbol="MINE"):
    text = as_toml(shipped("wide").model_copy(update={"symbol": symbol}))
    assert old in text
    (folder / name).write_text(text.replace(old, new, 1))
    return folder / name


@pytest.mark.parametrize("name", get_args(ProfileName))
def test_a_shipped_profile_says_where_it_is_from_and_is_as_we_would_write_it(name):
    profile, text = shipped(name), Path(f"marketdata/fitted/profiles/{name}.toml").read_text()
    assert profile.source.startswith("Fitted to") and profile.defaulted
    assert as_toml(profile) == text
    assert len(text) < 12_000


def test_any_text_survives_the_file(tmp_path):
    profile = shipped("thin").model_copy(update={"source": 'a "b"\\ \n[day] é', "defaulted": ("x, y " * 40, "#")})
    (tmp_path / "p").write_text(as_toml(profile), "utf-8")
    assert read_profile(tmp_path / "p") == profile


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("Fitted", MarketName("fitted")),
        ("fitted:WIDE", MarketName("fitted", profile="wide")),
        ("fitted:Limit_Down", MarketName("fitted", condition="limit-down")),
        ("fitted:thin:halt", MarketName("fitted", profile="thin", condition="halt")),
        ("fitted:a:b/My.toml:calm", MarketName("fitted", "a:b/My.toml", condition="calm")),
        ("fitted:./wide", MarketName("fitted", "./wide")),
        ("fitted.csv", MarketName("recorded", "fitted.csv")),
    ],
)
def test_what_a_market_names(text, name):
    assert parse_market(text) == name


def test_only_the_symbols_of_users_profiles_are_added_and_busy(tmp_path):
    files = [f"fitted:{profile_file(tmp_path, name, symbol=name)}" for name in ("ONE", "TWO")]
    lab = Lab(*files, start=START, listings=load_settings().listings()).run_for(2)
    assert {event.symbol for event in lab.of(Added)} == {"ONE", "TWO"}
    lab.order("IBM", "buy", 100, lab.engine.nbbo("IBM")[0])
    assert sum(event.symbol == "IBM" for event in lab.run_for(1).of(Added)) > 100


def test_a_profiles_price_beats_the_shipped_labs_but_not_the_users(tmp_path):
    profile_file(tmp_path, symbol="AAPL")
    (config := tmp_path / "lab.toml").write_text('market = "fitted:mine.toml:calm"')
    settings = load_settings(config)
    assert market_names(settings) == ("fitted:mine.toml:calm",)
    assert start_afresh(settings).engine.symbol("AAPL").previous_close == shipped("wide").price
    config.write_text('market = "fitted:mine.toml"\nsymbols = [{symbol = "AAPL", previous_close = "100"}]')
    assert start_afresh(load_settings(config)).engine.symbol("AAPL").previous_close == 1_000_000


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "format = 2", "format: must be 1"),
        ("spell_seconds", "spel_seconds", "unknown key 'spel_seconds'; the nearest valid one is 'spell_seconds'"),
        ("lasting_percent = 20", "lasting_percent = nan", "impact.lasting_percent: must be a finite number"),
        ("activity = [", "activity = [1, ", "day.activity: .* at most 13"),
        ("from_ticks = 0", "from_ticks = 9", "book.zones: from_ticks must rise"),
        ("resting = ", "resting = 999", "book.resting: must be less than or equal to 20000"),
        ("[book]\ngaps_ms = [", "[book]\ngaps_ms = [[0, 1e12],", "book.gaps_ms: the mean gap must be at least"),
        ("[day]", "[day", "is not valid TOML"),
    ],
)
def test_a_bad_profile(tmp_path, old, new, message):
    with pytest.raises(BadInput, match=f"mine.toml .*{message}"):
        Lab(f"fitted:{profile_file(tmp_path, old=old, new=new)}", start=START)


@pytest.mark.parametrize(
    ("specs", "message"),
    [
        (["fitted:widee"], "no such file. The shipped profiles are wide, tight, thin, and the conditions normal"),
        (["fitted", "fitted:{}"], "cannot be combined"),
        (["fitted:{}", "{}"], "cannot be combined"),
        (["fitted:{}", "fitted:{}"], "MINE has a profile already"),
        (["fitted:{}:calm", "fitted:{}:halt"], "one condition holds for all symbols"),
    ],
)
def test_a_bad_fitted_market(tmp_path, specs, message):
    with pytest.raises(BadInput, match=message):
        Lab(*(spec.format(profile_file(tmp_path)) for spec in specs), start=START)


def test_draws_keep_a_tables_weights_and_mean():
    draws, evenly = Draws([(10, 3), (50, 0), (100, 1)]), [(step + 0.5) / 400 for step in range(400)]
    assert sorted(map(draws.exact, evenly)) == [10] * 300 + [100] * 100
    assert sum(map(draws.about, evenly)) / 400 == pytest.approx(32.5)
    assert [draws.about(0), draws.about(0.99999)] == pytest.approx([20 / 3, 400 / 3], rel=1e-3)
