"""The ``timeseries`` table as one cleaned record, with the irradiance that its cells get."""

from contextlib import suppress
from dataclasses import dataclass, fields, replace

import numpy as np
import pandas as pd

from pvdeg_lib.causes import comparisons
from pvdeg_lib.errors import Skip
from pvdeg_lib.metrics.transposition import geometry_of, on_plane, sky_parts
from pvdeg_lib.plant.inverters import Inverters, compare
from pvdeg_lib.plant.logged import Logged, what_was_logged
from pvdeg_lib.plant.sensors import Fault, check_irradiance, check_temperature
from pvdeg_lib.quality.averaging import LIMITS, averaged
from pvdeg_lib.quality.cleaning import Cleaned, clean
from pvdeg_lib.readers.dataset import Dataset, Table, once
from pvdeg_lib.results import Finding
from pvdeg_lib.system import System
from pvdeg_lib.system.sensor import Corrections
from pvdeg_lib.timeline import FINE_HOURS, clock_hours, in_words, mean_hour, period, wrapped
from pvdeg_lib.wording import number

BIFACIALITY = 0.7
"""That of a usual bifacial module, for a record with a rear sensor that states none."""
MIN_OVERLAP = 0.6
"""The share of a record's rows with output that a reference must cover."""
MAX_OFFSET = 2.5
"""A reference whose noon is further off [h] is on another clock, and is moved by whole hours."""
DIM = 50
"""Below this irradiance on the front [W/m2], a rear sensor may rightly read nothing."""


def _by_the_hour(data: Dataset, block: str, *columns: str) -> bool:
    return (
        any(data.has(block, name) for name in columns)
        and data.tables[block].frame["hours"].median() <= FINE_HOURS
    )


def has_light(data: Dataset) -> bool:
    """Whether in-plane irradiance is measured, or can be worked out hour by hour."""
    borrowed = _by_the_hour(data, "timeseries", "hours") and _by_the_hour(
        data, "reference_irradiance", "ghi", "poa_global"
    )
    return (
        data.has("timeseries", "poa_global") or _by_the_hour(data, "timeseries", "ghi") or borrowed
    )


def _from_reference(data: Dataset, frame: pd.DataFrame, name: str) -> pd.Series | None:
    """A column of the reference at the record's times, if it covers most of them."""
    if not (
        _by_the_hour(data, "reference_irradiance", name)
        and _by_the_hour(data, "timeseries", "hours")
    ):
        return None
    table = data.tables["reference_irradiance"].frame
    ours, theirs = clock_hours(frame.index), clock_hours(table.index.tz_convert(frame.index.tz))
    light = table.filter(["ghi", "poa_global"]).max(axis=1).fillna(0).clip(0, LIMITS["ghi"][1])
    output = frame["power"].fillna(0).clip(lower=0)
    apart = float(wrapped(mean_hour(ours, output.to_numpy()) - mean_hour(theirs, light.to_numpy())))
    theirs += round(apart) if abs(apart) > MAX_OFFSET else 0
    values = np.interp(ours, theirs, table[name].to_numpy(), np.nan, np.nan)
    after = np.searchsorted(theirs, ours).clip(1, len(theirs) - 1)
    values[(theirs[after] - theirs[after - 1] > FINE_HOURS) & (theirs[after] != ours)] = np.nan
    covered = np.isfinite(values[frame["power"] > 0]).mean() > MIN_OVERLAP
    return pd.Series(values, frame.index) if covered else None


def _transposed(data: Dataset, cleaned: Cleaned, ghi: pd.Series, whose: str) -> Cleaned:
    frame, system = cleaned.frame, data.system
    sky = sky_parts(ghi, system.site, data.tables["timeseries"].zone_known)
    geometry = geometry_of(sky, frame["power"], system.array)
    angle = frame["tracker_angle"][sky.index].to_numpy() if "tracker_angle" in frame else None
    light = ghi.clip(0, 0)
    light[sky.index] = on_plane(sky, geometry, angle)
    note = f"In-plane irradiance is transposed from {whose} to {geometry}"
    note += ", which fits the output best." if geometry.inferred else "."
    return replace(
        cleaned,
        frame=frame.assign(poa_global=light),
        notes=(*cleaned.notes, note),
        tracks=bool(geometry.tracker),
    )


