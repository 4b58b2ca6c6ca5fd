"""The rate of a performance index that someone else has worked out."""

import numpy as np
import pandas as pd

from pvdeg_lib.errors import Skip
from pvdeg_lib.methods._method import Method, Need, block, columns
from pvdeg_lib.metrics.totals import leave_out
from pvdeg_lib.plant.record import has_light
from pvdeg_lib.readers.dataset import Dataset
from pvdeg_lib.results import MethodResult, Trend
from pvdeg_lib.timeline import by_number, dated, day_numbers, monthly, spans_two_years
from pvdeg_lib.trend import findings, reading
from pvdeg_lib.trend.model.fit import fit_model
from pvdeg_lib.trend.model.ratio import Ratio
from pvdeg_lib.trend.model.result import Fit

WORKING = (0.2, 2.0)
"""Outside these multiples of its median, an index shows night, an outage or a dead sensor."""


def daily_index(data: Dataset) -> pd.Series:
    """Each day's median of the column ``performance_index``, in its own unit, by day number."""
    index = data.tables["timeseries"].frame["performance_index"]
    index = index[(index / index[index > 0].median()).between(*WORKING)]
    days = leave_out(
        dated(index.groupby(day_numbers(index.index)).median()), data.system.exclude
    ).dropna()
    if not spans_two_years(days.index):
        raise Skip("a rate needs two years of data", code="short_record")
    return by_number(days)


def fit_index(data: Dataset, daily: pd.Series) -> Fit:
    """The headline's model, with the index as the ratio of the array to an untested sensor."""
    known = reading.what_is_known(data.system, daily.index[0])
    return fit_model([Ratio("array", "sensor", np.log(daily))], known)


def conclude(data: Dataset, fit: Fit) -> MethodResult:
    """The result in numbers and words."""
    rate = fit.rate.as_rate("index")
    shifts = reading.shifts_and_periods(fit, data.system.events)[0]
    return MethodResult(
        summary=f"The performance index changes by {rate}.",
        rates=(rate,),
        values={
            "basis": f"It is the trend of the given performance index over {fit.years:.1f} years. "
            "The sensor behind that index could not be tested.",
            "years": fit.years,
        },
        findings=tuple(findings.model_findings(fit, shifts, data.system.corrections)),
        trend=Trend.of(
            "Performance (% of initial)",
            "The monthly index without seasonal variation, soiling and steps, and its trend.",
            monthly(100 * fit.adjusted),
            monthly(100 * fit.trend),
        ),
    )


def run(data: Dataset) -> MethodResult:
    return conclude(data, fit_index(data, daily_index(data)))


METHOD = Method(
    "Rate of a performance index",
    5,
    (
        block("timeseries"),
        columns("performance_index", what="a ready performance_index"),
        Need("a record without irradiance", lambda data: not has_light(data)),
    ),
    run,
    compare=True,
    supplies_headline=True,
    since="1.1.0",
)
