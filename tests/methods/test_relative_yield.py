from functools import cache
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats
from support import PARAMS, SHARED, needs_shared

from pvdeg_lib import rates
from pvdeg_lib.analysis import run_method
from pvdeg_lib.errors import InputError
from pvdeg_lib.fleet.published import plain_relative_yield, published_rates
from pvdeg_lib.fleet.rates import AbsoluteRates, estimate, shift_of, twelve_windows
from pvdeg_lib.fleet.shift import find_shift, log_density, paper_posterior
from pvdeg_lib.fleet.technologies import by_technology
from pvdeg_lib.fleet.yard import Yard, compare, daily_energy, prepare_yard
from pvdeg_lib.results import Rate
from pvdeg_lib.simulate import yard as simulate
from pvdeg_lib.simulate.record import dataset

PLANTED = [-0.05, -0.2, -0.3, -0.5, -0.7, -1.0, -1.6, -3.0]
sky = cache(simulate.varied_weather)


@cache
def _simulated(planted):
    return simulate.yard(sky(5), planted)


def energy(planted=PLANTED):
    return _simulated(tuple(planted))[0].copy()


def run(table, tables=(), **settings):
    table = table if "member" in table else simulate.fleet_table(table)
    return run_method("relative_yield", dataset({"fleet": table, **dict(tables)}, **settings))


@cache
def _plain_data():
    return dataset({"fleet": simulate.fleet_table(energy())})


@cache
def plain():
    return run_method("relative_yield", _plain_data())


def rerun(tables=(), **settings):
    """The plain yard with tables or settings that play no part in its preparation."""
    data = dataset({"fleet": _plain_data().tables["fleet"].frame, **dict(tables)}, **settings)
    data.cache["pvdeg_lib.fleet.yard.prepare_yard"] = prepare_yard(_plain_data())
    return run_method("relative_yield", data)


@cache
def with_station():
    return run(energy(), {"reference_irradiance": simulate.station(sky(5))})


@cache
def with_step():
    table = energy()
    table.loc["2017-08-10":, "System 04"] *= 0.8
    return table, run(table)


def values(result):
    return np.array([rate.rate for rate in result.rates])


def codes(result):
    return {finding.code for finding in result.findings}


def test_a_ragged_yard_of_twenty_gives_the_planted_rates():
    planted = -np.random.default_rng(0).exponential(0.8, 20)
    result = run(simulate.ragged(energy(planted)))
    assert [rate.label for rate in result.rates] == [f"System {n:02d}" for n in range(1, 21)]
    assert np.abs(values(result) - planted).mean() < 0.2
    held = [
        r.interval[0] < true < r.interval[1] for r, true in zip(result.rates, planted, strict=True)
    ]
    assert sum(held) >= 18


def test_a_full_yard_has_the_papers_average_and_final_yield():
    table, pdc0 = simulate.yard(sky(5), PLANTED)
    yard = compare(table, pdc0)
    assert yard.final.to_numpy() == pytest.approx((table / pdc0).to_numpy())
    gap = (yard.average / yard.final.mean(axis=1) - 1).abs()
    assert gap.count() > 0.9 * len(gap) and gap.median() < 0.005


@pytest.mark.parametrize(
    ("days", "factor", "most"),
    [
        (slice(0, 700), np.nan, 0.05),
        (slice(1100, None), np.nan, 0.07),
        (slice(1500, 1700), 0, 0.05),
        (slice(900, None), 0.6, 0.07),
        (slice(1440, 1530), 0.2, 0.05),
    ],
    ids=["joins", "leaves", "stops", "loses strings", "snowed on"],
)
def test_one_members_trouble_puts_no_trend_into_the_others(days, factor, most):
    table = energy()
    table.iloc[days, -1] *= factor
    moves = np.abs(values(run(table)) - values(plain()))[:-1]
    assert moves.max() < most and np.median(moves) < 0.05


def test_a_step_is_dated_and_left_out_of_the_rate_unless_switched_off():
    table, result = with_step()
    assert "System 04 (−20 %, Aug 2017)" in next(
        f.message for f in result.findings if f.code == "data_shift"
    )
    assert result.rates[3].rate == pytest.approx(-0.5, abs=0.4)
    assert run(table, corrections={"data_shift": False}).rates[3].rate < -4


def test_a_member_that_gains_does_not_move_the_others():
    table = energy([*PLANTED, 4.0])
    table.iloc[:, :-1] = energy()
    result = run(table)
    assert values(result)[:-1] == pytest.approx(values(plain()), abs=0.1)
    assert "gain" in codes(result)


def test_nameplates_do_not_change_a_rate():
    result = run(energy(), fleet={"pdc0": {"System 01": 900, "System 02": 50_000}})
    assert values(result) == pytest.approx(values(plain()), abs=0.02)


def test_a_member_off_site_is_rated_but_not_averaged():
    result = run(energy(), fleet={"off_site": "System 08"})
    assert result.values["shift"] == pytest.approx(-np.mean(PLANTED[:-1]), abs=0.15)
    assert result.rates[-1].rate == pytest.approx(-3, abs=0.2)


