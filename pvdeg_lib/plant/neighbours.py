"""Each inverter against its neighbours.

They share the light, the weather and the grid, so none of these enters their comparison.
"""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from pvdeg_lib.errors import Skip
from pvdeg_lib.quality.clipping import ceilings, pile_up
from pvdeg_lib.quality.curtailment import plateaus
from pvdeg_lib.robust import PEAK, thinning
from pvdeg_lib.timeline import COARSE_HOURS, day_numbers
from pvdeg_lib.trend.model.fit import fit_model
from pvdeg_lib.trend.model.ratio import Known, Ratio
from pvdeg_lib.trend.model.result import Fit

LIT, UNCLIPPED = 0.1, 0.8
"""Inverters are compared between these shares of the plant's peak; the second if it clips."""
NEAR_LIMIT = 0.9
"""Nor are they compared above this share of a limit that the grid set."""
DOWN = 0.3
"""An inverter below this share of what its neighbours imply is down."""
FEW = 5
"""Of fewer working inverters, the better of the middle two stands for all, as faults only lower."""
SIZE, TOP = 0.98, 0.995
"""The quantiles of an inverter's power that give a first guess at its size, and at its limit."""
PILE, ON_TOP = 4, 0.01
"""A limit holds this many times the rows of a band below it, and this share of all."""
GONE_DAYS = 365
"""An inverter that is silent for longer before the record's end was taken out."""
_SAMPLE, _BATCHES = 20_000, 16
"""The rows that sizes are learnt from, and the parts in which a record is ranked, to save
memory."""


@dataclass(frozen=True)
class Rows:
    """A plant's rows: their length in ``hours``, and the ``level`` of its output, which is the
    share of their peak that the working inverters give.
    """

    index: pd.Index
    hours: np.ndarray
    level: np.ndarray

    @cached_property
    def days(self) -> np.ndarray:
        """The distinct day numbers."""
        return np.unique(day_numbers(self.index))

    @cached_property
    def day(self) -> np.ndarray:
        """Each row's place among ``days``."""
        return np.searchsorted(self.days, day_numbers(self.index))

    @cached_property
    def lit(self) -> np.ndarray:
        return self.level > LIT

    def by_day(self, power: np.ndarray) -> np.ndarray:
        """The energy [Wh] on each of ``days``."""
        return np.bincount(self.day, power * self.hours, len(self.days))


@dataclass(frozen=True)
class Member:
    """One inverter: its ``power`` by row, its ``size`` at the plant's peak and its limit, ``top``
    [W].

    ``logs`` is its output over its neighbours' by day number, and ``fit`` the model of that. For
    each of the plant's days, ``share`` is its size by its fitted level, trend and season [W],
    ``factor`` what its own steps and partial outages leave of that, and ``standing`` whether it was
    there.
    """

    power: np.ndarray
    size: float
    top: float
    logs: pd.Series
    fit: Fit | None
    share: np.ndarray
    factor: np.ndarray
    standing: np.ndarray


def _upper_middle(shares: np.ndarray) -> np.ndarray:
    """Each row's median of the working inverters."""
    ranked = -np.sort(-np.nan_to_num(shares, nan=-1), axis=1)
    best = ranked[:, [0 if ranked.shape[1] < FEW else 1]].clip(0)
    working = (ranked > DOWN * best).sum(axis=1)
    place = np.where(working < FEW, (working - 1) // 2, (working - 1) / 2).clip(0)
    rows = np.arange(len(ranked))
    upper, lower = (ranked[rows, rounded(place).astype(int)] for rounded in (np.floor, np.ceil))
    return (upper + lower) / 2


def _sizes(power: np.ndarray) -> np.ndarray:
    """Each inverter's power when the plant is at its peak [W]."""
    some = power[thinning(len(power), _SAMPLE)]
    guesses = [np.quantile(own[own > 0], SIZE) if (own > 0).any() else 1 for own in some.T]
    sizes = np.array(guesses, np.float32)
    for _ in range(2):
        level = _upper_middle(some / sizes)
        middle = (level > 2 * LIT) & (level < UNCLIPPED)
        ratios = pd.DataFrame(some[middle] / level[middle, None])
        found = ratios.where(ratios > DOWN * sizes).median()
        sizes = found.fillna(pd.Series(sizes)).to_numpy(np.float32)
    return sizes


def _top(power: np.ndarray) -> float:
    """An inverter's limit [W], if its power piles up at one; else infinity."""
    if not len(lit := power[power > 0]):
        return np.inf
    on, under = pile_up(lit, top := np.quantile(lit, TOP))
    return float(top) if on.sum() > max(PILE * under, ON_TOP * len(lit)) else np.inf


def _comparable(rows: Rows, stated: np.ndarray) -> np.ndarray:
    """The lit rows that are clear of every limit, such as the ``stated`` one, on the scale of the
    level. Under one limit all give the same, however they have aged.
    """
    level, lit = rows.level, rows.lit
    held = np.full(len(level), np.inf)
    held[lit] = plateaus(rows.day[lit], level[lit], rows.hours[lit])
    free = lit & (level < NEAR_LIMIT * held) & ~(level > NEAR_LIMIT * stated)
    fine = np.median(rows.hours) < COARSE_HOURS
    if fine and np.isfinite(ceilings(rows.day[lit], level[lit])).any():
        free &= level < UNCLIPPED * np.quantile(level, PEAK)
    return free


def _on_days(fit: Fit | None, days: np.ndarray, *parts: str) -> np.ndarray:
    """The product of these parts on each day; across a gap, as they were before it."""
    if fit is None:
        return np.ones(len(days))
    logs = fit.parts[list(parts)].sum(axis=1).reindex(days, method="ffill")
    return np.exp(logs.bfill().fillna(0).to_numpy())


def _member(power: np.ndarray, size: float, rows: Rows, comparable: np.ndarray) -> Member:
    implied, days = size * rows.level, rows.days
    used = comparable & (power > DOWN * implied)
    own, theirs = (rows.by_day(np.where(used, one, 0)) for one in (power, implied))
    seen = own > 0
    logs = pd.Series(np.log(own[seen] / theirs[seen]), days[seen])
    fit = None
    standing = np.zeros(len(days), dtype=bool)
    if seen.any():
        weights = pd.Series(np.minimum(theirs / np.median(theirs[seen]), 1), days)
        with suppress(Skip):
            fit = fit_model([Ratio("array", "peers", logs, weights)], Known(compound=True))
        first, last = logs.index[[0, -1]]
        standing = (days >= first) & ((days <= last) | (days[-1] - last < GONE_DAYS))
    share = size * _on_days(fit, days, "level", "trend", "season", "soiling")
    factor = _on_days(fit, days, "steps", "outage")
    return Member(power, size, _top(power), logs, fit, share, factor, standing)


def against_neighbours(table: pd.DataFrame, plant: pd.DataFrame) -> tuple[Rows, dict[str, Member]]:
    """Fit the model to each inverter's output over its neighbours'. See ``inverters.compare``."""
    power = table.to_numpy(np.float32)
    sizes = _sizes(power)
    levels = [_upper_middle(part / sizes) for part in np.array_split(power, _BATCHES)]
    rows = Rows(table.index, plant["hours"].to_numpy(), np.concatenate(levels))
    comparable = _comparable(rows, np.asarray(plant.get("power_limit", np.inf)) / sizes.sum())
    members = zip(table, power.T, sizes, strict=True)
    return rows, {name: _member(own, size, rows, comparable) for name, own, size in members}
