"""A line with one bend, weighed against a straight line whose error varies slowly."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import linalg, special

from pvdeg_lib.errors import Skip
from pvdeg_lib.results import Rate
from pvdeg_lib.robust import TAILS
from pvdeg_lib.timeline import PER_YEAR, period_number
from pvdeg_lib.trend.line import line_and_season, mixture_quantile, noise_roots

FIRST_MONTHS = 6
"""The fewest months with data before the bend. An early loss can be over within a year."""
LAST_MONTHS = 12
"""The fewest months with data after the bend, so that the later rate rests on every season."""
PRIOR_SCALE = 2.0
"""The scale of the Cauchy prior on the change of rate [%/yr]: half of all bends are taken to be
larger, as light-induced losses and failures are."""
_LEAST_RSS = 1e-12
"""Keeps the logarithms finite for a series without noise."""
_MAX_LOG_ODDS = 300
"""Keeps the odds within what a float, and so results.json, can hold."""


@dataclass(frozen=True)
class Bend:
    """The likeliest bend, and the rates on each side in %/yr of the initial level.

    ``odds`` is the Bayes factor for a bend against none. ``window`` holds its time with 95 %
    probability. ``departure`` is how far the bent ``trend`` lies from the best straight line,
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


@dataclass(frozen=True)
class _Evidence:
    """Both models under one candidate noise, with a column for each time of the bend.

    ``straight`` and ``bent`` are ln m0 and ln m1 of ``fit_bend``. ``coefficients`` has a row for
    each column of the design, then one for c. ``errors`` are the standard errors of the slopes
    before and after the bend.
    """

    straight: float
    bent: np.ndarray
    coefficients: np.ndarray
    errors: np.ndarray


def _evidence(
    root: np.ndarray, design: np.ndarray, values: np.ndarray, hinges: np.ndarray
) -> _Evidence:
    """Generalized least squares for V = root root', with and without each of the ``hinges``."""
    n, width = design.shape
    white = linalg.solve_triangular(root, np.column_stack([design, values, hinges]), lower=True)
    # With the design regressed out of the values and of every hinge, each c is a simple regression.
    solver = np.linalg.pinv(white[:, :width])
    linear = solver @ white[:, width:]
    left = white[:, width:] - white[:, :width] @ linear
    rss_straight = left[:, 0] @ left[:, 0] + _LEAST_RSS
    hinge_squares = np.sum(left[:, 1:] ** 2, axis=0)
    change = left[:, 0] @ left[:, 1:] / hinge_squares
    rss_bent = np.maximum(rss_straight - change**2 * hinge_squares, _LEAST_RSS)
    variance = rss_bent / (n - width - 1)

    log_determinants = np.linalg.slogdet(solver @ solver.T)[1] / 2 - np.log(np.diag(root)).sum()
    error = np.sqrt(variance / hinge_squares)
    scale = np.hypot(PRIOR_SCALE, error)
    occam = np.sqrt(2 * np.pi) * error * scale / (np.pi * (scale**2 + change**2))
    # An error in c moves the slope before the bend by -linear[1], and that after by 1 - linear[1].
    leverage = np.array([linear[1, 1:], 1 - linear[1, 1:]])
    return _Evidence(
        straight=log_determinants - (n - width) / 2 * np.log(rss_straight),
        bent=log_determinants - (n - width) / 2 * np.log(rss_bent) + np.log(occam),
        coefficients=np.vstack([linear[:, :1] - linear[:, 1:] * change, change]),
        errors=np.sqrt(variance * (solver[1] @ solver[1] + leverage**2 / hinge_squares)),
    )


def _rate(
    label: str, best: float, centres: np.ndarray, errors: np.ndarray, weights: np.ndarray, dof: int
) -> Rate:
    """``best`` with the central 95 % of a mixture of Student-t distributions."""
    low, high = (mixture_quantile(tail, centres, errors, weights, dof) for tail in TAILS)
    return Rate(label, best, (min(low, best), max(high, best)))


