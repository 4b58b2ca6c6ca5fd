"""What Windows and macOS do to a run, simulated; and what we assume of our libraries."""

import errno
import io
import os
import subprocess
import tempfile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from pypdf import PdfReader
from support import PVREPORT, build, notebook, sensor_record, write_system

from pvdeg_lib import InputError, provenance
from pvdeg_lib.commands.common import quoted, tell_failures
from pvdeg_lib.readers import limits
from pvdeg_lib.report import markup, pdf
from pvdeg_lib.report.document import Document
from pvdeg_lib.report.pdf import to_pdf
from pvdeg_lib.report.tables import to_html
from pvdeg_lib.runner import execute, folder
from pvdeg_lib.runner.index import write_index
from pvdeg_lib.runner.request import Request

REAL_PANDOC = pdf.programs()[0]
posix = pytest.mark.skipif(os.name != "posix", reason="its stand-ins are shell scripts")


@pytest.fixture
def plant(tmp_path):
    return write_system(tmp_path, sensor_record(years=3))


def program(path, text):
    path.parent.mkdir(exist_ok=True)
    path.write_text(text)
    path.chmod(0o755)
    return path


def pdf_text(body):
    pages = PdfReader(io.BytesIO(to_pdf(Document("Report", "Title", body=body)))).pages
    return " ".join(page.extract_text() for page in pages)


@posix
def test_a_pandoc_for_another_processor_costs_only_the_pdf(plant, tmp_path, monkeypatch, capsys):
    program(tmp_path / "files/pandoc", "\0 not a program for this processor")
    spec = type("Spec", (), {"origin": str(tmp_path / "__init__.py")})
    monkeypatch.setattr(pdf, "find_spec", lambda name: spec)
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    built = build(plant, tmp_path / "out", formats=("html", "pdf"))
    assert "<math" in (tmp_path / "out/plant/report.html").read_text("utf-8")
    assert not (tmp_path / "out/plant/report.pdf").exists()
    assert tell_failures(plant, built.results) == 1
    assert "the PDF failed: no pandoc worked (it cannot be started" in capsys.readouterr().err

    program(tmp_path / "bin/pandoc", f'#!/bin/sh\nexec "{REAL_PANDOC}" "$@"')
    assert build(plant, tmp_path / "out", formats=("html", "pdf")).anew
    assert (tmp_path / "out/plant/report.pdf").exists()


@posix
def test_a_pandoc_like_that_of_windows(tmp_path, monkeypatch):
    """It ends lines with CRLF, and cannot open a path with letters outside its code page."""
    script = f'#!/bin/sh\ncase "$*" in */*) exit 83;; esac\nexec "{REAL_PANDOC}" --eol=crlf "$@"'
    monkeypatch.setattr(pdf, "programs", lambda: [program(tmp_path / "pandoc", script)])
    (tmp_path / "Иван").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "Иван"))
    assert pdf.pandoc("a\n\nb") == "<p>a</p>\n<p>b</p>\n"
    table = to_html(pd.DataFrame({"Site": ["CELL"]}), "The caption", {})
    assert "Città" in pdf_text(table.replace("CELL", "<p><em>La</em> Città</p>"))


def test_the_filter_trims_no_byte_that_a_locale_may_call_a_space():
    """Lua's %s follows the C locale, which in cp1252 includes 0xA0, the last byte of "à"."""
    lines = (Path(pdf.__file__).parent / "templates/typst.lua").read_text("utf-8").splitlines()
    assert not [line for line in lines if "%s" in line and not line.startswith("--")]


def test_a_rate_keeps_its_sign_in_a_legacy_code_page(plant):
    arguments = [*PVREPORT, "rates", plant, "--methods", "headline", "--set", "name=Крыша"]
    environment = {**os.environ, "PYTHONIOENCODING": "cp1252"}
    printed = subprocess.run(arguments, capture_output=True, env=environment).stdout
    assert b": -0.8" in printed and b"?" not in printed and b"\\u041a" in printed


