"""What a method returns, and ``results.json``."""

import json
import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from importlib import import_module
from pathlib import Path
from typing import Any, Literal, Self

from pvdeg_lib.errors import InputError
from pvdeg_lib.wording import rate_text

FORMAT = 1
SIGNIFICANT_DIGITS = 10
VISIBLE = 0.015
"""Two series are both drawn if they lie this share apart at ``MIN_APART`` points."""
MIN_APART = 3
POSSIBLE = (-30, 8)
"""No system's rate lies outside this range [%/yr]."""
MAX_SURE_GAIN = 3
"""No system is certain to gain more than this [%/yr]."""


def plain(value: Any) -> Any:
    """``value`` in strict JSON types: what is not finite becomes None, and a date its ISO text."""
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if hasattr(value, "isoformat"):
        return value.isoformat() if value == value else None
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return float(f"{value:.{SIGNIFICANT_DIGITS}g}") if math.isfinite(value) else None
    return value


def _build(cls: Any, stored: Mapping[str, Any], **parts: Any) -> Any:
    """A dataclass from its stored fields, with JSON's lists as tuples again."""
    known = {f.name: stored[f.name] for f in fields(cls) if f.name in stored}
    return cls(**{k: tuple(v) if isinstance(v, list) else v for k, v in known.items()} | parts)


def _display() -> Any:
    """Loaded on use: results are the library's lowest layer, and showing them its highest."""
    return import_module("pvdeg_lib.report.display")


def _frame(methods: Mapping[str, "MethodResult"]) -> Any:
    """A DataFrame with a row for each rate of each method."""
    import pandas as pd  # reading results needs none

    numbers = ["rate", "low", "high", "paper_uncertainty"]
    rows = [
        (name, rate.label, rate.rate, *(rate.interval or (None, None)), rate.paper_uncertainty)
        for name, result in methods.items()
        for rate in result.rates
    ]
    table = pd.DataFrame(rows, columns=["method", "label", *numbers])
    return table.astype(dict.fromkeys(numbers, float))


class _Shown:
    """What shows itself in Jupyter as a table and a plot."""

    def plot(self) -> Any:
        """A matplotlib Figure of the points behind the main result; None if there are none."""
        return _display().figure(self)

    def _repr_html_(self) -> str:
        return _display().html(self)


@dataclass(frozen=True)
class Rate:
    """A rate in %/yr of the initial level, negative for loss.

    ``interval`` is the 95 % interval. ``paper_uncertainty`` is the standard uncertainty by the
    source paper's own recipe, where it has one.
    """

    label: str
    rate: float
    interval: tuple[float, float] | None = None
    paper_uncertainty: float | None = None

    def __str__(self) -> str:
        return rate_text(self.rate, self.interval)


def impossible(rate: Rate) -> bool:
    """Whether no PV system can degrade at this rate."""
    surely_gains = rate.interval is not None and rate.interval[0] > MAX_SURE_GAIN
    return surely_gains or not POSSIBLE[0] < rate.rate < POSSIBLE[1]


@dataclass(frozen=True)
class Finding:
    """Something about the plant or its data that a reader should know, in plain sentences.

    ``start`` and ``end`` are ISO dates. ``energy_kwh`` is the energy that it concerns, and
    ``evidence`` says how the data shows it. Each is empty where it does not apply.
    """

    code: str
    message: str
    start: str | None = None
    end: str | None = None
    energy_kwh: float | None = None
    evidence: str | None = None
    inverter: str | None = None

    def to_dict(self) -> dict[str, Any]:
        """The entry under ``findings`` in ``results.json``, without the empty fields."""
        return {key: value for key, value in plain(asdict(self)).items() if value is not None}


@dataclass(frozen=True)
class Trend:
    """The few points behind a result, for the first page: at most some hundreds.

    ``x`` holds ISO dates, or numbers that ``x_label`` explains. ``y`` is empty for a pure model,
    and ``fit`` where nothing was fitted. ``stepped`` is ``y`` with the steps and losses that it
    leaves out. Labels carry their units.
    """

    label: str
    caption: str
    x: tuple[str | float, ...]
    y: tuple[float | None, ...] = ()
    fit: tuple[float | None, ...] = ()
    x_label: str = ""
    stepped: tuple[float | None, ...] = ()

    def beside(self, stepped: Any) -> Self:
        """With the points as they were before steps and losses were taken out, if they differ."""
        pairs = [(a, b) for a, b in zip(plain(stepped), self.y, strict=True) if a and b]
        if sum(abs(a / b - 1) > VISIBLE for a, b in pairs) < MIN_APART:
            return self
        caption = f"{self.caption} Grey points include the steps and temporary losses."
        return replace(self, stepped=tuple(plain(stepped)), caption=caption)

    @classmethod
    def of(
        cls, label: str, caption: str, observed: Any, fitted: Any = (), x_label: str = ""
    ) -> Self:
        """From a pandas Series, and the fitted values at the same points."""
        x = [f"{at:%Y-%m-%d}" if hasattr(at, "year") else float(at) for at in observed.index]
        return cls(label, caption, tuple(x), tuple(plain(observed)), tuple(plain(fitted)), x_label)


