"""Life distributions from failure times with right censoring (kuitche; Meeker and Escobar 1998).

All four are generalized gamma: z = (ln t - mu) / sigma has Prentice's distribution of shape
``lam``, which is 1 for the Weibull and 0 for the lognormal. The exponential also has sigma = 1.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from pvdeg_lib.robust import t95

MAX_LAMBDA = 3.0
"""Beyond this shape the generalized gamma hardly changes, so no sample can fix it."""
MIN_FAILURES = {"Exponential": 1, "Weibull": 2, "Lognormal": 2, "Generalized gamma": 5}
"""The distinct failure times that each distribution needs."""
_NORMAL = 1e-3
"""A smaller ``lam`` is taken as 0."""
_MAX_EXPONENT = 700
"""The exponential of more overflows."""
_MAX_TAIL = 300
"""The same, with room for the products that follow."""


def _log_density(z: np.ndarray, lam: float) -> np.ndarray:
    if abs(lam) < _NORMAL:
        return -(z**2) / 2 - np.log(2 * np.pi) / 2
    k, w = lam**-2, np.minimum(lam * z, _MAX_TAIL)
    return np.log(abs(lam)) + k * np.log(k) - special.gammaln(k) + k * (w - np.exp(w))


def _log_survival(z: np.ndarray, lam: float) -> np.ndarray:
    if abs(lam) < _NORMAL:
        return special.log_ndtr(-z)
    k, grown = lam**-2, np.exp(np.minimum(lam * z, _MAX_TAIL))
    if lam == 1:
        return -grown
    tail = special.gammaincc if lam > 0 else special.gammainc
    return np.log(np.maximum(tail(k, k * grown), 1e-300))


@dataclass(frozen=True)
class Life:
    """A distribution of life. ``mu`` and ``sigma`` may be columns, for many at once."""

    mu: Any
    sigma: Any
    lam: float

    @classmethod
    def weibull(cls, shape: float, scale: float) -> "Life":
        return cls(np.log(scale), 1 / shape, 1.0)

    @property
    def shape(self) -> Any:
        return 1 / self.sigma

    @property
    def scale(self) -> Any:
        return np.exp(np.minimum(self.mu, _MAX_EXPONENT))

    def standard(self, failed: ArrayLike) -> np.ndarray:
        """The z by which the share ``failed`` has failed."""
        if abs(self.lam) < _NORMAL:
            return special.ndtri(failed)
        k = self.lam**-2
        inverse = special.gammaincinv if self.lam > 0 else special.gammainccinv
        return np.log(inverse(k, failed) / k) / self.lam

    def quantile(self, failed: ArrayLike) -> Any:
        return np.exp(np.minimum(self.mu + self.sigma * self.standard(failed), _MAX_EXPONENT))

    @property
    def b10(self) -> Any:
        return self.quantile(0.1)

    @property
    def mean(self) -> Any:
        """Infinite where the tail is too long to have one."""
        if abs(self.lam) < _NORMAL:
            return np.exp(np.minimum(self.mu + self.sigma**2 / 2, _MAX_EXPONENT))
        k, power = self.lam**-2, self.sigma / self.lam
        log = self.mu - power * np.log(k) + special.gammaln(k + power) - special.gammaln(k)
        return np.where(k + power > 0, np.exp(np.minimum(log, _MAX_EXPONENT)), np.inf)[()]

    def reliability(self, age: ArrayLike) -> np.ndarray:
        return np.exp(_log_survival((np.log(age) - self.mu) / self.sigma, self.lam))

    def hazard(self, age: ArrayLike) -> np.ndarray:
        """Failures per year among the units that still work."""
        z = (np.log(age) - self.mu) / self.sigma
        return np.exp(_log_density(z, self.lam) - _log_survival(z, self.lam)) / (self.sigma * age)

    def log_likelihood(self, ages: np.ndarray, failed: np.ndarray) -> Any:
        """That of ``ages`` [years], of which those that have not ``failed`` are censored."""
        z = (np.log(ages) - self.mu) / self.sigma
        ended = _log_density(z, self.lam) - np.log(self.sigma * ages)
        return np.where(failed, ended, _log_survival(z, self.lam)).sum(axis=-1)


@dataclass(frozen=True)
class LifeFit:
    """A maximum-likelihood fit. ``edge`` holds distributions on the edge of its 95 % region."""

    name: str
    life: Life
    log_likelihood: float
    aicc: float
    edge: tuple[Life, ...]

    @property
    def determined(self) -> bool:
        """False where the likelihood still rises at the limit of the generalized gamma's shape."""
        return abs(self.life.lam) < MAX_LAMBDA - 0.01

    def bounds(self, of: Callable[[Life], Any]) -> tuple[Any, Any]:
        """The 95 % likelihood-ratio bounds of any quantity, such as ``lambda life: life.b10``."""
        values = np.vstack([of(life) for life in self.edge])
        return values.min(axis=0).squeeze()[()], values.max(axis=0).squeeze()[()]


