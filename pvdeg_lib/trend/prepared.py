"""A record of power and in-plane irradiance, filtered and corrected once for all methods."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from pvdeg_lib.errors import Skip
from pvdeg_lib.metrics.ratings import daily_ratings, heat_effect, tamed, weather_free
from pvdeg_lib.metrics.temperature import cell_temperature
from pvdeg_lib.quality import filters
from pvdeg_lib.quality.cleaning import Cleaned, clean, clean_record
from pvdeg_lib.quality.filters import KEYS, Step
from pvdeg_lib.readers.dataset import Dataset, once
from pvdeg_lib.results import Finding
from pvdeg_lib.robust import Z95
from pvdeg_lib.system.sensor import Corrections
from pvdeg_lib.timeline import YEAR, YEAR_DAYS, day_numbers, on_rows
from pvdeg_lib.trend import faults
from pvdeg_lib.trend.calibration import Calibration, check_sensor, reference_insolation
from pvdeg_lib.trend.daily_level import follow_level
from pvdeg_lib.trend.shifts import MIN_SIZE, Shift, jump_in
from pvdeg_lib.trend.soiling import Soiling
from pvdeg_lib.trend.wander import fit_trend
from pvdeg_lib.wording import number

TYPICAL_GAMMA = -0.004
MIN_ROWS = 100


@dataclass(frozen=True)
class Prepared:
    """The record after cleaning and corrections, at an interval of 15 minutes or more.

    ``frame`` has the columns of the ``timeseries`` table, and also:

    power
        The power that rates are based on [W].
    temp_cell
        Cell temperature [°C], measured or modelled; absent where the record has no temperature.
    temp_factor
        ``1 + gamma_pdc * (temp_cell - 25)``, or 1 without a temperature.
    correction
        The factor by which the corrections for drift, steps and soiling multiplied power over
        irradiance. ``factors`` has each one's part, by its finding's code.
    removed
        The key of the first filter that the row fails, or "".
    keep
        Whether the row passed every filter that is switched on.

    ``pdc0`` [W] and ``gamma_pdc`` [1/°C] are the system file's, or else estimates.
    ``notes`` are sentences on what was estimated or assumed. ``correction_uncertainty`` is the
    95 % half-width [%/yr] that those three corrections add to any rate fitted on ``frame``.
    ``ceiling`` is the inverter's [W], if it clips. ``doubtful_steps`` are the days of steps
    with too little evidence for a correction.
    """

    frame: pd.DataFrame
    steps: tuple[Step, ...]
    pdc0: float
    gamma_pdc: float
    notes: tuple[str, ...]
    findings: tuple[Finding, ...]
    correction_uncertainty: float
    factors: pd.DataFrame
    switches: Corrections
    calibration: Calibration
    soiling: Soiling | None
    ceiling: float | None
    doubtful_steps: tuple[int, ...]

    @cached_property
    def good(self) -> pd.DataFrame:
        """The rows that passed every filter."""
        return self.frame[self.frame["keep"]]

    @property
    def years(self) -> float:
        """The time from the first good row to the last [years]."""
        return float((self.good.index[-1] - self.good.index[0]) / YEAR)

    @property
    def scaled(self) -> tuple[Shift, ...]:
        """The steps that were corrected."""
        return _scaled(self.calibration.shifts, self.switches)


def usable(frame: pd.DataFrame) -> np.ndarray:
    """The rows of which a ratio can be formed at all."""
    return ((frame["power"] * frame["temp_factor"]).notna() & (frame["poa_global"] > 0)).to_numpy()


def _scaled(shifts: tuple[Shift, ...], switches: Corrections) -> tuple[Shift, ...]:
    return tuple(shift for shift in shifts if switches.data_shift and shift.cause != "loss")


def _set_temperature(frame: pd.DataFrame, gamma: float) -> None:
    frame["temp_factor"] = 1 + gamma * (frame["temp_cell"] - 25) if "temp_cell" in frame else 1.0


def _daily(frame: pd.DataFrame, reason: np.ndarray) -> pd.DataFrame:
    daily = daily_ratings(frame[reason == 0])
    if (reason == 0).sum() < MIN_ROWS or len(daily) < 5:
        short = frame.index[-1] - frame.index[0] < 2 * YEAR
        why = f"fewer than {MIN_ROWS} rows or 5 days pass the filters"
        raise Skip(why, code="short_record" if short else None)
    return daily


def _estimate_gamma(daily: pd.DataFrame) -> tuple[float, str]:
    """The temperature coefficient, from ratings that assumed the typical one, and a note."""
    left, error = heat_effect(daily)
    gamma = TYPICAL_GAMMA + left * (1 + TYPICAL_GAMMA * (daily["heat"].median() - 25))
    told = "is estimated from day-to-day changes"
    if not (error < 0.0005 and -0.007 < gamma < -0.001):
        gamma, told = TYPICAL_GAMMA, "could not be estimated, and is taken"
    return float(gamma), f"The temperature coefficient {told} as {number(100 * gamma, '.2f')} %/°C."


def _scale_steps(frame: pd.DataFrame, shifts: tuple[Shift, ...], reason: np.ndarray) -> np.ndarray:
    """Scale each electrical column by the steps that it shows. Returns the factor on ``power``."""
    days, good = day_numbers(frame.index), reason == 0
    factors = {}
    for name in frame.columns.intersection(["power", "pac", "pdc", "i_mp"]):
        ratio = (frame[name] / frame["power"])[good]
        ratio = ratio[ratio > 0].groupby(days[good][ratio > 0]).median()
        factors[name] = np.ones(len(frame))
        for shift in shifts:
            # A column without the step parts from the power by as much.
            apart = jump_in(ratio, shift.day)
            if abs(apart) <= abs(apart + np.log(shift.factor)):
                factors[name][days >= shift.day] /= shift.factor
    for name, factor in factors.items():
        frame[name] *= factor
    return factors["power"]


def _step_effects(good: pd.DataFrame, shifts: tuple[Shift, ...]) -> tuple[float, float | None]:
    """What fitting the steps adds to a rate's half-width, and the rate with the falls left in."""
    daily = daily_ratings(good)
    ratings, weights = tamed(weather_free(daily)), daily["weight"]
    with suppress(Skip):
        free = fit_trend(ratings, weights, [shift.day for shift in shifts])
        fixed = fit_trend(ratings, weights)
        added = float(np.sqrt(max(free.half_width**2 - fixed.half_width**2, 0)))
        falls = [shift for shift in shifts if shift.may_be_loss and shift.factor < 1 - MIN_SIZE / 2]
        first, last = ratings.index[[0, -1]]
        years = (last - first) / YEAR_DAYS
        end = (1 + free.rate / 100 * years) * np.prod([shift.factor for shift in falls])
        return added, float(100 * (end - 1) / years) if falls else None
    return 0.0, None


