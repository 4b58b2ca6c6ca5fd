"""What the record holds, what was removed from it, and the checks of davis 2.3."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pvdeg_lib.errors import Skip
from pvdeg_lib.methods import headline, losses
from pvdeg_lib.methods._method import FILTERS, POWER, Assumptions, Method
from pvdeg_lib.metrics.totals import daily_sums
from pvdeg_lib.plant.record import clean_record, has_light
from pvdeg_lib.quality.cleaning import Cleaned
from pvdeg_lib.readers.dataset import Dataset
from pvdeg_lib.results import Finding, MethodResult
from pvdeg_lib.robust import PEAK
from pvdeg_lib.timeline import (
    COARSE_HOURS,
    FINE_HOURS,
    day_numbers,
    in_words,
    monthly,
    to_date,
    whole_years,
)
from pvdeg_lib.trend.evidence import PARTS, SPELLS, prepared_rate
from pvdeg_lib.trend.line import LineFit, fit_line
from pvdeg_lib.trend.prepared import Prepared, prepare, prepare_sensor
from pvdeg_lib.wording import count, day, number

QUANTITIES = {
    "pac": "AC power (W)",
    "pdc": "DC power (W)",
    "v_mp": "DC voltage (V)",
    "i_mp": "DC current (A)",
    "poa_global": "In-plane irradiance (W/m²)",
    "poa_rear": "Rear irradiance (W/m²)",
    "ghi": "Horizontal irradiance (W/m²)",
    "temp_module": "Module temperature (°C)",
    "temp_air": "Air temperature (°C)",
    "wind_speed": "Wind speed (m/s)",
}
FAULTS = {
    "units": "Change of units",
    "clock": "Clock",
    "stuck": "Stuck values",
    "dead_sensor": "Dead sensor",
    "outage": "Outages",
    "snow": "Snow",
    "clipping": "Clipping",
    "curtailment": "Curtailment",
    "tracker": "Trackers",
    "shade": "Shade",
    "soiling": "Soiling",
}
"""The faults that this section treats, by finding code. Drift and steps have their own."""
PINNED = 0.1
"""The share of rows at an end of the voltage's range from which that is reported."""
STEADY_EFFICIENCY = 0.1
"""A change of the inverter's efficiency [%/yr] that is too small to matter."""
LOADED = 0.3
"""The inverter is judged above this share of its peak power."""
VOLTAGE_RANGE = (0.005, 0.995)
"""The quantiles that stand for the ends of the voltage's range."""
PILED = 1.3
"""Voltage is at a limit if an outer tenth of its range has this many times the rows of the next."""
HARDLY_ANY = 0.005
"""A smaller share of the rows at a limit counts as none."""
WHOLE_YEAR = 0.96
"""A year, less the two weeks that ``whole_years`` allows."""


@dataclass(frozen=True)
class Checks:
    """``daily`` has a column for each quantity to plot over time, by day number.

    ``efficiency`` is the line through AC over DC power, and ``pinned`` the share of rows at an
    end of the voltage's range with that voltage [V]. Each is None if the record cannot tell.
    """

    daily: pd.DataFrame
    efficiency: LineFit | None
    pinned: tuple[float, float] | None


def with_sensor(data: Dataset) -> Prepared | None:
    """The filtered record, if there is an irradiance sensor and enough passes the filters."""
    with suppress(Skip):
        return prepare_sensor(data) if has_light(data) else None
    return None


def inventory(cleaned: Cleaned) -> pd.DataFrame:
    """Each quantity's extent and range."""
    rows = {}
    for name, title in QUANTITIES.items():
        if (
            name in cleaned.impossible
            and name in cleaned.frame
            and cleaned.frame[name].notna().any()
        ):
            values = cleaned.frame[name].dropna()
            rows[title] = {
                "From": values.index[0].date(),
                "To": values.index[-1].date(),
                "Present (%)": 100 * len(values) / len(cleaned.frame),
                "Impossible": cleaned.impossible[name],
                "Lowest": values.min(),
                "Highest": values.max(),
            }
    return pd.DataFrame.from_dict(rows, "index").rename_axis("Quantity")


