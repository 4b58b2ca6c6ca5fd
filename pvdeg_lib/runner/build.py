"""Bringing one system's report folder up to date. The old report stays until the new is whole."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from pvdeg_lib.provenance import provenance
from pvdeg_lib.readers.paths import input_files
from pvdeg_lib.results import Results
from pvdeg_lib.runner import bundle
from pvdeg_lib.runner.folder import locked, safe_name
from pvdeg_lib.runner.previous import dropped, is_same_system, read_previous
from pvdeg_lib.runner.request import Request, is_current
from pvdeg_lib.system import System, load_system


@dataclass(frozen=True)
class Built:
    """A system's results, whether its report was written ``anew``, and what to tell the user."""

    results: Results
    anew: bool
    notices: tuple[str, ...] = ()


def _read_from(folder: Path, system: System, request: Request) -> set[str]:
    """The files in ``folder`` that this run reads."""
    files = {file.resolve() for file in (*input_files(system), *request.own_notebooks)}
    folder = folder.resolve()
    return {file.relative_to(folder).as_posix() for file in files if file.is_relative_to(folder)}


def build_report(
    file: Path, request: Request, progress: Callable[[str], None] | None = None
) -> Built:
    """Write a system's report, unless the stored one already answers the request."""
    system = load_system(file, request.overrides)
    record = provenance(system, request.methods)
    final = request.out / safe_name(system.name)
    with locked(request.out, final.name) as draft:
        previous = read_previous(final, request.force)
        note = {
            "system_file": str(file.resolve()),
            "overrides": dict(zip(record["overrides"], system.overrides, strict=True)),
        }
        stored = None if request.force else previous.results
        if stored and is_current(stored, final, record, request):
            draft.note(note)
            return Built(stored, False)

        # Imported late: an unchanged system needs none of this, and the kernels load their
        # libraries while this process loads its own.
        from pvdeg_lib.runner import kernels

        kernels.warm(request.kernels)
        from pvdeg_lib.readers.dataset import read_dataset

        copies = None
        if request.bundle or previous.report.get("bundle"):
            copies = bundle.copy_inputs(system, draft, final)
            record = copies.described(record)
        data = replace(read_dataset(copies.system if copies else system), system=system)
        same = is_same_system(previous, record, data)
        spare = _read_from(final, system, request)
        if not same and not request.bundle:
            copies = None
        from pvdeg_lib.runner.system_report import write_report

        results = write_report(data, record, request, draft, final, copies, progress)
        ours = previous.rebuildable(record, request.lab_notebooks() | request.changed_notebooks())
        notices = draft.replace(final, ours, spare, afresh=not (same or spare))
        draft.note(note)
    return Built(results, True, (*notices, *(dropped(previous, results) if same else ())))
