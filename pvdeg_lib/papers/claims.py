"""A paper's published numbers, their YAML file, and the verdict on each.

Only ``Paper.check`` can say that a number differs, so it is for what is computed from the paper's
own inputs. What rests on our simulation, our assumption or other data is a check of our own.
"""

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, NoReturn

import yaml

from pvdeg_lib.bundled import NOTEBOOKS
from pvdeg_lib.errors import InputError, suggest
from pvdeg_lib.results import plain
from pvdeg_lib.system import SUFFIXES, yaml_text
from pvdeg_lib.wording import number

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


Verdict = Literal["reproduced", "differs", "simulated", "unavailable"]
VERDICTS: dict[Verdict, str] = {
    "reproduced": "it follows from the paper’s own inputs",
    "differs": "it does not follow from them; its note says what would explain the gap",
    "simulated": (
        "the raw data is unpublished; the method recovered the expected value from simulated "
        "data, which is not a reproduction"
    ),
    "unavailable": "something that it needs is missing",
}
STANDARD_ERRORS = 3
"""The width of a tolerance that rests on chance. A sound check misses it once in 370 times."""
_FLOAT_SLACK = 1 + 1e-9
"""A gap of exactly the tolerance is within it, however it rounds in binary."""


@dataclass(frozen=True)
class Claim:
    """One number of a paper, or one check of our own, beside what we computed.

    Attributes
    ----------
    published, printed
        The paper's number, and its text; None and empty if the paper prints none.
    result, kind
        The table or result that it is part of, and whether it takes a "method" or "arithmetic".
    own
        Whether it is a check of our own, whose ``verdict`` is "simulated" or "unavailable".
    expected, gap, agrees
        What ``computed`` was compared with, its excess over that, and whether this is within
        ``tolerance``, which ``basis`` justifies.
    """

    paper: str
    key: str
    claim: str
    source: str
    published: float | None
    verdict: Verdict
    note: str
    computed: float | None = None
    gap: float | None = None
    tolerance: float | None = None
    basis: str = ""
    printed: str = ""
    result: str = ""
    kind: str = "method"
    own: bool = False
    expected: float | None = None
    agrees: bool | None = None

    @property
    def outcome(self) -> str:
        """The verdict, or whether our own check was met; with the gap where there is one."""
        by = f" by {number(self.gap, '+.2g')}" if self.gap and math.isfinite(self.gap) else ""
        if self.own:
            return "met" if self.agrees else f"missed{by}"
        return f"differs{by}" if self.verdict == "differs" else self.verdict

    def to_dict(self) -> dict[str, Any]:
        """The entry in ``scorecard.json``."""
        opening = f"It {self.outcome}." if self.verdict == "differs" else ""
        opening = f"A check of our own, {self.outcome}." if self.own else opening
        return plain(vars(self) | {"note": f"{opening} {self.note}".strip()})


