"""What the tests share."""

import subprocess
import sys
from functools import cache
from pathlib import Path

import nbformat
import pandas as pd
import pytest
import yaml

from pvdeg_lib.runner.build import build_report
from pvdeg_lib.runner.folder import files_in
from pvdeg_lib.runner.request import Request
from pvdeg_lib.simulate.record import GAMMA_PDC, PDC0, dataset, record
from pvdeg_lib.simulate.weather import weather

ROOT = Path(__file__).parent.parent
PARAMS = ROOT / "params"
SHARED = ROOT.parent / "shared" / "data"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the real data is not at hand")

SITE = {"latitude": 35.0, "longitude": -105.0, "timezone": "Etc/GMT+7"}
ARRAY = {"pdc0": PDC0, "surface_tilt": 30, "surface_azimuth": 180, "gamma_pdc": GAMMA_PDC}
PVREPORT = [sys.executable, "-m", "pvdeg_lib"]

sky = cache(weather)


def sensor_record(rate=-0.8, years=5, seed=0):
    """A simulated hourly record at SITE, in tidy form."""
    return record(sky(years, seed=seed), rate, seed=seed)


def sensor_data(frame, **settings):
    """A dataset of a tidy record, with SITE and ARRAY unless the settings replace them."""
    return dataset({"timeseries": frame}, **{"site": SITE, "array": ARRAY, **settings})


def write_system(folder, frame, stem="plant", **settings):
    """Store a tidy record as a logger would, and return its system file."""
    table = frame.drop(columns="hours")
    table.index = (frame.index - pd.to_timedelta(frame["hours"] / 2, "h")).dt.tz_localize(None)
    table.rename_axis("time").to_parquet(folder / f"{stem}.parquet")
    block = {"path": f"{stem}.parquet", "columns": {name: name for name in table}}
    file = folder / f"{stem}.yaml"
    given = {"simulated": True, "site": SITE, "array": ARRAY, "timeseries": block, **settings}
    file.write_text(yaml.safe_dump(given), encoding="utf-8")
    return file


def pvreport(*arguments, **options):
    """Run the command in a process of its own. No run may end in a traceback."""
    done = subprocess.run(
        [*PVREPORT, *map(str, arguments)], capture_output=True, encoding="utf-8", **options
    )
    assert "Traceback" not in done.stderr, done.stderr
    return done


def build(file, out, methods=("performance_ratio",), formats=("html",), **options):
    """Build a report in this process, whose kernels stay warm from test to test."""
    return build_report(file, Request(out, formats, methods, **options))


def notebook(folder, name, *cells):
    """Write a notebook of code cells, and return the arguments that add it to a run."""
    cells = [nbformat.v4.new_code_cell(c) if isinstance(c, str) else c for c in cells]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), folder / f"{name}.ipynb")
    return "--notebook", folder / f"{name}.ipynb"


def contents(folder):
    return {name: (folder / name).read_bytes() for name in files_in(folder)}
