"""How close the lifetime methods come to planted truths, and how often their intervals hold them.

Run: python benchmarks/lifetime.py [given | paths | environmental] [ROW ...]

The methods were developed on seeds below FIRST_SEED.
"""

import sys

import numpy as np

from pvdeg_lib.analysis import run_method
from pvdeg_lib.lifetime.distributions import Life, fit_life
from pvdeg_lib.simulate.aging import aging_tests
from pvdeg_lib.simulate.record import dataset

FIRST_SEED = 10_000
TRUTH = Life.weibull(5, 25)
SLOW = Life(np.log(20 / 0.5), 0.5, 0.0)
"""The lives to 80 % of lognormal rates with a median of 0.5 %/yr and a sigma of 0.5."""
CLIMATE = {
    "level": 80,
    "monthly_maximum": {1: 20, 4: 33, 7: 40, 10: 25},
    "typical_day": [24, 28, 31, 33, 31],
}


def held(life_fit, name):
    low, high = life_fit.bounds(lambda life: getattr(life, name))
    return low <= getattr(TRUTH, name) <= high


def coverage(fits):
    names = ("shape", "scale", "mean", "b10")
    return ", ".join(f"{name} {np.mean([held(fit, name) for fit in fits]):.1%}" for name in names)


def given_times(units, failures, runs=1000):
    rng, fits = np.random.default_rng(0), []
    for _ in range(runs):
        ages = np.sort(TRUTH.quantile(rng.random(units)))
        failed = np.arange(units) < failures
        fits.append(fit_life("Weibull", np.minimum(ages, ages[failures - 1]), failed))
    print(f"{failures} failures of {units} units, {runs} runs: {coverage(fits)}")


def holds(interval, truth):
    """A missing upper end is no bound. A missing interval is a miss."""
    low, high = interval or (None, None)
    return low is not None and low <= truth <= (high or np.inf)


def share(flags):
    return f"{np.mean(flags):.0%}" if len(flags) else "–"


def paths(truth=SLOW, units=20, years=8, noise=0.01, runs=200, **trouble):
    left = 1 - trouble.get("initial_drop", 0) / 0.2
    rows = []
    for seed in range(FIRST_SEED, FIRST_SEED + runs):
        lives = truth.quantile(np.random.default_rng([seed, 1]).random(units))
        tests = aging_tests(lives, years, 12, noise, seed=seed, **trouble)
        values = run_method("time_to_failure", dataset({"aging": tests})).values
        rows.append(
            (
                values.get("mean_life") or np.nan,
                holds(values.get("mean_life_interval"), left * truth.mean),
                holds(values.get("b10_interval"), left * truth.b10),
                holds(values.get("kuitche", {}).get("mean_life_interval"), left * truth.mean),
            )
        )
    life, mean, b10, two_stage = np.transpose(rows)
    given = np.isfinite(life)
    print(
        f"{units} units, {years} years, noise {noise:.1%} {trouble}, {runs} runs: mean life held "
        f"{share(mean)}, given {share(given)}, held where given {share(mean[given])}, off by "
        f"{np.nanmedian(life) / left / truth.mean - 1:+.0%}; B10 held {share(b10)}; "
        f"two stages held {share(two_stage)}"
    )


def environmental(noise, path="linear", drop=0.0, settling=0.0, knee=0.0, runs=100):
    """Six units that lose 0.7 %/yr, a ``drop`` with a time constant, and more after year five."""
    rate, rows = 0.007, []
    truth = (0.2 - drop + 5 * knee) / (rate + knee)
    for seed in range(FIRST_SEED, FIRST_SEED + runs):
        tests = aging_tests(np.full(6, 0.2 / rate), 8, 3, noise, path, seed)
        age = (tests["time"] - tests["time"].min()).dt.days / 365.25
        lost = drop * -np.expm1(-age / (settling or 1e-9)) + knee * np.maximum(age - 5, 0)
        tests["power"] -= 300 * lost
        data = dataset({"aging": tests}, options={"environmental_lifetime": CLIMATE})
        result = run_method("environmental_lifetime", data)
        values, codes = result.values, {finding.code for finding in result.findings}
        rows.append(
            (
                values["life"] if values.get("believable") else np.nan,
                holds(values.get("life_interval"), truth),
                *(code in codes for code in ("initial_drop", "model_fit", "lifetimes_disagree")),
            )
        )
    life, inside, dropped, misfit, disagree = np.transpose(rows)
    given = np.isfinite(life)
    print(
        f"{path}, noise {noise:.1%}, drop {drop:.1%} over {settling} years, knee {knee:.1%}, "
        f"{runs} runs: given {share(given)}, held where given {share(inside[given])}, off by "
        f"{np.nanmedian(life) / truth - 1:+.0%}; drop found {share(dropped)}, misfit "
        f"{share(misfit)}, disagreement {share(disagree)}"
    )


TABLES = {
    "given": (
        given_times,
        [{"units": n, "failures": r} for n, r in ((3, 3), (5, 5), (20, 20), (30, 5))],
    ),
    "paths": (
        paths,
        [
            {},
            {"years": 5},
            {"day_error": 0.01},
            {"years": 5, "day_error": 0.01, "runs": 100},
            {"initial_drop": 0.02, "runs": 100},
            {"truth": TRUTH, "units": 12, "runs": 100},
            {"truth": TRUTH, "units": 12, "noise": 0.003, "path": "exponential", "runs": 100},
        ],
    ),
    "environmental": (
        environmental,
        [
            {"noise": 0.003, "path": "exponential"},
            {"noise": 0.01, "path": "exponential"},
            {"noise": 0.003, "drop": 0.02},
            {"noise": 0.01, "drop": 0.02},
            {"noise": 0.003, "drop": 0.005},
            {"noise": 0.003, "drop": 0.02, "settling": 0.5},
            {"noise": 0.003, "knee": 0.007},
        ],
    ),
}

if __name__ == "__main__":
    for name in sys.argv[1:2] or TABLES:
        measure, cases = TABLES[name]
        for row in map(int, sys.argv[2:] or range(len(cases))):
            measure(**cases[row])
