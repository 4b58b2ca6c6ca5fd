"""What the model finds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pvdeg_lib.results import Rate
from pvdeg_lib.robust import Z95
from pvdeg_lib.timeline import MONTH_DAYS, YEAR_DAYS, trend_columns
from pvdeg_lib.trend.model.ratio import Component


@dataclass(frozen=True)
class Estimate:
    """A posterior mean, with its standard ``error`` and its shortest 95 % ``interval``."""

    value: float
    error: float
    interval: tuple[float, float]

    def as_rate(self, label: str) -> Rate:
        return Rate(label, self.value, self.interval)


@dataclass(frozen=True)
class Step:
    """A lasting step: from ``day`` on, the main ratio is ``factor`` times what it would have been.

    ``error`` is the factor's relative standard error, ``probability`` that of a step about then,
    and ``whose`` that of each component, given that there is one.
    """

    day: int
    factor: float
    error: float
    probability: float
    whose: Mapping[Component, float]
    declared: bool


@dataclass(frozen=True)
class ReferenceTest:
    """A ratio other than the main one, without its season: its values ``adjusted`` and its
    ``trend``, as shares of the first level by day number. ``slope`` is in %/yr, steps aside.
    """

    against: Component
    adjusted: pd.Series
    trend: pd.Series
    slope: Estimate


@dataclass(frozen=True)
class Fit:
    """The array's ``rate`` [%/yr of its first level], and the parts of the main ratio.

    Attributes
    ----------
    parts
        By day number, natural logarithms that add up to ``observed``, but for the noise: the first
        ``level``, ``trend``, ``early`` loss, ``season``, the array's ``steps``, ``soiling`` and
        ``outage``, and the ``drift`` and ``exchanges`` of what it is measured against. ``weight``
        is each day's precision.
    odd
        The natural logarithm of how far each day that was set aside lies from its neighbours.
    stretches
        The stretches between proposed dates, by first day: their ``last`` day, the ``loss`` at
        their start [%], the ``chance`` that there is one, and the ``pace`` of soiling [%/day].
    steps
        Those of the main ratio's components that have any real chance, by date.
    slopes, unsound
        Each other component's trend [%/yr], and the probability that it has one at all.
    shifts
        The probable steps of the references themselves, as (component, day, factor).
    early
        The early loss [%], where the record starts at installation.
    bend
        The probability that the rate changes within the record.
    budget
        The parts of the interval's half-width [%/yr], which add in quadrature.
    wander, memory
        The main ratio's slow error [%], and the time in which it falls to 1/e [years].
    """

    rate: Estimate
    against: Component
    parts: pd.DataFrame
    odd: pd.Series
    stretches: pd.DataFrame
    steps: tuple[Step, ...]
    slopes: Mapping[Component, Estimate]
    unsound: Mapping[Component, float]
    shifts: tuple[tuple[Component, int, float], ...]
    yardsticks: tuple[ReferenceTest, ...]
    early: Estimate | None
    bend: float
    budget: Mapping[str, float]
    wander: float
    memory: float

    @property
    def years(self) -> float:
        return float(np.ptp(self.parts.index) / YEAR_DAYS)

    @property
    def scatter(self) -> float:
        """A typical day's standard error [%]."""
        return float(self.parts["weight"].median() ** -0.5)

    @property
    def trend(self) -> pd.Series:
        """The fitted degradation, as a share of the first level."""
        return np.exp(self.parts["trend"] + self.parts["early"])

    @property
    def fitted(self) -> pd.Series:
        """The sum of all parts."""
        return self.parts.drop(columns=["observed", "weight"]).sum(axis=1)

    def season(self, days: np.ndarray) -> np.ndarray:
        """The yearly cycle on any day numbers. Across a long gap it is that of the other years."""
        return np.interp(days, self.parts.index, self.parts["season"], period=YEAR_DAYS)

    @property
    def adjusted(self) -> pd.Series:
        """Each day's ratio without any part but the degradation, on the scale of ``trend``."""
        return self.trend * np.exp(self.parts["observed"] - self.fitted)

    def line(self, years: float) -> tuple[float, float]:
        """The rate of the first ``years`` and its 95 % half-width [%/yr], from the noise alone.

        It is a line through the months of ``adjusted`` by generalized least squares.
        """
        days = self.adjusted.loc[: self.parts.index[0] + round(years * YEAR_DAYS)]
        months = days.groupby((days.index - days.index[0]) // MONTH_DAYS)
        if months.ngroups < 3:
            return np.nan, np.nan
        time = MONTH_DAYS * months.mean().index.to_numpy() / YEAR_DAYS
        independent = (100 * self.adjusted.diff().std()) ** 2 / months.size().to_numpy()
        correlation = np.exp(-np.abs(time[:, None] - time) / self.memory)
        noise = np.diag(independent) + self.wander**2 * correlation
        design = np.column_stack([time**0, time])
        weighted = np.linalg.solve(noise, design).T
        covariance = np.linalg.inv(weighted @ design)
        level, slope = covariance @ weighted @ months.mean()
        return float(100 * slope / level), float(Z95 * np.sqrt(covariance[1, 1]))

    def tilt(self, factors: pd.Series) -> float:
        """By how much the rate would move [%/yr] if these factors, by day number, were left in."""
        trend = np.interp(factors.index, self.parts.index, np.exp(self.parts["trend"]))
        return line_rate(trend * factors) - line_rate(trend * factors**0)


def lasting_losses(steps: pd.Series, harmless: Sequence[int]) -> pd.Series:
    """The part of the array's ``steps`` that is lost energy, as a logarithm by day number.

    A fall is a loss unless it is on one of the ``harmless`` days, as at a new meter. A rise first
    makes good earlier falls, as a repair does. What is left of it is a new level.
    """
    jumps = np.diff(steps.to_numpy(), prepend=0)
    jumps[[at for at in steps.index.searchsorted(harmless) if at < len(jumps)]] = 0
    level = np.cumsum(jumps)
    return pd.Series(level - np.maximum.accumulate(level.clip(0)), steps.index)


def line_rate(values: pd.Series) -> float:
    """The rate [%/yr] of a least-squares line with two harmonics through values by day number."""
    design = trend_columns(values.index.to_numpy(), 2)
    level, slope = np.linalg.lstsq(design, values.to_numpy())[0][:2]
    return float(100 * slope / level)


def linear_rate(slope: Any, years: Any) -> Any:
    """A logarithmic ``slope`` [%/yr] as the mean over ``years`` [%/yr of the first level]."""
    return 100 * np.expm1(slope / 100 * years) / years
