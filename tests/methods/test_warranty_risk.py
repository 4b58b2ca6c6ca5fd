from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
import support
from hypothesis import given
from hypothesis import settings as hypothesis_settings
from hypothesis import strategies as st
from scipy import stats
from support import ARRAY, SHARED, needs_shared, sensor_data

from pvdeg_lib.analysis import run_method
from pvdeg_lib.errors import InputError
from pvdeg_lib.lifetime.warranty import (
    Change,
    Lognormal,
    Normal,
    Path,
    chance_below,
    initial_annual_energy,
    levelized_cost,
    project,
    yearly_variability,
)
from pvdeg_lib.readers.dataset import Dataset, read_dataset
from pvdeg_lib.simulate.record import dataset
from pvdeg_lib.system import load_system
from pvdeg_lib.system.outlook import Costs

STATED = {"rate": -0.8, "uncertainty": 0.2}
sensor_record = cache(support.sensor_record)  # no test changes a record without copying it


def risk(tables=None, **settings):
    return run_method("warranty_risk", dataset(tables or {}, **settings))


def chances(result):
    return [term["probability"] for term in result.values["terms"]]


@pytest.mark.parametrize(("spread", "expected"), [(0.2, [3.4, 26.5]), (1.0, [45.4, 57.1])])
def test_the_talks_convention(spread, expected):
    options = {"warranty_risk": {"model": "nrel_talk"}}
    result = risk(degradation={"rate": -0.8, "uncertainty": spread}, options=options)
    assert 100 * np.array(chances(result)) == pytest.approx(expected, abs=0.05)


def test_a_stated_rate_needs_no_data():
    result = risk(degradation=STATED)
    assert chances(result) == pytest.approx([stats.norm.cdf(-1), 0.5])
    assert result.values["lifetime_energy_ratio"] == pytest.approx(1 - 0.008 * 13)
    assert not result.rates
    assert "typical warranty" in result.summary


def test_a_linear_warranty_is_decided_by_its_strictest_year():
    terms = {"linear": {"first_year": 98, "annual_loss": 0.5}}
    result = risk(degradation=STATED, warranty=terms)
    assert result.values["terms"][-1]["guarantee"] == 86
    assert result.values["probability"] == pytest.approx(stats.norm.cdf(-14 / 25, -0.8, 0.2))
    dropped = risk(
        degradation={"rate": -0.2, "uncertainty": 0.1},
        warranty=terms,
        options={"warranty_risk": {"initial_loss": 1.8}},
    )
    assert chances(dropped)[-1] < 0.01
    assert dropped.values["probability"] == pytest.approx(0.5, abs=0.02)


def test_populations():
    rates = [-0.2, -0.4, -0.8, -0.9, -1.5]
    assert chances(risk(degradation={"rates": rates})) == [0.2, 0.4]
    assert chances(risk({"rate_population": pd.DataFrame({"rate": rates})})) == [0.2, 0.4]
    assert chances(risk(degradation={"median": -0.5, "mean": -0.8}))[0] == pytest.approx(
        0.237, 0.01
    )


def test_a_lopsided_interval_keeps_its_ends():
    rates = Normal.from_interval(-0.5, (-1.2, -0.3))
    assert rates.quantile([0.025, 0.5, 0.975]) == pytest.approx([-1.2, -0.5, -0.3])


@given(
    st.sampled_from(["linear", "compound", "nrel_talk"]),
    st.sampled_from([Normal(-0.8, 0.2), Normal(-1, 0.3, 0.1), Lognormal(-0.5, -0.8)]),
    st.floats(0.05, 0.95),
    st.integers(2, 30),
)
def test_power_is_below_its_own_quantile_that_often(model, rates, share, years):
    path = Path(model, 1.5)
    level = path.power(path.admitted(rates).quantile(share), years)
    assert chance_below(rates, level, years, path) == pytest.approx(share)


def test_levelized_cost_follows_the_talks_equation():
    costs = Costs(
        investment=1000, discount_rate=10, annual_cost=20, tax_rate=30,
        depreciation_years=1, residual_value=121,
    )  # fmt: skip
    energy = 500 * Path("compound").yearly_energy(-1, 2)
    spent = 1000 - 300 / 1.1 + 14 / 1.1 + 14 / 1.21 - 100
    assert levelized_cost(costs, energy) == pytest.approx(spent / (495 / 1.1 + 490.05 / 1.21))


def test_costs_without_energy_give_a_finding_and_no_cost():
    result = risk(degradation=STATED, costs={"investment": 1000, "discount_rate": 5})
    assert "lcoe" not in result.values
    assert "annual_energy" in result.findings[0].message


def test_annual_energy_is_that_of_a_new_system_whatever_the_gaps():
    new, aged = sensor_record(0.0), sensor_record(-2.0)
    summerless = (aged.index.year > 2016) & aged.index.month.isin([5, 6, 7, 8])
    by_day = aged[~summerless & (aged["pac"] > 0)]
    assert initial_annual_energy(by_day, -2) == pytest.approx(new["pac"].sum() / 5000, rel=0.02)
    assert initial_annual_energy(aged.iloc[:4000], -2) is None


def test_the_headline_is_projected():
    result = run_method("warranty_risk", sensor_data(sensor_record(-1.5)))
    assert result.values["source"] == "headline"
    assert result.values["terms"][0]["power"] == pytest.approx(85, abs=1)
    assert "over 95 %" in result.summary
    assert "losses outside the modules" in result.summary


