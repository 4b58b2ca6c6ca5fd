"""One system's power or energy, prepared for a trend without an irradiance sensor."""

from dataclasses import dataclass
from functools import reduce
from operator import or_

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from pvdeg_lib.errors import Skip
from pvdeg_lib.metrics.clear_sky import seasonal_quantile
from pvdeg_lib.metrics.totals import Days, by_day, leave_out
from pvdeg_lib.plant.record import clean_record
from pvdeg_lib.quality.cleaning import fault, require_array
from pvdeg_lib.quality.limits import FLAT_SAG, LOWER, PRODUCING, ceilings, plateaus, set_by_grid
from pvdeg_lib.readers.dataset import Dataset, once
from pvdeg_lib.results import Finding
from pvdeg_lib.robust import PEAK
from pvdeg_lib.system.plant import Array
from pvdeg_lib.system.sensor import Corrections, Event, Exclusion
from pvdeg_lib.timeline import day_numbers, spans_two_years
from pvdeg_lib.trend import ratios
from pvdeg_lib.trend.model.ratio import Known, Ratio
from pvdeg_lib.trend.reading import what_is_known

NEAR_LIMIT = 0.96
"""An hour at this share of a limit may have been limited for part of the hour."""
OFTEN = 0.97
"""An hour of the season is left out altogether unless this share of its days is free of limits."""
_CAPPED = {
    "clipping": "Output is clipped in the hours of highest irradiance, which hides degradation.",
    "curtailment": (
        "Output is curtailed at a limit that changes over time, which can look like degradation "
        "or hide it."
    ),
}
CAPPED_DAYS = 0.01
"""A limit counts if this share of the days reach it."""
MORNING = (0.4, 0.9)
"""An hour with power between these shares of its day's limit is not limited."""
TOP = 0.995
"""The quantile of hourly power that is taken as the plant's peak."""


@dataclass(frozen=True)
class Production:
    """A record by day, with its clock and units repaired.

    ``energy`` [Wh] is NaN on days that are incomplete or without output. ``hourly`` is the power
    [W] in each hour of the day, NaN in the hours that may be ``clipped``; None for a record of
    whole days. ``coarse`` says that the days are even shares of weeks or months.
    """

    energy: pd.Series
    hourly: pd.DataFrame | None
    coarse: bool
    clipped: bool
    known: Known
    events: tuple[Event, ...]
    switches: Corrections
    findings: tuple[Finding, ...]

    def against_sky(self) -> Ratio:
        return ratios.against_sky("array", self.energy, self.coarse, self.hourly)

    def against_reference(self, reference: Days) -> Ratio:
        """Energy over the reference's insolation; with clipping, from the unclipped hours."""
        energy = self.energy
        if self.clipped and self.hourly is not None:
            clear = seasonal_quantile(self.hourly).where(self.hourly.notna())
            clear_days = seasonal_quantile(energy.to_frame()).iloc[:, 0]
            energy = self.hourly.sum(axis=1) / clear.sum(axis=1) * clear_days
        return ratios.against_reference("array", energy, self.coarse, reference)


def _whole_days_lower(hourly: pd.DataFrame, limit: np.ndarray) -> bool:
    """Whether the days' low ``limit`` [W] comes with low mornings, as when inverters are out."""
    share = pd.Series(limit / np.nanquantile(hourly, TOP), hourly.index)
    below = hourly.div(limit, axis=0)
    held = (share < LOWER) & (below.max(axis=1) > NEAR_LIMIT)
    free = (below > MORNING[0]) & (below < MORNING[1])
    mornings = (hourly / seasonal_quantile(hourly)).where(free).max(axis=1)
    return bool(((mornings - share) / (1 - share))[held].median() < 0.5)