class _Likelihood:
    """The log-likelihood over (a, b), where z = b y - a: concave for every ``lam``."""

    def __init__(self, ages: np.ndarray, failed: np.ndarray) -> None:
        logs = np.log(ages)
        self.centre, self.spread = logs[failed].mean(), np.ptp(logs) or 1.0
        y = (logs - self.centre) / self.spread
        self.ended, self.running = y[failed], y[~failed]
        self.constant = -logs[failed].sum() - failed.sum() * np.log(self.spread)

    def __call__(self, point: np.ndarray, lam: float) -> Any:
        a, b = point[..., :1], np.maximum(point[..., 1:], 1e-300)
        terms = (_log_density(b * self.ended - a, lam) + np.log(b)).sum(axis=-1)
        return terms + _log_survival(b * self.running - a, lam).sum(axis=-1) + self.constant

    def life(self, point: np.ndarray, lam: float) -> Life:
        a, b = point.T if point.ndim == 1 else point.T[..., None]
        return Life(self.centre + self.spread * a / b, self.spread / b, lam)

    def slopes(self, point: np.ndarray, lam: float) -> tuple[np.ndarray, np.ndarray]:
        """The gradient and the information matrix."""
        n, y = len(self.ended), np.r_[self.ended, self.running]
        z = point[1] * y - point[0]
        grown = np.exp(np.minimum(lam * z, _MAX_TAIL))
        first, second = (-z if abs(lam) < _NORMAL else (1 - grown) / lam), grown
        hazard = np.exp(_log_density(z[n:], lam) - _log_survival(z[n:], lam))
        second[n:] = np.maximum(hazard * (hazard + first[n:]), 0)
        first[n:] = -hazard
        design = np.array([-np.ones_like(y), y])
        information = design * second @ design.T + np.diag([1e-12, n / point[1] ** 2])
        return design @ first + np.array([0, n / point[1]]), information

    def peak(self, lam: float) -> tuple[np.ndarray, float]:
        """Newton's method, halving any step that does not climb."""
        point = np.array([0.0, 1.0])
        height = self(point, lam)
        for _ in range(200):
            gradient, information = self.slopes(point, lam)
            step = np.linalg.solve(information, gradient)
            if gradient @ step < 1e-13:
                break
            while not (higher := self(point + step, lam)) >= height and step.any():
                step = np.where(abs(step) > 1e-14, step / 2, 0)
            if higher == height:
                break
            point, height = point + step, higher
        return point, float(height)

    def edge(self, lam: float, floor: float, directions: int) -> Life:
        """Where the likelihood falls to ``floor``, in each direction from its peak."""
        point, _ = self.peak(lam)
        angles = np.linspace(0, 2 * np.pi, directions, endpoint=False)
        root = np.linalg.cholesky(np.linalg.inv(self.slopes(point, lam)[1]))
        rays = np.c_[np.cos(angles), np.sin(angles)] @ root.T
        inside, width = np.zeros((directions, 1)), 32.0
        for _ in range(17):
            beyond = point + (inside + width) * rays
            inside[(self(beyond, lam) >= floor) & (beyond[:, 1] > 0)] += width
            width /= 2
        return self.life(point + inside * rays, lam)


def _drop(failures: int, parameters: int) -> float:
    """How far the log-likelihood falls at the 95 % bounds.

    It tends to 1.92. With few failures it is larger, by what makes it exact for a normal mean.
    """
    freedom = failures - parameters + 1
    return float(failures / 2 * np.log1p(t95(freedom) ** 2 / freedom))


def _aicc(log_likelihood: float, k: int, n: int) -> float:
    return 2 * k * n / (n - k - 1) - 2 * log_likelihood if n > k + 1 else np.nan


def _exponential(ages: np.ndarray, failed: np.ndarray) -> LifeFit:
    r, total = int(failed.sum()), ages.sum()
    height = float(-r * np.log(total / r) - r)
    ends = np.log(total / special.gammaincinv(r, [[0.025], [0.975]]))
    edge = (Life(ends, np.ones((2, 1)), 1.0),)
    life = Life(np.log(total / r), 1.0, 1.0)
    return LifeFit("Exponential", life, height, _aicc(height, 1, len(ages)), edge)


