"""Random commands of every type, for an exchange with several symbols. One seed gives the set-up and the rest."""

from datetime import timedelta
from random import Random
from typing import NamedTuple

from msgspec import structs

from matching import commands as c
from matching import instructions as i
from matching.calendar import HOUR, MILLISECOND, MINUTE, SECOND
from matching.events import Filled
from matching.rulebook import AMENDMENTS
from matching.setup import Assumptions, Listing, Port, Setup
from matching.state.recorded import AS_RECORDED
from tests.support.market import instructions, moment, rules_for
from tests.support.random_flow import VENUES, limit_terms, pegged_terms, routing_terms


class Range(NamedTuple):
    prices: tuple  # ascending
    tick: int = 100
    round_lot: int = 100


def around(middle, step):
    return tuple(range(middle - 6 * step, middle + 7 * step, step))


RANGES = {
    "TEN": Range(around(100_000, 100)),
    "NARROW": Range((99_800, 99_900, 100_000, 100_100, 100_200, 100_300)),
    "PENNY": Range(around(5_000, 1)),
    "DOLLAR": Range((9_900, 9_950, 9_996, 9_997, 9_998, 9_999, *range(10_000, 10_700, 100))),
    "HUNDREDS": Range(around(4_375_000, 300), round_lot=40),
    "HALF": Range(around(250_000, 50), tick=50),
    "NICKEL": Range(around(30_000, 500), tick=500, round_lot=10),
    "LOWEST": Range((1, 2, 3, 4, 5, 100)),
    "HIGHEST": Range((*range(9_999_999_400, 10**10, 100), 9_999_999_999), round_lot=1),
    "APART": Range((1, 10_000, 89_000, 99_500, 100_000, 100_500, 112_000, 5_000_000)),
}
DAY = "2026-11-02"  # every instruction has had its first day
STARTS = ("03:59:50", "07:59:50", "09:29:58", *["10:00"] * 5, "15:34:50", "15:54:50", "19:59")
OTHER_DAYS = ("2026-11-27T12:54", "2026-04-09T19:59")  # a half day, and the eve of Retail Price Improvement
SESSIONS = ("A", "B", "C")
PORT_SWITCHES = (
    *("true_min_qty", "decrement_override", "cancel_on_reject", "cancel_on_halt"),
    *("restate_pegs", "restate_refills", "restate_state"),
)
MODIFIERS = ("route", "session", "short", "party", "minimum", "iso", "follow", "rpi")
WAITS = {0: 70, MILLISECOND: 20, 3 * MILLISECOND: 4, SECOND: 4, 16 * SECOND: 1.5, 6 * MINUTE: 0.4, 5 * HOUR: 0.1}


