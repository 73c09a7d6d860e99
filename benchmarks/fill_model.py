"""What quotes and trades lose: the same orders in LOBSTER's AAPL hour, and in that hour cut down to its best prices."""

import csv
import gzip
import logging
import tempfile
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from benchmarks.recorded import SAMPLE
from config.market import RecordedSettings, SyntheticSettings
from config.rules import load_rules
from marketdata.sources import open_market
from matching.calendar import HOUR, SECOND, Time
from matching.commands import CancelOrder, NewOrder
from matching.core import Core
from matching.engine import Engine
from matching.events import Event, Filled
from matching.instructions import Handling, Instructions, Side
from matching.prices import ONE_CENT, Price, format_price
from matching.setup import Port, Setup

SIZE = 100
EVERY = 10 * SECOND  # an order on each side, which is cancelled when the next one comes
PLACES = {"at the best price": 0, "a cent better": 1, "five cents behind": -5}


class Order(NamedTuple):
    time: Time
    side: Side
    price: Price


def reduce_to_tape(messages: Path, folder: Path, venue: str) -> list[Path]:
    """A quote for each change of the best prices or their sizes, and a trade for each execution. It uses no reader."""
    paths = [folder / f"AAPL_2012-06-21_{venue}_{kind}.csv" for kind in ("quotes", "trades")]
    quotes, trades = ["time,symbol,venue,bid,bid_size,ask,ask_size"], ["time,symbol,venue,price,size"]
    levels: dict[str, Counter[int]] = {"1": Counter(), "-1": Counter()}
    known, last = set(), ""
    with gzip.open(messages, "rt") as rows:
        for time, kind, name, qty, price, side in csv.reader(rows):
            seconds, _, fraction = time.partition(".")
            minutes, second = divmod(int(seconds), 60)
            head = f"{minutes // 60}:{minutes % 60:02}:{second:02}.{fraction[:9] or 0},AAPL,{venue}"
            if kind in "45":
                trades.append(f"{head},{format_price(int(price))},{qty}")
            if kind == "1":
                known.add(name)
            if kind in "1234" and name in known:
                levels[side][int(price)] += int(qty) if kind == "1" else -int(qty)
                if not levels[side][int(price)]:
                    del levels[side][int(price)]
            best = (max(levels["1"], default=0), levels["1"]), (min(levels["-1"], default=0), levels["-1"])
            quote = ",".join(f"{format_price(price)},{level[price]}" for price, level in best)
            if quote != last:
                quotes.append(f"{head},{(last := quote)}")
    for path, lines in zip(paths, (quotes, trades), strict=True):
        path.write_text("\n".join(lines))
    return paths


def start(paths: Sequence[Path]) -> Core:
    market = open_market(
        [str(path) for path in paths],
        venue="EDGX",
        start=None,
        synthetic=SyntheticSettings(),
        recorded=RecordedSettings(),
    )
    setup = Setup(rules=load_rules("EDGX"), start=market.first_time, listings=market.listings, ports=(Port("A", "A"),))
    core = Core(Engine(setup))
    core.add_source(market.sources[0])
    return core


def plan(messages: Path, seconds: int) -> dict[str, list[Order]]:
    """The orders for each place, priced from the order file with none of them in it."""
    core, orders = start([messages]), {place: [] for place in PLACES}
    for time in range(core.engine.now + EVERY, core.engine.now + seconds * SECOND - EVERY, EVERY):
        core.step(time)
        best = core.engine.symbol("AAPL").best
        for place, cents in PLACES.items():
            bid, ask = best.bid + cents * ONE_CENT, best.ask - cents * ONE_CENT
            orders[place] += [Order(time, Side.BUY, bid), Order(time, Side.SELL, ask)] if bid < ask else []
    return orders


def fills(paths: Sequence[Path], orders: list[Order]) -> list[int]:
    """The shares that each order gets."""
    core, filled = start(paths), [0] * len(orders)

    def count(events: Sequence[Event]) -> None:
        for event in events:
            if isinstance(event, Filled):
                filled[int(event.order.cl_ord_id)] += event.qty

    core.subscribers.append(count)
    cancels = [(order.time + EVERY, 0, CancelOrder("A", "x", str(n))) for n, order in enumerate(orders)]
    terms = Instructions(handling=Handling.BOOK_ONLY)
    entries = [(o.time, 1, NewOrder("A", str(n), "AAPL", o.side, SIZE, o.price, terms)) for n, o in enumerate(orders)]
    for time, _, command in sorted(cancels + entries, key=lambda step: step[:2]):
        core.step(time)
        core.execute(command)
    return filled


def percent(filled: list[int]) -> float:
    return 100 * sum(filled) / (SIZE * len(filled))


def main() -> None:
    if not SAMPLE.exists():
        print(f"skipped: LOBSTER's sample is not at {SAMPLE}")
        return
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as folder:
        here, away = (reduce_to_tape(SAMPLE, Path(folder), venue) for venue in ("EDGX", "NASDAQ"))
        kinds = {"quotes and trades here": here, "quotes alone": here[:1], "quotes and trades away": away}
        for place, orders in plan(SAMPLE, HOUR // SECOND).items():
            truth = fills([SAMPLE], orders)
            print(f"{len(orders)} orders {place}: the order file fills {percent(truth):.1f}% of their shares")
            for kind, paths in kinds.items():
                filled = fills(paths, orders)
                more, fewer = (
                    sum(a > b for a, b in zip(*pair, strict=True)) for pair in ((filled, truth), (truth, filled))
                )
                print(f"  {kind:<24}{percent(filled):5.1f}%   {more} orders get more, and {fewer} fewer")


if __name__ == "__main__":
    main()
