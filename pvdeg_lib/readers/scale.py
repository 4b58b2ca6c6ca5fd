"""What a column's values say of it, whatever its header: a total, a counter, or another unit.

A unit that changes within a record is left to ``quality.units``, so a slip must show in every year.
"""

import re

import numpy as np
import pandas as pd

from pvdeg_lib.errors import InputError
from pvdeg_lib.robust import PEAK, thinning
from pvdeg_lib.system import System
from pvdeg_lib.system.base import TableBlock
from pvdeg_lib.system.units import BRIGHTEST_DAY, HOTTEST, KELVIN, KILOWATTS, OF_NAMEPLATE
from pvdeg_lib.timeline import DAILY_HOURS
from pvdeg_lib.wording import number

TOTAL = r"(?i)tot|sum|somm|gesamt|\ball\b|meter|plant|site"
AVERAGE = r"(?i)\b(average|avg|mean|mittel\w*|moyenne|media)\b"
EXACT = 0.003  # share by which a total may differ from the sum of the others
NEAR = 0.06  # the same if its header calls it a total
MOSTLY = 0.9  # share of the bright rows in which it must agree
BRIGHT = 0.3  # share of the peak above which a row is bright
FALLS = 0.05
"""A running total falls at most this many times for each rise."""
SURE_RISES = 30  # no array's output rises this often with so few falls
SURE_DAYS = 45  # over this many days
_SAMPLED_ROWS = 20_000


def find_total(table: pd.DataFrame) -> str | None:
    """The column that sums the others, or that is called their average and is so."""
    table = table.iloc[thinning(len(table), _SAMPLED_ROWS)].astype(float)
    whole = table.sum(axis=1)
    bright = whole > BRIGHT * whole.quantile(MOSTLY)
    table, whole = table[bright], whole[bright]
    if table.shape[1] < 3 or not len(table):
        return None
    averages = [name for name in table if re.search(AVERAGE, str(name))]
    for name in [table.sum().idxmax(), *averages * (len(averages) == 1)]:
        others = (whole - table[name]) / (table.count(axis=1) - 1 if name in averages else 1)
        limit = NEAR if re.search(f"{TOTAL}|{AVERAGE[4:]}", str(name)) else EXACT
        apart = np.abs(table[name] / others - 1).dropna()
        if len(apart) and (apart < limit).mean() > MOSTLY:
            return str(name)
    return None


def only_rises(values: pd.Series, least: int = 2) -> bool:
    """Whether values in the order of time are a running total, which hardly ever falls."""
    steps = values.dropna().abs().diff()
    return (steps > 0).sum() >= least and (steps < 0).sum() <= FALLS * (steps > 0).sum()


def surely_counts(values: pd.Series) -> bool:
    """Whether what is called output, by time, rises for weeks on end as only a counter does."""
    if not isinstance(values.index, pd.DatetimeIndex) or values.empty:
        return False
    return (values.index[-1] - values.index[0]).days > SURE_DAYS and only_rises(values, SURE_RISES)


_SAMPLE = 200_000  # values that are looked at
_MIN_VALUES = 10


def yearly_peaks(values: pd.Series) -> np.ndarray:
    """The usual peak in each year of a series; none if it has hardly any values."""
    values = values.dropna()
    values = values.iloc[thinning(len(values), _SAMPLE)]
    if len(values) < _MIN_VALUES:
        return np.array([])
    dated = isinstance(values.index, pd.DatetimeIndex)
    years = max((values.index[-1] - values.index[0]).days // 365, 1) if dated else 1
    parts = np.array_split(values.to_numpy(), min(years, len(values)))
    return np.array([np.quantile(part, PEAK) for part in parts])


def _slip(frame: pd.DataFrame, ours: str, pdc0: float | None) -> tuple[str, str] | None:
    """What is wrong with a column, worded to follow its name, and the unit that it may be in."""
    values = frame[ours]
    peaks = yearly_peaks(values[values < KELVIN[1]] if ours in HOTTEST else values)
    if (peak := peaks.max(initial=0)) <= 0:
        return None
    if ours in HOTTEST:
        unit = "K" if values.median() > KELVIN[0] else "degF"
        return (f"reaches {number(peak)} °C", unit) if peaks.min() > HOTTEST[ours] else None
    if ours in ("pac", "pdc"):
        low, high = OF_NAMEPLATE
        if not pdc0 or not (peak < low * pdc0 or peaks[peaks > 0].min() > high * pdc0):
            return None
        told = f"gives a peak of {number(peak)} W, but array.pdc0 is {number(pdc0)} W"
        return f"{told}. Check that pdc0 is in W, not kW", "kW" if peak < pdc0 else "W"
    if KILOWATTS[0] < peak < KILOWATTS[1]:
        return f"peaks at {number(peak)} W/m2", "kW/m2"
    if "hours" in frame and frame["hours"].min() >= DAILY_HOURS and peaks.min() > BRIGHTEST_DAY:
        return f"averages up to {number(peak)} W/m2 over a day", "Wh/m2"
    return None


def _given_as(ours: str, block: TableBlock) -> str:
    """The key under which the system file names a column: power may have come from energy."""
    keys = (ours, "energy", "energy_counter") if ours == "pac" else ()
    return next((key for key in keys if key in block.columns), ours)


def check_scale(frame: pd.DataFrame, system: System, name: str) -> None:
    """Raise InputError, naming the key to set, for a column of the block ``name`` that is off."""
    block = getattr(system, name)
    for ours in frame.columns.intersection(["pac", "pdc", "poa_global", "ghi", *HOTTEST]):
        key = _given_as(ours, block)
        column = f"column '{block.columns.get(key, key)}'"
        if ours in ("pac", "pdc") and surely_counts(frame[ours]):
            raise InputError(
                f"{system.file} ({name}.columns.{key}): the values of {column} only rise, so it is "
                "a counter. Name it as energy_counter, with its unit in Wh or kWh."
            )
        if slip := _slip(frame, ours, system.array.pdc0):
            hours = "" if key == ours else "h"
            problem, unit = slip[0], slip[1] + hours
            advice = ""
            if unit != block.units.get(key, f"W{hours}"):
                advice = f" If the column is in {unit}, write units: {{{key}: {unit}}}."
            raise InputError(f"{system.file} ({name}.units.{key}): {column} {problem}.{advice}")
