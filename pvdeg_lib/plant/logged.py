"""What was logged: the energy in the files, and which inverter was part of the plant when."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pvdeg_lib.errors import InputError, Skip, suggest
from pvdeg_lib.quality.averaging import out_of_range
from pvdeg_lib.quality.cleaning import excluded_days
from pvdeg_lib.quality.night import spikes_in_the_dark, stuck_power
from pvdeg_lib.quality.units import UnitChange, convert, proven_rescalings
from pvdeg_lib.readers.dataset import Dataset, Table
from pvdeg_lib.results import Finding
from pvdeg_lib.robust import thinning, usual_peak
from pvdeg_lib.system import System
from pvdeg_lib.system.sensor import Corrections, Event
from pvdeg_lib.timeline import COARSE_HOURS, clock_hours, day_numbers, in_words, period, to_day
from pvdeg_lib.wording import count, number, some_of

STANDBY = 0.02
"""Power below this share of its peak is no output."""
FULL = 0.7
"""AC power is used if it has this share of the rows that DC power has."""
LATE_DAYS = 14
"""An inverter that first produces this many days after the plant was added to it."""
REPLACED_WITHIN = (-14, 240)
"""A new inverter replaces an old one if it starts so many days after that one's last output."""
MIN_METERED_ROWS = 50
"""The meter is scaled to the inverters by at least this many rows in which all of them log."""
NONE_OF = 0.15  # share of the silent inverters' usual energy; a meter below it shows an outage
ALL_OF = 0.85  # a meter above this share shows that they produced
AROUND = 15 * 24
"""The usual power in a gap is that of so many hours before or after it."""
LEDGER = ("in_files", "excluded", "units", "not_production", "counted_in_gaps")
"""What adds up to the delivered energy."""


@dataclass(frozen=True)
class Logged:
    """The ``table`` whose output is in one unit and without impossible values.

    Attributes
    ----------
    source
        The quantity that stands for the output: "pac" or "pdc".
    ledger
        Energy [Wh] by day number, with the columns ``LEDGER``. What is left out is negative.
    service
        By inverter, the ``first`` and ``last`` day number on which it is part of the plant.
    unreported
        By inverter, the energy [Wh] that a counter or the meter shows for its gaps.
    """

    table: Table
    source: str
    ledger: pd.DataFrame
    service: pd.DataFrame
    unreported: pd.Series
    unit_changes: tuple[UnitChange, ...]
    impossible: dict[str, int]
    findings: tuple[Finding, ...]


def spread_by_day(
    start: np.ndarray, end: np.ndarray, energy: np.ndarray, days: np.ndarray
) -> np.ndarray:
    """The energy of periods, in ``clock_hours``, shared evenly among consecutive ``days``."""
    first = (np.floor(start / 24).astype(int) - days[0]).clip(0, len(days) - 1)
    long = end - start > COARSE_HOURS
    found = np.bincount(first, np.where(long, 0, energy) if long.any() else energy, len(days))
    if long.any():
        edges = np.maximum.accumulate(np.column_stack([start[long], end[long]]).ravel())
        so_far = np.repeat(np.append(0, np.cumsum(energy[long])), 2)[1:-1]
        found += np.diff(np.interp(24.0 * days[1:], edges, so_far), prepend=0, append=so_far[-1])
    return found


def _source(frame: pd.DataFrame) -> str:
    """AC power, unless the record of DC power is much the fuller."""
    rows = {
        name: (frame[name] > STANDBY * usual_peak(frame[name])).sum()
        for name in frame.filter(["pac", "pdc"])
    }
    if not any(rows.values()):
        raise Skip("the record has no power above zero")
    return "pac" if rows.get("pac", 0) >= FULL * rows.get("pdc", 0) else "pdc"


