"""Cell temperature from whatever the record has."""

from typing import Any

import numpy as np
import pandas as pd

from pvdeg_lib.robust import running_median, runs
from pvdeg_lib.timeline import COARSE_HOURS, clock_hours, day_numbers

G_STC, T_STC = 1000.0, 25.0
"""Standard test conditions: irradiance [W/m2] and cell temperature [°C]."""
CELL_ABOVE_BACK = 2.5
"""How much warmer a cell is than the back of its module at 1000 W/m2 [°C] (davis, eq. 4)."""
OPEN_RACK = (-3.56, -0.075, 3)
"""Sandia's thermal coefficients for a glass and polymer module on an open rack."""
SUN_HOURS = 8.0
"""A day's insolation over this many hours is about the irradiance at which most of it fell."""
DEAD_HOURS, DEAD_ROWS = 48, 6
"""A thermometer that stands still for this long, and so many rows, measures nothing."""
LIT, WARM = 200, 12
"""A row is lit above this irradiance [W/m2], and sunny if the module should warm by this [°C]."""
LOOSE, USUAL_RISE, LOOSE_DAYS, MIN_DAYS = 0.5, 0.75, 31, 90
"""A sensor is loose if it warms by under this share of that quantile over so many days. It takes
``MIN_DAYS`` sunny days to tell."""
MIN_ROWS = 100
"""The model is matched to the module's sensor if so many lit rows have both temperatures."""
ENOUGH, NEARLY_ALL = 0.6, 0.98
"""Temperature is used if the first share of the lit rows have one, and its modelling is told of
unless the second share of those are measured."""


def sunlight(frame: pd.DataFrame) -> np.ndarray:
    """In-plane irradiance [W/m2]; for a row that spans the night too, that of its sunny hours."""
    hours = frame["hours"].to_numpy()
    stretch = np.where(hours > COARSE_HOURS, np.clip(hours / SUN_HOURS, 1, 24 / SUN_HOURS), 1)
    return frame["poa_global"].to_numpy() * stretch


def cell_from_module(temp_module: Any, poa_global: Any) -> Any:
    """Cell temperature [°C]: Tc = Tm + dT G / G_STC (King et al. 2004, eq. 12; davis, eq. 4).

    Parameters
    ----------
    temp_module
        The temperature of the module's back [°C].
    poa_global
        In-plane irradiance [W/m2].
    """
    from pvlib.temperature import sapm_cell_from_module

    return sapm_cell_from_module(temp_module, poa_global, CELL_ABOVE_BACK, G_STC)


def _live(frame: pd.DataFrame, name: str) -> np.ndarray:
    """A temperature column, blank where it is absent or stands still for days."""
    if name not in frame:
        return np.full(len(frame), np.nan)
    values, time = frame[name].to_numpy(copy=True), clock_hours(frame.index)
    still = runs(np.diff(values) == 0)
    lasting = (time[still[:, 1]] - time[still[:, 0]] >= DEAD_HOURS) & (
        np.diff(still)[:, 0] >= DEAD_ROWS
    )
    for start, stop in still[lasting]:
        values[start : stop + 1] = np.nan
    return values


def _loose(frame: pd.DataFrame, rise: np.ndarray, modelled_rise: np.ndarray) -> np.ndarray:
    """Rows in weeks when the module's sensor warms far less than it usually does in the sun."""
    days, sunny = day_numbers(frame.index), (modelled_rise > WARM) & np.isfinite(rise)
    daily = pd.Series(rise[sunny] / modelled_rise[sunny]).groupby(days[sunny]).median()
    if len(daily) < MIN_DAYS:
        return np.zeros(len(frame), dtype=bool)
    level = running_median(daily.to_numpy(), LOOSE_DAYS)
    return np.interp(days, daily.index, level) < LOOSE * np.quantile(level, USUAL_RISE)


def cell_temperature(frame: pd.DataFrame) -> tuple[np.ndarray | None, str]:
    """Cell temperature [°C], or None, and a sentence on what was modelled, if anything.

    It comes from the back of the module, and elsewhere from the air by the Sandia model for an
    open rack (King et al. 2004), matched to the module's sensor where both are known.
    """
    from pvlib.temperature import sapm_cell

    light = sunlight(frame)
    air, cell = _live(frame, "temp_air"), _live(frame, "temp_module")
    cell = cell_from_module(cell, light)
    wind = np.ones(len(frame))
    if "wind_speed" in frame and frame["wind_speed"].notna().any():
        wind = frame["wind_speed"].fillna(frame["wind_speed"].median()).to_numpy()
    rise = sapm_cell(light, 0.0, wind, *OPEN_RACK)
    lit = (light > LIT) & (frame["power"].to_numpy() > 0)
    cell[_loose(frame, cell - air, rise)] = np.nan
    both = lit & np.isfinite(cell + air)
    if both.sum() >= MIN_ROWS:
        design = np.column_stack([np.ones(len(frame)), rise])
        rise = design @ np.linalg.lstsq(design[both], (cell - air)[both])[0]
    filled = np.where(np.isnan(cell), air + rise, cell)
    known = np.isfinite(filled[lit]).sum()
    measured = np.isfinite(cell[lit]).sum()
    if known <= ENOUGH * lit.sum():
        lack = "too few temperatures" if known else "no temperature"
        return None, f"The record has {lack}, so warm and cool years add to the scatter."
    if not measured:
        return filled, "Cell temperature is modelled from that of the air, as for an open rack."
    if measured < NEARLY_ALL * known:
        return filled, (
            f"For {100 * (1 - measured / known):.0f} % of the sunny rows the module’s temperature "
            "is missing or its sensor seems loose, and it is modelled from that of the air."
        )
    return filled, ""
