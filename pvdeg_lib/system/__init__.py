"""The system file, validated. Each subject's blocks have a module here.

Nothing here imports numpy or pandas, so that a mistake in a system file is reported at once.
"""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, NonNegativeInt, PositiveFloat, PrivateAttr, ValidationError

from pvdeg_lib.errors import InputError
from pvdeg_lib.system import yaml_text
from pvdeg_lib.system.base import FileBlock
from pvdeg_lib.system.iv import IvBlocks
from pvdeg_lib.system.life import InspectionBlocks, LifeBlocks, LifeOptions
from pvdeg_lib.system.outlook import OutlookBlocks, OutlookOptions
from pvdeg_lib.system.plant import FleetBlocks, FleetOptions, PlantBlocks
from pvdeg_lib.system.report import ReportBlocks
from pvdeg_lib.system.sensor import LossOptions, SensorBlocks, SeriesOptions

SUFFIXES = (".yaml", ".yml")
_DATA_SUFFIXES = (".csv", ".tsv", ".parquet", ".xlsx", ".xls", ".gz", ".zip", ".dat")


class Options(LossOptions, OutlookOptions, LifeOptions, FleetOptions, SeriesOptions):
    """The methods' own settings, each under its method's name."""

    seed: NonNegativeInt = 0
    time_limit: PositiveFloat = 600


class System(
    ReportBlocks,
    OutlookBlocks,
    LifeBlocks,
    InspectionBlocks,
    IvBlocks,
    FleetBlocks,
    SensorBlocks,
    PlantBlocks,
):
    """A system file with its defaults filled in."""

    name: Annotated[str, Field(min_length=1, max_length=200)]
    description: str = ""
    credit: str = ""
    simulated: bool = False
    options: Options = Field(default_factory=Options)

    _file: Path = PrivateAttr(default=Path("system.yaml"))
    _overrides: tuple[str, ...] = PrivateAttr(default=())
    _frames: Mapping[str, Any] | None = PrivateAttr(default=None)

    @property
    def file(self) -> Path:
        """The system file, as the user named it. Data paths are relative to its folder."""
        return self._file

    @property
    def overrides(self) -> tuple[str, ...]:
        """The ``key=value`` settings that replaced the file's."""
        return self._overrides

    @property
    def in_memory(self) -> bool:
        """Whether the settings were given in Python, so that ``file`` does not exist."""
        return self._frames is not None

    @property
    def frames(self) -> Mapping[str, Any]:
        """The DataFrames that stand in for files, by block name."""
        return self._frames or {}

    def changed(self, overrides: Sequence[str]) -> "System":
        """The system with further ``key=value`` settings."""
        settings = self.model_dump(mode="json", exclude_unset=True)
        system = system_from(settings, self.file, overrides, frames=self._frames)
        system._overrides = (*self.overrides, *overrides)
        return system

    @property
    def file_blocks(self) -> dict[str, FileBlock]:
        """The blocks that name input files."""
        return {name: block for name, block in self if isinstance(block, FileBlock) and block.path}


def _override(settings: dict[str, Any], override: str) -> yaml_text.Place:
    """Apply ``key.path=value``, and return the place that it set."""
    key, equals, text = override.partition("=")
    place = tuple(key.strip().split("."))
    if not equals or not all(place):
        raise InputError(f"--set {override}: write key=value, as in array.gamma_pdc=-0.004.")
    for part in place[:-1]:
        if settings.get(part) is None:
            settings[part] = {}
        settings = settings[part]
        if not isinstance(settings, dict):
            raise InputError(f"--set {override}: '{part}' has no keys. Set it as a whole.")
    settings[place[-1]] = yaml_text.parse(text, f"--set {override}")[0]
    return place


def _problem(error: Any) -> str:
    """pydantic's complaint in a user's words."""
    kind, given = error["type"], error["input"]
    if kind == "missing":
        return "is required. Add it"
    if kind in ("wrong_key", "value_error"):
        return str(error["msg"]).removeprefix("Value error, ")
    expected = {
        "model_type": "should hold keys with values, as in {key: value}",
        "dict_type": "should hold keys with values, as in {key: value}",
        "tuple_type": "should be a list, as in [a, b]",
        "string_type": "should be text. Put it in quotes",
        "float_parsing": "should be a number with a decimal point and no unit",
        "bool_parsing": "should be true or false",
    }.get(kind) or re.sub(r"^\w+ should", "should", error["msg"])
    if kind.startswith("date"):
        expected = "should be a date, as in 2021-06-30"
    return f"'{given[:60]}' {expected}" if isinstance(given, str) else expected


def system_from(
    settings: Any,
    file: Path,
    overrides: Sequence[str] = (),
    lines: dict[yaml_text.Place, int] | None = None,
    frames: Mapping[str, Any] | None = None,
) -> System:
    """Validate the settings of ``file``, after applying ``overrides`` to them."""
    if not isinstance(settings, dict):
        raise InputError(
            f"{file}: holds no settings. Draft a system file with 'pvreport init DATA'."
        )
    changed = {_override(settings, override): override for override in overrides}
    try:
        system = System.model_validate(settings | {"name": settings.get("name") or file.stem})
    except ValidationError as failure:
        error = failure.errors()[0]
        key = error.get("ctx", {}).get("key")
        place = (*error["loc"], key) if key else error["loc"]
        known = [lines[place[:n]] for n in range(1, len(place) + 1) if lines and place[:n] in lines]
        where = f"{file}, line {known[-1]}" if known else str(file)
        for at, override in changed.items():
            if place and at[: len(place)] == place[: len(at)]:
                where = f"{file}, --set {override}"
        if error["loc"]:
            where += f" ({'.'.join(map(str, error['loc']))})"
        problem = _problem(error)
        raise InputError(f"{where}: {problem}{'' if problem[-1] in '.?' else '.'}") from None
    system._file, system._overrides, system._frames = file, tuple(overrides), frames
    return system


def load_system(file: str | Path, overrides: Sequence[str] = ()) -> System:
    """Read and validate a system file. Each override is ``key.path=value``."""
    file = Path(file)
    if file.suffix.lower() in _DATA_SUFFIXES:
        raise InputError(
            f"{file}: is data, not a system file. Draft one with 'pvreport init {file}'."
        )
    settings, lines = yaml_text.read(file)
    return system_from(settings, file, overrides, lines)
