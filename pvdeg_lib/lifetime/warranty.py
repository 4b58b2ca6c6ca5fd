"""From an uncertain rate to energy over the years, warranty risk and the cost of energy.

Rates are in %/yr, negative for loss, and power in % of the initial. Power rises with the rate, so
every probability and quantile follows from the rate's own. A later change of rate is summed on a
grid. Nothing is drawn at random.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Protocol, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from pvdeg_lib.errors import Skip
from pvdeg_lib.metrics.totals import daily_sums
from pvdeg_lib.plant.record import clean_record
from pvdeg_lib.readers.dataset import Dataset
from pvdeg_lib.system.outlook import Costs, Warranty
from pvdeg_lib.timeline import dated, years_since

MONTH_DAYS = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
WHOLE_DAY = 0.85
"""A day is whole if it has this share of the hours that its calendar month usually has."""
MIN_HEALTH = 0.2
"""The least share of initial power that days are scaled up from, in case the rate is wrong."""
WHOLE_YEAR = 270
"""A year with fewer whole days varies by which ones it has."""
MIN_YEARS = 3
"""Fewer years say almost nothing of their variability."""

Steps = Sequence[tuple[pd.Timestamp, float]]


def repaired_record(data: Dataset) -> pd.DataFrame:
    """The ``timeseries`` table with its units and clock repaired, where its power allows that."""
    try:
        return clean_record(data).frame
    except Skip:
        return data.tables["timeseries"].frame


def whole_days(hours: pd.Series) -> pd.Series:
    """Which days are whole, from the hours recorded on each. A logger may sleep at night."""
    return hours >= WHOLE_DAY * hours.groupby(hours.index.month).transform("median")


def _days_when_new(frame: pd.DataFrame, rate: float, steps: Steps) -> pd.Series | None:
    """Each whole day's energy [Wh] without degradation; None if a calendar month is missing."""
    column = next((name for name in ("power", "pac", "pdc") if name in frame), None)
    if column is None:
        return None
    rows = frame[[column, "hours"]]
    if "delivered" in frame:  # a plant at its last size, with its inverters' faults left in
        rows = rows.assign(**{column: frame["delivered"] / frame["built"].replace(0, np.nan)})
    rows = rows.dropna()
    terms = pd.DataFrame({"energy": rows[column].clip(lower=0), "hours": 1.0})
    days = dated(daily_sums(terms, rows["hours"]))
    days = days[whole_days(days["hours"])]
    if days.index.month.nunique() < len(MONTH_DAYS):
        return None
    health = 1 + min(rate, 0) / 100 * years_since(days.index)
    for day, factor in steps:
        health = health * np.where(days.index >= day, factor, 1)
    return days["energy"] / np.maximum(days["hours"] / 24, 1) / np.maximum(health, MIN_HEALTH)


def initial_annual_energy(frame: pd.DataFrame, rate: float, steps: Steps = ()) -> float | None:
    """The energy [kWh] of an average year at the record's start; None if a month is missing.

    Each whole day is taken back to the start, and each calendar month counts by its length. Days
    on which the system stood still count, since it will do so again.

    ``frame`` has power [W] and each row's ``hours``. A ``rate`` [%/yr] that is a gain counts as
    zero. ``steps`` has the date and factor of each permanent step to undo.
    """
    if (daily := _days_when_new(frame, rate, steps)) is None:
        return None
    return float(daily.groupby(daily.index.month).mean() @ MONTH_DAYS) / 1000 or None


def yearly_variability(frame: pd.DataFrame, rate: float, steps: Steps = ()) -> float | None:
    """The standard deviation of a year's energy [%], from weather and outages.

    Each year's whole days are compared with the mean of their calendar months. With under
    ``MIN_YEARS`` nearly complete years there is no result.

    The arguments are those of ``initial_annual_energy``.
    """
    if (daily := _days_when_new(frame, rate, steps)) is None:
        return None
    usual = daily.groupby(daily.index.month).transform("mean")
    year = years_since(daily.index).astype(int)
    ratios = (daily.groupby(year).sum() / usual.groupby(year).sum()).dropna()
    ratios = ratios[daily.groupby(year).size() >= WHOLE_YEAR]
    return 100 * float(ratios.std()) if len(ratios) >= MIN_YEARS else None


Z95 = float(ndtri(0.975))
"""Unrounded, so that a distribution gives back the interval that it was made from."""

DEFAULT_STEPS = {10: 90.0, 25: 80.0}
"""The common warranty of the talk: power [%] by year."""
QUANTILES = {"median": 0.5, "low": 0.025, "high": 0.975, "p90": 0.1}
"""P90 is what is exceeded with a probability of 90 %."""
RATE_CHANGE = 0.5
"""The standard deviation [%/yr] of a later change in a measured rate. The quartiles of published
rates (lognormal, median 0.5, mean 0.8 %/yr) are as far apart as those of this normal."""
_RATES = 200
"""How many equally likely values stand for the distribution of the rate."""
_CHANGES = 61
"""How many stand for that of its later change."""


