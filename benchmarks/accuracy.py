"""How close the headline comes to a planted rate, and how often its interval holds it.

    python benchmarks/accuracy.py GROUP_OR_SCENARIO... [--first 1000] [--count 20] [--typical]

The groups are single, field, pairs and blind. Seeds below 1000 are for tuning, and those from 1000
for reporting. ``--rdtools`` names the results of accuracy_rdtools.py. Tables are in Markdown.
"""

import argparse
import json
import os
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import pandas as pd
from accuracy_simulator import GROUPS, REAL, simulate

from pvdeg_lib.analysis import gather, run_method
from pvdeg_lib.simulate.record import dataset

PLANTED = {
    "sensor_drift": {"drift", "exchange"},
    "data_shift": {"step", "staircase", "exchange"},
    "soiling": {"soiling"},
    "outage": {"outages", "strings"},
    "clipping": {"clipping"},
    "shade": {"shade"},
    **dict.fromkeys(("curtailment", "clock", "units", "stuck", "dead_sensor", "snow"), frozenset()),
}
"""The faults for which each finding is due. Without one of them it is a false alarm."""


def measure(case: tuple[str, int], real: bool) -> dict[str, object]:
    system = simulate(*case, real)
    tables = {"timeseries": system.timeseries}
    if system.reference is not None:
        tables["reference_irradiance"] = system.reference
    data = dataset(tables, site=system.site, array=system.array)
    method = "headline" if "poa_global" in system.timeseries else "power_only"
    started = time.process_time()
    result = run_method(method, data)
    seconds = time.process_time() - started
    row = {"scenario": case[0], "seed": case[1], "truth": system.rate, "seconds": seconds}
    # The real weather has gaps of its own, which are rightly reported.
    findings = gather(data, {method: result}, {}).findings
    row["codes"] = {f.code for f in findings if "The record of power has" not in f.message}
    if not result.rates:
        print(f"No rate for {case}: {result.reason}")
        return row
    low, high = result.rates[0].interval
    return row | {"rate": result.rates[0].rate, "low": low, "high": high}


def scores(cases: pd.DataFrame) -> pd.DataFrame:
    """By scenario and over all. A system without a rate counts as one whose interval missed."""
    each = pd.DataFrame(
        {
            "error": (cases["rate"] - cases["truth"]).abs(),
            "holds": 100.0 * cases["truth"].between(cases["low"], cases["high"]),
            "half-width": (cases["high"] - cases["low"]) / 2,
        }
    )
    table = each.groupby(cases["scenario"], sort=False).mean()
    table.loc["all"] = each.mean()
    return table


def beside_peer(cache: Path, ours: pd.DataFrame) -> None:
    """A table for each of RdTools' workflows, with ours on the very same systems."""
    peer = pd.DataFrame(map(json.loads, cache.read_text().splitlines()))
    for workflow, rows in peer.groupby("workflow", sort=False):
        shared = ours.merge(rows[["scenario", "seed"]])
        if len(shared):
            theirs = scores(shared[["scenario", "seed", "truth"]].merge(rows))
            show(scores(shared).join(theirs.add_prefix("RdTools ")), f"RdTools, {workflow}")


def alarms(cases: pd.DataFrame) -> pd.DataFrame:
    rows = {}
    for code, faults in PLANTED.items():
        raised = np.array([code in codes for codes in cases["codes"]])
        due = np.array([bool(faults & set(name.split("+"))) for name in cases["scenario"]])
        rows[code] = {
            "found where planted": f"{raised[due].sum()} of {due.sum()}" if due.any() else "–",
            "false alarms": f"{raised[~due].sum()} of {(~due).sum()}",
        }
    return pd.DataFrame.from_dict(rows, "index")


def show(table: pd.DataFrame, title: str) -> None:
    print(f"\n| {title} | {' | '.join(table)} |\n|{' --- |' * (1 + table.shape[1])}")
    for name, row in table.iterrows():
        cells = [
            v if isinstance(v, str) else f"{v:.0f} %" if "holds" in column else f"{v:.3f}"
            for column, v in row.items()
        ]
        print(f"| {name} | {' | '.join(cells)} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="+", help="groups or scenarios")
    parser.add_argument("--first", type=int, default=1000, help="the first seed")
    parser.add_argument("--count", type=int, default=20, help="systems for each scenario")
    parser.add_argument("--typical", action="store_true", help="typical weather, not real years")
    parser.add_argument("--rdtools", type=Path, help="the cache of RdTools' results")
    parser.add_argument("--csv", type=Path, help="where to store each system's result")
    given = parser.parse_args()
    names = [name for group in given.scenarios for name in GROUPS.get(group, [group])]
    seeds, real = range(given.first, given.first + given.count), REAL.is_dir() and not given.typical
    with ProcessPoolExecutor() as pool:
        wanted = [(name, seed) for name in names for seed in seeds]
        cases = pd.DataFrame(pool.map(partial(measure, real=real), wanted))
    if given.csv:
        cases.to_csv(given.csv, index=False)
    show(scores(cases), f"Scenario, {'real' if real else 'typical'} weather")
    if given.rdtools:
        beside_peer(given.rdtools, cases)
    show(alarms(cases), "Finding")
    print(f"\nMedian CPU time for one system: {cases['seconds'].median():.2f} s")


if __name__ == "__main__":
    main()
