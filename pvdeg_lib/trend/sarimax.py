"""A seasonal ARIMA model as statsmodels fits it, and the tests of its errors.

``trend.arima`` finds the same maximum far faster. This adds standard errors and diagnostics.
"""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from pvdeg_lib.trend.arima import BOUNDS, ArimaFit, Order

LAGS = 6
"""The Ljung-Box test's: half the errors that two years of months leave after differencing."""
_SEARCH = {"pgtol": 1e-3, "maxiter": 20}
"""The search starts at the maximum, so it only has to confirm that the slope there is nil."""
_LEAST_VARIANCE = 1e-8
"""Of the shocks [%^2]. It keeps the filter finite for a series without noise."""
_EDGE = 0.01
"""A coefficient this near its bound is held there: at a bound it has no standard error."""
_DIFFUSE = 1e-8
"""A prediction with more diffuse variance than this is of a season not yet seen."""


@dataclass(frozen=True)
class Sarimax:
    """The fit of a series in % of its mean.

    ``terms`` has the ``estimate`` and standard ``error`` of those of slope [%/yr], level [%], phi,
    theta, seasonal_theta and variance [%^2] that the model has, with the signs of ``ArimaFit``.
    ``errors`` are the standardized errors of predicting one step ahead, NaN in gaps and in the
    values that differencing spends. ``autocorrelation`` is theirs, by lag. ``tests`` has the
    ``statistic`` and ``p`` of ljung_box, jarque_bera and heteroskedasticity.
    """

    terms: pd.DataFrame
    errors: pd.Series
    autocorrelation: pd.Series
    tests: pd.DataFrame


def autocorrelation(errors: pd.Series, lags: int) -> pd.Series:
    """The sample autocorrelation [-] at 1 to ``lags`` periods, from the pairs that NaN leaves."""
    from statsmodels.tsa.stattools import acf

    found = acf(errors.to_numpy(), nlags=lags, fft=False, missing="conservative")
    return pd.Series(np.nan_to_num(found)).iloc[1:]


def ljung_box(errors: pd.Series, order: Order, lags: int = LAGS) -> tuple[float, float]:
    """The Ljung-Box statistic Q of n errors up to h ``lags``, and its p-value.

    The hypothesis is that the errors are uncorrelated. They are NaN in gaps.

    Notes
    -----
    With r the ``autocorrelation``, Q is chi-squared on h - p - q degrees of freedom::

        Q = n (n + 2) sum over k = 1..h of r[k]^2 / (n - k)

    That is ``acorr_ljungbox``, which allows no gaps.
    """
    from statsmodels.tsa.stattools import q_stat

    statistic = q_stat(autocorrelation(errors, lags).to_numpy(), errors.count())[0][-1]
    return float(statistic), float(special.chdtrc(lags - order.p - order.q, statistic))


def fit_sarimax(start: ArimaFit, season: int = 12) -> Sarimax:
    """Fit a model again with statsmodels' SARIMAX: a Kalman filter with an exact diffuse start.

    ``start`` gives the series, the order and the first guess. ``season`` is the periods in a year.
    """
    from statsmodels.stats.stattools import jarque_bera
    from statsmodels.tsa.statespace.sarimax import SARIMAX
    from statsmodels.tsa.stattools import breakvar_heteroskedasticity_test

    observed, order = start.modelled + start.shocks, start.order
    percent, drifts = 100 / observed.mean(), len(start.drift)
    model = SARIMAX(
        percent * observed.to_numpy(),
        exog=np.vander(np.arange(len(observed)) / season, 2)[:, :drifts] if drifts else None,
        order=(order.p, order.d, order.q),
        seasonal_order=(0, order.seasonal_d, order.seasonal_q, season if order.seasonal_d else 0),
        enforce_invertibility=False,
        use_exact_diffuse=True,
    )
    names = [*("slope", "level")[:drifts], *start.coefficients, "variance"]
    # statsmodels writes a moving average as 1 + theta B.
    signs = np.array([-1 if "theta" in name else 1 for name in names])
    variance = max((percent * start.sigma) ** 2, _LEAST_VARIANCE)
    guess = signs * np.r_[percent * np.array(start.drift), [*start.coefficients.values()], variance]
    held = np.array(
        [
            name in BOUNDS and np.abs(np.subtract(BOUNDS[name], value)).min() < _EDGE
            for name, value in zip(names, signs * guess, strict=True)
        ]
    )
    fixed = dict(zip(np.array(model.param_names)[held].tolist(), guess[held], strict=True))
    with warnings.catch_warnings(), model.fix_params(fixed):
        warnings.simplefilter("ignore")
        found = model.fit(guess, includes_fixed=True, cov_type="approx", disp=False, **_SEARCH)
        terms = pd.DataFrame({"estimate": signs * found.params, "error": found.bse}, names)

    filtered = found.filter_results
    diffuse = filtered.forecasts_error_diffuse_cov
    seen = True if diffuse is None else diffuse[0, 0] < _DIFFUSE
    errors = filtered.forecasts_error[0] / np.sqrt(
        np.where(seen, filtered.forecasts_error_cov[0, 0], np.nan)
    )
    errors = pd.Series(errors, observed.index).where(observed.notna())
    known = errors.dropna().to_numpy()
    tests = {
        "ljung_box": ljung_box(errors, order),
        "jarque_bera": jarque_bera(known)[:2],
        "heteroskedasticity": tuple(breakvar_heteroskedasticity_test(known))[:2],
    }
    return Sarimax(
        terms,
        errors,
        autocorrelation(errors, min(season, len(known) - 1)),
        pd.DataFrame.from_dict(tests, "index", columns=["statistic", "p"]),
    )
