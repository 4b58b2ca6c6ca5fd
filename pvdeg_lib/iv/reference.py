"""Key points at standard conditions by the Sandia model, and the values to compare them with."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pvdeg_lib.iv.curve_trend import MIN_CURVES, irradiance_weights, robust_ridge
from pvdeg_lib.metrics.temperature import G_STC, T_STC
from pvdeg_lib.system.iv import KEY_POINTS, Iv, Module
from pvdeg_lib.timeline import years_since
from pvdeg_lib.wording import listing

K_STC = 298.15
"""25 °C [K]."""
THERMAL_VOLTAGE = 0.025693
"""kT/q at 25 °C [V]."""
FIRST_WEEKS = 4
"""Without a datasheet, ratios refer to these: enough for some bright curves, too few to age."""
_REFERENCE_CURVES = 10
"""The first weeks are extended, up to three times, until they hold this many curves."""
_FITTED_CURVES = 100
"""The first year, to which coefficients are fitted, is extended likewise to this many."""
_IMP_BELOW_ISC = 0.0005
"""In crystalline silicon, Imp's temperature coefficient is about this far below Isc's [1/°C]."""
_VMP_OVER_VOC = 1.27
"""In crystalline silicon, Vmp's temperature coefficient is about this many times Voc's."""
_DIODE_FACTOR = 1.1
"""Typical of crystalline silicon."""
_ROUNDS = 4
"""The model is nearly linear in its coefficients, so Gauss-Newton needs few."""
_SLOPE_PRIOR = 0.02
"""The prior deviation of a key point's trend within the first year [1/yr]."""


@dataclass(frozen=True)
class Coefficients:
    """The coefficients of King et al. (2004), relative to the key points at standard conditions.

    The defaults are typical of crystalline silicon.

    Attributes
    ----------
    alpha_isc, alpha_imp, beta_voc, beta_vmp
        Temperature coefficients [1/°C].
    diode
        Ns δ(25 °C) / Voc0: the change of Voc with the logarithm of irradiance.
    c1
        The part of Imp that goes with the square of irradiance; C0 is the rest.
    c2, c3
        The change of Vmp with the logarithm of irradiance, and with its square.
    """

    alpha_isc: float = 0.0005
    alpha_imp: float = 0.0
    beta_voc: float = -0.0033
    beta_vmp: float = -0.0042
    diode: float = 0.045
    c1: float = 0.0
    c2: float = 0.0
    c3: float = -0.01


@dataclass(frozen=True)
class Reference:
    """The key points at standard conditions that ratios refer to, by name [A, V].

    ``source`` says where they come from, worded to follow "of": "the datasheet".
    """

    points: dict[str, float]
    source: str
    from_datasheet: bool


