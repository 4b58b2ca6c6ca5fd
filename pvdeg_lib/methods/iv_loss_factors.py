"""The six loss factors of I-V curves, and the cause of loss that they point to (jones II.C)."""

from collections.abc import Mapping, Sequence

import pandas as pd

from pvdeg_lib.iv.curve_trend import CurveTrend, long_enough
from pvdeg_lib.iv.record import IvRecord, fit_trends, power_trend, prepare_iv, without_rate
from pvdeg_lib.iv.reference import T_STC
from pvdeg_lib.methods._method import Method, block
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
    "current": "a loss of current, as from a discoloured encapsulant, dirt or a drifting sensor",
    "shunt": "a falling shunt resistance, as from potential-induced degradation or cracked cells",
    "mismatch": "a softer knee, as from growing mismatch between cells",
    "series": "a rising series resistance, as from corroded contacts or worn solder joints",
    "voltage": "a loss of voltage, as from more recombination in the cells or a failed diode",
}
_POINTS_TO = dict(
    zip(NAMES, ("current", "shunt", "mismatch", "mismatch", "series", "voltage"), strict=True)
)
_WITHOUT_RESISTANCES = _POINTS_TO | {"n_imp": "shunt", "n_vmp": "series"}
MIN_SHARE = 0.25
MIN_LOSS = 0.05
"""A cause is named if it has ``MIN_SHARE`` of the loss, and loses this much [%/yr]."""
ONE_OF_SIX = 1.35
"""Where power shows no loss, a factor must clear an interval this much wider (Bonferroni)."""


def loss_factors(
    curves: pd.DataFrame, reference: Mapping[str, float], alpha_isc: float, beta_voc: float
) -> pd.DataFrame:
    """The factors of each curve (jones, eqs. 4 to 9).

    A curve whose tangents do not meet between its knee and its axes gets no factors of shape.
    Where the table has no ``r_sc`` and ``r_oc``, ``n_imp`` and ``n_vmp`` take in the two that
    are missing.

    Parameters
    ----------
    curves
        Key points [A, V, ohm], ``poa_global`` [W/m2] and ``temp_module`` [°C].
    reference
        The four key points at standard conditions.
    alpha_isc, beta_voc
        Relative temperature coefficients [1/°C].
    """
    i_sc, v_oc, cooler = curves["i_sc"], curves["v_oc"], T_STC - curves["temp_module"]
    factors = pd.DataFrame(
        {
            "n_isc": i_sc / reference["i_sc"] * 1000 / curves["poa_global"],
            "n_imp": curves["i_mp"] / i_sc * reference["i_sc"] / reference["i_mp"],
            "n_vmp": curves["v_mp"] / v_oc * reference["v_oc"] / reference["v_mp"],
            "n_voc": v_oc / reference["v_oc"] * (1 + beta_voc * cooler),
        }
    )
    factors["n_isc"] *= 1 + alpha_isc * cooler
    if "r_sc" in curves and "r_oc" in curves:
        leak, r_oc = 1 / curves["r_sc"], curves["r_oc"]
        n_rsc = (1 - leak * v_oc / i_sc) / (1 - leak * r_oc)
        n_roc = (1 - r_oc * i_sc / v_oc) / (1 - leak * r_oc)
        sound = n_rsc.between(0.3, 1.1) & n_roc.between(0.2, 1, inclusive="neither")
        if sound.mean() >= 0.5:
            factors["n_rsc"], factors["n_roc"] = n_rsc.where(sound), n_roc.where(sound)
            factors["n_imp"] /= factors["n_rsc"]
            factors["n_vmp"] /= factors["n_roc"]
    return factors.filter(list(NAMES))


def record_factors(record: IvRecord) -> pd.DataFrame:
    """The factors of a record's good curves, and their ``power`` ratio at standard conditions."""
    curves, model = record.good, record.coefficients
    against = (record.reference.points, model.alpha_isc, model.beta_voc)
    factors = loss_factors(curves, *against)
    if "n_rsc" in factors and not record.shortfall:
        with_slopes = pd.DatetimeIndex(curves["time"][factors["n_rsc"].notna()])
        if not long_enough(with_slopes):
            factors = loss_factors(curves.drop(columns="r_sc"), *against)
    return factors.assign(power=record.ratios["p_mp"])


def loss_shares(rates: Sequence[Rate]) -> dict[str, float]:
    """Each factor's part of what the falling factors lose together. One that rises has none."""
    losses = {rate.label: max(-rate.rate, 0.0) for rate in rates}
    total = sum(losses.values())
    return {name: loss / total if total else 0.0 for name, loss in losses.items()}


def _falls(rate: Rate, margin: float = 1.0) -> bool:
    """Whether a rate is below zero by more than ``margin`` times its interval's half-width."""
    return bool(rate.interval and rate.rate + margin * (rate.interval[1] - rate.rate) < 0)


def likely_causes(rates: Sequence[Rate], power: Rate) -> dict[str, float]:
    """The keys of ``CAUSES`` that the rates support, largest first, with their shares of loss."""
    points_to = _POINTS_TO if len(rates) == len(NAMES) else _WITHOUT_RESISTANCES
    shares, found = loss_shares(rates), {}
    for cause in CAUSES:
        own = [rate for rate in rates if points_to[rate.label] == cause]
        share = sum(shares[rate.label] for rate in own)
        sure = any(_falls(rate, 1 if _falls(power) else ONE_OF_SIX) for rate in own)
        if sure and share >= MIN_SHARE and sum(rate.rate for rate in own) <= -MIN_LOSS:
            found[cause] = share
    return dict(sorted(found.items(), key=lambda item: -item[1]))


def _explain(power: Rate, causes: Mapping[str, float]) -> str:
    falls = _falls(power)
    if not causes:
        return "No single cause stands out." if falls else "No factor shows a clear loss."
    (first, share), *others = causes.items()
    if not falls:
        return f"That is no clear loss yet, but the curves show {CAUSES[first]}."
    text = f"The likely cause, with {100 * share:.0f} % of the loss, is {CAUSES[first]}."
    for cause, share in others:
        text += f" Another {100 * share:.0f} % points to {CAUSES[cause]}."
    return text


def assumptions(record: IvRecord, factors: pd.DataFrame) -> list[tuple[str, bool | None, str]]:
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
            f"They are for {whole:,} of the {len(factors):,} curves used.",
        ),
        (
            "The irradiance sensor is stable and as clean as the module.",
            None,
            "A sensor that drifts moves nIsc and power by as much, beyond their intervals. It "
            "barely moves the other factors.",
        ),
    ]


def conclude(
    record: IvRecord, factors: pd.DataFrame, trends: Mapping[str, CurveTrend]
) -> MethodResult:
    rates = tuple(trend.rate for name, trend in trends.items() if trend.rate and name in NAMES)
    power = trends["power"].rate if trends else None
    causes = likely_causes(rates, power) if power else {}
    if not power:
        summary = without_rate(record)
    else:
        summary = f"The I-V curves’ maximum power changes by {power}. {_explain(power, causes)}"
    four = Finding(
        "iv_resistances",
        "The I-V table has no usable r_sc and r_oc, so there are four loss factors: n_imp takes "
        "in the shunt, and n_vmp the series resistance.",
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
    "I-V loss factors", 72, (block("iv"),), run, prepare_iv, lead=40, in_words=_IN_WORDS
)
