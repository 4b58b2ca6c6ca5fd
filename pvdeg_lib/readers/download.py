"""Hourly weather from a service, through ``pvlib.iotools``. Nothing else here uses the network."""

import os
import re
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any
from unittest.mock import patch
from urllib.parse import quote

import pandas as pd
import requests
from pvlib import iotools

from pvdeg_lib.errors import InputError
from pvdeg_lib.readers.services import HOUR, LIMITS, pvgis_middles

COLUMNS = ["ghi", "temp_air", "wind_speed"]
TIMEOUT = (10, 120)
"""To connect, and to wait for more of an answer [s]."""
PAUSES = (1, 3, 8)
"""Before each further try [s], unless the service asks for more, up to a minute."""


_NO_YEAR = re.compile(r"(?i)year|\bnames\b")
_NO_DATA = re.compile(r"(?i)no data available for the period|incorrect dates")


class NotCovered(Exception):
    """The service does not have this year."""


@dataclass(frozen=True)
class Ask:
    """The place, the first and last day, which lie in one year, the address and the keys."""

    latitude: float
    longitude: float
    first: pd.Timestamp
    last: pd.Timestamp
    url: str
    keys: tuple[str, ...]


@dataclass(frozen=True)
class Source:
    """A service. Its data is final after ``delay`` days, or at None once the year is over.

    ``fetch`` gives our columns by the middle of each hour. ``keys`` name environment variables.
    """

    title: str
    url: str
    licence: str
    first_year: int
    delay: int | None
    fetch: Callable[[Ask], pd.DataFrame]
    keys: tuple[str, ...] = ()
    last_year: int = 9999

    def latest(self, today: pd.Timestamp) -> pd.Timestamp:
        if self.delay is None:
            return pd.Timestamp(min(today.year - 1, self.last_year), 12, 31)
        return today.normalize() - pd.Timedelta(days=self.delay)


def _nasa_power(ask: Ask) -> pd.DataFrame:
    table, _ = iotools.get_nasa_power(
        ask.latitude, ask.longitude, ask.first, ask.last, COLUMNS, url=ask.url
    )
    return table.shift(freq=HOUR / 2)


def _pvgis(ask: Ask) -> pd.DataFrame:
    year, url = ask.first.year, ask.url.rstrip("/") + "/"
    table, about = iotools.get_pvgis_hourly(
        ask.latitude, ask.longitude, year, year, components=False, url=url
    )
    light = table.filter(
        ["poa_global"]
        if "poa_global" in table
        else ["poa_direct", "poa_sky_diffuse", "poa_ground_diffuse"]
    )
    table = table.assign(ghi=light.sum(axis=1, min_count=1))  # the plane asked for is level
    return table.set_axis(pvgis_middles(table.index, "PVGIS-ERA5" in str(about)))


def _nsrdb(ask: Ask) -> pd.DataFrame:
    key, email = ask.keys
    return iotools.get_nsrdb_psm4_aggregated(
        ask.latitude,
        ask.longitude,
        key,
        email,
        year=ask.first.year,
        parameters=COLUMNS,
        utc=True,
        url=ask.url,
    )[0]


def _cams(ask: Ask) -> pd.DataFrame:
    host = ask.url.partition("://")[2].rstrip("/").removesuffix("/service/wps")
    table, _ = iotools.get_cams(
        ask.latitude,
        ask.longitude,
        ask.first,
        ask.last,
        ask.keys[0],
        identifier="cams_radiation",
        url=host,
    )
    return table.shift(freq=HOUR / 2)


