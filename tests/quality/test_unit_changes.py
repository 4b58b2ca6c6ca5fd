import numpy as np
import pytest
from faulty import scaled, sound
from hypothesis import given
from hypothesis import strategies as st

from pvdeg_lib.quality.units import convert, find_rescalings, find_temperature_units


def share_restored(logged, changes, true):
    return np.isclose(convert(logged, changes), true).mean()


@given(st.sampled_from([-3, -2, -1, 1, 3, 6]), st.integers(60, 1400))
def test_a_power_of_ten_is_undone_from_any_day(power, day):
    true = sound()["pac"]
    logged = true * np.where(np.arange(len(true)) >= 24 * day, 10.0**power, 1)
    assert share_restored(logged, find_rescalings(logged, 4000), true) > 0.99


def test_snow_and_standby_are_not_units():
    frame = sound()
    cover = 10 ** np.random.default_rng(0).uniform(-3, -0.5, len(frame) // 24 + 1).repeat(24)
    frame = scaled(frame, cover[: len(frame.loc["2016-01":"2016-02"])], "2016-01", "2016-02")
    frame.loc["2017-05":"2017-08", "pac"] = 3.2
    assert not find_rescalings(frame["pac"])


@pytest.mark.parametrize(
    ("start", "end"), [(None, None), (None, "2018-03-04"), ("2016-11-20", "2017-02-10")]
)
@pytest.mark.parametrize(("scale", "offset"), [(1.8, 32), (1, 273.15)])
def test_a_temperature_in_another_unit(start, end, scale, offset):
    true = sound()["temp_air"]
    logged = true.copy()
    logged.loc[start:end] = scale * true.loc[start:end] + offset
    assert share_restored(logged, find_temperature_units(logged), true) > 0.99


def test_a_hot_climate_is_not_fahrenheit():
    assert not find_temperature_units(sound()["temp_module"] + 15)
