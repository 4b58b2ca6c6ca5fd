"""A ``timeseries`` table with possible values, one set of units and a true clock.

This needs no irradiance sensor.
"""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from pvdeg_lib.errors import Skip
from pvdeg_lib.quality.averaging import averaged, out_of_range
from pvdeg_lib.quality.clock import Clock, channel_lag, check_clock
from pvdeg_lib.quality.night import dead_readings, quiet_nights
from pvdeg_lib.quality.sampling import sampling_changes
from pvdeg_lib.quality.units import UnitChange, convert, find_rescalings, find_temperature_units
from pvdeg_lib.readers.dataset import Table
from pvdeg_lib.results import Finding
from pvdeg_lib.robust import PEAK
from pvdeg_lib.system import System
from pvdeg_lib.system.sensor import Corrections
from pvdeg_lib.timeline import COARSE_HOURS, clock_hours, day_numbers, in_words, to_day
from pvdeg_lib.wording import count, listing

ELECTRICAL = ("pac", "pdc", "v_mp", "i_mp")
USUAL_PEAKS = {"poa_global": 800.0, "ghi": 800.0, "v_mp": 400.0}
"""Roughly what a bright day reaches [W/m2, V], which tells the right one of two units."""
DAILY_MEAN = 0.25
"""A bright day's mean, as a share of its peak."""
STANDBY, FULL = 0.02, 0.7
"""Power below the first share of its peak is no output. AC power is used if it has the second share
of the rows that DC power has."""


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
    peaks = {"pac": pdc0, "pdc": pdc0, **USUAL_PEAKS}
    scale = DAILY_MEAN if frame["hours"].median() > COARSE_HOURS else 1.0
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
    columns = frame.filter(["pac", "pdc"])
    counts = (columns > STANDBY * columns.quantile(PEAK).clip(lower=0)).sum().to_dict()
    if not any(counts.values()):
        raise Skip("the record has no power above zero")
    return "pac" if counts.get("pac", 0) >= FULL * counts.get("pdc", 0) else "pdc"


def _mend_units(
    frame: pd.DataFrame, changes: list[UnitChange], impossible: dict[str, int]
) -> pd.DataFrame:
    """The frame converted, and without what is still impossible, which adds to that count."""

    def output(frame: pd.DataFrame) -> pd.Series:
        return frame.filter(["pac", "pdc"]).max(axis=1)

    mended = frame.copy(deep=False)
    for name in frame.columns.drop("hours"):
        own = [change for change in changes if change.column == name]
        values = convert(frame[name], own) if own else frame[name]
        wrong = out_of_range(name, values.to_numpy())
        impossible[name] += int(wrong.sum())
        mended[name] = values.mask(wrong)
    if "delivered" in frame:  # it is in the units of the power beside it
        mended["delivered"] = output(mended) * (frame["delivered"] / output(frame)).fillna(1)
    return mended


def _align_channels(
    frame: pd.DataFrame, source: str, mend: bool
) -> tuple[pd.DataFrame, list[str], tuple[int, ...]]:
    """Power and irradiance of the same moments; what was wrong; and ``light_changes``."""
    if "poa_global" not in frame:
        return frame, [], ()
    time, hours, problems = clock_hours(frame.index), frame["hours"].to_numpy(), []

    def moved(names: Iterable[str], lag: np.ndarray) -> pd.DataFrame:
        later = {name: np.interp(time + lag, time, frame[name], np.nan, np.nan) for name in names}
        return frame.assign(**later) if mend else frame

    if (lag := channel_lag(frame[source], frame["poa_global"], hours)).any():
        problems.append(
            f"In {100 * np.mean(lag != 0):.0f} % of the record, power and irradiance are logged on "
            f"clocks up to {np.abs(lag).max():g} h apart."
        )
        frame = moved(frame.columns.intersection([*ELECTRICAL, "delivered"]), lag)
    if sampled := sampling_changes(frame[source], frame["poa_global"], hours):
        way = "earlier" if sampled.move < 0 else "later"
        problems.append(
            f"From {in_words(sampled.days[0])}, irradiance is logged {abs(60 * sampled.move):.0f} "
            f"minutes {way} relative to power than before, as when a mean becomes a spot value or "
            "the sensor is turned."
        )
        frame = moved(["poa_global"], -sampled.lag)
    return frame, problems, sampled.days if sampled and mend else ()


def clean(table: Table, system: System, switches: Corrections) -> Cleaned:
    """Blank what is impossible or excluded, then mend the units and the clock."""
    if len(table.frame) < 2:
        raise Skip("the record has fewer than two rows")
    frame, impossible, notes = averaged(table.frame)
    excluded = _excluded(system, day_numbers(frame.index))
    if excluded.all():
        raise Skip("the periods under 'exclude' cover the whole record")
    frame.loc[excluded, frame.columns.drop("hours")] = np.nan
    frame = quiet_nights(frame, system.site, table.zone_known)
    frame, findings = _without_dead_thermometers(frame, switches)

    if changes := _unit_changes(frame, system.array.pdc0, table.facts.get("converted", ())):
        findings.append(units_finding(changes, switches))
    frame = _mend_units(frame, changes if switches.units else [], impossible)
    if "pdc" not in frame and "v_mp" in frame and "i_mp" in frame:
        frame["pdc"] = frame["v_mp"] * frame["i_mp"]
    source = _power_source(frame)

    frame, problems, light_changes = _align_channels(frame, source, switches.clock)
    clock = check_clock(frame[source], system.site, table.zone_known, frame["hours"].to_numpy())
    if problems := [*clock.problems, *problems]:
        moved = "The times were corrected." if clock.ahead.any() or not clock.problems else ""
        findings.append(fault("clock", " ".join(problems), moved, switches))
    elif clock.ahead.any() and switches.clock:
        notes.append("The times were moved by whole hours, to bring noon near 12:00.")
    frame = frame.assign(power=frame[source], logged=clock_hours(frame.index), excluded=excluded)
    if switches.clock:
        frame = clock.correct(frame)
    logged = frame.pop("logged").to_numpy()
    excluded = frame.pop("excluded").to_numpy()
    return Cleaned(
        frame=frame,
        source=source,
        logged=logged,
        excluded=excluded,
        impossible=impossible,
        clock=clock,
        unit_changes=tuple(changes),
        findings=tuple(findings),
        notes=tuple(notes),
        light_changes=light_changes,
    )
