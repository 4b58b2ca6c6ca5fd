"""What an array usually gives at each irradiance and place of the sun, and its shortfalls."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from pvdeg_lib.causes import comparisons
from pvdeg_lib.causes.episodes import Diagnosis, diagnose
from pvdeg_lib.metrics import clear_sky
from pvdeg_lib.metrics.temperature import G_STC, sunlight
from pvdeg_lib.quality import filters
from pvdeg_lib.quality.screening import Screening
from pvdeg_lib.system import System
from pvdeg_lib.system.sensor import Event
from pvdeg_lib.timeline import FINE_HOURS, YEAR_DAYS, day_numbers, on_rows, sun_paths
from pvdeg_lib.trend.model.result import Fit, lasting_losses
from pvdeg_lib.trend.reading import Shift, refuted_steps, shifts_and_periods

NO_LOSS = ("sensor", "meter", "retired", "plant_change")
"""The causes of a step that loses no energy."""
LEAST_STEP = {"reference": 0.03, "sky": 0.04, "weather": 0.1}
"""Without a sensor, a smaller step, as a logarithm, could be a change in the weather."""
STEP_SIGMAS = 4.0
"""Nor does a step show unless it is this many standard deviations of the level from one quarter of
a year to the next. Soiling and failed strings move that level, and come back."""
DEEP_SEASON = 0.06
"""A quarter counts as at most this far off, as a logarithm: a deep outage hides no step."""
UNKNOWN = ("excluded", "stuck", "dead_sensor")
"""The filters whose rows say nothing true of irradiance or of output."""
BANDS = (10, 25, 50, 100, 150, 200, 300, 400, 500, 600, 800)
"""The edges of the bands of irradiance in which efficiency is learnt [W/m2]: narrow where it
changes fast."""
MIN_ROWS = 12
"""A band or a place of the sun with fewer ordinary rows has no efficiency of its own."""
STARTED = 0.5
"""A less efficient row shows the inverter's start, and not its place of the sun."""
OTHER_PLANE = 7.5
"""Half the error of the expected energy of an array that is not in the sensor's plane [%]."""
CEILING_DAYS = 31
"""The ceiling is no lower than the highest power in this many days around, as a meter may step."""
SHADE_DAYS = 45  # the error of fixed shade reaches this far around its season
HELD = 0.97
"""A row near a limit was held by it if it gave under this share of what it could have."""
UNSHADED = 0.95  # fixed shade leaves more than this share in an unshaded row
BELOW_CEILING = 0.9
"""A cloud within the row may take clipped power this far below the ceiling."""


@dataclass(frozen=True)
class Usual:
    """The ``rows`` of ``expected_rows`` before any shortfall, and their ``diagnosis``."""

    rows: pd.DataFrame
    diagnosis: Diagnosis


