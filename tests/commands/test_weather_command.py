"""``pvreport weather``, against a server of our own on loopback."""

import json
import re
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote

import pandas as pd
import pytest
from support import sensor_record, write_system

from pvdeg_lib import InputError, load, read_data
from pvdeg_lib.commands.weather import weather
from pvdeg_lib.readers import download

KEY = "s3cret-key"


def hours(first, last):
    return pd.date_range(first, pd.Timestamp(last) + pd.Timedelta("23h"), freq="h")


def answer(path):
    """Each service's form of a sky whose irradiance is ten times the hour in UTC."""

    def asked(name):
        return re.search(rf"\b{name}=([^&;]+)", path)[1]

    if "/wps" in path:
        assert asked("Identifier") == "get_cams_radiation"
        head = (
            "# Latitude (positive North, ISO 19115): 35\n# Longitude (positive East, ISO "
            "19115): -105\n"
            "# Altitude (m): 9\n# Time reference: Universal time (UT)\n"
            "# Summarization (integration) period: 0 year 0 month 0 day 1 h 0 min 0 s\n"
            "# Observation period;TOA;GHI\n"
        )
        times = hours(asked("date_begin"), asked("date_end"))
        return head + "".join(f"{t:%Y-%m-%dT%H:%M}:00.0/x;0;{10 * t.hour}\n" for t in times)
    if "api_key" in path:
        assert asked("utc") == "true"
        head = "Latitude,Longitude,Time Zone,Elevation,Local Time Zone\n35,-105,0,9,-7\n"
        times = hours(f"{asked('names')}-01-01", f"{asked('names')}-12-31")
        rows = "".join(f"{t:%Y,%m,%d,%H},30,{10 * t.hour},20,2\n" for t in times)
        return f"{head}Year,Month,Day,Hour,Minute,GHI,Temperature,Wind Speed\n{rows}"
    if "seriescalc" in path:
        times = hours(f"{asked('startyear')}-01-01", f"{asked('endyear')}-12-31")
        rows = [
            {"time": f"{t:%Y%m%d:%H}30", "G(i)": 10 * t.hour, "T2m": 20, "Int": 0} for t in times
        ]
        return json.dumps({"inputs": {}, "meta": {"inputs": {}}, "outputs": {"hourly": rows}})
    light = {f"{t:%Y%m%d%H}": 10 * t.hour or -999 for t in hours(asked("start"), asked("end"))}
    return json.dumps(
        {
            "properties": {
                "parameter": {"ALLSKY_SFC_SW_DWN": light, "T2M": dict.fromkeys(light, 20)}
            },
            "header": {"fill_value": -999},
            "times": {},
            "parameters": {},
            "geometry": {"coordinates": [-105, 35, 9]},
        }
    )


@pytest.fixture
def server(monkeypatch):
    """``troubles`` are the statuses of its next answers; 0 is a long silence.

    A pair is a status and its text, and a function is called before a sound answer.
    """

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            served.asked.append(path := unquote(self.path))
            if not (status := served.troubles.pop(0) if served.troubles else 200):
                return time.sleep(0.5)
            if callable(status):
                status = status() or 200
            if isinstance(status, tuple):
                self.send_response(status[0])
                self.end_headers()
                return self.wfile.write(status[1].encode())
            self.send_response(status)
            self.end_headers()
            refusal = "Incorrect startyear" if status == 400 else f"<b>No</b> {KEY}"
            self.wfile.write((answer(path) if status == 200 else refusal).encode())

        def log_message(self, *_):
            pass

    served = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    served.asked, served.troubles, served.url = [], [], f"http://127.0.0.1:{served.server_port}/"
    threading.Thread(target=served.serve_forever, daemon=True).start()
    monkeypatch.setattr(download, "PAUSES", (0, 0, 0))
    for name, value in {
        "NSRDB_API_KEY": KEY,
        "NSRDB_EMAIL": "a@example.org",
        "CAMS_EMAIL": "a@example.org",
        "no_proxy": "*",
    }.items():
        monkeypatch.setenv(name, value)
    yield served
    served.shutdown()
    served.server_close()


@pytest.fixture
def file(tmp_path):
    file = write_system(tmp_path, sensor_record(years=1.5))
    file.write_bytes(b"# My roof\r\n" + file.read_bytes().replace(b"\n", b"\r\n") + b"# The end")
    return file


