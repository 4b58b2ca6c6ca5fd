"""What each row of a record with a sensor would have given, and what each cause took from it."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pvdeg_lib.losses.factors import FITTED, daily_factors
from pvdeg_lib.metrics.temperature import G_STC, sunlight
from pvdeg_lib.quality.cleaning import Cleaned
from pvdeg_lib.quality.curtailment import LOWER
from pvdeg_lib.system.sensor import Event
from pvdeg_lib.timeline import COARSE_HOURS, YEAR_DAYS, day_numbers, sun_places
from pvdeg_lib.trend.prepared import Prepared

UNKNOWN = ("excluded", "stuck", "dead_sensor")
"""The filters whose rows say nothing true of light or of output."""
LIGHT_BANDS = (10, 25, 50, 100, 150, 200, 300, 400, 500, 600, 800)
"""The edges of the bands of irradiance in which efficiency is learnt [W/m2]: narrow where it
changes fast."""
MIN_BAND_ROWS = 20
"""A band with fewer ordinary rows takes its efficiency from the bands beside it."""
HABITUAL = 0.25
"""An hour of a month lies in fixed shade if this share of its bright rows are outliers.
Elsewhere a few in a hundred are."""
DEEP_DAY = -0.1
"""A single day this far below its neighbours, as a logarithm, is beyond weather: an outage."""
HELD = 0.98
"""A row near a limit was held by it if it gave under this share of what it could have. That is
about twice a row's noise."""
CEILING_DAYS = 31
"""The ceiling is no lower than the highest power in this many days around, as a meter may step."""
DAYLIGHT = 20
"""An hour of a month is daylight if its mean irradiance is above this [W/m2]."""


def _flagged(removed: pd.Series, *keys: str) -> np.ndarray:
    return removed.isin(keys).to_numpy()


def _down_days(prepared: Prepared, days: np.ndarray, key: str) -> np.ndarray:
    """The rows of days with a row under the filter ``key``, and of the dull days beside them."""
    removed = prepared.frame["removed"]
    judged = ~_flagged(removed, *UNKNOWN, "missing", "irradiance")
    hit = pd.Series(_flagged(removed, key)[judged]).groupby(days[judged]).any()
    return np.interp(days, hit.index, hit.to_numpy(dtype=float)) > 0


def _band_efficiency(
    band: np.ndarray, power: np.ndarray, model: np.ndarray, rows: np.ndarray
) -> np.ndarray:
    """For every row, power over the model in the ``rows`` of its band of light."""
    count, made, due = (np.bincount(band[rows], w[rows]) for w in (rows, power, model))
    known = np.flatnonzero((count >= MIN_BAND_ROWS) & (due > 0))
    return np.interp(band, known, made[known] / due[known]) if len(known) else np.ones(len(band))


def _fixed_shade(
    removed: pd.Series, power: np.ndarray, model: np.ndarray, usual: np.ndarray
) -> np.ndarray:
    """Power over the model in bright rows at the places that always stray; 1 elsewhere."""
    place = sun_places(removed.index)
    rows = usual & _flagged(removed, "", "outlier")
    count, strays, made, due = (
        np.bincount(place[rows], w[rows], 12 * 24)
        for w in (rows, _flagged(removed, "outlier"), power, model)
    )
    habitual = (count >= MIN_BAND_ROWS) & (strays > HABITUAL * count)
    share = np.divide(made, due, out=np.ones(len(due)), where=habitual)
    return np.where(_flagged(removed, "irradiance"), 1, share[place])


