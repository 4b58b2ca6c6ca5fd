"""Weather services' files, written here from one known sky as each service writes them."""

import gzip
import io
import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
from support import SHARED, SITE, needs_shared, sky

from pvdeg_lib import InputError, load, read_data

TRUTH = sky(1.01)[["ghi", "temp_air", "wind_speed"]].round(1)
UTC = TRUTH.tz_convert("UTC")
HALF = pd.Timedelta("30min")


def lines(pattern, frame=UTC, shift=0 * HALF):
    return "".join(
        pattern.format(t + shift, *row, end=t + HALF) + "\n" for t, *row in frame.itertuples()
    )


def power(clock, frame):
    return (
        f"-BEGIN HEADER-\nDates (month/day/year): 01/01/2015 through 12/31/2015 in {clock}\n"
        "Location: Latitude  35.0   Longitude -105.0 \nParameter(s): \n"
        "ALLSKY_SFC_SW_DWN     CERES SYN1deg All Sky Irradiance (Wh/m^2) \n"
        "T2M     MERRA-2 Temperature at 2 Meters (C) \n-END HEADER-\n"
        "YEAR,MO,DY,HR,ALLSKY_SFC_SW_DWN,T2M,WS10M\n" + lines("{0:%Y,%m,%d,%H},{1},{2},{3}", frame)
    )


FILES = {
    "nsrdb": "Source,Latitude,Longitude,Time Zone,Elevation,Local Time Zone\nNSRDB,35,-105,0,9,-7\n"
    "Year,Month,Day,Hour,Minute,GHI,Temperature,Wind Speed\n"
    + lines("{0:%Y,%m,%d,%H,%M},{1},{2},{3}"),
    "power": power("UTC", UTC),
    "power in solar time": power("LST", TRUTH),
    "pvgis": "Latitude (decimal degrees):\t35.000\nLongitude (decimal degrees):\t-105.000\n"
    "Radiation database:\tPVGIS-ERA5\n\nSlope: 0 deg. \ntime,G(i),T2m,WS10m\n"
    + lines("{0:%Y%m%d:%H%M},{1},{2},{3}")
    + "\nG(i): Global irradiance, on the plane\n",
    "open-meteo": "latitude,longitude,utc_offset_seconds\n35.0,-105.0,0\n\n"
    "time,shortwave_radiation (W/m²),temperature_2m (°C),wind_speed_10m (km/h)\n"
    + lines("{0:%Y-%m-%dT%H:%M},{1},{2},{3}", UTC * [1, 1, 3.6], HALF),
    "open-meteo json": json.dumps(
        {
            "latitude": 35,
            "longitude": -105,
            "utc_offset_seconds": -25200,
            "hourly_units": {
                "time": "iso8601",
                "shortwave_radiation": "W/m²",
                "temperature_2m": "°F",
            },
            "hourly": {
                "time": list((TRUTH.index + HALF).strftime("%Y-%m-%dT%H:%M")),
                "shortwave_radiation": list(TRUTH["ghi"]),
                "temperature_2m": list(TRUTH["temp_air"] * 1.8 + 32),
            },
        }
    ),
}
CAMS = (
    "# Latitude (positive North, ISO 19115): 35.0\n# Longitude (positive East, ISO 19115): -105.0\n"
    "# Time reference: Universal time (UT)\n# Observation period;TOA;Clear sky GHI;GHI\n"
    + lines("{0:%Y-%m-%dT%H:%M}:00.0/{end:%Y-%m-%dT%H:%M}:00.0;1;1000;{1}", shift=-HALF)
)


