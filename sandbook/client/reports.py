"""An exchange's answers to a client, each as one line of plain words."""

from gateway.fix.codec.wire import Fields
from sandbook.output.text import printable

_EVENTS = {
    "0": "accepted",
    "1": "part filled",
    "2": "filled",
    "3": "done for day",
    "4": "cancelled",
    "5": "replaced",
    "6": "cancel pending",
    "8": "rejected",
    "D": "restated",
    "E": "replace pending",
    "G": "corrected",
    "H": "busted",
}
_TRANSACTIONS = {"1": "busted", "2": "corrected"}  # FIX 4.2's ExecTransType
_SIDES = {"1": "buy", "2": "sell", "5": "sell short", "6": "sell short exempt"}
_LIQUIDITY = {"A": "added", "R": "removed", "X": "routed", "C": "auction"}


def is_refusal(report: Fields) -> bool:
    return report["35"] in ("3", "9", "j") or report.get("150") == "8"


def is_last(report: Fields) -> bool:
    """Whether its order has ended."""
    return is_refusal(report) or report.get("151") == "0"


def summarize(report: Fields) -> str:
    exec_type = report["39"] if report.get("150") == "F" else report.get("150", "")
    event = _TRANSACTIONS.get(report.get("20", "")) or _EVENTS.get(exec_type, "rejected")
    match event:
        case "busted" | "corrected":
            details = [f"{report['32']} at {report['31']}", _labelled(report, "9620", "now at")]
        case "accepted":
            details = [_terms(report), _labelled(report, "37", "OrderID"), *_prices(report)]
            waits = report.get("9730") == "W" or report.get("636") == "N"
            details += ["waits for its trading period" * waits, report.get("58", "")]
        case "filled" | "part filled":
            liquidity = _LIQUIDITY.get(report.get("9730", "")[:1], "traded")
            details = [f"{report['32']} at {report['31']}", f"{liquidity} on {report.get('375')}"]
            fee = report.get("9621") or report.get("137") or report.get("12")
            details += [f"fee {fee} ({report.get('9882') or report.get('58')})", f"{report['151']} left"]
            details.append(_labelled(report, "17", "ExecID"))
        case "restated" | "replaced":
            details = [f"{report['151']} left", *_prices(report), report.get("58", "")]
        case _:
            details = [report.get("58", ""), _labelled(report, "371", "tag")]
    return printable(f"{event:<12} {', '.join(filter(None, details))}")


def _terms(report: Fields) -> str:
    side = _SIDES.get(report["54"], report["54"])
    return f"{side} {report['38']} {report['55']} {_labelled(report, '44', 'at')}".rstrip()


def _prices(report: Fields) -> list[str]:
    """Only where the exchange ranks or shows the order away from its limit."""
    limit, ranked = report.get("44"), report.get("9690")
    shown = report.get("9691", ranked)
    return [f"ranked at {ranked}" if ranked and ranked != limit else "", f"shown at {shown}" if shown != ranked else ""]


def _labelled(report: Fields, tag: str, label: str) -> str:
    return f"{label} {report[tag]}" if tag in report else ""