def _terms(curves: pd.DataFrame) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Suns, degrees above 25 °C, and the logarithm of suns scaled by absolute temperature."""
    suns = curves["poa_global"].to_numpy() / G_STC
    warmer = curves["temp_module"].to_numpy() - T_STC
    return suns, warmer, (1 + warmer / K_STC) * np.log(suns)


def _scales(
    model: Coefficients, suns: np.ndarray, warmer: np.ndarray, log: np.ndarray
) -> dict[str, np.ndarray]:
    """Each key point over its value at standard conditions."""
    return {
        "i_sc": suns * (1 + model.alpha_isc * warmer),
        "v_oc": 1 + model.diode * log + model.beta_voc * warmer,
        "i_mp": suns * (1 + model.c1 * (suns - 1)) * (1 + model.alpha_imp * warmer),
        "v_mp": 1 + model.c2 * log + model.c3 * log**2 + model.beta_vmp * warmer,
    }


def translate(curves: pd.DataFrame, model: Coefficients) -> pd.DataFrame:
    """Isc, Voc, Imp and Vmp at 1000 W/m2 and 25 °C [A, V], by the Sandia array model.

    With Ee in suns, ΔT = Tm - 25 °C and L = ln(Ee) Tm / 298.15 K (jones, eqs. 1 and 2; King et al.
    2004), and each coefficient relative to its key point:

        Isc0 = Isc / (Ee (1 + alpha_isc ΔT))
        Voc0 = Voc / (1 + diode L + beta_voc ΔT)
        Imp0 = Imp / (Ee (1 + c1 (Ee - 1)) (1 + alpha_imp ΔT))
        Vmp0 = Vmp / (1 + c2 L + c3 L² + beta_vmp ΔT)

    ``curves`` has ``i_sc`` and ``i_mp`` [A], ``v_oc`` and ``v_mp`` [V], ``poa_global`` [W/m2] and
    ``temp_module`` [°C].
    """
    scales = _scales(model, *_terms(curves))
    return pd.DataFrame({name: curves[name] / scale for name, scale in scales.items()})


def _earliest(curves: pd.DataFrame, days: float, at_least: int) -> pd.DataFrame:
    """The curves of the first days, with more of the next if those are few."""
    if "time" not in curves:
        return curves
    time = curves["time"]
    window = pd.Timedelta(days=days)
    last = time.iloc[min(at_least, len(time)) - 1]
    return curves[time <= max(time.iloc[0] + window, min(last, time.iloc[0] + 3 * window))]


def datasheet_coefficients(module: Module) -> Coefficients:
    """The coefficients that a datasheet gives, and typical ones for the rest."""
    given = module.model_dump(include=set(vars(Coefficients())), exclude_none=True)
    model = Coefficients(**given)
    typical = {
        "alpha_imp": model.alpha_isc - _IMP_BELOW_ISC,
        "beta_vmp": _VMP_OVER_VOC * model.beta_voc,
    }
    if module.cells_in_series and module.v_oc:
        typical["diode"] = _DIODE_FACTOR * THERMAL_VOLTAGE * module.cells_in_series / module.v_oc
    return replace(model, **typical | given)


def fit_coefficients(curves: pd.DataFrame, module: Module) -> Coefficients:
    """The datasheet's coefficients, with the others fitted to the first year of ``curves``.

    A coefficient that the curves cannot tell keeps a typical value. So does that of Isc, which
    outdoors cannot be told from the spectrum's change with the seasons.

    ``curves`` is as for ``translate``, in order of ``time`` if it has one.
    """
    model = datasheet_coefficients(module)
    curves = _earliest(curves, 365, _FITTED_CURVES)
    if len(curves) < MIN_CURVES:
        return model
    suns, warmer, log = _terms(curves)
    years = years_since(pd.DatetimeIndex(curves["time"])) if "time" in curves else 0 * suns
    # For each key point: its coefficients, with what each multiplies and its prior deviation.
    unknown = {
        "v_oc": {"diode": (log, 0.02), "beta_voc": (warmer, 0.001)},
        "i_mp": {"c1": (suns - 1, 0.05), "alpha_imp": (warmer, 0.0003)},
        "v_mp": {"c2": (log, 0.03), "c3": (log**2, 0.02), "beta_vmp": (warmer, 0.001)},
    }
    measured = {name: curves[name].to_numpy() for name in KEY_POINTS}
    for _ in range(_ROUNDS):
        translated = {n: measured[n] / x for n, x in _scales(model, suns, warmer, log).items()}
        # Against Isc, Imp is free of the spectrum and of the sensor's errors.
        translated["i_mp"] /= translated["i_sc"]
        for point, all_terms in unknown.items():
            terms = {n: term for n, term in all_terms.items() if getattr(module, n, None) is None}
            columns, priors = zip(*terms.values(), strict=True)
            level, _, *changes = robust_ridge(
                np.column_stack([np.ones(len(curves)), years, *columns]),
                translated[point] / np.median(translated[point]),
                np.ones(len(curves)),
                np.array([np.inf, _SLOPE_PRIOR, *priors]),
            )[0]
            moved = {
                n: getattr(model, n) + float(c / level) for n, c in zip(terms, changes, strict=True)
            }
            model = replace(model, **moved)
    return model


def choose_reference(
    curves: pd.DataFrame, translated: pd.DataFrame, module: Module, block: Iv
) -> Reference:
    """The datasheet, for as many modules as were traced; without one, the first weeks' curves."""
    first = _earliest(curves, 7 * FIRST_WEEKS, _REFERENCE_CURVES)
    weights = irradiance_weights(first["poa_global"]) ** 2
    start = {
        name: float(np.quantile(values, 0.5, weights=weights, method="inverted_cdf"))
        for name, values in translated.loc[first.index].items()
    }
    if not (module.i_sc and module.v_oc):
        return Reference(start, "the first weeks" if "time" in curves else "all curves", False)
    series = block.modules_in_series or max(1, round(start["v_oc"] / module.v_oc))
    parallel = block.strings_in_parallel or max(1, round(start["i_sc"] / module.i_sc))
    points = {n: getattr(module, n) * (series if n[0] == "v" else parallel) for n in KEY_POINTS}
    layout = []
    if series > 1:
        layout.append(f"{series} in series")
    if parallel > 1:
        layout.append(f"{parallel} in parallel")
    source = f"the datasheet for {listing(layout)}" if layout else "the datasheet"
    return Reference(points, source, True)
