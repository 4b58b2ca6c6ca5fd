"""Each planted cause gets its own name and energy, and no other cause is named."""

import sys
from datetime import date
from functools import cache

import numpy as np
import pandas as pd
import pvlib
import pytest
from faulty import RATE, sound
from support import ROOT, SHARED, SITE, needs_shared, sensor_data, sky

from pvdeg_lib import InputError, load, rates
from pvdeg_lib.analysis import choose, gather, run_method
from pvdeg_lib.causes.pieces import leans_like_soiling
from pvdeg_lib.plant.record import plant_of
from pvdeg_lib.quality.proof import proves
from pvdeg_lib.report import advice
from pvdeg_lib.results import Results
from pvdeg_lib.timeline import to_day, years_since

sys.path.append(str(ROOT / "benchmarks"))
import accuracy_simulator
import causes_simulator


def outcome(frame, **settings):
    data = sensor_data(frame, **settings)
    results = gather(
        data, {name: run_method(name, data) for name in choose(data, ["headline", "losses"])}, {}
    )
    assert not results.failed
    return (
        results,
        results.methods["losses"].values["loss_percent"],
        {f.code: f for f in results.findings},
    )


@pytest.mark.parametrize(
    ("scenario", "climate"),
    [
        ("snow", "cloudy"),
        ("storms", "sunny"),
        ("rows", "sunny"),
        ("rows", "cloudy"),
        ("curtailment+clipping", "sunny"),
        ("soiling+outage+curtailment", "sunny"),
        ("knocked", "snowy"),
        ("dead", "snowy"),
        ("blind+plain", "cloudy"),
        ("blind+outage", "sunny"),
        ("blind+curtailment", "snowy"),
    ],
)
def test_simulated_physics(monkeypatch, scenario, climate):
    monkeypatch.setattr(accuracy_simulator, "REAL", ROOT / "absent")  # the same on every machine
    case = causes_simulator.simulate(scenario, climate, 500)
    results, percent, found = outcome(case.frame, **case.settings)
    planted = {
        causes_simulator.CODES[name]
        for name in scenario.split("+")
        if name in causes_simulator.CODES
    }
    unknown = {"underperformance"} if scenario == "blind+outage" else set()  # a partial outage
    assert set(found) - {"clipping"} - unknown == planted
    for cause, loss in case.losses.items():
        sized = percent[cause] + sum(percent[name] for name in unknown)
        assert sized == pytest.approx(loss, abs=1)
    assert all(f.start and f.end and f.evidence for f in found.values())
    assert Results.from_dict(results.to_dict()).to_dict() == results.to_dict()
    assert results.headline.interval[0] < case.rate < results.headline.interval[1]
    assert scenario != "knocked" or abs(results.headline.rate - case.rate) < 0.15


def plain(years=4):
    return sound(years)[["pac", "poa_global", "temp_air", "temp_module", "hours"]]


