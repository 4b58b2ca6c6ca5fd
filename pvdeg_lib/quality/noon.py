"""The time of each day's noon, as a record of power or irradiance shows it."""

import numpy as np
import pandas as pd

from pvdeg_lib.robust import running_median
from pvdeg_lib.timeline import FINE_HOURS, YEAR_DAYS, clock_hours, mean_hour, row_hours, wrapped

MIN_ROWS = 100
NIGHT = 0.01
"""A reading below this share of its day's highest is not irradiance."""
EDGES = (0.01, 0.99)
"""The shares of a day's total at which it is taken to begin and to end."""
DAY_LENGTHS = (3, 21)
"""The shortest and the longest day that shows its noon [h]."""
NEIGHBOURS = 21  # days; a day counts if it is as long as these, to within an hour
BRIGHT = 0.6  # and if it has this share of their total
DEAD = 0.02
"""A day with less than this share of a good day's total shows only the logger's noise."""
_ROUGH_DAYS = 9


def _solar_days(time: np.ndarray, calendar: np.ndarray, energy: np.ndarray) -> np.ndarray:
    """Each row's day number, with days cut at the darkest hour wherever the clock puts it."""
    turn = np.pi / 12 * (time % 24)
    cosine, sine = (np.bincount(calendar, energy * wave(turn)) for wave in (np.cos, np.sin))
    lit = np.flatnonzero(cosine + 1j * sine)
    centres = np.arctan2(sine[lit], cosine[lit]) * 12 / np.pi
    usual = mean_hour(centres) % 24
    rough = usual + running_median(wrapped(centres - usual), _ROUGH_DAYS)
    return np.maximum.accumulate((time - np.interp(calendar, lit, rough) + 12) // 24).astype(int)


def daily_noons(series: pd.Series, hours: np.ndarray | None = None) -> pd.DataFrame:
    """The middle of each bright day's output, in clock hours less the equation of time.

    ``noon`` is halfway between the day's ``EDGES``, which clouds and the array's direction move
    little. ``centre`` is the centre of mass, and ``length`` the time between the edges.
    """
    from pvlib.solarposition import equation_of_time_spencer71

    hours = row_hours(series) if hours is None else hours
    values = series.to_numpy(dtype=float)
    known = np.isfinite(values) & (hours <= FINE_HOURS)
    time, values, hours = clock_hours(series.index)[known], values[known], hours[known]
    if len(values) < MIN_ROWS or not values.max() > 0:
        return pd.DataFrame({"noon": [], "centre": [], "length": []}, np.array([], dtype=int))
    calendar = (time // 24 - time[0] // 24).astype(int)
    peak = np.zeros(calendar[-1] + 1)
    np.maximum.at(peak, calendar, values)
    energy = np.where(values > NIGHT * peak[calendar], values, 0) * hours
    day = _solar_days(time, calendar, energy)

    first = np.flatnonzero(np.diff(day, prepend=day[0] - 1))
    total = np.add.reduceat(energy, first)
    # Scaled day by day, so that a change of units costs no precision.
    energy = energy / np.repeat(np.where(total > 0, total, 1), np.diff(first, append=len(day)))
    so_far = np.cumsum(energy)

    def reached(share: float) -> np.ndarray:
        target = so_far[first] - energy[first] + share
        row = np.searchsorted(so_far, target).clip(max=len(day) - 1)
        left = (so_far[row] - target) / np.maximum(energy[row], 1e-12)
        return time[row] + hours[row] * (0.5 - left)

    dawn, dusk = map(reached, EDGES)
    middles = {"noon": (dawn + dusk) / 2, "centre": np.add.reduceat(energy * time, first)}
    sun = equation_of_time_spencer71(day[first] % YEAR_DAYS + 1) / 60 - 24 * day[first]
    length = np.where(total > 0, dusk - dawn, 0)
    whole = np.abs(length - running_median(length, NEIGHBOURS)) < 1
    whole &= (length > DAY_LENGTHS[0]) & (length < DAY_LENGTHS[1])
    bright = total > BRIGHT * running_median(total, NEIGHBOURS)
    bright &= total > DEAD * np.quantile(total, 0.9)
    return pd.DataFrame(middles, day[first]).add(sun, axis=0).assign(length=length)[whole & bright]
