"""Why the power of I-V curves falls, by their loss factors (jones II.C)."""

from collections.abc import Mapping

import pandas as pd

from pvdeg_lib.iv.curve_trend import CurveTrend
from pvdeg_lib.iv.loss_factors import (
    falls,
    likely_causes,
    loss_factors,  # noqa: F401  (release 1.0's notebooks find it here)
    loss_shares,
    record_factors,
)
from pvdeg_lib.iv.record import (
    SETTINGS,
    IvRecord,
    fit_trends,
    power_trend,
    prepare_iv,
    review,
    without_rate,
)
from pvdeg_lib.methods._method import Assumptions, Method, block
from pvdeg_lib.readers.dataset import Dataset
from pvdeg_lib.results import Finding, MethodResult, Rate

NAMES = {
    "n_isc": "nIsc",
    "n_rsc": "nRsc",
    "n_imp": "nImp",
    "n_vmp": "nVmp",
    "n_roc": "nRoc",
    "n_voc": "nVoc",
}
CAUSES = {
    "current": (
        "a loss of current (for example from encapsulant discoloration, soiling or sensor drift)"
    ),
    "shunt": (
        "a falling shunt resistance (for example from potential-induced degradation or cracked "
        "cells)"
    ),
    "mismatch": "a rounder knee of the curve (for example from growing mismatch between cells)",
    "series": "a rising series resistance (for example from corroded contacts or solder fatigue)",
    "voltage": (
        "a loss of voltage (for example from more recombination in the cells or a failed bypass "
        "diode)"
    ),
}


def _explain(power: Rate, causes: Mapping[str, float]) -> str:
    if not causes:
        return (
            "No single cause dominates." if falls(power) else "No factor shows a significant loss."
        )
    (first, share), *others = causes.items()
    if not falls(power):
        return f"This is not yet a significant loss, but the curves show {CAUSES[first]}."
    text = f"The likely cause, with {100 * share:.0f} % of the loss, is {CAUSES[first]}."
    for cause, share in others:
        text += f" Another {100 * share:.0f} % is attributed to {CAUSES[cause]}."
    return text


def assumptions(record: IvRecord, factors: pd.DataFrame) -> Assumptions:
    """Each assumption, whether the record meets it, and the evidence."""
    whole = factors.notna().all(axis=1).sum() if "n_rsc" in factors else 0
    return [
        (
            "The record covers two years or more.",
            record.years >= 2,
            f"It spans {record.years:.1f} years." if record.timed else "The curves have no times.",
        ),
        (
            "The slopes at both ends of the curves are known.",
            bool(whole),
            f"They are known for {whole:,} of the {len(factors):,} curves used.",
        ),
        (
            "The irradiance sensor is stable and as clean as the module.",
            None,
            "Sensor drift adds to the rates of nIsc and power, and is not included in their "
            "intervals. It has little effect on the other factors.",
        ),
    ]


def conclude(
    record: IvRecord, factors: pd.DataFrame, trends: Mapping[str, CurveTrend]
) -> MethodResult:
    """The factors' rates [%/yr], and the causes that they point to."""
    rates = tuple(trend.rate for name, trend in trends.items() if trend.rate and name in NAMES)
    power = trends["power"].rate if trends else None
    causes = likely_causes(rates, power) if power else {}
    if not power:
        summary = without_rate(record)
    else:
        summary = f"The I-V curves’ maximum power changes by {power}. {_explain(power, causes)}"
    four = Finding(
        "iv_resistances",
        "The I-V table has no usable r_sc and r_oc, so there are four loss factors: n_imp "
        "includes the shunt resistance, and n_vmp the series resistance.",
    )
    return MethodResult(
        summary=summary,
        rates=rates,
        values={
            "power_rate": power.rate if power else None,
            "power_interval": power.interval if power else None,
            "causes": list(causes),
            "shares": loss_shares(rates),
            "factors": factors.drop(columns="power").median().to_dict(),
        },
        findings=() if "n_rsc" in factors else (four,),
        trend=power_trend(record, trends.get("power")),
    )


def run(data: Dataset) -> MethodResult:
    record = prepare_iv(data)
    factors = record_factors(record)
    return conclude(record, factors, fit_trends(record, factors))


_IN_WORDS = {
    "n_isc": "Short-circuit current (nIsc)",
    "n_rsc": "Shunt resistance (nRsc)",
    "n_imp": "Current at the knee (nImp)",
    "n_vmp": "Voltage at the knee (nVmp)",
    "n_roc": "Series resistance (nRoc)",
    "n_voc": "Open-circuit voltage (nVoc)",
}
METHOD = Method(
    "I-V loss factors",
    72,
    (block("iv"),),
    run,
    review,
    lead=40,
    in_words=_IN_WORDS,
    settings=SETTINGS,
)
