"""The power measured on site visits, and the initial power to compare it with (davis 3.3)."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pvdeg_lib.errors import Skip
from pvdeg_lib.iv.curves import screen_curves, set_aside_text
from pvdeg_lib.iv.reference import datasheet_coefficients
from pvdeg_lib.iv.visit_power import Measured, Translation, measure
from pvdeg_lib.metrics import translation
from pvdeg_lib.metrics.temperature import G_STC, T_STC, cell_from_module
from pvdeg_lib.readers.dataset import Dataset, once
from pvdeg_lib.results import Finding
from pvdeg_lib.system import System
from pvdeg_lib.system.iv import FieldVisits, Uncertainty
from pvdeg_lib.timeline import YEAR, months_apart, period_number, years_since
from pvdeg_lib.trend.prepared import prepare_sensor
from pvdeg_lib.wording import count

MIN_IRRADIANCE = 400.0
"""Dimmer readings [W/m2] are too far from 1000 W/m2 to be scaled to it."""
MIN_YEARS = 0.9
"""From an initial value to a visit: a year, less a few weeks for a yearly visit that came early."""
MIN_ARCHIVED_ROWS = 10
"""A month with fewer rows gives no initial value."""
INVERTER = 0.015
"""The standard uncertainty of an inverter's efficiency."""
_MODELLED_TEMPERATURE = 2
"""A temperature modelled from the air's is this many times as uncertain as a measured one."""
_PAUSE = pd.Timedelta(days=14)
"""A longer pause between readings starts a new visit."""
_LIKE_IRRADIANCE = (150, 300, np.inf)
"""How near to a visit's irradiance archived rows must be [W/m2]: the first that finds a month."""
_OTHER_MONTH = 3
"""A neighbouring calendar month counts as if it came this many months later."""
_OF_VOLTAGE = (-0.008, -0.001)
"""No module has a temperature coefficient of voltage outside this range [1/°C]."""
_OF_CURRENT = 0.002
"""No module has a larger temperature coefficient of current [1/°C]."""

Pairs = tuple[tuple[Measured, Measured], ...]


@dataclass(frozen=True)
class Visits:
    """Each visit with the initial value that it is compared with, as (initial, visit).

    ``baseline`` says what the initial values are, worded to follow "against". ``as_given``
    is whether the visits' powers came translated already. ``readings`` holds the usable ones, by
    time, as ``translated_power`` takes them. ``strings`` holds the pairs of each named string.
    """

    pairs: Pairs
    baseline: str
    translation: Translation
    as_given: bool
    findings: tuple[Finding, ...]
    readings: pd.DataFrame
    strings: dict[str, Pairs]


