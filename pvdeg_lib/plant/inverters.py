"""A plant's power with its inverters' own shortfalls filled in, and what those shortfalls cost."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pvdeg_lib.causes import comparisons
from pvdeg_lib.causes.episodes import Diagnosis, diagnose
from pvdeg_lib.causes.verdicts import CAUSES, Episode
from pvdeg_lib.errors import Skip
from pvdeg_lib.plant.neighbours import DOWN, LIT, Neighbours, neighbours_of
from pvdeg_lib.quality.limits import FLAT, pile_up
from pvdeg_lib.robust import spread
from pvdeg_lib.system.sensor import Event
from pvdeg_lib.timeline import on_rows
from pvdeg_lib.trend.model.fit import fit_model
from pvdeg_lib.trend.model.ratio import Component, Known, Ratio
from pvdeg_lib.trend.model.result import Estimate, Fit, lasting_losses

MIN_STEP = 0.02
"""A smaller step is not listed."""
SURE = 0.9
"""Nor is a less probable one."""
MANY_CLIP = 0.1
"""A plant clips in the rows in which this share of it does."""
OFTEN = 0.01
"""A limit holds in at least this share of the lit rows."""
KNEE = 0.1
"""The quantile of the plant's power in those rows at which it begins to clip."""
TOP = 0.995
"""The quantile of an inverter's power that stands for its limit."""
PILE = 4
"""A limit holds this many times the rows of a band below it."""
SAME_SIZE = 0.2
"""Inverters whose output is within this share of the median may be of one design."""
MIN_LOW = 0.04  # share by which an inverter is below the others if it runs low
LOW_SIGMAS = 4.0  # the same in standard deviations
MIN_ALIKE = 4
"""It takes this many inverters of one design to tell which runs low."""


@dataclass(frozen=True)
class Inverters:
    """A plant's inverters. Tables have a column for each, and a row for each day number.

    Attributes
    ----------
    rows
        For each row of the record [W]: ``power``, of a plant of constant size in which no single
        inverter has a shortfall; and ``delivered``, the sum of what was logged. ``built`` is the
        share of ``power`` that the inverters in service and logging would give.
    energy
        What each inverter logged in all [Wh].
    relative
        The natural logarithm of each one's output over its neighbours', zero at its usual level.
    ratios
        Its output over what its neighbours imply, with its steps and shortfalls left in.
    losses
        By cause, the energy that an inverter's own shortfalls cost [Wh].
    unreported
        The energy that it would usually have given while it logged nothing [Wh].
    slopes, years
        Each one's trend against its neighbours [%/yr], if it could be fitted, and its span.
    lasting
        The factor that each one's lasting steps and unrecovered shortfalls leave at its end.
    steps
        Their own lasting steps, as (inverter, day number, factor).
    low
        The share by which an inverter always runs below others of its size, where it clearly does.
    handovers
        The day numbers on which new inverters carry on without ever working beside the old ones.
    knee
        The plant's power [W] at which its inverters begin to clip, if they do.
    """

    rows: pd.DataFrame
    energy: pd.Series
    relative: pd.DataFrame
    ratios: pd.DataFrame
    losses: dict[str, pd.DataFrame]
    unreported: pd.DataFrame
    episodes: tuple[Episode, ...]
    slopes: dict[str, Estimate]
    years: dict[str, float]
    lasting: dict[str, float]
    steps: tuple[tuple[str, int, float], ...]
    low: dict[str, float]
    handovers: tuple[int, ...]
    knee: float | None

    @property
    def lost(self) -> pd.DataFrame:
        """The energy that each one's own shortfalls cost [Wh], whatever their cause."""
        return sum(self.losses.values(), 0 * self.unreported)


@dataclass(frozen=True)
class _Member:
    """One inverter. On each of the plant's days, ``usual`` is its factor by its fitted level, trend
    and season, ``gain`` that of its lasting rises, ``steps`` that of all its fitted steps, and
    ``left`` what each cause leaves of it.
    """

    top: float
    logs: pd.Series
    fit: Fit | None
    usual: np.ndarray
    gain: np.ndarray
    steps: pd.Series
    left: pd.DataFrame
    diagnosis: Diagnosis


def _top(power: np.ndarray) -> float:
    """An inverter's limit [W], if its power piles up at one; else infinity."""
    if not len(lit := power[power > 0]):
        return np.inf
    on, under = pile_up(lit, top := np.quantile(lit, TOP))
    return float(top) if on.sum() > max(PILE * under, OFTEN * len(lit)) else np.inf


