"""A ``timeseries`` table with possible values, one set of units and a true clock.

This needs no irradiance sensor.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from pvdeg_lib.errors import Skip
from pvdeg_lib.quality.clock import Clock, channel_lag, check_clock
from pvdeg_lib.quality.night import dead_readings, quiet_nights
from pvdeg_lib.quality.sampling import sampling_changes
from pvdeg_lib.quality.units import UnitChange, convert, find_rescalings, find_temperature_units
from pvdeg_lib.readers.dataset import Table
from pvdeg_lib.results import Finding
from pvdeg_lib.system import System
from pvdeg_lib.system.sensor import Corrections
from pvdeg_lib.timeline import COARSE_HOURS, clock_hours, day_numbers, in_words, to_day
from pvdeg_lib.wording import count, listing

FINEST_HOURS = 0.25
"""Finer rows are averaged to this length."""
ABSURD = 8
"""No plant grows to this many times the peak of most of its record."""
ELECTRICAL = ("pac", "pdc", "v_mp", "i_mp")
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
    "built": (0.0, np.inf),
}
"""What a quantity can be. An electrical one is judged against its own usual peak."""


@dataclass(frozen=True)
class Cleaned:
    """The table's columns, and ``power`` [W], a copy of the column ``source``.

    ``logged`` is each row's time before the clock was corrected, in hours as ``clock_hours``
    gives them. ``excluded`` marks the rows that the system file leaves out, which are blank.
    ``impossible`` counts the values blanked in each column. ``light_changes`` are the days on
    which irradiance began to be logged in another way. ``light`` is where ``poa_global`` comes
    from, ``tracks`` whether the array follows the sun, and ``knee`` the power [W] at which a
    plant's ``inverters`` begin to clip.
    """

    frame: pd.DataFrame
    source: str
    logged: np.ndarray
    excluded: np.ndarray
    impossible: Mapping[str, int]
    clock: Clock
    unit_changes: tuple[UnitChange, ...]
    findings: tuple[Finding, ...]
    notes: tuple[str, ...]
    light_changes: tuple[int, ...] = ()
    light: Literal["poa_global", "ghi", "reference"] = "poa_global"
    tracks: bool = False
    knee: float | None = None
    inverters: int = 1


def fault(code: str, problem: str, remedy: str, switches: Corrections) -> Finding:
    """A finding that says what was done about the problem, or that its switch is off."""
    off = f"Nothing was done about it, because corrections.{code} is off."
    return Finding(code, f"{problem} {remedy if getattr(switches, code) else off}".strip())


def units_finding(changes: list[UnitChange], switches: Corrections) -> Finding:
    """The finding for changes of units, which names the longest stretch of each column."""
    by_length = sorted(changes, key=lambda change: change.last - change.first)
    longest = list({change.column: str(change) for change in by_length}.values())[:3]
    told, more = listing(longest), len(changes) - len(longest)
    told += f", with {count(more, 'more such stretch', 'more such stretches')}" * (more > 0)
    return fault("units", f"Units differ: {told}.", "They were converted.", switches)


def out_of_range(name: str, values: np.ndarray, any_unit: bool = False) -> np.ndarray:
    """Which values cannot be true. With ``any_unit``, many varied ones pass as another unit."""
    sample = values[:: max(1, len(values) // 50_000) | 1]
    if name in LIMITS:
        low, high = LIMITS[name]
        above = sample[sample > high]
        if any_unit and len(above) > 0.005 * len(sample) and len(np.unique(above)) > 30:
            high = 400.0 if name.startswith("temp") else 2 * np.quantile(above, 0.95)
    else:
        # An error code repeats, so each distinct value counts once towards the usual peak.
        positive = np.unique(sample[sample > 0])
        high = 2.5 * np.quantile(positive, 0.98) if len(positive) else np.inf
        if not any_unit and len(sample) >= 120:  # nor does an absurd stretch set the standard
            peaks = [
                np.quantile(p[p > 0], 0.98) for p in np.array_split(sample, 12) if (p > 0).any()
            ]
            high = min(high, ABSURD * np.quantile(peaks or [np.inf], 0.7, method="higher"))
        low = -0.1 * high
    return (values < low) | (values > high)


def averaged(
    table: pd.DataFrame, quantity: str = ""
) -> tuple[pd.DataFrame, dict[str, int], list[str]]:
    """The table without impossible values, at an interval that is neither very fine nor mixed.

    Also returns how many values of each column were impossible, and notes. Columns are judged by
    their names, unless all are of one ``quantity``.
    """
    impossible, notes = {}, []
    hours, time = table["hours"].to_numpy(), clock_hours(table.index)
    coarse = hours > COARSE_HOURS
    daily = hours[coarse].sum() / hours.sum() > 0.1 and not coarse.all()
    fine = hours < (24 if daily else FINEST_HOURS) - 1e-6
    length = 24.0 if daily else FINEST_HOURS
    bins = time // length
    first = np.flatnonzero((np.diff(bins, prepend=np.nan) != 0) | ~fine)
    merging = len(first) < len(table)
    columns = {}
    for name in table.columns.drop("hours"):
        values = table[name].to_numpy(dtype=float)
        wrong = out_of_range(quantity or name, values, any_unit=True)
        impossible[name] = int(wrong.sum())
        missing = wrong | np.isnan(values)
        if missing.all():
            continue
        if merging:
            covered = np.add.reduceat(np.where(missing, 0, hours), first)
            values = np.add.reduceat(np.where(missing, 0, values * hours), first)
            missing = covered < 0.9 * np.add.reduceat(hours, first)
            values /= hours[first] if name == "rain" else np.maximum(covered, 1e-9)
        columns[name] = np.where(missing, np.nan, values).astype(
            table[name].dtype if quantity else float
        )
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


def _excluded(system: System, days: np.ndarray) -> np.ndarray:
    mask = np.zeros(len(days), dtype=bool)
    for period in system.exclude:
        first = to_day(period.start) if period.start else days[0]
        mask |= (days >= first) & (days <= (to_day(period.end) if period.end else days[-1]))
    return mask


def _without_dead_thermometers(
    frame: pd.DataFrame, switches: Corrections
) -> tuple[pd.DataFrame, list[Finding]]:
    told = []
    for name in frame.columns.intersection(["temp_air", "temp_module"]):
        dead, filler = dead_readings(frame[name])
        if len(days := np.unique(day_numbers(frame.index[dead]))):
            told.append(
                f"{name} stands still on {count(len(days), 'day')} from {in_words(days[0])} on"
            )
        frame = frame.assign(**{name: frame[name].mask(filler | (dead & switches.stuck))})
    problem = f"A thermometer is dead: {listing(told)}."
    return frame, [fault("stuck", problem, "Those readings were left out.", switches)] * bool(told)


def _unit_changes(
    frame: pd.DataFrame, pdc0: float | None, converted: Collection[str]
) -> list[UnitChange]:
    """A temperature that was ``converted`` from its stated unit is not converted again."""
    peaks = {"pac": pdc0, "pdc": pdc0, "poa_global": 800.0, "ghi": 800.0, "v_mp": 400.0}
    scale = 0.25 if frame["hours"].median() > COARSE_HOURS else 1.0
    changes = []
    for name in frame.columns.intersection(
        [*ELECTRICAL, "poa_global", "ghi", "temp_air", "temp_module"]
    ):
        if name.startswith("temp"):
            changes += [] if name in converted else find_temperature_units(frame[name])
        else:
            changes += find_rescalings(frame[name], scale * (peaks.get(name) or 0))
    return changes


def _power_source(frame: pd.DataFrame) -> str:
    """AC power, unless the record of DC power is much the fuller."""
    # What a channel reads at night is no output.
    columns = frame.filter(["pac", "pdc"])
    counts = (columns > 0.02 * columns.quantile(0.99).clip(lower=0)).sum().to_dict()
    if not any(counts.values()):
        raise Skip("the record has no power above zero")
    return "pac" if counts.get("pac", 0) >= 0.7 * counts.get("pdc", 0) else "pdc"


def clean(table: Table, system: System, switches: Corrections) -> Cleaned:
    """Blank what is impossible or excluded, then mend the units and the clock."""
    if len(table.frame) < 2:
        raise Skip("the record has fewer than two rows")
    frame, impossible, notes = averaged(table.frame)
    findings: list[Finding] = []
    measured = frame.columns.drop("hours")
    excluded = _excluded(system, day_numbers(frame.index))
    if excluded.all():
        raise Skip("the periods under 'exclude' cover the whole record")
    frame.loc[excluded, measured] = np.nan
    frame = quiet_nights(frame, system.site, table.zone_known)
    frame, dead = _without_dead_thermometers(frame, switches)
    findings += dead

    share = (
        (frame["delivered"] / frame.filter(["pac", "pdc"]).max(axis=1)).fillna(1)
        if "delivered" in frame
        else 1
    )
    changes = _unit_changes(frame, system.array.pdc0, table.facts.get("converted", ()))
    if changes:
        findings.append(units_finding(changes, switches))
    for name in measured:
        if switches.units and (own := [change for change in changes if change.column == name]):
            frame[name] = convert(frame[name], own)
        wrong = out_of_range(name, frame[name].to_numpy())
        impossible[name] += int(wrong.sum())
        frame[name] = frame[name].mask(wrong)
    if "delivered" in frame:  # it is in the units of the power beside it
        frame["delivered"] = frame.filter(["pac", "pdc"]).max(axis=1) * share
    if "pdc" not in frame and "v_mp" in frame and "i_mp" in frame:
        frame["pdc"] = frame["v_mp"] * frame["i_mp"]
    source, hours = _power_source(frame), frame["hours"].to_numpy()

    problems, time = [], clock_hours(frame.index)
    if (
        "poa_global" in frame
        and (lag := channel_lag(frame[source], frame["poa_global"], hours)).any()
    ):
        problems.append(
            f"In {np.mean(lag != 0):.0%} of the record, power and irradiance are logged on clocks "
            f"up to {np.abs(lag).max():g} h apart.".replace("%", " %")
        )
        for name in (
            frame.columns.intersection([*ELECTRICAL, "delivered"]) if switches.clock else ()
        ):
            frame[name] = np.interp(time + lag, time, frame[name], np.nan, np.nan)
    sampled = None
    if "poa_global" in frame and (
        sampled := sampling_changes(frame[source], frame["poa_global"], hours)
    ):
        problems.append(
            f"From {in_words(sampled.days[0])}, irradiance is logged "
            f"{abs(60 * sampled.move):.0f} minutes "
            f"{'earlier' if sampled.move < 0 else 'later'} relative to power than before, as "
            "when a mean "
            "becomes a spot value or the sensor is turned."
        )
        if switches.clock:
            frame["poa_global"] = np.interp(
                time - sampled.lag, time, frame["poa_global"], np.nan, np.nan
            )
    clock = check_clock(frame[source], system.site, table.zone_known, hours)
    if problems := [*clock.problems, *problems]:
        moved = "The times were corrected." if clock.ahead.any() or not clock.problems else ""
        findings.append(fault("clock", " ".join(problems), moved, switches))
    elif clock.ahead.any() and switches.clock:
        notes.append("The times were moved by whole hours, to bring noon near 12:00.")
    frame = frame.assign(power=frame[source], logged=time, excluded=excluded)
    if switches.clock:
        frame = clock.correct(frame)
    logged, excluded = frame.pop("logged").to_numpy(), frame.pop("excluded").to_numpy()
    return Cleaned(
        frame,
        source,
        logged,
        excluded,
        impossible,
        clock,
        tuple(changes),
        tuple(findings),
        tuple(notes),
        sampled.days if sampled and switches.clock else (),
    )
