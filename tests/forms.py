"""One known table, and the forms in which loggers, portals and spreadsheets write it."""

import gzip
import zipfile

import numpy as np
import pandas as pd
import yaml

from pvdeg_lib.readers.dataset import read_dataset
from pvdeg_lib.system import load_system

COLUMNS = {"pac": "Power", "poa_global": "Irradiance", "temp_air": "Température"}
ZONE = "Etc/GMT-1"
EXCEL_EPOCH = pd.Timestamp("1899-12-30")


def known(start="2021-03-11", days=4, step="1h", seed=0):
    """Values by the start of their interval, on the clock of ZONE."""
    index = pd.date_range(start, pd.Timestamp(start) + pd.Timedelta(days=days), freq=step)[:-1]
    rng = np.random.default_rng(seed)
    sun = np.sin((index.hour + index.minute / 60 - 6) * np.pi / 12).to_numpy().clip(0)
    light = 950 * sun * rng.uniform(0.4, 1, len(index))
    values = {"pac": 4 * light, "poa_global": light, "temp_air": rng.normal(5, 8, len(index))}
    return pd.DataFrame(values, index).round(2)


def _hour_24(t):
    return f"{t - pd.Timedelta(days=1):%Y-%m-%d} 24:00" if t == t.normalize() else f"{t:%F %H:%M}"


def _unix(t):
    return int(t.tz_localize(ZONE).timestamp())


TIMES = {
    "iso": lambda t: f"{t:%Y-%m-%d %H:%M:%S}",
    "iso offset": lambda t: f"{t:%Y-%m-%dT%H:%M:%S}+01:00",
    "iso utc": lambda t: f"{t - pd.Timedelta('1h'):%Y-%m-%dT%H:%M:%S}.000Z",
    "day first": lambda t: f"{t:%d.%m.%Y %H:%M}",
    "short year": lambda t: f"{t:%d/%m/%y %H:%M}",
    "month first": lambda t: f"{t.month}/{t.day}/{t.year} {t.hour}:{t:%M}",
    "am pm": lambda t: f"{t:%m/%d/%Y %I:%M:%S} {'AM' if t.hour < 12 else 'PM'}",
    "month name": lambda t: f"{t:%a} {t.day} {t:%b %Y %H:%M}",
    "24:00": _hour_24,
    "digits": lambda t: f"{t:%Y%m%d%H%M}",
    "serial": lambda t: f"{(t - EXCEL_EPOCH) / pd.Timedelta(days=1):.8f}",
    "unix": lambda t: str(_unix(t)),
    "unix ms": lambda t: str(1000 * _unix(t)),
}
NUMBERS = {
    "plain": lambda v: f"{v:.2f}",
    "grouped": lambda v: f"{v:,.2f}",
    "comma": lambda v: f"{v:.2f}".replace(".", ","),
    "comma grouped": lambda v: f"{v:,.2f}".translate(str.maketrans(".,", ",.")),
    "spaced": lambda v: f"{v:,.2f}".translate(str.maketrans(".,", ",\u00a0")),
    "swiss": lambda v: f"{v:,.2f}".replace(",", "'"),
    "exponent": lambda v: f"{v:.6E}",
}


def grid(frame, time="iso", number="plain", names=COLUMNS):
    """The header and rows as lists of text."""
    rows = [[TIMES[time](t), *map(NUMBERS[number], row)] for t, *row in frame.itertuples()]
    return [["Time", *(names[column] for column in frame)], *rows]


def text(rows, delimiter=",", newline="\n"):
    quoted = [[f'"{cell}"' if delimiter in cell else cell for cell in row] for row in rows]
    return "".join(delimiter.join(row) + newline for row in quoted)


def store(folder, content, container="plain"):
    path = folder / {"plain": "data.csv", "gzip": "data.csv.gz", "zip": "data.zip"}[container]
    if container == "zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("readme.txt", "Exported by the portal.\nQuestions? Ask us.\n")
            archive.writestr("export/data.csv", content)
    else:
        path.write_bytes(gzip.compress(content) if container == "gzip" else content)
    return path.name


def read(folder, content=None, block="timeseries", settings=None, **keys):
    """The table that a system file with these keys gives. ``content`` becomes data.csv."""
    if content is not None:
        store(folder, content.encode() if isinstance(content, str) else content)
    defaults = {"path": "data.csv", "columns": COLUMNS if block == "timeseries" else {}}
    system = {"site": {"timezone": ZONE}, **(settings or {}), block: defaults | keys}
    (folder / "system.yaml").write_text(yaml.safe_dump(system))
    return read_dataset(load_system(folder / "system.yaml")).tables[block]


def assert_same(table, frame, step="1h"):
    half = pd.Timedelta(step) / 2
    assert list(table.frame.index) == list((frame.index + half).tz_localize(ZONE))
    np.testing.assert_allclose(table.frame[list(frame)], frame, atol=1e-6)
    np.testing.assert_allclose(table.frame["hours"], 2 * half / pd.Timedelta("1h"))


def messages(table):
    return " ".join(finding.message for finding in table.findings)