def filter_table(prepared: Prepared) -> pd.DataFrame:
    """The filters that removed any row, in order."""
    table = pd.DataFrame(
        [(step.name, step.rule, step.removed) for step in prepared.steps],
        columns=["Filter", "Removes rows", "Removed"],
    )
    table = table.assign(Left=len(prepared.frame) - table["Removed"].cumsum())
    return table[table["Removed"] > 0]


def _pinned(voltage: np.ndarray) -> tuple[float, float]:
    """The share of values piled up in either outer tenth of their range, and their median.

    A free voltage thins out towards both ends.
    """
    low, high = np.quantile(voltage, VOLTAGE_RANGE)
    tenths = 10 * np.array([voltage - low, high - voltage]) / max(high - low, 1e-9)
    outer = (tenths < 1).mean(axis=1)
    beside = ((tenths >= 1) & (tenths < 2)).mean(axis=1)
    piled = np.where(outer > PILED * beside, outer, 0)
    return float(piled.max()), float(np.median(voltage[tenths[piled.argmax()] < 1]))


def check(cleaned: Cleaned) -> Checks:
    """Irradiance over time, the inverter's efficiency, and DC voltage at its limits (davis 2.3)."""
    frame = cleaned.frame
    days, power = day_numbers(frame.index), frame["power"]
    coarse = frame["hours"].median() > COARSE_HOURS
    logged = frame.get("delivered", power).to_frame("power")  # a plant's power is filled in
    daily = {"Energy (kWh/day)": daily_sums(logged, frame["hours"])["power"] / 1000}
    if "poa_global" in frame:
        title = f"{'Mean' if coarse else 'Peak'} irradiance (W/m²)"
        daily[title] = frame["poa_global"].groupby(days).max()
    loaded = (power > LOADED * power.quantile(PEAK)).to_numpy()
    rows, efficiency, pinned = frame[loaded], None, None
    if "pac" in frame and "pdc" in frame:
        ratio = (
            (100 * rows["pac"] / rows["pdc"].where(rows["pdc"] > 0)).groupby(days[loaded]).median()
        )
        daily["AC/DC (%)"] = ratio
        if ratio.notna().any():
            with suppress(Skip):
                efficiency = fit_line(monthly(ratio.dropna()), seasonal=True)
    if "v_mp" in frame and (rows["v_mp"] > 0).sum() >= 100:
        daily["DC voltage (V)"] = rows["v_mp"].groupby(days[loaded]).median()
        pinned = _pinned(rows["v_mp"][rows["v_mp"] > 0].to_numpy())
    return Checks(pd.DataFrame(daily), efficiency, pinned)


def faults_found(cleaned: Cleaned, prepared: Prepared | None) -> list[str]:
    """The codes of this section's faults that the record has."""
    codes = {finding.code for finding in (prepared or cleaned).findings}
    if prepared:
        left, removed = prepared.usual.diagnosis.factors, prepared.frame["removed"]
        codes |= {code for code in ("outage", "snow", "soiling") if left[code].mean() < 0.999}
        codes |= {"curtailment"} if (removed == "curtailment").mean() > 0.002 else set()
    return [code for code in FAULTS if code in codes and (prepared or code in ("units", "clock"))]


def checks_passed(data: Dataset, prepared: Prepared | None) -> list[str]:
    """The names of the checks of the data that were made, and found nothing."""
    made = {"units": "changes of units"}
    if clean_record(data).frame["hours"].median() <= FINE_HOURS:
        made |= {"clock": "clock errors", "stuck": "stuck values"}
    if prepared and clean_record(data).light != "reference":
        made["dead_sensor"] = "a dead irradiance sensor"
        if prepared.calibration.drift:
            made |= {"sensor_drift": "sensor drift", "data_shift": "steps"}
    with suppress(Skip):
        found = {finding.code for finding in losses.findings(data)}
        return [name for code, name in made.items() if code not in found]
    return []


def _rate_without(data: Dataset, prepared: Prepared, code: str) -> float:
    """The model's own parts are added back. Any other fault changes what it is fitted to."""
    if code in (*PARTS, *SPELLS):
        return prepared_rate(prepared, code)[0].rate
    return headline.estimate(
        prepare(data, prepared.switches.model_copy(update={code: False}))
    ).fit.rate


