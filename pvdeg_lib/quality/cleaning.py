"""A ``timeseries`` table with possible values, one set of units and a true clock.

This needs no irradiance sensor.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from pvdeg_lib.errors import Skip
from pvdeg_lib.metrics.totals import daily_sums
from pvdeg_lib.quality.averaging import averaged, out_of_range
from pvdeg_lib.quality.clock import Clock, channel_lag, check_clock
from pvdeg_lib.quality.night import dead_readings, quiet_nights
from pvdeg_lib.quality.plane import PlaneChange, find_plane_change
from pvdeg_lib.quality.storage import HIDDEN, Hidden, hidden_finding, hidden_period
from pvdeg_lib.quality.units import UnitChange, convert, find_temperature_units, proven_rescalings
from pvdeg_lib.readers.dataset import Table
from pvdeg_lib.results import Finding
from pvdeg_lib.robust import usual_peak
from pvdeg_lib.system import System
from pvdeg_lib.system.sensor import Corrections
from pvdeg_lib.timeline import (
    clock_hours,
    day_numbers,
    in_words,
    period,
    spans_two_years,
    to_day,
)
from pvdeg_lib.wording import count, listing

ELECTRICAL = ("pac", "pdc", "v_mp", "i_mp")
USUAL_PEAKS = {"poa_global": 800.0, "ghi": 800.0, "v_mp": 400.0}
"""Roughly what a bright day reaches [W/m2, V], which tells the right one of two units."""
AT_REST = 0.97
"""A set point above this share of its highest value is the inverters' own limit."""


Change = tuple[int, Literal["array", "sensor"]]


@dataclass(frozen=True)
class Cleaned:
    """The table's columns, and ``power`` [W], a copy of the column ``source``.

    Attributes
    ----------
    logged
        Each row's time before the clock was corrected, in hours as ``clock_hours`` gives them.
    excluded
        The rows that the system file leaves out, which are blank.
    impossible
        The number of values that were blanked in each column.
    changes
        Day numbers on which the level may have changed, each with whose level that is.
    suspected
        Day numbers on which it probably changed a little.
    hidden
        The periods in which the logged power is not the array's. ``power`` is blank in them.
    filled
        The energy [Wh] by day number that the logger filled in at night.
    light
        Where ``poa_global`` comes from.
    knee
        The power [W] at which a plant's ``inverters`` begin to clip.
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
    filled: pd.Series
    changes: tuple[Change, ...] = ()
    suspected: tuple[int, ...] = ()
    hidden: tuple[Hidden, ...] = ()
    light: Literal["poa_global", "ghi", "reference"] = "poa_global"
    tracks: bool = False
    knee: float | None = None
    inverters: int = 1


def fault(code: str, problem: str, remedy: str, switches: Corrections, **more: Any) -> Finding:
    """A finding that says what was done about the problem, or that its switch is off."""
    off = f"It was not corrected, because corrections.{code} is off."
    return Finding(code, f"{problem} {remedy if getattr(switches, code) else off}".strip(), **more)


def _units_finding(changes: Sequence[UnitChange], switches: Corrections) -> Finding:
    """The finding for changes of units, which names the longest period of each column."""
    by_length = sorted(changes, key=lambda change: change.last - change.first)
    longest = list({change.column: str(change) for change in by_length}.values())[:3]
    told, remedy = listing(longest), "They were converted."
    if more := len(changes) - len(longest):
        told += f", with {count(more, 'more such period')}"
    if any(change.scale in (10, 0.1) and not change.unit for change in changes):
        remedy += " If the plant’s size changed instead, declare a plant_change under events."
    dates = period(min(change.first for change in changes), max(change.last for change in changes))
    evidence = "After the conversion, those days agree with the rest of the record."
    return fault("units", f"Units differ: {told}.", remedy, switches, **dates, evidence=evidence)


def excluded_days(system: System, days: np.ndarray) -> np.ndarray:
    """Which of these sorted day numbers lie in a period under ``exclude``."""
    mask = np.zeros(len(days), dtype=bool)
    for one in system.exclude:
        first = to_day(one.start) if one.start else days[0]
        mask |= (days >= first) & (days <= (to_day(one.end) if one.end else days[-1]))
    return mask


def _without_dead_thermometers(
    frame: pd.DataFrame, switches: Corrections
) -> tuple[pd.DataFrame, list[Finding]]:
    findings = []
    for name, noun in (("temp_air", "air"), ("temp_module", "module")):
        if name not in frame:
            continue
        dead, filler = dead_readings(frame[name])
        if len(days := np.unique(day_numbers(frame.index[dead]))):
            problem = (
                f"The {noun} thermometer is stuck on {count(len(days), 'day')}, first on "
                f"{in_words(days[0])}."
            )
            more = period(days[0], days[-1]) | {"evidence": "Its reading does not change for days."}
            findings.append(
                fault("stuck", problem, "Those readings were left out.", switches, **more)
            )
        frame = frame.assign(**{name: frame[name].mask(filler | (dead & switches.stuck))})
    return frame, findings


def _unit_changes(
    frame: pd.DataFrame, source: str, table: Table, system: System
) -> list[UnitChange]:
    """Those of every column but the output. A temperature in a stated unit is left as it is."""
    changes = []
    for name in frame.columns.intersection([*ELECTRICAL, "poa_global", "ghi"]).drop(source):
        peak = USUAL_PEAKS.get(name, system.array.pdc0 if name != "i_mp" else None)
        witness = None if name == "v_mp" else frame[source]
        changes += proven_rescalings(frame[name], witness, peak, system.events, frame["hours"])
    for name in frame.columns.intersection(["temp_air", "temp_module"]):
        if name not in table.facts.get("converted", ()):
            changes += find_temperature_units(frame[name])
    return changes


def _converted(
    frame: pd.DataFrame, source: str, changes: list[UnitChange], impossible: dict[str, int]
) -> pd.DataFrame:
    """The frame converted, and without what is still impossible, which adds to that count."""
    repaired = frame.copy(deep=False)
    for name in frame.columns.drop(["hours", "delivered", "built", source], errors="ignore"):
        own = [change for change in changes if change.column == name]
        values = convert(frame[name], own) if own else frame[name]
        wrong = out_of_range(name, values.to_numpy())
        impossible[name] += int(wrong.sum())
        repaired[name] = values.mask(wrong)
    return repaired


def _binding_limit(limit: pd.Series, power: pd.Series, pac0: float | None) -> pd.Series:
    """A set point [W], blank where it stands for no limit: at its highest, or at an ignored 0."""
    exceeded = (limit == 0) & (power > 0.02 * usual_peak(power))
    # Where output mostly exceeds a 0, it means no limit in an outage too.
    always = exceeded.sum() > 0.2 * (limit == 0).sum()
    resting = limit > AT_REST * (pac0 or limit.max())
    return limit.mask(exceeded | (always & (limit == 0)) | resting)


def _without_hidden(
    frame: pd.DataFrame, source: str, table: Table, system: System
) -> tuple[pd.DataFrame, str, list[Hidden], list[Finding]]:
    """The frame and its ``source`` without power that is not the array's; its periods; findings."""
    if declared := [(*event.days, "battery") for event in system.events if event.kind == "battery"]:
        hidden, found = declared, None
    else:
        found = hidden_period(frame, source, system, table.zone_known)
        hidden = [found] if found else []
    has_dc = hidden and source == "pac" and "pdc" in frame
    if has_dc and not hidden_period(frame, "pdc", system, table.zone_known):
        frame = frame.drop(columns=["pac", "delivered"], errors="ignore")
        return frame, "pdc", [], [hidden_finding(found, by_dc=True)] if found else []
    days, names = day_numbers(frame.index), frame.columns.intersection([*ELECTRICAL, "delivered"])
    for first, last, _ in hidden:
        frame.loc[(days >= first) & (days <= last), names] = np.nan
    return frame, source, hidden, [hidden_finding(found, by_dc=False)] if found else []


