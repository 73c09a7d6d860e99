import re
from pathlib import Path

import pytest

from config.errors import BadInput
from config.loading import load_settings
from config.settings import Settings
from matching.calendar import format_time
from matching.prices import ONE_DOLLAR
from matching.venues import tape_of
from sandbook.cli.options import CERTIFY_OPTIONS, OPTIONS


@pytest.fixture
def load(tmp_path):
    def load(text="", flags=None, encoding="utf-8", **environment):
        path = tmp_path / "lab.toml"
        path.write_bytes(text.encode(encoding))
        return load_settings(path, flags, environment)

    return load


def test_the_lab_has_a_dozen_symbols_on_all_tapes_and_four_sessions():
    lab = load_settings()
    listings = lab.listings()
    assert len(listings) == 12
    assert {tape_of(listing.exchange) for listing in listings} == {"A", "B", "C"}
    assert sum(listing.previous_close < ONE_DOLLAR for listing in listings) == 1
    assert [(session.comp_id, session.retail_member) for session in lab.sessions] == [
        ("BROKER1", False),
        ("BROKER2", False),
        ("RETAIL1", True),
        ("STOCK1", False),
    ]


def spoken(settings):
    return {each.comp_id: (each.fix_version, each.standard_tags) for each in settings.sessions}


def test_sessions_are_added_by_flag_variable_or_key(load):
    added = spoken(load(flags={"session": ["A", "B:4.4", "C:5.0", "D:standard", "E:4.2:standard"]}))
    assert [added[name] for name in ("STOCK1", *"ABCDE")] == [
        ("4.2", True),
        ("4.2", False),
        ("4.4", True),
        ("5.0", True),
        ("4.2", True),
        ("4.2", True),
    ]
    assert spoken(load(SANDBOOK_SESSION="A, B:4.4")) == spoken(load('session = ["A", "B:4.4"]'))
    assert spoken(load('session = "B:4.4"'))["B"] == ("4.4", True)


def test_a_session_of_the_config_keeps_what_the_flag_does_not_name(load):
    text = '[[sessions]]\ncomp_id = "A"\nmpid = "ABCD"\nfix_version = 4.4\nstandard_tags = false'
    for flag, version in (("A", "4.4"), ("A:5.0", "5.0")):
        (session,) = load(text, {"session": [flag]}).sessions
        assert (session.mpid, session.fix_version, session.standard_tags) == ("ABCD", version, False)


@pytest.mark.parametrize(
    ("text", "flag", "cause"),
    [
        ("", ["A:4.3"], "--session: 'A:4.3' is not COMP_ID[:VERSION][:standard], with a version of 4.2, 4.4, 5.0"),
        ("", ["../A"], "--session: '../A' is not a CompID"),
        ("", ["A", "A:4.4"], "--session: A is given 2 times"),
        ("", ["broker1"], "BROKER1 is given 2 times"),
        ('[[session]]\ncomp_id = "A"', None, "a table is written [[sessions]]"),
        ('[[sessions]]\ncomp_id = "A"\nstrict = true', ["A:4.4"], "A is strict, so it cannot speak FIX 4.4"),
        ('[[sessions]]\ncomp_id = "A"\nfix_version = "4.3"', None, "fix_version: must be '4.2', '4.4' or '5.0'"),
    ],
)
def test_a_bad_session_is_refused_with_its_cause(load, text, flag, cause):
    with pytest.raises(BadInput, match=re.escape(cause)):
        load(text, flag and {"session": flag})


def test_a_flag_beats_the_variable_which_beats_the_file(load):
    text = "seed = 1\nspeed = 1\nfix_port = 1"
    settings = load(text, {"seed": "3"}, SANDBOOK_SEED="2", SANDBOOK_SPEED="2", SANDBOOK_FIX_PORT="")
    assert (settings.seed, settings.speed, settings.fix_port) == (3, 2, 1)


def test_every_plain_key_is_a_flag():
    tables = {"sessions", "api", "assumptions", "fix", "journal", "mqtt", "pitch", "recorded", "synthetic"}
    tables |= {"outcomes"}
    assert {option.name for option in OPTIONS + CERTIFY_OPTIONS} - {"config"} == Settings.model_fields.keys() - tables


def test_variables_reach_lists_and_tables(load):
    settings = load(
        "[journal]\nsnapshot_every = 77",
        SANDBOOK_WITHOUT="retail-priority, qdp-removes",
        SANDBOOK_JOURNAL_FSYNC="true",
        SANDBOOK_SYMBOLS="list.csv",
    )
    assert settings.without == ("retail-priority", "qdp-removes")
    assert (settings.journal.fsync, settings.journal.snapshot_every) == (True, 77)
    assert settings.symbols == Path("list.csv")


