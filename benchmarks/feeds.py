"""What the outward feeds cost the exchange's own process, beside the engine with no feed."""

import asyncio
import contextlib
import gc
import socket
import statistics
import time
from datetime import date

import uvloop

from config.feed import MqttSettings, PitchSettings
from config.rules import load_rules
from marketdata.feed.mqtt import MqttFeed
from marketdata.pitch.server import PitchFeed
from matching.calendar import at
from matching.commands import BACKGROUND, NewOrder
from matching.core import Core
from matching.engine import Engine
from matching.instructions import Side
from matching.setup import Listing, Setup

HOST = "127.0.0.1"
ROUNDS, ORDERS, BURST = 5, 20_000, 40
DEEP, WIDE = 300_000, 10_000


def open_core(symbols: int) -> Core:
    listings = tuple(Listing(f"S{number}") for number in range(symbols))
    return Core(Engine(Setup(rules=load_rules("EDGX"), start=at(date(2026, 3, 2), 10), listings=listings)), speed=1)


@contextlib.asynccontextmanager
async def feeding(core: Core, kind: str):
    with socket.socket(type=socket.SOCK_DGRAM) as sink:
        sink.bind((HOST, 0))
        if kind == "MQTT":
            feed = MqttFeed(core, MqttSettings(), host=HOST, port=0, url=None)
        else:
            feed = PitchFeed(core, PitchSettings(), host=HOST, udp=f"{HOST}:{sink.getsockname()[1]}")
        await feed.start()
        try:
            yield
        finally:
            await feed.stop()


async def trade(kind: str | None) -> tuple[float, int]:
    """The CPU seconds that the orders took, half of them trading, and the feed events that they made."""
    core = open_core(12)
    async with feeding(core, kind) if kind else contextlib.nullcontext():
        gc.collect()
        start = time.process_time()
        for number in range(ORDERS):
            side = Side.SELL if number % 2 else Side.BUY
            core.submit(NewOrder(BACKGROUND, f"{number}", f"S{number // 2 % 12}", side, 100, 100_000))
            if number % BURST == BURST - 1:
                await asyncio.sleep(0)
        await asyncio.sleep(0.02)
        return time.process_time() - start, sum(core.engine.symbol(symbol).seq for symbol in core.engine.symbols())


async def longest_pause(symbols: int, orders: int) -> tuple[float, float]:
    """Seconds: the loop's longest pause while the snapshots go out, and reading them all at once instead."""
    core = open_core(symbols)
    for number in range(orders):
        core.execute(
            NewOrder(BACKGROUND, f"{number}", f"S{number % symbols}", Side.BUY, 100, 10_000 + number % 900 * 100)
        )
    gc.freeze()
    start = time.perf_counter()
    for symbol in core.engine.symbols():
        core.engine.displayed(symbol)
    at_once, longest = time.perf_counter() - start, 0.0

    async def watch_the_loop() -> None:
        nonlocal longest
        while True:
            before = time.thread_time()
            await asyncio.sleep(0.001)
            longest = max(longest, time.thread_time() - before)

    watching = asyncio.create_task(watch_the_loop())
    async with feeding(core, "MQTT"):
        await asyncio.sleep(3)
        watching.cancel()
    return longest, at_once


async def measure() -> None:
    runs: dict[str | None, list[float]] = {None: [], "MQTT": [], "PITCH": []}
    for _ in range(ROUNDS):
        for kind, costs in runs.items():
            seconds, events = await trade(kind)
            costs.append(seconds / events * 1e6)
    bare = statistics.median(runs.pop(None))
    for kind, costs in runs.items():
        cost = statistics.median(costs)
        print(f"{kind} feed: {cost - bare:.1f} µs an event; {cost / bare:.2f} times the engine alone")
    for name, shape in {f"{DEEP:,} orders": (1, DEEP), f"{WIDE:,} symbols": (WIDE, 2 * WIDE)}.items():
        longest, at_once = await longest_pause(*shape)
        print(f"Snapshots of {name}: longest pause {longest * 1e3:.1f} ms; {longest / at_once:.2f} of one whole read")


def main() -> None:
    uvloop.run(measure())


if __name__ == "__main__":
    main()
