"""Steps in a record's level, as from a swapped meter, inverter or sensor (nrel_talk)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from pvdeg_lib.errors import Skip
from pvdeg_lib.metrics.ratings import seasonless, tamed
from pvdeg_lib.robust import find_jumps, robust_fit
from pvdeg_lib.system.sensor import Event
from pvdeg_lib.timeline import YEAR_DAYS, to_day
from pvdeg_lib.trend.wander import TrendFit, fit_trend

MIN_SIZE = 0.02
MIN_SIGMAS = 3.8
"""High, because every day of the record is a candidate."""
_PLAUSIBLE = 0.043
"""A smaller step is more often the weather's or dirt's, and needs up to twice the evidence."""
_PAIRED_SIGMAS = 3.0
"""Enough for a step that only ends an excursion, or widens the interval."""
_MIN_LASTING = 0.7
MIN_DAYS = 75
"""A level that lasts a shorter time is left out, not scaled."""
MIN_DEPTH = (0.03, 0.06)
"""A passing fall, and a passing rise, that is smaller than this stays in as wander."""
MAX_CANDIDATES = 24
_WINDOW = 21
_NEAR_EVENT = 30

Cause = Literal["sensor", "meter", "inverter", "loss", "system", "unknown"]


@dataclass(frozen=True)
class Shift:
    """From ``day`` on, power over irradiance is ``factor`` times what it would have been.

    ``error`` is the factor's relative standard error. The ``cause`` is "system" where the sensor
    is cleared, and "loss" only where the system file says so. ``event`` is that file's entry.
    """

    day: int
    factor: float
    error: float
    cause: Cause = "unknown"
    event: Event | None = None

    @property
    def may_be_loss(self) -> bool:
        return self.factor < 1 and self.cause in ("system", "unknown", "inverter")


@dataclass(frozen=True)
class Shifts:
    """The ``lasting`` steps, the days of ``doubtful`` ones, and how far off each ``odd`` day is."""

    lasting: tuple[Shift, ...]
    doubtful: tuple[int, ...]
    odd: pd.Series


def _lasting(fit: TrendFit, steps: list[int]) -> np.ndarray:
    """The share of each step that the record as a whole bears out.

    The fit trusts the jump itself. Less than all of it lasts if the level creeps back afterwards,
    or had crept away before.
    """
    days = fit.trend.index.to_numpy()
    time = (days - days[0]) / (days[-1] - days[0])
    design = np.column_stack([days[:, None] >= np.array(steps), time**0, time, time**2])
    left = np.log(fit.adjusted / fit.trend).to_numpy()
    return 1 + robust_fit(design, left)[: len(steps)] / fit.steps


def _significant(
    ratings: pd.Series,
    weights: pd.Series,
    steps: list[int],
    declared: set[int],
    least: float,
    sigmas: float,
) -> tuple[list[int], TrendFit | None]:
    """Drop the weakest undeclared step until all last, and stand out from the record's wander."""
    while steps:
        fit = fit_trend(ratings, weights, steps, curved=True)
        size = np.abs(fit.steps)
        needed = sigmas * np.clip(_PLAUSIBLE / size, 1, 2) if sigmas > _PAIRED_SIGMAS else sigmas
        strength = size / np.maximum(needed * fit.step_errors, least)
        strength = np.minimum(strength, _lasting(fit, steps) / _MIN_LASTING)
        strength[[day in declared for day in steps]] = np.inf
        if strength.min() >= 1:
            return steps, fit
        steps = [day for day in steps if day != steps[strength.argmin()]]
    return [], None


def _excursion(
    edges: list[int], sizes: np.ndarray, declared: set[int]
) -> tuple[int, int, float] | None:
    """A stretch to leave out: its first day, the day after, and how far off it lies.

    That is one too brief to be scaled, or one after which the level returns to what it was.
    """
    levels, span = np.append(0, np.cumsum(sizes)), edges[-1] - edges[0]
    options = []
    for n in range(len(levels)):
        if edges[n + 1] - edges[n] < MIN_DAYS and not {edges[n], edges[n + 1]} <= declared | {
            edges[0],
            edges[-1],
        }:
            depth = levels[n] - levels[n - 1 if n else 1]
            options.append((depth > 0, edges[n + 1] - edges[n], edges[n], edges[n + 1], depth))
        for m in range(n + 1, min(n + 4, len(levels)) if n else 0):
            inside = levels[n:m] - levels[n - 1]
            depth, length = inside[np.abs(inside).argmin()], edges[m] - edges[n]
            returns = abs(levels[m] - levels[n - 1]) < max(0.35 * abs(depth), 0.015)
            brief = length < min(1.5 * YEAR_DAYS, 0.3 * span)
            if returns and brief and not declared & set(edges[n : m + 1]):
                options.append((depth > 0, length, edges[n], edges[m], depth))
    return min(options)[2:] if options else None


