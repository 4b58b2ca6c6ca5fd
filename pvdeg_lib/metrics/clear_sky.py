"""The sun and clear skies as a record shows them, without a site or a time zone."""

import numpy as np
import pandas as pd

from pvdeg_lib.metrics.totals import Days, by_day
from pvdeg_lib.readers.dataset import Dataset, once
from pvdeg_lib.timeline import YEAR_DAYS, by_date, clock_hours, mean_hour, season_apart, wrapped

CLEAR = 0.9
"""The quantile of days, or of one hour of the day, that stands for a clear sky."""
DIRECT_FROM = 0.45  # clearness below which there is no direct irradiance
DIRECT_TO = 0.92  # clearness from which it is a clear sky's
OVERCAST, BROKEN, SUNNY = range(3)
"""The classes of sky."""
CELLS = 3 * 24 * 12  # classes of sky, hours and months
_SEASONS = 24


def clear_sky(values: pd.Series) -> np.ndarray:
    """What irradiance or power reaches under a clear sky at each row's time of day and year."""
    time = clock_hours(values.index)
    slot = np.rint(time % 24 * 4).astype(int) % 96
    season = by_date(lambda days: days % YEAR_DAYS * _SEASONS / YEAR_DAYS, values.index)
    cell = season.astype(int) * 96 + slot
    table = pd.Series(values.to_numpy()).groupby(cell).quantile(CLEAR)
    table = table.reindex(range(_SEASONS * 96)).to_numpy()
    # A line between the two nearest seasons follows the days as they lengthen.
    earlier, share = np.divmod(season - 0.5, 1)
    one, other = (table[(earlier.astype(int) + n) % _SEASONS * 96 + slot] for n in (0, 1))
    between = (1 - share) * one + share * other
    return np.where(np.isnan(between), table[cell], between)


def directness(values: pd.Series, clear: np.ndarray) -> np.ndarray:
    """Each row's direct irradiance as a share of a clear sky's, from 0 to 1."""
    with np.errstate(divide="ignore", invalid="ignore"):
        clearness = np.nan_to_num(values.to_numpy() / clear, posinf=0, neginf=0)
    return np.clip((clearness - DIRECT_FROM) / (DIRECT_TO - DIRECT_FROM), 0, 1)


def sky_classes(direct: np.ndarray) -> np.ndarray:
    """``OVERCAST``, ``BROKEN`` or ``SUNNY`` for each value of ``directness``."""
    return np.digitize(direct, [0.15, 0.8])


def sky_cells(values: pd.Series, places: np.ndarray) -> np.ndarray:
    """Each row's place of the sun and class of sky, as one number below ``CELLS``."""
    return 3 * places + sky_classes(directness(values, clear_sky(values)))


def hours_from_noon(values: pd.Series) -> np.ndarray:
    """Each row's time after the record's own noon [h], from -12 to 12."""
    time = clock_hours(values.index)
    lit = values.to_numpy() > 0
    return wrapped(time - mean_hour(time[lit], values.to_numpy()[lit]))


def turning_terms(irradiance: pd.Series, clear: np.ndarray) -> np.ndarray:
    """The relative change of each row's irradiance if its plane turns by one radian.

    There is a column for a turn to the west and one for a change of tilt. With s the sun's
    direction and B the direct normal irradiance, a turn by the small vector d adds B (d · s) to G.
    The plane's normal is fitted to the ``clear`` sky's irradiance, and both turns are at right
    angles to it. The declination is Cooper's (1969).
    """
    declination = np.radians(23.45) * by_date(
        lambda days: np.sin(2 * np.pi * (days + 285) / YEAR_DAYS), irradiance.index
    )
    angle = np.radians(15) * hours_from_noon(irradiance)
    sun = np.column_stack(
        [
            np.cos(declination) * np.sin(angle),
            np.cos(declination) * np.cos(angle),
            np.sin(declination),
        ]
    )
    high = clear > 0.3 * np.nanmax(clear)
    normal = np.linalg.lstsq(sun[high], clear[high])[0]
    strength = np.linalg.norm(normal)
    turns = np.linalg.qr(np.column_stack([normal, [1, 0, 0], [0, 0, 1]]))[0][:, 1:]
    beam = 0.87 * strength * directness(irradiance, clear)  # the rest of a clear sky is diffuse
    return (beam / np.fmax(irradiance.to_numpy(), 0.1 * strength))[:, None] * (sun @ turns)


