"""The rate of the trend that a centred one-year average leaves (nrel_talk)."""

import pandas as pd

from pvdeg_lib.methods._method import SENSOR, Assumptions, Method
from pvdeg_lib.readers.dataset import Dataset
from pvdeg_lib.results import MethodResult, Rate
from pvdeg_lib.trend.decomposition import Decomposition, decompose, stl
from pvdeg_lib.trend.prepared import prepare_sensor
from pvdeg_lib.trend.series import Performance, cross_check, fit_others, performance, widen

MAX_GAPS = 0.2
"""With a larger share of periods filled, the filling shapes the trend."""
MAX_MISFIT = 0.02
"""A share of the initial level that equals several years of typical degradation."""


def main_series(data: Dataset) -> Performance:
    """The series that gives the main rate, as ``options.classical_decomposition`` chooses it."""
    options = data.system.options.classical_decomposition
    return performance(data, options.metric, options.period)


def split(series: Performance) -> Decomposition:
    """The series' ``trend.decomposition.decompose``."""
    return decompose(series.values, series.period)


def seasonal_swing(parts: Decomposition) -> float:
    """The range of the seasonal component [% of the initial level]."""
    return float(100 * (parts.season.max() - parts.season.min()) / parts.line.iloc[0])


def assumptions(parts: Decomposition) -> Assumptions:
    """Each assumption, whether the data meets it, and the evidence."""
    gaps, periods = int(parts.observed.isna().sum()), len(parts.observed)
    level = parts.line.iloc[0]
    departure = (parts.trend - parts.line).abs().max() / level
    noise = parts.remainder.std() / level
    return [
        (
            "At most one period in five is a gap.",
            gaps / periods <= MAX_GAPS,
            f"{gaps} of {periods} were filled from the seasonal pattern and nearby values.",
        ),
        (
            "The seasonal pattern repeats from year to year, to within 2 %.",
            noise < MAX_MISFIT,
            f"Its range is {seasonal_swing(parts):.1f} %. The standard deviation of the remainder "
            f"is {100 * noise:.1f} %.",
        ),
        (
            "The trend is straight, to within 2 %.",
            departure < MAX_MISFIT,
            f"It differs from its line by at most {100 * departure:.1f} %.",
        ),
    ]


def conclude(
    data: Dataset, series: Performance, parts: Decomposition, loess: Decomposition | None = None
) -> MethodResult:
    """The result, with the rates of the other series after that of the main one.

    ``loess`` is the main series' decomposition by STL, if that is done already.
    """
    fits = [(series, parts), *fit_others(data, series, split)]
    rates = tuple(widen(fit.as_rate(one.label), prepare_sensor(data)) for one, fit in fits)
    loess = loess or stl(parts, series.period)
    by_stl = widen(loess.as_rate("STL"), prepare_sensor(data))
    return MethodResult(
        summary=f"With seasonal variation removed, the {series.name} changes by {rates[0]}.",
        rates=rates,
        values={
            "seasonal_swing": seasonal_swing(parts),
            "gaps": parts.observed.isna().sum(),
            "stl": {
                "rate": by_stl.rate,
                "interval": by_stl.interval,
                "seasonal_swing": seasonal_swing(loess),
            },
        },
        trend=parts.as_trend(series.quantity, series.name),
    )


def main_rate(data: Dataset, rows: pd.DataFrame) -> Rate:
    """The rate [%/yr] of the main series of these rows, for ``cross_check``."""
    options = data.system.options.classical_decomposition
    series = performance(data, options.metric, options.period, rows)
    return split(series).as_rate(series.label)


def run(data: Dataset) -> MethodResult:
    series = main_series(data)
    return cross_check(conclude(data, series, split(series)), data, main_rate)


METHOD = Method(
    "Classical decomposition",
    45,
    SENSOR,
    run,
    prepare_sensor,
    compare=True,
    settings=("options.classical_decomposition.metric", "options.classical_decomposition.period"),
)
