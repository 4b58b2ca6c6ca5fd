"""What each inverter's neighbours say it should give.

They share the weather and the grid, so neither enters the comparison. Roofs may face different
ways, so each inverter has its own usual relation to the others at each place of the sun.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from pvdeg_lib.metrics import clear_sky
from pvdeg_lib.quality.limits import ceilings, plateaus
from pvdeg_lib.robust import PEAK, find_jumps, thinning
from pvdeg_lib.timeline import COARSE_HOURS, YEAR_DAYS, day_numbers, sun_places
from pvdeg_lib.trend.model.segments import rough_season

LIT = 0.1
"""Inverters are compared above this share of the plant's peak."""
UNCLIPPED = 0.8
"""If they clip, they are compared below this share of it."""
NEAR_LIMIT = 0.9
"""Nor are they compared above this share of a limit that the grid set."""
DOWN = 0.1
"""An inverter below this share of what its neighbours imply is down."""
FEW = 5
"""Of fewer working inverters, the better of the middle two stands for all, as faults only lower."""
SIZE = 0.98
"""The quantile of an inverter's power that gives a first guess at its size."""
MIN_RISE = 0.05
"""A smaller change between two inverters, as a logarithm, is taken as the fall of one."""
MIN_ROWS = 8
"""A place of the sun with fewer rows under one sky has no shape of its own."""
_SAMPLE = 40_000
_BATCHES = 16  # to save memory


@dataclass(frozen=True)
class Neighbours:
    """A plant's rows, ``hours`` long, and the ``level`` of its working inverters as a share of
    their peak.

    For each inverter, ``sizes`` has its power at level 1 [W] on each of ``days``, and ``shapes``
    the factor on that in each row's ``cell``: its place of the sun and class of sky. ``rises`` are
    the lasting rises in ``sizes``, as (inverter's position, day number, factor).
    """

    index: pd.Index
    hours: np.ndarray
    level: np.ndarray
    cell: np.ndarray
    sizes: np.ndarray
    shapes: np.ndarray
    rises: tuple[tuple[int, int, float], ...] = ()

    @cached_property
    def days(self) -> np.ndarray:
        """The distinct day numbers."""
        return np.unique(day_numbers(self.index))

    @cached_property
    def day(self) -> np.ndarray:
        """Each row's place among ``days``."""
        return np.searchsorted(self.days, day_numbers(self.index))

    def by_day(self, power: np.ndarray) -> np.ndarray:
        """The energy [Wh] on each of ``days``."""
        return np.bincount(self.day, power * self.hours, len(self.days))

    def share(self, n: int) -> np.ndarray:
        """The nth inverter's usual power in each row at level 1 [W]."""
        return self.sizes[self.day, n] * self.shapes[self.cell, n]

    def comparable(self, stated: np.ndarray) -> np.ndarray:
        """The lit rows that are clear of every limit, such as the ``stated`` one, on the scale of
        the level. Under one limit all give the same, however they have degraded.
        """
        level, lit = self.level, self.level > LIT
        held = np.full(len(level), np.inf)
        held[lit] = plateaus(self.day[lit], level[lit], self.hours[lit])
        free = lit & (level < NEAR_LIMIT * held) & ~(level > NEAR_LIMIT * stated)
        if (
            np.median(self.hours) < COARSE_HOURS
            and np.isfinite(ceilings(self.day[lit], level[lit])).any()
        ):
            free &= level < UNCLIPPED * np.quantile(level, PEAK)
        return free


