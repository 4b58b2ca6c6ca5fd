from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import PARAMS, SHARED, needs_shared, sensor_data, sensor_record

from pvdeg_lib import rates
from pvdeg_lib.analysis import gather, run_method
from pvdeg_lib.fleet.levels import fit_levels
from pvdeg_lib.metrics.clear_sky import clear_day_index
from pvdeg_lib.metrics.totals import by_day
from pvdeg_lib.readers.dataset import Dataset, read_dataset
from pvdeg_lib.simulate import yard as simulate
from pvdeg_lib.simulate.record import dataset
from pvdeg_lib.system import load_system

sky = cache(simulate.varied_weather)


def home(rate=-1.0, years=8):
    return simulate.home(sky(8), rate)[: int(years * 8766)]


def run(record, reference=None, **settings):
    tables = {"timeseries": record, "reference_irradiance": reference}
    given = {name: table for name, table in tables.items() if table is not None}
    return run_method("power_only", dataset(given, **settings))


@cache
def plain():
    return run(home())


def holds(result, planted=-1.0):
    low, high = result.rates[0].interval
    return low < planted < high


def codes(result):
    return {finding.code for finding in result.findings}


@settings(max_examples=10)
@given(st.floats(-5, 1), st.floats(0.2, 0.85), st.integers(400, 1400))
def test_a_noiseless_index_gives_its_slope_and_step(slope, factor, at):
    days = pd.date_range("2020-01-01", periods=1826)
    years = np.arange(1826) / 365.25
    logs = slope / 100 * years + 0.3 * np.cos(2 * np.pi * years)
    logs[at:] += np.log(factor)
    fit = fit_levels(pd.Series(logs, days))
    assert fit.slope == pytest.approx(slope, abs=0.01)
    assert [(s.day, s.factor) for s in fit.steps] == [(days[at], pytest.approx(factor, rel=1e-3))]


@pytest.mark.parametrize("minutes", [5, 60, 180, 1440, 7 * 1440])
def test_any_interval_gives_the_same_daily_total(minutes):
    step = pd.Timedelta(minutes=minutes)
    index = pd.date_range(pd.Timestamp("2020-01-01") + step / 2, "2020-01-15", freq=step)
    power = pd.Series(100 - 100 * np.cos(np.pi * (index.hour + index.minute / 60) / 12), index)
    totals = by_day(power if minutes < 1440 else power * 0 + 100, power * 0 + minutes / 60).totals()
    assert totals.tolist() == pytest.approx([2400] * 14)


@pytest.mark.parametrize("planted", [0.0, -1.0, -3.0])
def test_hourly_power_gives_the_planted_rate_and_no_finding(planted):
    result = run(home(planted))
    # These years' haze has a trend of its own, which is the same whatever is planted.
    # It multiplies the planted one, so a further loss is a share of what the haze leaves.
    left = 1 + (plain().rates[0].rate + 1) / 100 * result.values["years"]
    moved = result.rates[0].rate - plain().rates[0].rate
    assert moved == pytest.approx((planted + 1) * left, abs=0.08)
    assert holds(result, planted) and not result.findings


@pytest.mark.parametrize(
    ("period", "label"), [("D", "clear-day envelope"), ("M", "monthly totals")]
)
def test_totals_give_an_interval_that_holds_the_rate(period, label):
    result = run(simulate.totals(home(), period))
    assert result.rates[0].label == label and holds(result)


@pytest.mark.parametrize("period", [None, "D", "M"])
def test_a_reference_at_any_interval_takes_out_a_dimming_sky(period):
    dimming = np.linspace(1, 0.9, len(home()))
    record, station = home(), simulate.station(sky(8))[: len(home())]
    record["pac"] *= dimming
    station["ghi"] *= dimming
    result = run(record, simulate.totals(station, period) if period else station)
    assert [rate.label for rate in result.rates] == ["reference irradiance", "clear-day envelope"]
    assert result.rates[0].rate == pytest.approx(-1, abs=0.3)
    # From these data alone, a dimming sky and a drifting reference look the same.
    assert "sensor_drift" in codes(result)
    assert result.rates[0].interval[0] < result.rates[1].interval[1] and holds(result)


def test_a_ghi_column_is_a_reference_and_a_short_one_is_passed_over():
    station = simulate.station(sky(8))
    assert run(home().assign(ghi=station["ghi"])).rates[0].label == "reference irradiance"
    result = run(home(), station[: 3 * 8766])
    assert result.rates == plain().rates and "short_record" in codes(result)


