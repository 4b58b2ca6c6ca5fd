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
from pvdeg_lib.timeline import MONTH_DAYS, on_rows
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
    def missing_kwh(self) -> dict[str, float]:
        """What each inverter that runs ``low`` has given less than the others."""
        return {name: self.energy[name] / 1000 * low / (1 - low) for name, low in self.low.items()}

    @property
    def lost(self) -> pd.DataFrame:
        """The energy that each one's own shortfalls cost [Wh], whatever their cause."""
        return sum(self.losses.values(), 0 * self.unreported)


@dataclass(frozen=True)
class _Member:
    """One inverter, and its limit ``top`` [W].

    On each of the plant's days, ``serves`` says whether it is part of the plant, ``usual`` is its
    factor by its fitted level, trend and season, ``gain`` that of its lasting rises, ``steps`` that
    of all its fitted steps, and ``left`` what each cause leaves of it.
    """

    serves: np.ndarray
    top: float
    logs: pd.Series
    fit: Fit | None
    usual: np.ndarray
    gain: np.ndarray
    steps: pd.Series
    left: pd.DataFrame
    diagnosis: Diagnosis

    def logged(self, power: pd.Series, plant: Neighbours) -> np.ndarray:
        return np.where(self.serves[plant.day], power.to_numpy(float), np.nan)

    def restored(self, power: np.ndarray, left: np.ndarray) -> np.ndarray:
        """What ``power`` [W] would be without the shortfall that ``left`` this share of it."""
        return np.minimum(power / np.maximum(left, DOWN), np.maximum(self.top, power))


Members = dict[str, _Member]


def _top(power: np.ndarray) -> float:
    """An inverter's limit [W], if its power piles up at one; else infinity."""
    if not len(lit := power[power > 0]):
        return np.inf
    on, under = pile_up(lit, top := np.quantile(lit, TOP))
    return float(top) if on.sum() > max(PILE * under, OFTEN * len(lit)) else np.inf


def _fit_against_others(logs: pd.Series, implied: pd.Series, events: Sequence[Event]) -> Fit | None:
    """The model of an inverter's daily ``logs``, weighted by the energy that is ``implied``."""
    weights = (implied / max(implied.quantile(0.6), 1e-9)).clip(upper=1)
    declared: tuple[tuple[int, Component | None], ...] = tuple(
        (event.days[0], "array") for event in events if event.inverter and not event.is_period
    )
    with suppress(Skip):
        return fit_model([Ratio("array", "peers", logs, weights)], Known(declared, compound=True))
    return None


