"""Rules 11.1(a), 11.6(q) and 11.7(a) to (d): sessions, times in force, the calendar and the opening."""

from datetime import UTC

import pytest

from matching.calendar import format_time, to_datetime
from matching.events import Added, Cancelled, PhaseChanged
from tests.support.market import Market


def clock(events):
    return [format_time(event.time)[11:16] for event in events]


@pytest.mark.parametrize(("name", "entry", "early"), [("EDGX", "02:30", "04:00"), ("EDGA", "06:00", "07:00")])
def test_the_sessions_of_a_day(name, entry, early):
    changes = Market(name, start="00:00").until("23:59").of(PhaseChanged)
    assert clock(changes) == [entry, early, "08:00", "09:30", "16:00", "20:00"]
    assert [e.phase for e in changes] == ["order_entry", "early", "pre_opening", "regular", "post_closing", "closed"]


@pytest.mark.parametrize(
    ("time_in_force", "expiry", "begins", "ends"),
    [
        ("day", None, "07:00", "16:00"),
        ("gtc", None, "07:00", "16:00"),
        ("gtx", None, "07:00", "20:00"),
        ("gtd", "11:15", "07:00", "11:15"),
        ("gtd", "22:00", "07:00", "20:00"),
        ("pre", None, "08:00", "16:00"),
        ("ptx", None, "08:00", "20:00"),
        ("ptd", "17:30", "08:00", "17:30"),
        ("rho", None, "09:45", "16:00"),  # no opening price comes
    ],
)
def test_an_order_queues_until_its_period_and_is_cancelled_at_its_end(market, time_in_force, expiry, begins, ends):
    edga = market("EDGA", start="06:30")
    edga.buy("a", 100, "10.00", time_in_force=time_in_force, **({"expire_time": expiry} if expiry else {}))
    day = edga.until("23:00")
    assert (clock(day.of(Added)), clock(day.of(Cancelled)), day.cancels) == ([begins], [ends], [("a", "X")])


def test_queued_orders_come_in_oldest_first_when_trading_begins(market):
    edgx = market(start="03:00")
    edgx.buy("first", 100, "10.05")
    assert edgx.sell("second", 100, "10.00").fills == []
    assert edgx.until("04:00").fills == [("first", 100, "10.05", "A"), ("second", 100, "10.05", "R")]


@pytest.mark.parametrize(
    ("start", "instructions", "rejection"),
    [
        ("02:29", {}, "A: the exchange is closed until 2026-03-02 02:30"),
        ("20:00", {"time_in_force": "gtx"}, "A: the exchange is closed until 2026-03-03 02:30"),
        ("16:00", {}, "A: time in force DAY ended at 16:00"),
        ("03:00", {"time_in_force": "ioc"}, "A: time in force IOC cannot wait for trading to begin at 04:00"),
        ("09:29", {"type": "market"}, "A: a market order conflicts with a time outside regular hours"),
        ("10:00", {"time_in_force": "gtd", "expire_time": "09:59"}, "Z: the expire time must be later in the"),
        ("10:00", {"time_in_force": "gtd", "expire_time": "2026-03-03T10:00"}, "Z: the expire time must be later"),
    ],
)
def test_an_order_outside_its_hours_is_rejected(start, instructions, rejection):
    assert Market(start=start).buy("a", 100, "10.00", **instructions).rejection.startswith(rejection)


def test_weekends_and_holidays_are_skipped():
    changes = Market(start="2026-04-02T21:00").until("2026-04-06T03:00").of(PhaseChanged)  # over Good Friday
    assert [format_time(event.time)[:16] for event in changes] == ["2026-04-06T02:30"]


def test_a_half_day_closes_at_one_and_ends_at_five(any_venue):
    venue = any_venue(start="2026-11-27T10:00")
    venue.buy("day", 100, "10.00")
    venue.buy("extended", 100, "10.00", time_in_force="gtx")
    assert clock(venue.until("2026-11-27T23:00").of(Cancelled)) == ["13:00", "17:00"]


@pytest.mark.parametrize(("friday", "monday", "hours"), [("03-06", "03-09", [14, 13]), ("10-30", "11-02", [13, 14])])
def test_the_open_keeps_to_eastern_time_over_a_daylight_saving_change(friday, monday, hours):
    changes = Market(start=f"2026-{friday}T09:00").until(f"2026-{monday}T10:00").of(PhaseChanged)
    assert [to_datetime(e.time).astimezone(UTC).hour for e in changes if e.phase == "regular"] == hours


