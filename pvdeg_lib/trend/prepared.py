"""A record of power and irradiance: filtered, modelled, and corrected once for all methods."""

import math
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from pvdeg_lib.causes.usual import Usual, usual_power
from pvdeg_lib.errors import Skip
from pvdeg_lib.metrics.incidence import clear_noon_level
from pvdeg_lib.metrics.totals import Days, by_day, daily_ratings
from pvdeg_lib.plant.record import clean_record, record_with
from pvdeg_lib.quality import filters
from pvdeg_lib.quality.cleaning import Cleaned, require_array
from pvdeg_lib.quality.filters import KEYS, Step
from pvdeg_lib.quality.screening import Screening, screen_record
from pvdeg_lib.readers.dataset import Dataset, once
from pvdeg_lib.results import Finding
from pvdeg_lib.system.sensor import Corrections
from pvdeg_lib.timeline import YEAR, YEAR_DAYS, day_numbers, on_rows
from pvdeg_lib.trend import findings, ratios, reading
from pvdeg_lib.trend.model.fit import fit_model
from pvdeg_lib.trend.model.ratio import Known, Ratio
from pvdeg_lib.trend.model.result import Fit, ReferenceTest
from pvdeg_lib.trend.production import prepare_production
from pvdeg_lib.trend.reading import Drift, Shift
from pvdeg_lib.wording import number

SHORTEST = 1.2
"""The span [years] from which a sensor can be tested, and a step told from the season."""
_ELECTRICAL = ["power", "pac", "pdc", "i_mp"]
_NEAR_STEP = 30
"""A column's own jump is measured over this many days on each side."""


@dataclass(frozen=True)
class Calibration:
    """The verdict on the sensor's ``drift``, the ``tests`` behind it, and the ``shifts``."""

    drift: Drift | None
    tests: tuple[ReferenceTest, ...]
    shifts: tuple[Shift, ...]


@dataclass(frozen=True)
class Prepared:
    """The record after cleaning and corrections, at an interval of 15 minutes or more.

    ``fit`` is the model of its ``ratios``, given what is ``known``. ``frame`` has the columns of
    the ``timeseries`` table, and also:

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
    ``ceiling`` is the inverter's [W], if it clips. ``usual`` has each row's expected power, and the
    causes of the shortfalls.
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
    ceiling: float | None
    ratios: tuple[Ratio, ...]
    known: Known
    fit: Fit
    usual: Usual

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


def _scaled(shifts: tuple[Shift, ...], switches: Corrections) -> tuple[Shift, ...]:
    return tuple(shift for shift in shifts if switches.data_shift and shift.cause != "loss")


def _reference(data: Dataset, frame: pd.DataFrame, own: bool) -> Days | None:
    """``reference_irradiance``, or else, if allowed, the record's ``own`` ``ghi``."""
    table = data.tables.get("reference_irradiance")
    options = [(table.frame, "poa_global"), (table.frame, "ghi")] if table else []
    if own:
        options.append((frame, "ghi"))
    for source, name in options:
        if name in source and (source[name] > 0).any():
            return by_day(source[name], source["hours"])
    return None


def _references(
    data: Dataset, screened: Screening, main: Ratio, light_from: str
) -> tuple[list[Ratio], list[str]]:
    """The sensor against the reference and against clear skies, and notes on what was not used."""
    if light_from == "reference":
        with suppress(Skip):
            return [prepare_production(data).against_sky()], []
        return [], []
    frame, (first, last) = screened.frame, main.logs.index[[0, -1]]
    if last - first < SHORTEST * YEAR_DAYS:
        return [], ["The record is too short to test the sensor for drift."]
    days, found, notes = day_numbers(frame.index), [], []
    faulty = filters.has(screened.reason, "stuck", "dead_sensor", "tracker")
    trusted = ~faulty & (days >= first) & (days <= last)
    light = by_day(frame.get("poa_front", frame[light_from]).where(trusted), frame["hours"])
    totals = light.totals()
    try:
        if reference := _reference(data, frame, light_from != "ghi"):
            found.append(ratios.against_reference("sensor", totals, light.coarse, reference))
    except Skip as skip:
        notes.append(f"The reference irradiance was not used: {skip.reason}.")
    with suppress(Skip):
        found.append(ratios.against_sky("sensor", totals, light.coarse, light.by_hour))
    if not found:
        notes.append("The sensor could not be tested for drift.")
    return found, notes


