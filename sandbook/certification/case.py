"""One certification case."""

from dataclasses import dataclass
from datetime import date

from sandbook.scenarios.scenario import Scenario
from sandbook.scenarios.steps import Step


@dataclass(frozen=True)
class Case:
    number: int
    group: str
    title: str
    expects: str
    only_on: str | None
    first_day: date | None
    symbol: str
    scenario: Scenario
    free_steps: tuple[Step, ...]  # the same steps, as the free mode reads them
