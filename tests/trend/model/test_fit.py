"""The model on daily ratios with a planted truth."""

import numpy as np
import pandas as pd
import pytest

from pvdeg_lib.simulate.weather import persistent_noise
from pvdeg_lib.trend.model.fit import fit_model
from pvdeg_lib.trend.model.ratio import Known, Ratio

DAYS = np.arange(16_000, 18_200)
YEARS = (DAYS - DAYS[0]) / 365.25
CALIBRATED = Known(calibrated=True)


def fit(values, known=CALIBRATED):
    return fit_model([Ratio("array", "sensor", pd.Series(np.log(values), DAYS))], known)


def noisy(seed=0, wander=0.002):
    rng = np.random.default_rng(seed)
    errors = wander * persistent_noise(rng, len(DAYS), 0.992) + rng.normal(0, 0.008, len(DAYS))
    return (1 - 0.01 * YEARS) * (1 + errors)


def soiling(seed=0):
    rng, loss = np.random.default_rng(seed), [0.0]
    for _ in DAYS[1:]:
        loss.append(loss[-1] * rng.choice([0, 0.4]) if rng.random() < 0.025 else loss[-1] + 0.001)
    return 1 - np.array(loss)


def holds(found, planted=-1):
    return found.rate.interval[0] < planted < found.rate.interval[1]


def test_a_linear_loss_with_season_and_step_is_recovered():
    values = 900 * (1 - 0.03 * YEARS) * np.exp(0.05 * np.sin(2 * np.pi * YEARS))
    found = fit(values * np.where(DAYS >= 17_000, 1.07, 1))
    assert found.rate.value == pytest.approx(-3, abs=0.01)
    assert [(s.day, s.factor) for s in found.steps] == [(17_000, pytest.approx(1.07, abs=2e-3))]
    assert np.exp(found.parts["level"].iloc[0]) == pytest.approx(900, rel=1e-3)
    assert found.fitted.to_numpy() == pytest.approx(found.parts["observed"].to_numpy(), abs=3e-3)


def test_the_standard_error_counts_the_doubt_about_a_step():
    rates = [fit(noisy(seed, 0.004) * np.where(DAYS < 17_100, 1, 0.985)).rate for seed in range(8)]
    ratios = [np.ptp(rate.interval) / 2 / rate.error for rate in rates]
    assert min(ratios) > 1.5 and max(ratios) < 2.3


def test_without_a_sensor_the_interval_allows_for_a_step_that_weather_hides():
    def found(seed):
        rng = np.random.default_rng(seed)
        weather = 0.012 * persistent_noise(rng, len(DAYS), 0.99) + rng.normal(0, 0.04, len(DAYS))
        values = (1 - 0.01 * YEARS) * np.where(DAYS < 17_100, 1, 0.955) * (1 + weather)
        return fit_model([Ratio("array", "sky", pd.Series(np.log(values), DAYS)[::4])])

    assert np.mean([holds(found(seed)) for seed in range(40)]) >= 0.8


def test_the_interval_holds_under_wander():
    fits = [fit(noisy(seed, 0.007)) for seed in range(30)]
    assert np.mean([holds(one) for one in fits]) >= 0.85
    # Nor is it much too wide: the errors are about as large as the standard errors say.
    assert 0.6 < np.std([(one.rate.value + 1) / one.rate.error for one in fits]) < 1.3


@pytest.mark.parametrize("size", [0.06, -0.06])
def test_a_step_is_not_swallowed_by_dirt(size):
    found = fit(noisy() * soiling() * (1 + size * (YEARS > 3.3)))
    assert found.rate.value == pytest.approx(-1, abs=0.25) and holds(found)
    assert [s.factor for s in found.steps if s.probability > 0.6] == pytest.approx(
        [1 + size], abs=0.015
    )
    assert np.exp(found.parts["soiling"]).mean() == pytest.approx(soiling().mean(), abs=0.005)


def test_strings_that_are_out_more_often_late_in_the_record():
    share = np.ones(len(DAYS))
    for start, days, depth in [
        (300, 60, 2),
        (1200, 200, 3),
        (1500, 150, 4),
        (1600, 220, 2),
        (1950, 180, 3),
    ]:
        share[start : start + days] *= 1 - depth / 100
    found = fit(noisy() * share)
    assert found.rate.value == pytest.approx(-1, abs=0.1) and holds(found)
    assert not [step for step in found.steps if step.probability > 0.6]


def test_a_staircase_is_three_steps():
    found = fit(noisy() * 0.93 ** np.searchsorted([1.4, 3.1, 4.6], YEARS))
    assert [step.factor for step in found.steps] == pytest.approx([0.93] * 3, abs=0.01)
    assert holds(found)


def test_an_early_loss_is_told_apart_where_the_array_is_new():
    found = fit(noisy() * (1 + 0.025 * np.expm1(-YEARS / 0.15)), Known(calibrated=True, new=True))
    assert found.early.value == pytest.approx(-2.5, abs=0.6)
    assert found.rate.value == pytest.approx(-1, abs=0.08)
    assert fit(noisy()).early is None


def half(found):
    return np.ptp(found.rate.interval) / 2


def test_noise_dirt_steps_and_drift_each_widen_the_interval_by_their_own_term():
    plain = fit(noisy())
    step = np.where(YEARS > 3, 1.06, 1)
    cases = {
        "noise": fit(noisy(wander=0.008)),
        "soiling": fit(noisy() * soiling()),
        "shifts": fit(noisy() * step),
        "drift": fit(noisy(), Known()),
    }
    for term, found in cases.items():
        assert half(found) > 1.1 * half(plain), term
        assert found.budget[term] > plain.budget[term] + 0.03, term


def test_a_doubtful_step_counts_by_its_probability():
    """Between no step and a sure one there is no cliff, and the doubt shows in the interval."""
    fits = [fit(noisy() * np.where(YEARS > 3, 1 + size, 1)) for size in np.arange(0, 0.03, 0.002)]
    doubtful = [f for f in fits if any(0.2 < step.probability < 0.8 for step in f.steps)]
    assert doubtful and all(map(holds, [fits[0], *doubtful, fits[-1]]))
    assert all(half(found) > half(fits[-1]) for found in doubtful)
    assert np.abs(np.diff([found.rate.value for found in fits])).max() < 0.15
