"""Linear regression whose coefficients have mixtures of normal distributions as priors.

The likelihood is given in information form, exp(h'x - x'Ax / 2). Arrays may have a leading axis
over candidate models.
"""

from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from pvdeg_lib.trend.model.priors import ANY_SLOPE, Mixture

_DAMPING = 0.75
_LEEWAY = 2.0
"""By how much the two estimates of a log evidence may differ before the cap applies."""
_WIDEST = 2.0
"""A site's variance is at most this many mean squares of its modes, which keeps it proper."""
_GRID = np.sinh(np.linspace(-6, 6, 301)) / np.sinh(6)
"""From -1 to 1, and finest near the centre, where a narrow mode may stand among wide ones."""
_REACH = 5
"""A normal distribution has nothing beyond this many deviations."""
_LOPSIDED = 0.1
"""Each tail of an interval holds at least this share of what lies outside it."""


class Sites(NamedTuple):
    """Normal priors in information form: ``precision``, and ``shift`` = precision × mean."""

    precision: np.ndarray
    shift: np.ndarray


@dataclass(frozen=True)
class Posterior:
    """Normal, with the ``sites`` that stand for the priors, and the log marginal likelihood.

    ``shares`` holds the probability of each mixture's modes.
    """

    mean: np.ndarray
    covariance: np.ndarray
    log_evidence: np.ndarray
    sites: Sites
    shares: np.ndarray


def marginalize(
    gram: np.ndarray, moment: np.ndarray, out: np.ndarray, prior: Sites
) -> tuple[np.ndarray, np.ndarray]:
    """A and h once the coefficients ``out`` are integrated over their ``prior``."""
    inner = gram[np.ix_(out, out)] + np.diag(prior.precision)
    solved = np.linalg.solve(inner, np.column_stack([gram[out], moment[out] + prior.shift]))
    return gram - gram[:, out] @ solved[:, :-1], moment - gram[:, out] @ solved[:, -1]


@dataclass(frozen=True)
class _Round:
    """The posterior under some sites, and what each of the first ``k`` coefficients' cavity says.

    A cavity, N(``cavity``, ``outer``), is the posterior without that coefficient's own site.
    ``log_mass`` is the log of its overlap with the true prior over that with the site.
    """

    mean: np.ndarray
    covariance: np.ndarray
    information: np.ndarray
    cavity: np.ndarray
    outer: np.ndarray
    shares: np.ndarray
    log_mass: np.ndarray

    @classmethod
    def of(cls, gram: np.ndarray, moment: np.ndarray, sites: Sites, mixture: Mixture) -> "_Round":
        k, diagonal = len(mixture.weights), np.arange(moment.shape[-1])
        information = gram.copy()
        information[..., diagonal, diagonal] += sites.precision
        covariance = np.linalg.inv(information)
        mean = (covariance @ (moment + sites.shift)[..., None])[..., 0]
        centre, variance = mean[..., :k], covariance[..., diagonal[:k], diagonal[:k]]
        outer = 1 / np.maximum(1 / variance - sites.precision[..., :k], 1e-6)
        cavity = outer * (centre / variance - sites.shift[..., :k])
        total = outer[..., None] + mixture.deviations**2
        miss = mixture.means - cavity[..., None]
        fits = np.log(mixture.weights + 1e-300) - (np.log(total) + miss**2 / total) / 2
        top = fits.max(axis=-1, keepdims=True)
        shares = np.exp(fits - top)
        mass = shares.sum(axis=-1, keepdims=True)
        site = np.log(outer / variance) + cavity**2 / outer - centre**2 / variance
        log_mass = (top + np.log(mass))[..., 0] + site / 2
        return cls(mean, covariance, information, cavity, outer, shares / mass, log_mass)

    def log_evidence(self, moment: np.ndarray, sites: Sites) -> np.ndarray:
        own = np.log(sites.precision[..., self.cavity.shape[-1] :]).sum(axis=-1)
        fit = ((moment + sites.shift) * self.mean).sum(axis=-1)
        fit -= np.linalg.slogdet(self.information)[1]
        return (own + fit) / 2 + self.log_mass.sum(axis=-1)


def _site(now: _Round, mixture: Mixture) -> Sites:
    """The sites that give each cavity the mean and variance that its true prior would.

    Between two modes that variance would take a site that is improper, or one that pulls
    from far away and makes the rounds swing. There the site's mean is held among the modes,
    and only the mean is matched.
    """
    shares, widths = now.shares, mixture.deviations**2
    gain = now.outer[..., None] / (now.outer[..., None] + widths)
    moves = gain * (mixture.means - now.cavity[..., None])
    moved = (shares * moves).sum(axis=-1)
    tilted = (shares * (gain * widths + (moves - moved[..., None]) ** 2)).sum(axis=-1)
    size = (shares * (mixture.means**2 + widths)).sum(axis=-1)
    precision = np.maximum(1 / tilted - 1 / now.outer, 1 / (_WIDEST * size))
    centre, pull = now.cavity + moved, moved / now.outer
    middle = (shares * mixture.means).sum(axis=-1)
    reach = np.maximum(np.sqrt(size), np.abs(centre - middle) + np.sqrt(tilted))
    aim = np.clip(centre + pull / precision, middle - reach, middle + reach)
    precision = np.maximum(precision, np.abs(pull) / (np.abs(aim - centre) + 1e-12))
    return Sites(precision, precision * aim)


