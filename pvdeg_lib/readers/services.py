"""The files of weather services as they come: NSRDB, NASA POWER, PVGIS, CAMS and Open-Meteo.

Each states its own clock, units and time labels (docs/weather.md), so none needs describing.
"""

import csv
import gzip
import io
import json
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from pvdeg_lib.errors import InputError, suggest
from pvdeg_lib.readers import binary, stamps
from pvdeg_lib.readers.delimited import detect
from pvdeg_lib.readers.header import key
from pvdeg_lib.readers.limits import too_large
from pvdeg_lib.readers.numbers import parse_numbers
from pvdeg_lib.readers.sources import plain_errors
from pvdeg_lib.system.plant import Site
from pvdeg_lib.system.units import UNITS, unit_name
from pvdeg_lib.timeline import (
    DEGREES_AN_HOUR,
    FINE_HOURS,
    MAX_OFFSET,
    clock_hours,
    mean_hour,
    wrapped,
)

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
    clock_stated: bool = True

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


def _fields(line: str) -> list[str]:
    return [cell.strip() for cell in next(csv.reader([line], delimiter=_separator(line)), [])]


def _separator(line: str) -> str:
    return max(",;\t|", key=line.count)


def _header_at(lines: Sequence[str], needed: Collection[str]) -> int:
    """The first line that has all ``needed`` names, in any order and case."""
    wanted = set(map(key, needed))
    return next(n for n, line in enumerate(lines[:500]) if wanted <= set(map(key, _fields(line))))


def _cells(text: str, needed: Sequence[str], known: Sequence[str] = ()) -> pd.DataFrame:
    """The text of the table whose header has the ``needed`` names, down to its footer.

    These and the ``known`` names get the service's own spelling back.
    """
    lines = [line for line in text.split("\n") if line.strip(' ,;\t"')]
    at = _header_at(lines, needed)
    table = pd.read_csv(
        io.StringIO("\n".join(lines[at:])),
        sep=_separator(lines[at]),
        dtype=str,
        usecols=range(len(_fields(lines[at]))),
        index_col=False,
    )
    spelling = {key(name): name for name in (*needed, *known)}
    table = table.rename(columns=lambda name: spelling.get(key(name), name.strip()))
    return table[table[needed[0]].str.match(r"\s*\d", na=False)].reset_index(drop=True)


def _times(cells: pd.Series) -> pd.DatetimeIndex:
    """A column of times, also as a spreadsheet has rewritten them. They are evenly spaced."""
    read = stamps.parse_stamps([cells])
    clocks = [read.clock(order) for order in sorted(read.orders())]
    return pd.DatetimeIndex(min(clocks, key=np.ptp))


def _numbers(cells: pd.DataFrame) -> pd.DataFrame:
    """No service groups digits, so a comma is a spreadsheet's decimal mark."""
    texts = cells.astype(str).fillna("")
    return texts.apply(lambda column: parse_numbers(column.str.replace(",", "."), ".").values)


def _stated(text: str, label: str) -> float | None:
    found = re.search(
        rf'(?i){label}[^:\n\d-]*(?:\(.*?\))?"?:?[\s,;"]*(-?\d+(?:[.,]\d+)?)', text[:HEAD_BYTES]
    )
    return float(found[1].replace(",", ".")) if found else None


def _place(text: str) -> tuple[float, float] | None:
    north, east = (
        _stated(re.sub(r"\(.*?\)", "", text[:HEAD_BYTES]), name)
        for name in ("latitude", "longitude")
    )
    return None if north is None or east is None else (north, east)


def _top(text: str, first: str) -> dict[str, str]:
    """A row of names, one of which is ``first``, with the row of values below it, by ``key``."""
    lines = [line for line in text[:HEAD_BYTES].split("\n") if line.strip()]
    at = _header_at(lines, [first])
    names, values = csv.reader(lines[at : at + 2], delimiter=_separator(lines[at]))
    return {
        key(n): v.strip().replace(",", ".").replace("−", "-")
        for n, v in zip(names, values, strict=False)
    }