def require_array(cleaned: Cleaned) -> None:
    """Raise Skip if a battery or a limit on export hides the array in too much of the record."""
    if cleaned.hidden and not spans_two_years(cleaned.frame.index[cleaned.frame["power"] > 0]):
        why, _, fix = HIDDEN[cleaned.hidden[0][2]]
        raise Skip(
            f"{why}, and less than two years show the array. {fix[:-1]}", code="short_record"
        )


def _plane_finding(change: PlaneChange, switches: Corrections) -> Finding:
    day, dates = in_words(change.day), period(change.day, change.day)
    if change.kind == "sampling":
        problem = (
            f"From {day}, irradiance is logged {abs(60 * change.size):.0f} minutes "
            f"{'earlier' if change.size < 0 else 'later'} relative to power than before, as when a "
            "mean becomes a spot value."
        )
        evidence = "With that shift, power and irradiance follow the same clouds again."
        return fault(
            "clock", problem, "The times were corrected.", switches, **dates, evidence=evidence
        )
    if change.kind == "sensor":
        return Finding(
            "bad_sensor",
            f"Around {day}, the irradiance sensor was turned by about {change.size:.0f}°. The "
            "irradiance was corrected for that.",
            **dates,
            evidence="The sensor’s clear days changed their shape, and the array’s did not.",
        )
    return Finding(
        "plant_change",
        f"On {day}, output rose and its course through the day changed, as when an array that "
        "faces another way is added. The rate is corrected for this change.",
        **dates,
        evidence="The array’s clear days changed their shape, and the sensor’s did not.",
    )


def _on_one_clock(frame: pd.DataFrame, source: str, repair: bool) -> tuple[pd.DataFrame, list[str]]:
    """Power and irradiance of the same moments, and what was wrong."""
    if "poa_global" not in frame:
        return frame, []
    lag = channel_lag(frame[source], frame["poa_global"], frame["hours"].to_numpy())
    if not lag.any():
        return frame, []
    problem = (
        f"In {100 * np.mean(lag != 0):.0f} % of the record, power and irradiance are logged on "
        f"clocks up to {np.abs(lag).max():g} h apart."
    )
    names = frame.columns.intersection([*ELECTRICAL, "delivered", "built"]) if repair else []
    time = clock_hours(frame.index)
    moved = {name: np.interp(time + lag, time, frame[name], np.nan, np.nan) for name in names}
    return frame.assign(**moved), [problem]


