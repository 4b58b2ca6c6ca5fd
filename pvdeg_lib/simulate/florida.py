"""Simulated twins of the two Florida systems of davis, from its table I and section 2."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pvdeg_lib.readers.dataset import Dataset
from pvdeg_lib.simulate.iv import unseen_light
from pvdeg_lib.simulate.record import GAMMA_PDC, dataset, record
from pvdeg_lib.simulate.weather import weather
from pvdeg_lib.timeline import years_since

PDC0 = 1980.0
SCATTER = 0.02


@dataclass(frozen=True)
class Errors:
    """Slow errors between array and pyranometer, as ``unseen_light`` takes them."""

    swing: float = 0.01
    dirt: float = 0.005


def site_weather(site: dict, seed: int) -> pd.DataFrame:
    """15-minute weather for a ``site`` with latitude, longitude, tilt, start and years."""
    place = (site["latitude"], site["longitude"], site["tilt"], str(site["start"]))
    return weather(site["years"], *place, 15, cloudiness=0.4, mean_temperature=21, seed=seed)


def sub_array(
    sky: pd.DataFrame, rate: float, seed: int, drift: float = 0.0, errors: Errors | None = None
) -> pd.DataFrame:
    """The record of a sub-array changing by ``rate``, whose pyranometer gains ``drift`` [%/yr]."""
    errors, years = errors or Errors(), years_since(sky.index)
    logged = record(sky, rate, PDC0, SCATTER, seed)
    unseen = unseen_light(np.random.default_rng([seed, 1]), years, errors.swing, errors.dirt)
    for name in ("pac", "pdc", "i_mp"):
        logged[name] *= unseen
    logged["poa_global"] *= 1 + drift / 100 * years
    return logged


def twin(sky: pd.DataFrame, logged: pd.DataFrame, seed: int) -> Dataset:
    """The record with a nearby station, whose horizontal insolation is off by 5 % a day."""
    day = np.asarray((sky.index - sky.index[0]).days)
    elsewhere = np.random.default_rng([seed, 2]).normal(1, 0.05, day[-1] + 1)[day]
    return dataset(
        {
            "timeseries": logged,
            "reference_irradiance": sky[["hours"]].assign(ghi=sky["ghi"] * elsewhere),
        },
        array={"pdc0": PDC0, "gamma_pdc": GAMMA_PDC},
    )
