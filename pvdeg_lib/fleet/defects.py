"""An inspection's observations, and whether parts with a defect lose power faster (davis)."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pvdeg_lib.errors import InputError, suggest
from pvdeg_lib.readers.dataset import Dataset
from pvdeg_lib.readers.photographs import name_key

_NO_PHOTO = ("", "-", "none", "n/a")


@dataclass(frozen=True)
class Observations:
    """What an inspection recorded.

    ``rows`` has the ``date``, the texts ``part``, ``defect`` (empty if none was found),
    ``technique`` and ``note``, and ``photos``: the names in its cell. ``pictures`` holds a small
    JPEG for each of those names; it is empty without a ``photographs`` block. ``unnamed`` are the
    files that no row names.
    """

    rows: pd.DataFrame
    pictures: Mapping[str, bytes]
    unnamed: tuple[str, ...]

    @property
    def defects(self) -> dict[str, tuple[str, ...]]:
        """The defects of each inspected part, on whichever date they were seen."""
        parts = self.rows.groupby("part", sort=False)["defect"]
        return {str(part): tuple(filter(None, found.unique())) for part, found in parts}


def _one_spelling(names: pd.Series) -> pd.Series:
    """Names that differ only in case, all as the first of them is written."""
    return names.groupby(names.str.casefold()).transform("first")


def _listed(cell: str) -> tuple[str, ...]:
    """The items between a cell's semicolons."""
    return tuple(item.strip() for item in cell.split(";"))


def _photograph(name: str, files: Mapping[str, str], place: str) -> str:
    """The key of the one of ``files`` that ``name`` means, with its suffix or without.

    It is only ever looked up among them: a cell is never opened as a path.
    """
    key = name_key(name)
    found = [key] if key in files else [k for k in files if k.rpartition(".")[0] == key]
    if len(found) > 1:
        raise InputError(f"{place}: '{name}' could be several photographs. Add its suffix.")
    if not found:
        raise InputError(
            f"{place}: '{name}' is not among the files of photographs.path. Add it there, or "
            f"correct the cell. {suggest(name, files.values(), 5)}"
        )
    return found[0]


def read_observations(data: Dataset) -> Observations:
    """Tidy the ``inspection`` table, and find the photographs that it names.

    Raises
    ------
    InputError
        For a row without a part, or a name that is none of the photographs'.
    """
    system, block, frame = data.system, data.system.inspection, data.tables["inspection"].frame
    assert block is not None
    texts = frame.reindex(columns=list(block.COLUMNS)).astype(object).fillna("").astype("str")
    # In the site's standard time, a summer date's midnight would fall on the day before.
    zone = block.timezone or system.site.timezone
    dates = (frame["time"].dt.tz_convert(zone) if zone else frame["time"]).dt.date
    places = [f"{system.file} (inspection), observation {n + 1}" for n in range(len(frame))]
    for place, part in zip(places, texts["part"], strict=True):
        if not part:
            raise InputError(
                f"{place}: names no part. Fill that column on every row; for what belongs to no "
                "module or string, write a word such as 'site'."
            )
    photos = [
        tuple(name for name in _listed(cell) if name.casefold() not in _NO_PHOTO)
        for cell in texts["photo"]
    ]
    pictures, unnamed = {}, {}
    if table := data.tables.get("photographs"):
        files = dict(zip(table.facts["jpeg"], table.frame["file"], strict=True))
        unnamed = dict(files)
        for place, names in zip(places, photos, strict=True):
            for name in names:
                key = _photograph(name, files, place)
                pictures[name] = table.facts["jpeg"][key]
                unnamed.pop(key, None)
    sound = texts["defect"].str.casefold().isin([word.casefold() for word in block.no_defect])
    rows = texts.drop(columns="photo").assign(
        date=dates,
        part=_one_spelling(texts["part"]),
        defect=_one_spelling(texts["defect"].mask(sound, "")),
        photos=pd.Series(photos, texts.index, dtype=object),
    )
    return Observations(rows, pictures, tuple(unnamed.values()))


SIGNIFICANCE = 0.05
"""A defect goes with a faster loss if its adjusted p-value is below this."""
_MAX_EXACT = 8
"""With more parts than this in both groups, the normal approximation of the rank test is good."""
_COLUMNS = ["parts", "others", "mean", "mean_of_others", "p", "p_adjusted"]


def compare_defects(rates: pd.Series, defects: Mapping[str, Collection[str]]) -> pd.DataFrame:
    """For each defect, the rates of the parts that show it against those of the others.

    ``p`` is that of a one-sided Mann-Whitney test: the chance that so many parts, drawn at random,
    would rank as low. If the k parts with a defect are the k fastest of n to lose,

        p = k! (n - k)! / n!

    Ranks are used because rates are skewed, and because they are blind to an error that all rates
    share, such as a sensor's. ``p_adjusted`` is p times the number of defects tested (Bonferroni).

    Parameters
    ----------
    rates
        Of the inspected parts [%/yr], by name.
    defects
        What was found on each of them; empty for a sound one.

    Returns
    -------
    DataFrame
        By defect, lowest ``p`` first: the numbers of ``parts`` and ``others``, their ``mean`` and
        ``mean_of_others`` [%/yr], ``p`` and ``p_adjusted``. The last three are NaN for a defect
        that every part shows.
    """
    from scipy.stats import mannwhitneyu

    rows = {}
    for defect in dict.fromkeys(name for part in rates.index for name in defects[part]):
        shows = np.array([defect in defects[part] for part in rates.index])
        own, others, p = rates[shows], rates[~shows], np.nan
        if len(others):
            method = "exact" if min(len(own), len(others)) <= _MAX_EXACT else "asymptotic"
            p = mannwhitneyu(own, others, alternative="less", method=method).pvalue
        rows[defect] = (len(own), len(others), own.mean(), others.mean(), p, p)
    table = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="defect"), _COLUMNS)
    table["p_adjusted"] = np.minimum(table["p"] * table["p"].count(), 1)
    return table.sort_values("p", kind="stable")
