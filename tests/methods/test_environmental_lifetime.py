import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import PARAMS, sky

from pvdeg_lib import rates
from pvdeg_lib.analysis import run_method
from pvdeg_lib.errors import InputError
from pvdeg_lib.lifetime.seasonal_loss import InverseTemperature, accumulate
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
    assert "not believable" in result.summary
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