def _power_columns(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows without ``v_mp`` and ``i_mp``, unless they have both."""
    rows = rows.dropna(axis=1, how="all")
    whole = "v_mp" in rows and "i_mp" in rows
    return rows if whole else rows.drop(columns=["v_mp", "i_mp"], errors="ignore")


def _archive(data: Dataset, block: FieldVisits) -> pd.DataFrame | None:
    """The record's good rows as one traced string would give them; None if it has none."""
    powers = (["pac"], ["pdc"], ["v_mp", "i_mp"])
    if not any(data.has("timeseries", "poa_global", *names) for names in powers):
        return None
    try:
        rows = prepare_sensor(data).good
    except Skip:
        return None
    if "temp_cell" not in rows:
        return None
    rows = rows[rows["poa_global"] >= MIN_IRRADIANCE].dropna(axis=1, how="all")
    if rows.empty:
        return None
    direct = rows["pdc"] if "pdc" in rows else rows["pac"] / block.inverter_efficiency
    rows = _power_columns(rows.assign(p_mp=direct / block.strings))
    if "i_mp" in rows:
        # The logged voltage and current may be of one inverter among several: power sets the level.
        rows = rows.assign(i_mp=rows["p_mp"] / rows["v_mp"].where(rows["v_mp"] > 0))
    return rows[rows.get("i_mp", rows["p_mp"]) > 0]


def _translation(system: System, archive: pd.DataFrame | None, temp_cell: float) -> Translation:
    """By the archive's own regressions (davis, figure 4), or else by the system file."""
    if archive is not None and "v_mp" in archive:
        rows = archive[archive["poa_global"] >= archive["poa_global"].median()]
        volts, amps, poa, cell = (rows[n] for n in ("v_mp", "i_mp", "poa_global", "temp_cell"))
        of_v, of_i = translation.temperature_coefficients(
            volts, amps, poa, cell, years_since(rows.index)
        )
        of_v /= translation.translate_voltage(volts, cell, of_v, temp_cell).median()
        of_i /= translation.translate_current(amps, poa, cell, of_i, temp_cell).median()
        if _OF_VOLTAGE[0] < of_v < _OF_VOLTAGE[1] and abs(of_i) < _OF_CURRENT:
            return Translation(temp_cell, float(of_v), float(of_i), "fitted to the record")
    module, sheet = system.module, datasheet_coefficients(system.module)
    if (gamma := system.array.gamma_pdc) is not None:
        source = "from the system file"
    else:
        gamma = sheet.beta_vmp + sheet.alpha_imp
        source = "from the datasheet" if module.beta_vmp or module.beta_voc else "a typical value"
    return Translation(temp_cell, gamma / (1 + gamma * (temp_cell - T_STC)), 0.0, source)


def first_month(archive: pd.DataFrame, visit: pd.DataFrame) -> pd.DataFrame | None:
    """The archive's first month in the visit's season, at an irradiance like the visit's.

    It is the visit's own calendar month, or a neighbour if that comes most of a year sooner.
    """
    poa = visit["poa_global"].mean() if "poa_global" in visit else G_STC
    for reach in _LIKE_IRRADIANCE:
        rows = archive[(archive["poa_global"] - poa).abs() <= reach]
        number = period_number(rows.index, "monthly")
        months, sizes = np.unique(number, return_counts=True)
        apart = months_apart(months - (visit.index.mean().month - 1))
        fit = (apart <= 1) & (sizes >= MIN_ARCHIVED_ROWS)
        if fit.any():
            return rows[number == months[fit][np.argmin((months + _OTHER_MONTH * apart)[fit])]]
    return None


def _archived(rows: pd.DataFrame, to: Translation, limits: Uncertainty) -> Measured:
    measured = measure(rows, to, limits)
    budget = dict(measured.budget)
    if "temp_module" not in rows:
        budget["temperature"] *= _MODELLED_TEMPERATURE
    if "pdc" not in rows:
        budget["meter"] = float(np.hypot(budget["meter"], INVERTER))
    return replace(measured, budget=budget)


def _stated(system: System, block: FieldVisits, zone: object) -> Measured:
    assert block.initial
    if not (date := block.initial.date or system.array.installed):
        raise Skip("needs the date of the initial power, or array.installed")
    budget = {"stated": block.uncertainty.initial_percent / 100}
    return Measured(pd.Timestamp(date, tz=zone), block.initial.power, budget)


def _readings(data: Dataset, block: FieldVisits) -> tuple[pd.DataFrame, tuple[Finding, ...]]:
    """The visits' usable readings by time, and a finding if some were excluded."""
    frame = data.tables["field_visits"].frame.dropna(axis=1, how="all")
    if lack := block.lacks(frame.columns):
        raise Skip(f"the visits’ table lacks values in {lack}")
    curves = screen_curves(frame, MIN_IRRADIANCE)
    rows, reasons = curves[curves["fault"] == ""], set_aside_text(curves)
    if rows.empty:
        raise Skip(f"no reading from a visit is usable ({reasons})")
    rows = _power_columns(rows.set_index("time"))
    if "poa_global" in rows:
        rows["temp_cell"] = cell_from_module(rows["temp_module"], rows["poa_global"])
    text = f"Excluded {len(curves) - len(rows):,} of {count(len(curves), 'on-site reading')}"
    return rows, (Finding("iv_curves", f"{text}: {reasons}."),) if reasons else ()


def _pairs(
    rows: pd.DataFrame, archive: pd.DataFrame | None, to: Translation, system: System
) -> dict[str, Pairs]:
    """The visits among ``rows`` with their initial values, by kind of those, the best first."""
    block = system.field_visits
    assert block is not None
    groups = [some for _, some in rows.groupby((rows.index.diff() > _PAUSE).cumsum())]
    visits = [measure(some, to, block.uncertainty) for some in groups]
    starts: dict[str, list[Measured | None]] = {}
    if block.initial:
        starts["the stated initial power"] = [_stated(system, block, rows.index.tz)] * len(visits)
    elif archive is not None:
        months = [first_month(archive, some) for some in groups]
        starts["the first logged month of the same season"] = [
            None if month is None else _archived(month, to, block.uncertainty) for month in months
        ]
    starts["the first visit"] = [visits[0]] * len(visits)
    return {
        baseline: tuple(
            (start, visit)
            for start, visit in zip(initials, visits, strict=True)
            if start and (visit.time - start.time) / YEAR >= MIN_YEARS
        )
        for baseline, initials in starts.items()
    }


@once
def prepare_visits(data: Dataset) -> Visits:
    """Translate the ``field_visits`` table, and pair each visit with its initial value.

    That is the stated one, or else the archive's, or else the first visit. The archive is the
    system's ``timeseries``, if it has one.

    Raises
    ------
    Skip
        If no visit is usable, or none has an initial value.
    """
    system, block = data.system, data.system.field_visits
    assert block is not None
    rows, findings = _readings(data, block)
    archive = _archive(data, block)
    temp_cell = block.initial.temp_cell if block.initial else translation.TEMP_REFERENCE
    to = _translation(system, archive, temp_cell)
    for baseline, pairs in _pairs(rows, archive, to, system).items():
        if pairs:
            named = rows.groupby("string") if "string" in rows else ()
            each = {str(n): _pairs(some, archive, to, system)[baseline] for n, some in named}
            strings = {name: own for name, own in each.items() if own}
            return Visits(pairs, baseline, to, "poa_global" not in rows, findings, rows, strings)
    raise Skip(
        "needs an initial power from a year or more before a visit: a stated one, an earlier "
        "visit, or a record with irradiance and temperature in the same season"
    )
