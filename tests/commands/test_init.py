"""``pvreport init``, on small files in the forms of real exports."""

import numpy as np
import pandas as pd
import pytest
from forms import grid, known, text
from support import SHARED, needs_shared, sensor_record

from pvdeg_lib import InputError, rates, read_data
from pvdeg_lib.commands.init import init
from pvdeg_lib.readers.draft.vocabulary import recognise
from pvdeg_lib.system import load_system

FRAME = known("2021-03-20")


def drafted(folder, content, encoding="utf-8"):
    (folder / "export.csv").write_bytes(content.encode(encoding))
    assert init(folder / "export.csv", folder / "plant.yaml") == 0
    return folder / "plant.yaml"


HEADERS = {
    "pac": [
        "ac_power__315",
        "AC Power (kW)",
        "Wirkleistung",
        "Puissance (W)",
        "Potencia AC",
        "P_AC",
        "power",
    ],
    "pdc": ["dc_power", "p_mp", "DC-Leistung"],
    "energy": ["Energy Produced (Wh)", "Ertrag", "Énergie produite", "Energía (kWh)", "kWh"],
    "poa_global": [
        "poa",
        "poa_irradiance",
        "Einstrahlung",
        "Rayonnement incliné",
        "Irradiancia",
        "gti",
    ],
    "ghi": ["GHI", "Globalstrahlung", "Irradiance horizontale"],
    "temp_air": [
        "Tamb",
        "ambient_temp",
        "Außentemperatur",
        "Température ambiante",
        "Temperatura ambiente",
    ],
    "temp_module": [
        "module_temp_1",
        "Modultemperatur",
        "Temperatura del módulo",
        "temperature_cell",
        "Tmod",
    ],
    "wind_speed": ["wind", "Windgeschwindigkeit", "Vitesse du vent", "Velocidad del viento"],
    "v_mp": ["dc_pos_voltage", "DC-Spannung", "Vdc"],
    None: [
        "power_factor",
        "wind_direction",
        "inverter_temp",
        "ac_voltage",
        "Verbrauch (kWh)",
        "dni",
    ],
}


@pytest.mark.parametrize(("ours", "header"), [(o, h) for o, some in HEADERS.items() for h in some])
def test_headers_in_four_languages(ours, header):
    assert (recognise(header) or [None])[0] == ours


def test_units_from_magnitudes(tmp_path):
    names = {"pac": "Leistung", "poa_global": "Einstrahlung", "temp_air": "Lufttemperatur"}
    scaled = FRAME * [1e-3, 1e-3, 1] + [0, 0, 273.15]
    frame = read_data(drafted(tmp_path, text(grid(scaled, "day first", "exponent", names), ";")))
    np.testing.assert_allclose(frame["timeseries"][list(FRAME)], FRAME, atol=1e-3)


def test_a_campbell_logger(tmp_path):
    rows = [
        ["TOA5", "Roof", "CR1000", "1", ""],
        ["TIMESTAMP", "RECORD", "Sys1Wac_Avg", "POAIrrad_Avg", ""],
    ]
    rows += [["TS", "RN", "", "", ""], ["", "", "Avg", "Avg", ""]]
    rows += [
        [str(t + pd.Timedelta("1h")), str(n), str(p), str(g), ""]
        for n, (t, p, g, _) in enumerate(FRAME.itertuples())
    ]
    frame = read_data(drafted(tmp_path, text(rows, newline="\r\n"), "utf-16"))["timeseries"]
    assert frame.index[0].tz_localize(None) == FRAME.index[0] + pd.Timedelta("30min")
    np.testing.assert_allclose(frame[["pac", "poa_global"]], FRAME[["pac", "poa_global"]])


def test_a_portal_whose_unit_is_wrong_and_whose_degree_sign_is_mangled(tmp_path):
    names = {
        "pac": "Meter, KW",
        "poa_global": "Station (POA), Sun",
        "temp_air": "Station (POA), TempF",
    }
    rows = grid(FRAME * [2000, 1, 1.8] + [0, 0, 32], "month first", "exponent", names)
    rows = [["", "Site", "Site", "Site"], rows[0], ["", "kW", "W/m^2", "çF"], *rows[1:]]
    frame = read_data(drafted(tmp_path, text(rows, newline="\r"), "latin-1"))["timeseries"]
    np.testing.assert_allclose(frame[list(FRAME)], FRAME * [2000, 1, 1], rtol=1e-5, atol=1e-4)


def test_a_daily_counter_beside_a_dead_one(tmp_path):
    days = pd.date_range("2021-03-01", periods=9)
    head = "\ufeffsep=,\nVersion CSV3\n\n,Inverter,Inverter\n,TotWhOut,Grid.TotWhOut\n"
    head += ",Analog,Analog\nDD.MM.YYYY hh:mm:ss,[Wh],[Wh]\n"
    body = "".join(f"{day:%d.%m.%Y %T},{12_000 * n},0\n" for n, day in enumerate(days))
    frame = read_data(drafted(tmp_path, head + body))["timeseries"]
    assert frame["pac"].tolist()[:-1] == [500] * 8
    assert list(frame.index.day) == list(days.day)


