"""``reference_irradiance``: a weather service's files, or any table."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from pvdeg_lib.errors import InputError
from pvdeg_lib.readers import table_block
from pvdeg_lib.readers.dataset import Table
from pvdeg_lib.readers.paths import block_files
from pvdeg_lib.readers.services import HOUR, read_served, service_of
from pvdeg_lib.readers.weather import far_from_site
from pvdeg_lib.readers.zones import standard_time
from pvdeg_lib.results import Finding
from pvdeg_lib.system import System
from pvdeg_lib.timeline import DAILY_HOURS


def read(system: System, name: str) -> Table:
    paths, block = block_files(system, name), getattr(system, name)
    services = {path: service for path in paths if (service := service_of(path))}
    if not services:
        return table_block.read(system, name)
    try:
        return _served(system, name, paths, services)
    except InputError:
        if not block.columns:
            raise
    table = table_block.read(system, name)  # an edited file, which its user describes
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
    files = {path: read_served(path, service) for path, service in services.items()}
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
    return Table(
        frame, far_from_site(first.place, site, "reference"), facts={"format": first.service}
    )