def everything(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("source", download.SOURCES)
def test_it_saves_the_records_years_and_adds_the_block(server, file, source, capsys):
    before = file.read_bytes()
    assert weather([file], source, server.url) == 0
    assert file.read_bytes().startswith(before + b"\r\nreference_irradiance:\r\n")
    frame = read_data(file)["reference_irradiance"].tz_convert("UTC")
    assert set(frame.index.year) == {2015, 2016} and set(frame.index.minute) == {30}
    assert list(frame["ghi"]) == list(10 * frame.index.hour)
    said, saved = capsys.readouterr(), everything(file.parent)
    assert "coordinates" in said.err and b"# Licence: " in saved[f"plant_{source}.csv"]
    assert KEY not in said.err + said.out and KEY.encode() not in b"".join(saved.values())

    assert weather([file], source, server.url) == 0
    assert len(server.asked) == 2 and everything(file.parent) == saved


def test_a_later_call_fetches_only_what_is_new_and_final(server, file, monkeypatch):
    for today, days in (
        ("2016-07-05", "start=20160101&end=20160302"),
        ("2017-01-01", "start=20160303"),
    ):
        now = pd.Timestamp(today)
        monkeypatch.setattr(
            download.Source, "latest", lambda self, _, now=now: now - pd.Timedelta(days=self.delay)
        )
        assert weather([file], "nasa_power", server.url) == 0
        assert days in server.asked[-1]
    assert len(server.asked) == 3


def test_passing_troubles_are_retried(server, file, monkeypatch):
    monkeypatch.setattr(download, "TIMEOUT", (5, 0.3))
    server.troubles += [429, 0, 503]
    assert weather([file], "cams", server.url) == 0


@pytest.mark.parametrize(
    ("troubles", "words"),
    [([200, *[500] * 4], "in 4 tries"), ([403], "refused"), ([202], "other than weather")],
)
def test_a_failure_is_one_message_and_writes_nothing(server, file, capsys, troubles, words):
    before = everything(file.parent)
    server.troubles += troubles
    assert weather([file], "nsrdb", server.url) == 2
    said = capsys.readouterr().err
    assert words in said and said.count("Error") == 1 and KEY not in said
    assert everything(file.parent) == before and not server.troubles


def test_a_year_that_is_not_covered_is_named(server, file, capsys):
    server.troubles += [200, 400]
    assert weather([file], "pvgis", server.url) == 0
    assert "does not have 2016" in capsys.readouterr().out


def test_mistakes_send_nothing(server, file, capsys, monkeypatch):
    monkeypatch.delenv("CAMS_EMAIL")
    with pytest.raises(InputError, match="Set CAMS_EMAIL"):
        weather([file], "cams", server.url)
    (file.parent / "plant_pvgis.csv").write_text("mine")
    assert weather([file], "pvgis", server.url) == 2
    file.write_bytes(file.read_bytes() + b"\nreference_irradiance: {path: own.csv}\n")
    assert weather([file], "nasa_power", server.url) == 2
    assert capsys.readouterr().err.count("left as it is") == 2 and not server.asked


def nsrdb_error(text):
    query = {"names": "2015", "api_key": KEY}
    return 400, json.dumps({"inputs": {"query": query}, "status": 400, "errors": [text]})


def test_nsrdb_is_read_by_its_errors_and_not_by_the_query_that_it_repeats(server, file, capsys):
    server.troubles = [nsrdb_error("The email address is not valid")]
    assert weather([file], "nsrdb", server.url) == 2
    assert "The email address is not valid" in capsys.readouterr().err
    server.troubles = [nsrdb_error("Data processing failure.")]
    assert weather([file], "nsrdb", server.url) == 0
    assert "does not have" not in capsys.readouterr().out


@pytest.mark.parametrize("status", [200, 400, 500])
@pytest.mark.parametrize("text", ["Error: no data available for the period", "incorrect dates"])
def test_a_year_that_cams_lacks_costs_only_that_year(server, file, capsys, status, text):
    server.troubles = [(status, f"<ows:ExceptionText>{text}</ows:ExceptionText>")]
    assert weather([file], "cams", server.url) == 0
    assert "It does not have 2015" in capsys.readouterr().out


def test_a_page_in_place_of_the_cams_file(server, file, capsys):
    server.troubles = [(200, "<html>Maintenance</html>")]
    assert weather([file], "cams", server.url) == 2
    assert "Maintenance" in capsys.readouterr().err


def test_an_edit_during_the_download_stays_and_the_service_is_credited(server, file):
    server.troubles = [lambda: file.write_bytes(b"description: mine\r\n" + file.read_bytes()) * 0]
    assert weather([file], "nasa_power", server.url) == 0
    data = load(file)
    assert data.system.description == "mine"
    credit = data.tables["reference_irradiance"].facts["credit"]
    assert "Langley" in credit and f"accessed on {pd.Timestamp.now():%Y-%m}" in credit


def test_pvgis_ends_in_2023():
    assert download.SOURCES["pvgis"].latest(pd.Timestamp("2030-06-01")).year == 2023
