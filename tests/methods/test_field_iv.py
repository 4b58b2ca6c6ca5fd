from functools import cache

import numpy as np
import pandas as pd
import pytest
from support import PARAMS, sky

from pvdeg_lib import rates
from pvdeg_lib.analysis import run_method
from pvdeg_lib.iv.visit_power import Measured, visit_rate
from pvdeg_lib.iv.visits import prepare_visits
from pvdeg_lib.simulate import iv
from pvdeg_lib.simulate.record import dataset
from pvdeg_lib.timeline import YEAR

FAULTS = iv.Faults(current=0.02)
START = pd.Timestamp("2010-05-01", tz="UTC")


@cache
def archive():
    return iv.string_record(sky(5)[:"2016"], FAULTS, 12, 2)


@cache
def traced(month):
    """A string's key points in the bright hours of a month, read by sensors without an offset."""
    conditions = iv.exposure(sky(5))
    chosen = conditions["time"].dt.strftime("%Y-%m").eq(month) & (conditions["suns"] > 0.8)
    table = iv.key_point_table(conditions[chosen][:30].reset_index(drop=True), FAULTS)
    return table[["time", "poa_global", "temp_module", "i_mp"]].assign(v_mp=12 * table["v_mp"])


def powers(*readings):
    return pd.DataFrame([(START + t * YEAR, p) for t, p in readings], columns=["time", "p_mp"])


def measured(years, power, share=0.02):
    return Measured(START + years * YEAR, power, {"all": share})


def with_archive(visits, record=None, **block):
    tables = {"timeseries": archive() if record is None else record, "field_visits": visits}
    return dataset(tables, field_visits={"strings": 2} | block)


def test_one_visit_follows_the_closed_form():
    rate = visit_rate([(measured(0, 2000, 0.03), measured(5, 1800, 0.04))], "visit")
    assert rate.rate == pytest.approx(-2)
    assert rate.interval[1] - rate.rate == pytest.approx(1.96 * 0.9 * 5 / 5)
    assert rate.paper_uncertainty == pytest.approx(100 * (60 + 72) / 2000 / 5)


def test_named_strings_traced_at_one_time_each_get_their_rate():
    conditions = pd.DataFrame({"time": [START, START + 5 * YEAR], "years": [0, 5], "suns": 1.0})
    conditions = conditions.assign(temp_cell=50.0, poa_global=1000.0, temp_module=47.5)
    curves = [
        iv.sweeps(conditions, iv.Faults(current=loss), noise=0.0005).assign(string=name)
        for name, loss in (("east", 0.005), ("west", 0.02))
    ]
    result = run_method("field_iv", dataset({"field_visits": pd.concat(curves, ignore_index=True)}))
    found = {rate.label: rate.rate for rate in result.rates}
    assert found == pytest.approx({"all visits": -1.25, "east": -0.5, "west": -2}, abs=0.08)


def test_intervals_cover_when_visits_share_the_initial_error():
    rng, covered = np.random.default_rng(0), []
    for _ in range(600):
        start = measured(0, rng.normal(1000, 20))
        pairs = [(start, measured(t, (1000 - 10 * t) * rng.normal(1, 0.02))) for t in (4, 5, 9)]
        low, high = visit_rate(pairs, "all").interval
        covered.append(low < -1 < high)
    assert np.mean(covered) == pytest.approx(0.955, abs=0.025)


@pytest.mark.parametrize("dropped", [[], ["v_mp", "i_mp"]])
def test_a_visit_is_compared_with_the_first_month_of_its_season(dropped):
    data = with_archive(traced("2019-08"), archive().drop(columns=dropped))
    ((start, _),) = prepare_visits(data).pairs
    assert f"{start.time:%Y-%m}" == "2015-08"
    assert run_method("field_iv", data).rates[0].rate == pytest.approx(-1.97, abs=0.3)


def test_powers_give_the_rate_that_key_points_give():
    visit = traced("2019-08")
    alone = visit.assign(p_mp=visit["v_mp"] * visit["i_mp"]).drop(columns=["v_mp", "i_mp"])
    found = [run_method("field_iv", with_archive(t)).rates[0].rate for t in (visit, alone)]
    assert found[0] == pytest.approx(found[1], abs=0.02)


def test_a_stated_initial_power_is_met_at_its_own_temperature():
    initial = {"power": 12 * iv.MODULE["i_mp"] * iv.MODULE["v_mp"]}
    array = {"installed": "2015", "gamma_pdc": -0.0044}
    data = dataset(
        {"field_visits": traced("2019-08")}, field_visits={"initial": initial}, array=array
    )
    result = run_method("field_iv", data)
    assert result.values["temp_cell"] == 25
    assert result.rates[0].rate == pytest.approx(-1.97, abs=0.35)


def test_the_first_visit_serves_where_nothing_else_does():
    result = run_method("field_iv", dataset({"field_visits": powers((0, 200), (4, 192), (8, 184))}))
    assert [rate.rate for rate in result.rates] == pytest.approx([-1, -1, -1])
    assert "the first visit" in result.summary


def test_a_forgotten_second_string_is_no_loss():
    result = run_method("field_iv", with_archive(traced("2019-08"), strings=1))
    assert result.status == "skipped"
    assert "field_visits.strings" in result.reason


@pytest.mark.parametrize(
    ("block", "reason"),
    [({}, "needs an initial power"), ({"initial": {"power": 200}}, "needs the date")],
)
def test_one_visit_alone_is_skipped(block, reason):
    data = dataset({"field_visits": powers((5, 190))}, field_visits=block)
    assert run_method("field_iv", data).reason.startswith(reason)


def test_the_bundled_example_gives_what_it_says_was_planted():
    found = rates(PARAMS / "simulated_field_visits.yaml", methods=["field_iv"])
    low, high = found.methods["field_iv"].rates[0].interval
    assert low < -0.88 < high < 0
