"""What the reference client and the faulty ones send under `sandbook certify --free`: a fixed list of their own orders.

`answer` plays the operator: it reads the client's records, and attests them through the API. It is the part to copy.
"""

import contextlib
import time
import urllib.error
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

PLAIN = {"symbol": "AAPL", "side": "buy", "qty": 500, "price": "187.50"}
SPARE_ORDERS = 16  # for the exchange to fill, cancel and reject

# What is done with each of the first orders: a replace's new terms, or None for a cancel.
AMENDMENTS = [
    [None],
    [{"qty": 700}, {"price": "187.40"}, None],
    *[[None]] * 3,
    *[[{"price": "187.45"}, None]] * 4,
]


def variations():
    """Each changes the plain order. None leaves a term out."""
    expiry = (datetime.now(UTC) + timedelta(minutes=30)).astimezone(ZoneInfo("America/New_York")).isoformat()
    return [
        *({"side": side, "price": "188.00"} for side in ("sell", "short", "exempt")),
        *({"capacity": capacity} for capacity in ("principal", "riskless_principal")),
        *({"time_in_force": name} for name in ("gtc", "ioc", "fok", "gtx", "rho", "pre", "ptx")),
        *({"time_in_force": name, "expire_time": expiry} for name in ("gtd", "ptd")),
        {"symbol": "NVDA", "type": "market", "price": None},
        {"symbol": "BF.B", "price": "31.07"},
        {"symbol": "SNDL", "price": "0.4321", "qty": 12_345},
        {"max_floor": 200, "display_range": 100},
        {"displayed": False, "min_qty": 200, "handling": "book_only"},
        *[{"handling": "post_only"}] * 2,
        *({"peg": peg} for peg in ("midpoint", "market", "mdo", "mdo_qdp")),
        {"peg": "primary", "peg_offset": "-0.02"},
        {"discretion": "0.03"},
        {"retail": "retail", "attribution": "retail"},
        {"retail": "priority", "attribution": "mpid"},
        {"handling": "route", "strategy": "ROUX"},
        {"handling": "route", "strategy": "DIRC", "destinations": ["NYSE"]},
        {"iso": True, "time_in_force": "ioc", "handling": "book_only"},
        *({"self_trade": {"action": action, "level": "firm"}} for action in ("cancel_oldest", "decrement")),
    ]


def trade_freely(client, call, wait_for):
    """Send the list, then answer questions until the run ends. Returns its last state."""
    orders = {}  # by the ClOrdID that each began with

    def do(action, *arguments):
        reports = client.reports
        result = action(*arguments)
        wait_for(lambda: client.reports > reports or not client.session.isLoggedOn())
        time.sleep(0.02)  # for any report that follows the first
        return result

    def enter(changes):
        order = do(client.new_order, {key: value for key, value in (PLAIN | changes).items() if value is not None})
        orders[order.cl_ord_id] = order
        return order

    wait_for(client.session.isLoggedOn)
    for amendments in AMENDMENTS:
        order = enter({})
        for terms in amendments:
            if order.leaves:
                do(client.replace, order, terms) if terms else do(client.cancel, order)
    for changes in [*variations(), *[{}] * SPARE_ORDERS]:
        enter(changes)
    if partly_filled := next((order for order in reversed(orders.values()) if order.leaves and order.fills), None):
        do(client.replace, partly_filled, {"qty": int(partly_filled.tags[38]) - 100})

    state = call("")
    while state["running"]:
        for question in state["questions"]:
            wait_for(lambda asked=question: client.session.getExpectedTargetNum() > asked["after_seq"])
            answer(call, question, orders[question["cl_ord_id"]])
        state = call(f"?after={max((question['id'] for question in state['questions']), default=0)}")
    return state


def answer(call, question, order):
    """`figure` is filled, remaining or value. A question is withdrawn if its order changes."""
    with contextlib.suppress(urllib.error.HTTPError):
        call("/answers", {"question": question["id"], "answer": str(getattr(order, question["figure"]))})
