"""The FIX benchmark is fair only while its load makes the reports that it says, and its subscriber hears of them."""

from benchmarks.fix import Setup, run, serving


def test_the_load_trades_half_of_its_orders_beside_a_subscriber():
    with serving("exchange") as ports:
        result = run(Setup("exchange", rate=1_000, sessions=2, watcher="top"), ports, seconds=0.2)
    assert (result.answered, result.reports, result.fills) == (200, 380, 180)
