"""Decay to an asymptote with two seasonal terms, and its F-tests (nrel_talk).

P(t) = b0 + b1 exp(-b2 t^lambda) + a1 sin(pi/6 (t - phi)) + a2 sin(pi/3 (t - phi)), t in months.
"""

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
        """Whether it is a loss that slows early, and by then is two thirds of the way done.

        With a large lambda the curve flattens only at its very end, which shows nothing.
        """
        return self.b1 > 0 and self.power < 1.5 and self.b2 * months**self.power > 1.1


@dataclass(frozen=True)
class FTest:
    """A restriction of the model, by how much it raises the sum of squares, and its test."""

    hypothesis: str
    extra: float
    ratio: float
    dof: int
    p_value: float


def _seasons(months: np.ndarray, phi: float, terms: int) -> np.ndarray:
    return np.sin(np.pi / 6 * np.outer(months - phi, np.arange(1, terms + 1)))


def fit_decay(
    months: np.ndarray, values: np.ndarray, power: float | None = None, terms: int = 2
) -> Decay:
    """Fit by least squares, with lambda fixed at ``power`` if given and 1 or 2 seasonal ``terms``.

    Only b2, phi and lambda need a search, which starts from the best point of a grid.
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
    phi = best_of((0, phi, 0) for phi in np.arange(0, 6, 0.5))[1]
    exponents = [0] if power else np.log([0.3, 0.6, 1, 2, 4])
    start = best_of(product(np.log([0.1, 0.5, 1.5, 4, 15]), [phi], exponents))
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
        phi=(phi + 6 * float(a1 < 0)) % 12,
        rss=float(np.sum((scale * residuals) ** 2)),
        dof=len(values) - 2 - terms - free,
    )


def f_test(hypothesis: str, extra: float, mean_square: float, dof: int) -> FTest:
    """Test one restriction that adds ``extra`` to the residual sum of squares."""
    ratio = max(extra, 0.0) / max(mean_square, 1e-300)
    return FTest(hypothesis, max(extra, 0.0), ratio, dof, float(special.fdtrc(1, dof, ratio)))


def f_tests(months: np.ndarray, values: np.ndarray, full: Decay) -> list[FTest]:
    """Test lambda = 1, lambda = 0.5 and a single seasonal term against the ``full`` fit."""
    restricted = {
        "λ = 1": fit_decay(months, values, power=1),
        "λ = 0.5": fit_decay(months, values, power=0.5),
        "One seasonal term": fit_decay(months, values, terms=1),
    }
    return [
        f_test(hypothesis, fit.rss - full.rss, full.rss / full.dof, full.dof)
        for hypothesis, fit in restricted.items()
    ]


def predict_from(
    months: np.ndarray, values: np.ndarray, window: float
) -> tuple[np.ndarray, np.ndarray]:
    """All months as predicted from the first ``window``: by the decay, and by a line with seasons.

    A short window cannot pin lambda down, so it is held at the talk's 0.5.
    """
    early = months <= window
    decay = fit_decay(months[early], values[early], power=0.5)
    design = np.column_stack([np.ones_like(months), months, harmonics(months / 12)])
    return decay.predict(months), design @ np.linalg.lstsq(design[early], values[early])[0]
