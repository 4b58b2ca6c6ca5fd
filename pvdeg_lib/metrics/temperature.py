"""Cell temperature from whatever the record has."""

from typing import Any

import numpy as np
import pandas as pd

from pvdeg_lib.robust import runs
from pvdeg_lib.timeline import COARSE_HOURS, YEAR_DAYS, clock_hours, day_numbers

G_STC = 1000.0  # W/m2 at standard test conditions
T_STC = 25.0  # °C of the cells at standard test conditions
CELL_ABOVE_BACK = 2.5
"""How much warmer a cell is than the back of its module at 1000 W/m2 [°C] (davis, eq. 4)."""
OPEN_RACK = (-3.56, -0.075, 3)
"""Sandia's thermal coefficients for a glass and polymer module on an open rack."""
SUN_HOURS = 8.0
"""A day's insolation over this many hours is about the irradiance at which most of it fell."""
DEAD_HOURS = 48  # a thermometer that is constant for this long measures nothing
DEAD_ROWS = 6  # the fewest rows that show it
LIT = 200
"""A row is lit above this irradiance [W/m2]."""
LOOSE = 0.25  # share of its warming that a loose thermometer loses; wind changes it by less
MONTHS = 5  # in the median that is tested
THAWED = 5
"""No snow lies on a day with a higher mean [°C]."""
MIN_WARMING = 10
"""A module warms by more than this at 1000 W/m2 [°C]."""
MIN_ROWS = 100
"""The model is matched to the module's sensor if so many lit rows have both temperatures."""
ENOUGH = 0.6  # share of the lit rows that need a temperature for it to be used
NEARLY_ALL = 0.98  # share that must be measured, or else the report says that it is modelled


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


def loose_thermometer(frame: pd.DataFrame) -> tuple[int, float] | None:
    """The day number from which the module's thermometer warms ever less in the sun, and the share
    of its warming that it loses; None if it is sound, or cannot be tested.

    The warming is the slope of its rise over the air against irradiance within each month, so that
    an offset of either thermometer does not count. Each month is set against its season's best.
    """
    rise = _live(frame, "temp_module") - _live(frame, "temp_air")
    days, suns = day_numbers(frame.index), frame["poa_global"].to_numpy() / G_STC
    # Under snow a module stays cold, and a day without output may have no true readings at all.
    daily = frame[["power"]].assign(air=_live(frame, "temp_air")).groupby(days).transform("mean")
    rows = np.isfinite(rise + suns) & ((daily["power"] > 0) & (daily["air"] > THAWED)).to_numpy()
    if frame["hours"].median() > COARSE_HOURS or not rows.any():
        return None
    table = pd.DataFrame({"x": suns[rows], "y": rise[rows]})
    month = (days[rows] * 12 / YEAR_DAYS).astype(int)
    table -= table.groupby(days[rows]).transform("mean")
    sums = table.mul(table["x"], axis=0).groupby(month).sum()
    warming = (sums["y"] / sums["x"])[sums["x"] > 0.2 * sums["x"].median()]
    if len(warming) < 18:
        return None
    first = warming.groupby(warming.index % 12).transform(lambda own: own.head(2).max())
    share = (warming / first).rolling(MONTHS, center=True).median().dropna()
    low = share < 1 - LOOSE
    if low.sum() < MONTHS or first.median() < MIN_WARMING:
        return None
    sound = share.index[(share.index < low.idxmax()) & (share > 1 - LOOSE / 4)]
    return int((sound.max() if len(sound) else share.index[0]) * YEAR_DAYS / 12), float(
        1 - share.min()
    )


def cell_temperature(
    frame: pd.DataFrame, loose_from: int | None = None
) -> tuple[np.ndarray | None, str]:
    """Cell temperature [°C], or None, and a sentence on what was modelled, if anything.

    It comes from the back of the module, and elsewhere from the air by the Sandia model for an
    open rack (King et al. 2004), matched to the module's sensor where both are known. A
    thermometer that is loose from a day number on is used only to match the model before that.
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
    if loose_from is not None:
        cell[day_numbers(frame.index) >= loose_from] = np.nan
    both = lit & np.isfinite(cell + air)
    if both.sum() >= MIN_ROWS:
        design = np.column_stack([np.ones(len(frame)), rise])
        rise = design @ np.linalg.lstsq(design[both], (cell - air)[both])[0]
    if loose_from is not None:
        cell[np.isfinite(air)] = np.nan
    filled = np.where(np.isnan(cell), air + rise, cell)
    known = np.isfinite(filled[lit]).sum()
    measured = np.isfinite(cell[lit]).sum()
    if known <= ENOUGH * lit.sum():
        lack = "too few temperatures" if known else "no temperature"
        return None, f"The record has {lack}, so warm and cool years add to the noise."
    if not measured:
        return filled, "Cell temperature is modelled from that of the air, as for an open rack."
    if measured < NEARLY_ALL * known:
        return filled, (
            f"For {100 * (1 - measured / known):.0f} % of the sunny rows the module’s temperature "
            "is missing, and it is modelled from that of the air."
        )
    return filled, ""
