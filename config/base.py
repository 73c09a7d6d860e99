"""What every group of settings shares."""

from typing import Annotated

from pydantic import BaseModel, BeforeValidator, ConfigDict, WithJsonSchema

from matching.prices import Price, parse_price


class Section(BaseModel):
    """A table of the config file. An unknown key is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True)


def _dollars(value: object) -> Price:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise ValueError('expected a dollar amount, such as "10.00"')
    return parse_price(str(value))


# Written in dollars, held in units of $0.0001.
Dollars = Annotated[Price, BeforeValidator(_dollars), WithJsonSchema({"type": "string", "example": "10.00"})]
