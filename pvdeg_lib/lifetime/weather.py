"""A site's weather for the lifetime methods: hourly temperatures, monthly means, typical days."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pvdeg_lib.errors import InputError, Skip
from pvdeg_lib.lifetime.warranty import MONTH_DAYS, repaired_record, whole_days
from pvdeg_lib.metrics.temperature import OPEN_RACK, cell_from_module
from pvdeg_lib.metrics.totals import daily_sums
from pvdeg_lib.readers.dataset import Dataset, Table
from pvdeg_lib.timeline import dated

USUAL_WIND = 1.0
"""The wind [m/s] where none is logged, as in PVUSA's test conditions."""
MAX_WIND = 60
"""More wind [m/s] is a sensor's fault."""
MAX_IRRADIANCE = 1500
"""More irradiance [W/m²] is a sensor's fault."""
CELL_LIMITS = (-60, 100)
"""A day whose cell temperature leaves these [°C] has a faulty sensor, or a missing-value code."""
MODELLED_LIMITS = (-90, 110)
"""The same limits [°C] for cell temperature modelled from a weather file."""
AIR_LIMITS = (-90, 65)
"""The same limits [°C] for air temperature."""
MIN_HOURS = 6
"""Fewer hours do not show a day's range."""
MANY_DAYS = 0.05
"""The share of a year's days that ``HOTTEST_DAWN`` takes for many."""
HOTTEST_DAWN = 42.0
"""A year in which many days never cool to this [°C] is in °F, or from a faulty sensor."""
MIN_DAYS = 5
"""Whole days that each calendar month needs."""

CELL_HOURS = 2
"""The length [h] of an environmental cell: Kuitche's name for a time slot of a typical day."""
DAYTIME = range(7, 17, CELL_HOURS)
"""The hours at which the cells of a typical day start."""
MONTHS = range(1, 13)
SOURCES = {
    "insolation": ("ghi", "poa_global"),
    "humidity": ("relative_humidity",),
    "wind": ("wind_speed",),
}
"""The columns that each term can come from, the preferred one first."""


@dataclass(frozen=True)
class Temperatures:
    """Hourly means [°C], and where they come from."""

    hourly: pd.Series
    origin: str
    measured: bool = False

    @property
    def days(self) -> pd.DataFrame:
        """Each day's ``min``, ``max`` and ``count`` of hours."""
        return self.hourly.groupby(self.hourly.index.normalize()).agg(["min", "max", "count"])

    def weights(self, times: pd.DatetimeIndex) -> np.ndarray:
        """Weights that make a sum over the record that of an average year."""
        recorded = np.bincount(self.hourly.index.normalize().unique().month)[1:]
        return (MONTH_DAYS / recorded)[times.month - 1]


def _whole_hours(values: pd.Series, limits: tuple[float, float]) -> pd.Series:
    """Hourly means on whole days, without days on which the sensor was stuck or out of range."""
    values = values.dropna()
    hourly = values.groupby(values.index.floor("h")).mean()
    day = hourly.index.normalize()
    days = hourly.groupby(day).agg(["min", "max", "count"])
    sound = (days["min"] > limits[0]) & (days["max"] < limits[1]) & (days["max"] > days["min"])
    never_cool = (days["min"] > HOTTEST_DAWN) & (days["count"] >= MIN_HOURS)
    sound &= never_cool.groupby(days.index.year).transform("mean") < MANY_DAYS
    days = days[sound & (days["count"] >= MIN_HOURS)]
    days = days[whole_days(days["count"])]
    if (np.bincount(days.index.month, minlength=13)[1:] < MIN_DAYS).any():
        raise Skip("valid hourly temperatures do not cover every month of the year")
    return hourly[day.isin(days.index)]


def _modelled(frame: pd.DataFrame, irradiance: pd.Series) -> pd.Series:
    from pvlib.temperature import sapm_cell

    wind = frame.get("wind_speed", pd.Series(np.nan, frame.index))
    wind = wind.where(wind.between(0, MAX_WIND))
    wind = wind.fillna(wind.median()).fillna(USUAL_WIND)
    return sapm_cell(irradiance.clip(lower=0), frame["temp_air"], wind, *OPEN_RACK)


def from_record(data: Dataset) -> Temperatures:
    """Cell temperature from the module's own, or else from the air's and the irradiance."""
    frame = repaired_record(data)
    sensor = next((name for name in ("poa_global", "ghi") if data.has("timeseries", name)), None)
    can_model = sensor and data.has("timeseries", "temp_air")
    if data.has("timeseries", "temp_module"):
        sun = frame[sensor].clip(0, MAX_IRRADIANCE).fillna(0) if sensor else 0
        try:
            hourly = _whole_hours(cell_from_module(frame["temp_module"], sun), CELL_LIMITS)
            return Temperatures(hourly, "measured module temperature", measured=True)
        except Skip:
            if not can_model:
                raise
    hourly = _whole_hours(_modelled(frame, frame[sensor]), CELL_LIMITS)
    return Temperatures(hourly, "measured air temperature and irradiance")


def record_has_cells(data: Dataset) -> bool:
    """Whether ``from_record`` has the columns that it needs."""
    choices = (["temp_module"], ["temp_air", "poa_global"], ["temp_air", "ghi"])
    return any(data.has("timeseries", *columns) for columns in choices)