def _prepare(data: Dataset, cleaned: Cleaned, switches: Corrections) -> Prepared:
    frame, array, limits = cleaned.frame.copy(), data.system.array, data.system.filters
    if "poa_global" not in frame:
        raise Skip("the in-plane irradiance has no possible value")
    temperature, note = cell_temperature(frame)
    notes = [*cleaned.notes, note]
    if temperature is not None:
        frame["temp_cell"] = temperature
    gamma = TYPICAL_GAMMA if array.gamma_pdc is None else array.gamma_pdc
    _set_temperature(frame, gamma)
    reason, ceiling = filters.screen_rows(frame, cleaned.excluded, limits)
    daily = _daily(frame, reason)
    if array.gamma_pdc is None and temperature is not None:
        gamma, note = _estimate_gamma(daily)
        notes.append(note)
        _set_temperature(frame, gamma)
        daily = _daily(frame, reason)

    soiling, level = follow_level(daily, data.system.events)
    shifts, odd = level.lasting, level.odd
    filters.mark_days(frame, reason, odd)
    days = day_numbers(frame.index)
    first, last = _daily(frame, reason).index[[0, -1]]
    # Days that read too well are the sensor's fault, and say nothing of its slow drift.
    trusted = ~np.isin(reason, [KEYS.index("stuck"), KEYS.index("dead_sensor")])
    trusted &= (days >= first) & (days <= last) & ~np.isin(days, odd.index[odd > 0])
    calibration = check_sensor(
        frame["poa_global"].where(trusted),
        frame["hours"].to_numpy(),
        reference_insolation(data, frame),
        shifts,
    )
    shifts, drift = calibration.shifts, calibration.drift
    if drift and drift.found and switches.sensor_drift:
        filters.even_limits(frame, reason, drift.factor(frame.index), limits)
    frame["removed"] = pd.Categorical.from_codes(reason, KEYS)
    findings = [*cleaned.findings, *faults.gap_findings(frame, cleaned.excluded)]
    findings += faults.filter_findings(frame, ceiling, switches)

    factors, variance = pd.DataFrame(index=frame.index), 0.0
    if soiling:
        findings.append(faults.soiling_finding(soiling, switches))
        if switches.soiling:
            variance += (Z95 * soiling.error) ** 2
            factors["soiling"] = 1 / on_rows(soiling.ratio, days)
            for name in frame.columns.intersection(["power", "pac", "pdc", "i_mp"]):
                frame[name] *= factors["soiling"].to_numpy()
    if drift and drift.found:
        findings.append(faults.drift_finding(drift, switches))
        if switches.sensor_drift:
            factors["sensor_drift"] = 1 / drift.factor(frame.index)
            frame["poa_global"] /= factors["sensor_drift"].to_numpy()
            variance += (Z95 * drift.error) ** 2
    with_losses = None
    if scaled := _scaled(shifts, switches):
        factors["data_shift"] = _scale_steps(frame, scaled, reason)
        added, with_losses = _step_effects(frame[reason == 0], scaled)
        variance += added**2
    if shifts:
        findings.append(faults.shift_finding(shifts, with_losses, switches))

    allowed = [n for n, key in enumerate(KEYS) if not key or not getattr(switches, key, True)]
    keep = np.isin(reason, allowed) & usable(frame)
    frame = frame.assign(correction=factors.prod(axis=1).to_numpy(dtype=float), keep=keep)
    pdc0 = array.pdc0
    if pdc0 is None:
        pdc0 = float(daily_ratings(frame[reason == 0])["rating"].loc[: first + 365].median())
        notes.append(
            f"No nameplate is given, so ratios refer to the first year’s {number(pdc0 / 1000)} kW "
            "at 1000 W/m². The rate does not depend on it."
        )
    return Prepared(
        frame=frame,
        steps=filters.tally(reason, keep, limits),
        pdc0=pdc0,
        gamma_pdc=gamma,
        notes=tuple(filter(None, (*notes, *calibration.notes))),
        findings=tuple(findings),
        correction_uncertainty=float(np.sqrt(variance)),
        factors=factors,
        switches=switches,
        calibration=calibration,
        soiling=soiling,
        ceiling=ceiling,
        doubtful_steps=level.doubtful if switches.data_shift else (),
    )


def prepare(data: Dataset, switches: Corrections) -> Prepared:
    """Clean, filter and correct the ``timeseries`` table with other switches than the file's."""
    return _prepare(data, clean(data, switches), switches)


@once
def prepare_sensor(data: Dataset) -> Prepared:
    """Clean, filter and correct the ``timeseries`` table."""
    return _prepare(data, clean_record(data), data.system.corrections)
