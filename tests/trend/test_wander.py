import numpy as np
import pandas as pd
import pytest

from pvdeg_lib.robust import find_jumps
from pvdeg_lib.simulate.weather import persistent_noise
from pvdeg_lib.trend.wander import fit_trend

DAYS = np.arange(16_000, 18_200)
YEARS = (DAYS - DAYS[0]) / 365.25


def test_a_linear_loss_with_season_and_step_is_recovered():
    values = 900 * (1 - 0.03 * YEARS) * np.exp(0.05 * np.sin(2 * np.pi * YEARS))
    fit = fit_trend(pd.Series(values * np.where(DAYS >= 17_000, 1.07, 1), DAYS), steps=[17_000])
    assert fit.rate == pytest.approx(-3, abs=1e-3)
    assert np.exp(fit.steps) == pytest.approx([1.07], abs=1e-4)
    assert fit.trend.iloc[0] == pytest.approx(900, rel=1e-4)


def test_the_interval_holds_under_wander():
    rng, held = np.random.default_rng(0), []
    for _ in range(100):
        errors = 0.007 * persistent_noise(rng, len(DAYS), 0.992) + rng.normal(0, 0.01, len(DAYS))
        low, high = fit_trend(pd.Series((1 - 0.01 * YEARS) * (1 + errors), DAYS)).interval
        held.append(low < -1 < high)
    assert 0.88 <= np.mean(held) <= 0.99


def test_jumps_are_placed_exactly():
    values = np.random.default_rng(0).normal(0, 0.1, 300) + np.repeat([0, 1, -1], 100)
    assert find_jumps(values, 15, 0.5) == pytest.approx({100: 1, 200: -2}, abs=0.25)
