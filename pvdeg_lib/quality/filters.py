"""Which rows to leave out, and why. Each row is removed by the first filter that it fails."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pvdeg_lib.metrics.temperature import G_STC, sunlight
from pvdeg_lib.quality.cleaning import Cleaned
from pvdeg_lib.quality.limits import PRODUCING, find_limits
from pvdeg_lib.quality.night import stuck_light, stuck_power
from pvdeg_lib.quality.trackers import stowed
from pvdeg_lib.robust import running_level, usual_peak
from pvdeg_lib.system import System
from pvdeg_lib.system.sensor import Corrections, Filters
from pvdeg_lib.timeline import COARSE_HOURS, day_numbers

FILTERS = {
    "excluded": ("Excluded", "in a period under ‘exclude’"),
    "stuck": ("Stuck values", "power or irradiance is constant or interpolated for hours"),
    "dead_sensor": ("Dead sensor", "the array produces, but the sensor reads little or nothing"),
    "missing": ("Missing", "power, irradiance or temperature is missing or impossible"),
    "irradiance": ("Irradiance", "below {min_irradiance:g} or above {max_irradiance:g} W/m²"),
    "outage": ("Outages", "no output in sunshine, or several days far below the usual level"),
    "snow": ("Snow", "low output that starts in frost after a dull day"),
    "clipping": ("Clipping", "at, or expected within 7 % of, the inverter’s limit"),
    "curtailment": ("Curtailment", "at, or expected near, a limit that the grid set"),
    "tracker": ("Trackers", "stowed, or far from the usual angle"),
    "bright": ("Snowy ground", "days on which snow may brighten a bifacial array’s rear"),
    "shade": ("Shade", "at times of day and year with fixed or growing shade"),
    "outlier": ("Outliers", "more than 15 % from the day’s median performance"),
    "odd": ("Unusual days", "far from the level of the months around, for no known cause"),
}
"""The title and rule of each filter, by its key. A fault's key is its finding's code."""
KEYS = ("", *FILTERS)
OUTLIER = 0.15
"""A row this far from its day's median is not of that day's array."""
NIL = 0.05  # share of the usual output below which there is none
SHUT_DOWN = 0.1  # share of the usual output below which a limit is a shutdown
SURE_LIGHT = 0.6  # share of the peak irradiance above which rows give the usual performance
USUAL_DAYS = 61  # days over which it is taken
TOO_GOOD = 1.7  # times the usual performance; more means a dead sensor
MOSTLY = 0.7  # share of a day's rows that must show it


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
    switched_off = [key for key in FILTERS if not getattr(switches, key, True)]
    return has(reason, "", *switched_off) & usable.to_numpy()


def chief_cause(frame: pd.DataFrame, reason: np.ndarray) -> str:
    """The end of a sentence that names the filter that took most rows with output."""
    counts = np.bincount(reason[frame["power"].to_numpy() > 0], minlength=len(KEYS))[1:]
    title = list(FILTERS.values())[counts.argmax()][0]
    return f", and most fail the filter ‘{title}’" if counts.any() else ""


def _dead_sensor(
    days: np.ndarray, power: np.ndarray, rating: np.ndarray, usual: np.ndarray
) -> np.ndarray:
    """Rows of the days on which most of the output came with no irradiance to match it."""
    producing = power > PRODUCING * usual_peak(power)
    dark = ~((rating > 0) & (rating < TOO_GOOD * usual))
    share = pd.Series(dark[producing]).groupby(days[producing]).mean()
    dead = share > MOSTLY
    # A failed sensor's readings are plausible on some days by chance.
    dead |= dead.rolling(15, center=True, min_periods=8).mean() > 0.5
    return np.isin(days, dead.index[dead])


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
    mark(reason, "stuck", stuck_power(frame["power"]))
    if cleaned.light != "reference":
        mark(reason, "stuck", stuck_light(frame["poa_global"]))
    working = bright & (power > NIL * usual_peak(power)) & (reason == 0)
    if not working.any():
        mark(reason, "irradiance", reason == 0)
        return reason, None
    # Only a live sensor reads this high, so these rows follow a real step but not its death.
    sure = working & (light >= SURE_LIGHT * usual_peak(light[working]))
    usual = running_level(days[sure], plain[sure], days, USUAL_DAYS)
    yearly = running_level(days[sure], plain[sure], days, 361)  # above a long outage
    mark(reason, "dead_sensor", _dead_sensor(days, power, plain, np.maximum(usual, yearly)))
    mark(reason, "missing", np.isnan(power + expected) & ~(light < limits.min_irradiance))
    # A few daily rows among finer ones hold the dim hours too, and so have another level.
    mark(reason, "irradiance", ~bright | (coarse & (coarse.mean() < 0.5)))
    for event in (event for event in system.events if event.is_period and not event.inverter):
        key = event.kind if event.kind in FILTERS else "odd"
        mark(reason, key, (days >= event.days[0]) & (days <= event.days[1]))
    if "power_limit" in frame:
        mark(reason, "curtailment", frame["power_limit"].to_numpy() < SHUT_DOWN * usual * suns)
    mark(reason, "outage", rating < NIL * usual)
    if "tracker_angle" in frame:
        mark(reason, "tracker", stowed(frame["tracker_angle"]))
    pac0 = system.array.pac0 if cleaned.source == "pac" else None
    limited = find_limits(frame, expected, (reason == 0) & ~coarse, cleaned.knee, pac0)
    if limited:
        mark(reason, "curtailment", limited.curtailed)
        mark(reason, "clipping", limited.clipped)
    return with_outliers(frame, reason), limited.ceiling if limited else None


def with_outliers(frame: pd.DataFrame, reason: np.ndarray) -> np.ndarray:
    """The reasons, with the rows that lie far from their day's median marked anew."""
    reason = np.where(has(reason, "outlier"), 0, reason)
    if (good := reason == 0).any():
        days, rating = day_numbers(frame.index), row_ratings(frame).to_numpy()
        typical = running_level(days[good], rating[good], days, 1)
        mark(reason, "outlier", np.abs(rating / typical - 1) > OUTLIER)
    return reason


def row_ratings(frame: pd.DataFrame) -> pd.Series:
    """Each row's power over its temperature-weighted irradiance [m2]."""
    return frame["power"] / frame["poa_global"] / frame["temp_factor"]


def with_episodes(
    frame: pd.DataFrame, reason: np.ndarray, left: pd.DataFrame, odd: pd.Index
) -> np.ndarray:
    """The reasons, with the days of outage and snow marked, and the other ``odd`` day numbers.

    ``left`` is the share of output that each cause leaves, by day number.
    """
    reason, days = reason.copy(), day_numbers(frame.index)
    snow = np.isin(days, left.index[left["snow"] < 1])
    reason[snow & has(reason, "outage")] = 0
    mark(reason, "snow", snow)
    mark(reason, "outage", np.isin(days, left.index[left["outage"] < 1]))
    mark(reason, "odd", np.isin(days, odd.union(left.index[left["underperformance"] < 1])))
    return reason


def tally(reason: np.ndarray, keep: np.ndarray, limits: Filters) -> tuple[Step, ...]:
    """The rows that each filter removed."""
    counts = np.bincount(reason[~keep], minlength=len(KEYS))[1:]
    return tuple(
        Step(name, rule.format(**dict(limits)), int(removed))
        for (name, rule), removed in zip(FILTERS.values(), counts, strict=True)
    )
