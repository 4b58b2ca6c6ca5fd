"""Dates, tables and headers that must not be misread in silence."""

import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
from forms import known, messages, read
from support import sensor_record, sky

from pvdeg_lib import InputError, read_data
from pvdeg_lib.commands.init import init
from pvdeg_lib.readers.draft.vocabulary import recognise
from pvdeg_lib.system import load_system

MONTHS = pd.Series(np.arange(24.0) % 7 + 100, pd.date_range("2015-07", periods=24, freq="MS"))


def starts(table):
    return list(
        (table.frame.index - pd.to_timedelta(table.frame["hours"] / 2, "h")).dt.tz_localize(None)
    )


@pytest.mark.parametrize("days", [34, 400])
def test_a_spreadsheet_exchanged_day_and_month(tmp_path, days):
    power, book = known("2020-05-15", days, "6h")["pac"], openpyxl.Workbook()
    book.active.append(["time", "pac"])
    for t, value in power.items():
        cell = (
            t.replace(month=t.day, day=t.month).to_pydatetime()
            if t.day <= 12
            else f"{t:%d-%m-%Y %H:%M}"
        )
        book.active.append([cell, value])
    book.save(tmp_path / "data.xlsx")
    table = read(tmp_path, path="data.xlsx", columns={"pac": "pac"})
    assert starts(table) == list(power.index) and list(table.frame["pac"]) == list(power)
    assert "exchanged" in messages(table)


@pytest.mark.parametrize(
    ("header", "row", "keys"),
    [
        ("Jahr;Monat;energy", "{0:%Y};{0.month};{1}", {}),
        ("Jahr;Monat;energy", "{0:%Y};{0.month};{1}", {"time": ["Jahr", "Monat"]}),
        ("Mois;Année;energy", "{0:%B};{0:%Y};{1}", {}),
        ("Año;Mes;energy", "{0:%Y};{0:%m};{1}", {}),
    ],
)
def test_a_year_and_a_month_in_two_columns(tmp_path, header, row, keys):
    lines = [header, *(row.format(*pair) for pair in MONTHS.items())]
    table = read(tmp_path, "\n".join(lines), columns={"energy": "energy"}, **keys)
    assert starts(table) == list(MONTHS.index)


@pytest.mark.parametrize("month", ["{0:%b}", "{0.month}"])
@pytest.mark.parametrize("years", [("2015", "2016*"), ("2015/16", "2016/17")])
def test_years_by_months_from_july_to_june(tmp_path, month, years):
    lines = [["Year", *map(month.format, MONTHS.index[:12])]]
    lines += [
        [year, *map(str, row)]
        for year, row in zip(years, MONTHS.to_numpy().reshape(2, 12), strict=True)
    ]
    table = read(tmp_path, "\n".join(map(",".join, lines)), columns={"energy": "energy"})
    assert starts(table) == list(MONTHS.index)
    np.testing.assert_allclose(table.frame["pac"] * table.frame["hours"], MONTHS)


@pytest.mark.parametrize("form", ["list", "mapping", "values"])
def test_json_of_several_inverters(tmp_path, form):
    power = known()["pac"]
    series = {"A": power, "B": 2 * power[-20:]}
    records = {n: [{"time": str(t), "pac": v} for t, v in s.items()] for n, s in series.items()}
    document, columns = {
        "list": ([{"name": n, "data": r} for n, r in records.items()], {}),
        "mapping": (records, {}),
        "values": (
            {n: {str(t): v for t, v in s.items()} for n, s in series.items()},
            {"pac": ["A", "B"]},
        ),
    }[form]
    parts = read(tmp_path, json.dumps(document), columns=columns).parts["pac"]
    assert parts.sum().to_dict() == pytest.approx({n: s.sum() for n, s in series.items()})


def test_a_row_number_is_no_inverter():
    frame = known(days=400)[["pac"]]
    with pytest.raises(InputError, match="does not name inverters"):
        read_data({"timeseries": frame.assign(inverter=np.arange(len(frame)))})


def test_headers():
    headers = {
        "generated_kW": "pac",
        "Inv1_AC": "pac",
        "G_M1": "poa_global",
        "T_M1": "temp_module",
        "T_U0": "temp_air",
    }
    assert {header: recognise(header)[0] for header in headers} == headers


def drafted(folder, table):
    table.tz_localize(None).round(2).to_csv(folder / "export.csv")
    assert init(folder / "export.csv", folder / "plant.yaml") == 0
    return load_system(folder / "plant.yaml").timeseries


@pytest.mark.parametrize(
    ("irradiance", "heat"), [("ghi", "temp_air"), ("poa_global", "temp_module")]
)
def test_values_tell_a_weather_station_from_the_arrays_sensors(tmp_path, irradiance, heat):
    table = sky(1, seed=0)[[irradiance, heat]].set_axis(["irradiance", "temp"], axis=1)
    table = table.assign(power=sensor_record(years=1)["pac"], date=table.index.date)
    block = drafted(tmp_path, table[["date", "irradiance", "temp", "power"]])
    assert block.columns == {"pac": "power", irradiance: "irradiance", heat: "temp"}
    assert block.time == ("time",)


def test_nested_folders_of_years_and_months(tmp_path):
    power = sensor_record(years=0.2)["pac"].tz_localize(None)
    for month, own in power.groupby(power.index.month):
        (folder := tmp_path / f"logs/2015/{month:02}").mkdir(parents=True)
        own.to_csv(folder / "data.csv")
    assert init(tmp_path / "logs", tmp_path / "plant.yaml") == 0
    assert read_data(tmp_path / "plant.yaml")["timeseries"]["pac"].sum() == pytest.approx(
        power.sum()
    )


SOLAR = sensor_record(years=0.1)["pac"]
OWN, FED = SOLAR.clip(upper=600), (SOLAR - 1500).clip(lower=0)
HOME = 600 + 100 * np.sin(np.arange(len(SOLAR)))


@pytest.mark.parametrize(
    "flows",
    [
        {
            "grid_export_power": FED,
            "battery_power": OWN - SOLAR + FED,
            "solar_power": SOLAR,
            "home_power": HOME,
        },
        {
            "Home (W)": HOME,
            "Solar (W)": SOLAR,
            "Powerwall (W)": OWN - SOLAR + FED,
            "Grid (W)": HOME - OWN - FED,
        },
        {
            "Direktverbrauch (W)": OWN,
            "Batterieladung (W)": SOLAR - OWN - FED,
            "Netzeinspeisung (W)": FED,
            "Netzbezug (W)": HOME - OWN,
        },
    ],
)
def test_a_homes_flows_give_the_arrays_output(tmp_path, flows):
    drafted(tmp_path, pd.DataFrame(flows))
    tables = read_data(tmp_path / "plant.yaml")
    assert list(tables) == ["timeseries"]
    np.testing.assert_allclose(tables["timeseries"]["pac"], SOLAR, atol=0.02)


def test_the_export_alone_gets_a_warning(tmp_path, capsys):
    block = drafted(tmp_path, pd.DataFrame({"Export (W)": FED, "Import (W)": HOME - OWN}))
    assert block.columns == {"pac": "Export (W)"}
    assert "is the export to the grid" in capsys.readouterr().err