def _scale_steps(frame: pd.DataFrame, shifts: tuple[Shift, ...], good: np.ndarray) -> np.ndarray:
    """The factor that takes the steps out of ``power``, for each column that shows them."""
    days, names = day_numbers(frame.index), frame.columns.intersection(_ELECTRICAL)
    shares = frame.loc[good, names].div(frame.loc[good, "power"], axis=0)
    logs = np.log(shares.where(shares > 0)).groupby(days[good]).median()
    factors = pd.DataFrame(1.0, frame.index, names)
    for shift in shifts:
        before = logs.loc[: shift.day - 1].tail(_NEAR_STEP)
        after = logs.loc[shift.day :].head(_NEAR_STEP)
        # A column without the step parts from the power by as much.
        apart = (after.median() - before.median()).fillna(0)
        shows = apart.abs() <= (apart + np.log(shift.factor)).abs()
        factors.loc[days >= shift.day, shows] /= shift.factor
    return factors


def _corrected(
    frame: pd.DataFrame,
    soiling: pd.Series | None,
    calibration: Calibration,
    good: np.ndarray,
    switches: Corrections,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The frame without the reported soiling, drift and steps, and the factor of each."""
    frame, factors = frame.copy(), pd.DataFrame(index=frame.index)
    electrical, drift = frame.columns.intersection(_ELECTRICAL), calibration.drift
    if switches.soiling and soiling is not None:
        factors["soiling"] = np.exp(-on_rows(soiling, day_numbers(frame.index)))
        frame[electrical] = frame[electrical].mul(factors["soiling"], axis=0)
    if switches.sensor_drift and drift and drift.found:
        factors["sensor_drift"] = 1 / drift.factor(frame.index)
        frame["poa_global"] /= factors["sensor_drift"]
    if scaled := _scaled(calibration.shifts, switches):
        steps = _scale_steps(frame, scaled, good)
        frame[electrical] *= steps
        factors["data_shift"] = steps["power"]
    return frame.assign(correction=factors.prod(axis=1).to_numpy(dtype=float)), factors


def _prepare(data: Dataset, cleaned: Cleaned, switches: Corrections) -> Prepared:
    require_array(cleaned)
    system, screened = data.system, screen_record(data, cleaned, switches)
    main = ratios.against_sensor(
        screened.daily, "reference" if cleaned.light == "reference" else "sensor"
    )
    references, notes = _references(data, screened, main, cleaned.light)
    known = reading.what_is_known(system, main.logs.index[0], cleaned.changes, cleaned.suspected)
    fit = fit_model([main, *references], known)
    shifts, periods = reading.shifts_and_periods(fit, system.events)
    calibration = Calibration(reading.drift_of(fit), fit.yardsticks, shifts)

    usual = usual_power(screened, fit, system)
    reason = filters.with_episodes(
        screened.frame, screened.reason, usual.diagnosis.factors, periods.index
    )
    soiling = fit.parts["soiling"] if usual.diagnosis.soiled else None
    frame, factors = _corrected(screened.frame, soiling, calibration, reason == 0, switches)
    keep = filters.kept(frame, reason, switches)
    if keep.sum() < 2:
        raise Skip("no day passes the filters")
    frame = frame.assign(removed=pd.Categorical.from_codes(reason, KEYS), keep=keep)
    ratings, pdc0 = daily_ratings(frame[keep])["rating"], system.array.pdc0
    first_year = float(ratings.loc[: ratings.index[0] + int(YEAR_DAYS)].median())
    measured = cleaned.light == "poa_global" and frame["hours"].median() <= 1
    front = screened.frame.get("poa_front", screened.frame["poa_global"])
    level = clear_noon_level(front, system.site, system.array) if measured else (None, 0.0)
    levels = list(findings.level_findings(*level, first_year / pdc0 if pdc0 else None))
    if pdc0 is None:
        pdc0 = first_year
        notes.append(
            f"No nameplate is given, so ratios refer to the first year’s {number(pdc0 / 1000)} kW "
            "at 1000 W/m². The rate does not depend on it."
        )
    told = [
        *cleaned.findings,
        *findings.filter_findings(frame, screened, switches),
        *findings.model_findings(
            fit, [s for s in shifts if s.day not in dict(cleaned.changes)], switches
        ),
        *levels,
    ]
    return Prepared(
        frame=frame,
        steps=filters.tally(reason, keep, system.filters),
        pdc0=pdc0,
        gamma_pdc=screened.gamma_pdc,
        notes=tuple(filter(None, (*cleaned.notes, *screened.notes, *notes))),
        findings=tuple(told),
        correction_uncertainty=math.hypot(*(fit.budget[reading.TERMS[code]] for code in factors)),
        factors=factors,
        switches=switches,
        calibration=calibration,
        ceiling=screened.ceiling,
        ratios=(main, *references),
        known=known,
        fit=fit,
        usual=usual,
    )


def prepare(data: Dataset, switches: Corrections) -> Prepared:
    """``prepare_sensor`` with other ``switches`` than the system file's."""
    return _prepare(data, record_with(data, switches), switches)


@once
def prepare_sensor(data: Dataset) -> Prepared:
    """Clean and filter the ``timeseries`` table, fit the model to it, and correct it by that."""
    return _prepare(data, clean_record(data), data.system.corrections)