def _upper_middle(shares: np.ndarray) -> np.ndarray:
    """Each row's median of the working inverters."""
    ranked = -np.sort(-np.nan_to_num(shares, nan=0), axis=1)
    best = ranked[:, [0 if ranked.shape[1] < FEW else 1]]
    working = (ranked > 3 * DOWN * best).sum(axis=1)
    place = np.where(working < FEW, (working - 1) // 2, (working - 1) / 2).clip(0)
    rows = np.arange(len(ranked))
    upper, lower = (ranked[rows, rounded(place).astype(int)] for rounded in (np.floor, np.ceil))
    return ((upper + lower) / 2).clip(0)


def _mean_of_working(shares: np.ndarray) -> np.ndarray:
    works = shares > 0
    return np.where(works, shares, 0).sum(axis=1) / np.maximum(works.sum(axis=1), 1)


def _sizes(power: np.ndarray, days: np.ndarray) -> np.ndarray:
    """Each inverter's size [W], from its first year beside those that began earlier.

    Inverters that never work beside an earlier one carry on at the level of those that they follow.
    """
    works, sizes = power > 0, np.zeros(power.shape[1])
    guesses = np.array(
        [np.quantile(own[own > 0], SIZE) if (own > 0).any() else 1 for own in power.T]
    )
    # The first rows with any real output; a silent inverter may log its standby.
    first = (power > LIT * guesses).argmax(axis=0)
    total, count = np.zeros((2, len(power)))
    last = len(power) - (power > LIT * guesses)[::-1].argmax(axis=0)
    order = np.argsort(first)
    for n in order:
        level = total / np.maximum(count, 1)
        shared = (level > LIT) & (power[:, n] > LIT * guesses[n])
        if shared.sum() > MIN_ROWS:
            shared &= days < days[shared][0] + YEAR_DAYS
            sums = (
                pd.DataFrame({"own": power[shared, n], "level": level[shared]})
                .groupby(days[shared])
                .sum()
            )
            sizes[n] = (sums["own"] / sums["level"]).median()
        elif sizes.any():
            before = (sizes > 0) & (last > last[sizes > 0].max() - len(power) / 50)
            beside = np.abs(first - first[n]) < len(power) / 50
            sizes[n] = guesses[n] * sizes[before].sum() / guesses[beside].sum()
        else:
            sizes[n] = guesses[n]
        total += np.where(works[:, n], power[:, n] / sizes[n], 0)
        count += works[:, n]
    return sizes


def _own_change(energy: pd.Series, day: int) -> float:
    """The change of an inverter's best days from the year before ``day`` to the year after it."""
    near = energy[(np.abs(energy.index - day) < YEAR_DAYS) & (energy > 0)]
    best = np.log(near).groupby([near.index >= day, near.index % YEAR_DAYS // 30]).quantile(0.85)
    best = best.unstack(0).reindex(columns=[False, True])
    if len(both := (best[True] - best[False]).dropna()) >= 2:
        return float(both.median())
    return float(np.log(near.loc[day:].head(30).max() / near.loc[: day - 1].tail(30).max()))


def _rises(energy: pd.DataFrame, insolation: pd.Series | None) -> list[tuple[int, int, float]]:
    """The lasting rises of one of two inverters. Between the two, each looks like the other's fall.

    The witness is each one's own output in the same season a year apart.
    """
    both = energy[(energy > LIT * energy.median()).all(axis=1)]
    if len(both) < 120:
        return []
    days, ratio = both.index.to_numpy(), np.log(both[0] / both[1]).to_numpy()
    ratio = ratio - rough_season(days, 100 * ratio) / 100 if np.ptp(days) > 3 * YEAR_DAYS else ratio
    cuts = list(find_jumps(ratio, 45, MIN_RISE, 4))
    levels = [np.median(part) for part in np.split(ratio, cuts)]
    own = energy if insolation is None else energy.div(insolation.where(insolation > 0), axis=0)
    found = []
    for k, cut in enumerate(cuts, 1):
        # A return to an earlier level is a repair.
        for n, gain in enumerate((levels[k] - max(levels[:k]), min(levels[:k]) - levels[k])):
            if gain > MIN_RISE and sum(_own_change(own[m], days[cut]) for m in (0, 1)) > 0:
                found.append((n, int(days[cut]), float(np.exp(gain))))
    return found


def _shapes(
    shares: np.ndarray, level: np.ndarray, days: np.ndarray, cell: np.ndarray
) -> np.ndarray:
    """Each inverter's median share over the ``level`` in each cell; 1 on average in each month."""
    cells = clear_sky.CELLS
    rows = (level > LIT / 10) & ((shares > 0).sum(axis=1) > 1)
    own = pd.DataFrame(np.where(shares[rows] > 0, shares[rows], np.nan))
    beside = own.notna().mul(level[rows], axis=0)
    # A fault or a step lowers whole weeks, and must not enter the shape.
    weekly = [part.groupby(days[rows] // 7).transform("sum") for part in (own, beside)]
    ratios = (own / beside * weekly[1] / weekly[0]).groupby(cell[rows])
    shapes = ratios.median().where(ratios.count() >= MIN_ROWS).reindex(range(cells))
    weight, month = np.bincount(cell[rows], level[rows], cells), np.arange(cells) * 12 // cells
    total, weights = (
        table.mul(weight, axis=0).groupby(month).transform("sum")
        for table in (shapes, shapes.notna())
    )
    mean = total / weights
    return (shapes / mean).fillna(1).clip(lower=0.02).to_numpy(np.float32)


def _slow_changes(shares: np.ndarray, level: np.ndarray, day: np.ndarray, days: int) -> np.ndarray:
    """Each working inverter's share over the ``level`` on each day, as a median over a year."""
    works = pd.DataFrame((shares > 3 * DOWN * level[:, None]) & (level[:, None] > LIT))
    own, theirs = (works.mul(one, axis=0).groupby(day).sum() for one in (shares, level))
    slow = (own / theirs).reindex(range(days)).rolling(365, 1, center=True).median()
    return slow.ffill().bfill().fillna(1).to_numpy(np.float32)


def neighbours_of(table: pd.DataFrame, plant: pd.DataFrame) -> Neighbours:
    """Relate inverters to each other. See ``inverters.compare`` for the arguments."""
    power, some = table.to_numpy(np.float32), thinning(len(table), _SAMPLE)
    days, day = np.unique(day_numbers(table.index), return_inverse=True)
    sizes = np.tile(_sizes(power[some], days[day[some]]).astype(np.float32), (len(days), 1))
    rises = []
    if power.shape[1] == 2:
        sensor = next((plant[name] for name in ("poa_global", "ghi") if name in plant), None)
        insolation = None if sensor is None else sensor.groupby(days[day]).sum()
        rises = _rises(pd.DataFrame(power).groupby(days[day]).sum(), insolation)
        if rises:
            for n, first, factor in rises:
                sizes[days >= first, n] *= factor
            sizes *= _sizes((power / sizes[day])[some], days[day[some]]).astype(np.float32)
    batches = np.array_split(np.arange(len(power)), _BATCHES)
    level = np.concatenate([_mean_of_working(power[rows] / sizes[day[rows]]) for rows in batches])
    cell = clear_sky.sky_cells(pd.Series(level, table.index), sun_places(table.index))
    shapes = _shapes(power[some] / sizes[day[some]], level[some], days[day[some]], cell[some])
    present = sizes
    if power.shape[1] > 2:
        # Once they have degraded unequally, the median jumps whenever one of them stops.
        shares = power[some] / sizes[day[some]]
        rough = _upper_middle(shares / shapes[cell[some]])
        present = sizes * _slow_changes(shares, rough, day[some], len(days))
    level = np.concatenate(
        [_upper_middle(power[rows] / present[day[rows]] / shapes[cell[rows]]) for rows in batches]
    )
    hours = plant["hours"].to_numpy()
    return Neighbours(table.index, hours, level, cell, sizes, shapes, tuple(rises))
