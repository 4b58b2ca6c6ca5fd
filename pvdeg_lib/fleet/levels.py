"""The model's fit to one member of a fleet, in the terms of pulver: a slope of logarithms."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from pvdeg_lib.errors import Skip
from pvdeg_lib.results import Rate
from pvdeg_lib.robust import spread
from pvdeg_lib.timeline import YEAR_DAYS, by_number, dated, monthly
from pvdeg_lib.trend import ratios, reading
from pvdeg_lib.trend.line import MIN_MONTHS, MIN_YEARS
from pvdeg_lib.trend.model.fit import fit_model
from pvdeg_lib.trend.model.ratio import Component, Known, Ratio
from pvdeg_lib.trend.model.result import Fit, linear_rate

LOW_MONTH = 0.05
"""A month whose days are this far below the fit, by their median, ran low."""
FAR = 5
"""A day this many times further from the fit than the median day is not ordinary."""


@dataclass(frozen=True)
class LevelStep:
    """From ``day`` on, the index is ``factor`` times what it would have been."""

    day: pd.Timestamp
    factor: float


@dataclass(frozen=True)
class LevelFit:
    """The ``fit`` to the ``logs`` of a daily index by date. With ``steps_in``, steps count."""

    logs: pd.Series
    fit: Fit
    steps_in: bool = False

    @property
    def slope(self) -> float:
        """In % of the current level a year."""
        steps = self.fit.parts["steps"]
        tilt = 100 * YEAR_DAYS * np.polyfit(steps.index, steps, 1)[0] if self.steps_in else 0
        return float(self.fit.rate.value + tilt)

    @property
    def slopes(self) -> tuple[float, float]:
        """The slope's 95 % interval."""
        low, high = np.add(self.fit.rate.interval, self.slope - self.fit.rate.value)
        return float(low), float(high)

    @property
    def half_width(self) -> float:
        return float(np.ptp(self.slopes) / 2)

    @property
    def years(self) -> float:
        return self.fit.years

    @property
    def bend(self) -> bool:
        """Whether the slope clearly changes within the record."""
        return self.fit.bend >= reading.SURE

    @cached_property
    def steps(self) -> tuple[LevelStep, ...]:
        shifts = () if self.steps_in else reading.shifts_and_periods(self.fit, ())[0]
        return tuple(LevelStep(pd.Timestamp(shift.day, unit="D"), shift.factor) for shift in shifts)

    def _daily(self, *parts: str) -> pd.Series:
        """The sum of these parts on every day of the index."""
        days = by_number(self.logs).index
        table = self.fit.parts[list(parts)].sum(axis=1)
        return pd.Series(np.interp(days, table.index, table), self.logs.index)

    @cached_property
    def model(self) -> pd.Series:
        """The fitted logarithms, without temporary losses."""
        return self._daily("level", "trend", "season", "steps")

    @cached_property
    def months(self) -> pd.DataFrame:
        """Each month's ``value`` and ``line`` as logarithms of the initial level, free of season
        and steps, and whether it was ``kept`` as an ordinary month.
        """
        line = monthly(by_number(self._daily("trend")))
        value = line + monthly(by_number(self.logs - self.model))
        kept = (value - line).abs() < max(LOW_MONTH, 3 * spread((value - line).to_numpy()))
        return pd.DataFrame({"value": value, "line": line, "kept": kept})

    @property
    def noise(self) -> float:
        """The standard deviation of a month about the fit, by a robust measure."""
        return spread((self.months["value"] - self.months["line"]).to_numpy())

    @property
    def ran_low(self) -> pd.Series:
        """For each month, whether it lies far below the fit."""
        return ~self.months["kept"] & (self.months["value"] < self.months["line"])

    @cached_property
    def ordinary(self) -> pd.Series:
        """The daily logarithms without their steps, on days that are not far from the fit."""
        off = (self.logs - self.model).abs()
        return (self.logs - self._daily("steps"))[
            off <= max(FAR * off.median(), reading.MIN_OUTAGE)
        ]

    def as_rate(self, label: str) -> Rate:
        """The slope and its interval in %/yr of the initial level."""
        low, high = (linear_rate(end, self.years) for end in self.slopes)
        return Rate(label, linear_rate(self.slope, self.years), (low, high))


def is_coarse(logs: pd.Series | pd.DataFrame) -> bool:
    """Whether most days repeat the day before, as even shares of weekly or monthly readings do."""
    repeats = (logs.diff().abs() < 1e-9).to_numpy().sum()
    return bool(repeats > logs.notna().to_numpy().sum() / 2)


def fit_levels(
    logs: pd.Series, steps_in: bool = False, against: Component = "peers", coarse: bool = False
) -> LevelFit:
    """Fit the headline's model to a daily index, for its slope [%/yr] and steps.

    Parameters
    ----------
    logs
        Its natural logarithms by date. NaN is passed over.
    steps_in
        Whether steps count towards the slope.
    against
        What the index is relative to, which sets the slow error to expect. Steps are sought only
        against "peers".
    coarse
        That the days are even shares of longer readings. They are then fitted by month, because
        the model would take the repeated values for many precise measurements.

    Raises
    ------
    Skip
        If too few months have data.
    """
    logs = logs.dropna()
    if (
        logs.index.to_period("M").nunique() < MIN_MONTHS
        or np.ptp(logs.index).days < MIN_YEARS * YEAR_DAYS
    ):
        raise Skip(f"fewer than {MIN_MONTHS} months have enough usable days")
    values = ratios.monthly_logs(np.exp(logs)) if coarse else by_number(logs)
    known = Known(compound=True, stepless=against != "peers")
    return LevelFit(logs, fit_model([Ratio("array", against, values)], known), steps_in)


def fit_clear_days(daily: pd.Series, coarse: bool) -> LevelFit:
    """The trend of the clear days among ``daily`` totals, or of its months if it is ``coarse``."""
    ratio = ratios.against_sky("array", daily, coarse, None)
    return LevelFit(dated(ratio.logs), fit_model([ratio], Known(compound=True, stepless=True)))