def _member(
    power: np.ndarray,
    serves: np.ndarray,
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
    declared = [(days >= e.days[0]) & (days <= e.days[1]) for e in events if e.is_period]
    seen = (own > 0) & ~np.any(declared, axis=0)
    logs = pd.Series(np.log(own[seen] / theirs[seen]), days[seen])
    usual, steps = np.full(len(days), logs.median() if seen.any() else 0.0), pd.Series(0.0, days)
    # In under two years, a roof's own season cannot be told from a small shortfall.
    least = comparisons.LEAST_SHORTFALL["sky"]
    if fit := _fit_against_others(logs, pd.Series(theirs, days), events):
        usual = on_rows(fit.parts[["level", "trend"]].sum(axis=1), days) + fit.season(days)
        steps = fit.parts["steps"].reindex(days, method="ffill").fillna(0)
        least = comparisons.least_shortfall(fit) if fit.years >= 2 else least
    fallen = lasting_losses(steps, [event.days[0] for event in events if event.kind == "meter"])
    expected = np.minimum(implied * np.exp(usual + steps.to_numpy())[plant.day], top)
    table = comparisons.against_expected(days[plant.day], power, expected, plant.hours, free)
    found = diagnose(table.join(weather), events, least, snowless)
    left = found.factors.reindex(days, fill_value=1.0)
    left["steps"] *= np.exp(fallen)
    gain = np.exp(steps - fallen).to_numpy()
    return _Member(serves, top, logs, fit, np.exp(usual), gain, np.exp(steps), left, found)


def _running_low(levels: pd.Series) -> dict[str, float]:
    """The inverters whose usual output, in ``levels``, is clearly below that of others alike."""
    apart = levels / levels.median() - 1
    alike = apart[apart.abs() < SAME_SIZE]
    if len(alike) < MIN_ALIKE or (alike.abs() < MIN_LOW / 2).mean() < 0.6:
        return {}
    return (-alike[alike < -max(MIN_LOW, LOW_SIGMAS * spread(alike.to_numpy()))]).to_dict()


def _healthy_level(table: pd.DataFrame, around: Neighbours, members: Members) -> np.ndarray:
    """The level of the working inverters in each row, each without its own shortfalls."""
    healthy, working = np.zeros((2, len(table)))
    for n, (name, one) in enumerate(members.items()):
        power, share = one.logged(table[name], around), around.share(n) * one.usual[around.day]
        factor = (one.gain * one.left.prod(axis=1).to_numpy())[around.day]
        works = (power > DOWN * share * around.level) & (factor > 3 * DOWN)
        healthy += np.where(works, one.restored(power, factor), 0)
        working += works * share
    return np.divide(healthy, working, out=np.zeros(len(table)), where=working > 0)


def _plant_rows(
    table: pd.DataFrame, around: Neighbours, members: Members, level: np.ndarray
) -> tuple[pd.DataFrame, float | None]:
    """The ``rows`` and the ``knee`` of ``Inverters``."""
    # An inverter counts by its energy: one that was added late, for less.
    weights = np.array([one.serves.mean() for one in members.values()])
    last = around.sizes[-1] * [one.serves[-1] * one.gain[-1] for one in members.values()]
    weights *= last.sum() / (weights @ around.sizes[0])
    whole, counted, clipped = np.zeros((3, len(table)))
    for n, (name, one) in enumerate(members.items()):
        power, share = one.logged(table[name], around), around.share(n) * one.usual[around.day]
        whole += weights[n] * share * (around.sizes[0, n] / around.sizes[:, n])[around.day]
        counted += np.where(np.isnan(power), 0, share * one.gain[around.day])
        clipped += (power > (1 - FLAT) * one.top) * share
    power = np.where(table.isna().all(axis=1), np.nan, level * whole)
    delivered = table.clip(lower=0).sum(axis=1, min_count=1).astype(float)
    rows = pd.DataFrame({"power": power, "delivered": delivered, "built": counted / whole})
    clipping = clipped > MANY_CLIP * counted
    clips = clipping.sum() > OFTEN * (around.level > LIT).sum()
    return rows, float(np.quantile(power[clipping], KNEE)) if clips else None


def _own_losses(
    table: pd.DataFrame, around: Neighbours, members: Members, level: np.ndarray
) -> tuple[dict[str, pd.DataFrame], pd.DataFrame]:
    """The ``losses`` and the ``unreported`` energy of ``Inverters`` [Wh]."""
    day, unreported = around.day, {}
    losses: dict[str, dict[str, np.ndarray]] = {cause: {} for cause in CAUSES}
    for n, (name, one) in enumerate(members.items()):
        power, share = one.logged(table[name], around), around.share(n) * one.usual[day]
        implied = np.minimum(share * one.gain[day] * level, one.top)
        unreported[name] = around.by_day(np.where(np.isnan(power) & one.serves[day], implied, 0))
        left = one.left.prod(axis=1).to_numpy()[day]
        down = (left <= 3 * DOWN) | ((power < DOWN * share * level) & (left < 1))
        due = np.where(down, implied, one.restored(power, left))
        short = around.by_day(np.nan_to_num(due - power.clip(0))).clip(0)
        # The day's whole shortfall goes to its causes, each by what it takes.
        logs = -np.log(one.left.clip(lower=1e-3))
        for cause in logs.columns[logs.any()]:
            losses[cause][name] = short * (logs[cause] / logs.sum(axis=1)).fillna(0).to_numpy()
    tables = {
        cause: pd.DataFrame(found, around.days).reindex(columns=table.columns, fill_value=0.0)
        for cause, found in losses.items()
        if found
    }
    return tables, pd.DataFrame(unreported, around.days)


def _handovers(service: pd.DataFrame) -> tuple[int, ...]:
    first, last = service["first"], service["last"]
    later = set(first[first > first.min()])
    return tuple(sorted(day for day in later if not ((first < day) & (last > day + 2)).any()))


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
    around, weather = neighbours_of(table, plant), comparisons.weather_by_day(plant)
    days, day = around.days, around.day
    serves = {name: (days >= first) & (days <= last) for name, first, last in service.itertuples()}
    capacity = (around.sizes * np.column_stack([serves[name] for name in table])).sum(axis=1)
    limit = np.asarray(plant.get("power_limit", np.inf))
    free = around.comparable(limit / np.maximum(capacity[day], 1))
    members, energy, sizes = {}, {}, {}
    for n, name in enumerate(table):
        power = np.where(serves[name][day], table[name].to_numpy(float), np.nan)
        own = [event for event in events if event.inverter == name]
        implied = around.share(n) * around.level
        members[name] = _member(power, serves[name], implied, around, free, weather, own, snowless)
        energy[name] = np.nansum(power.clip(0) * around.hours)
        sizes[name] = around.sizes[0, n] * members[name].usual[serves[name]][:365].mean()
    level = _healthy_level(table, around, members)
    rows, knee = _plant_rows(table, around, members, level)
    losses, unreported = _own_losses(table, around, members, level)
    fits = {name: one.fit for name, one in members.items() if one.fit}
    steps = [
        (name, step.day, step.factor)
        for name, fit in fits.items()
        for step in fit.steps
        if step.probability > SURE and abs(step.factor - 1) >= MIN_STEP
    ]
    ratios = {name: one.diagnosis.ratio * one.steps for name, one in members.items()}
    return Inverters(
        rows=rows,
        energy=pd.Series(energy),
        relative=pd.DataFrame({name: one.logs for name, one in members.items()}).sort_index(),
        ratios=pd.DataFrame(ratios, dtype="f4"),
        losses=losses,
        unreported=unreported,
        episodes=tuple(
            replace(episode, inverter=name)
            for name, one in members.items()
            for episode in one.diagnosis.episodes
        ),
        slopes={name: fit.rate for name, fit in fits.items()},
        years={name: fit.years for name, fit in fits.items()},
        lasting={
            name: float(one.left["steps"][one.serves].tail(MONTH_DAYS).median())
            for name, one in members.items()
        },
        steps=(*steps, *((table.columns[n], first, factor) for n, first, factor in around.rises)),
        low=_running_low(pd.Series(sizes)),
        handovers=_handovers(service),
        knee=knee,
    )
