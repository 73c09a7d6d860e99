"""Rule 11.9(a): price, then class, then time."""


def test_the_best_price_trades_first_and_at_the_resting_price(quoted):
    quoted.buy("low", 100, "10.01")
    quoted.buy("high", 100, "10.03")
    quoted.buy("middle", 100, "10.02")
    assert quoted.sell("taker", 300, "10.00").trades == [
        ("high", 100, "10.03"),
        ("middle", 100, "10.02"),
        ("low", 100, "10.01"),
    ]


def test_price_comes_before_class_in_all_cases(edgx):
    edgx.buy("retail", 100, "10.00", retail="priority")
    edgx.buy("hidden", 100, "10.01", displayed=False)
    assert edgx.sell("taker", 200, "10.00").trades == [("hidden", 100, "10.01"), ("retail", 100, "10.00")]


def test_the_first_order_at_a_price_has_precedence_up_to_its_size(quoted):
    quoted.buy("first", 300, "10.01")
    quoted.buy("second", 300, "10.01")
    assert quoted.sell("a", 100, "10.01").trades == [("first", 100, "10.01")]
    assert quoted.sell("b", 300, "10.01").trades == [("first", 200, "10.01"), ("second", 100, "10.01")]


def test_the_eight_classes_away_from_the_midpoint(edgx):
    edgx.quote("10.00", "10.10")
    edgx.buy("supplemental", 100, peg="supplemental")
    edgx.buy("discretion", 100, "9.99", discretion="0.01")
    edgx.buy("mdo", 100, peg="mdo", peg_offset="-0.01")
    edgx.buy("pegged", 100, peg="primary")
    edgx.buy("hidden", 100, "10.00", displayed=False)
    edgx.buy("reserve", 300, "10.00", max_floor=100)
    edgx.buy("retail", 400, "10.00", max_floor=100, retail="priority")
    assert edgx.sell("taker", 1200, "10.00", strategy="ROUX", time_in_force="ioc").trades == [
        ("retail", 100, "10.00"),
        ("reserve", 100, "10.00"),
        ("hidden", 100, "10.00"),
        ("pegged", 100, "10.00"),
        ("retail", 300, "10.00"),
        ("reserve", 200, "10.00"),
        ("discretion", 100, "10.00"),
        ("mdo", 100, "10.00"),
        ("supplemental", 100, "10.00"),
    ]


def test_edga_has_the_same_classes_without_retail_priority(edga):
    edga.quote("10.00", "10.10")
    edga.buy("supplemental", 100, peg="supplemental")
    edga.buy("mdo", 100, peg="mdo", peg_offset="-0.01")
    edga.buy("pegged", 100, peg="primary")
    edga.buy("hidden", 100, "10.00", displayed=False)
    edga.buy("reserve", 300, "10.00", max_floor=100)
    edga.buy("retail", 100, "10.00", retail="retail")
    trades = edga.sell("taker", 800, "10.00", strategy="ROUX", time_in_force="ioc").trades
    assert [name for name, *_ in trades] == ["reserve", "retail", "hidden", "pegged", "reserve", "mdo", "supplemental"]


def test_the_classes_at_the_midpoint(venue):
    venue.quote("10.00", "10.10")
    venue.buy("mdo", 100, peg="mdo")
    venue.buy("discretion", 100, "10.00", discretion="0.05")
    venue.buy("midpoint", 100, peg="midpoint")
    venue.buy("pegged", 100, peg="primary", peg_offset="0.05")
    venue.buy("hidden", 100, "10.05", displayed=False)
    trades = venue.sell("taker", 500, "10.05", time_in_force="ioc").trades
    assert trades == [(name, 100, "10.05") for name in ("hidden", "pegged", "midpoint", "mdo", "discretion")]


def test_the_classes_at_the_midpoint_of_a_locked_market(edgx):
    edgx.quote("9.99", "10.10")
    edgx.buy("discretion", 100, "9.99", discretion="0.01")
    edgx.buy("midpoint", 100, peg="midpoint")
    edgx.buy("pegged", 100, peg="primary")
    edgx.buy("hidden", 100, "10.00", displayed=False)
    edgx.buy("reserve", 300, "10.00", max_floor=100)
    edgx.buy("retail", 400, "10.00", max_floor=100, retail="priority")
    edgx.quote("9.99", "10.00")
    assert edgx.sell("taker", 1100, "10.00", time_in_force="ioc").trades == [
        ("retail", 100, "10.00"),
        ("reserve", 100, "10.00"),
        ("hidden", 100, "10.00"),
        ("pegged", 100, "10.00"),
        ("midpoint", 100, "10.00"),
        ("retail", 300, "10.00"),
        ("reserve", 200, "10.00"),
        ("discretion", 100, "10.00"),
    ]


