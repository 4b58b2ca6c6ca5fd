"""The rate of the trend that a centred one-year average leaves (nrel_talk)."""

from pvdeg_lib.methods._method import SENSOR, Method
from pvdeg_lib.readers.dataset import Dataset
from pvdeg_lib.results import MethodResult
from pvdeg_lib.trend.decomposition import Decomposition, decompose
from pvdeg_lib.trend.prepared import prepare_sensor
from pvdeg_lib.trend.series import Performance, fit_others, performance, widen


def main_series(data: Dataset) -> Performance:
    options = data.system.options.classical_decomposition
    return performance(data, options.metric, options.period)


def split(series: Performance) -> Decomposition:
    return decompose(series.values, series.period)


def seasonal_swing(parts: Decomposition) -> float:
    """From the lowest season to the highest [% of the initial level]."""
    return float(100 * (parts.season.max() - parts.season.min()) / parts.line.iloc[0])


def assumptions(parts: Decomposition) -> list[tuple[str, bool | None, str]]:
    gaps, periods = int(parts.observed.isna().sum()), len(parts.observed)
    level = parts.line.iloc[0]
    strays, scatter = (parts.trend - parts.line).abs().max() / level, parts.remainder.std() / level
    return [
        (
            "At most one period in five is a gap.",
            gaps <= periods / 5,
            f"{gaps} of {periods} were filled from the season and their neighbours.",
        ),
        (
            "The season repeats from year to year, to within 2 %.",
            scatter < 0.02,
            f"It spans {seasonal_swing(parts):.1f} %; the remainder scatters by "
            f"{100 * scatter:.1f} %.",
        ),
        (
            "The trend is straight, to within 2 %.",
            strays < 0.02,
            f"It strays from its line by at most {100 * strays:.1f} %.",
        ),
    ]


def conclude(data: Dataset, series: Performance, parts: Decomposition) -> MethodResult:
    """The result, with the rates of the other series after that of the main one."""
    fits = [(series, parts), *fit_others(data, series, split)]
    rates = tuple(widen(fit.as_rate(one.label), prepare_sensor(data)) for one, fit in fits)
    return MethodResult(
        summary=f"With its seasons averaged out, the {series.name} changes by {rates[0]}.",
        rates=rates,
        values={"seasonal_swing": seasonal_swing(parts), "gaps": parts.observed.isna().sum()},
        trend=parts.as_trend(series.quantity, series.name),
    )


def run(data: Dataset) -> MethodResult:
    series = main_series(data)
    return conclude(data, series, split(series))


METHOD = Method("Classical decomposition", 45, SENSOR, run, prepare_sensor, compare=True)
