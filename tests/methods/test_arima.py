from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from support import sensor_data, sensor_record

from pvdeg_lib.analysis import run_method
from pvdeg_lib.methods.arima import (
    CANDIDATES,
    choose,
    fit_candidates,
    main_series,
    monthly_fit,
    summarize,
)
from pvdeg_lib.trend.arima import Order, fit_arima
from pvdeg_lib.trend.sarimax import fit_sarimax, ljung_box

TALK = Order.parse("(1,0,0)(0,1,1)")


def talk_series(n=180, seed=0):
    """The talk's model with phi = 0.5, Theta = 0.6, unit shocks and a seasonal start."""
    from scipy.signal import lfilter

    shocks = np.random.default_rng(seed).standard_normal(n)
    changes = lfilter([1, *[0] * 11, -0.6], [1, -0.5], shocks) - 0.5
    values = changes.reshape(-1, 12).cumsum(axis=0) + 100 + 8 * np.sin(np.arange(12) * np.pi / 6)
    return pd.Series(values.ravel()), shocks


def fit(series, order=TALK):
    return fit_arima(series, series.fillna(100), 12, order)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("order", CANDIDATES, ids=str)
def test_likelihood_with_gaps_matches_a_kalman_filter(order):
    from statsmodels.tsa.statespace.sarimax import SARIMAX

    series = talk_series(96)[0]
    series[[20, 21, 22, 50, 77]] = np.nan
    ours = fit(series, order)
    model = SARIMAX(
        series.to_numpy(),
        exog=np.vander(np.arange(96.0), 2)[:, : 2 - order.d - order.seasonal_d]
        if order.d + order.seasonal_d < 2
        else None,
        order=(order.p, order.d, order.q),
        seasonal_order=(0, order.seasonal_d, order.seasonal_q, 12),
        use_exact_diffuse=True,
    )
    terms = [value if name == "phi" else -value for name, value in ours.coefficients.items()]
    theirs = (
        model.fit_constrained(
            dict(zip(model.param_names[model.k_exog :], [*terms, ours.sigma**2], strict=True)),
            disp=0,
        )
        if model.k_exog
        else model.filter([*terms, ours.sigma**2])
    )
    assert ours.scored == 96 - 5 - 13
    assert ours.deviance == pytest.approx(-2 * theirs.llf_obs[13:].sum(), abs=0.02)


def test_planted_coefficients_and_shocks_are_recovered():
    series, shocks = talk_series(360)
    found = fit(series)
    assert found.coefficients == pytest.approx({"phi": 0.5, "seasonal_theta": 0.6}, abs=0.1)
    assert np.corrcoef(found.shocks[36:], shocks[36:])[0, 1] > 0.99
    poor = fit(series, Order.parse("(0,0,0)(0,1,1)"))
    assert ljung_box(found.shocks, TALK)[1] > 0.05 > ljung_box(poor.shocks, poor.order)[1]


def test_without_gaps_the_ljung_box_test_is_acorr_ljungbox():
    from statsmodels.stats.diagnostic import acorr_ljungbox

    shocks = pd.Series(talk_series()[1])
    assert ljung_box(shocks, TALK) == pytest.approx(
        acorr_ljungbox(shocks, [6], model_df=1).iloc[0].tolist()
    )


@pytest.mark.parametrize("order", CANDIDATES, ids=str)
def test_sarimax_finds_our_maximum_from_elsewhere(order):
    series = talk_series(72)[0]
    series[[3, 20, 21, 50]] = np.nan
    ours, percent = fit(series, order), 100 / series.mean()
    moved = {name: value - 0.05 for name, value in ours.coefficients.items()}
    theirs = fit_sarimax(replace(ours, coefficients=moved))
    expected = [
        *(percent * np.array(ours.drift)),
        *ours.coefficients.values(),
        (percent * ours.sigma) ** 2,
    ]
    assert theirs.terms["estimate"].tolist() == pytest.approx(expected, rel=0.02, abs=0.02)
    assert theirs.errors.count() == 68 - order.d - 12 * order.seasonal_d
    assert (theirs.errors**2).mean() == pytest.approx(1, abs=0.02)


def test_the_summary_has_the_textbook_standard_error():
    terms, tests = summarize(fit_sarimax(fit(talk_series(252)[0])))
    phi = terms.loc["Autoregression φ"]
    assert phi["Standard error"] == pytest.approx(np.sqrt((1 - 0.5**2) / 240), rel=0.1)
    assert phi["95 % from"] < 0.5 < phi["95 % to"]
    assert (tests["p"] > 0.05).all()


@pytest.mark.parametrize("noise", [0.0, 1.0])
def test_a_season_that_never_changes_is_held_at_its_bound(noise):
    months = np.arange(60)
    series = pd.Series(100 - months / 12 + 5 * np.sin(months * np.pi / 6))
    series += noise * np.random.default_rng(1).standard_normal(60)
    series[6::12] = np.nan
    checked = fit_sarimax(fit(series))
    assert checked.terms.loc["slope", "estimate"] == pytest.approx(-1, abs=0.25)
    assert checked.errors.count() == 44
    assert not noise or np.isnan(checked.terms.loc["seasonal_theta", "error"])


def test_a_weekly_model_is_checked_on_the_months():
    data = sensor_data(sensor_record(years=3), options={"arima": {"period": "weekly"}})
    series = main_series(data)
    monthly = monthly_fit(data, series, *fit_candidates(series, (TALK,)))
    assert (monthly.order, len(monthly.shocks)) == (TALK, 36)


def test_the_planted_order_is_chosen_unless_another_is_named():
    fits = [fit(talk_series(360)[0], order) for order in CANDIDATES]
    assert choose(fits).order == TALK
    assert str(choose(fits, "(1,1,1)").order) == "(1,1,1)"


def test_the_first_guess_of_a_gap_does_not_matter():
    series = talk_series()[0]
    series[[3, 40, 41]] = np.nan
    series[6::12] = np.nan
    one, other = (fit_arima(series, series.fillna(guess), 12, TALK) for guess in (90, 110))
    assert one.deviance == pytest.approx(other.deviance, abs=0.01)
    np.testing.assert_allclose(one.modelled, other.modelled, atol=0.01)


def test_each_series_recovers_a_planted_rate_across_a_gap():
    frame = sensor_record(-1.5)
    frame = frame.drop(frame.loc["2016-03":"2016-07"].index)
    result = run_method("arima", sensor_data(frame, options={"arima": {"model": str(TALK)}}))
    assert result.values["model"] == "(1,0,0)(0,1,1)"
    assert [rate.rate for rate in result.rates] == pytest.approx([-1.5] * 4, abs=0.05)
