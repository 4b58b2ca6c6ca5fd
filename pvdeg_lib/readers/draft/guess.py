"""From a survey to a table block: which block, which column is which, and in what unit."""

import re
from dataclasses import dataclass, field, replace

import pandas as pd

from pvdeg_lib.errors import InputError
from pvdeg_lib.readers.curves import voltages
from pvdeg_lib.readers.draft import vocabulary
from pvdeg_lib.readers.draft.behaviour import is_counter
from pvdeg_lib.readers.draft.block import choose_block
from pvdeg_lib.readers.draft.columns import candidates, several, spare
from pvdeg_lib.readers.draft.survey import Survey
from pvdeg_lib.readers.draft.unit import Guess, guess_unit
from pvdeg_lib.readers.header import Column
from pvdeg_lib.system.base import TableBlock
from pvdeg_lib.system.fleet import Fleet
from pvdeg_lib.system.iv import Iv
from pvdeg_lib.system.life import Aging
from pvdeg_lib.system.plant import OUTPUT, Timeseries
from pvdeg_lib.wording import some_of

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
