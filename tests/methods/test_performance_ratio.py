import numpy as np
import pandas as pd
import pytest
from faulty import analysed, scaled, sound
from support import sensor_data, sensor_record

from pvdeg_lib.analysis import run_method
from pvdeg_lib.metrics.yields import yields
from pvdeg_lib.simulate.record import record
from pvdeg_lib.simulate.weather import weather
from pvdeg_lib.trend.prepared import prepare_sensor
from pvdeg_lib.trend.series import logger_rows


def test_yields_follow_their_definitions():
    rows = pd.DataFrame(
        {"power": [800, 300], "poa_global": [1000, 500], "hours": 0.5, "temp_factor": [0.9, 1]},
        pd.date_range("2020-06-01 11:00", periods=2, freq="30min", tz="UTC"),
    )
    day = yields(rows, 1000, "daily").iloc[0]
    assert day.to_dict() == pytest.approx(
        {"final": 0.55, "reference": 0.75, "plain": 0.55 / 0.75, "corrected": 0.55 / 0.7}
    )


@pytest.mark.parametrize("planted", [-1.5, 0.0])
def test_every_form_recovers_a_planted_rate(planted):
    result = run_method("performance_ratio", sensor_data(sensor_record(planted)))
    assert len(result.rates) == 17
    for rate in result.rates:
        assert rate.interval[0] < planted < rate.interval[1], rate.label
        if "corrected" in rate.label:
            assert rate.rate == pytest.approx(planted, abs=0.03), rate.label


def test_a_short_record_is_skipped():
    result = run_method("performance_ratio", sensor_data(sensor_record(years=1.5)))
    assert result.status == "skipped"


def test_a_fine_record_keeps_the_logger_s_interval():
    data = sensor_data(record(weather(2, minutes=5), -1.0))
    result, prepared = run_method("performance_ratio", data), prepare_sensor(data)
    rates = {rate.label: rate for rate in result.rates}
    fine = rates["AC logger interval, temperature-corrected"]
    assert fine.rate == pytest.approx(-1.0, abs=0.03)
    # Each row scatters by 1 %, and some 70,000 of them spread over two years.
    assert fine.paper_uncertainty == pytest.approx(1 / (70_000 * 4 / 12) ** 0.5, rel=0.15)
    assert len(logger_rows(data, prepared)) > 2.8 * len(prepared.good)


def test_a_corrected_step_widens_the_interval():
    plain, stepped = (
        analysed(f, "performance_ratio")[0].rates[0]
        for f in (sound(), scaled(sound(), 1.06, "2017"))
    )
    assert stepped.rate == pytest.approx(plain.rate, abs=0.05)
    assert np.ptp(stepped.interval) > 1.2 * np.ptp(plain.interval)
