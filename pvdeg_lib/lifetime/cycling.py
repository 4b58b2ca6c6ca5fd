"""Thermal cycles, the fatigue that they cause in solder bonds, and reference climates."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import rainflow
from scipy.constants import physical_constants, zero_Celsius

from pvdeg_lib.lifetime.weather import Temperatures

ACTIVATION = 0.12 / physical_constants["Boltzmann constant in eV/K"][0]
"""0.12 eV over Boltzmann's constant [K]."""
DAMAGE_FACTOR = 0.4056
"""The factor [kPa] of Bosco, Silverman and Kurtz's model for hourly temperatures."""
RANGE_EXPONENT = 1.9
"""Their exponent of the daily temperature range."""
CROSSING_EXPONENT = 0.33
"""Their exponent of the number of crossings of ``REVERSAL``."""
REVERSAL = 54.8
"""The temperature [°C] whose crossings their model counts."""
CHAMBER = (-40.0, 85.0)
"""The limits of the thermal cycling test of IEC 61215 [°C]."""
MIN_RANGE = 5.0
"""Smaller cycles [K] are mostly noise, and are not counted."""

REFERENCE_FILE = Path(__file__).with_name("reference_climates.csv")
"""Thermal cycling at places with public data. params/scripts/reference_climates.py writes it."""


@dataclass(frozen=True)
class Cycling:
    """An average year of cell temperature.

    ``daily_range`` [K] and ``daily_maximum`` [°C] are means over days. ``crossings`` of 54.8 °C,
    rainflow ``cycles`` of 5 K or more, ``damage`` [kPa] and ``chamber_cycles`` are per year.
    """

    daily_range: float
    daily_maximum: float
    crossings: float
    cycles: float
    damage: float
    chamber_cycles: float


def solder_damage(daily_range: float, daily_maximum: float, crossings: float) -> float:
    """A year's damage [kPa] by Bosco, Silverman and Kurtz's model for hourly temperatures.

        D = 0.4056 ΔT^1.9 r^0.33 exp(-0.12 eV / (k T_max))

    Parameters
    ----------
    daily_range
        ΔT, the mean daily range of cell temperature [K].
    daily_maximum
        T_max, its mean daily maximum [°C].
    crossings
        r, how often it crosses 54.8 °C in either direction [1/yr].
    """
    arrhenius = np.exp(-ACTIVATION / (daily_maximum + zero_Celsius))
    return float(
        DAMAGE_FACTOR * daily_range**RANGE_EXPONENT * crossings**CROSSING_EXPONENT * arrhenius
    )


def rainflow_cycles(values: np.ndarray) -> pd.DataFrame:
    """Cycles by ASTM E1049: ``range``, ``mean``, ``count`` (1 or ½), ``start`` and ``end`` row."""
    columns = ["range", "mean", "count", "start", "end"]
    return pd.DataFrame(list(rainflow.extract_cycles(values.tolist())), columns=columns)


def chamber_cycles(cycles: pd.DataFrame) -> float:
    """How many test cycles do the same damage, by Miner's rule with Bosco's two exponents.

        N = Σ n (ΔT / 125 K)^1.9 exp(0.12 eV / k (1 / 358.15 K - 1 / T_peak))

    ``cycles`` has the ``count`` n, ``range`` ΔT [K] and ``mean`` [°C] of each cycle.
    """
    low, high = CHAMBER
    peak = cycles["mean"] + cycles["range"] / 2 + zero_Celsius
    heat = np.exp(ACTIVATION * (1 / (high + zero_Celsius) - 1 / peak))
    return float(
        (cycles["count"] * (cycles["range"] / (high - low)) ** RANGE_EXPONENT * heat).sum()
    )


def yearly_cycles(cells: Temperatures) -> pd.DataFrame:
    """The rainflow cycles, each with a ``count`` that is its share in an average year."""
    cycles = rainflow_cycles(cells.hourly.to_numpy())
    cycles["count"] *= cells.weights(cells.hourly.index[cycles["start"]])
    return cycles[cycles["range"] >= MIN_RANGE]


def cycling(cells: Temperatures, cycles: pd.DataFrame) -> Cycling:
    """An average year's cycling and damage, in which each calendar month counts by its length."""
    days, hourly = cells.days, cells.hourly
    weights = cells.weights(days.index)
    daily_range = float(np.average(days["max"] - days["min"], weights=weights))
    daily_maximum = float(np.average(days["max"], weights=weights))
    crossed = np.diff(hourly.to_numpy() > REVERSAL)
    crossings = float(cells.weights(hourly.index[1:][crossed]).sum())
    damage = solder_damage(daily_range, daily_maximum, crossings)
    total = float(cycles["count"].sum())
    return Cycling(daily_range, daily_maximum, crossings, total, damage, chamber_cycles(cycles))


def reference_climates() -> pd.DataFrame:
    """By ``place``: the ``zone``, the ``data`` used, and the fields of ``Cycling``."""
    return pd.read_csv(REFERENCE_FILE, index_col="place")
