from functools import partial

import pytest

from tests.support.market import Market


@pytest.fixture(params=["buy", "sell"])
def market(request):
    """Makes a `Market`. Each test that uses it runs on both sides of the book."""
    return partial(Market, mirrored=request.param == "sell")


@pytest.fixture
def edgx(market):
    return market("EDGX")


@pytest.fixture
def edga(market):
    return market("EDGA")


@pytest.fixture(params=["EDGX", "EDGA"])
def venue(request, market):
    """Each venue in turn, for the rules that they share."""
    return market(request.param)
