"""What the commands share: finding system files, reading options, and telling the user."""

import os
import re
import shlex
import sys
from collections.abc import Sequence
from pathlib import Path

from pvdeg_lib.errors import InputError, suggest
from pvdeg_lib.methods import check_method_names
from pvdeg_lib.readers.paths import input_files
from pvdeg_lib.results import Results
from pvdeg_lib.runner.folder import safe_name
from pvdeg_lib.system import SUFFIXES, load_system

FORMATS = ("html", "pdf")


def printable(text: str) -> str:
    """Text without the control characters that would steer a terminal."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in text)


def tell(text: str) -> None:
    """Progress and errors go to stderr."""
    sys.stderr.write(printable(text) + "\n")
    sys.stderr.flush()


def tell_failures(file: Path, results: Results) -> int:
    """Tell what failed for a system, and return the exit code that this earns."""
    failed = results.failed
    if cause := results.provenance.get("report", {}).get("pdf_failure"):
        failed["the PDF"] = cause
    for name, cause in failed.items():
        tell(f"Error: {file}: {name} failed: {cause}")
    return int(bool(failed))


def quoted(path: Path) -> str:
    """A path to type after a command. Double quotes work in cmd.exe, PowerShell and sh alike."""
    text = str(path)
    if os.name != "nt" and re.search(r'["$`!]|\\\\|\\$', text):
        return shlex.quote(text)
    return f'"{text}"' if re.search(r"[^\w./:-]", text) else text


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _split(text: str) -> tuple[str, ...]:
    return tuple(dict.fromkeys(filter(None, (part.strip() for part in text.split(",")))))


def parse_methods(text: str | None) -> tuple[str, ...] | None:
    if text is None:
        return None
    check_method_names(_split(text) or [text])
    return _split(text)


def parse_formats(text: str) -> tuple[str, ...]:
    for name in _split(text.lower()) or [text]:
        if name not in FORMATS:
            raise InputError(f"--format: unknown format '{name}'. {suggest(name, FORMATS)}")
    return _split(text.lower())


def system_files(given: Sequence[Path]) -> list[Path]:
    files: dict[Path, Path] = {}
    for path in given:
        found = [path]
        if path.is_dir():
            found = sorted(p for p in path.glob("[!.]*") if p.suffix.lower() in SUFFIXES)
            if not found:
                raise InputError(
                    f"{path}: holds no system file (.yaml). Draft one with 'pvreport init DATA'."
                )
        for file in found:
            files.setdefault(file.resolve(), file)
    return list(files.values())


def checked_systems(given: Sequence[Path], overrides: Sequence[str]) -> tuple[list[Path], int]:
    """The sound system files among those given, and the exit code so far.

    Each mistake is told at once, before any work starts, and costs only its own system.
    """
    sound: dict[str, Path] = {}
    code = 0
    for file in system_files(given):
        try:
            system = load_system(file, overrides)
            input_files(system)
        except InputError as error:
            tell(f"Error: {error}")
            code = 2
            continue
        other = sound.setdefault(safe_name(system.name).casefold(), file)
        if other != file:
            raise InputError(
                f"{other} and {file}: both systems go by the name '{system.name}'. "
                "Give each its own 'name'."
            )
    return list(sound.values()), code
