import pytest

from config.errors import BadInput
from marketdata.sources import Market
from tests.support.markets import Lab

START = "2026-03-02T10:00"


def test_in_the_manual_market_nothing_happens():
    assert Lab("manual", start=START).market == Market()


def test_only_the_synthetic_market_computes_bands_unless_asked(tmp_path):
    path = tmp_path / "ONE_2026-03-02.csv"
    path.write_text("34201,1,1,100,100000,1\n")
    labs = Lab("synthetic", start=START), Lab(path), Lab(path, computed_bands=True)
    assert [(lab.market.computed_bands, lab.market.always_open) for lab in labs] == [
        (True, True),
        (False, False),
        (True, False),
    ]


@pytest.mark.parametrize(
    ("specs", "message"),
    [
        (["synthetic:stormy"], "conditions are normal, calm, volatile, illiquid, halt, limit-down"),
        (["synthetc"], "no such file; the other markets are synthetic, fitted and manual"),
        (["synthetic", __file__], "cannot be combined"),
        (["."], "this is a folder"),
        (["manual:x"], "no such file"),
        ([__file__, __file__], "given twice"),
    ],
)
def test_bad_markets(specs, message):
    with pytest.raises(BadInput, match=message):
        Lab(*specs, start=START)
