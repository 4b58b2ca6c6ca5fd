"""How close the lifetime methods come to planted truths, and how often their intervals hold them.

Run: python benchmarks/lifetime.py
"""

import numpy as np

from pvdeg_lib.analysis import run_method
from pvdeg_lib.lifetime.aging import measurements
from pvdeg_lib.lifetime.distributions import Life, fit_life
from pvdeg_lib.methods._failure_times import extrapolate
from pvdeg_lib.simulate.aging import aging_tests
from pvdeg_lib.simulate.record import dataset
from pvdeg_lib.simulate.weather import weather
from pvdeg_lib.system.life import TimeToFailureOptions

TRUTH = Life.weibull(5, 25)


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


def aging(noise, path, runs=100):
    rng, fits, errors = np.random.default_rng(0), [], []
    for seed in range(runs):
        lives = TRUTH.quantile(rng.random(12))
        rows = aging_tests(lives, 8, 12, noise, path, seed)
        found = extrapolate(measurements(dataset({"aging": rows})).rows, TimeToFailureOptions())
        fits.append(fit_life("Weibull", *found.times))
        errors.append(fits[-1].life.mean / lives.mean() - 1)
    print(
        f"{path} paths, noise {noise:.1%}, {runs} runs: mean life off by {np.median(errors):+.1%} "
        f"(90 % within {np.quantile(np.abs(errors), 0.9):.1%}); {coverage(fits)}"
    )


def environmental(noise, runs=100):
    sky, inside, errors = weather(1.01), [], []
    for seed in range(runs):
        rows = aging_tests(np.full(6, 20), 8, 3, noise, "exponential", seed)
        options = {"environmental_lifetime": {"level": 80}}
        data = dataset({"aging": rows, "timeseries": sky}, options=options)
        values = run_method("environmental_lifetime", data).values
        inside.append(values["life_interval"][0] <= 20 <= values["life_interval"][1])
        errors.append([values[key] / 20 - 1 for key in ("life", "life_as_published")])
    ours, published = np.median(errors, axis=0)
    print(
        f"environmental, noise {noise:.1%}, {runs} runs: life off by {ours:+.1%} "
        f"(as published {published:+.0%}); interval holds it in {np.mean(inside):.0%}"
    )


if __name__ == "__main__":
    for units, failures in ((3, 3), (5, 5), (20, 20), (30, 5)):
        given_times(units, failures)
    for noise, path in ((0.003, "linear"), (0.01, "linear"), (0.003, "exponential")):
        aging(noise, path)
    for noise in (0.003, 0.01):
        environmental(noise)
