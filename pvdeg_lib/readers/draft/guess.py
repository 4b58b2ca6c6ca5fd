"""From a survey to a table block: which block, which column is which, and in which unit."""

import re
from dataclasses import dataclass, field, replace

import pandas as pd

from pvdeg_lib.errors import InputError
from pvdeg_lib.readers.curves import voltages
from pvdeg_lib.readers.draft import vocabulary
from pvdeg_lib.readers.draft.behaviour import is_counter
from pvdeg_lib.readers.draft.columns import array_flows, candidates, several, spare, unnamed_output
from pvdeg_lib.readers.draft.survey import Survey
from pvdeg_lib.readers.header import Column
from pvdeg_lib.readers.scale import yearly_peaks
from pvdeg_lib.robust import PEAK
from pvdeg_lib.system.base import TableBlock
from pvdeg_lib.system.iv import CONDITIONS, Iv
from pvdeg_lib.system.life import Aging
from pvdeg_lib.system.plant import OUTPUT, Fleet, Timeseries
from pvdeg_lib.system.units import (
    BRIGHTEST_DAY,
    HOTTEST,
    KELVIN,
    KILOWATTS,
    LARGEST_PLANT,
    MOST_KWH,
    SMALLEST_SYSTEM,
    UNITS,
)
from pvdeg_lib.timeline import DAILY_HOURS
from pvdeg_lib.wording import number, some_of

FULL_SUN_HOURS = 6
"""A bright day's energy over its peak power."""
NEARLY = 10
"""A temperature that comes this near to the hottest in every year is in °F too."""
_SAYS_SO = "the header says so"


@dataclass(frozen=True)
class Guess:
    """A value for the system file, and why."""

    value: str | tuple[str, ...]
    why: str


def _of_output(kind: str, stated: str | None, peak: float, hours: float) -> Guess:
    default, size = next(iter(UNITS[kind])), f"values reach {number(peak)}"
    sunny_hours = min(hours, FULL_SUN_HOURS * max(hours / 24, 1))
    watts = peak / sunny_hours if kind == "energy" else peak
    if not stated:
        unit = f"k{default}" if 0 < watts < SMALLEST_SYSTEM else default
        return Guess(unit, f"{size}; the rate does not depend on it")
    if UNITS[kind][stated].convert(watts) > LARGEST_PLANT:
        return Guess(default, f"the header says {stated}, but {size}, more than any plant gives")
    return Guess(stated, _SAYS_SO)


def _of_light(stated: str | None, peak: float, hours: float) -> Guess:
    size = f"values reach {number(peak)}"
    kilowatts = KILOWATTS[0] < peak < KILOWATTS[1]
    if stated and not (stated == "W/m2" and kilowatts):
        return Guess(stated, _SAYS_SO)
    if hours >= DAILY_HOURS and (0 < peak < MOST_KWH or peak > BRIGHTEST_DAY):
        return Guess("Wh/m2" if peak > BRIGHTEST_DAY else "kWh/m2", f"daily {size}")
    return Guess("kW/m2" if kilowatts else "W/m2", size)


def _of_temperature(stated: str | None, peak: float, values: pd.Series, hottest: float) -> Guess:
    size = f"values reach {number(peak)}"
    if stated and not (stated == "degC" and min(yearly_peaks(values), default=0) > hottest):
        return Guess(stated, _SAYS_SO)
    if values.median() > KELVIN[0]:
        return Guess("K", size)
    peaks = yearly_peaks(values[values < KELVIN[0]])
    if len(peaks) and peaks.min() > hottest - NEARLY:
        return Guess("degF", size)
    if peaks.max(initial=0) > hottest:
        return Guess("degC", f"{size} in some years only, which the report looks into")
    return Guess("degC", size)


def guess_unit(seen: Survey, column: Column, ours: str, kind: str) -> Guess | None:
    """The unit of a column that is ``ours``; None for a ``kind`` that has no units."""
    if not UNITS[kind]:
        return None
    stated, values, hours = column.unit(kind), seen.series(column), seen.hours or 1
    if ours == "energy_counter":
        values = values.diff().dropna()
    peak = float(values.abs().quantile(PEAK)) if len(values) else 0.0
    if kind in ("power", "energy"):
        return _of_output(kind, stated, peak, hours)
    if kind == "irradiance":
        return _of_light(stated, peak, hours)
    if kind == "temperature":
        return _of_temperature(stated, peak, values, HOTTEST[ours])
    if stated:
        return Guess(stated, _SAYS_SO)
    return Guess(next(iter(UNITS[kind])), f"values reach {number(peak)}")