def _service(energy: pd.DataFrame, events: Sequence[Event]) -> tuple[pd.DataFrame, list[Finding]]:
    """Each inverter's time in the plant, from its ``energy`` by day number, and the changes.

    One that stops stays in the plant unless another replaces it, or an event retires it.
    """
    works = energy > STANDBY * energy.apply(usual_peak)
    works = works.loc[:, works.any()]
    first, last = works.idxmax(), works[::-1].idxmax()
    start, end = first.min(), energy.index[-1]
    added = first[first > start + LATE_DAYS].sort_values()
    service = pd.DataFrame({"first": added.reindex(first.index, fill_value=start), "last": end})
    changes: dict[tuple[int, bool], dict[str, str]] = {}
    stopped = last[last < end - LATE_DAYS]
    for event in (event for event in events if event.kind == "retired"):
        nearest = (stopped - to_day(event.date)).abs().nsmallest(1).index
        for name in last.index.intersection([event.inverter] if event.inverter else nearest):
            service.loc[name, "last"] = max(to_day(event.date) - 1, last[name])
            stopped = stopped.drop(name, errors="ignore")
    for name, day in added.items():
        old = (day - stopped)[(day - stopped).between(*REPLACED_WITHIN)].abs()
        replaced = old.idxmin() if len(old) else ""
        if len(old):
            service.loc[replaced, "last"] = max(day - 1, stopped.pop(replaced))
        changes.setdefault((day, bool(replaced)), {})[name] = replaced
    return service, [
        _change_finding(day, new)
        for (day, _), new in changes.items()
        if not any(event.explains(day) for event in events)
    ]


def _change_finding(day: int, new: dict[str, str]) -> Finding:
    """``new`` has each new inverter, with the one that it replaced or else ""."""
    names = some_of([f"‘{name}’" for name in new])
    told = f"{names} {'was' if len(new) == 1 else 'were'} added"
    if all(new.values()):
        told = some_of([f"‘{name}’ replaced ‘{old}’" for name, old in new.items()])
    return Finding(
        "plant_change",
        f"On {in_words(day)}, {told}. The rate is corrected for this change.",
        **period(day, day),
        evidence=f"That is the first day with output from {names}.",
    )


def _by_counters(power: pd.DataFrame, table: Table, days: np.ndarray) -> pd.DataFrame:
    """The energy [Wh] that counters show in gaps, by day. Changes ``power`` to what they show."""
    time, found = clock_hours(power.index), pd.DataFrame(0.0, days, power.columns)
    for name, gaps in table.facts.get("counted_in_gaps", {}).items():
        if name not in power or gaps.empty:
            continue
        start, end, energy = gaps.to_numpy().T
        found[name] = spread_by_day(start, end, energy, days)
        values = power[name].to_numpy(copy=True)
        for n in np.flatnonzero((end - start > 24) | (energy > 0)):
            edges = np.searchsorted(time, [start[n] - AROUND, start[n], end[n], end[n] + AROUND])
            before, rows, after = np.split(values[: edges[-1]], edges[:-1])[1:]
            means = [np.nanmean(side) for side in (before, after) if (side > 0).any()]
            share = energy[n] / (min(means, default=np.inf) * (end[n] - start[n]))
            if share > 2 * NONE_OF:
                rows[rows == 0] = np.nan
            elif share < NONE_OF and end[n] - start[n] > 24:
                rows[np.isnan(rows)] = 0
        power[name] = values
    return found


def _by_meter(
    power: pd.DataFrame, frame: pd.DataFrame, present: np.ndarray, days: np.ndarray
) -> pd.DataFrame:
    """The same for the plant's meter, whose energy the silent inverters share by size."""
    values, meter, hours = power.to_numpy(), frame["meter"].to_numpy(), frame["hours"].to_numpy()
    sizes = np.nan_to_num([usual_peak(own[thinning(len(own), 20_000)]) for own in values.T])
    silent, logged = present & ~(values > 0), np.nansum(values.clip(0), axis=1)
    lit = meter > STANDBY * usual_peak(meter)
    complete = lit & ~silent.any(axis=1)
    if complete.sum() < MIN_METERED_ROWS:
        return pd.DataFrame(0.0, days, power.columns)
    metered = meter * np.median(logged[complete] / meter[complete])
    missing, working = silent @ sizes, (present & ~silent) @ sizes
    rows = (missing > 0) & np.isfinite(meter)
    due = np.where(working > 0, logged * missing / np.maximum(working, 1), metered.clip(0))
    day = day_numbers(power.index) - days[0]
    seen, due, sun = (
        np.bincount(day, np.where(rows, w * hours, 0), len(days))
        for w in (metered - logged, due, lit)
    )
    share = np.divide(seen, due, out=np.zeros(len(days)), where=due > 0)
    # An inverter that only starts a little later than the others is not silent.
    seen = np.where((share > NONE_OF) & (sun > 0) & (seen > STANDBY * sizes.min()), seen, 0)
    judged = silent & rows[:, None]
    off, produced = (share < NONE_OF)[day, None], ((share > ALL_OF) & (seen > 0))[day, None]
    power[:] = np.where(
        judged & off, 0, np.where(judged & produced & lit[:, None], np.nan, values)
    ).astype(values.dtype)
    weights = (
        pd.DataFrame(judged * sizes * np.nan_to_num(metered).clip(0)[:, None])
        .groupby(day)
        .sum()
        .reindex(range(len(days)))
    )
    weights = weights.div(weights.sum(axis=1), axis=0).fillna(0)
    return pd.DataFrame(weights.to_numpy() * seen[:, None], days, power.columns)


