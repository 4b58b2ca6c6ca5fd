"""Repeated measurements of modules, and their failure times."""

from collections.abc import Collection
from typing import Annotated, ClassVar, Literal

from pydantic import Field, PositiveFloat

from pvdeg_lib.system.base import Block, TableBlock
from pvdeg_lib.system.outlook import Level

PathName = Literal["linear", "exponential", "power", "logarithmic"]
FailureLevel = Annotated[Level, Field(lt=100)]
Celsius = Annotated[float, Field(ge=-60, le=90)]


class Aging(TableBlock):
    """``initial`` is every unit's power when new, where the first measurement is not that."""

    TIME = "optional"
    COLUMNS: ClassVar = {"unit": "text", "power": "number", "age": "duration"}

    initial: PositiveFloat | None = None

    @classmethod
    def lacks(cls, columns: Collection[str]) -> str | None:
        return next((f"a column '{c}'" for c in ("unit", "power") if c not in columns), None)


class Failures(TableBlock):
    """Each unit's age at failure, or at the last time that it was seen to work."""

    TIME = "none"
    COLUMNS: ClassVar = {"unit": "text", "age": "duration", "failed": "text", "censored": "text"}

    @classmethod
    def lacks(cls, columns: Collection[str]) -> str | None:
        return None if "age" in columns else "a column 'age'"


class FailureTimes(Block):
    """The same in the system file itself [years]."""

    failed: tuple[PositiveFloat, ...]
    censored: tuple[PositiveFloat, ...] = ()


class LifeBlocks(Block):
    aging: Aging | None = None
    failures: Failures | None = None
    failure_times: FailureTimes | None = None


class TimeToFailureOptions(Block):
    level: FailureLevel = 80
    path: Literal["best"] | PathName = "best"


class EnvironmentalLifetimeOptions(Block):
    """The temperatures stand in for weather: the mean daily maximum by month, and a day's cells."""

    level: FailureLevel = 50
    monthly_maximum: dict[Annotated[int, Field(ge=1, le=12)], Celsius] | None = None
    typical_day: Annotated[tuple[Celsius, ...], Field(min_length=1, max_length=12)] | None = None


class LifeOptions(Block):
    time_to_failure: TimeToFailureOptions = Field(default_factory=TimeToFailureOptions)
    environmental_lifetime: EnvironmentalLifetimeOptions = Field(
        default_factory=EnvironmentalLifetimeOptions
    )
