"""From a survey to a table block: which block, which column is which, and in what unit."""

import re
from collections import defaultdict
from dataclasses import dataclass, field

import pandas as pd

from pvdeg_lib.errors import InputError
from pvdeg_lib.readers.curves import voltages
from pvdeg_lib.readers.draft import vocabulary
from pvdeg_lib.readers.draft.behaviour import behaves_as, is_counter, same_kind
from pvdeg_lib.readers.draft.survey import Survey
from pvdeg_lib.readers.header import Column
from pvdeg_lib.readers.scale import HOTTEST, yearly_peaks
from pvdeg_lib.readers.sums import find_total
from pvdeg_lib.system.base import TableBlock
from pvdeg_lib.system.fleet import Fleet
from pvdeg_lib.system.iv import CONDITIONS, Iv
from pvdeg_lib.system.life import Aging
from pvdeg_lib.system.plant import OUTPUT, Timeseries
from pvdeg_lib.system.units import UNITS
from pvdeg_lib.wording import number, some_of

BLOCKS: dict[str, type[TableBlock]] = {
    "timeseries": Timeseries,
    "fleet": Fleet,
    "iv": Iv,
    "aging": Aging,
}
LARGEST_PLANT = 3e9
"""[W] No plant is larger, so a header that implies more has the wrong unit."""
_BY_UNIT = {"power": "pac", "energy": "energy", "irradiance": "poa_global", "speed": "wind_speed"}


@dataclass(frozen=True)
class Guess:
    """A value for the system file, and why."""

    value: str | tuple[str, ...]
    why: str


@dataclass(frozen=True)
class Draft:
    """A guessed table block. ``hours`` is the usual interval, where the table is a series."""

    block: str
    hours: float | None
    label: Guess
    columns: dict[str, Guess] = field(default_factory=dict)
    units: dict[str, Guess] = field(default_factory=dict)
    unused: list[str] = field(default_factory=list)


def _candidates(seen: Survey) -> dict[str, list[Column]]:
    """The numeric columns that could be each of ours, the likeliest first."""
    ranked = defaultdict(list)
    for column in (c for c in seen.columns if c.holds != "text"):
        found = vocabulary.recognise(column.name)
        by_unit = next((ours for kind, ours in _BY_UNIT.items() if column.unit(kind)), None)
        if re.search(vocabulary.NOT_PRODUCTION, vocabulary.words(column.name)) and not found:
            continue
        if by_unit and (
            not found or (found[0] in OUTPUT and (found[0] in OUTPUT[:2]) != (by_unit == "pac"))
        ):
            found = by_unit, found[1] if found else 0
        if found:
            ours, values = found[0], seen.series(column)
            if ours in OUTPUT and is_counter(values, seen.hours, ours):
                ours = "energy_counter"
            elif ours == "energy_counter" and not seen.repeats:
                ours = "energy"
            if not behaves_as(ours, values, seen.hours):
                continue
            ranked[ours].append((found[1], (values != 0).sum(), column))
    # A column that is nearly all empty or zero gives way to a rival that is not.
    most = {ours: max(entry[1] for entry in entries) for ours, entries in ranked.items()}
    most["rain"] = 0
    most |= dict.fromkeys(OUTPUT, max((most.get(ours, 0) for ours in OUTPUT), default=0))
    live = {
        ours: [
            column for _, n, column in sorted(entries, key=lambda e: -e[0]) if 5 * n >= most[ours]
        ]
        for ours, entries in ranked.items()
    }
    return {ours: columns for ours, columns in live.items() if columns}


def _unit(
    ours: str, kind: str, column: Column, values: pd.Series, hours: float | None
) -> Guess | None:
    """The unit by the header, unless the values rule that out; else by the values."""
    if not UNITS[kind]:
        return None
    stated, default = column.unit(kind), next(iter(UNITS[kind]))
    if ours == "energy_counter":
        values = values.diff().dropna()
    peak = float(values.abs().quantile(0.99)) if len(values) else 0.0
    size = f"values reach {number(peak)}"
    if kind in ("power", "energy"):
        watts = peak / (min(hours or 1, 6 * max((hours or 1) / 24, 1)) if kind == "energy" else 1)
        if stated and watts * UNITS[kind][stated].scale > LARGEST_PLANT:
            return Guess(
                default, f"the header says {stated}, but {size}, more than any plant gives"
            )
        if not stated:
            return Guess(
                "k" * (0 < watts < 150) + default, f"{size}; the rate does not depend on it"
            )
    ruled_out = (kind == "irradiance" and stated == default and 0.1 < peak < 2) or (
        kind == "temperature"
        and stated == default
        and min(yearly_peaks(values), default=0) > HOTTEST[ours]
    )
    if stated and not ruled_out:
        return Guess(stated, "the header says so")
    if kind == "irradiance" and (hours or 0) >= 23 and (0 < peak < 15 or peak > 700):
        return Guess("Wh/m2" if peak > 700 else "kWh/m2", f"daily {size}")
    if kind == "irradiance" and 0.1 < peak < 2:
        return Guess("kW/m2", size)
    if kind == "temperature" and values.median() > 200:
        return Guess("K", size)
    if kind == "temperature" and len(peaks := yearly_peaks(values[values < 200])):
        if peaks.min() > HOTTEST[ours] - 10:
            return Guess("degF", size)
        if peaks.max() > HOTTEST[ours]:
            return Guess(default, f"{size} in some years only, which the report looks into")
    return Guess(default, size)


