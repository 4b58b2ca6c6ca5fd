import gzip
from pathlib import Path

import pandas as pd
import pvlib
import pytest

from pvdeg_lib.errors import InputError
from pvdeg_lib.readers import weather
from pvdeg_lib.system import system_from

TMY3 = Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"
HOURS = pd.date_range("2019", periods=8760, freq="h")


def read(path, **settings):
    system = system_from({"weather": {"path": path.name}, **settings}, path.with_name("s.yaml"))
    return weather.read(system, "weather")


def epw(air="{t.hour}"):
    """The air is as warm as the hour at which its interval starts."""
    head = "LOCATION,Köln,-,DEU,IWEC,105130,50.87,7.17,1.0,99.0\n" + "COMMENTS 1,none\n" * 7
    rest = "5,50,101325,0,0,300,400,9999,100,0,0,0,0,0,3.5" + ",0" * 13
    return head + "".join(
        f"{1980 + t.month % 5},{t.month},{t.day},{t.hour + 1},60,x,{air.format(t=t)},{rest}\n"
        for t in HOURS
    )


def nsrdb(zone=5.5, longitude=77.2):
    head = f"Source,Latitude,Longitude,Time Zone,Elevation\nNSRDB,28.6,{longitude},{zone},215.5\n"
    rows = (f"2019,{t.month},{t.day},{t.hour},30,400,{t.hour}.5\n" for t in HOURS)
    return head + "Year,Month,Day,Hour,Minute,GHI,Temperature\n" + "".join(rows)


def stored(folder, text, encoding="utf-8"):
    (folder / "weather.csv").write_bytes(text.encode(encoding))
    return folder / "weather.csv"


def test_a_tmy3_year_is_one_year_of_interval_middles():
    table = read(TMY3)
    index = table.frame.index
    assert (len(index), str(index[0]), str(index[-1])) == (
        8760, "2001-01-01 00:30:00-05:00", "2001-12-31 23:30:00-05:00",
    )  # fmt: skip
    assert table.frame["ghi"].sum() == pvlib.iotools.read_tmy3(TMY3)[0]["ghi"].sum()
    assert table.facts == {"format": "TMY3", "latitude": 36.1, "longitude": -79.95}


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16"])
def test_epw_with_its_codes_for_missing(tmp_path, encoding):
    frame = read(stored(tmp_path, epw(), encoding)).frame
    assert frame.loc["2001-07-01 14:30"].to_dict() == {
        "temp_air": 14, "ghi": 400, "dhi": 100, "wind_speed": 3.5, "hours": 1,
    }  # fmt: skip


def test_nsrdb_in_a_half_hour_zone_and_saved_by_a_spreadsheet(tmp_path):
    text = nsrdb().replace(",", ";").replace(".", ",").replace("\n", "\r\n")
    frame = read(stored(tmp_path, text)).frame
    assert str(frame.index[0]) == "2019-01-01 00:30:00+05:30"
    assert frame["temp_air"].iloc[3] == 3.5


def test_nsrdb_in_utc_moves_to_local_time(tmp_path):
    frame = read(stored(tmp_path, nsrdb(0, -105))).frame
    assert frame.loc["2019-06-01 05:30", "temp_air"] == 12.5


def test_a_file_for_another_place_is_a_finding(tmp_path):
    table = read(stored(tmp_path, nsrdb()), site={"latitude": 18.6, "longitude": 77.2})
    assert "1,112 km" in table.findings[0].message


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: "", "is not a TMY3"),
        (lambda: "time,power\n2020-01-01,3\n", "is not a TMY3"),
        (lambda: "\x00\x01\x02\xff" * 999, "is not a TMY3|damaged"),
        (lambda: "".join(epw().splitlines(True)[:2408]), "only 100 days"),
        (lambda: epw().replace("50.87", "north"), "damaged"),
        (lambda: epw("99.9"), "lacks air temperature"),
        (lambda: nsrdb().replace("GHI", "DNI"), "lacks global irradiance"),
        (lambda: nsrdb().replace("2019,6,", "2019,16,"), "damaged"),
        (lambda: nsrdb().replace(",12,30,400,", ',12,30,"1,012",'), "damaged"),
        (lambda: epw().replace(",3.5,", ",(3.5),"), "damaged"),
        (lambda: nsrdb(longitude=777), "damaged"),
    ],
)
def test_a_wrong_file_gets_one_message(tmp_path, make, message):
    with pytest.raises(InputError, match=f"weather.csv: .*({message})"):
        read(stored(tmp_path, make()))


def test_a_packed_file_past_the_limit_is_refused_and_not_cut_short(tmp_path, monkeypatch):
    text = epw().encode()
    monkeypatch.setattr(weather, "MAX_BYTES", len(text) - 500)
    (path := tmp_path / "year.epw.gz").write_bytes(gzip.compress(text))
    with pytest.raises(InputError, match="past the limit"):
        read(path)
