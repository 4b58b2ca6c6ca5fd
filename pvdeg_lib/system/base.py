"""What all blocks share, and the table block."""

import codecs
import zoneinfo
from collections.abc import Callable, Collection
from typing import Annotated, Any, ClassVar, Literal

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PositiveInt,
    field_validator,
    model_validator,
)
from pydantic_core import PydanticCustomError

from pvdeg_lib.errors import suggest
from pvdeg_lib.system.units import UNITS, unit_name


def wrong_key(key: str, problem: str) -> PydanticCustomError:
    """An error that points at the line of ``key`` within the block being checked."""
    return PydanticCustomError("wrong_key", "{problem}", {"key": key, "problem": problem})


def _known_zone(name: str) -> str:
    try:
        zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        hint = suggest(name, sorted(zoneinfo.available_timezones()))
        raise ValueError(
            f"'{name}' is not a time zone. {hint if hint.endswith('?') else 'Give an IANA name.'} "
            "A clock that stays at UTC-7 all year is Etc/GMT+7"
        ) from None
    return name


def _known_encoding(name: str) -> str:
    try:
        b"a".decode(codecs.lookup(name).name, "replace")
    except (LookupError, UnicodeError):
        raise ValueError(f"'{name}' is not an encoding. Try utf-8, cp1252 or cp1251") from None
    return name


def per_degree(low: float, high: float) -> Callable[[float], float]:
    """A check of a relative temperature coefficient [1/°C] that recognises %/°C and a lost sign."""

    def check(value: float) -> float:
        if low <= value <= high:
            return value
        meant = [v for v in (value / 100, -value, -value / 100) if low <= v <= high]
        hint = f"Did you mean {meant[0]:g}?" if meant else "Check the datasheet."
        raise ValueError(
            f"{value:g} is outside {low:g} to {high:g}. The unit is 1/°C, not %/°C. {hint}"
        )

    return check


_LISTED = BeforeValidator(lambda value: [value] if isinstance(value, str) else value)
Texts = Annotated[tuple[str, ...], _LISTED]
"""One text or a list of them."""
TimeZone = Annotated[str, AfterValidator(_known_zone)]


class Block(BaseModel):
    """A mapping in the system file. Every value arrives as text, and pydantic converts it."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        for key in given:
            if key not in cls.model_fields:
                raise wrong_key(key, f"unknown key '{key}'. {suggest(key, cls.model_fields)}")
        return {key: value for key, value in given.items() if value is not None}


class FileBlock(Block):
    """A block that names input files. ``READER`` is the module in ``readers`` that reads them."""

    READER: ClassVar[str]
    PATH_KEY: ClassVar[str] = "path"
    path: Annotated[Texts, Field(min_length=1)]


class TableBlock(FileBlock):
    """A table in any form that docs/input.md lists.

    A subclass sets ``COLUMNS``, our column names with their kinds from ``units.UNITS``, and
    ``TIME``: "series" for a record at an interval, "stamps" for rows that each have a time,
    "optional" for rows that may have one, and "none". ``SEVERAL`` are the columns that take a list.
    """

    READER = "dataset"
    COLUMNS: ClassVar[dict[str, str]]
    SEVERAL: ClassVar[tuple[str, ...]] = ()
    TIME: ClassVar[Literal["series", "stamps", "optional", "none"]] = "series"

    time: Annotated[Texts, Field(max_length=6)] = ()
    label: Literal["start", "end", "instant"] = "start"
    columns: dict[str, Any] = Field(default_factory=dict)
    units: dict[str, str] = Field(default_factory=dict)
    timezone: TimeZone | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal[".", ","] | None = None
    delimiter: Annotated[str, Field(min_length=1, max_length=1)] | None = None
    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = None
    sheet: str | None = None
    header: PositiveInt | None = None
    missing: Texts = ()

    @classmethod
    def lacks(cls, columns: Collection[str]) -> str | None:
        """What a table with these columns still needs, as in "a column 'power'"; else None."""
        return None if columns else f"at least one of {', '.join(cls.COLUMNS)}"

    @classmethod
    def lacks_in_settings(cls, columns: Collection[str]) -> str | None:
        """The same, as far as it can be told before the table is opened."""
        return cls.lacks(columns)

    @field_validator("columns", "units")
    @classmethod
    def _known_columns(cls, given: dict[str, Any]) -> dict[str, Any]:
        for ours, theirs in given.items():
            if ours not in cls.COLUMNS:
                hint = suggest(ours, cls.COLUMNS)
                if isinstance(theirs, str) and theirs in cls.COLUMNS:
                    hint = f"Our name comes first: write '{theirs}: {ours}'."
                raise wrong_key(ours, f"unknown column '{ours}'. {hint}")
        return given

    @field_validator("columns")
    @classmethod
    def _enough_columns(cls, given: dict[str, Any]) -> dict[str, Any]:
        for ours, theirs in given.items():
            listed = isinstance(theirs, list | tuple) and ours in cls.SEVERAL and len(theirs) > 0
            if not all(isinstance(name, str) for name in (theirs if listed else [theirs])):
                several = ", a list of names or a pattern" if ours in cls.SEVERAL else ""
                raise wrong_key(
                    ours, f"'{ours}' should be the name of a column{several}. Put it in quotes"
                )
        if given and (lack := cls.lacks_in_settings(given)):
            raise ValueError(f"add {lack}")
        return given

    @field_validator("units")
    @classmethod
    def _known_units(cls, given: dict[str, str]) -> dict[str, str]:
        named = {}
        for ours, text in given.items():
            known = UNITS[cls.COLUMNS[ours]]
            if not known:
                continue  # any unit will do
            if not (name := unit_name(cls.COLUMNS[ours], text)):
                raise wrong_key(ours, f"'{text}' is not a unit of {ours}. Use {', '.join(known)}")
            named[ours] = name
        return named
