"""Simulated weather: a clear sky dimmed by clouds that last for days."""

from datetime import timedelta, timezone

import numpy as np
import pandas as pd
import pvlib
from scipy import signal, special

from pvdeg_lib.timeline import YEAR, YEAR_DAYS


def persistent_noise(rng: np.random.Generator, n: int, correlation: float) -> np.ndarray:
    """``n`` standard normal values, each correlated with the one before."""
    shocks = rng.standard_normal(n)
    shocks[1:] *= np.sqrt(1 - correlation**2)
    return signal.lfilter([1], [1, -correlation], shocks)


def weather(
    years: float = 5,
    latitude: float = 35.0,
    longitude: float = -105.0,
    surface_tilt: float = 30.0,
    start: str = "2015-01-01",
    minutes: int = 60,
    cloudiness: float = 0.3,
    mean_temperature: float = 15.0,
    seed: int = 0,
) -> pd.DataFrame:
    """Weather on a plane that faces the equator, indexed like a series ``Table``.

    ``cloudiness`` is roughly the share of days that are not clear. The columns are ``ghi``,
    ``dni``, ``dhi``, ``poa_global`` [W/m2], ``aoi`` [°], ``temp_air``, ``temp_module`` [°C],
    ``wind_speed`` [m/s] and ``hours``.
    """
    rng = np.random.default_rng(seed)
    step = pd.Timedelta(minutes=minutes)
    first = pd.Timestamp(start, tz=timezone(timedelta(hours=round(longitude / 15))))
    index = pd.date_range(first + step / 2, first + years * YEAR, freq=step, name="time")
    day = np.asarray((index - first).days)
    n, days = len(index), day[-1] + 1

    sun = pvlib.solarposition.ephemeris(index, latitude, longitude)
    zenith = sun["apparent_zenith"].to_numpy()
    azimuth = sun["azimuth"].to_numpy()
    clear = pvlib.clearsky.haurwitz(sun["apparent_zenith"])["ghi"].to_numpy()
    cover = persistent_noise(rng, days, 0.4)[day]
    cover += 0.5 * persistent_noise(rng, n, 0.6 ** (minutes / 60))
    ghi = clear * (1 - 0.8 * special.expit(3 * (cover + special.ndtri(cloudiness)) - 1.5))
    parts = pvlib.irradiance.erbs(ghi, zenith, np.asarray(index.day_of_year))
    plane = (surface_tilt, 180 if latitude >= 0 else 0, zenith, azimuth)
    on_plane = pvlib.irradiance.get_total_irradiance(*plane, parts["dni"], ghi, parts["dhi"])
    poa = on_plane["poa_global"]

    winter = np.cos(2 * np.pi * (np.asarray(index.day_of_year) - 15) / YEAR_DAYS)
    season = -winter * np.sign(latitude)
    hour = np.asarray(index.hour + index.minute / 60)
    air = mean_temperature + 10 * season + 5 * np.cos(2 * np.pi * (hour - 15) / 24)
    air += 3 * persistent_noise(rng, days, 0.7)[day]
    wind = 2 * np.exp(0.45 * persistent_noise(rng, n, 0.8 ** (minutes / 60)))
    return pd.DataFrame(
        {
            "ghi": ghi,
            "dni": parts["dni"],
            "dhi": parts["dhi"],
            "poa_global": poa,
            "aoi": pvlib.irradiance.aoi(*plane),
            "temp_air": air,
            "temp_module": pvlib.temperature.sapm_module(poa, air, wind, -3.56, -0.075),
            "wind_speed": wind,
            "hours": minutes / 60,
        },
        index,
    )
