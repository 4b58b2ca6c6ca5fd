import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import PARAMS, sky

from pvdeg_lib import rates
from pvdeg_lib.analysis import run_method
from pvdeg_lib.errors import InputError
from pvdeg_lib.lifetime.seasonal_model import InverseTemperature, accumulate
from pvdeg_lib.lifetime.weather import site_weather
from pvdeg_lib.simulate.aging import aging_tests
from pvdeg_lib.simulate.record import dataset

MAXIMUM = {1: 10, 4: 20, 7: 35, 10: 25}
STATED = {"monthly_maximum": MAXIMUM, "typical_day": [15, 30]}


def analyse(rows, tables=None, **options):
    data = dataset({"aging": rows, **(tables or {})}, options={"environmental_lifetime": options})
    return run_method("environmental_lifetime", data)


def test_planted_parameters_are_recovered():
    rows, b = aging_tests(np.ones(2), months_apart=3), InverseTemperature(0.01, -2)
    days = (rows["time"] - rows["time"].min()).dt.days
    rows["power"] = np.exp(-b(rows["time"].dt.month.map(MAXIMUM)) * days**0.5)
    values = analyse(rows, **STATED).values
    assert values["a"] == pytest.approx(0.5)
    assert values["lines"]["b"] == pytest.approx({"c1": 0.01, "c2": -2})
    days_to_half = np.log(2) ** 2 / np.mean(b([15, 30]) ** 2)
    assert values["life"] == pytest.approx(days_to_half / 365.25, rel=1e-4)
    assert values["life_as_published"] == pytest.approx(6 * values["life"], rel=1e-4)


def test_with_the_sites_weather_and_no_seasonal_effect_the_true_life_is_found():
    rows = aging_tests(np.full(6, 20), months_apart=3, path="exponential")
    values = analyse(rows, {"timeseries": sky(5, seed=0)}, level=80).values
    assert values["life"] == pytest.approx(20, rel=0.05)
    assert values["life_interval"][0] < 20 < values["life_interval"][1]
    assert values["believable"]


@given(st.floats(0.05, 3), st.lists(st.floats(1e-6, 1), min_size=1, max_size=6))
def test_cells_accumulate_to_between_the_mildest_and_the_harshest(a, b):
    assert min(b) * 0.999 < accumulate(a, b, 1 / len(b)).b < max(b) * 1.001


def test_kuitches_tests_put_the_life_millennia_out_and_say_so():
    name = "environmental_lifetime"
    result = rates(PARAMS / "kuitche_seasons.yaml", methods=[name]).methods[name]
    april = result.values["seasons"]["Mar–May"]
    assert (april["a"], april["b"]) == pytest.approx((0.1298, 0.1121), abs=5e-5)
    assert result.values["life"] > 1000
    assert "not plausible" in result.summary
    assert result.findings[0].code == "extrapolation"


@pytest.mark.parametrize(
    ("rows", "options", "reason"),
    [
        (aging_tests(np.array([20])), {}, "'weather' block"),
        (aging_tests(np.array([20]), years=0), STATED, "only one measurement"),
        (aging_tests(np.array([20]), months_apart=12), STATED, "fewer than two seasons"),
        (aging_tests(np.array([np.inf]), noise=0), STATED, "no measurable loss"),
        (aging_tests(np.array([20])), STATED | {"monthly_maximum": {1: 30, 7: 31}}, "less than 3"),
        (pd.DataFrame({"unit": "a", "age": [0, 1], "power": [2, 1]}), STATED, "date"),
    ],
)
def test_data_that_cannot_support_it_is_skipped(rows, options, reason):
    assert reason in analyse(rows, **options).reason


def test_a_month_without_a_temperature_is_named():
    with pytest.raises(InputError, match="month 2"):
        analyse(aging_tests(np.array([20]), months_apart=1), **STATED)


def quarterly(power, noise=0.003):
    """Six units whose share of the initial power is a function of their age."""
    rows = aging_tests(np.full(6, np.inf), months_apart=3, noise=noise, seed=3)
    age = (rows["time"] - rows["time"].min()).dt.days / 365.25
    return rows.assign(power=rows["power"] * np.where(age > 0, power(age), 1))


def codes(result):
    return [finding.code for finding in result.findings]


