import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import sensor_data, sensor_record

from pvdeg_lib.analysis import run_method
from pvdeg_lib.errors import Skip
from pvdeg_lib.simulate.weather import persistent_noise
from pvdeg_lib.trend.decomposition import decompose, stl

MONTHS = pd.date_range("2015-01-01", periods=72, freq="MS", tz="UTC") + pd.Timedelta(days=14)
YEARS = np.arange(72) / 12
CLEAN = pd.Series(100 - 0.8 * YEARS + 3 * np.sin(2 * np.pi * YEARS + 1), MONTHS)


def test_without_gaps_it_matches_statsmodels():
    from statsmodels.tsa.seasonal import seasonal_decompose

    series = CLEAN + np.random.default_rng(0).standard_normal(72)
    ours, theirs = decompose(series, "monthly"), seasonal_decompose(series.to_numpy(), period=12)
    np.testing.assert_allclose(ours.trend, theirs.trend)
    np.testing.assert_allclose(ours.season, theirs.seasonal)
    np.testing.assert_allclose(ours.remainder, theirs.resid, atol=1e-10)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.sets(st.integers(1, 70), max_size=25))
def test_gaps_do_not_move_the_rate_of_a_clean_series(gaps):
    assert decompose(CLEAN.drop(MONTHS[list(gaps)]), "monthly").rate == pytest.approx(-0.8)


def test_the_interval_holds_where_the_standard_error_does_not():
    rng = np.random.default_rng(0)
    noisy = [(CLEAN + persistent_noise(rng, 72, 0.5)).drop(MONTHS[20:26]) for _ in range(60)]
    fits = [decompose(series, "monthly") for series in noisy]
    assert sum(abs(fit.rate + 0.8) < fit.half_width for fit in fits) >= 54
    assert sum(abs(fit.rate + 0.8) < 1.96 * fit.type_a for fit in fits) < 30


@pytest.mark.parametrize("months", [22, 72])
def test_stl_recovers_a_clean_trend_to_both_ends(months):
    parts = stl(decompose(CLEAN[:months].drop(MONTHS[8:10]), "monthly"), "monthly")
    np.testing.assert_allclose(parts.trend[:months], 100 - 0.8 * YEARS[:months], atol=0.01)
    assert parts.rate == pytest.approx(-0.8, abs=0.01)


def test_stl_ignores_outliers_that_tilt_the_moving_average():
    series = CLEAN + 0.2 * np.random.default_rng(0).standard_normal(72)
    series.iloc[[55, 62]] -= 20
    classical = decompose(series, "monthly")
    assert classical.rate < -1.1
    assert stl(classical, "monthly").rate == pytest.approx(-0.8, abs=0.05)


@pytest.mark.parametrize("series", [CLEAN[:21], CLEAN[::4]])
def test_too_little_data_is_skipped(series):
    with pytest.raises(Skip):
        decompose(series, "monthly")


def test_each_series_recovers_a_planted_rate_across_a_gap():
    frame = sensor_record(-1.5)
    frame = frame.drop(frame.loc["2016-03":"2016-07"].index)
    options = {"classical_decomposition": {"metric": "pvusa", "period": "weekly"}}
    result = run_method("classical_decomposition", sensor_data(frame, options=options))
    labels = ["PVUSA weekly", "PR monthly", "PR weekly", "PVUSA monthly"]
    assert {rate.label: rate.rate for rate in result.rates} == pytest.approx(
        dict.fromkeys(labels, -1.5), abs=0.05
    )
    assert result.rates[0].label == labels[0]
    assert result.values["stl"]["rate"] == pytest.approx(-1.5, abs=0.05)
