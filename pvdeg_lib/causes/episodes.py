"""The episodes in which output is below its usual level, and the cause of each.

One array against its sensor, one inverter against its neighbours, and an array against its own
clear days all come here as the same table of days. A cause is named only if the episode has its
signature and not another's (docs/causes.md). Otherwise it is ``underperformance``.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pvdeg_lib.causes.comparisons import usual_by_season
from pvdeg_lib.causes.shallow import name_shallow
from pvdeg_lib.causes.verdicts import CAUSES, FROST, WINTER_DAYS, Episode, Verdicts
from pvdeg_lib.robust import runs
from pvdeg_lib.system.sensor import Event
from pvdeg_lib.timeline import MONTH_DAYS, WEEK_DAYS

NOTHING = 0.02
"""A day with less than this share of its expected energy has no output."""
COVERED = 0.85
"""Snow leaves less than this share of the energy that the days around it give."""
BURIED = 0.3  # share of the expected energy below which a day is fully covered or out
NO_LIGHT = 0.002  # share that even thick snow lets through
THAW = 6.0
"""Snow does not outlast ``THAW_DAYS`` with a higher mean temperature [°C]."""
THAW_DAYS = 4
DULL = 0.7
"""Snow or rain falls on a day with less than this share of a clear day's insolation."""
LONGEST_SNOW = 120  # days
SNOWY_RUNS = 5  # without a thermometer, it takes this many runs of dark winter days to show snow
NOISY = 0.15  # a day whose ratio has a larger standard error cannot be judged alone
NOISY_WEATHER = 1.0  # that error without a sensor, where one dark day may be weather or snow
STOPPED = 0.05  # share of a day's energy from which its hours without output are an outage
BRIGHT_DAY = 0.72
"""Without a sensor, a bright day has this share of a clear day's energy."""
TOO_RARE = 2e-4
"""Weather is no explanation of a dull period with a smaller chance."""
_OPTIONAL = [
    "ratio", "noise", "least", "level", "weight", "uneven", "stopped", "clearness", "coldest",
    "mean", "rain", "shaded",
]  # fmt: skip
_EVIDENCE = {
    "frost": "It starts in frost after a dull day, and ends within the cold period.",
    "winters": "It starts after a dull day, and such days come in several winters but hardly ever "
    "in summer.",
    "unknown": "There is little output after a dull day, and no temperature is logged.",
    "nothing": "There is no output in daylight.",
    "hours": "There is no output in some hours of sunshine.",
    "declared": "The system file says so.",
}


@dataclass(frozen=True)
class Diagnosis:
    """By day number, the share of output that each of ``CAUSES`` leaves; and the ``episodes``.

    ``ratio`` is each day's output over its usual output, where that can be told.
    """

    factors: pd.DataFrame
    episodes: tuple[Episode, ...]
    ratio: pd.Series
    soiled: bool = False


def _declared(found: Verdicts, events: Sequence[Event]) -> None:
    index = found.days.index
    for event in (event for event in events if event.kind in CAUSES):
        rows = np.flatnonzero((index >= event.days[0]) & (index <= event.days[1]) & found.open)
        if len(rows):
            own = found.days.iloc[rows]
            # Single days are noisy, so all but the deep ones get their common share.
            rest = own[~(own["ratio"] < COVERED)]
            rest = rest if rest["expected"].sum() else own
            share = min(rest["output"].sum() / max(rest["expected"].sum(), 1e-9), 1)
            left = np.where(own["ratio"] < COVERED, own["ratio"], share)
            found.name(rows, left, event.kind, _EVIDENCE["declared"], declared=True)


