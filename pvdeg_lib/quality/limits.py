"""The rows that a limit holds, and whose it is: the inverters' ceiling, or the grid's."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pvdeg_lib.quality.clipping import ceilings
from pvdeg_lib.quality.curtailment import LOWER, MIN_HOURS, plateaus, sags, set_by_grid
from pvdeg_lib.robust import running_level, usual_peak
from pvdeg_lib.timeline import day_numbers

NEAR_LIMIT = 0.93  # share of a limit; a row expected above it may be limited part of the time
AT_LIMIT = 0.99  # a row that is measured above this share is at the limit
CLEAR_OF = 0.9  # a row below this share shows what the array can do
ALIKE = 0.07  # an inverter's ceiling falls with the day's performance to within this share
DEEP = 0.85  # a ceiling below this share needs half that fall, because soiling blurs it
RARE = 0.015
"""So are lower ceilings that hold in under this share of the rows."""
TODAY = 3  # days over which the present performance is taken
LATELY = 15  # the same for the recent performance
USUALLY = 361  # the same for the usual performance
MIN_DISTINCT = 16
"""A week with fewer different values of power is coarsely logged."""
MIN_ROWS = 500
"""A limit that the record does not state is sought if this many rows are clear of the others."""


@dataclass(frozen=True)
class Limited:
    """Masks of the rows near the grid's limit and near any limit, and the ``ceiling`` [W]."""

    curtailed: np.ndarray
    clipped: np.ndarray
    ceiling: float | None


@dataclass(frozen=True)
class _Rows:
    """Each row's ``power`` [W], what is ``expected`` in any unit, and whether it is ``usable``."""

    days: np.ndarray
    power: np.ndarray
    expected: np.ndarray
    usable: np.ndarray

    def clear_of(self, limit: np.ndarray) -> np.ndarray:
        return self.usable & (self.power < CLEAR_OF * limit)

    def level(self, free: np.ndarray, window: int) -> np.ndarray:
        """Power over ``expected`` in the ``free`` rows of the days around; NaN without any."""
        if not free.any():
            return np.full(len(self.days), np.nan)
        return running_level(
            self.days[free], self.power[free] / self.expected[free], self.days, window
        )

    def near(self, limit: np.ndarray, lowest: np.ndarray) -> np.ndarray:
        """They are chosen by expected power too: measured power alone keeps those that read low."""
        able = self.expected * self.level(self.clear_of(lowest), LATELY)
        return self.usable & ((able > NEAR_LIMIT * limit) | (self.power > AT_LIMIT * limit))


