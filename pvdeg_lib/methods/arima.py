"""The rate of a series that is modelled by seasonal ARIMA and then decomposed (nrel_talk)."""

from dataclasses import replace
from functools import partial
from typing import get_args

import pandas as pd
from scipy import special

from pvdeg_lib.errors import Skip
from pvdeg_lib.methods._method import SENSOR, Assumptions, Method
from pvdeg_lib.readers.dataset import Dataset
from pvdeg_lib.results import MethodResult, Rate
from pvdeg_lib.robust import Z95
from pvdeg_lib.system.sensor import ArimaModel
from pvdeg_lib.timeline import PER_YEAR, YEAR_DAYS
from pvdeg_lib.trend.arima import ArimaFit, Order, fit_arima
from pvdeg_lib.trend.decomposition import Decomposition, decompose
from pvdeg_lib.trend.prepared import prepare_sensor
from pvdeg_lib.trend.sarimax import LAGS, Sarimax, ljung_box
from pvdeg_lib.trend.series import Performance, cross_check, fit_others, performance, widen

CANDIDATES = tuple(map(Order.parse, get_args(ArimaModel)))
MIN_REPEATS = 10
"""The fewest values whose season was also measured in an earlier year."""
SIGNIFICANCE = 0.05
"""The customary level of a test."""
MAX_SHOCK = 4
"""In standard deviations. A normal shock exceeds it once in 16,000."""
ENOUGH_YEARS = 2.9
"""The span of three years of periods, from the middle of the first to that of the last."""
_TERMS = {
    "slope": "Drift (% of the mean per year)",
    "level": "Initial level (% of the mean)",
    "phi": "Autoregression φ",
    "theta": "Moving average θ",
    "seasonal_theta": "Seasonal moving average Θ",
    "variance": "Residual variance (%²)",
}
_TESTS = {
    "ljung_box": ("Ljung-Box", f"uncorrelated over {LAGS} months"),
    "jarque_bera": ("Jarque-Bera", "normal"),
    "heteroskedasticity": ("Heteroskedasticity", "as large in the last third as in the first"),
}


def main_series(data: Dataset) -> Performance:
    """The series that gives the main rate, as ``options.arima`` chooses it."""
    options = data.system.options.arima
    return performance(data, options.metric, options.period)


def fit_candidates(series: Performance, orders: tuple[Order, ...] = CANDIDATES) -> list[ArimaFit]:
    """Fit each order by ``trend.arima.fit_arima``, with the gaps as unknowns."""
    parts = decompose(series.values, series.period, interval=False)
    season = PER_YEAR[series.period]
    measured = parts.observed.reset_index(drop=True).dropna().index
    if len(measured) - (measured % season).nunique() < MIN_REPEATS:
        raise Skip("too few seasons were measured in more than one year")
    return [fit_arima(parts.observed, parts.filled, season, order) for order in orders]


def compare(fits: list[ArimaFit]) -> pd.DataFrame:
    """Each model's criteria and the sum of its three ranks, the best first, for one series."""
    level = fits[0].modelled.mean()
    table = pd.DataFrame(
        [(fit.parameters, fit.deviance, *fit.criteria, 100 * fit.mae / level) for fit in fits],
        pd.Index([str(fit.order) for fit in fits], name="Model"),
        ["Parameters", "−2 ln L", "AIC", "SBC", "MAE (%)"],
    )
    table["Sum of ranks"] = table[["AIC", "SBC", "MAE (%)"]].rank(method="min").sum(axis=1)
    return table.astype({"Sum of ranks": int}).sort_values(["Sum of ranks", "SBC"])


def choose(fits: list[ArimaFit], model: str | None = None) -> ArimaFit:
    """The fit of the ``model`` named, such as "(1,0,0)(0,1,1)", or else the best ranked."""
    return {str(fit.order): fit for fit in fits}[model or compare(fits).index[0]]


def split(series: Performance, fit: ArimaFit) -> Decomposition:
    """Decompose the modelled series. The interval's width still comes from the measured one."""
    measured = decompose(series.values, series.period)
    modelled = decompose(fit.modelled, series.period, interval=False)
    return replace(modelled, half_width=measured.half_width)


