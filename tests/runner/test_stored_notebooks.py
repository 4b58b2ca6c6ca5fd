"""Every notebook of release 1.0 still runs, from a report folder or as it came in the package."""

import shutil

import pytest
from support import ROOT

from pvdeg_lib.report.executed import Job
from pvdeg_lib.runner.execute import execute

STORED = ROOT / "tests/stored"
NOTEBOOKS = sorted(STORED.glob("**/*.ipynb"))


@pytest.mark.parametrize("file", NOTEBOOKS, ids=lambda file: file.stem)
def test_a_notebook_of_release_1_0_runs(file, tmp_path):
    parameters = {}
    if file.stem == "portfolio":
        shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
        parameters = {"reports": str(tmp_path)}
    elif file.parent.name == "notebooks":
        parameters = {"system": str(file.parent / "../inputs/system.yaml")}
    done = execute(Job(file.stem, file.stem, file, parameters))
    assert (done.failure, done.result.status) == ("", "ok")
    assert done.outputs("text/html")
