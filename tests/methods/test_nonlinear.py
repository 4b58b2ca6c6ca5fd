import numpy as np
import pandas as pd
import pytest
from support import PARAMS, SHARED, needs_shared, sensor_data, sensor_record

from pvdeg_lib import rates
from pvdeg_lib.analysis import run_method
from pvdeg_lib.methods import nonlinear
from pvdeg_lib.simulate.weather import persistent_noise
from pvdeg_lib.timeline import years_since
from pvdeg_lib.trend.change_point import fit_bend
from pvdeg_lib.trend.decay import Decay, f_test, f_tests, fit_decay, predict_from
from pvdeg_lib.trend.line import line_and_season, noise_roots

MONTHS = np.arange(72.0)
TIMES = pd.date_range("2015-01-15", periods=72, freq=pd.Timedelta(days=365.25 / 12), tz="UTC")
PLANTED = Decay(b0=80.2, b1=22.2, b2=0.3, power=0.5, a1=2.7, a2=1.3, phi=1.3)


@pytest.mark.parametrize("phi", [1.3, 8.0])
def test_the_decay_curve_is_recovered_exactly(phi):
    planted = Decay(80.2, 22.2, 0.3, 0.5, 2.7, 1.3, phi)
    found = fit_decay(MONTHS, planted.predict(MONTHS))
    assert vars(found) == pytest.approx(vars(planted) | {"dof": 65}, abs=1e-4)


def test_the_f_tests_accept_the_planted_form_alone():
    values = PLANTED.predict(MONTHS) + 0.5 * np.random.default_rng(0).standard_normal(72)
    tests = f_tests(MONTHS, values, fit_decay(MONTHS, values))
    assert [test.p_value > 0.05 for test in tests] == [False, True, False]
    assert f_test("the talk's", 2.2268144, 0.7754, 66).p_value == pytest.approx(0.0949, abs=1e-4)


def test_an_early_window_predicts_a_clean_decay_that_a_line_misses():
    values = PLANTED.predict(MONTHS)
    decay, line = predict_from(MONTHS, values, 12)
    assert decay == pytest.approx(values, abs=0.01)
    assert values[-1] - line[-1] > 20


def test_an_early_loss_is_called_non_linear():
    values = PLANTED.predict(MONTHS + 0.5) + 0.8 * np.random.default_rng(0).standard_normal(72)
    models = nonlinear.fit_models(pd.Series(values, TIMES))
    assert models.nonlinear
    assert "levels off" in nonlinear.describe_decay(models)
    assert models.bend.before.rate < -5 < models.bend.after.rate


@pytest.mark.parametrize("change", [0.0, -1.5])
def test_the_odds_match_the_bayes_factor_by_quadrature(change):
    years = MONTHS / 12
    values = 100 - 0.5 * years + change * np.maximum(years - 3, 0)
    values += 0.5 * persistent_noise(np.random.default_rng(0), 72, 0.3)
    values *= 100 / values[:12].mean()
    design, hinges = line_and_season(TIMES), np.maximum(years[:, None] - years[6:60], 0)
    changes = np.linspace(-20, 20, 801)[:, None]
    prior = 0.05 * 2 / (np.pi * (2**2 + changes**2))
    straight = bent = 0.0
    for root in noise_roots(np.arange(72)):
        inverse = np.linalg.inv(root @ root.T)
        normal = design.T @ inverse @ design
        form = inverse - inverse @ design @ np.linalg.solve(normal, design.T @ inverse)
        factor = np.sqrt(np.linalg.det(inverse) / np.linalg.det(normal))
        rss = values @ form @ values
        squares = changes**2 * np.diag(hinges.T @ form @ hinges) - 2 * changes * (
            values @ form @ hinges
        )
        straight += factor * rss**-33
        bent += factor * (prior * (rss + squares) ** -33).sum(axis=0).mean()
    assert fit_bend(pd.Series(values, TIMES)).odds == pytest.approx(bent / straight, rel=0.1)


def test_a_slowly_varying_error_is_seldom_called_non_linear():
    rng = np.random.default_rng(0)
    series = [100 - MONTHS / 15 + 1.5 * persistent_noise(rng, 72, 0.85) for _ in range(30)]
    assert sum(nonlinear.fit_models(pd.Series(one, TIMES)).nonlinear for one in series) <= 1


def test_a_planted_bend_gives_each_period_its_rate():
    frame = sensor_record(0.0)
    years = years_since(frame.index)
    health = 1 - 0.005 * years - 0.025 * np.maximum(years - 3, 0)
    frame[["pac", "pdc", "i_mp"]] = frame[["pac", "pdc", "i_mp"]].mul(health, axis=0)
    result = run_method("nonlinear", sensor_data(frame))
    assert [finding.code for finding in result.findings] == ["nonlinear"]
    assert [rate.rate for rate in result.rates[1:]] == pytest.approx([-0.5, -3], abs=0.1)
    assert "2017-11" < result.values["change_point"] < "2018-03"


@pytest.mark.parametrize(("change", "found"), [(-1.0, True), (-0.5, False)])
def test_a_certain_bend_is_reported_from_a_departure_of_half_a_per_cent(change, found):
    years = MONTHS / 12
    noise = 0.1 * np.random.default_rng(0).standard_normal(72)
    models = nonlinear.fit_models(pd.Series(100 + change * np.maximum(years - 3, 0) + noise, TIMES))
    assert models.bend.odds > 1000
    assert models.bend.departure == pytest.approx(-change * 6 / 8, abs=0.05)
    assert models.nonlinear == found


def test_a_loss_that_speeds_up_is_promised_no_asymptote():
    series = pd.Series(100 - 0.5 * np.maximum(MONTHS - 36, 0), TIMES)
    assert "levels off" not in nonlinear.describe_decay(nonlinear.fit_models(series))


def test_a_straight_loss_has_one_rate():
    result = run_method("nonlinear", sensor_data(sensor_record(-1.5)))
    assert not result.findings
    assert [rate.rate for rate in result.rates] == pytest.approx([-1.5], abs=0.03)


def test_pvdaq_4_is_linear():
    assert not rates(PARAMS / "pvdaq_4.yaml", methods=["nonlinear"]).methods["nonlinear"].findings


@needs_shared
def test_pvdaq_1289_speeds_up():
    results = rates(SHARED / "systems" / "pvdaq_1289.yaml", methods=["nonlinear"])
    _, before, after = results.methods["nonlinear"].rates
    assert "nonlinear" in [finding.code for finding in results.findings]
    assert after.interval[1] < before.interval[0]