def _with_front(data: Dataset, cleaned: Cleaned) -> Cleaned:
    frame = cleaned.frame
    if data.has("timeseries", "poa_global"):
        return cleaned
    if "ghi" in frame and frame["hours"].median() <= FINE_HOURS:
        return replace(
            _transposed(data, cleaned, frame["ghi"], "the horizontal sensor"), light="ghi"
        )
    if (light := _from_reference(data, frame, "poa_global")) is not None:
        note = "In-plane irradiance is the reference’s."
        return replace(
            cleaned,
            frame=frame.assign(poa_global=light),
            notes=(*cleaned.notes, note),
            light="reference",
        )
    if (light := _from_reference(data, frame, "ghi")) is not None:
        return replace(_transposed(data, cleaned, light, "the reference"), light="reference")
    return cleaned


def _with_rear(cleaned: Cleaned, bifaciality: float | None) -> Cleaned:
    """G = G_front + bifaciality × G_rear. Gaps in the rear sensor take the month's usual share."""
    frame, share = cleaned.frame, BIFACIALITY if bifaciality is None else bifaciality
    front = frame["poa_global"]
    ratio = frame["poa_rear"] / front.where(front > DIM)
    usual = ratio.groupby([frame.index.month, frame.index.hour]).transform("median").fillna(0)
    rear = frame["poa_rear"].where((frame["poa_rear"] > 0) | (front < DIM)).fillna(usual * front)
    note = f"Irradiance on the rear counts for {100 * share:.0f} % of that on the front."
    frame = frame.assign(poa_front=front, poa_global=front + share * rear)
    return replace(cleaned, frame=frame, notes=(*cleaned.notes, note))


def with_light(data: Dataset, cleaned: Cleaned) -> Cleaned:
    """The record with ``poa_global`` as the cells get it, and if need be the reference's air."""
    with suppress(Skip):
        cleaned = _with_front(data, cleaned)
    frame = cleaned.frame
    if "poa_global" not in frame:
        return cleaned
    if not {"temp_air", "temp_module"} & set(frame):
        found = {name: _from_reference(data, frame, name) for name in ("temp_air", "wind_speed")}
        cleaned = replace(
            cleaned, frame=frame.assign(**{k: v for k, v in found.items() if v is not None})
        )
    return _with_rear(cleaned, data.system.array.bifaciality) if "poa_rear" in frame else cleaned


_CODES = {"drift": "sensor_drift", "step": "data_shift"}
_SENSORS = {"poa_global": "sensor", "ghi": "horizontal sensor", "poa_rear": "rear sensor"}
SUNNY = 0.3
"""Thermometers are compared above this share of the plant's peak."""