def _likeliest_evidence(
    gram: np.ndarray, moment: np.ndarray, sites: Sites, mixture: Mixture, shares: np.ndarray
) -> np.ndarray:
    """The evidence by Chib's (1995) identity, p(y) = p(y, z) / p(z | y), at the likeliest z.

    The numerator is exact. The denominator is taken as the product of each mode's probability
    given the others, none of them less than an even share.
    """
    k, chosen = len(mixture.weights), shares.argmax(axis=-1)
    precision, shift = sites.precision.copy(), sites.shift.copy()
    precision[..., :k] = mixture.deviations[np.arange(k), chosen] ** -2
    shift[..., :k] = precision[..., :k] * mixture.means[np.arange(k), chosen]
    now = _Round.of(gram, moment, Sites(precision, shift), mixture)
    given = np.take_along_axis(now.shares, chosen[..., None], -1)[..., 0] + 1e-300
    excess = np.log(np.minimum(given * shares.shape[-1], 1)).sum(axis=-1)
    return now.log_evidence(moment, Sites(precision, shift)) + excess


def propagate(
    gram: np.ndarray, moment: np.ndarray, start: Sites, mixture: Mixture, rounds: int
) -> Posterior:
    """Expectation propagation (Minka 2001, arXiv 1301.2294).

    Each round takes a coefficient's normal site out of the posterior, puts its true mixture prior
    in, and chooses the site anew to give the same mean and variance. Where a model fits badly the
    rounds do not settle and may flatter it, so its evidence is capped by a second estimate.

    ``mixture`` has a row of modes for each of the first coefficients. The sites in ``start``
    beyond those are the priors themselves, with zero mean.
    """
    sites, k = Sites(start.precision.copy(), start.shift.copy()), len(mixture.weights)
    now = _Round.of(gram, moment, sites, mixture)
    for _ in range(rounds):
        for old, new in zip(sites, _site(now, mixture), strict=True):
            old[..., :k] += _DAMPING * (new - old[..., :k])
        now = _Round.of(gram, moment, sites, mixture)
    cap = _likeliest_evidence(gram, moment, sites, mixture, now.shares) + _LEEWAY
    evidence = np.minimum(now.log_evidence(moment, sites), cap)
    return Posterior(now.mean, now.covariance, evidence, sites, now.shares)


@dataclass(frozen=True)
class Reweighted:
    """A posterior under each combination of ``modes`` of the slopes' priors.

    Each combination has a ``log_weight``, a ``mean`` of all coefficients, and the ``variances``
    of the quantities that were asked for.
    """

    modes: np.ndarray
    log_weight: np.ndarray
    mean: np.ndarray
    variances: np.ndarray


def reweight(
    mean: np.ndarray,
    covariance: np.ndarray,
    places: np.ndarray,
    mixtures: list[Mixture],
    wanted: np.ndarray,
) -> Reweighted:
    """Exchange the prior N(0, ANY_SLOPE²) of some coefficients for their mixtures, exactly.

    A mode over that wide prior is again normal, and so acts as one more observation.

    ``places`` are the coefficients and ``mixtures`` their true priors. ``wanted`` has a row of
    coefficients for each quantity whose variance is wanted.
    """
    modes = np.array(list(product(*(range(len(m.weights)) for m in mixtures))), dtype=int)
    chosen = [np.array(mixture)[:, modes[:, n]] for n, mixture in enumerate(mixtures)]
    table = np.reshape(chosen, (len(places), 3, len(modes)))
    weights, centres, widths = table.transpose(1, 2, 0)
    noise = 1 / (widths**-2 - ANY_SLOPE**-2)
    seen = noise * centres / widths**2
    scale = np.log(noise * ANY_SLOPE**2 / widths**2) + seen**2 / noise - (centres / widths) ** 2
    inverse = np.linalg.inv(
        covariance[np.ix_(places, places)] + noise[..., None] * np.eye(len(places))
    )
    miss = seen - mean[places]
    pull = (inverse @ miss[..., None])[..., 0]
    fit = np.linalg.slogdet(inverse)[1] - (miss * pull).sum(axis=1) + scale.sum(axis=1)
    link = wanted @ covariance[:, places]
    variances = (wanted @ covariance * wanted).sum(axis=1) - (link @ inverse * link).sum(axis=2)
    log_weight = np.log(weights).sum(axis=1) + fit / 2
    return Reweighted(modes, log_weight, mean + pull @ covariance[places], variances)


def shortest_interval(
    shares: np.ndarray, means: np.ndarray, variances: np.ndarray, level: float = 0.95
) -> tuple[float, float]:
    """The shortest interval that holds ``level`` of a mixture of normal distributions."""
    used = shares > 1e-6
    shares, means = shares[used] / shares[used].sum(), means[used]
    deviations = np.sqrt(np.maximum(variances[used], 1e-12))
    centre, reach = shares @ means, np.ptp(means) + _REACH * deviations.max()
    grid = centre + reach * _GRID
    below = special.ndtr((grid[:, None] - means) / deviations) @ shares
    below = special.ndtri(below.clip(1e-9, 1 - 1e-9))

    def ends(tail: float) -> np.ndarray:
        return np.interp(special.ndtri([tail, tail + level]), below, grid)

    bounds = (_LOPSIDED * (1 - level), (1 - _LOPSIDED) * (1 - level))
    tail = optimize.minimize_scalar(
        lambda t: np.ptp(ends(t)), bounds=bounds, options={"xatol": 1e-9}
    ).x
    low, high = ends(tail)
    return float(min(low, centre)), float(max(high, centre))
