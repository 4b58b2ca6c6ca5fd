"""Shade that grows: times of the day and year at which output falls faster than at the others.

An hour of a calendar month stands for a place of the sun, so neither site nor tilt is needed.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pvdeg_lib.timeline import COARSE_HOURS, YEAR_DAYS, day_numbers, sun_places

MIN_PACE, MIN_SIGMAS = 0.006, 5.0
"""A place is shaded if it loses this much more a year than the month's best, by so many errors."""
MIN_COST = 0.002
"""Shade that costs less of all energy each year is left alone."""
MIN_YEARS, MIN_ROWS = 1.8, 25
"""A place needs rows this far apart, and this many."""
STRONG = 0.5
"""A month's best place is one of those with this share of its brightest one's insolation."""
UNSHADED = 0.03
"""And one whose ratings lie within this of the highest, as a logarithm."""
WHOLE, YEARS_BEST = 0.2, 0.9
"""Days this far below that quantile of the year around, as a logarithm, are not used."""
MIN_RECORD_ROWS = 2000
_SEASONS = 12
_LIMIT = 0.7
"""Departures from the day's median are winsorized at this logarithm."""


@dataclass(frozen=True)
class Shade:
    """The ``rows`` at shaded places in any year, and the ``pace`` at which shade takes energy
    [%/yr].

    ``hours`` are the hours of the day that it costs most.
    """

    rows: np.ndarray
    pace: float
    hours: tuple[int, ...]


def find_shade(frame: pd.DataFrame, usable: np.ndarray) -> Shade | None:
    """Fit a line through each place's ratings, each relative to the median of its day.

    Parameters
    ----------
    frame
        With ``power`` [W], ``poa_global`` [W/m2] and ``temp_factor``.
    usable
        The rows in good light and without another fault.
    """
    if usable.sum() < MIN_RECORD_ROWS or frame["hours"].median() > COARSE_HOURS / 4:
        return None
    days, place = day_numbers(frame.index), sun_places(frame.index)
    light = (frame["poa_global"] * frame["temp_factor"]).to_numpy()[usable]
    logs = pd.Series(np.log(frame["power"].to_numpy()[usable] / light), days[usable])
    daily = logs.groupby(level=0).median()
    apart = (logs - daily[logs.index]).clip(-_LIMIT, _LIMIT).to_numpy()
    # Under a deep loss the inverter runs at part load, which costs the dim hours most.
    years_best = daily.rolling(365, 1, center=True).quantile(YEARS_BEST)
    whole = (daily > years_best - WHOLE)[logs.index].to_numpy()
    usable, light, apart = np.flatnonzero(usable)[whole], light[whole], apart[whole]
    years = days[usable] / YEAR_DAYS - days[0] / YEAR_DAYS

    def total(values: np.ndarray) -> np.ndarray:
        return np.bincount(place[usable], values, 24 * _SEASONS).reshape(_SEASONS, 24)

    count, insolation = total(years**0), total(light)
    with np.errstate(divide="ignore", invalid="ignore"):
        time, level = total(years) / count, total(apart) / count
        reach = total(years**2) / count - time**2
        slope = (total(years * apart) / count - time * level) / reach
        scatter = total(apart**2) / count - level**2 - slope**2 * reach
        # Rows of one hour of one day are not independent.
        error = np.sqrt(scatter / reach / count / frame["hours"].median())
    known = (count >= MIN_ROWS) & (reach >= MIN_YEARS**2 / 12)
    strong = known & (insolation >= STRONG * insolation.max(axis=1, keepdims=True))
    strong &= level >= np.where(strong, level, -np.inf).max(axis=1, keepdims=True) - UNSHADED
    best = np.where(strong, slope - error, -np.inf).max(axis=1, keepdims=True)
    excess = np.where(known & np.isfinite(best), best - slope, 0)
    # A place that is still as good as the best is only catching up less than that one.
    ends = np.where(known, level + slope * np.sqrt(3 * reach), -np.inf)
    excess *= ends < np.where(strong, ends, -np.inf).max(axis=1, keepdims=True) - MIN_PACE
    shaded = (excess > MIN_PACE) & (excess > MIN_SIGMAS * error)
    cost = np.where(shaded, excess * insolation, 0) / insolation.sum()
    if cost.sum() < MIN_COST:
        return None
    # Its edge: neighbouring hours that lean the same way, or are too dim to tell.
    beside = np.roll(shaded, 1, axis=1) | np.roll(shaded, -1, axis=1)
    shaded |= beside & ((excess > MIN_PACE / 2) | ~known)
    by_hour = cost.sum(axis=0)
    hours = tuple(map(int, np.flatnonzero(by_hour >= by_hour.max() / 2)))
    return Shade(shaded.ravel()[place], float(100 * cost.sum()), hours)
