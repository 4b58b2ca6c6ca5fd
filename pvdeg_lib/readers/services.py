"""The files of weather services as they come: NSRDB, NASA POWER, PVGIS, CAMS and Open-Meteo.

Each states its own clock, units and time labels (docs/weather.md), so none needs describing.
"""

import csv
import gzip
import io
import json
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from pvdeg_lib.errors import InputError, suggest
from pvdeg_lib.readers.encoding import detect
from pvdeg_lib.readers.header import key
from pvdeg_lib.readers.limits import too_large
from pvdeg_lib.readers.numbers import parse_numbers
from pvdeg_lib.readers.sources import plain_errors
from pvdeg_lib.system.units import UNITS, unit_name
from pvdeg_lib.timeline import DEGREES_AN_HOUR, MAX_OFFSET

MAX_BYTES = 512 * 1024**2
HEAD_BYTES = 16 * 1024
LIMITS = {
    "temp_air": (-90, 65),
    "ghi": (-20, 1600),
    "poa_global": (-20, 1800),
    "dni": (-20, 1500),
    "dhi": (-20, 1200),
    "wind_speed": (0, 90),
}
"""A value outside these is a format's code for a missing one, such as -999."""
LIGHT = ("ghi", "poa_global", "dni", "dhi")
_ORDER = ("ghi", "dni", "dhi", "temp_air", "wind_speed")
_MONTHS = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"]
HOUR = pd.Timedelta(hours=1)
_MIDDLES = {"": -0.5, "_instant": 0, "_sum": 0.5}
"""By the ending of an Open-Meteo column's name, how many rows after its stamp its middle lies."""


@dataclass(frozen=True)
class Served:
    """A service's table under its own column names, by the middle of each row.

    The rows are ``hours`` long, on a clock ``offset`` hours ahead of UTC. ``names`` gives the
    usual column for each of ours, and ``units`` a column's unit where it is not ours.
    """

    service: str
    table: pd.DataFrame
    hours: Any
    offset: float
    names: Mapping[str, str]
    place: tuple[float, float] | None
    units: Mapping[str, str] = field(default_factory=dict)

    def frame(self, source: str, columns: Mapping[str, str]) -> pd.DataFrame:
        """The table in our names and units. ``columns`` replace the usual choices."""
        theirs = {key(name.split(" (")[0]): name for name in self.table}
        frame = pd.DataFrame(index=self.table.index)
        for ours, wanted in (dict(self.names) | dict(columns)).items():
            if name := theirs.get(key(wanted.split(" (")[0])):
                values = _in_our_unit(self.table[name], self.units.get(name, ""), self.hours)
                frame[ours] = values.where(values.between(*LIMITS[ours]))
            elif ours in columns:
                raise InputError(
                    f"{source}: has no column '{wanted}'. {suggest(wanted, self.table)}"
                )
        return frame.dropna(axis="columns", how="all").assign(hours=self.hours)


def _in_our_unit(values: pd.Series, unit: str, hours: Any) -> pd.Series:
    unit = unit.replace("**", "").replace("^", "").replace("²", "2").replace("-hr", "h")
    if joules := re.fullmatch(r"(Wh|kWh|MJ)(/m2)?(/day|/hr)?", unit):
        within = {"/day": 24, "/hr": 1, None: hours}[joules[3]]
        return values * UNITS["irradiance"][f"{joules[1]}/m2"].scale / within
    for kind in ("temperature", "speed"):
        if name := unit_name(kind, unit.replace("mp/h", "mph")):
            return UNITS[kind][name].convert(values)
    return values


def _cells(text: str, first: str, rows: str = r"\d") -> pd.DataFrame:
    """The text of the table whose header matches ``first``, and whose rows start as ``rows``."""
    header, *below = text[re.search(rf'(?m)^"?{first}', text).start() :].split("\n")  # type: ignore[union-attr]
    body = "\n".join([header, *(line for line in below if re.match(rf'\s*"?{rows}', line))])
    table = pd.read_csv(
        io.StringIO(body), sep=max(",;\t|", key=header.count), dtype=str, index_col=False
    )
    return table.rename(columns=str.strip)


