"""Whether one rate describes the system: a decay curve (nrel_talk), a line, and a bent line."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pvdeg_lib.errors import Skip
from pvdeg_lib.methods._method import SENSOR, Assumptions, Method
from pvdeg_lib.readers.dataset import Dataset
from pvdeg_lib.results import Finding, MethodResult, Rate, Trend
from pvdeg_lib.timeline import years_since
from pvdeg_lib.trend.change_point import FIRST_MONTHS, LAST_MONTHS, Bend, fit_bend
from pvdeg_lib.trend.decay import Decay, FTest, f_tests, fit_decay, predict_from
from pvdeg_lib.trend.line import LineFit, fit_line, line_and_season
from pvdeg_lib.trend.prepared import Prepared, prepare_sensor
from pvdeg_lib.trend.series import cross_check, performance, widen
from pvdeg_lib.wording import number

QUANTITY = "Performance (% of first year)"
MIN_MONTHS = FIRST_MONTHS + LAST_MONTHS + 2
"""The fewest months with data that leave the bend a choice of times."""
MIN_ODDS = 30.0
"""The Bayes factor that calls a bend. It is high, since a false call discredits a sound rate."""
MIN_DEPARTURE = 0.5
"""The smallest distance from a straight line [%] at which a bend is reported. A change of c %/yr
in the middle of T years departs by c T / 8, so this admits 1 %/yr from four years on."""
MIN_EARLY = 10
"""The fewest months with data from which the decay's six parameters are fitted."""
MIN_LATER = 6
"""The fewest months on which a prediction is scored: half of the seasons."""
MAX_CORRELATION = 0.25
"""Beyond this, from month to month, an F ratio is too large by two thirds or more."""
ENOUGH_MONTHS = 48
"""In a shorter record, one swing of the slowly varying error is as long as a side of a bend."""
_MAX_ODDS_SHOWN = 1000
"""Larger odds depend on the priors more than on the data."""


@dataclass(frozen=True)
class Models:
    """Three models of the monthly ``series``, whose times are also given as ``months``."""

    series: pd.Series
    months: np.ndarray
    line: LineFit
    bend: Bend
    decay: Decay
    tests: list[FTest]

    @property
    def nonlinear(self) -> bool:
        """Whether the evidence for a bend is strong, and the bend large enough to matter."""
        return self.bend.odds >= MIN_ODDS and self.bend.departure >= MIN_DEPARTURE

    @property
    def trends(self) -> dict[str, pd.Series]:
        """Each model without its seasons."""
        return {
            "Straight line": self.line.fitted,
            "Bent line": self.bend.trend,
            "Decay curve": pd.Series(self.decay.trend(self.months), self.series.index),
        }


def monthly_series(data: Dataset) -> pd.Series:
    """Monthly performance by ``options.nonlinear.metric`` [% of its first 12 values' mean]."""
    values = performance(data, data.system.options.nonlinear.metric, "monthly").values
    if len(values) < MIN_MONTHS:
        raise Skip(f"fewer than {MIN_MONTHS} months have usable data")
    return 100 * values / values.iloc[:12].mean()


def months_of(series: pd.Series) -> np.ndarray:
    """The time [months] of each mid-month value, from the start of the first month."""
    return 12 * years_since(series.index) + 0.5


def fit_models(series: pd.Series) -> Models:
    """Fit the straight line, the bent line and the decay curve to monthly performance [%]."""
    months, values = months_of(series), series.to_numpy()
    decay = fit_decay(months, values)
    line = fit_line(series, seasonal=True)
    tests = f_tests(months, values, decay)
    return Models(series, months, line, fit_bend(series), decay, tests)


def compare(models: Models) -> pd.DataFrame:
    """Each model's size and fit, seasons included."""
    series, design = models.series, line_and_season(models.series.index)
    n, width = design.shape
    straight = series - design @ np.linalg.lstsq(design, series)[0]
    squares = [np.sum(straight**2), np.sum((series - models.bend.fitted) ** 2), models.decay.rss]
    return pd.DataFrame(
        {
            "Parameters": [width, width + 2, n - models.decay.dof],
            "RMS residual (%)": np.sqrt(np.array(squares) / n),
            "Change over the record (%)": [
                100 * (trend.iloc[-1] / trend.iloc[0] - 1) for trend in models.trends.values()
            ],
        },
        pd.Index(models.trends, name="Model"),
    )


def restrictions(models: Models) -> pd.DataFrame:
    """The F-test of each simpler form of the decay curve."""
    rows = [(test.hypothesis, test.extra, test.ratio, test.p_value) for test in models.tests]
    return pd.DataFrame(rows, columns=["Hypothesis", "Added sum of squares", "F", "p"])


