"""Decay to an asymptote with two seasonal terms, and its F-tests (nrel_talk).

P(t) = b0 + b1 exp(-b2 t^lambda) + a1 sin(pi/6 (t - phi)) + a2 sin(pi/3 (t - phi)), t in months.
"""

import sys
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import optimize, special

from pvdeg_lib.timeline import harmonics

POWERS = (0.1, 6.0)
"""The range of lambda. Below 1 the loss slows from the start; above 1 it first speeds up."""
_DEPTHS = (1e-3, 50.0)
"""The range of b2 t^lambda at the last month: from no sign of an asymptote to long since there."""
TALK_POWER = 0.5
"""The lambda that the talk's F-test accepts."""
_HALF_YEAR = 6
"""In months. Moving phi by as much only turns the sign of a1."""
_START_PHASES = np.arange(0, _HALF_YEAR, 0.5)
"""The values of phi [months] that are tried first, since the sum of squares has several minima."""
_START_POWERS = (0.3, 0.6, 1, 2, 4)
"""The values of lambda that are tried first."""
_START_DEPTHS = (0.1, 0.5, 1.5, 4, 15)
"""The values of b2 t^lambda at the last month that are tried first."""
_MAX_SETTLING_POWER = 1.5
"""With a larger lambda the curve flattens only at its very end, which shows nothing."""
_SETTLED_DEPTH = 1.1
"""The b2 t^lambda at which two thirds of the loss are over: ln 3."""


@dataclass(frozen=True)
class Decay:
    """The model's parameters, and of its fit the residual sum of squares and degrees of freedom."""

    b0: float
    b1: float
    b2: float
    power: float
    a1: float
    a2: float
    phi: float
    rss: float = 0.0
    dof: int = 0

    def trend(self, months: np.ndarray) -> np.ndarray:
        return self.b0 + self.b1 * np.exp(-self.b2 * months**self.power)

    def predict(self, months: np.ndarray) -> np.ndarray:
        return self.trend(months) + _seasons(months, self.phi, 2) @ [self.a1, self.a2]

    def levels_off(self, months: float) -> bool:
        """Whether it is a loss that slows early, and by then is two thirds of the way done."""
        depth = self.b2 * months**self.power
        return self.b1 > 0 and self.power < _MAX_SETTLING_POWER and depth > _SETTLED_DEPTH


@dataclass(frozen=True)
class FTest:
    """A restriction of the model, by how much it raises the sum of squares, and its test."""

    hypothesis: str
    extra: float
    ratio: float
    dof: int
    p_value: float


def _seasons(months: np.ndarray, phi: float, terms: int) -> np.ndarray:
    return np.sin(np.pi / _HALF_YEAR * np.outer(months - phi, np.arange(1, terms + 1)))


def fit_decay(
    months: np.ndarray, values: np.ndarray, power: float | None = None, terms: int = 2
) -> Decay:
    """Fit the decay curve of nrel_talk ("PV Power Data Model") by least squares.

    Parameters
    ----------
    months
        Each value's time t [months since the record's start].
    values
        Performance P, in any unit.
    power
        Holds lambda at this value; by default it is fitted within ``POWERS``.
    terms
        The number of seasonal terms, 1 or 2.

    Notes
    -----
    The curve is::

        P(t) = b0 + b1 exp(-b2 t^lambda) + a1 sin(pi/6 (t - phi)) + a2 sin(pi/3 (t - phi))

    It is linear in b0, b1, a1 and a2. Only b2, phi and lambda need a search, which starts from
    the best point of a grid.
    """
    last, scale = months.max(), np.abs(values).mean()

    def unpack(point: np.ndarray) -> tuple[float, float, float]:
        return float(np.exp(point[0])), float(point[1]), power or float(np.exp(point[2]))

    def solve(point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        depth, phi, exponent = unpack(point)
        gone = np.expm1(-depth * (months / last) ** exponent) / np.expm1(-depth)
        design = np.column_stack([np.ones_like(months), gone, _seasons(months, phi, terms)])
        linear = np.linalg.lstsq(design, values)[0]
        return (values - design @ linear) / scale, linear

    def best_of(points: Iterable[tuple[float, ...]]) -> np.ndarray:
        return min(map(np.array, points), key=lambda point: np.sum(solve(point)[0] ** 2))

    free = 2 if power else 3
    phi = best_of((0, phi, 0) for phi in _START_PHASES)[1]
    exponents = [0] if power else np.log(_START_POWERS)
    start = best_of(product(np.log(_START_DEPTHS), [phi], exponents))
    bounds = np.array([np.log(_DEPTHS), (-np.inf, np.inf), np.log(POWERS)])[:free].T
    point = optimize.least_squares(
        lambda point: solve(point)[0], start[:free], bounds=bounds, gtol=1e-12, max_nfev=60
    ).x
    depth, phi, exponent = unpack(point)
    residuals, (level, change, a1, *a2) = solve(point)
    b1 = float(change / np.expm1(-depth))
    return Decay(
        b0=float(level - b1),
        b1=b1,
        b2=float(depth / last**exponent),
        power=exponent,
        a1=float(abs(a1)),
        a2=float(sum(a2)),
        phi=(phi + _HALF_YEAR * float(a1 < 0)) % (2 * _HALF_YEAR),
        rss=float(np.sum((scale * residuals) ** 2)),
        dof=len(values) - 2 - terms - free,
    )


def f_test(hypothesis: str, extra: float, mean_square: float, dof: int) -> FTest:
    """Test one restriction by F = extra / mean_square on (1, dof) (nrel_talk, "Model Assessment").

    ``extra`` is what the restriction adds to the residual sum of squares. ``mean_square`` is that
    sum of the full model over its residual degrees of freedom, ``dof``.
    """
    ratio = max(extra, 0.0) / max(mean_square, sys.float_info.min)
    return FTest(hypothesis, max(extra, 0.0), ratio, dof, float(special.fdtrc(1, dof, ratio)))


def f_tests(months: np.ndarray, values: np.ndarray, full: Decay) -> list[FTest]:
    """The ``f_test`` of lambda = 1, of lambda = 0.5 and of a single seasonal term.

    ``full`` is the ``fit_decay`` of the same ``months`` and ``values`` without a restriction.
    """
    restricted = {
        "λ = 1": fit_decay(months, values, power=1),
        "λ = 0.5": fit_decay(months, values, power=TALK_POWER),
        "One seasonal term": fit_decay(months, values, terms=1),
    }
    return [
        f_test(hypothesis, fit.rss - full.rss, full.rss / full.dof, full.dof)
        for hypothesis, fit in restricted.items()
    ]


def predict_from(
    months: np.ndarray, values: np.ndarray, window: float
) -> tuple[np.ndarray, np.ndarray]:
    """All ``values`` as predicted from the first ``window`` months, in their own unit.

    It returns the prediction by the decay curve, and then that by a line with seasons. A short
    window cannot determine lambda, so it is held at ``TALK_POWER``.
    """
    early = months <= window
    decay = fit_decay(months[early], values[early], power=TALK_POWER)
    design = np.column_stack([np.ones_like(months), months, harmonics(months / 12)])
    return decay.predict(months), design @ np.linalg.lstsq(design[early], values[early])[0]
