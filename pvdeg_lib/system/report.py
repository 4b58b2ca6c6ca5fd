"""Whose report it is, and on what paper."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, model_validator

from pvdeg_lib.system.base import Block, FileBlock, Texts

_Paper = Annotated[Literal["a4", "letter"], BeforeValidator(lambda name: str(name).lower())]
_Line = Annotated[str, Field(max_length=200)]


class Report(FileBlock):
    """``logo`` is kept as ``path``, so that it is hashed and bundled as every other input is."""

    READER = "logo"
    PATH_KEY = "logo"

    path: Annotated[Texts, Field(max_length=1)] = ()
    logo: str | None = Field(default=None, exclude=True)
    client: _Line = ""
    author: _Line = ""
    paper: _Paper = "a4"

    @model_validator(mode="before")
    @classmethod
    def _logo_is_the_path(cls, given: Any) -> Any:
        named = isinstance(given, dict) and isinstance(given.get("logo"), str) and given["logo"]
        return given | {"path": named} if named else given


class ReportBlocks(Block):
    report: Report | None = None
