"""Each inverter against its neighbours, and the plant's power with their own faults filled in.

Neighbours share the light, the weather and the grid, so none of these enters their comparison.
"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pvdeg_lib.errors import Skip
from pvdeg_lib.quality.clipping import ceilings
from pvdeg_lib.quality.curtailment import plateaus
from pvdeg_lib.robust import runs
from pvdeg_lib.timeline import COARSE_HOURS, day_numbers
from pvdeg_lib.trend.model.fit import fit_model
from pvdeg_lib.trend.model.ratio import Known, Ratio
from pvdeg_lib.trend.model.result import Estimate, Fit

LIT, UNCLIPPED = 0.1, 0.8
"""Inverters are compared between these shares of the plant's peak; the second if it clips."""
NEAR_LIMIT = 0.9
"""Nor are they compared above this share of a limit that the grid set."""
DOWN = 0.3
"""An inverter below this share of what its neighbours imply is down."""
AT_TOP, MANY_CLIP = 0.01, 0.1
"""An inverter this near its highest power is clipped, and the plant is once this share of it is."""
MIN_STEP = 0.02
"""A smaller step, or a shallower outage, is not listed."""
GONE_DAYS = 365
"""An inverter that is silent for longer before the record's end was taken out."""


@dataclass(frozen=True)
class Inverters:
    """A plant's inverters. Tables have a column for each, and a row for each day number.

    Attributes
    ----------
    rows
        For each row of the record: ``power`` [W], of the whole plant had no single inverter a
        fault; ``delivered``, what it gave; and ``built``, the share of it that stood. Both
        powers are scaled up to the whole plant.
    energy
        What each inverter logged in all [Wh].
    relative
        The natural logarithm of each one's output over its neighbours', zero at its usual level.
    lost, unreported
        Energy that an inverter's own faults cost, and that it gave without logging it [Wh].
    slopes, years
        Each one's trend against its neighbours [%/yr], if it could be fitted, and its span.
    steps
        Their own lasting steps, as (inverter, day number, factor).
    knee
        The plant's power [W] at which its inverters begin to clip, if they do.
    witness
        What told outages from lost communication: "the meter", "their counters" or "".
    """

    rows: pd.DataFrame
    energy: pd.Series
    relative: pd.DataFrame
    lost: pd.DataFrame
    unreported: pd.DataFrame
    slopes: dict[str, Estimate]
    years: dict[str, float]
    steps: tuple[tuple[str, int, float], ...]
    knee: float | None
    witness: str


