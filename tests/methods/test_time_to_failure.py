from datetime import date

import numpy as np
import pandas as pd
import pytest
from support import PARAMS, SHARED, needs_shared

from pvdeg_lib import rates
from pvdeg_lib.analysis import run_method
from pvdeg_lib.errors import InputError
from pvdeg_lib.lifetime.distributions import Life
from pvdeg_lib.simulate.aging import aging_tests
from pvdeg_lib.simulate.record import dataset

AGES = np.arange(9.0)


def analyse(rows=None, block="aging", **settings):
    return run_method("time_to_failure", dataset({} if rows is None else {block: rows}, **settings))


def lives(result):
    return [unit["life"] for unit in result.values["units"]]


def test_a_planted_weibull_is_recovered():
    planted = Life.weibull(5, 20).quantile((np.arange(40) + 0.5) / 40)
    values = analyse(aging_tests(planted)).values
    assert (values["weibull_shape"], values["weibull_scale"]) == pytest.approx((5, 20), rel=0.05)
    assert values["b10_interval"][0] < Life.weibull(5, 20).b10 < values["b10_interval"][1]
    assert values["extrapolation"] == pytest.approx(np.median(planted) / 8, rel=0.05)
    assert values["believable"]


@pytest.mark.parametrize(
    ("path", "power", "life"),
    [
        ("linear", 100 - 2 * AGES, 25),
        ("exponential", 100 * np.exp(-0.03 * AGES), np.log(2) / 0.03),
        ("power", np.r_[100, 90 * AGES[1:] ** -0.2], 1.8**5),
        ("logarithmic", np.r_[100, 90 - 12 * np.log(AGES[1:])], np.exp(40 / 12)),
    ],
)
def test_each_path_is_recognised_and_followed_to_any_level(path, power, life):
    rows = pd.DataFrame({"unit": "a", "age": AGES, "power": 3 * power})
    result = analyse(rows, options={"time_to_failure": {"level": 50}})
    assert result.values["units"][0]["path"] == path
    assert lives(result) == pytest.approx([life])
    assert "weibull_shape" not in result.values


def test_noise_does_not_bend_straight_paths():
    result = analyse(aging_tests(np.full(60, 25), months_apart=12, noise=0.01))
    assert {unit["path"] for unit in result.values["units"]} == {"linear"}


def test_a_unit_that_does_not_degrade_is_censored_not_dropped():
    rows = aging_tests(np.array([5, 6, 7, 9, np.inf]))
    result, without = analyse(rows), analyse(rows[rows["unit"] != "M05"])
    assert (result.values["failures"], result.values["censored"]) == (4, 1)
    assert lives(result)[-1] == pytest.approx(8, abs=0.01)
    assert result.values["kuitche"]["weibull_scale"] > without.values["kuitche"]["weibull_scale"]
    assert result.values["mean_life"] == pytest.approx(without.values["mean_life"], rel=0.05)
    assert "M05" in result.findings[0].message


def test_a_sudden_death_is_a_failure_and_a_missed_test_is_not():
    power = [[100, 100, 100, 100, 0], [100, 99, 0, 97, 96]]
    rows = pd.DataFrame({"unit": np.repeat(["a", "b"], 5), "age": [*range(5)] * 2})
    dead, sound = lives(analyse(rows.assign(power=np.ravel(power).astype(float))))
    assert dead == pytest.approx(3.2)
    assert sound == pytest.approx(20)


def test_ages_count_from_installation_where_that_is_given():
    rows = aging_tests(np.array([10, 20]), noise=0)
    result = analyse(rows, array={"installed": date(2010, 1, 1)})
    assert lives(result) == pytest.approx([12, 22], abs=0.01)


def test_an_unbelievable_life_is_flagged():
    result = analyse(aging_tests(np.array([200, 300, 400]), noise=0))
    assert not result.values["believable"]
    assert "not plausible" in result.summary
    assert result.findings[0].code == "extrapolation"


def test_times_given_in_any_way_agree():
    ages = [8.0, 9.0, 12.0, 15.0]
    inline = analyse(failure_times={"failed": ages[:3], "censored": ages[3:]}).values
    for column in ({"failed": ["1", "yes", "F", "running"]}, {"censored": ["0", "0", "no", "1"]}):
        table = analyse(pd.DataFrame({"age": ages, **column}), "failures").values
        assert (table["censored"], table["weibull_scale"]) == (1, inline["weibull_scale"])


@pytest.mark.parametrize(
    ("rows", "reason"),
    [
        (aging_tests(np.array([10, 20]), years=0), "only one measurement"),
        (aging_tests(np.array([np.inf, np.inf]), noise=0), "no unit has failed"),
    ],
)
def test_data_without_a_life_is_skipped(rows, reason):
    assert reason in analyse(rows).reason


