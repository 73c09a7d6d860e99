"""The FIX benchmark is fair only while the responder does as much talking as the exchange."""

from benchmarks.fix import Setup, run, serving


def test_the_responder_sends_as_many_reports_as_the_exchange():
    counts = []
    for server in ("responder", "exchange"):
        with serving(server) as ports:
            result = run(Setup(server, rate=1_000, sessions=2), ports, seconds=0.2)
        counts.append((result.answered, result.reports, result.fills))
    assert counts == [(200, 380, 180)] * 2