def test_symbols_replace_the_labs_and_leave_its_sessions(load):
    settings = load('[[symbols]]\nsymbol = "xyz"\nprevious_close = "10.10"')
    assert [(listing.symbol, listing.previous_close) for listing in settings.listings()] == [("XYZ", 101_000)]
    assert len(settings.sessions) == 4


def test_paths_in_a_file_start_from_its_folder_and_flags_do_not(load, tmp_path):
    text = 'market = ["manual", "q.csv"]\nsymbols = "s.csv"\n[api]\ntoken_file = "t"'
    settings = load(text, {"data_dir": "here"})
    assert settings.market == ("manual", str(tmp_path / "q.csv"))
    assert (settings.symbols, settings.api.token_file) == (tmp_path / "s.csv", tmp_path / "t")
    assert settings.data_dir == Path("here")


@pytest.mark.parametrize("market", ["synthetic:volatile", "Manual"])
def test_a_built_in_market_in_a_file_is_not_taken_for_a_path(load, market):
    assert load(f'market = "{market}"').market == (market,)


def test_a_path_in_a_file_may_start_from_the_home_directory(load, monkeypatch):
    monkeypatch.setenv("HOME", "/home/ann")
    settings = load('data_dir = "~/lab"\nmarket = "~/q.csv"')
    assert (settings.data_dir, settings.market) == (Path("/home/ann/lab"), ("/home/ann/q.csv",))


def test_a_data_directory_overrides_ephemeral_from_a_weaker_source(load):
    assert load("ephemeral = true").ephemeral
    assert not load("ephemeral = true", {"data_dir": "kept"}).ephemeral


@pytest.mark.parametrize("start", ["2026-03-02T10:00:00", '"2026-03-02 10:00"', '"2026-03-02T15:00:00Z"'])
def test_a_start_is_us_eastern_unless_it_says_otherwise(load, start):
    assert format_time(load(f"start = {start}").start) == "2026-03-02T10:00:00.000000-05:00"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_is_read_however_it_was_saved(load, encoding):
    settings = load('[[sessions]]\r\ncomp_id = "A"\r\nfirm = "Société"\r\n', encoding=encoding)
    assert settings.sessions[0].firm == "Société"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("fix-port = 1", "lab.toml: unknown key 'fix-port'; the nearest valid one is 'fix_port'"),
        ('[[sessions]]\ncompid = "A"', "sessions[1]: unknown key 'compid'; the nearest valid one is 'comp_id'"),
        (
            '[[symbols]]\nsymbol = "A"\nclose = 1',
            "symbols[1]: unknown key 'close'; the nearest valid one is 'previous_close'",
        ),
        ("[journal]\nfsinc = true", "journal: unknown key 'fsinc'; the nearest valid one is 'fsync'"),
        ('[[sessions]]\nfirm = "A"', "sessions[1].comp_id: is required"),
        ('[sessions]\ncomp_id = "A"', "sessions: expected a list"),
        ('sessions = [{comp_id = "A"}, {comp_id = "a"}]', "sessions: A is given 2 times"),
        ('symbols = [{symbol = "A"}, {symbol = "A"}]', "symbols: A is given 2 times"),
        ("speed = nan", "speed: must be"),
        ("start = 2026-03-02", "start: expected a date and time"),
        ("start = 9999-03-02T10:00:00", "start: the year must be from 1990 to 2199"),
        ('without = "edga-maker-taker"', "amends EDGA's rules, not EDGX's"),
        ('host = "0.0.0.0"', "the control API needs a token"),
        ("seed = ", "is not valid TOML: Invalid value (at line 1"),
        ("seed = 1\nspeed =\N{NO-BREAK SPACE}1", "(at line 2, column 8); retype the no-break space there"),
        ("venue = “edga”", "retype the left double quotation mark there"),
        ("```toml\nseed = 1\n```", "remove the ``` lines"),
        ("seed = " + "[" * 5_000, "nested too deeply"),
    ],
    ids=lambda value: value[:30],
)
def test_a_bad_file_is_refused_with_the_key_and_the_cause(load, text, message):
    with pytest.raises(BadInput, match=re.escape(message)):
        load(text)


def test_a_bad_value_names_the_flag_or_variable_that_gave_it(load):
    with pytest.raises(BadInput, match=r"^--fix-port: must be less than or equal to 65535$"):
        load(flags={"fix_port": "70000"})
    with pytest.raises(BadInput, match=r"^SANDBOOK_VENUE: must be 'edgx' or 'edga'$"):
        load(SANDBOOK_VENUE="nyse")


def test_secrets_are_in_no_message_and_no_repr(load):
    with pytest.raises(BadInput, match="16 to 256") as refusal:
        load('[api]\ntoken = "sesame"')
    settings = load('mqtt_url = "mqtt://me:sesame@broker"\n[api]\ntoken = "sesame-sesame-sesame"')
    assert "sesame" not in str(refusal.value) + repr(settings)