def read(folder, content, block="reference_irradiance", **keys):
    (folder / "file.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_data({"site": SITE, block: {"path": str(folder / "file.csv"), **keys}})[block]


@pytest.mark.parametrize("block", ["reference_irradiance", "weather"])
@pytest.mark.parametrize("name", FILES)
def test_a_file_reads_as_it_comes(tmp_path, name, block):
    frame = read(tmp_path, FILES[name], block)
    assert list(frame.index) == list(TRUTH.index)
    shared = TRUTH.columns.intersection(frame.columns)
    assert len(shared) >= 2
    np.testing.assert_allclose(frame[shared], TRUTH[shared], atol=1e-9)


def test_named_columns_and_gzip_keep_the_files_own_clock(tmp_path):
    frame = read(tmp_path, gzip.compress(FILES["nsrdb"].encode()), columns={"ghi": "GHI"})
    assert list(frame.index) == list(TRUTH.index)


def test_cams_gives_all_sky_or_nothing(tmp_path):
    frame = read(tmp_path, CAMS)
    assert list(frame.index) == list(TRUTH.index) and list(frame["ghi"]) == list(TRUTH["ghi"])
    with pytest.raises(InputError, match="no all-sky"):
        read(tmp_path, CAMS.replace("GHI;GHI", "GHI;Clear sky BHI"))


def test_a_fill_value_is_no_reading_and_a_damaged_file_is_named(tmp_path):
    frame = read(
        tmp_path, power("UTC", UTC.assign(ghi=UTC["ghi"].mask(UTC.index.month == 3, -999)))
    )
    assert frame["ghi"].isna().sum() == 31 * 24
    with pytest.raises(InputError, match=r"file\.csv: this NASA POWER file is damaged"):
        read(tmp_path, FILES["power"][:250])


def test_pvgis_epw_is_in_utc_whatever_zone_it_states(tmp_path):
    head = "LOCATION,x,-,x,PVGIS,0,35.0,-105.0,-7,9\n" + "X,0\n" * 5
    head += (
        "COMMENTS 2,Irradiance Time Offset (h):-0.8167\nDATA PERIODS,1,1,Data,Sunday,1/1,12/31\n"
    )
    rows = [
        f"{t:%Y,%m,%d},{t.hour + 1},0,?,{air},0,50,0,0,0,0,{ghi},0,0,0,0,0,0,0,{wind}" + ",0" * 13
        for t, ghi, air, wind in UTC.itertuples()
    ]
    frame = read(tmp_path, head + "\n".join(rows), "weather")
    assert frame.index[0] == TRUTH.index[0] - pd.Timedelta("19min")


@needs_shared
@pytest.mark.parametrize(
    ("name", "time", "light"),
    [
        ("cams_1min.csv", "2020-06-01 12:00:30Z", 13.5893 * 60),
        ("cams_monthly.csv", "2020-01-16 12:00-07:00", 15531.9336 / 744),
        ("nsrdb_psm4_5min.csv", "2023-01-01 07:00Z", 0),
        ("nsrdb_utc_2017.csv.gz", "2017-01-01 00:00Z", 114),
        ("openmeteo.csv", "2022-12-31 14:30Z", 32),
        ("power_monthly.csv", "2015-01-16 12:00-07:00", 4437.8 / 24),
        ("pvgis_hourly.csv", "2016-01-01 08:10Z", 26.71 + 8.28 + 0.21),
        ("pvgis_hourly.json", "2013-01-01 08:10Z", 129.59),
    ],
)
def test_the_services_own_files(name, time, light):
    block = {"path": str(SHARED / "services" / name)}
    frame = read_data({"site": SITE, "reference_irradiance": block})["reference_irradiance"]
    assert frame.filter(["ghi", "poa_global"]).loc[pd.Timestamp(time)].item() == pytest.approx(
        light
    )


def test_an_edited_file_is_read_as_a_plain_table_and_that_is_told(tmp_path):
    body = lines("{0:%Y-%m-%d %H:%M},{1}")
    (tmp_path / "file.csv").write_text(f"-BEGIN HEADER-\n\ntime,sun\n{body}")
    block = {"path": str(tmp_path / "file.csv"), "label": "instant", "columns": {"ghi": "sun"}}

    def table(**more):
        system = {"site": SITE, "reference_irradiance": block | more}
        return load(system).tables["reference_irradiance"]

    finding, moved = table().findings
    assert "7 h after" in moved.message and table().frame["ghi"].idxmax() == TRUTH["ghi"].idxmax()
    assert "NASA POWER" in finding.message and "reference_irradiance.timezone" in finding.message
    stated = table(timezone="UTC")
    assert not stated.findings and stated.frame["ghi"].idxmax() == TRUTH["ghi"].idxmax()


def edited(text, change):
    """A file after ``change`` was made to its table, a list of rows that starts with the header."""
    rows = text.splitlines()
    at = max(n for n, row in enumerate(rows[:12]) if row.lower().startswith(("year", "time")))
    end = next((n for n in range(at, len(rows)) if not rows[n]), len(rows))
    table = change([row.split(",") for row in rows[at:end]])
    return "\n".join([*rows[:at], *map(",".join, table), *rows[end:]])


def as_excel_writes(cell):
    return (
        f"{(t := pd.Timestamp(cell)).month}/{t.day}/{t.year} {t.hour}:{t:%M}"
        if "T" in cell[10:11] and cell[0] == "2"
        else cell
    )


CHANGES = {
    "lower case": lambda text: text.lower(),
    "upper case": lambda text: edited(
        text,
        lambda rows: [
            [c.partition(" (")[0].upper() + "".join(c.partition(" (")[1:]) for c in rows[0]],
            *rows[1:],
        ],
    ),
    "order": lambda text: edited(text, lambda rows: [row[::-1] for row in rows]),
    "excel": lambda text: edited(
        text, lambda rows: [list(map(as_excel_writes, row)) for row in rows]
    ).replace("\n", ",,\r\n"),
}


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("name", ["nsrdb", "power", "pvgis", "open-meteo"])
def test_an_edited_file_keeps_its_clock(tmp_path, name, change):
    frame = read(tmp_path, CHANGES[change](FILES[name]), label="end")
    assert list(frame.index) == list(TRUTH.index)
    np.testing.assert_allclose(frame[list(TRUTH)], TRUTH, atol=1e-9)


def test_a_file_saved_as_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in FILES["nsrdb"].splitlines()[:300]:
        book.active.append([cell if cell[0].isalpha() else float(cell) for cell in row.split(",")])
    book.save(stored := io.BytesIO())
    assert read(tmp_path, stored.getvalue())["ghi"].to_dict() == TRUTH["ghi"][:297].to_dict()


@pytest.mark.parametrize(("frame", "keys"), [(UTC, {}), (TRUTH, {}), (UTC, {"timezone": "UTC"})])
def test_a_power_file_that_names_no_clock(tmp_path, frame, keys):
    assert list(read(tmp_path, power("", frame), **keys).index) == list(TRUTH.index)


def test_a_regional_file_gives_the_sites_cell(tmp_path):
    cells = [(34.5, -106.5, 1), (35.5, -105.5, 2), (34.9, -105.1, 3)]
    rows = "".join(f"{n},{e},2015,1,{day},{value}\n" for day in (1, 2) for n, e, value in cells)
    head = "-BEGIN HEADER-\nALLSKY_SFC_SW_DWN  x (kW-hr/m^2/day)\n-END HEADER-\n"
    frame = read(tmp_path, f"{head}LAT,LON,YEAR,MO,DY,ALLSKY_SFC_SW_DWN\n{rows}")
    assert list(frame["ghi"]) == [125, 125]
