"""The ranking of inverters, from slopes that are given. Whole plants are in tests/plant."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pvdeg_lib.plant.ranking import rank
from pvdeg_lib.plots.inverters import forest, heat_map
from pvdeg_lib.results import Rate
from pvdeg_lib.trend.model.result import Estimate

PLANT = Rate("plant", -0.7, (-1.0, -0.5))


def ranked(slopes, error=0.1, energy=1.0):
    names = [f"I{n}" for n in range(len(slopes))]
    found = SimpleNamespace(
        slopes={name: Estimate(s, error, (0, 0)) for name, s in zip(names, slopes, strict=True)},
        years=dict.fromkeys(names, 5),
        energy=pd.Series(energy, names),
    )
    return rank(found, PLANT)


@given(st.lists(st.tuples(st.floats(-3, 3), st.floats(1, 9)), min_size=2, max_size=9))
def test_the_rates_average_to_the_plants_by_energy(inverters):
    slopes, energy = np.array(inverters).T
    table = ranked(slopes, energy=energy)
    assert np.average(table["rate"], weights=table["share"]) == pytest.approx(PLANT.rate)


@pytest.mark.parametrize("number", [2, 200])
def test_the_shared_error_neither_shrinks_nor_parts_them(number):
    table = ranked(np.zeros(number), error=0.001)
    assert table[["low", "high"]].iloc[0].tolist() == pytest.approx(PLANT.interval, abs=1e-4)
    assert table["error"].max() < 0.002


def test_among_a_thousand_only_the_fast_one_is_named():
    slopes = np.random.default_rng(0).normal(0, 0.14, 1000)
    slopes[7] -= 1.2
    table = ranked(slopes)
    assert list(table.index[table["named"]]) == ["I7"]
    figure = forest(table)
    assert figure.get_figheight() < 7
    assert figure.axes[0].get_ylim()[1] < -5  # the worst one's mark is clear of the edge


def test_the_heat_map_has_no_margin_that_would_pass_for_missing_data():
    months = pd.DataFrame(np.zeros((3, 100)), pd.date_range("2020", periods=3, freq="MS"))
    assert heat_map(months).axes[0].get_ylim() == (100.5, 0.5)
