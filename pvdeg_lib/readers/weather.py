"""Weather files, through pvlib: TMY3, TMY2 and EPW; and those of the weather services.

The table is a series with ``temp_air`` and ``ghi``, and with ``dni``, ``dhi`` and ``wind_speed``
where the file has them. Its facts are ``format``, ``latitude`` and ``longitude``.
"""

import csv
import io
import re
from collections.abc import Callable
from datetime import timedelta, timezone
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pvdeg_lib.errors import InputError
from pvdeg_lib.readers.dataset import Table
from pvdeg_lib.readers.paths import block_files
from pvdeg_lib.readers.services import CREDITS, LIMITS, read_served, read_text, service_of
from pvdeg_lib.results import Finding
from pvdeg_lib.system import System
from pvdeg_lib.system.plant import Site
from pvdeg_lib.timeline import DEGREES_AN_HOUR, FINE_HOURS, MAX_OFFSET

MAX_BYTES = 64 * 1024**2
MAX_UNREADABLE = 10
TYPICAL_YEAR = 2001
SAME_KM = 10  # files this near each other are of one place
FAR_KM = 150  # a file this far away is not of the site
EARTH_KM = 6371  # the radius
LOCAL_HOURS = 3.5
"""A clock further from solar time is not the local one."""
MIN_DAYS = 350
HALF_HOUR = pd.Timedelta(minutes=30)

Rows = list[list[str]]


class Parsed(NamedTuple):
    """``frame`` is indexed by the middle of each interval, on a clock ``offset`` hours from UTC."""

    frame: pd.DataFrame
    latitude: float
    longitude: float
    offset: float


def _rows(path: Path) -> Rows:
    """The cells of a file, undoing what an editor or a spreadsheet may have done to it."""
    text = read_text(path, MAX_BYTES)
    delimiter = max(";\t|,", key=lambda mark: text[-5000:].count(mark) * (1 + (mark != ",")))
    # pvlib splits a header at every comma, and only numbers matter here.
    rows = (
        [cell.strip().replace(",", ".").replace("−", "-") for cell in row]
        for row in csv.reader(re.split(r"[\r\n]+", text), delimiter=delimiter)
    )
    return [row for row in rows if any(row) and not row[0].startswith(("#", "\x1a"))]


def _buffer(rows: Rows, width: int | None = None) -> io.StringIO:
    return io.StringIO("".join(",".join(row[:width]) + "\n" for row in rows))


def _parsed(frame: pd.DataFrame, shift: pd.Timedelta, meta: dict[str, Any]) -> Parsed:
    frame = frame.set_axis(frame.index.tz_localize(None) + shift)
    return Parsed(frame, meta["latitude"], meta["longitude"], meta["TZ"])


def _tmy3(rows: Rows, path: Path) -> Parsed:
    from pvlib.iotools import read_tmy3

    frame, meta = read_tmy3(_buffer(rows))
    # pvlib moves the hour that ends 28 February of a leap year a day on.
    days = pd.to_datetime(frame["Date (MM/DD/YYYY)"], format="%m/%d/%Y")
    clock = pd.to_timedelta(frame["Time (HH:MM)"].str.replace(r"^(\d+:\d+)$", r"\1:00", regex=True))
    return _parsed(frame.set_axis(pd.DatetimeIndex(days + clock)), -HALF_HOUR, meta)


def _tmy2(rows: Rows, path: Path) -> Parsed:
    from pvlib.iotools import read_tmy2

    frame, meta = read_tmy2(path)
    frame = frame.rename(columns=str.lower)
    tenths = {"temp_air": frame["drybulb"] / 10, "wind_speed": frame["wspd"] / 10}
    return _parsed(frame.assign(**tenths), HALF_HOUR, meta)


def _epw(rows: Rows, path: Path) -> Parsed:
    from pvlib.iotools import read_epw

    body = [row for row in rows if row[0].isdigit()]
    frame, meta = read_epw(_buffer([rows[0], *[["header"] * 35] * 7, *body], 35))
    numbers = _numbers(frame)  # a file may have several rows to the hour
    top = " ".join(cell for row in rows[:8] for cell in row)
    # PVGIS writes UTC whatever zone it states, and says when in the hour its irradiance was seen.
    if late := re.search(r"Irradiance Time Offset \(h\): *(-?\d+(?:[. ]\d+)?)", top):
        shift = pd.Timedelta(minutes=round(60 + 60 * float(late[1].replace(" ", "."))))
        return _parsed(numbers.groupby(level=0).mean(), shift, meta | {"TZ": 0})
    return _parsed(numbers.groupby(level=0).mean(), HALF_HOUR, meta)


def _served(path: Path, service: str, site: Site) -> Parsed:
    served = read_served(path, service, site)
    if np.median(served.hours) > FINE_HOURS:
        raise InputError(
            f"{path}: this {service} file has days or months, and weather needs hours. Download "
            "hourly values, or name this file under 'reference_irradiance'."
        )
    north, east = served.place or (site.latitude, site.longitude)
    if north is None or east is None:
        raise InputError(
            f"{path}: does not say where it is from. Give site.latitude and longitude."
        )
    return Parsed(served.frame(path.name, {}), north, east, served.offset)


