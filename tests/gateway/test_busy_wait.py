import asyncio

import pytest

from gateway import busy_wait


@pytest.mark.parametrize(
    ("microseconds", "cores", "gap", "spins"),
    [(2_000, 2, 0.001, True), (2_000, 2, 0.003, False), (0, 2, 0, False), (2_000, 1, 0.001, False)],
)
async def test_the_loop_stays_awake_only_after_two_requests_close_together(
    monkeypatch, microseconds, cores, gap, spins
):
    now, yields = [100.0], []
    monkeypatch.setattr(busy_wait, "monotonic", lambda: now[0])
    monkeypatch.setattr(busy_wait.os, "sched_getaffinity", lambda _: set(range(cores)), raising=False)
    monkeypatch.setattr(busy_wait.os, "sched_yield", lambda: yields.append(now[0]))
    wait = busy_wait.BusyWait(microseconds)
    wait.served()
    now[0] += gap
    wait.served()
    for _ in range(10):
        await asyncio.sleep(0)
        now[0] += 0.0006
    assert len(yields) == (4 if spins else 0)
