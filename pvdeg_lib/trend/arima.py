"""Seasonal ARIMA with gaps, by exact likelihood.

Differencing and the autoregressive filter leave a moving average, whose covariance is banded
(Ansley's transformation). Each gap is an unknown that is integrated out. So a weekly model costs
one banded factorization for each likelihood, where a Kalman filter would carry over 100 states.
"""

import re
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy import linalg, optimize

BOUNDS = {"phi": (-0.95, 0.98), "theta": (-0.95, 1.0), "seasonal_theta": (-0.95, 1.0)}
"""phi stays stationary. A moving average may reach 1, where it undoes its differencing."""
_START = {"phi": 0.4, "theta": 0.2, "seasonal_theta": 0.7}
"""Where the search starts: a mild autocorrelation, and a seasonal pattern that changes little."""
_SEARCH = {"ftol": 1e-7, "eps": 1e-5, "maxfun": 200}
"""Far finer than the coefficients' standard errors."""
_LEAST_VARIANCE = 1e-16
"""Keeps the likelihood finite for a series without noise."""
_RIDGE = 1e-9
"""Holds a gap at its first guess where no data bears on it, as in a season never measured."""


@dataclass(frozen=True)
class Order:
    """(p,d,q)(0,D,Q), each 0 or 1."""

    p: int
    d: int
    q: int
    seasonal_d: int = 0
    seasonal_q: int = 0

    @classmethod
    def parse(cls, text: str) -> Self:
        digits = [int(digit) for digit in re.findall(r"\d", text)]
        return cls(*digits[:3], *digits[4:])

    def __str__(self) -> str:
        season = f"(0,{self.seasonal_d},{self.seasonal_q})" if self.seasonal_d else ""
        return f"({self.p},{self.d},{self.q}){season}"

    @property
    def names(self) -> list[str]:
        return [
            n for n, used in zip(_START, (self.p, self.q, self.seasonal_q), strict=True) if used
        ]


@dataclass(frozen=True)
class ArimaFit:
    """A fitted model. Moving-average terms have the sign of Box and Jenkins: 1 - theta B.

    ``modelled`` is the series less its estimated shocks, and ``shocks`` are NaN in gaps.
    ``deviance`` (-2 ln L) and ``mae`` (of predictions one step ahead) refer to the same
    ``scored`` values for every order, so that orders can be compared. ``drift`` holds the
    slope a1 [per year] and then the level a0, as far as differencing leaves them in the model.
    """

    order: Order
    coefficients: dict[str, float]
    parameters: int
    sigma: float
    deviance: float
    scored: int
    mae: float
    modelled: pd.Series
    shocks: pd.Series
    drift: tuple[float, ...]

    @property
    def criteria(self) -> tuple[float, float]:
        return information_criteria(self.deviance, self.parameters, self.scored)


def information_criteria(deviance: float, parameters: int, n: int) -> tuple[float, float]:
    """AIC = -2 ln L + 2 r and SBC = -2 ln L + r ln n (nrel_talk, "ARIMA Model Selection").

    ``deviance`` is -2 ln L of n values. The r ``parameters`` do not include the variance.
    """
    return deviance + 2 * parameters, deviance + parameters * float(np.log(n))


def _lag(coefficient: float, lag: int) -> np.ndarray:
    """The polynomial 1 - coefficient B^lag."""
    return np.r_[1.0, np.zeros(lag - 1), -coefficient] if coefficient else np.ones(1)


def _difference(columns: np.ndarray, order: Order, season: int) -> np.ndarray:
    for lag in (1,) * order.d + (season,) * order.seasonal_d:
        columns = columns[lag:] - columns[:-lag]
    return columns


class _Noise:
    """The stationary part of a model, over ``n`` differenced values."""

    def __init__(self, n: int, season: int, coefficients: dict[str, float]) -> None:
        self.phi = phi = coefficients.get("phi", 0.0)
        self.ma = ma = np.convolve(
            _lag(coefficients.get("theta", 0.0), 1),
            _lag(coefficients.get("seasonal_theta", 0.0), season),
        )
        width = len(ma)
        self.psi = psi = np.convolve(ma, phi ** np.arange(width))[:width]
        bands = np.tile(np.correlate(ma, ma, "full")[width - 1 :, None], n)
        # The first value is not filtered, and keeps its stationary variance.
        bands[:, 0] = np.correlate(ma, psi, "full")[width - 1 :]
        bands[0, 0] = psi @ psi + (psi[-1] * phi) ** 2 / (1 - phi**2)
        self.root = linalg.cholesky_banded(bands[:n], lower=True, check_finite=False)

    def whiten(self, columns: np.ndarray) -> np.ndarray:
        filtered = np.array(columns, order="F")
        filtered[1:] -= self.phi * columns[:-1]
        return linalg.lapack.dtbtrs(self.root, filtered, uplo="L")[0]

    def shocks(self, white: np.ndarray, lost: int) -> np.ndarray:
        """The shocks expected given all the data, also of the ``lost`` first periods."""
        dual = linalg.lapack.dtbtrs(self.root, white[:, None], uplo="L", trans="T")[0][:, 0]
        reach = len(self.ma) - 1
        shocks = np.convolve(np.r_[0.0, dual[1:]], self.ma[::-1])
        shocks[: reach + 1] += dual[0] * self.psi[::-1]
        return np.r_[np.zeros(lost), shocks][reach:]


