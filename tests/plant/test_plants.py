"""Simulated plants, whose rates and faults are planted."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from support import SHARED, SITE, needs_shared

from pvdeg_lib import InputError, load, rates, read_data
from pvdeg_lib.commands.init import init
from pvdeg_lib.methods.losses import account_of
from pvdeg_lib.plant.record import plant_of
from pvdeg_lib.plant.sensors import check_irradiance
from pvdeg_lib.simulate.plant import BIFACIALITY, TILT, plant, simulated_sky
from pvdeg_lib.system import load_system
from pvdeg_lib.timeline import years_since

sky = cache(simulated_sky)
MANY = {"pac": "Inverter *", "poa_global": "POA *", "temp_module": "temp_module"}
ONE = {"pac": "meter", "poa_global": "POA 3", "temp_module": "temp_module"}
FIXED = {"surface_tilt": TILT, "surface_azimuth": 180}


def system(frame, columns, array=FIXED, **more):
    record = {"path": frame, "label": "instant", "columns": columns}
    return {"site": SITE, "array": array, "timeseries": record, **more}


def told(results, code):
    return " ".join(finding.message for finding in results.findings if finding.code == code)


def assert_holds(results, truth, within):
    low, high = results.headline.interval
    assert not results.failed
    assert low < truth < high and abs(results.headline.rate - truth) < within


def test_every_fault_at_once():
    made = plant(sky(5), 8, ("outages", "silence", "sensors", "curtailment", "fast"))
    found = rates(system(made.frame, MANY | {"meter": "meter"}), methods=["headline", "inverters"])
    assert_holds(found, made.rate, 0.15)
    assert "POA 1" in told(found, "sensor_drift") and "POA 2" in told(found, "data_shift")
    assert told(found, "curtailment") and "by the meter" in told(found, "communication")
    each = found.methods["inverters"]
    assert each.values["faster"] == ["Inverter 1"] == [each.rates[0].label]
    errors = pd.Series({rate.label: rate.rate for rate in each.rates}) - made.rates
    assert errors.std() < 0.03
    # The sensor's error is in each inverter's interval.
    assert min(np.ptp(rate.interval) for rate in each.rates) >= 0.999 * np.ptp(
        found.headline.interval
    )


def test_a_healthy_plant_names_nothing():
    made = plant(sky(4), 12, seed=1)
    found = rates(system(made.frame, MANY), methods=["headline", "inverters"])
    assert {finding.code for finding in found.findings} == {"clipping"}


def test_a_late_and_larger_inverter_makes_no_step():
    made = plant(sky(5), 4, seed=2)
    frame = made.frame.copy()
    frame["Inverter 4"] = (2.5 * frame["Inverter 4"]).where(frame.index.year >= 2017)
    found = rates(system(frame, MANY), methods=["headline"])
    assert_holds(found, made.rate, 0.12)
    assert not told(found, "data_shift") and not told(found, "outage")


def test_silence_is_no_outage_where_the_meter_saw_the_energy():
    frame = plant(sky(3), 4, seed=3).frame.copy()
    lost = frame.loc["2016-05-01":"2016-06-15", "Inverter 2"].astype(float)
    frame.loc[lost.index, "meter"] -= 0.99 * lost
    frame.loc[lost.index, "Inverter 2"] = np.nan
    frame.loc["2017-03-01":"2017-05-31", "Inverter 3"] = 0
    losses = (
        rates(system(frame, MANY | {"meter": "meter"}), methods=["losses"]).methods["losses"].values
    )
    assert losses["lost_kwh"]["outage"] == pytest.approx(lost.sum() / 1000, rel=0.1)
    event = losses["events"][0]
    assert (event["inverter"], event["start"], event["end"]) == (
        "Inverter 2",
        "2016-05-01",
        "2016-06-15",
    )


def test_counters_tell_an_outage_from_silence():
    power = plant(sky(1), 3, seed=3).frame.filter(like="Inverter").astype(float)
    may, july = power.index.month == 5, power.index.month == 7
    lost, unreported = power.loc[may, "Inverter 1"].sum(), power.loc[july, "Inverter 2"].sum()
    power.loc[may, "Inverter 1"] = np.nan
    counters = (1e6 + power.fillna(0).cumsum() - power.fillna(0) / 2).add_prefix("Total ")
    produced = power.sum().sum()
    power.loc[july, "Inverter 2"] = 0
    columns = {"pac": "Inverter *", "energy_counter": "Total *"}
    account = account_of(load(system(power.join(counters), columns)))
    assert list(account.inverters.lost.sum()) == pytest.approx([lost, 0, 0], abs=0.05 * lost)
    assert list(account.unreported) == pytest.approx([0, unreported, 0], abs=0.01 * lost)
    assert account.daily["delivered"].sum() == pytest.approx(produced, rel=1e-3)


def test_one_inverters_lost_strings_do_not_lower_the_plants_power():
    power = plant(sky(3), 4, seed=3).frame.filter(like="Inverter").astype(float)
    later, whole = power.index.year == 2017, power.sum(axis=1)
    power.loc[later, "Inverter 1"] *= 0.7
    rows = plant_of(load(system(power, {"pac": "Inverter *"}))).inverters.rows[later]
    assert rows["power"].sum() == pytest.approx(whole[later].sum(), rel=0.01)
    assert rows["delivered"].sum() == pytest.approx(power[later].sum().sum(), rel=0.01)


@pytest.mark.parametrize("drift", [-1.5, 1.5])
def test_clear_skies_tell_which_of_two_sensors_drifts(drift):
    frame = plant(sky(5), 2, seed=1).frame
    sensors = frame[["POA 1", "POA 2"]].copy()
    sensors["POA 2"] *= 1 + drift / 100 * years_since(frame.index)
    (fault,) = check_irradiance(sensors, pd.Series(1.0, frame.index), frame["meter"])[1]
    assert (fault.name, fault.kind, fault.size) == ("POA 2", "drift", pytest.approx(drift, abs=0.2))


@pytest.mark.filterwarnings("error::pandas.errors.PerformanceWarning")
def test_over_a_hundred_inverters_read_without_a_warning():
    frame = plant(sky(0.2), 120).frame
    record = {"path": frame, "columns": MANY, "units": {"poa_global": "Wh/m2"}}
    read = read_data({"timeseries": record})["timeseries.pac"]
    assert list(read.sum()) == pytest.approx(list(frame.filter(like="Inverter").sum()), rel=1e-4)


def test_three_forms_of_one_plant_read_alike(tmp_path):
    frame = plant(sky(0.2), 3).frame.filter(regex="Inverter").round().tz_localize(None)
    long = frame.melt(ignore_index=False, var_name="device", value_name="pac")
    for name, column in frame.items():
        column.rename("pac").to_csv(tmp_path / f"{name}.csv")
    blocks = (
        {"path": frame, "columns": {"pac": "Inverter *"}},
        {"path": frame.assign(Total=frame.sum(axis=1)), "columns": {"pac": [*frame, "Total"]}},
        {"path": long, "columns": {"pac": "pac", "inverter": "device"}},
        {"path": str(tmp_path / "*.csv")},
    )
    for block in blocks:
        tables = read_data({"timeseries": block})
        assert list(tables["timeseries.pac"]) == list(frame)
        np.testing.assert_allclose(tables["timeseries.pac"], frame)
        np.testing.assert_allclose(tables["timeseries"]["pac"], frame.sum(axis=1))
    with pytest.raises(InputError, match=r"no column matches 'Inv\. \*'"):
        read_data({"timeseries": {"path": frame, "columns": {"pac": "Inv. *"}}})


@pytest.mark.parametrize("tracker", [False, True])
def test_a_horizontal_sensor_is_enough_without_a_geometry(tracker):
    made = plant(sky(5), 2, tracker=tracker, seed=4)
    columns = {"pac": "meter", "ghi": "ghi", "temp_air": "temp_air"}
    found = rates(system(made.frame, columns, {}), methods=["headline", "pvusa", "power_only"])
    assert_holds(found, made.rate, 0.15)
    assert found.headline.method == "headline"
    assert {result.status for result in found.methods.values()} == {"ok"}


def test_a_satellite_is_enough():
    made = plant(sky(5), 2, seed=5)
    reference = {"path": made.frame[["ghi", "temp_air"]], "label": "instant"}
    given = system(made.frame, {"pac": "meter"}, reference_irradiance=reference)
    found = rates(given, methods=["headline", "year_on_year", "power_only"])
    assert_holds(found, made.rate, 0.2)
    assert {result.status for result in found.methods.values()} == {"ok"}


def test_stalling_that_grows_is_no_ageing():
    made = plant(sky(5), 2, ("stow", "stalling"), tracker=True, seed=6)
    found = rates(system(made.frame, ONE, {"tracker": True}), methods=["headline"])
    assert_holds(found, made.rate, 0.2)
    assert told(found, "tracker")


@pytest.mark.parametrize(("rear", "within"), [({"poa_rear": "poa_rear"}, 0.11), ({}, 0.35)])
def test_bright_snow_makes_no_outages(rear, within):
    made = plant(sky(5), 2, bifacial=True, seed=7)
    found = rates(
        system(made.frame, ONE | rear, FIXED | {"bifaciality": BIFACIALITY}), methods=["headline"]
    )
    assert_holds(found, made.rate, within)
    assert not told(found, "outage")


@pytest.mark.parametrize("limit", ["stated", "daily", "hourly", "yearly, without a sensor"])
def test_curtailment_is_found_and_left_out(limit):
    made = plant(sky(5), 2, ("curtailment",) * (limit in ("stated", "daily")), seed=8)
    frame, columns = (
        made.frame.copy(),
        ONE | ({"power_limit": "power_limit"} if limit == "stated" else {}),
    )
    years = frame.index.year - 2015
    if limit == "hourly":
        rng = np.random.default_rng(0)
        capped = (rng.random(2000) < np.arange(2000) / 4000)[np.arange(len(frame)) // 24]
        frame["meter"] = np.minimum(
            frame["meter"], np.where(capped, rng.uniform(9e4, 15e4, len(frame)), np.inf)
        )
    elif "yearly" in limit:
        frame["meter"], columns = np.minimum(frame["meter"], 190e3 - 12e3 * years), {"pac": "meter"}
    found = rates(system(frame, columns), methods=["headline"])
    assert_holds(found, made.rate, 0.5 if "yearly" in limit else 0.12)
    assert told(found, "curtailment") and not told(found, "outage")


def test_a_sensor_that_reads_high_is_reported():
    frame = plant(sky(3), 2).frame
    found = rates(
        system(frame.assign(**{"POA 3": 1.3 * frame["POA 3"]}), ONE), methods=["headline"]
    )
    assert told(found, "sensor_level")


def test_init_drafts_a_plant(tmp_path):
    frame = plant(sky(0.3), 3, ("curtailment",), tracker=True, bifacial=True).frame
    names = {f"Inverter {n}": f"INV-{n} AC Power (W)" for n in (1, 2, 3)}
    names |= {f"POA {n}": f"POA {n} (W/m2)" for n in (1, 2, 3)}
    names |= {
        "poa_rear": "POA Rear (W/m2)",
        "meter": "Revenue Meter Power (W)",
        "temp_air": "T_ambient_[C]",
    }
    names |= {"power_limit": "Active Power Setpoint (W)", "tracker_angle": "Tracker Angle"}
    export = frame[list(names)].rename(columns=names).assign(Frequency=50).round(1)
    export.tz_localize(None).to_csv(tmp_path / "export.csv")
    init(tmp_path / "export.csv", tmp_path / "plant.yaml")
    columns = load_system(tmp_path / "plant.yaml").timeseries.columns
    assert list(columns.pop("pac")) == [names[f"Inverter {n}"] for n in (1, 2, 3)]
    assert list(columns.pop("poa_global")) == [names[f"POA {n}"] for n in (1, 2, 3)]
    assert columns == {ours: theirs for ours, theirs in names.items() if " " not in ours}
    assert "not used: 'Frequency'" in (tmp_path / "plant.yaml").read_text("utf-8")


@needs_shared
@pytest.mark.parametrize("name", ["rtc_nevada.csv.gz", "rtc_vermont.csv.gz", "bavaria.parquet"])
def test_real_plants_of_two_inverters(name):
    file = SHARED / "plants" / name
    names = (
        pd.read_parquet(file) if "parquet" in name else pd.read_csv(file, index_col=0)
    ).select_dtypes("number")
    found = rates({"timeseries": {"path": str(file), "columns": {"pac": list(names)}}})
    assert not found.failed and -2.5 < found.headline.rate < 0.7
    assert len(found.methods["inverters"].rates) == 2


def test_a_meter_that_clips_lower_while_inverters_are_out_shows_no_curtailment():
    made = plant(sky(4), 4, ("outages",), seed=9)
    found = rates(system(made.frame, ONE), methods=["headline"])
    assert told(found, "outage") and not told(found, "curtailment")


def test_a_meters_step_and_long_partial_outages_under_dirt_are_no_curtailment():
    frame = plant(sky(5), 2, seed=9).frame.copy()
    day = np.arange(len(frame)) // 24
    dirt = 1 - 0.0012 * (day % 100)
    share = np.select([(day > 420) & (day < 570), (day > 1150) & (day < 1300)], [0.5, 0.75], 1)
    unlimited = 280 * frame["POA 3"] * (1 - 0.004 * (frame["temp_module"] - 25)) * dirt
    frame["meter"] = np.minimum(unlimited, 190e3) * share * np.where(day > 800, 0.92, 1)
    found = rates(system(frame, ONE), methods=["headline"])
    assert told(found, "clipping") and told(found, "outage") and not told(found, "curtailment")
