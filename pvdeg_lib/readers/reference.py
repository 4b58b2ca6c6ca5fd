"""``reference_irradiance``: a weather service's files, or any table."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from pvdeg_lib.errors import InputError
from pvdeg_lib.readers import dataset
from pvdeg_lib.readers.dataset import Table
from pvdeg_lib.readers.paths import block_files
from pvdeg_lib.readers.services import (
    CREDITS,
    HOUR,
    Served,
    head_of,
    hours_after_the_sun,
    read_served,
    service_of,
)
from pvdeg_lib.readers.weather import far_from_site
from pvdeg_lib.readers.zones import standard_time
from pvdeg_lib.results import Finding
from pvdeg_lib.system import System
from pvdeg_lib.timeline import DAILY_HOURS

MAX_FROM_NOON = {"ghi": 1.25, "poa_global": 2.5}
"""Irradiance that peaks further from the sun's noon [h] is on another clock. A plane may face east
or west, and the label of a row moves it by half an hour."""


def read(system: System, name: str) -> Table:
    table = _as_written(system, name)
    if paths := block_files(system, name):
        head = head_of(paths[0])
        if saved := re.search(r"# Source: (.*)\n(?s:.*)# Accessed: ([\d-]+)", head):
            credit = f"{CREDITS.get(saved[1].strip(' ,;'), saved[1])}, accessed on {saved[2]}"
            table = replace(table, facts={**table.facts, "credit": credit})
    return _against_the_sun(table, system, name)


def _against_the_sun(table: Table, system: System, name: str) -> Table:
    """The table with a finding if its noon is not the sun's, and moved unless its zone is given."""
    frame, east = table.frame, system.site.longitude
    column = next((column for column in MAX_FROM_NOON if column in frame), None)
    if column is None or east is None or not table.zone_known:
        return table
    offset = frame.index[0].utcoffset() / HOUR
    late = hours_after_the_sun(frame[column], frame["hours"], offset, east)
    if abs(late) <= MAX_FROM_NOON[column]:
        return table
    told = (
        f"The reference irradiance peaks {abs(late):.0f} h {'after' if late > 0 else 'before'} "
        f"the site’s solar noon. Check {name}.timezone and site.longitude."
    )
    if not getattr(system, name).timezone:
        frame, told = (
            frame.shift(freq=-round(late) * HOUR),
            f"{told} It was moved to match the sun.",
        )
    return replace(table, frame=frame, findings=(*table.findings, Finding("clock", told)))


def _on_clock_of(served: Served, zone: str | None) -> Served:
    """The file on the clock that the user gives, unless the sun supports the file's own."""
    if not zone:
        return served
    given = standard_time(zone, [], None, served.table.index[-1].year).utcoffset(None) / HOUR
    irradiance = served.frame("", {}).filter(list(MAX_FROM_NOON)).max(axis=1)
    if served.clock_stated:
        east = served.place[1] if served.place else np.nan
        misses = [
            abs(hours_after_the_sun(irradiance, served.hours, one, east))
            for one in (given, served.offset)
        ]
        if not misses[0] < misses[1] - 0.5:
            return served
    return replace(served, offset=given)


def _as_written(system: System, name: str) -> Table:
    paths, block = block_files(system, name), getattr(system, name)
    services = {path: service for path in paths if (service := service_of(path))}
    if not services:
        return dataset.read(system, name)
    try:
        return _served(system, name, paths, services)
    except InputError:
        if not block.columns:
            raise
    table = dataset.read(system, name)  # an edited file, which its user describes
    if block.timezone:
        return table
    clock = f"on the clock of {system.site.timezone}" if system.site.timezone else "as written"
    told = (
        f"The reference looks like a {next(iter(services.values()))} file, but is not as that "
        f"service writes it. It was read as a plain table, with its times {clock}. If they are on "
        f"another, give {name}.timezone."
    )
    return replace(table, findings=(*table.findings, Finding("input", told)))


def _served(system: System, name: str, paths: list[Path], services: dict[Path, str]) -> Table:
    block, site = getattr(system, name), system.site
    if other := next((path for path in paths if path not in services), None):
        raise InputError(
            f"{other.name}: is not a weather service's file, as the others under {name}.path are. "
            "Keep one source."
        )
    files = {
        path: _on_clock_of(read_served(path, service, site), block.timezone)
        for path, service in services.items()
    }
    first = next(iter(files.values()))
    east = site.longitude if site.longitude is not None else first.place[1] if first.place else None
    zone = standard_time(site.timezone, [3600 * first.offset], east, first.table.index[-1].year)
    frames = []
    for path, served in files.items():
        frame = served.frame(path.name, block.columns).filter([*block.COLUMNS, "hours"])
        if not {"ghi", "poa_global"} & set(frame):
            raise InputError(
                f"{path.name}: this {served.service} file has no all-sky global irradiance. "
                "Download it again with that field, or name its column under 'columns'."
            )
        # A day or a month is the same on any clock.
        ahead = np.where(
            frame["hours"] < DAILY_HOURS, zone.utcoffset(None) / HOUR - served.offset, 0
        )
        frames.append(frame.set_axis(frame.index + pd.to_timedelta(ahead, "h")))
    frame = pd.concat(frames).tz_localize(zone).rename_axis("time")
    frame = frame[~frame.index.duplicated()].sort_index()
    frame.index = frame.index.as_unit("us")
    facts = {"format": first.service, "credit": CREDITS[first.service]}
    return Table(frame, far_from_site(first.place, site, "reference"), facts=facts)
