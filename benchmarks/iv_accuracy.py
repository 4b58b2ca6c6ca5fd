"""How close the I-V methods come to Sandia's key points and to planted faults.

python benchmarks/iv_accuracy.py [TRIALS_PER_CASE] [SANDIA_CURVES_CSV]
"""

import sys
from functools import cache

import numpy as np
import pandas as pd

from pvdeg_lib.iv.curve_trend import rating_conditions
from pvdeg_lib.iv.key_points import key_points
from pvdeg_lib.iv.record import prepare_iv
from pvdeg_lib.methods import field_iv, iv_loss_factors
from pvdeg_lib.simulate import iv
from pvdeg_lib.simulate.record import dataset
from pvdeg_lib.simulate.weather import weather

YEARS = 3
CASES = {
    "none": (iv.Faults(), None),
    "series": (iv.Faults(series=0.03), "n_roc"),
    "shunt": (iv.Faults(shunt=0.002), "n_rsc"),
    "current": (iv.Faults(current=0.01), "n_isc"),
    "voltage": (iv.Faults(voltage=0.005), "n_voc"),
}


@cache
def sky(years, seed):
    cloudiness = (0.15, 0.3, 0.55)[seed % 3]
    return weather(years, 25 + 5 * (seed % 6), cloudiness=cloudiness, seed=seed)


def against_sandia(file):
    points = pd.read_csv(file)
    theirs = points.groupby("curve").first().reset_index()
    ours = key_points(*points[["V", "I"]].to_numpy().T, points.groupby("curve").size().to_numpy())
    gaps = ours[["i_sc", "v_oc", "i_mp", "v_mp"]] / theirs[["Isc", "Voc", "Imp", "Vmp"]].to_numpy()
    gaps = 100 * (gaps.assign(p_mp=gaps["i_mp"] * gaps["v_mp"]) - 1)
    print(f"Sandia: {len(ours)} curves, {(ours['fault'] != '').sum()} set aside. Gaps in %:")
    sizes = gaps.abs()
    table = {"mean": gaps.mean(), "median size": sizes.median(), "largest": sizes.max()}
    print(pd.DataFrame(table).round(3), end="\n\n")


def screening():
    conditions = iv.exposure(sky(YEARS, 0), 5000)
    rows = {}
    for points, noise in ((20, 0.002), (50, 0.002), (50, 0.01), (200, 0.01)):
        clean = iv.sweeps(conditions, iv.Faults(), points, noise)
        table = iv.spoil(clean, 0.1)
        sizes = table.groupby("time").size().to_numpy()
        found = key_points(table["v"].to_numpy(), table["i"].to_numpy(), sizes)
        changed = (table["i"].groupby(table["time"]).sum() - clean.groupby("time")["i"].sum()).abs()
        spoiled, flagged = changed.to_numpy() > 1e-9, found["fault"] != ""
        exact = iv.true_key_points(conditions, iv.Faults())
        errors = (100 * (found[exact.columns] / exact - 1))[~spoiled].drop(columns="r_sc")
        rows[f"{points} points, {noise:.1%} noise"] = {
            "spoiled, caught %": 100 * flagged[spoiled].mean(),
            "sound, lost %": 100 * flagged[~spoiled].mean(),
            **np.sqrt((errors**2).mean()).add_suffix(" rms %"),
        }
    print(pd.DataFrame(rows).T.round(2).to_string(), end="\n\n")


def score(rate, interval, truth):
    return abs(rate - truth), (interval[1] - interval[0]) / 2, interval[0] <= truth <= interval[1]


def fault_trial(case, seed):
    faults, factor = CASES[case]
    curves = iv.sweeps(iv.exposure(sky(YEARS, seed), 2000, seed), faults, seed=seed)
    data = dataset({"iv": iv.spoil(curves, 0.03, seed)})
    result = iv_loss_factors.run(data)
    truth = iv.true_rates(faults, YEARS, rating_conditions(prepare_iv(data).good)[1])
    factors = {
        rate.label: score(rate.rate, rate.interval, truth[rate.label]) for rate in result.rates
    }
    power = score(result.values["power_rate"], result.values["power_interval"], truth["p_mp"])
    own = factors.get(factor, (np.nan,) * 3)
    return {
        "cause right": result.values["causes"][:1] == ([case] if factor else []),
        "true power rate": truth["p_mp"],
        **dict(zip(("power error", "half-width", "covered"), power, strict=True)),
        **dict(zip(("factor error", "its half-width", "it covered"), own, strict=True)),
        "all six covered": np.mean([covered for *_, covered in factors.values()]),
    }


def visit_trial(seed):
    """A year logged by sensors that are off by 2 % and 2 °C, and a visit eight years on."""
    faults, rng = iv.Faults(current=0.009), np.random.default_rng([seed, 1])
    years = sky(9, seed % 6)
    archive = iv.string_record(years[:"2015"], faults, 12, 2)
    archive["poa_global"] *= rng.normal(1, 0.02)
    archive["temp_module"] += rng.normal(0, 2)
    visit = iv.visit(years, f"2023-{seed % 7 + 3}-10", faults, 12, seed)
    tables = {"timeseries": archive, "field_visits": visit}
    rate = field_iv.run(dataset(tables, field_visits={"strings": 2})).rates[0]
    return score(rate.rate, rate.interval, iv.true_rates(faults, 8, 47.5)["p_mp"])


if __name__ == "__main__":
    trials = int(sys.argv[1]) if len(sys.argv) > 1 else 60
    if len(sys.argv) > 2:
        against_sandia(sys.argv[2])
    screening()
    means = {c: pd.DataFrame(fault_trial(c, n) for n in range(trials)).mean() for c in CASES}
    print(pd.DataFrame(means).T.round(3).to_string(), end="\n\n")
    error, half, covered = np.mean([visit_trial(seed) for seed in range(2 * trials)], axis=0)
    print(f"field_iv: mean error {error:.2f}, half-width {half:.2f} %/yr, coverage {covered:.0%}")
