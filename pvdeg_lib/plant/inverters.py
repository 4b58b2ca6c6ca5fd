"""A plant's power with its inverters' own faults filled in, and what those faults cost."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pvdeg_lib.plant.neighbours import DOWN, LIT, Member, Rows, against_neighbours
from pvdeg_lib.quality.clipping import FLAT
from pvdeg_lib.robust import runs
from pvdeg_lib.trend.model.result import Estimate

MIN_STEP, SURE = 0.02, 0.9
"""A smaller step, or a shallower outage, is not listed. Nor is a less probable step."""
MANY_CLIP, OFTEN, KNEE = 0.1, 0.01, 0.1
"""A plant clips if the first share of it does in the second share of its lit rows. It begins to at
the third, as a quantile of its power in those rows."""
MIN_METERED_ROWS = 50
"""The meter is scaled to the inverters by at least this many rows in which all of them log."""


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


@dataclass(frozen=True)
class _Together:
    """For each row [W]: the sizes of the ``whole`` plant, of what was ``built`` by then, and of
    what was ``working`` and ``clipped``; and the power ``logged``. ``unit`` is what a healthy watt
    gave.
    """

    whole: np.ndarray
    built: np.ndarray
    working: np.ndarray
    clipped: np.ndarray
    logged: np.ndarray
    unit: np.ndarray


def _together(rows: Rows, members: Collection[Member]) -> _Together:
    healthy, working, logged, clipped = np.zeros((4, len(rows.day)))
    for one in members:
        power, share, factor = one.power, one.share[rows.day], one.factor[rows.day]
        works = np.where(rows.lit, power > DOWN * share * factor * rows.level, power > 0)
        healthy += np.where(works, np.minimum(power / factor, np.maximum(one.top, power)), 0)
        working += works * share
        logged += np.nan_to_num(power)
        clipped += (power > (1 - FLAT) * one.top) * share
    # An inverter counts by its energy: one that was added late, for less.
    presence = np.array([one.standing.mean() for one in members])
    sizes = np.array([one.size for one in members])
    whole = presence @ [one.share for one in members] * sizes.sum() / (presence @ sizes)
    built = np.sum([one.share * one.standing for one in members], axis=0)
    unit = np.divide(healthy, working, out=np.zeros(len(healthy)), where=working > 0)
    return _Together(whole[rows.day], built[rows.day], working, clipped, logged, unit)


def _counted(counter: np.ndarray, silent: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """For each silent row, whether a counter rose by most of what was expected, or NaN."""
    share = np.full(len(silent), np.nan)
    known = np.flatnonzero(~silent & (counter > 0) & (expected > 0))
    so_far = np.cumsum(expected)
    for start, stop in runs(silent):
        at = np.searchsorted(known, start)
        if 0 < at < len(known):
            before, after = known[at - 1], known[at]
            rise = counter[after] - counter[before]
            share[start:stop] = rise / (so_far[after] - so_far[before]) if rise >= 0 else np.nan
    return np.where(np.isnan(share), np.nan, share > 0.5)


def _metered(meter: pd.Series | None, rows: Rows, plant: _Together) -> np.ndarray:
    """For each row, the share of that day's missing power that the meter saw; NaN if unknown."""
    unknown = np.full(len(rows.day), np.nan)
    if meter is None:
        return unknown
    metered, logged, absent = meter.to_numpy(), plant.logged, plant.built - plant.working
    missing = np.where(rows.lit & (absent > 1e-6 * plant.built), absent * plant.unit, 0)
    complete = (missing == 0) & (logged > LIT * np.nanmax(logged)) & (metered > 0)
    if complete.sum() < MIN_METERED_ROWS:
        return unknown
    extra = metered * np.median(logged[complete] / metered[complete]) - logged
    used = (missing > 0) & np.isfinite(extra)
    seen, due = (rows.by_day(np.where(used, power, 0)) for power in (extra, missing))
    with np.errstate(invalid="ignore"):
        return np.clip(seen / due, 0, 1)[rows.day]


def _shortfall(
    one: Member, rows: Rows, unit: np.ndarray, metered: np.ndarray, counter: pd.Series | None
) -> tuple[np.ndarray, np.ndarray]:
    """The power [W] that an inverter lost in each row, and that it gave without logging it."""
    power, factor = one.power, one.factor[rows.day]
    expected = np.minimum((one.share * one.standing)[rows.day] * unit, one.top) * rows.lit
    silent = (expected > 0) & ~(power > DOWN * factor * expected)
    gave = np.where(np.isnan(metered), np.isnan(power), metered)
    if counter is not None:
        counted = _counted(counter.to_numpy(), silent, expected * rows.hours)
        gave = np.where(np.isnan(counted), gave, counted)
    short = np.where(silent, expected - np.nan_to_num(power), 0)
    lowered = ~silent & (factor < 1 - MIN_STEP) & (power < (1 - FLAT) * one.top)
    return short * (1 - gave) + np.where(lowered, expected * (1 - factor), 0), short * gave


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
    rows, members = against_neighbours(table, plant)
    together = _together(rows, members.values())
    metered = _metered(plant.get("meter"), rows, together)
    lost, unreported, gone = {}, {}, np.zeros(len(table))
    for n, (name, one) in enumerate(members.items()):
        counter = None if counters is None else counters.iloc[:, n]
        own, unlogged = _shortfall(one, rows, together.unit, metered, counter)
        lost[name], unreported[name] = rows.by_day(own), rows.by_day(unlogged)
        gone += own

    stood = np.where(together.built > 0, together.built / together.whole, np.nan)
    idle = np.where(table.isna().all(axis=1), np.nan, together.logged)
    power = np.where(together.working > 0, together.unit * together.whole, idle)
    clipping = together.clipped > MANY_CLIP * together.built
    clips = clipping.sum() > OFTEN * rows.lit.sum()
    fits = {name: one.fit for name, one in members.items() if one.fit}
    witness = "the meter" if np.isfinite(metered).any() else ""
    return Inverters(
        rows=pd.DataFrame(
            {"power": power, "delivered": power - gone / stood, "built": stood}, table.index
        ),
        energy=pd.Series({n: np.nansum(m.power.clip(0) * rows.hours) for n, m in members.items()}),
        relative=pd.DataFrame({name: one.logs for name, one in members.items()}).sort_index(),
        lost=pd.DataFrame(lost, rows.days),
        unreported=pd.DataFrame(unreported, rows.days),
        slopes={name: fit.rate for name, fit in fits.items()},
        years={name: fit.years for name, fit in fits.items()},
        steps=tuple(
            (name, step.day, step.factor)
            for name, fit in fits.items()
            for step in fit.steps
            if step.probability > SURE and abs(step.factor - 1) >= MIN_STEP
        ),
        knee=float(np.quantile(power[clipping], KNEE)) if clips else None,
        witness=witness if counters is None else "their counters",
    )
