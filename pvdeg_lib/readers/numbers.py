"""Cells as numbers, whatever their decimal mark, grouping and code for "no value"."""

import re
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pvdeg_lib.errors import InputError
from pvdeg_lib.readers.header import MISSING
from pvdeg_lib.robust import thinning
from pvdeg_lib.system.units import UNITS, unit_name

SENTINELS = (
    -99999, -32768, -9999.9, -9999, -7999, -6999, -3276.8, -999.9, -999, -99.9,
    999.9, 3276.7, 6553.5, 7999, 9999, 32767, 65535, 99999, 999999, 2147483647, 4294967295,
)  # fmt: skip
_SAMPLE = 50_000
_VALID = r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?"
_SUFFIX = r"^([^a-zA-Z%°]*\d)\s*([%°a-zA-Z][a-zA-Z/²^]*2?)$"


@dataclass(frozen=True)
class Numbers:
    """A column's values, and the cells that were neither a number nor a way to say "none".

    ``units`` holds the unit written in each cell, if cells have one.
    """

    values: pd.Series
    unreadable: pd.Series
    units: pd.Series | None = None


def _texts(cells: pd.Series) -> pd.Series:
    """The cells that are text."""
    if cells.dtype == object:
        return cells[cells.map(lambda cell: not isinstance(cell, int | float))].astype(str)
    return cells.dropna() if pd.api.types.is_string_dtype(cells) else pd.Series([], dtype=str)


def _tidied(texts: pd.Series) -> pd.Series:
    """Without a spreadsheet's quoting, a unit, or grouping by spaces and apostrophes."""
    texts = texts.str.normalize("NFKC").str.strip(" \t'\"=").str.replace(_SUFFIX, r"\1", regex=True)
    texts = texts.str.replace("[−–]", "-", regex=True).str.replace(
        r"^\((.*)\)$|^(.*\d)-$", r"-\1\2", regex=True
    )
    grouped = texts.str.fullmatch("[-+]?\\d{1,3}([ \u00a0\u202f\u2009'’]\\d{3})+([.,]\\d*)?")
    return texts.mask(grouped, texts[grouped].str.replace("[^-+.,0-9]", "", regex=True))


def _grouped(mark: str) -> str:
    return rf"[-+]?[1-9]\d{{0,2}}({re.escape(mark)}\d\d\d?)*{re.escape(mark)}\d{{3}}"


def _votes(texts: pd.Series) -> dict[str, int]:
    """How many cells can be read only with this decimal mark."""
    votes = {}
    for mark, other in (".,", ",."):
        own = re.escape(mark)
        decimal = texts.str.fullmatch(rf"[-+]?(\d*|{_grouped(other)}){own}\d+([eE][-+]?\d+)?")
        twice = texts.str.fullmatch(_grouped(other)) & (texts.str.count(re.escape(other)) > 1)
        votes[mark] = int(((decimal & ~texts.str.fullmatch(_grouped(mark))) | twice).sum())
    return votes


