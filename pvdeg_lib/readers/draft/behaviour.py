"""Whether a column's values do what its header promises, and which columns are of one kind."""

import re
from collections import defaultdict

import pandas as pd

from pvdeg_lib.readers.draft.vocabulary import METER, words
from pvdeg_lib.readers.header import Column
from pvdeg_lib.readers.sums import only_rises

_DARK_AT_NIGHT = ("pac", "pdc", "poa_global", "poa_rear", "ghi")


def is_counter(values: pd.Series, hours: float | None, ours: str) -> bool:
    """A running total hardly ever falls, and a daily total only once a day, to nothing.

    One morning's power rises too, so what is called power must do so for days.
    """
    if not values.index.is_unique:  # several devices: their sum behaves as each does
        values = values.groupby(level=0).max()
    if ours in ("pac", "pdc") and (not hours or hours * len(values) < 72 or len(values) < 12):
        return False
    steps = values.abs().diff().dropna()
    falls, rises = steps[steps < 0], steps[steps > 0]
    to_nothing = values.abs()[1:][(steps < 0).to_numpy()] <= 0.02 * -falls
    daily = len(rises) >= 2 and len(falls) <= 0.3 * len(rises) and to_nothing.mean() > 0.9
    return only_rises(values) or bool(daily)


def behaves_as(ours: str, values: pd.Series, hours: float | None) -> bool:
    """Whether the values can be of this quantity. Less than three days' worth say nothing."""
    if not hours or hours * values.index.nunique() < 72 or len(values) < 30:
        return True
    low, high = values.abs().quantile([0.02, 0.98])
    if ours in _DARK_AT_NIGHT:
        return not (hours <= 3 and low > 0.5 * high > 0)
    if ours in ("temp_air", "temp_module"):
        return bool(-70 < values.median() < 350 and values[values < 999].quantile(0.9) < 400)
    return bool(0.2 < values[values > 0].median() < 150) if ours == "performance_index" else True


def same_kind(columns: list[Column], inverters: bool) -> list[Column]:
    """The largest set whose headers differ only by a number or a letter, as neighbours' do.

    The strings or phases of one inverter are no neighbours.
    """
    kinds = defaultdict(list)
    for column in columns:
        text = words(re.sub(r"\([^()]* [^()]*\)", "", column.name))  # without a remark in brackets
        if not (inverters and re.search(r"phase|\bl [123]\b|mppt|string", text)):
            kinds[
                re.sub(r"\b(\d+|[a-jn]|east|west|north|south)\b", "", text).replace(" ", "")
            ].append(column)
    named = [
        kind
        for name, kind in kinds.items()
        if not (inverters and re.search(METER, name) and "inv" not in name)
    ]
    return max(named or kinds.values(), key=len, default=[])
