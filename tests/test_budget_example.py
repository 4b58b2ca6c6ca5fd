"""The example notebook that sets a plant against its design values."""

import io
from functools import cache

import numpy as np
import pandas as pd
import pytest
from support import ARRAY, PARAMS, ROOT, build, sensor_record, write_system

from pvdeg_lib import read_results
from pvdeg_lib.report import handover
from pvdeg_lib.report.handover import Job
from pvdeg_lib.runner.execute import execute
from pvdeg_lib.simulate.plant import plant, simulated_sky
from pvdeg_lib.simulate.record import PDC0

NOTEBOOK = ROOT / "notebooks/examples/budget.ipynb"
DESIGN_PR = 0.85
SUNNIER = 1.05
WEAKER = 0.92
PLANTED = {"gap": 100 * (SUNNIER * WEAKER - 1), "weather": 5, "plant": 100 * SUNNIER * (WEAKER - 1)}


@cache
def _year():
    light = sensor_record(years=2).loc["2015", ["poa_global", "hours"]]
    return light.assign(pac=WEAKER * DESIGN_PR * PDC0 * light["poa_global"] / 1000)


def year():
    """A plant that is 8 % weaker than its design, in a year that is 5 % sunnier."""
    return _year().copy()


def design():
    insolation = year()["poa_global"].groupby(year().index.month).sum() / 1000 / SUNNIER
    columns = {"energy_kwh": DESIGN_PR * PDC0 / 1000 * insolation, "poa_kwh_m2": insolation}
    return pd.DataFrame(columns).rename_axis("month").reset_index()


def run(folder, frame, table, parameters=(), **settings):
    file = write_system(folder, frame, **settings)
    if table is not None:
        text = table if isinstance(table, str) else table.to_csv(index=False)
        (folder / "plant_budget.csv").write_text(text, "utf-8")
    return execute(Job("budget", "budget", NOTEBOOK, {"system": str(file), **dict(parameters)}))


def parts(done):
    assert not done.failure
    return {key: done.result.values[key] for key in PLANTED}


def months(done):
    stored = next(table for table in done.outputs(handover.TABLE) if table["name"] == "months")
    return pd.read_csv(io.StringIO(stored["csv"]), index_col="Month")


def test_the_gap_is_split_as_planted(tmp_path):
    done = run(tmp_path, year(), design())
    assert parts(done) == pytest.approx(PLANTED, abs=0.01)
    assert done.result.values["measured_kwh"] == pytest.approx(year()["pac"].sum() / 1000)
    assert months(done)["Design PR"].tolist() == pytest.approx([DESIGN_PR] * 12)
    assert months(done)["Measured PR"].tolist() == pytest.approx([WEAKER * DESIGN_PR] * 12)
    assert "3.4 % below the budget" in done.result.summary


def test_daily_totals_and_a_european_table_give_the_same(tmp_path):
    days = year().resample("D").mean().assign(hours=24.0).shift(12, "h")
    table = design().assign(month=pd.date_range("2015", periods=12, freq="MS").month_name())
    text = table[::-1].to_csv(index=False, sep=";", decimal=",") + "Year;1;1\n"
    assert parts(run(tmp_path, days, text)) == pytest.approx(PLANTED, abs=0.01)


def test_missing_data_is_no_weak_plant(tmp_path):
    frame = year()
    frame.loc["2015-03-05":"2015-03-08", "pac"] = np.nan
    frame.loc["2015-04-05":"2015-04-08", "poa_global"] = np.nan
    frame.loc["2015-05-05":"2015-05-08", "poa_global"] = 0
    frame.loc["2015-07-03":"2015-07-28", "pac"] = np.nan
    frame = frame[(year()["poa_global"] > 0) & (frame.index.month != 9)]
    done = run(tmp_path, frame, design())
    found = months(done)
    assert found["Coverage"].iloc[[0, 2, 3, 4, 6, 8]].tolist() == pytest.approx(
        [1, 27 / 31, 26 / 30, 27 / 31, 5 / 31, 0], abs=0.01
    )
    assert list(found.index[found["Gap (%)"].isna()]) == ["2015-07", "2015-09"]
    assert found["Measured PR"].dropna().tolist() == pytest.approx([WEAKER * DESIGN_PR] * 10)
    assert parts(done) == pytest.approx(PLANTED, abs=0.7)


