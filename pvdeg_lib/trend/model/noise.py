"""A ratio's noise: independent from block to block, plus a slowly varying error.

    C[i, j] = f e[i]² δ[i, j] + w² exp(-|t[i] - t[j]| / τ) + q² c[i] c[j] exp(-|t[i] - t[j]| / T)

The last term is a season that changes over the years, as when a sensor is out of its plane for a
time. c is the cosine of the time of year, from the December solstice.

No record determines f, w, τ or q. Each is tried on a grid, and C is the average over it, weighted
by marginal likelihood and by the priors.
"""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy import linalg, special

from pvdeg_lib.timeline import YEAR_DAYS
from pvdeg_lib.trend.model import priors
from pvdeg_lib.trend.model.design import Pooled

_INFLATIONS = np.array([0.6, 1.1, 2, 3.6, 6.5])
"""f: a block varies more than independent days would, since weather lasts for days."""
_SCORES = np.linspace(-2.25, 3, 8)
"""The grid of w, in deviations of its lognormal prior."""
_CAUTION = 1.5
"""The first guess at w, as a multiple of its prior's median."""
_USUAL = 2.5
"""A block that lies more deviations than this from what the others predict loses weight."""


@dataclass(frozen=True)
class Noise:
    """The blocks' ``covariance`` [%²], from the ``inflation`` f and from the ``variances`` w² [%²]
    at each of ``priors.MEMORIES``, and from q, the ``changing_season`` [%]. ``memory`` is the mean
    τ [years], and ``season`` the prior deviation of the yearly harmonic [%].
    """

    covariance: np.ndarray
    inflation: float
    variances: np.ndarray
    changing_season: float
    memory: float
    season: float

    @property
    def slow(self) -> float:
        """The size w of the slowly varying error [%]."""
        return float(np.sqrt(self.variances.sum()))

    def on(self, pooled: Pooled) -> "Noise":
        """The same noise on other blocks."""
        slow = np.tensordot(self.variances, _correlations(pooled), 1) + _floor(pooled)
        slow += self.changing_season**2 * _seasonal(pooled)
        return replace(self, covariance=np.diag(self.inflation * pooled.errors**2) + slow)


def _years_apart(pooled: Pooled) -> np.ndarray:
    return np.abs(np.subtract.outer(pooled.days, pooled.days)) / YEAR_DAYS


def _correlations(pooled: Pooled) -> list[np.ndarray]:
    lag = _years_apart(pooled)
    return [np.exp(-lag / memory) for memory in priors.MEMORIES]


def _seasonal(pooled: Pooled) -> np.ndarray:
    """The correlation of a changing season. Only the ratio to a sensor can show it."""
    if pooled.ratio.lower != "sensor":
        return np.zeros((len(pooled.days),) * 2)
    lag = _years_apart(pooled)
    cosine = np.cos(2 * np.pi * (pooled.days + 10) / YEAR_DAYS)  # day 0 is 10 days after a solstice
    return np.outer(cosine, cosine) * np.exp(-lag / priors.SEASON_MEMORY)


def _floor(pooled: Pooled) -> np.ndarray:
    """The covariance of offsets that each last a year, from any date."""
    size = priors.YEARS.get(pooled.ratio.lower, 0) * (pooled.ratio.upper == "array")
    return size**2 * (1 - _years_apart(pooled)).clip(0)


def first_guess(pooled: Pooled) -> Noise:
    """Somewhat more noise than is usual, so that the first search takes only plain steps."""
    slow = _CAUTION * priors.SLOW_ERROR[pooled.ratio.lower][0]
    variances = np.array([0, slow**2, 0])
    return Noise(np.empty(0), 2.0, variances, 1.0, priors.MEMORIES[1], priors.SEASONS[2]).on(pooled)


def _log_likelihood(covariance: np.ndarray, residuals: np.ndarray) -> float:
    root = linalg.cholesky(covariance, lower=True, check_finite=False, overwrite_a=True)
    white = linalg.solve_triangular(root, residuals, lower=True, check_finite=False)
    return float(-np.log(root.diagonal()).sum() - white @ white / 2)


def learn_noise(pooled: Pooled, residuals: np.ndarray, terms: np.ndarray, last: Noise) -> Noise:
    """The noise that explains what the model's terms cannot, starting from the ``last`` estimate.

    ``residuals`` are the values less the terms' prior means [%], and ``terms`` is the covariance
    that the terms' priors give the values [%²].
    """
    correlations, independent = _correlations(pooled), np.diag(pooled.errors**2)
    slow = last.slow**2 * correlations[np.abs(np.subtract(priors.MEMORIES, last.memory)).argmin()]
    fits = [
        _log_likelihood(terms + last.covariance + pooled.own_covariance(s), residuals)
        for s in priors.SEASONS
    ]
    season = float(np.exp(special.softmax(fits) @ np.log(priors.SEASONS)))
    terms = terms + pooled.own_covariance(season) + _floor(pooled)
    seasonal, changing = _seasonal(pooled), 0.0
    if seasonal.any():
        chances, _, sizes = priors.CHANGING_SEASON
        rest = terms + slow + last.inflation * independent
        fits = [_log_likelihood(rest + q**2 * seasonal, residuals) for q in sizes]
        changing = float(np.sqrt(special.softmax(fits + np.log(chances)) @ sizes**2))
    seasonal *= changing**2
    terms = terms + seasonal
    fits = [_log_likelihood(terms + slow + f * independent, residuals) for f in _INFLATIONS]
    inflation = float(special.softmax(fits) @ _INFLATIONS)
    independent *= inflation

    median, factor = priors.SLOW_ERROR[pooled.ratio.lower]
    sizes, rest = median * factor**_SCORES, terms + independent
    fits = [_log_likelihood(rest + w**2 * c, residuals) for c, w in product(correlations, sizes)]
    shares = special.softmax(np.reshape(fits, (-1, len(sizes))) - _SCORES**2 / 2)
    variances = shares @ sizes**2
    slow = np.tensordot(variances, correlations, 1)
    # As in a Student-t fit, a block that the others do not predict is given the variance to match.
    precision = linalg.inv(terms + slow + independent, check_finite=False)
    variance = 1 / precision.diagonal()
    independent += np.diag(
        np.maximum((variance * (precision @ residuals)) ** 2 - _USUAL**2 * variance, 0)
    )

    memory = float(shares.sum(axis=1) @ priors.MEMORIES)
    covariance = independent + slow + seasonal + _floor(pooled)
    return Noise(covariance, inflation, variances, changing, memory, season)
