"""Choosing a system's methods, running them, and gathering their results."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from pvdeg_lib.errors import InputError, Skip
from pvdeg_lib.methods import check_method_names, get_method, losses, method_names
from pvdeg_lib.methods._method import POWER
from pvdeg_lib.provenance import provenance
from pvdeg_lib.readers.dataset import Dataset, read_dataset
from pvdeg_lib.results import Finding, Headline, MethodResult, Results, impossible
from pvdeg_lib.system import System
from pvdeg_lib.wording import sentence

IMPOSSIBLE = (
    "the data changes faster than any PV system degrades, so no rate is given. Check that each "
    "column is what its name says, and whether the plant was enlarged or shut down"
)


def choose(data: Dataset, wanted: Sequence[str] | None = None) -> list[str]:
    """The methods to try, in the report's order: all, or those ``wanted``."""
    check_method_names(wanted or ())
    names = set(wanted or method_names())
    # Whoever asks for the headline of a system without a sensor means the one that it can have.
    if "headline" in names and not get_method("power_only").unmet(data):
        names.add("power_only")
    return sorted(names, key=lambda name: (get_method(name).order, name))


def skipped(skip: Skip) -> MethodResult:
    findings = (Finding(skip.code, sentence(skip.reason)),) if skip.code else ()
    return MethodResult("skipped", reason=skip.reason, findings=findings)


@contextmanager
def _quietly() -> Iterator[None]:
    """Libraries' warnings are for developers: what a user should know is a finding."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


def _attempt(work: Callable[[], MethodResult | None]) -> MethodResult | None:
    try:
        with _quietly():
            return work()
    except Skip as skip:
        return skipped(skip)
    except InputError:
        raise
    except Exception as error:
        return MethodResult("failed", reason=f"{type(error).__name__}: {error}")


def obstacle(name: str, data: Dataset) -> MethodResult | None:
    """Check a method's needs and prepare its data. Returns its result if it cannot go on."""

    def get_ready() -> None:
        method = get_method(name)
        if need := method.unmet(data):
            raise Skip(f"needs {need.what}")
        if method.prepare:
            method.prepare(data)

    return _attempt(get_ready)


def run_method(name: str, data: Dataset) -> MethodResult:
    """Run one method without its notebook. Only a user's mistake raises."""
    result = obstacle(name, data) or _attempt(lambda: get_method(name).run(data))
    assert result is not None
    return MethodResult.from_dict(result.to_dict())


def _headline(methods: Mapping[str, MethodResult]) -> Headline | None:
    suppliers = [n for n in methods if n in method_names() and get_method(n).supplies_headline]
    # The standard method stands in for a user who left ours out, never where ours declined.
    for name in suppliers or [n for n in methods if n == "year_on_year"]:
        main = next(iter(methods[name].rates), None)
        if methods[name].status == "ok" and main and main.interval:
            return Headline(main.rate, main.interval, methods[name].values["basis"], name)
    return None


def _unless_impossible(name: str, result: MethodResult) -> MethodResult:
    """A system's rate that no system can have is a fault of the data, and no answer."""
    own = name in method_names() and get_method(name).compare
    if own and result.rates and impossible(result.rates[0]):
        return skipped(Skip(IMPOSSIBLE, code="impossible_rate"))
    return result


def gather(
    data: Dataset, methods: Mapping[str, MethodResult], record: Mapping[str, Any]
) -> Results:
    """The system's results from those of its methods, with each finding once."""
    methods = {name: _unless_impossible(name, result) for name, result in methods.items()}
    findings = [finding for table in data.tables.values() for finding in table.findings]
    for name, result in methods.items():
        prepare = get_method(name).prepare if name in method_names() else None
        if prepare and result.status != "failed" and not obstacle(name, data):
            findings += getattr(prepare(data), "findings", ())
        # Methods that are skipped for one cause each say so; once is enough.
        said = {finding.code for finding in findings} if result.status == "skipped" else set()
        findings += [finding for finding in result.findings if finding.code not in said]
    of_power = any(
        name in method_names() and POWER[1] in get_method(name).needs for name in methods
    )
    if of_power and not losses.METHOD.unmet(data):
        _attempt(lambda: findings.extend(losses.findings(data)))
    # The account repeats some findings, and adds their dates and energy.
    sized = {one.code for one in findings if one.energy_kwh and one.code in losses.NAMES}
    findings = [one for one in findings if one.start or one.code not in sized]
    unique = tuple({(one.code, one.message): one for one in findings}.values())
    return Results(data.system.name, _headline(methods), methods, unique, record)


def analyse(system: System, wanted: Sequence[str] | None = None) -> Results:
    """Read a system's data and run its methods in this process."""
    data = read_dataset(system)
    methods = {name: run_method(name, data) for name in choose(data, wanted)}
    return gather(data, methods, provenance(system, wanted))