@dataclass(frozen=True)
class Plant:
    """The ``table`` with one column for each quantity, and what was learnt of its parts."""

    table: Table
    logged: Logged
    inverters: Inverters | None = None
    faults: tuple[Fault, ...] = ()
    findings: tuple[Finding, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Record(Cleaned):
    """A cleaned record with its ``plant``, its ``system``, and a reference's daily ``weather``."""

    plant: Plant
    system: System
    weather: pd.DataFrame


def _fault_finding(fault: Fault, noun: str, tracks: bool) -> Finding:
    stalled = ", as on a stalled row" if tracks else ""
    day = in_words(fault.day or 0)
    told = {
        "drift": f"drifts by {number(fault.size, '+.2f')} %/yr against the others",
        "step": f"steps by {number(fault.size, '+.1f')} % against the others on {day}",
        "soiling": f"is soiled: it reads {fault.size:.1f} % low on average, and recovers at times",
        "off": f"reads far below the others on {fault.size:.0f} % of the days{stalled}",
        "offset": f"fails around {day}, and its worst month is wrong by {fault.size:.0f} °C",
    }[fault.kind]
    return Finding(
        _CODES.get(fault.kind, "bad_sensor"),
        f"The {noun} ‘{fault.name}’ {told}. It was left out.",
        **(period(fault.day, fault.day) if fault.day else {}),
        evidence="The other sensors of its kind agree with each other, and not with it.",
    )


def _plant(data: Dataset, switches: Corrections) -> Plant:
    logged, system = what_was_logged(data, switches), data.system
    table, source = logged.table, logged.source
    if not table.parts:
        return Plant(table, logged, findings=logged.findings)
    hours = table.frame["hours"]
    frame, inverters, faults = averaged(table.frame, sound=source)[0], None, []

    def parts(name: str) -> pd.DataFrame:
        own = pd.concat([table.parts[name], hours], axis=1)
        return averaged(own, name, sound=source)[0].drop(columns="hours")

    if source in table.parts:
        if "power_limit" in frame:
            frame["power_limit"] = frame["power_limit"].mask(
                (frame["power_limit"] == 0) & (frame[source] > 0)
            )
        snowless = comparisons.is_snowless(system.site)
        inverters = compare(parts(source), frame, logged.service, system.events, snowless)
        # The other electrical columns have each inverter's faults in them still.
        frame = frame.drop(columns=["pac", "pdc", "v_mp", "i_mp"], errors="ignore")
        frame = frame.join(inverters.rows.rename(columns={"power": source}))
    output = frame[source]
    for name in sorted(
        table.parts.keys()
        & set(frame) - {"pac", "pdc", "v_mp", "i_mp", "tracker_angle", "wind_speed"}
    ):
        if (several := parts(name)).shape[1] < 2:
            continue
        if name in _SENSORS:
            frame[name], found = check_irradiance(several, frame["hours"], output)
        else:
            sunny = (output > SUNNY * output.max()).to_numpy()
            frame[name], found = check_temperature(table.parts[name], several, sunny)
        faults += [(name, fault) for fault in found]
    tracks = bool(system.array.tracker)
    findings = [_fault_finding(f, _SENSORS.get(name, "thermometer"), tracks) for name, f in faults]
    return Plant(
        replace(table, frame=frame, parts={}),
        replace(logged, table=replace(table, frame=table.frame.iloc[:0], parts={})),
        inverters,
        tuple(fault for _, fault in faults),
        (*logged.findings, *findings),
    )


@once
def plant_of(data: Dataset) -> Plant:
    """What a system logged, with its inverters and its sensors compared and joined."""
    return _plant(data, data.system.corrections)


def record_with(data: Dataset, switches: Corrections) -> Record:
    """``clean_record`` with other ``switches`` than the system file's."""
    same = switches.units == data.system.corrections.units
    plant = plant_of(data) if same else _plant(data, switches)
    logged, reference = plant.logged, data.tables.get("reference_irradiance")
    cleaned = clean(plant.table, logged.source, logged.unit_changes, data.system, switches)
    cleaned = replace(
        cleaned,
        findings=(*plant.findings, *cleaned.findings),
        impossible={
            name: n + logged.impossible.get(name, 0) for name, n in cleaned.impossible.items()
        },
        tracks=bool(data.system.array.tracker) or "tracker_angle" in cleaned.frame,
    )
    if found := plant.inverters:
        cleaned = replace(
            cleaned, knee=found.knee, inverters=len(found.energy), suspected=found.handovers
        )
    cleaned = with_light(data, cleaned)
    return Record(
        **{field.name: getattr(cleaned, field.name) for field in fields(cleaned)},
        plant=plant,
        system=data.system,
        weather=comparisons.weather_by_day(reference.frame) if reference else pd.DataFrame(),
    )


@once
def clean_record(data: Dataset) -> Record:
    """The ``timeseries`` table as one record, cleaned as the system file asks."""
    return record_with(data, data.system.corrections)
