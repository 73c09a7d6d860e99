"""Rules 11.21 and 11.9.01 to .02: who may send retail orders, and how the feed names them."""

from datetime import date

import pytest

from matching.events import Added
from matching.instructions import Attribution, Retail
from matching.setup import Ineligible


def named(outcome):
    return [(added.participant, added.retail_priority) for added in outcome.of(Added)]


@pytest.mark.parametrize("retail", ["retail", "priority"])
def test_only_a_retail_member_may_send_retail_orders(venue, retail):
    rejection = venue.buy("a", 100, "10.00", retail=retail, via="BUYER").rejection
    assert rejection == "A: only a Retail Member Organization may send retail orders"


def test_edga_rejects_retail_priority(edga):
    assert edga.buy("a", 100, "10.00", retail="priority").rejection == "A: EDGA has no Retail Priority"


def test_a_retail_order_is_identified_order_by_order(venue):
    assert named(venue.buy("plain", 100, "10.00", retail="retail")) == [(None, False)]
    assert named(venue.buy("named", 100, "10.00", retail="retail", attribution="retail")) == [("RTAL", False)]


@pytest.mark.parametrize(("override", "participant"), [(None, "RTAL"), ("mpid", "RETL"), ("none", None)])
def test_a_retail_order_port_identifies_all_unless_an_order_overrides_it(venue, override, participant):
    venue.port("RETAIL", default_retail=Retail.RETAIL, attribution=Attribution.RETAIL)
    assert named(venue.buy("a", 100, "10.00", via="RETAIL", attribution=override)) == [(participant, False)]


def test_an_order_that_is_not_retail_is_anonymous_on_a_retail_order_port(venue):
    venue.port("RETAIL", default_retail=Retail.RETAIL, attribution=Attribution.RETAIL)
    assert named(venue.buy("a", 100, "10.00", retail="no")) == [(None, False)]


def test_any_session_may_attribute_an_order_to_its_mpid(venue):
    assert named(venue.buy("a", 100, "10.00", attribution="mpid")) == [("BUYR", False)]


@pytest.mark.parametrize(("attribution", "participant"), [("none", None), ("mpid", "RETL"), ("retail", "RTAL")])
def test_every_retail_priority_order_is_flagged_whatever_its_attribution(edgx, attribution, participant):
    assert named(edgx.buy("a", 100, "10.00", retail="priority", attribution=attribution)) == [(participant, True)]


def test_a_hidden_retail_priority_order_is_not_on_the_feed(edgx):
    assert edgx.buy("a", 100, "10.00", retail="priority", displayed=False).feed == []


def test_a_refill_keeps_the_attribution_and_the_flag(edgx):
    edgx.buy("a", 300, "10.00", max_floor=100, retail="priority", attribution="retail")
    assert named(edgx.sell("taker", 100, "10.00")) == [("RTAL", True)]


def test_a_port_may_default_to_retail_priority(edgx):
    edgx.port("RETAIL", default_retail=Retail.PRIORITY)
    edgx.buy("early", 100, "10.00")
    edgx.buy("retail", 100, "10.00", via="RETAIL")
    assert edgx.sell("taker", 100, "10.00").trades == [("retail", 100, "10.00")]


def test_a_port_can_reject_retail_priority_for_an_account_while_it_is_ineligible(edgx):
    this_quarter = Ineligible("BUSY", date(2026, 1, 1), date(2026, 3, 31))
    next_quarter = Ineligible("SOON", date(2026, 4, 1), date(2026, 6, 30))
    edgx.port("RETAIL", ineligible=(this_quarter, next_quarter), reject_ineligible=True)
    assert [
        edgx.buy("a", 100, "10.00", retail="priority", account="BUSY").rejection,
        edgx.buy("b", 100, "10.00", retail="retail", account="BUSY").rejection,
        edgx.buy("c", 100, "10.00", retail="priority", account="SOON").rejection,
    ] == ["A: account BUSY is not eligible for Retail Priority from 2026-01-01 to 2026-03-31", None, None]


def test_otherwise_an_ineligible_account_gets_a_warning_in_its_history(edgx):
    edgx.port("RETAIL", ineligible=(Ineligible("BUSY", date(2026, 1, 1), date(2026, 3, 31)),))
    edgx.buy("a", 100, "10.00", retail="priority", account="BUSY")
    assert edgx.history("a") == [("accepted", ""), ("warning", "11.9.02"), ("ranked", "11.9(a)(2)(A)")]
