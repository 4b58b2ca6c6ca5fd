"""Screening a ratio's days, and proposing the dates at which its level may jump.

Proposals are generous. Whether one is a step, a cleaning, a repair or nothing is left to the fit.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from pvdeg_lib.robust import MAD_TO_SD, robust_fit, running_median, spread
from pvdeg_lib.timeline import (
    YEAR_DAYS,
    harmonics_for,
    months_apart,
    trend_columns,
    twelfths,
)
from pvdeg_lib.trend.model.ratio import Ratio

LEAST_NOISE = 0.1
"""No day is known better than this [%]."""
OUTLIER = 4.5  # standard errors from its neighbours, beyond which a day is set aside
LEAST_OUTLIER = 3.0  # %; a day that is nearer is kept
WINSOR = 2.5  # standard errors, to which a kept day is pulled in
DEEP = 35.0
"""Days this far below the levels both before and after [%] are an outage, not soiling."""
NOISY = 1.3  # times the season's noise; more is not by chance
NOISY_DAYS = 61  # values in the running median that is compared with it
CUT_COST = 13.0  # the fall in chi-square that a further piece must bring
SLOPE_COST = 5.0  # the same for a slope within a piece
LEVEL_FLOOR = 0.1
"""The slowly varying error leaves a piece's level this unsure [%], however many days it has."""
MAX_CUTS = 110
LONG_GAP = 20
"""A gap of this many days beyond the usual spacing is proposed as a date too."""
FAINT = 0.6
"""A third or higher harmonic below this amplitude [%] is not taken out before the partition."""
_LONGEST = 100
"""The most values that the partition looks back. Longer pieces are joined afterwards."""
SPARSE = 10
"""Values this many days apart are of months, not of days."""
SLOW_YEARS = 1.5
"""What changes more slowly than this is no season, and a shorter record shows none."""
BORROWED = 10
"""Each month's noise borrows from the whole record's as much as from this many of its own days."""
LEAST_WEIGHT = 0.05
PERSISTENT_DAYS = 4  # for about this long the weather stays the same
MAX_PERSISTENCE = 1.5  # the largest factor by which that widens the errors
GOOD_DAYS = 0.7
"""This quantile of a year's values is its level without temporary losses."""
USUAL_LOSS = 0.7  # %; by how much degradation alone lowers that level in a year
_LEAST_SPAN = 1e-3
"""The variance of a piece's days counts as at least this, so that one day has a finite slope."""


@dataclass(frozen=True)
class Screened:
    """A ratio's usable ``days``, with their ``values`` and standard ``errors`` [%].

    ``cuts`` are the positions at which the level may jump, and ``jumps`` by about how much.
    ``lasting`` is the part of each jump that still shows a year later, and ``sags`` how far the
    level sinks within each piece.
    ``odd`` holds how far each day that was set aside lies from its neighbours [%].
    """

    ratio: Ratio
    days: np.ndarray
    values: np.ndarray
    errors: np.ndarray
    cuts: np.ndarray
    jumps: np.ndarray
    lasting: np.ndarray
    sags: np.ndarray
    odd: pd.Series

    @cached_property
    def spacing(self) -> float:
        """The usual time from one value to the next [days]."""
        return float(np.median(np.diff(self.days)))


def rough_season(days: np.ndarray, values: np.ndarray) -> np.ndarray:
    """A yearly cycle of ``values`` [%] that outages and steps move little."""
    years, cycle = (days - days[0]) / YEAR_DAYS, np.zeros(len(days))
    if years[-1] < SLOW_YEARS:
        return cycle
    design = trend_columns(days, harmonics_for(days))
    for _ in range(2):
        slow = running_median(values - cycle, int(SLOW_YEARS * len(days) / years[-1]) | 1)
        terms = robust_fit(design, values - slow)[2:].reshape(2, -1)
        # Steps on one date of several years would pass for small high harmonics.
        terms[:, 2:] *= (1 - FAINT / np.maximum(np.hypot(*terms[:, 2:]), FAINT)) ** 0.5
        cycle = design[:, 2:] @ terms.ravel()
    return cycle


