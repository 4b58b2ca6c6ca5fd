"""Simulations of the two Florida systems of davis, from its table I and section 2."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pvdeg_lib.readers.dataset import Dataset
from pvdeg_lib.simulate.iv import irradiance_mismatch
from pvdeg_lib.simulate.record import GAMMA_PDC, dataset, record
from pvdeg_lib.simulate.weather import weather
from pvdeg_lib.timeline import YEAR_DAYS, years_since

PDC0 = 1980.0
"""A sub-array's nameplate power [W] (table III)."""
SCATTER = 0.02
"""The relative scatter of each row's current. Like all errors here, it is our choice."""
STATION_SCATTER = 0.05
"""The relative scatter of the station's daily insolation about the site's."""
SOILING_PERSISTENCE = 0.97
"""The correlation of one day's soiling with the next, in ``irradiance_mismatch``."""
MINUTES = 15
CLOUDINESS = 0.4
"""Our assumption for Florida's skies, from 0 to 1. The paper prints no weather."""
MEAN_TEMPERATURE = 21
"""Our assumption for its mean air temperature [°C]."""


@dataclass(frozen=True)
class Errors:
    """Slow errors between array and pyranometer, as ``irradiance_mismatch`` takes them."""

    swing: float = 0.01
    soiling: float = 0.005


def seasonal_tilt(amplitude: float, years: float) -> float:
    """The largest slope [%/yr] of a line through whole years of a yearly sine: 600 A / (pi N^2).

    The ``amplitude`` A is a share of the level, and N is the number of ``years``.
    """
    return 600 * amplitude / (np.pi * years**2)


def slope_error(scatter: float, years: float, persistence: float = 0.0) -> float:
    """The standard error [%/yr] of a line through n daily values over N years.

    It is 100 s sqrt(12 / (n N^2)) sqrt((1 + r) / (1 - r)), for noise that is forgotten well within
    the record.

    The ``scatter`` s is the days' standard deviation as a share of the level, and the
    ``persistence`` r is the correlation of one day with the next.
    """
    inflation = (1 + persistence) / (1 - persistence)
    return float(100 * scatter * np.sqrt(12 * inflation / (YEAR_DAYS * years**3)))


def site_weather(site: dict, seed: int) -> pd.DataFrame:
    """15-minute weather for a ``site`` with latitude, longitude, tilt, start and years."""
    place = (site["latitude"], site["longitude"], site["tilt"], str(site["start"]))
    return weather(
        site["years"],
        *place,
        MINUTES,
        cloudiness=CLOUDINESS,
        mean_temperature=MEAN_TEMPERATURE,
        seed=seed,
    )


def sub_array(
    sky: pd.DataFrame, rate: float, seed: int, drift: float = 0.0, errors: Errors | None = None
) -> pd.DataFrame:
    """The record of a sub-array changing by ``rate``, whose pyranometer gains ``drift`` [%/yr]."""
    errors, years = errors or Errors(), years_since(sky.index)
    logged = record(sky, rate, PDC0, SCATTER, seed)
    mismatch = irradiance_mismatch(
        np.random.default_rng([seed, 1]), years, errors.swing, errors.soiling
    )
    for name in ("pac", "pdc", "i_mp"):
        logged[name] *= mismatch
    logged["poa_global"] *= 1 + drift / 100 * years
    return logged


def twin(sky: pd.DataFrame, logged: pd.DataFrame, seed: int) -> Dataset:
    """The record with a nearby station, whose horizontal insolation has ``STATION_SCATTER``."""
    day = np.asarray((sky.index - sky.index[0]).days)
    elsewhere = np.random.default_rng([seed, 2]).normal(1, STATION_SCATTER, day[-1] + 1)[day]
    return dataset(
        {
            "timeseries": logged,
            "reference_irradiance": sky[["hours"]].assign(ghi=sky["ghi"] * elsewhere),
        },
        array={"pdc0": PDC0, "gamma_pdc": GAMMA_PDC},
    )
