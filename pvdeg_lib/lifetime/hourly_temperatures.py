"""Hourly temperatures on whole days, from a system's record or its weather file."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pvdeg_lib.errors import Skip
from pvdeg_lib.lifetime.annual_energy import MONTH_DAYS, mended_record, whole_days
from pvdeg_lib.metrics.temperature import OPEN_RACK, cell_from_module
from pvdeg_lib.readers.dataset import Dataset, Table

USUAL_WIND = 1.0
"""The wind [m/s] where none is logged, as in PVUSA's test conditions."""
MAX_WIND, MAX_LIGHT = 60, 1500
"""More wind [m/s] or irradiance [W/m²] is a sensor's fault."""
CELL_LIMITS, MODELLED_LIMITS, AIR_LIMITS = (-60, 100), (-90, 110), (-90, 65)
"""A day outside these [°C] has a faulty sensor, or a code for a missing value."""
MIN_HOURS = 6
"""Fewer hours do not show a day's range."""
MANY_DAYS = 0.05
"""The share of a year's days that ``HOTTEST_DAWN`` takes for many."""
HOTTEST_DAWN = 42.0
"""A year in which many days never cool to this [°C] is in °F, or from a faulty sensor."""
MIN_DAYS = 5
"""Whole days that each calendar month needs."""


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
        raise Skip("believable hourly temperatures do not cover every month of the year")
    return hourly[day.isin(days.index)]


def _modelled(frame: pd.DataFrame, irradiance: pd.Series) -> pd.Series:
    from pvlib.temperature import sapm_cell

    wind = frame.get("wind_speed", pd.Series(np.nan, frame.index))
    wind = wind.where(wind.between(0, MAX_WIND))
    wind = wind.fillna(wind.median()).fillna(USUAL_WIND)
    return sapm_cell(irradiance.clip(lower=0), frame["temp_air"], wind, *OPEN_RACK)


def from_record(data: Dataset) -> Temperatures:
    """Cell temperature from the module's own, or else from the air's and the irradiance."""
    frame = mended_record(data)
    light = next((name for name in ("poa_global", "ghi") if data.has("timeseries", name)), None)
    can_model = light and data.has("timeseries", "temp_air")
    if data.has("timeseries", "temp_module"):
        sun = frame[light].clip(0, MAX_LIGHT).fillna(0) if light else 0
        try:
            hourly = _whole_hours(cell_from_module(frame["temp_module"], sun), CELL_LIMITS)
            return Temperatures(hourly, "measured module temperature", measured=True)
        except Skip:
            if not can_model:
                raise
    hourly = _whole_hours(_modelled(frame, frame[light]), CELL_LIMITS)
    return Temperatures(hourly, "measured air temperature and irradiance")


def record_has_cells(data: Dataset) -> bool:
    """Whether ``from_record`` has the columns that it needs."""
    choices = (["temp_module"], ["temp_air", "poa_global"], ["temp_air", "ghi"])
    return any(data.has("timeseries", *columns) for columns in choices)


def from_weather(
    weather: Table, tilt: float | None = None, azimuth: float | None = None
) -> Temperatures:
    """Cell temperature on an open rack, by default at latitude tilt and facing the equator.

    Parameters
    ----------
    weather
        A weather file's table.
    tilt, azimuth
        The array's orientation [°], the azimuth clockwise from north.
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


def air(data: Dataset) -> Temperatures:
    """Air temperature from the weather file, or else from the system's record."""
    weather = data.tables.get("weather")
    hourly = _whole_hours(
        (weather.frame if weather else mended_record(data))["temp_air"], AIR_LIMITS
    )
    return Temperatures(hourly, "the weather file" if weather else "the record")