def _held_below_top(power: np.ndarray, producing: np.ndarray) -> np.ndarray:
    """The hours that stand still for three or more, on a day that is higher before or after.

    A limit for a few hours around noon does that. ``power`` has a row for each day.
    """
    three = sliding_window_view(np.where(producing, power, np.nan), 3, axis=1)
    top = np.nan_to_num(power).max(axis=1, keepdims=True)
    still = (np.ptp(three, axis=2) < FLAT_SAG * three[..., 0]) & (three[..., 0] < LOWER * top)
    # A coarse logger repeats its low values by chance.
    still &= len(np.unique(power[producing])) > 1 / FLAT_SAG
    hours = ndimage.binary_dilation(np.pad(still, ((0, 0), (1, 1))), np.ones((1, 3)))
    return hours & (hours.any(axis=1).mean() > CAPPED_DAYS)


def limited_hours(
    hourly: pd.DataFrame, frame: pd.DataFrame, array: Array
) -> dict[str, pd.DataFrame]:
    """The hours at or near the inverter's limit and the grid's, by the code of their finding.

    ``hourly`` is the power of ``frame`` by date and hour [W]. A rare limit is left out.
    """
    power = hourly.to_numpy()
    rows = power > PRODUCING * np.nanquantile(power, PEAK)
    days = day_numbers(hourly.index)[rows.nonzero()[0]]
    limit = np.full(power.shape, np.inf)
    limit[rows] = ceilings(days, power[rows])
    if not array.tracker:  # a tracker's clear day is flat by nature
        limit[rows] = np.minimum(limit[rows], plateaus(days, power[rows], np.ones(len(days))))
        limit = np.where(rows & _held_below_top(power, rows), power, limit)
    grid = set_by_grid(limit, array.pac0)
    if grid.any() and _whole_days_lower(hourly, np.where(grid, limit, np.inf).min(axis=1)):
        limit, grid = np.where(grid, np.inf, limit), np.zeros_like(grid)
    if "power_limit" in frame and frame["power_limit"].notna().any():
        stated = by_day(frame["power_limit"], frame["hours"], 0).hourly
        stated = stated.reindex(hourly.index).to_numpy()
        grid |= stated < LOWER * np.minimum(limit, array.pac0 or np.inf)
        limit = np.fmin(limit, stated)
    near = hourly > NEAR_LIMIT * np.minimum(limit, array.pac0 or np.inf)
    found = {"clipping": near & ~grid, "curtailment": near & grid}
    return {code: at for code, at in found.items() if at.any(axis=1).mean() > CAPPED_DAYS}


def without_hours(hourly: pd.DataFrame, limited: pd.DataFrame) -> pd.DataFrame:
    """The same hours go in every year, because a new array is limited more often."""
    return hourly.where(~limited & (seasonal_quantile(limited.astype(float), OFTEN) == 0))


@once
def prepare_production(data: Dataset) -> Production:
    """Arrange the cleaned power or energy by day, and find the hours that are not limited."""
    system, cleaned = data.system, clean_record(data)
    rows, findings = cleaned.frame[["power", "hours"]].dropna(), list(cleaned.findings)
    require_array(cleaned)
    days, switches = by_day(rows["power"], rows["hours"]), system.corrections
    declared = [
        Exclusion(start=e.date, end=e.end)
        for e in system.events
        if e.is_period and not e.inverter and e.kind != "bad_sensor"
    ]
    energy = leave_out(days.totals(), [*system.exclude, *declared])
    if not spans_two_years(energy.index[energy > 0]):
        raise Skip("without a sensor, a rate needs two years of data", code="short_record")
    first, last = energy.index[energy > 0][[0, -1]]
    energy = energy.where(energy > 0)[first:last]
    hourly, clipped = days.by_hour, False
    if hourly is not None:
        hourly = hourly.reindex(energy.index).where(energy.notna(), axis=0)
        found = limited_hours(hourly, cleaned.frame, system.array)
        findings += [
            fault(code, _CAPPED[code], "Those hours are left out in every year.", switches)
            for code in found
        ]
        if clipped := any(getattr(switches, code) for code in found):
            limited = reduce(or_, (at for code, at in found.items() if getattr(switches, code)))
            hourly = without_hours(hourly, limited)
    known = what_is_known(system, day_numbers(energy.index)[0], suspected=cleaned.suspected)
    return Production(
        energy, hourly, days.coarse, clipped, known, system.events, switches, tuple(findings)
    )
