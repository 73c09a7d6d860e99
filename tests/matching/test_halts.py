"""Rules 11.7(e) and 11.16(b): halts, re-openings and market-wide circuit breakers."""

import pytest

from matching.instructions import Handling

RESTING_REFUSED = [
    {"handling": "post_only"},
    {"min_qty": 100, "displayed": False},
    {"peg": "mdo_qdp", "handling": "post_only"},
]
EXTENDED_HOURS = ["07:30", "08:30", "17:00"]
WITHOUT_A_CROSS = [("buy", 100, "10.09", "A"), ("sell", 100, "10.09", "R")]


def resumed(venue):
    venue.halt()
    venue.buy("buy", 100, "10.09", time_in_force="gtx")
    venue.sell("sell", 100, "10.01", time_in_force="gtx")
    venue.resume()
    return venue


def crossed_at(price):
    return [("buy", 100, price, "C"), ("sell", 100, price, "C")]


def reopen(venue):
    venue.resume()
    venue.trade("10.05")
    return venue.quote("10.00", "10.10")


def test_a_halt_takes_orders_off_the_feed_and_withdraws_all_quotes(quoted):
    quoted.buy("bid", 100, "10.01")
    assert quoted.halt().feed == [("StatusChanged", "halted"), ("Deleted", "bid")]
    assert quoted.nbbo == (None, None)
    assert reopen(quoted).feed == [("StatusChanged", "trading"), ("Added", "bid", 100, "10.01")]


def test_orders_queue_whether_regular_hours_only_or_not_and_keep_their_timestamps(quoted):
    quoted.buy("resting", 100, "10.05", displayed=False)
    quoted.halt()
    quoted.buy("rho", 100, "10.09", time_in_force="rho")
    quoted.buy("market", 100)
    quoted.buy("peg", 100, peg="midpoint")
    quoted.buy("too low", 100, "10.04")
    assert quoted.sell("sell", 500, "10.05").fills == []
    buys = [fill for fill in reopen(quoted).fills if fill[0] != "sell"]
    assert buys == [(name, 100, "10.05", "C") for name in ("resting", "rho", "market", "peg")]


@pytest.mark.parametrize("instructions", [{"time_in_force": "ioc"}, {"time_in_force": "fok"}, *RESTING_REFUSED])
def test_ioc_fok_post_only_and_minimum_quantity_orders_are_rejected(quoted, instructions):
    quoted.halt()
    assert quoted.buy("a", 100, "10.01", **instructions).rejection.startswith("H: the symbol is halted")


@pytest.mark.parametrize("instructions", RESTING_REFUSED)
def test_resting_post_only_and_minimum_quantity_orders_are_cancelled(quoted, instructions):
    quoted.buy("a", 100, "10.01", **instructions)
    quoted.buy("plain", 100, "10.01")
    assert quoted.halt().cancels == [("a", "H")]


def test_an_order_that_is_post_only_by_its_ports_default_is_cancelled_too(quoted):
    quoted.port("BUYER", default_handling=Handling.POST_ONLY)
    quoted.buy("mdo", 100, peg="mdo_qdp", handling=None)
    assert quoted.halt().cancels == [("mdo", "H")]


def test_a_port_may_have_all_its_orders_cancelled(quoted):
    quoted.port("BUYER", cancel_on_halt=True)
    quoted.buy("bid", 100, "10.01")
    quoted.sell("offer", 100, "10.09")
    assert quoted.halt().cancels == [("bid", "H")]


def test_an_iso_queues_as_a_plain_order(quoted):
    quoted.buy("resting", 100, "10.12", iso=True)
    quoted.halt()
    quoted.buy("new", 100, "10.12", iso=True)
    reopen(quoted)
    assert [quoted.place(name) for name in ("resting", "new")] == [("10.10", "10.09")] * 2


