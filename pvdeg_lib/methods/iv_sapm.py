"""I-V key points at standard conditions, as ratios to the datasheet (jones II.B)."""

from dataclasses import asdict

import pandas as pd

from pvdeg_lib.iv.curve_trend import CurveTrend
from pvdeg_lib.iv.curves import MAX_STRAY, set_aside
from pvdeg_lib.iv.key_points import MAX_MISSING_END, MIN_POINTS
from pvdeg_lib.iv.record import (
    SETTINGS,
    IvRecord,
    fit_trends,
    power_trend,
    prepare_iv,
    review,
    without_rate,
)
from pvdeg_lib.iv.reference import THERMAL_VOLTAGE
from pvdeg_lib.methods._method import Assumptions, Method, block
from pvdeg_lib.readers.dataset import Dataset
from pvdeg_lib.results import MethodResult
from pvdeg_lib.system.iv import Module
from pvdeg_lib.wording import listing, number, rate_spec

NAMES = {"p_mp": "Pmp", "i_sc": "Isc", "v_oc": "Voc", "i_mp": "Imp", "v_mp": "Vmp"}
_SYMBOLS = {"alpha_isc": "Isc", "beta_voc": "Voc", "alpha_imp": "Imp", "beta_vmp": "Vmp"}
_FAULTS = {
    "unmeasured": "The time, irradiance or temperature is missing or out of range.",
    "dim": "The irradiance is below the lower limit.",
    "sparse": f"The curve has fewer than {MIN_POINTS} points.",
    "truncated": f"The sweep stops more than {100 * MAX_MISSING_END:.0f} % short of "
    "short circuit or open circuit.",
    "stepped": "The curve has a step, for example from shade or a bypassed cell.",
    "impossible": "The key points are physically impossible, or the curve is too noisy.",
    "outlying": (
        f"Isc per unit of irradiance, or Voc, differs by over {100 * MAX_STRAY:.0f} % from that "
        "of neighbouring curves, for example under snow or at a cloud’s edge."
    ),
}
_HIGH_IRRADIANCE = 700
"""The check of the translation compares curves above this [W/m2] with those at low irradiance."""
_LOW_IRRADIANCE = 400
"""Those are the curves below this [W/m2]."""
_MAX_GAP = 3
"""Their translated powers should agree to this [%], about the error of an irradiance sensor."""


def curve_counts(record: IvRecord) -> pd.DataFrame:
    """How many curves were used, and how many were excluded for each reason that occurs."""
    rows = [("used", len(record.good), "")] + [
        (fault, n, _FAULTS[fault]) for fault, n in set_aside(record.curves).items() if n
    ]
    return pd.DataFrame(rows, columns=["Curves", "Count", "Why excluded"])


def describe_model(record: IvRecord, module: Module) -> str:
    """The reference and the coefficients in use, in sentences."""
    points, model = record.reference.points, record.coefficients
    values = [
        f"{NAMES[n]} {number(x, '.4g')} {'A' if n[0] == 'i' else 'V'}" for n, x in points.items()
    ]
    slopes = [
        f"{symbol} {number(100 * getattr(model, name), '+.3f')}"
        + (" (datasheet)" if getattr(module, name) is not None else "")
        for name, symbol in _SYMBOLS.items()
    ]
    text = (
        f"Ratios refer to {record.reference.source}: {listing(values)}. "
        f"The temperature coefficients, in %/°C, are {listing(slopes)}."
    )
    if module.cells_in_series and module.v_oc:
        factor = model.diode * module.v_oc / module.cells_in_series / THERMAL_VOLTAGE
        text += f" The diode factor is {factor:.2f}."
    return text


def assumptions(record: IvRecord) -> Assumptions:
    """Each assumption, whether the record meets it, and the evidence."""
    poa, power = record.good["poa_global"], record.ratios["p_mp"]
    bright = power[poa >= _HIGH_IRRADIANCE].median()
    dim = power[poa < _LOW_IRRADIANCE].median()
    gap = 100 * (dim / bright - 1)
    return [
        (
            "The translation holds at every irradiance.",
            None if pd.isna(gap) else bool(abs(gap) < _MAX_GAP),
            "The record lacks curves at high or at low irradiance."
            if pd.isna(gap)
            else f"Translated power below {_LOW_IRRADIANCE} W/m² differs by "
            f"{number(gap, '+.1f')} % from "
            f"that above {_HIGH_IRRADIANCE} W/m². This affects the ratios, but not their trend.",
        ),
        (
            "The temperature given is that of the cells.",
            None,
            "At 1000 W/m² the back of a module is about 3 °C cooler than the cells, which "
            "lowers voltage ratios by 1 %.",
        ),
        (
            "The datasheet is known.",
            record.reference.from_datasheet,
            "The ratios also include the manufacturer’s tolerance and the sensor’s calibration "
            "error."
            if record.reference.from_datasheet
            else "Loss before the first curve cannot be measured.",
        ),
    ]


def conclude(record: IvRecord, trends: dict[str, CurveTrend]) -> MethodResult:
    """The rates of the key points [%/yr]; for a short record, the power that it shows."""
    rates = tuple(trend.rate for trend in trends.values() if trend.rate)
    if rates:
        parts = [f"{NAMES[r.label]} by {number(r.rate, rate_spec(r.interval))}" for r in rates[1:]]
        summary = f"Maximum power changes by {rates[0]}: {listing(parts)} %/yr."
    else:
        summary = without_rate(record)
    return MethodResult(
        summary=summary,
        rates=rates,
        values={
            "curves": len(record.curves),
            "curves_used": len(record.good),
            "set_aside": set_aside(record.curves),
            "reference": record.reference.points,
            "coefficients": asdict(record.coefficients),
            "ratios": record.ratios.median().to_dict(),
        },
        trend=power_trend(record, trends.get("p_mp")),
    )


def run(data: Dataset) -> MethodResult:
    record = prepare_iv(data)
    return conclude(record, fit_trends(record, record.ratios))


METHOD = Method("I-V key points", 70, (block("iv"),), run, review, lead=35, settings=SETTINGS)
