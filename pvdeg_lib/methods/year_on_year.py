"""The year-on-year rate: the field's standard, computed as RdTools does."""

import numpy as np
import pandas as pd

from pvdeg_lib.methods._method import FILTERS, SENSOR, Assumptions, Method
from pvdeg_lib.metrics.temperature import G_STC
from pvdeg_lib.metrics.totals import daily_sums
from pvdeg_lib.readers.dataset import Dataset
from pvdeg_lib.results import MethodResult, Trend
from pvdeg_lib.timeline import dated
from pvdeg_lib.trend.prepared import Prepared, prepare_sensor
from pvdeg_lib.trend.series import beside_uncorrected, uncorrected_rows, widen
from pvdeg_lib.trend.year_on_year import YearOnYear, fit_pairs
from pvdeg_lib.wording import count, interval_text

BASIS = "It is the median change in performance between days one year apart"
ENOUGH_MONTHS = 9
"""Pairs in this many calendar months leave out one season at most."""
MAX_CHANGE = 1.0
"""How far a third of the record may lie from the rate [%/yr]: as much as a typical rate itself."""


def daily_performance(prepared: Prepared, corrected: bool = True) -> pd.Series:
    """Each day's mean of power over expected power [-], weighted by insolation.

    Over the day's good rows, that is sum(P dt / (P_STC temp_factor)) / sum(G dt / G_STC).
    ``corrected=False`` undoes the corrections for drift, steps and soiling.
    """
    undone = None if corrected else uncorrected_rows(prepared)
    rows = prepared.good if undone is None else undone
    suns = rows["power"] / prepared.pdc0 / rows["temp_factor"]
    terms = pd.DataFrame({"delivered": suns, "received": rows["poa_global"] / G_STC})
    sums = daily_sums(terms, rows["hours"])
    return dated(sums["delivered"] / sums["received"]).tz_localize(rows.index.tz)


def fit_uncorrected(prepared: Prepared) -> YearOnYear | None:
    """The rate without the corrections for drift, steps and soiling, if any were made."""
    if uncorrected_rows(prepared) is None:
        return None
    return fit_pairs(daily_performance(prepared, corrected=False))


def assumptions(fit: YearOnYear) -> Assumptions:
    """Each assumption, whether the data meets it, and the evidence."""
    # Each third's median of changes shows whether the one median stands for them all.
    thirds = [float(np.median(part)) for part in np.array_split(fit.slopes.to_numpy(), 3)]
    months = fit.slopes.index.month.nunique()
    return [
        (
            "Pairs of days cover the seasons.",
            months >= ENOUGH_MONTHS,
            f"The {count(len(fit.slopes), 'pair')} fall in {count(months, 'calendar month')}.",
        ),
        (
            "The rate is constant, to within 1 %/yr.",
            all(abs(third - fit.rate) < MAX_CHANGE for third in thirds),
            "The medians of the early, middle and late pairs range from "
            f"{interval_text((min(thirds), max(thirds)))} %/yr.",
        ),
    ]


def conclude(prepared: Prepared, fit: YearOnYear, uncorrected: YearOnYear | None) -> MethodResult:
    """The result: the rate, and after it the uncorrected one."""
    rates = [widen(fit.as_rate("daily"), prepared)]
    if uncorrected:
        rates.append(uncorrected.as_rate("daily, without corrections"))
    monthly = fit.daily.resample("MS").median().dropna()
    result = MethodResult(
        summary=f"From one year to the next, performance changes by {rates[0]}.",
        rates=tuple(rates),
        values={"basis": BASIS, "pairs": len(fit.slopes), "bootstrap_interval": fit.bootstrap},
        trend=Trend.of(
            "Relative performance",
            "Monthly medians of daily performance, and a line at the year-on-year rate.",
            monthly,
            fit.line.resample("MS").median()[monthly.index],
        ),
    )
    return beside_uncorrected(result, prepared, rates[1] if uncorrected else None)


def run(data: Dataset) -> MethodResult:
    prepared = prepare_sensor(data)
    return conclude(prepared, fit_pairs(daily_performance(prepared)), fit_uncorrected(prepared))


METHOD = Method("Year on year", 25, SENSOR, run, prepare_sensor, compare=True, settings=FILTERS)