def _with_rows_for_outages(table: Table) -> Table:
    """The table with empty rows in the gaps for which a counter shows no output."""
    frame, step = table.frame, float(table.frame["hours"].median())
    time, new = clock_hours(frame.index), []
    for gaps in table.facts.get("counted_in_gaps", {}).values():
        for start, end, _ in gaps[
            (gaps["end"] - gaps["start"] > 24) & (gaps["energy"] == 0)
        ].to_numpy():
            rows = np.arange(*np.searchsorted(time, [start - step, end]).clip(max=len(time) - 1))
            for row in rows[time[rows + 1] - time[rows] > 1.5 * step]:
                offsets = pd.to_timedelta(
                    np.arange(step, time[row + 1] - time[row] - step / 2, step), "h"
                )
                new.append(frame.index[row] + offsets.round("s"))
    if not new or step > 24:
        return table
    index = frame.index.append(new).unique().sort_values().rename("time").as_unit(frame.index.unit)
    parts = {name: part.reindex(index) for name, part in table.parts.items()}
    return replace(table, frame=frame.reindex(index).fillna({"hours": step}), parts=parts)


def _findings(
    ledger: pd.DataFrame, unreported: pd.Series, witness: str, spikes: int
) -> Iterator[Finding]:
    delivered = ledger.to_numpy().sum()
    wrong = -ledger["not_production"]
    if spikes > 2 or wrong.sum() > 0.001 * delivered:
        days = wrong.index[wrong > 0]
        yield Finding(
            "input",
            f"{number(wrong.sum() / 1000)} kWh in the files, on {count(len(days), 'day')}, cannot "
            "be production and were left out.",
            **period(days[0], days[-1]),
            energy_kwh=wrong.sum() / 1000,
            evidence=(
                "The values lie in the night, are far above the peak power, or do not change for "
                "a day."
            ),
        )
    if unreported.sum() > 0.002 * delivered:
        days = ledger.index[ledger["counted_in_gaps"] > 0]
        names = [
            f"‘{name}’"
            for name in unreported.nlargest(10).index
            if name and unreported[name] > 0.1 * unreported.max()
        ]
        yield Finding(
            "communication",
            f"{number(unreported.sum() / 1000)} kWh are missing from the "
            f"log{f' of {some_of(names, 3)}' if names else ''}, "
            f"but by {witness} they were produced. They count as delivered.",
            **period(days[0], days[-1]),
            energy_kwh=unreported.sum() / 1000,
            evidence=f"{witness.capitalize()} rose while no power was logged.",
        )


def _repaired(
    power: pd.Series, table: Table, system: System, convert_units: bool, peak: float | None
) -> tuple[np.ndarray, np.ndarray, list[UnitChange], int]:
    """One column in one unit; the same without impossible values; its changes; its spikes."""
    frame = table.frame
    spikes = spikes_in_the_dark(power, frame["hours"].to_numpy())
    witness = next((frame[name] for name in ("poa_global", "ghi") if name in frame), None)
    changes = proven_rescalings(
        power.mask(spikes) if spikes.any() else power, witness, peak, system.events, frame["hours"]
    )
    converted = (
        convert(power, changes, blank=False) if changes and convert_units else power
    ).to_numpy()
    possible = np.where(spikes, 0, converted)
    wrong = out_of_range("pac", possible, any_unit=bool(changes) and not convert_units)
    return converted, np.where(wrong, np.nan, possible), changes, int(spikes.sum())


def _with_output(table: Table) -> tuple[Table, str]:
    """The table with the quantity that stands for its output, which may be v_mp × i_mp."""
    frame = table.frame
    if "pdc" in frame or not {"v_mp", "i_mp"} <= set(frame):
        return table, _source(frame)
    voltage, current = (
        frame[name].mask(out_of_range(name, frame[name].to_numpy(), any_unit=True))
        for name in ("v_mp", "i_mp")
    )
    frame = frame.assign(pdc=voltage * current)
    return (table, "pac") if _source(frame) == "pac" else (replace(table, frame=frame), "pdc")


