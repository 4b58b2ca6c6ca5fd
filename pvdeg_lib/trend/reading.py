"""Reading a fit: which of its parts are sure and large enough to be reported.

These thresholds decide what a report says, and what the cross-checks are corrected for. They do not
change the model's rate, which is an average over every part by its probability.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, cast

import numpy as np
import pandas as pd

from pvdeg_lib.system import System
from pvdeg_lib.system.sensor import Event
from pvdeg_lib.timeline import MONTH_DAYS, WEEK_DAYS, YEAR_DAYS, clock_hours, to_day
from pvdeg_lib.trend.model.ratio import Component, Known
from pvdeg_lib.trend.model.result import Estimate, Fit, Step

CONVINCING = 0.6
"""The probability at which a step or a drift is reported."""
SURE = 0.9
"""That at which a step is put down to one component, or a stretch is called an outage."""
MIN_STEP = 0.02  # the smallest step that is reported, as a logarithm
MIN_OUTAGE = 0.025  # the same for the depth of an outage
MIN_SOILING = 0.005  # the same for the mean loss to soiling
BEST_DAYS = 0.85  # this quantile of the daily ratios is their level without temporary losses
MIN_WITNESSES = 25  # days of a reference; a month's total counts as four
BESIDE = 10  # days on each side of a step that show which way the data jumps
USUAL_RATES = (-1.5, 0)  # %/yr
PLANT_CHANGE = 0.12
"""A larger lasting rise is more than a new meter or inverter gives."""
RETURNS = 0.35
"""A step is undone if less than this share of it remains."""
BRIEF = 0.3
"""A step that is undone within this share of the record starts a temporary period."""
NEW_DAYS = 120
"""A record that starts within this many days of installation shows the early loss."""
REFERENCES: dict[Component, str] = {
    "reference": "the reference",
    "sky": "clear skies",
    "weather": "the usual weather",
}
_WHOSE: dict[str, Component] = {
    "meter": "array",
    "inverter": "array",
    "loss": "array",
    "plant_change": "array",
    "retired": "array",
    "sensor": "sensor",
}

Cause = Literal[
    "sensor", "meter", "inverter", "loss", "plant_change", "retired", "system", "unknown"
]
TERMS = {"soiling": "soiling", "sensor_drift": "drift", "data_shift": "shifts"}
"""The term of the budget that each correction brings, by the code of its finding."""
BLUR = 1.5
"""An outage must be deeper than this many times the mean soiling loss, and a day's noise."""
ERRATIC_SOILING = 1.5
"""Soiling counts as no more than this many times what the precise days show. More is rather winter
shade or a fault."""
_LOWEST_GAIN = 0.05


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
class Drift:
    """The change of the sensor's gain: ``rate`` and its standard ``error`` [%/yr], positive if it
    reads ever higher, from the day number ``first``. ``against`` names the references in words.
    ``probability`` is that it drifts at all.
    """

    against: str
    rate: float
    error: float
    interval: tuple[float, float]
    probability: float
    first: int

    @property
    def kappa(self) -> float:
        """The constant of the correction G / (1 - kappa t) [1/yr] (davis 2.4)."""
        return -self.rate / 100

    @property
    def found(self) -> bool:
        return self.probability >= CONVINCING

    def factor(self, index: pd.Index) -> np.ndarray:
        """What to multiply the irradiance at these times by."""
        years = (clock_hours(index) / 24 - self.first) / YEAR_DAYS
        return 1 / np.maximum(1 - self.kappa * years, _LOWEST_GAIN)


def what_is_known(
    system: System,
    first: int,
    changes: Sequence[tuple[int, Component]] = (),
    suspected: Sequence[int] = (),
) -> Known:
    """What the system file says of a record that starts on the day number ``first``.

    ``changes`` and ``suspected`` are further days of a step that earlier checks have found.
    """
    dated = [event for event in system.events if not (event.is_period or event.inverter)]
    steps = [(to_day(event.date), _WHOSE.get(event.kind)) for event in dated]
    steps += [step for step in changes if not any(event.explains(step[0]) for event in dated)]
    new = False
    if installed := system.array.installed:
        # A year alone stands for its first day, and so leaves twelve months open.
        leeway = YEAR_DAYS if (installed.month, installed.day) == (1, 1) else NEW_DAYS
        new = bool(first - to_day(installed) <= leeway)
    return Known(tuple(steps), system.sensor.calibrated, new, suspected=tuple(suspected))


def _witnessed(fit: Fit, day: int) -> bool:
    """Whether a reference has enough values on both sides of a day to blame the sensor for it."""
    days = [one.adjusted.index for one in fit.yardsticks]
    return any(
        min((some < day).sum(), (some >= day).sum()) * max(np.median(np.diff(some)) / WEEK_DAYS, 1)
        >= MIN_WITNESSES
        for some in days
    )


def _shift(step: Step, fit: Fit, events: Sequence[Event]) -> Shift:
    event = next((e for e in events if step.declared and to_day(e.date) == step.day), None)
    cause: Cause = "unknown"
    if event and event.kind != "other":
        cause = cast(Cause, event.kind)
    elif step.whose.get("sensor", 0) >= SURE and _witnessed(fit, step.day):
        cause = "sensor"
    elif step.whose["array"] >= SURE:
        cause = "system"
    return Shift(step.day, step.factor, step.error, cause, event)


