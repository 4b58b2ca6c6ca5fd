"""The shift between a fleet's relative rates and its absolute ones (pulver, eqs. 4-13).

Everything is in %/yr, and relative = absolute + shift. A loss is the negative of a rate.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from pvdeg_lib.robust import Z95

PRIOR_MEAN = 2.0
"""The mean of the exponential priors of the shift and of -mu, which the paper does not print."""
LOGNORMAL_WIDTH = 0.97
"""The width of a lognormal with the published median of 0.5 and mean of 0.8 (nrel_talk)."""
STRAY = 0.01
"""The share of members whose rate is an outlier, as that of a drifting meter."""
UNLIKELY = 0.1
"""From a prior of one half, the data contradict an assumption below this probability."""
_STRAY_WIDTH = 3
"""The width of the Cauchy density of such members' rates, which is wide enough for any."""
_PUBLISHED_MEAN = 0.8
"""The mean of published losses (nrel_talk). A fleet's lies between 0.2 and 3.2 at 95 %."""
_DIRECT_DOF = 3
"""Student-t errors with so few degrees of freedom let a direct measurement be plainly wrong."""
_MEANS = np.geomspace(0.05, 10, 30)
"""The values of -mu that are summed over."""
_POINTS = 400
"""The size of the shift's grid."""
_BELOW = 0.5
"""How far that grid reaches below the median rate [%/yr]."""
_ABOVE = 4
"""How far it reaches above the highest rate [%/yr]."""
_MAX_LOSS = 60
"""Distributions of rates are cut off at this loss [%/yr]."""
_REACH = 6
"""A normal density is nil beyond this many deviations."""
_LEAST_ERROR = 1e-3
"""Keeps the likelihood of an exact rate finite."""
_SHAPES = {1: 0.5, 2: 0.125, 4: 0.125, 8: 0.1, 20: 0.1, 64: 0.05}
"""Gamma shapes and their prior weights. Shape 1 is the paper's exponential; at 64, rates are
nearly equal."""


@dataclass(frozen=True)
class Posterior:
    """A probability density of the shift on an even grid."""

    label: str
    shift: np.ndarray
    density: np.ndarray

    @property
    def peak(self) -> float:
        return float(self.shift[np.argmax(self.density)])

    @property
    def deviation(self) -> float:
        mean = np.average(self.shift, weights=self.density)
        return float(np.sqrt(np.average((self.shift - mean) ** 2, weights=self.density)))

    def quantile(self, share: float) -> float:
        below = (np.cumsum(self.density) - self.density / 2) / self.density.sum()
        return float(np.interp(share, below, self.shift))


@dataclass(frozen=True)
class Shift:
    """The estimates of the shift.

    ``free`` is the paper's posterior with ``mu`` free, and ``fixed`` are its fixed-parameter
    variants. ``any_shape`` also leaves the distribution's shape free; ``exponential`` is the
    probability that it gives the paper's shape, from a prior of one half. ``best_stable`` is the
    shift if the best member is stable. ``direct`` is as given to ``find_shift``.
    """

    free: Posterior
    mu: float
    fixed: tuple[Posterior, ...]
    any_shape: Posterior
    exponential: float
    best_stable: float
    direct: tuple[float, float] | None

    @property
    def model_form(self) -> float:
        """The standard deviation of the fixed-parameter variants' peaks."""
        return float(np.std([variant.peak for variant in self.fixed], ddof=1))

    @property
    def uncertainty(self) -> float:
        """The paper's standard uncertainty of the shift."""
        return math.hypot(self.free.deviation, self.model_form)

    @property
    def unanchored(self) -> bool:
        """Whether the rates clearly do not cluster near zero, and so do not show where it lies."""
        return self.exponential < UNLIKELY

    def contradicts(self, value: float) -> bool:
        """Whether the direct measurement rules out a shift of ``value``."""
        return self.direct is not None and abs(self.direct[0] - value) > Z95 * self.direct[1]


