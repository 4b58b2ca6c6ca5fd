import base64
import json
import re

import numpy as np
import pvlib
import pytest
from support import SITE, sensor_data, sky

from pvdeg_lib.analysis import run_method
from pvdeg_lib.methods import bubble_plot
from pvdeg_lib.metrics.incidence import incidence
from pvdeg_lib.report import bubble_animation
from pvdeg_lib.simulate.record import record
from pvdeg_lib.system.plant import Array, Site

WEATHER = sky(5, seed=0)
LIT = WEATHER[WEATHER["poa_global"] > 20]


def test_a_loss_at_low_sun_is_told_from_cloud():
    frame = record(WEATHER, 0)
    frame.loc[WEATHER["aoi"] > 60, ["pac", "pdc", "i_mp"]] *= 0.9
    values = run_method("bubble_plot", sensor_data(frame)).values
    assert (values["clear_low_sun"], values["cloudy_noon"]) == pytest.approx((90, 100), abs=1)


@pytest.mark.parametrize("hours_off", [0, 7])
def test_angles_hold_even_if_the_clock_is_in_another_zone(hours_off):
    poa = LIT["poa_global"].shift(hours_off, freq="h")
    plane = incidence(poa, Site(**SITE), Array(surface_tilt=30, surface_azimuth=180))
    assert plane.angle == pytest.approx(LIT["aoi"].to_numpy(), abs=0.1)


def test_a_missing_orientation_is_estimated():
    plane = incidence(LIT["poa_global"], Site(**SITE), Array())
    assert plane.estimated
    assert (plane.tilt, plane.azimuth) == pytest.approx((30, 180), abs=5)


def test_a_tracker_gets_no_fixed_plane():
    sun = pvlib.solarposition.ephemeris(LIT.index, SITE["latitude"], SITE["longitude"])
    aoi = pvlib.tracking.singleaxis(sun["apparent_zenith"], sun["azimuth"], backtrack=False)["aoi"]
    poa = (LIT["dni"] * np.cos(np.radians(aoi)) + LIT["dhi"]).dropna()
    assert incidence(poa, Site(**SITE), Array()).tilt is None


def test_days_with_a_dead_sensor_do_not_pass_for_cloud():
    frame = record(WEATHER, 0)
    frame.loc["2018-03":"2019-08", "poa_global"] *= 0.2
    values = run_method("bubble_plot", sensor_data(frame)).values
    assert values["cloudy_noon"] == pytest.approx(100, abs=2)


def test_daily_rows_are_skipped():
    daily = record(WEATHER).resample("D").mean().assign(hours=24.0)
    assert run_method("bubble_plot", sensor_data(daily)).status == "skipped"


def test_the_animation_is_small_offline_and_holds_the_rows():
    found = bubble_plot.bubbles(sensor_data(record(sky(11, seed=0))))
    periods = bubble_plot.periods(found, bubble_animation.PERIODS, bubble_animation.EACH, 0)
    html = bubble_animation.animation(found, periods, "<b>")
    assert len(html.encode()) < 300_000
    assert not re.search(r"https?:|src=|<b>", html)
    frames = json.loads(re.search(r"const plot = (.*);", html)[1])["frames"]
    irradiance = np.frombuffer(base64.b64decode(frames[0]), "u1")[::4] / 254 * 1300
    rows = periods["Jan 2015"]
    shown = rows["irradiance"][rows["ratio"].between(*found.ratio_range)]
    assert irradiance == pytest.approx(shown.to_numpy(), abs=2.6)
    assert list(bubble_plot.periods(found, 4, 10, 0))[::3] == ["2015 to 2017", "2024 to 2025"]