class RandomCommands:
    """Each run leaves out some kinds of command and order, and leans on others, so that rare pairs of them meet."""

    def __init__(self, seed, venue=None, symbols=None):
        self.rng = rng = Random(seed)
        self.venue = venue or rng.choice(("EDGX", "EDGA"))
        symbols = symbols or rng.sample(list(RANGES), rng.choice((1, 2, 2, 3)))
        is_calm = rng.random() < 0.4  # nothing clears the book, so that its orders grow tangled
        self.setup = Setup(
            rules=self.rules(),
            start=moment(
                f"{DAY}T10:00" if is_calm else rng.choice([*(f"{DAY}T{time}" for time in STARTS), *OTHER_DAYS])
            ),
            seed=rng.randrange(100),
            listings=tuple(map(self.listing, symbols)),
            ports=tuple(map(self.port, SESSIONS)),
        )
        usual = {self.order: 50, self.quote: 14, self.cancel: 6, self.replace: 7}
        optional = {
            self.background_order: 8,
            self.recorded: 4,
            self.recorded_row: 14,
            self.away_trade: 4,
            self.tick: 3,
            self.regulation: 3,
            self.halting: 2,
            self.operator: 2,
            self.mass_cancel: 0.5,
            self.configure: 1,
            self.reset: 0.2,
            self.refusable: 1,
            self.passed_on: 1,
        }
        factors = (0, 0, 0, 0.3) if is_calm else (0, 1, 1, 2)
        self.weights = usual | {make: weight * rng.choice(factors) for make, weight in optional.items()}
        self.waits = {wait: weight for wait, weight in WAITS.items() if wait < HOUR or not is_calm}
        self.odds = {name: rng.choice((0, 0.1, 0.5)) for name in MODIFIERS}
        self.styles = [rng.getrandbits(32) for _ in range(rng.choice((4, 8, 16, 200)))]
        self.exec_ids, self.count = [0], 0

    def next(self, engine):
        """A time and a command."""
        rng, self.engine = self.rng, engine
        self.count += 1
        listed = engine.symbols()
        self.symbol = rng.choice((listed[0], rng.choice(listed)))
        self.range = RANGES[self.symbol]
        (wait,) = rng.choices(list(self.waits), self.waits.values())
        (make,) = rng.choices(list(self.weights), self.weights.values())
        if engine.phase in ("closed", "order_entry") and rng.random() < 0.2:
            wait = max(0, engine.next_timer() - engine.now)
        elif engine.status(self.symbol) == "halted" and rng.random() < 0.1:
            make = self.reopening
        return engine.now + wait, make()

    def observe(self, events):
        self.exec_ids += [event.exec_id for event in events if isinstance(event, Filled)]

    # The set-up

    def rules(self):
        rng = self.rng
        without = tuple(name for name, (venue, _) in AMENDMENTS.items() if venue == self.venue and rng.random() < 0.25)
        return structs.replace(
            rules_for(self.venue, without),
            assumptions=Assumptions(
                qdp_period=rng.choice((2 * MILLISECOND, SECOND)), route_latency=rng.choice((0, *[MILLISECOND] * 3))
            ),
            computed_bands=rng.random() < 0.3,
            computed_short_sale_restriction=rng.random() < 0.5,
        )

    def listing(self, symbol):
        rng, (prices, tick, round_lot) = self.rng, RANGES[symbol]
        return Listing(
            symbol, rng.choice(VENUES), rng.choice(prices), round_lot, tick, rng.randint(1, 2), rng.random() < 0.2
        )

    def port(self, session):
        """A and B are of one firm."""
        switches = {name: self.rng.random() < 0.25 for name in PORT_SWITCHES}
        return Port(session, "OTHER" if session == "C" else "FIRM", session * 4, retail_member=True, **switches)

    # Values

    def price(self, side=0):
        """A buy leans low and a sell high, so that a book builds up."""
        prices = self.range.prices
        cut = len(prices) // 5
        return self.rng.choice(prices[: -cut if side > 0 else None][cut if side < 0 else 0 :])

    def qty(self):
        return max(1, self.rng.choice((30, 100, 100, 200, 250, 600)) * self.range.round_lot // 100)

    def maybe(self, value, odds=0.7):
        return value if self.rng.random() < odds else None

    def one(self, kind):
        return self.rng.choice(list(kind))

    def name(self):
        """Now and then one that may be in use."""
        return f"N{self.count if self.rng.random() < 0.98 else self.rng.randint(0, self.count)}"

    def target(self, sessions=SESSIONS):
        """The session, ClOrdID and id of an order: a live one, if a few tries find it."""
        for _ in range(40):
            session, name = self.one(sessions), f"N{self.rng.randint(0, self.count)}"
            if order := self.engine.live_order(session, name):
                self.symbol, self.range = order.order.symbol, RANGES[order.order.symbol]
                return session, name, order.order_id
        return session, name, 0

    # Orders

    def order(self, session=None):
        rng, side = self.rng, self.one(i.Side)
        given = self.any_instructions() if rng.random() < 0.15 else self.likely_instructions(side)
        priced = rng.random() < (0.4 if given.peg else 0.1 if given.type in ("market", "stop") else 0.99)
        session = self.one(SESSIONS) if session is None else session
        price = self.price(side) if priced else None
        if price and given.retail is i.Retail.RPI:
            price += 10 * rng.randrange(10)
        return c.NewOrder(session, self.name(), self.symbol, side, self.qty(), price, given, self.count)

    def likely_instructions(self, side):
        rng, style = self.rng, Random(self.one(self.styles))
        if (roll := style.random()) < 0.5:
            given = limit_terms(style)
        elif roll < 0.9:
            given = pegged_terms(style, side is i.Side.BUY) | {"type": "pegged"}
        else:
            given = {"type": style.choice(("market", "stop", "stop_limit"))}
            given["stop_price"] = None if given["type"] == "market" else self.price()
        # The terms are in cents and lots of 100, which stand for this symbol's steps and round lots.
        step = 1 if self.range.prices[-2] < 10_000 else self.range.tick
        given |= {key: round(float(given[key]) * 100) * step for key in given.keys() & {"discretion", "peg_offset"}}
        sizes = given.keys() & {"max_floor", "display_range", "min_qty"}
        given |= {key: given[key] * self.range.round_lot // 100 for key in sizes}

        chosen = {name for name, odds in self.odds.items() if rng.random() < odds}
        if "route" in chosen and "peg" not in given:
            given |= routing_terms(rng)
        elif "minimum" in chosen and not given.get("displayed", "peg" not in given) and "max_floor" not in given:
            given |= {"min_qty": self.qty(), "displayed": False}
        if "session" in chosen:
            given.setdefault("time_in_force", rng.choice(("rho", "gtx", "pre", "ptx", "rtx")))
        if "short" in chosen and side is i.Side.SELL:
            given["short"] = "short"
        if "party" in chosen:
            given["self_trade"] = {"action": self.one(i.SelfTradeAction), "level": self.one(i.SelfTradeLevel)}
        if "iso" in chosen and not given.keys() & {"peg", "strategy"}:
            given["iso"] = rng.random() < 0.5
        if "follow" in chosen and given.get("displayed") is False:
            given["repricing"] = "hidden_multiple"
        if "rpi" in chosen and self.venue == "EDGX":
            given = self.price_improvement(side, given)
        elif rng.random() < 0.15:
            given["retail"] = "priority" if self.venue == "EDGX" else "retail"
        return instructions(**{"handling": "book_only"} | given)

    def price_improvement(self, side, given):
        """An RPI order, or a retail order that may take one."""
        if self.rng.random() < 0.5:
            return given | {"retail": self.one(("retail", "priority", "improvement_only"))}
        primary = {"type": "pegged", "peg": "primary", "peg_offset": side * self.one((0, 10, 30, 150))}
        terms = self.one(({}, {}, {"handling": "post_only"}, primary, {"type": "pegged", "peg": "midpoint"}))
        return {key: given[key] for key in given.keys() & {"short", "self_trade"}} | terms | {"retail": "rpi"}

    def any_instructions(self):
        """Whether or not they go together."""
        one, price, rng = self.one, self.price, self.rng
        groups = [
            {"type": i.OrderType.PEGGED, "peg": one(i.Peg)},
            {"type": i.OrderType.PEGGED, "peg": one(i.Peg), "peg_offset": one((-10_000, -100, -1, 1, 100, 10**9))},
            {"type": i.OrderType.MARKET},
            {"type": one((i.OrderType.STOP, i.OrderType.STOP_LIMIT)), "stop_price": price()},
            {"time_in_force": one(i.TimeInForce)},
            {"time_in_force": i.TimeInForce.GTD, "expire_time": self.engine.now + one((1, MILLISECOND, MINUTE))},
            {"short": one(i.ShortSale)},
            {"iso": True},
            {"displayed": rng.random() < 0.3},
            {"repricing": one(i.Repricing)},
            {"handling": one(i.Handling)},
            {"handling": one(i.Handling)},
            {"max_floor": one((1, 50, 100, 200)), "display_range": one((0, 0, self.range.round_lot))},
            {"min_qty": one((1, 150, 10_000))},
            {"discretion": one((1, 100, 500, 999_900))},
            {"strategy": one(("ROOC", "ROOC", "SWPA", "SWPB", "RMPT", "ROUZ", "ROUC"))},
            {"strategy": "DIRC", "destinations": (one(VENUES), "DARK")},
            {"handling": i.Handling.POST_TO_AWAY, "destinations": (one(VENUES),)},
            {"time_in_force": i.TimeInForce.IOC, "no_last_sweep": True},
            {"self_trade": i.SelfTrade(one(i.SelfTradeAction), i.SelfTradeLevel.FIRM)},
            {"retail": one(i.Retail), "attribution": one(i.Attribution)},
            {"risk_group": 1, "risk_reset": tuple(i.Lockout)},
        ]
        return i.Instructions(**{k: v for group in rng.sample(groups, rng.randint(0, 3)) for k, v in group.items()})

    def cancel(self):
        session, name, order_id = self.target()
        return c.CancelOrder(session, f"C{self.count}", self.maybe(name) or "", order_id, self.count)

    def replace(self):
        session, name, _ = self.target()
        change = self.one(
            (
                *[{}] * 6,
                {"type": self.one(i.OrderType)},
                {"max_floor": self.qty()},
                {"stop_price": self.price()},
                {"side": i.Side.SELL, "short": self.maybe(self.one(i.ShortSale))},
            )
        )
        qty, price = self.maybe(self.qty()), self.maybe(self.price(), 0.4)
        return c.ReplaceOrder(session, self.name(), name, qty, price, **change)

    def mass_cancel(self):
        rng, session = self.rng, self.one(SESSIONS)
        filters = self.one(({}, {"symbol": self.symbol}, {"mpid": session * 4}, {"risk_groups": (1,)}))
        purge = c.Purge(session, report_orders=rng.random() < 0.5, lock_out=rng.random() < 0.2, **filters)
        return self.one((purge, c.CancelSession(session, auction_orders=rng.random() < 0.5)))

    def passed_on(self):
        return self.one(
            (
                c.RejectOrder(self.order(), "Z", "unreadable"),
                c.RejectAmendment(self.one((self.cancel, self.replace))(), "Z", "unreadable"),
                c.Relay(self.one(SESSIONS), "payload", self.count),
                c.Bookmark("source", self.count),
            )
        )

    # The market

    def quote(self):
        rng, prices = self.rng, self.range.prices
        bid, ask = sorted((self.price(1), self.price(-1)))
        if rng.random() < 0.03:  # far enough to cross resting orders by more than a crossed market allows
            shift = rng.choice((-2, 2)) * (prices[-1] - prices[0]) // self.range.tick * self.range.tick
            bid, ask = bid + shift, ask + shift
        venues = {rng.choice(VENUES[:1] * 4 + VENUES) for _ in range(rng.choice((1, 1, 1, 2)))}
        sides = (self.maybe(bid, 0.93), self.qty(), self.maybe(ask, 0.93), self.qty())
        return c.SetQuotes(self.symbol, tuple(c.Quote(venue, *sides) for venue in sorted(venues)))

    def away_trade(self):
        if self.rng.random() < 0.25:
            return c.SetDarkLiquidity(self.symbol, "DARK", self.qty(), self.qty())
        return c.AwayTrade(self.symbol, self.one(VENUES), self.price(), self.qty(), self.rng.random() < 0.9)

    def background_order(self):
        order = self.order(c.BACKGROUND)
        plain = instructions(handling="book_only", iso=self.rng.random() < 0.3)
        return structs.replace(order, price=self.price(order.side), instructions=plain, seq=0)

    def recorded(self):
        _, name, _ = self.target([c.BACKGROUND])
        order = self.engine.live_order(c.BACKGROUND, name)
        if self.rng.random() < 0.4:
            return c.ReduceRecorded(name, self.maybe(self.qty()))
        if order and self.rng.random() < 0.7:
            return c.ExecuteRecorded(self.symbol, order.order.side, self.qty(), order.order.price, name)
        return c.ExecuteRecorded(self.symbol, self.maybe(self.one(i.Side)), self.qty(), self.price())

    def recorded_row(self):
        rng, row, venue = self.rng, f"row {self.count}", self.rng.choice((self.venue, self.one(VENUES)))
        kind = rng.random()
        if kind < 0.6:
            quote = structs.replace(self.quote().quotes[0], venue=venue)
            return c.QuoteRecorded(self.symbol, (quote,), row, rng.random() < 0.1, rng.random() < 0.1)
        if kind < 0.85:
            return c.TradeRecorded(self.symbol, venue, self.price(), self.qty(), row, *self.kind_of_sale())
        if kind < 0.93:
            order = structs.replace(self.background_order(), instructions=AS_RECORDED, row=row)
            return rng.choice((order, c.RevealRecorded(order)))
        if kind < 0.995:
            side = self.maybe(self.one(i.Side))
            return c.ExecuteRecorded(self.symbol, side, self.qty(), self.price(), "", row, rng.random() < 0.5)
        return rng.choice((c.EndRecorded(self.symbol), c.AdoptRecorded()))

    def kind_of_sale(self):
        return self.rng.choices(((True, True, True), (False, True, False), (False, False, False)), (8, 1, 1))[0]

    def regulation(self):
        bands = c.SetBands(self.symbol, *sorted((self.price(1), self.price(-1))))
        restriction = c.SetShortSaleRestriction(self.symbol, self.rng.random() < 0.7)
        return self.one((bands, bands, c.SetBands(self.symbol, None, None), restriction, restriction))

    def halting(self):
        breaker = c.TripBreaker(self.one((1, 1, 1, 2, 2, 3)))
        return self.one((*[c.Halt(self.symbol)] * 4, self.reopening(), breaker))

    def reopening(self):
        return self.one((c.Resume, c.Resume, c.Open))(self.symbol)

    # The operator

    def tick(self):
        return c.Tick()

    def operator(self):
        order_id, exec_id = self.target()[2], self.one(self.exec_ids)
        return self.one(
            (
                *(c.ForceFill(order_id, self.maybe(self.qty())), c.ForceCancel(order_id)),
                c.SetOutcome(order_id, (c.Act(c.Deed.FILL),)),
                c.EndHold(order_id),
                *(c.BreakTrade(exec_id), c.CorrectTrade(exec_id, self.price())),
            )
        )

    def configure(self):
        rules, today = self.rules(), self.engine.day.date
        days = {self.one(("half_days", "holidays")): (today + timedelta(days=self.rng.randint(0, 1)),)}
        fewer = {name: row for name, row in rules.strategies.items() if self.rng.random() < 0.7}
        other_calendar = structs.replace(rules, calendar=structs.replace(rules.calendar, **days))
        return self.one(
            (
                c.Configure(listings=(self.listing(self.one(RANGES)),)),
                c.Configure(ports=(self.port(self.one(SESSIONS)),)),
                c.Configure(rules=rules),
                c.SkipIds(1_000),
                c.Configure(rules=other_calendar),
                c.Configure(rules=structs.replace(rules, strategies=fewer)),
            )
        )

    def reset(self):
        return c.Reset(self.engine.start, self.rng.random() < 0.5)

    def refusable(self):
        good, bad = c.Quote("NYSE", self.price(), 100), c.Quote("BZX", self.price(), 0)
        return self.one(
            (
                c.SetQuotes(self.symbol, (good, bad)),
                c.SetBands(self.symbol, self.price(), None),
                c.CorrectTrade(self.one(self.exec_ids), 0),
                c.Halt("UNLISTED"),
                c.CancelOrder("STRANGER", "C", "N1"),
            )
        )