def _deep_runs(days: pd.DataFrame, open_days: np.ndarray) -> Iterator[np.ndarray]:
    """The positions of each run of days far below those around. Dull days do not end a run."""
    ratio = days["ratio"].where(open_days)
    around = ratio.where(ratio > BURIED).rolling(61, 5, center=True).quantile(0.8)
    limit = np.minimum(COVERED, 1 - 4 * days["noise"]) * around.fillna(1).clip(upper=1)
    low = ((ratio < limit) | (ratio < NOTHING)).to_numpy()
    sound = (ratio.notna() & (days["noise"] < NOISY)) | (days["least"] > BURIED / 2)
    judged, numbers = np.flatnonzero(low | sound), days.index.to_numpy()
    for start, stop in runs(low[judged]):
        rows = np.arange(judged[start], judged[stop - 1] + 1)
        for part in np.split(rows, np.flatnonzero(np.diff(numbers[rows]) > MONTH_DAYS) + 1):
            if low[part].any():
                yield part[open_days[part]]


def _signs_of_snow(found: Verdicts, covered: Sequence[np.ndarray]) -> tuple[pd.DataFrame, bool]:
    """What speaks for snow on each day, and whether the ``covered`` runs recur in winter.

    Snow may start on a ``dull`` day in ``frost``, or in a ``winter`` without a thermometer.
    """
    days, from_winter = found.days, found.from_winter
    cold = days[["coldest", "mean"]].rolling(2, 1).min()
    frost = (cold["coldest"] < FROST) & (cold["mean"] < THAW) & (not found.snowless)
    starts = np.array([rows[0] for rows in covered if len(rows) > 1], dtype=int)
    wintry = days.index[starts[from_winter[starts] < WINTER_DAYS]]
    often = len(wintry) >= max(SNOWY_RUNS, 3 * (len(starts) - len(wintry)))
    recurs = bool(often and np.ptp(wintry) > 2 * WINTER_DAYS - 20)
    unmeasured = days["coldest"].isna()
    season = WINTER_DAYS + MONTH_DAYS if recurs else WINTER_DAYS
    signs = {
        "dull": (days["clearness"].rolling(3, 1).min() < DULL) | (days["mean"] < 0),
        # A record without any covered run in frost has no snow.
        "frost": frost & any(frost.iloc[rows[0]] for rows in covered),
        "winter": unmeasured & (from_winter < season) & (not found.snowless),
        # Where winters have dark days, snow may also fall out of season.
        "late": unmeasured & (days["clearness"].shift() < DULL) & (len(wintry) > 1),
    }
    return pd.DataFrame(signs), recurs


def _snow_or_outage(found: Verdicts) -> None:
    """Name the runs of deep days. Those at a fixed share are left for the pieces."""
    days, ratio = found.days, found.days["ratio"].to_numpy()
    left = (days["output"] / days["expected"]).fillna(1).clip(0, 1).to_numpy()
    deep = list(_deep_runs(days, found.open))
    covered = [rows for rows in deep if left[rows].min() < BURIED and left[rows].max() > NO_LIGHT]
    signs, recurs = _signs_of_snow(found, covered)
    dull, frost, winter, late = signs.to_numpy().T
    found.snow_season = winter & recurs
    noises, warm = days["noise"].to_numpy(), (days["mean"] > THAW).to_numpy()
    for rows in deep:
        first, own, noise = rows[0], left[rows], pd.Series(noises[rows]).median()
        usual, varies = np.median(own), np.ptp(np.quantile(own, [0.2, 0.8]))
        fixed = len(rows) >= 3 and usual > BURIED / 2 and varies < 0.1 * usual + 2 * noise
        melted = (warm[rows] & (own < BURIED)).sum() >= THAW_DAYS or len(rows) > LONGEST_SNOW
        dead = len(rows) > WEEK_DAYS and (own[1:-1] < NO_LIGHT).all()
        like_snow, single = dull[first] and not fixed, len(rows) == 1
        in_winter = like_snow and winter[first] and (not dead or (recurs and winter[rows[-1]]))
        out_of_season = late[first] and len(rows) <= THAW_DAYS and not found.snowless
        shown = (
            recurs and (not single or noise < NOISY) and not (dead and len(rows) > 2 * WEEK_DAYS)
        )
        if like_snow and frost[first] and not melted:
            found.name(rows, own, "snow", _EVIDENCE["frost"])
        elif in_winter and shown:
            found.name(rows, own, "snow", _EVIDENCE["winters"])
        elif in_winter or out_of_season:
            if not single and (ratio[rows] < NOTHING).any():
                possible = ("snow", "outage")
                found.name(rows, own, "underperformance", _EVIDENCE["unknown"], possible=possible)
        elif not single or (noise < NOISY_WEATHER and not winter[first]):
            for start, stop in runs(own < 5 * NOTHING):
                if (ratio[rows[start:stop]] < NOTHING).any():
                    found.name(rows[start:stop], own[start:stop], "outage", _EVIDENCE["nothing"])
    # Hours without output on other days, as when an inverter trips.
    stopped = (days["stopped"] / days["expected"]).fillna(0).to_numpy()
    for start, stop in runs((stopped > STOPPED) & found.open & ~frost & ~found.snow_season):
        rows = np.arange(start, stop)
        found.name(rows, 1 - stopped[rows], "outage", _EVIDENCE["hours"], some_hours=True)


