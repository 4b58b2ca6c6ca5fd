"""Tests of modules: repeated measurements, failure times and inspections."""

import re
from collections.abc import Collection
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, PositiveFloat, field_validator, model_validator

from pvdeg_lib.system.base import Block, FileBlock, TableBlock, Texts, wrong_key
from pvdeg_lib.system.outlook import Level

PathName = Literal["linear", "exponential", "power", "logarithmic"]
FailureLevel = Annotated[Level, Field(lt=100)]
Celsius = Annotated[float, Field(ge=-60, le=90)]
Month = Annotated[int, Field(ge=1, le=12)]
Term = Literal["insolation", "humidity", "wind"]
Insolation = Annotated[float, Field(ge=0, le=50)]
"""[kWh/m² a day]"""
Humidity = Annotated[float, Field(ge=0, le=100)]
"""Relative [%]."""
Wind = Annotated[float, Field(ge=0, le=40)]
"""[m/s]"""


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


class AcceleratedTest(Block):
    """A chamber test of the same modules, and the ``power`` [% of initial] left after it."""

    hours: PositiveFloat
    power: FailureLevel | None = None
    temperature: Annotated[float, Field(ge=-60, le=200)] | None = None
    insolation: Insolation | None = None
    humidity: Humidity | None = None
    wind: Wind | None = None

    @model_validator(mode="after")
    def _tells_something(self) -> Self:
        if self.power is None and self.temperature is None:
            raise ValueError("add the 'power' left after the test in %, its 'temperature', or both")
        return self


class EnvironmentalLifetimeOptions(Block):
    """The temperatures stand in for weather: the mean daily maximum by month, and a day's cells.

    ``terms`` are the variables that the loss follows besides temperature. Each has its monthly
    means from the weather, or as stated.
    """

    level: FailureLevel = 50
    monthly_maximum: dict[Month, Celsius] | None = None
    typical_day: Annotated[tuple[Celsius, ...], Field(min_length=1, max_length=12)] | None = None
    terms: tuple[Term, ...] = ()
    monthly_insolation: dict[Month, Insolation] | None = None
    monthly_humidity: dict[Month, Humidity] | None = None
    monthly_wind: dict[Month, Wind] | None = None
    accelerated_test: AcceleratedTest | None = None

    @model_validator(mode="after")
    def _terms_match(self) -> Self:
        for term in ("insolation", "humidity", "wind"):
            if self.terms.count(term) > 1:
                raise wrong_key("terms", f"names {term} twice. Remove one")
            if getattr(self, f"monthly_{term}") and term not in self.terms:
                raise wrong_key(f"monthly_{term}", f"would not be used. Add terms: [{term}]")
        test = self.accelerated_test
        if test and test.temperature is not None:
            for term in self.terms:
                if getattr(test, term) is None:
                    raise wrong_key("accelerated_test", f"add its '{term}', which is in 'terms'")
        return self


class LifeOptions(Block):
    time_to_failure: TimeToFailureOptions = Field(default_factory=TimeToFailureOptions)
    environmental_lifetime: EnvironmentalLifetimeOptions = Field(
        default_factory=EnvironmentalLifetimeOptions
    )


PICTURE_SUFFIXES = (".jpg", ".jpeg", ".png", ".tif", ".tiff", ".webp")


class Inspection(TableBlock):
    """A row for each observation. ``no_defect`` are the words for a part that was found sound."""

    TIME = "stamps"
    COLUMNS: ClassVar = dict.fromkeys(("part", "defect", "technique", "note", "photo"), "text")

    no_defect: Texts = ("none", "no", "ok", "-")
    max_photographs: Annotated[int, Field(ge=0, le=600)] = 24

    @classmethod
    def lacks(cls, columns: Collection[str]) -> str | None:
        return next((f"a column '{c}'" for c in ("part", "defect") if c not in columns), None)


class Photographs(FileBlock):
    """The only files that the column ``photo`` of an inspection can name."""

    READER = "photographs"

    @field_validator("path")
    @classmethod
    def _pictures_or_patterns(cls, paths: tuple[str, ...]) -> tuple[str, ...]:
        for path in paths:
            if not path.lower().endswith(PICTURE_SUFFIXES) and not re.search(r"[*?[]", path):
                raise ValueError(
                    f"'{path}' is not a JPEG, PNG, TIFF or WebP file. For a folder, give a "
                    f"pattern, as in {path.rstrip('/')}/*.jpg"
                )
        return paths


class InspectionBlocks(Block):
    inspection: Inspection | None = None
    photographs: Photographs | None = None