def test_without_a_rate_it_is_skipped():
    assert risk().status == "skipped"
    assert run_method("warranty_risk", sensor_data(sensor_record(years=0.5))).status == "skipped"


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"warranty": {"steps": {"10": "105"}}}, "up to 100"),
        ({"warranty": {"steps": {"25": "0.8"}}}, "Did you mean 80"),
        ({"warranty": {"steps": {"10": 80, "25": 90}}}, "rises in year 25"),
        ({"warranty": {"linear": {"first_year": 102, "annual_loss": 0.5}}}, "up to 100"),
        ({"warranty": {"linear": {"first_year": 98, "annual_loss": 5}}}, "nothing guaranteed"),
        ({"degradation": {"rate": 0.8, "uncertainty": 0.2}}, "Did you mean -0.8"),
        ({"degradation": {"rate": -0.8}}, "with its 'uncertainty'"),
        ({"degradation": {"rates": [0.5, 0.6, 0.7, 0.8, 1]}}, "change their signs"),
        ({"degradation": {"median": -0.8, "mean": -0.5}}, "faster loss"),
        ({"costs": {"investment": 1, "discount_rate": 0.06}}, "Did you mean 6"),
    ],
)
def test_mistakes_are_named(settings, message):
    with pytest.raises(InputError, match=message):
        risk(**settings)


def test_only_a_users_own_warranty_counts_as_given():
    assert risk(degradation=STATED).values["warranty_given"] is False
    assert risk(degradation=STATED, warranty={"steps": {10: 90}}).values["warranty_given"] is True


def test_p50_and_p90():
    options = {"warranty_risk": {"annual_energy": 1000, "energy_variability": 4}}
    values, z = risk(degradation=STATED, options=options).values, stats.norm.ppf(0.9)
    assert (values["p50_rate"], values["p90_rate"]) == pytest.approx((-0.8, -0.8 - 0.2 * z))
    assert values["p50_energy"][9] == pytest.approx(920)
    assert values["p90_energy"][9] == pytest.approx(920 - z * np.hypot(20, 0.04 * 920))


def test_the_scenarios_follow_their_closed_forms():
    cases = risk(degradation=STATED, warranty={"steps": {25: 75}}).values["scenarios"]
    chance = stats.norm(-0.8, 0.2).cdf
    assert cases["2 % more is lost at the start"] == pytest.approx(chance(4 * (75 / 98 - 1)))
    assert cases["0.5 %/yr faster from year 10"] == pytest.approx(chance(-0.7), abs=0.005)


@hypothesis_settings(max_examples=15, derandomize=True, deadline=None)
@given(st.floats(0, 20), st.floats(0.05, 0.4))
def test_a_later_change_adds_its_variance(after, deviation):
    levels = pd.Series(45.0, range(26))
    years = project(Normal(-2, 0.2), levels, Path(), Change(after, 0, deviation))
    spread = np.hypot(25 * 0.2, (25 - after) * deviation)
    assert years["chance"][25] == pytest.approx(stats.norm.cdf(45, 50, spread), abs=0.005)
    assert (years["ever"] >= years["chance"]).all()


def stepped(*factors):
    frame = sensor_record(-0.5).copy()
    for share, factor in zip((0.4, 0.7), factors, strict=False):
        frame.loc[frame.index[int(share * len(frame))] :, ["pac", "pdc", "i_mp"]] *= factor
    return frame


@pytest.mark.parametrize("lacking", [[], ["poa_global"]])
def test_a_real_step_counts(lacking):
    data = sensor_data(stepped(0.8).drop(columns=lacking))
    values = run_method("warranty_risk", data).values
    assert [step["factor"] for step in values["steps"]] == pytest.approx([0.8], abs=0.03)
    assert values["terms"][0]["power"] == pytest.approx(76, abs=5)
    assert values["annual_energy"] == pytest.approx(sensor_record(0.0)["pac"].sum() / 5000, 0.03)
    if not lacking:
        assert values["years"] == run_method("headline", data).values["years"]


def test_a_repair_undoes_a_fall_and_a_new_meter_is_no_loss():
    repaired = run_method("warranty_risk", sensor_data(stepped(0.8, 1.3))).values
    assert np.prod([step["factor"] for step in repaired["steps"]]) == pytest.approx(1)
    frame = stepped(0.8)
    events = [{"date": frame.index[int(0.4 * len(frame))].date(), "kind": "meter"}]
    assert not run_method("warranty_risk", sensor_data(frame, events=events)).values["steps"]


def test_the_p50_energy_passes_through_the_record_whatever_came_before():
    frame = sensor_record(-0.5)
    older = {**ARRAY, "installed": frame.index[0].date().replace(year=frame.index[0].year - 8)}
    data = sensor_data(frame, array=older, options={"warranty_risk": {"initial_loss": 3}})
    energy = run_method("warranty_risk", data).values["p50_energy"]
    assert np.mean(energy[8:13]) == pytest.approx(frame["pac"].sum() / 5000, rel=0.015)


def test_the_variability_of_years_is_that_planted():
    times = pd.date_range("2015-01-01 12:00", "2018-12-31 12:00")
    factors = np.array([1.03, 0.97, 1.05, 0.95])
    frame = pd.DataFrame({"pac": 100 * factors[times.year - 2015], "hours": 24.0}, times)
    assert yearly_variability(frame, 0) == pytest.approx(100 * factors.std(ddof=1), rel=0.02)
    assert yearly_variability(frame[:800], 0) is None


@needs_shared
def test_a_short_good_record_does_not_rule_out_what_came_later():
    whole = read_dataset(load_system(SHARED / "systems" / "pvdaq_1289.yaml"))
    table = whole.tables["timeseries"]
    cut = whole.tables | {"timeseries": replace(table, frame=table.frame[:"2016-06-30"])}
    result = run_method("warranty_risk", Dataset(whole.system, cut))
    assert result.values["probability"] > 0.05
    assert "under 1 %" not in result.summary
