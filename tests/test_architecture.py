"""The layout that docs/architecture.md describes."""

import ast
import subprocess
import sys

import nbformat
import pytest
from support import ROOT

import pvdeg_lib
from pvdeg_lib.methods import get_method, method_names

STAGES = [
    "_moved", "errors", "bundled", "wording", "results", "system", "timeline", "robust", "readers",
    "provenance", "metrics", "quality", "trend.model", "trend.reading", "causes", "plant", "trend",
    "losses", "iv", "fleet", "lifetime", "simulate", "methods", "analysis", "papers", "plots",
    "report", "runner", "api", "commands", "cli", "__main__",
]  # fmt: skip
NOTEBOOKS = sorted((ROOT / "notebooks").glob("**/[!.]*.ipynb"))


def stage(module):
    """The place of a module in STAGES. The package's own names come first."""
    return next(
        (n for n, name in enumerate(STAGES) if f"{module}.".startswith(f"pvdeg_lib.{name}.")), 0
    )


def test_imports_run_one_way():
    backwards = []
    for file in (ROOT / "pvdeg_lib").rglob("*.py"):
        own = stage(".".join(file.relative_to(ROOT).with_suffix("").parts))
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("pvdeg_lib"):
                used = [f"{node.module}.{alias.name}" for alias in node.names]
                backwards += [f"{file.name} imports {name}" for name in used if stage(name) > own]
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


def test_a_system_file_is_checked_before_the_large_libraries_load():
    code = "import sys, pvdeg_lib.commands.run; print({'pandas', 'numpy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