def _member(
    power: np.ndarray,
    implied: np.ndarray,
    plant: Neighbours,
    free: np.ndarray,
    weather: pd.DataFrame,
    events: Sequence[Event],
    snowless: bool,
) -> _Member:
    """Fit the model to an inverter's ``power`` over what its neighbours imply, and diagnose it."""
    days, top = plant.days, _top(power)
    used = free & (power > 3 * DOWN * implied)
    own, theirs = (plant.by_day(np.where(used, one, 0)) for one in (power, implied))
    seen = (own > 0) & ~np.any(
        [(days >= e.days[0]) & (days <= e.days[1]) for e in events if e.is_period], axis=0
    )
    logs, fit = pd.Series(np.log(own[seen] / theirs[seen]), days[seen]), None
    usual, steps = np.full(len(days), logs.median() if seen.any() else 0.0), np.zeros(len(days))
    with suppress(Skip):
        weights = pd.Series(np.minimum(theirs / max(np.quantile(theirs, 0.6), 1e-9), 1), days)
        declared: tuple[tuple[int, Component | None], ...] = tuple(
            (event.days[0], "array") for event in events if event.inverter and not event.is_period
        )
        fit = fit_model([Ratio("array", "peers", logs, weights)], Known(declared, compound=True))
        usual = on_rows(fit.parts[["level", "trend"]].sum(axis=1), days) + fit.season(days)
        steps = fit.parts["steps"].reindex(days, method="ffill").fillna(0).to_numpy()
    fallen = lasting_losses(
        pd.Series(steps, days), [e.days[0] for e in events if e.kind == "meter"]
    ).to_numpy()
    expected = np.minimum(implied * np.exp(usual + steps)[plant.day], top)
    table = comparisons.against_expected(days[plant.day], power, expected, plant.hours, free).join(
        weather
    )
    # In under two years, a roof's own season cannot be told from a small shortfall.
    least = (
        comparisons.least_shortfall(fit)
        if fit and fit.years >= 2
        else comparisons.LEAST_SHORTFALL["sky"]
    )
    found = diagnose(table, events, least, snowless)
    left = found.factors.reindex(days, fill_value=1.0)
    left["steps"] *= np.exp(fallen)
    return _Member(
        top,
        logs,
        fit,
        np.exp(usual),
        np.exp(steps - fallen),
        pd.Series(np.exp(steps), days),
        left,
        found,
    )


def _running_low(levels: pd.Series) -> dict[str, float]:
    """The inverters whose usual output, in ``levels``, is clearly below that of others alike."""
    apart = levels / levels.median() - 1
    alike = apart[apart.abs() < SAME_SIZE]
    if len(alike) < MIN_ALIKE or (alike.abs() < MIN_LOW / 2).mean() < 0.6:
        return {}
    return (-alike[alike < -max(MIN_LOW, LOW_SIGMAS * spread(alike.to_numpy()))]).to_dict()


