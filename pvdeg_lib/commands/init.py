"""``pvreport init``."""

from collections import defaultdict
from pathlib import Path
from textwrap import fill

from pvdeg_lib import analysis
from pvdeg_lib.commands.common import printable, quoted, tell
from pvdeg_lib.errors import InputError
from pvdeg_lib.methods import get_method
from pvdeg_lib.plant.record import has_light
from pvdeg_lib.provenance import relative
from pvdeg_lib.readers.dataset import read_dataset
from pvdeg_lib.readers.draft.guess import guess
from pvdeg_lib.readers.draft.survey import survey
from pvdeg_lib.readers.draft.text import system_text
from pvdeg_lib.readers.paths import TABLE_SUFFIXES, matching
from pvdeg_lib.system import SUFFIXES, load_system


def _stem(data: Path) -> str:
    """The data's name without endings such as .csv.gz."""
    named = data.resolve().parent if "*" in data.name else data.resolve()
    while named.suffix.lower() in TABLE_SUFFIXES:
        named = named.with_suffix("")
    return named.name or "system"


def _outlook(file: Path) -> str:
    """Which methods will run, and what would unlock others."""
    data = read_dataset(load_system(file))
    groups: dict[str, list[str]] = defaultdict(list, {"Will run": []})
    for name in analysis.choose(data):
        unmet = [need for need in get_method(name).needs if not need.met(data)]
        if name == "power_only" and "headline" in groups["Will run"]:
            continue  # a sensor is better, so there is nothing to unlock
        if name == "performance_index" and unmet:
            continue
        if len(unmet) == 1:
            groups[f"Needs {unmet[0].what}"].append(name)
        elif not unmet:
            result = analysis.run_method(name, data)
            label = "Will run" if result.status == "ok" else f"Will not run ({result.reason})"
            groups[label].append(name)
    order = sorted(groups, key=lambda label: (label != "Will run", label.startswith("Needs")))
    lines = [f"{label}: {', '.join(groups[label]) or 'nothing yet'}" for label in order]
    lines += [
        f"Note: {finding.message}" for table in data.tables.values() for finding in table.findings
    ]
    if data.system.timeseries and not data.system.reference_irradiance:
        gain = "tests the sensor for drift" if has_light(data) else "narrows the interval"
        lines.append(
            f"Satellite weather {gain}. Give the site's latitude and longitude, then run: "
            f"pvreport weather {quoted(file)}"
        )
    return "\n".join(fill(line, 100, subsequent_indent="    ") for line in lines)


def _refuse(out: Path) -> InputError:
    return InputError(
        f"{out}: already exists and was left as it is. Choose another file with --out."
    )


def init(data: Path, out: Path | None) -> int:
    files = matching(Path(), str(data))
    if not files:
        raise InputError(f"{data}: no CSV, Excel or Parquet file is there. Check the path.")
    if data.suffix.lower() in SUFFIXES:
        raise InputError(f"{data}: is a system file already. Give it to 'pvreport run'.")
    out = out or Path(f"{_stem(data)}.yaml")
    if out.exists():
        raise _refuse(out)
    if out.suffix.lower() in TABLE_SUFFIXES:
        raise InputError(f"--out {out}: a system file's name should end in .yaml.")
    seen = survey(files)
    path = relative(data.resolve(), out.resolve().parent)
    path = data.resolve().as_posix() if path.startswith("../../../") else path
    text = system_text(out.stem, path, seen, draft := guess(seen))
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        with out.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise _refuse(out) from None
    except OSError as error:
        raise InputError(
            f"{out}: cannot be written ({error.strerror}). Choose another file with --out."
        ) from None
    print(printable(f"Wrote {out}:\n\n{text}"))
    if draft.warning:
        tell(f"Warning: {draft.warning}")
    for key, doubt in seen.doubts.items():
        tell(f"To settle: {doubt} Set '{key}' in {out}.")
    if not seen.doubts:
        try:
            print(printable(_outlook(out)))
        except InputError as error:
            tell(f"To settle in {out}: {error}")
    print(printable(f"\nCheck the guesses, then run: pvreport run {quoted(out)}"))
    return 0
