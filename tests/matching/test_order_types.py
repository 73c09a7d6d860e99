"""Rule 11.8(a) to (c): limit, market and stop orders, IOC and FOK, and what the reports and the feed say of them."""

from matching import commands
from matching.events import Accepted, Executed, Filled
from tests.support.market import SYMBOL


def test_a_limit_order_takes_what_it_can_and_posts_the_rest(quoted):
    quoted.sell("offer", 100, "10.04")
    outcome = quoted.buy("bid", 300, "10.05")
    assert outcome.reports == [("Accepted", "bid"), ("Filled", "offer"), ("Filled", "bid")]
    assert outcome.fills == [("offer", 100, "10.04", "A"), ("bid", 100, "10.04", "R")]
    assert outcome.feed == [("Executed", "offer", 100, "10.04"), ("Added", "bid", 200, "10.05")]


def test_the_feed_and_the_providers_fill_share_an_execution_id(quoted):
    quoted.sell("offer", 100, "10.04")
    outcome = quoted.buy("bid", 100, "10.04")
    provider, remover = outcome.of(Filled)
    assert outcome.of(Executed)[0].exec_id == provider.exec_id != remover.exec_id


def test_a_hidden_order_shows_on_the_feed_only_as_a_trade(quoted):
    assert quoted.buy("hidden", 300, "10.04", displayed=False).feed == []
    assert quoted.sell("taker", 100, "10.00").feed == [("Traded", 100, "10.04")]
    assert quoted.cancel("hidden").feed == []


def test_the_acknowledgement_says_whether_an_order_will_rest_end_route_or_wait(quoted):
    outcomes = [
        quoted.buy("rests", 100, "10.01"),
        quoted.buy("ends", 100, "10.01", time_in_force="ioc"),
        quoted.buy("routes", 100, "10.10", strategy="ROUX"),
        quoted.buy("waits", 100, type="stop", stop_price="10.50"),
    ]
    assert [outcome.of(Accepted)[0].outlook for outcome in outcomes] == ["A", "R", "X", "W"]


def test_prices_below_a_dollar_stay_exact(any_venue):
    venue = any_venue(pivot="0.29")
    venue.buy("low", 100, "0.2899")
    venue.buy("high", 100, "0.29")
    assert venue.sell("taker", 200, "0.29", time_in_force="ioc").trades == [("high", 100, "0.29")]


def test_an_ioc_takes_what_there_is_and_the_rest_is_cancelled(quoted):
    quoted.sell("offer", 100, "10.05")
    outcome = quoted.buy("ioc", 200, "10.05", time_in_force="ioc")
    assert (outcome.trades, outcome.cancels) == ([("offer", 100, "10.05")], [("ioc", "N")])


def test_a_fok_takes_all_or_nothing(quoted):
    quoted.sell("shown", 100, "10.05")
    quoted.sell("hidden", 100, "10.06", displayed=False)
    quoted.sell("through the away offer", 100, "10.11")
    killed = quoted.buy("large", 300, "10.11", time_in_force="fok")
    assert (killed.fills, killed.cancels, killed.feed) == ([], [("large", "N")], [])
    assert quoted.buy("fits", 200, "10.11", time_in_force="fok").trades == [
        ("shown", 100, "10.05"),
        ("hidden", 100, "10.06"),
    ]


def test_a_market_order_stops_fifty_cents_beyond_the_nbbo(any_venue):
    venue = any_venue(pivot="5.00")
    for name, price in (("best", "5.00"), ("edge", "5.50"), ("beyond", "5.51")):
        venue.sell(name, 100, price)
    outcome = venue.buy("market", 300)
    assert (outcome.trades, outcome.cancels) == ([("best", 100, "5.00"), ("edge", 100, "5.50")], [("market", "N")])


def test_a_market_order_stops_five_percent_beyond_the_nbbo_where_that_is_greater(any_venue):
    venue = any_venue(pivot="100.00")
    for name, price in (("best", "100.00"), ("edge", "105.00"), ("beyond", "105.01")):
        venue.sell(name, 100, price)
    assert venue.buy("market", 300).trades == [("best", 100, "100.00"), ("edge", 100, "105.00")]


def test_a_market_order_that_finds_nothing_is_cancelled(venue):
    assert venue.buy("market", 100).cancels == [("market", "N")]


def test_a_book_only_market_order_does_not_trade_through_an_away_quote(quoted):
    quoted.sell("through", 100, "10.11")
    outcome = quoted.buy("market", 100)
    assert (outcome.fills, outcome.cancels) == ([], [("market", "N")])


def test_a_price_on_a_market_order_is_ignored(quoted):
    quoted.sell("offer", 100, "10.05")
    assert quoted.buy("market", 100, "9.001", type="market").trades == [("offer", 100, "10.05")]


def test_a_stop_order_becomes_a_market_order_on_a_last_sale_at_its_price(quoted):
    quoted.sell("offer", 100, "10.08")
    assert quoted.buy("stop", 100, type="stop", stop_price="10.05").feed == []
    assert quoted.trade("10.04").fills == []
    assert quoted.trade("10.05").fills == [("offer", 100, "10.08", "A"), ("stop", 100, "10.08", "R")]


def test_a_stop_limit_order_becomes_a_limit_order(quoted):
    quoted.buy("stop", 100, "10.06", type="stop_limit", stop_price="10.05")
    assert quoted.trade("10.07").feed == [("Added", "stop", 100, "10.06")]


def test_only_a_last_sale_triggers_a_stop(quoted):
    quoted.buy("stop", 100, "10.06", type="stop_limit", stop_price="10.05")
    quoted.quote("10.06", "10.10")
    quoted.trade("10.07", qty=99)
    quoted.apply(commands.AwayTrade(SYMBOL, "NYSE", quoted.price("10.07"), 100, last_sale=False))
    assert quoted.state("stop") == ["queued"]


def test_a_trade_here_triggers_stops_oldest_first_and_they_trigger_others(quoted):
    for name, price in (("a", "10.05"), ("b", "10.06"), ("c", "10.07"), ("d", "10.08")):
        quoted.sell(name, 100, price)
    quoted.buy("far", 100, type="stop", stop_price="10.06")
    quoted.buy("first", 100, type="stop", stop_price="10.05")
    quoted.buy("second", 100, type="stop", stop_price="10.04")
    quoted.buy("taker", 100, "10.05")
    assert [quoted.fills(name) for name in ("first", "second", "far")] == [
        [(100, "10.06", "R")],
        [(100, "10.07", "R")],
        [(100, "10.08", "R")],
    ]


def test_a_stop_order_is_not_triggered_before_regular_hours(any_venue):
    venue = any_venue(start="09:00")
    venue.sell("offer", 100, "10.08")
    venue.buy("stop", 100, type="stop", stop_price="10.05")
    assert venue.trade("10.06").fills == []
    venue.until("09:31")
    assert venue.trade("10.06").fills == [("offer", 100, "10.08", "A"), ("stop", 100, "10.08", "R")]