def _label(seen: Survey, chosen: dict[str, Column]) -> Guess:
    if "TOA5" in seen.sheet.head[:10]:
        return Guess("end", "Campbell loggers stamp the end of an interval")
    if "pac" in chosen and "energy_counter" in chosen:
        both = pd.DataFrame(
            {
                ours: seen.series(chosen[ours]).groupby(level=0).first()
                for ours in ("pac", "energy_counter")
            }
        )
        rise = both["energy_counter"].diff()
        if both["pac"].corr(rise) > max(both["pac"].corr(rise.shift(-1)), 0.9):
            return Guess("end", "power matches the counter’s rise up to each time")
    named = vocabulary.words(" ".join(column.name for column in seen.time))
    if re.search(r"\b(end|ending|ende|fin|bis)\b", named):
        return Guess("end", "the header says so")
    return Guess("start", "the usual; else end or instant")


def _tells_apart(seen: Survey, taken: list[Column]) -> Column | None:
    """The column that names each row's system or module, if the rows are of several."""
    for column in seen.columns:
        named = re.search(vocabulary.LABELS, vocabulary.words(column.name))
        values = seen.values[str(column.position)]
        if (
            column in taken
            or not (named or column.holds == "text")
            or not 1 < values.nunique() <= len(values) / 2
        ):
            continue
        if not seen.time:
            return column
        times = seen.values["time"]
        if (
            times.duplicated().mean() > 0.2
            and seen.values.duplicated(["time", str(column.position)]).mean() < 0.1
        ):
            return column
    return None


def _falls_along(seen: Survey, columns: list[Column]) -> bool:
    """Whether each row falls from its first column to its last, as a curve's current does."""
    rows = seen.values[[str(column.position) for column in columns]]
    return bool(
        rows.median().corr(pd.Series(range(len(columns)), rows.columns), method="spearman") < -0.8
    )


def _choose_block(
    seen: Survey, found: dict[str, list[Column]], hours: float | None
) -> tuple[str, dict[str, Column]]:
    """The block, and our columns in it. A fleet with a column for each member has none."""
    chosen = {ours: columns[0] for ours, columns in found.items()}
    numeric = [column for column in seen.columns if column.holds != "text"]
    if (grid := voltages(seen.sheet)) and _falls_along(seen, list(grid)):
        return "iv", {ours: chosen[ours] for ours in CONDITIONS if ours in chosen}
    if {"v", "i"} <= chosen.keys() and (not seen.time or seen.repeats):
        keep = ("v", "i", "curve", "poa_global", "temp_module")
        light = [c for c in numeric if c.name in ("E", "Ee", "G")]
        return "iv", {
            **dict.fromkeys(["poa_global"] * bool(light), *light[:1]),
            **{o: chosen[o] for o in keep if o in chosen},
        }
    if {"i_sc", "v_oc"} <= chosen.keys():
        return "iv", chosen
    output = next((ours for ours in OUTPUT if ours in chosen), None)
    label = _tells_apart(seen, [chosen[output]] if output else [])
    unnamed = [c for c in numeric if c != label and c not in chosen.values()]
    measured = chosen[output] if output else unnamed[0] if unnamed else None
    if label and measured:
        if hours is None or hours > 45 * 24:
            return "aging", {"unit": label, "power": measured} | (
                {"age": chosen["age"]} if "age" in chosen and not seen.time else {}
            )
        lit = {"poa_global", "ghi"} & chosen.keys()
        if output and (lit or re.search(vocabulary.INVERTER, vocabulary.words(label.name))):
            return "timeseries", chosen | {"inverter": label}
        return "fleet", {"member": label, output if output in Fleet.COLUMNS else "energy": measured}
    if not seen.time:
        raise InputError(
            f"{seen.sheet.name}: no column looks like a time. Write times as 2024-01-31 13:00 "
            "under a header such as 'time', or write the system file by hand."
        )
    # Three columns or more that are alike, and no weather: each is a system.
    alike = len(found) <= 1 and set(found) <= set(OUTPUT) and len(numeric) == len(seen.columns) >= 3
    if (
        alike
        and len(found.get(output or "", numeric)) == len(numeric)
        and not re.search(
            f"tot|gesamt|{vocabulary.INVERTER}", vocabulary.words(" ".join(c.name for c in numeric))
        )
    ):
        return "fleet", {}
    answered = output or "performance_index" in chosen or {"v_mp", "i_mp"} <= chosen.keys()
    if not answered and measured and len(unnamed) == 1:
        counter = is_counter(seen.series(measured), hours, "energy")
        chosen["energy_counter" if counter else "energy" if (hours or 0) >= 23 else "pac"] = (
            measured
        )
    return "timeseries", chosen