REPEATED = 0.2  # if this share of the times repeat, the rows are of several systems
TOLD_APART = 0.1  # a column names them if, with it, less than this share repeat
FALLING = -0.8
"""The rank correlation with their position below which columns are a curve's currents."""
TEST_HOURS = 45 * 24
"""Rows further apart are tests of modules, not a record."""

Chosen = dict[str, Column]


def _tells_apart(seen: Survey, taken: list[Column]) -> Column | None:
    """The column that names each row's system or module, if the rows are of several."""
    if seen.time and seen.values["time"].duplicated().mean() <= REPEATED:
        return None
    for column in (column for column in seen.columns if column not in taken):
        place = str(column.position)
        named = column.holds == "text" or re.search(
            vocabulary.LABELS, vocabulary.words(column.name)
        )
        if not (named and 1 < seen.values[place].nunique() <= len(seen.values) / 2):
            continue
        if not seen.time or seen.values.duplicated(["time", place]).mean() < TOLD_APART:
            return column
    return None


def _falls_along(seen: Survey, columns: list[Column]) -> bool:
    """Whether each row falls from its first column to its last, as a curve's current does."""
    medians = seen.values[[str(column.position) for column in columns]].median()
    places = pd.Series(range(len(columns)), medians.index)
    return bool(medians.corr(places, method="spearman") < FALLING)


def _of_curves(seen: Survey, chosen: Chosen) -> Chosen | None:
    """Our columns, if the table is of I-V curves: on a grid, as points or as key points."""

    def only(*names: str) -> Chosen:
        return {ours: chosen[ours] for ours in names if ours in chosen}

    if (grid := voltages(seen.sheet)) and _falls_along(seen, list(grid)):
        return only(*CONDITIONS)
    if {"v", "i"} <= chosen.keys() and (not seen.time or seen.repeats):
        light = [c for c in seen.columns if c.holds != "text" and c.name in ("E", "Ee", "G")]
        found = only("v", "i", "curve", *CONDITIONS)
        return {"poa_global": light[0]} | found if light else found
    return chosen if {"i_sc", "v_oc"} <= chosen.keys() else None


def _of_several(
    seen: Survey, chosen: Chosen, label: Column, measured: Column, output: str | None
) -> tuple[str, Chosen]:
    """A table with a row for each ``label`` and time: of modules, inverters or systems."""
    if seen.hours is None or seen.hours > TEST_HOURS:
        age = {"age": chosen["age"]} if "age" in chosen and not seen.time else {}
        return "aging", {"unit": label, "power": measured} | age
    lit = {"poa_global", "ghi"} & chosen.keys()
    if output and (lit or re.search(vocabulary.INVERTER, vocabulary.words(label.name))):
        return "timeseries", chosen | {"inverter": label}
    return "fleet", {"member": label, output if output in Fleet.COLUMNS else "energy": measured}


def _is_wide_fleet(seen: Survey, found: dict[str, list[Column]]) -> bool:
    """Three columns or more that are alike, and no weather: each is a system."""
    if array_flows(seen):
        return False
    if len(seen.columns) < 3 or any(column.holds == "text" for column in seen.columns):
        return False
    alike = all(ours in OUTPUT and len(some) == len(seen.columns) for ours, some in found.items())
    names = vocabulary.words(" ".join(column.name for column in seen.columns))
    return alike and not re.search(f"tot|gesamt|{vocabulary.INVERTER}", names)


def choose_block(seen: Survey, found: dict[str, list[Column]]) -> tuple[str, Chosen]:
    """The block, and our columns in it. A fleet with a column for each member has none."""
    chosen = {ours: columns[0] for ours, columns in found.items()}
    if (curves := _of_curves(seen, chosen)) is not None:
        return "iv", curves
    output = next((ours for ours in OUTPUT if ours in chosen), None)
    label = _tells_apart(seen, [chosen[output]] if output else [])
    unnamed = [c for c in seen.columns if c.holds != "text" and c not in (label, *chosen.values())]
    measured = chosen[output] if output else next(iter(unnamed), None)
    if label and measured:
        return _of_several(seen, chosen, label, measured, output)
    if not seen.time:
        raise InputError(
            f"{seen.sheet.name}: no column looks like a time. Write times as 2024-01-31 13:00 "
            "under a header such as 'time', or write the system file by hand."
        )
    if _is_wide_fleet(seen, found):
        return "fleet", {}
    answered = output or "performance_index" in chosen or {"v_mp", "i_mp"} <= chosen.keys()
    if not answered and len(unnamed) == 1:
        counts = is_counter(seen.series(unnamed[0]), seen.hours, "energy")
        chosen["energy_counter" if counts else unnamed_output(seen)] = unnamed[0]
    return "timeseries", chosen


