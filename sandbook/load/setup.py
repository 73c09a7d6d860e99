"""What a load test needs from its exchange: sessions to log on as, and a price to trade around."""

from config.errors import BadInput
from matching.prices import Price, parse_price
from sandbook.client.control import Control, segment


def session_names(count: int) -> tuple[str, ...]:
    return tuple(f"LOAD{number}" for number in range(1, count + 1))


def config_for(count: int) -> str:
    """TOML for so many sessions, without Cboe's limit on a port's rate."""
    return "\n".join(f'[[sessions]]\ncomp_id = "{name}"\nrate_limit = 0\n' for name in session_names(count))


def free_sessions(control: Control, count: int) -> tuple[str, ...]:
    listed = control.call("GET", "/sessions")["sessions"]
    free = [_name(session) for session in listed if session["kind"] == "order" and not session["logged_on"]]
    if len(free) < count:
        raise BadInput(
            f"the exchange has {len(free)} free order sessions, not {count}: write a config for it with "
            f"`sandbook load --sessions {count} --print-config > load.toml`"
        )
    return tuple(free[:count])


def _name(session: dict[str, str]) -> str:
    version = session.get("fix_version", "4.2")
    return session["comp_id"] + ("" if version == "4.2" else f":{version}")


def market_price(control: Control, symbol: str) -> Price:
    """The NBBO's midpoint, or failing that the best guess."""
    state = control.call("GET", f"/symbols/{segment(symbol)}")
    quoted = [parse_price(price) for price in (state["nbbo"]["bid"], state["nbbo"]["ask"]) if price]
    if quoted:
        return sum(quoted) // len(quoted)
    return parse_price(state.get("last_sale") or state.get("previous_close") or "10.00")
