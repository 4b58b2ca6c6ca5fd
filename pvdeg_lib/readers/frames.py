"""Systems and tables that are given in Python. They pass the same checks as files do."""

import hashlib
from collections.abc import Mapping, Sequence
from datetime import datetime, time
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from pvdeg_lib.errors import InputError
from pvdeg_lib.system import System, load_system, system_from

FRAME = "DataFrame"
"""The ``path`` of a block that is one."""


def as_arrow(frame: pd.DataFrame, block: str) -> pa.Table:
    """The frame's index, unless it only numbers the rows, and its columns."""
    index = frame.index.to_timestamp() if isinstance(frame.index, pd.PeriodIndex) else frame.index
    columns = [
        (" ".join(map(str, name)) if isinstance(name, tuple) else str(name), values)
        for name, values in frame.items()
    ]
    if any(index.names) or index.inferred_type != "integer":
        levels = [index.get_level_values(n) for n in range(index.nlevels)]
        columns[:0] = [(str(level.name or "index"), level.to_series()) for level in levels]
    columns = [
        (n, v.dt.to_timestamp() if isinstance(v.dtype, pd.PeriodDtype) else v) for n, v in columns
    ]
    if not columns or frame.empty:
        raise InputError(f"The {FRAME} for '{block}' is empty. Give one with rows and columns.")
    arrays = [
        pa.array(values.astype("str") if values.dtype == object else values, from_pandas=True)
        for _, values in columns
    ]
    return pa.Table.from_arrays(arrays, [name for name, _ in columns])


def frame_hash(frame: pd.DataFrame) -> str:
    rows = pd.util.hash_pandas_object(frame).to_numpy().tobytes()
    return hashlib.sha256(repr(list(frame.columns)).encode() + rows).hexdigest()


def _as_text(value: Any) -> Any:
    """Settings as a system file gives them: every single value is text."""
    if isinstance(value, Mapping):
        return {str(key): _as_text(item) for key, item in value.items()}
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    if pd.api.types.is_list_like(value):
        return [_as_text(item) for item in value]
    return value if value is None else str(value)


def _from_mapping(given: Mapping[str, Any], overrides: Sequence[str]) -> System:
    settings, frames = dict(given), {}
    for name, block in given.items():
        block = {"path": block} if isinstance(block, pd.DataFrame | pd.Series) else block
        if isinstance(block, Mapping) and isinstance(block.get("path"), pd.DataFrame | pd.Series):
            frames[name] = pd.DataFrame(block["path"])
            # What ``read_data`` gives is indexed by the middle of each interval.
            label = {"label": "instant"} if "hours" in frames[name] else {}
            settings[name] = {**label, **block, "path": FRAME}
    system = system_from(_as_text(settings), Path("system"), overrides, frames=frames)
    for name in frames:
        if not hasattr(getattr(system, name), "COLUMNS"):
            raise InputError(f"system ({name}): cannot be a {FRAME}. Give the path of its file.")
    return system


def system_of(source: Any, overrides: Sequence[str] = ()) -> System:
    """The system of a file, of a mapping of its keys, or of a DataFrame as its ``timeseries``."""
    overrides = [overrides] if isinstance(overrides, str) else overrides
    if isinstance(source, pd.DataFrame | pd.Series):
        return _from_mapping({"timeseries": source}, overrides)
    if isinstance(source, Mapping):
        return _from_mapping(source, overrides)
    if isinstance(source, str | PathLike):
        return load_system(Path(source), overrides)
    raise InputError(
        f"A {type(source).__name__} is no system. Give a system file, a {FRAME} or a mapping."
    )