@pytest.mark.parametrize(
    ("block", "columns", "settings", "message"),
    [
        ("aging", {"age": [0, 400]}, {}, "units: {age: days}"),
        ("aging", {}, {}, "has no dates"),
        ("aging", {"age": [0, 1]}, {"aging": {"initial": 1}}, "unit of the column"),
        ("aging", {"age": [0, 1]}, {"options": {"time_to_failure": {"level": 0.8}}}, "mean 80"),
        ("aging", {"age": [0, 1]}, {"options": {"time_to_failure": {"level": 100}}}, "than 100"),
        ("failures", {"age": [0, 1]}, {}, "above zero"),
        ("failures", {"age": [1, 2], "failed": "perhaps"}, {}, "'perhaps'"),
    ],
)
def test_mistakes_are_named(block, columns, settings, message):
    with pytest.raises(InputError, match=message):
        analyse(pd.DataFrame({"unit": "a", "power": [300.0, 290.0], **columns}), block, **settings)


def test_kuitches_series_from_a_plain_aging_block():
    results = rates(PARAMS / "kuitche_tracker.yaml", methods=["time_to_failure"])
    assert lives(results.methods["time_to_failure"]) == pytest.approx(
        [6.92, 6.33, 7.22, 11.61], abs=0.01
    )


@needs_shared
def test_the_published_censored_fit_through_a_system_file(tmp_path):
    table = (SHARED / "life" / "shock_absorber.csv").resolve().as_posix()
    file = tmp_path / "shocks.yaml"
    file.write_text(f"failures: {{path: '{table}', columns: {{age: miles, failed: event}}}}")
    values = rates(file, methods=["time_to_failure"]).methods["time_to_failure"].values
    assert np.log(values["weibull_scale"]) == pytest.approx(10.229863, abs=1e-6)
    assert 1 / values["weibull_shape"] == pytest.approx(0.316409, abs=1e-6)


@needs_shared
def test_the_lasers_that_failed_on_test_fail_on_their_paths():
    table = pd.read_csv(SHARED / "life" / "gaas_laser.csv")
    rows = table.assign(unit=table["unit"].astype(str), age=table["hours"] / 8766)
    rows = rows.assign(power=100 - rows["increase"])
    result = analyse(rows, options={"time_to_failure": {"level": 90}})
    early = {unit["unit"] for unit in result.values["units"] if unit["life"] < 4000 / 8766}
    assert early == set(rows["unit"][rows["increase"] >= 10])


def test_slow_units_are_not_censored_into_a_short_life():
    truth = Life(np.log(40), 0.5, 0.0)
    rows = aging_tests(truth.quantile((np.arange(30) + 0.5) / 30), 6, 12, noise=0.01, seed=1)
    values = analyse(rows).values
    assert values["mean_life_interval"][0] < truth.mean < values["mean_life_interval"][1]
    assert values["kuitche"]["mean_life_interval"][1] < truth.mean


def test_a_shared_error_of_the_test_days_widens_the_bounds():
    clean, shaken = (
        analyse(aging_tests(np.linspace(18, 22, 12), 10, 12, day_error=error))
        for error in (0, 0.01)
    )
    low, high = shaken.values["mean_life_interval"]
    assert low < 20 < high
    assert high - low > 3 * np.ptp(clean.values["mean_life_interval"])
    assert np.ptp(shaken.rates[0].interval) > 2 * np.ptp(clean.rates[0].interval)


def test_a_life_that_the_tests_cannot_bound_is_withheld():
    result = analyse(aging_tests(np.full(8, 40), 4, 12, noise=0.003, day_error=0.01, seed=2))
    assert result.values["mean_life"] is None
    assert result.values["mean_life_interval"][0] < 40
    assert result.values["mean_life_interval"][1] is None
    assert "at least" in result.summary
    assert [finding.code for finding in result.findings] == ["unbounded"]


def test_an_initial_drop_shortens_the_life_and_leaves_the_slope():
    values = analyse(aging_tests(np.full(6, 20), initial_drop=0.04)).values
    assert values["mean_life"] == pytest.approx(16, rel=0.03)


def test_given_times_join_the_joint_fit():
    rows = aging_tests(np.array([18, 20, 22]), months_apart=24)
    values = analyse(rows, failure_times={"failed": [9, 10, 11] * 3}).values
    assert values["mean_life"] == pytest.approx(12.5, rel=0.1)


def test_two_tests_of_each_unit_are_not_taken_as_exact():
    values = analyse(aging_tests(np.linspace(19, 21, 8), 8, 96, noise=0)).values
    low, high = values["mean_life_interval"]
    assert low < 17 and (high or np.inf) > 24