def _upper_middle(shares: np.ndarray) -> np.ndarray:
    """Each row's median of the working inverters; of very few, nearer the best, as faults lower."""
    ranked = -np.sort(-np.nan_to_num(shares, nan=-1), axis=1)
    working = (ranked > DOWN * ranked[:, [min(1, ranked.shape[1] // 5)]].clip(0)).sum(axis=1)
    place = np.where(working < 5, (working - 1) // 2, (working - 1) / 2).clip(0)
    rows = np.arange(len(ranked))
    return (
        ranked[rows, np.floor(place).astype(int)] + ranked[rows, np.ceil(place).astype(int)]
    ) / 2


def _sizes(power: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each inverter's power when the plant is at its peak, and each row's share of that peak."""
    some = power[:: max(1, len(power) // 20_000) | 1]
    sizes = np.array(
        [np.quantile(c[c > 0], 0.98) if (c > 0).any() else 1 for c in some.T], np.float32
    )
    for _ in range(2):
        level = _upper_middle(some / sizes)
        middle = (level > 2 * LIT) & (level < UNCLIPPED)
        ratios = pd.DataFrame(some[middle] / level[middle, None])
        sizes = (
            ratios.where(ratios > DOWN * sizes)
            .median()
            .fillna(pd.Series(sizes))
            .to_numpy(np.float32)
        )
    return sizes, np.concatenate(
        [_upper_middle(part / sizes) for part in np.array_split(power, 16)]
    )


def _on_days(fit: Fit | None, days: np.ndarray, *parts: str) -> np.ndarray:
    """The product of these parts on each day; across a gap, as they were before it."""
    if fit is None:
        return np.ones(len(days))
    return np.exp(
        fit.parts[list(parts)]
        .sum(axis=1)
        .reindex(days, method="ffill")
        .bfill()
        .fillna(0)
        .to_numpy()
    )


def _tops(power: np.ndarray) -> np.ndarray:
    """Each inverter's limit [W], if its power piles up at one; else infinity."""
    tops = np.full(power.shape[1], np.inf)
    for n, column in enumerate(power.T):
        if len(lit := column[column > 0]):
            top = np.quantile(lit, 0.995)
            below = 1 - lit[lit > (1 - 10 * AT_TOP) * top] / top
            on, under = (np.abs(below) < AT_TOP).sum(), (below > 2 * AT_TOP).sum() / 8
            tops[n] = top if on > max(4 * under, 0.01 * len(lit)) else np.inf
    return tops


def _counted(counter: np.ndarray, silent: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """For each silent row, the share of the expected energy by which a counter rose meanwhile."""
    share, known = (
        np.full(len(silent), np.nan),
        np.flatnonzero(~silent & (counter > 0) & (expected > 0)),
    )
    so_far = np.cumsum(expected)
    for start, stop in runs(silent):
        at = np.searchsorted(known, start)
        if 0 < at < len(known):
            before, after = known[at - 1], known[at]
            rise = counter[after] - counter[before]
            share[start:stop] = rise / (so_far[after] - so_far[before]) if rise >= 0 else np.nan
    return np.where(share > 0.5, 1, np.where(np.isnan(share), np.nan, 0))


def _metered(
    meter: np.ndarray, logged: np.ndarray, missing: np.ndarray, hours: np.ndarray, day: np.ndarray
) -> np.ndarray:
    """For each row, the share of the ``missing`` power that the meter saw that day."""
    whole = (missing == 0) & (logged > LIT * np.nanmax(logged)) & (meter > 0)
    if whole.sum() < 50:
        return np.full(len(meter), np.nan)
    extra = meter * np.median(logged[whole] / meter[whole]) - logged
    rows = (missing > 0) & np.isfinite(extra)
    sums = [
        np.bincount(day[rows], (values * hours)[rows], day[-1] + 1) for values in (extra, missing)
    ]
    with np.errstate(invalid="ignore"):
        return np.clip(sums[0] / sums[1], 0, 1)[day]


def compare(table: pd.DataFrame, plant: pd.DataFrame, counters: pd.DataFrame | None) -> Inverters:
    """Fit the model to each inverter over its neighbours, and put the plant together from them.

    With w the share of each inverter by its fitted level, trend and season, and f the factor of its
    own steps and partial outages, the plant's power is

        sum(P / f over those that work) × sum(w over all) / sum(w over those that work)

    A silent inverter counts as down if it logs zero and as working if it logs nothing, unless the
    meter or its counter says otherwise.

    Parameters
    ----------
    table
        Mean power [W] by time, with a column for each inverter.
    plant
        At the same times: each row's length in ``hours``, and any ``meter`` and ``power_limit``
        [W].
    counters
        The inverters' energy counters [Wh] in the order of ``table``, or None.
    """
    power, length = table.to_numpy(np.float32), plant["hours"].to_numpy()
    meter = plant.get("meter")
    days, day = np.unique(day_numbers(table.index), return_inverse=True)
    sizes, level = _sizes(power)
    lit = level > LIT
    clips = np.median(length) < COARSE_HOURS and np.isfinite(ceilings(day[lit], level[lit])).any()
    compared, tops = (
        lit & (level < (UNCLIPPED * np.quantile(level, 0.99) if clips else np.inf)),
        _tops(power),
    )

    # Under one limit all give the same, however they have aged.
    held = np.full(len(power), np.inf)
    held[lit] = plateaus(day[lit], level[lit], length[lit])
    compared &= level < NEAR_LIMIT * held
    if "power_limit" in plant:
        compared &= ~(level * sizes.sum() > NEAR_LIMIT * plant["power_limit"].to_numpy())

    def by_day(values: np.ndarray) -> np.ndarray:
        return np.bincount(day, values * length, len(days))

    relative, fits, shares, factors, standing = {}, {}, [], [], []
    for name, column, size in zip(table, power.T, sizes, strict=True):
        used = compared & (column > DOWN * size * level)
        own, theirs = by_day(np.where(used, column, 0)), by_day(np.where(used, size * level, 0))
        logs = pd.Series(np.log(own[own > 0] / theirs[own > 0]), days[own > 0])
        weights = (
            pd.Series(np.minimum(theirs / np.median(theirs[own > 0]), 1), days)
            if len(logs)
            else None
        )
        relative[name], fit = logs, None
        with suppress(Skip):
            fits[name] = fit = fit_model(
                [Ratio("array", "peers", logs, weights)], Known(compound=True)
            )
        shares.append(size * _on_days(fit, days, "level", "trend", "season", "soiling"))
        factors.append(_on_days(fit, days, "steps", "outage"))
        first, last = logs.index[[0, -1]] if len(logs) else (days[-1] + 1, 0)
        standing.append((days >= first) & ((days <= last) | (days[-1] - last < GONE_DAYS)))

    healthy, working, logged, clipped = np.zeros((4, len(power)))
    for column, share, factor, top in zip(power.T, shares, factors, tops, strict=True):
        works = np.where(lit, column > DOWN * (share * factor)[day] * level, column > 0)
        healthy += np.where(works, np.minimum(column / factor[day], np.maximum(top, column)), 0)
        working += works * share[day]
        logged += np.nan_to_num(column)
        clipped += (column > (1 - AT_TOP) * top) * share[day]
    # An inverter counts by its energy: one that was added late, for less.
    presence = np.array([stands.mean() for stands in standing])
    whole = (presence @ shares * sizes.sum() / (presence @ sizes))[day]
    built = np.sum(np.multiply(shares, standing), axis=0)[day]
    with np.errstate(invalid="ignore", divide="ignore"):
        unit = np.where(working > 0, healthy / working, 0)
    missing = np.where(lit & (built - working > 1e-6 * built), (built - working) * unit, 0)
    seen = (
        _metered(meter.to_numpy(), logged, missing, length, day)
        if meter is not None
        else np.full(len(power), np.nan)
    )

    lost, unreported, gone = {}, {}, np.zeros(len(power))
    for n, name in enumerate(table):
        column, expected = (
            power[:, n],
            np.minimum((shares[n] * standing[n])[day] * unit, tops[n]) * lit,
        )
        silent = (expected > 0) & ~(column > DOWN * factors[n][day] * expected)
        gave = np.where(np.isnan(seen), np.isnan(column), seen)
        if counters is not None:
            counted = _counted(counters.iloc[:, n].to_numpy(), silent, expected * length)
            gave = np.where(np.isnan(counted), gave, counted)
        short = np.where(silent, expected - np.nan_to_num(column), 0)
        partial = np.where(
            ~silent & (factors[n][day] < 1 - MIN_STEP) & (column < (1 - AT_TOP) * tops[n]),
            expected * (1 - factors[n][day]),
            0,
        )
        lost[name], unreported[name] = by_day(short * (1 - gave) + partial), by_day(short * gave)
        gone += short * (1 - gave) + partial

    stood = np.where(built > 0, built / whole, np.nan)
    total = np.where(
        working > 0, unit * whole, np.where(np.isnan(power).all(axis=1), np.nan, logged)
    )
    many = clipped > MANY_CLIP * built
    return Inverters(
        rows=pd.DataFrame(
            {"power": total, "delivered": total - gone / stood, "built": stood}, table.index
        ),
        energy=pd.Series([np.nansum(column.clip(0) * length) for column in power.T], table.columns),
        relative=pd.DataFrame(relative).sort_index(),
        lost=pd.DataFrame(lost, days),
        unreported=pd.DataFrame(unreported, days),
        slopes={name: fit.rate for name, fit in fits.items()},
        years={name: fit.years for name, fit in fits.items()},
        steps=tuple(
            (name, step.day, step.factor)
            for name, fit in fits.items()
            for step in fit.steps
            if step.probability > 0.9 and abs(step.factor - 1) >= MIN_STEP
        ),
        knee=float(np.quantile(total[many], 0.1)) if many.sum() > 0.01 * lit.sum() else None,
        witness="their counters"
        if counters is not None
        else "the meter" * bool(np.isfinite(seen).any()),
    )
