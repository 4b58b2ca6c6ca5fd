"""The loss account against planted losses."""

from datetime import date
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import SHARED, build, needs_shared, sensor_data, sensor_record, write_system

import pvdeg_lib
from pvdeg_lib.analysis import run_method
from pvdeg_lib.errors import InputError
from pvdeg_lib.losses.account import CAUSES
from pvdeg_lib.losses.events import largest_events
from pvdeg_lib.losses.rows import expected_rows, row_losses
from pvdeg_lib.methods.losses import account_of
from pvdeg_lib.plant.record import clean_record
from pvdeg_lib.timeline import day_numbers, to_day, years_since
from pvdeg_lib.trend.model.result import lasting_losses
from pvdeg_lib.trend.prepared import prepare_sensor

PRICE = {"losses": {"price": 0.2, "currency": "EUR"}}


@cache
def sound(years=4):
    return sensor_record(-0.8, years).drop(columns=["pdc", "v_mp", "i_mp"])


def during(frame, first, last):
    days = day_numbers(frame.index)
    return (days >= to_day(date.fromisoformat(first))) & (days <= to_day(date.fromisoformat(last)))


def account(frame, **settings):
    result = run_method("losses", sensor_data(frame, **settings))
    assert result.status == "ok", result.reason
    return result


def true_loss(pac, without):
    return 100 * (1 - pac.sum() / without[pac.notna()].sum())


@cache
def troubled():
    """Dirt, two outages, a gap and clipping: the result, and the output without each cause."""
    frame = sound()
    dirt = 1 - 0.001 * (day_numbers(frame.index) % 70)
    working = np.select(
        [
            during(frame, "2016-06-01", "2016-06-30"),
            during(frame, "2018-04-01", "2018-04-20"),
            during(frame, "2017-03-01", "2017-05-12"),
        ],
        [0, 0.5, np.nan],
        1,
    )
    dc, ceiling = frame["pac"], frame["pac"].quantile(0.92)
    without = {
        "soiling": dc.clip(upper=ceiling) * working,
        "outage": (dc * dirt).clip(upper=ceiling),
        "clipping": dc * dirt * working,
    }
    pac = (dc * dirt).clip(upper=ceiling) * working
    return account(frame.assign(pac=pac), options=PRICE), pac, without


def test_several_causes_at_once():
    result, pac, without = troubled()
    for cause, output in without.items():
        truth = true_loss(pac, output)
        assert truth > 0.8 and result.values["loss_percent"][cause] == pytest.approx(truth, abs=0.3)
    for cause in ("snow", "curtailment", "steps", "shade"):
        assert result.values["loss_percent"][cause] < 0.1
    assert result.values["delivered_kwh"] == pytest.approx(pac.sum() / 1000, rel=1e-3)
    assert result.values["availability"] == pytest.approx(
        100 - result.values["loss_percent"]["outage"]
    )
    assert result.values["missing_percent"] == pytest.approx(100 * 73 / 1461, abs=0.3)


def test_the_parts_add_up():
    values = troubled()[0].values
    rest = sum(values[f"{name}_kwh"] for name in ("delivered", "overlap", "unexplained"))
    assert sum(values["lost_kwh"].values()) + rest == pytest.approx(values["expected_kwh"])
    assert abs(values["unexplained_kwh"]) < 0.002 * values["expected_kwh"]
    assert sum(values["fall"].values()) == pytest.approx(2 * values["fall"]["total"])
    yearly = sum(year["delivered"] for year in values["by_year"].values())
    assert yearly == pytest.approx(values["delivered_kwh"])


def test_events_and_what_can_be_regained():
    result, pac, without = troubled()
    first, gap = result.values["events"][0], (without["outage"] - pac) / 1000
    assert (first["start"], first["end"], first["cause"]) == ("2016-06-01", "2016-06-30", "outage")
    assert first["lost_kwh"] == pytest.approx(gap.loc["2016"].sum(), rel=0.02)
    assert first["cost"] == pytest.approx(0.2 * first["lost_kwh"])
    assert "soiling" in [event["cause"] for event in result.values["events"]]
    regained = result.values["recoverable_kwh_per_year"]
    assert regained["outage"] == pytest.approx(gap.loc["2018"].sum(), rel=0.1)
    assert "degradation" not in regained and result.values["currency"] == "EUR"


def test_a_sound_system_loses_only_to_ageing():
    result = account(sound())
    percent = dict(result.values["loss_percent"])
    assert percent.pop("degradation") == pytest.approx(1.6, abs=0.15)
    assert max(percent.values()) < 0.05
    assert result.rates[0].rate == pytest.approx(-0.8, abs=0.05)
    assert result.values["fall"]["total"] == pytest.approx(2.8, abs=0.2)
    assert [result.values[key] for key in ("price", "currency", "cost")] == [None] * 3


@pytest.mark.parametrize(
    ("factor", "kind", "lost"),
    [(0.85, "loss", True), (0.85, "meter", False), (1.15, "loss", False)],
)
def test_only_a_real_fall_is_lost_energy(factor, kind, lost):
    frame = sound()
    pac = frame["pac"] * np.where(during(frame, "2017-01-01", "2019-12-31"), factor, 1)
    result = account(frame.assign(pac=pac), events=[{"date": "2017-01-01", "kind": kind}])
    truth = true_loss(pac, frame["pac"]) * lost
    assert result.values["loss_percent"]["steps"] == pytest.approx(truth, abs=0.3)
    assert (result.rates[0].rate < -4) == lost
    assert [event["start"] for event in result.values["events"]] == ["2017-01-01"] * lost


