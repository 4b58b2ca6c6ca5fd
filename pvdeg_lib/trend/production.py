"""One system's power or energy, made ready for a trend without an irradiance sensor."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pvdeg_lib.errors import Skip
from pvdeg_lib.metrics.clear_sky import seasonal_quantile
from pvdeg_lib.metrics.totals import by_day, leave_out, runs
from pvdeg_lib.quality.cleaning import clean_record, fault
from pvdeg_lib.readers.dataset import Dataset, once
from pvdeg_lib.results import Finding
from pvdeg_lib.system import System
from pvdeg_lib.timeline import spans_two_years
from pvdeg_lib.trend.monthly_level import NO_STEPS, LevelFit, StepRules, fit_clear_days
from pvdeg_lib.wording import day

HIGH_SUN = 0.35
"""An hour is used if under a clear sky it gives this share of the day's peak."""
OUTAGE_DAYS = 14


@dataclass(frozen=True)
class Production:
    """A record by day, with its clock and units put right.

    ``energy`` [Wh] is NaN on days that are incomplete or without output. ``hourly`` is the power
    [W] in each hour of the day, and ``clear`` that of a clear day at the same time of year, NaN in
    hours that are dim or may be ``clipped``; both are None for a record of whole days.
    ``coarse`` says that the days are even shares of weeks or months.
    """

    energy: pd.Series
    hourly: pd.DataFrame | None
    clear: pd.DataFrame | None
    coarse: bool
    clipped: bool
    steps: StepRules
    findings: tuple[Finding, ...]


def step_rules(system: System) -> StepRules:
    """The steps to fit: those found, and the declared events that can change the power's level."""
    if not system.corrections.data_shift:
        return NO_STEPS
    return StepRules(
        known=tuple(event.date for event in system.events if event.kind not in ("sensor", "loss")),
        losses=tuple(event.date for event in system.events if event.kind == "loss"),
    )


def at_limit(hourly: pd.DataFrame) -> pd.DataFrame:
    """The hours at or near an inverter's limit, if power piles up at one."""
    power, peaks = hourly.to_numpy(), hourly.max(axis=1)
    limit = peaks[peaks > 0].quantile(0.98)
    top = np.count_nonzero(np.abs(power / limit - 1) <= 0.02)
    below = np.count_nonzero(np.abs(power / limit - 0.95) <= 0.02)
    return (hourly > 0.95 * limit) & (top > max(1.2 * below, 0.1 * len(power)))


def _clear_hours(hourly: pd.DataFrame, rough: LevelFit) -> pd.DataFrame:
    """The clear-day power of the hours worth using."""
    days = rough.days.reindex(hourly.index)
    level = np.exp(days["line"] - days["line"].dropna().iloc[0] + days["steps"])
    levelled = hourly.div(level.where(days["kept"].eq(True)), axis=0)
    clear = seasonal_quantile(levelled)
    return clear.where(clear.gt(HIGH_SUN * clear.max(axis=1), axis=0))


def _outages(missing: pd.Series) -> Iterator[Finding]:
    if gaps := runs(missing, OUTAGE_DAYS):
        first, last = max(gaps, key=lambda gap: gap[1] - gap[0])
        length = f"{(last - first).days + 1} days from {day(first)}"
        yield Finding(
            "outage",
            f"Output or data is missing for {length}."
            if len(gaps) == 1
            else f"Output or data is missing {len(gaps)} times for two weeks or more, the longest "
            f"for {length}.",
        )


@once
def prepare_production(data: Dataset) -> Production:
    """Arrange the cleaned ``timeseries`` table by day, and find the hours worth using."""
    system, cleaned = data.system, clean_record(data)
    rows, findings = cleaned.frame[["power", "hours"]].dropna(), list(cleaned.findings)
    days, steps = by_day(rows["power"], rows["hours"]), step_rules(system)
    energy = leave_out(days.totals(), system.exclude)
    if not spans_two_years(energy.index[energy > 0]):
        raise Skip("without a sensor, a rate needs two years of data", code="short_record")
    energy = energy.where(energy > 0)
    energy = energy.loc[energy.first_valid_index() : energy.last_valid_index()]
    findings += _outages(leave_out(energy.isna().astype(float), system.exclude) == 1)
    hourly = days.hourly.reindex(energy.index).where(energy.notna(), axis=0)
    if hourly.notna().any(axis=1).sum() < 0.9 * energy.count() or rows["hours"].median() > 3:
        return Production(energy, None, None, days.coarse, False, steps, tuple(findings))
    rough = fit_clear_days(energy, False, steps)
    parts = hourly.groupby(
        rough.days["steps"].reindex(hourly.index).ffill().bfill(), group_keys=False
    )
    limited = parts.apply(at_limit).reindex(hourly.index)
    clear, clipped = _clear_hours(hourly, rough), bool(limited.to_numpy().any())
    if clipped:
        problem = "Power is capped in the brightest hours, which hides a loss."
        remedy = "Those hours are left out in every year."
        findings.append(fault("clipping", problem, remedy, system.corrections))
    if clipped := clipped and system.corrections.clipping:
        # The same hours go in every year: a young array is capped more often than an old one.
        clear = clear.where(seasonal_quantile(limited.astype(float), 0.99) == 0)
    return Production(energy, hourly, clear, False, clipped, steps, tuple(findings))
