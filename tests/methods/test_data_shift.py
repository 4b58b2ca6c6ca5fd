import numpy as np
import pandas as pd
import pytest
from faulty import RATE, analysed, assert_recovers, scaled, sound
from hypothesis import given
from hypothesis import strategies as st
from support import sensor_data

from pvdeg_lib.timeline import years_since
from pvdeg_lib.trend.evidence import residual_squares, scale_factor
from pvdeg_lib.trend.prepared import prepare_sensor


@given(st.floats(0.5, 1.5), st.integers(6, 54))
def test_the_scale_factor_undoes_a_planted_one(factor, month):
    index = pd.date_range("2015-01-15", periods=60, freq="MS")
    years = years_since(index)
    series = pd.Series(1000 - 8 * years + 30 * np.sin(2 * np.pi * years), index)
    series.iloc[month:] *= factor
    found = scale_factor(series, index[month])
    assert found * factor == pytest.approx(1)
    assert residual_squares(series, index[month], found * np.array([0.99, 1, 1.01])).argmin() == 1


def test_several_unknown_steps_are_dated_and_sized():
    frame = scaled(scaled(sound(6), 1.05, "2016-09-12"), 0.9, "2019-02-03")
    result, findings = analysed(frame, "data_shift")
    rise, fall = result.values["steps"]
    assert (rise["date"], fall["date"]) == ("2016-09-12", "2019-02-03")
    assert (rise["size"], fall["size"]) == pytest.approx((5, -10), abs=0.3)
    assert (rise["may_be_loss"], fall["may_be_loss"]) == (False, True)
    assert "real loss" in findings["data_shift"]
    assert_recovers(result)
    assert abs(result.rates[1].rate - RATE) > 0.3


def test_a_new_sensor_is_no_loss_and_no_drift():
    frame = scaled(sound(), 1.08, "2017-02-01", columns=["poa_global"])
    result, findings = analysed(frame, "data_shift")
    assert [step["cause"] for step in result.values["steps"]] == ["sensor"]
    assert set(findings) == {"data_shift"}
    assert "real loss" not in findings["data_shift"]
    assert_recovers(result)


def test_a_step_hidden_in_a_gap_is_found():
    frame = scaled(sound(), 0.93, "2017-02-01")
    frame = frame.drop(frame.loc["2016-12-15":"2017-03-01"].index)
    assert_recovers(analysed(frame)[0])


def test_a_step_in_the_ac_meter_leaves_dc_alone():
    frame = scaled(sound(), 0.94, "2017-02-01", columns=["pac"])
    prepared = prepare_sensor(sensor_data(frame))
    for name in ("pac", "pdc", "i_mp"):
        assert prepared.frame[name].sum() == pytest.approx(sound()[name].sum(), rel=0.002)


def test_a_declared_step_is_fitted_however_small():
    frame = scaled(sound(), 0.99, "2017-02-01")
    assert not analysed(frame, "data_shift")[0].values["steps"]
    events = [{"date": "2017-02-01", "kind": "meter"}, {"date": "2030-01-01"}]
    result, _ = analysed(frame, "data_shift", events=events)
    assert [step["size"] for step in result.values["steps"]] == pytest.approx([-1], abs=0.2)
    assert_recovers(result)


@pytest.mark.parametrize(
    "settings",
    [{"events": [{"date": "2017-02-01", "kind": "loss"}]}, {"corrections": {"data_shift": False}}],
)
def test_a_fall_can_be_kept_in_the_rate(settings):
    result, findings = analysed(scaled(sound(), 0.92, "2017-02-01"), **settings)
    assert result.rates[0].rate < -2.3
    # A declared event needs no finding.
    assert ("1 February 2017" in findings.get("data_shift", "")) == ("events" not in settings)
