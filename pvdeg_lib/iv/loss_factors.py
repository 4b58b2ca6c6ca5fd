"""The six loss factors of I-V curves, and the cause of loss that they point to (jones II.C)."""

from collections.abc import Mapping, Sequence

import pandas as pd

from pvdeg_lib.iv.curve_trend import long_enough
from pvdeg_lib.iv.record import IvRecord
from pvdeg_lib.metrics.temperature import G_STC, T_STC
from pvdeg_lib.results import Rate

POINTS_TO = {
    "n_isc": "current",
    "n_rsc": "shunt",
    "n_imp": "mismatch",
    "n_vmp": "mismatch",
    "n_roc": "series",
    "n_voc": "voltage",
}
"""Each factor, and the kind of loss that lowers it."""
_WITHOUT_RESISTANCES = POINTS_TO | {"n_imp": "shunt", "n_vmp": "series"}
MIN_SHARE = 0.25
"""A cause is named only if it has this share of the loss."""
MIN_LOSS = 0.05
"""Its factors must also lose this much together [%/yr]."""
ONE_OF_SIX = 1.35
"""Where power shows no loss, a factor must clear an interval this much wider (Bonferroni)."""
_N_RSC = (0.3, 1.1)
"""Outside this range of nRsc, the tangents do not meet between the knee and the axes. Noise can
take it a little above 1."""
_N_ROC = (0.2, 1)
"""The same range for nRoc."""
_MIN_SOUND = 0.5
"""If a smaller share of the curves has such tangents, the table's resistances are not used."""


def loss_factors(
    curves: pd.DataFrame, reference: Mapping[str, float], alpha_isc: float, beta_voc: float
) -> pd.DataFrame:
    """The loss factors [-] of each curve (jones, eqs. 4 to 9).

    With the reference marked 0, Ee in suns, ΔT = Tm - 25 °C, and the tangents at short and open
    circuit meeting at (Vr, Ir):

        nIsc = Isc / (Isc0 Ee) (1 - alpha_isc ΔT)     nVoc = Voc / Voc0 (1 - beta_voc ΔT)
        nRsc = Ir / Isc                               nRoc = Vr / Voc
        nImp = (Imp / Ir) (Isc0 / Imp0)               nVmp = (Vmp / Vr) (Voc0 / Vmp0)

    A curve whose tangents do not meet between its knee and its axes gets no factors of shape.
    Where the table has no ``r_sc`` and ``r_oc``, ``n_imp`` and ``n_vmp`` take in the two that
    are missing.

    Parameters
    ----------
    curves
        Key points [A, V, ohm], ``poa_global`` [W/m2] and ``temp_module`` [°C].
    reference
        The four key points at standard conditions [A, V].
    alpha_isc, beta_voc
        Relative temperature coefficients [1/°C].
    """
    i_sc, v_oc, cooler = curves["i_sc"], curves["v_oc"], T_STC - curves["temp_module"]
    factors = pd.DataFrame(
        {
            "n_isc": i_sc / reference["i_sc"] * G_STC / curves["poa_global"],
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
        sound = n_rsc.between(*_N_RSC) & n_roc.between(*_N_ROC, inclusive="neither")
        if sound.mean() >= _MIN_SOUND:
            factors["n_rsc"], factors["n_roc"] = n_rsc.where(sound), n_roc.where(sound)
            factors["n_imp"] /= factors["n_rsc"]
            factors["n_vmp"] /= factors["n_roc"]
    return factors.filter(list(POINTS_TO))


def record_factors(record: IvRecord) -> pd.DataFrame:
    """The factors of a record's good curves, and their ``power`` ratio at standard conditions.

    If the curves that have resistances span too little for a rate, all get four factors.
    """
    curves, model = record.good, record.coefficients
    against = (record.reference.points, model.alpha_isc, model.beta_voc)
    factors = loss_factors(curves, *against)
    if "n_rsc" in factors and record.gives_rate:
        with_slopes = pd.DatetimeIndex(curves["time"][factors["n_rsc"].notna()])
        if not long_enough(with_slopes):
            factors = loss_factors(curves.drop(columns="r_sc"), *against)
    return factors.assign(power=record.ratios["p_mp"])


def loss_shares(rates: Sequence[Rate]) -> dict[str, float]:
    """Each factor's share, from 0 to 1, of the summed loss of the factors whose rates are negative.

    A factor that rises has a share of 0.
    """
    losses = {rate.label: max(-rate.rate, 0.0) for rate in rates}
    total = sum(losses.values())
    return {name: loss / total if total else 0.0 for name, loss in losses.items()}


def falls(rate: Rate, margin: float = 1.0) -> bool:
    """Whether a rate is below zero by more than ``margin`` times its interval's half-width."""
    return bool(rate.interval and rate.rate + margin * (rate.interval[1] - rate.rate) < 0)


def likely_causes(rates: Sequence[Rate], power: Rate) -> dict[str, float]:
    """The kinds of loss that the rates support, largest first, with their shares of the loss.

    ``rates`` are those of the six factors, or of the four without resistances, and ``power`` is
    that of maximum power [%/yr].
    """
    points_to = POINTS_TO if len(rates) == len(POINTS_TO) else _WITHOUT_RESISTANCES
    shares, found = loss_shares(rates), {}
    for cause in dict.fromkeys(POINTS_TO.values()):
        own = [rate for rate in rates if points_to[rate.label] == cause]
        share = sum(shares[rate.label] for rate in own)
        sure = any(falls(rate, 1 if falls(power) else ONE_OF_SIX) for rate in own)
        if sure and share >= MIN_SHARE and sum(rate.rate for rate in own) <= -MIN_LOSS:
            found[cause] = share
    return dict(sorted(found.items(), key=lambda item: -item[1]))
