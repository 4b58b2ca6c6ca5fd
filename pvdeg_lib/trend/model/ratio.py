"""What the model is given."""

from dataclasses import dataclass
from typing import Literal

import pandas as pd

Component = Literal["array", "sensor", "reference", "sky", "weather", "peers"]
"""What can be on either side of a ratio. "sky" is clear skies, "weather" is the season's average
sky, and "peers" is the average of neighbours, which is taken as it is."""


@dataclass(frozen=True)
class Ratio:
    """ln(``upper`` / ``lower``) by day number. Both see the day's true irradiance, so it cancels.

    ``weights`` are the days' relative precisions, if they differ for a known reason.
    """

    upper: Component
    lower: Component
    logs: pd.Series
    weights: pd.Series | None = None

    def sign(self, component: Component) -> int:
        """How a rise in the component's level shows in the ratio."""
        return (component == self.upper) - (component == self.lower)


@dataclass(frozen=True)
class Known:
    """What the user or an earlier check knows.

    Attributes
    ----------
    steps
        Day numbers on which the level may have changed, each with whose it is, if that is known.
    calibrated
        That the sensor is kept calibrated, and so does not drift.
    new
        That the record starts when the array was installed.
    stepless
        That no step is to be sought.
    suspected
        Day numbers on which the array's level probably changed a little, as with a new inverter.
    compound
        That trends are straight in logarithms, so that a rate is of the current level.
    """

    steps: tuple[tuple[int, Component | None], ...] = ()
    calibrated: bool = False
    new: bool = False
    stepless: bool = False
    compound: bool = False
    suspected: tuple[int, ...] = ()
