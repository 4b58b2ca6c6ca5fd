import numpy as np
import pandas as pd
import pytest
from faulty import analysed, scaled, sound
from hypothesis import given, settings
from hypothesis import strategies as st
from support import PARAMS, sensor_data, sensor_record

from pvdeg_lib import rates
from pvdeg_lib.analysis import run_method
from pvdeg_lib.metrics.yields import metered_yields, yields
from pvdeg_lib.simulate.record import record
from pvdeg_lib.simulate.weather import weather
from pvdeg_lib.trend.prepared import prepare_sensor
from pvdeg_lib.trend.series import logger_rows


def test_yields_follow_their_definitions():
    rows = pd.DataFrame(
        {"power": [800, 300], "poa_global": [1000, 500], "hours": 0.5, "temp_factor": [0.9, 1]},
        pd.date_range("2020-06-01 11:00", periods=2, freq="30min", tz="UTC"),
    )
    day = yields(rows, 1000, "daily").iloc[0]
    assert day.to_dict() == pytest.approx(
        {"final": 0.55, "reference": 0.75, "plain": 0.55 / 0.75, "corrected": 0.55 / 0.7}
    )


@pytest.mark.parametrize("planted", [-1.5, 0.0])
def test_every_form_recovers_a_planted_rate(planted):
    result = run_method("performance_ratio", sensor_data(sensor_record(planted)))
    assert len(result.rates) == 17
    for rate in result.rates:
        assert rate.interval[0] < planted < rate.interval[1], rate.label
        if "corrected" in rate.label:
            assert rate.rate == pytest.approx(planted, abs=0.03), rate.label


def test_metered_yields_follow_their_definitions():
    rows = pd.DataFrame(
        {
            "power": [-10, 800, 0, np.nan, 400, 300],
            "poa_global": [-5, 1000, 500, 900, np.nan, 500],
            "hours": 1.0,
            "temp_factor": [1, 0.9, 0.9, 1, 1, np.nan],
        },
        pd.date_range("2020-06-01 09:30", periods=6, freq="h", tz="UTC"),
    )
    expected = {
        "days": 1,
        "energy_kwh": 1.49,
        "final_yield": 0.745,
        "reference_yield": 2.9,
        "performance_ratio": 1.09 / 2 / 2,
        "corrected_ratio": 1.09 / 2 / 2 / 0.9,
    }
    assert metered_yields(rows, 2000).loc["2020"].to_dict() == pytest.approx(expected)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.sets(st.integers(1, 58), max_size=20), st.sampled_from(["power", "poa_global"]))
def test_gaps_cost_days_but_do_not_move_a_steady_ratio(gaps, column):
    light = sound().loc["2015-12":"2016-01-29", ["poa_global", "hours"]]
    rows = light.assign(power=0.8 * light["poa_global"])
    rows.loc[np.isin(np.arange(len(rows)) // 24, list(gaps)), column] = np.nan
    years = metered_yields(rows, 1000)
    assert years["performance_ratio"].tolist() == pytest.approx([0.8] * 3)
    assert years.loc["all", "days"] == pytest.approx(60 - len(gaps))


def test_the_yearly_figures_count_what_the_filters_and_corrections_take_out():
    frame = scaled(scaled(sound(), 0, "2016-06-01", "2016-06-30"), 1.06, "2017")
    values = analysed(frame, "performance_ratio")[0].values
    assert values["side"] == "AC"
    assert values["whole_record"]["energy_kwh"] == pytest.approx(frame["pac"].sum() / 1000)
    for year in ("2015", "2016", "2017", "2018"):
        energy, light = frame.loc[year, ["pac", "poa_global"]].sum() / 1000
        found = values["yearly"][year]
        assert found["final_yield"] == pytest.approx(energy / 4)
        assert found["reference_yield"] == pytest.approx(light)
        assert found["performance_ratio"] == pytest.approx(energy / 4 / light)
    assert values["yearly"]["2015"]["corrected_ratio"] == pytest.approx(0.96 * 0.996, abs=0.002)


@pytest.mark.parametrize(
    ("column", "value"), [("poa_global", 0), ("poa_global", 600), ("pac", 2000)]
)
def test_a_dead_or_stuck_reading_is_a_gap(column, value):
    frame = sound().loc[:"2015"]
    frame.loc["2015-06-01":"2015-06-30", column] = value
    year = analysed(frame, "performance_ratio")[0].values["yearly"]["2015"]
    assert year["days"] == pytest.approx(335, abs=1)
    assert year["corrected_ratio"] == pytest.approx(0.96 * 0.996, abs=0.002)
    delivered = frame["pac"][frame["pac"] != 2000].sum() / 1000
    assert year["energy_kwh"] == pytest.approx(delivered)


@pytest.mark.parametrize("days", [3, 700])
def test_a_short_record_has_yields_and_no_rate(days):
    frame = sound().iloc[: 24 * days]
    result = analysed(frame, "performance_ratio")[0]
    assert (result.status, result.rates) == ("ok", ())
    ratio = frame["pac"].sum() / 4 / frame["poa_global"].sum()
    assert result.values["whole_record"]["performance_ratio"] == pytest.approx(ratio)
    assert f"{ratio:.3f}" in result.summary and "no rate" in result.summary


def test_without_a_nameplate_there_is_energy_but_no_ratio():
    frame = sound().loc[:"2015"].drop(columns="pac")
    result = analysed(frame, "performance_ratio", array={})[0]
    whole = result.values["whole_record"]
    assert (result.values["side"], whole["performance_ratio"]) == ("DC", None)
    assert whole["energy_kwh"] == pytest.approx(frame["pdc"].sum() / 1000)
    assert "array.pdc0" in result.summary


def test_pvdaq_1403_has_ac_yields_for_the_years_that_it_ran():
    results = rates(PARAMS / "pvdaq_1403.yaml", methods=["performance_ratio"])
    values = results.methods["performance_ratio"].values
    assert (values["side"], list(values["yearly"])) == ("AC", ["2016", "2017", "2018"])


def test_a_fine_record_keeps_the_logger_s_interval():
    data = sensor_data(record(weather(2, minutes=5), -1.0))
    result, prepared = run_method("performance_ratio", data), prepare_sensor(data)
    fine = {rate.label: rate for rate in result.rates}["AC logger interval, temperature-corrected"]
    assert fine.rate == pytest.approx(-1.0, abs=0.03)
    # Each row scatters by 1 %, and some 70,000 of them spread over two years.
    assert fine.paper_uncertainty == pytest.approx(1 / (70_000 * 4 / 12) ** 0.5, rel=0.15)
    assert len(logger_rows(data, prepared)) > 2.8 * len(prepared.good)


def test_a_corrected_step_widens_the_interval():
    plain, stepped = (
        analysed(f, "performance_ratio")[0].rates[0]
        for f in (sound(), scaled(sound(), 1.06, "2017"))
    )
    assert stepped.rate == pytest.approx(plain.rate, abs=0.05)
    assert np.ptp(stepped.interval) > 1.2 * np.ptp(plain.interval)