class Rates(Protocol):
    """A distribution of rates."""

    def below(self, rate: ArrayLike) -> np.ndarray:
        """The chance of a faster loss than ``rate``."""

    def quantile(self, share: ArrayLike) -> np.ndarray:
        """The rate that has ``share`` of the distribution below it."""


@dataclass(frozen=True)
class Normal:
    """A normal distribution. ``upper`` is the deviation above the median, where that differs."""

    median: float
    deviation: float
    upper: float | None = None

    @classmethod
    def from_interval(cls, rate: float, interval: tuple[float, float]) -> Self:
        """The distribution with this median and 95 % interval, which may be asymmetric."""
        lower, upper = (max(gap / Z95, 1e-9) for gap in (rate - interval[0], interval[1] - rate))
        return cls(rate, lower, upper)

    def _spread(self, side: np.ndarray) -> np.ndarray:
        return np.where(side < 0, self.deviation, self.upper or self.deviation)

    def below(self, rate: ArrayLike) -> np.ndarray:
        gap = np.asarray(rate) - self.median
        return ndtr(gap / self._spread(gap))

    def quantile(self, share: ArrayLike) -> np.ndarray:
        z = ndtri(share)
        return self.median + z * self._spread(z)


@dataclass(frozen=True)
class Lognormal:
    """Losses whose logarithm is normal. The literature has a median of -0.5 and a mean of -0.8."""

    median: float
    mean: float

    @property
    def sigma(self) -> float:
        return float(np.sqrt(2 * np.log(self.mean / self.median)))

    def below(self, rate: ArrayLike) -> np.ndarray:
        return ndtr(-np.log(np.maximum(np.asarray(rate) / self.median, 1e-300)) / self.sigma)

    def quantile(self, share: ArrayLike) -> np.ndarray:
        return self.median * np.exp(-self.sigma * ndtri(share))


@dataclass(frozen=True)
class Sample:
    """Observed rates, each as likely as the next."""

    rates: tuple[float, ...]

    def below(self, rate: ArrayLike) -> np.ndarray:
        # A rate that lands exactly on the guarantee meets it, whatever the rounding.
        return np.searchsorted(np.sort(self.rates), np.asarray(rate) - 1e-9) / len(self.rates)

    def quantile(self, share: ArrayLike) -> np.ndarray:
        return np.quantile(self.rates, np.asarray(share))


@dataclass(frozen=True)
class LossesOnly:
    """A distribution cut off at zero, the rest scaled up to make a whole."""

    whole: Rates

    def below(self, rate: ArrayLike) -> np.ndarray:
        return np.minimum(self.whole.below(rate) / max(float(self.whole.below(0)), 1e-300), 1)

    def quantile(self, share: ArrayLike) -> np.ndarray:
        losses = max(float(self.whole.below(0)), 1e-300)
        return np.minimum(self.whole.quantile(np.asarray(share) * losses), 0)


@dataclass(frozen=True)
class Path:
    """How a rate becomes power.

    ``linear`` is 1 + r t, as our rates are defined, and ``compound`` is (1 + r)^t. ``nrel_talk``
    gives that talk's probabilities: it compounds over t - 1 years and rules out gains.
    ``initial_loss`` [%] is lost at the start, on top of the rate. Each of ``steps`` is an age
    [years], and the factor by which power changed permanently then.
    """

    model: Literal["linear", "compound", "nrel_talk"] = "linear"
    initial_loss: float = 0.0
    steps: tuple[tuple[float, float], ...] = ()

    def level(self, years: ArrayLike) -> np.ndarray:
        """The power [%] that the initial loss and the steps leave after ``years``."""
        factors = np.cumprod([1.0, *(factor for _, factor in self.steps)])
        passed = np.searchsorted([age for age, _ in self.steps], years, side="right")
        return (100 - self.initial_loss) * factors[passed]

    def admitted(self, rates: Rates) -> Rates:
        return LossesOnly(rates) if self.model == "nrel_talk" else rates

    def _elapsed(self, years: ArrayLike) -> np.ndarray:
        return np.maximum(np.asarray(years) - (self.model == "nrel_talk"), 0)

    def power(self, rate: ArrayLike, years: ArrayLike) -> np.ndarray:
        """Power [%] after ``years``. A gain is not projected."""
        change, elapsed = np.clip(np.asarray(rate) / 100, -1, 0), self._elapsed(years)
        left = 1 + change * elapsed if self.model == "linear" else (1 + change) ** elapsed
        return self.level(years) * np.maximum(left, 0)

    def critical_rate(self, level: ArrayLike, years: ArrayLike) -> np.ndarray:
        """The rate that reaches ``level`` [%] just at ``years``; infinite if it starts below."""
        left, elapsed = np.asarray(level) / self.level(years), self._elapsed(years)
        span = np.maximum(elapsed, 1e-9)
        change = (
            (left - 1) / span if self.model == "linear" else np.minimum(left, 1) ** (1 / span) - 1
        )
        return np.where(left > 1, np.inf, np.where(elapsed > 0, 100 * change, -np.inf))

    def yearly_energy(self, rate: ArrayLike, lifetime: int) -> np.ndarray:
        """Each year's energy over an undegraded year's. As in the talk, year n has lost n."""
        return self.power(rate, np.arange(1, lifetime + 1) + (self.model == "nrel_talk")) / 100


