"""One system's report: from its data to the files of a new report folder."""

import base64
import json
import tempfile
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from pvdeg_lib import __version__, analysis
from pvdeg_lib.bundled import NOTEBOOKS
from pvdeg_lib.methods import get_method, method_names
from pvdeg_lib.provenance import HIDDEN, nearby
from pvdeg_lib.readers.dataset import Dataset
from pvdeg_lib.readers.paths import input_files
from pvdeg_lib.report import first_page, handover
from pvdeg_lib.report.document import Document, body_and_appendix, render, section
from pvdeg_lib.report.handover import Executed, Job
from pvdeg_lib.results import Results
from pvdeg_lib.runner import recorded
from pvdeg_lib.runner.build import opening_hash
from pvdeg_lib.runner.execute import execute, execute_all, store_document, store_notebooks
from pvdeg_lib.runner.folder import Draft
from pvdeg_lib.runner.privacy import Redactor
from pvdeg_lib.runner.request import Request, results_hash
from pvdeg_lib.system import System
from pvdeg_lib.system.report import Report
from pvdeg_lib.wording import count, day

MAX_FILES_SHOWN = 12


def _settings_text(value: Any) -> str:
    if isinstance(value, Mapping):
        given = {key: item for key, item in value.items() if item not in (None, "", [], {})}
        return (
            "{" + ", ".join(f"{key}: {_settings_text(item)}" for key, item in given.items()) + "}"
        )
    if isinstance(value, list):
        texts = [_settings_text(item) for item in value[:MAX_FILES_SHOWN]]
        more = ", …" if len(value) > MAX_FILES_SHOWN else ""
        return texts[0] if len(texts) == 1 else f"[{', '.join(texts)}{more}]"
    if isinstance(value, float):
        return f"{value:.10g}"
    return str(value).lower() if isinstance(value, bool) else str(value)


def _settings(results: Results) -> Iterator[tuple[str, str]]:
    """Each block that holds settings, without the options of methods that did not run."""
    parameters = dict(results.provenance["parameters"])
    options = parameters.pop("options")
    if not parameters["timeseries"]:
        del parameters["filters"], parameters["corrections"]
    ran = {name for name, result in results.methods.items() if result.status != "skipped"}
    parameters["options"] = {k: v for k, v in options.items() if not isinstance(v, Mapping)}
    parameters |= {f"options.{name}": block for name, block in options.items() if name in ran}
    for name, block in parameters.items():
        text = _settings_text(block)
        if isinstance(block, Mapping | list) and text not in ("{}", "[]"):
            yield name, text[1:-1] if isinstance(block, Mapping) else text


def _provenance_section(results: Results, request: Request, dataset: Dataset) -> str:
    record = results.provenance
    data = list({file["path"]: file["sha256"] for file in record["inputs"]}.items())
    files = [(record["system_file"]["name"], record["system_file"]["sha256"])]
    files += [(Path(path).name, digest) for path, digest in data[:MAX_FILES_SHOWN]]
    if len(data) > MAX_FILES_SHOWN:
        files.append((count(len(data) - MAX_FILES_SHOWN, "more file"), "in results.json"))
    own = request.lab_notebooks() | request.changed_notebooks()
    files += [(f"{name}.ipynb", digest) for name, digest in own.items()]
    return render(
        "provenance.html.j2",
        record=record,
        credit=record["parameters"]["credit"],
        weather={
            table.facts["credit"]: None
            for table in dataset.tables.values()
            if "credit" in table.facts
        },
        files=files,
        changed=list(request.changed_notebooks()),
        settings=list(_settings(results)),
    )


def _redactor(system: System, request: Request, stored_as: str) -> Redactor:
    folders = [file.parent for file in (*input_files(system), *request.own_notebooks)]
    return Redactor([*folders, request.out], {system.file.resolve().as_posix(): stored_as})


def _lab_jobs(system: System, request: Request, like: Job) -> list[Job]:
    """A lab's notebook runs in its own folder, and so is given its paths in full."""
    parameters = {"system": system.file.resolve().as_posix(), "overrides": list(system.overrides)}
    return [
        replace(
            like, name=path.stem, title=path.stem, path=path, parameters=parameters, foreign=True
        )
        for path in request.notebooks
    ]


def _parameters(
    system: System, record: Mapping[str, Any], final: Path, copies: recorded.Copies | None
) -> dict[str, Any]:
    """The parameters with which a stored notebook can be run again from where it lies."""
    source = final / recorded.SYSTEM_FILE if copies else system.file.resolve()
    return {
        "system": nearby(source, final / "notebooks") or f"{HIDDEN}/{source.name}",
        "overrides": [] if copies and not copies.in_place else record["overrides"],
    }


