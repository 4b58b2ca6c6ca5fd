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
    """Each function, with the module in which a notebook finds it."""
    found = {}
    for file in sorted((ROOT / "notebooks" / "methods").glob("*.ipynb")):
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
                found[names.get(called.id)] = None
            elif isinstance(called, ast.Attribute):
                module = names.get(getattr(called.value, "id", None))
                if inspect.ismodule(module):
                    found[getattr(module, called.attr)] = module.__name__
    homes = {f: home or f.__module__ for f, home in found.items() if inspect.isfunction(f)}
    return {step: home for step, home in homes.items() if not home.startswith(SHOWING)}


def page():
    by_module = defaultdict(list)
    for step, home in steps().items():
        by_module[home.removeprefix("pvdeg_lib.")].append(f"`{step.__name__}`")
    return HEAD + "".join(
        f"| `{name}` | {', '.join(sorted(by_module[name]))} |\n" for name in sorted(by_module)
    )


if __name__ == "__main__":
    (ROOT / "docs" / "steps.md").write_text(page(), "utf-8")