def test_the_workbook_holds_the_tables_with_text_as_text(plant, tmp_path):
    frame = "pd.DataFrame({'Roof': ['007', '=1+1'], 'Light (W/m²)': [1.5, None]})"
    code = f"import pandas as pd; from pvdeg_lib.report import page; page.table({frame}, 't', '°C')"
    build(plant, tmp_path / "out", notebooks=(notebook(tmp_path, "lab", code)[1],))
    book = openpyxl.load_workbook(tmp_path / "out/plant/tables.xlsx")
    listed = list(book["Contents"].values)[1:]
    assert sorted(row[1] for row in listed) == folder.files_in(tmp_path / "out/plant/tables")
    sheet = book[listed[-1][0]]
    assert list(sheet.values) == [("Roof", "Light (W/m²)"), ("007", 1.5), ("=1+1", None)]
    assert (sheet["A3"].data_type, listed[-1][2]) == ("s", "°C")


@pytest.mark.parametrize(
    ("name", "typed"),
    [("a.yaml", "a.yaml"), ("my roof.yaml", '"my roof.yaml"'), ("R&D.yaml", '"R&D.yaml"')],
)
def test_a_printed_path_can_be_typed_in_any_shell(name, typed):
    assert quoted(Path(name)) == typed


def test_a_file_that_is_open_in_excel(plant, tmp_path, monkeypatch):
    out = tmp_path / "out"
    build(plant, out)
    write_index(Request(out, ()))
    before, replace = folder.files_in(out), Path.replace

    def unless_open(source, target):
        if "rates.csv" in (source.name, Path(target).name):
            raise PermissionError(errno.EACCES, "Access is denied", str(source))
        return replace(source, target)

    build(plant, out, methods=("year_on_year",))
    monkeypatch.setattr(Path, "replace", unless_open)
    with pytest.raises(InputError) as raised:
        write_index(Request(out, ()))
    assert str(raised.value).startswith(f"{out / 'rates.csv'}: cannot be written")
    assert "Close any program" in str(raised.value)
    left = set(folder.files_in(out)) - set(before)
    assert not [name for name in left if not name.startswith("plant/")]


def test_no_working_path_is_longer_than_the_reports_own(plant, tmp_path, monkeypatch):
    sources, move = [], folder._move
    monkeypatch.setattr(folder, "_move", lambda a, b: (sources.append(a), move(a, b)))
    build(plant, tmp_path / "out")
    summary = tmp_path / "out/plant/notebooks/summary.ipynb"
    assert len(sources) > 5 and max(len(str(path)) for path in sources) <= len(str(summary))


def test_an_equation_never_costs_the_report():
    source = r"$A \cap B \otimes C \odot D$, $$x^2$$ $\nonsense{$ and $\text{<b>&}$"
    html = markup.markdown(source)
    text = pdf_text(html)
    assert all(sign in text for sign in "∩⊗⊙") and "nonsense" in text and "cap" not in text
    assert "∩" in markup.with_mathml(html) and "<b>" not in markup.with_mathml(html)


def test_a_labs_notebook_imports_its_neighbour_and_may_be_slow_to_speak(tmp_path):
    (tmp_path / "lab_tools.py").write_text("ANSWER = 42")
    # The kernel's "idle" reaches the client five seconds after its reply.
    late = (
        "import time; k = get_ipython().kernel; publish = k._publish_status\n"
        "k._publish_status = lambda s, *a, **o: (time.sleep(5 * (s=='idle')), publish(s, *a, **o))"
    )
    path = notebook(tmp_path, "lab", f"import lab_tools; print(lab_tools.ANSWER)\n{late}")[1]
    done = execute.execute(execute.Job("lab", "lab", path, foreign=True))
    assert (done.failure, done.notebook.cells[0].outputs[0].text) == ("", "42\n")


def test_an_oversize_file_is_refused_before_it_is_hashed(plant, tmp_path, monkeypatch):
    hashed = []
    monkeypatch.setattr(limits, "MAX_BYTES", 1000)
    monkeypatch.setattr(provenance, "file_hash", lambda path: hashed.append(path.suffix))
    with pytest.raises(InputError, match="past the limit"):
        build(plant, tmp_path / "out")
    assert ".parquet" not in hashed