def chance_below(rates: Rates, level: ArrayLike, years: ArrayLike, path: Path) -> np.ndarray:
    """The probability, from 0 to 1, that power is below ``level`` [% of initial] after ``years``.

    The talk's 24 % is about ``chance_below(Normal(-0.8, 0.2), 80, 25, Path("nrel_talk"))``.
    """
    return path.admitted(rates).below(path.critical_rate(level, years))


def levelized_cost(costs: Costs, energy: np.ndarray) -> float:
    """The cost of a kWh by the talk's equation, with straight-line depreciation D.

        LCOE = [I + Σ (C (1 - τ) - D_n τ) / (1 + d)^n - V / (1 + d)^N] / Σ E_n / (1 + d)^n

    ``costs`` gives the investment I, annual cost C, residual value V, tax rate τ and discount rate
    d. ``energy`` is E_n for each of the N years [kWh]. Returns currency per kWh, infinite without
    energy.
    """
    years = np.arange(1, len(energy) + 1)
    worth = (1 + costs.discount_rate / 100) ** -years.astype(float)
    tax = costs.tax_rate / 100
    depreciation = costs.investment / costs.depreciation_years * (years <= costs.depreciation_years)
    yearly = costs.annual_cost * (1 - tax) - depreciation * tax
    total = costs.investment + yearly @ worth - costs.residual_value * worth[-1]
    return float(total / (energy @ worth)) if energy.any() else np.inf


@dataclass(frozen=True)
class Change:
    """From the age ``after`` [years] on, the rate differs by a normal amount [%/yr]."""

    after: float = 0.0
    mean: float = 0.0
    deviation: float = 0.0

    def __bool__(self) -> bool:
        return bool(self.mean or self.deviation)


def _middles(n: int) -> np.ndarray:
    return (np.arange(n) + 0.5) / n


def _futures(rates: Rates, change: Change, years: np.ndarray) -> np.ndarray:
    """Equally likely mean rates [%/yr] up to each of ``years``, a row for each future."""
    first = np.array(rates.rates) if isinstance(rates, Sample) else rates.quantile(_middles(_RATES))
    shifts = change.mean + change.deviation * ndtri(_middles(_CHANGES if change.deviation else 1))
    later = np.minimum(first[:, None] + shifts, 0).reshape(-1, 1)
    share = np.maximum(1 - change.after / np.maximum(years, 1e-9), 0)
    return first.repeat(len(shifts))[:, None] * (1 - share) + later * share


def mean_rates(rates: Rates, path: Path, change: Change, years: ArrayLike) -> pd.DataFrame:
    """The ``QUANTILES`` of the mean rate [%/yr] from the start to each of ``years``.

    With a rate r until the age T, and a change Δ that never makes a gain of it:

        mean rate(t) = [r T + min(r + Δ, 0) (t - T)] / t,    for t > T

    ``rates`` is the distribution of r, of which ``path`` may rule out gains. ``change`` holds T and
    the distribution of Δ.
    """
    years, rates, shares = np.asarray(years), path.admitted(rates), list(QUANTILES.values())
    if change:
        found = np.quantile(_futures(rates, change, years), shares, axis=0).T
    else:
        found = np.tile(rates.quantile(shares), (len(years), 1))
    return pd.DataFrame(found, years, list(QUANTILES))


def guarantee(warranty: Warranty) -> pd.Series:
    """The power [%] guaranteed at each year's end, from year 0; by default ``DEFAULT_STEPS``."""
    if terms := warranty.linear:
        after_first = np.maximum(np.arange(terms.years + 1) - 1, 0)
        return pd.Series(terms.first_year - terms.annual_loss * after_first)
    steps = pd.Series(warranty.steps or DEFAULT_STEPS).sort_index()
    return steps.reindex(range(steps.index[-1] + 1)).bfill()


def project(rates: Rates, levels: pd.Series, path: Path, change: Change) -> pd.DataFrame:
    """Power and the probability of a shortfall by year, after the talk, with a change of rate.

    ``levels`` is the guarantee [% of initial] by year from 0. Returns, by year, that ``guarantee``,
    the ``QUANTILES`` of power [% of initial], the probability ``chance`` of being below the
    guarantee, and the probability ``ever`` of having been below it by then.
    """
    years = levels.index.to_numpy()
    table = mean_rates(rates, path, change, years).apply(path.power, years=years)
    if change:
        # A rate that lands exactly on the guarantee meets it, whatever the rounding.
        critical = path.critical_rate(levels, years) - 1e-9
        below = _futures(path.admitted(rates), change, years) < critical
        chance, ever = below.mean(axis=0), np.maximum.accumulate(below, axis=1).mean(axis=0)
    else:
        chance = chance_below(rates, levels, years, path)
        # The same rate holds in every year, so the strictest year so far decides.
        ever = np.maximum.accumulate(chance)
    return table.assign(guarantee=levels, chance=chance, ever=ever)