BRIGHT = 0.6
"""A day is bright if its cloudiness index is above this quantile for the time of year."""
HIGH_SUN = 0.45
"""An hour is used if under a clear sky it gives this share of the day's best usable hour."""
NEAR_TOP = 0.1
"""A clear day's level is within this of the best days around it, as a logarithm."""
SMOOTH = 0.05
"""A clear day's hours differ from the envelope's shape by less than this, as a logarithm."""
NEIGHBOURS = 45
"""How many days on either side a day is compared with."""
TOP_DAYS = 0.85
"""Where there are only daily totals, a day above this quantile of its neighbours is clear. At a
cloudy site a lower quantile would include overcast days."""
TOP_NEIGHBOURS = 75
"""The number of days on either side from which ``TOP_DAYS`` is taken."""
_KNOTS = np.arange(24) * YEAR_DAYS / 24
"""The times of year at which the envelope is computed [days]. It is interpolated between them."""
SEASON_DAYS = 15
"""The envelope on a date comes from the days within this many of it, in every year."""
DAYLIGHT = 0.2
"""An hour of the day is daylight if it ever reaches this share of the peak."""
MOST_HOURS = 0.7
"""A day needs values in this share of its season's usable hours."""
SMOOTHEST = 0.35
"""Where few days are within ``SMOOTH``, this share of the bright ones count as clear."""
NOT_FAR_SHORTER = 0.7
"""A record of irradiance is not used if it has under this share of the longest one's days."""
FULL_MONTH = 25
"""A month with values on this many days is nearly complete."""
ALWAYS_BRIGHT = 0.95
"""A day with this share of its year's clear days is bright, however sunny its season."""
_DARKEST = 1e-3
"""The lowest share of the envelope that an hour is given, which keeps its logarithm finite."""


def seasonal_quantile(table: pd.DataFrame, quantile: float = CLEAR) -> pd.DataFrame:
    """For each day and column, a quantile of all years' values near that date, in their unit.

    The result is the same in every year, so dividing by it adds no trend.
    """
    season = np.asarray((table.index - table.index[0]).days) % YEAR_DAYS
    knot, row = np.nonzero(season_apart(season - _KNOTS[:, None]) <= SEASON_DAYS)
    at_knots = table.iloc[row].groupby(knot).quantile(quantile)
    columns = dict.fromkeys(table, np.nan)
    for name, column in at_knots.items():
        if len(known := column.dropna()):
            columns[name] = np.interp(season, _KNOTS[known.index], known, period=YEAR_DAYS)
    return pd.DataFrame(columns, table.index)


def clear_day(daily: pd.Series) -> pd.Series:
    """The upper envelope of daily totals, in their unit and the same in every year.

    A second pass, over the shares of the first, undoes its overshoot where the seasons turn fast.
    """
    table = daily.where(daily > 0).to_frame()
    rough = seasonal_quantile(table)
    return (rough * seasonal_quantile(table / rough)).iloc[:, 0]