def monthly_fit(data: Dataset, series: Performance, fit: ArimaFit) -> ArimaFit | None:
    """The chosen order's fit to the months, or None if they are too few.

    A Kalman filter is too slow for weeks, whose model has more than 100 states.
    """
    if series.period == "monthly":
        return fit
    try:
        return fit_candidates(performance(data, series.metric, "monthly"), (fit.order,))[0]
    except Skip:
        return None


def summarize(checked: Sarimax) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The two tables of statsmodels' summary: the coefficients, and the tests of the errors."""
    estimate, error = checked.terms["estimate"], checked.terms["error"]
    terms = pd.DataFrame(
        {
            "Estimate": estimate,
            "Standard error": error,
            "z": estimate / error,
            "p": 2 * special.ndtr(-(estimate / error).abs()),
            "95 % from": estimate - Z95 * error,
            "95 % to": estimate + Z95 * error,
        }
    )
    tests = pd.DataFrame(
        [(*_TESTS[name], *row) for name, *row in checked.tests.itertuples()],
        columns=["Test", "Hypothesis: the errors are", "Statistic", "p"],
    )
    return terms.rename(_TERMS).rename_axis("Term"), tests


def assumptions(fit: ArimaFit, checked: Sarimax | None = None) -> Assumptions:
    """Each assumption, whether the data meets it, and the evidence.

    With ``checked``, the monthly fit by statsmodels, its errors are tested in place of the shocks.
    """
    p_value = ljung_box(checked.errors if checked else fit.shocks, fit.order)[1]
    years = (fit.shocks.index[-1] - fit.shocks.index[0]).days / YEAR_DAYS
    largest = (fit.shocks - fit.shocks.mean()).abs().max() / (fit.shocks.std() or 1.0)
    return [
        (
            "The model’s residuals are uncorrelated.",
            p_value > SIGNIFICANCE,
            f"The Ljung-Box test over {LAGS} {'months' if checked else 'periods'} "
            f"gives p = {p_value:.2f}.",
        ),
        (
            "No residual is an outlier.",
            largest < MAX_SHOCK,
            f"The largest is {largest:.1f} standard deviations.",
        ),
        (
            "The record has each season three times or more.",
            years > ENOUGH_YEARS,
            f"The series spans {years:.1f} years.",
        ),
    ]


def conclude(
    data: Dataset, series: Performance, fit: ArimaFit, parts: Decomposition
) -> MethodResult:
    """The result, with the rates of the other series by a model of the same order.

    ``parts`` is the decomposition of the modelled series.
    """
    others = fit_others(data, series, lambda one: split(one, *fit_candidates(one, (fit.order,))))
    rates = tuple(
        widen(found.as_rate(one.label), prepare_sensor(data))
        for one, found in [(series, parts), *others]
    )
    return MethodResult(
        summary=f"Modelled as ARIMA{fit.order}, the {series.name} changes by {rates[0]}.",
        rates=rates,
        values={
            "model": str(fit.order),
            "coefficients": fit.coefficients,
            **dict(zip(("aic", "sbc"), fit.criteria, strict=True)),
            "mae": fit.mae,
        },
        trend=parts.as_trend(series.quantity, f"modelled {series.name}"),
    )


def main_rate(data: Dataset, rows: pd.DataFrame, order: Order) -> Rate:
    """The rate [%/yr] of the main series of these rows by one model, for ``cross_check``."""
    options = data.system.options.arima
    series = performance(data, options.metric, options.period, rows)
    return split(series, *fit_candidates(series, (order,))).as_rate(series.label)


def run(data: Dataset) -> MethodResult:
    series = main_series(data)
    fit = choose(fit_candidates(series), data.system.options.arima.model)
    result = conclude(data, series, fit, split(series, fit))
    return cross_check(result, data, partial(main_rate, order=fit.order))


METHOD = Method(
    "ARIMA",
    50,
    SENSOR,
    run,
    prepare_sensor,
    compare=True,
    settings=("options.arima.metric", "options.arima.period", "options.arima.model"),
)
