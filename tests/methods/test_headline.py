import numpy as np
import pandas as pd
import pytest
from faulty import RATE, analysed, assert_recovers, scaled, sound
from support import sensor_data

from pvdeg_lib.methods import headline
from pvdeg_lib.simulate.record import GAMMA_PDC, PDC0, record
from pvdeg_lib.simulate.weather import weather
from pvdeg_lib.timeline import years_since
from pvdeg_lib.trend.prepared import prepare_sensor


def by_day(frame):
    daily = frame.resample("D").mean().assign(hours=24.0)
    return daily.set_axis(daily.index + pd.Timedelta(hours=12))[
        ["pac", "poa_global", "temp_air", "hours"]
    ]


def test_a_sound_record_comes_through_untouched():
    result, findings = analysed(sound())
    assert_recovers(result, 0.02)
    assert not findings
    prepared = prepare_sensor(sensor_data(sound()))
    assert (prepared.frame["correction"] == 1).all()
    assert prepared.correction_uncertainty == 0


def test_what_the_system_file_lacks_is_estimated():
    frame = sound()
    heat = frame["temp_module"] + 2.5 * frame["poa_global"] / 1000 - 25
    frame = scaled(frame, (1 - 0.0028 * heat) / (1 + GAMMA_PDC * heat))
    result, findings = analysed(frame, site={}, array={})
    assert_recovers(result, 0.03)
    assert result.values["gamma_pdc"] == pytest.approx(-0.0028, abs=0.0002)
    assert result.values["pdc0"] == pytest.approx(0.96 * PDC0, rel=0.01)
    assert not findings


@pytest.mark.parametrize(
    "change",
    [
        lambda frame: frame.drop(columns="temp_module"),
        lambda frame: frame[["pac", "poa_global", "hours"]],
        lambda frame: frame.drop(columns=["pac", "pdc"]),
        lambda frame: frame[frame["poa_global"] > 5],
        lambda frame: frame.assign(temp_module=frame["temp_module"].loc[:"2016"]),
        lambda frame: frame.assign(temp_module=np.nan, pac=np.nan),
        by_day,
        lambda frame: pd.concat(
            [by_day(frame).loc[:"2016"], frame.loc["2017":, list(by_day(frame))]]
        ),
    ],
    ids=["air", "no heat", "V and I", "no nights", "half", "empty", "daily", "daily then hourly"],
)
def test_other_forms_of_record(change):
    result, findings = analysed(change(sound()))
    assert_recovers(result, 0.15)
    assert not findings


def test_a_southern_site_logged_every_five_minutes():
    site = {"latitude": -34.0, "longitude": 151.0}
    result, findings = analysed(
        record(weather(2.1, **site, minutes=5), RATE), site=site, array={"surface_azimuth": 0}
    )
    assert_recovers(result, 0.05)
    assert not findings


def test_a_curved_record_gives_its_average_and_no_steps():
    frame = sound(6)
    years = years_since(frame.index)
    result, findings = analysed(scaled(frame, 1 - 0.04 * np.maximum(years - 3, 0)))
    average = 100 * ((1 + 0.06 * RATE) * 0.88 - 1) / 6
    assert_recovers(result, 0.2, average)
    assert not findings


@pytest.mark.parametrize("years", [0.2, 1.9])
def test_under_two_years_there_is_no_rate(years):
    result, findings = analysed(sound().iloc[: int(8766 * years)])
    assert result.status == "skipped"
    assert set(findings) == {"short_record"}


def test_two_whole_years_are_enough():
    assert analysed(sound().loc[:"2016"])[0].rates


@pytest.mark.parametrize(
    "change",
    [
        lambda frame: frame.iloc[:1],
        lambda frame: frame.iloc[:30],
        lambda frame: frame.assign(pac=0.0, pdc=0.0),
        lambda frame: frame.assign(pac=500.0, pdc=500.0),
        lambda frame: frame.assign(poa_global=0.0),
        lambda frame: frame.assign(poa_global=9999.0),
        lambda frame: frame.assign(
            pac=frame["pac"].loc[:"2015"], poa_global=frame["poa_global"].loc["2016":]
        ).drop(columns=["pdc", "v_mp"]),
    ],
)
def test_a_useless_record_is_skipped(change):
    frame = change(sound(2.5))
    assert analysed(frame)[0].status == "skipped"
    for method in ("data_quality", "sensor_drift", "data_shift"):
        assert not analysed(frame, method)[0].rates


def test_the_interval_narrows_as_years_are_added():
    by_years = headline.convergence(headline.estimate(prepare_sensor(sensor_data(sound(6)))))
    assert list(by_years.index.round()) == [2, 3, 4, 5, 6]
    assert by_years["half_width"].is_monotonic_decreasing
