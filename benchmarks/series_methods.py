"""Error and coverage of the time-series methods, and how often `nonlinear` calls a bend.

Usage: python benchmarks/series_methods.py [SYSTEMS_PER_SCENARIO [FIRST_SEED]]
"""

import os
import sys
import time

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import pandas as pd
from accuracy_simulator import simulate

from pvdeg_lib.analysis import obstacle, run_method
from pvdeg_lib.simulate.record import dataset
from pvdeg_lib.timeline import years_since

METHODS = (
    "year_on_year",
    "performance_ratio",
    "pvusa",
    "reporting_conditions",
    "classical_decomposition",
    "arima",
    "nonlinear",
)
LINEAR = ("plain", "wander", "soiling", "outages", "short")
FAULTY = ("clipping", "strings", "step", "drift+reference", "drift+alone", "exchange")
"""Further systems with a linear loss, on which only `nonlinear` runs."""
BENDS = {
    "faster by 1 %/yr from the middle": lambda t: 1 - 0.01 * np.maximum(t - t[-1] / 2, 0),
    "faster by 2 %/yr from the middle": lambda t: 1 - 0.02 * np.maximum(t - t[-1] / 2, 0),
    "early loss of 8 %": lambda t: 0.92 + 0.08 * np.exp(-t / 0.6),
}


def build(scenario, seed, bend=None):
    """A system's dataset and true rate. Voltage falls with temperature; current has the rest."""
    system = simulate(scenario, seed)
    frame = system.timeseries
    if bend:
        frame = frame.assign(pac=frame["pac"] * bend(years_since(frame.index)))
    warmth = frame.get("temp_module", frame["temp_air"] + 0.03 * frame["poa_global"])
    volts = 400 * (1 - 0.004 * (warmth - 25))
    tables = {"timeseries": frame.assign(v_mp=volts, i_mp=frame["pac"] / 0.97 / volts)}
    return dataset(tables, site=system.site, array=system.array), system.rate


def measure(scenario, seed):
    data, truth = build(scenario, seed)
    obstacle("year_on_year", data)
    for method in METHODS:
        start = time.process_time()
        result = run_method(method, data)
        assert result.status != "failed", (scenario, seed, method, result.reason)
        if result.rates:
            main = result.rates[0]
            yield {
                "method": method,
                "scenario": scenario,
                "error": abs(main.rate - truth),
                "half-width": np.ptp(main.interval) / 2,
                "held %": 100 * (main.interval[0] <= truth <= main.interval[1]),
                "paper's held %": 100 * (abs(main.rate - truth) <= 1.96 * main.paper_uncertainty),
                "CPU s": time.process_time() - start,
                "called non-linear": result.values.get("nonlinear", False),
            }
        if by_stl := result.values.get("stl"):
            low, high = by_stl["interval"]
            yield {
                "method": "STL",
                "scenario": scenario,
                "error": abs(by_stl["rate"] - truth),
                "half-width": (high - low) / 2,
                "held %": 100 * (low <= truth <= high),
            }


def called_nonlinear(scenario, seeds, bend=None):
    results = [run_method("nonlinear", build(scenario, seed, bend)[0]) for seed in seeds]
    return sum(result.values["nonlinear"] for result in results)


def main(systems=30, first=2000):
    seeds = range(first, first + systems)
    table = pd.DataFrame(row for name in LINEAR for seed in seeds for row in measure(name, seed))
    methods = table.drop(columns=["scenario", "called non-linear"]).groupby("method")
    print(methods.mean().assign(systems=methods.size()).round(2).to_string())
    for figure in ("held %", "half-width"):
        print(
            figure, table.pivot_table(figure, "method", "scenario").round(2).to_string(), sep="\n"
        )
    calls = table[table["method"] == "nonlinear"].groupby("scenario")["called non-linear"]
    print("Linear systems called non-linear:", calls.agg(["sum", "size"]), sep="\n")
    for name in FAULTY:
        print(f"{name}: {called_nonlinear(name, seeds)} of {systems} called non-linear")
    for name, bend in BENDS.items():
        print(f"{name}: {called_nonlinear('plain', seeds, bend)} of {systems} found")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
