"""What earlier releases stored still opens, whole. The samples must never be edited."""

import json

import pytest
from support import ROOT

from pvdeg_lib import read_data, read_results
from pvdeg_lib.runner.verification import verify_report

REPORTS = sorted(file.parent for file in (ROOT / "tests/stored").glob("*/results.json"))


@pytest.mark.parametrize("folder", REPORTS, ids=lambda f: f.name)
def test_a_stored_report(folder):
    assert read_results(folder).to_dict() == json.loads((folder / "results.json").read_bytes())
    assert len(read_data(folder / "inputs/system.yaml")["timeseries"]) > 3000
    found = verify_report(folder)
    # A later release may correct a number, but must not take that for an edit or changed data.
    assert (found.data, found.edited, found.files) == ([], [], [])
    assert found.compared > 100
    release = "1.1.0" if folder.name == "release_1_1" else "1.0.0"
    assert f"made by an earlier release, pvreport {release}" in found.verdict
    assert "edited" not in found.verdict
