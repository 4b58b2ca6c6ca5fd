import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from pvdeg_lib.errors import Skip
from pvdeg_lib.simulate.weather import persistent_noise
from pvdeg_lib.timeline import whole_years, years_since
from pvdeg_lib.trend.line import fit_line

MONTHS = pd.date_range("2015-01-01", periods=60, freq="MS", tz="UTC")
YEARS = years_since(MONTHS)


def monthly(seed, correlation=0.0, season=0.0):
    noise = 0.01 * persistent_noise(np.random.default_rng(seed), len(MONTHS), correlation)
    return pd.Series(1 - 0.01 * YEARS + season * np.sin(2 * np.pi * YEARS) + noise, MONTHS)


def test_rate_and_type_a_are_those_of_ordinary_least_squares():
    fit, known = fit_line(monthly(0)), stats.linregress(YEARS, monthly(0))
    assert fit.rate == pytest.approx(100 * known.slope / known.intercept)
    assert fit.type_a == pytest.approx(100 * known.stderr / known.intercept)


def test_the_interval_holds_under_correlation_where_type_a_does_not():
    fits = [fit_line(monthly(seed, correlation=0.7)) for seed in range(200)]
    assert 0.9 <= np.mean([f.interval[0] < -1 < f.interval[1] for f in fits]) <= 0.99
    assert np.mean([abs(f.rate + 1) < 2 * f.type_a for f in fits]) < 0.7


def test_a_season_tilts_the_plain_line_and_the_interval_covers_it():
    plain, seasonal = (fit_line(monthly(1, season=0.1), flag) for flag in (False, True))
    assert plain.rate < -1.5 < -1 < plain.interval[1]
    assert seasonal.rate == pytest.approx(-1, abs=0.2)


@given(st.floats(1e-3, 1e6), st.integers(0, 100))
def test_the_unit_does_not_matter(scale, seed):
    one, other = fit_line(monthly(seed)), fit_line(scale * monthly(seed))
    assert (other.rate, *other.interval) == pytest.approx((one.rate, *one.interval), abs=1e-6)


@pytest.mark.parametrize("n", [0, 11, 15])
def test_too_few_months_are_refused(n):
    with pytest.raises(Skip):
        fit_line(monthly(0).iloc[:n])


def test_whole_years_end_where_they_start():
    assert len(whole_years(monthly(0).iloc[:44].to_frame())) == 36
