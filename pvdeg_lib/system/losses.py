"""Options of the loss account and of soiling."""

from typing import Annotated

from pydantic import Field, NonNegativeFloat, PositiveFloat

from pvdeg_lib.system.base import Block


class Losses(Block):
    """What a kWh is worth, in ``currency``. Without a ``price``, no loss is given in money."""

    price: PositiveFloat | None = None
    currency: Annotated[str, Field(max_length=12)] = ""


class Soiling(Block):
    """The cost of one wash of the whole array, in the currency of ``options.losses``, and the
    rain in a day that is taken to clean it [mm].
    """

    wash_cost: NonNegativeFloat | None = None
    min_rain: Annotated[float, Field(gt=0, le=100)] = 2


class LossOptions(Block):
    losses: Losses = Field(default_factory=Losses)
    soiling: Soiling = Field(default_factory=Soiling)
