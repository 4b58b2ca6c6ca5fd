"""Delivered energy is what the files hold, whatever their form and whatever is repaired."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import SITE, sensor_record

from pvdeg_lib import InputError, load, rates, read_data
from pvdeg_lib.methods.losses import account_of


@cache
def _home(years, seed):
    frame = sensor_record(-0.8, years, seed)[["pac", "poa_global", "temp_air"]]
    return frame.set_axis((frame.index - pd.Timedelta("30min")).tz_localize(None))


def home(years=1.0, seed=0):
    """Simulated hourly means, by the start of each hour."""
    return _home(years, seed).copy()


def analysed(path, columns=None, methods=("losses",), **more):
    block = {"path": path, "columns": columns or {}, **more.pop("block", {})}
    found = rates({"site": SITE, "timeseries": block, **more}, methods=list(methods))
    assert not found.failed
    return found, found.methods["losses"].values, {f.code: f for f in found.findings}


def in_hours(frame):
    return frame, {}


def in_quarters(frame):
    index = pd.date_range(frame.index[0], periods=4 * len(frame), freq="15min", name="time")
    return frame.reindex(index, method="ffill"), {}


def as_energy(frame):
    return frame.assign(pac=frame["pac"] / 1000).rename(columns={"pac": "energy"}), {
        "units": {"energy": "kWh"}
    }


def by_day(frame):
    return frame["pac"].resample("D").sum().to_frame("energy"), {}


def in_two_inverters(frame):
    both = frame.assign(east=0.4 * frame["pac"], west=0.6 * frame["pac"]).drop(columns="pac")
    return both, {"columns": {"pac": ["east", "west"]} | {name: name for name in both.columns[:-2]}}


TROUBLES = {
    "clock": lambda f: f.assign(
        **{c: f[c].mask(f.index >= "2015-08", f[c].shift(1, fill_value=0)) for c in f}
    ),
    "outage": lambda f: f.assign(pac=f["pac"].mask(f.index.month == 5, 0)),
    "gap": lambda f: f.assign(pac=f["pac"].mask(f.index.month == 3)),
    "dead sensor": lambda f: f.assign(poa_global=f["poa_global"].mask(f.index.month == 10, 0)),
    "clipping": lambda f: f.assign(pac=f["pac"].clip(upper=2800)),
    "step": lambda f: f.assign(pac=f["pac"].mask(f.index >= "2015-07", 1.2 * f["pac"])),
}


@settings(max_examples=20)
@given(
    st.sampled_from([in_hours, in_quarters, as_energy, by_day, in_two_inverters]),
    st.sets(st.sampled_from(sorted(TROUBLES))),
    st.booleans(),
    st.booleans(),
)
def test_delivered_is_the_sum_of_the_files(form, troubles, sensor, excluded):
    frame = home()
    for name in sorted(troubles):
        frame = TROUBLES[name](frame)
    table, block = form(frame if sensor else frame[["pac"]])
    exclude = [{"start": "2015-11-01", "end": "2015-11-20"}] if excluded else []
    _, values, _ = analysed(table, block=block, exclude=exclude)
    left_out = frame.loc["2015-11-01":"2015-11-20", "pac"].sum() if excluded else 0
    assert values["delivered_kwh"] == pytest.approx(
        (frame["pac"].sum() - left_out) / 1000, rel=1e-6
    )
    check = values["energy_check_kwh"]
    assert check["in_files"] == pytest.approx(frame["pac"].sum() / 1000, rel=1e-6)
    assert sum(check.values()) == pytest.approx(values["delivered_kwh"])


def test_a_change_of_unit_and_totals_at_midnight_stand_in_the_check():
    frame = home()
    truth, logged = frame["pac"].sum() / 1000, frame.copy()
    midnight = (frame.index.hour == 0) & (frame.index.month == 2)
    logged.loc[midnight, "pac"] = 20_000.0
    logged.loc["2015-09":, "pac"] /= 1000
    _, values, found = analysed(logged)
    assert values["delivered_kwh"] == pytest.approx(truth, rel=1e-6)
    assert values["energy_check_kwh"]["not_production"] == pytest.approx(-20 * 28)
    assert set(found) == {"input", "units"} and found["units"].start == "2015-09-01"


@pytest.mark.parametrize(
    ("factor", "events"), [(10, [{"date": "2015-07-01", "kind": "plant_change"}]), (12.5, [])]
)
def test_an_expansion_is_no_change_of_unit(factor, events):
    frame = home(3)
    frame.loc["2015-07":, "pac"] *= factor
    _, values, found = analysed(frame, methods=["headline", "losses"], events=events)
    assert values["delivered_kwh"] == pytest.approx(frame["pac"].sum() / 1000, rel=1e-6)
    assert "units" not in found and ("plant_change" in found) == (not events)


def test_a_counter_shows_the_energy_of_a_gap_and_an_outage_without_rows():
    power = home()["pac"].mask(lambda p: p.index.month == 9, 0)
    counter = (5e6 + power.cumsum().shift(fill_value=0)).to_frame("energy_counter")
    kept = ~(((counter.index.month == 4) | (counter.index.month == 9)) & (counter.index.day < 25))
    _, values, found = analysed(counter[kept])
    assert values["delivered_kwh"] == pytest.approx(power.sum() / 1000, rel=1e-6)
    assert (found["outage"].start, found["outage"].end) == ("2015-09-01", "2015-09-30")
    assert found["communication"].energy_kwh == pytest.approx(
        power["2015-04-01":"2015-04-24"].sum() / 1000
    )
    assert "gap" not in found


@pytest.mark.parametrize(("shortest", "longest"), [(27, 35), (3, 20)])
def test_a_counter_read_at_irregular_dates(shortest, longest):
    so_far = home(4)["pac"].cumsum()
    days = np.cumsum(np.append(0, np.random.default_rng(0).integers(shortest, longest + 1, 200)))
    readings = so_far.reindex(so_far.index[0] + pd.to_timedelta(days, "D")).dropna() + 1e6
    table = read_data({"timeseries": readings.to_frame("energy_counter")})["timeseries"].dropna()
    np.testing.assert_allclose(table["pac"] * table["hours"], readings.diff().dropna())
    np.testing.assert_allclose(table["hours"], 24 * np.diff(days)[: len(table)])
    _, values, found = analysed(readings.to_frame("energy_counter"))
    assert values["delivered_kwh"] == pytest.approx(np.ptp(readings) / 1000) and not found


PAIR = {"pac": ["old", "new"], "poa_global": "poa_global", "temp_air": "temp_air"}


@pytest.mark.parametrize("silence", [np.nan, 0])
def test_the_rate_runs_across_a_replacement(silence):
    frame = home(4)
    frame = frame.assign(
        old=frame["pac"].mask(frame.index >= "2017-03-01", silence),
        new=1.02 * frame["pac"].where(frame.index >= "2017-03-05", silence),
    )
    results, values, found = analysed(frame, PAIR, ("headline", "losses"))
    assert values["delivered_kwh"] == pytest.approx(
        frame[["old", "new"]].sum().sum() / 1000, rel=1e-6
    )
    assert results.headline.rate == pytest.approx(-0.8, abs=0.1)
    assert (
        found["plant_change"].start == "2017-03-05" and "replaced" in found["plant_change"].message
    )
    assert values["availability"] > 99.6


def test_a_dead_inverter_is_an_outage_until_it_is_retired():
    frame = home(3)
    frame = frame.assign(old=frame["pac"].mask(frame.index >= "2016-07-01", 0), new=frame["pac"])
    _, values, found = analysed(frame, PAIR)
    assert (found["outage"].inverter, found["outage"].start) == ("old", "2016-07-01")
    assert values["lost_kwh"]["outage"] == pytest.approx(
        frame.loc["2016-07":, "pac"].sum() / 1000, rel=0.02
    )
    _, values, found = analysed(
        frame, PAIR, events=[{"date": "2016-07-01", "kind": "retired", "inverter": "old"}]
    )
    assert values["availability"] > 99.9 and not found
    with pytest.raises(InputError, match="there is no inverter 'olt'"):
        analysed(frame, PAIR, events=[{"date": "2016-07-01", "kind": "retired", "inverter": "olt"}])


def test_an_inverter_that_stops_logging_is_a_gap():
    frame = home()
    _, values, found = analysed(frame.assign(old=frame["pac"][:"2015-08"], new=frame["pac"]), PAIR)
    assert (
        set(found) == {"gap"} and found["gap"].inverter == "old" and values["availability"] == 100
    )


@pytest.mark.parametrize(
    ("names", "inverters"),
    [
        ({"export.csv": 1, "export (1).csv": 1}, None),
        ({"inv1.csv": 1, "inv1 - Copy.csv": 1, "inv2.csv": 2}, ["inv1", "inv2"]),
        ({"a.csv": 1, "backup.csv": 1, "b.csv": 2}, ["a", "b"]),
        ({"roof (1).csv": 1, "roof (2).csv": 2}, ["roof (1)", "roof (2)"]),
        ({"east/2015/data.csv": 1, "west/2015/data.csv": 2}, ["east", "west"]),
    ],
)
def test_files_are_one_inverter_unless_they_differ(tmp_path, names, inverters):
    power = home(0.2)["pac"].round()
    for name, size in names.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        own = size * power
        if name == "export.csv":  # an earlier download, whose last hour is unfinished
            own = pd.concat([own[:995], own[995:996] / 2])
        own.to_csv(tmp_path / name)
    table = load({"timeseries": {"path": str(tmp_path)}}).tables["timeseries"]
    assert table.frame["pac"].sum() == pytest.approx(sum(set(names.values())) * power.sum())
    assert sorted(table.parts.get("pac", [])) == (inverters or [])
    assert any("separate inverters" in f.message for f in table.findings) == bool(inverters)


def test_an_inverter_whose_name_changes_case_and_one_in_another_unit():
    power = home(0.2)["pac"].round()
    names = np.where(power.index < "2015-02", "INV a", "Inv A")
    long = pd.concat(
        [
            power.to_frame().assign(inverter=names),
            (power / 1000).to_frame().assign(inverter="b"),
            (3 * power).to_frame().assign(inverter="c"),
        ]
    )
    parts = read_data({"timeseries": long})["timeseries.pac"]
    assert list(parts.sum()) == pytest.approx(np.array([1, 1, 3]) * power.sum())


def test_dc_power_ten_times_the_ac_is_left_out():
    frame = home(0.2)
    table = load({"timeseries": frame.assign(pdc=10.3 * frame["pac"])}).tables["timeseries"]
    assert "pdc" not in table.frame and "10 times AC" in table.findings[0].message


def test_a_set_point_of_zero_that_output_exceeds_is_no_limit():
    _, values, found = analysed(home().assign(power_limit=0.0))
    assert not found and values["lost_kwh"]["curtailment"] == 0


def test_polar_night_is_no_gap():
    days = pd.date_range("2015-01-01", "2017-12-31", name="time")
    energy = pd.Series(20e3 * (0.9 - np.cos(2 * np.pi * (days.day_of_year + 10) / 365)), days)
    energy *= np.random.default_rng(0).uniform(0.4, 1, len(days))
    account = account_of(load({"timeseries": energy[energy > 0].to_frame("energy")}))
    assert (energy <= 0).sum() > 140
    assert not (account.gaps["days"] >= 14).any() and account.missing < 2
