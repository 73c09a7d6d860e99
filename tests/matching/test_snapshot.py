import msgspec
import pytest

from matching.engine import Engine
from matching.snapshot import Snapshot
from tests.support.market import SYMBOL, Market
from tests.support.random_flow import random_runs, step


def restored(engine):
    return Engine.restore(msgspec.msgpack.decode(msgspec.msgpack.encode(engine.snapshot()), type=Snapshot))


@pytest.mark.parametrize("venue", ["EDGX", "EDGA"])
@random_runs(10)
def test_an_engine_restored_at_any_moment_goes_on_exactly_as_the_original(venue, seeds):
    computed = {"computed_bands": True, "computed_short_sale_restriction": True}
    original, interrupted = Market(venue, rules=computed), Market(venue, rules=computed)
    for count, seed in enumerate(seeds):
        expected, actual = (step(market, seed, whole_day=True, short_sales=True) for market in (original, interrupted))
        assert actual.events == expected.events
        if count % 5 == 0:
            interrupted.engine = restored(interrupted.engine)
            assert interrupted.engine.depth(SYMBOL) == original.engine.depth(SYMBOL)
    for order_id in original.ids.values():
        assert interrupted.engine.history(order_id) == original.engine.history(order_id)
