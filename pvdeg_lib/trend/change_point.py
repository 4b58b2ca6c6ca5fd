"""A line with one bend, weighed against a straight line whose residuals wander."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import linalg, special

from pvdeg_lib.errors import Skip
from pvdeg_lib.results import Rate
from pvdeg_lib.timeline import period_number
from pvdeg_lib.trend.line import line_and_season
from pvdeg_lib.trend.noise import mixture_quantile, noise_roots

FIRST_MONTHS, LAST_MONTHS = 6, 12
"""The fewest months with data on each side of the bend. Early losses can be over within a year."""
_TYPICAL_BEND = 2.0
"""The scale of the Cauchy prior on the change of rate [%/yr]."""


@dataclass(frozen=True)
class Bend:
    """The likeliest bend, and the rates on each side in %/yr of the initial level.

    ``odds`` is the Bayes factor for a bend against none. ``window`` holds its time with 95 %
    probability. ``departure`` is how far the bent ``trend`` strays from the best straight line,
    at most [% of the initial level]. ``fitted`` is the trend with the seasons.
    """

    time: pd.Timestamp
    window: tuple[pd.Timestamp, pd.Timestamp]
    odds: float
    departure: float
    before: Rate
    after: Rate
    trend: pd.Series
    fitted: pd.Series


def _rate(
    label: str, best: float, centres: np.ndarray, errors: np.ndarray, shares: np.ndarray, dof: int
) -> Rate:
    """``best`` with the central 95 % of a mixture of Student-t distributions."""
    low, high = (mixture_quantile(tail, centres, errors, shares, dof) for tail in (0.025, 0.975))
    return Rate(label, best, (min(low, best), max(high, best)))


def fit_bend(series: pd.Series) -> Bend:
    """Fit two joined lines and the seasons to a monthly series of two years or more.

    Noise is white plus first-order autoregressive. Its correlation, its make-up and the time of
    the bend are all averaged over by restricted likelihood, so the odds and the intervals allow
    for wander that looks like a bend, and for having searched for the time.
    """
    design, months = line_and_season(series.index), period_number(series.index, "monthly")
    years, scale = design[:, 1], series.iloc[:12].mean() / 100
    values, places = series.to_numpy() / scale, np.arange(FIRST_MONTHS, len(series) - LAST_MONTHS)
    hinges = np.maximum(np.subtract.outer(years, years[places]), 0)
    n, width = design.shape
    dof = n - width - 1

    straight, bent, fits, errors = [], [], [], []
    for root in noise_roots(months):
        white = linalg.solve_triangular(root, np.column_stack([design, values, hinges]), lower=True)
        solver = np.linalg.pinv(white[:, :width])
        linear = solver @ white[:, width:]
        left = white[:, width:] - white[:, :width] @ linear
        total, sizes = left[:, 0] @ left[:, 0] + 1e-12, np.sum(left[:, 1:] ** 2, axis=0)
        change = left[:, 0] @ left[:, 1:] / sizes
        rss = np.maximum(total - change**2 * sizes, 1e-12)
        volume = np.linalg.slogdet(solver @ solver.T)[1] / 2 - np.log(np.diag(root)).sum()
        error = np.sqrt(rss / dof / sizes)
        reach = np.hypot(_TYPICAL_BEND, error)
        prior = np.sqrt(2 / np.pi) * error * reach / (reach**2 + change**2)
        straight.append(volume - (dof + 1) / 2 * np.log(total))
        bent.append(volume - (dof + 1) / 2 * np.log(rss) + np.log(prior))
        fits.append(np.vstack([linear[:, :1] - linear[:, 1:] * change, change]))
        taken = np.array([linear[1, 1:], 1 - linear[1, 1:]])
        errors.append(np.sqrt(rss / dof * (solver[1] @ solver[1] + taken**2 / sizes)))

    log_odds = special.logsumexp(bent) - np.log(len(places)) - special.logsumexp(straight)
    shares, fit, spread = special.softmax(bent), np.array(fits), np.array(errors)
    by_place = shares.sum(axis=0)
    best = int(by_place.argmax())
    chosen = shares[:, best] @ fit[:, :, best] / by_place[best]
    if not chosen[0] > 0:
        raise Skip("the fitted line does not start above zero")
    hinge = chosen[-1] * hinges[:, best]
    trend, percent = design[:, :2] @ chosen[:2] + hinge, 100 / chosen[0]
    before, after = (
        _rate(label, float(percent * rate), percent * rates, percent * spread[:, side], shares, dof)
        for side, label, rate, rates in (
            (0, "before the change", chosen[1], fit[:, 1]),
            (1, "after the change", chosen[1] + chosen[-1], fit[:, 1] + fit[:, -1]),
        )
    )
    first, last = series.index[places[np.searchsorted(by_place.cumsum(), [0.025, 0.975])]]
    strays = trend - np.polyval(np.polyfit(years, trend, 1), years)
    return Bend(
        time=series.index[places[best]],
        window=(first, last),
        odds=float(np.exp(min(log_odds, 300))),
        departure=float(percent * np.abs(strays).max()),
        before=before,
        after=after,
        trend=pd.Series(scale * trend, series.index),
        fitted=pd.Series(scale * (design @ chosen[:-1] + hinge), series.index),
    )