def test_the_time_before_commissioning_is_no_outage():
    frame = sound(1)
    late = frame.assign(pac=frame["pac"] * ~during(frame, "2015-01-01", "2015-03-31"))
    assert account(late).values["availability"] > 99.8


def test_a_repair_makes_a_fall_good():
    steps = pd.Series([0, -0.1, -0.1, 0.05, 0.02, -0.08])
    meter = [5]
    assert list(lasting_losses(steps, meter)) == pytest.approx([0, -0.1, -0.1, 0, -0.03, -0.03])


def test_curtailment():
    frame = sound()
    limit = np.where(day_numbers(frame.index) % 5 == 0, 0.6 * frame["pac"].max(), np.inf)
    pac = np.minimum(frame["pac"], limit)
    percent = account(frame.assign(pac=pac)).values["loss_percent"]
    assert percent["curtailment"] == pytest.approx(true_loss(pac, frame["pac"]), rel=0.1)
    assert percent["curtailment"] > 1 and percent["outage"] < 0.1


def test_shade_is_a_loss_only_as_it_grows():
    frame = sound()
    late = frame.index.hour >= 15
    pac = frame["pac"] * (1 - 0.1 * late * years_since(frame.index))
    result = account(frame.assign(pac=pac))
    truth = true_loss(pac, frame["pac"])
    assert result.values["loss_percent"]["shade"] == pytest.approx(truth, abs=0.3)
    assert result.rates[0].rate == pytest.approx(-0.8 - truth / 2, abs=0.15)
    fixed = account(frame.assign(pac=frame["pac"] * (1 - 0.5 * late)))
    assert fixed.values["fall"]["total"] == pytest.approx(2.8, abs=0.5)


def test_single_inverters_outages():
    data = sensor_data(sound(1))
    frame = clean_record(data).frame
    out = frame["power"] / 4 * during(frame, "2015-05-01", "2015-05-10")
    own = out.groupby(day_numbers(frame.index)).sum().to_frame("West")
    events = largest_events(account_of(data), inverters=own)
    assert events.iloc[:, :4].to_numpy().tolist() == [
        [date(2015, 5, 1), date(2015, 5, 10), "outage", "West"]
    ]
    assert events["lost_kwh"][0] == pytest.approx(out.sum() / 1000)


@pytest.mark.parametrize("years", [1, 4])
@pytest.mark.parametrize(
    "columns", [["pac", "hours"], ["pac", "hours", "poa_global", "temp_module"]]
)
def test_short_records_and_those_without_a_sensor(years, columns):
    frame = sound(years)[columns]
    pac = frame["pac"] * ~during(frame, "2015-09-01", "2015-09-20")
    result = account(frame.assign(pac=pac))
    truth = true_loss(pac, frame["pac"])
    assert result.values["loss_percent"]["outage"] == pytest.approx(truth, rel=0.2)
    assert len(result.rates) == (years > 2)
    assert ("clipping" in result.values["lost_kwh"]) == ("poa_global" in columns)


@cache
def some_rows():
    data = sensor_data(sound(1))
    return expected_rows(clean_record(data), prepare_sensor(data), ()).iloc[3000:3048]


@given(st.lists(st.floats(0.3, 1), min_size=5, max_size=5))
def test_causes_alone_never_take_more_than_all_together(shares):
    rows, (ageing, dirt, shade, ceiling, limit) = some_rows(), shares
    top = rows["expected"].max()
    lost = row_losses(
        rows.assign(
            degradation=ageing, soiling=dirt, shade=shade, ceiling=ceiling * top, limit=limit * top
        )
    )
    causes = lost[list(CAUSES)]
    assert (causes >= -1e-6).all(axis=None)
    assert (causes.sum(axis=1) <= lost["expected"] - lost["modelled"] + 1e-6).all()


def test_dirt_costs_only_what_the_working_part_would_regain():
    rows = some_rows().assign(expected=100.0, degradation=1, steps=1, outage=1, soiling=0.9)
    lost = row_losses(rows.assign(power=45.0, delivered=45.0, down=True)).iloc[0]
    assert (lost["soiling"], lost["outage"]) == pytest.approx((5, 45))


def test_clipping_costs_nothing_under_a_lower_limit_of_the_grid():
    rows = some_rows().assign(expected=100.0, degradation=1, steps=1, outage=1, soiling=1)
    lost = row_losses(rows.assign(power=60.0, delivered=60.0, ceiling=80, limit=60)).iloc[0]
    assert (lost["clipping"], lost["curtailment"]) == pytest.approx((0, 20))


def test_a_price_must_be_positive():
    with pytest.raises(InputError, match=r"options\.losses\.price"):
        sensor_data(sound(1), options={"losses": {"price": -1}})


def test_the_notebooks_give_the_results_of_run(tmp_path):
    file = write_system(tmp_path, sound(1), options=PRICE)
    build(file, tmp_path / "out", ("losses", "soiling"))
    stored = pvdeg_lib.read_results(next((tmp_path / "out").rglob("results.json")))
    assert stored.methods == pvdeg_lib.rates(file, methods=["losses", "soiling"]).methods
    assert {result.status for result in stored.methods.values()} == {"ok"}


@needs_shared
def test_pvdaq_2_ends_far_below_its_start():
    found = pvdeg_lib.rates(SHARED / "systems/pvdaq_2.yaml", methods=["losses"]).methods["losses"]
    assert found.values["fall"]["total"] > 15 and found.values["missing_percent"] > 40
