"""Values outweigh headers, and neither storage nor the night changes a result."""

import datetime
import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
from forms import COLUMNS, assert_same, known, read
from hypothesis import given
from hypothesis import strategies as st
from support import SITE, sensor_data, sensor_record

from pvdeg_lib import InputError, rates, read_data
from pvdeg_lib.commands.init import init
from pvdeg_lib.fleet.yard import clean_members
from pvdeg_lib.readers.dataset import read_dataset
from pvdeg_lib.readers.frames import system_of
from pvdeg_lib.system import load_system
from pvdeg_lib.trend.prepared import prepare_sensor

FRAME = known()
RECORD = sensor_record(years=4)
DAYS = (
    (RECORD["pac"].tz_localize(None).resample("D").sum()[:-1] / 1000).round(2).rename_axis("date")
)


def drafted(folder, table, **options):
    table.to_csv(folder / "export.csv", **options)
    assert init(folder / "export.csv", folder / "plant.yaml") == 0
    return load_system(folder / "plant.yaml")


def test_a_counter_is_one_whatever_it_is_called(tmp_path):
    total = DAYS.cumsum().rename("Solar power").to_frame()
    assert drafted(tmp_path, total).timeseries.columns == {"energy_counter": "Solar power"}
    for ours in ("pac", "energy"):
        with pytest.raises(InputError, match="only rise, so it is a counter"):
            read_data({"timeseries": {"path": total, "columns": {ours: "Solar power"}}})


def test_a_unit_in_two_words(tmp_path):
    assert drafted(tmp_path, DAYS.rename("Produced K Wh")).timeseries.units == {"energy": "kWh"}


def test_quarterly_tests_with_us_dates_are_no_fleet(tmp_path):
    dates = pd.date_range("2015", periods=16, freq="QS")
    rows = [
        (f"{t.month}/{t.day}/{t.year}", unit, 250 - n / 2)
        for n, t in enumerate(dates)
        for unit in "ABC"
    ]
    system = drafted(tmp_path, pd.DataFrame(rows, columns=["date", "module", "power"]), index=False)
    assert list(read_dataset(system).tables["aging"].frame["time"].dt.month[:12:3]) == [1, 4, 7, 10]


def test_curves_on_a_grid_of_voltages(tmp_path):
    volts, times = (
        np.arange(1, 61) / 2,
        pd.date_range("2020-06-01 10:00", periods=30, freq="min", name="time"),
    )
    amps = np.linspace(5, 8, 30)[:, None] * (1 - np.exp((volts - 30.1) / 2))
    table = pd.DataFrame(amps, times, volts).assign(poa_global=800, temp_module=40)
    points = read_dataset(drafted(tmp_path, table)).tables["iv"].frame
    np.testing.assert_allclose(points["i"], amps.ravel())
    assert list(points["v"]) == list(volts) * 30 and set(points["poa_global"]) == {800}


@pytest.mark.parametrize("long", [False, True])
def test_a_total_is_no_member(long):
    roofs = pd.DataFrame(
        {f"Roof {n}": (n * DAYS).where(DAYS.index.year > 2013 + n, 0) for n in (1, 2, 3)}
    )
    table = roofs.assign(Razem=roofs.sum(axis=1))
    table = (
        table.melt(ignore_index=False, var_name="member", value_name="energy") if long else table
    )
    assert set(read_data({"fleet": table})["fleet"]["member"]) == set(roofs)


def test_members_get_a_systems_checks():
    power = RECORD["pac"].tz_localize(None)
    table = pd.DataFrame({"rescaled": power, "coded": power, "late": power, "large": 9 * power})
    table.loc["2017":, "rescaled"] /= 1000
    table.iloc[5000:5040, 1] = 9999
    table.loc["2017":, "late"] = power.shift(3)["2017":]
    long = table.melt(ignore_index=False, var_name="member", value_name="pac")
    frame, findings = clean_members(read_dataset(system_of({"fleet": long})))
    totals = frame.groupby("member")["energy"].sum()
    np.testing.assert_allclose(totals[["rescaled", "coded", "late"]], power.sum(), rtol=0.005)
    assert {(f.code, f.message.split("’")[0][8:]) for f in findings} == {
        ("units", "rescaled"),
        ("clock", "late"),
    }


def test_a_dead_thermometer_sets_no_standard():
    frame, heat = RECORD.copy(), ["temp_air", "temp_module"]
    frame[heat] = (frame[heat] + 14) * 1.8 + 32
    frame.loc["2018-11-20":, heat] = 0.0
    frame.loc["2016-12-01":"2017-02-15", "pac"] = 0.0
    block = {
        "path": frame[["pac", "poa_global", "hours", *heat]],
        "units": dict.fromkeys(heat, "degF"),
    }
    found = rates({"timeseries": block}, methods=["headline"])
    assert {finding.code for finding in found.findings} == {"outage", "stuck"}
    assert found.headline.rate == pytest.approx(-0.8, abs=0.1)


