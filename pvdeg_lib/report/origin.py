"""From a notebook's parameters to its system file and settings."""

import hashlib
import json
import re
from collections.abc import Mapping
from contextlib import suppress
from functools import reduce
from pathlib import Path
from typing import Any

from IPython.core.getipython import get_ipython

from pvdeg_lib.bundled import EXAMPLES
from pvdeg_lib.methods import get_method
from pvdeg_lib.results import plain
from pvdeg_lib.system import System

WORK = ".pvreport"
"""The hidden folder for locks, drafts, and notes that must not reach a report's receiver."""


def private_path(out: Path, name: str) -> Path:
    """A short name, so that no draft's path is longer than that of a report's own files."""
    return out / WORK / hashlib.sha256(name.casefold().encode()).hexdigest()[:10]


def read_note(out: Path, name: str) -> dict[str, Any]:
    """What ``Draft.note`` last stored for ``name``; empty if it is absent or damaged."""
    with suppress(OSError, ValueError, TypeError):
        return dict(json.loads(private_path(out, name).with_suffix(".json").read_bytes()))
    return {}


def _note(folder: Path) -> dict[str, Any]:
    named = folder.resolve() if folder.name in ("", "..") else folder
    return read_note(named.parent, named.name)


def system_files(folder: Path, record: Mapping[str, Any]) -> list[Path]:
    """The existing files that may be the system file of the report in ``folder``."""
    name = Path(record["system_file"]["name"]).name
    places = [folder / base / name for base in record["report"]["system_folder"]]
    places += map(Path, filter(None, [_note(folder).get("system_file")]))
    return [place for place in places if place.is_file()]


def example_file(record: Mapping[str, Any]) -> list[Path]:
    """The bundled example of the report's name, if there is one."""
    file = EXAMPLES / Path(record["system_file"]["name"]).name
    return [file] if file.is_file() else []


def overrides(folder: Path, recorded: list[str]) -> list[str]:
    """The report's ``--set`` options, with their paths in full if the author's note is here."""
    noted = _note(folder).get("overrides", {})
    return [noted.get(override, override) for override in recorded]


def noted_system(folder: Path, name: str) -> Path | None:
    """For a notebook in the report ``folder``: the far-away system file ``name``."""
    file = Path(_note(folder).get("system_file", ""))
    return file if file.name == name and file.is_file() else None


def default(key: str) -> Any:
    """The default of a setting such as "options.pvusa.min_irradiance"."""
    *blocks, name = key.split(".")

    def inner(model: Any, block: str) -> Any:
        kind = model.model_fields[block].annotation
        return next(k for k in (kind, *getattr(kind, "__args__", ())) if hasattr(k, "model_fields"))

    return reduce(inner, blocks, System).model_fields[name].get_default(call_default_factory=True)


def _injected() -> set[str]:
    """The names that papermill set, in the cell that it adds."""
    shell = get_ipython()
    cells = [c for c in (shell.user_ns.get("In", ()) if shell else ()) if c.startswith("# Param")]
    return set(re.findall(r"^(\w+) = ", "\n".join(cells), re.MULTILINE))


def as_overrides(method: str, values: Mapping[str, Any]) -> list[str]:
    """``key=value`` for each parameter that was changed or given to papermill.

    One that is left at its default leaves the system file's setting alone.
    """
    keys = {key.rpartition(".")[2]: key for key in get_method(method).settings}
    return [
        f"{keys[name]}={json.dumps(plain(value), ensure_ascii=False)}"
        for name, value in values.items()
        if name in _injected() or plain(value) != plain(default(keys[name]))
    ]