def from_weather(
    weather: Table, tilt: float | None = None, azimuth: float | None = None
) -> Temperatures:
    """Cell temperature on an open rack, by default at latitude tilt and facing the equator.

    ``tilt`` and ``azimuth`` are in degrees, the azimuth clockwise from north.
    """
    from pvlib import irradiance, solarposition

    frame, latitude = weather.frame, weather.facts["latitude"]
    sun = solarposition.ephemeris(frame.index, latitude, weather.facts["longitude"])
    zenith = sun["apparent_zenith"]
    both = "dni" in frame and "dhi" in frame
    parts = frame if both else irradiance.erbs(frame["ghi"], zenith, frame.index)
    plane = irradiance.get_total_irradiance(
        abs(latitude) if tilt is None else tilt,
        (180 if latitude >= 0 else 0) if azimuth is None else azimuth,
        zenith,
        sun["azimuth"],
        parts["dni"],
        frame["ghi"],
        parts["dhi"],
    )
    hourly = _whole_hours(
        _modelled(frame, plane["poa_global"].fillna(frame["ghi"])), MODELLED_LIMITS
    )
    return Temperatures(hourly, f"the {weather.facts['format']} weather file")


def air_temperatures(data: Dataset) -> Temperatures:
    """Air temperature from the weather file, or else from the system's record."""
    weather = data.tables.get("weather")
    hourly = _whole_hours(
        (weather.frame if weather else repaired_record(data))["temp_air"], AIR_LIMITS
    )
    return Temperatures(hourly, "the weather file" if weather else "the record")


@dataclass(frozen=True)
class Weather:
    """The mean daily ``maximum`` of the air [°C] by month, and the same in each cell of the day.

    ``cells`` has a row for each typical day, which stands for ``shares`` of the year. ``terms`` has
    a column of monthly means for each further variable.
    """

    maximum: pd.Series
    cells: np.ndarray
    shares: np.ndarray
    origin: str
    terms: pd.DataFrame

    @property
    def typical_terms(self) -> np.ndarray:
        """The terms on each typical day: its month's, or for a single day the mean of all."""
        by_month = len(self.cells) == len(MONTHS)
        return self.terms.to_numpy() if by_month else self.terms.mean().to_numpy()[None]


def _monthly(data: Dataset, term: str) -> dict[int, float]:
    """Insolation [kWh/m² a day], humidity [%] or wind [m/s] by month, where it was recorded."""
    for block in ("weather", "timeseries"):
        for column in (name for name in SOURCES[term] if data.has(block, name)):
            frame = data.tables[block].frame if block == "weather" else repaired_record(data)
            rows = frame[[column, "hours"]].dropna()
            terms = pd.DataFrame({"sum": rows[column].clip(lower=0), "hours": 1.0})
            days = dated(daily_sums(terms, rows["hours"]))
            daily = days["sum"] / (1000 if term == "insolation" else days["hours"])
            return daily.groupby(daily.index.month).mean().to_dict()
    return {}


def _terms(data: Dataset, needed: set[int]) -> pd.DataFrame:
    options = data.system.options.environmental_lifetime
    terms = pd.DataFrame(index=MONTHS)
    for term in options.terms:
        values = _monthly(data, term) | (getattr(options, f"monthly_{term}") or {})
        if lacking := sorted(needed - set(values)):
            raise InputError(
                f"{data.system.file} (options.environmental_lifetime.monthly_{term}): the data has "
                f"no {term} for month {lacking[0]}. State it here, or take {term} out of 'terms'."
            )
        terms[term] = pd.Series(values)
    return terms


def site_weather(data: Dataset, months: set[int]) -> Weather:
    """The stated weather, and for what is not stated, the site's own.

    ``months`` are those with tests, from 1. Raises InputError if one of them lacks a variable.
    """
    options = data.system.options.environmental_lifetime
    maximum, origin = options.monthly_maximum or {}, "the system file"
    if not (maximum and options.typical_day):
        air = air_temperatures(data)
        daily, origin = air.days["max"], air.origin
        maximum = daily.groupby(daily.index.month).mean().to_dict() | maximum
    if lacking := sorted(months - set(maximum)):
        raise InputError(
            f"{data.system.file} (options.environmental_lifetime.monthly_maximum): there are "
            f"tests in month {lacking[0]}. Add its temperature."
        )
    if options.typical_day:
        cells = np.array([options.typical_day])
        return Weather(pd.Series(maximum), cells, np.ones(1), origin, _terms(data, months))
    day = air.hourly.between_time(f"{DAYTIME.start}:00", f"{DAYTIME.stop}:00", inclusive="left")
    cell = (day.index.hour - DAYTIME.start) // CELL_HOURS
    peaks = day.groupby([day.index.normalize(), cell]).max().unstack()
    typical = peaks.groupby(peaks.index.month).mean().reindex(MONTHS)
    typical = typical.ffill(axis="columns").bfill(axis="columns")
    if typical.isna().any(axis=None):
        raise Skip("the daytime air temperatures do not cover every month")
    shares = MONTH_DAYS / MONTH_DAYS.sum()
    terms = _terms(data, set(MONTHS))
    return Weather(pd.Series(maximum), typical.to_numpy(), shares, origin, terms)