def _growing_shade(
    band: np.ndarray, days: np.ndarray, power: np.ndarray, model: np.ndarray, rows: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Power over the model at the record's start, and the share of that left on each day.

    Both come from a line through the ``rows`` of each band, weighted by their energy.
    """
    years = (days - days[0]) / YEAR_DAYS
    first, left = np.ones(len(band)), np.ones(len(band))
    for number in np.flatnonzero(np.bincount(band[rows]) >= MIN_BAND_ROWS):
        own = rows & (band == number)
        slope, level = np.polyfit(years[own], power[own] / model[own], 1, w=np.sqrt(model[own]))
        if level > 0:
            first[band == number] = level
            left[band == number] = (1 + slope / level * years[band == number]).clip(0, 1)
    return first, left


def _coverage(frame: pd.DataFrame, counted: np.ndarray) -> np.ndarray:
    """The share of a day's daylight that each row accounts for; several days, for a long row."""
    hours, place = frame["hours"].to_numpy(), sun_places(frame.index)
    fine = counted & (hours <= COARSE_HOURS)
    light = np.bincount(place[fine], frame["poa_global"].to_numpy()[fine], 12 * 24)
    lit = light > DAYLIGHT * np.bincount(place[fine], minlength=12 * 24)
    daylight = lit.reshape(12, 24).sum(axis=1).clip(1)[place // 24] * hours.clip(1)
    return counted * np.where(hours > COARSE_HOURS, hours / 24, lit[place] * hours / daylight)


def expected_rows(cleaned: Cleaned, prepared: Prepared, events: Sequence[Event]) -> pd.DataFrame:
    """The power of the new, clean and whole array in each row, and what stood in its way.

    With G the irradiance and T the cell temperature, the expected power is

        E = B(day) h(G) (G / 1000) (1 + gamma (T - 25))

    B is the model's first level with its season, and with the sensor's drift and steps. The
    efficiency h in each band of light is learnt from the ordinary rows, so dim rows count too.
    It includes shade that was always there, by hour and month.

    Parameters
    ----------
    cleaned, prepared
        From ``clean_record`` and ``prepare_sensor``.
    events
        Those of the system file.

    Returns
    -------
    DataFrame
        For the rows with both light and output: ``expected``, ``power`` and ``delivered`` [W];
        ``poa_global`` [W/m2]; ``hours``; ``days``, the share of a day's daylight; a factor for each
        of ``degradation``, ``steps``, ``soiling``, ``outage`` and ``shade``; the inverter's
        ``ceiling`` and the grid's ``limit`` [W]; and whether the day is ``down`` or ``snowy``.
    """
    frame, removed = cleaned.frame, prepared.frame["removed"]
    days, light = day_numbers(frame.index), frame["poa_global"].to_numpy().clip(0)
    power = frame["power"].to_numpy().clip(0)
    counted = np.isfinite(power + light) & ~_flagged(removed, *UNKNOWN)
    band = np.digitize(sunlight(frame), LIGHT_BANDS)
    warmth = pd.Series(prepared.frame["temp_factor"].to_numpy())
    warmth = warmth.fillna(warmth.groupby(band).transform("mean")).fillna(1)

    dates, day = np.unique(days, return_inverse=True)
    factors = daily_factors(prepared.fit, events, dates).iloc[day].set_axis(frame.index)
    plain = light / G_STC * warmth.to_numpy() * factors["baseline"].to_numpy()
    fitted = factors[[*FITTED, "gain"]].to_numpy().prod(axis=1)
    odd = prepared.fit.odd
    snowy = _down_days(prepared, days, "snow")
    down = _down_days(prepared, days, "outage") | np.isin(days, odd.index[odd < DEEP_DAY])

    limit = np.full(len(frame), np.inf)
    if "power_limit" in frame:
        limit = np.fmax(frame["power_limit"].fillna(np.inf).to_numpy(), power)
    usual = counted & ~(down | snowy) & (light > 0) & (power < HELD * limit)
    dim = _flagged(removed, "irradiance") & (sunlight(frame) < G_STC)
    ordinary = usual & (_flagged(removed, "") | dim)
    efficiency = _band_efficiency(band, power, plain * fitted, ordinary)
    shade = np.ones(len(frame))
    efficiency *= _fixed_shade(removed, power, plain * fitted * efficiency, usual)
    if (shaded := _flagged(removed, "shade")).any():
        # The filter never sees the dim rows, at whose low sun shade is deepest.
        shaded = shaded | dim
        first, left = _growing_shade(band, days, power, plain * fitted, usual & shaded)
        efficiency = np.where(shaded, first, efficiency)
        shade = np.where(shaded, left, 1)

    ceiling = np.full(len(frame), np.inf)
    if prepared.ceiling:
        tops = pd.Series(power).groupby(day).max().rolling(CEILING_DAYS, 1, center=True).max()
        ceiling = np.fmax(tops.to_numpy()[day], prepared.ceiling)
    limit = np.where(limit < LOWER * ceiling, limit, np.inf)  # a set point at the ceiling is none
    held = power < HELD * plain * efficiency * fitted * shade
    delivered = frame.get("delivered", frame["power"]).fillna(frame["power"]).clip(lower=0)
    # A plant's power is scaled up to its whole size, so a row counts by the share that stood.
    hours = frame["hours"] * (frame["built"].fillna(1) if "built" in frame else 1)
    return factors[list(FITTED)].assign(
        # On these days the loss is measured, and not taken from the fit.
        outage=np.where(down | snowy, 1, factors["outage"]),
        shade=shade,
        expected=plain * efficiency,
        power=power,
        delivered=delivered,
        poa_global=light,
        hours=hours,
        days=_coverage(frame, counted),
        ceiling=np.where(held & _flagged(removed, "clipping") & ~(down | snowy), power, ceiling),
        limit=np.where(held & _flagged(removed, "curtailment") & ~(down | snowy), power, limit),
        down=down & ~snowy,
        snowy=snowy,
    )[counted]


def row_losses(rows: pd.DataFrame) -> pd.DataFrame:
    """The power that each cause alone took: what its removal would have added, all else as it was.

    With f the factors for degradation, steps, soiling, strings that are out and shade,

        P = a min(E f1 f2 ... f5, ceiling, limit)

    where the working share a is 1, except on days of outage or snow, when it is measured. A
    cause's loss is P without it, less P. So dirt costs nothing while the inverter clips or is off.

    Parameters
    ----------
    rows
        From ``expected_rows``.

    Returns
    -------
    DataFrame
        A column for each cause [W], and ``expected``, ``delivered``, ``modelled`` (P) and ``new``,
        which is the expected power under the inverter's ceiling.
    """
    expected, power, delivered, ceiling, limit = (
        rows[name].to_numpy() for name in ("expected", "power", "delivered", "ceiling", "limit")
    )
    factors = {name: rows[name].to_numpy() for name in (*FITTED, "shade")}
    free = expected * np.prod(list(factors.values()), axis=0)
    cap = np.minimum(ceiling, limit)
    able = np.minimum(free, cap)
    down, snowy = rows["down"].to_numpy(), rows["snowy"].to_numpy()
    measured = np.where(down | snowy, power, able)
    modelled = measured - (power - delivered)
    working = np.divide(modelled, able, out=np.ones(len(rows)), where=able > 0).clip(0, 1)

    lost = {}
    for name in factors:
        others = np.prod([factor for other, factor in factors.items() if other != name], axis=0)
        lost[name] = working * (np.minimum(expected * others, cap) - able)
    lost["outage"] += down * (able - measured) + power - delivered
    lost["snow"] = snowy * (able - measured)
    lost["clipping"] = working * (np.minimum(free, limit) - able)
    lost["curtailment"] = working * (np.minimum(free, ceiling) - able)
    totals = {"expected": expected, "delivered": delivered, "modelled": modelled}
    return pd.DataFrame(lost | totals | {"new": np.minimum(expected, ceiling)}, rows.index)