def _gamma_shapes(likelihood: _Likelihood, drop: float) -> tuple[float, np.ndarray]:
    """The best ``lam``, and some that span its own bounds."""

    def height(lam: float) -> float:
        return likelihood.peak(lam)[1]

    grid = np.arange(-MAX_LAMBDA, MAX_LAMBDA + 0.5)
    near = grid[np.argmax([height(lam) for lam in grid])]
    around = np.clip([near - 1, near + 1], -MAX_LAMBDA, MAX_LAMBDA)
    best = optimize.minimize_scalar(lambda lam: -height(lam), bounds=around).x
    floor = height(best) - drop
    low, high = (
        end if height(end) > floor else optimize.brentq(lambda x: height(x) - floor, best, end)
        for end in (-MAX_LAMBDA, MAX_LAMBDA)
    )
    return float(best), np.r_[np.linspace(low, high, 9), best]


def fit_life(name: str, ages: ArrayLike, failed: ArrayLike | None = None) -> LifeFit:
    """Fit a distribution of life by maximum likelihood, with right censoring.

    With density f and reliability R (Meeker and Escobar 1998):

        ln L = Σ_failed ln f(t) + Σ_censored ln R(t)

    ``name`` is a key of ``MIN_FAILURES``. ``ages`` holds each unit's age at failure, or when last
    seen to work [years]. Units that have not ``failed`` are censored; by default all have failed.
    Returns the distribution [years], with its log-likelihood, AICc and 95 % likelihood-ratio
    region.
    """
    ages = np.asarray(ages, dtype=float)
    failed = np.ones(len(ages), bool) if failed is None else np.asarray(failed, dtype=bool)
    if name == "Exponential":
        return _exponential(ages, failed)
    likelihood = _Likelihood(ages, failed)
    k = 3 if name == "Generalized gamma" else 2
    drop = _drop(int(failed.sum()), k)
    lam = float(name == "Weibull")
    lam, span = _gamma_shapes(likelihood, drop) if k == 3 else (lam, np.array([lam]))
    point, height = likelihood.peak(lam)
    edge = tuple(likelihood.edge(each, height - drop, 36 if k == 3 else 180) for each in span)
    return LifeFit(name, likelihood.life(point, lam), height, _aicc(height, k, len(ages)), edge)


def median_ranks(ages: ArrayLike, failed: ArrayLike | None = None) -> tuple[np.ndarray, np.ndarray]:
    """The failure times in order, and the share failed by each.

    The share is the median of Beta(j, n + 1 - j) for n units, where j is Johnson's rank, adjusted
    for the units censored before.

    ``ages`` [years] and ``failed`` are as for ``fit_life``.
    """
    ages = np.asarray(ages, dtype=float)
    failed = np.ones(len(ages), bool) if failed is None else np.asarray(failed, dtype=bool)
    n, order = len(ages), np.lexsort((~failed, ages))
    at_risk = (n - np.arange(n))[failed[order]]
    rank = (n + 1) * (1 - np.cumprod(at_risk / (at_risk + 1)))
    return ages[order][failed[order]], special.betaincinv(rank, n + 1 - rank, 0.5)


def rank_regression(ages: ArrayLike, failed: ArrayLike | None = None) -> Life:
    """The Weibull from a line through its probability plot, as in Kuitche's slides.

    The regression is on X, of log life t on the median rank F:

        ln t = ln(scale) + ln(-ln(1 - F)) / shape

    ``ages`` [years] and ``failed`` are as for ``fit_life``. The scale is in years.
    """
    times, shares = median_ranks(ages, failed)
    sigma, mu = np.polyfit(np.log(-np.log1p(-shares)), np.log(times), 1)
    return Life(mu, sigma, 1.0)


def fisher_bounds(
    life: Life, ages: ArrayLike, of: Callable[[Life], Any], confidence: float
) -> tuple[float, float]:
    """Bounds on a positive quantity q of a Weibull, from the information matrix I at ``life``.

    They are those of most reliability software, with g the gradient of ln q:

        q exp(±z sqrt(g' I⁻¹ g))

    ``ages`` are failure times [years], none censored. ``of`` gives q for a distribution, and
    ``confidence`` is two-sided, between 0 and 1.
    """
    shape, scale = life.shape, life.scale
    logs = np.log(np.asarray(ages, dtype=float) / scale)
    n, u = len(logs), np.exp(shape * logs)
    mixed = shape * (n - u @ (1 + shape * logs))
    information = [
        [n + shape**2 * u @ logs**2, mixed],
        [mixed, shape * ((shape + 1) * u.sum() - n)],
    ]
    gradient = optimize.approx_fprime(
        np.log([shape, scale]), lambda point: np.log(of(Life.weibull(*np.exp(point))))
    )
    error = np.sqrt(gradient @ np.linalg.solve(information, gradient))
    factor = np.exp(special.ndtri(0.5 + confidence / 2) * error)
    return float(of(life) / factor), float(of(life) * factor)