def find_shifts(
    ratings: pd.Series, weights: pd.Series, events: Sequence[Event] = (), least: float = MIN_SIZE
) -> Shifts:
    """The steps and passing excursions in daily ratings.

    A step must be abrupt, be ``least`` in size, and stand out in a fit that lets the level bend
    and wander. Declared ``events`` are fitted whatever their size, given days on both sides.
    """
    left_out = pd.Series(np.nan, ratings.index)
    days, ratings = ratings.index.to_numpy(), tamed(ratings)
    known: dict[int, Event] = {}
    for event in sorted(events, key=lambda event: event.date):
        at, since = np.searchsorted(days, [to_day(event.date), max(known, default=days[0])])
        if at - since >= 10 and len(days) - at >= 10:
            known[to_day(event.date)] = event
    logs = seasonless(ratings).to_numpy()
    jumps = find_jumps(logs, _WINDOW, 0.75 * least, 3.5)
    for at, size in find_jumps(logs, 3 * _WINDOW, least, 2.5).items():  # for a noisy record
        if all(abs(at - other) > _WINDOW or size * jumps[other] < 0 for other in jumps):
            jumps.setdefault(at, size)
    found = [int(days[at]) for at in sorted(jumps, key=lambda at: -abs(jumps[at]))]
    found = [day for day in found if all(abs(day - other) > _NEAR_EVENT for other in known)]
    steps = sorted([*found[: min(MAX_CANDIDATES, len(days) // 60)], *known])
    try:
        while True:
            steps, fit = _significant(ratings, weights, steps, set(known), least, _PAIRED_SIGMAS)
            edges = [int(ratings.index[0]), *steps, int(ratings.index[-1]) + 1]
            if not fit or not (excursion := _excursion(edges, fit.steps, set(known))):
                break
            first, stop, depth = excursion
            clear = 5 * fit.step_errors[np.isin(steps, (first, stop))].min()
            if abs(depth) >= max(MIN_DEPTH[int(depth > 0)], clear):
                left_out.loc[first : stop - 1] = depth
            ratings = ratings[left_out[ratings.index].isna()]
            # One step stays where the gap closes, in case the level did not quite return.
            steps = [day for day in steps if not first <= day <= stop or day in known]
            closed = first not in ratings.index and edges[0] < first and stop < edges[-1]
            if closed and not {first, stop} & set(known):
                steps = sorted([*steps, stop])
            steps = [day for day in steps if ratings.index[0] < day <= ratings.index[-1]]
        likely = steps
        steps = _significant(ratings, weights, likely, set(known), least, MIN_SIGMAS)[0]
        fit = fit_trend(ratings, weights, steps) if steps else None
    except Skip:
        return Shifts((), (), left_out.dropna())
    doubtful = tuple(day for day in likely if day not in steps)
    if not fit:
        return Shifts((), doubtful, left_out.dropna())
    shifts = []
    for day, size, error in zip(steps, fit.steps, fit.step_errors, strict=True):
        kind = known[day].kind if day in known else "other"
        cause: Cause = "unknown" if kind == "other" else kind
        shifts.append(Shift(day, float(np.exp(size)), float(error), cause, known.get(day)))
    return Shifts(tuple(shifts), doubtful, left_out.dropna())


def jump_in(ratio: pd.Series, day: int) -> float:
    """The change of ln ``ratio``, a daily series, from the month before ``day`` to that after."""
    before, after = ratio.loc[: day - 1].iloc[-30:], ratio.loc[day:].iloc[:30]
    return float(np.log(after.median() / before.median())) if len(before) and len(after) else 0.0


def like_washes(ratings: pd.Series, shifts: Sequence[Shift]) -> bool:
    """Whether the steps are rises with a steep decline between them, as rare washes leave."""
    if sum(np.sign(shift.factor - 1) for shift in shifts if not shift.event) < 2:
        return False
    logs = np.log(ratings) - sum(np.log(s.factor) * (ratings.index >= s.day) for s in shifts)
    years = (ratings.index.to_numpy() - ratings.index[0]) / YEAR_DAYS
    return bool(robust_fit(np.column_stack([years**0, years]), logs.to_numpy())[1] < -0.03)
