"""Which inverter a file, or a name in a file, stands for. The same data twice is one inverter."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import PurePosixPath

import numpy as np
import pandas as pd

from pvdeg_lib.readers.dates import month_number
from pvdeg_lib.readers.header import key
from pvdeg_lib.readers.notes import Notes
from pvdeg_lib.system.plant import OUTPUT

OVERLAP = 0.3
"""Two records run side by side if they share this part of the shorter one's time."""
SAME_ROWS = 0.9
"""Two records are of one inverter if this share of their common rows with output are equal."""
ROUNDING = 2e-3
"""The relative difference that another number of decimals makes."""

_DATE = re.compile(r"[-_ .]?(19|20)\d\d([-_.]?[01]\d([-_.]?[0-3]\d)?)?(?!\d)")
_COPY = re.compile(
    r"(?i)(\s?\(\d+\)|[-_ ]+(copy|kopie|copie|copia)( ?\d+)?)+$|^(copy of|kopie von) "
)


def output_of(frame: pd.DataFrame) -> pd.Series:
    """The rows' output by time, in any unit; empty if they have none of their own."""
    column = next((name for name in OUTPUT if name in frame), None)
    if column is None:
        return pd.Series(dtype=float)
    values = frame.set_index("time")[column].dropna()
    return values[~values.index.duplicated()]


def _equal(one: pd.Series, other: pd.Series) -> bool:
    a, b = one.align(other, join="inner")
    producing = ((a != 0) | (b != 0)).to_numpy()
    if not producing.any():
        return len(a) > 0
    return bool(np.isclose(a, b, rtol=ROUNDING, atol=0)[producing].mean() >= SAME_ROWS)


def _conflict(one: pd.Series, other: pd.Series) -> bool:
    """Whether two records run side by side with different values."""
    if one.empty or other.empty:
        return False
    start, end = max(one.index.min(), other.index.min()), min(one.index.max(), other.index.max())
    a, b = (s[(s.index >= start) & (s.index <= end)] for s in (one, other))
    overlap = len(a) > OVERLAP * min(len(one), len(other)) and len(b) > 0
    return overlap and not _equal(a, b)


def _consistent(records: Sequence[pd.Series], labels: Sequence[str]) -> bool:
    """Whether the records that share a label can be of one inverter."""
    groups = defaultdict(list)
    for record, label in zip(records, labels, strict=True):
        if len(record):
            groups[key(label)].append(record)
    in_time = (sorted(group, key=lambda record: record.index.min()) for group in groups.values())
    return not any(_conflict(*pair) for group in in_time for pair in pairwise(group))


def _undated(name: str) -> list[str]:
    """The folders and the stem of a file's name, each without its date."""
    *folders, file = PurePosixPath(name).parts
    parts, after_year = [], False
    for part in (*folders, re.sub(r"(\.[A-Za-z]\w{1,6})+$", "", file)):
        # In 2020/03/export.csv, 03 is a month; in 03/export.csv it may be an inverter.
        bare = "" if after_year and part.isdigit() else _DATE.sub("", part)
        after_year = not bare
        words = [
            word for word in re.split(r"(?<=[-_ ])", bare) if not month_number(word.strip("-_ "))
        ]
        parts.append("".join(words).strip("-_ "))
    return parts


def _namings(names: Sequence[str]) -> Iterator[list[str]]:
    """Each way in which the files' names could name their inverters."""
    parts = [_undated(name) for name in names]
    yield [""] * len(names)
    yield [_COPY.sub("", own[-1]) for own in parts]
    for depth in range(max(map(len, parts)) - 1):
        yield [own[min(depth, len(own) - 1)] for own in parts]
    yield [own[-1] for own in parts]
    yield ["/".join(filter(None, own)) for own in parts]
    yield [re.sub(r"(\.[A-Za-z]\w{1,6})+$", "", name) for name in names]


def one_spelling(labels: Sequence[str], records: Sequence[pd.Series]) -> list[str]:
    """Labels that differ only in case or spacing, in their first spelling, unless they conflict."""
    first: dict[str, str] = {}
    joined = [first.setdefault(key(label), label) for label in labels]
    return joined if joined == list(labels) or _consistent(records, labels) else list(labels)


def _without_copies(labels: list[str], records: Sequence[pd.Series], notes: Notes) -> list[str]:
    """A file with the values of another inverter's file takes that one's label."""
    owner_of_day: dict[tuple[object, float], int] = {}
    renamed: dict[str, str] = {}
    for n in sorted(range(len(records)), key=lambda n: (len(labels[n]), labels[n])):
        if not len(record := records[n][records[n] != 0]):
            continue
        days = record.groupby(record.index.floor("D")).sum()
        owners = Counter(owner_of_day.setdefault(day, n) for day in days.items())
        for other, _ in owners.most_common(3):
            if labels[other] != labels[n] and _equal(records[n], records[other]):
                renamed[labels[n]] = renamed.get(labels[other], labels[other])
                notes.add("copy", 1, f"'{labels[n]}' repeats '{labels[other]}'")
                break
    return [renamed.get(label, label) for label in labels]


def by_file(frames: Sequence[pd.DataFrame], names: Sequence[str], notes: Notes) -> list[str]:
    """Each file's inverter: the fewest that leave no two files of one inverter in conflict."""
    if len(frames) < 2:
        return [""]
    records = [output_of(frame) for frame in frames]
    namings = sorted(_namings(names), key=lambda labels: len(set(map(key, labels))))
    labels = next((one for one in namings if _consistent(records, one)), namings[0])
    if len(set(map(key, labels))) < 2:
        return [""] * len(frames)
    labels = [label or "unnamed" for label in labels]
    labels = _without_copies(one_spelling(labels, records), records, notes)
    for label, record in zip(labels, records, strict=True):
        notes.add("inverter_files", len(record) > 0, f"'{label}'")
    return labels
