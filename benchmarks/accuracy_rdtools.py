"""RdTools on the accuracy benchmark's systems. Needs rdtools, pvlib and nothing of pvreport.

    python benchmarks/accuracy_rdtools.py CACHE.jsonl WORKFLOW FIRST_SEED COUNT GROUP_OR_SCENARIO...

The workflows are "default", "best" (pairs any number of years apart, and the circular block
bootstrap, which RdTools does not combine), "clearsky" and "cods" (its model of soiling).
Each result is added to the cache, and what is there already is not run again.
"""

import json
import sys
import warnings
from pathlib import Path

import numpy as np
import pvlib
import rdtools
from accuracy_simulator import GROUPS, Simulated, simulate
from rdtools.soiling import soiling_cods


def analyse(system: Simulated, workflow: str) -> dict[str, object]:
    """The rate and its 95 % interval."""
    frame, array = system.timeseries, system.array
    # RdTools labels an interval by its end.
    frame = frame.set_axis(frame.index + np.timedelta64(30, "m")).asfreq("h")
    if "temp_module" in frame:
        heat = {"temperature_cell": frame["temp_module"] + 3 * frame["poa_global"] / 1000}
    else:
        heat = {"windspeed": frame["wind_speed"], "temperature_model": "open_rack_glass_polymer"}
    analysis = rdtools.TrendAnalysis(
        frame["pac"],
        poa_global=frame["poa_global"],
        temperature_ambient=frame["temp_air"],
        gamma_pdc=array["gamma_pdc"],
        power_dc_rated=array["pdc0"],
        **heat,
    )
    np.random.seed(0)  # noqa: NPY002 (RdTools draws from the global generator)
    if workflow == "clearsky":
        # Its default test for a clear sky cannot take hourly data; this is its other one.
        analysis.filter_params["clearsky_filter"] = {"model": "csi"}
        analysis.set_clearsky(
            pvlib_location=pvlib.location.Location(**system.site),
            pv_tilt=array["surface_tilt"],
            pv_azimuth=array["surface_azimuth"],
            solar_position_method="ephemeris",  # faster than its default
        )
    side = "clearsky" if workflow == "clearsky" else "sensor"
    options = {"confidence_level": 95, "multi_yoy": workflow == "best"}
    getattr(analysis, f"{side}_analysis")(yoy_kwargs=options)
    found = analysis.results[side]["yoy_degradation"]
    rate, (low, high) = found["p50_rd"], found["rd_confidence_interval"]
    if workflow in ("best", "cods"):
        daily = analysis.sensor_aggregated_performance
    if workflow == "best":  # the multi-year rate, with the block bootstrap's width
        centre, ends, _ = rdtools.degradation_year_on_year(
            daily, confidence_level=95, uncertainty_method="circular_block"
        )
        low, high = rate + np.subtract(ends, centre)
    if workflow == "cods":
        rate, (low, high) = soiling_cods(daily, reps=16, confidence_level=95)[2:4]
    return {"rate": float(rate), "low": float(low), "high": float(high)}


def main(cache: Path, workflow: str, seeds: range, scenarios: list[str]) -> None:
    warnings.simplefilter("ignore")
    cache.touch()
    rows = map(json.loads, cache.read_text().splitlines())
    done = {(row["workflow"], row["scenario"], row["seed"]) for row in rows}
    for seed in seeds:
        for scenario in (name for name in scenarios if (workflow, name, seed) not in done):
            try:
                found = analyse(simulate(scenario, seed), workflow)
            except (ValueError, RuntimeError) as error:
                found = {"error": str(error)}
            with cache.open("a") as file:
                case = {"workflow": workflow, "scenario": scenario, "seed": seed}
                print(json.dumps(case | found), file=file)


if __name__ == "__main__":
    path, chosen, first, count, *groups = sys.argv[1:]
    names = [name for group in groups for name in GROUPS.get(group, [group])]
    main(Path(path), chosen, range(int(first), int(first) + int(count)), names)