def _recognise(rows: Rows) -> tuple[str, Callable[[Rows, Path], Parsed], int] | None:
    """The format, its parser and the row at which it starts."""
    for start, row in enumerate(rows[:10]):
        if row[0].upper() == "LOCATION":
            return "EPW", _epw, start
        if row[0].startswith("Date (MM/DD/YYYY)") and start:
            return "TMY3", _tmy3, start - 1
        if re.match(r"\d{5} .* [NS] +\d+ +\d+ [EW] +\d+ +\d+", row[0]):
            return "TMY2", _tmy2, start
    return None


def _numbers(frame: pd.DataFrame) -> pd.DataFrame:
    columns = {}
    for name, (low, high) in LIMITS.items():
        if name in frame:
            values = pd.to_numeric(frame[name], errors="coerce").astype(float)
            if (values.isna() & frame[name].notna()).sum() > MAX_UNREADABLE:
                raise ValueError("too many cells are not numbers")
            fractions = values[values % 1 > 0]
            if high > 1000 and len(fractions) and fractions.between(1, high / 1000).all():
                raise ValueError("a separator has turned thousands into ones")
            columns[name] = values.where(values.between(low, high))
    return pd.DataFrame(columns, frame.index)


def _one_calendar(frame: pd.DataFrame) -> pd.DataFrame:
    """A typical year joins months of different years: put them in one."""
    index = frame.index
    if len(np.unique(index.year * 12 + index.month)) > 12 or np.ptp(index.year) < 2:
        return frame
    frame = frame[~((index.month == 2) & (index.day == 29))]
    index = frame.index
    days = pd.to_datetime({"year": TYPICAL_YEAR, "month": index.month, "day": index.day})
    return frame.set_axis(pd.DatetimeIndex(days) + (index - index.normalize()))


def _read_file(path: Path, site: Site) -> tuple[str, Parsed]:
    kind = "weather"
    try:
        if service := service_of(path):
            kind, parsed = service, _served(path, service, site)
        elif found := _recognise(rows := _rows(path)):
            kind, parse, start = found
            parsed = parse(rows[start:], path)
        else:
            raise InputError(
                f"{path}: is not a TMY3, TMY2, EPW or NSRDB weather file, nor another service's. "
                "Give the file as it was downloaded, or name your own table under 'timeseries'."
            )
        if not (abs(parsed.latitude) <= 90 and abs(parsed.longitude) <= 180):
            raise ValueError("its header gives no place on Earth")
        if not abs(parsed.offset) <= MAX_OFFSET:
            raise ValueError("its header gives no time zone")
        frame = _one_calendar(_numbers(parsed.frame[parsed.frame.index.notna()]))
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the file.") from None
    except (ValueError, LookupError, TypeError, AttributeError, csv.Error):
        raise InputError(
            f"{path}: this {kind} file is damaged: its header, dates or numbers are not as the "
            "format has them. Download it again, and do not save it from a spreadsheet."
        ) from None
    for column, what in (("temp_air", "air temperature"), ("ghi", "global irradiance (GHI)")):
        if column not in frame or not frame[column].notna().mean() > 0.5:
            raise InputError(
                f"{path}: this {kind} file lacks {what} in most rows. Download it with that field."
            )
    return kind, parsed._replace(frame=frame)


def _kilometres(here: tuple[float, float], latitude: float, longitude: float) -> float:
    north, other, east = np.radians([here[0], latitude, here[1] - longitude])
    cosine = np.sin(north) * np.sin(other) + np.cos(north) * np.cos(other) * np.cos(east)
    return float(EARTH_KM * np.arccos(np.clip(cosine, -1, 1)))


def far_from_site(place: tuple[float, float] | None, site: Site, what: str) -> tuple[Finding, ...]:
    """A finding, if the ``place`` that a file states is not the site."""
    if place is None or site.latitude is None or site.longitude is None:
        return ()
    away = _kilometres(place, site.latitude, site.longitude)
    text = f"The {what} file is for a place {away:,.0f} km from the site."
    return (Finding("weather", text),) if away > FAR_KM else ()


def read(system: System, name: str) -> Table:
    paths = block_files(system, name)
    kinds, files = zip(*(_read_file(path, system.site) for path in paths), strict=True)
    first, place = files[0], (files[0].latitude, files[0].longitude)
    for path, other in zip(paths, files, strict=True):
        if _kilometres(place, other.latitude, other.longitude) > SAME_KM:
            raise InputError(f"{path}: is for another place than {paths[0].name}. Keep one place.")
    solar = first.longitude / DEGREES_AN_HOUR
    local = first.offset if abs(first.offset - solar) < LOCAL_HOURS else round(solar)
    frame = pd.concat(f.frame.shift(freq=pd.Timedelta(hours=local - f.offset)) for f in files)
    frame = frame[~frame.index.duplicated()].sort_index().dropna(axis="columns", how="all")
    if (days := frame.dropna(subset=["temp_air", "ghi"]).index.day_of_year.nunique()) < MIN_DAYS:
        raise InputError(
            f"{paths[0]}: covers only {days} days of the year. Give a whole year; if it was one, "
            "the file is cut short, so download it again."
        )
    frame["hours"] = frame.index.to_series().diff().median() / pd.Timedelta(hours=1)
    frame = frame.tz_localize(timezone(timedelta(hours=local))).rename_axis("time")
    facts = {"format": kinds[0], "latitude": first.latitude, "longitude": first.longitude}
    if kinds[0] in CREDITS:
        facts["credit"] = CREDITS[kinds[0]]
    return Table(frame, far_from_site(place, system.site, "weather"), facts=facts)
