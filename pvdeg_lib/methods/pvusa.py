"""The rate of the power rating at PVUSA test conditions (nrel_talk)."""

from contextlib import suppress

import pandas as pd

from pvdeg_lib.errors import Skip
from pvdeg_lib.methods._method import SENSOR, Assumptions, Method
from pvdeg_lib.metrics.pvusa import CONDITIONS, FAR, Ratings, rate_periods
from pvdeg_lib.readers.dataset import Dataset
from pvdeg_lib.results import MethodResult, Rate, Trend
from pvdeg_lib.timeline import require_two_years, whole_years
from pvdeg_lib.trend.line import LineFit, fit_line
from pvdeg_lib.trend.prepared import Prepared, prepare_sensor
from pvdeg_lib.trend.series import cross_check, performance, widen
from pvdeg_lib.wording import listing, number

QUANTITY = "PVUSA rating (kW)"
MAX_RMS_ERROR = 3
"""A larger RMS error [%] than instruments explain points to shade, snow or a missing term."""
_WORDS = {
    "poa_global": "W/m²",
    "temp_air": "°C air temperature",
    "temp_cell": "°C cell temperature",
    "wind_speed": "m/s wind",
}


def regress(data: Dataset) -> dict[str, Ratings]:
    """The ratings of each month, and of each week if weeks have enough readings, by period."""
    rows = prepare_sensor(data).good
    threshold = data.system.options.pvusa.min_irradiance
    require_two_years(rows.index)
    ratings = {"monthly": rate_periods(rows, "monthly", threshold)}
    with suppress(Skip):
        ratings["weekly"] = rate_periods(rows, "weekly", threshold)
    return ratings


def conditions(ratings: Ratings) -> str:
    """The test conditions that the record can be rated at, in words."""
    return listing([f"{CONDITIONS[term]:g} {_WORDS[term]}" for term in ratings.terms])


def diagnostics(ratings: dict[str, Ratings]) -> pd.DataFrame:
    """How well the regressions fit: medians over the periods."""
    rows = {
        period: {
            "Periods": len(found.table),
            "Readings in each": round(found.table["points"].median()),
            "R²": found.table["r_squared"].median(),
            "RMS error (%)": 100 * found.table["scatter"].median(),
            "Far from test conditions": int((found.table["distance"] > FAR).sum()),
        }
        for period, found in ratings.items()
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("Regression")


def fit_lines(ratings: dict[str, Ratings], main: LineFit | None = None) -> dict[str, LineFit]:
    """Lines through the ratings [kW] by label, the main one first.

    ``ratings`` has "monthly" and perhaps "weekly". ``main`` is the monthly line, if already fitted.
    """
    monthly = ratings["monthly"].table
    lines = {"monthly": main or fit_line(monthly["rating"] / 1000, seasonal=True)}
    if "weekly" in ratings:
        with suppress(Skip):
            lines["weekly"] = fit_line(ratings["weekly"].table["rating"] / 1000, seasonal=True)
    with suppress(Skip):
        lines["monthly, as published"] = fit_line(whole_years(monthly)["unaided"] / 1000)
    return lines


def assumptions(monthly: Ratings) -> Assumptions:
    """Each assumption, whether the data meets it, and the evidence."""
    table, terms = monthly.table, monthly.terms
    far = int((table["distance"] > FAR).sum())
    error = 100 * table["scatter"].median()
    temperature = next((term for term in terms if term.startswith("temp")), None)
    return [
        (
            "The model fits each month to within 3 %.",
            error < MAX_RMS_ERROR,
            f"The median RMS error is {error:.1f} % of the mean power.",
        ),
        (
            "Most months have weather near the test conditions.",
            far < len(table) / 2,
            f"In {far} of {len(table)} months, the test conditions are more than {FAR:g} standard "
            "deviations from the month’s weather.",
        ),
        (
            "Temperature is measured.",
            temperature is not None,
            f"Power changes by {number(100 * monthly.slopes[temperature], '+.2f')} % for each "
            f"{_WORDS[temperature].replace('°C', '°C of')}."
            if temperature
            else "Without it, warm and cool years change the rating.",
        ),
        (
            "Wind is measured, or cell temperature is used instead.",
            "wind_speed" in terms or "temp_cell" in terms,
            f"The rating refers to {conditions(monthly)}.",
        ),
    ]


def conclude(prepared: Prepared, monthly: Ratings, lines: dict[str, LineFit]) -> MethodResult:
    """The result, with a rate for each line through the ratings [kW], "monthly" first."""
    main = lines["monthly"]
    rates = tuple(widen(line.as_rate(label), prepared) for label, line in lines.items())
    return MethodResult(
        summary=f"The PVUSA rating starts at {number(main.intercept, '.3g')} kW and changes by "
        f"{rates[0]}.",
        rates=rates,
        values={
            "initial_rating": 1000 * main.intercept,
            "conditions": {term: CONDITIONS[term] for term in monthly.terms},
            "months": len(monthly.table),
            "r_squared": monthly.table["r_squared"].median(),
        },
        trend=Trend.of(QUANTITY, "Monthly ratings and their line.", main.observed, main.fitted),
    )


def main_rate(data: Dataset, rows: pd.DataFrame) -> Rate:
    """The rate [%/yr] of the monthly ratings of these rows, for ``cross_check``."""
    ratings = performance(data, "pvusa", "monthly", rows).values
    return fit_line(ratings, seasonal=True).as_rate("monthly")


def run(data: Dataset) -> MethodResult:
    ratings = regress(data)
    result = conclude(prepare_sensor(data), ratings["monthly"], fit_lines(ratings))
    return cross_check(result, data, main_rate)


METHOD = Method(
    "PVUSA rating",
    35,
    SENSOR,
    run,
    prepare_sensor,
    compare=True,
    settings=("options.pvusa.min_irradiance",),
)
