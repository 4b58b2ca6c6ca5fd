import numpy as np
import pytest
from support import sensor_data, sensor_record, sky

from pvdeg_lib.analysis import run_method
from pvdeg_lib.metrics.pvusa import FAR, rate_periods


def exact(**weather):
    """Rows that follow the PVUSA equation, rated at 1000 (4 - 0.2 - 0.3 + 0.02) W."""
    rows = sky(5, seed=0).assign(**weather)
    sun = rows["poa_global"]
    per_sun = 4 - 2e-4 * sun - 0.015 * rows["temp_air"] + 0.02 * rows["wind_speed"]
    return rows.assign(power=sun * per_sun)


@pytest.mark.parametrize("period", ["monthly", "weekly"])
def test_the_equation_is_rated_exactly(period):
    table = rate_periods(exact(), period).table
    assert table[["rating", "unaided"]].to_numpy() == pytest.approx(3520, rel=1e-6)
    assert table["r_squared"].min() == pytest.approx(1)


def test_a_month_far_from_the_test_conditions_stays_near_the_truth():
    rows, rng = exact(), np.random.default_rng(0)
    air = rows["temp_air"].mask(rows.index.month == 1, -15 + 0.3 * rng.standard_normal(len(rows)))
    rows = exact(temp_air=air)
    rows["power"] *= 1 + 0.02 * rng.standard_normal(len(rows))
    table = rate_periods(rows, "monthly").table
    january = table[table.index.month == 1]
    assert (january["distance"] > FAR).all()
    assert january["rating"].to_numpy() == pytest.approx(3520, rel=0.01)
    assert (january["unaided"] / 3520 - 1).abs().max() > 0.05


def test_a_dead_anemometer_is_left_out():
    assert rate_periods(exact(wind_speed=0.0), "monthly").terms == ("poa_global", "temp_air")


@pytest.mark.parametrize(
    ("dropped", "conditions"),
    [
        ([], {"poa_global": 1000, "temp_air": 20, "wind_speed": 1}),
        (["wind_speed"], {"poa_global": 1000, "temp_air": 20}),
        (["wind_speed", "temp_air"], {"poa_global": 1000, "temp_cell": 45}),
    ],
)
def test_a_planted_rate_is_recovered(dropped, conditions):
    result = run_method("pvusa", sensor_data(sensor_record(-1.5).drop(columns=dropped)))
    assert result.values["conditions"] == conditions
    assert [rate.label for rate in result.rates] == ["monthly", "weekly", "monthly, as published"]
    for rate in result.rates:
        assert rate.rate == pytest.approx(-1.5, abs=0.1), rate.label
