"""The error of an estimate from monthly values with white noise and a slowly varying error."""

from collections.abc import Iterator
from itertools import product

import numpy as np
from scipy import linalg, optimize, special

from pvdeg_lib.robust import TAILS

_CORRELATIONS = (0.0, 0.3, 0.5, 0.65, 0.8, 0.9)
"""The slowly varying error's correlation phi from month to month. A few years of data cannot tell
a slower error than the last from the trend itself."""
_SHARES = (0.4, 0.75, 1.0)
"""That error's share w of the variance."""
_MODELS = tuple(product(_CORRELATIONS, _SHARES))
_TINY = 1e-100
"""Keeps the logarithms finite for a series without noise."""


def noise_roots(months: np.ndarray) -> Iterator[np.ndarray]:
    """The lower Cholesky factor of each candidate noise's correlation matrix V.

    The noise is white, plus a slowly varying error that is first-order autoregressive. The
    ``months`` m are each value's month number, so that gaps count::

        V[i, j] = w phi^|m_i - m_j| + (1 - w) [i = j]
    """
    lag = np.abs(np.subtract.outer(months, months))
    for phi, share in _MODELS:
        slow = (phi ** np.arange(lag.max() + 1))[lag]
        yield linalg.cholesky(share * slow + (1 - share) * np.eye(len(months)), lower=True)


def mixture_quantile(
    below: float, centres: np.ndarray | float, errors: np.ndarray, shares: np.ndarray, dof: int
) -> float:
    """The x at which sum(shares * T((x - centres) / errors)) = below, in the unit of ``centres``.

    T is Student's distribution on ``dof`` degrees of freedom, and the ``shares`` add up to 1.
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

    The ``values``, one for each of the month numbers ``months``, follow the n by p regressors X of
    ``design``. The half-width has the unit of the estimate, whose ``weights`` are a below.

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
