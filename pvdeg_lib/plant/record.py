"""The ``timeseries`` table as one cleaned record, whatever it has of inverters and sensors."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pvdeg_lib.errors import Skip
from pvdeg_lib.plant.inverters import Inverters, compare
from pvdeg_lib.plant.light import with_light
from pvdeg_lib.plant.sensors import Fault, check_irradiance, check_temperature
from pvdeg_lib.quality.averaging import averaged
from pvdeg_lib.quality.cleaning import Cleaned, clean
from pvdeg_lib.readers.dataset import Dataset, Table, once
from pvdeg_lib.results import Finding
from pvdeg_lib.system.sensor import Corrections
from pvdeg_lib.timeline import in_words
from pvdeg_lib.wording import count, number, some_of

WORTH_TELLING = 0.002
"""The share of an inverter's energy from which its outages, or its silence, are reported."""
_CODES = {"drift": "sensor_drift", "step": "data_shift"}
_QUANTITIES = {"poa_global": "sensor", "ghi": "horizontal sensor", "poa_rear": "rear sensor"}
SUNNY = 0.3
"""Thermometers are compared above this share of the plant's peak."""


@dataclass(frozen=True)
class Plant:
    """The ``table`` with one column for each quantity, and what was learnt of its parts."""

    table: Table
    inverters: Inverters | None = None
    faults: tuple[Fault, ...] = ()
    findings: tuple[Finding, ...] = ()


def _fault_finding(fault: Fault, noun: str, tracks: bool) -> Finding:
    told = {
        "drift": f"drifts by {number(fault.size, '+.2f')} %/yr against the others",
        "step": (
            f"steps by {number(fault.size, '+.1f')} % against the others on "
            f"{in_words(fault.day or 0)}"
        ),
        "dirt": f"is dirty: it reads {fault.size:.1f} % low on average, and recovers now and then",
        "off": f"reads far below the others on {fault.size:.0f} % of the days"
        + ", as on a stalled row" * tracks,
        "offset": f"moves by {fault.size:.0f} °C against the others, and may be loose",
    }[fault.kind]
    return Finding(
        _CODES.get(fault.kind, "bad_sensor"), f"The {noun} ‘{fault.name}’ {told}. It was left out."
    )


def _inverter_findings(found: Inverters) -> Iterator[Finding]:
    def shares(table: pd.DataFrame) -> tuple[list[str], str]:
        own = (table.sum() / (table.sum() + found.energy)).sort_values(ascending=False)
        total = number(100 * table.sum().sum() / (table.sum() + found.energy).sum(), ".2g")
        return [f"‘{name}’" for name in own.index[own > WORTH_TELLING]], total

    names, total = shares(found.lost)
    if names:
        yield Finding(
            "outage",
            f"Faults of single inverters cost {total} % of the energy, most at "
            f"{some_of(names, 3)}. Their neighbours stand in for them in the rate.",
        )
    names, total = shares(found.unreported)
    if names:
        how = (
            f"by {found.witness} it was produced"
            if found.witness
            else "a meter or counters would tell whether it was produced"
        )
        yield Finding(
            "communication",
            f"{total} % of the energy is missing from the logs of {some_of(names, 3)}; {how}.",
        )
    if found.steps:
        largest = sorted(found.steps, key=lambda step: -abs(np.log(step[2])))
        told = [
            f"‘{name}’ by {number(100 * factor - 100, '+.0f')} % on {in_words(day)}"
            for name, day, factor in largest
        ]
        stepped = len({name for name, _, _ in largest})
        verb = "has a lasting step" if stepped == 1 else "have lasting steps"
        yield Finding(
            "data_shift",
            f"{count(stepped, 'inverter')} {verb} against the others: {some_of(told, 3)}. The "
            "rate leaves that out.",
        )


@once
def plant_of(data: Dataset) -> Plant:
    """Compare a system's inverters and sensors, and join each kind into one column.

    Parameters
    ----------
    data
        A system with a ``timeseries``.
    """
    table = data.tables["timeseries"]
    if not table.parts:
        return Plant(table)
    hours = table.frame["hours"]
    frame, inverters, faults = averaged(table.frame)[0], None, []
    findings: list[Finding] = []

    def parts(name: str) -> pd.DataFrame:
        return averaged(table.parts[name].assign(hours=hours), name)[0].drop(columns="hours")

    if source := next((name for name in ("pac", "pdc") if name in table.parts), None):
        power, counters = parts(source), table.parts.get("energy_counter")
        if power.shape[1] < 2 or not (power > 0).any().any():
            raise Skip("fewer than two inverters have any power")
        if counters is not None:
            same = counters.shape[1] == power.shape[1]
            counters = counters.reindex(power.index, method="nearest") if same else None
        inverters = compare(power, frame, counters)
        # The other electrical columns have each inverter's faults in them still.
        frame = frame.drop(columns=["pac", "pdc", "v_mp", "i_mp"], errors="ignore")
        frame = frame.join(inverters.rows.rename(columns={"power": source}))
        findings += _inverter_findings(inverters)
    output = frame.filter(["pac", "pdc"]).max(axis=1)
    for name in table.parts.keys() & set(frame) - {"pac", "pdc", "tracker_angle", "wind_speed"}:
        if (several := parts(name)).shape[1] < 2:
            continue
        if name in _QUANTITIES:
            frame[name], found = check_irradiance(several, frame["hours"], output)
        else:
            sunny = (output > SUNNY * output.max()).to_numpy()
            frame[name], found = check_temperature(several, sunny)
        faults += [(name, fault) for fault in found]
    faults.sort(key=lambda pair: pair[0])
    tracks = bool(data.system.array.tracker)
    findings += [
        _fault_finding(f, _QUANTITIES.get(name, "thermometer"), tracks) for name, f in faults
    ]
    return Plant(
        replace(table, frame=frame, parts={}),
        inverters,
        tuple(f for _, f in faults),
        tuple(findings),
    )


def record_with(data: Dataset, switches: Corrections) -> Cleaned:
    """``clean_record`` with other ``switches`` than the system file's."""
    plant = plant_of(data)
    cleaned = clean(plant.table, data.system, switches)
    tracks = bool(data.system.array.tracker) or "tracker_angle" in cleaned.frame
    if found := plant.inverters:
        cleaned = replace(cleaned, knee=found.knee, inverters=len(found.energy))
    return with_light(
        data,
        replace(cleaned, findings=(*cleaned.findings, *plant.findings), tracks=tracks),
    )


@once
def clean_record(data: Dataset) -> Cleaned:
    """The ``timeseries`` table as one record, cleaned as the system file asks.

    Parameters
    ----------
    data
        A system with power or energy.
    """
    return record_with(data, data.system.corrections)