def _step(times: pd.DatetimeIndex) -> float:
    return float(times.sort_values().to_series().diff().median() / HOUR)


def _nsrdb(text: str, site: Site) -> Served:
    """Instants, on the clock that the header calls "Time Zone". pvlib's copy has an index."""
    calendar = ["Year", "Month", "Day", "Hour", "Minute"]
    cells = _cells(text, calendar)
    table, place = _numbers(cells), None
    times = pd.DatetimeIndex(pd.to_datetime(table[calendar]))
    if re.search(r"(?i)time.zone", text[:HEAD_BYTES]):
        top = _top(text, "Time Zone")
        offset, place = float(top["time zone"]), (float(top["latitude"]), float(top["longitude"]))
    else:
        stamp = next(cell for cell in cells.iloc[0] if ":" in str(cell))
        offset = pd.Timestamp(stamp).utcoffset() / HOUR
    names = ("GHI", "DNI", "DHI", "Temperature", "Wind Speed")
    return Served(
        "NSRDB",
        table.set_axis(times),
        _step(times),
        offset,
        dict(zip(_ORDER, names, strict=True)),
        place,
    )


def hours_after_the_sun(irradiance: pd.Series, hours: Any, offset: float, east: float) -> float:
    """How long after the sun's noon irradiance peaks [h]; 0 if its rows are too long to tell.

    It is indexed by the middle of rows ``hours`` long, on a clock ``offset`` hours ahead of UTC, at
    the longitude ``east`` [°].
    """
    weights = irradiance.fillna(0).clip(lower=0).to_numpy()
    time = clock_hours(irradiance.index)
    if np.median(hours) > FINE_HOURS or not weights.any() or np.ptp(time) < 48:
        return 0.0
    return float(wrapped(mean_hour(time, weights) - (12 + offset - east / DEGREES_AN_HOUR)))


def _nearest_cell(cells: pd.DataFrame, site: Site) -> tuple[pd.DataFrame, tuple[float, float]]:
    """The rows of a regional file's grid cell at the site, and that cell's place."""
    grid = _numbers(cells[["LAT", "LON"]])
    if site.latitude is not None and site.longitude is not None:
        east = ((grid["LON"] - site.longitude + 180) % 360 - 180) * np.cos(
            np.radians(site.latitude)
        )
        nearest = grid.loc[np.hypot(grid["LAT"] - site.latitude, east).idxmin()]
    elif len(grid.drop_duplicates()) > 1:
        raise InputError("holds a region. Add site.latitude and site.longitude, to pick its cell.")
    else:
        nearest = grid.iloc[0]
    return cells[(grid == nearest).all(axis=1)], (nearest["LAT"], nearest["LON"])


def _power(text: str, site: Site) -> Served:
    """Means of the hour, day or month that starts then, in UTC or local solar time (LST)."""
    head, place = re.split("(?i)-END HEADER-", text)[0], _place(text)
    stated = re.findall(r"(?m)^\W?([A-Za-z]\w+) .*\(([^()]+)\)\W*$", head)
    units = {name.upper(): unit for name, unit in stated}
    cells = _cells(text, ["YEAR"]).rename(columns=str.upper)
    if "LAT" in cells:
        cells, place = _nearest_cell(cells, site)
    if "PARAMETER" in cells:
        wide = _numbers(cells[_MONTHS]).set_axis(range(1, 13), axis=1)
        table = wide.set_index([cells["PARAMETER"].str.upper(), cells["YEAR"]]).stack().unstack(0)
        starts = pd.DatetimeIndex([f"{year}-{month}" for year, month in table.index])
        hours = 24.0 * starts.days_in_month.to_numpy()
    else:
        table = _numbers(cells)
        parts = {"year": table["YEAR"], "month": table.get("MO", 1), "day": table.get("DY", 1)}
        within = 24 * (table.get("DOY", 1) - 1) + table.get("HR", 0 * table["YEAR"])
        starts = pd.DatetimeIndex(pd.to_datetime(pd.DataFrame(parts)) + within * HOUR)
        hours = np.full(len(table), 1.0 if "HR" in table else 24.0)
    wind = next((name for name in ("WS10M", "WS2M") if name in table), "WS10M")
    names = ("ALLSKY_SFC_SW_DWN", "ALLSKY_SFC_SW_DNI", "ALLSKY_SFC_SW_DIFF", "T2M", wind)
    table = table.set_axis(starts + pd.to_timedelta(hours / 2, "h"))
    clock = re.search(r"(?i)\b(UTC|LST)\b", head)
    offset = round(place[1] / DEGREES_AN_HOUR) if place else 0
    if clock and clock[0].upper() == "UTC":
        offset = 0
    elif not clock and place and names[0] in table:  # files from before about 2024
        misses = {
            one: abs(hours_after_the_sun(table[names[0]], hours, one, place[1]))
            for one in (offset, 0)
        }
        offset = min(misses, key=misses.__getitem__)
    named = dict(zip(_ORDER, names, strict=True))
    return Served("NASA POWER", table, hours, offset, named, place, units, bool(clock))


