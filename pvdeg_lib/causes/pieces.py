"""A daily level as level or straight pieces, which tell sudden changes from gradual ones."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from pvdeg_lib.robust import contrast, find_jumps, spread
from pvdeg_lib.timeline import YEAR_DAYS
from pvdeg_lib.trend.model.segments import Partitions, daily_errors, persistence

SLOPE_COST = 9.0
"""The fall in chi-square that a slope must bring: nearly that of a step, so that neither is
preferred to the other."""
LEAST_NOISE = 0.3
"""No day is known better than this [%]."""
LONG_GAP = 60
"""No piece spans a gap of this many days."""
MIN_VALUES = 14
MIN_CLEANINGS = 3
"""Soiling is named if this many gradual declines end in a sudden rise."""
LEAN = 0.4
"""Under soiling, the changes of a noisy level are skewed by more than this. Weather alone gives
about 0.1, because it warms slowly and cools at once."""
LEAST_RISE = 10.0  # %; a cold front can raise clear days by nearly this much
CLEANINGS_A_YEAR = 0.8
CONTRAST_VALUES = 12
"""The change of a noisy level is taken between this many values on each side."""
LARGEST_CHANGE = 20.0
"""A larger change counts as this [%], so that one outage does not decide."""
_BESIDE = 4
"""A change is judged by this many values on each side of it."""


@dataclass(frozen=True)
class Piece:
    """A line from ``start`` on the day number ``first`` to ``end`` on ``last`` [%].

    ``error`` is the standard error of ``start``. It is ``sudden`` if most of the change from the
    piece before takes a few days. ``sharpness`` is that change between the values beside it, in
    deviations of such changes elsewhere in the record.
    """

    first: int
    last: int
    start: float
    end: float
    error: float
    sudden: bool
    sharpness: float

    def on(self, days: np.ndarray) -> np.ndarray:
        return np.interp(days, [self.first, max(self.last, self.first + 1)], [self.start, self.end])


def _line(days: np.ndarray, values: np.ndarray, errors: np.ndarray) -> tuple[float, float, float]:
    """A piece's ``start``, ``end`` and ``error``. It is level unless a slope is worth its cost."""
    weights = errors**-2
    time, level = days - np.average(days, weights=weights), np.average(values, weights=weights)
    moment = max(weights @ time**2, 1e-9)
    slope = weights @ (time * values) / moment
    if slope**2 * moment <= SLOPE_COST or len(days) <= _BESIDE:
        return level, level, weights.sum() ** -0.5
    error = np.sqrt(1 / weights.sum() + time[0] ** 2 / moment)
    return level + slope * time[0], level + slope * time[-1], error


def pieces_of(table: pd.DataFrame) -> tuple[list[Piece], float]:
    """The pieces of ``level`` [%] by day number, and its day-to-day noise [%].

    ``weight`` is each value's relative precision. A single day that lies far off is left out.
    """
    if len(table) < MIN_VALUES:
        return [], np.nan
    days, values = table.index.to_numpy(), table["level"].to_numpy()
    errors = daily_errors(days, values, table["weight"].to_numpy().clip(0.05)).clip(LEAST_NOISE)
    padded = np.pad(values, 1, mode="reflect")
    kept = np.abs(values - np.median([padded[:-2], values, padded[2:]], axis=0)) < 3 * errors
    days, values, errors = days[kept], values[kept], errors[kept]
    errors = errors * persistence(np.cumsum(np.diff(values, prepend=values[0]) / errors))
    gaps = 1 + np.flatnonzero(np.diff(days) > LONG_GAP + 2 * np.median(np.diff(days)))
    edges = sorted({*Partitions(days, values, errors, 2, SLOPE_COST).cuts(), *gaps})
    usual = max(spread(contrast(values, 2 * _BESIDE)), LEAST_NOISE)
    pieces: list[Piece] = []
    before = values[:0]
    for rows in np.split(np.arange(len(days)), edges):
        start, end, error = _line(days[rows], values[rows], errors[rows])
        sudden, sharpness = True, 0.0
        if pieces:
            near, wider = (
                np.median(values[rows[:n]]) - np.median(before[-n:]) for n in (_BESIDE, 2 * _BESIDE)
            )
            sudden, sharpness = near / ((start - pieces[-1].end) or 1) > 0.5, abs(wider) / usual
        pieces.append(Piece(days[rows[0]], days[rows[-1]], start, end, error, sudden, sharpness))
        before = values[rows]
    return pieces, max(spread(np.diff(values)) / np.sqrt(2), LEAST_NOISE)


def is_soiled(pieces: Sequence[Piece], least: float, cleaned: float) -> bool:
    """Whether output declines gradually and recovers at once, again and again.

    Slowly varying errors, which may reach ``least`` [%], rise as gradually as they fall. Strings
    that fail one by one lose most in sudden falls, of which few end with more than they took.
    ``cleaned`` is the share that do.
    """
    slopes = np.array([piece.end - piece.start for piece in pieces]).clip(-25, 25)
    jumps = np.array([new.start - old.end for old, new in pairwise(pieces)])
    declines, rises = -slopes[slopes < 0].sum(), slopes[slopes > 0].sum()
    shallow = jumps[(jumps < 0) & (jumps > -6)]
    cleanings, declined = 0, 0.0
    for slope, jump in zip(slopes, jumps, strict=False):
        declined -= slope
        if jump > 0:
            cleanings += declined > least and jump > declined / 2
            declined = 0
    return bool(
        cleanings >= MIN_CLEANINGS
        and declines > 3 * rises
        and (declines > -0.8 * shallow.sum() or cleaned > 0.5)
    )


def leans_like_soiling(level: pd.Series) -> bool:
    """``is_soiled`` for a ``level`` [%] by day number whose noise hides the slopes of its pieces.

    Many small falls and a few large rises make its changes skewed. Outages fall as suddenly as
    they rise, and strings are repaired less often than rain cleans.
    """
    values = level.to_numpy()
    changes = contrast(values, CONTRAST_VALUES).clip(-LARGEST_CHANGE, LARGEST_CHANGE)
    rises = sum(size > 0 for size in find_jumps(values, CONTRAST_VALUES, LEAST_RISE).values())
    often = rises > max(MIN_CLEANINGS, CLEANINGS_A_YEAR * np.ptp(level.index) / YEAR_DAYS)
    return bool(often and np.mean(changes**3) > LEAN * np.mean(changes**2) ** 1.5)
