"""Repeated measurements as shares of the initial power, and failure times as they were given."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pvdeg_lib.errors import InputError, Skip
from pvdeg_lib.readers.dataset import Dataset, once
from pvdeg_lib.results import Finding
from pvdeg_lib.timeline import YEAR
from pvdeg_lib.wording import count, number, some_of

_YES = ("1", "1.0", "true", "yes", "y")
_NO = ("0", "0.0", "false", "no", "n")
_FAILED = ("f", "fail", "failed", "failure", "event", "dead")
_CENSORED = ("c", "s", "censored", "right", "suspended", "suspension", "running", "survived", "ok")
MIN_SHARE = 30
"""First measurements below this [% of ``initial``] are in another unit."""
MAX_SHARE = 150
"""No measurement reaches this [% of initial], unless it is wrong or in another unit."""
MAX_AGE = 100
"""A greater age [years] is in another unit."""
NEW = 0.25
"""A unit first tested before this age [years] counts as new then."""


@dataclass(frozen=True)
class Measurements:
    """``rows`` has ``unit``, ``age`` [years], ``power`` [% of initial], and ``time`` if known."""

    rows: pd.DataFrame
    initial_known: bool
    findings: tuple[Finding, ...]


def _ages(data: Dataset, rows: pd.DataFrame) -> pd.Series:
    where = f"{data.system.file} (aging)"
    if "age" in rows:
        if (odd := rows["age"][(rows["age"] < 0) | (rows["age"] > MAX_AGE)]).size:
            raise InputError(
                f"{where}: an age of {odd.iloc[0]:g} years is not plausible. Correct it, or give "
                "its unit, as in units: {age: days}."
            )
        return rows["age"]
    if "time" not in rows:
        raise InputError(f"{where}: has no dates. Name their column in 'time', or add an 'age'.")
    if installed := data.system.array.installed:
        start = min(pd.Timestamp(installed, tz=rows["time"].dt.tz), rows["time"].min())
        return (rows["time"] - start) / YEAR
    return (rows["time"] - rows.groupby("unit")["time"].transform("min")) / YEAR


@once
def measurements(data: Dataset) -> Measurements:
    """The ``aging`` table, with each unit measured at two ages or more."""
    assert data.system.aging
    table = data.tables["aging"].frame
    initial = data.system.aging.initial
    if lack := data.system.aging.lacks(table.columns):
        raise InputError(f"{data.system.file} (aging.columns): add {lack}.")
    rows = table.dropna(subset=["unit", "power"])
    rows = rows.assign(age=_ages(data, rows)).dropna(subset="age")
    how = {column: "mean" for column in ("power", "time") if column in rows}
    rows = rows[rows["power"] >= 0].groupby(["unit", "age"], as_index=False, observed=True).agg(how)
    first = rows.groupby("unit")["power"].transform("first")
    rows["power"] = 100 * rows["power"] / (initial or first)
    if initial and not MIN_SHARE < (start := 100 * first.median() / initial) < MAX_SHARE:
        raise InputError(
            f"{data.system.file} (aging.initial): the first measurements are {number(start)} % of "
            f"{initial:g}. Give it in the unit of the column 'power'."
        )
    # A zero that the unit recovers from is a missed measurement, not a failure.
    recovers = rows.iloc[::-1].groupby("unit")["power"].cummax().sort_index() > 0
    odd = ~(rows["power"] < MAX_SHARE) | ((rows["power"] == 0) & recovers)
    dropped = int(odd.sum() + (table["power"] < 0).sum())
    rows = rows[~odd]
    repeated = rows.groupby("unit")["age"].transform("size") >= 2
    if not repeated.any() and not (first > 0).any():
        raise Skip("every unit starts at zero, so 'power' cannot be its power")
    if not repeated.any():
        raise Skip("each unit has only one measurement, and a degradation path needs two or more")
    texts = []
    if dropped:
        texts.append(f"Excluded {count(dropped, 'power measurement')} with an impossible value.")
    if single := sorted(set(table["unit"].dropna()) - set(rows["unit"][repeated])):
        texts.append(f"Excluded units with fewer than two usable measurements: {some_of(single)}.")
    rows = rows[repeated].reset_index(drop=True)
    from_new = bool(initial or rows.groupby("unit")["age"].min().max() < NEW)
    return Measurements(rows, from_new, tuple(Finding("aging", text) for text in texts))


def _failed(data: Dataset, table: pd.DataFrame) -> pd.Series:
    column = next((name for name in ("failed", "censored") if name in table), None)
    if column is None:
        return pd.Series(True, table.index)
    meaning = dict.fromkeys(_YES, column == "failed") | dict.fromkeys(_NO, column != "failed")
    meaning |= dict.fromkeys(_FAILED, True) | dict.fromkeys(_CENSORED, False)
    words = table[column].fillna("").astype(str).str.strip()
    failed = words.str.lower().map(meaning)
    if failed.isna().any():
        raise InputError(
            f"{data.system.file} (failures.columns.{column}): '{words[failed.isna()].iloc[0]}' "
            "does not say whether the unit failed. Write failed or censored, or yes or no."
        )
    return failed.astype(bool)


def given_lives(data: Dataset) -> pd.DataFrame:
    """The ``unit`` ("" if unnamed), ``life`` [years] and ``failed`` of the times given directly."""
    rows: list[tuple[str, float, bool]] = []
    if "failures" in data.tables:
        table = data.tables["failures"].frame.dropna(subset="age")
        failed = _failed(data, table)
        if (odd := table["age"][(table["age"] < 0) | (table["age"] == 0) & failed]).size:
            raise InputError(
                f"{data.system.file} (failures): an age of {odd.iloc[0]:g} cannot be fitted. "
                "Give ages above zero, and leave out units that never worked."
            )
        names = table["unit"].fillna("") if "unit" in table else [""] * len(table)
        rows += zip(names, table["age"], failed, strict=True)
    if times := data.system.failure_times:
        rows += [("", age, True) for age in times.failed]
        rows += [("", age, False) for age in times.censored]
    lives = pd.DataFrame(rows, columns=["unit", "life", "failed"])
    return lives[np.greater(lives["life"], 0)]
