import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from pvdeg_lib.lifetime.joint_paths import fit_population, fit_together


def batch(rates, ages, noise, day_error, seed=0):
    rng = np.random.default_rng(seed)
    power = 100 - np.outer(rates, ages) + day_error * rng.standard_normal(len(ages))
    power += noise * rng.standard_normal(power.shape)
    units = np.repeat([f"u{n:02}" for n in range(len(rates))], len(ages))
    return pd.DataFrame({"unit": units, "age": np.tile(ages, len(rates)), "power": power.ravel()})


def test_an_unbalanced_batch_gets_the_generalized_least_squares_lines():
    rows = batch(np.linspace(0.5, 1.5, 8), np.arange(1.0, 41), 0.5, 1).sample(250, random_state=0)
    fit = fit_together(rows, "linear")
    planted = np.random.default_rng(0).standard_normal(40).std()
    assert (fit.noise, fit.day_error) == pytest.approx((0.5, planted), rel=0.1)
    units, days = (pd.get_dummies(rows[key]).to_numpy(float) for key in ("unit", "age"))
    design = np.c_[units, units * rows[["age"]].to_numpy()]
    weights = np.linalg.inv(fit.noise**2 * np.eye(len(rows)) + fit.day_error**2 * days @ days.T)
    covariance = np.linalg.inv(design.T @ weights @ design)
    lines = covariance @ design.T @ weights @ rows["power"]
    assert fit.units["slope"].to_numpy() == pytest.approx(lines[8:])
    variances = fit.units["day_slope"] + fit.noise**2 / fit.units["sxx"]
    assert variances.to_numpy() == pytest.approx(covariance.diagonal()[8:])


@settings(max_examples=10, derandomize=True, deadline=None)
@given(st.integers(0, 999))
def test_the_test_days_do_not_bend_straight_paths(seed):
    assert fit_together(batch(np.full(20, 0.5), np.arange(9.0), 0.3, 1, seed)).name == "linear"


def test_exact_paths_give_students_interval_for_the_median_life():
    logs = np.log(20) + 0.3 * stats.norm.ppf((np.arange(30) + 0.5) / 30)
    paths = fit_together(batch(20 / np.exp(logs), np.arange(6.0), 0.001, 0))
    found = fit_population(paths, 80).estimate(lambda life: life.scale, "Lognormal")
    interval = stats.t.interval(0.95, 29, logs.mean(), stats.sem(logs))
    assert found == pytest.approx(np.exp([logs.mean(), *interval]), rel=0.01)