def daily_errors(days: np.ndarray, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Each day's noise [%], from the changes between neighbours at its time of year."""
    change = np.diff(values) / np.sqrt(1 / weights[1:] + 1 / weights[:-1])
    size, month = np.abs(change - np.median(change)), twelfths(days)
    overall = np.median(size)
    near = months_apart(month[1:] - np.arange(12)[:, None] - 0.5) < 1
    own = [
        np.average([np.median(size[days]), overall], weights=[days.sum(), BORROWED])
        for days in near
        if days.any()
    ]
    usual = np.interp(month, np.flatnonzero(near.any(axis=1)) + 0.5, own, period=12)
    usual = np.maximum(MAD_TO_SD * usual, LEAST_NOISE)
    # A fault that comes and goes makes its months far noisier than the same ones of other years.
    window = min(NOISY_DAYS, len(size) | 1)
    lately = MAD_TO_SD * ndimage.median_filter(size / usual[1:], window, mode="mirror")
    return usual * np.maximum(np.append(lately[0], lately) / NOISY, 1) / np.sqrt(weights)


def _below_both_sides(level: np.ndarray, window: int) -> np.ndarray:
    """How far each level lies below the best of those before and the best of those after."""
    window |= 1
    # A low start may be a smaller plant. A low end is an outage that is still going on.
    sides = [
        ndimage.maximum_filter1d(level, window, origin=sign * (window // 2), mode=mode)
        for sign, mode in ((1, "nearest"), (-1, "reflect"))
    ]
    return np.minimum(*sides) - level


def _misfit(sums: np.ndarray, slope_cost: float) -> np.ndarray:
    """Chi-square about a level, or about a line if that is worth its cost, from weighted sums."""
    w, t, y, tt, ty, yy = sums
    with np.errstate(divide="ignore", invalid="ignore"):
        gain = (ty - t * y / w) ** 2 / np.maximum(tt - t**2 / w, _LEAST_SPAN * w)
        return yy - y**2 / w - np.fmax(gain - slope_cost, 0)


class Partitions:
    """The ways to cut a series into level or straight pieces of at least ``least`` values.

    This is optimal partitioning (Jackson et al. 2005, doi 10.1109/LSP.2001.838216):
    F(n) = min F(m) + misfit(m, n) + cost. The misfits are computed once, for any cost.
    """

    def __init__(
        self,
        days: np.ndarray,
        values: np.ndarray,
        errors: np.ndarray,
        least: int,
        slope_cost: float,
    ) -> None:
        self.least, self.slope_cost, time = least, slope_cost, days - days.mean()
        terms = np.array([time**0, time, values, time**2, time * values, values**2]) / errors**2
        self.sums = sums = np.hstack([np.zeros((len(terms), 1)), np.cumsum(terms, axis=1)])
        starts = np.arange(len(days) + 1)[:, None] - np.arange(least, _LONGEST)
        earlier = sliding_window_view(np.pad(sums, ((0, 0), (_LONGEST - 1, 0))), _LONGEST, axis=1)
        misfits = _misfit(sums[:, :, None] - earlier[:, :, ::-1][:, :, least:], slope_cost)
        self.misfits, self.starts = np.where(starts >= 0, misfits, np.inf), starts.clip(0)

    def cuts(self, cost: float = CUT_COST) -> np.ndarray:
        """The positions at which the pieces start, without the first."""
        n = len(self.starts) - 1
        best, previous = np.append(0.0, np.full(n, np.inf)), np.zeros(n + 1, dtype=int)
        for first in range(self.least, n + 1, self.least):  # these ends cannot depend on each other
            ends = slice(first, first + self.least)
            totals = best[self.starts[ends]] + self.misfits[ends]
            best[ends], previous[ends] = totals.min(axis=1) + cost, totals.argmin(axis=1)
        chosen = [n]
        while chosen[-1]:
            chosen.append(self.starts[chosen[-1], previous[chosen[-1]]])
        return self._joined(np.array(chosen[::-1]), cost)[1:-1]

    def _joined(self, edges: np.ndarray, cost: float) -> np.ndarray:
        """Without the edges that are not worth their cost once the levels' floor is counted."""
        while len(edges) > 2:
            sums = self.sums[:, edges]
            apart = _misfit(np.diff(sums), self.slope_cost)
            loss = _misfit(sums[:, 2:] - sums[:, :-2], self.slope_cost) - apart[1:] - apart[:-1]
            loss /= 1 + 2 * LEVEL_FLOOR**2 / np.convolve(1 / np.diff(sums[0]), [1, 1], "valid")
            if loss.min() > cost and len(loss) <= MAX_CUTS:
                break
            edges = np.delete(edges, 1 + loss.argmin())
        return edges


def persistence(scaled: np.ndarray) -> float:
    """By how much the noise of a few days' mean exceeds that of independent days."""
    means = ndimage.uniform_filter1d(scaled, PERSISTENT_DAYS)
    change = spread(means[PERSISTENT_DAYS:] - means[:-PERSISTENT_DAYS])
    return float(np.clip(change * np.sqrt(PERSISTENT_DAYS / 2), 1, MAX_PERSISTENCE))


def _cuts(days: np.ndarray, found: np.ndarray, declared: list[int], spacing: float) -> np.ndarray:
    """The declared dates, the long gaps and those ``found``, without any beside an earlier kind."""
    gaps = 1 + np.flatnonzero(np.diff(days) > LONG_GAP + 3 / 2 * spacing)
    cuts = np.unique(np.searchsorted(days, declared)).astype(int)
    for more in (gaps, found):
        cuts = np.append(cuts, more[~(np.abs(more[:, None] - cuts) < 2).any(axis=1)])
    return np.sort(cuts[(cuts > 0) & (cuts < len(days))])


def _jumps_and_sags(pieces: list[np.ndarray], window: int) -> tuple[np.ndarray, np.ndarray]:
    sags = np.array([2 * (p[: len(p) // 2 + 1].mean() - p[len(p) // 2 :].mean()) for p in pieces])
    # The means of a piece's first and last values lie half a window inside its ends.
    inside = sags * [min(window / len(piece), 1) / 2 for piece in pieces]
    jumps = np.array([new[:window].mean() - old[-window:].mean() for old, new in pairwise(pieces)])
    return jumps + inside[1:] + inside[:-1], sags


def _lasting(
    days: np.ndarray, values: np.ndarray, cuts: np.ndarray, jumps: np.ndarray
) -> np.ndarray:
    """Each jump, limited to the change of level from the year before it to the year after."""
    edges = np.searchsorted(days, days[cuts][:, None] + [-YEAR_DAYS, 0, YEAR_DAYS])
    edges[:, 0] = np.minimum(edges[:, 0], (cuts - 12).clip(0))  # some values from before a gap
    change = [
        np.quantile(values[at:last], GOOD_DAYS) - np.quantile(values[first:at], GOOD_DAYS)
        for first, at, last in edges
    ]
    return np.clip(np.add(change, USUAL_LOSS), jumps.clip(max=0), jumps.clip(min=0))


def screen(ratio: Ratio, declared: list[int], scales: Sequence[float]) -> list[Screened]:
    """Set outliers aside, winsorize the rest, and propose dates, among them those ``declared``.

    There is one result for each of the ``scales`` on ``CUT_COST``. They differ only in their dates.
    """
    days = ratio.logs.index.to_numpy()
    values = 100 * ratio.logs.to_numpy()
    values = values - np.median(values)
    weights = np.ones(len(days)) if ratio.weights is None else ratio.weights[days].to_numpy()
    season = rough_season(days, values)
    spacing, plain = np.median(np.diff(days)), values - season
    window, shortest = (5, 2) if spacing >= SPARSE else (7, 4)  # values in a median and a piece
    errors = daily_errors(days, plain, np.maximum(weights, LEAST_WEIGHT))
    level = ndimage.median_filter(plain, window, mode="mirror")
    depth = _below_both_sides(level, int(YEAR_DAYS * len(days) / np.ptp(days)))
    apart = np.where(depth > DEEP, plain - level - depth, plain - level)
    kept = np.abs(apart) < np.maximum(OUTLIER * errors, LEAST_OUTLIER)
    odd = pd.Series(apart, days)[~kept]
    plain = (level + apart.clip(-WINSOR * errors, WINSOR * errors))[kept]
    days, errors, values = days[kept], errors[kept], plain + season[kept]

    slack = persistence(np.cumsum(np.diff(plain, prepend=plain[0]) / errors))
    partitions, found = Partitions(days, plain, slack * errors, shortest, SLOPE_COST), []
    for scale in scales:
        cuts = _cuts(days, partitions.cuts(scale * CUT_COST), declared, spacing)
        jumps, sags = _jumps_and_sags(np.split(plain, cuts), window)
        lasting = _lasting(days, plain, cuts, jumps)
        found.append(Screened(ratio, days, values, errors, cuts, jumps, lasting, sags, odd))
    return found
