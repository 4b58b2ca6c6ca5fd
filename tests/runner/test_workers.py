"""Many systems, in local processes and on a Dask cluster on this machine."""

import json
import os
import subprocess
import sys
import time

import pandas as pd
import pytest
from fragile import fragile
from support import ROOT, pvreport, sensor_record, write_system

from pvdeg_lib.runner.workers import for_each

PLANTED = {"a": -0.5, "b": -2.0, "c": -1.0}


@pytest.fixture(scope="module")
def systems(tmp_path_factory):
    folder = tmp_path_factory.mktemp("systems")
    for stem, rate in PLANTED.items():
        write_system(
            folder,
            sensor_record(rate, years=3),
            stem,
            array={"technology": "mono-Si", "installed": "2014"},
        )
    (folder / "broken.yaml").write_text("timeseries: {path: broken.yaml, columns: {pac: power}}")
    return folder


@pytest.fixture(scope="module")
def scheduler(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dask")
    dask, file = [sys.executable, "-m", "dask"], folder / "scheduler.json"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    local += ["--scheduler-file", str(file)]
    environment = {**os.environ, "PYTHONPATH": str(ROOT / "tests")}
    quiet = {"cwd": folder, "env": environment, "stderr": subprocess.DEVNULL}
    processes = [
        subprocess.Popen([*dask, "scheduler", "--port", "0", *local], **quiet),
        subprocess.Popen([*dask, "worker", "--nworkers", "2", "--nthreads", "1", *local], **quiet),
    ]
    try:
        for _ in range(600):
            if file.exists() and file.read_text().endswith("}"):
                break
            time.sleep(0.1)
        yield json.loads(file.read_text())["address"]
    finally:
        for process in processes[::-1]:
            process.terminate()
            process.wait(60)


def test_rates_come_in_order_and_a_bad_system_costs_only_itself(systems, scheduler):
    arguments = ["rates", systems, "--json", "--methods", "headline"]
    local, cluster = (
        pvreport(*arguments, "--jobs", "2"),
        pvreport(*arguments, "--scheduler", scheduler),
    )
    assert (local.returncode, cluster.returncode) == (2, 2)
    assert "broken.yaml" in local.stderr and local.stdout == cluster.stdout
    found = {r["system"]: r["headline"]["rate"] for r in map(json.loads, local.stdout.splitlines())}
    assert list(found) == list(PLANTED)
    assert found == pytest.approx(PLANTED, abs=0.1)


def test_reports_on_the_cluster_and_their_survey(systems, scheduler, tmp_path):
    arguments = ["run", systems, "--out", tmp_path, "--methods", "headline", "--format", "html"]
    assert pvreport(*arguments, "--scheduler", scheduler).returncode == 2
    table = pd.read_csv(tmp_path / "rates.csv")
    assert list(table["system"]) == ["b", "c", "a"]
    index = (tmp_path / "index.html").read_text("utf-8")
    for expected in ('href="b/report.html"', "mono-Si", "2010 to 2014", "b (simulated)"):
        assert expected in index
    assert index.count("<figure>") == 3
    assert pvreport(*arguments).stderr.count("unchanged") == 3


@pytest.mark.parametrize("where", ["local", "cluster"])
def test_a_killed_worker_costs_a_retry_or_one_clear_failure(tmp_path, scheduler, where):

    files = [tmp_path / name for name in ("fine", "dies once", "dies always", "also fine")]
    outcomes = {
        o.file.name: o
        for o in for_each(fragile, files, 2, scheduler if where == "cluster" else None)
    }
    assert {name: o.code for name, o in outcomes.items()} == {
        "fine": 0,
        "dies once": 0,
        "dies always": 1,
        "also fine": 0,
    }
    assert outcomes["dies once"].value == "done"
    assert "dies always" in outcomes["dies always"].error


def test_an_address_that_is_no_scheduler(systems):
    done = pvreport("rates", systems / "a.yaml", "--scheduler", "nonsense://127.0.0.1:1")
    assert done.returncode == 2 and "no Dask scheduler" in done.stderr
