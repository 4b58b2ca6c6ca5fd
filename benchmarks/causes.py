"""Which cause a report names for each planted one, and how close each cause's loss comes.

    python benchmarks/causes.py [--first 1000] [--count 2] [--jobs 2] [--only TEXT] [--list]

Seeds below 1000 were used for tuning. Each seed gives one simulated system for each scenario and
climate. With --list, every false or missed finding is printed.
"""

import argparse
import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from concurrent.futures import ProcessPoolExecutor

import pandas as pd
from causes_simulator import CLIMATES, CODES, simulate

from pvdeg_lib import analysis
from pvdeg_lib.simulate.record import dataset

WITH_SENSOR = (
    "plain", "clipping", "outage", "strings", "soiling", "storms", "snow", "rows", "curtailment",
    "curtailment+clipping", "knocked", "dead", "soiling+outage+curtailment", "snow+outage+rows",
    "soiling+snow+outage",
)  # fmt: skip
WITHOUT = ("plain", "outage", "strings", "soiling", "snow", "curtailment", "soiling+snow+outage")
LOSSES = ("outage", "soiling", "snow", "shade", "curtailment", "steps")
HARMLESS = {"clipping", "input"}
"""Findings that name no fault. ``underperformance`` is true wherever some energy was lost."""


def judge(job):
    scenario, climate, seed = job
    case = simulate(scenario, climate, seed)
    data = dataset({"timeseries": case.frame}, **case.settings)
    methods = {
        name: analysis.run_method(name, data)
        for name in analysis.choose(data, ["headline", "losses"])
    }
    results = analysis.gather(data, methods, {})
    assert not results.failed, (job, results.failed)
    found, percent = {f.code for f in results.findings}, methods["losses"].values["loss_percent"]
    planted = {CODES[name] for name in scenario.split("+") if name in CODES}
    planted -= {cause for cause, loss in case.losses.items() if loss < 0.01}
    true = planted | HARMLESS | ({"underperformance"} if planted & set(LOSSES) else set())
    rows = []
    for name in (name for name in scenario.split("+") if CODES.get(name) in planted):
        code, others = CODES[name], found - planted - HARMLESS
        named = (
            code
            if code in found
            else min(others, key=lambda c: c != "underperformance", default="nothing")
        )
        rows.append(
            {
                "planted": name,
                "named": named,
                "right": named == code,
                "true": case.losses.get(code, 100),
                "found": percent.get(code, 0),
            }
        )
    report = {
        "sensor": "blind" not in scenario,
        "false": sorted(found - true),
        "absent": sum(percent.get(cause, 0) for cause in LOSSES if cause not in planted),
        "causes": len(case.losses),
        "error": results.headline.rate - case.rate if results.headline else None,
    }
    return dict(zip(("scenario", "climate", "seed"), job, strict=True)) | report, rows


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in (("first", 1000), ("count", 2), ("jobs", 2), ("only", "")):
        parser.add_argument(f"--{name}", type=type(default), default=default)
    parser.add_argument("--list", action="store_true")
    given = parser.parse_args()
    jobs = [
        (scenario, climate, seed)
        for scenario in (*WITH_SENSOR, *(f"blind+{name}" for name in WITHOUT))
        for climate in CLIMATES
        for seed in range(given.first, given.first + given.count)
        if given.only in scenario and not ("snow" in scenario and climate == "sunny")
    ]
    with ProcessPoolExecutor(given.jobs) as pool:
        done = list(pool.map(judge, jobs, chunksize=4))
    reports = pd.DataFrame([report for report, _ in done])
    faults = pd.DataFrame([report | row for report, rows in done for row in rows])
    faults["off"] = (faults["found"] - faults["true"]).abs().where(faults["true"] < 100)
    costly = faults[faults["true"] > 1]
    pd.set_option(
        "display.max_columns",
        30,
        "display.width",
        200,
        "display.max_rows",
        500,
        "display.precision",
        2,
    )
    if given.list:
        print(
            reports[reports["false"].map(bool) | (reports["absent"] > 0.5)].drop(
                columns=["sensor", "causes"]
            )
        )
        print(
            costly.loc[
                ~costly["right"] | (costly["off"] > 1),
                ["scenario", "climate", "seed", "planted", "named", "true", "found"],
            ]
        )
    summary = {
        "reports": reports.groupby("sensor").size(),
        "with a false finding (%)": 100
        * reports["false"].map(bool).groupby(reports["sensor"]).mean(),
        "of those, only erratic (%)": 100
        * reports["false"]
        .map(lambda codes: codes == ["erratic"])
        .groupby(reports["sensor"])
        .mean(),
        "to absent causes (points)": reports.groupby("sensor")["absent"].mean(),
        "faults over 1 %": costly.groupby("sensor").size(),
        "reported (%)": 100 * (costly["named"] != "nothing").groupby(costly["sensor"]).mean(),
        "named rightly (%)": 100 * costly.groupby("sensor")["right"].mean(),
        "loss off, three at once": faults[faults["causes"] == 3].groupby("sensor")["off"].mean(),
    }
    print(
        pd.DataFrame(summary).T,
        pd.crosstab([costly["sensor"], costly["planted"]], costly["named"]),
        sep="\n\n",
    )
    print(faults.groupby(["sensor", "planted"])[["true", "off"]].mean().dropna())
    print(
        "Mean error of the rate with a knocked sensor:",
        reports.loc[reports["scenario"] == "knocked", "error"].abs().mean(),
    )


if __name__ == "__main__":
    main()
