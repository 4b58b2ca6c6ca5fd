"""A table without impossible values, at an interval that is neither very fine nor mixed."""

import numpy as np
import pandas as pd

from pvdeg_lib.robust import thinning
from pvdeg_lib.system.units import KELVIN
from pvdeg_lib.timeline import COARSE_HOURS, clock_hours

FINEST_HOURS = 0.25
"""Finer rows are averaged to this length."""
LIMITS = {
    "poa_global": (-50.0, 1800.0),
    "ghi": (-50.0, 1800.0),
    "temp_air": (-65.0, 60.0),
    "temp_module": (-65.0, 110.0),
    "wind_speed": (0.0, 75.0),
    "poa_rear": (-50.0, 1200.0),
    "tracker_angle": (-180.0, 180.0),
    "rain": (0.0, 2000.0),
    "power_limit": (0.0, np.inf),
}
"""What a quantity can be. An electrical one is judged against its own usual peak."""
HIGH = 0.98  # quantile that stands for the peak of an electrical quantity
ABOVE_PEAK = 2.5  # times that peak is the highest possible value
BELOW_ZERO = 0.1  # times that highest value is possible below zero
ABSURD = 8  # no plant grows to this many times the usual peak of its record's twelfths
MOST_PARTS = 0.7  # quantile of those peaks that is the usual one
MIN_ROWS = 120  # the fewest for that test
OTHER_UNIT_SHARE = 0.005  # this share of values above a limit may be in another unit
OTHER_UNIT_VALUES = 30  # if they have this many different values
OTHER_UNIT_TOP = 0.95  # they then pass up to twice this quantile of them
MOSTLY_DAILY = 0.1
"""If this share of a record's time is logged by the day, all of it is averaged by day."""
COVERED = 0.9
"""An average needs values for this share of its time."""
_SAMPLE = 50_000


def _fixed_range(name: str, sample: np.ndarray, any_unit: bool) -> tuple[float, float]:
    low, high = LIMITS[name]
    above = sample[sample > high]
    many = len(above) > OTHER_UNIT_SHARE * len(sample) and len(np.unique(above)) > OTHER_UNIT_VALUES
    if not (any_unit and many):
        return low, high
    return low, KELVIN[1] if name.startswith("temp") else 2 * np.quantile(above, OTHER_UNIT_TOP)


def _own_range(sample: np.ndarray, any_unit: bool) -> tuple[float, float]:
    # An error code repeats, so each distinct value counts once towards the usual peak.
    positive = np.unique(sample[sample > 0])
    high = ABOVE_PEAK * np.quantile(positive, HIGH) if len(positive) else np.inf
    if not any_unit and len(sample) >= MIN_ROWS:  # nor does an absurd stretch set the standard
        peaks = [np.quantile(p[p > 0], HIGH) for p in np.array_split(sample, 12) if (p > 0).any()]
        high = min(high, ABSURD * np.quantile(peaks or [np.inf], MOST_PARTS, method="higher"))
    return -BELOW_ZERO * high, high


def out_of_range(name: str, values: np.ndarray, any_unit: bool = False) -> np.ndarray:
    """Which values cannot be true. With ``any_unit``, many varied ones pass as another unit."""
    sample = values[thinning(len(values), _SAMPLE)]
    low, high = (
        _fixed_range(name, sample, any_unit) if name in LIMITS else _own_range(sample, any_unit)
    )
    return (values < low) | (values > high)


def averaged(
    table: pd.DataFrame, quantity: str = "", sound: str = ""
) -> tuple[pd.DataFrame, dict[str, int], list[str]]:
    """The table at its interval, how many values of each column were impossible, and notes.

    Columns are judged by their names, unless all are of one ``quantity``. The quantity ``sound``
    has been judged already.
    """
    impossible, notes = {}, []
    hours, time = table["hours"].to_numpy(), clock_hours(table.index)
    coarse = hours > COARSE_HOURS
    daily = hours[coarse].sum() / hours.sum() > MOSTLY_DAILY and not coarse.all()
    length = 24.0 if daily else FINEST_HOURS
    fine, bins = hours < length - 1e-6, time // length
    first = np.flatnonzero((np.diff(bins, prepend=np.nan) != 0) | ~fine)
    merging = len(first) < len(table)
    columns = {}
    for name in table.columns.drop("hours"):
        values = table[name].to_numpy(dtype=float)
        judged = (quantity or name) in (sound, "delivered", "built")
        wrong = (
            np.isinf(values) if judged else out_of_range(quantity or name, values, any_unit=True)
        )
        impossible[name] = int(wrong.sum())
        missing = wrong | np.isnan(values)
        if missing.all():
            continue
        if merging:
            covered = np.add.reduceat(np.where(missing, 0, hours), first)
            values = np.add.reduceat(np.where(missing, 0, values * hours), first)
            missing = covered < COVERED * np.add.reduceat(hours, first)
            values /= hours[first] if name == "rain" else np.maximum(covered, 1e-9)
        kind = table[name].dtype if quantity else float
        columns[name] = np.where(missing, np.nan, values).astype(kind)
    index = table.index[first]
    if merging:
        to_middle = np.where(fine[first], (bins[first] + 0.5) * length - time[first], 0)
        index = (index + pd.to_timedelta(np.round(3600 * to_middle), "s")).rename(index.name)
        notes.append(
            "Part of the record is daily, so all of it was averaged by day."
            if daily
            else "Rows were averaged to 15 minutes before they were filtered."
        )
    frame = pd.DataFrame(columns | {"hours": np.add.reduceat(hours, first)}, index)
    return frame if frame.index.is_monotonic_increasing else frame.sort_index(), impossible, notes
