import numpy as np
import pandas as pd
import pytest
from support import sensor_data, sensor_record

from pvdeg_lib.analysis import run_method
from pvdeg_lib.methods.arima import CANDIDATES, choose
from pvdeg_lib.trend.arima import Order, fit_arima, ljung_box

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
    assert ljung_box(found) > 0.05 > ljung_box(fit(series, Order.parse("(0,0,0)(0,1,1)")))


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
