"""Which rows to leave out, and why. Each row is removed by the first filter that it fails."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pvdeg_lib.metrics.temperature import G_STC, sunlight
from pvdeg_lib.quality.cleaning import Cleaned
from pvdeg_lib.quality.clipping import ceilings
from pvdeg_lib.quality.curtailment import LOWER, plateaus, sags, set_by_grid
from pvdeg_lib.quality.stuck import stuck, stuck_power
from pvdeg_lib.quality.trackers import stowed
from pvdeg_lib.robust import running_median, runs
from pvdeg_lib.system import System
from pvdeg_lib.system.plant import Site
from pvdeg_lib.system.sensor import Corrections, Filters
from pvdeg_lib.timeline import COARSE_HOURS, day_numbers

FILTERS = {
    "excluded": ("Excluded", "in a period under ‘exclude’"),
    "stuck": ("Stuck values", "power or irradiance stands still, or on a line, for hours"),
    "dead_sensor": ("Dead sensor", "the array produces, but the sensor reads little or nothing"),
    "missing": ("Missing", "power, irradiance or temperature is missing or impossible"),
    "irradiance": ("Irradiance", "below {min_irradiance:g} or above {max_irradiance:g} W/m²"),
    "outage": ("Outages", "no output in sunshine, or days on end far below the usual level"),
    "snow": ("Snow", "low output on days near or below freezing"),
    "clipping": ("Clipping", "at, or expected within 7 % of, the inverter’s ceiling"),
    "curtailment": ("Curtailment", "at, or expected near, a limit that the grid set"),
    "tracker": ("Trackers", "stowed, or far from the usual angle"),
    "bright": ("Snowy ground", "days on which snow may brighten a bifacial array’s rear"),
    "shade": ("Growing shade", "at times of day and year that lose output faster than the rest"),
    "outlier": ("Outliers", "more than 15 % from the day’s median performance"),
    "odd": ("Odd days", "far from the level of the months around"),
}
"""The title and rule of each filter, by its key. A fault's key is its finding's code."""
KEYS = ("", *FILTERS)
OUTLIER = 0.15
"""A row this far from its day's median is not of that day's array."""
NEAR_LIMIT, AT_LIMIT, CLEAR_OF = 0.93, 0.99, 0.9
"""Of a limit: a row that is expected above the first may have touched it for a part of the time,
one measured above the second is on it, and one below the third shows what the array can do."""
ALIKE, RARE = 0.07, 0.015
"""A ceiling is the inverters' own if it falls with the day's performance to within the first
share, or if lower ones hold in under the second share of the rows."""
SNOWLESS = (29, 1500)
"""No snow lies nearer the equator than the first [°], below the second [m]."""
FROST = {"temp_module": 6, "temp_air": 3}
"""Snow lies on days with a colder sunny hour than this [°C]. A module under snow stays cold, and
warms by a few degrees once part of it is bare."""


@dataclass(frozen=True)
class Step:
    """A filter, and the rows that it removed from those left by the filters before it."""

    name: str
    rule: str
    removed: int


def mark(reason: np.ndarray, key: str, mask: np.ndarray) -> None:
    """Give the masked rows that have no reason yet the filter ``key``, as its place in KEYS."""
    reason[mask & (reason == 0)] = KEYS.index(key)


def has(reason: np.ndarray, *keys: str) -> np.ndarray:
    """The rows whose reason is one of these filters; "" for none."""
    return np.isin(reason, [KEYS.index(key) for key in keys])


def kept(frame: pd.DataFrame, reason: np.ndarray, switches: Corrections) -> np.ndarray:
    """The rows that pass every filter that is switched on, and of which a ratio can be formed."""
    usable = (frame["power"] * frame["temp_factor"]).notna() & (frame["poa_global"] > 0)
    return (
        has(reason, "", *(key for key in FILTERS if not getattr(switches, key, True)))
        & usable.to_numpy()
    )


def chief_cause(frame: pd.DataFrame, reason: np.ndarray) -> str:
    """The end of a sentence that names the filter that took most rows with output."""
    counts = np.bincount(reason[frame["power"].to_numpy() > 0], minlength=len(KEYS))[1:]
    title = list(FILTERS.values())[counts.argmax()][0]
    return f", and most fail the filter ‘{title}’" if counts.any() else ""


def _dead_sensor(
    days: np.ndarray, power: np.ndarray, rating: np.ndarray, usual: np.ndarray
) -> np.ndarray:
    """Rows of the days on which most of the output came with no light to match it."""
    producing = power > 0.15 * np.quantile(power[power > 0], 0.99)
    dark = ~((rating > 0) & (rating < 2.5 * usual))
    share = pd.Series(dark[producing]).groupby(days[producing]).mean()
    return np.isin(days, share.index[share > 0.7])


def _running_level(
    days: np.ndarray, values: np.ndarray, rows: np.ndarray, window: int
) -> np.ndarray:
    """For every row, the median over ``window`` days of the daily medians of ``rows``."""
    daily = pd.Series(values[rows]).groupby(days[rows]).median()
    return np.interp(days, daily.index, running_median(daily.to_numpy(), window))


def _mark_limits(
    reason: np.ndarray,
    frame: pd.DataFrame,
    expected: np.ndarray,
    knee: float | None,
    pac0: float | None,
) -> float | None:
    """Mark the rows near the inverters' ceiling or the grid's limit, and return that ceiling [W].

    They are chosen by expected power too: measured power alone would keep those that read low.
    """
    days, power, hours = (
        day_numbers(frame.index),
        frame["power"].to_numpy(),
        frame["hours"].to_numpy(),
    )
    rating, rows = (
        power / np.where(expected > 0, expected, np.nan),
        (reason == 0) & (hours <= COARSE_HOURS),
    )
    grid = (
        frame["power_limit"].fillna(np.inf).to_numpy()
        if "power_limit" in frame
        else np.full(len(frame), np.inf)
    )
    own, below = np.full(len(frame), np.inf), rows & (power < CLEAR_OF * grid)
    if not below.any():
        return None
    own[below] = ceilings(days[below], power[below], expected[below])
    own[rows] = (
        pd.Series(own[below]).groupby(days[below]).min().reindex(days[rows], method="nearest")
    )
    if (theirs := set_by_grid(own, pac0)).any():
        grid, own = (
            np.where(theirs, np.minimum(grid, own), grid),
            np.where(theirs, own[np.isfinite(own)].max(), own),
        )
    ceiling = (
        float(np.median(own[np.isfinite(own)]))
        if np.isfinite(own).any() and not (pac0 and theirs.any())
        else None
    )
    own = np.minimum(own if ceiling else np.inf, min(knee or np.inf, pac0 or np.inf))

    def near(limit: np.ndarray) -> np.ndarray:
        free = rows & (power < CLEAR_OF * np.minimum(own, grid))
        level = _running_level(days, rating, free, 15) if free.any() else np.nan
        return rows & ((expected * level > NEAR_LIMIT * limit) | (power > AT_LIMIT * limit))

    if "power_limit" not in frame and (left := rows & ~near(np.minimum(own, grid))).sum() > 500:
        found = np.minimum(
            sags(frame, expected, left), plateaus(days[left], power[left], hours[left])
        )
        by_day = pd.Series(found).groupby(days[left]).min()
        grid = np.minimum(grid, by_day.reindex(days, fill_value=np.inf).to_numpy())
    theirs = grid < LOWER * own
    if (
        "power_limit" not in frame
        and (free := rows & (power < CLEAR_OF * np.minimum(own, grid))).any()
    ):
        # With some inverters out the rest clip sooner, and the whole day is lower by as much.
        working = _running_level(days, rating, free, 3) / _running_level(days, rating, free, 361)
        with np.errstate(invalid="ignore"):
            theirs &= ~((working < LOWER) & (np.abs(grid / own / working - 1) < ALIKE))
        theirs &= theirs[rows].mean() > RARE
    mark(reason, "curtailment", near(np.where(theirs, grid, np.inf)))
    mark(reason, "clipping", clipped := near(np.minimum(own, grid)))
    return ceiling or (
        float(np.median(np.minimum(own, grid)[clipped])) if has(reason, "clipping").any() else None
    )


def screen_rows(
    frame: pd.DataFrame, cleaned: Cleaned, system: System
) -> tuple[np.ndarray, float | None]:
    """Each row's reason for removal (see ``mark``), and the inverter's ceiling [W] if it clips."""
    limits, excluded = system.filters, cleaned.excluded
    days, reason = day_numbers(frame.index), np.zeros(len(frame), dtype=np.int8)
    power, light = frame["power"].to_numpy(), sunlight(frame)
    coarse = frame["hours"].to_numpy() > COARSE_HOURS
    suns = frame["poa_global"].to_numpy() / G_STC
    expected = suns * frame["temp_factor"].to_numpy()
    bright = (light >= limits.min_irradiance) & ((light <= limits.max_irradiance) | coarse)
    with np.errstate(divide="ignore", invalid="ignore"):
        plain, rating = power / suns, power / expected
    mark(reason, "excluded", excluded)
    mark(
        reason,
        "stuck",
        stuck_power(frame) | (stuck(frame["poa_global"], 5, 20) & (cleaned.light != "reference")),
    )
    working = bright & (power > 0.05 * np.quantile(power[power > 0], 0.99)) & (reason == 0)
    if not working.any():
        mark(reason, "irradiance", reason == 0)
        return reason, None
    # Only a live sensor reads this high, so these rows follow a real step but not its death.
    sure = working & (light >= 0.6 * np.quantile(light[working], 0.99))
    usual = _running_level(days, plain, sure, 61)
    mark(reason, "dead_sensor", _dead_sensor(days, power, plain, usual))
    mark(reason, "missing", np.isnan(power + expected) & ~(light < limits.min_irradiance))
    # A few daily rows among finer ones hold the dim hours too, and so have another level.
    mark(reason, "irradiance", ~bright | (coarse & (coarse.mean() < 0.5)))
    if "power_limit" in frame:
        mark(reason, "curtailment", frame["power_limit"].to_numpy() < 0.1 * usual * suns)
    mark(reason, "outage", rating < 0.05 * usual)
    if "tracker_angle" in frame:
        mark(reason, "tracker", stowed(frame["tracker_angle"]))
    ceiling = _mark_limits(
        reason,
        frame,
        expected,
        cleaned.knee,
        system.array.pac0 if cleaned.source == "pac" else None,
    )
    return with_outliers(frame, reason), ceiling


def with_outliers(frame: pd.DataFrame, reason: np.ndarray) -> np.ndarray:
    """The reasons, with the rows marked that lie far from their day's median."""
    reason, rating = (
        reason.copy(),
        (frame["power"] / frame["poa_global"] / frame["temp_factor"]).to_numpy(),
    )
    if (reason == 0).any():
        typical = _running_level(day_numbers(frame.index), rating, reason == 0, 1)
        mark(reason, "outlier", np.abs(rating / typical - 1) > OUTLIER)
    return reason


