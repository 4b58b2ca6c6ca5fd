"""Sensors of one quantity check each other. A fault is a sensor's if most witnesses see it."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from pvdeg_lib.errors import Skip
from pvdeg_lib.metrics.clear_sky import clear_hour_index
from pvdeg_lib.metrics.totals import by_day, daily_sums
from pvdeg_lib.robust import PEAK
from pvdeg_lib.timeline import MONTH_DAYS, by_number, day_numbers
from pvdeg_lib.trend.model.fit import fit_model
from pvdeg_lib.trend.model.ratio import Known, Ratio
from pvdeg_lib.trend.model.result import Fit

BRIGHT = 0.15
"""Sensors are compared above this share of their peak."""
MAX_WITNESSES = 3
MIN_DRIFT = 0.25  # %/yr; a sensor that drifts by this much is set aside
MIN_STEP = 0.015  # the same for a step, as a share
MIN_SOILING = 0.008  # the same for its mean loss to soiling
OFF = 0.05  # share by which a sensor is below the others on a bad day
OFTEN = 0.02  # share of bad days for which it is set aside
SAME_STEP_DAYS = 20
APART = 0.15
"""Of two sensors that disagree by this much, the higher counts: most faults lower a reading."""
MAX_WARMER = 3.0
"""A thermometer is set aside if its offset from the others changes by more for two months [°C]."""
_DARKEST = 1e-3


@dataclass(frozen=True)
class Fault:
    """What is wrong with the sensor ``name``: a drift [%/yr], a step [%] on ``day``, soiling [%],
    days that are off [%], or an offset that changes [°C].
    """

    name: str
    kind: Literal["drift", "step", "soiling", "off", "offset"]
    size: float
    day: int | None = None


def _over(ours: pd.Series, theirs: pd.Series, hours: pd.Series) -> Fit | None:
    rows = (theirs > BRIGHT * theirs.quantile(PEAK)) & ours.notna()
    sums = daily_sums(pd.DataFrame({"ours": ours, "theirs": theirs})[rows], hours[rows])
    logs = np.log((sums["ours"] / sums["theirs"]).clip(lower=_DARKEST))
    weights = (sums["theirs"] / sums["theirs"].median()).clip(upper=1)
    with suppress(Skip):
        return fit_model([Ratio("array", "peers", logs, weights)], Known(compound=True))
    return None


def _agreed(values: list[float]) -> float:
    """What most witnesses see: the median, and of two the one nearer zero, if both lean one way."""
    return float(np.median(values if len(values) % 2 else [*values, 0]))


def _fault(name: str, fits: list[Fit], drift: float) -> Fault | None:
    off = _agreed([(pd.concat([f.parts["outage"], f.odd]) < -OFF).mean() for f in fits])
    soiling = _agreed([-f.parts["soiling"].mean() for f in fits])
    if soiling > MIN_SOILING:
        return Fault(name, "soiling", 100 * soiling)
    if abs(drift) > MIN_DRIFT:
        return Fault(name, "drift", drift)
    steps = [[s for s in fit.steps if s.probability > 0.5] for fit in fits]
    for step in (step for found in steps for step in found):
        near = [
            sum(s.factor - 1 for s in found if abs(s.day - step.day) < SAME_STEP_DAYS)
            for found in steps
        ]
        if abs(size := _agreed(near)) > MIN_STEP:
            return Fault(name, "step", 100 * size, step.day)
    return Fault(name, "off", 100 * off) if off > OFTEN else None


def _sure_slope(fit: Fit) -> float:
    return fit.rate.value if fit.rate.interval[0] * fit.rate.interval[1] > 0 else 0.0


def _of_two(table: pd.DataFrame, hours: pd.Series, apart: float) -> list[float]:
    """Each sensor's drift, when the first's less the second's is ``apart``. Clear skies decide.

    Without them it is the one that fades.
    """
    together = 0.0
    hourly = by_day(table.mean(axis=1), hours).by_hour if abs(apart) > MIN_DRIFT else None
    if hourly is not None:
        with suppress(Skip):
            index = by_number(clear_hour_index(hourly))
            ratio = Ratio("array", "sky", index["level"], index["weight"])
            together = fit_model([ratio]).rate.value
    first_fades, one_gains = apart < 0, together > abs(apart) / 4
    return [apart, 0] if first_fades != one_gains else [0, -apart]


def _joined(table: pd.DataFrame) -> pd.Series:
    """The mean of sensors at one level, so that a gap in one makes no step."""
    middle = table.median(axis=1)
    bright = middle > BRIGHT * middle.quantile(PEAK)
    level = table.div(table[bright].div(middle[bright], axis=0).median().fillna(1))
    high, low = level.max(axis=1), level.min(axis=1)
    odd = high if table.shape[1] < 3 else level.median(axis=1)
    return level.mean(axis=1).where(low > (1 - APART) * high, odd).astype(float)


def check_irradiance(
    table: pd.DataFrame, hours: pd.Series, power: pd.Series
) -> tuple[pd.Series, list[Fault]]:
    """The irradiance [W/m2] by the sound sensors, and what is wrong with the others.

    Parameters
    ----------
    table
        Irradiance [W/m2] by time, with a column for each sensor.
    hours
        Each row's length [h].
    power
        The plant's [W], which is the second witness where there are only two sensors.
    """
    middle = table.median(axis=1)
    shares = table.div(middle, axis=0)[middle > BRIGHT * middle.max()]
    distance = np.log(shares.clip(lower=_DARKEST)).std()
    fits = {}
    for name in table:
        witnesses = distance.drop(name).nsmallest(MAX_WITNESSES).index
        fits[name] = [
            fit for other in witnesses if (fit := _over(table[name], table[other], hours))
        ]
    drifts = [_agreed([_sure_slope(fit) for fit in found] or [0]) for found in fits.values()]
    if table.shape[1] == 2:
        drifts = _of_two(table, hours, drifts[0])
        for name, found in fits.items():
            found += filter(None, [_over(table[name], power, hours)] if found else [])
    faults = [
        fault
        for (name, found), drift in zip(fits.items(), drifts, strict=True)
        if found and (fault := _fault(name, found, drift))
    ]
    # If none is sound, the model can still take out steps, and soiling better than drift.
    for kinds in (("drift", "step", "soiling", "off"), ("drift", "soiling"), ("drift",), ()):
        aside = [fault for fault in faults if fault.kind in kinds]
        if len(aside) < table.shape[1]:
            break
    return _joined(table.drop(columns=[fault.name for fault in aside])), aside


def check_temperature(
    logged: pd.DataFrame, table: pd.DataFrame, sunny: np.ndarray
) -> tuple[pd.Series, list[Fault]]:
    """The temperature [°C] by the sound thermometers, and what is wrong with the others.

    ``table`` is ``logged`` without its impossible values, and ``sunny`` marks its rows with output.
    Of two that part, the one that turns colder in the sun has come loose.
    """
    middle = table.median(axis=1) if table.shape[1] > 2 else table.max(axis=1)
    # A failed thermometer may read anything, so its impossible values count too.
    apart = logged[table.columns].reindex(table.index, method="nearest").sub(middle, axis=0)[sunny]
    months = apart.groupby(day_numbers(apart.index) // MONTH_DAYS * MONTH_DAYS).median()
    usual = months.where(months.abs() < 4 * MAX_WARMER).apply(
        lambda own: own.dropna().head(24).median()
    )
    error = (months - usual.fillna(0)).abs()
    limit = max(MAX_WARMER, 3 * error.quantile(0.95).min())
    wrong = (error > limit).rolling(2).sum() == 2
    failed = wrong.columns[wrong.any()] if not wrong.any().all() else []
    sound = table.drop(columns=failed)
    offsets = sound.sub(sound.median(axis=1), axis=0)[sunny].median().fillna(0)
    faults = [
        Fault(name, "offset", float(error[name].max()), int(wrong[name].idxmax()) - MONTH_DAYS // 2)
        for name in failed
    ]
    return (sound - offsets).median(axis=1).astype(float), faults
