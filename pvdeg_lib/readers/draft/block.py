"""Which block of a system file a table belongs in."""

import re

import pandas as pd

from pvdeg_lib.errors import InputError
from pvdeg_lib.readers.curves import voltages
from pvdeg_lib.readers.draft import vocabulary
from pvdeg_lib.readers.draft.behaviour import is_counter
from pvdeg_lib.readers.draft.columns import array_flows, unnamed_output
from pvdeg_lib.readers.draft.survey import Survey
from pvdeg_lib.readers.header import Column
from pvdeg_lib.system.fleet import Fleet
from pvdeg_lib.system.iv import CONDITIONS
from pvdeg_lib.system.plant import OUTPUT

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