def _numbers(cells: pd.DataFrame) -> pd.DataFrame:
    """No service groups digits, so a comma is a spreadsheet's decimal mark."""
    texts = cells.astype(str).fillna("")
    return texts.apply(lambda column: parse_numbers(column.str.replace(",", "."), ".").values)


def _stated(text: str, label: str) -> float | None:
    found = re.search(
        rf'(?i){label}[^:\n\d-]*(?:\(.*?\))?"?:?[\s,;"]*(-?\d+(?:\.\d+)?)', text[:HEAD_BYTES]
    )
    return float(found[1]) if found else None


def _place(text: str) -> tuple[float, float] | None:
    north, east = (
        _stated(re.sub(r"\(.*?\)", "", text[:HEAD_BYTES]), name)
        for name in ("latitude", "longitude")
    )
    return None if north is None or east is None else (north, east)


def _top(text: str, first: str) -> dict[str, str]:
    """A row of names, one of which matches ``first``, with the row of values below it."""
    lines = [line for line in text[:HEAD_BYTES].split("\n") if line.strip()]
    at = next(n for n, line in enumerate(lines) if re.search(first, line))
    names, values = csv.reader(lines[at : at + 2], delimiter=max(",;\t|", key=lines[at].count))
    return {
        n.strip(): v.strip().replace(",", ".").replace("−", "-")
        for n, v in zip(names, values, strict=False)
    }


def _step(times: pd.DatetimeIndex) -> float:
    return float(times.sort_values().to_series().diff().median() / HOUR)


def _nsrdb(text: str) -> Served:
    """Instants, on the clock that the header calls "Time Zone". pvlib's copy has an index."""
    cells = _cells(text, r"\W?Year\W+Month")
    table, place = _numbers(cells), None
    times = pd.DatetimeIndex(pd.to_datetime(table[["Year", "Month", "Day", "Hour", "Minute"]]))
    if "Time Zone" in text[:HEAD_BYTES]:
        top = _top(text, "Time Zone")
        offset, place = float(top["Time Zone"]), (float(top["Latitude"]), float(top["Longitude"]))
    else:
        offset = pd.Timestamp(cells.iloc[0, 0]).utcoffset() / HOUR
    names = ("GHI", "DNI", "DHI", "Temperature", "Wind Speed")
    return Served(
        "NSRDB",
        table.set_axis(times),
        _step(times),
        offset,
        dict(zip(_ORDER, names, strict=True)),
        place,
    )


def _power(text: str) -> Served:
    """Means of the hour, day or month that starts then, in UTC or local solar time (LST)."""
    head, place = text.partition("-END HEADER-")[0], _place(text)
    units = dict(re.findall(r"(?m)^\W?([A-Z][A-Z0-9_]+) .*\(([^()]+)\)\W*$", head))
    if re.search(r'(?m)^"?PARAMETER\W+YEAR', text):
        cells = _cells(text, r"PARAMETER\W+YEAR", "[A-Z]")
        wide = _numbers(cells[_MONTHS]).set_axis(range(1, 13), axis=1)
        table = wide.set_index([cells["PARAMETER"], cells["YEAR"]]).stack().unstack(0)
        starts = pd.DatetimeIndex([f"{year}-{month}" for year, month in table.index])
        hours = 24.0 * starts.days_in_month.to_numpy()
    else:
        table = _numbers(_cells(text, r"(LAT\W+LON\W+)?YEAR\W+(MO|DOY)"))
        parts = {"year": table["YEAR"], "month": table.get("MO", 1), "day": table.get("DY", 1)}
        within = 24 * (table.get("DOY", 1) - 1) + table.get("HR", 0 * table["YEAR"])
        starts = pd.DatetimeIndex(pd.to_datetime(pd.DataFrame(parts)) + within * HOUR)
        hours = np.full(len(table), 1.0 if "HR" in table else 24.0)
    offset = 0 if re.search(r"\bUTC\b", head) or not place else round(place[1] / DEGREES_AN_HOUR)
    wind = next((name for name in ("WS10M", "WS2M") if name in table), "WS10M")
    names = ("ALLSKY_SFC_SW_DWN", "ALLSKY_SFC_SW_DNI", "ALLSKY_SFC_SW_DIFF", "T2M", wind)
    table = table.set_axis(starts + pd.to_timedelta(hours / 2, "h"))
    return Served(
        "NASA POWER", table, hours, offset, dict(zip(_ORDER, names, strict=True)), place, units
    )


