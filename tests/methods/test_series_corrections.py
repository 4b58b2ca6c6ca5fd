"""Each time-series method gives its rate with and without the model's corrections."""

from functools import cache

import numpy as np
import pytest
from faulty import RATE, drifting, scaled, soiled, sound
from support import ARRAY, SITE, sensor_data, sky

from pvdeg_lib.analysis import run_method
from pvdeg_lib.errors import Skip
from pvdeg_lib.results import MethodResult
from pvdeg_lib.simulate.record import dataset
from pvdeg_lib.trend.prepared import prepare_sensor
from pvdeg_lib.trend.series import cross_check, uncorrected_rows

METHODS = [
    "year_on_year",
    "performance_ratio",
    "pvusa",
    "reporting_conditions",
    "classical_decomposition",
    "arima",
    "nonlinear",
]
DRIFT = -1.5


@cache
def system(fault, correct=True):
    """A dataset whose preparation all tests share."""
    if fault == "none":
        return sensor_data(sound())
    if fault == "meter step":
        return sensor_data(scaled(sound(), 1.08, "2017", columns=["pac"]))
    frame = drifting(sound(), DRIFT)
    if fault == "all":
        frame = soiled(scaled(frame, 1.08, "2017"))
    tables = {"timeseries": frame, "reference_irradiance": sky(4, seed=0)[["ghi", "hours"]]}
    return dataset(tables, site=SITE, array=ARRAY, corrections={"sensor_drift": correct})


@pytest.mark.parametrize("method", METHODS)
def test_a_sensors_drift_shows_in_the_uncorrected_rate_alone(method):
    result = run_method(method, system("drift"))
    # After four years, the ratio of array to sensor is (1 + 4 RATE) / (1 + 4 DRIFT).
    apparent = 100 * ((100 + 4 * RATE) / (100 + 4 * DRIFT) - 1) / 4
    if method == "pvusa":
        # It rates at a measured 1000 W/m2, where truly more irradiance heats the cells: power
        # rises by only 0.88 % for each 1 % that the sensor has lost.
        apparent = RATE + 0.88 * (apparent - RATE)
    uncorrected = result.values["uncorrected"]
    assert result.rates[0].rate == pytest.approx(RATE, abs=0.15)
    assert uncorrected["rate"] == pytest.approx(apparent, abs=0.06)
    assert uncorrected["interval"][0] < uncorrected["rate"] < uncorrected["interval"][1]
    assert "Without the correction for sensor drift, the rate is +0." in result.summary


@pytest.mark.parametrize("method", ["pvusa", "reporting_conditions", "classical_decomposition"])
def test_it_is_the_rate_with_the_correction_switched_off(method):
    found = run_method(method, system("drift")).values["uncorrected"]
    off = run_method(method, system("drift", correct=False)).rates[0]
    assert [found["rate"], *found["interval"]] == pytest.approx([off.rate, *off.interval], abs=0.01)


@pytest.mark.parametrize("method", METHODS)
def test_a_sound_record_has_no_second_rate(method):
    result = run_method(method, system("none"))
    assert result.values["uncorrected"] is None and "Without" not in result.summary


def test_undoing_all_three_corrections_gives_back_what_was_measured():
    data = system("all")
    prepared = prepare_sensor(data)
    assert set(prepared.factors) == {"sensor_drift", "data_shift", "soiling"}
    rows = uncorrected_rows(prepared)
    measured = data.tables["timeseries"].frame.loc[rows.index]
    np.testing.assert_allclose(rows[["power", "poa_global"]], measured[["pac", "poa_global"]])


def test_a_step_of_the_ac_meter_is_not_put_into_the_current():
    ac, dc = (
        run_method(method, system("meter step")).values["uncorrected"]["rate"]
        for method in ("performance_ratio", "reporting_conditions")
    )
    assert ac > 2 and dc == pytest.approx(RATE, abs=0.05)


def test_a_method_keeps_its_result_if_the_uncorrected_record_gives_no_rate():
    def refuse(data, rows):
        raise Skip("the fitted line does not start above zero")

    result = cross_check(MethodResult(summary="Kept."), system("drift"), refuse)
    assert (result.summary, result.values) == ("Kept.", {"uncorrected": None})
