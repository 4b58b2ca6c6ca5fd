"""The losses of each day that output alone shows, without irradiance."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pvdeg_lib.causes import comparisons
from pvdeg_lib.causes.episodes import Diagnosis, diagnose
from pvdeg_lib.causes.usual import lasting_factors
from pvdeg_lib.errors import Skip
from pvdeg_lib.metrics.totals import Days, by_day
from pvdeg_lib.plant.record import Record
from pvdeg_lib.system.sensor import Event
from pvdeg_lib.timeline import by_number, day_numbers, season_apart
from pvdeg_lib.trend.model.result import Fit
from pvdeg_lib.trend.production import limited_hours, without_hours

MIN_DAYS = 14
"""Fewer days with output show no usual energy."""
LITTLE_LEFT = 0.3
"""A day with a smaller share of its energy left does not show its own weather."""


def curtailed_energy(hourly: pd.DataFrame, held: pd.DataFrame) -> pd.Series:
    """What the ``held`` hours would have given above their limit [Wh by date].

    Such an hour is only known to be at least that bright. It takes the mean of the free hours that
    are, at the same time of day and year. A limit that is never lifted therefore gets no energy.
    """
    power, limited = hourly.to_numpy(), held.to_numpy()
    days, lost = day_numbers(hourly.index), np.zeros(len(hourly))
    free = ~limited.any(axis=1)
    for row in np.flatnonzero(~free):
        alike = free & (season_apart(days - days[row]) < comparisons.SEASON_DAYS / 2)
        above = power[alike][:, limited[row]] - power[row, limited[row]]
        brighter = (above > 0).sum(axis=0)
        lost[row] = (np.where(above > 0, above, 0).sum(axis=0) / np.maximum(brighter, 1)).sum()
    return pd.Series(lost, hourly.index)


def _free_hours(
    record: Record, days: Days, energy: pd.Series, level: np.ndarray
) -> tuple[pd.DataFrame | None, pd.Series]:
    """The power [W] of the hours under no limit, and the energy that was curtailed [Wh] by date."""
    if days.by_hour is None:
        return None, 0 * energy
    hourly, curtailed = days.hourly.loc[energy.index], 0 * energy
    limited = limited_hours(hourly, record.frame, record.system.array)
    if "curtailment" in limited:
        curtailed = level * curtailed_energy(hourly.div(level, axis=0), limited["curtailment"])
        hourly = hourly.mask(limited["curtailment"])
    if "clipping" in limited:
        hourly = without_hours(hourly, limited["clipping"])
    return hourly, curtailed


def _diagnosis(
    record: Record, table: pd.DataFrame, days: Days, fit: Fit | None, events: Sequence[Event]
) -> Diagnosis:
    against = fit.against if fit else "sky"
    if days.by_hour is None and against != "reference":
        against = "weather"
    if days.coarse:  # its days are even shares, and none is bright
        table = table.assign(least=np.nan)
    table = table.join(comparisons.weather_by_day(record.frame).combine_first(record.weather))
    snowless = comparisons.is_snowless(record.system.site)
    least = comparisons.LEAST_SHORTFALL[against]
    return diagnose(table, events, least, snowless, shortest=2 if days.coarse else 5)


def losses_by_output(
    record: Record, fit: Fit | None, wanted: np.ndarray
) -> tuple[pd.DataFrame, Diagnosis]:
    """The columns of ``Account.daily`` on the ``wanted`` day numbers, and their diagnosis.

    A day's expected energy is its own with its losses undone, or, if it has next to none, the
    season's usual energy.
    """
    frame, events = record.frame, [event for event in record.system.events if not event.inverter]
    days = by_day(frame["power"], frame["hours"])
    energy = days.totals().dropna()
    if (energy > 0).sum() < MIN_DAYS:
        raise Skip(f"fewer than {MIN_DAYS} whole days have output")
    numbers = day_numbers(energy.index)
    lasting = lasting_factors(fit, events, numbers) if fit else pd.DataFrame(index=numbers)
    level = lasting.filter(["degradation", "steps", "gain", "resized"]).prod(axis=1).to_numpy()
    hourly, curtailed = _free_hours(record, days, energy, level)
    table = comparisons.against_clear_days(energy + curtailed, hourly, fit, level)
    table = table[table.index.isin(wanted)]
    found = _diagnosis(record, table, days, fit, events)

    # A cause that was not found has no column, because its loss is unknown and not zero.
    left, always = found.factors.copy(), ["outage", "underperformance"]
    if fit:
        left["steps"] *= lasting["steps"]
        left["degradation"] = lasting["degradation"]
        always.append("steps")
    left = left.loc[:, (left < 1).any() | left.columns.isin(always)]
    built = 1.0
    if "built" in frame:
        built = (
            frame["built"].groupby(day_numbers(frame.index)).median().reindex(table.index).fillna(1)
        )
    expected = built * np.where(
        found.factors.prod(axis=1) > LITTLE_LEFT,
        table["output"] / left.prod(axis=1).clip(lower=1e-9),
        table["expected"] / lasting.filter(["degradation", "steps"]).prod(axis=1)[table.index],
    )
    allowed = by_number(energy / (energy + curtailed))[table.index].fillna(1)
    if curtailed.any():
        left["curtailment"] = left.get("curtailment", 1) * allowed
    daily = {
        name: expected * left.drop(columns=name).prod(axis=1) * (1 - left[name]) for name in left
    }
    daily |= {
        "expected": expected,
        "new": expected,
        "modelled": expected * left.prod(axis=1),
        "delivered": built * table["output"] * allowed,
        "ratio": np.exp(table["level"] / 100).fillna(table["ratio"]),
    }
    return pd.DataFrame(daily), found