BLOCKS: dict[str, type[TableBlock]] = {
    "timeseries": Timeseries,
    "fleet": Fleet,
    "iv": Iv,
    "aging": Aging,
}
ONLY_EXPORT = (
    "'{}' is the export to the grid. If the site uses any of its own power, that is less than the "
    "array's output, and the rate and the losses will be wrong. Export the PV production instead."
)
IN_STEP = 0.9
"""The correlation from which power and a counter's rise are of the same interval."""


@dataclass(frozen=True)
class Draft:
    """A guessed table block. ``hours`` is the usual interval, where the table is a series."""

    block: str
    hours: float | None
    label: Guess
    columns: dict[str, Guess] = field(default_factory=dict)
    units: dict[str, Guess] = field(default_factory=dict)
    unused: list[str] = field(default_factory=list)
    flows: bool = False
    warning: str = ""


def _label(seen: Survey, chosen: dict[str, Column]) -> Guess:
    if "TOA5" in seen.sheet.head[:10]:
        return Guess("end", "Campbell loggers stamp the end of an interval")
    if "pac" in chosen and "energy_counter" in chosen:
        both = pd.DataFrame(
            {o: seen.series(chosen[o]).groupby(level=0).first() for o in ("pac", "energy_counter")}
        )
        rise = both["energy_counter"].diff()
        if both["pac"].corr(rise) > max(both["pac"].corr(rise.shift(-1)), IN_STEP):
            return Guess("end", "power matches the counter’s rise up to each time")
    named = vocabulary.words(" ".join(column.name for column in seen.time))
    if re.search(r"\b(end|ending|ende|fin|bis)\b", named):
        return Guess("end", "the header says so")
    return Guess("start", "the usual; else end or instant")


def _why(ours: str, group: list[Column], possible: list[Column]) -> str:
    why = "by its header" if group[0] in possible else "by its values"
    why = "its values only rise" if ours == "energy_counter" else why
    if len(group) > 1:
        why = f"{len(group)} {'inverters' if ours in OUTPUT else 'sensors'}, by their headers"
    rivals = [f"'{other.name}'" for other in possible if other not in group]
    return why + (f"; or {some_of(rivals, 2).replace(' and ', ' or ')}" if rivals else "")


def _wide_fleet(seen: Survey, found: dict[str, list[Column]], draft: Draft) -> Draft:
    first = seen.columns[0]
    counts = is_counter(seen.series(first), seen.hours, "energy")
    ours = next(iter(found), "energy_counter" if counts else "energy")
    ours = ours if ours in Fleet.COLUMNS else "pac"
    if unit := guess_unit(seen, first, ours, Fleet.COLUMNS[ours]):
        draft.units[ours] = unit
    return draft


def guess(seen: Survey) -> Draft:
    found = candidates(seen)
    name, chosen = choose_block(seen, found)
    draft = Draft(name, seen.hours if BLOCKS[name].TIME == "series" else None, _label(seen, chosen))
    if name == "fleet" and not chosen:
        return _wide_fleet(seen, found, draft)
    groups = {ours: [column] for ours, column in chosen.items()}
    if name == "timeseries":
        groups = several(seen, found, chosen)
        output = next((groups[ours] for ours in OUTPUT if ours in groups), [])
        flows = [vocabulary.flow(column.name) for column in output]
        draft = replace(draft, flows=len(flows) > 1 and flows[0] == "own use")
        if flows == ["export"]:
            draft = replace(draft, warning=ONLY_EXPORT.format(output[0].name))
    wanted = groups.keys() - spare(seen, groups)
    used = set(voltages(seen.sheet)) if name == "iv" else set()
    for ours, kind in BLOCKS[name].COLUMNS.items():
        if ours not in wanted:
            continue
        group = groups[ours]
        used |= set(group)
        names = tuple(map(seen.reference, group))
        why = _why(ours, group, found.get(ours, []))
        if draft.flows and ours in OUTPUT:
            why = "the flows from the array, which are added"
        draft.columns[ours] = Guess(names if len(names) > 1 else names[0], why)
        one_unit = len({column.unit(kind) for column in group}) == 1
        if one_unit and (unit := guess_unit(seen, group[0], ours, kind)):
            draft.units[ours] = unit
    for ours in ("meter", "power_limit"):  # without a unit of their own, they are in that of power
        if ours in draft.units and "pac" in draft.units and not groups[ours][0].unit("power"):
            draft.units[ours] = Guess(draft.units["pac"].value, "as for pac")
    if not used:
        shown = ", ".join(f"'{column.name}'" for column in seen.columns[:12])
        raise InputError(
            f"{seen.sheet.name}: none of the columns {shown} looks like power, energy or weather. "
            "Write the system file by hand (docs/system-file.md), or rename the columns."
        )
    draft.unused.extend(column.name for column in seen.columns if column not in used)
    return draft