def _coarsely_logged(days: np.ndarray, power: np.ndarray, usable: np.ndarray) -> np.ndarray:
    """The weeks whose power is rounded so much that each of its few values looks like a limit."""
    weeks = pd.Series(power[usable]).groupby(days[usable] // 7)
    distinct = weeks.nunique()
    coarse = (distinct < MIN_DISTINCT) & (weeks.size() > 2 * distinct) & (distinct > 3)
    # A record that is always so has no better weeks to be judged by.
    return np.isin(days // 7, coarse.index[coarse]) & (coarse.mean() < 0.5)


def _seen_ceilings(rows: _Rows, free: np.ndarray) -> np.ndarray:
    """Each usable row's ceiling [W] or infinity, from the rows that are ``free`` of the grid."""
    found = ceilings(rows.days[free], rows.power[free], rows.expected[free])
    # In a winter, a few rows may pile up by chance far below what the other seasons reach.
    on_top = rows.power[free] > AT_LIMIT * found
    if on_top.mean() < RARE / 3 and found[on_top].max(initial=0) < CLEAR_OF * usual_peak(
        rows.power
    ):
        found[:] = np.inf
    by_day = pd.Series(found).groupby(rows.days[free]).min()
    return np.where(rows.usable, by_day.reindex(rows.days, method="nearest"), np.inf)


def _daily_limits(frame: pd.DataFrame, rows: _Rows, known: np.ndarray) -> np.ndarray:
    """Each day's limit [W] or infinity, from the rows that no ``known`` limit holds."""
    left = rows.usable & ~rows.near(known, known)
    if left.sum() <= MIN_ROWS:
        return np.full(len(frame), np.inf)
    flat = plateaus(rows.days[left], rows.power[left], frame["hours"].to_numpy()[left])
    found = pd.Series(np.minimum(sags(frame, rows.expected, left), flat))
    return found.groupby(rows.days[left]).min().reindex(rows.days, fill_value=np.inf).to_numpy()


def _below_the_ceiling(frame: pd.DataFrame, rows: _Rows, ceiling: np.ndarray) -> np.ndarray:
    """The limit [W] of each day that could reach the ceiling, and stays well below for hours."""
    low = rows.usable & (
        rows.expected * rows.level(rows.clear_of(ceiling), USUALLY) < CLEAR_OF * ceiling
    )
    dim = low & (
        rows.expected
        < pd.Series(np.where(low, rows.expected, np.nan))
        .groupby(rows.days)
        .transform("median")
        .to_numpy()
        + 1e-9
    )
    able = rows.expected * rows.level(dim, TODAY)
    held = (
        rows.usable
        & np.isfinite(ceiling)
        & (able > NEAR_LIMIT * ceiling)
        & (rows.power < DEEP * np.minimum(able, ceiling))
    )
    by_day = pd.DataFrame(
        {"hours": frame["hours"].to_numpy() * held, "power": np.where(held, rows.power, np.inf)}
    ).groupby(rows.days)
    long = by_day["hours"].transform("sum") >= np.maximum(MIN_HOURS, 2 * frame["hours"].to_numpy())
    return np.where(long, by_day["power"].transform("min"), np.inf)


def _partly_out(rows: _Rows, limit: np.ndarray, full: np.ndarray | float) -> np.ndarray:
    """The rows whose lower ``limit`` is that of fewer inverters, and so not the grid's.

    With some inverters out the rest clip sooner, and the whole day is lower by as much. Under the
    grid's limit, the hours below it are as good as ever.
    """
    free = rows.clear_of(np.minimum(limit, full))
    working = rows.level(free, TODAY) / rows.level(free, USUALLY)
    with np.errstate(invalid="ignore"):
        share = limit / full
        alike = np.abs(share / working - 1) < ALIKE
        return (working < LOWER) & (alike | ((share < DEEP) & (working < np.sqrt(share))))


def find_limits(
    frame: pd.DataFrame,
    expected: np.ndarray,
    usable: np.ndarray,
    knee: float | None,
    pac0: float | None,
) -> Limited | None:
    """The rows near a limit; None if the grid's stated limit holds them all.

    Parameters
    ----------
    frame
        With ``power`` [W], ``hours`` and any ``power_limit`` [W].
    expected
        Each row's temperature-weighted irradiance, in any unit.
    usable
        A mask of the rows to judge.
    knee, pac0
        Where a plant's inverters begin to clip, and the stated AC limit [W].
    """
    days, power = day_numbers(frame.index), frame["power"].to_numpy()
    rows = _Rows(days, power, expected, usable & ~_coarsely_logged(days, power, usable))
    stated = "power_limit" in frame
    grid = frame["power_limit"].fillna(np.inf).to_numpy() if stated else np.full(len(frame), np.inf)
    if not (free := rows.clear_of(grid)).any():
        return None
    own = _seen_ceilings(rows, free)
    highest = own[np.isfinite(own)].max(initial=0)
    lowered = set_by_grid(np.where(_partly_out(rows, own, highest or np.inf), np.inf, own), pac0)
    grid, own = np.where(lowered, np.minimum(grid, own), grid), np.where(lowered, highest, own)
    if pac0 and lowered.any():
        own = np.full(len(frame), np.inf)
    ceiling = float(np.median(own[np.isfinite(own)])) if np.isfinite(own).any() else None
    own = np.minimum(own, min(knee or np.inf, pac0 or np.inf))

    theirs = grid < LOWER * own
    if not stated:
        grid = np.minimum(grid, _daily_limits(frame, rows, np.minimum(own, grid)))
        grid = np.minimum(grid, _below_the_ceiling(frame, rows, own))
        theirs = (grid < LOWER * own) & ~_partly_out(rows, grid, own)
        theirs &= theirs[usable].mean() > RARE
    lowest = np.minimum(own, grid)
    curtailed = rows.near(np.where(theirs, grid, np.inf), lowest)
    held = rows.near(lowest, lowest)
    if not ceiling and (clipped := held & ~curtailed & np.isfinite(own)).any():
        ceiling = float(np.median(own[clipped]))
    if not ceiling and not curtailed.any():  # a few days that sag are noise
        held = curtailed
    return Limited(curtailed, held, ceiling)
