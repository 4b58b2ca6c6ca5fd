"""Every released notebook still runs, from a report folder or as it came in the package."""

import shutil
from functools import cache
from pathlib import Path
from tempfile import mkdtemp

import nbformat
import pytest
from support import ROOT

import pvdeg_lib
from pvdeg_lib.analysis import obstacle
from pvdeg_lib.methods import method_names
from pvdeg_lib.report import handover
from pvdeg_lib.report.handover import Job
from pvdeg_lib.runner import kernels
from pvdeg_lib.runner.execute import execute

STORED = ROOT / "tests/stored"
SMALL_SIMULATIONS = """
from functools import wraps
from pvdeg_lib.papers import davis, jones, nrel_talk, pulver

davis.TRIALS = jones.TRIALS = nrel_talk.TRIALS = pulver.DRAWS = 3
pulver.YARDS, nrel_talk.DRAWS = 2, 10


def once(simulate):
    done = {}

    @wraps(simulate)
    def shared(*given):
        seed = given[-1]
        return done[seed] if seed in done else done.setdefault(seed, simulate(*given))

    return shared


davis.twins, pulver.twins = once(davis.twins), once(pulver.twins)
"""


@pytest.fixture(scope="module", autouse=True)
def small_simulations():
    """Here the papers' notebooks need only run. test_reproduce.py checks the full simulations."""
    kernels.close_idle()
    with kernels.borrow() as kernel:
        kernel.run(f"exec({SMALL_SIMULATIONS!r}, {{}})")  # each notebook resets the namespace
    yield
    kernels.close_idle()


@cache
def prepared(system, folder):
    """A stored report's data, prepared once as the runner does it."""
    data = pvdeg_lib.load(system)
    for name in method_names():
        obstacle(name, data)
    return handover.leave(Path(mkdtemp(dir=folder)), "data", data)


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
def test_a_released_notebook_runs(file, tmp_path, tmp_path_factory):
    parameters, handed = {}, {}
    if file.stem == "portfolio":
        shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
        parameters = {"reports": str(tmp_path)}
    elif file.stem == "tutorial":
        parameters = {"out": str(tmp_path)}
    elif file.parent.name == "notebooks":
        parameters = {"system": str(file.parent / "../inputs/system.yaml")}
        if file.stem not in ("summary", "headline"):  # these two read the data themselves
            handed = prepared(parameters["system"], tmp_path_factory.getbasetemp())
    done = execute(
        Job(file.stem, file.stem, file, parameters, handed, foreign=file.parent.name == "example")
    )
    assert (done.failure, done.result.status) == ("", "ok")
    assert done.outputs("text/html")
