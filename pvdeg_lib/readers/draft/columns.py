"""Which of a table's columns could be each of ours."""

import re
from collections import defaultdict

import pandas as pd

from pvdeg_lib.readers.draft import vocabulary
from pvdeg_lib.readers.draft.behaviour import (
    behaves_as,
    is_air,
    is_counter,
    is_horizontal,
    same_kind,
)
from pvdeg_lib.readers.draft.survey import Survey
from pvdeg_lib.readers.header import Column
from pvdeg_lib.readers.scale import find_total
from pvdeg_lib.system.plant import OUTPUT, Timeseries
from pvdeg_lib.timeline import DAILY_HOURS

LIVE = 0.2
"""A column gives way to a rival unless it has this share of its values other than zero."""
_BY_UNIT = {"power": "pac", "energy": "energy", "irradiance": "poa_global", "speed": "wind_speed"}
_POWERS = ("pac", "pdc")


def _by_header(column: Column) -> tuple[str, int] | None:
    """Our name for a column, and how sure that is. Its unit tells power from energy."""
    found = vocabulary.recognise(column.name)
    by_unit = next((ours for kind, ours in _BY_UNIT.items() if column.unit(kind)), None)
    if not found:
        barred = re.search(vocabulary.NOT_PRODUCTION, vocabulary.words(column.name))
        return (by_unit, 0) if by_unit and not barred else None
    ours, sure = found
    if by_unit and ours in OUTPUT and (ours in _POWERS) != (by_unit == "pac"):
        return by_unit, sure
    return found


def unnamed_output(seen: Survey) -> str:
    """What output is if no header says: energy by the day or longer, and power otherwise."""
    return "energy" if (seen.hours or 0) >= DAILY_HOURS else "pac"


def _output(seen: Survey, column: Column) -> str:
    """Whether a column of output is a power or an energy."""
    by_unit = next((ours for kind, ours in _BY_UNIT.items() if column.unit(kind)), None)
    found = _by_header(column)
    return found[0] if found else by_unit or unnamed_output(seen)


def array_flows(seen: Survey) -> list[Column]:
    """In a table of a home's flows, the array's output, or else the flows that add up to it."""
    flows = defaultdict(list)
    for column in seen.columns:
        if (
            column.holds != "text"
            and _output(seen, column) in OUTPUT
            and not re.search(r"%|(?i:soc\b|volt|curr|freq)", column.name)
        ):
            flows[vocabulary.flow(column.name)].append(column)
    inverters = [
        c
        for c in flows[None]
        if _by_header(c) or re.search(vocabulary.INVERTER, vocabulary.words(c.name))
    ]
    if flows["array"] and any(flows[name] for name in ("own use", "charge", "export", "other")):
        return flows["array"] + inverters
    if inverters or flows["array"]:
        return []
    return (
        [*flows["own use"][:1], *flows["charge"][:1], *flows["export"][:1]]
        if flows["own use"]
        else flows["export"][:1]
    )


def _by_values(seen: Survey, named: dict[Column, tuple[str, int]]) -> dict[Column, tuple[str, int]]:
    """A header that says only "temperature" or "irradiance" may be a weather station's."""
    output = next((c for c, (ours, _) in named.items() if ours in ("pac", "pdc", "energy")), None)
    vague = [
        c
        for c, found in named.items()
        if found in (("temp_module", 1), ("poa_global", 1), ("poa_global", 0))
    ]
    if output is None or not vague or not seen.hours:
        return named
    power = seen.series(output).groupby(level=0).mean()
    for column in vague:
        values = seen.series(column).groupby(level=0).mean()
        if named[column][0] == "temp_module" and seen.hours <= 1 and is_air(values, power):
            named[column] = ("temp_air", 1)
        elif named[column][0] == "poa_global" and is_horizontal(values, power):
            named[column] = ("ghi", 1)
    return named