def pvgis_middles(times: pd.DatetimeIndex, means: bool) -> pd.DatetimeIndex:
    """SARAH's instants stand for the hour around them. ERA5's ``means`` are of the clock's hour."""
    return times.floor("h") + HOUR / 2 if means else times


def _pvgis(text: str, site: Site) -> Served:
    """In UTC, on the plane that was asked for: global, or beam, diffuse and reflected."""
    if text.lstrip().startswith("{"):
        stored = json.loads(text)
        cells = pd.DataFrame(stored["outputs"].get("hourly") or stored["outputs"]["tmy_hourly"])
        fixed = stored["inputs"].get("mounting_system", {}).get("fixed")
        slope = fixed["slope"]["value"] if fixed else None
    else:
        time = "time(UTC)" if "time(utc)" in text[:HEAD_BYTES].lower() else "time"
        cells = _cells(text, [time], ["G(i)", "Gb(i)", "Gd(i)", "Gr(i)"])
        slope = _stated(text, "slope")
    times = pd.DatetimeIndex(
        pd.to_datetime(cells.filter(regex="^time").iloc[:, 0], format="%Y%m%d:%H%M")
    )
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


def _cams(text: str, site: Site) -> Served:
    """Sums over periods that are written out, in universal or true solar time."""
    from pvlib.solarposition import equation_of_time_spencer71

    period = "Observation period"
    cells, place = _cells(re.sub(rf"(?i)# ?(?={period})", "", text), [period, "TOA"]), _place(text)
    start, end = (
        pd.DatetimeIndex(part) for _, part in cells[period].str.split("/", expand=True).items()
    )
    times = start + (end - start) / 2
    hours = ((end - start) / HOUR).to_numpy()
    if place and "(TST)" in text[:HEAD_BYTES]:
        minutes = 4 * place[1] + equation_of_time_spencer71(times.day_of_year.to_numpy())
        times -= pd.to_timedelta(np.round(minutes), "min")
    names = {"ghi": "GHI", "dni": "BNI", "dhi": "DHI"}
    table = _numbers(cells).set_axis(times)
    return Served("CAMS", table, hours, 0, names, place, dict.fromkeys(table, "Wh/m2"))


