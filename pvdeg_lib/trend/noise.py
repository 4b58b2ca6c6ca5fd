"""The error of an estimate from monthly values whose noise is partly white and partly wanders."""

from collections.abc import Iterator
from itertools import product

import numpy as np
from scipy import linalg, optimize, special

from pvdeg_lib.robust import TAILS

_MODELS = tuple(product((0.0, 0.3, 0.5, 0.65, 0.8, 0.9), (0.4, 0.75, 1.0)))
"""The wander's correlation from month to month, and its share of the variance.

The grid stops at 0.9: a few years of data cannot tell a slower wander from the trend itself.
"""
_TINY = 1e-100
"""Keeps the logarithms finite for a series without noise."""


def noise_roots(months: np.ndarray) -> Iterator[np.ndarray]:
    """The lower Cholesky factor of each candidate noise's correlation matrix V.

    The noise is white plus a first-order autoregressive part, which we call wander::

        V[i, j] = w phi^|m_i - m_j| + (1 - w) [i = j]

    Parameters
    ----------
    months
        Each value's month number m, so that gaps count.
    """
    lag = np.abs(np.subtract.outer(months, months))
    for phi, share in _MODELS:
        wander = (phi ** np.arange(lag.max() + 1))[lag]
        yield linalg.cholesky(share * wander + (1 - share) * np.eye(len(months)), lower=True)


def mixture_quantile(
    below: float, centres: np.ndarray | float, errors: np.ndarray, shares: np.ndarray, dof: int
) -> float:
    """The x at which sum(shares * T((x - centres) / errors)) = below, for Student's distribution T.

    Parameters
    ----------
    below
        The probability, from 0 to 1.
    centres, errors
        Each component's location and scale, in the unit of x.
    shares
        The components' weights, which add up to 1.
    dof
        The degrees of freedom of T.
    """
    parts = centres + errors * special.stdtrit(dof, below)
    low = parts.min() - errors.max()
    span = np.ptp(parts) + 2 * errors.max()

    def excess(x: float) -> float:
        return np.sum(shares * special.stdtr(dof, (low + x * span - centres) / errors)) - below

    return float(low + span * optimize.brentq(excess, 0, 1, xtol=1e-9))


def correlated_half_width(
    design: np.ndarray, values: np.ndarray, months: np.ndarray, weights: np.ndarray
) -> tuple[float, float]:
    """The 95 % half-width of ``weights @ values``, and the residuals' monthly correlation.

    Parameters
    ----------
    design
        The n by p regressors X that the values follow.
    values
        One for each month with data, in any unit.
    months
        Each value's month number, so that gaps count.
    weights
        The estimate's weight a on each value.

    Notes
    -----
    Under a correlation matrix V of ``noise_roots``, with S the generalized residual sum of squares,
    the estimate's error is Student-t on n - p degrees of freedom with the scale::

        sqrt(a' V a S / (n - p))

    No record pins V down, so these distributions are mixed by restricted likelihood::

        L(V) = |V|^(-1/2) |X' V^-1 X|^(-1/2) S^(-(n - p)/2)
    """
    table = np.column_stack([design, values])
    dof = len(values) - design.shape[1]
    log_likelihood, errors = [], []
    for root in noise_roots(months):
        white = linalg.solve_triangular(root, table, lower=True, check_finite=False)
        # The diagonal of R gives |X' V^-1 X|^(1/2) as a product, and then the root of S.
        sizes = np.maximum(np.abs(np.diag(np.linalg.qr(white, mode="r"))), _TINY)
        log_likelihood.append(
            -np.log(np.r_[root.diagonal(), sizes[:-1]]).sum() - dof * np.log(sizes[-1])
        )
        errors.append(sizes[-1] * np.linalg.norm(weights @ root) / np.sqrt(dof))
    shares = special.softmax(log_likelihood)
    half = mixture_quantile(TAILS[1], 0.0, np.array(errors), shares, dof)
    return half, float(shares @ np.prod(_MODELS, axis=1))