@pytest.mark.parametrize(
    ("fault", "code"),
    [
        ("outages", "outage"),
        ("snow", "snow"),
        ("clock", "clock"),
        ("clipping", "clipping"),
        ("units", "units"),
        ("added string", "plant_change"),
        ("swapped meter", "data_shift"),
    ],
)
def test_a_fault_is_reported_and_does_not_make_the_rate(fault, code):
    data = dataset({"timeseries": simulate.with_fault(home(), fault)})
    result = run_method("power_only", data)
    unknown = {"underperformance"} if fault == "snow" else set()  # weeks under part of a cover
    assert codes(gather(data, {"power_only": result}, {})) - unknown == {code}
    assert result.rates[0].rate == pytest.approx(plain().rates[0].rate, abs=0.3)
    assert holds(result)


def test_clipping_left_in_would_hide_the_loss():
    record = simulate.with_fault(home(-2), "clipping")
    hidden = run(record, corrections={"clipping": False}).rates[0].rate
    assert hidden > run(record).rates[0].rate + 0.4


def test_declared_events_and_exclusions_are_followed():
    record = home()
    record.loc["2019-03-01":, "pac"] *= 0.97
    declared = run(record, events=[{"date": "2019-03-01", "kind": "meter"}])
    assert [step["date"] for step in declared.values["steps"]] == ["2019-03-01"]
    record.loc["2019-03-01":, "pac"] *= 0.85
    assert run(record, events=[{"date": "2019-03-01", "kind": "loss"}]).rates[0].rate < -3
    cut = run(record, exclude=[{"start": "2019-03-01"}])
    assert cut.trend.x[-1] < "2019-03-01" and holds(cut)


def test_a_loss_that_quickens_is_no_step():
    record = home(0)
    record["pac"] *= 1 - 0.25 * np.linspace(0, 1, len(record)) ** 3
    assert codes(run(record)) == {"nonlinear"}


def test_under_two_years_is_skipped_and_two_years_are_vague():
    short = run(home(years=1.9))
    assert (short.status, codes(short)) == ("skipped", {"short_record"})
    assert np.ptp(run(home(years=2)).rates[0].interval) > 3


def test_it_gives_way_to_a_sensor_that_works():
    record = sensor_record()
    assert run_method("power_only", sensor_data(record)).status == "skipped"
    assert holds(run_method("power_only", sensor_data(record.assign(poa_global=0.0))), -0.8)


def test_it_supplies_the_headline_of_the_bundled_home():
    headline = rates(PARAMS / "simulated_home.yaml", methods=["headline"]).headline
    assert headline.method == "power_only"
    assert headline.interval[0] < -0.8 < headline.interval[1] < 0


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        (PARAMS / "pvdaq_4.yaml", -0.51),  # RdTools 3.2.1, with the sensor
        pytest.param(SHARED / "systems/pvdaq_33.yaml", -0.30, marks=needs_shared),
        pytest.param(SHARED / "systems/pvdaq_1289.yaml", -3.21, marks=needs_shared),
    ],
)
def test_real_power_alone_agrees_with_the_sensor(file, expected):
    data = read_dataset(load_system(file))
    table = data.tables["timeseries"]
    alone = replace(table, frame=table.frame.drop(columns="poa_global"))
    assert holds(run_method("power_only", Dataset(data.system, {"timeseries": alone})), expected)


def test_a_gap_and_a_standstill_are_each_told_once():
    record = home(years=3).copy()
    record.loc["2016-03-01":"2016-03-30", "pac"] = np.nan
    record.loc["2017-06-01":"2017-06-20", "pac"] = 0
    found = rates({"timeseries": record}, methods=["power_only", "data_quality"]).findings
    assert [(f.code, f.start, f.end) for f in found] == [
        ("outage", "2017-06-01", "2017-06-20"),
        ("gap", "2016-03-01", "2016-03-30"),
    ]


def test_the_clear_days_of_a_cloudy_site_are_not_dull_ones():
    weather = simulate.varied_weather(5, 0, cloudiness=0.6, haze=0)
    daily = by_day(simulate.home(weather, 0)["pac"], weather["hours"]).totals()
    assert clear_day_index(daily)["level"].quantile(0.1) > -0.1


def test_a_clock_that_jumps_by_seven_hours_is_no_battery():
    record = simulate.home(simulate.varied_weather(5, 8), -0.8, seed=8)
    later = np.arange(len(record)) > 0.7 * len(record)
    record["pac"] = record["pac"].mask(later, np.roll(record["pac"], 7))
    data = dataset({"timeseries": record})
    result = run_method("power_only", data)
    assert codes(gather(data, {"power_only": result}, {})) == {"clock"} and holds(result, -0.8)
