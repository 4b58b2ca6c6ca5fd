"""The ``timeseries`` table as one cleaned record, whatever it has of inverters and sensors."""

from dataclasses import dataclass, fields, replace

import pandas as pd

from pvdeg_lib.causes import comparisons
from pvdeg_lib.plant.inverters import Inverters, compare
from pvdeg_lib.plant.light import with_light
from pvdeg_lib.plant.logged import Logged, what_was_logged
from pvdeg_lib.plant.sensors import Fault, check_irradiance, check_temperature
from pvdeg_lib.quality.averaging import averaged
from pvdeg_lib.quality.cleaning import Cleaned, clean
from pvdeg_lib.readers.dataset import Dataset, Table, once
from pvdeg_lib.results import Finding
from pvdeg_lib.system import System
from pvdeg_lib.system.sensor import Corrections
from pvdeg_lib.timeline import in_words, period
from pvdeg_lib.wording import number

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
        "offset": f"is wrong by up to {fault.size:.0f} °C, first around {day}",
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
        own = table.parts[name].assign(hours=hours)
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
