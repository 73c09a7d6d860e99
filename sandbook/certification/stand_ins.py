"""What can stand in for a step in the free mode, where the client's own orders take the place of the example's."""

from typing import Literal

from config.outcomes import OutcomeSteps
from sandbook.scenarios.steps import OrderName, Step

Figure = Literal["filled", "remaining", "value"]


class Skip(Step):
    """Nothing: the step only serves the guided mode."""


class Keep(Step):
    """The step itself, where it is of a kind that the free mode leaves out."""


class Unshown(Step):
    """Nothing, and a pass says what it therefore leaves open."""

    shorthand = "what"

    what: str


class Provoke(Step):
    """An outcome on demand for the case's order. Ahead of `ask_order`, it is the order's first answer."""

    shorthand = "answer"

    answer: OutcomeSteps


class Attest(Step):
    """Ask the operator for a figure from the client's records of the case's order."""

    shorthand = "figure"

    figure: Figure


class Probe(Step):
    """Send a TestRequest, for a fault to strike in place of a report. Later steps can quote it by its `id`."""

    shorthand = "id"

    id: OrderName | None = None
    reply: bool = False  # `id` names the client's reply


class Answered(Step):
    """The client answers a new TestRequest, and has answered the named one exactly once."""

    shorthand = "once"

    once: OrderName | None = None
