import re

import pandas as pd
import pytest
from faulty import ELECTRICAL, RATE, analysed, assert_recovers, drifting, scaled, sound
from support import SITE, sensor_data, sky

from pvdeg_lib.simulate.record import dataset
from pvdeg_lib.timeline import years_since
from pvdeg_lib.trend.prepared import prepare_sensor


def station(hours=1):
    """The horizontal irradiance of the sound record's weather."""
    ghi = sky(4, seed=0)[["ghi"]].resample(f"{hours}h").mean().assign(hours=float(hours))
    return ghi.set_axis(ghi.index + pd.Timedelta(hours=hours / 2))


@pytest.mark.parametrize(("drift", "hours"), [(2.0, 1), (-0.6, 3), (-1.5, 24)])
def test_drift_against_a_horizontal_reference(drift, hours):
    result, findings = analysed(drifting(sound(), drift), "sensor_drift", station(hours))
    assert result.values["drift"] == pytest.approx(drift, abs=0.1)
    assert_recovers(result)
    assert result.rates[1].rate == pytest.approx(RATE - drift, abs=0.25)
    assert set(findings) == {"sensor_drift"}


def test_the_record_s_own_ghi_is_a_reference():
    frame = drifting(sound(), 1.0).assign(ghi=sky(4, seed=0)["ghi"])
    assert "reference" in analysed(frame, "sensor_drift")[0].values["against"]


def test_clear_skies_show_drift_and_their_limit_is_stated():
    result, findings = analysed(drifting(sound(), -1.5), "sensor_drift")
    assert_recovers(result, 0.2)
    assert "haze" in findings["sensor_drift"]


def test_a_drifting_reference_is_not_believed():
    reference = station()
    reference = scaled(reference, 1 - 0.02 * years_since(reference.index), columns=["ghi"])
    result, findings = analysed(sound(), "sensor_drift", reference)
    assert_recovers(result)
    assert not findings


@pytest.mark.parametrize(
    "reference",
    [lambda: station().loc[:"2015-03"], lambda: station().shift(24 * 40).assign(hours=1.0)],
)
def test_a_useless_reference_is_passed_over(reference):
    assert analysed(sound(), "sensor_drift", reference())[0].values["against"] == "clear skies"


def test_a_recalibration_after_years_of_drift():
    frame = scaled(drifting(sound(), -2.0), 1.05, "2017-07-01", columns=["poa_global"])
    result, findings = analysed(frame, reference=station())
    assert_recovers(result, 0.15)
    assert "sensor changed" in findings["data_shift"]
    assert "sensor_drift" in findings


def test_the_correction_can_be_undone_or_switched_off():
    frame = drifting(sound(), 1.5)
    prepared = prepare_sensor(sensor_data(frame))
    undone = prepared.frame["poa_global"] * prepared.frame["correction"]
    assert undone.to_numpy() == pytest.approx(frame["poa_global"].to_numpy())
    assert prepared.correction_uncertainty > 0
    result, findings = analysed(frame, corrections={"sensor_drift": False})
    assert result.rates[0].rate < -2
    assert "is off" in findings["sensor_drift"]


def test_kappa_undoes_the_drift():
    frame = drifting(sound(), 2.0)
    data = dataset({"timeseries": frame, "reference_irradiance": station(3)}, site=SITE)
    drift = prepare_sensor(data).calibration.drift
    assert drift.kappa == pytest.approx(-0.02, abs=0.001)
    assert drift.factor(frame.index)[-1] == pytest.approx(1 / 1.08, abs=0.004)


def test_a_reference_that_steps_is_named_and_does_not_move_the_rate():
    reference = scaled(station(), 1.05, "2017-01-01", columns=["ghi"])
    result, findings = analysed(sound(), reference=reference)
    assert_recovers(result, 0.05)
    assert set(findings) == {"reference"} and re.search(
        r"\+[45]\.\d % around . January 2017", findings["reference"]
    )


def test_a_calibrated_sensor_is_believed_against_brightening_skies():
    brighter = 1 + 0.01 * years_since(sound().index)
    frame = scaled(sound(), brighter, columns=[*ELECTRICAL, "poa_global"])
    assert "sensor_drift" in analysed(frame)[1]
    result, findings = analysed(frame, sensor={"calibrated": True})
    assert_recovers(result, 0.05)
    assert not findings


def test_a_sensor_that_fades_and_is_exchanged():
    fading = 1 - 0.015 * ((years_since(sound(7).index) + 0.4) % 2)
    result, findings = analysed(scaled(sound(7), fading, columns=["poa_global"]))
    assert_recovers(result)
    assert findings["data_shift"].count("sensor changed") == 3 and "sensor_drift" in findings
