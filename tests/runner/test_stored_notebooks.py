"""Every released notebook still runs, from a report folder or as it came in the package."""

import shutil

import nbformat
import pytest
from support import ROOT

from pvdeg_lib.report.handover import Job
from pvdeg_lib.runner import kernels
from pvdeg_lib.runner.execute import execute

STORED = ROOT / "tests/stored"
SHARE_SIMULATIONS = """
import functools, inspect
from pvdeg_lib.papers import davis, jones, pulver

def share(module, name):
    function, done = getattr(module, name), {}

    @functools.wraps(function)
    def once(*given, **named):
        seed = inspect.signature(function).bind(*given, **named).arguments["seed"]
        return done[seed] if seed in done else done.setdefault(seed, function(*given, **named))

    setattr(module, name, once)

for module, names in {
    davis: ("twins", "coverage"), pulver: ("twins", "noise_table"), jones: ("chance_rates",)
}.items():
    for name in names:
        share(module, name)
"""


@pytest.fixture(scope="module", autouse=True)
def shared_simulations():
    """Each release's notebook on a paper simulates the same systems. One kernel does that once."""
    kernels.close_idle()
    with kernels.borrow() as kernel:
        kernel.run(f"exec({SHARE_SIMULATIONS!r}, {{}})")  # each notebook resets the namespace
    yield
    kernels.close_idle()


def code(file):
    """A notebook's code, without its parameters."""
    return tuple(
        cell.source
        for cell in nbformat.read(file, 4).cells
        if cell.cell_type == "code" and "parameters" not in "".join(cell.metadata.get("tags", []))
    )


def released():
    """One notebook for each stored code. Other tests run the code of today's notebooks."""
    today = {code(file) for file in (ROOT / "notebooks").glob("**/[!.]*.ipynb")}
    by_code = {code(file): file for file in sorted(STORED.glob("**/*.ipynb"))}
    return [file for cells, file in by_code.items() if cells not in today]


@pytest.mark.parametrize(
    "file", released(), ids=lambda file: f"{file.relative_to(STORED).parts[0]}-{file.stem}"
)
def test_a_released_notebook_runs(file, tmp_path):
    parameters = {}
    if file.stem == "portfolio":
        shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
        parameters = {"reports": str(tmp_path)}
    elif file.stem == "tutorial":
        parameters = {"out": str(tmp_path)}
    elif file.parent.name == "notebooks":
        parameters = {"system": str(file.parent / "../inputs/system.yaml")}
    done = execute(
        Job(file.stem, file.stem, file, parameters, foreign=file.parent.name == "example")
    )
    assert (done.failure, done.result.status) == ("", "ok")
    assert done.outputs("text/html")
