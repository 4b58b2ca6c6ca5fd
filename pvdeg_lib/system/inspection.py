"""What a visual or infrared inspection found, and its photographs."""

import re
from collections.abc import Collection
from typing import Annotated, ClassVar

from pydantic import Field, field_validator

from pvdeg_lib.system.base import Block, FileBlock, TableBlock, Texts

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