class Paper:
    """A paper's published numbers, against which a notebook judges its own.

    ``name`` is that of a bundled paper, or the Path of a YAML file. ``title`` and ``citation`` are
    as in the file, ``inputs`` holds the paper's printed inputs as the file lays them out, and
    ``claims`` each claim's entry by key.
    """

    def __init__(self, name: str | Path) -> None:
        bundled = NOTEBOOKS / "papers" / "published"
        self.file = name if isinstance(name, Path) else bundled / f"{name}.yaml"
        stored = read_numbers(self.file)
        self.name = self.file.stem
        self.title: str = stored["title"]
        self.citation: str = stored["citation"]
        self.inputs: dict[str, Any] = stored["inputs"]
        self.claims: dict[str, dict[str, Any]] = stored["claims"]

    def _entry(self, key: str, needed: str = "claim") -> dict[str, Any]:
        if key not in self.claims:
            raise InputError(f"{self.file}: has no claim '{key}'. {suggest(str(key), self.claims)}")
        if needed not in self.claims[key]:
            raise InputError(f"{self.file} (claims.{key}): has no '{needed}'. Add it.")
        return self.claims[key]

    def published(self, key: str) -> float:
        """The number that the paper prints for the claim ``key``."""
        return float(self._entry(key, "published")["published"])

    def rounding(self, key: str) -> float:
        """Half a unit of the last digit that the paper prints for the claim ``key``."""
        return half_unit(self._entry(key, "published")["printed"])

    def _claim(self, key: str, verdict: Verdict, note: str, **found: Any) -> Claim:
        entry = self._entry(key)
        note = " ".join(filter(None, (note, entry.get("note"))))
        about = entry["claim"], entry["source"], entry.get("published")
        found |= {name: entry.get(name, "") for name in ("printed", "result", "kind")}
        return Claim(self.name, key, *about, verdict, note, **found)

    def _number(self, key: str, value: Any) -> float:
        try:
            return float(value)
        except (TypeError, ValueError):
            raise InputError(
                f"{self.file} (claims.{key}): the notebook gives a {type(value).__name__} for it. "
                "Give one number."
            ) from None

    def _compared(
        self, key: str, computed: float, expected: float | None, tolerance: float | None, basis: str
    ) -> dict[str, Any]:
        entry, computed = self._entry(key), self._number(key, computed)
        as_printed = expected is None and "expected" not in entry
        if expected is None:
            expected = self.published(key) if as_printed else entry["expected"]
        found = {"computed": computed, "expected": expected, "gap": computed - expected}
        if as_printed and entry["printed"].startswith("<"):
            return found | {"agrees": computed < expected, "basis": "the printed upper bound"}
        if tolerance is not None:
            tolerance = self._number(key, tolerance)
            if not (basis and 0 <= tolerance < math.inf):
                raise InputError(
                    f"{self.file} (claims.{key}): the notebook's tolerance should be a finite "
                    "number from zero up, with its reason. Give both tolerance and basis."
                )
        elif as_printed and "tolerance" not in entry:
            tolerance, basis = self.rounding(key), "printed rounding"
        else:
            tolerance, basis = self._entry(key, "tolerance")["tolerance"], entry["basis"]
        agrees = bool(abs(computed - expected) <= tolerance * _FLOAT_SLACK)
        return found | {"tolerance": tolerance, "basis": basis, "agrees": agrees}

    def check(
        self,
        key: str,
        computed: float,
        note: str = "",
        tolerance: float | None = None,
        basis: str = "",
    ) -> Claim:
        """Judge a number computed from the paper's own inputs: ``reproduced`` or ``differs``.

        Parameters
        ----------
        key
            The claim's key. One that has ``expected`` in place of ``published`` is judged by
            ``compare``, since the paper prints no such number.
        computed
            Our value, in the claim's unit.
        note
            Sentences to show beside it, before the file's own note.
        tolerance, basis
            The largest gap that still agrees, and its reason. By default the file's, and failing
            that half a unit of the last printed digit.
        """
        if "expected" in self._entry(key):
            return self.compare(key, computed, note, tolerance, basis)
        found = self._compared(key, computed, None, tolerance, basis)
        return self._claim(key, "reproduced" if found["agrees"] else "differs", note, **found)

    def compare(
        self,
        key: str,
        computed: float,
        note: str = "",
        tolerance: float | None = None,
        basis: str = "",
        expected: float | None = None,
    ) -> Claim:
        """A check of our own, on other data or under our assumption. It is met or missed.

        ``expected`` is by default the claim's ``expected`` or ``published`` number. The other
        arguments are those of ``check``.
        """
        found = self._compared(key, computed, expected, tolerance, basis)
        return self._claim(key, "unavailable", note, own=True, **found)

    def simulate(
        self,
        key: str,
        computed: float,
        note: str = "",
        tolerance: float | None = None,
        basis: str = "",
        planted: float | None = None,
    ) -> Claim:
        """A check of our own on simulated data: ``simulated`` if met, else ``unavailable``.

        ``planted`` is by default the claim's ``expected`` or ``published`` number. The other
        arguments are those of ``check``.
        """
        found = self._compared(key, computed, planted, tolerance, basis)
        verdict: Verdict = "simulated" if found["agrees"] else "unavailable"
        return self._claim(key, verdict, f"On simulated data. {note}".strip(), own=True, **found)

    def unavailable(self, key: str, note: str = "", computed: float | None = None) -> Claim:
        """A claim that cannot be checked.

        ``note`` says what is missing, unless the file's note does. ``computed`` is our figure for
        the same thing on other data, to show beside it.
        """
        shown = None if computed is None else self._number(key, computed)
        return self._claim(key, "unavailable", note, computed=shown)