def test_slid_orders_lead_at_the_midpoint_and_retail_priority_leads_them(edgx):
    edgx.quote("10.00", "10.01")
    edgx.buy("midpoint", 100, peg="midpoint")
    edgx.buy("slid", 300, "10.01", max_floor=100)
    edgx.buy("retail", 400, "10.01", max_floor=100, retail="priority")
    edgx.sell("post only", 100, "10.01", handling="post_only")
    assert edgx.sell("taker", 800, "10.00", time_in_force="ioc").trades == [
        ("retail", 100, "10.005"),
        ("slid", 100, "10.005"),
        ("midpoint", 100, "10.005"),
        ("retail", 300, "10.005"),
        ("slid", 200, "10.005"),
    ]


def test_a_slid_order_ranks_as_displayed_at_its_ranked_price(quoted):
    quoted.buy("hidden", 100, "10.10", displayed=False)
    quoted.buy("slid", 100, "10.10")
    assert quoted.sell("taker", 200, "10.00").trades == [("slid", 100, "10.10"), ("hidden", 100, "10.10")]


def test_displayed_pegs_and_mdos_rank_as_displayed_orders(quoted):
    quoted.buy("hidden", 100, "10.00", displayed=False)
    quoted.buy("mdo", 100, peg="mdo")
    quoted.buy("limit", 100, "10.00")
    quoted.buy("peg", 100, peg="primary", displayed=True)
    trades = quoted.sell("taker", 400, "10.00").trades
    assert trades == [(name, 100, "10.00") for name in ("mdo", "limit", "peg", "hidden")]


def test_a_hidden_mdo_and_a_midpoint_peg_held_at_its_limit_rank_as_hidden_pegs(quoted):
    quoted.buy("held", 100, "10.00", peg="midpoint")
    quoted.buy("primary", 100, peg="primary")
    quoted.buy("mdo", 100, peg="mdo", displayed=False)
    quoted.buy("held too", 100, "10.00", peg="midpoint")
    quoted.buy("hidden", 100, "10.00", displayed=False)
    trades = quoted.sell("taker", 500, "10.00").trades
    assert trades == [(name, 100, "10.00") for name in ("hidden", "held", "primary", "mdo", "held too")]


def test_retail_priority_orders_rank_by_time_among_themselves(edgx):
    edgx.buy("early", 100, "10.00")
    edgx.buy("first", 100, "10.00", retail="priority")
    edgx.buy("second", 100, "10.00", retail="priority")
    assert edgx.sell("taker", 300, "10.00").trades == [(name, 100, "10.00") for name in ("first", "second", "early")]


def test_a_plain_retail_order_gets_no_advantage(venue):
    venue.buy("early", 100, "10.00")
    venue.buy("retail", 100, "10.00", retail="retail")
    assert venue.sell("taker", 100, "10.00").trades == [("early", 100, "10.00")]


def test_a_hidden_retail_priority_order_gets_no_advantage(edgx):
    edgx.buy("early", 100, "10.00", displayed=False)
    edgx.buy("retail", 100, "10.00", displayed=False, retail="priority")
    assert edgx.sell("taker", 100, "10.00").trades == [("early", 100, "10.00")]


def test_retail_priority_gives_no_advantage_inside_a_discretionary_range(edgx):
    edgx.buy("early", 100, "10.00", discretion="0.03")
    edgx.buy("retail", 100, "10.00", discretion="0.03", retail="priority")
    assert edgx.sell("taker", 100, "10.02", time_in_force="ioc").trades == [("early", 100, "10.02")]


def test_a_new_ranked_price_gives_a_new_timestamp(quoted):
    quoted.buy("peg", 100, peg="primary", displayed=True)
    quoted.buy("limit", 100, "10.01")
    assert quoted.sell("taker", 200, "10.01").trades == [("limit", 100, "10.01"), ("peg", 100, "10.01")]


def test_orders_moved_by_one_event_keep_their_order(quoted):
    quoted.buy("first", 100, peg="primary")
    quoted.buy("second", 100, peg="mdo", displayed=False)
    quoted.buy("third", 100, peg="primary")
    quoted.quote("10.02", "10.10")
    assert quoted.sell("taker", 300, "10.02").trades == [(name, 100, "10.02") for name in ("first", "second", "third")]
