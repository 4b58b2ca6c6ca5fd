"""An episode of low output, and the record of which days have a cause so far."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from pvdeg_lib.timeline import YEAR_DAYS, season_apart

CAUSES = ("outage", "snow", "soiling", "underperformance", "steps", "shade", "curtailment")
"""What an episode can be. The last two only if the system file says so."""
FROST = 1.5
"""Snow falls on a day with a lower minimum temperature [°C]."""
WINTER_DAYS = 110
"""Without a thermometer, snow is possible within this many days of the darkest."""


@dataclass(frozen=True)
class Episode:
    """A shortfall from the day number ``first`` to ``last``, and the ``depth`` it reaches [%].

    ``possible`` are the causes that remain for ``underperformance``.
    """

    first: int
    last: int
    cause: str
    depth: float
    evidence: str
    possible: tuple[str, ...] = ()
    declared: bool = False
    some_hours: bool = False
    inverter: str | None = None


@dataclass
class Verdicts:
    """The ``days`` of ``diagnose``, and the share that each of ``CAUSES`` leaves of them.

    ``snow_season`` marks the winter days of a record that has snow but no thermometer.
    """

    days: pd.DataFrame
    factors: np.ndarray
    snowless: bool
    episodes: list[Episode] = field(default_factory=list)
    snow_season: np.ndarray | bool = False

    @property
    def open(self) -> np.ndarray:
        """The days without a cause."""
        return (self.factors == 1).all(axis=1)

    @property
    def from_winter(self) -> np.ndarray:
        """Each day's distance from the darkest time of year [days]."""
        expected = self.days["expected"]
        half_months = expected.groupby(expected.index % YEAR_DAYS // 15).mean()
        return season_apart(expected.index.to_numpy() - 15 * (half_months.idxmin() + 0.5))

    def name(
        self, rows: np.ndarray, left: np.ndarray, cause: str, evidence: str, **more: Any
    ) -> None:
        """Give the days at the positions ``rows`` a cause, which leaves the share ``left``."""
        self.factors[rows, CAUSES.index(cause)] *= np.minimum(left, 1 - 1e-9)
        first, last = self.days.index.to_numpy()[rows[[0, -1]]]
        depth = 100 * (1 - float(np.quantile(left, 0.25)))
        self.episodes.append(Episode(int(first), int(last), cause, depth, evidence, **more))