def _integrate(noise: _Noise, gaps: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, float]:
    """Whitened ``columns`` with the gaps fitted away, and the likelihood's log-determinant."""
    white, log_determinant = noise.whiten(columns), 2 * np.log(noise.root[0]).sum()
    if gaps.shape[1]:
        unknown = noise.whiten(gaps)
        factor = linalg.cho_factor(unknown.T @ unknown + _RIDGE * np.eye(gaps.shape[1]))
        white = white - unknown @ linalg.cho_solve(factor, unknown.T @ white)
        log_determinant += 2 * np.log(np.diag(factor[0])).sum()
    return white, float(log_determinant)


def fit_arima(observed: pd.Series, guess: pd.Series, season: int, order: Order) -> ArimaFit:
    """Fit a model with a linear drift by maximum likelihood.

    Parameters
    ----------
    observed
        A value P for every period, in any unit; NaN in gaps.
    guess
        The same with its gaps filled. The filling matters only in seasons that have no data.
    season
        Periods in a year, m.

    Notes
    -----
    With B the step back by one period and independent normal shocks e (nrel_talk, "ARIMA")::

        (1 - phi B) (1 - B)^d (1 - B^m)^D (P[t] - a0 - a1 t) = (1 - theta B) (1 - Theta B^m) e[t]

    Each difference takes one of a0 and a1 out of the model. Those left, the shocks' variance and
    the values in the gaps have closed forms, so the search is over phi, theta and Theta alone.
    """
    known = observed.notna().to_numpy()
    n = len(observed)
    scale = float(observed.std()) or 1.0
    drift = np.vander(np.arange(n) / n, 2)[:, : 2 - order.d - order.seasonal_d]
    columns = _difference(np.column_stack([drift, guess / scale]), order, season)

    def dummies(unknown: np.ndarray) -> np.ndarray:
        return _difference(
            np.equal.outer(np.arange(n), np.flatnonzero(unknown)) * 1.0, order, season
        )

    # Differencing spends the first value of each season and one more: no order is scored on them.
    places = np.flatnonzero(known)
    scored = known.copy()
    scored[places[np.unique(places % season, return_index=True)[1]]] = False
    seasons = int(known.sum() - scored.sum())
    scored[np.argmax(scored)] = False
    gaps, size = dummies(~known), known.sum() - order.d - order.seasonal_d * seasons

    def solve(values: np.ndarray) -> tuple[float, float, _Noise, np.ndarray, np.ndarray]:
        noise = _Noise(len(columns), season, dict(zip(order.names, values, strict=True)))
        white, log_determinant = _integrate(noise, gaps, columns)
        mix = np.r_[-np.linalg.lstsq(white[:, :-1], white[:, -1])[0], 1.0]
        variance = max(np.sum((white @ mix) ** 2) / size, _LEAST_VARIANCE)
        return size * np.log(variance) + log_determinant, variance, noise, white @ mix, mix

    best = optimize.minimize(
        lambda values: solve(values)[0] / size,
        [_START[name] for name in order.names],
        method="L-BFGS-B",
        bounds=[BOUNDS[name] for name in order.names],
        options=_SEARCH,
    ).x
    objective, variance, noise, white, mix = solve(best)

    spent, log_determinant = _integrate(noise, dummies(scored | ~known), columns @ mix[:, None])
    count = int(scored.sum())
    deviance = objective + size - (size - count) * np.log(variance) - log_determinant
    deviance += count * np.log(2 * np.pi * scale**2) - np.sum(spent**2) / variance
    lost = n - len(columns)
    errors = (scale * white * noise.root[0])[scored[lost:]]
    shocks = pd.Series(scale * noise.shocks(white, lost), observed.index).where(known)
    return ArimaFit(
        order=order,
        coefficients=dict(zip(order.names, best.tolist(), strict=True)),
        parameters=len(best) + drift.shape[1],
        sigma=float(scale * np.sqrt(variance)),
        deviance=float(deviance),
        scored=count,
        mae=float(np.abs(errors).mean()),
        modelled=observed - shocks,
        shocks=shocks,
        drift=tuple((-scale * mix[:-1] / [n / season, 1][: drift.shape[1]]).tolist()),
    )
