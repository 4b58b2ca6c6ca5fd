"""A record as the daily ratios that the model is fitted to.

None needs the site or the array's direction, so they serve trackers too: how output or a sensor
relates to the sky at each time of year is estimated from the record, and only its change counts.
"""

import numpy as np
import pandas as pd

from pvdeg_lib.errors import Skip
from pvdeg_lib.metrics.clear_sky import NEIGHBOURS, by_month, clear_day_index, clear_hour_index
from pvdeg_lib.metrics.totals import Days, weather_free
from pvdeg_lib.robust import robust_fit
from pvdeg_lib.timeline import YEAR_DAYS, by_number, harmonics, trend_columns
from pvdeg_lib.trend.model.ratio import Component, Ratio

MIN_SHARED_DAYS = 150
"""The fewest whole days that a record and its reference must have in common."""
MIN_CLEAR_DAYS = 40
"""The fewest clear days for a ratio to the clear-day envelope."""
MIN_MONTHS = 14
"""The fewest usable months for a ratio of monthly totals."""
MIN_OVERLAP = 0.65
"""The share of the record that a reference must span."""
SAME_WEATHER = 0.6
"""The least correlation of two series' cloudiness at which they see the same sky."""
_CLEAR_DAYS = 0.85
"""The quantile of daily totals that stands for a clear day."""
_FULL_MONTH = 0.5
"""A month counts if it has this share of the usual number of days."""


def against_sensor(daily: pd.DataFrame, sensor: Component = "sensor") -> Ratio:
    """ln(output / temperature-weighted insolation), at the season's usual weather, by day number.

    ``daily`` is from ``daily_ratings``. ``sensor`` names the source of the insolation. A reference
    has its largest errors under cloud, so overcast days then get less weight.
    """
    # A reference follows the site's irradiance far worse on overcast days than a sensor does.
    weights = daily["weight"] ** (1 if sensor == "sensor" else 3)
    return Ratio("array", sensor, np.log(weather_free(daily)), weights)


def monthly_logs(daily: pd.Series) -> pd.Series:
    """The logarithm of each month's mean of a series by date, by the number of its middle day."""
    known = by_number(daily[daily > 0])
    months = known.index.to_numpy().astype("datetime64[D]").astype("datetime64[M]")
    table = known.to_frame("value").assign(day=known.index).groupby(months)
    means = table.mean()[table.size() >= _FULL_MONTH * table.size().median()]
    if len(means) < MIN_MONTHS:
        raise Skip(f"fewer than {MIN_MONTHS} months have enough usable days")
    return np.log(means["value"]).set_axis(means["day"].round().astype(int).to_numpy())


def _bright_days(ours: pd.Series, theirs: pd.Series) -> pd.Series:
    """The logarithm of the ratio of two daily totals on the brighter half of the days.

    It depends on the season and on how clear the day is, the more so if one of the two is
    horizontal. A regression takes both out. Clearness is the mean of what the two see, each against
    its own upper envelope, so that choosing by it favours neither.
    """
    days = ours.index.intersection(theirs.index).to_numpy()
    if len(days) < MIN_SHARED_DAYS:
        raise Skip("it shares too few whole days with the record")
    logs, season = np.log([ours[days], theirs[days]]), trend_columns(days)
    seen = np.array([one - season @ robust_fit(season, one, _CLEAR_DAYS) for one in logs])
    if not pd.DataFrame(seen.T).corr("spearman").iloc[0, 1] > SAME_WEATHER:
        raise Skip("its weather differs from that of the record")
    # Judged against the weeks around, so that steps and soiling do not choose the days.
    tops = (
        pd.DataFrame(seen.T).rolling(NEIGHBOURS, center=True, min_periods=1).quantile(_CLEAR_DAYS)
    )
    clearness = seen.mean(axis=0) - (tops[0] - tops[1]).to_numpy() / 2
    bright, clearness = clearness >= np.median(clearness), clearness[:, None]
    cloud = np.hstack([clearness, clearness**2, clearness * harmonics(days / YEAR_DAYS, 2)])
    design = np.hstack([season, cloud])[bright]
    ratio = (logs[0] - logs[1])[bright]
    return pd.Series(ratio - design[:, 2:] @ robust_fit(design, ratio)[2:], days[bright])


def against_reference(party: Component, totals: pd.Series, coarse: bool, reference: Days) -> Ratio:
    """ln(daily totals / a reference's insolation); by month if either is coarser than daily.

    ``totals`` is the energy [Wh] or insolation [Wh/m2] of the component ``party`` by date, NaN on
    incomplete days. ``coarse`` says that they are equal shares of weeks or months. ``reference`` is
    irradiance [W/m2] from a satellite or a station.

    Raises
    ------
    Skip
        If the reference is unusable. The reason calls it "it".
    """
    ours, theirs = totals.where(totals > 0), reference.totals().reindex(totals.index)
    if coarse or reference.coarse:
        # Each reading of a meter is compared with the insolation of its own period.
        theirs = theirs.groupby((ours.diff().abs() > 1e-9 * ours).cumsum()).transform("mean")
        both = ours.notna() & (theirs > 0)
        logs = monthly_logs(by_month(ours.where(both)) / by_month(theirs.where(both)))
    else:
        logs = _bright_days(by_number(ours.dropna()), by_number(theirs[theirs > 0]))
    if np.ptp(logs.index) < MIN_OVERLAP * np.ptp(by_number(ours.dropna()).index):
        raise Skip("it covers too little of the record")
    return Ratio(party, "reference", logs)


def against_sky(
    party: Component, totals: pd.Series, coarse: bool, hourly: pd.DataFrame | None
) -> Ratio:
    """ln(clear days / the record's own clear-day envelope), by day number.

    ``party``, ``totals`` and ``coarse`` are as for ``against_reference``. Coarse totals give the
    logarithms of monthly means, with no correction for weather. ``hourly`` is each day's mean in
    each hour, NaN where it is not to be used, or None if the record has no hours.
    """
    if coarse:
        return Ratio(party, "weather", monthly_logs(totals))
    index = clear_day_index(totals) if hourly is None else clear_hour_index(hourly)
    if len(index) < MIN_CLEAR_DAYS:
        raise Skip("too few days are clear")
    index = by_number(index)
    return Ratio(party, "sky", index["level"], index["weight"])
