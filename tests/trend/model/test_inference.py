"""The model's arithmetic against brute force."""

from itertools import product

import numpy as np
import pytest
from scipy import special, stats

from pvdeg_lib.trend.model.inference import Sites, propagate, reweight, shortest_interval
from pvdeg_lib.trend.model.priors import ANY_SLOPE, SLOPES, Mixture
from pvdeg_lib.trend.model.segments import SLOPE_COST, Partitions


def exact(design, values, mixtures):
    """The log evidence, up to a constant, and the posterior mean, summed over every mode."""
    logs, means = [], []
    for chosen in product(*(zip(*mixture, strict=True) for mixture in mixtures)):
        weights, centres, widths = np.transpose(chosen)
        covariance = design * widths**2 @ design.T + np.eye(len(values))
        logs.append(
            np.log(weights).sum()
            + stats.multivariate_normal(design @ centres, covariance).logpdf(values)
            - stats.norm.logpdf(values).sum()
        )
        means.append(
            centres
            + widths**2 * (design.T @ np.linalg.solve(covariance, values - design @ centres))
        )
    return special.logsumexp(logs), special.softmax(logs) @ means


@pytest.mark.parametrize("seed", range(4))
def test_expectation_propagation_agrees_with_the_full_sum(seed):
    rng = np.random.default_rng(seed)
    design = np.column_stack([np.repeat(np.eye(5), 4, axis=0), np.ones(20)])
    values = design @ [0, -5, 0, 0, -4, 1] + rng.standard_normal(20)
    loss, level = [[0.7, 0.3], [0, -4], [0.1, 2]], [[1], [0], [10]]
    evidence, mean = exact(design, values, [loss] * 5 + [level])
    start = Sites(np.array([0.25] * 5 + [0.01]), np.zeros(6))
    rows = Mixture(*np.repeat(np.array(loss)[:, None], 5, axis=1))
    found = propagate(design.T @ design, design.T @ values, start, rows, 10)
    assert found.mean == pytest.approx(mean, abs=0.1)
    assert found.log_evidence == pytest.approx(evidence, abs=0.3)


def test_narrowing_the_slopes_is_exact():
    design, values = np.array([[4.0, -4], [3, 0.5]]), np.array([-2.5, -1.0])
    mixtures = [SLOPES["sensor"], SLOPES["sky"]]
    covariance = np.linalg.inv(design.T @ design + np.eye(2) / ANY_SLOPE**2)
    found = reweight(covariance @ design.T @ values, covariance, np.arange(2), mixtures, np.eye(2))
    wide, _ = exact(design, values, [[[1], [0], [ANY_SLOPE]]] * 2)
    evidence, mean = exact(design, values, mixtures)
    assert special.softmax(found.log_weight) @ found.mean == pytest.approx(mean)
    assert wide + special.logsumexp(found.log_weight) == pytest.approx(evidence)


def test_the_interval_of_one_normal_and_of_a_lopsided_pair():
    one = np.ones(1)
    assert shortest_interval(one, 3 * one, 4 * one) == pytest.approx((-0.92, 6.92), abs=0.01)
    low, high = shortest_interval(np.array([0.9, 0.1]), np.array([0, -1.0]), np.array([0.01, 0.04]))
    assert low < -0.9 and 0.1 < high < 0.3


def test_the_partition_finds_levels_and_teeth():
    days = np.arange(900)
    values = np.select([days < 300, days < 420], [0, -4], -0.1 * ((days - 420) % 160))
    noise = np.random.default_rng(0).normal(0, 0.5, 900)
    partitions = Partitions(days, values + noise, np.full(900, 0.5), 4, SLOPE_COST)
    assert list(partitions.cuts()) == [300, 420, 580, 740]
