"""``pvreport reproduce NOTEBOOK``."""

import json
from types import SimpleNamespace

import nbformat
import pytest
from support import PARAMS, contents, notebook

from pvdeg_lib import InputError, Paper
from pvdeg_lib.commands.run import reproduce
from pvdeg_lib.results import MethodResult
from pvdeg_lib.runner.reproductions import _claims

NUMBERS = """\
title: <b>Mine</b>
citation: Me, 2020
claims:
  rate: {claim: <i>Rate</i>, source: table 1, published: -0.80}
  total: {claim: Total, source: table 2, published: 12, kind: arithmetic}
  left: {claim: Left out, source: table 3, published: 1}
"""
CODE = """\
import os
from beside import RATE
from pvdeg_lib import open_paper
from pvdeg_lib import show_claims
from pvdeg_lib.report import page
paper = open_paper("my paper.yaml")
page.say(os.getcwd(), page.open_system(system).system.name)
show_claims([paper.check("rate", RATE), paper.check("total", 13)], "all", "All.")
"""


def own_paper(folder, name, *cells):
    folder.mkdir(exist_ok=True)
    (folder / f"{name}.yaml").write_text(NUMBERS)
    return str(notebook(folder, name, *cells)[1])


def test_a_users_notebook_joins_the_scorecard(tmp_path, capsys):
    home, papers = tmp_path / "secret_client", tmp_path / "out/papers"
    parameters = nbformat.v4.new_code_cell("system = None", metadata={"tags": ["parameters"]})
    good, bad = own_paper(home, "my paper", parameters, CODE), own_paper(home, "bad", "1 / 0")
    (home / "beside.py").write_text("RATE = -0.803")
    for name, file in (("my paper", "report.html"), ("old", "claims.json")):
        (papers / name).mkdir(parents=True)
        (papers / name / file).write_text("[]")

    assert reproduce([good, bad], papers.parent, ["html"], PARAMS / "stated_rate.yaml") == 1
    assert "bad failed: ZeroDivisionError" in capsys.readouterr().err
    claims = json.loads((papers / "scorecard.json").read_text())
    assert [claim["verdict"] for claim in claims] == ["reproduced", "differs", "unavailable"]
    index, report = (
        (papers / n).read_text("utf-8") for n in ("index.html", "my paper/report.html")
    )
    assert 'href="my%20paper/report.html"' in index and "old is not counted" in index
    assert "stated_rate" in report and "<b>Mine" not in index + report and "<i>Rate" not in report
    assert not any(b"secret_client" in content for content in contents(papers).values())
    assert (papers / "my paper/notebooks/my paper.yaml").read_text() == NUMBERS
    assert [file.read_text() for file in papers.glob("my paper.kept/*/report.html")] == ["[]"]


def test_mistakes_are_told_before_anything_runs(tmp_path):
    mine, twin = own_paper(tmp_path, "mine", "1"), own_paper(tmp_path / "other", "Mine", "1")
    for given, system, told in [
        ([str(notebook(tmp_path, "alone", "1")[1])], None, "has no alone.yaml beside it"),
        ([str(tmp_path / "absent.ipynb")], None, "cannot be read"),
        ([own_paper(tmp_path, "Index", "1")], None, "Rename it"),
        ([mine, twin], None, "both go by the name"),
        (["davis"], PARAMS / "pvdaq_4.yaml", "davis takes no system"),
        (["nrel_talk"], tmp_path / "absent.yaml", "cannot be read"),
    ]:
        with pytest.raises(InputError, match=told):
            reproduce(given, tmp_path / "out", ["html"], system)
    assert not (tmp_path / "out").exists()


def test_claims_that_cannot_make_a_scorecard():
    paper = Paper("pulver")
    for shown, told in [
        ([], "shows no claim"),
        ([paper.check("systems", 20), paper.check("systems", 22)], "in two ways"),
        ([Paper("jones").unavailable("measured")], "another paper"),
    ]:
        tables = [{"claims": [claim.to_dict() for claim in shown]}]
        done = SimpleNamespace(result=MethodResult(), outputs=lambda _, tables=tables: tables)
        with pytest.raises(InputError, match=told):
            _claims(done, paper)
