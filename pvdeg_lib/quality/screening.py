"""A record with in-plane irradiance, row by row: its temperature, and which rows can be used."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pvdeg_lib.errors import Skip
from pvdeg_lib.metrics.temperature import G_STC, T_STC, cell_temperature, loose_thermometer
from pvdeg_lib.metrics.totals import daily_ratings, heat_effect
from pvdeg_lib.quality import filters
from pvdeg_lib.quality.cleaning import Cleaned
from pvdeg_lib.quality.shade import Shade, find_shade, fixed_shade
from pvdeg_lib.quality.trackers import Stalling, find_stalling
from pvdeg_lib.readers.dataset import Dataset
from pvdeg_lib.system.sensor import Corrections
from pvdeg_lib.timeline import day_numbers, months_apart, spans_two_years, twelfths
from pvdeg_lib.wording import number

TYPICAL_GAMMA = -0.004
"""The temperature coefficient of crystalline silicon's power [1/°C]."""
GAMMA_RANGE = (-0.007, -0.001)  # 1/°C; an estimate outside it is not used
GAMMA_ERROR = 0.0005  # 1/°C; nor is one with a larger standard error
SHADED = {"poa_global": 0.12, "ghi": 0.25, "reference": 0.25}
"""A place of the sun is shaded if it loses this share, by the source of the irradiance."""
UNSHADED = 0.97  # a row of which fixed shade leaves more is used
FAR_BELOW = 0.8
"""An hour below this share of the ceiling hardly touched it."""
BRIGHT = 0.04
"""Snow on the ground adds more than this share to a bifacial array's output."""
BARE = 0.35  # quantile of the performance that bare ground gives
SEASON_DAYS = 91  # days within which it is taken
THAW_DAYS = 7
"""How long snow lies on the ground after a day with a mean below freezing."""
MIN_ROWS = 100
MIN_DAYS = 14


@dataclass(frozen=True)
class Screening:
    """The cleaned ``frame`` with ``temp_cell`` and ``temp_factor``, and each row's ``reason`` for
    removal as its place in ``filters.KEYS``. ``daily`` holds the ratings of the rows to use,
    ``fixed_shade`` the share that it leaves of each row, ``added`` the day number from which the
    array has another plane, ``logged`` the power before stalling is taken out [W], and ``loose``
    is from ``loose_thermometer``.
    """

    frame: pd.DataFrame
    reason: np.ndarray
    daily: pd.DataFrame
    gamma_pdc: float
    ceiling: float | None
    shade: Shade | None
    stalling: Stalling | None
    notes: tuple[str, ...]
    fixed_shade: np.ndarray
    added: int | None
    logged: np.ndarray
    loose: tuple[int, float] | None


def _with_factor(frame: pd.DataFrame, gamma: float) -> pd.DataFrame:
    return frame.assign(
        temp_factor=1 + gamma * (frame["temp_cell"] - T_STC) if "temp_cell" in frame else 1.0
    )


def _daily(frame: pd.DataFrame, reason: np.ndarray, switches: Corrections) -> pd.DataFrame:
    """The ratings for the model. Outages stay out whatever their switch: they return later."""
    used = filters.kept(frame, reason, switches.model_copy(update={"outage": True}))
    daily = daily_ratings(frame[used])
    if used.sum() < MIN_ROWS or len(daily) < MIN_DAYS:
        why = f"fewer than {MIN_ROWS} rows or {MIN_DAYS} days pass the filters"
        why += filters.chief_cause(frame, reason)
        raise Skip(why, code=None if spans_two_years(frame.index) else "short_record")
    return daily


def _bright_ground(frame: pd.DataFrame, usable: np.ndarray) -> np.ndarray:
    """The rows of the days that stand above their season, and of those shortly after a frost.

    Frost says nothing where it lasts most of the year.
    """
    days = day_numbers(frame.index)
    daily = filters.row_ratings(frame)[usable].groupby(days[usable]).median()
    bare = daily.rolling(SEASON_DAYS, center=True, min_periods=1).quantile(BARE)
    bright = np.isin(days, daily.index[daily > (1 + BRIGHT) * bare])
    if "temp_air" in frame:
        coldest = frame["temp_air"].groupby(days).mean().rolling(THAW_DAYS, min_periods=1).min()
        bright |= np.isin(days, coldest.index[coldest < 0]) & ((coldest < 0).mean() < 0.5)
    return bright