@pytest.mark.parametrize(
    "key",
    [{"off_site": "Sistem 01"}, {"pdc0": {"Sistem 01": 5}}, {"technology": {"Sistem 01": "CdTe"}}],
)
def test_an_unknown_member_is_the_users_mistake(key):
    with pytest.raises(InputError, match="Did you mean 'System 01'"):
        run(energy(), fleet=key)


def test_a_small_and_uniform_fleet_is_warned_of_and_still_covered():
    result = run(energy([-1.2] * 4))
    assert {"small_fleet", "uniform_fleet"} <= codes(result)
    assert all(rate.interval[0] < -1.2 < rate.interval[1] for rate in result.rates)


def test_a_fleet_that_ages_fast_and_alike_is_no_surer_than_its_clear_days():
    table = energy(np.linspace(-1.7, -2.3, 14))
    yard = compare(table, pd.Series(np.nan, table.columns))
    shift = shift_of(yard)
    (clear, error), (low, high) = shift.direct, estimate(yard, [], shift).interval
    assert shift.unanchored and shift.any_shape.quantile(0.975) < clear + 1.95 * error < high
    assert low < 2.1 < high


def test_the_papers_shift_can_be_chosen():
    result = rerun(options={"relative_yield": {"shift": "exponential"}})
    assert result.values["shift"] == result.values["shift_exponential"]


@pytest.mark.parametrize(
    "table", [lambda: energy()[:600], lambda: energy()[["System 01"]], lambda: energy() * 0]
)
def test_too_little_is_skipped(table):
    result = run(table())
    assert (result.status, codes(result)) == ("skipped", {"short_record"})


def test_monthly_readings_are_enough():
    power = (energy() / 24).tz_localize("UTC")
    months = simulate.totals(power, "M")
    table = months.melt("hours", var_name="member", value_name="energy", ignore_index=False)
    result = run(table.assign(energy=table["energy"] * table["hours"]).sort_index())
    assert values(result) == pytest.approx(PLANTED, abs=0.3)
    assert values(result) == pytest.approx(values(plain()), abs=0.1)


def test_days_are_whole_on_a_far_clock_without_night_rows():
    hours = simulate.home(sky(5), 0)[: 24 * 60]
    rows = hours[hours["pac"] > 0].rename(columns={"pac": "energy"}).assign(member="a")
    rows = rows.drop(rows.loc["2015-01-20 10:00":"2015-01-20 14:00"].index)
    expected = hours["pac"].resample("D").sum().to_numpy(copy=True)
    expected[19] = np.nan
    found = daily_energy(rows.shift(-10, "h"))["a"].to_numpy()
    assert found == pytest.approx(expected, rel=0.01, nan_ok=True)


def test_both_checks_with_irradiance_agree_and_a_drifting_sensor_is_reported():
    station = simulate.station(sky(5))
    result = with_station()
    assert values(result) == pytest.approx(values(plain()))
    assert "irradiance_check" not in codes(result)
    station["ghi"] *= np.linspace(1, 0.9, len(station))
    assert "irradiance_check" in codes(rerun({"reference_irradiance": station}))


def test_the_checks_with_irradiance_give_the_planted_rates():
    result = with_station()
    for key, most in (("cloudiness_rates", 0.5), ("seasonal_model_rates", 0.51)):
        errors = np.subtract(list(result.values[key].values()), PLANTED)
        assert np.abs(errors).max() < most
        # Most of that is the station's own error, which all members share.
        assert np.abs(errors - errors.mean()).max() < 0.3


def test_twelve_windows_spread_as_a_seasonal_swing_tilts_a_line():
    days = pd.date_range("2020-01-01", periods=round(365.25 * (4 + 11 / 12)))
    years = np.arange(len(days)) / 365.25
    found = twelve_windows(pd.Series(1 - 0.01 * years + 0.02 * np.sin(2 * np.pi * years), days))
    # A sine of amplitude A tilts a line through T whole years by up to 6 A / (pi T^2).
    assert found.mean() == pytest.approx(-1, abs=0.01)
    assert found.std() == pytest.approx(100 * 6 * 0.02 / (np.pi * 16) / np.sqrt(2), rel=0.02)


@given(st.floats(-4, 2), st.floats(0.1, 1), st.floats(-3, -0.2))
def test_the_closed_form_is_the_convolution_of_eq_9(measured, sigma, mu):
    def integrand(k_a):
        return -np.exp(-k_a / mu) / mu * stats.norm.pdf(measured - 1.9 - k_a, scale=sigma)

    losses = np.linspace(-15, 0, 6001)
    expected = integrate.simpson(integrand(losses), x=losses)
    assert np.exp(log_density(measured, sigma, 1.9, mu)) == pytest.approx(expected, rel=1e-4)


@settings(max_examples=8)
@given(st.integers(0, 1000))
def test_with_exact_rates_the_posterior_is_an_exponential_above_the_best(seed):
    losses = np.random.default_rng(seed).exponential(1.9, 20)
    shift = find_shift(losses.mean() - losses, np.full(20, 0.001))
    assert shift.free.peak == pytest.approx(shift.best_stable, abs=0.02)
    assert shift.fixed[1].deviation == pytest.approx(-shift.mu / 20, rel=0.05)