class _Calendar:
    """The ``days`` that a table's rows touch."""

    def __init__(self, frame: pd.DataFrame) -> None:
        time, self.hours = clock_hours(frame.index), frame["hours"].to_numpy()
        start, self.end = time - self.hours / 2, time + self.hours / 2
        first, last = day_numbers(frame.index[[0, -1]])
        first, last = min(first, int(start[0] + 1) // 24), max(last, int(self.end[-1] - 1) // 24)
        self.days = np.arange(first, last + 1)
        self.start = np.where(self.hours > COARSE_HOURS, start, time)

    def energy(self, power: np.ndarray) -> np.ndarray:
        """Each day's energy [Wh], from the rows' ``power`` [W] where it is above zero."""
        return spread_by_day(self.start, self.end, np.fmax(power, 0) * self.hours, self.days)


def _in_gaps(
    power: pd.DataFrame, table: Table, source: str, service: pd.DataFrame, days: np.ndarray
) -> tuple[pd.DataFrame, str]:
    """The energy [Wh] that counters or else the meter show in gaps, and that witness in words."""
    counted = table.facts.get("counted_in_gaps", {}).keys() & set(power)
    if counted or source != "pac" or "meter" not in table.frame:
        return _by_counters(power, table, days), "the counter"
    rows = day_numbers(power.index)[:, None]
    present = (rows >= service["first"].to_numpy()) & (rows <= service["last"].to_numpy())
    return _by_meter(power, table.frame, present, days), "the meter"


def what_was_logged(data: Dataset, switches: Corrections) -> Logged:
    """The output of each inverter as the files hold it. No later step changes this energy."""
    system = data.system
    table, source = _with_output(_with_rows_for_outages(data.tables["timeseries"]))
    frame, parts, calendar = table.frame, dict(table.parts), _Calendar(table.frame)
    power = parts.pop(source).copy() if source in parts else frame[[source]].set_axis([""], axis=1)
    if unknown := [e.inverter for e in system.events if e.inverter and e.inverter not in power]:
        raise InputError(
            f"{system.file} (events): there is no inverter '{unknown[0]}'. "
            f"{suggest(unknown[0], list(power))}"
        )
    ledger, energy = pd.DataFrame(0.0, calendar.days, list(LEDGER)), {}
    changes: list[UnitChange] = []
    impossible = spikes = 0
    for name in power:
        own = power[name].rename(f"‘{name}’" if name else source)
        peak = None if name else system.array.pdc0
        converted, possible, found, dark = _repaired(own, table, system, switches.units, peak)
        stuck = stuck_power(pd.Series(possible, own.index)) & (calendar.hours <= COARSE_HOURS)
        in_files = calendar.energy(own.to_numpy())
        in_one_unit = calendar.energy(converted) if found else in_files
        energy[name] = calendar.energy(np.where(stuck, 0, possible))
        ledger["in_files"] += in_files
        ledger["units"] += in_one_unit - in_files
        ledger["not_production"] += energy[name] - in_one_unit
        impossible += int(np.isnan(possible).sum() - np.isnan(converted).sum()) + dark
        # A single array's stuck values stay, for the filter that reports them.
        power[name] = (np.where(stuck, np.nan, possible) if name else possible).astype(own.dtype)
        changes, spikes = changes + found, spikes + dark
    service, findings = _service(pd.DataFrame(energy, calendar.days), system.events)
    power = power[service.index]
    in_gaps, witness = _in_gaps(power, table, source, service, calendar.days)
    excluded = excluded_days(system, calendar.days)
    ledger["counted_in_gaps"], unreported = in_gaps.sum(axis=1), in_gaps[~excluded].sum()
    ledger.loc[excluded, ["units", "not_production", "counted_in_gaps"]] = 0
    ledger["excluded"] = -ledger["in_files"].where(excluded, 0)
    findings += _findings(
        ledger, unreported, witness, spikes if ledger["not_production"].any() else 0
    )
    if power.shape[1] > 1:
        parts[source] = power
    frame = frame.assign(**{source: power.sum(axis=1, min_count=1).astype(float)})
    table = replace(table, frame=frame, parts=parts)
    return Logged(
        table,
        source,
        ledger,
        service,
        unreported,
        tuple(changes),
        {source: impossible},
        tuple(findings),
    )