def _several(
    seen: Survey, found: dict[str, list[Column]], chosen: dict[str, Column]
) -> dict[str, list[Column]]:
    """Each of our columns in a ``timeseries``, with all its inverters or sensors."""
    groups = {ours: [column] for ours, column in chosen.items()}
    for ours in (
        o for o in chosen if o in Timeseries.SEVERAL and o in found and "inverter" not in chosen
    ):
        group = same_kind(found[ours], ours in OUTPUT)
        if ours in OUTPUT and len(group) > 1:
            table = pd.DataFrame({c.name: seen.values[str(c.position)] for c in group})
            group = [column for column in group if column.name != find_total(table)]
        groups[ours] = group if len(group) > 1 else groups[ours]
    if len(inverters := groups.get("pac", ())) > 1:
        meters = [
            c
            for c in found["pac"]
            if c not in inverters and re.search(vocabulary.METER, vocabulary.words(c.name))
        ]
        groups |= {"meter": meters[:1]} if meters else {}
    elif "pac" in groups and any(
        len(groups.get(ours, ())) > 1 for ours in ("energy", "energy_counter")
    ):
        groups["meter"] = groups.pop("pac")
    return groups


def _wide_fleet(seen: Survey, found: dict[str, list[Column]], draft: Draft) -> Draft:
    first = seen.columns[0]
    ours = next(
        iter(found),
        "energy_counter" if is_counter(seen.series(first), seen.hours, "energy") else "energy",
    )
    ours = ours if ours in Fleet.COLUMNS else "pac"
    if unit := _unit(ours, Fleet.COLUMNS[ours], first, seen.series(first), seen.hours):
        draft.units[ours] = unit
    return draft


def _why(ours: str, group: list[Column], candidates: list[Column]) -> str:
    why = "by its header" if group[0] in candidates else "by its values"
    why = "its values only rise" if ours == "energy_counter" else why
    if len(group) > 1:
        why = f"{len(group)} {'inverters' if ours in OUTPUT else 'sensors'}, by their headers"
    rivals = [f"'{other.name}'" for other in candidates if other not in group]
    return why + (f"; or {some_of(rivals, 2).replace(' and ', ' or ')}" if rivals else "")


def guess(seen: Survey) -> Draft:
    found, hours = _candidates(seen), seen.hours
    name, chosen = _choose_block(seen, found, hours)
    kinds = BLOCKS[name].COLUMNS
    draft = Draft(name, hours if BLOCKS[name].TIME == "series" else None, _label(seen, chosen))
    if name == "fleet" and not chosen:
        return _wide_fleet(seen, found, draft)
    groups = (
        _several(seen, found, chosen)
        if name == "timeseries"
        else {o: [c] for o, c in chosen.items()}
    )
    spare = (
        ["energy", "energy_counter"]
        if "pac" in groups
        else ["energy_counter"] * ("energy" in groups)
    )
    if len(groups.get("energy_counter", ())) == len(groups.get("pac", ())) > 1:
        spare.remove("energy_counter")  # they tell an outage from lost communication
    if "power_limit" in groups and not groups["power_limit"][0].unit("power"):
        spare += ["power_limit"] * bool(
            seen.series(groups["power_limit"][0]).max() in (1, 100)
        )  # a share
    used = set(voltages(seen.sheet)) if name == "iv" else set()
    for ours in (ours for ours in kinds if ours in groups and ours not in spare):
        group = groups[ours]
        used |= set(group)
        names = tuple(map(seen.reference, group))
        draft.columns[ours] = Guess(
            names if len(names) > 1 else names[0], _why(ours, group, found.get(ours, []))
        )
        if (
            kinds[ours] != "text"
            and len({c.unit(kinds[ours]) for c in group}) == 1
            and (unit := _unit(ours, kinds[ours], group[0], seen.series(group[0]), hours))
        ):
            draft.units[ours] = unit
    for ours in ("meter", "power_limit"):  # without a unit of their own, they are in that of power
        if ours in draft.units and "pac" in draft.units and not groups[ours][0].unit("power"):
            draft.units[ours] = Guess(draft.units["pac"].value, "as for pac")
    if not used:
        names = tuple(f"'{column.name}'" for column in seen.columns[:12])
        raise InputError(
            f"{seen.sheet.name}: none of the columns {', '.join(names)} looks like power, "
            "energy or weather. "
            "Write the system file by hand (docs/system-file.md), or rename the columns."
        )
    draft.unused.extend(column.name for column in seen.columns if column not in used)
    return draft
