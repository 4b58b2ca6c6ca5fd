"""The library's functions that the method notebooks call. Run it to write docs/steps.md."""

import ast
import inspect
from collections import defaultdict
from importlib import import_module
from pathlib import Path

import nbformat

ROOT = Path(__file__).parent.parent
SHOWING = ("pvdeg_lib.plots", "pvdeg_lib.report", "pvdeg_lib.wording")
HEAD = """\
# The notebooks' steps

These are the functions that the method notebooks compute with, by module of `pvdeg_lib`. Later
releases keep them working. `help(function)` gives each one's parameters, units and equation. Most
chains start from [`pvdeg_lib.load(system)`](python.md). `python tests/steps.py` writes this page.

| Module | Steps |
| --- | --- |
"""


def _imported(module, name):
    try:
        return import_module(f"{module}.{name}")
    except ModuleNotFoundError:
        return getattr(import_module(module), name)


def steps():
    found = set()
    for file in (ROOT / "notebooks" / "methods").glob("*.ipynb"):
        cells = [cell.source for cell in nbformat.read(file, 4).cells if cell.cell_type == "code"]
        nodes = list(ast.walk(ast.parse("\n".join(cells))))
        names = {
            alias.asname or alias.name: _imported(node.module, alias.name)
            for node in nodes
            if isinstance(node, ast.ImportFrom) and node.module.startswith("pvdeg_lib")
            for alias in node.names
        }
        for called in (node.func for node in nodes if isinstance(node, ast.Call)):
            if isinstance(called, ast.Name):
                found.add(names.get(called.id))
            elif isinstance(called, ast.Attribute) and isinstance(called.value, ast.Name):
                found.add(getattr(names.get(called.value.id), called.attr, None))
    return [f for f in found if inspect.isfunction(f) and not f.__module__.startswith(SHOWING)]


def page():
    by_module = defaultdict(list)
    for step in steps():
        by_module[step.__module__.removeprefix("pvdeg_lib.")].append(f"`{step.__name__}`")
    return HEAD + "".join(
        f"| `{name}` | {', '.join(sorted(by_module[name]))} |\n" for name in sorted(by_module)
    )


if __name__ == "__main__":
    (ROOT / "docs" / "steps.md").write_text(page(), "utf-8")
