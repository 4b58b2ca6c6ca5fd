"""The layout that docs/architecture.md describes."""

import ast

import nbformat
import pytest
from support import ROOT

import pvdeg_lib
from pvdeg_lib.methods import get_method, method_names

STAGES = [
    "_moved", "errors", "bundled", "wording", "results", "system", "timeline", "robust", "readers",
    "provenance", "metrics", "quality", "trend", "losses", "iv", "fleet", "lifetime", "simulate",
    "methods", "analysis", "papers", "plots", "report", "runner", "api", "commands", "cli",
    "__main__",
]  # fmt: skip
NOTEBOOKS = sorted((ROOT / "notebooks").glob("**/[!.]*.ipynb"))


def test_imports_run_one_way():
    backwards = []
    for file in (ROOT / "pvdeg_lib").rglob("*.py"):
        stage = file.relative_to(ROOT).with_suffix("").parts[1]
        stage = "_moved" if stage == "__init__" else stage
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("pvdeg_lib"):
                used = {f"{node.module}.{alias.name}".split(".")[1] for alias in node.names}
                later = used & set(STAGES[STAGES.index(stage) + 1 :])
                backwards += [f"{file.name} imports {name}" for name in later]
    assert backwards == []


@pytest.mark.parametrize("file", NOTEBOOKS, ids=lambda file: file.stem)
def test_a_notebook_is_stored_bare_with_one_parameters_cell(file):
    cells = nbformat.read(file, 4).cells
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in cells)
    assert sum("parameters" in cell.metadata.get("tags", []) for cell in cells) == 1


@pytest.mark.parametrize("name", method_names())
def test_a_method_has_its_notebook_and_its_tests(name):
    first = nbformat.read(ROOT / "notebooks/methods" / f"{name}.ipynb", 4).cells[0].source
    assert first.splitlines()[0] == f"# {get_method(name).title}"
    assert (ROOT / "tests/methods" / f"test_{name}.py").is_file()


@pytest.mark.parametrize("name", pvdeg_lib.__all__)
def test_the_public_interface_is_documented(name):
    assert getattr(pvdeg_lib, name).__doc__
    assert f"`{name}" in (ROOT / "docs/python.md").read_text("utf-8")
