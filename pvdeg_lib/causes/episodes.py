"""The episodes in which output is below its usual level, and the cause of each.

One array against its sensor, one inverter against its neighbours, and an array against its own
clear days all come here as the same table of days. A cause is named only if the episode has its
signature and not another's (docs/causes.md). Otherwise it is ``underperformance``.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pvdeg_lib.causes.comparisons import usual_by_season
from pvdeg_lib.causes.pieces import Piece, is_soiled, leans_like_soiling, pieces_of
from pvdeg_lib.robust import runs
from pvdeg_lib.system.sensor import Event
from pvdeg_lib.timeline import WEEK_DAYS, YEAR_DAYS, season_apart

CAUSES = ("outage", "snow", "soiling", "underperformance", "steps", "shade", "curtailment")
"""What an episode can be. The last two only if the system file says so."""
NOTHING = 0.02
"""A day with less than this share of its expected energy has no output."""
COVERED = 0.85
"""Snow leaves less than this share of the energy that the days around it give."""
FROST = 1.5
"""Snow falls on a day with a lower minimum temperature [°C]."""
THAW = 6.0
"""Snow does not outlast ``THAW_DAYS`` with a higher mean temperature [°C]."""
THAW_DAYS = 4
DULL = 0.7
"""Snow or rain falls on a day with less than this share of a clear day's insolation."""
WINTER_DAYS = 110
"""Without a thermometer, snow is possible within this many days of the darkest."""
LEAST_FALL = 0.8
"""A smaller sudden fall is not followed [%]."""
SHARP = 5.5
"""An outage begins or ends with a change of this many deviations, and has half that at its other
end."""
DEEPEST_STORM = 12.0
"""A deeper sudden fall is no soiling [%]."""
USUAL_STORM = 8.0
"""On a soiled array, a shallower one is soiling unless it ends apart from a cleaning [%]."""
LEAST_UNKNOWN = 4.0
"""A shallower shortfall without a signature is not reported [%]."""
BLURRED = 1.5
"""A larger day-to-day noise [%] hides whether a fall of a few per cent is slow or sudden."""
HEAT_WAVE_DAYS = 30
BRIGHT_DAY = 0.72
"""Without a sensor, a bright day has this share of a clear day's energy."""
TOO_RARE = 2e-4
"""Weather is no explanation of a dull period with a smaller chance."""
CLEANING_RAIN = 2.0
"""[mm in a day]"""


@dataclass(frozen=True)
class Episode:
    """A shortfall from the day number ``first`` to ``last``, and the ``depth`` it reaches [%].

    ``possible`` are the causes that remain for ``underperformance``.
    """

    first: int
    last: int
    cause: str
    depth: float
    evidence: str
    possible: tuple[str, ...] = ()
    declared: bool = False
    some_hours: bool = False
    inverter: str | None = None


@dataclass(frozen=True)
class Diagnosis:
    """By day number, the share of output that each of ``CAUSES`` leaves; and the ``episodes``.

    ``ratio`` is each day's output over its usual output, where that can be told.
    """

    factors: pd.DataFrame
    episodes: tuple[Episode, ...]
    ratio: pd.Series
    soiled: bool = False


@dataclass
class _Fall:
    """A sudden fall by ``depth`` [%] from the piece ``first`` until the piece ``stop``."""

    first: int
    depth: float
    stop: int
    ends: str = "never"
    outlasts_cleaning: bool = False


@dataclass
class _Verdicts:
    """What has been decided so far. ``factors`` has a column for each of ``CAUSES``."""

    days: pd.DataFrame
    factors: np.ndarray
    episodes: list[Episode] = field(default_factory=list)
    snow_season: np.ndarray | bool = False

    @property
    def open(self) -> np.ndarray:
        return (self.factors == 1).all(axis=1)

    def name(
        self, rows: np.ndarray, left: np.ndarray, cause: str, evidence: str, **more: object
    ) -> None:
        self.factors[rows, CAUSES.index(cause)] *= np.minimum(left, 1 - 1e-9)
        first, last = self.days.index.to_numpy()[rows[[0, -1]]]
        depth = 100 * (1 - float(np.quantile(left, 0.25)))
        self.episodes.append(Episode(int(first), int(last), cause, depth, evidence, **more))  # type: ignore[arg-type]


