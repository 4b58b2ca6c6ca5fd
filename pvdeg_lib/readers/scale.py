"""Slips of scale: a column whose values cannot be in the unit that it was given.

A unit that changes within a record is left to ``prepare``, so a slip must show in every year.
"""

import numpy as np
import pandas as pd

from pvdeg_lib.errors import InputError
from pvdeg_lib.readers.sums import only_rises
from pvdeg_lib.system import System
from pvdeg_lib.wording import number

HOTTEST = {"temp_air": 60, "temp_module": 100}
"""[°C] A column that passes this every year is in °F."""


def yearly_peaks(values: pd.Series) -> np.ndarray:
    """The 99th percentile in each year of a series; none if it has hardly any values."""
    values = values.dropna()
    values = values.iloc[:: max(len(values) // 200_000, 1) | 1]
    if len(values) < 10:
        return np.array([])
    dated = isinstance(values.index, pd.DatetimeIndex)
    years = max((values.index[-1] - values.index[0]).days // 365, 1) if dated else 1
    return np.array(
        [
            np.quantile(part, 0.99)
            for part in np.array_split(values.to_numpy(), min(years, len(values)))
        ]
    )


def _counts(power: pd.Series) -> bool:
    """Whether power rises for weeks on end, as no array's does."""
    dated = isinstance(power.index, pd.DatetimeIndex) and len(power) > 30
    return dated and (power.index[-1] - power.index[0]).days > 45 and only_rises(power, 30)


def check_scale(frame: pd.DataFrame, system: System, name: str) -> None:
    """Raise InputError, naming the key to set, for a column of the block ``name`` that is off."""
    block = getattr(system, name)
    for ours in frame:
        if ours not in ("pac", "pdc", "poa_global", "ghi", *HOTTEST):
            continue
        if ours in ("pac", "pdc") and _counts(frame[ours]):
            given = next((c for c in (ours, "energy") if c in block.columns), ours)
            raise InputError(
                f"{system.file} ({name}.columns.{given}): the values of column "
                f"'{block.columns.get(given, given)}' only rise, so it is a counter. Name it as "
                "energy_counter, with its unit in Wh or kWh."
            )
        peaks = yearly_peaks(frame[ours][frame[ours] < 400] if ours in HOTTEST else frame[ours])
        if not len(peaks) or peaks.max() <= 0:
            continue
        key, peak, pdc0 = ours, peaks.max(), system.array.pdc0
        problem = unit = ""
        if ours in HOTTEST and peaks.min() > HOTTEST[ours]:
            problem, unit = (
                f"reaches {number(peak)} °C",
                "K" if frame[ours].median() > 200 else "degF",
            )
        elif ours in ("poa_global", "ghi") and 0.1 < peak < 2:
            problem, unit = f"peaks at {number(peak)} W/m2", "kW/m2"
        elif (
            ours in ("poa_global", "ghi")
            and "hours" in frame
            and frame["hours"].min() >= 23
            and peaks.min() > 700
        ):
            problem, unit = f"averages up to {number(peak)} W/m2 over a day", "Wh/m2"
        elif (
            ours in ("pac", "pdc")
            and pdc0
            and (peak < 0.003 * pdc0 or peaks[peaks > 0].min() > 5 * pdc0)
        ):
            if ours == "pac" and "pac" not in block.columns:
                key = next((c for c in ("energy", "energy_counter") if c in block.columns), ours)
            unit = ("kW" if peak < pdc0 else "W") + "h" * (key != ours)
            problem = (
                f"gives a peak of {number(peak)} W, but array.pdc0 is {number(pdc0)} W. "
                "Check that pdc0 is in W, not kW"
            )
        if problem:
            given = block.units.get(key, "W" + "h" * (key != ours))
            advice = f" If the column is in {unit}, write units: {{{key}: {unit}}}." * (
                unit != given
            )
            raise InputError(
                f"{system.file} ({name}.units.{key}): column '{block.columns.get(key, key)}' "
                f"{problem}.{advice}"
            )