def _flat_in_winter(frame: pd.DataFrame, reason: np.ndarray) -> np.ndarray:
    """The rows that look curtailed, if nearly all of them lie in one winter half of the year.

    A row of modules in front takes the direct irradiance at noon, and so leaves a flat day too.
    """
    flat = filters.has(reason, "curtailment") & ("power_limit" not in frame)
    if not flat.any():
        return flat
    days, lit = day_numbers(frame.index), (frame["poa_global"] > 0.05 * G_STC).to_numpy()
    month = twelfths(days).astype(int)
    day_length = pd.Series(lit).groupby(month).mean()
    winter = months_apart(month - day_length.idxmin()) <= 3
    return flat & (winter[flat].mean() > 0.9)


def _estimate_gamma(daily: pd.DataFrame) -> tuple[float, str]:
    """The temperature coefficient, from ratings that assumed the typical one, and a note."""
    left, error = heat_effect(daily)
    gamma = TYPICAL_GAMMA + left * (1 + TYPICAL_GAMMA * (daily["heat"].median() - T_STC))
    told = "is estimated from day-to-day changes"
    if not (error < GAMMA_ERROR and GAMMA_RANGE[0] < gamma < GAMMA_RANGE[1]):
        gamma, told = TYPICAL_GAMMA, "could not be estimated, and is taken"
    return float(gamma), f"The temperature coefficient {told} as {number(100 * gamma, '.2f')} %/°C."


def screen_record(data: Dataset, cleaned: Cleaned, switches: Corrections) -> Screening:
    """Add the temperature to a cleaned record, and run the filters over its rows."""
    frame, system = cleaned.frame, data.system
    if "poa_global" not in frame:
        raise Skip("the in-plane irradiance has no possible value")
    loose = loose_thermometer(frame)
    temperature, note = cell_temperature(frame, loose[0] if loose else None)
    notes, stated = [note], system.array.gamma_pdc
    gamma = TYPICAL_GAMMA if stated is None else stated
    frame = _with_factor(
        frame if temperature is None else frame.assign(temp_cell=temperature), gamma
    )
    reason, ceiling = filters.screen_rows(frame, cleaned, system)
    stalling = find_stalling(frame, reason == 0) if cleaned.tracks and (reason == 0).any() else None
    if stalling and switches.tracker:
        names = frame.columns.intersection(["power", "pac", "pdc"])
        frame = frame.assign(**{name: frame[name] / stalling.factor for name in names})
        reason = filters.with_outliers(frame, reason)
    if system.array.bifaciality and "poa_rear" not in frame:
        filters.mark(reason, "bright", _bright_ground(frame, reason == 0))
    # Hours that are clipped in part change with the array's level, not with shade.
    free = frame["power"].to_numpy() < FAR_BELOW * (ceiling or np.inf)
    unfiltered = filters.has(reason, "", "outlier")
    # The sensor is not in the plane of an array that was added later.
    added = [day for day, whose in cleaned.changes if whose == "array"]
    original = day_numbers(frame.index) < min(added, default=np.inf)
    dim = filters.has(reason, "irradiance") & (
        frame["poa_global"].to_numpy() < system.filters.max_irradiance
    )
    flat = _flat_in_winter(frame, reason)
    fixed = fixed_shade(frame, (unfiltered | dim | flat) & original, SHADED[cleaned.light])
    if shade := find_shade(frame, unfiltered & free & original):
        reason[shade.rows & unfiltered] = filters.KEYS.index("shade")
        # The day's median, by which outliers are judged, was that of shaded rows too.
        reason = filters.with_outliers(frame, reason)
    if (fixed < 1).any():
        reason[((fixed < UNSHADED) & unfiltered) | flat] = filters.KEYS.index("shade")
        reason = filters.with_outliers(frame, reason)
    daily = _daily(frame, reason, switches)
    if stated is None and temperature is not None:
        gamma, note = _estimate_gamma(daily)
        frame = _with_factor(frame, gamma)
        notes, daily = [*notes, note], _daily(frame, reason, switches)
    return Screening(
        frame,
        reason,
        daily,
        gamma,
        ceiling,
        shade,
        stalling,
        tuple(notes),
        fixed,
        min(added, default=None),
        cleaned.frame["power"].to_numpy(),
        loose,
    )
