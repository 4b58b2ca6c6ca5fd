"""No folder of the author's is named in a report."""

import json
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import nbformat
import pytest
from pypdf import PdfReader
from support import ROOT, build, notebook, sensor_record, write_system

from pvdeg_lib import InputError
from pvdeg_lib.runner.folder import files_in
from pvdeg_lib.runner.privacy import Redactor
from pvdeg_lib.runner.verification import verify_report


def text_of(file):
    if file.suffix == ".pdf":
        return "".join("".join(page.extract_text().split()) for page in PdfReader(file).pages)
    if file.suffix == ".xlsx":
        return zipfile.ZipFile(file).read("xl/sharedStrings.xml").decode()
    return file.read_text("utf-8", "replace")


@pytest.fixture
def far():
    """Two folders that have nothing in common with ``tmp_path`` but the temporary folder."""
    with (
        tempfile.TemporaryDirectory(prefix="alice_", dir="/tmp") as one,
        tempfile.TemporaryDirectory(prefix="acme_", dir="/tmp") as other,
    ):
        yield Path(one), Path(other)


@pytest.mark.parametrize("bundle", [False, True])
@pytest.mark.parametrize("how", ["absolute", "climbing", "--set"])
def test_no_file_of_a_report_names_a_private_folder(far, tmp_path, how, bundle):
    home, share = far
    plant = write_system(home, sensor_record(years=3))
    data = shutil.move(plant.with_suffix(".parquet"), share)
    path = {"absolute": data, "climbing": f"../{share.name}/plant.parquet", "--set": "none"}[how]
    plant.write_text(plant.read_text().replace("plant.parquet", path))
    overrides = (f"timeseries.path={data}",) if how == "--set" else ()
    stale = nbformat.v4.new_code_cell(
        "import os, pandas; print(system, overrides, os.getcwd(), pandas.__file__)",
        outputs=[nbformat.v4.new_output("stream", text="LAST CLIENT")],
    )
    labs = notebook(home, "lab", stale)[1], notebook(home, "bad", "open(system + '.absent')")[1]
    options = {"overrides": overrides, "notebooks": labs, "bundle": bundle}
    build(plant, tmp_path, formats=("html", "pdf"), **options)

    report = tmp_path / "plant"
    for name in files_in(report):
        text = text_of(report / name)
        for private in (home.name, share.name, str(tmp_path), str(ROOT), sys.prefix, "LAST CLIENT"):
            assert private not in text, name
    assert verify_report(report).holds


def test_a_far_system_file_is_found_by_its_author_alone(far, tmp_path):
    plant = write_system(far[0], sensor_record(years=3))
    build(plant, tmp_path / "out")
    notebooks = tmp_path / "out/plant/notebooks"
    again = [sys.executable, "-m", "papermill", "performance_ratio.ipynb", tmp_path / "x.ipynb"]
    subprocess.run(again, cwd=notebooks, check=True, capture_output=True)
    sent = Path(shutil.copytree(tmp_path / "out/plant", tmp_path / "sent"))
    assert (
        json.loads((sent / "results.json").read_text())["provenance"]["report"]["system_folder"]
        == []
    )
    with pytest.raises(InputError, match="--system"):
        verify_report(sent)
    assert verify_report(sent, plant).holds


def test_only_whole_paths_are_redacted():
    redact = Redactor([Path("/srv/acme/roof")])
    assert redact("\x1b[32m/srv/acme/roof/a.csv, '/srv/acme/b'") == "\x1b[32m…/a.csv, '…/b'"
    untouched = {"text/html": "Ab/srv/acme/roof+x /srv/acmes", "image/png": "/srv/acme"}
    assert redact(untouched) == untouched
