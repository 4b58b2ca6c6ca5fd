"""The YAML file of a paper's published numbers: where it lies, and whether it is sound."""

import math
import re
from pathlib import Path
from typing import Any, NoReturn

import yaml

from pvdeg_lib.errors import InputError, suggest
from pvdeg_lib.system import SUFFIXES, yaml_text

KINDS = ("method", "arithmetic")
_KEYS = ("title", "citation", "inputs", "claims")
_TEXTS = ("claim", "source", "result", "kind", "basis", "note")
_NUMBERS = ("published", "expected", "tolerance")
_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,3})?", re.ASCII)


class _InputLoader(yaml.SafeLoader):
    """Reads 1e-5 as the number that it is. YAML 1.1 takes it for text."""


_InputLoader.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(r"[+-]?\d+\.?\d*[eE][+-]?\d+$"), list("+-0123456789")
)


def numbers_file(folder: Path, name: str) -> Path | None:
    """The file of the notebook ``name`` in ``folder``: beside it, or else in ``published/``."""
    places = (base / f"{name}{end}" for base in (folder, folder / "published") for end in SUFFIXES)
    return next((place for place in places if place.is_file()), None)


def half_unit(printed: str) -> float:
    """Half a unit of a number's last printed digit: 0.005 for "-0.80", and 5e-11 for "8.8e-9"."""
    digits, _, exponent = printed.lower().partition("e")
    return float(f"5e{int(exponent or 0) - len(digits.partition('.')[2]) - 1}")


class _Checker:
    """Checks a file's values, which are still text, and names the line of a mistake."""

    def __init__(self, file: Path, lines: dict[yaml_text.Place, int]) -> None:
        self.file, self.lines = file, lines

    def refuse(self, place: tuple[str, ...], problem: str) -> NoReturn:
        line = self.lines.get(place) or self.lines.get(place[:-1], 1)
        key = f" ({'.'.join(place)})" if place else ""
        raise InputError(f"{self.file}, line {line}{key}: {problem}")

    def mapping(self, place: tuple[str, ...], value: Any, keys: tuple[str, ...]) -> dict[str, Any]:
        if not isinstance(value, dict):
            self.refuse(place, f"should hold keys with values, such as '{keys[0]}: ...'.")
        for key in value:
            if key not in keys:
                self.refuse((*place, key), f"is unknown. {suggest(key, keys)}")
        return {key: item for key, item in value.items() if item is not None}

    def text(self, place: tuple[str, ...], value: Any) -> str:
        if not value:
            self.refuse(place, "is required. Add it.")
        if not isinstance(value, str):
            self.refuse(place, "should be text. Put it in quotes.")
        return value

    def claim(self, key: str, given: Any) -> dict[str, Any]:
        place = ("claims", key)
        entry = self.mapping(place, given, (*_TEXTS, *_NUMBERS))
        for name in _TEXTS:
            if name in ("claim", "source") or name in entry:
                self.text((*place, name), entry.get(name))
        if entry.setdefault("kind", "method") not in KINDS:
            self.refuse((*place, "kind"), f"is unknown. {suggest(entry['kind'], KINDS)}")
        entry.setdefault("result", entry["source"])
        for name in (name for name in _NUMBERS if name in entry):
            # A number copied from a PDF has a true minus sign.
            text = str(entry[name]).replace("−", "-").strip()
            bare = text.removeprefix("<").strip() if name == "published" else text
            if not (_NUMBER.fullmatch(bare) and math.isfinite(float(bare))):
                fix = "should be a number with a decimal point and no unit."
                self.refuse((*place, name), f"'{text[:60]}' {fix}")
            entry[name] = int(bare) if bare.lstrip("+-").isdigit() else float(bare)
            if name == "published":
                entry["printed"] = bare if text == bare else f"<{bare}"
        if entry.get("tolerance", 0) < 0:
            self.refuse((*place, "tolerance"), "should not be negative. Remove the sign.")
        if "tolerance" in entry and "basis" not in entry:
            self.refuse((*place, "tolerance"), "needs its reason. Add 'basis: ...' beside it.")
        if "published" in entry and "expected" in entry:
            fix = "Keep 'published' if the paper prints the number, and 'expected' if not."
            self.refuse((*place, "expected"), f"stands beside 'published'. {fix}")
        return entry


def read_numbers(file: Path) -> dict[str, Any]:
    """Read and check a file of published numbers, as docs/reproductions.md describes it.

    Returns
    -------
    dict
        ``title``, ``citation``, ``inputs`` and ``claims``. A claim with a ``published`` number
        also has it as ``printed`` text, with its trailing zeros.
    """
    given, lines = yaml_text.read(file)
    checker = _Checker(file, lines)
    given = checker.mapping((), given, _KEYS)
    found: dict[str, Any] = {key: checker.text((key,), given.get(key)) for key in _KEYS[:2]}
    if not (isinstance(claims := given.get("claims"), dict) and claims):
        example = "rate: {claim: Rate (%/yr), source: table 1, published: -0.5}"
        checker.refuse(("claims",), f"should hold the claims by key, as in '{example}'.")
    found["claims"] = {key: checker.claim(key, entry) for key, entry in claims.items()}
    if not isinstance(given.get("inputs", {}), dict):
        checker.refuse(("inputs",), "should hold keys with values, as in {key: value}.")
    try:
        typed = yaml.load(file.read_bytes(), _InputLoader) if "inputs" in given else {}
    except (yaml.YAMLError, ValueError) as error:
        fix = "Save the file as UTF-8, check its dates, and put quotes around text."
        checker.refuse(("inputs",), f"cannot be read ({str(error).splitlines()[0]}). {fix}")
    return found | {"inputs": typed.get("inputs", {})}