def compare(
    table: pd.DataFrame,
    plant: pd.DataFrame,
    service: pd.DataFrame,
    events: Sequence[Event] = (),
    snowless: bool = False,
) -> Inverters:
    """Fit the model to each inverter over its neighbours, and put the plant together from them.

    With f what an inverter's own steps and shortfalls leave of it, its healthy power is P / f while
    it works, and else what the others imply. The plant's power is the sum of these, each weighted
    by its time in service, and scaled to the size of the plant at the end.

    Parameters
    ----------
    table
        Mean power [W] by time, with a column for each inverter; NaN where it is unknown.
    plant
        At the same times: each row's length in ``hours``, any ``power_limit`` [W] and weather.
    service
        The ``first`` and ``last`` day number of each inverter.
    """
    around = neighbours_of(table, plant)
    days, day, weather = around.days, around.day, comparisons.weather_by_day(plant)
    serves = {name: (days >= first) & (days <= last) for name, first, last in service.itertuples()}
    capacity = (around.sizes * np.column_stack([serves[name] for name in table])).sum(axis=1)
    free = around.comparable(
        np.asarray(plant.get("power_limit", np.inf)) / np.maximum(capacity[day], 1)
    )

    def logged(name: str) -> np.ndarray:
        return np.where(serves[name][day], table[name].to_numpy(float), np.nan)

    members: dict[str, _Member] = {}
    healthy, working = np.zeros((2, len(table)))
    for n, name in enumerate(table):
        power, share = logged(name), around.share(n)
        own = [event for event in events if event.inverter == name]
        one = members[name] = _member(
            power, share * around.level, around, free, weather, own, snowless
        )
        factor, share = (one.gain * one.left.prod(axis=1).to_numpy())[day], share * one.usual[day]
        works = (power > DOWN * share * around.level) & (factor > 3 * DOWN)
        healthy += np.where(
            works, np.minimum(power / np.maximum(factor, DOWN), np.maximum(one.top, power)), 0
        )
        working += works * share
    level = np.divide(healthy, working, out=np.zeros(len(table)), where=working > 0)

    # An inverter counts by its energy: one that was added late, for less.
    weights = np.array([serves[name].mean() for name in table])
    last = around.sizes[-1] * [serves[name][-1] * members[name].gain[-1] for name in table]
    weights *= last.sum() / (weights @ around.sizes[0])
    whole, counted, clipped = np.zeros((3, len(table)))
    losses: dict[str, dict[str, np.ndarray]] = {cause: {} for cause in CAUSES}
    unreported = {}
    for n, (name, one) in enumerate(members.items()):
        power, share = logged(name), around.share(n) * one.usual[day]
        whole += weights[n] * share * (around.sizes[0, n] / around.sizes[:, n])[day]
        counted += np.where(np.isnan(power), 0, share * one.gain[day])
        clipped += (power > (1 - FLAT) * one.top) * share
        due = np.minimum(share * one.gain[day] * level, one.top)
        unreported[name] = around.by_day(np.where(np.isnan(power) & serves[name][day], due, 0))
        # The day's whole shortfall goes to its causes, each by what it takes.
        logs = -np.log(one.left.clip(lower=1e-3))
        left = one.left.prod(axis=1).to_numpy()[day]
        due = np.where(
            left > 3 * DOWN,
            np.minimum(power / np.maximum(left, DOWN), np.maximum(one.top, power)),
            due,
        )
        due = np.where(
            (power < DOWN * share * level) & (left < 1),
            np.minimum(share * one.gain[day] * level, one.top),
            due,
        )
        short = around.by_day(np.nan_to_num(due - power.clip(0))).clip(0)
        for cause in logs.columns[logs.any()]:
            losses[cause][name] = short * (logs[cause] / logs.sum(axis=1)).fillna(0).to_numpy()
    silent = table.isna().all(axis=1).to_numpy()
    power, lit = np.where(silent, np.nan, level * whole), around.level > LIT
    clipping = clipped > MANY_CLIP * counted
    fits = {name: one.fit for name, one in members.items() if one.fit}
    steps = [
        (name, step.day, step.factor)
        for name, fit in fits.items()
        for step in fit.steps
        if step.probability > SURE and abs(step.factor - 1) >= MIN_STEP
    ]
    starts = [first for name, first, _ in service.itertuples() if first > service["first"].min()]
    alone = [
        first
        for first in starts
        if not ((service["first"] < first) & (service["last"] > first + 2)).any()
    ]
    return Inverters(
        rows=pd.DataFrame(
            {
                "power": power,
                "delivered": table.clip(lower=0).sum(axis=1, min_count=1).astype(float),
                "built": counted / whole,
            },
            table.index,
        ),
        energy=pd.Series({name: np.nansum(logged(name).clip(0) * around.hours) for name in table}),
        relative=pd.DataFrame({name: one.logs for name, one in members.items()}).sort_index(),
        ratios=pd.DataFrame(
            {name: one.diagnosis.ratio * one.steps for name, one in members.items()}, dtype="f4"
        ),
        losses={
            cause: pd.DataFrame(found, days).reindex(columns=table.columns, fill_value=0.0)
            for cause, found in losses.items()
            if found
        },
        unreported=pd.DataFrame(unreported, days),
        episodes=tuple(
            replace(episode, inverter=name)
            for name, one in members.items()
            for episode in one.diagnosis.episodes
        ),
        slopes={name: fit.rate for name, fit in fits.items()},
        years={name: fit.years for name, fit in fits.items()},
        lasting={
            name: float(one.left["steps"][serves[name]].tail(30).median())
            for name, one in members.items()
        },
        steps=(*steps, *((table.columns[n], first, factor) for n, first, factor in around.rises)),
        low=_running_low(
            pd.Series(
                {
                    name: around.sizes[0, n] * members[name].usual[serves[name]][:365].mean()
                    for n, name in enumerate(table)
                }
            )
        ),
        handovers=tuple(sorted(set(alone))),
        knee=float(np.quantile(power[clipping], KNEE))
        if clipping.sum() > OFTEN * lit.sum()
        else None,
    )
