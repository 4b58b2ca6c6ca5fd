"""Irradiance that comes to be sampled a part of an interval apart from power."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from pvdeg_lib.robust import find_jumps
from pvdeg_lib.timeline import clock_hours, day_numbers

MIN_MOVE, MIN_SIGMAS = 0.2, 5
"""The smallest change of the lag that counts [h], and in deviations. A spot value beside an
hourly mean makes 0.5 h."""
MIN_DAYS = 60
"""A lag must last this many bright days. A season of morning shade lasts fewer, or comes back."""
BRIGHT, MONTH = 200, 31
"""Rows above this irradiance [W/m2] count, on the brighter half of so many days around."""


@dataclass(frozen=True)
class Sampling:
    """The ``days`` on which the lag changes, the first ``move`` [h], and each row's ``lag`` [h].

    A lag is positive where irradiance is of a later moment than power. It is counted from that of
    the stretch in which the two agree best.
    """

    days: tuple[int, ...]
    move: float
    lag: np.ndarray


def daily_lags(power: pd.Series, irradiance: pd.Series) -> pd.Series:
    """Each bright day's lag d [h] in the least-squares fit P = k (G - d dG/dt), by day number."""
    light, output = irradiance.to_numpy(), power.to_numpy()
    change = np.gradient(light, clock_hours(power.index))
    rows = (light > BRIGHT) & (output > 0) & np.isfinite(change)
    g, c, p = light[rows], change[rows], output[rows]
    terms = {"gg": g * g, "gc": g * c, "cc": c * c, "gp": g * p, "cp": c * p, "rows": g**0}
    s = pd.DataFrame(terms).groupby(day_numbers(power.index)[rows]).sum()
    s = s[(s["rows"] >= 4) & (s["gg"] > s["gg"].rolling(MONTH, 1, center=True).median())]
    lags = (s["gc"] * s["gp"] - s["gg"] * s["cp"]) / (s["cc"] * s["gp"] - s["gc"] * s["cp"])
    return lags[np.isfinite(lags)]


def sampling_changes(power: pd.Series, irradiance: pd.Series, hours: np.ndarray) -> Sampling | None:
    """Lasting changes of the lag between the two, in rows of ``hours`` [h]; or None."""
    if not 2 * MIN_MOVE < np.median(hours) <= 2:
        return None
    if len(lags := daily_lags(power, irradiance)) < 4 * MIN_DAYS:
        return None
    values = lags.to_numpy()
    cuts = [0, *find_jumps(values, 2 * MIN_DAYS, MIN_MOVE, MIN_SIGMAS), len(values)]
    levels = np.array([np.median(values[a:b]) for a, b in pairwise(cuts)])
    if (
        len(levels) < 2
        or np.abs(np.diff(levels)).min() < MIN_MOVE
        or np.diff(cuts).min() < MIN_DAYS
    ):
        return None
    days = lags.index[cuts[1:-1]]
    stretch = np.searchsorted(days, day_numbers(power.index), "right")
    lag = levels[stretch] - levels[np.abs(levels).argmin()]
    return Sampling(tuple(map(int, days)), float(levels[1] - levels[0]), lag)
