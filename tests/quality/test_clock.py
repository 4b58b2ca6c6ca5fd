import numpy as np
import pytest
from faulty import moved, sound

from pvdeg_lib.quality.clock import check_clock
from pvdeg_lib.system.plant import Site

SITE = Site(latitude=35, longitude=-105)


def assert_restored(logged, clock):
    restored, true = clock.correct(logged)["pac"].align(sound()["pac"], join="inner")
    assert len(true) > 0.99 * len(logged)
    assert (restored == true).mean() > 0.98


def test_a_true_clock_is_left_alone():
    clock = check_clock(sound()["pac"], SITE)
    assert not clock.problems and not clock.ahead.any()


def test_unannounced_daylight_saving():
    frame = sound()
    summer = [bool(time.dst()) for time in frame.index.tz_convert("America/Denver")]
    logged = moved(frame, np.array(summer, dtype=int))
    clock = check_clock(logged["pac"], SITE)
    assert "daylight saving" in " ".join(clock.problems)
    assert_restored(logged, clock)


@pytest.mark.parametrize("hours", [-1, 2, 7, -10])
def test_a_jump(hours):
    frame = sound()
    logged = moved(frame, hours * (frame.index >= "2017-07-20"))
    clock = check_clock(logged["pac"], SITE)
    (problem,) = clock.problems
    assert f"by {abs(hours)} hour" in problem and "July 2017" in problem
    assert_restored(logged, clock)


@pytest.mark.parametrize("hours", [1, -3, 7])
def test_a_wrong_zone(hours):
    logged = moved(sound(), hours)
    clock = check_clock(logged["pac"], SITE)
    assert "site.timezone" in clock.problems[0]
    assert_restored(logged, clock)


def test_a_longitude_of_the_wrong_sign():
    clock = check_clock(sound()["pac"], Site(latitude=35, longitude=105))
    assert "sign of site.longitude" in clock.problems[0] and "site.timezone" in clock.problems[0]
    assert not clock.ahead.any()


def test_an_unknown_zone_is_no_fault_but_days_become_whole():
    logged = moved(sound(), 11)
    clock = check_clock(logged["pac"], SITE, zone_known=False)
    assert not clock.problems
    assert_restored(logged, clock)