def test_queued_orders_can_be_replaced_and_cancelled(venue):
    resumed(venue).replace("sell", price="10.06")
    venue.sell("gone", 100, "10.00")
    venue.cancel("gone")
    venue.trade("10.05")
    assert venue.quote("10.00", "10.10").fills == [("buy", 100, "10.09", "A"), ("sell", 100, "10.09", "R")]


def test_in_regular_hours_it_re_opens_at_the_nbbo_that_the_listing_quote_makes_after_its_trade(venue):
    resumed(venue).trade("10.05")
    assert venue.quote("10.04", "10.12", "NASDAQ").fills == []
    assert venue.quote("10.00", "10.10").fills == crossed_at("10.07")


def test_if_the_listing_trade_comes_last_it_re_opens_at_any_venues_next_quote(venue):
    resumed(venue).quote("10.00", "10.10")
    assert venue.trade("10.05").fills == []
    assert venue.wait(2).fills == []
    assert venue.quote("10.02", "10.12", "NASDAQ").fills == crossed_at("10.06")


def test_with_no_listing_trade_in_a_second_it_re_opens_at_the_nbbo_as_it_was(venue):
    resumed(venue).quote("10.00", "10.10")
    venue.trade("10.07", "NASDAQ")
    venue.quote("10.04", "10.10", "NASDAQ")
    assert venue.wait("0.999").fills == []
    assert venue.wait("0.001").fills == crossed_at("10.05")


def test_prices_from_before_the_resumption_do_not_count(venue):
    venue.halt()
    venue.trade("10.05")
    venue.quote("10.00", "10.10")
    venue.resume()
    venue.quote("10.00", "10.10", "NASDAQ")
    venue.quote("10.00", None)
    venue.wait(60)
    assert venue.status == "halted"


@pytest.mark.parametrize("start", EXTENDED_HOURS)
def test_in_other_hours_tape_a_re_opens_at_the_nbbo_a_second_after_the_first(any_venue, start):
    venue = resumed(any_venue(start=start))
    venue.quote("10.00", None, "ARCA")
    venue.wait(5)
    venue.quote(None, "10.10", "BZX")
    venue.wait("0.999")
    assert venue.quote("10.02", None, "ARCA").fills == []
    assert venue.wait("0.001").fills == crossed_at("10.06")


@pytest.mark.parametrize(("start", "listing"), [("07:30", "ARCA"), ("08:30", "NASDAQ"), ("17:00", "AMEX")])
def test_in_other_hours_tapes_b_and_c_re_open_a_second_after_the_listing_quote(any_venue, start, listing):
    venue = resumed(any_venue(start=start, listing=listing))
    venue.quote("10.00", "10.10", "BZX")
    venue.wait(5)
    venue.trade("10.05", listing)
    venue.quote("10.00", "10.10", listing)
    venue.wait("0.999")
    assert venue.quote("10.02", "10.10", "BZX").fills == []
    assert venue.wait("0.001").fills == crossed_at("10.06")


def test_a_regular_hours_order_stays_out_of_an_earlier_re_opening(any_venue):
    venue = any_venue(start="08:30")
    venue.buy("rho", 100, "10.09", time_in_force="rho")
    resumed(venue).quote("10.00", "10.10")
    assert (venue.wait(1).fills, venue.state("rho")) == (crossed_at("10.05"), ["queued"])


@pytest.mark.parametrize("start", ["08:30", "10:00"])
def test_where_no_price_comes_the_operator_opens_without_a_cross(any_venue, start):
    venue = resumed(any_venue(start=start))
    assert venue.wait(600).fills == []
    assert venue.open().fills == WITHOUT_A_CROSS


def test_there_is_no_cross_outside_the_bands(venue):
    resumed(venue).bands("9.50", "10.04")
    venue.trade("10.04")
    assert venue.quote("10.00", "10.10").fills == [("buy", 100, "10.04", "A"), ("sell", 100, "10.04", "R")]