def pvgis_middles(times: pd.DatetimeIndex, means: bool) -> pd.DatetimeIndex:
    """SARAH's instants stand for the hour around them. ERA5's ``means`` are of the clock's hour."""
    return times.floor("h") + HOUR / 2 if means else times


def _pvgis(text: str) -> Served:
    """In UTC, on the plane that was asked for, whole or as beam, diffuse and reflected light."""
    if text.lstrip().startswith("{"):
        stored = json.loads(text)
        cells = pd.DataFrame(stored["outputs"].get("hourly") or stored["outputs"]["tmy_hourly"])
        fixed = stored["inputs"].get("mounting_system", {}).get("fixed")
        slope = fixed["slope"]["value"] if fixed else None
    else:
        cells, slope = _cells(text, r"time\b", r"\d{8}:"), _stated(text, "slope")
    times = pd.DatetimeIndex(pd.to_datetime(cells.iloc[:, 0], format="%Y%m%d:%H%M"))
    if (late := _stated(text, r"irradiance.time.offset")) is not None:
        times += pd.Timedelta(hours=late)
    else:
        times = pvgis_middles(times, "PVGIS-ERA5" in text[:HEAD_BYTES])
    table = _numbers(cells).set_axis(times)
    if "Gb(i)" in table:
        table["G(i)"] = table[["Gb(i)", "Gd(i)", "Gr(i)"]].sum(axis=1, min_count=3)
    names = dict(zip(_ORDER, ("G(h)", "Gb(n)", "Gd(h)", "T2m", "WS10m"), strict=True))
    if "G(i)" in table:
        names["ghi" if slope == 0 else "poa_global"] = "G(i)"
    return Served("PVGIS", table, 1.0, 0, names, _place(text))


def _cams(text: str) -> Served:
    """Sums over periods that are written out, in universal or true solar time."""
    from pvlib.solarposition import equation_of_time_spencer71

    cells, place = _cells(text, r"# Observation period\W+TOA"), _place(text)
    start, end = (
        pd.DatetimeIndex(part) for _, part in cells.iloc[:, 0].str.split("/", expand=True).items()
    )
    times = start + (end - start) / 2
    hours = ((end - start) / HOUR).to_numpy()
    if place and "(TST)" in text[:HEAD_BYTES]:
        minutes = 4 * place[1] + equation_of_time_spencer71(times.day_of_year.to_numpy())
        times -= pd.to_timedelta(np.round(minutes), "min")
    names = {"ghi": "GHI", "dni": "BNI", "dhi": "DHI"}
    table = _numbers(cells).set_axis(times)
    return Served("CAMS", table, hours, 0, names, place, dict.fromkeys(table, "Wh/m2"))