def test_each_day_starts_with_no_quotes_or_bands(quoted):
    quoted.bands("9.50", "10.50")
    quoted.until("2026-03-03T10:00")
    assert (quoted.nbbo, quoted.buy("a", 100, "11.00").feed) == ((None, None), [("Added", "a", 100, "11.00")])


def queued(make, **symbol):
    venue = make(start="09:29", **symbol)
    venue.buy("buy", 100, "10.09", time_in_force="rho")
    venue.sell("sell", 100, "10.01", time_in_force="rho")
    return venue


def crossed_at(price):
    return [("buy", 100, price, "C"), ("sell", 100, price, "C")]


@pytest.mark.parametrize("listing", ["NYSE", "AMEX"])
def test_nyse_and_american_listings_open_after_their_exchanges_trade_and_quote(any_venue, listing):
    venue = queued(any_venue, listing=listing)
    venue.until("09:30")
    assert venue.quote("10.00", "10.10", listing).fills == []
    venue.trade("10.04", listing)
    assert venue.quote("10.02", "10.10", "ARCA").fills == crossed_at("10.06")


def test_an_nyse_listing_opens_a_second_after_its_quote_if_no_trade_comes(any_venue):
    venue = queued(any_venue)
    venue.until("09:30")
    venue.quote("10.00", "10.10")
    assert venue.wait(1).fills == crossed_at("10.05")


def test_other_listings_open_on_their_exchanges_first_two_sided_quote_from_half_past_nine(any_venue):
    venue = queued(any_venue, listing="NASDAQ")
    venue.quote("10.00", "10.10", "NASDAQ")
    venue.until("09:30")
    venue.quote("10.02", "10.10", "ARCA")
    venue.quote("10.00", None, "NASDAQ")
    assert venue.quote("10.00", "10.08", "NASDAQ").fills == crossed_at("10.05")


def test_the_cross_is_oldest_first_counts_reserve_in_full_and_ignores_discretion(any_venue):
    venue, rho = any_venue(start="09:29", listing="NASDAQ"), {"time_in_force": "rho"}
    venue.buy("discretion", 100, "10.00", discretion="0.09", **rho)
    venue.buy("post only", 100, "10.05", handling="post_only", **rho)
    venue.buy("older", 300, "10.05", max_floor=100, **rho)
    venue.buy("higher", 300, "10.09", **rho)
    venue.sell("sell", 400, "10.05", **rho)
    venue.until("09:30")
    assert venue.quote("10.00", "10.10", "NASDAQ").fills == [
        ("older", 300, "10.05", "C"),
        ("sell", 300, "10.05", "C"),
        ("higher", 100, "10.05", "C"),
        ("sell", 100, "10.05", "C"),
    ]
    assert venue.place("higher") == ("10.09", "10.09")


def test_other_orders_trade_on_while_the_opening_waits_and_meet_what_it_leaves(any_venue):
    venue = any_venue(start="09:29", listing="NASDAQ")
    venue.buy("rho", 100, "10.09", time_in_force="rho")
    venue.sell("day", 200, "10.08")
    venue.until("09:31")
    assert venue.buy("taker", 100, "10.08").trades == [("day", 100, "10.08")]
    assert venue.quote("10.00", "10.10", "NASDAQ").fills == [("day", 100, "10.08", "A"), ("rho", 100, "10.08", "R")]


def test_with_no_price_by_a_quarter_to_ten_there_is_no_cross(any_venue):
    venue = queued(any_venue)
    assert venue.until("09:44:59").fills == []
    assert venue.until("09:45").fills == [("buy", 100, "10.09", "A"), ("sell", 100, "10.09", "R")]


def test_an_order_does_not_trade_with_one_released_at_its_expire_time(any_venue):
    venue = any_venue(start="07:59")
    venue.sell("timed", 100, "10.05", time_in_force="gtd", expire_time="08:00")
    venue.buy("released", 100, "10.05", time_in_force="pre")
    outcome = venue.until("08:00")
    assert (outcome.fills, outcome.cancels) == ([], [("timed", "X")])


@pytest.mark.parametrize(
    ("end", "given"), [("11:00", {"time_in_force": "gtd", "expire_time": "11:00"}), ("16:00", {"time_in_force": "day"})]
)
def test_orders_that_end_at_one_instant_go_before_any_of_them_can_trade(any_venue, end, given):
    venue = any_venue(start="09:00")
    venue.sell("hidden", 100, "10.05", displayed=False, time_in_force="gtx")
    venue.buy("locks", 100, "10.05", handling="post_only", time_in_force="gtd", expire_time=end)
    venue.buy("behind", 100, "10.05", **given)
    outcome = venue.until(end)
    assert (outcome.fills, outcome.cancels) == ([], [("locks", "X"), ("behind", "X")])
