"""The steps of a case that concern the session layer, or that only watch the wire."""

from collections.abc import Iterator

from pydantic import Field

from sandbook.certification.sitting import EXCHANGE_SECONDS, Failed, Sitting
from sandbook.certification.tags import PRESENT, Demands, Tags, message_name, shortfall
from sandbook.certification.transcript import Entry
from sandbook.scenarios.steps import FixFault, OrderName, Step

_LOG_OUT = "Log out, and wait for the exchange's Logout before you disconnect."


class Question(Step):
    """A step that waits for the wire."""

    async def put(self, sitting: Sitting) -> None:
        """Raises `Failed`."""
        raise NotImplementedError

    def script(self, symbol: str) -> Iterator[tuple[str, str]]:
        """The action and the text of each prompt that it will give."""
        yield from ()


class ClientFault(FixFault):
    session: str = ""  # always the one being certified


class AskLogon(Question):
    say: str = "Log on."
    tags: Tags = Field(default_factory=dict)

    def script(self, symbol: str) -> Iterator[tuple[str, str]]:
        yield "logon", self.say

    def demands(self, sitting: Sitting) -> Demands:
        venue = sitting.exchange.settings.venue.upper()
        return {"50": (PRESENT,), "56": (venue,), "57": ("TEST", "PROD"), **self.tags}

    async def put(self, sitting: Sitting) -> None:
        transcript = sitting.transcript
        await sitting.prompt("logon", self.say)
        logon = await self._logon(sitting)
        sitting.judge(logon, self.demands(sitting), "The Logon")
        for entry in transcript.entries[: transcript.entries.index(logon)]:
            entry.claimed |= entry.event.kind == "disconnect"
        await sitting.take(lambda entry: entry.is_from_exchange("A"), "the exchange to accept the Logon")
        await sitting.take(
            lambda entry: transcript.ready and entry.is_from_exchange("0"),
            "the Heartbeat that ends the exchange's pause",
            extra_seconds=EXCHANGE_SECONDS,
        )

    async def _logon(self, sitting: Sitting) -> Entry:
        def is_attempt(entry: Entry) -> bool:
            """A second connection that is turned away says nothing about the one that has logged on."""
            refused = entry.event.kind == "refused" and not sitting.exchange.gateway.session(sitting.session).logged_on
            return refused or entry.is_from_client("A")

        try:
            entry = await sitting.take(is_attempt, "a Logon (35=A)", connected=False)
        except Failed as failure:
            refusals = sitting.exchange.gateway.refused_logons()
            if failure.culprit or not refusals:
                raise
            latest = max(refusals, key=lambda refusal: refusal.time)
            raise Failed(f"{failure} The last connection was refused: {latest.reason}.") from None
        if entry.event.kind == "refused":
            raise Failed(f"The Logon was refused: {entry.event.note}.", entry)
        return entry


class AskLogout(Question):
    def script(self, symbol: str) -> Iterator[tuple[str, str]]:
        yield "logout", _LOG_OUT

    async def put(self, sitting: Sitting) -> None:
        await sitting.prompt("logout", _LOG_OUT)
        await sitting.take(lambda entry: entry.is_from_client("5"), "a Logout (35=5)")
        await Disconnected().put(sitting)


class Disconnected(Question):
    async def put(self, sitting: Sitting) -> None:
        await sitting.take(lambda entry: entry.event.kind == "disconnect", "the end of the connection")


class Receive(Question):
    """A message that the client must send by itself, without being told what."""

    say: str
    type: tuple[str, ...]
    tags: Tags = Field(default_factory=dict)
    heartbeats: int = 0  # so many intervals may pass before the timeout starts

    def script(self, symbol: str) -> Iterator[tuple[str, str]]:
        yield "wait", self.say

    async def put(self, sitting: Sitting) -> None:
        await sitting.prompt("wait", self.say)
        await self.judged(sitting)

    async def judged(self, sitting: Sitting) -> Entry:
        expected = "a " + " or a ".join(map(message_name, self.type))
        patience = self.heartbeats * sitting.transcript.heartbeat_seconds
        entry = await sitting.take(self._is_meant, f"{expected} from the client", extra_seconds=patience)
        sitting.judge(entry, self.tags, f"The {message_name(entry.type)}")
        return entry

    def _is_meant(self, entry: Entry) -> bool:
        """Routine Heartbeats and those that answer a TestRequest can cross, so neither stands in for the other."""
        answers_test = any(self.tags.get("112", ()))
        return entry.is_from_client(*self.type) and (entry.type != "0" or ("112" in entry.fields) == answers_test)


class Sent(Question):
    """Wait for a message of the exchange's, which shows that the case has provoked what it meant to."""

    id: OrderName | None = None
    tags: Tags

    async def put(self, sitting: Sitting) -> None:
        demands = sitting.resolve(self.tags)
        wanted = " ".join(f"{tag}={allowed[0]}" for tag, allowed in demands.items())
        entry = await sitting.take(
            lambda each: each.is_from_exchange() and not shortfall(each.fields, demands),
            f"the exchange's message with {wanted}",
            extra_seconds=EXCHANGE_SECONDS,
        )
        if self.id:
            sitting.named[self.id] = entry.fields