@dataclass(frozen=True)
class MethodResult(_Shown):
    """One method's outcome. The first rate is the main one; ``summary`` says it in a sentence."""

    status: Literal["ok", "skipped", "failed"] = "ok"
    summary: str = ""
    rates: tuple[Rate, ...] = ()
    values: Mapping[str, Any] = field(default_factory=dict)
    findings: tuple[Finding, ...] = ()
    trend: Trend | None = None
    reason: str = ""

    def to_frame(self) -> Any:
        """A DataFrame of the rates [%/yr]: label, rate, low, high and paper_uncertainty."""
        return _frame({"": self}).drop(columns="method")

    def to_dict(self) -> dict[str, Any]:
        """The entry under ``methods`` in ``results.json``."""
        stored = plain(asdict(self)) | {"findings": [one.to_dict() for one in self.findings]}
        always = ("status", "rates", "values") if self.status == "ok" else ("status", "reason")
        stored["rates"] = [rate for rate in stored["rates"] if rate["rate"] is not None]
        for rate in stored["rates"]:
            if rate["interval"] and None in rate["interval"]:
                rate["interval"] = None
        if self.trend and not self.trend.stepped:
            del stored["trend"]["stepped"]
        return {key: value for key, value in stored.items() if key in always or value}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        return _build(
            cls,
            stored,
            rates=tuple(_build(Rate, rate) for rate in stored.get("rates", ())),
            findings=tuple(_build(Finding, finding) for finding in stored.get("findings", ())),
            trend=_build(Trend, stored["trend"]) if stored.get("trend") else None,
        )


@dataclass(frozen=True)
class Headline:
    """The system's one rate. ``method`` names the method it comes from; ``basis`` says how."""

    rate: float
    interval: tuple[float, float]
    basis: str
    method: str
    confidence: float = 0.95

    def __str__(self) -> str:
        return rate_text(self.rate, self.interval)


@dataclass(frozen=True)
class Results(_Shown):
    """Everything that a run found out about one system."""

    system: str
    headline: Headline | None
    methods: Mapping[str, MethodResult]
    findings: tuple[Finding, ...] = ()
    provenance: Mapping[str, Any] = field(default_factory=dict)

    @property
    def failed(self) -> dict[str, str]:
        """The cause of each method's failure, by method."""
        return {name: m.reason for name, m in self.methods.items() if m.status == "failed"}

    def to_frame(self) -> Any:
        """A DataFrame of every rate [%/yr]: method, label, rate, low, high, paper_uncertainty."""
        return _frame(self.methods)

    def to_dict(self) -> dict[str, Any]:
        """The contents of ``results.json``."""
        return {
            "format": FORMAT,
            "system": self.system,
            "headline": plain(asdict(self.headline)) if self.headline else None,
            "methods": {name: result.to_dict() for name, result in self.methods.items()},
            "findings": [finding.to_dict() for finding in self.findings],
            "provenance": dict(self.provenance),
        }

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        return cls(
            system=stored["system"],
            headline=_build(Headline, stored["headline"]) if stored["headline"] else None,
            methods={name: MethodResult.from_dict(m) for name, m in stored["methods"].items()},
            findings=tuple(_build(Finding, finding) for finding in stored["findings"]),
            provenance=dict(stored["provenance"]),
        )


def read_results(path: str | Path) -> Results:
    """Read a ``results.json``, given its path or that of its report folder."""
    path = Path(path)
    if path.is_dir():
        path /= "results.json"
    try:
        stored = json.loads(path.read_bytes())
        if stored["format"] > FORMAT:
            raise InputError(
                f"{path}: format {stored['format']} is newer than this version reads. "
                "Upgrade pvreport.",
                "format",
            )
        return Results.from_dict(stored)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be read ({error.strerror}). Give a folder that 'pvreport run' wrote."
        ) from None
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(
            f"{path}: is damaged or is not a pvreport results file ({error}). "
            "Restore it, or run the report again with --force."
        ) from None
