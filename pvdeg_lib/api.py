"""The calls that a user makes from Python (docs/python.md)."""

import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd
import yaml

from pvdeg_lib.analysis import analyse
from pvdeg_lib.errors import InputError
from pvdeg_lib.readers.dataset import Dataset, read_dataset
from pvdeg_lib.readers.frames import as_arrow, system_of
from pvdeg_lib.readers.paths import block_files
from pvdeg_lib.results import Results
from pvdeg_lib.runner.folder import safe_name
from pvdeg_lib.runner.recorded import with_paths
from pvdeg_lib.system import System

Source: TypeAlias = str | Path | pd.DataFrame | Mapping[str, Any]


def rates(
    system: Source, *, methods: Sequence[str] | None = None, overrides: Sequence[str] = ()
) -> Results:
    """The numbers of a system's report, as ``pvreport rates`` gives them.

    Parameters
    ----------
    system
        A system file; or a DataFrame with a time index and our column names, which is taken as
        the ``timeseries``; or the keys of a system file as a mapping, in which a table block, or
        its ``path``, may be a DataFrame.
    methods
        The names of the methods to run; by default, all.
    overrides
        Settings that replace the system's, each as ``key.path=value``.

    Raises
    ------
    InputError
        For a mistake in the settings or the data.
    """
    return analyse(system_of(system, overrides), [methods] if isinstance(methods, str) else methods)


def load(system: Source, *, overrides: Sequence[str] = ()) -> Dataset:
    """A system's settings and tables, as the notebooks' steps take them. See ``rates``."""
    return read_dataset(system_of(system, overrides))


def read_data(system: Source, *, overrides: Sequence[str] = ()) -> dict[str, Any]:
    """Each table of a system as a pandas DataFrame in our names and units, by block name."""
    tables = load(system, overrides=overrides).tables
    parts = {
        f"{name}.{ours}": part
        for name, table in tables.items()
        for ours, part in table.parts.items()
    }
    return {name: table.frame for name, table in tables.items() if name != "report"} | parts


def _store(system: System, folder: Path) -> Path:
    """Write a system that was given in Python as files, and return its system file."""
    from pyarrow import parquet

    paths = {}
    for name in system.file_blocks:
        paths[name] = [str(file.resolve()) for file in block_files(system, name)]
        if name in system.frames:
            paths[name] = [f"{name}.parquet"]
            parquet.write_table(as_arrow(system.frames[name], name), folder / paths[name][0])
    settings = with_paths(system.model_dump(mode="json", exclude_unset=True), paths)
    (folder / "system.yaml").write_text(yaml.safe_dump(settings, allow_unicode=True), "utf-8")
    return folder / "system.yaml"


def write_report(
    system: Source,
    out: str | Path = "reports",
    *,
    methods: Sequence[str] | None = None,
    overrides: Sequence[str] = (),
) -> Path:
    """Write a report as ``pvreport run`` does, and return its folder. See ``rates``.

    A system that is not a file becomes a bundle, so that its report can be verified.

    Raises
    ------
    InputError
        For a mistake in the settings or the data.
    RuntimeError
        If a method or the PDF failed. The rest of the report is written.
    """
    loaded = system_of(system, overrides)
    with tempfile.TemporaryDirectory(prefix="pvreport-") as private:
        if loaded.in_memory:
            arguments = [str(_store(loaded, Path(private))), "--bundle"]
        else:
            arguments = [str(loaded.file.absolute()), *(f"--set={o}" for o in loaded.overrides)]
        names = [methods] if isinstance(methods, str) else methods
        arguments += [f"--out={out}", *([f"--methods={','.join(names)}"] if names else [])]
        # In a process of its own, since the caller may be a kernel itself.
        command = [sys.executable, "-X", "utf8", "-P", "-m", __package__, "run", *arguments]
        done = subprocess.run(command, capture_output=True, encoding="utf-8", errors="replace")
    before, *errors = done.stderr.split("Error: ")
    for notice in (line.strip() for line in before.splitlines() if line.endswith(".")):
        print(notice, file=sys.stderr)
    if done.returncode:
        raise (InputError if done.returncode == 2 else RuntimeError)("".join(errors).strip())
    return Path(out) / safe_name(loaded.name)
