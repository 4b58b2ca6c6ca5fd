"""The unit of a column: by its header, unless its values rule that out; else by the values."""

from dataclasses import dataclass

import pandas as pd

from pvdeg_lib.readers.draft.survey import Survey
from pvdeg_lib.readers.header import Column
from pvdeg_lib.readers.scale import BRIGHTEST_DAY, HOTTEST, KELVIN, KILOWATTS, yearly_peaks
from pvdeg_lib.robust import PEAK
from pvdeg_lib.system.units import UNITS
from pvdeg_lib.timeline import DAILY_HOURS
from pvdeg_lib.wording import number

LARGEST_PLANT = 3e9
"""[W] No plant is larger, so a header that implies more has the wrong unit."""
SMALLEST_SYSTEM = 150
"""[W] Power without a unit that peaks below this is in kW."""
FULL_SUN_HOURS = 6
"""A bright day's energy over its peak power."""
MOST_KWH = 15
"""No day's insolation is higher [kWh/m2]."""
NEARLY = 10
"""A temperature that comes this near to the hottest in every year is in °F too."""
_SAYS_SO = "the header says so"


@dataclass(frozen=True)
class Guess:
    """A value for the system file, and why."""

    value: str | tuple[str, ...]
    why: str


def _of_output(kind: str, stated: str | None, peak: float, hours: float) -> Guess:
    default, size = next(iter(UNITS[kind])), f"values reach {number(peak)}"
    sunny_hours = min(hours, FULL_SUN_HOURS * max(hours / 24, 1))
    watts = peak / sunny_hours if kind == "energy" else peak
    if not stated:
        unit = f"k{default}" if 0 < watts < SMALLEST_SYSTEM else default
        return Guess(unit, f"{size}; the rate does not depend on it")
    if UNITS[kind][stated].convert(watts) > LARGEST_PLANT:
        return Guess(default, f"the header says {stated}, but {size}, more than any plant gives")
    return Guess(stated, _SAYS_SO)


def _of_light(stated: str | None, peak: float, hours: float) -> Guess:
    size = f"values reach {number(peak)}"
    kilowatts = KILOWATTS[0] < peak < KILOWATTS[1]
    if stated and not (stated == "W/m2" and kilowatts):
        return Guess(stated, _SAYS_SO)
    if hours >= DAILY_HOURS and (0 < peak < MOST_KWH or peak > BRIGHTEST_DAY):
        return Guess("Wh/m2" if peak > BRIGHTEST_DAY else "kWh/m2", f"daily {size}")
    return Guess("kW/m2" if kilowatts else "W/m2", size)


def _of_temperature(stated: str | None, peak: float, values: pd.Series, hottest: float) -> Guess:
    size = f"values reach {number(peak)}"
    if stated and not (stated == "degC" and min(yearly_peaks(values), default=0) > hottest):
        return Guess(stated, _SAYS_SO)
    if values.median() > KELVIN[0]:
        return Guess("K", size)
    peaks = yearly_peaks(values[values < KELVIN[0]])
    if len(peaks) and peaks.min() > hottest - NEARLY:
        return Guess("degF", size)
    if peaks.max(initial=0) > hottest:
        return Guess("degC", f"{size} in some years only, which the report looks into")
    return Guess("degC", size)


def guess_unit(seen: Survey, column: Column, ours: str, kind: str) -> Guess | None:
    """The unit of a column that is ``ours``; None for a ``kind`` that has no units."""
    if not UNITS[kind]:
        return None
    stated, values, hours = column.unit(kind), seen.series(column), seen.hours or 1
    if ours == "energy_counter":
        values = values.diff().dropna()
    peak = float(values.abs().quantile(PEAK)) if len(values) else 0.0
    if kind in ("power", "energy"):
        return _of_output(kind, stated, peak, hours)
    if kind == "irradiance":
        return _of_light(stated, peak, hours)
    if kind == "temperature":
        return _of_temperature(stated, peak, values, HOTTEST[ours])
    if stated:
        return Guess(stated, _SAYS_SO)
    return Guess(next(iter(UNITS[kind])), f"values reach {number(peak)}")
