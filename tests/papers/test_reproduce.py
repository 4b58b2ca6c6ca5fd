"""``pvreport reproduce``. A verdict may change only together with its file in papers/verdicts."""

import json

import pytest
from pypdf import PdfReader
from support import ROOT, pvreport

from pvdeg_lib.papers.claims import Paper

PAPERS = ["davis", "jones", "kuitche", "nrel_talk", "pulver"]


@pytest.fixture(scope="module")
def papers(tmp_path_factory):
    out = tmp_path_factory.mktemp("out")
    done = pvreport("reproduce", "--out", out)
    assert done.returncode == 0, done.stderr
    return out / "papers"


@pytest.mark.parametrize("name", PAPERS)
def test_no_verdict_changes(papers, name):
    claims = [c for c in json.loads((papers / "scorecard.json").read_text()) if c["paper"] == name]
    expected = json.loads((ROOT / "tests/papers/verdicts" / f"{name}.json").read_text())
    outcomes = {True: "met", False: "missed"}
    assert {
        c["key"]: outcomes[c["agrees"]] if c["own"] else c["verdict"] for c in claims
    } == expected
    assert sorted(claim["key"] for claim in claims) == sorted(Paper(name).claims)
    for claim in claims:
        assert claim["claim"] and claim["source"]
        assert claim["note"] != "The notebook does not compute it."
        if claim["verdict"] in ("reproduced", "differs"):
            assert not claim["own"] and claim["printed"] and claim["expected"] == claim["published"]
        assert claim["note"] or claim["verdict"] == "reproduced"
        assert claim["basis"] or claim["verdict"] == "unavailable"
    assert len(PdfReader(papers / name / "report.pdf").pages) > 1
    assert 'class="math' not in (papers / name / "report.html").read_text("utf-8")
    assert f'href="{name}/report.html"' in (papers / "index.html").read_text("utf-8")


def test_the_worked_example_reproduces_a_rate_from_real_data(tmp_path):
    example = ROOT / "notebooks/papers/example/rdtools_pvdaq4.ipynb"
    assert pvreport("reproduce", example, "--out", tmp_path, "--format", "html").returncode == 0
    claims = json.loads((tmp_path / "papers/scorecard.json").read_text())
    assert [claim["verdict"] for claim in claims] == 4 * ["reproduced"]
    # RdTools 3.2.1 gives this on the same hourly means.
    assert claims[0]["computed"] == pytest.approx(-0.501, abs=0.01)


def test_an_unknown_paper():
    done = pvreport("reproduce", "davies")
    assert done.returncode == 2 and "Did you mean 'davis'?" in done.stderr