def log_density(
    measured: np.ndarray, sigma: np.ndarray, shift: np.ndarray, mu: np.ndarray
) -> np.ndarray:
    """ln P_M(k_m | shift, mu) of pulver, eq. 9, in closed form: an exponentially modified Gaussian.

    With the loss x = shift - k_m and its mean m = -mu,

        P_M = exp(sigma² / (2 m²) - x / m) Φ(x / sigma - sigma / m) / m

    Parameters
    ----------
    measured, sigma
        The relative rate k_m and its standard uncertainty [%/yr].
    shift, mu
        The shift, and the mean absolute rate, which is negative [%/yr].
    """
    loss, mean = shift - measured, -mu
    exponent = (sigma / mean) ** 2 / 2 - loss / mean
    return exponent - np.log(mean) + special.log_ndtr(loss / sigma - sigma / mean)


def _posterior(label: str, shift: np.ndarray, log_joint: np.ndarray) -> Posterior:
    """Eq. 13: the joint density of the shift (rows) and the parameters, summed over those."""
    density = special.softmax(log_joint).sum(axis=1)
    return Posterior(label, shift, density / (shift[1] - shift[0]))


def _convolved(
    measured: np.ndarray, sigma: np.ndarray, shift: np.ndarray, laws: np.ndarray, stray: float
) -> np.ndarray:
    """Eqs. 9 and 10 by shift and law, for laws given as the probability of each step of loss."""
    step = shift[1] - shift[0]
    total, middle = np.zeros((len(shift), len(laws))), np.median(measured)
    for rate, noise in zip(measured, np.maximum(sigma, step / 1.5), strict=True):
        ends = (
            np.array([shift[0] - rate - _REACH * noise, shift[-1] - rate + _REACH * noise]) / step
        )
        first, stop = np.clip(ends, 0, [laws.shape[1] - 1, laws.shape[1]]).astype(int)
        width = max(stop - first, 1)
        # The two grids have one step, so each row of errors is the row before it, moved by one.
        errors = shift[0] - rate + (np.arange(1 - width, len(shift)) - first - 0.5) * step
        normal = np.exp(-np.minimum((errors / noise) ** 2, 400) / 2) / (noise * np.sqrt(2 * np.pi))
        kernel = np.lib.stride_tricks.sliding_window_view(normal, width)[:, ::-1].copy()
        density = kernel @ laws[:, first : first + width].T
        anywhere = _STRAY_WIDTH / np.pi / (_STRAY_WIDTH**2 + (rate - middle) ** 2)
        total += np.log((1 - stray) * density + stray * anywhere + 1e-100)
    return total


def _exponential(
    measured: np.ndarray, sigma: np.ndarray, shift: np.ndarray, means: np.ndarray
) -> np.ndarray:
    """The logarithm of eq. 10, by shift (rows) and mean loss."""
    pairs = zip(measured, sigma, strict=True)
    return sum((log_density(k, s, shift[:, None], -means) for k, s in pairs), np.zeros(1))