def _without_declared(frame: pd.DataFrame, system: System) -> np.ndarray:
    """Blank the periods under ``exclude`` and those of a bad sensor. Returns the excluded rows."""
    days = day_numbers(frame.index)
    if (excluded := excluded_days(system, days)).all():
        raise Skip("the periods under 'exclude' cover the whole record")
    frame.loc[excluded, frame.columns.drop("hours")] = np.nan
    sensors = frame.columns.intersection(["poa_global", "ghi"])
    for event in (event for event in system.events if event.kind == "bad_sensor"):
        frame.loc[(days >= event.days[0]) & (days <= event.days[1]), sensors] = np.nan
    return excluded


def _clock_finding(
    frame: pd.DataFrame, clock: Clock, others: Sequence[str], switches: Corrections
) -> Finding:
    """For the ``clock``'s own problems, and ``others`` between its channels."""
    days = day_numbers(frame.index)
    wrong = days[clock.error(frame.index) != 0] if clock.ahead.any() else days
    return fault(
        "clock",
        " ".join([*clock.problems, *others]),
        "The times were corrected." if clock.ahead.any() or not clock.problems else "",
        switches,
        **period(wrong[0], wrong[-1]),
        evidence="The times of dawn and dusk in the record show it.",
    )


def _in_one_plane(
    frame: pd.DataFrame, system: System, switches: Corrections
) -> tuple[list[Change], list[Finding]]:
    """Correct ``poa_global`` for a change of plane. Returns the step that this may have made."""
    tracks = system.array.tracker or "tracker_angle" in frame
    if tracks or "poa_global" not in frame or frame["hours"].median() > 2:
        return [], []
    if not (change := find_plane_change(frame["power"], frame["poa_global"])):
        return [], []
    declared = any(event.explains(change.day) for event in system.events)
    findings = [] if declared else [_plane_finding(change, switches)]
    if change.kind == "sampling" and not switches.clock:
        return [], findings
    frame["poa_global"] = change.irradiance
    if change.kind == "sensor":
        return [], findings
    return [(change.day, "array" if change.kind == "array" else "sensor")], findings


def clean(
    table: Table, source: str, changes: Sequence[UnitChange], system: System, switches: Corrections
) -> Cleaned:
    """Blank what is impossible or excluded, then repair units, clock and the sensor's plane.

    The output ``source`` is in one unit already, after its ``changes``.
    """
    if len(table.frame) < 2:
        raise Skip("the record has fewer than two rows")
    frame, impossible, notes = averaged(table.frame, sound=source)
    excluded = _without_declared(frame, system)
    if source not in frame or not (frame[source] > 0).any():
        raise Skip("the record has no power above zero")
    frame, source, hidden, findings = _without_hidden(frame, source, table, system)
    before, frame = frame[source], quiet_nights(frame, system.site, table.zone_known)
    at_night = before.clip(lower=0) - frame[source].clip(lower=0)
    filled = daily_sums(at_night.to_frame(), frame["hours"])[source].fillna(0)
    frame, dead = _without_dead_thermometers(frame, switches)
    findings += dead

    others = _unit_changes(frame, source, table, system)
    if changes or others:
        findings.append(_units_finding([*changes, *others], switches))
    frame = _converted(frame, source, others if switches.units else [], impossible)
    if "pdc" not in frame and {"v_mp", "i_mp"} <= set(frame):
        frame["pdc"] = frame["v_mp"] * frame["i_mp"]
    if "power_limit" in frame:
        frame["power_limit"] = _binding_limit(
            frame["power_limit"], frame[source], system.array.pac0
        )

    frame, lags = _on_one_clock(frame, source, switches.clock)
    clock = check_clock(frame[source], system.site, table.zone_known, frame["hours"].to_numpy())
    if clock.problems or lags:
        findings.append(_clock_finding(frame, clock, lags, switches))
    elif clock.ahead.any() and switches.clock:
        notes.append("The times were moved by whole hours, to bring noon near 12:00.")
    frame = frame.assign(power=frame[source], logged=clock_hours(frame.index), excluded=excluded)
    if switches.clock:
        frame = clock.correct(frame)
    steps, turned = _in_one_plane(frame, system, switches)
    return Cleaned(
        logged=frame.pop("logged").to_numpy(),
        excluded=frame.pop("excluded").to_numpy(),
        frame=frame,
        source=source,
        impossible=impossible,
        clock=clock,
        unit_changes=(*changes, *others),
        findings=(*findings, *turned),
        notes=tuple(notes),
        filled=0 * filled if hidden else filled,  # with a battery, output at night is real
        changes=tuple(steps),
        hidden=tuple(hidden),
    )
