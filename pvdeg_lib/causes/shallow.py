"""Shortfalls that leave most of the output: failed equipment, soiling, or no known cause."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pvdeg_lib.causes.pieces import Piece, is_soiled, leans_like_soiling, pieces_of
from pvdeg_lib.causes.verdicts import CAUSES, FROST, WINTER_DAYS, Verdicts
from pvdeg_lib.robust import runs
from pvdeg_lib.timeline import YEAR_DAYS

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
"""Heat or smoke can lower clear days for this long, by twice the smallest shortfall."""
DEEPEST_HAZE = 20.0  # %; smoke can lower clear days this much, and as suddenly as a fault
SHADE_ERROR = 2  # times its own size, by which the loss to fixed shade may be wrong
CLEANING_RAIN = 2.0  # mm in a day
REACH_DAYS = 15  # a piece says nothing of the days that are further from its last value
DEEPEST_SOILING = 40  # %, as 100 ln


@dataclass
class _Fall:
    """A sudden fall by ``depth`` [%] from the piece ``first`` until the piece ``stop``."""

    first: int
    depth: float
    stop: int
    ends: str = "never"
    outlasts_cleaning: bool = False


def _ended(active: Sequence[_Fall], piece: Piece, jump: float, slack: float) -> list[_Fall]:
    """The falls for which the level of a new piece has no room, or that its ``jump`` undoes."""
    left = list(active)
    ended: list[_Fall] = []
    while left:
        excess = sum(fall.depth for fall in left) + piece.start
        if excess <= slack + 0.15 * min(fall.depth for fall in left):
            break
        wanted = max(excess, jump - sum(fall.depth for fall in ended))
        ended.append(left.pop(int(np.argmin([abs(fall.depth - wanted) for fall in left]))))
    if not ended and jump > slack:
        return [fall for fall in active if abs(fall.depth - jump) < 0.2 * jump][:1]
    return ended


def _falls(pieces: Sequence[Piece]) -> list[_Fall]:
    """Follow each sudden fall until the level has no room for it any more."""
    falls: list[_Fall] = []
    level = 0.0
    for n, piece in enumerate(pieces):
        jump, level = piece.start - level, piece.end
        active = [fall for fall in falls if fall.stop > n]
        slack = 0.7 + 2 * piece.error  # %
        depth = min(-jump, slack - piece.start - sum(fall.depth for fall in active))
        if piece.sudden and depth > LEAST_FALL:
            falls.append(_Fall(n, depth, len(pieces)))
            continue
        ended = _ended(active, piece, jump, slack)
        active = [fall for fall in active if fall not in ended]
        regained = sum(fall.depth for fall in ended)
        soiling = -piece.start - sum(fall.depth for fall in active)
        for fall in ended:
            fall.stop, fall.ends = n, "at once"
            if not piece.sudden or jump < 0.6 * regained:
                fall.ends = "slowly"
            elif jump - regained > slack + 0.1 * regained:
                fall.ends = "with cleaning"
            elif soiling > 2 * slack:
                fall.ends = "without cleaning"
        for fall in active:
            fall.outlasts_cleaning |= jump - regained > 2 * slack and soiling < slack
    return falls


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


def _unless_shaded(piece: Piece, shaded: pd.Series) -> Piece:
    """A piece without its shortfall, if the error of fixed shade could be all of that."""
    error = SHADE_ERROR * shaded.loc[piece.first : piece.last].median()
    within = error > max(-piece.start, -piece.end, LEAST_UNKNOWN)
    return replace(piece, start=0.0, end=0.0) if within else piece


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


def _steady(level: pd.Series, depth: float, noise: float) -> bool:
    """Whether a shortfall of ``depth`` [%] takes the same share from one day to the next.

    Failed equipment does. Snow, a low sun and weak irradiance do not.
    """
    return bool(level.dropna().diff().abs().median() < max(1.5 * noise, 0.1 * depth))


@dataclass(frozen=True)
class _Level:
    """The ``pieces`` of a record's level, and each day's piece as its ``number``.

    ``noise`` and the ``least`` shortfall are in %. ``by_weather`` says that there is no sensor, so
    that only clear days are seen, and their level moves with the weather.
    """

    pieces: list[Piece]
    number: np.ndarray
    noise: float
    least: float
    shortest: int
    by_weather: bool
    soiled: bool

    def least_unknown(self, days: pd.Index) -> float:
        """The smallest shortfall on these days that is reported without a signature [%]."""
        least = max(1.5 * self.least, LEAST_UNKNOWN)
        if self.by_weather:
            least = self.least * min(1 + HEAT_WAVE_DAYS / len(days), 2.5)
        # Over several years, a slowly varying error goes further.
        return least * np.sqrt(max(np.ptp(days) / YEAR_DAYS, 1))


def _judge(found: Verdicts, level: _Level, rows: np.ndarray, part: np.ndarray, fell: bool) -> bool:
    """Name the shortfall ``part`` [%] on the days ``rows``, unless it is too small to show.

    ``fell`` says that it began suddenly, and is no soiling.
    """
    days, numbers = found.days.iloc[rows], level.number[rows]
    values, depth, left = days["level"].count(), -np.quantile(part, 0.25), np.exp(part / 100)
    if values < level.shortest:
        return False
    least_unknown = level.least_unknown(days.index)
    by_chance = level.noise * (8 if values < 5 else 6 / np.sqrt(values))
    least = max(level.least, by_chance, SHADE_ERROR * days["shaded"].median())
    if depth < least or (level.by_weather and depth < least_unknown):
        return False
    alike = _at_all_hours(found.days, rows, depth)
    steady = _steady(days["level"], depth, level.noise)
    slopes = sum(piece.end - piece.start for piece in level.pieces[numbers[0] : numbers[-1] + 1])
    flat = level.soiled or abs(slopes) < depth / 2
    hazy = level.by_weather and depth < DEEPEST_HAZE
    to_the_end = found.open[rows[-1] + 1 :].sum() < REACH_DAYS
    snow_season = np.broadcast_to(found.snow_season, len(found.days))[rows].all()
    deep = depth > 2 * DEEPEST_STORM and days["weight"].sum() > level.shortest
    if np.ptp(days.index) > YEAR_DAYS and to_the_end and not level.by_weather:
        found.name(rows, left, "steps", "Output has not recovered for more than a year.")
    elif level.by_weather and snow_season and depth > DEEPEST_STORM:
        evidence = "Output is far below its usual level in the season of snow."
        found.name(rows, left, "underperformance", evidence, possible=("snow", "outage"))
    elif fell and alike and steady and flat and not hazy and _sharp(level.pieces, numbers):
        evidence = "Output falls and recovers suddenly, by the same share at all hours."
        found.name(rows, left, "outage", evidence)
    elif depth >= least_unknown and (values >= level.shortest + 5 or deep):
        winter = found.from_winter[rows] < WINTER_DAYS / 2
        cold = np.where(days["coldest"].isna(), winter, days["coldest"] < FROST).mean() > 0.5
        possible = ("soiling",) if alike and steady else ("shade", "curtailment")
        if cold and not (steady or found.snowless):
            possible = ("snow", "shade")
        error = "weather" if level.by_weather else "sensor"
        evidence = "Output is low, but its pattern over days and hours matches no single cause."
        found.name(rows, left, "underperformance", evidence, possible=(*possible, "outage", error))
    else:
        return False
    return True


def _shortfalls(
    falls: Sequence[_Fall], level: _Level, line: np.ndarray, storms: bool
) -> Iterator[tuple[bool, np.ndarray]]:
    """The ``line`` [%] without its soiling, in parts by kind, and whether each is of outages."""
    parts: dict[tuple[str, bool], np.ndarray] = defaultdict(lambda: np.zeros(len(line)))
    for fall in falls:
        if (cause := _cause_of(fall, level.soiled, storms)) != "soiling":
            during = (level.number >= fall.first) & (level.number < fall.stop)
            parts[cause, fall.depth > DEEPEST_STORM][during] -= fall.depth
    faults = sum(parts.values(), np.zeros(len(line)))
    # Without soiling a fault has the whole shortfall, which its piece measures best.
    whole = np.maximum(faults, line) if level.soiled else line
    share = np.divide(whole, faults, out=np.ones(len(line)), where=faults < 0)
    if not level.soiled:
        gradual = (faults == 0) & (line < -level.least / 2)
        parts["underperformance", False] += np.where(gradual, line, 0)
    for (cause, _), part in parts.items():
        yield cause == "outage", part * share


def name_shallow(found: Verdicts, least: float, fitted: np.ndarray | None, shortest: int) -> bool:
    """Name what lowers the level of the open days. Returns whether the array is soiled."""
    days, open_days, index = found.days, found.open, found.days.index.to_numpy()
    pieces, noise = pieces_of(days.loc[open_days, ["level", "weight"]].dropna())
    if not pieces:
        return False
    falls, by_weather = _falls(pieces), days["ratio"].isna().mean() > 0.5
    if by_weather and noise > BLURRED:
        soiled = storms = leans_like_soiling(days.loc[open_days, "level"].dropna())
        falls = [fall for fall in falls if not soiled or pieces[fall.first].sharpness > SHARP]
    else:
        soiled, storms = _soiling_pattern(pieces, falls, days["rain"], least)
        if soiled and days["shaded"].any():
            unshaded = [_unless_shaded(piece, days["shaded"]) for piece in pieces]
            soiled, storms = _soiling_pattern(unshaded, _falls(unshaded), days["rain"], least)
    number = (np.searchsorted([piece.first for piece in pieces], index, "right") - 1).clip(0)
    level = _Level(pieces, number, noise, least, shortest, by_weather, soiled)
    line = np.concatenate([piece.on(index[number == n]) for n, piece in enumerate(pieces)])
    seen = open_days & (index <= np.array([piece.last for piece in pieces])[number] + REACH_DAYS)
    line = np.where(seen, line.clip(max=0), 0)
    named, open_rows = np.zeros(len(days)), np.flatnonzero(open_days)
    for fell, part in _shortfalls(falls, level, line, storms):
        for start, stop in runs(part[open_rows] < 0):
            rows = open_rows[start:stop]
            if _judge(found, level, rows, part[rows], fell):
                named[rows] += part[rows]
    if soiled:
        # The model's estimate is the better one where no fault lies on top of the soiling.
        rest = line - named if fitted is None else np.where(named < 0, line - named, fitted)
        soiling = pd.Series(rest.clip(-DEEPEST_SOILING, 0))
        soiling = soiling.where(open_days & ~(days["shaded"] > DEEPEST_STORM).to_numpy())
        soiling = soiling.interpolate(limit_direction="both").fillna(0).to_numpy()
        found.factors[:, CAUSES.index("soiling")] *= np.exp(soiling / 100)
    return soiled
