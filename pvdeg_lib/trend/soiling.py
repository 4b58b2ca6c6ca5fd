"""Soiling with recovery: output sinks for weeks, and jumps back when the array is washed."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from pvdeg_lib.robust import contrast, robust_fit, running_median, runs, spread
from pvdeg_lib.timeline import YEAR_DAYS, season_columns

MIN_LOSS = 0.005
"""A mean loss below this is not worth a correction."""
_WINDOW = 7
_LONGEST = 200
_MEMORY = 1.1 * YEAR_DAYS
"""A cleaning is compared with those within this many days."""
_PENALTY = 16.0
"""The fall in the sum of squares, in variances, that a further straight piece must bring."""


@dataclass(frozen=True)
class Soiling:
    """``ratio`` is each day's output over that of a clean array; ``cleanings`` are day numbers.

    ``error`` is the standard uncertainty [%/yr] that the dirt left by cleanings adds to a rate.
    """

    ratio: pd.Series
    cleanings: tuple[int, ...]
    error: float

    @property
    def loss(self) -> float:
        """The mean share of output lost."""
        return float(1 - self.ratio.mean())


def is_sawtooth(ratings: pd.Series) -> bool:
    """Whether sudden rises of the daily ratings are frequent, and far outweigh sudden falls."""
    change = contrast(np.log(ratings.to_numpy()), _WINDOW)
    change -= running_median(change, 61)  # a steady decline is no sudden fall
    rising, falling = change > 3 * spread(change), change < -3 * spread(change)
    # Each jump shows on about a window of days, so this asks for one more rise every year.
    often = rising.mean() - falling.mean() > 0.018 and len(runs(rising)) >= 3
    return bool(often and rising.sum() > 2 * falling.sum())


def _pieces(time: np.ndarray, values: np.ndarray, noise: float) -> list[int]:
    """The cuts of the best division into straight pieces, by dynamic programming."""
    n = len(values)
    terms = np.column_stack([np.ones(n), time, values, time**2, time * values, values**2])
    sums = np.vstack([np.zeros(6), np.cumsum(terms, axis=0)]).T
    stops = np.arange(n + 1)[:, None]
    starts = stops - np.arange(3, _LONGEST)
    count, t, y, tt, ty, yy = sums[:, stops] - sums[:, starts.clip(0)]
    with np.errstate(divide="ignore", invalid="ignore"):
        cost = yy - y**2 / count - (ty - t * y / count) ** 2 / (tt - t**2 / count)
    cost = np.where(starts >= 0, cost / noise**2 + _PENALTY, np.inf)
    best, previous = np.append(0.0, np.full(n, np.inf)), np.zeros(n + 1, dtype=int)
    starts = starts.clip(0)
    for stop in range(3, n + 1):
        totals = best[starts[stop]] + cost[stop]
        choice = totals.argmin()
        best[stop], previous[stop] = totals[choice], starts[stop, choice]
    cuts = [n]
    while cuts[-1]:
        cuts.append(int(previous[cuts[-1]]))
    return cuts[::-1]


def _fully_clean(time: np.ndarray, levels: np.ndarray, tolerance: float) -> np.ndarray:
    """Which cleanings reach the level of the best before them or of the best after them.

    One side is enough, so that those beside a real step count.
    """
    apart = time[None, :] - time[:, None]
    sides = []
    for near in ((apart < 0) & (apart > -_MEMORY), (apart > 0) & (apart < _MEMORY)):
        best = np.where(near, levels, -np.inf).max(axis=1)
        sides.append(np.where(near.sum(axis=1) >= 2, best, np.inf))
    bar = np.minimum(*sides)
    others = np.where((apart != 0) & (np.abs(apart) < _MEMORY), levels, -np.inf).max(axis=1)
    return levels >= np.where(np.isfinite(bar), bar, others) - tolerance


def find_soiling(ratings: pd.Series) -> Soiling | None:
    """The soiling in daily ratings that form a sawtooth, or None if it is slight.

    The ratings are cut into straight pieces, and a rise between pieces is a cleaning. The level
    just after a full cleaning is that of the clean array until the next, but for the season and
    the trend. A sudden fall is never dirt, so a step stays.
    """
    if len(ratings) < 120:
        return None
    days, logs = ratings.index.to_numpy(), np.log(ratings.to_numpy())
    noise = max(spread(np.diff(logs)) / np.sqrt(2), 0.002)
    # The end of a spell of snow, or of a brief fault, is no cleaning.
    usual = np.abs(logs - running_median(logs, 21)) < max(5 * noise, 0.03)
    days, logs = days[usual], logs[usual]
    time, level = (days - days[0]).astype(float), running_median(logs, 5)
    logs = level + np.clip(logs - level, -3 * noise, 3 * noise)
    cuts = np.array(_pieces(time, logs, 1.2 * noise))
    lines = np.concatenate(
        [
            np.polyval(np.polyfit(time[a:b] - time[a], logs[a:b], 1), time[a:b] - time[a])
            for a, b in pairwise(cuts)
        ]
    )
    jumps = np.diff(lines, prepend=lines[0])
    cleanings = cuts[1:-1][jumps[cuts[1:-1]] > noise]
    if len(cleanings) < 2:
        return None

    design = np.column_stack([time / YEAR_DAYS, time**0, season_columns(days, 2)])
    above = lines - design @ robust_fit(design, lines, 0.9)
    starts, tolerance = np.append(0, cleanings), max(0.012, 1.5 * noise)
    # A dry season pulls that envelope down. The cleanings show the clean array's own season.
    prior = np.diag([0.3, 0.0, *[0.7] * (design.shape[1] - 2)])
    for _ in range(2):
        anchors = starts[_fully_clean(time[starts], above[starts], 1.5 * tolerance)]
        seen = np.append(lines[anchors], np.zeros(len(prior)))
        above = lines - design @ np.linalg.lstsq(np.vstack([design[anchors], prior]), seen)[0]
    anchors = starts[_fully_clean(time[starts], above[starts], tolerance)]
    clean, full, fallen = np.empty(len(days)), above[anchors[0]], 0.0
    for start, stop in pairwise(cuts):
        if start in anchors:
            full, fallen = above[start], 0.0
        elif not -max(0.03, 4 * noise) < jumps[start] < 0:
            fallen = min(fallen + jumps[start], 0)
        clean[start:stop] = full + fallen
    ratio = pd.Series(np.exp(np.minimum(above - clean, noise)), days)
    reach = max(np.std(time[anchors]) * np.sqrt(len(anchors)) / YEAR_DAYS, 0.3)
    error = float(100 * 0.7 * tolerance / reach)
    found = Soiling(ratio, tuple(int(day) for day in days[cleanings]), error)
    return found if found.loss >= MIN_LOSS else None
