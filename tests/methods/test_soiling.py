"""Soiling against planted dirt."""

from functools import cache
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from support import sensor_data, sensor_record

from pvdeg_lib.analysis import run_method
from pvdeg_lib.losses.soiling import soiling_ratio, washing_gains
from pvdeg_lib.plant.record import clean_record
from pvdeg_lib.timeline import day_numbers, to_date

PACE = 0.001
OPTIONS = {"losses": {"price": 0.2, "currency": "EUR"}, "soiling": {"wash_cost": 1}}


@cache
def soiled(years, every=80):
    """Dirt that is removed every so many days, by rain every other time."""
    frame = sensor_record(years=years).drop(columns=["pdc", "v_mp", "i_mp"])
    days = day_numbers(frame.index)
    ratio = 1 - PACE * (days % every)
    data = sensor_data(frame.assign(pac=frame["pac"] * ratio), options=OPTIONS)
    clean_record(data).frame["rain"] = 0.5 * (days % (2 * every) == 0)
    truth = np.average(ratio, weights=frame["poa_global"])
    return run_method("soiling", data), truth, np.unique(days[days % every == 0])


@pytest.mark.parametrize("years", [1, 4])
def test_the_ratio_and_the_rate(years):
    result, truth, _ = soiled(years)
    values = result.values
    assert values["soiling_ratio"] == pytest.approx(truth, abs=0.003)
    assert values["soiling_ratio_interval"][0] < truth < values["soiling_ratio_interval"][1]
    assert values["soiling_rate"] == pytest.approx(-100 * PACE, rel=0.1)
    assert values["soiling_rate_interval"][0] < -100 * PACE < values["soiling_rate_interval"][1] < 0
    assert values["ratio_by_year"]["2015"] == pytest.approx(truth, abs=0.006)
    assert len(values["ratio_by_month"]) == 12


def test_cleanings_are_set_against_rain():
    result, _, days = soiled(4)
    found = pd.DataFrame(result.values["cleanings"]).query("gain > 4")
    apart = pd.to_datetime(found["date"]) - pd.to_datetime([to_date(day) for day in days])
    assert apart.abs().max() <= pd.Timedelta(days=2)
    assert list(found["rain"]) == [12.0 * (day % 160 == 0) for day in days]
    assert result.values["cleanings_with_rain"] == (days % 160 == 0).sum()


def test_the_best_interval_weighs_gain_against_cost():
    values = soiled(4)[0].values
    washing = pd.DataFrame(values["washing"]).set_index("days")
    assert washing["gain_kwh"].is_monotonic_decreasing
    assert washing["net"][30] == pytest.approx(0.2 * washing["gain_kwh"][30] - 365.25 / 30)
    assert washing["net"][values["best_wash_days"]] == washing["net"].max() > 0


def test_washing_against_a_closed_form():
    """Dirt that nothing removes averages half the record's; with washes, half an interval's."""
    dirt = 1e-4 * np.arange(1800)
    daily = pd.DataFrame({"ratio": 1 - dirt, "lost": 1000 * dirt, "days": 1.0})
    gains = washing_gains(daily, [12, 60])
    assert list(gains) == pytest.approx(365.25e-4 * (1800 - np.array([12, 60])) / 2, rel=1e-3)


def test_a_wash_gains_nothing_after_the_next_rain():
    """With rain every 10 days, a wash on day k removes k days' dirt for the 10 - k that remain."""
    dirt = 1e-3 * (np.arange(3660) % 10)
    daily = pd.DataFrame({"ratio": 1 - dirt, "lost": 1000 * dirt, "days": 1.0})
    each = np.mean([1e-3 * k * (10 - k) for k in range(10)])
    assert washing_gains(daily, [61])[61] == pytest.approx(each * 365.25 / 61, rel=1e-3)


def test_dirt_counts_by_the_light_that_it_meets():
    daily = pd.DataFrame({"ratio": [1, 0.9], "insolation": [1000, 3000]})
    fit = SimpleNamespace(scatter=1, parts=pd.DataFrame({"outage": [0, 0]}))
    assert soiling_ratio(daily, fit).value == pytest.approx(0.925)


def test_a_clean_array():
    result = soiled(4, 1)[0]
    assert not result.values["found"] and "No clear pattern" in result.summary
    assert result.values["soiling_ratio"] > 0.999 and result.values["best_wash_days"] is None


def test_it_needs_a_sensor():
    result = run_method("soiling", sensor_data(sensor_record(years=1)[["pac", "hours"]]))
    assert result.status == "skipped" and "poa_global" in result.reason