def decimal_votes(cells: pd.Series) -> dict[str, int]:
    texts = _texts(cells)
    sample = texts.iloc[:: max(len(texts) // _SAMPLE, 1)]
    if not len(sample):
        return dict.fromkeys(".,", 0)
    array = pa.array(sample)
    if not pc.any(pc.match_substring(array, ",")).as_py():  # the usual file, which needs no tidying
        pointed = pc.match_substring_regex(array, r"^ *-?(0\.\d+|\d+\.(\d\d?|\d{4,}))$")
        if count := pc.sum(pointed).as_py():
            return {".": count, ",": 0}
    return _votes(_tidied(sample))


def clear_mark(votes: dict[str, int]) -> str | None:
    return max(votes, key=lambda mark: votes[mark]) if any(votes.values()) else None


def refuse_if_ambiguous(cells: pd.Series, source: str, block: str, marks: str) -> None:
    """Stop at a cell such as "1,234" when nothing in the file shows what one of ``marks`` means."""
    if pd.api.types.is_numeric_dtype(cells):
        return
    texts = _tidied(_texts(cells))
    for mark in marks:
        either = texts[texts.str.fullmatch(_grouped(mark))]
        if len(either):
            text = either.iloc[0]
            raise InputError(
                f"{source}, line {either.index[0]}: '{text}' could be {text.replace(mark, '')} or "
                f"{text.replace(mark, '.')}. In the '{block}' block, state the decimal mark: "
                'decimal: "," or decimal: ".".',
                "decimal",
            )


def _cast(texts: pd.Series) -> np.ndarray:
    return pc.cast(pa.array(texts), pa.float64()).to_numpy(zero_copy_only=False)


def _holds(array: np.ndarray, codes: Collection[float]) -> np.ndarray:
    """Where a column holds one of these codes, as a float of the column's own width rounds it."""
    sample = array[thinning(len(array), 2000)]
    forms = [np.array(list(codes), dtype=float)]
    with np.errstate(over="ignore"):
        forms.append(forms[0].astype(np.float32))
        if np.array_equal(sample.astype(np.float16), sample, equal_nan=True):
            forms.append(forms[0].astype(np.float16))
    found = np.zeros(len(array), dtype=bool)
    lowest = np.fmin.reduce(array, initial=np.inf)
    highest = np.fmax.reduce(array, initial=-np.inf)
    for code in np.unique(np.concatenate(forms)):
        if lowest <= code <= highest:
            found |= array == code
    return found


def parse_numbers(
    cells: pd.Series, mark: str, kind: str = "number", missing: Collection[str] = ()
) -> Numbers:
    """Read a column whose decimal mark is ``mark``. ``missing`` are codes for no value."""
    texts = _texts(cells)
    if pd.api.types.is_numeric_dtype(cells):
        values = cells.astype(float)
    elif cells.dtype == object:
        values = cells.drop(texts.index).astype(float).reindex(cells.index)
    elif not pd.api.types.is_string_dtype(cells):
        return Numbers(pd.Series(np.nan, cells.index), cells.dropna().astype(str))
    else:
        values = pd.Series(np.nan, cells.index)
    if mark == "." and len(texts):  # nearly every cell of nearly every file
        usual = texts.str.fullmatch(_VALID)
        if len(texts) == len(cells):
            values = pd.Series(_cast(texts.where(usual)), cells.index)
        else:
            values.loc[texts.index[usual]] = _cast(texts[usual])
        texts = texts[~usual]
    texts = texts[
        ~texts.str.strip().str.lower().isin({*MISSING, *(code.lower() for code in missing)})
    ]
    unreadable, units = texts, None
    if len(texts):
        other = "," if mark == "." else "."
        tidy = _tidied(texts)
        grouped = tidy.str.fullmatch(rf"{_grouped(other)}({re.escape(mark)}\d*)?")
        good = grouped | ~tidy.str.contains(other, regex=False)
        tidy = tidy.str.replace(other, "", regex=False).str.replace(mark, ".", regex=False)
        good &= tidy.str.fullmatch(_VALID)
        suffixed = texts[good].str.strip(" \t\u00a0'\"=")
        suffix = suffixed[suffixed.str.fullmatch(_SUFFIX)].str.replace(_SUFFIX, r"\2", regex=True)
        if len(suffix) and UNITS[kind]:
            units = suffix.map({text: unit_name(kind, text) for text in suffix.unique()})
            good.loc[units.index[units.isna()]] = False
            units = units.dropna()
        elif len(suffix) and suffix.nunique() > 1:
            good.loc[suffix.index] = False
        values.loc[texts.index[good]] = _cast(tidy[good])
        unreadable = texts[~good]
    codes = pd.to_numeric(
        pd.Series([code.replace(",", ".") for code in missing], dtype=str), errors="coerce"
    )
    blank = np.isinf(values)
    if len(codes):
        blank |= _holds(values.to_numpy(), codes.dropna())
    return Numbers(values.mask(blank) if blank.any() else values, unreadable, units)


def sentinels(values: pd.Series) -> pd.Series:
    """Where a column holds a logger's error code: one of ``SENTINELS``, far from the rest."""
    array = values.to_numpy()
    suspect = _holds(array, SENTINELS)
    if suspect.any():
        real = array[~suspect & ~np.isnan(array)]
        low, high = np.quantile(real, [0.005, 0.995]) if len(real) else (0, 0)
        suspect &= (array < min(1.5 * low, 0)) | (array > max(1.5 * high, 0))
    return pd.Series(suspect, values.index)
