"""Checks of the equations of Jones et al., which print no number to reproduce."""

import numpy as np
import pandas as pd
from scipy.constants import Boltzmann, elementary_charge, zero_Celsius

from pvdeg_lib.iv.loss_factors import loss_factors
from pvdeg_lib.iv.reference import Coefficients, translate
from pvdeg_lib.metrics.temperature import G_STC
from pvdeg_lib.papers.claims import Claim, Paper
from pvdeg_lib.simulate import iv

T_O = 25.0
"""The reference temperature [°C]."""
SANDIA_MODULE = "Canadian_Solar_CS5P_220M___2009_"
"""A crystalline module of Sandia's database, which comes with pvlib."""
SUNS, TEMPERATURES = (0.2, 0.6, 1.0), (0.0, 25.0, 50.0, 75.0)
"""The abstract's three bins of irradiance, and the range of a working module [°C]."""
AGED = 0.95
"""What a planted loss leaves of Isc and Voc at standard conditions."""
WARMING = 25.0
"""The rise from ``T_O`` [K] over which the temperature corrections are tried."""
_TANGENT_STEP = 0.01
"""The rise [K] that gives a coefficient at ``T_O``, as a datasheet states it."""


def _thermal_voltage(temp_module: pd.Series | float) -> pd.Series | float:
    return Boltzmann * (temp_module + zero_Celsius) / elementary_charge


def printed_ratios(curves: pd.DataFrame, module: pd.Series) -> pd.DataFrame:
    """The ratios of Isc and Voc to the datasheet, by eqs. 1 to 3 exactly as printed.

    Isco = Isc / (Ee (1 + alpha (Tm - To))) and Voco = Voc - Ns delta ln(Ee) - beta (Tm - To), with
    delta = n k Tm / q (King et al. 2004).

    Parameters
    ----------
    curves
        ``i_sc`` [A], ``v_oc`` [V], ``poa_global`` [W/m2] and ``temp_module`` [°C].
    module
        Sandia's coefficients, under pvlib's names.
    """
    suns = curves["poa_global"] / G_STC
    warmth = curves["temp_module"] - T_O
    delta = module["N"] * _thermal_voltage(curves["temp_module"])
    beta = module["Bvoco"] + module["Mbvoc"] * (1 - suns)
    i_sco = curves["i_sc"] / (suns * (1 + module["Aisc"] * warmth))
    v_oco = curves["v_oc"] - module["Cells_in_Series"] * delta * np.log(suns) - beta * warmth
    return pd.DataFrame({"isc": i_sco / module["Isco"], "voc": v_oco / module["Voco"]})


def _sandia_curves(module: pd.Series) -> pd.DataFrame:
    """Key points over ``SUNS`` and ``TEMPERATURES``, from pvlib's forward model."""
    from pvlib.pvsystem import sapm

    grid = pd.MultiIndex.from_product([G_STC * np.array(SUNS), TEMPERATURES])
    at = grid.to_frame(index=False, name=["poa_global", "temp_module"])
    return at.join(sapm(at["poa_global"], at["temp_module"], module))


def sandia_claims(paper: Paper) -> list[Claim]:
    """Whether eqs. 1 to 3 undo pvlib's Sandia model, and our reports' translation equals them.

    Each check takes the worst of twelve conditions.

    Parameters
    ----------
    paper
        The published numbers.
    """
    from pvlib.pvsystem import retrieve_sam

    module = retrieve_sam("SandiaMod")[SANDIA_MODULE]
    aged = module.copy()
    aged[["Isco", "Voco"]] *= AGED
    curves, v_oco = _sandia_curves(module), module["Voco"]
    model = Coefficients(
        alpha_isc=module["Aisc"],
        beta_voc=module["Bvoco"] / v_oco,
        diode=module["Cells_in_Series"] * module["N"] * _thermal_voltage(T_O) / v_oco,
    )
    printed, ours = printed_ratios(curves, module), translate(curves, model)
    ours = pd.DataFrame({"isc": ours["i_sc"] / module["Isco"], "voc": ours["v_oc"] / v_oco})
    cases = {
        "": printed,
        "_aged": printed_ratios(_sandia_curves(aged), module),
        "_reports": ours / printed,
    }
    claims = []
    for suffix, ratios in cases.items():
        for name, values in ratios.items():
            key = f"sapm_{name}{suffix}"
            gaps = np.abs(values.to_numpy() - paper.claims[key]["expected"])
            claims.append(paper.simulate(key, values.iloc[np.argmax(gaps)]))
    return claims


def worked_claims(paper: Paper) -> list[Claim]:
    """Eqs. 4 to 9 on a curve that Ransome worked, and their product against the DC ratio.

    Parameters
    ----------
    paper
        The published numbers.
    """
    given = paper.inputs["worked_curve"]
    curve, reference = given["measured"], given["reference"]
    factors = loss_factors(pd.DataFrame([curve | {"temp_module": T_O}]), reference, 0, 0).iloc[0]
    expected = reference["i_mp"] * reference["v_mp"] * curve["poa_global"] / G_STC
    ratio = curve["i_mp"] * curve["v_mp"] / expected
    return [
        *(paper.check(f"worked_{n}", factors[n]) for n in ("n_isc", "n_rsc", "n_roc", "n_voc")),
        paper.check("worked_product", factors.prod()),
        paper.check("product_over_ratio", factors.prod() / ratio),
    ]


def temperature_claims(paper: Paper) -> list[Claim]:
    """How far the corrected factors of an unchanged module move from 25 to 50 °C [%].

    Eqs. 4 and 9 multiply by 1 - c dT a point that has grown by 1 + c dT. So even the right
    coefficient c leaves -100 (c dT)^2, which is what is expected.

    Parameters
    ----------
    paper
        The published numbers.
    """
    cell = T_O + np.array([0, _TANGENT_STEP, WARMING])
    conditions = pd.DataFrame({"suns": 1, "temp_cell": cell, "years": 0})
    exact = iv.true_key_points(conditions, iv.Faults())
    reference, slopes = exact.iloc[0], (exact.iloc[1] / exact.iloc[0] - 1) / _TANGENT_STEP
    curves = exact.assign(poa_global=G_STC, temp_module=cell)
    claims = []
    for name, end in (("n_isc", "i_sc"), ("n_voc", "v_oc")):
        left = -100 * (WARMING * slopes[end]) ** 2
        for suffix, points in (("_printed", ["i_mp", "v_mp"]), ("", ["i_sc", "v_oc"])):
            cool, _, warm = loss_factors(curves, reference, *slopes[points])[name]
            change = 100 * (warm / cool - 1)
            claims.append(paper.simulate(f"warmth_{name}{suffix}", change, planted=left))
    return claims
