"""Keeping the names of the author's folders out of what a report's receiver gets."""

import re
import sys
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from pvdeg_lib.bundled import PACKAGE
from pvdeg_lib.provenance import HIDDEN


class Redactor:
    """Replaces private folders by an ellipsis, in any text of a notebook but its pictures.

    Parameters
    ----------
    folders
        Private beside the home, working and temporary folders and those of the software. So
        are their parents.
    renamed
        Whole paths to replace by others.
    """

    def __init__(self, folders: Iterable[Path], renamed: Mapping[str, str] | None = None) -> None:
        usual = [
            Path.home(),
            Path.cwd(),
            *map(Path, (tempfile.gettempdir(), sys.prefix, sys.base_prefix)),
        ]
        given = [folder.absolute() for folder in (*folders, *usual, PACKAGE)]
        given += [folder.resolve() for folder in given]
        roots = {root for path in given for root in (path, *path.parents[:-2]) if root.name}
        self._renamed = dict(renamed or {})
        # On Windows a path may show with either slash, or doubled ones in a repr.
        forms = {form for r in roots for form in (str(r), r.as_posix(), repr(str(r))[1:-1])}
        options = "|".join(map(re.escape, sorted({*forms, *self._renamed}, key=len, reverse=True)))
        # Not within a longer name, an address or base64, but also after a colour code.
        start = r"(?:(?<![\w+/.])|(?<=\dm)(?<!\w{5})|(?<=file://))"
        self._pattern = re.compile(rf"{start}(?:{options})(?![\w+-])")

    def __call__(self, value: Any) -> Any:
        if isinstance(value, str):
            return self._pattern.sub(lambda found: self._renamed.get(found[0], HIDDEN), value)
        if isinstance(value, list):
            return [self(item) for item in value]
        if isinstance(value, dict):
            pairs = value.items()
            return type(value)({k: v if k.startswith("image/") else self(v) for k, v in pairs})
        return value