def _outages(fit: Fit) -> pd.Series:
    """How far each day lies below the trend in a sure outage, as a logarithm; else NaN."""
    stretch = fit.stretches.assign(days=fit.stretches["last"] - fit.stretches.index + 1)
    stretch = stretch.reindex(fit.parts.index, method="ffill")
    least = math.hypot(MIN_OUTAGE, BLUR * soiling_loss(fit), BLUR * fit.scatter / 100)
    # A week must lie twice as deep as a season to stand out from the weather.
    deep = fit.parts["outage"].abs() >= least * (1 + WEEK_DAYS / stretch["days"])
    return fit.parts["outage"].where(deep & (stretch["chance"] >= SURE))


def _undoes(one: Shift, other: Shift, days: pd.Index) -> bool:
    there, back = np.log([one.factor, other.factor])
    brief = other.day - one.day < BRIEF * np.ptp(days)
    return brief and abs(there + back) < RETURNS * abs(there) and not (one.event or other.event)


def _likely(fit: Fit) -> list[Step]:
    return [
        s for s in fit.steps if s.probability >= CONVINCING and abs(np.log(s.factor)) >= MIN_STEP
    ]


def refuted_steps(fit: Fit) -> list[Step]:
    """The likely steps that do not show between the best days of the two years on each side, or
    on whose date the data jumps the other way.
    """
    parts, likely, found = fit.parts, _likely(fit), []
    smooth = parts[["trend", "early", "season", "drift"]].sum(axis=1)
    if fit.against in REFERENCES and fit.rate.value:
        # Under noisy weather, a false step and a false trend can cancel each other.
        smooth -= parts["trend"] * (1 - np.clip(fit.rate.value, *USUAL_RATES) / fit.rate.value)
    for step in likely:
        level, size = parts["observed"] - smooth, np.log(step.factor)
        after = level.index >= step.day
        jump = level[after].head(BESIDE).median() - level[~after].tail(BESIDE).median()
        for other in likely:
            larger = abs(np.log(other.factor)) > 1.5 * abs(size)
            if other is step or (larger and abs(other.day - step.day) > MONTH_DAYS):
                level.loc[other.day :] -= np.log(other.factor)
        near = np.abs(level.index - step.day) <= 2 * YEAR_DAYS
        missing = level[near & ~after].quantile(BEST_DAYS) - level[near & after].quantile(BEST_DAYS)
        contrary = fit.against == "sensor" and jump / size < -1
        if not step.declared and (missing / size > 1 - RETURNS or contrary):
            found.append(step)
    return found


def shifts_and_periods(fit: Fit, events: Sequence[Event]) -> tuple[tuple[Shift, ...], pd.Series]:
    """The lasting steps; and how far off each day of a temporary period is, as a logarithm.

    Such a period is an outage, an outlier, or the time between a step and one that undoes it.
    """
    events = [event for event in events if not (event.is_period or event.inverter)]
    declared, likely = {to_day(event.date) for event in events}, _likely(fit)
    told = [step for step in fit.steps if step.day in declared or step in likely]
    shifts, periods = [_shift(step, fit, events) for step in told], _outages(fit)
    # A return need not convince by itself: it is enough that it is likelier than not.
    returns = [_shift(s, fit, events) for s in fit.steps if s not in told and s.probability > 0.5]
    every = sorted([*shifts, *returns], key=lambda shift: shift.day)
    for one, other in [*pairwise(list(shifts)), *pairwise(every)]:
        if one in shifts and other in (*shifts, *returns) and _undoes(one, other, periods.index):
            periods.loc[one.day : other.day - 1] = np.log(one.factor)
            shifts = [shift for shift in shifts if shift not in (one, other)]
    refuted = {step.day for step in refuted_steps(fit)}
    for shift in [shift for shift in shifts if shift.day in refuted]:
        shifts.remove(shift)
        # The days that return to the level before it are the usual ones.
        periods = periods.mask((periods.index >= shift.day) & (periods * np.log(shift.factor) < 0))
    return tuple(shifts), pd.concat([periods.dropna(), fit.odd]).sort_index()


def doubtful_steps(fit: Fit) -> list[Step]:
    """The steps that widen the interval without being reported."""
    return [step for step in fit.steps if step.probability < CONVINCING and not step.declared]


def drift_of(fit: Fit) -> Drift | None:
    """The verdict on the sensor; None if there was no reference to test it against."""
    if not fit.yardsticks or "sensor" not in fit.slopes:
        return None
    slope: Estimate = fit.slopes["sensor"]
    against = " and ".join(REFERENCES[one.against] for one in fit.yardsticks)
    return Drift(
        against, slope.value, slope.error, slope.interval, fit.unsound["sensor"], fit.parts.index[0]
    )


def soiling_loss(fit: Fit) -> float:
    """The mean share of output lost to soiling; zero if it is too little to report."""
    loss = float(1 - np.exp(fit.parts["soiling"]).mean())
    plain = -np.average(fit.parts["soiling"], weights=fit.parts["weight"])
    return (
        loss
        if min(loss, ERRATIC_SOILING * plain) >= MIN_SOILING and len(cleanings(fit)) >= 2
        else 0.0
    )


def cleanings(fit: Fit) -> pd.Series:
    """The share of output that each cleaning regained, by day number."""
    gain = fit.parts["soiling"].diff()
    return np.expm1(gain[gain > MIN_SOILING])


def declared_losses(days: pd.Index, shifts: Sequence[Shift]) -> pd.Series:
    """The factor on each of these day numbers of the steps that the user calls real losses."""
    factor = pd.Series(1.0, days)
    for shift in shifts:
        factor.loc[shift.day :] *= shift.factor if shift.cause == "loss" else 1
    return factor