@pytest.mark.parametrize(("drop", "settling"), [(0.02, 1e-9), (0.06, 0.2), (-0.015, 1e-9)])
def test_an_initial_drop_is_not_read_as_a_loss_that_slows(drop, settling):
    rows = quarterly(lambda age: 1 + drop * np.expm1(-age / settling) - 0.007 * age)
    result, life = analyse(rows, level=80, **STATED), (0.2 - drop) / 0.007
    assert result.values["life"] == pytest.approx(life, rel=0.15)
    assert result.values["life_interval"][0] < life < result.values["life_interval"][1]
    assert result.values["initial_drop"] == pytest.approx(100 * drop, abs=0.4)
    assert codes(result) == ["initial_drop"]


def test_a_law_that_does_not_fit_gives_no_life():
    result = analyse(quarterly(lambda age: 1 - 0.005 * age - 0.03 * (age > 4)), **STATED)
    assert codes(result) == ["model_fit"]
    assert (result.values["life"], result.values["believable"]) == (None, False)


def test_a_life_without_an_upper_bound_is_withheld():
    result = analyse(quarterly(lambda age: 1 - 0.005 * age, noise=0.02), level=80, **STATED)
    assert codes(result)[0] == "unbounded"
    assert result.values["life"] is None
    assert result.values["life_interval"][0] < 40


def test_methods_that_disagree_say_so():
    rows = quarterly(lambda age: np.exp(-0.02 * age**0.7))
    assert codes(analyse(rows, level=80, **STATED)) == ["lifetimes_disagree"]


HUMIDITY = {1: 80, 4: 30, 7: 60, 10: 50}
WIND = {1: 2, 4: 3, 7: 2, 10: 6}


def planted_b(celsius, humidity, wind):
    return 0.01 - 2 / (celsius + 273.15) + 2e-5 * humidity - 1e-4 * wind


def test_terms_and_acceleration_are_recovered():
    rows = aging_tests(np.ones(2), months_apart=3)
    days, month = (rows["time"] - rows["time"].min()).dt.days, rows["time"].dt.month
    rows["power"] = np.exp(-planted_b(*map(month.map, (MAXIMUM, HUMIDITY, WIND))) * days**0.5)
    chamber = {"hours": 1200, "power": 90, "temperature": 85, "humidity": 85, "wind": 0}
    stated = {"monthly_humidity": HUMIDITY, "monthly_wind": WIND, "accelerated_test": chamber}
    values = analyse(rows, terms=["humidity", "wind"], **stated, **STATED).values
    constants = {"c1": 0.01, "c2": -2, "humidity": 2e-5, "wind": -1e-4}
    assert values["constants"] == pytest.approx(constants, rel=1e-4)
    site = np.mean(planted_b(np.array([15, 30]), 55, 3.25) ** 2)
    assert values["life"] == pytest.approx(np.log(2) ** 2 / site / 365.25, rel=1e-4)
    factors = [values["acceleration"][key] for key in ("factor", "model_factor")]
    expected = [np.log(0.9) ** 2 / site / 50, planted_b(85, 85, 0) ** 2 / site]
    assert factors == pytest.approx(expected, rel=1e-4)


def test_insolation_and_wind_come_from_the_record():
    record = sky(5, seed=0).drop(columns="ghi")
    options = {"environmental_lifetime": {"terms": ["insolation", "wind"]}}
    terms = site_weather(dataset({"timeseries": record}, options=options), {6}).terms
    june = record[record.index.month == 6]
    expected = [24 * june["poa_global"].mean() / 1000, june["wind_speed"].mean()]
    assert terms.loc[6].tolist() == pytest.approx(expected, rel=0.01)


def test_terms_that_the_months_cannot_tell_apart_are_refused():
    rows = aging_tests(np.array([20]))
    assert (
        "cannot separate"
        in analyse(rows, terms=["wind"], monthly_wind={1: 2, 7: 4}, **STATED).reason
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"terms": ["humidity"]}, "no humidity for month 1"),
        ({"terms": ["wind", "wind"]}, "twice"),
        ({"monthly_wind": WIND}, "would not be used"),
        ({"accelerated_test": {"hours": 1000}}, "add the 'power'"),
        ({"terms": ["wind"], "accelerated_test": {"hours": 1, "temperature": 85}}, "its 'wind'"),
    ],
)
def test_mistakes_in_the_terms_are_named(options, message):
    with pytest.raises(InputError, match=message):
        analyse(aging_tests(np.array([20])), **options, **STATED)
