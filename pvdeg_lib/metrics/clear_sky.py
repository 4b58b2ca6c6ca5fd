"""What a clear day gives at each time of year, learnt from the record itself."""

import numpy as np
import pandas as pd

from pvdeg_lib.metrics.totals import Days, by_day
from pvdeg_lib.readers.dataset import Dataset, once
from pvdeg_lib.timeline import YEAR_DAYS

CLEAR = 0.9
"""The quantile of days, or of one hour of the day, that stands for a clear sky."""
BRIGHT = 0.6
"""A day is bright if its cloudiness index is above this quantile for the time of year."""
_KNOTS = np.arange(24) * YEAR_DAYS / 24


def seasonal_quantile(table: pd.DataFrame, quantile: float = CLEAR) -> pd.DataFrame:
    """For each day and column, a quantile of all years' values within 15 days of that date.

    The result is the same in every year, so dividing by it adds no trend.
    """
    season = np.asarray((table.index - table.index[0]).days) % YEAR_DAYS
    knot, row = np.nonzero(
        np.abs((season - _KNOTS[:, None] + YEAR_DAYS / 2) % YEAR_DAYS - YEAR_DAYS / 2) <= 15
    )
    at_knots = table.iloc[row].groupby(knot).quantile(quantile)
    columns = {
        name: np.interp(season, _KNOTS[known.index], known, period=YEAR_DAYS)
        if len(known)
        else np.nan
        for name, known in ((name, column.dropna()) for name, column in at_knots.items())
    }
    return pd.DataFrame(columns, table.index)


def clear_day(daily: pd.Series) -> pd.Series:
    """The upper envelope of daily totals, the same in every year.

    A second pass, over the shares of the first, undoes its overshoot where the seasons turn fast.
    """
    table = daily.where(daily > 0).to_frame()
    rough = seasonal_quantile(table)
    return (rough * seasonal_quantile(table / rough)).iloc[:, 0]


@once
def reference_days(data: Dataset) -> Days | None:
    """The system's irradiance record, if any; of several, the first that is not far shorter."""
    found = [
        by_day(frame[column], frame["hours"])
        for block in ("reference_irradiance", "timeseries")
        for column in ("poa_global", "ghi")
        if data.has(block, column) and (frame := data.tables[block].frame)[column].max() > 0
    ]
    lit = [int((days.totals() > 0).sum()) for days in found]
    return next((days for days, n in zip(found, lit, strict=True) if n > 0.7 * max(lit)), None)


def cloudiness_index(reference: Days) -> pd.Series:
    """Each day's insolation over that of a clear day at the same time of year (pulver)."""
    insolation = reference.totals()
    return insolation.where(insolation > 0) / clear_day(insolation)


def by_month(daily: pd.Series) -> pd.Series:
    """Each day replaced by its month's mean, in months that are nearly complete."""
    months = daily.groupby(daily.index.to_period("M"))
    return months.transform("mean").where(months.transform("count") >= 25)


def weather_corrected(daily: pd.Series, reference: Days, coarse: bool) -> pd.Series:
    """Daily energy over the cloudiness index, on bright days.

    Under cloud a distant or horizontal sensor says little about a tilted array. Where either
    record is coarser than daily, the ratio is that of whole months instead.
    """
    if coarse or reference.coarse:
        insolation = reference.totals()
        usual = clear_day(insolation).reindex(daily.index)
        insolation = insolation.reindex(daily.index).where(daily > 0)
        return by_month(daily.where(insolation > 0)) / by_month(insolation) * by_month(usual)
    index = cloudiness_index(reference).reindex(daily.index)
    # Judged against its own year, or a trend in the reference would change which days are chosen.
    rank = index / index.rolling(365, center=True, min_periods=1).quantile(CLEAR)
    least = seasonal_quantile(rank.to_frame(), BRIGHT).iloc[:, 0].clip(upper=0.95)
    return daily.where(daily > 0) / index.where(rank >= least)