def test_an_outage_that_is_logged_counts_against_the_plant(tmp_path):
    frame = year()
    frame.loc["2015-06", "pac"] = 0
    found = months(run(tmp_path, frame, design())).loc["2015-06"]
    assert found[["Gap (%)", "Weather (%)"]].tolist() == pytest.approx([-100, 5], abs=0.01)


def test_a_stopped_inverter_counts_and_a_silent_one_does_not(tmp_path):
    made = plant(simulated_sky(1), 4)
    frame = made.frame.filter(regex="Inverter|POA 1").loc["2015"].assign(hours=1.0)
    by_month = frame.groupby(frame.index.month).sum() / 1000
    energy = by_month.filter(like="Inverter").sum(axis=1)
    table = design().assign(energy_kwh=energy.to_numpy(), poa_kwh_m2=by_month["POA 1"].to_numpy())
    frame.loc["2015-06-01":"2015-07-31", "Inverter 2"] = np.nan
    frame.loc["2015-10", "Inverter 3"] = 0
    block = {"path": "plant.parquet", "columns": {"pac": "Inverter *", "poa_global": "POA 1"}}
    done = run(tmp_path, frame, table, timeseries=block, array={"pdc0": made.pdc0})
    assert months(done)["Plant (%)"].tolist() == pytest.approx([0] * 9 + [-25, 0, 0], abs=1)


def test_the_budget_can_allow_for_degradation(tmp_path):
    later = year().shift(365, "D").assign(pac=lambda rows: 0.98 * rows["pac"])
    done = run(tmp_path, pd.concat([year(), later]), design(), {"design_rate": -2})
    found = months(done)
    ratios = (found["Measured PR"] / found["Design PR"]).tolist()
    assert ratios == pytest.approx([WEAKER] * 24)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (lambda table: None, "was not found"),
        (lambda table: "", "is not a table"),
        (lambda table: table.drop(columns="poa_kwh_m2"), "has no column 'poa_kwh_m2'"),
        (lambda table: table[:11], "each month exactly once"),
        (lambda table: table.replace({"month": {2: 1}}), "each month exactly once"),
        (lambda table: table.assign(energy_kwh="1,200"), "energy_kwh of month 1 is '1,200'"),
        (lambda table: table.assign(energy_kwh=table["energy_kwh"] / 1000), "ratio of 0.00085"),
        (lambda table: table * [1, 1000, 1000], "sum in kWh/m²"),
    ],
    ids=["absent", "empty", "column", "short", "twice", "text", "MWh", "Wh"],
)
def test_a_bad_table_gets_one_message(tmp_path, table, message):
    failure = run(tmp_path, year().loc["2015-06"], table(design())).failure
    assert failure.startswith("plant_budget.csv: ") and message in failure


def test_the_nameplate_is_asked_for(tmp_path):
    array = {key: value for key, value in ARRAY.items() if key != "pdc0"}
    assert "Add array.pdc0" in run(tmp_path, year().loc["2015-06"], design(), array=array).failure


def test_the_bundled_example_becomes_a_section_of_its_report(tmp_path):
    build(PARAMS / "simulated_plant.yaml", tmp_path, notebooks=(NOTEBOOK,))
    html = (tmp_path / "simulated_plant/report.html").read_text("utf-8")
    assert "Against the budget" in html and "These design values are simulated" in html
    found = read_results(tmp_path / "simulated_plant").methods["budget"].values
    assert found["months"] == 48 and found["plant"] < -5