def _run_notebooks(
    data: Dataset,
    record: Mapping[str, Any],
    request: Request,
    parameters: Mapping[str, Any],
    redact: Redactor,
    progress: Callable[[str], None] | None,
) -> tuple[Results, Executed, list[Executed]]:
    """The results, the first page's notebook, and those of the sections."""
    system = data.system
    outcomes = {
        name: analysis.obstacle(name, data) for name in analysis.choose(data, request.methods)
    }
    with tempfile.TemporaryDirectory(prefix="pvreport-") as private:
        handed = handover.leave(Path(private), "data", data)
        front = Job("summary", "Summary", NOTEBOOKS / "summary.ipynb", parameters, handed)
        like = replace(front, time_limit=system.options.time_limit)
        jobs = [
            replace(
                like, name=n, title=get_method(n).title, path=NOTEBOOKS / "methods" / f"{n}.ipynb"
            )
            for n, outcome in outcomes.items()
            if outcome is None
        ]
        jobs = [*map(request.job, jobs), *_lab_jobs(system, request, like)]
        done = execute_all(jobs, request.kernels, progress)
        done = [one.redacted(redact) for one in done]
        outcomes |= {one.job.name: one.result for one in done}
        methods = {name: result for name, result in outcomes.items() if result}
        results = analysis.gather(data, methods, record)
        front = replace(front, handed=handover.leave(Path(private), "results", results))
        summary = execute(request.job(front))
    summary = summary.redacted(redact)
    if summary.failure:
        results = replace(results, methods={**results.methods, "summary": summary.result})
    ran = [one for one in done if results.methods[one.job.name].status != "skipped"]
    return results, summary, ran


def _in_body(results: Results) -> set[str]:
    """The leading method, those about the plant and its data, and a lab's own. A study has all."""
    if not results.provenance["parameters"]["timeseries"]:
        return set(results.methods)
    labs = results.methods.keys() - method_names()
    return {first_page.lead(results) or "", "losses", "inverters", "data_quality", *labs}


def _letterhead(data: Dataset) -> dict[str, Any]:
    report = data.system.report or Report()
    names = (("For", report.client), ("By", report.author))
    head = {
        "byline": " · ".join(f"{word} {name}" for word, name in names if name),
        "paper": report.paper,
    }
    if logo := data.tables.get("report"):
        encoded = base64.b64encode(logo.facts["bytes"]).decode()
        head["logo"] = f"data:{logo.facts['type']};base64,{encoded}"
    return head


def write_report(
    data: Dataset,
    record: Mapping[str, Any],
    request: Request,
    draft: Draft,
    final: Path,
    copies: recorded.Copies | None,
    progress: Callable[[str], None] | None = None,
) -> Results:
    """Draft a system's report for the folder ``final``; with ``copies``, as a bundle."""
    system, now = data.system, datetime.now(UTC)
    parameters = _parameters(system, record, final, copies)
    redact = _redactor(system, request, parameters["system"])
    results, summary, sections = _run_notebooks(data, record, request, parameters, redact, progress)
    store_notebooks([summary, *sections], draft)
    front, _, last = section(summary, heading=False).partition(handover.APPENDIX)
    front, _, back = front.partition(handover.BACK)
    body, appendix = body_and_appendix(sections, _in_body(results), last)
    document = Document(
        kind="PV degradation report",
        title=system.name,
        subtitle=system.description,
        front=front,
        body=body + back + appendix + _provenance_section(results, request, data),
        footer=f"{system.name} · {day(now)} · pvreport {__version__}",
        simulated=system.simulated,
        **_letterhead(data),
    )
    failure = redact(store_document(document, draft, request.formats))
    report = {
        "created": now.isoformat(timespec="seconds"),
        "formats": [kind for kind in ("html", "pdf") if f"report.{kind}" in draft.files],
        **({"pdf_failure": failure} if failure else {}),
        "system_folder": list(filter(None, [nearby(system.file.resolve().parent, final)])),
        "opening_sha256": opening_hash(data),
        "lab_notebooks": request.lab_notebooks(),
        "changed_notebooks": request.changed_notebooks(),
        "bundle": recorded.write_bundle(system, copies, draft) if copies else None,
        "files": draft.hashes(),
    }
    results = replace(results, provenance={**record, "report": report})
    report["results_sha256"] = results_hash(results.to_dict())
    text = json.dumps(results.to_dict(), indent=1, allow_nan=False)
    draft.write("results.json", text + "\n")
    return results