def fit_bend(series: pd.Series) -> Bend:
    """Fit two joined lines and the seasons, for their rates [%/yr] and odds against one line.

    ``series`` is monthly performance in any unit, without NaN, and with more values than
    ``FIRST_MONTHS`` and ``LAST_MONTHS`` together.

    Raises
    ------
    Skip
        If the fitted line does not start above zero.

    Notes
    -----
    The n values y [% of the mean of the first 12] follow::

        y = X b + c max(t - tau, 0) + e,    e ~ N(0, sigma^2 V)

    X has the p columns of ``line_and_season``, t is in years, and c is the change of rate [%/yr]
    at the time tau. The straight line has c = 0. The priors are flat on b and ln sigma, Cauchy
    with ``PRIOR_SCALE`` on c, and equal on the J months that tau may be and on the correlation
    matrices V of ``noise_roots``. Integrating b and sigma out leaves the restricted likelihoods::

        m0(V)      = |V|^(-1/2) |X' V^-1 X|^(-1/2) S0^(-(n - p)/2)
        m1(V, tau) = m0(V) (S0 / S1)^((n - p)/2) sqrt(2 pi) s r / (pi (r^2 + c^2))

    S0 and S1 are the generalized residual sums of squares without and with the bend, c is now
    its estimate and s its standard error. The factor from sqrt(2 pi) on is Laplace's
    approximation to the integral over c. In it the prior's scale is widened to
    r = sqrt(PRIOR_SCALE^2 + s^2), so that a bend which the data cannot measure has odds near 1.
    The Bayes factor is::

        B = sum over V and tau of m1(V, tau) / (J sum over V of m0(V))

    So it allows for a slowly varying error that looks like a bend, and for the search in time. The
    posterior of (V, tau) is proportional to m1. It gives the bend's window, and weights the
    Student-t distributions whose mixture gives each rate's interval.
    """
    design = line_and_season(series.index)
    months = period_number(series.index, "monthly")
    years, scale = design[:, 1], series.iloc[: PER_YEAR["monthly"]].mean() / 100
    values = series.to_numpy() / scale
    places = np.arange(FIRST_MONTHS, len(series) - LAST_MONTHS)
    hinges = np.maximum(np.subtract.outer(years, years[places]), 0)
    by_noise = [_evidence(root, design, values, hinges) for root in noise_roots(months)]
    straight = [one.straight for one in by_noise]
    bent = [one.bent for one in by_noise]
    log_odds = special.logsumexp(bent) - np.log(len(places)) - special.logsumexp(straight)

    posterior = special.softmax(bent)
    fit = np.array([one.coefficients for one in by_noise])
    by_place = posterior.sum(axis=0)
    best = int(by_place.argmax())
    chosen = posterior[:, best] @ fit[:, :, best] / by_place[best]
    if not chosen[0] > 0:
        raise Skip("the fitted line does not start above zero")
    hinge = chosen[-1] * hinges[:, best]
    trend, percent = design[:, :2] @ chosen[:2] + hinge, 100 / chosen[0]
    errors = percent * np.array([one.errors for one in by_noise])
    dof = len(series) - design.shape[1] - 1
    before, after = (
        _rate(label, float(percent * rate), percent * rates, errors[:, side], posterior, dof)
        for side, label, rate, rates in (
            (0, "before the change", chosen[1], fit[:, 1]),
            (1, "after the change", chosen[1] + chosen[-1], fit[:, 1] + fit[:, -1]),
        )
    )
    first, last = series.index[places[np.searchsorted(by_place.cumsum(), TAILS)]]
    strays = trend - np.polyval(np.polyfit(years, trend, 1), years)
    return Bend(
        time=series.index[places[best]],
        window=(first, last),
        odds=float(np.exp(min(log_odds, _MAX_LOG_ODDS))),
        departure=float(percent * np.abs(strays).max()),
        before=before,
        after=after,
        trend=pd.Series(scale * trend, series.index),
        fitted=pd.Series(scale * (design @ chosen[:-1] + hinge), series.index),
    )
