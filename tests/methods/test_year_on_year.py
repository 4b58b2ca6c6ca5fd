from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import PARAMS, sensor_data, sensor_record

from pvdeg_lib import rates
from pvdeg_lib.analysis import run_method
from pvdeg_lib.errors import Skip
from pvdeg_lib.methods import year_on_year
from pvdeg_lib.simulate.weather import persistent_noise
from pvdeg_lib.timeline import years_since
from pvdeg_lib.trend.prepared import prepare_sensor
from pvdeg_lib.trend.year_on_year import bootstrap_median, fit_pairs, pair_days

DAYS = pd.date_range("2015-01-01", "2020-12-31", tz="UTC")


def daily(seed=0, wander=0.0):
    rng, years = np.random.default_rng(seed), years_since(DAYS)
    noise = 0.01 * rng.standard_normal(len(DAYS)) + wander * persistent_noise(rng, len(DAYS), 0.99)
    return pd.Series(1 - 0.008 * years + 0.02 * np.sin(2 * np.pi * years) + noise, DAYS)


def test_a_planted_rate_is_recovered():
    rate = run_method("year_on_year", sensor_data(sensor_record(-1.5))).rates[0]
    assert rate.rate == pytest.approx(-1.5, abs=0.05)
    assert rate.interval[0] < -1.5 < rate.interval[1]


def test_pvdaq_4_agrees_with_rdtools():
    results = rates(PARAMS / "pvdaq_4.yaml", methods=["year_on_year"])
    assert -0.62 < results.methods["year_on_year"].rates[0].rate < -0.40


def test_days_pair_by_date_and_never_across_a_gap():
    days = DAYS.delete(slice(100, 130))
    earlier, later = pair_days(days)
    assert (days[earlier] + pd.DateOffset(years=1) == days[later]).all()
    assert len(later) == len(DAYS) - 365 - 30 - 2  # less the first year, the gap and leap days


def test_weekly_readings_find_a_partner_nearby():
    assert fit_pairs(daily()[::7]).rate == pytest.approx(-0.8, abs=0.2)


def test_the_bootstrap_matches_actual_resampling():
    rng = np.random.default_rng(0)
    values = rng.standard_normal(201)
    medians = np.median(rng.choice(values, (20_000, 201)), axis=1)
    expected = np.quantile(medians, [0.025, 0.975])
    assert bootstrap_median(values, [0.025, 0.975]) == pytest.approx(expected, abs=0.02)


def test_the_interval_holds_under_wander_where_the_bootstrap_does_not():
    fits = [fit_pairs(daily(seed, wander=0.015)) for seed in range(40)]
    assert sum(fit.interval[0] < -0.8 < fit.interval[1] for fit in fits) >= 35
    assert sum(fit.bootstrap[0] < -0.8 < fit.bootstrap[1] for fit in fits) < 32


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.floats(1e-3, 1e6))
def test_the_unit_does_not_matter(scale):
    assert fit_pairs(scale * daily()).rate == pytest.approx(fit_pairs(daily()).rate)


def test_under_two_years_are_skipped():
    with pytest.raises(Skip, match="two years"):
        fit_pairs(daily()[:716])


def test_a_correction_is_shown_undone_and_widens_the_interval():
    clean = prepare_sensor(sensor_data(sensor_record(-1.0)))
    assert year_on_year.fit_uncorrected(clean) is None
    frame = clean.frame.assign(correction=1 / (1 + 0.01 * years_since(clean.frame.index)))
    prepared = replace(clean, frame=frame, correction_uncertainty=0.3)
    fit = fit_pairs(year_on_year.daily_performance(prepared))
    main, undone = year_on_year.conclude(
        prepared, fit, year_on_year.fit_uncorrected(prepared)
    ).rates
    assert undone.rate == pytest.approx(-0.05, abs=0.05)
    assert main.interval[1] - main.rate == pytest.approx(np.hypot(0.3, fit.interval[1] - fit.rate))