@pytest.mark.parametrize("columns", [["pac"], ["poa_global"], ["pac", "poa_global"]], ids=" ".join)
@pytest.mark.parametrize("night", ["nothing", "constant", "noise", "spikes"])
def test_the_night_changes_nothing(night, columns):
    frame = RECORD[["pac", "poa_global", "temp_module", "hours"]].copy()
    frame.loc["2016-03-01":"2016-05-31", "pac"] = np.nan
    plain = prepare_sensor(sensor_data(frame))
    dark, rng = frame["poa_global"].rolling(3, 1, center=True).max() == 0, np.random.default_rng(0)
    for name in columns:
        noise = rng.random(dark.sum())
        share = {
            "nothing": np.nan,
            "constant": 0.3,
            "noise": noise,
            "spikes": noise * (noise > 0.85),
        }[night]
        frame.loc[dark, name] = share * frame[name].max()
    found = prepare_sensor(sensor_data(frame))
    assert {f.code for f in found.findings} <= {"input"} and not plain.findings
    assert found.fit.rate.value == pytest.approx(plain.fit.rate.value, abs=0.02)


@pytest.mark.parametrize("width", ["float16", "float32", "float64"])
@pytest.mark.parametrize(("code", "missing"), [(-999.9, []), (-9999, []), (-77.7, ["-77.7"])])
def test_error_codes_in_any_float_width(tmp_path, width, code, missing):
    table = FRAME.rename(columns=COLUMNS).astype(float)
    table.iloc[12, 0] = code
    table.astype(width).to_parquet(tmp_path / "data.parquet")
    assert list(
        np.flatnonzero(read(tmp_path, path="data.parquet", missing=missing).frame["pac"].isna())
    ) == [12]


def test_a_period_index(tmp_path):
    FRAME.rename(columns=COLUMNS).to_period("h").to_parquet(tmp_path / "data.parquet")
    assert_same(read(tmp_path, path="data.parquet"), FRAME)


def test_midnight_as_24_in_a_column_of_times(tmp_path):
    sheet = (book := openpyxl.Workbook()).active
    sheet.append(["Date", "Time", *COLUMNS.values()])
    for time, *row in FRAME.itertuples():
        sheet.append([time.date(), (time.hour + 1) / 24, *row])
        sheet.cell(sheet.max_row, 2).number_format = "hh:mm"
    book.save(tmp_path / "data.xlsx")
    assert_same(read(tmp_path, path="data.xlsx", label="end"), FRAME)


@given(
    form=st.sampled_from(["records", "nested", "lines", "columns", "by time"]),
    indent=st.sampled_from([None, 1]),
    seed=st.integers(0, 99),
)
def test_json_in_any_form(tmp_path_factory, form, indent, seed):
    frame = known(seed=seed)
    table = frame.rename(columns=COLUMNS).rename(index=datetime.datetime.isoformat)
    records = table.reset_index(names="time").to_dict("records")
    document = {
        "records": records,
        "nested": {"meta": {"errors": []}, "site": {"unit": "W", "values": records}},
        "columns": table.reset_index(names="time").to_dict("list"),
        "by time": {"data": table.to_dict("index")},
    }.get(form)
    content = (
        json.dumps(document, indent=indent) if document else "\n".join(map(json.dumps, records))
    )
    assert_same(read(tmp_path_factory.mktemp("json"), content), frame)


def test_a_portals_json_states_its_quantity_and_unit(tmp_path):
    values = [{"date": str(day), "value": energy} for day, energy in DAYS.items()]
    (tmp_path / "api.json").write_text(json.dumps({"energy": {"unit": "kWh", "values": values}}))
    init(tmp_path / "api.json", tmp_path / "plant.yaml")
    np.testing.assert_allclose(
        read_data(tmp_path / "plant.yaml")["timeseries"]["pac"], DAYS * 1000 / 24
    )


@given(
    turned=st.booleans(),
    total=st.booleans(),
    mark=st.sampled_from(",;\t"),
    names=st.sampled_from(["%b", "%B"]),
)
def test_years_by_months(tmp_path_factory, turned, total, mark, names):
    months = DAYS[:"2018"].resample("MS").sum().round()
    table = pd.DataFrame(
        months.to_numpy().reshape(4, 12), range(2015, 2019), months.index[:12].strftime(names)
    )
    table = table.assign(Total=table.sum(axis=1)) if total else table
    content = (table.T if turned else table).to_csv(sep=mark, index_label="kWh")
    frame = read(tmp_path_factory.mktemp("months"), content, columns={}).frame
    np.testing.assert_allclose(frame["pac"] * frame["hours"], 1000 * months)


def test_days_by_hours(tmp_path):
    table = (
        FRAME["pac"].groupby([FRAME.index.date, FRAME.index.strftime("%H:%M")]).first().unstack()
    )
    assert_same(read(tmp_path, table.to_csv(index_label="Date"), columns={}), FRAME[["pac"]])


@pytest.mark.parametrize(
    ("content", "form"),
    [
        (b"%PDF-1.7 ...", "a PDF"),
        (b"<?xml version='1.0'?><a/>", "an XML"),
        (b"\x89HDF\r\n", "an HDF5"),
        (b'{"error": "no"}', "JSON without"),
    ],
)
def test_a_refusal_names_the_form(tmp_path, content, form):
    with pytest.raises(InputError, match=f"data.csv: is {form}"):
        read(tmp_path, content)


def test_too_few_rows_name_the_filter():
    found = rates(
        {"site": SITE, "timeseries": RECORD.assign(poa_global=RECORD["poa_global"] / 2)},
        methods=["year_on_year"],
        overrides=["filters.min_irradiance=700"],
    )
    assert "Irradiance" in found.methods["year_on_year"].reason
