import numpy as np
import pytest
from support import PARAMS, sensor_data, sensor_record

from pvdeg_lib import rates
from pvdeg_lib.analysis import run_method
from pvdeg_lib.metrics import translation
from pvdeg_lib.metrics.temperature import cell_from_module


def test_the_translations_follow_their_equations():
    assert cell_from_module(38, 800) == 40
    assert translation.translate_voltage(300, 40, -1.5) == 285
    assert translation.translate_current(4, 800, 40, 0.002) == pytest.approx(5.02)
    assert translation.translate_power(300, 4, 800, 40, (-1.5, 0.002)) == pytest.approx(285 * 5.02)


def test_a_trend_is_not_taken_for_a_temperature_effect():
    years = np.linspace(0, 2.5, 200)
    cell, sun = 40 + 15 * np.cos(2 * np.pi * years) - 4 * years, np.full(200, 500)
    volts, amps = 400 - 1.5 * cell, (10 + 0.004 * cell - 0.3 * years) / 2
    found = translation.temperature_coefficients(volts, amps, sun, cell, years)
    assert found == pytest.approx((-1.5, 0.004))
    assert translation.temperature_coefficients(volts, amps, sun, cell)[1] > 0.006


def test_a_planted_loss_of_current_is_recovered():
    result = run_method("reporting_conditions", sensor_data(sensor_record(-1.5)))
    assert {rate.label: rate.rate for rate in result.rates} == pytest.approx(
        {"power": -1.5, "voltage": 0, "current": -1.5, "power, as published": -1.5}, abs=0.03
    )
    assert result.values["voltage_coefficient"] == pytest.approx(-1.6, rel=0.01)
    assert result.values["initial_power"] == pytest.approx(3600, rel=0.005)


def test_other_conditions_can_be_asked_for():
    options = {"reporting_conditions": {"poa_global": 800, "temp_cell": 25}}
    result = run_method("reporting_conditions", sensor_data(sensor_record(-1.5), options=options))
    assert result.values["initial_power"] == pytest.approx(3200, rel=0.005)


def test_days_on_which_the_logged_inverter_is_off_are_left_out():
    frame = sensor_record(-1.5)
    frame.loc[(frame.index.year == 2019) & (frame.index.day < 6), "i_mp"] = 0.01
    result = run_method("reporting_conditions", sensor_data(frame))
    assert result.rates[0].rate == pytest.approx(-1.5, abs=0.03)


def test_it_runs_on_pvdaq_1278():
    results = rates(PARAMS / "pvdaq_1278.yaml", methods=["reporting_conditions"])
    assert results.methods["reporting_conditions"].values["voltage_coefficient"] < 0
