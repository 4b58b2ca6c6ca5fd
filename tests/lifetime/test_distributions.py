import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import SHARED, needs_shared

from pvdeg_lib.lifetime.distributions import (
    Life,
    fisher_bounds,
    fit_life,
    median_ranks,
    rank_regression,
)

LATITUDE = [33.41386, 26.93645, 25.60665, 20.84669, 32.01457]


@needs_shared
@pytest.mark.parametrize(
    ("name", "mu", "sigma", "log_likelihood"),
    [("Weibull", 10.229863, 0.316409, -123.9954), ("Lognormal", 10.144771, 0.530068, -124.6085)],
)
def test_the_published_censored_fits(name, mu, sigma, log_likelihood):
    table = pd.read_csv(SHARED / "life" / "shock_absorber.csv")
    fit = fit_life(name, table["miles"], table["event"] == "Failure")
    assert (fit.life.mu, fit.life.sigma) == pytest.approx((mu, sigma), abs=1e-6)
    assert fit.log_likelihood == pytest.approx(log_likelihood, abs=5e-5)


def test_kuitches_five_times():
    fitted, ranked = fit_life("Weibull", LATITUDE).life, rank_regression(LATITUDE)
    assert (fitted.shape, fitted.scale) == pytest.approx((7.260, 29.69), abs=0.005)
    assert (ranked.shape, ranked.scale) == pytest.approx((5.570, 29.90), abs=0.005)


def test_censored_fits_agree_with_scipy():
    ages = 20 * np.random.default_rng(1).weibull(3, 60)
    ages, failed = np.minimum(ages, 22), ages < 22
    shape, _, scale = stats.weibull_min.fit(
        stats.CensoredData.right_censored(ages, ~failed), floc=0
    )
    life = fit_life("Weibull", ages, failed).life
    assert (life.shape, life.scale) == pytest.approx((shape, scale), rel=1e-4)
    assert fit_life("Exponential", ages, failed).life.mean == pytest.approx(
        ages.sum() / failed.sum()
    )


@pytest.mark.parametrize("lam", [-0.7, 0.5, 2.0])
def test_the_generalized_gamma_is_scipys_and_is_recovered(lam):
    life, k = Life(3.0, 0.3, lam), lam**-2
    same = stats.gengamma(k, lam / 0.3, scale=np.exp(3) * k ** (-0.3 / lam))
    assert (life.mean, life.b10) == pytest.approx((same.mean(), same.ppf(0.1)))
    assert life.hazard(15) == pytest.approx(same.pdf(15) / same.sf(15))
    ages = same.ppf((np.arange(300) + 0.5) / 300)
    fit = fit_life("Generalized gamma", np.minimum(ages, ages[270]), ages < ages[270])
    assert fit.life.lam == pytest.approx(lam, abs=0.1)


def test_the_bounds_of_a_lognormal_median_are_students():
    logs = np.log(LATITUDE)
    exact = stats.t.interval(0.95, 4, logs.mean(), stats.sem(logs))
    assert fit_life("Lognormal", LATITUDE).bounds(lambda life: life.mu) == pytest.approx(
        exact, 1e-4
    )


def test_fisher_and_likelihood_bounds_meet_in_a_large_sample():
    ages = Life.weibull(4, 20).quantile((np.arange(2000) + 0.5) / 2000)
    fit = fit_life("Weibull", ages)
    for of in (lambda life: life.shape, lambda life: life.b10):
        assert fisher_bounds(fit.life, ages, of, 0.95) == pytest.approx(fit.bounds(of), rel=1e-3)


def test_a_censored_unit_shares_its_rank_among_later_failures():
    times, shares = median_ranks([1, 2, 3, 4], [True, False, True, True])
    ranks = np.array([1, 1 + 4 / 3, 1 + 8 / 3])
    assert list(times) == [1, 3, 4]
    assert shares == pytest.approx(stats.beta.median(ranks, 5 - ranks))


@given(
    st.lists(st.integers(1, 5000), min_size=5, max_size=12, unique=True),
    st.lists(st.integers(1, 5000), max_size=4),
)
def test_the_generalized_gamma_nests_the_rest_and_bounds_hold_the_fit(ended, running):
    ages, failed = [*ended, *running], [True] * len(ended) + [False] * len(running)
    widest = fit_life("Generalized gamma", ages, failed).log_likelihood
    for name in ("Exponential", "Weibull", "Lognormal"):
        fit = fit_life(name, ages, failed)
        low, high = fit.bounds(lambda life: life.b10)
        assert low < fit.life.b10 < high
        assert fit.log_likelihood <= widest + 1e-6
