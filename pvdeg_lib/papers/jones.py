"""Jones et al.: checks of the equations, the null result, and the record that a rate needs."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special
from scipy.constants import Boltzmann, elementary_charge, zero_Celsius

from pvdeg_lib.iv.curve_trend import fit_curve_trend, long_enough
from pvdeg_lib.iv.loss_factors import loss_factors
from pvdeg_lib.iv.record import IvRecord, prepare_iv, weekly_by_bin
from pvdeg_lib.iv.reference import Coefficients, translate
from pvdeg_lib.methods import iv_loss_factors
from pvdeg_lib.methods.iv_loss_factors import NAMES, record_factors
from pvdeg_lib.metrics.temperature import G_STC
from pvdeg_lib.papers.claims import STANDARD_ERRORS, Claim, Paper
from pvdeg_lib.readers.dataset import Dataset
from pvdeg_lib.simulate import iv
from pvdeg_lib.simulate.record import dataset
from pvdeg_lib.simulate.weather import weather
from pvdeg_lib.timeline import YEAR, years_since
from pvdeg_lib.trend.line import plain_rate

T_O = 25.0
"""The reference temperature [°C]."""
SANDIA_MODULE = "Canadian_Solar_CS5P_220M___2009_"
"""A crystalline module of Sandia's database, which comes with pvlib."""
SUNS = (0.2, 0.6, 1.0)
"""The abstract's three bins of irradiance [suns]."""
TEMPERATURES = (0.0, 25.0, 50.0, 75.0)
"""The range of a working module [°C]."""
AGED = 0.95
"""What a planted loss leaves of Isc and Voc at standard conditions."""
WARMING = 25.0
"""The rise from ``T_O`` [K] over which the temperature corrections are tried."""
_TANGENT_STEP = 0.01
"""The rise [K] that gives a coefficient at ``T_O``, as a datasheet states it."""

TYPICAL = iv.Faults(current=0.005)
"""A loss at the median of published rates, 0.5 %/yr."""
WEEK = pd.Timedelta(weeks=1)
LENGTHS = (10, 11, 26, 52, 78, 104, 156, 260)
"""The lengths [weeks] to which the records are cut."""
RATES = (5, 2, 1, 0.5, 0.25)
"""The losses [%/yr] whose detection is timed."""
TRIALS = 20
"""The simulated modules from which the noise of a rate is taken."""
CURVES_A_YEAR = 365
BY_BIN = "weekly means at 1000 W/m²"
BY_ALL = "regression on one curve a day"
_POWER_OF_TEST = special.ndtri(0.975) + special.ndtri(0.8)
"""The standard errors at which a two-sided test at 5 % finds a loss four times in five."""
_MIN_FILLED = 0.6
"""The share of weeks that must have curves in the bin, for a line to span the record."""
_THIN_AIR = 1.1
"""Albuquerque's thin, dry air gives this many times the simulator's irradiance."""
_DIMMEST = 150
"""The lowest irradiance [W/m2] at which a curve is traced."""
_BRIGHT = (960, 1040)
"""The true irradiances [W/m2] that the sensor may read as 1000 ± 2 %."""
_RECORD_YEARS = 5


def _thermal_voltage(temp_module: pd.Series | float) -> pd.Series | float:
    return Boltzmann * (temp_module + zero_Celsius) / elementary_charge


def printed_ratios(curves: pd.DataFrame, module: pd.Series) -> pd.DataFrame:
    """The ratios of Isc and Voc to the datasheet, by eqs. 1 to 3 exactly as printed.

    Isco = Isc / (Ee (1 + alpha (Tm - To))) and Voco = Voc - Ns delta ln(Ee) - beta (Tm - To), with
    delta = n k Tm / q (King et al. 2004).

    ``curves`` has ``i_sc`` [A], ``v_oc`` [V], ``poa_global`` [W/m2] and ``temp_module`` [°C].
    ``module`` has Sandia's coefficients under pvlib's names.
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
    """Eqs. 4 to 9 on a curve that Ransome worked, and their product against the DC ratio."""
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


def _sky(years: float, start: str, seed: int) -> pd.DataFrame:
    """Weather like Albuquerque's."""
    sky = weather(years, 35.05, -106.54, 35, start, minutes=15, cloudiness=0.2, seed=seed)
    return sky.assign(poa_global=_THIN_AIR * sky["poa_global"])


def eleven_weeks(seed: int) -> Dataset:
    """Simulated full curves every 15 minutes of daylight, from a module that loses 0.5 %/yr."""
    sky = _sky(11 * WEEK / YEAR, "2016-08-12", seed)
    curves = iv.sweeps(iv.exposure(sky, seed=seed), TYPICAL, seed=seed)
    return dataset({"iv": curves}, module=iv.MODULE)


def brightest_weeks(record: IvRecord) -> pd.DataFrame:
    """Weekly means at 1000 W/m2 of the factors, the power ratio and the Isc ratio."""
    weeks = weekly_by_bin(record, record_factors(record).assign(i_sc=record.ratios["i_sc"]))
    return weeks[weeks["bin"] == 1000].drop(columns=["bin", "curves"])