def paper_posterior(
    measured: np.ndarray, sigma: np.ndarray, groups: np.ndarray | None = None
) -> tuple[Posterior, dict[str, float], float]:
    """The posterior of the shift with exponential rates and priors (pulver, eqs. 10 to 13).

    The groups g share the shift, and each has a mean rate of its own:

        P(shift | {k_m}) ∝ P(shift) Π_g ∫ P(mu_g) Π_(i in g) P_M(k_m,i | shift, mu_g) dmu_g

    Parameters
    ----------
    measured, sigma
        The relative rates k_m and their standard uncertainties [%/yr].
    groups
        The name of each rate's group. By default all are in one, called "", as in the paper.

    Returns
    -------
    posterior, mu, evidence
        ``mu`` is each group's geometric posterior mean [%/yr]. ``evidence`` is ln P({k_m}), but
        for a constant that does not depend on the groups.
    """
    sigma, middle = np.maximum(sigma, _LEAST_ERROR), np.median(measured)
    top = max(np.max(measured - 2 * sigma), middle)
    shift = np.linspace(min(middle, 0) - _BELOW, max(top + _ABOVE, _BELOW), _POINTS)
    names = np.full(len(measured), "") if groups is None else groups
    # The means are evenly spaced in their logarithm, hence that term.
    prior = special.log_softmax(np.log(_MEANS) - _MEANS / PRIOR_MEAN)
    joints = {
        str(name): prior
        + _exponential(measured[names == name], sigma[names == name], shift, _MEANS)
        for name in dict.fromkeys(names)
    }
    marginal = np.where(shift < 0, -np.inf, -shift / PRIOR_MEAN)
    marginal += sum(special.logsumexp(joint, axis=1) for joint in joints.values())
    shares = special.softmax(marginal)
    mu = {
        name: -float(np.exp(shares @ special.softmax(joint, axis=1) @ np.log(_MEANS)))
        for name, joint in joints.items()
    }
    label = "Exponential, μ free" if groups is None else "Exponential, a μ for each technology"
    return _posterior(label, shift, marginal[:, None]), mu, float(special.logsumexp(marginal))


def find_shift(
    measured: np.ndarray, sigma: np.ndarray, direct: tuple[float, float] | None = None
) -> Shift:
    """The posteriors of the shift: ``paper_posterior``, its fixed variants, and ours.

    The variants put a delta function for P(mu) and a uniform P(shift) into pulver, eq. 12. Ours
    sums eq. 13 over gamma distributions of any shape, of which the exponential is one.

    Parameters
    ----------
    measured, sigma
        The relative rates k_m and their standard uncertainties [%/yr].
    direct
        A coarse measurement of the shift and its standard uncertainty [%/yr]. Only ``any_shape``
        uses it.
    """
    sigma = np.maximum(sigma, _LEAST_ERROR)
    free, mus, _ = paper_posterior(measured, sigma)
    shift, mean = free.shift, -mus[""]
    step = shift[1] - shift[0]
    edges = np.arange(0, min(shift[-1] - measured.min() + _REACH * sigma.max(), _MAX_LOSS), step)

    means = mean * np.array([0.5, 1, 2])
    logs = np.log(np.maximum(edges, 1e-12) / means[:, None]) / LOGNORMAL_WIDTH
    lognormal = np.diff(special.ndtr(logs + LOGNORMAL_WIDTH / 2))
    variants = {
        "Exponential": _exponential(measured, sigma, shift, means),
        "Lognormal": _convolved(measured, sigma, shift, lognormal, 0),
    }
    fixed = tuple(
        _posterior(f"{law}, mean {name}", shift, likelihood[:, [n]])
        for law, likelihood in variants.items()
        for n, name in enumerate(("μ/2", "μ", "2μ"))
    )

    shapes, scales = (grid.reshape(-1, 1) for grid in np.meshgrid(list(_SHAPES), _MEANS))
    gamma = np.diff(special.gammainc(shapes, shapes * edges / scales))
    prior = np.log([_SHAPES[int(k)] for k in shapes.flat])
    prior -= np.log(scales.ravel() / _PUBLISHED_MEAN) ** 2
    wide = _convolved(measured, sigma, shift, gamma, STRAY) + prior
    if direct:
        off = (shift[:, None] - direct[0]) / direct[1]
        wide -= (_DIRECT_DOF + 1) / 2 * np.log1p(off**2 / _DIRECT_DOF)
    return Shift(
        free=free,
        mu=-mean,
        fixed=fixed,
        any_shape=_posterior("Any shape of distribution", shift, wide),
        exponential=float(special.softmax(wide)[:, shapes.ravel() == 1].sum()),
        best_stable=float(measured.max()),
        direct=direct,
    )
