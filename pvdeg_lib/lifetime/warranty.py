"""From an uncertain rate to power over the years, warranty risk and the cost of energy (nrel_talk).

Rates are in %/yr, negative for loss, and power in % of the initial. Power rises with the rate, so
every probability and quantile follows from the rate's own, and nothing is drawn at random.
"""

from dataclasses import dataclass
from typing import Literal, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from pvdeg_lib.system.outlook import Costs

Z95 = float(ndtri(0.975))
"""Unrounded, so that a distribution gives back the interval that it was made from."""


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
        """The distribution with this median and 95 % interval, which may be lopsided."""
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
    [years], and the factor by which power changed for good then.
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
    """The chance that power is below ``level`` [%] after ``years``.

    The talk's 24 % is ``chance_below(Normal(-0.8, 0.2), 80, 25, Path("nrel_talk"))``, about.

    Parameters
    ----------
    rates
        The distribution of the rate [%/yr].
    level
        The guarantee [% of initial].
    years
        The age [years].
    path
        How a rate becomes power.
    """
    return path.admitted(rates).below(path.critical_rate(level, years))


def levelized_cost(costs: Costs, energy: np.ndarray) -> float:
    """The cost of a kWh by the talk's equation, with straight-line depreciation D.

        LCOE = [I + Σ (C (1 - τ) - D_n τ) / (1 + d)^n - V / (1 + d)^N] / Σ E_n / (1 + d)^n

    Parameters
    ----------
    costs
        The investment I, annual cost C, residual value V, tax rate τ and discount rate d.
    energy
        E_n, the energy of each of the N years [kWh].
    """
    years = np.arange(1, len(energy) + 1)
    worth = (1 + costs.discount_rate / 100) ** -years.astype(float)
    tax = costs.tax_rate / 100
    depreciation = costs.investment / costs.depreciation_years * (years <= costs.depreciation_years)
    yearly = costs.annual_cost * (1 - tax) - depreciation * tax
    total = costs.investment + yearly @ worth - costs.residual_value * worth[-1]
    return float(total / (energy @ worth)) if energy.any() else np.inf