def _open_meteo(text: str, site: Site) -> Served:
    """Irradiance is the mean before its stamp, unless it is called instant or is a day's."""
    if text.lstrip().startswith("{"):
        top = json.loads(text)
        part = next(name for name in ("hourly", "minutely_15", "daily") if name in top)
        cells = pd.DataFrame(top[part]).rename(columns=lambda n: f"{n} ({top[f'{part}_units'][n]})")
    else:
        top = {
            name.replace(" ", "_"): value
            for name, value in _top(text, "utc_offset_seconds").items()
        }
        # A second table, of days, may follow that of the hours.
        again = [*re.finditer(r'(?im)^(.*[,;\t])?"?time\b', text)][1:]
        cells = _cells(text[: again[0].start()] if again else text, ["time"])
    offset = float(top["utc_offset_seconds"]) / 3600
    written = cells.filter(regex=r"^time\b").iloc[:, 0].astype(str)
    times = _times(written)
    if written.str.fullmatch(r"\d{9,}").all():  # Unix time
        times += offset * HOUR
    stated = {name.split(" (")[0].lower(): name for name in cells}
    light = ("shortwave_radiation", "direct_normal_irradiance", "diffuse_radiation")
    usual = dict(zip(_ORDER, (*light, "temperature_2m", "wind_speed_10m"), strict=True))
    usual["poa_global"] = "global_tilted_irradiance"
    asked = [e for e in _MIDDLES if {usual["ghi"] + e, usual["poa_global"] + e} & stated.keys()]
    ending = asked[0] if asked else ""
    names = {ours: name + ending if ours in LIGHT else name for ours, name in usual.items()}
    hours = _step(times)
    times += _MIDDLES[ending] * hours * HOUR
    units = {name: name.partition(" (")[2].rstrip(")") for name in cells}
    place = float(top["latitude"]), float(top["longitude"])
    return Served("Open-Meteo", _numbers(cells).set_axis(times), hours, offset, names, place, units)


_SERVICES: dict[str, tuple[str, Callable[[str, Site], Served]]] = {
    "NSRDB": (
        r"^(?=.*Longitude)(?=.*Time.Zone).*\n.*\n(\W*\n)*(?=.*\bYear\b)(?=.*\bMinute\b)"
        r"|^\W?,Year,Month,Day,Hour,Minute,.*GHI.*\n\S+ \S+[-+]\d\d:",
        _nsrdb,
    ),
    "NASA POWER": (r"-BEGIN HEADER-", _power),
    "PVGIS": (r'(?s)Latitude \(decimal degrees\).*\btime\b|"radiation_db"', _pvgis),
    "CAMS": (r"^(?=.*Observation period)(?=.*\bTOA\b)", _cams),
    "Open-Meteo": (r"utc.offset.seconds", _open_meteo),
}
CREDITS = {
    "NSRDB": "the National Solar Radiation Database, CC BY",
    "NASA POWER": "the POWER project of NASA Langley Research Center",
    "PVGIS": "PVGIS (c) European Union",
    "CAMS": "the Copernicus Atmosphere Monitoring Service",
    "Open-Meteo": "Open-Meteo.com, CC BY",
}
"""The credit that each service asks for."""


def _start_of(path: Path, size: int) -> tuple[str, bool]:
    """So many bytes of a plain or gzipped file or a workbook, as text; and whether that is all."""
    with plain_errors(path.name), path.open("rb") as file, TemporaryDirectory() as scratch:
        if (rows := binary.first_sheet(path)) is not None:
            csv.writer(text := io.StringIO(), lineterminator="\n").writerows(rows)
            return text.getvalue()[:size], text.tell() <= size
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


def head_of(path: Path) -> str:
    return _start_of(path, HEAD_BYTES)[0]


def service_of(path: Path) -> str | None:
    """The service that wrote a file, if any did."""
    head = head_of(path)
    signs = ((name, sign) for name, (sign, _) in _SERVICES.items())
    return next((name for name, sign in signs if re.search(sign, head, re.I | re.M)), None)


def read_served(path: Path, service: str, site: Site) -> Served:
    try:
        served = _SERVICES[service][1](read_text(path, MAX_BYTES), site)
        if served.table.empty or served.table.index.hasnans or not np.all(served.hours > 0):
            raise ValueError("no rows")
        if not abs(served.offset) <= MAX_OFFSET:
            raise ValueError("no time zone")
    except InputError as error:
        raise (
            error if str(error).startswith(path.name) else InputError(f"{path.name}: {error}")
        ) from None
    except (ValueError, LookupError, TypeError, AttributeError, StopIteration, csv.Error):
        raise InputError(
            f"{path.name}: this {service} file is damaged: its header, dates or numbers are not as "
            "the service writes them. Download it again."
        ) from None
    return served
