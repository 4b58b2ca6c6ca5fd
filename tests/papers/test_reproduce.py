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
    assert {claim["key"]: claim["verdict"] for claim in claims} == expected
    assert sorted(claim["key"] for claim in claims) == sorted(Paper(name).claims)
    for claim in claims:
        assert claim["claim"] and claim["source"]
        assert claim["note"] or claim["verdict"] == "reproduced"
        assert claim["basis"] or claim["verdict"] == "unavailable"
    assert len(PdfReader(papers / name / "report.pdf").pages) > 1
    assert 'class="math' not in (papers / name / "report.html").read_text("utf-8")
    assert f'href="{name}/report.html"' in (papers / "index.html").read_text("utf-8")


def test_a_verdict_follows_from_the_printed_rounding():
    paper = Paper("kuitche")
    key = next(
        k for k, c in paper.claims.items() if c.get("published") == 29.5591 and "tolerance" not in c
    )
    assert paper.check(key, 29.55914).verdict == "reproduced"
    assert paper.check(key, 29.55916).verdict == "differs"
    assert paper.check(key, float("nan")).verdict == "differs"
    assert paper.simulate(key, 29.5591).verdict == "simulated"


def test_an_unknown_paper():
    done = pvreport("reproduce", "davies")
    assert done.returncode == 2 and "Did you mean 'davis'?" in done.stderr