def _named(seen: Survey) -> dict[Column, tuple[str, int]]:
    """Numeric columns by their headers. If none is output, "INV 1" is that inverter's."""
    numeric = [column for column in seen.columns if column.holds != "text"]
    named = {column: found for column in numeric if (found := _by_header(column))}
    if own := array_flows(seen):
        others = {
            c for c in numeric if vocabulary.flow(c.name) and named.get(c, ("pac",))[0] in OUTPUT
        }
        named = {column: found for column, found in named.items() if column not in others}
        named |= {column: (_output(seen, column), 3) for column in own}
    if any(ours in OUTPUT for ours, _ in named.values()):
        return named
    bare = [c for c in numeric if re.fullmatch(vocabulary.ONE_INVERTER, vocabulary.words(c.name))]
    return dict.fromkeys(bare, (unnamed_output(seen), 0)) | named


def candidates(seen: Survey) -> dict[str, list[Column]]:
    """The numeric columns that could be each of ours, the likeliest first."""
    ranked = defaultdict(list)
    for column, (ours, sure) in _by_values(seen, _named(seen)).items():
        values = seen.series(column)
        if ours in OUTPUT and is_counter(values, seen.hours, ours):
            ours = "energy_counter"
        elif ours == "energy_counter" and not seen.repeats:
            ours = "energy"
        if behaves_as(ours, values, seen.hours):
            ranked[ours].append((sure, (values != 0).sum(), column))
    most = {ours: max(filled for _, filled, _ in entries) for ours, entries in ranked.items()}
    most |= dict.fromkeys(OUTPUT, max(most.get(ours, 0) for ours in OUTPUT)) | {"rain": 0}
    live = {}
    for ours, entries in ranked.items():
        entries.sort(key=lambda entry: -entry[0])
        if columns := [column for _, filled, column in entries if filled >= LIVE * most[ours]]:
            live[ours] = columns
    return live


def _total(seen: Survey, columns: list[Column]) -> str | None:
    return find_total(pd.DataFrame({c.name: seen.values[str(c.position)] for c in columns}))


def _neighbours(seen: Survey, ours: str, columns: list[Column]) -> list[Column]:
    """The inverters or sensors among these columns, without their total."""
    group = same_kind(columns, ours in OUTPUT)
    if ours not in OUTPUT or len(group) < 2:
        return group
    total = _total(seen, group)
    return [column for column in group if column.name != total]


def _meters(seen: Survey, powers: list[Column], inverters: list[Column]) -> list[Column]:
    """The columns called the plant's own: powers, then those of no quantity that are the sum."""
    bare = [c for c in seen.columns if c.holds != "text" and not _by_header(c)]
    return [
        column
        for column in (*powers, *bare)
        if column not in inverters
        and re.search(vocabulary.METER, vocabulary.words(column.name))
        and (column in powers or _total(seen, [*inverters, column]) == column.name)
    ]


def several(
    seen: Survey, found: dict[str, list[Column]], chosen: dict[str, Column]
) -> dict[str, list[Column]]:
    """Each of our columns in a ``timeseries``, with all its inverters or sensors."""
    groups = {ours: [column] for ours, column in chosen.items()}
    for ours in () if "inverter" in chosen else chosen.keys() & found.keys():
        if ours in Timeseries.SEVERAL and len(group := _neighbours(seen, ours, found[ours])) > 1:
            groups[ours] = group
    if len(flows := array_flows(seen)) > 1 and vocabulary.flow(flows[0].name) == "own use":
        output = next(ours for ours in OUTPUT if ours in groups)
        return {ours: some for ours, some in groups.items() if ours not in OUTPUT} | {output: flows}
    energies = max(len(groups.get(ours, ())) for ours in ("energy", "energy_counter"))
    if len(groups.get("pac", ())) > 1:
        if meters := _meters(seen, found["pac"], groups["pac"]):
            groups["meter"] = meters[:1]
    elif "pac" in groups and energies > 1:
        groups["meter"] = groups.pop("pac")
    return groups


def spare(seen: Survey, groups: dict[str, list[Column]]) -> set[str]:
    """Those of our columns that would add nothing to the others, or mislead."""
    needless = {"energy", "energy_counter"} if "pac" in groups else set()
    if "energy" in groups:
        needless.add("energy_counter")
    if len(groups.get("energy_counter", ())) == len(groups.get("pac", ())) > 1:
        needless.remove("energy_counter")  # they tell an outage from lost communication
    limit = next(iter(groups.get("power_limit", ())), None)
    if limit and not limit.unit("power") and seen.series(limit).max() in (1, 100):
        needless.add("power_limit")  # a share, not a power
    return needless