def weekly_rates(weeks: pd.DataFrame, start: pd.Timestamp, length: int) -> pd.Series:
    """The rate [%/yr] of a straight line through each column: 100 slope / intercept.

    It is NaN if the bin is empty in more than two weeks of five.

    ``weeks`` holds weekly means by time (section II.C), of which ``length`` weeks from ``start``
    are used.
    """
    weeks = weeks[weeks.index < start + length * WEEK]
    if len(weeks) < _MIN_FILLED * length:
        return pd.Series(np.nan, weeks.columns)
    return pd.Series(plain_rate(years_since(weeks.index), weeks.to_numpy()), weeks.columns)


@dataclass(frozen=True)
class Chance:
    """The root-mean-square rate [%/yr] that unchanged modules show, by record length in weeks.

    ``by_bin`` is from the abstract's weekly means, and ``by_all`` from the reports' regression.
    """

    by_bin: pd.DataFrame
    by_all: pd.DataFrame


def chance_rates(seed: int) -> Chance:
    """Analyse ``TRIALS`` five-year records that start all round the year, cut to each length.

    Of a curve every 15 minutes, the weekly means need only those near 1000 W/m2. The regression
    gets ``CURVES_A_YEAR`` of any irradiance.
    """
    sky = _sky(_RECORD_YEARS + 1, "2015-01-01", seed)
    sky = sky[sky["poa_global"] > _DIMMEST]
    share = (_RECORD_YEARS + 1) * CURVES_A_YEAR / len(sky)
    daily = np.random.default_rng(seed).random(len(sky)) < share
    sky = sky.assign(daily=daily)[daily | sky["poa_global"].between(*_BRIGHT)]
    by_bin, by_all = {}, {}
    for trial in range(TRIALS):
        own, start = TRIALS * seed + trial, sky.index[0] + trial / TRIALS * YEAR
        years = sky[start : start + _RECORD_YEARS * YEAR]
        table = iv.key_point_table(iv.exposure(years, seed=own), iv.Faults(), own)
        record = prepare_iv(dataset({"iv": table}, module=iv.MODULE))
        weeks = brightest_weeks(record)
        thinned = record.good[years["daily"].to_numpy()[record.good.index]]
        for length in LENGTHS:
            by_bin[length, trial] = weekly_rates(weeks, start, length)
            curves = thinned[thinned["time"] < start + length * WEEK]
            if long_enough(pd.DatetimeIndex(curves["time"])):
                rate = fit_curve_trend(record.ratios["p_mp"][curves.index], curves).rate
                by_all[length, trial] = pd.Series({"power": rate and rate.rate})
    squares = (pd.DataFrame(rates).T ** 2 for rates in (by_bin, by_all))
    return Chance(*(table.groupby(level=0).mean() ** 0.5 for table in squares))


def null_claims(paper: Paper, data: Dataset, chance: Chance) -> list[Claim]:
    """That the simulated weeks, which do hold a typical loss, show no change beyond chance."""
    record = prepare_iv(data)
    weeks, start = brightest_weeks(record), record.good["time"].min()
    basis = (
        f"three times the standard deviation among {TRIALS} simulated modules that do not change"
    )
    claims = []
    for name, length in {"i_sc": 10, **dict.fromkeys(NAMES, 11)}.items():
        years = length * WEEK / YEAR
        change = weekly_rates(weeks, start, length)[name] * years
        tolerance = STANDARD_ERRORS * chance.by_bin[name][length] * years
        claims.append(paper.simulate(f"null_{name}", change, "", tolerance, basis))
    return [*claims, paper.simulate("rates", len(iv_loss_factors.run(data).rates))]


def visible_rates(chance: Chance) -> dict[str, pd.Series]:
    """The least rate [%/yr] that a test at the 5 % level finds four times in five, by weeks.

    It is (z(0.975) + z(0.8)) times the scatter of the rates of unchanged modules.
    """
    return {
        f"Power, {BY_BIN}": _POWER_OF_TEST * chance.by_bin["power"],
        f"Power, {BY_ALL}": _POWER_OF_TEST * chance.by_all["power"],
        f"nRoc, {BY_BIN}": _POWER_OF_TEST * chance.by_bin["n_roc"],
    }


def weeks_needed(visible: Mapping[str, pd.Series]) -> pd.DataFrame:
    """The weeks after which each of ``RATES`` stays visible; NaN if more than were simulated."""
    table = {}
    for name, least in visible.items():
        least = least[::-1].cummax()
        logs = np.interp(np.log(RATES), np.log(least), np.log(least.index), left=np.nan)
        table[name] = np.exp(logs)
    return pd.DataFrame(table, pd.Index(RATES, name="Loss (%/yr)"))


def length_claims(paper: Paper, needed: pd.DataFrame) -> list[Claim]:
    """What the abstract leaves open."""
    weeks = float(needed.loc[100 * TYPICAL.current, f"Power, {BY_BIN}"])
    return [paper.unavailable("weeks_needed", computed=weeks), paper.unavailable("measured")]