def _declared(found: _Verdicts, events: Sequence[Event]) -> None:
    days = found.days
    for event in (event for event in events if event.kind in CAUSES):
        rows = np.flatnonzero(
            (days.index >= event.days[0]) & (days.index <= event.days[1]) & found.open
        )
        if len(rows):
            # Single days are noisy, or cannot be judged at all.
            own = days.iloc[rows]
            whole = min(own["output"].sum() / max(own["expected"].sum(), 1e-9), 1)
            left = np.where(own["ratio"] < COVERED, own["ratio"], np.nan)
            rest = own[np.isnan(left)]
            whole = (
                min(rest["output"].sum() / rest["expected"].sum(), 1)
                if rest["expected"].sum()
                else whole
            )
            found.name(
                rows,
                np.nan_to_num(left, nan=whole),
                event.kind,
                "The system file says so.",
                declared=True,
            )


def _deep_runs(days: pd.DataFrame, open_days: np.ndarray) -> Iterator[np.ndarray]:
    """The positions of each run of days far below those around. Dull days do not end a run."""
    ratio = days["ratio"].where(open_days)
    around = (
        ratio.where(ratio > 0.3).rolling(61, 5, center=True).quantile(0.8).fillna(1).clip(upper=1)
    )
    low = (ratio < np.minimum(COVERED, 1 - 4 * days["noise"]) * around) | (ratio < NOTHING)
    judged = np.flatnonzero(low | (ratio.notna() & (days["noise"] < 0.15)) | (days["least"] > 0.15))
    low, numbers = low.to_numpy(), days.index.to_numpy()
    for start, stop in runs(low[judged]):
        rows = np.arange(judged[start], judged[stop - 1] + 1)
        for part in np.split(rows, np.flatnonzero(np.diff(numbers[rows]) > 30) + 1):
            if low[part].any():
                yield part[open_days[part]]


