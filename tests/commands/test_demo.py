"""The bundled examples from an installed wheel, through the notebooks to HTML and PDF."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import nbformat
import pandas as pd
import pytest
from pypdf import PdfReader
from support import PARAMS, ROOT, pvreport

import pvdeg_lib
from pvdeg_lib.methods import get_method, method_names
from pvdeg_lib.report.origin import default
from pvdeg_lib.results import plain
from pvdeg_lib.runner.verification import verify_report

EXAMPLES = sorted(file.stem for file in PARAMS.glob("*.yaml"))


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    """``pvreport demo``, run away from the checkout by the package as its wheel holds it."""
    folder = tmp_path_factory.mktemp("installed")
    install = ["install", "--quiet", "--no-deps", "--no-build-isolation", "--target", "site"]
    subprocess.run([sys.executable, "-m", "pip", *install, ROOT], cwd=folder, check=True)
    assert (folder / "site/pvdeg_lib/_bundled/notebooks/summary.ipynb").is_file()
    done = pvreport("demo", cwd=folder, env={**os.environ, "PYTHONPATH": str(folder / "site")})
    assert (done.returncode, done.stdout) == (0, ""), done.stderr
    return folder / "reports"


def stored(out, name):
    return json.loads((out / name / "results.json").read_text(), parse_constant=pytest.fail)


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_notebooks_give_the_numbers_of_rates(out, name):
    found = verify_report(out / name)
    assert (found.numbers, found.software, found.unchecked, found.holds) == ([], [], [], True)
    assert "_bundled" in stored(out, name)["provenance"]["report"]["system_folder"][0]


@pytest.mark.parametrize("name", EXAMPLES)
def test_a_report_is_whole_and_loads_nothing(out, name):
    results = stored(out, name)
    html = (out / name / "report.html").read_text("utf-8")
    pages = [
        " ".join(page.extract_text().split()) for page in PdfReader(out / name / "report.pdf").pages
    ]
    assert list(results["methods"]) and set(results["methods"]) == set(method_names())
    for method, result in results["methods"].items():
        ran = result["status"] == "ok"
        assert (out / name / "notebooks" / f"{method}.ipynb").exists() == ran
        assert bool(re.search(f">{re.escape(get_method(method).title)}</h[12]>", html)) == ran
        assert result["summary"] if ran else result["reason"]
    assert not re.search(r"""(src|href)=["'](?!data:|#)|url\(["']?http|@import""", html)
    assert len(html) < 5e6 and '<details class="code">' in html
    assert "<tex " not in html and 'class="math' not in html  # every equation became MathML
    assert str(out.parent) not in html
    assert all(f"Page {n} of {len(pages)}" in page for n, page in enumerate(pages, 1))
    skipped = "Methods that were skipped"
    assert skipped not in pages[0] and skipped in " ".join(pages[-3:])
    assert ("Simulated data" in pages[0]) == name.startswith("simulated")
    for table in (out / name / "tables").iterdir():
        assert len(pd.read_csv(table).columns) > 1


def test_every_method_runs_on_some_example(out):
    results = [stored(out, name)["methods"] for name in EXAMPLES]
    assert {m for some in results for m in some if some[m]["status"] == "ok"} == set(method_names())
    assert sorted(pd.read_csv(out / "rates.csv")["system"]) == EXAMPLES


def test_the_real_examples(out):
    four = stored(out, "pvdaq_4")
    assert -0.62 < four["methods"]["year_on_year"]["rates"][0]["rate"] < -0.40
    assert (
        four["headline"]["interval"][0] < four["headline"]["rate"] < four["headline"]["interval"][1]
    )
    assert stored(out, "pvdaq_1278")["methods"]["reporting_conditions"]["status"] == "ok"
    short = stored(out, "pvdaq_1403")
    assert short["headline"] is None
    assert "short_record" in [finding["code"] for finding in short["findings"]]


@pytest.mark.parametrize("name", method_names())
def test_a_notebooks_default_example_supports_it(out, name):
    cells = nbformat.read(ROOT / "notebooks" / "methods" / f"{name}.ipynb", 4).cells
    (parameters,) = (cell.source for cell in cells if "parameters" in cell.metadata.get("tags", []))
    defaults = {}
    exec(parameters, {}, defaults)
    settings = {key.rpartition(".")[2]: default(key) for key in get_method(name).settings}
    assert plain(defaults) == plain({"system": defaults["system"], "overrides": [], **settings})
    assert stored(out, defaults["system"])["methods"][name]["status"] == "ok"


@pytest.mark.parametrize(("name", "status"), [("pvusa", "ok"), ("iv_sapm", "skipped")])
def test_a_notebook_runs_alone_under_plain_papermill(tmp_path, name, status):
    scripts = Path(sys.executable).parent
    command = [scripts / "papermill", f"notebooks/methods/{name}.ipynb", tmp_path / "out.ipynb"]
    subprocess.run([*command, "-p", "system", "params/pvdaq_4.yaml"], cwd=ROOT, check=True)
    assert f'"status": "{status}"' in (tmp_path / "out.ipynb").read_text("utf-8")


def test_results_survive_being_stored(out):
    assert pvdeg_lib.read_results(out / "pvdaq_4").to_dict() == stored(out, "pvdaq_4")