@pytest.mark.parametrize("wide", [True, False])
def test_a_fleet(tmp_path, wide):
    table = pd.DataFrame(
        {"date": FRAME.index, **dict.fromkeys(["Barn", "School", "Depot"], FRAME["pac"].to_numpy())}
    )
    table = table if wide else table.melt("date", var_name="name", value_name="Wh")
    fleet = read_data(drafted(tmp_path, table.to_csv(index=False)))["fleet"]
    assert fleet.groupby("member")["energy"].sum().tolist() == pytest.approx(
        [FRAME["pac"].sum()] * 3
    )


@pytest.mark.parametrize("names", [("inv1", "inv2"), ("Inverter A", "Inverter B", "Inverter C")])
def test_columns_that_name_only_an_inverter_are_its_power(tmp_path, names):
    table = pd.DataFrame({name: FRAME["pac"] * (3 + n) for n, name in enumerate(names)})
    read = read_data(drafted(tmp_path, table.rename_axis("measured_on").to_csv()))
    assert list(read["timeseries.pac"]) == list(names)
    assert list(read["timeseries.pac"].sum()) == pytest.approx(list(table.sum()))


@pytest.mark.parametrize(
    ("name", "share", "is_meter"),
    [("meter", 0.98, True), ("Revenue Meter", 0.98, True), ("Site", 0.1, False)],
)
def test_a_meter_that_names_no_quantity_must_be_the_inverters_sum(tmp_path, name, share, is_meter):
    table = pd.DataFrame({f"Inverter {n} Power (W)": FRAME["pac"] * (3 + n) for n in (1, 2)})
    table[name] = share * table.sum(axis=1)
    columns = load_system(drafted(tmp_path, table.rename_axis("time").to_csv())).timeseries.columns
    assert columns.get("meter") == (name if is_meter else None)


def test_an_inverters_status_is_not_taken_for_power_beside_the_real_one(tmp_path):
    table = pd.DataFrame(
        {"Power (W)": FRAME["pac"]} | dict.fromkeys(["WR 1", "WR 2"], FRAME["pac"] // 900)
    )
    system = load_system(drafted(tmp_path, table.rename_axis("time").to_csv()))
    assert system.timeseries.columns == {"pac": "Power (W)"}


def test_ambiguous_dates_are_left_for_the_user_to_settle(tmp_path, capsys):
    file = drafted(tmp_path, text(grid(known("2021-03-04"), "day first")))
    assert "Set 'date_order'" in capsys.readouterr().err
    with pytest.raises(InputError, match="date_order"):
        read_data(file)
    file.write_text(file.read_text("utf-8").replace("# date_order", "date_order"), "utf-8")
    assert read_data(file)["timeseries"].index[0].month == 3


def test_hostile_headers_stay_text_in_the_draft(tmp_path):
    header = "Power: {{x}} #1 'a' \\n [kW]"
    file = drafted(tmp_path, text(grid(FRAME[["pac"]], names={"pac": header})))
    assert load_system(file).timeseries.columns == {"pac": header}


def test_a_file_is_never_overwritten(tmp_path):
    (tmp_path / "plant.yaml").write_text("mine")
    with pytest.raises(InputError, match="already exists"):
        drafted(tmp_path, text(grid(FRAME)))
    assert (tmp_path / "plant.yaml").read_text() == "mine"


def test_from_a_folder_of_yearly_files_to_a_rate(tmp_path, capsys):
    record = sensor_record(-1.0, years=4)[["pac", "poa_global", "temp_module"]]
    record.columns = ["AC Power (W)", "Irradiance", "Module temperature"]
    (tmp_path / "data").mkdir()
    for year, rows in record.groupby(record.index.year):
        rows.tz_localize(None).to_csv(tmp_path / "data" / f"{year}.csv")
    init(tmp_path / "data", tmp_path / "plant.yaml")
    assert "Will run: headline" in capsys.readouterr().out
    assert rates(tmp_path / "plant.yaml", methods=["headline"]).headline.rate == pytest.approx(
        -1, abs=0.1
    )


@needs_shared
@pytest.mark.parametrize(
    ("file", "first", "hours", "at", "watts"),
    [
        ("alsoenergy.csv", "1990-10-09 00:02:30", 1 / 12, "1990-10-09 12:12:30", 5837962.416),
        ("campbell_toa5.dat", "2015-11-11 09:59:30", 1 / 60, "2015-11-11 11:58:30", 2984.148),
        ("enphase.csv", "2024-01-01 00:30", 1, "2024-01-01 10:30", 66),
        ("pvdaq_api.csv", "2019-01-01 00:07:30", 1 / 4, "2019-01-01 00:37:30", -100),
        ("sma_daily_counter.csv", "2020-03-23 12:00", 24, "2020-03-25 12:00", 37253 / 24),
        ("sma_sunny_explorer.csv", "2011-12-09 23:57:30", 1 / 12, "2011-12-10 11:42:30", 3456),
    ],
)
def test_real_exports(tmp_path, file, first, hours, at, watts):
    init(SHARED / "exports" / file, tmp_path / "plant.yaml")
    tables = read_data(tmp_path / "plant.yaml")
    frame = tables["timeseries"].tz_localize(None)
    assert frame.index[0] == pd.Timestamp(first)
    assert frame["hours"].tolist() == pytest.approx([hours] * len(frame))
    # Of several inverters, the known value is their meter's, or else the first one's.
    power = tables.get("timeseries.pac", frame[["pac"]]).iloc[:, 0].tz_localize(None)
    assert frame.get("meter", power)[at] == pytest.approx(watts)