def test_strings_that_fail_one_by_one_are_no_soiling():
    frame = plain()
    out = np.searchsorted([100, 170, 260], np.arange(len(frame)) // 24 % 400)
    _, percent, found = outcome(frame.assign(pac=frame["pac"] * (1 - 0.03 * out)))
    assert set(found) == {"outage"} and percent["soiling"] == 0
    assert percent["outage"] == pytest.approx(3 * np.average(out, weights=frame["pac"]), abs=1)


def test_a_slow_dip_has_no_known_cause_until_it_is_declared():
    frame = plain()
    day = np.arange(len(frame)) // 24
    frame["pac"] *= 1 - 0.15 * np.clip(1 - np.abs(day - 600) / 50, 0, 1)
    _, percent, found = outcome(frame)
    assert (
        set(found) == {"underperformance"}
        and "cause is unknown" in found["underperformance"].message
    )
    events = [{"date": "2016-07-04", "end": "2016-10-12", "kind": "shade"}]
    _, declared, found = outcome(frame, events=events)
    assert not found and declared["shade"] == pytest.approx(percent["underperformance"], abs=0.1)
    with pytest.raises(InputError, match="only a period has an end"):
        outcome(frame, events=[events[0] | {"kind": "meter"}])


def test_a_winter_shortfall_that_changes_from_day_to_day_is_no_outage():
    frame = plain()
    day = np.arange(len(frame)) // 24
    share = np.random.default_rng(0).uniform(0.45, 0.85, day[-1] + 1)[day]
    winter = frame.index.strftime("%Y-%m").isin(["2016-12", "2017-01"])
    frame = frame.drop(columns=["temp_air", "temp_module"])
    found = outcome(frame.assign(pac=frame["pac"] * np.where(winter, share, 1)))[2]
    assert "outage" not in found and "may be snow, shade" in found["underperformance"].message
    found = outcome(frame.assign(pac=frame["pac"] * np.where(winter, 0.65, 1)))[2]
    assert set(found) == {"outage"}


@pytest.mark.parametrize(("days", "causes"), [(1, []), (3, ["outage"])])
def test_one_dark_day_is_no_outage_without_a_sensor(days, causes):
    frame = plain()[["pac", "hours"]]
    dark = (frame.index.strftime("%Y-%m") == "2016-06") & (frame.index.day <= days)
    results = outcome(frame.assign(pac=frame["pac"].mask(dark, 0)))[0]
    assert [event["cause"] for event in results.methods["losses"].values["events"]] == causes


def test_a_limit_around_noon_is_sized_without_a_sensor():
    frame = plain()[["pac", "hours"]]
    held = (np.arange(len(frame)) // 24 % 4 == 0) & frame.index.hour.isin([11, 12, 13])
    level = np.random.default_rng(0).uniform(1000, 2000, len(frame) // 24 + 1).repeat(24)
    power = frame["pac"].mask(held, np.minimum(frame["pac"], level[: len(frame)]))
    results, percent, _ = outcome(frame.assign(pac=power))
    assert [finding.code for finding in results.findings] == ["curtailment"]
    assert percent["curtailment"] == pytest.approx(
        100 - 100 * power.sum() / frame["pac"].sum(), abs=0.7
    )


@pytest.mark.parametrize(("period", "pace", "soiled"), [(100, 0.2, True), (365, 0.02, False)])
def test_noisy_clear_days_show_soiling_by_its_many_cleanings(period, pace, soiled):
    days = np.arange(0, 1900, 2)
    noise = np.random.default_rng(0).normal(0, 3, len(days))
    level = pd.Series(noise - pace * (days % period), days)
    assert leans_like_soiling(level) is soiled
    assert not leans_like_soiling(pd.Series(noise - 15 * (days % period > period / 2), days))


def test_a_set_point_at_rest_on_the_ceiling_is_clipping():
    frame = plain(2)
    limit = np.where(np.arange(len(frame)) // 24 % 4 == 0, 1500.0, 3000.0)
    clipped, power = frame["pac"].clip(upper=3000), np.minimum(frame["pac"], limit)
    for columns in ({"power_limit": limit}, {}):
        percent = outcome(frame.assign(pac=power, **columns))[1]
        assert percent["curtailment"] == pytest.approx(
            100 - 100 * power.sum() / clipped.sum(), abs=0.5
        )


@cache
def facing(azimuth):
    """The power of a simulated 2 kW array at 30°."""
    weather = sky(4, seed=0)
    sun = pvlib.solarposition.ephemeris(weather.index, SITE["latitude"], SITE["longitude"])
    plane = pvlib.irradiance.get_total_irradiance(
        30,
        azimuth,
        sun["apparent_zenith"],
        sun["azimuth"],
        weather["dni"],
        weather["ghi"],
        weather["dhi"],
    )
    noise = np.random.default_rng(azimuth).normal(1, 0.01, len(weather))
    return 2 * plane["poa_global"].fillna(0) * noise * (1 + RATE / 100 * years_since(weather.index))


def inverter_block(power):
    return {"path": pd.DataFrame(power), "label": "instant", "columns": {"pac": list(power)}}


def of_inverters(**power):
    results = rates(
        {"site": SITE, "timeseries": inverter_block(power)}, methods=["losses", "inverters"]
    )
    return results, {(f.code, f.inverter): f for f in results.findings}


def test_roofs_may_face_different_ways():
    east, west = facing(90), facing(270)
    assert not of_inverters(east=east, west=west)[1]
    down = west.index.strftime("%Y-%m") == "2016-06"
    found = of_inverters(east=east, west=west.mask(down, 0))[1]
    assert set(found) == {("outage", "west")}
    assert found["outage", "west"].energy_kwh == pytest.approx(west[down].sum() / 1000, rel=0.15)


@pytest.mark.parametrize(("factor", "code"), [(1.3, "plant_change"), (0.75, "data_shift")])
def test_of_two_inverters_the_one_that_changed_is_named(factor, code):
    changed = facing(181) * np.where(facing(181).index >= "2017-02-01 00:00-07:00", factor, 1)
    results, found = of_inverters(steady=facing(180), changed=changed)
    assert set(found) == {(code, "changed")}
    lost = max((facing(181) - changed).sum() / 1000, 0)
    assert results.methods["losses"].values["lost_kwh"]["steps"] == pytest.approx(
        lost, rel=0.05, abs=10
    )


def test_an_outage_does_not_move_the_level_of_inverters_that_degrade_unequally():
    years = years_since(facing(180).index)
    power = {str(n): facing(180 + n) * (1 - 0.012 * n * years) for n in range(5)}
    power["4"] = power["4"].mask(power["4"].index.strftime("%Y-%m").isin(["2018-03", "2018-04"]), 0)
    data = load({"site": SITE, "timeseries": inverter_block(power)})
    ratio = plant_of(data).inverters.ratios["2"]
    down = ratio.loc[to_day(date(2018, 3, 1)) : to_day(date(2018, 4, 30))]
    assert down.median() == pytest.approx(ratio.median(), abs=0.005)


def test_an_inverter_that_runs_low_is_named_within_a_month():
    sizes = {"a": 1, "b": 1.005, "c": 0.99, "d": 0.92, "e": 1.01}
    found = of_inverters(**{name: size * facing(180)[:800] for name, size in sizes.items()})[1]
    assert set(found) == {("underperformance", "d")}


def test_a_west_roof_that_is_added_is_one_change():
    frame = plain()
    frame["pac"] += facing(270).where(frame.index >= "2017-04-20 00:00-07:00", 0)
    results, _, found = outcome(frame, array={})
    assert set(found) == {"plant_change"} and found["plant_change"].start == "2017-04-20"
    assert results.headline.interval[0] < RATE < results.headline.interval[1]


def behind_a_battery(power, capacity, export):
    """A hybrid inverter's AC output, and what the array gives."""
    hour, rng = power.index.hour.to_numpy(), np.random.default_rng(0)
    loads = (300 + 500 * np.exp(-(((hour - 19) / 3) ** 2))) * rng.lognormal(0, 0.3, len(power))
    stored, rows = 0.0, []
    for able, use, room in zip(power, loads, np.broadcast_to(capacity, len(power)), strict=True):
        charge = np.clip(able - use, -stored, room - stored)
        stored += charge
        rows.append((able - charge, able if export else min(able, use + max(charge, 0))))
    return np.transpose(rows)


def test_a_battery_is_recognised_and_its_period_left_out():
    frame = plain()
    frame["pac"] = behind_a_battery(frame["pac"], 7000 * (frame.index.year == 2018), True)[0]
    results, _, found = outcome(frame)
    assert set(found) == {"battery"} and "2018-01-01" <= found["battery"].start < "2018-01-08"
    assert results.headline.rate == pytest.approx(RATE, abs=0.1)
    assert results.methods["losses"].values["delivered_kwh"] == pytest.approx(
        frame["pac"].sum() / 1000
    )


def test_a_home_without_export_gets_no_rate():
    frame = plain()[["pac", "hours"]]
    results, _, found = outcome(frame.assign(pac=behind_a_battery(frame["pac"], 5000, False)[1]))
    assert results.headline is None and "poa_global" in found["curtailment"].message
    assert "The losses are unknown" in results.methods["losses"].summary


@pytest.mark.parametrize(("use", "codes"), [(600, {"input"}), (0, set())])
def test_the_export_of_a_site_that_uses_its_own_power_gets_no_rate(use, codes):
    power = plain()["pac"]
    export = (power - use * np.random.default_rng(0).lognormal(0, 0.5, len(power))).clip(lower=0)
    table, columns = export.to_frame("Export (W)"), {"pac": "Export (W)"}
    block = {"path": table, "label": "instant", "columns": columns}
    results = rates({"site": SITE, "timeseries": block}, methods=["power_only", "losses"])
    assert {finding.code for finding in results.findings} - {"short_record"} == codes
    assert (results.headline is None) == bool(use)
    assert (advice.actions(results) == []) == bool(use)


def test_the_days_behind_a_battery_count_as_days_with_readings():
    frame = plain()[["pac", "hours"]]
    data = sensor_data(frame.assign(pac=behind_a_battery(frame["pac"], 5000, False)[1]))
    assert run_method("data_quality", data).values["days_covered"] == 1


def test_a_thermometer_that_comes_loose():
    frame = plain()
    peeled = 0.45 * np.clip((years_since(frame.index) - 1.5) / 2, 0, 1)
    frame["temp_module"] -= peeled * (frame["temp_module"] - frame["temp_air"])
    results, _, found = outcome(frame)
    assert set(found) == {"bad_sensor"} and results.headline.rate == pytest.approx(RATE, abs=0.1)


def test_a_dead_sensor_is_no_change_of_unit():
    frame = plain()
    failed = (frame.index.year == 2016) & (frame.index.month > 3)
    frame.loc[failed, "poa_global"] *= np.random.default_rng(0).uniform(0.02, 0.11, failed.sum())
    assert set(outcome(frame)[2]) == {"dead_sensor"}


def test_a_repair_must_fit_as_well_as_the_sound_stretch():
    noise = np.random.default_rng(0).normal(0, 0.02, 100)
    assert proves(noise + 2, noise, noise, 0)
    assert not proves(10 * noise + 2, 10 * noise, noise, 0)
    assert not proves(noise, noise, noise, 0)
    assert proves(noise[:2] + 2, noise[:2], noise, 0) is None


@needs_shared
def test_madrid():
    results = rates(SHARED / "plants/madrid.yaml", methods=["headline", "losses"])
    told = {
        code: " ".join(f.message for f in results.findings if f.code == code)
        for code in ("bad_sensor", "data_shift")
    }
    assert [name in told["bad_sensor"] for name in ("T_M1", "T_M2", "T_M3", "T_M5")] == [0, 1, 1, 1]
    assert "P_AC(9" in told["data_shift"] and "units" not in {f.code for f in results.findings}
    summer = [
        e
        for e in results.methods["losses"].values["events"]
        if e["start"] < "2019-08" < e["end"] and e["cause"] == "outage"
    ]
    assert [e["inverter"][:6] for e in summer] == ["P_AC(9"]


@needs_shared
def test_aarhus():
    found = rates(SHARED / "plants/aarhus.yaml", methods=["losses"]).findings
    own = {(f.code, f.inverter[-4:]) for f in found if f.inverter}
    assert own == {(code, "1483") for code in ("outage", "plant_change", "underperformance")}
