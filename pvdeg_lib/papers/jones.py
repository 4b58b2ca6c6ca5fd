"""Jones et al.: the loss factors' equations, the null result, and the record that a rate needs."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from pvdeg_lib.iv.curve_trend import fit_curve_trend, long_enough
from pvdeg_lib.iv.record import IvRecord, prepare_iv, weekly_by_bin
from pvdeg_lib.methods import iv_loss_factors
from pvdeg_lib.methods.iv_loss_factors import NAMES, loss_factors, record_factors
from pvdeg_lib.papers.claims import Claim, Paper
from pvdeg_lib.readers.dataset import Dataset
from pvdeg_lib.simulate import iv
from pvdeg_lib.simulate.record import dataset
from pvdeg_lib.simulate.weather import weather
from pvdeg_lib.timeline import YEAR, years_since

TYPICAL = iv.Faults(current=0.005)
"""A loss at the median of published rates, 0.5 %/yr."""
WEEK = pd.Timedelta(weeks=1)
LENGTHS = (10, 11, 26, 52, 78, 104, 156, 260)
RATES = (5, 2, 1, 0.5, 0.25)
TRIALS = 20
CURVES_A_YEAR = 365
BY_BIN, BY_ALL = "weekly means at 1000 W/m²", "regression on one curve a day"
_POWER_OF_TEST = special.ndtri(0.975) + special.ndtri(0.8)


def worked_claims(paper: Paper) -> list[Claim]:
    given = paper.inputs["worked_curve"]
    curve, reference = given["measured"], given["reference"]
    factors = loss_factors(pd.DataFrame([curve | {"temp_module": 25}]), reference, 0, 0).iloc[0]
    expected = reference["i_mp"] * reference["v_mp"] * curve["poa_global"] / 1000
    ratio = curve["i_mp"] * curve["v_mp"] / expected
    return [
        *(paper.check(f"worked_{n}", factors[n]) for n in ("n_isc", "n_rsc", "n_roc", "n_voc")),
        paper.check("worked_product", factors.prod()),
        paper.check("product_over_ratio", factors.prod() / ratio),
    ]


def temperature_claims(paper: Paper) -> list[Claim]:
    """Whether the corrected factors of an unchanged module stay put from 25 to 50 °C."""
    cell = np.array([25.0, 50.0])
    exact = iv.true_key_points(pd.DataFrame({"suns": 1, "temp_cell": cell, "years": 0}), TYPICAL)
    reference, slopes = exact.iloc[0], (exact.iloc[1] / exact.iloc[0] - 1) / 25
    curves = exact.assign(poa_global=1000, temp_module=cell)
    claims = []
    for name, end in (("n_isc", "i_sc"), ("n_voc", "v_oc")):
        tolerance = float(np.ceil(1000 * (25 * slopes[end]) ** 2) / 10)
        basis = "the second-order term that a linear correction leaves, rounded up"
        for suffix, points in (("_printed", ["i_mp", "v_mp"]), ("", ["i_sc", "v_oc"])):
            cool, warm = loss_factors(curves, reference, *slopes[points])[name]
            change = 100 * (warm / cool - 1)
            claims.append(paper.simulate(f"warmth_{name}{suffix}", change, "", tolerance, basis))
    return claims


def _sky(years: float, start: str, seed: int) -> pd.DataFrame:
    """Weather like Albuquerque's, whose thin, dry air we let pass 10 % more light."""
    sky = weather(years, 35.05, -106.54, 35, start, minutes=15, cloudiness=0.2, seed=seed)
    return sky.assign(poa_global=1.1 * sky["poa_global"])


def eleven_weeks(seed: int) -> Dataset:
    """Full curves every 15 minutes of daylight, from a module that loses 0.5 %/yr."""
    sky = _sky(11 * WEEK / YEAR, "2016-08-12", seed)
    curves = iv.sweeps(iv.exposure(sky, seed=seed), TYPICAL, seed=seed)
    return dataset({"iv": curves}, module=iv.MODULE)


def brightest_weeks(record: IvRecord) -> pd.DataFrame:
    """Weekly means at 1000 W/m2 of the factors, the power ratio and the Isc ratio."""
    weeks = weekly_by_bin(record, record_factors(record).assign(i_sc=record.ratios["i_sc"]))
    return weeks[weeks["bin"] == 1000].drop(columns=["bin", "curves"])


def weekly_rates(weeks: pd.DataFrame, start: pd.Timestamp, length: int) -> pd.Series:
    """The rate [%/yr] of a straight line through the first ``length`` weeks of each column.

    It is NaN if the bin is empty in more than two weeks of five.
    """
    weeks = weeks[weeks.index < start + length * WEEK]
    if len(weeks) < 0.6 * length:
        return pd.Series(np.nan, weeks.columns)
    slope, level = np.polyfit(years_since(weeks.index), weeks.to_numpy(), 1)
    return pd.Series(100 * slope / level, weeks.columns)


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
    sky = _sky(6, "2015-01-01", seed)
    sky = sky[sky["poa_global"] > 150]
    daily = np.random.default_rng(seed).random(len(sky)) < 6 * CURVES_A_YEAR / len(sky)
    sky = sky.assign(daily=daily)[daily | sky["poa_global"].between(960, 1040)]
    by_bin, by_all = {}, {}
    for trial in range(TRIALS):
        own, start = TRIALS * seed + trial, sky.index[0] + trial / TRIALS * YEAR
        years = sky[start : start + 5 * YEAR]
        table = iv.key_point_table(iv.exposure(years, seed=own), iv.Faults(), own)
        record = prepare_iv(dataset({"iv": table}, module=iv.MODULE))
        weeks, thinned = (
            brightest_weeks(record),
            record.good[years["daily"].to_numpy()[record.good.index]],
        )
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
    basis = f"three times the scatter among {TRIALS} simulated modules that do not change"
    claims = []
    for name, length in {"i_sc": 10, **dict.fromkeys(NAMES, 11)}.items():
        years = length * WEEK / YEAR
        change = weekly_rates(weeks, start, length)[name] * years
        tolerance = 3 * chance.by_bin[name][length] * years
        claims.append(paper.simulate(f"null_{name}", change, "", tolerance, basis))
    return [*claims, paper.simulate("rates", len(iv_loss_factors.run(data).rates))]


def visible_rates(chance: Chance) -> dict[str, pd.Series]:
    """The least rate [%/yr] that a test at the 5 % level finds four times in five, by weeks."""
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
    weeks = float(needed.loc[0.5, f"Power, {BY_BIN}"])
    return [paper.unavailable("weeks_needed", computed=weeks), paper.unavailable("measured")]