def _winter(expected: pd.Series) -> np.ndarray:
    """Each day's distance from the darkest time of year [days]."""
    by_season = expected.groupby(expected.index % YEAR_DAYS // 15).mean()
    return season_apart(expected.index.to_numpy() - 15 * (by_season.idxmin() + 0.5))


def _snow_or_outage(found: _Verdicts, snowless: bool) -> None:
    """Name the runs of deep days. Those at a fixed share are left for the pieces."""
    days, ratio = found.days, found.days["ratio"].to_numpy()
    left = (days["output"] / days["expected"]).fillna(1).clip(0, 1).to_numpy()
    deep, from_winter = list(_deep_runs(days, found.open)), _winter(days["expected"])
    dull = (days["clearness"].rolling(3, 1).min() < DULL).to_numpy()
    cold = days[["coldest", "mean"]].rolling(2, 1).min()
    frost = ((cold["coldest"] < FROST) & (cold["mean"] < THAW)).to_numpy() & (not snowless)
    dull = dull | (days["mean"] < 0).to_numpy()
    # Snow passes a little irradiance, or leaves by degrees. A record without any such run has none.
    covered = [rows for rows in deep if left[rows].min() < 0.3 and left[rows].max() > 0.002]
    frost = frost & any(frost[rows[0]] for rows in covered)
    # Without a thermometer, snow shows by coming in several winters and hardly ever in summer.
    starts = np.array([rows[0] for rows in covered if len(rows) > 1], dtype=int)
    wintry = starts[from_winter[starts] < WINTER_DAYS]
    recurs = (
        len(wintry) >= max(5, 3 * (len(starts) - len(wintry))) and np.ptp(days.index[wintry]) > 200
    )
    unknown = (
        days["coldest"].isna().to_numpy()
        & (not snowless)
        & (from_winter < WINTER_DAYS + 30 * recurs)
    )
    found.snow_season = unknown & recurs
    # Where snow is common, it may also fall out of season.
    late_snow = (days["coldest"].isna() & (days["clearness"].shift() < DULL)).to_numpy()
    noises, warm = days["noise"].to_numpy(), (days["mean"] > THAW).to_numpy()
    for rows in deep:
        first, own, noise = rows[0], left[rows], pd.Series(noises[rows]).median()
        off, usual = (ratio[rows] < NOTHING).any(), np.median(own)
        fixed = (
            len(rows) >= 3
            and usual > 0.15
            and np.ptp(np.quantile(own, [0.2, 0.8])) < 0.1 * usual + 2 * noise
        )
        melted = (warm[rows] & (own < 0.3)).sum() >= THAW_DAYS or len(rows) > 120
        sharp = len(rows) > WEEK_DAYS and (own[1:-1] < 0.002).all()
        if frost[first] and dull[first] and not (fixed or melted):
            found.name(
                rows,
                own,
                "snow",
                "It starts in frost after a dull day, and ends within the cold period.",
            )
        elif (
            unknown[first]
            and dull[first]
            and not fixed
            and not (sharp and not (recurs and unknown[rows[-1]]))
        ):
            if recurs and (len(rows) > 1 or noise < 0.15) and not (sharp and len(rows) > 14):
                found.name(
                    rows,
                    own,
                    "snow",
                    "It starts after a dull day, and such days come in several winters but hardly "
                    "ever in summer.",
                )
            elif len(rows) > 1 and off:
                found.name(
                    rows,
                    own,
                    "underperformance",
                    "There is little output on winter days, and no temperature is logged.",
                    possible=("snow", "outage"),
                )
        elif not (unknown[first] and len(rows) == 1) and not (
            recurs and late_snow[first] and len(rows) <= THAW_DAYS
        ):
            for start, stop in runs(own < 5 * NOTHING):
                if (ratio[rows[start:stop]] < NOTHING).any():
                    found.name(
                        rows[start:stop],
                        own[start:stop],
                        "outage",
                        "There is no output in daylight.",
                    )
    # Hours without output on other days, as when an inverter trips.
    stopped = (days["stopped"] / days["expected"]).fillna(0).to_numpy()
    for start, stop in runs((stopped > 0.05) & found.open & ~frost & ~(unknown & recurs)):
        evidence = "There is no output in some hours of sunshine."
        found.name(
            np.arange(start, stop), 1 - stopped[start:stop], "outage", evidence, some_hours=True
        )


def _falls(pieces: Sequence[Piece]) -> list[_Fall]:
    """Follow each sudden fall until the level has no room for it any more."""
    falls: list[_Fall] = []
    level = 0.0
    for n, piece in enumerate(pieces):
        jump, level = piece.start - level, piece.end
        active = [fall for fall in falls if fall.stop > n]
        room = -piece.start
        slack = 0.7 + 2 * piece.error
        if (
            jump < -LEAST_FALL
            and piece.sudden
            and (depth := min(-jump, room - sum(f.depth for f in active) + slack)) > LEAST_FALL
        ):
            falls.append(_Fall(n, depth, len(pieces)))
        elif active:
            ended: list[_Fall] = []
            while active and (excess := sum(f.depth for f in active) - room) > slack + 0.15 * min(
                f.depth for f in active
            ):
                ended.append(
                    min(
                        active,
                        key=lambda fall: abs(
                            fall.depth - max(excess, jump - sum(f.depth for f in ended))
                        ),
                    )
                )
                active.remove(ended[-1])
            if (
                not ended
                and jump > slack
                and (same := [f for f in active if abs(f.depth - jump) < 0.2 * jump])
            ):
                ended.append(active.pop(active.index(same[0])))
            regained, rest = sum(f.depth for f in ended), room - sum(f.depth for f in active)
            for fall in ended:
                fall.stop, fall.ends = n, "at once"
                if not piece.sudden or jump < 0.6 * regained:
                    fall.ends = "slowly"
                elif jump - regained > slack + 0.1 * regained:
                    fall.ends = "with cleaning"
                elif rest > 2 * slack:
                    fall.ends = "without cleaning"
            for fall in active:
                fall.outlasts_cleaning |= jump - regained > 2 * slack and rest < slack
    return falls


def _at_all_hours(days: pd.DataFrame, rows: np.ndarray, depth: float) -> bool:
    """Whether a shortfall of this ``depth`` [%] is alike at all hours, and on dull days too."""
    own = days.iloc[rows]
    uneven = own["uneven"].median() - days["uneven"].median()
    dull = own.loc[(own["clearness"] < 0.5) & (own["noise"] < depth / 100), "ratio"].dropna()
    return not (
        uneven > 0.01 + 0.004 * depth
        or (len(dull) >= 4 and 100 * (1 - dull.median()) < 0.3 * depth)
    )


def _sharp(pieces: Sequence[Piece], own: np.ndarray) -> bool:
    """Whether the pieces numbered ``own`` begin and end with changes that noise does not make."""
    first, stop = own[0], own[-1] + 1
    falls = max((piece.sharpness for piece in pieces[max(first, 1) : stop]), default=0)
    if first == 0 or stop == len(pieces):  # only one end is seen
        return max(falls, pieces[stop].sharpness if stop < len(pieces) else 0) > 1.5 * SHARP
    rise = pieces[stop].sharpness
    return max(falls, rise) > SHARP and min(falls, rise) > SHARP / 2


def _fixed_share(
    level: np.ndarray, pieces: Sequence[Piece], depth: float, noise: float
) -> bool:
    """Whether a shortfall of ``depth`` [%] is as steady as one that failed equipment leaves.

    Snow, a low sun and weak irradiance take a different share each day. A decline within the
    ``pieces`` is none that a repair ends.
    """
    changes = np.abs(np.diff(level[np.isfinite(level)]))
    steady = np.median(changes) < max(1.5 * noise, 0.1 * depth)
    return bool(steady and abs(sum(piece.end - piece.start for piece in pieces)) < depth / 2)


def _cause_of(fall: _Fall, soiled: bool, storms: bool) -> str:
    """``storms`` says that most of the record's shallow falls end with a cleaning."""
    if fall.ends == "slowly":
        return "soiling" if soiled and fall.depth < USUAL_STORM else "underperformance"
    if fall.depth > DEEPEST_STORM or not soiled:
        return "outage"
    if storms:
        return "soiling"
    if fall.outlasts_cleaning or fall.ends == "without cleaning":
        return "outage"
    if fall.depth < USUAL_STORM:
        return "soiling"
    return "underperformance" if fall.ends == "with cleaning" else "outage"


def _soiling_pattern(
    pieces: Sequence[Piece], falls: Sequence[_Fall], rain: pd.Series, least: float
) -> tuple[bool, bool]:
    """Whether the array is soiled, and whether its shallow sudden falls are soiling too."""
    shallow = [fall for fall in falls if fall.depth <= DEEPEST_STORM]
    cleaned = sum(fall.ends == "with cleaning" for fall in shallow)
    apart = sum(f.outlasts_cleaning or f.ends == "without cleaning" for f in shallow if f.depth > 3)
    wet = rain.rolling(5, 1, center=True).max() >= CLEANING_RAIN
    ends = [wet[pieces[fall.stop].first] for fall in shallow if fall.stop < len(pieces)]
    by_rain = len(ends) >= 3 and wet.mean() < 0.5 and np.mean(ends) > (1 + 2 * wet.mean()) / 3
    soiled = is_soiled(pieces, least, cleaned / max(len(shallow), 1))
    return soiled or by_rain, by_rain or (soiled and cleaned >= max(2, apart))


def _shallow(found: _Verdicts, least: float, fitted: np.ndarray | None, shortest: int, snowless: bool) -> bool:
    """Name what lowers the level of the remaining days. Returns whether the array is soiled."""
    days, open_days, index = found.days, found.open, found.days.index.to_numpy()
    pieces, noise = pieces_of(days.loc[open_days, ["level", "weight"]].dropna())
    if not pieces:
        return False
    falls = _falls(pieces)
    # Without a sensor only the clear days are seen, and their level moves with the weather.
    by_weather = days["ratio"].isna().mean() > 0.5
    if by_weather and noise > BLURRED:
        soiled = storms = leans_like_soiling(days.loc[open_days, "level"].dropna(), least)
        falls = [fall for fall in falls if not soiled or pieces[fall.first].sharpness > SHARP]
    else:
        soiled, storms = _soiling_pattern(pieces, falls, days["rain"], least)
    number = (np.searchsorted([piece.first for piece in pieces], index, "right") - 1).clip(0)
    line = np.concatenate([piece.on(index[number == n]) for n, piece in enumerate(pieces)])
    # A piece says nothing of the days long after its last value.
    seen = open_days & (index <= np.array([piece.last for piece in pieces])[number] + 15)
    line = np.where(seen, line.clip(max=0), 0)
    parts: dict[tuple[str, bool], np.ndarray] = defaultdict(lambda: np.zeros(len(days)))
    for fall in falls:
        if (cause := _cause_of(fall, soiled, storms)) != "soiling":
            parts[cause, fall.depth > DEEPEST_STORM][
                (number >= fall.first) & (number < fall.stop)
            ] -= fall.depth
    faults = sum(parts.values(), np.zeros(len(days)))
    # Without soiling a fault has the whole shortfall, which its piece measures better than its
    # fall.
    share = np.divide(
        np.maximum(faults, line) if soiled else line,
        faults,
        out=np.ones(len(days)),
        where=faults < 0,
    )
    if not soiled:
        parts["underperformance", False] += np.where((faults == 0) & (line < -least / 2), line, 0)
    may_be_snow = found.snow_season & np.full(len(days), by_weather)
    cold = np.where(days["coldest"].isna(), _winter(days["expected"]) < WINTER_DAYS / 2, days["coldest"] < FROST) & (not snowless)
    named, open_rows = np.zeros(len(days)), np.flatnonzero(open_days)
    for (cause, _), part in parts.items():
        part = part * share
        for start, stop in runs(part[open_rows] < 0):
            rows = open_rows[start:stop]
            values, depth = days["level"].iloc[rows].count(), -np.quantile(part[rows], 0.25)
            if values < shortest or depth < max(
                least, noise * (8 if values < 5 else 6 / np.sqrt(values))
            ):
                continue
            if depth < 2 * days["shaded"].iloc[rows].median():
                continue
            # Over several years, a slowly varying error goes further.
            years = max(np.ptp(index[rows]) / YEAR_DAYS, 1)
            least_unknown = max(1.5 * least, LEAST_UNKNOWN) * np.sqrt(years)
            if by_weather:
                # A heat wave or smoke lowers clear days for some weeks.
                least_unknown = least * min(1 + HEAT_WAVE_DAYS / len(rows), 2.5) * np.sqrt(years)
                if depth < least_unknown:
                    continue
            left, alike = np.exp(part[rows] / 100), _at_all_hours(days, rows, depth)
            own = number[rows]
            deep = depth > 2 * DEEPEST_STORM and days["weight"].iloc[rows].sum() > shortest
            if np.ptp(index[rows]) > YEAR_DAYS and stop > len(open_rows) - 15:
                found.name(rows, left, "steps", "Output has not recovered for more than a year.")
            elif may_be_snow[rows].mean() > 0.8 and depth > DEEPEST_STORM:
                evidence = "Output is far below its usual level in a few winter weeks."
                found.name(rows, left, "underperformance", evidence, possible=("snow", "outage"))
            elif (
                cause == "outage"
                and alike
                and _sharp(pieces, own)
                and _fixed_share(days["level"].to_numpy()[rows], pieces[own[0] : own[-1] + 1], depth, noise)
            ):
                found.name(
                    rows,
                    left,
                    "outage",
                    "Output falls and recovers suddenly, by the same share at all hours.",
                )
            elif depth >= least_unknown and (values >= shortest + 5 or deep):
                possible = ("soiling",) if alike else ("shade", "curtailment")
                if cold[rows].mean() > 0.5:
                    possible = ("snow", "shade")
                found.name(
                    rows,
                    left,
                    "underperformance",
                    "Output is low, but its pattern over days and hours matches no single cause.",
                    possible=(*possible, "outage", "sensor"),
                )
            else:
                continue
            named[rows] += part[rows]
    if soiled:
        # The model's estimate is the better one where no fault lies on top of the soiling.
        rest = line - named if fitted is None else np.where(named < 0, line - named, fitted)
        soiling = pd.Series(rest.clip(-40, 0)).where(open_days).interpolate(limit_direction="both")
        found.factors[:, CAUSES.index("soiling")] *= np.exp(soiling.to_numpy() / 100)
    return soiled


def _without_bright_days(found: _Verdicts) -> None:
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
                rows, left, "underperformance", evidence, possible=("outage", "snow", "soiling")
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
    days = days.reindex(
        columns=[
            "output",
            "expected",
            "ratio",
            "noise",
            "least",
            "level",
            "weight",
            "uneven",
            "stopped",
            "clearness",
            "coldest",
            "mean",
            "rain",
            "shaded",
        ]
    )
    found = _Verdicts(days.fillna({"weight": 1.0}), np.ones((len(days), len(CAUSES))))
    _declared(found, events)
    if days["expected"].any():
        _snow_or_outage(found, snowless)
    soiled = _shallow(found, least, fitted, shortest, snowless)
    _without_bright_days(found)
    episodes = tuple(sorted(found.episodes, key=lambda episode: episode.first))
    factors = pd.DataFrame(found.factors, days.index, list(CAUSES))
    return Diagnosis(factors, episodes, days["ratio"], soiled)
