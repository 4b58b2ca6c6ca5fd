"""A YAML file as plain mappings of text, with the line of every key.

No scalar is interpreted here, so a system named ``007`` or a column named ``no`` keeps its name.
"""

import codecs
import re
from pathlib import Path
from typing import Any

import yaml

from pvdeg_lib.errors import InputError

MAX_BYTES = 1_000_000
MAX_VALUES = 100_000
MAX_DEPTH = 20

Place = tuple[str | int, ...]

# In double quotes YAML reads the "\n" of "data\new.csv" as a line break.
_QUOTED_PATH = re.compile(r'"[^"\n]*\\[^"\n]*\.[\w*]{1,8}"')
_ESCAPE = re.compile(r"\\(\\|x[0-9A-F]{2}|u[0-9A-Fa-f]{4}|U[0-9A-F]{8})?")
_NULL = ("", "~", "null", "Null", "NULL")


def _text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    if len(raw) > MAX_BYTES:
        raise InputError(
            f"{path}: a system file may be 1 MB at most. Keep the data in a file of its own."
        )
    marked = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    unmarked = {0: "utf-16-be", 1: "utf-16-le"}.get(raw[:2].find(0), "utf-8-sig")
    try:
        text = raw.decode("utf-16" if marked else unmarked)
    except UnicodeDecodeError as error:
        # Lone high bytes are Western accents. Anything else would be a guess at the code page.
        if (
            re.search(rb"[\x80-\xff]{3}|[\xc2\xc3][\x80-\xbf]|[\x81-\x90]", raw)
            and b"\0" not in raw
        ):
            line = raw.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"{path}, line {line}: is not UTF-8. Save the file as UTF-8."
            ) from None
        text = raw.decode("cp1252", "replace")
    return text.replace("\N{NO-BREAK SPACE}", " ")


def parse(text: str, source: str) -> tuple[Any, dict[Place, int]]:
    """The values in YAML ``text``, and the line of each. ``source`` names it in messages."""
    text = _QUOTED_PATH.sub(lambda m: _ESCAPE.sub(lambda e: "\\" + (e[1] or "\\"), m[0]), text)
    lines: dict[Place, int] = {}
    too_large = InputError(
        f"{source}: expands to more than {MAX_VALUES:,} values or {MAX_DEPTH} levels. "
        "Remove the nested aliases (*name) or brackets."
    )
    budget = iter(range(MAX_VALUES))

    def build(node: yaml.Node, place: Place, depth: int) -> Any:
        if next(budget, None) is None or depth > MAX_DEPTH:
            raise too_large
        lines.setdefault(place, node.start_mark.line + 1)
        if isinstance(node, yaml.ScalarNode):
            return None if node.style is None and node.value in _NULL else node.value
        if isinstance(node, yaml.SequenceNode):
            return [build(item, (*place, n), depth + 1) for n, item in enumerate(node.value)]
        mapping: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        for key, value in node.value:
            line = key.start_mark.line + 1
            if not isinstance(key.value, str):
                raise InputError(f"{source}, line {line}: put quotes around text with brackets.")
            if key.value == "<<" and isinstance(value, yaml.MappingNode):
                merged |= build(value, place, depth + 1)
                continue
            if key.value in mapping:
                raise InputError(f"{source}, line {line}: '{key.value}' is given twice. Keep one.")
            lines[(*place, key.value)] = line
            mapping[key.value] = build(value, (*place, key.value), depth + 1)
        return merged | mapping

    try:
        root = yaml.compose(text, yaml.BaseLoader)
    except RecursionError:
        raise too_large from None
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        fix = "Check the indentation, and put quotes around text that holds any of : # { } [ ] ,"
        if "'\\t'" in str(error.problem):
            fix = "Use spaces, not tabs."
        line = mark.line + 1 if mark else 1
        raise InputError(
            f"{source}, line {line}: not valid YAML ({error.problem}). {fix}"
        ) from None
    except yaml.YAMLError:
        raise InputError(
            f"{source}: is not a text file. For a data file, draft a system file with "
            "'pvreport init'."
        ) from None
    return (None if root is None else build(root, (), 0)), lines


def read(path: Path) -> tuple[Any, dict[Place, int]]:
    """``parse`` a file as any editor saved it."""
    return parse(_text(path), str(path))