def effects(data: Dataset, prepared: Prepared | None, codes: list[str]) -> pd.DataFrame:
    """The headline's rate [%/yr] with every correction that is on, and without each in turn."""
    rows = {}
    switches = data.system.corrections
    with suppress(Skip):
        if prepared and (active := [code for code in codes if getattr(switches, code)]):
            rate = headline.estimate(prepared).fit.rate
            for code in active:
                rows[code] = [rate, np.nan]
                with suppress(Skip):
                    rows[code][1] = _rate_without(data, prepared, code)
    return pd.DataFrame.from_dict(rows, "index", columns=["with", "without"])


def effect_table(found: pd.DataFrame) -> pd.DataFrame:
    """The effects under headings for readers."""
    names = {"with": "Rate with it (%/yr)", "without": "Rate without it (%/yr)"}
    return found.rename(index=FAULTS, columns=names).rename_axis("Correction")


def _efficiency_moves(line: LineFit) -> bool:
    return abs(line.rate) > STEADY_EFFICIENCY and line.interval[0] * line.interval[1] > 0


def assumptions(checks: Checks, prepared: Prepared | None) -> Assumptions:
    """What the methods assume of the record, whether it meets that, and the evidence."""
    rows: Assumptions = []
    if line := checks.efficiency:
        told = (
            f"It starts at {line.intercept:.1f} % and changes by {number(line.rate, '+.2f')} %/yr."
        )
        rows.append(("The inverter’s efficiency is steady.", not _efficiency_moves(line), told))
    if checks.pinned:
        share, voltage = checks.pinned
        told = f"{100 * share:.0f} % of the rows at high power are near {voltage:.0f} V."
        told = told if share >= HARDLY_ANY else "It is not held at either end of its range."
        rows.append(("DC voltage stays inside the inverter’s window.", share < PINNED, told))
    if prepared:
        kept = whole_years(prepared.good)
        cut = len(prepared.good) - len(kept)
        told = f"Methods that fit only a line stop on {day(kept.index[-1])}"
        told += f", and do not use {count(cut, 'row')}." if cut else ", where the record ends."
        rows.append(
            ("The record can be trimmed to whole years.", prepared.years >= WHOLE_YEAR, told)
        )
    return rows


def conclude(
    cleaned: Cleaned, prepared: Prepared | None, checks: Checks, found: pd.DataFrame
) -> MethodResult:
    """The result in numbers and words."""
    findings = list((prepared or cleaned).findings)
    if checks.efficiency and _efficiency_moves(checks.efficiency):
        told = (
            f"AC over DC power changes by {number(checks.efficiency.rate, '+.2f')} %/yr. That much "
            "of an AC rate is due to the inverter or a meter, not the modules."
        )
        findings.append(Finding("efficiency", told))
    if checks.pinned and checks.pinned[0] >= PINNED:
        told = (
            f"DC voltage is near {checks.pinned[1]:.0f} V, an end of its range, in "
            f"{100 * checks.pinned[0]:.0f} % of the rows at high power. The inverter may miss the "
            "maximum power point there."
        )
        findings.append(Finding("voltage_window", told))
    days = checks.daily.iloc[:, 0].dropna().index
    for start, end, _ in cleaned.hidden:  # their readings exist, but are not the array's
        days = days.union(pd.RangeIndex(start, end + 1))
    first, last = days[[0, -1]]
    coverage = len(days) / (last + 1 - first)
    summary = (
        f"From {in_words(first)} to {in_words(last)}, {100 * coverage:.0f} % of the days have "
        "power readings"
    )
    summary += f", and {count(len(prepared.good), 'row')} pass every filter." if prepared else "."
    return MethodResult(
        summary=summary,
        values={
            "rows": len(cleaned.frame),
            "days_covered": coverage,
            "first_day": to_date(first),
            "last_day": to_date(last),
            "inverters": cleaned.inverters,
            "impossible": dict(cleaned.impossible),
            "removed": {step.name: step.removed for step in prepared.steps} if prepared else {},
            "rate_without": found["without"].to_dict(),
        },
        findings=tuple(findings),
    )


def run(data: Dataset) -> MethodResult:
    cleaned, prepared = clean_record(data), with_sensor(data)
    found = effects(data, prepared, faults_found(cleaned, prepared))
    return conclude(cleaned, prepared, check(cleaned), found)


METHOD = Method("Data quality", 10, POWER, run, clean_record, settings=FILTERS)
