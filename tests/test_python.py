"""The calls of docs/python.md, and notebooks that a user edits."""

import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from support import ARRAY, PARAMS, ROOT, SITE, pvreport, sensor_record, write_system

import pvdeg_lib
from pvdeg_lib.report import handover
from pvdeg_lib.runner.verification import verify_report

RECORD = sensor_record(years=3)
METHODS = ["headline", "year_on_year"]


def test_a_frame_a_mapping_and_a_file_agree(tmp_path):
    file = write_system(tmp_path, RECORD)
    given = {"site": SITE, "array": ARRAY, "timeseries": RECORD}
    stored, mapped = (pvdeg_lib.rates(system, methods=METHODS) for system in (file, given))
    assert mapped.headline == stored.headline
    assert pvdeg_lib.rates(RECORD, methods=METHODS).headline.rate == pytest.approx(-0.8, abs=0.1)
    assert set(stored.to_frame()["method"]) == set(METHODS)
    assert "<table" in stored._repr_html_() and stored.plot()._repr_png_()[1:4] == b"PNG"


@pytest.mark.parametrize(
    ("given", "words"),
    [(RECORD[:0], "is empty"), (42, "is no system"), ({"timeserie": RECORD}, "timeseries")],
)
def test_a_mistake_in_python_is_an_input_error(given, words):
    with pytest.raises(pvdeg_lib.InputError, match=words):
        pvdeg_lib.rates(given)


def test_a_frames_report_can_be_verified(tmp_path):
    given = {"name": "roof", "simulated": True, "timeseries": RECORD}
    assert verify_report(pvdeg_lib.write_report(given, tmp_path, methods=["year_on_year"])).holds


def test_an_edited_notebook_takes_the_place_of_ours(tmp_path):
    file, copies = write_system(tmp_path, RECORD), tmp_path / "mine"
    assert pvreport("notebooks", copies).returncode == 0
    edited = copies / "methods" / "year_on_year.ipynb"
    text = edited.read_text("utf-8").replace("fit_pairs(daily)", "fit_pairs(daily**2)")
    edited.write_text(text, "utf-8")
    pvreport("notebooks", copies)
    assert edited.read_text("utf-8") == text
    run = ("run", file, "--out", tmp_path / "out", "--methods=year_on_year", "--format=html")
    assert pvreport(*run, "--notebooks", copies).returncode == 0
    folder = tmp_path / "out" / "plant"
    assert pvdeg_lib.read_results(folder).headline.rate == pytest.approx(-1.6, abs=0.3)
    assert "are not pvreport’s own" in (folder / "report.html").read_text("utf-8")
    checked = pvreport("verify", folder)
    assert "year_on_year" in checked.stdout + checked.stderr


def papermill(name, out, *parameters):
    command = [
        Path(sys.executable).parent / "papermill",
        ROOT / "notebooks" / name,
        out,
        *parameters,
    ]
    subprocess.run(command, cwd=out.parent, check=True, capture_output=True)
    return [
        output.get("data", {})
        for cell in nbformat.read(out, 4).cells
        for output in cell.get("outputs", ())
    ]


def test_a_notebooks_parameter_is_the_system_files_setting(tmp_path):
    shown = papermill(
        "methods/year_on_year.ipynb", tmp_path / "out.ipynb", "-p", "min_irradiance", "600"
    )
    (result,) = (data[handover.RESULT] for data in shown if handover.RESULT in data)
    same = pvdeg_lib.rates(
        PARAMS / "pvdaq_4.yaml", methods=["year_on_year"], overrides=["filters.min_irradiance=600"]
    )
    assert result["rates"][0]["rate"] == same.headline.rate


def test_the_tutorial_runs(tmp_path):
    papermill("tutorial.ipynb", tmp_path / "out.ipynb", "-p", "out", "reports")
    assert list(tmp_path.glob("reports/*/report.html"))