def describe_decay(models: Models) -> str:
    """The decay curve's lambda, and its asymptote if the record shows one, in words."""
    decay = models.decay
    if models.nonlinear and decay.levels_off(models.months[-1]):
        return (
            f"The decay curve has λ = {decay.power:.2f} and levels off at "
            f"{number(decay.b0, '.0f')} % of the first year’s performance."
        )
    return (
        f"The decay curve has λ = {decay.power:.2f}. The record shows no early loss that "
        "stabilizes, so the curve’s asymptote has no meaning here."
    )


def predict_early(models: Models, window: int) -> tuple[pd.DataFrame, pd.Series] | None:
    """Predictions from the first ``window`` months, and their RMS errors [%] in the later ones.

    It is None if either part has too few months.
    """
    later = models.months > window
    if (~later).sum() < MIN_EARLY or later.sum() < MIN_LATER:
        return None
    decay, line = predict_from(models.months, models.series.to_numpy(), window)
    predicted = pd.DataFrame({"Decay curve": decay, "Straight line": line}, models.series.index)
    return predicted, np.sqrt((predicted.sub(models.series, axis=0)[later] ** 2).mean())


def _odds(odds: float) -> str:
    if odds >= _MAX_ODDS_SHOWN:
        return f"over {_MAX_ODDS_SHOWN:,} to 1"
    return f"{number(odds, '.2g')} to 1" if odds >= 1 else f"1 to {number(1 / odds, '.2g')}"


def describe_bend(bend: Bend) -> str:
    """The odds on a bend, its time and its size, in words."""
    return (
        f"The odds that the rate changes are {_odds(bend.odds)}. The most likely date is "
        f"{bend.time:%B %Y} (95 % interval {bend.window[0]:%B %Y} to {bend.window[1]:%B %Y}). "
        f"The bent line differs from a straight line by up to {bend.departure:.1f} %."
    )


def assumptions(models: Models) -> Assumptions:
    """Each assumption, whether the data meets it, and the evidence."""
    residuals = models.series - models.decay.predict(models.months)
    correlation = float(np.nan_to_num(residuals.autocorr()))
    return [
        (
            "Residuals are independent, as the F-tests assume.",
            correlation < MAX_CORRELATION,
            f"Their month-to-month correlation is {number(correlation, '.2f')}. The odds of a "
            "change of rate allow for this.",
        ),
        (
            "The record has four years or more, so that a slowly varying error is not taken for a "
            "change of rate.",
            len(models.series) >= ENOUGH_MONTHS,
            f"It has {len(models.series)} months with data.",
        ),
    ]


def conclude(prepared: Prepared, models: Models) -> MethodResult:
    """The result: one rate, and that of each side of a bend if there is one."""
    bend, decay = models.bend, models.decay
    rates = [widen(models.line.as_rate("whole record"), prepared)]
    findings: tuple[Finding, ...] = ()
    summary = f"The record shows no clear change of rate: a straight line gives {rates[0]}."
    if models.nonlinear:
        rates += [widen(bend.before, prepared), widen(bend.after, prepared)]
        summary = (
            f"The degradation rate is not constant. It is {rates[1]} until about "
            f"{bend.time:%B %Y}, and {rates[2]} after that."
        )
        findings = (Finding("nonlinear", summary),)
        summary += f" Over the whole record, the rate is {rates[0]}."
    shown = bend.trend if models.nonlinear else models.line.fitted
    return MethodResult(
        summary=summary,
        rates=tuple(rates),
        values={
            "nonlinear": models.nonlinear,
            "odds": bend.odds,
            "change_point": bend.time.date() if models.nonlinear else None,
            "decay": {
                "lambda": decay.power,
                **{name: getattr(decay, name) for name in ("b0", "b1", "b2", "a1", "a2", "phi")},
            },
            "p_values": dict(
                zip(
                    ("lambda_1", "lambda_half", "one_seasonal_term"),
                    (test.p_value for test in models.tests),
                    strict=True,
                )
            ),
        },
        findings=findings,
        trend=Trend.of(QUANTITY, "Monthly performance and its trend.", models.series, shown),
    )


def main_rate(data: Dataset, rows: pd.DataFrame) -> Rate:
    """The rate [%/yr] of a straight line through the months of these rows, for ``cross_check``."""
    series = performance(data, data.system.options.nonlinear.metric, "monthly", rows)
    return fit_line(series.values, seasonal=True).as_rate("whole record")


def run(data: Dataset) -> MethodResult:
    result = conclude(prepare_sensor(data), fit_models(monthly_series(data)))
    return cross_check(result, data, main_rate)


METHOD = Method(
    "Non-linear change",
    55,
    SENSOR,
    run,
    prepare_sensor,
    settings=("options.nonlinear.metric", "options.nonlinear.early_months"),
)