def with_spells(frame: pd.DataFrame, reason: np.ndarray, odd: pd.Series, site: Site) -> np.ndarray:
    """The reasons, with the ``odd`` days marked. The low ones are outages, or snow if it is cold.

    ``odd`` holds how far off each of them is, by day number.
    """
    reason, days = reason.copy(), day_numbers(frame.index)
    lit = has(reason, "", "outage", "clipping", "curtailment", "shade", "outlier")
    off = pd.Series(has(reason[lit], "outage")).groupby(days[lit]).mean()
    seen = off.index.to_numpy()
    low = (off.to_numpy() > 0.5) | np.isin(seen, odd.index[odd < 0])
    snowless = (
        abs(90 if site.latitude is None else site.latitude) < SNOWLESS[0]
        and (site.altitude or 0) < SNOWLESS[1]
    )
    cold = np.zeros(len(seen), dtype=bool)
    for name, limit in FROST.items():
        if name in frame and not snowless:
            coldest = frame[name][lit].groupby(days[lit]).min()
            cold = np.where(coldest.notna(), coldest < limit, cold)
    outages, snowy = [], []
    for start, stop in runs(low):
        span = seen[start:stop]
        if cold[start] and cold[start:stop].mean() > (0.5 if len(span) <= 7 else 0.9):
            snowy += list(span)
        elif len(span) >= 3:
            outages += list(span)
    snow = np.isin(days, snowy)
    reason[snow & has(reason, "outage")] = 0
    mark(reason, "snow", snow)
    mark(reason, "outage", np.isin(days, outages))
    mark(reason, "odd", np.isin(days, odd.index))
    return reason


def tally(reason: np.ndarray, keep: np.ndarray, limits: Filters) -> tuple[Step, ...]:
    """The rows that each filter removed."""
    counts = np.bincount(reason[~keep], minlength=len(KEYS))[1:]
    return tuple(
        Step(name, rule.format(**dict(limits)), int(removed))
        for (name, rule), removed in zip(FILTERS.values(), counts, strict=True)
    )
