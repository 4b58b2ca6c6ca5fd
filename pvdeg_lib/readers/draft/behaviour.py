"""Whether a column's values do what its header promises, and which columns are of one kind."""

import re
from collections import defaultdict

import pandas as pd

from pvdeg_lib.readers.draft.vocabulary import METER, words
from pvdeg_lib.readers.header import Column
from pvdeg_lib.readers.scale import only_rises
from pvdeg_lib.robust import PEAK
from pvdeg_lib.system.units import KELVIN
from pvdeg_lib.timeline import FINE_HOURS

_DARK_AT_NIGHT = ("pac", "pdc", "poa_global", "poa_rear", "ghi")
MIN_HOURS = 72  # a shorter record says nothing of what a column is
MIN_ROWS = 30  # nor do fewer rows
RESTART = 0.02  # a daily total falls to this share of what it lost
DAILY_FALLS = 0.3  # it falls at most this many times for each rise
MOSTLY = 0.9  # share of its falls that must be restarts
EXTREMES = (0.02, 0.98)
"""Power or irradiance is twice as high at the second quantile as at the first, as it has nights."""
TEMPERATURES = (-70, 350)  # the medians that a temperature can have, in any unit
INDICES = (0.2, 150)  # the same for a performance index
MODULE_WARMING = 8
"""A module warms by 20 to 35 °C from no sun to full sun, and the air by under 5 within an hour."""
WINTER_GAIN = 1.22
"""Cold alone raises output over in-plane irradiance by less than this factor in winter."""
_CODE = 999


def is_counter(values: pd.Series, hours: float | None, ours: str) -> bool:
    """A running total hardly ever falls, and a daily total only once a day, to nothing.

    One morning's power rises too, so what is called power must do so for days.
    """
    if not values.index.is_unique:  # several devices: their sum behaves as each does
        values = values.groupby(level=0).max()
    if ours in ("pac", "pdc") and (
        not hours or hours * len(values) < MIN_HOURS or len(values) < 12
    ):
        return False
    steps = values.abs().diff().dropna()
    falls, rises = steps[steps < 0], steps[steps > 0]
    to_nothing = values.abs()[1:][(steps < 0).to_numpy()] <= RESTART * -falls
    daily = (
        len(rises) >= 2 and len(falls) <= DAILY_FALLS * len(rises) and to_nothing.mean() > MOSTLY
    )
    return only_rises(values) or bool(daily)


def behaves_as(ours: str, values: pd.Series, hours: float | None) -> bool:
    """Whether the values can be of this quantity."""
    if not hours or hours * values.index.nunique() < MIN_HOURS or len(values) < MIN_ROWS:
        return True
    low, high = values.abs().quantile(list(EXTREMES))
    if ours in _DARK_AT_NIGHT:
        return not (hours <= FINE_HOURS and low > 0.5 * high > 0)
    if ours in ("temp_air", "temp_module"):
        hot = values[values < _CODE].quantile(MOSTLY)
        return bool(TEMPERATURES[0] < values.median() < TEMPERATURES[1] and hot < KELVIN[1])
    return ours != "performance_index" or bool(
        INDICES[0] < values[values > 0].median() < INDICES[1]
    )


def is_air(temperature: pd.Series, power: pd.Series) -> bool:
    """Whether a temperature follows the changes of output too little to be a module's.

    The usual course of the day is taken out first, so that only passing clouds count.
    """
    hourly = pd.DataFrame({"heat": temperature, "sun": power / power.quantile(PEAK)})
    changes = hourly[hourly["heat"].abs() < _CODE].resample("h").mean().diff().dropna()
    if len(changes) < MIN_HOURS:
        return False
    changes -= changes.groupby([changes.index.month, changes.index.hour]).transform("mean")
    return bool(changes["heat"] @ changes["sun"] < MODULE_WARMING * changes["sun"] @ changes["sun"])


def is_horizontal(irradiance: pd.Series, power: pd.Series) -> bool:
    """Whether output over irradiance is far higher in the dark months, as for a tilted array."""
    both = pd.DataFrame({"sun": irradiance, "power": power}).dropna()
    both = both[(both > 0.1 * both.quantile(PEAK)).all(axis=1)]
    months = (both["power"] / both["sun"]).groupby(both.index.month).median()
    darkest = both["sun"].groupby(both.index.month).mean().sort_values().index
    return len(months) >= 9 and bool(
        months[darkest[:3]].mean() > WINTER_GAIN * months[darkest[-3:]].mean()
    )


def same_kind(columns: list[Column], inverters: bool) -> list[Column]:
    """The largest set whose headers differ only by a number or a letter, as neighbours' do.

    The strings or phases of one inverter are no neighbours.
    """
    kinds = defaultdict(list)
    for column in columns:
        text = words(re.sub(r"\([^()]* [^()]*\)", "", column.name))  # without a remark in brackets
        if not (inverters and re.search(r"phase|\bl [123]\b|mppt|string", text)):
            kind = re.sub(r"\b(\d+|[a-jn]|east|west|north|south)\b", "", text)
            kinds[kind.replace(" ", "")].append(column)
    named = [
        kind
        for name, kind in kinds.items()
        if not (inverters and re.search(METER, name) and "inv" not in name)
    ]
    return max(named or kinds.values(), key=len, default=[])
