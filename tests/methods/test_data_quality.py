import numpy as np
import pytest
from faulty import RATE, analysed, assert_recovers, moved, scaled, soiled, sound
from support import sensor_data

from pvdeg_lib.errors import InputError
from pvdeg_lib.timeline import years_since
from pvdeg_lib.trend.prepared import prepare_sensor


def stuck(frame):
    frame.loc["2018-05-01":"2018-06-30", "poa_global"] = 612.0
    return frame


def snow(frame):
    for days in (slice(f"{year}-01-10", f"{year}-01-15") for year in (2016, 2017, 2018)):
        frame.loc[days, ["temp_air", "temp_module"]] -= 15
        frame = scaled(frame, 0.1, days.start, days.stop)
    return frame


def fahrenheit(frame):
    frame.loc["2017-04-10":, "temp_module"] = 1.8 * frame.loc["2017-04-10":, "temp_module"] + 32
    return frame


def late_power(frame):
    frame.loc["2017-06":, ["pac", "pdc"]] = frame.loc["2017-06":, ["pac", "pdc"]].shift(1)
    return frame


FAULTS = {
    "off": ("outage", lambda frame: scaled(frame, 0, "2016-03-01", "2016-09-20")),
    "a string off": ("outage", lambda frame: scaled(frame, 0.9, "2018-02-01", "2018-08-20")),
    "start-up": ("outage", lambda frame: scaled(frame, 0.8, None, "2015-01-25")),
    "stuck": ("stuck", stuck),
    "dead": ("dead_sensor", lambda f: scaled(f, 0.02, "2018-03-01", columns=["poa_global"])),
    "snow": ("snow", snow),
    "clipping": ("clipping", lambda frame: frame.assign(pac=frame["pac"].clip(upper=2700))),
    "soiling": ("soiling", soiled),
    "kW": ("units", lambda frame: scaled(frame, 0.001, "2016-08-15", columns=["pac"])),
    "kW/m2": ("units", lambda f: scaled(f, 0.001, None, "2016-08-15", columns=["poa_global"])),
    "°F": ("units", fahrenheit),
    "UTC": ("clock", lambda frame: moved(frame, 7)),
    "late power": ("clock", late_power),
}


@pytest.mark.parametrize("name", FAULTS)
def test_each_fault_is_found_alone_and_the_rate_holds(name):
    code, plant = FAULTS[name]
    result, findings = analysed(plant(sound()))
    assert set(findings) == {code}
    assert_recovers(result)


@pytest.mark.parametrize("name", ["a string off", "clipping", "soiling"])
def test_the_rate_without_a_correction_is_what_its_switch_gives(name):
    code, plant = FAULTS[name]
    without = analysed(plant(sound()), "data_quality")[0].values["rate_without"][code]
    result, findings = analysed(plant(sound()), corrections={code: False})
    assert result.rates[0].rate == pytest.approx(without)
    assert abs(without - RATE) > 0.1
    assert f"corrections.{code} is off" in findings[code]


def test_a_change_of_unit_that_is_left_in_widens_the_interval():
    """The model takes it for a step, so the rate itself moves little."""
    frame = fahrenheit(sound())
    without = analysed(frame, "data_quality")[0].values["rate_without"]["units"]
    left_in, findings = analysed(frame, corrections={"units": False})
    assert left_in.rates[0].rate == pytest.approx(without)
    assert np.ptp(left_in.rates[0].interval) > 3 * np.ptp(analysed(frame)[0].rates[0].interval)
    assert "corrections.units is off" in findings["units"]


def test_every_row_is_kept_or_counted_once():
    frame = stuck(sound())
    frame.loc["2016-05-05 11:00":"2016-05-05 13:00", ["temp_module", "pac"]] = [3276.7, 1e7]
    values = analysed(frame, "data_quality")[0].values
    assert values["impossible"]["temp_module"] == values["impossible"]["pac"] == 2
    assert values["removed"]["Stuck values"] == 61 * 24
    good = prepare_sensor(sensor_data(frame)).good
    assert sum(values["removed"].values()) + len(good) == len(frame)


def test_an_excluded_period_raises_no_finding():
    period = {"start": "2018-05-01", "end": "2018-06-30"}
    result, findings = analysed(stuck(sound()), "data_quality", exclude=[period])
    assert result.values["removed"]["Excluded"] == 61 * 24
    assert not findings


def test_a_period_that_ends_before_it_starts_is_refused():
    with pytest.raises(InputError, match="Swap them"):
        analysed(sound(), exclude=[{"start": "2018-05-01", "end": "2017-01-01"}])


def test_the_inverter_is_checked_without_a_sensor():
    frame = sound().drop(columns="poa_global")
    assert not analysed(frame, "data_quality")[1]
    frame = scaled(frame, 1 - 0.003 * years_since(frame.index), columns=["pac"])
    findings = analysed(frame.assign(v_mp=frame["v_mp"].clip(lower=360)), "data_quality")[1]
    assert "−0.30 %/yr" in findings["efficiency"]
    assert "360 V" in findings["voltage_window"]
