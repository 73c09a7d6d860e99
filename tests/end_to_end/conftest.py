import pytest

from tests.support.served import STILL, Served


@pytest.fixture(scope="package")
def still_lab(tmp_path_factory):
    with Served(tmp_path_factory.mktemp("lab"), "", *STILL) as served:
        yield served


@pytest.fixture
def lab(still_lab):
    """The shipped lab's symbols and sessions, emptied, with IBM quoted at 249.90 to 250.10."""
    still_lab.call("POST", "/reset", {})
    quote = {"venue": "NYSE", "bid": "249.90", "bid_size": 500, "ask": "250.10", "ask_size": 500}
    still_lab.call("PUT", "/symbols/IBM/quote", quote)
    return still_lab
