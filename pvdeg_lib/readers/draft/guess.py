"""From a survey to a table block: which block, which column is which, and in what unit."""

import re
from collections import defaultdict
from dataclasses import dataclass, field

import pandas as pd

from pvdeg_lib.errors import InputError
from pvdeg_lib.readers.draft import vocabulary
from pvdeg_lib.readers.draft.survey import Survey
from pvdeg_lib.readers.header import Column
from pvdeg_lib.readers.scale import HOTTEST, yearly_peaks
from pvdeg_lib.system.base import TableBlock
from pvdeg_lib.system.fleet import Fleet
from pvdeg_lib.system.iv import Iv
from pvdeg_lib.system.life import Aging
from pvdeg_lib.system.plant import Timeseries
from pvdeg_lib.system.units import UNITS
from pvdeg_lib.wording import number

BLOCKS: dict[str, type[TableBlock]] = {
    "timeseries": Timeseries,
    "fleet": Fleet,
    "iv": Iv,
    "aging": Aging,
}
OUTPUT = ("pac", "pdc", "energy", "energy_counter")
LARGEST_PLANT = 3e9
"""[W] No plant is larger, so a header that implies more has the wrong unit."""
_BY_UNIT = {"power": "pac", "energy": "energy", "irradiance": "poa_global", "speed": "wind_speed"}


@dataclass(frozen=True)
class Guess:
    """A value for the system file, and why."""

    value: str
    why: str


@dataclass(frozen=True)
class Draft:
    """A guessed table block. ``hours`` is the usual interval, where the table is a series."""

    block: str
    hours: float | None
    label: Guess
    columns: dict[str, Guess] = field(default_factory=dict)
    units: dict[str, Guess] = field(default_factory=dict)


def _values(seen: Survey, column: Column) -> pd.Series:
    """A column's values in the order of time."""
    values = seen.values[str(column.position)]
    return (
        values.set_axis(seen.values["time"]).sort_index(kind="stable") if seen.time else values
    ).dropna()


def _is_counter(values: pd.Series) -> bool:
    """A running total hardly ever falls, and a daily total only once a day."""
    steps = values.abs().diff().dropna()
    falls, rises = steps[steps < 0], steps[steps > 0]
    to_nothing = values.abs()[1:][(steps < 0).to_numpy()] <= 0.02 * -falls
    return len(rises) >= 2 and (
        len(falls) <= 0.05 * len(rises)
        or (len(falls) <= 0.3 * len(rises) and to_nothing.mean() > 0.9)
    )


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
            ours, values = found[0], _values(seen, column)
            if ours == "energy" and _is_counter(values):
                ours = "energy_counter"
            ranked[ours].append((found[1], (values != 0).sum(), column))
    # A column that is nearly all empty or zero gives way to a rival that is not.
    most = {ours: max(entry[1] for entry in entries) for ours, entries in ranked.items()}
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
    if stated:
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
                ours: _values(seen, chosen[ours]).groupby(level=0).first()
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


def _usual_hours(seen: Survey) -> float | None:
    if not seen.time or seen.values["time"].nunique() < 2:
        return None
    return float(
        seen.values["time"].drop_duplicates().sort_values().diff().median() / pd.Timedelta(hours=1)
    )


def _choose_block(
    seen: Survey, found: dict[str, list[Column]], hours: float | None
) -> tuple[str, dict[str, Column]]:
    """The block, and our columns in it. A fleet with a column for each member has none."""
    chosen = {ours: columns[0] for ours, columns in found.items()}
    numeric = [column for column in seen.columns if column.holds != "text"]
    repeats = not seen.time or seen.values["time"].duplicated().mean() > 0.5
    if {"v", "i"} <= chosen.keys() and repeats:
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
        and not re.search("(?i)tot|gesamt", " ".join(c.name for c in numeric))
    ):
        return "fleet", {}
    if not output and measured and not {"v_mp", "i_mp"} <= chosen.keys() and len(unnamed) == 1:
        counter = _is_counter(_values(seen, measured))
        chosen["energy_counter" if counter else "energy" if (hours or 0) >= 23 else "pac"] = (
            measured
        )
    return "timeseries", chosen


def guess(seen: Survey) -> Draft:
    found, hours = _candidates(seen), _usual_hours(seen)
    name, chosen = _choose_block(seen, found, hours)
    kinds = BLOCKS[name].COLUMNS
    draft = Draft(name, hours if BLOCKS[name].TIME == "series" else None, _label(seen, chosen))
    if name == "fleet" and not chosen:
        ours, first = next(iter(found), "energy"), seen.columns[0]
        ours = ours if ours in kinds else "pac"
        if unit := _unit(ours, kinds[ours], first, _values(seen, first), hours):
            draft.units[ours] = unit
        return draft
    spare = (
        ("energy", "energy_counter")
        if "pac" in chosen
        else ("energy_counter",) * ("energy" in chosen)
    )
    for ours in (ours for ours in kinds if ours in chosen and ours not in spare):
        column = chosen[ours]
        rivals = [f"'{other.name}'" for other in found.get(ours, ()) if other != column]
        why = "by its header" if column in found.get(ours, ()) else "by its values"
        if ours == "energy_counter":
            why = "its values only rise"
        if rivals:
            why += f"; or {', '.join(rivals[:2])}" + (
                f" or {len(rivals) - 2} more" if len(rivals) > 2 else ""
            )
        draft.columns[ours] = Guess(seen.reference(column), why)
        if kinds[ours] != "text" and (
            unit := _unit(ours, kinds[ours], column, _values(seen, column), hours)
        ):
            draft.units[ours] = unit
    if not draft.columns:
        names = ", ".join(f"'{column.name}'" for column in seen.columns[:12])
        raise InputError(
            f"{seen.sheet.name}: none of the columns {names} looks like power, energy or weather. "
            "Write the system file by hand (docs/system-file.md), or rename the columns."
        )
    return draft