SOURCES = {
    "nasa_power": Source(
        "NASA POWER",
        "https://power.larc.nasa.gov/api/temporal/hourly/point",
        "free to use with credit to the POWER project of NASA Langley Research Center",
        2001,
        125,  # until then its irradiance is FLASHFlux, which is not of climate quality
        _nasa_power,
    ),
    "pvgis": Source(
        "PVGIS",
        "https://re.jrc.ec.europa.eu/api/v5_3/",
        "free to use with credit to PVGIS (c) European Union",
        2005,
        None,
        _pvgis,
        last_year=2023,
    ),
    "nsrdb": Source(
        "NSRDB",
        "https://developer.nlr.gov/api/nsrdb/v2/solar/nsrdb-GOES-aggregated-v4-0-0-download.csv",
        "CC BY with credit to the National Solar Radiation Database",
        1998,
        None,
        _nsrdb,
        ("NSRDB_API_KEY", "NSRDB_EMAIL"),
    ),
    "cams": Source(
        "CAMS",
        "https://api.soda-solardata.com",
        "free to use with credit to the Copernicus Atmosphere Monitoring Service",
        2004,
        2,
        _cams,
        ("CAMS_EMAIL",),
    ),
}


def keys_of(source: Source) -> tuple[str, ...]:
    if lacking := [name for name in source.keys if not os.environ.get(name)]:
        raise InputError(
            f"{source.title} needs a free registration. Set {' and '.join(lacking)} in the "
            "environment, or use --source nasa_power, which needs none."
        )
    return tuple(os.environ[name] for name in source.keys)


def _said(reply: requests.Response, ask: Ask) -> str:
    """What a service said, in short and without the keys, which some repeat."""
    text = reply.text
    with suppress(ValueError, KeyError, TypeError):  # NSRDB's reply also repeats the whole query
        text = str(reply.json()["errors"]).replace("'", " ")
    if found := re.search(r"(?s)ExceptionText>(.*?)</", text):  # CAMS
        text = found[1]
    for secret in ask.keys:
        for form in (secret, quote(secret, safe=""), quote(quote(secret, safe=""))):
            text = text.replace(form, "…")
    return " ".join(re.sub(r'<[^>]*>|[{}\[\]"]', " ", text).split())[:200]


def _patiently(title: str, ask: Ask, url: str, params: Any = None, **_: Any) -> requests.Response:
    """``requests.get`` with a time limit and retries, which pvlib's own calls lack."""
    url = f"{ask.url.partition('://')[0]}://{url.partition('://')[2]}"  # get_cams insists on https
    for pause in (*PAUSES, None):
        asked = ""
        try:
            reply = requests.request("GET", url, params=params, timeout=TIMEOUT)
        except requests.RequestException as error:
            cause = "it timed out" if isinstance(error, requests.Timeout) else "no connection"
        else:
            # pvlib's reader of CAMS files never returns from a text without this line.
            if reply.ok and (title != "CAMS" or "\n# Observation period" in reply.text):
                return reply
            said, status = _said(reply, ask), reply.status_code
            cause, asked = f"HTTP {status}: {said}", reply.headers.get("Retry-After", "")
            if _NO_DATA.search(said) or (status in (400, 422) and _NO_YEAR.search(said)):
                raise NotCovered
            if status != 429 and status < 500 and "data processing failure" not in said.lower():
                raise InputError(
                    f"{title} refused the request ({cause}). Check the site's coordinates and any "
                    "key, or choose another --source."
                )
        if pause is not None:
            time.sleep(min(max(pause, int(asked) if asked.isdigit() else 0), 60))
    raise InputError(
        f"{title} did not answer in {len(PAUSES) + 1} tries ({cause}). Try again later, or choose "
        "another --source."
    )


def fetch(source: Source, ask: Ask) -> pd.DataFrame:
    """The hours that have irradiance, by their middle in UTC."""
    try:
        with patch("requests.get", partial(_patiently, source.title, ask)):
            table = source.fetch(ask).tz_convert("UTC")
        known = {
            name: table[name].astype(float) for name in COLUMNS if name == "ghi" or name in table
        }
    except (ValueError, LookupError, TypeError, AttributeError):
        raise InputError(
            f"{source.title} answered with something other than weather. Check --url, or try "
            "again later."
        ) from None
    frame = pd.DataFrame({name: v.where(v.between(*LIMITS[name])) for name, v in known.items()})
    return frame.dropna(subset="ghi").rename_axis("time")