def reported_shifts(fit: Fit, events: Sequence[Event]) -> tuple[tuple[Shift, ...], pd.Series]:
    """The lasting steps that are large enough to report, and the days in temporary periods."""
    shifts, periods = shifts_and_periods(fit, events)
    least = 0.0
    if fit.against in LEAST_STEP:
        parts = fit.parts
        level = parts["observed"] - fit.fitted + parts["soiling"] + parts["outage"]
        seasons = level.groupby(level.index // (YEAR_DAYS / 4)).median()
        moves = (seasons - seasons.median()).clip(-DEEP_SEASON, DEEP_SEASON).std()
        least = max(LEAST_STEP[fit.against], STEP_SIGMAS * moves)
    return tuple(s for s in shifts if s.event or abs(np.log(s.factor)) >= least), periods


def lasting_factors(fit: Fit, events: Sequence[Event], days: np.ndarray) -> pd.DataFrame:
    """The model's lasting parts on each of ``days``, as factors.

    ``degradation`` and the reported ``steps`` are losses. ``gain`` is a fitted trend above the
    first level. ``baseline`` is that level with all that changes the reading but loses no energy,
    ``resized`` the reported steps in it, and ``season`` the yearly cycle. ``temporary`` is the rest
    of the fit.
    """
    parts = fit.parts
    trend = parts["trend"] + parts["early"]
    shifts, periods = reported_shifts(fit, events)
    level, every = pd.Series(0.0, parts.index), np.zeros(len(days))
    for shift in shifts:
        every += np.log(shift.factor) * (days >= shift.day)
        if shift.cause not in NO_LOSS:
            level.loc[shift.day :] += np.log(shift.factor)
    # A fall that a rise soon undoes is temporary, and is left for the diagnosis.
    during = parts.index.isin(periods.index[periods < 0])
    undone = (parts["steps"] - parts["steps"].mask(during).ffill().fillna(0)).clip(upper=0)
    if not shifts and any(step.factor < 1 for step in refuted_steps(fit)):
        undone = parts["steps"]  # the model has taken long faults for steps
    logs = pd.DataFrame(
        {
            "degradation": trend.clip(upper=0),
            "steps": lasting_losses(level, []),
            "gain": trend.clip(lower=0),
            # What is out on every day cannot be told from the level.
            "temporary": undone
            + parts["soiling"]
            + parts["outage"]
            - min(parts["outage"].max(), 0),
        }
    )
    logs["baseline"] = fit.fitted - parts["season"] - logs.sum(axis=1)
    table = pd.DataFrame({name: on_rows(logs[name], days) for name in logs}, days)
    return np.exp(table.assign(season=fit.season(days), resized=every - table["steps"]))


def _ratio_by(
    group: np.ndarray, power: np.ndarray, model: np.ndarray, rows: np.ndarray, size: int
) -> np.ndarray:
    """The median of power over the model in the ``rows`` of each group; NaN if they are few."""
    ratios = pd.Series(power[rows] / model[rows]).groupby(group[rows])
    return ratios.median().where(ratios.size() >= MIN_ROWS).reindex(range(size)).to_numpy()


def _growing_shade(
    screened: Screening, band: np.ndarray, power: np.ndarray, model: np.ndarray, rows: np.ndarray
) -> np.ndarray:
    """The share that growing shade leaves in each row, by a line through each band's ``rows``."""
    frame, left = screened.frame, np.ones(len(band))
    if not screened.shade:
        return left
    # The filter never sees the dim rows, at whose low sun shade is deepest.
    dim = filters.has(screened.reason, "irradiance") & (sunlight(frame) < G_STC)
    shaded, days = screened.shade.rows | dim, day_numbers(frame.index)
    years = (days - days[0]) / YEAR_DAYS
    for number in np.flatnonzero(np.bincount(band[rows & shaded]) >= MIN_ROWS):
        own = shaded & (band == number)
        used = own & rows
        slope, level = np.polyfit(years[used], power[used] / model[used], 1, w=np.sqrt(model[used]))
        if level > 0:
            left[own] = (1 + slope / level * years[own]).clip(0.01, 1)
    return left


def _efficiency(
    screened: Screening, band: np.ndarray, power: np.ndarray, model: np.ndarray, rows: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's efficiency h and the share that fixed shade leaves, from the ordinary ``rows``."""
    frame, fixed = screened.frame, screened.fixed_shade
    by_band = pd.Series(_ratio_by(band, power, model, rows, len(BANDS) + 1))
    efficiency = by_band.interpolate(limit_direction="both").fillna(1).to_numpy()[band]
    if frame["hours"].median() > FINE_HOURS:
        return efficiency, fixed
    cell = clear_sky.sky_cells(frame["poa_global"].clip(lower=0), sun_paths(frame.index))
    rows = rows & (efficiency > STARTED)
    by_cell = _ratio_by(cell, power, model * efficiency, rows, clear_sky.CELLS)
    change = np.nan_to_num(by_cell, nan=1)[cell]
    # In the shade, what the cell adds is a correction of the shade's depth.
    shaded = fixed < 1
    return (
        np.where(shaded, efficiency, efficiency * change),
        np.where(shaded, np.minimum(fixed * change, 1), 1),
    )


def _temperature_factor(frame: pd.DataFrame, band: np.ndarray) -> np.ndarray:
    """A row without a temperature takes the mean of its band of irradiance."""
    factor = pd.Series(frame["temp_factor"].to_numpy())
    return factor.fillna(factor.groupby(band).transform("mean")).fillna(1).to_numpy()


def _limits(screened: Screening, power: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row's ceiling of the inverter, and its stated limit from the grid [W]; else infinity."""
    frame = screened.frame
    ceiling, limit = np.full((2, len(frame)), np.inf)
    if screened.ceiling:
        days = day_numbers(frame.index)
        tops = pd.Series(power).groupby(days).max().rolling(CEILING_DAYS, 1, center=True).max()
        ceiling = np.fmax(tops[days].to_numpy(), screened.ceiling)
    if "power_limit" in frame:
        limit = np.fmax(frame["power_limit"].fillna(np.inf).to_numpy(), power)
    return ceiling, limit


def _shaded(screened: Screening, plain: np.ndarray, fixed: np.ndarray) -> pd.Series:
    """The most that ``fixed`` shade takes of a day in the weeks around [%], by day number."""
    days = day_numbers(screened.frame.index)
    left, whole = (pd.Series(power).groupby(days).sum() for power in (plain * fixed, plain))
    shaded = 100 * (1 - left / whole)
    if screened.added is not None:
        shaded.loc[screened.added :] = shaded.loc[screened.added :].clip(lower=OTHER_PLANE)
    return shaded.rolling(SHADE_DAYS, 1, center=True).max()


def usual_power(screened: Screening, fit: Fit, system: System) -> Usual:
    """Each row's expected power, and the diagnosis of the days that fall short of it.

    With G the irradiance and T the cell temperature, the expected power when new is
        E = B(day) h(G, place of the sun, sky) (G / 1000) (1 + gamma (T - 25))
    B is the model's first level with its season, and with the sensor's drift and steps. The
    efficiency h is learnt from the ordinary rows, so dim rows count too.
    """
    frame, events = screened.frame, [event for event in system.events if not event.inverter]
    fails = partial(filters.has, screened.reason)
    days, band = day_numbers(frame.index), np.digitize(sunlight(frame), BANDS)
    power, suns = screened.logged.clip(0), frame["poa_global"].to_numpy().clip(0) / G_STC
    dates, day = np.unique(days, return_inverse=True)
    factors = lasting_factors(fit, events, dates)
    on = {name: factors[name].to_numpy()[day] for name in factors}
    plain = suns * _temperature_factor(frame, band) * on["baseline"] * on["season"]
    lasting = on["degradation"] * on["steps"] * on["gain"]
    ceiling, limit = _limits(screened, power)

    counted = np.isfinite(power + suns) & ~fails(*UNKNOWN)
    unlimited = counted & ~fails("clipping", "curtailment", "tracker") & (power < HELD * limit)
    ordinary = unlimited & np.isin(days, fit.parts.index) & ~fails("outage", "bright") & (plain > 0)
    model = plain * lasting * on["temporary"] * screened.fixed_shade
    shade = _growing_shade(screened, band, power, model, ordinary)
    efficiency, fixed = _efficiency(screened, band, power, model * shade, ordinary)
    able, lowest = plain * efficiency * lasting * shade * fixed, np.minimum(ceiling, limit)

    # Where the grid's limit is only seen, the row says how much it allowed.
    curtailed = fails("curtailment") & ("power_limit" not in frame)
    judged = np.where(counted & ~curtailed & ~fails("tracker") & (limit > 0), power, np.nan)
    free = unlimited & (fixed > UNSHADED) & (able < lowest)
    hours = frame["hours"].to_numpy()
    table = comparisons.against_expected(days, judged, np.minimum(able, lowest), hours, free)
    table = table.join(comparisons.weather_by_day(frame))
    table["shaded"] = _shaded(screened, plain, fixed)
    fitted = 100 * np.log(factors["temporary"][table.index].to_numpy())
    least, snowless = comparisons.least_shortfall(fit), comparisons.is_snowless(system.site)
    found = diagnose(table, events, least, snowless, fitted)

    # A limit that held a row is taken at the power that it left.
    left = found.factors.reindex(dates, fill_value=1.0)
    able = able * left.drop(columns="outage").prod(axis=1).to_numpy()[day]
    whole = power / np.maximum(left["outage"].to_numpy()[day], 1e-9)
    most = np.minimum(able, ceiling)
    clipped = fails("clipping") & (whole < HELD * able) & (whole > BELOW_CEILING * most)
    # The fitted season dips with the edges of fixed shade, which is no part of what is expected.
    dip = np.where(fixed < 1, np.minimum(on["season"] / factors["season"].quantile(0.75), 1), 1)
    fixed = fixed * dip
    rows = {
        "expected": plain * efficiency / dip,
        "degradation": on["degradation"],
        "steps": on["steps"],
        "shade": shade * fixed,
        "fixed_shade": fixed,
        "power": power,
        "ceiling": np.where(clipped, np.minimum(whole, ceiling), ceiling),
        "limit": np.where(curtailed & (whole < HELD * most), power, limit),
    }
    return Usual(pd.DataFrame(rows, frame.index)[counted], found)