def _without_bright_days(found: Verdicts) -> None:
    """Name the periods without one bright day that are too long for this site's weather."""
    days = found.days[found.days["least"].notna()]
    dull = (days["least"] < BRIGHT_DAY) | ~found.open[found.days["least"].notna()]
    # Weather changes about every third day.
    chance = np.log(usual_by_season(dull.astype(float), days.index.to_numpy()).clip(0.01, 1)) / 3
    for start, stop in runs(dull.to_numpy()):
        rows = found.days.index.get_indexer(days.index[start:stop])
        rows = rows[found.open[rows]]
        if len(rows) and chance[start:stop].mean() * len(rows) < np.log(TOO_RARE):
            own = found.days.iloc[rows]
            left = np.full(len(rows), min(own["output"].sum() / own["expected"].sum(), 1))
            evidence = (
                f"For {len(rows)} days, no day reaches {100 * BRIGHT_DAY:.0f} % of a clear day’s "
                "energy."
            )
            found.name(
                rows,
                left,
                "underperformance",
                evidence,
                possible=("outage", "snow", "soiling", "weather"),
            )


def diagnose(
    days: pd.DataFrame,
    events: Sequence[Event],
    least: float,
    snowless: bool = False,
    fitted: np.ndarray | None = None,
    shortest: int = 2,
) -> Diagnosis:
    """Find the shortfalls once, and let the causes compete for each.

    Parameters
    ----------
    days
        By day number. ``output`` and ``expected`` [Wh] are of the same hours, and ``expected``
        has every lasting change in it. ``ratio`` is their ratio where weather does not blur it,
        ``noise`` its standard error, and ``least`` a lower bound of it. ``level`` is 100 ln of the
        ratio in the hours free of any limit, with the relative precision ``weight``, and ``uneven``
        its spread between those hours. ``stopped`` is the expected energy of the hours without
        output [Wh]. ``clearness`` is the share of a clear day's insolation, ``coldest`` and
        ``mean`` are air temperatures [°C], and ``rain`` is in mm. ``shaded``
        is the day's loss to fixed shade [%], whose own error may be twice as large. Any but the
        first two may be absent.
    least
        The smallest shortfall that slowly varying errors of the comparison cannot make [%].
    snowless
        That the site is too warm for snow.
    fitted
        The model's temporary losses on each day, as 100 ln.
    shortest
        The fewest values of ``level`` that show an episode.
    """
    days = days.reindex(columns=["output", "expected", *_OPTIONAL])
    found = Verdicts(days.fillna({"weight": 1.0}), np.ones((len(days), len(CAUSES))), snowless)
    _declared(found, events)
    if days["expected"].any():
        _snow_or_outage(found)
    soiled = name_shallow(found, least, fitted, shortest)
    _without_bright_days(found)
    episodes = tuple(sorted(found.episodes, key=lambda episode: episode.first))
    factors = pd.DataFrame(found.factors, days.index, list(CAUSES))
    return Diagnosis(factors, episodes, days["ratio"], soiled)