def test_eqs_2_and_3_as_printed_average_whoever_runs_on_site():
    final = pd.DataFrame({"a": [2, 4, 0.1], "b": [4, np.nan, 0.3], "far": [6, 6, 6]})
    relative = plain_relative_yield(Yard(final, None, {}, (), None, False, ("far",)))
    expected = [[2 / 3, 4 / 3, 2], [1, np.nan, 1.5], [0.5, 1.5, 30]]
    assert relative.to_numpy() == pytest.approx(np.array(expected), nan_ok=True)


def test_the_printed_recipe_fits_straight_lines_and_subtracts_the_peak():
    days = pd.date_range("2020-01-01", periods=1500)
    slopes = np.array([1.0, 0.5, -1.5])
    lines = [0.9, 1, 1.1] * (1 + np.outer(np.arange(1500) / 365.25, slopes / 100))
    found = published_rates(pd.DataFrame(lines, days))
    assert found.relative.to_numpy() == pytest.approx(slopes)
    assert found.absolute.to_numpy() == pytest.approx(slopes - 1, abs=0.02)


def test_the_printed_recipe_agrees_on_a_clean_yard_and_takes_a_step_for_loss():
    printed = plain().values["as_printed"]["rates"]
    assert list(printed.values()) == pytest.approx(PLANTED, abs=0.3)
    assert with_step()[1].values["as_printed"]["rates"]["System 04"] < -4


def test_a_change_of_units_that_ruins_the_printed_recipe_leaves_our_rates():
    table = energy()
    table.loc["2017-08-10":, "System 04"] *= 1000
    assert values(run(table)) == pytest.approx(values(plain()), abs=0.3)


def test_each_technology_gets_its_planted_mean():
    kinds = {f"System {n:02d}": "slow" if n <= 4 else "fast" for n in range(1, 8)}
    result = run(energy(), fleet={"technology": kinds})
    found = result.values["technologies"]
    assert values(result) == pytest.approx(values(plain()))
    for name, planted in (("slow", PLANTED[:4]), ("fast", PLANTED[4:7])):
        assert found[name]["mean"] == pytest.approx(np.mean(planted), abs=0.15)
        assert found[name]["low"] < np.mean(planted) < found[name]["high"]
    assert found["not stated"]["mu"] < found["fast"]["mu"] < found["slow"]["mu"]
    assert (found["not stated"]["count"], found["not stated"]["low"]) == (1, None)
    assert "technologies" not in plain().values


def test_the_posterior_finds_each_groups_mu_and_whether_they_differ():
    losses = -np.log((np.arange(30) + 0.5) / 30)  # the quantiles of an exponential of mean 1
    groups, sigma = np.repeat(["a", "b"], 30), np.full(60, 0.05)
    unlike, alike = (1.5 - np.r_[0.4 * losses, mean * losses] for mean in (2, 0.4))
    shift, mu, evidence = paper_posterior(unlike, sigma, groups)
    assert (shift.peak, mu["a"], mu["b"]) == pytest.approx((1.5, -0.4, -2), rel=0.06)
    assert evidence > paper_posterior(unlike, sigma)[2] + 10
    assert paper_posterior(alike, sigma, groups)[2] < paper_posterior(alike, sigma)[2]


@pytest.mark.parametrize(("mean", "likely"), [(0.4, True), (2, False)])
def test_one_law_is_likely_only_for_technologies_that_age_alike(mean, likely):
    losses = -np.log((np.arange(30) + 0.5) / 30)
    slopes = pd.Series(1.5 - np.r_[0.4 * losses, mean * losses]).rename(str)
    yard = SimpleNamespace(fits=dict(slopes), slopes=(slopes.to_numpy(), np.full(60, 0.05)))
    found = AbsoluteRates(
        1.5, (1.4, 1.6), tuple(Rate(n, k - 1.5, (-9, 9)) for n, k in slopes.items())
    )
    kinds = dict(zip(slopes.index, "a" * 30 + "b" * 30, strict=True))
    assert (by_technology(yard, found, kinds).one_law > 0.5) == likely


def test_the_bundled_yard_holds_what_its_description_says():
    planted = [0.1, 0.9, 0.3, 1.6, 0.5, 3.0, 0.2, 0.7, 1.2, 0.4, 2.1, 0.05, 0.6, 1.0]
    results = rates(PARAMS / "simulated_yard.yaml", methods=["relative_yield"])
    assert results.headline is None
    assert np.abs(values(results.methods["relative_yield"]) + planted).mean() < 0.2


@needs_shared
def test_calgary_is_credible():
    result = rates(SHARED / "fleet/calgary.yaml", methods=["relative_yield"])
    found = {rate.label: rate for rate in result.methods["relative_yield"].rates}
    assert len(found) == 10 and "Telus Spark" not in found
    assert -1.5 < np.median([rate.rate for rate in found.values()]) < -0.2
    assert found["Manchester Building M"].rate > -2  # it loses a third at once in June 2021