def _nearby(level: pd.Series, quantile: float, days: int = NEIGHBOURS) -> pd.Series:
    """A quantile of the days before or of those after, whichever is lower: it follows a step."""
    sides = [
        s.rolling(days, min_periods=days // 3).quantile(quantile) for s in (level, level[::-1])
    ]
    return pd.concat(sides, axis=1).min(axis=1).reindex(level.index)


def _evened(index: pd.DataFrame) -> pd.DataFrame:
    """Without the envelope's own error, which is the same in every year.

    Where the years differ in level, the envelope follows whichever are there at that time of year.
    """
    if len(index) < NEIGHBOURS or (index.index[-1] - index.index[0]).days < 2 * YEAR_DAYS:
        return index
    apart = index["level"] - index["level"].rolling("365D", center=True).median()
    return index.assign(level=index["level"] - seasonal_quantile(apart.to_frame(), 0.5)["level"])


def hours_against_clear(hourly: pd.DataFrame) -> pd.DataFrame:
    """Each day against the clear-sky envelope, from power or irradiance by date and hour.

    Returns the median ``level`` of its hours and their range ``rough`` about it, as logarithms,
    and whether the day is ``bright``: near the top of the days around.
    """
    lit = hourly.loc[:, hourly.max() > DAYLIGHT * hourly.max().max()]
    clear = seasonal_quantile(lit)
    if lit.isna().any(axis=None):  # an hour may be left out for a season of every year
        known = lit.notna().astype(float).where(lit.notna().any(axis=1), axis=0)
        clear = clear.where(seasonal_quantile(known, 0.5) > 0.5)
    # Under a low limit few hours are left, and the best three of them are needed.
    best = (clear.rank(axis=1, ascending=False) <= 3) & clear.gt(clear.max(axis=1) / 3, axis=0)
    clear = clear.where(clear.gt(HIGH_SUN * clear.max(axis=1), axis=0) | best)
    logs = np.log((lit / clear).clip(lower=_DARKEST))
    logs = logs[logs.count(axis=1) >= np.maximum(MOST_HOURS * clear.count(axis=1), 2)]
    # The envelope overshoots in the hours that lengthen fastest, alike in every year.
    level = logs.median(axis=1)
    bright = level > _nearby(level, CLEAR) - NEAR_TOP
    shape = logs.sub(level, axis=0)
    if bright.any():
        shape -= seasonal_quantile(shape.where(bright, axis=0), 0.5).fillna(0)
    rough = shape.max(axis=1) - shape.min(axis=1)
    return pd.DataFrame({"level": level, "rough": rough, "bright": bright})


def clear_hour_index(hourly: pd.DataFrame) -> pd.DataFrame:
    """The bright days that have the envelope's shape, by date.

    Returns their ``level``, the logarithm of output over the envelope, and a ``weight`` up to 1.
    """
    days = hours_against_clear(hourly)
    level, rough, bright = days["level"], days["rough"], days["bright"]
    limit = max(SMOOTH, rough[bright].quantile(SMOOTHEST))
    table = pd.DataFrame({"level": level, "weight": 1 / (1 + 3 * (rough / limit) ** 2)})
    return _evened(table[bright & (rough <= limit)])


def clear_day_index(daily: pd.Series) -> pd.DataFrame:
    """``clear_hour_index`` for ``daily`` totals by date, whose clear days are simply their best."""
    level = np.log(daily.where(daily > 0) / clear_day(daily)).dropna()
    clear = level >= _nearby(level, TOP_DAYS, TOP_NEIGHBOURS)
    return _evened(pd.DataFrame({"level": level, "weight": 1.0})[clear])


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
    return next(
        (days for days, n in zip(found, lit, strict=True) if n > NOT_FAR_SHORTER * max(lit)), None
    )


def cloudiness_index(reference: Days) -> pd.Series:
    """Each day's insolation over that of a clear day at the same time of year (pulver)."""
    insolation = reference.totals()
    return insolation.where(insolation > 0) / clear_day(insolation)


def by_month(daily: pd.Series) -> pd.Series:
    """Each day replaced by its month's mean, in months that are nearly complete."""
    months = daily.groupby(daily.index.to_period("M"))
    return months.transform("mean").where(months.transform("count") >= FULL_MONTH)


def weather_corrected(daily: pd.Series, reference: Days, coarse: bool) -> pd.Series:
    """Daily energy over the cloudiness index, in the unit of ``daily``; NaN except on bright days.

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
    least = seasonal_quantile(rank.to_frame(), BRIGHT).iloc[:, 0].clip(upper=ALWAYS_BRIGHT)
    return daily.where(daily > 0) / index.where(rank >= least)
