"""The NBBO, and Rule 11.10(a)(2): no trade through an away quote."""

from matching.prices import parse_price
from matching.setup import Assumptions


def test_the_nbbo_is_the_best_of_the_away_quotes_and_this_book(quoted):
    quoted.quote("9.99", "10.08", "NASDAQ")
    quoted.buy("own", 100, "10.02")
    assert quoted.nbbo == ("10.02", "10.08")


def test_odd_lots_quote_where_they_add_up_to_a_round_lot(quoted):
    quoted.buy("a", 60, "10.04")
    assert quoted.nbbo == ("10.00", "10.10")
    quoted.buy("b", 40, "10.02")
    assert quoted.nbbo == ("10.02", "10.10")


def test_the_round_lot_and_the_tick_can_be_set_for_a_symbol(any_venue):
    venue = any_venue(round_lot=10, tick=parse_price("0.05"))
    venue.buy("a", 10, "9.95")
    assert venue.nbbo == ("9.95", None)
    assert venue.buy("b", 10, "9.96").rejection.endswith("is not a multiple of 0.05")


def test_hidden_orders_and_reserve_are_no_part_of_the_nbbo(quoted):
    quoted.buy("hidden", 500, "10.04", displayed=False)
    quoted.buy("reserve", 500, "10.03", max_floor=50)
    assert quoted.nbbo == ("10.00", "10.10")


def test_a_displayed_peg_cannot_hold_the_nbbo(quoted):
    quoted.buy("peg", 100, peg="primary", displayed=True)
    quoted.quote("9.95", "10.10")
    assert (quoted.nbbo, quoted.place("peg")) == (("9.95", "10.10"), ("9.95", "9.95"))


def test_a_midpoint_with_a_fifth_decimal_rounds_down_for_buys_and_up_for_sells(any_venue):
    venue = any_venue(pivot="0.50")
    venue.quote("0.5000", "0.5003")
    venue.buy("buy", 100, peg="midpoint")
    assert venue.sell("sell", 100, peg="midpoint").fills == []
    assert (venue.place("buy"), venue.place("sell")) == (("0.5001", None), ("0.5002", None))


def test_the_nbbo_stands_still_while_one_order_matches(quoted):
    quoted.buy("best", 100, "10.04")
    quoted.buy("peg", 100, peg="primary")
    assert quoted.sell("taker", 200, "10.00").trades == [("best", 100, "10.04"), ("peg", 100, "10.04")]


def test_pegs_move_once_the_incoming_order_is_done(quoted):
    quoted.buy("best", 100, "10.04")
    quoted.buy("peg", 100, peg="primary")
    quoted.sell("taker", 100, "10.04")
    assert quoted.place("peg") == ("10.00", None)


def test_an_order_that_moves_into_reach_is_handled_as_incoming(quoted):
    quoted.buy("peg", 100, peg="midpoint")
    quoted.sell("hidden", 100, "10.06", displayed=False)
    assert quoted.quote("10.04", "10.10").fills == [("hidden", 100, "10.06", "A"), ("peg", 100, "10.06", "R")]


def test_an_order_stops_at_the_away_quote(quoted):
    quoted.sell("at", 100, "10.10")
    quoted.sell("through", 100, "10.11")
    assert quoted.buy("taker", 200, "10.11", time_in_force="ioc").trades == [("at", 100, "10.10")]


def test_away_quotes_are_protected_outside_regular_hours_too(any_venue):
    venue = any_venue(start="08:30")
    venue.quote("10.00", "10.10")
    venue.sell("through", 100, "10.11")
    assert venue.buy("taker", 100, "10.11", time_in_force="ioc").fills == []


def test_an_iso_ignores_away_quotes(quoted):
    quoted.sell("through", 100, "10.12")
    assert quoted.buy("iso", 200, "10.12", iso=True).trades == [("through", 100, "10.12")]
    assert quoted.place("iso") == ("10.12", "10.12")


def test_in_a_crossed_market_a_buy_may_trade_five_cents_above_the_lowest_offer(any_venue):
    venue = any_venue()
    venue.sell("within", 100, "10.05")
    venue.sell("beyond", 100, "10.06")
    venue.quote("9.90", "10.00")
    venue.quote("10.02", "10.20", "NASDAQ")
    assert venue.buy("taker", 200, "10.10", time_in_force="ioc").trades == [("within", 100, "10.05")]


def test_in_a_crossed_market_the_allowance_is_half_a_percent_where_that_is_greater(any_venue):
    venue = any_venue(pivot="100.00")
    venue.sell("within", 100, "100.50")
    venue.sell("beyond", 100, "100.51")
    venue.quote("99.00", "100.00")
    venue.quote("100.02", "102.00", "NASDAQ")
    assert venue.buy("taker", 200, "101.00", time_in_force="ioc").trades == [("within", 100, "100.50")]


def test_the_crossed_market_allowance_is_a_setting(any_venue):
    venue = any_venue(rules={"assumptions": Assumptions(crossed_market_amount=0, crossed_market_bps=0)})
    venue.sell("offer", 100, "10.05")
    venue.quote("9.90", "10.00")
    venue.quote("10.02", "10.20", "NASDAQ")
    assert venue.buy("taker", 100, "10.10", time_in_force="ioc").fills == []


def test_a_resting_bid_does_not_trade_far_through_an_away_offer_that_crossed_it(quoted):
    quoted.buy("bid", 100, "10.09")
    quoted.quote("9.90", "10.00")
    assert quoted.sell("a", 100, "10.09", time_in_force="ioc").fills == []
    assert quoted.sell("b", 100, "10.00", time_in_force="ioc").trades == [("bid", 100, "10.05")]