@pytest.mark.parametrize("level", [1, 2])
def test_levels_1_and_2_halt_everything_for_fifteen_minutes(quoted, level):
    quoted.buy("buy", 100, "10.09")
    quoted.breaker(level)
    quoted.sell("sell", 100, "10.01")
    quoted.until("10:14:59")
    quoted.trade("10.05")
    assert quoted.quote("10.00", "10.10").fills == []
    quoted.until("10:15")
    quoted.trade("10.05")
    assert quoted.quote("10.00", "10.10").fills == crossed_at("10.05")


def test_level_3_ends_the_day_and_nothing_queues(quoted):
    quoted.buy("resting", 100, "10.01", time_in_force="gtx")
    assert quoted.breaker(3).cancels == [("resting", "H")]
    quoted.until("17:00")
    rejection = quoted.buy("late", 100, "10.01", time_in_force="gtx").rejection
    assert rejection == "H: a Level 3 Market Decline has ended trading for the day"
    quoted.until("2026-03-03T08:00")
    assert quoted.buy("next day", 100, "10.01").feed == [("Added", "next day", 100, "10.01")]


def test_a_stop_that_the_cross_triggers_comes_in_behind_the_queued_orders(quoted):
    quoted.buy("stop", 100, type="stop", stop_price="10.05")
    quoted.halt()
    quoted.buy("crosses", 100, "10.09")
    quoted.sell("seller", 300, "10.01")
    quoted.buy("queued", 100, "10.02")
    quoted.resume()
    quoted.trade("10.05")
    buyers = [name for name, *_ in quoted.quote("10.00", "10.10").fills if name != "seller"]
    assert buyers == ["crosses", "queued", "stop"]


def test_a_market_order_keeps_its_collar_in_the_cross(quoted):
    quoted.bands("9.95", "10.05")
    quoted.buy("market", 100)
    quoted.halt()
    quoted.bands(None, None)
    quoted.sell("seller", 100, "11.00")
    quoted.resume()
    quoted.trade("11.50")
    outcome = quoted.quote("11.45", "11.55")
    assert (outcome.fills, outcome.cancels) == ([], [("market", "N")])


@pytest.mark.parametrize("given", [{}, {"handling": "post_to_away", "destinations": ["NASDAQ"]}])
def test_a_port_that_cancels_on_a_halt_loses_its_routed_orders_too(quoted, given):
    quoted.port("BUYER", cancel_on_halt=True)
    quoted.buy("away", 100, "10.05" if given else "10.10", strategy="ROUT", **given)
    assert quoted.halt().cancels + quoted.wait(1).cancels == [("away", "H")]


def resumed_with_a_match(any_venue, start):
    venue = any_venue(start=start)
    venue.halt()
    venue.buy("buyer", 100, "10.09", time_in_force="gtx")
    venue.sell("seller", 100, "10.01", time_in_force="gtx")
    venue.resume()
    return venue


def test_once_regular_hours_begin_tape_a_needs_the_listing_quote(any_venue):
    venue = resumed_with_a_match(any_venue, "09:29:59.5")
    venue.quote("10.00", "10.10", "ARCA")
    assert venue.wait(5).fills == []
    venue.quote("10.02", "10.10")
    venue.wait(1)
    assert venue.fills("buyer") == [(100, "10.06", "C")]


def test_a_listing_quote_from_just_before_regular_hours_sets_the_price(any_venue):
    venue = resumed_with_a_match(any_venue, "09:29:59.5")
    venue.quote("10.00", "10.10", "ARCA")
    venue.quote("10.02", "10.10")
    venue.wait(1)
    assert venue.fills("buyer") == [(100, "10.06", "C")]


def test_a_re_opening_that_waits_for_a_quote_at_the_close_takes_the_next_one(any_venue):
    venue = resumed_with_a_match(any_venue, "15:59:50")
    venue.quote("10.00", "10.10")
    venue.trade("10.05")
    venue.until("16:01")
    venue.quote("10.02", "10.10")
    assert venue.fills("buyer") == [(100, "10.06", "C")]