def _open_meteo(text: str) -> Served:
    """Light is the mean of the time before its stamp, unless it is called instant or is a day's."""
    if text.lstrip().startswith("{"):
        top = json.loads(text)
        part = next(name for name in ("hourly", "minutely_15", "daily") if name in top)
        cells = pd.DataFrame(top[part]).rename(columns=lambda n: f"{n} ({top[f'{part}_units'][n]})")
    else:
        top = _top(text, "utc_offset_seconds")
        cells = _cells(re.split(r'\n(?="?time\b)', text)[1], "time")
    offset = float(top["utc_offset_seconds"]) / 3600
    stamps = cells.iloc[:, 0].astype(str)
    if stamps.str.isdigit().all():
        times = pd.DatetimeIndex(pd.to_datetime(stamps.astype(int), unit="s")) + offset * HOUR
    else:
        times = pd.DatetimeIndex(pd.to_datetime(stamps, format="ISO8601"))
    stated = {name.split(" (")[0]: name for name in cells}
    light = ("shortwave_radiation", "direct_normal_irradiance", "diffuse_radiation")
    usual = dict(zip(_ORDER, (*light, "temperature_2m", "wind_speed_10m"), strict=True))
    usual["poa_global"] = "global_tilted_irradiance"
    asked = [e for e in _MIDDLES if {usual["ghi"] + e, usual["poa_global"] + e} & stated.keys()]
    ending = asked[0] if asked else ""
    names = {ours: name + ending * (ours in LIGHT) for ours, name in usual.items()}
    hours = _step(times)
    times += _MIDDLES[ending] * hours * HOUR
    units = {name: name.partition(" (")[2].rstrip(")") for name in cells}
    place = float(top["latitude"]), float(top["longitude"])
    return Served("Open-Meteo", _numbers(cells).set_axis(times), hours, offset, names, place, units)


_SERVICES: dict[str, tuple[str, Callable[[str], Served]]] = {
    "NSRDB": (
        r"Longitude\W+Time Zone|^\W?,Year,Month,Day,Hour,Minute,.*GHI.*\n\S+ \S+[-+]\d\d:",
        _nsrdb,
    ),
    "NASA POWER": (r"-BEGIN HEADER-", _power),
    "PVGIS": (r'(?s)Latitude \(decimal degrees\).*\n"?time\b|"radiation_db"', _pvgis),
    "CAMS": (r"# Observation period\W+TOA", _cams),
    "Open-Meteo": (r"utc_offset_seconds", _open_meteo),
}


def _start_of(path: Path, size: int) -> tuple[str, bool]:
    """So many bytes of a file, which may be gzipped, as text; and whether that is all of it."""
    with plain_errors(path.name), path.open("rb") as file, TemporaryDirectory() as scratch:
        packed = file.read(2) == b"\x1f\x8b"
        file.seek(0)
        stream, copy = gzip.GzipFile(fileobj=file) if packed else file, Path(scratch, "text")
        copy.write_bytes(stream.read(size))
        return copy.read_text(detect(copy, None, ())[0], "replace"), not stream.read(1)


def read_text(path: Path, limit: int) -> str:
    """A weather file of up to ``limit`` bytes, unpacked, as text with plain line ends."""
    text, whole = _start_of(path, limit)
    if not whole:
        raise too_large(path.name, f"holds more than {limit // 1024**2} MB of weather")
    return text


def service_of(path: Path) -> str | None:
    """The service that wrote a file, if any did."""
    head = _start_of(path, HEAD_BYTES)[0]
    return next((name for name, (sign, _) in _SERVICES.items() if re.search(sign, head)), None)


def read_served(path: Path, service: str) -> Served:
    try:
        served = _SERVICES[service][1](read_text(path, MAX_BYTES))
        if served.table.empty or served.table.index.hasnans or not np.all(served.hours > 0):
            raise ValueError("no rows")
        if not abs(served.offset) <= MAX_OFFSET:
            raise ValueError("no time zone")
    except (ValueError, LookupError, TypeError, AttributeError, StopIteration, csv.Error):
        raise InputError(
            f"{path.name}: this {service} file is damaged: its header, dates or numbers are not as "
            "the service writes them. Download it again, and do not save it from a spreadsheet."
        ) from None
    return served
