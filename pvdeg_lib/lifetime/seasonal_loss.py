"""Loss as a power of time, ln(1/R) = b t^a, whose parameters follow temperature (kuitche).

R is the share of the initial power, t is in days, and temperatures are in °C.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize
from scipy.constants import zero_Celsius

from pvdeg_lib.timeline import YEAR_DAYS

CELL_HOURS = 2
DAYTIME = range(7, 17, CELL_HOURS)
"""The hours at which the cells of a typical day start."""
EXPONENTS = (0.02, 4.0)
"""The range searched for ``a``: from a loss that all but stops to an abrupt wear-out."""


def fit_power_law(days: ArrayLike, loss: ArrayLike) -> tuple[float, float]:
    """``a`` and ``b`` from a line through ln ln(1/R) against ln t. Gains have no place on it.

    Parameters
    ----------
    days
        The age at each test [days].
    loss
        ln(1/R) at each test.
    """
    days = np.asarray(days, dtype=float)
    loss = np.asarray(loss, dtype=float)
    if len(np.unique(days[loss > 0])) < 2:
        return np.nan, np.nan
    a, log_b = np.polyfit(np.log(days[loss > 0]), np.log(loss[loss > 0]), 1)
    return float(a), float(np.exp(min(log_b, 700)))


def fit_common(
    days: np.ndarray, loss: np.ndarray, design: np.ndarray, with_drop: bool = False
) -> tuple[float, np.ndarray, float]:
    """One exponent for all tests, and a factor that is linear in their conditions.

        ln(1/R) = c + (X C) t^a

    Parameters
    ----------
    days
        t, the age at each test [days].
    loss
        ln(1/R) at each test.
    design
        X, a row for each test: which season it is in, or its weather.
    with_drop
        Whether to fit an initial drop c. In Kuitche's law it is zero.

    Returns
    -------
    a, C and c, by least squares.
    """
    last = days.max()

    def solve(a: float) -> tuple[np.ndarray, float]:
        columns = np.c_[design * (days[:, None] / last) ** a, np.full(len(days), float(with_drop))]
        found = np.linalg.lstsq(columns, loss)[0]
        return found, float(np.sum((loss - columns @ found) ** 2))

    best = optimize.minimize_scalar(
        lambda a: solve(a)[1], bounds=EXPONENTS, options={"xatol": 1e-8}
    ).x
    found = solve(best)[0]
    return float(best), found[:-1] / last**best, float(found[-1])


@dataclass(frozen=True)
class InverseTemperature:
    """A parameter as C1 + C2 / T, with T in kelvin."""

    c1: float
    c2: float

    @classmethod
    def fit(cls, celsius: ArrayLike, values: ArrayLike) -> "InverseTemperature":
        x = 1 / (np.asarray(celsius) + zero_Celsius)
        y = np.asarray(values, dtype=float)
        c2 = (x - x.mean()) @ y / np.sum((x - x.mean()) ** 2)
        return cls(float(y.mean() - c2 * x.mean()), float(c2))

    def __call__(self, celsius: ArrayLike) -> np.ndarray:
        return self.c1 + self.c2 / (np.asarray(celsius) + zero_Celsius)


@dataclass(frozen=True)
class PowerLaw:
    """The accumulated prediction, ln(1/R) = drop + b t^a. Kuitche's has no initial ``drop``."""

    a: float
    b: float
    drop: float = 0.0

    def power(self, years: ArrayLike) -> np.ndarray:
        """Power [% of initial] at an age."""
        return 100 * np.exp(-self.drop - self.b * (YEAR_DAYS * np.asarray(years)) ** self.a)

    def life(self, level: float) -> float:
        """The age [years] at which power falls to ``level`` [%]; infinite if it never does."""
        if (left := np.log(100 / level) - self.drop) <= 0:
            return 0.0
        if not (self.a > 0 and self.b > 0):
            return np.inf
        log_days = np.log(left / self.b) / self.a
        return float(np.exp(log_days) / YEAR_DAYS) if log_days < 700 else np.inf


def accumulate(a: float, b: ArrayLike, shares: np.ndarray | float) -> PowerLaw:
    """Add up the loss over environmental cells, as in Kuitche's slides.

        ln(1/R) = [Σ b^(1/a) Δ]^a t^a

    Parameters
    ----------
    a
        The exponent, common to all cells.
    b
        Each cell's factor [1/day^a]. A negative one counts as no loss.
    shares
        The share Δ of all time that each cell stands for.
    """
    b = np.maximum(b, 0)
    largest = float(b.max())
    if not (a > 0 and largest > 0):
        return PowerLaw(a, 0.0)
    return PowerLaw(a, largest * float(np.sum((b / largest) ** (1 / a) * shares)) ** a)
