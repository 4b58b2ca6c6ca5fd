"""The error of an estimate from monthly values whose noise is partly white and partly wanders."""

from collections.abc import Iterator
from itertools import product

import numpy as np
from scipy import linalg, optimize, special

_MODELS = tuple(product((0.0, 0.3, 0.5, 0.65, 0.8, 0.9), (0.4, 0.75, 1.0)))
"""The wander's correlation from month to month, and its share of the variance."""


def noise_roots(months: np.ndarray) -> Iterator[np.ndarray]:
    """The Cholesky factor of each candidate noise: white plus first-order autoregressive."""
    lag = np.abs(np.subtract.outer(months, months))
    for phi, share in _MODELS:
        wander = (phi ** np.arange(lag.max() + 1))[lag]
        yield linalg.cholesky(share * wander + (1 - share) * np.eye(len(months)), lower=True)


def mixture_quantile(
    below: float, centres: np.ndarray | float, errors: np.ndarray, shares: np.ndarray, dof: int
) -> float:
    """A quantile of a mixture of Student-t distributions. It lies among those of its parts."""
    parts = centres + errors * special.stdtrit(dof, below)
    low, span = parts.min() - errors.max(), np.ptp(parts) + 2 * errors.max()

    def excess(x: float) -> float:
        return np.sum(shares * special.stdtr(dof, (low + x * span - centres) / errors)) - below

    return float(low + span * optimize.brentq(excess, 0, 1, xtol=1e-9))


def correlated_half_width(
    design: np.ndarray, values: np.ndarray, months: np.ndarray, weights: np.ndarray
) -> tuple[float, float]:
    """The 95 % half-width of ``weights @ values``, and the residuals' monthly correlation.

    ``values`` follow ``design``, and ``months`` gives each one's month number, so that gaps count.
    No record pins the noise down, so the Student-t errors of the candidate noises are averaged by
    restricted likelihood.
    """
    table, dof = np.column_stack([design, values]), len(values) - design.shape[1]
    log_likelihood, errors = [], []
    for root in noise_roots(months):
        white = linalg.solve_triangular(root, table, lower=True, check_finite=False)
        sizes = np.maximum(np.abs(np.diag(np.linalg.qr(white, mode="r"))), 1e-100)
        log_likelihood.append(
            -np.log(np.r_[root.diagonal(), sizes[:-1]]).sum() - dof * np.log(sizes[-1])
        )
        errors.append(sizes[-1] * np.linalg.norm(weights @ root) / np.sqrt(dof))
    shares = special.softmax(log_likelihood)
    half = mixture_quantile(0.975, 0.0, np.array(errors), shares, dof)
    return half, float(shares @ np.prod(_MODELS, axis=1))
