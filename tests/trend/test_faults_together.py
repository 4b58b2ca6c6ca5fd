"""The headline when faults come together, and what must not move it."""

import re
from functools import cache

import numpy as np
import pytest
from faulty import RATE, analysed, assert_recovers, drifting, scaled, soiled, sound
from hypothesis import given, settings
from hypothesis import strategies as st
from support import sky

from pvdeg_lib.simulate.record import record
from pvdeg_lib.simulate.weather import weather
from pvdeg_lib.timeline import day_numbers, years_since


def everything():
    frame = drifting(scaled(soiled(sound()), 1.07, "2017-02-01"), -1.2)
    frame = scaled(scaled(frame, 0, "2016-05-01", "2016-06-10"), 0.8, "2018-03-01", "2018-04-15")
    return frame.assign(pac=frame["pac"].clip(upper=3100))


@cache
def together():
    return analysed(everything(), reference=sky(4, seed=0)[["ghi", "hours"]])


def test_five_faults_at_once():
    result, findings = together()
    assert_recovers(result, 0.3)
    assert set(findings) == {"soiling", "data_shift", "sensor_drift", "outage", "clipping"}


@settings(max_examples=4)
@given(st.floats(-1.5, 0.5), st.sampled_from([-0.45, -1.2]))
def test_a_planted_trend_moves_the_rate_and_no_finding_about_the_sensor(trend, drift):
    frame = drifting(sound(), drift)
    before, after = (
        analysed(f, "sensor_drift")
        for f in (frame, scaled(frame, 1 + trend / 100 * years_since(frame.index)))
    )
    assert after[0].rates[0].rate - before[0].rates[0].rate == pytest.approx(
        trend * (1 + 0.04 * RATE), abs=0.04
    )
    assert after[0].values["probability"] == pytest.approx(
        before[0].values["probability"], abs=0.02
    )
    assert after[1].keys() == before[1].keys()


@settings(max_examples=4)
@given(st.floats(0.6, 1.5), st.integers(0, 1000))
def test_scaling_power_and_dropping_a_few_days_hardly_move_it(factor, seed):
    frame = scaled(everything(), factor)
    days = day_numbers(frame.index)
    frame = frame[~np.isin(days, np.random.default_rng(seed).choice(days, 5))]
    result, _ = analysed(frame, reference=sky(4, seed=0)[["ghi", "hours"]])
    assert result.rates[0].rate == pytest.approx(together()[0].rates[0].rate, abs=0.08)


def test_a_loss_in_dim_light_widens_the_interval_by_the_choices():
    frame = sound()
    dimmer = 1 - 0.012 * years_since(frame.index) * (1 - frame["poa_global"] / 1000)
    plain, uneven = (
        analysed(f, corrections={"shade": False})[0] for f in (frame, scaled(frame, dimmer))
    )
    budget = uneven.values["budget"]
    assert budget["choices"] > plain.values["budget"]["choices"] + 0.03
    model = np.linalg.norm([half for name, half in budget.items() if name != "choices"])
    assert np.ptp(uneven.rates[0].interval) / 2 > model + 0.005


def test_a_sensor_that_stops_being_wiped():
    frame = soiled(sound())
    dirt = (frame["pac"] / sound()["pac"]).fillna(1).loc["2017":]
    result, findings = analysed(scaled(frame, dirt, "2017", columns=["poa_global"]))
    assert_recovers(result, 0.2)
    assert "sensor_drift" not in findings


def test_shade_that_grows_in_the_afternoon():
    frame = sound(5)
    low = (sky(5, seed=0)["aoi"] > 45) & (frame.index.hour >= 13)
    result, findings = analysed(scaled(frame, 1 - 0.06 * years_since(frame.index) * low))
    assert_recovers(result, 0.05)
    assert set(findings) == {"shade"} and "15:00" in findings["shade"]


def test_irradiance_that_becomes_a_spot_value():
    fine = record(weather(4, minutes=10), RATE)
    frame = fine.resample("h").mean().assign(hours=1.0)
    frame.loc["2017":, "poa_global"] = fine["poa_global"].resample("h").first()
    result, findings = analysed(frame.shift(30, "min"))
    assert_recovers(result, 0.06)
    assert set(findings) == {"clock"} and "minutes earlier" in findings["clock"]


def test_the_first_year_is_reported_apart_where_the_record_starts_at_installation():
    frame = scaled(sound(), 1 + 0.02 * np.expm1(-years_since(sound().index) / 0.2))
    result, _ = analysed(frame, array={"installed": "2014-12-15"})
    truths = {"headline": RATE, "first year": -2.8, "after the first year": RATE}
    assert [rate.label for rate in result.rates] == list(truths)
    assert all(rate.interval[0] < truths[rate.label] < rate.interval[1] for rate in result.rates)
    assert abs(result.rates[1].rate + 2.8) < 0.5 and abs(result.rates[2].rate - RATE) < 0.15
    assert len(analysed(frame, array={"installed": "2010"})[0].rates) == 1


def test_a_loss_at_low_irradiance_is_told_with_the_rate_of_the_energy():
    frame = sound()
    years, dim = years_since(frame.index), frame["poa_global"] < 200
    share = frame["pac"][dim].sum() / frame["pac"].sum()
    assert "low irradiance" not in analysed(frame)[0].values["basis"]
    result, _ = analysed(scaled(frame, 1 - 0.04 * years * dim))
    told = re.search(r"would be about −([\d.]+) %/yr", result.values["basis"])
    assert -float(told[1]) - result.rates[0].rate == pytest.approx(-4 * share, abs=0.04)
    assert result.rates[0].interval[0] < RATE - 4 * share
