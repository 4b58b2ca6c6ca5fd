"""How close the loss account and the soiling ratio come to planted losses.

    python benchmarks/losses.py [planted] [skomedal] [srr] [availability] [--first 1000] [--count N]

Seeds below 1000, and the first five series of each of Skomedal's scenarios, are for tuning.
``skomedal`` and ``srr`` need ../shared/data, and the last two RdTools. Tables are in Markdown.
"""

import argparse
import os
import warnings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import accuracy_simulator as simulator
import numpy as np
import pandas as pd
from accuracy import show
from known import DATA, skomedal_systems

import pvdeg_lib
from pvdeg_lib.analysis import run_method
from pvdeg_lib.simulate.record import dataset

CAUSES = ("soiling", "outage", "curtailment", "clipping", "degradation")
SCENARIOS = (
    "plain", "soiling", "outage", "curtailment", "soiling+outage+curtailment",
    "soiling+outage+curtailment+clipping",
)  # fmt: skip
TUNING_SERIES = 5
SRR_DRAWS = 100
"""A tenth of RdTools' default, which is slow."""
INVERTERS = 12
"""Every planted outage is a whole number of so many inverters, but for one of a tenth."""


def plant(scenario: str, seed: int) -> dict:
    """A five-year record, with each cause's true loss: what the same plant gives without it."""
    rng, has = np.random.default_rng([seed, len(scenario)]), scenario.split("+")
    sky, site = simulator.weather(rng, 1826, simulator.REAL.is_dir())
    days, gamma = len(sky) // 24, rng.uniform(-0.0047, -0.0033)
    poa, suns = simulator.in_plane(rng, sky, rng.uniform(10, 40), rng.uniform(155, 205))
    new, cell = simulator.array_output(rng, sky, poa, suns, gamma)
    bright = new[poa > 200]
    # The grid sets a limit on a fifth of the days.
    limits = np.where(rng.random(days) < 0.2, rng.uniform(0.5, 0.9, days) * bright.quantile(0.9), 9)
    faults = {
        "degradation": 1 + rng.uniform(-0.016, -0.001) * np.arange(len(sky)) / 8766,
        "soiling": np.repeat(simulator._soiling(rng, days), 24),
        "outage": np.repeat(simulator._outages(rng, days), 24),
        "clipping": 0.97 * bright.quantile(rng.uniform(0.6, 0.88)),
        "curtailment": np.repeat(limits, 24),
    }
    faults = {name: fault for name, fault in faults.items() if name in (*has, "degradation")}

    def output(without: str = "") -> pd.Series:
        own = {name: fault for name, fault in faults.items() if name != without}
        dc = new * own.get("degradation", 1) * own.get("soiling", 1)
        ac = simulator.inverted(np.random.default_rng(seed), sky, dc, own.get("clipping", np.inf))
        return simulator.PDC0 * np.minimum(ac * own.get("outage", 1), own.get("curtailment", 9))

    pac = output()
    sensor = poa * (1 + 0.01 * rng.standard_normal(len(sky)))
    frame = pd.DataFrame({"pac": pac, "poa_global": sensor, "hours": 1.0})
    frame["temp_module"] = cell - 2 * poa / 1000 + rng.standard_normal(len(sky))
    array = {"pdc0": simulator.PDC0, "gamma_pdc": gamma + rng.uniform(-0.0004, 0.0004)}
    known = pac.notna()
    return {
        "data": dataset({"timeseries": frame}, site=site, array=array),
        "truth": {c: 100 * (1 - pac.sum() / output(c)[known].sum()) for c in CAUSES},
        "ratio": np.average(faults.get("soiling", np.ones(len(sky))), weights=poa * known),
        "limit": simulator.PDC0 * faults.get("curtailment", np.inf),
        "working": faults.get("outage", 1),
        "whole": output("outage"),
    }


def ours(case: dict) -> tuple[dict, dict]:
    return tuple(run_method(name, case["data"]).values for name in ("losses", "soiling"))


def held(truth: float, interval) -> float:
    return 100.0 * (interval[0] <= truth <= interval[1])


def planted(seeds: range) -> None:
    rows = []
    for scenario in SCENARIOS:
        for seed in seeds:
            case = plant(scenario, seed)
            account, dirt = ours(case)
            row = {"scenario": scenario}
            for cause, truth in case["truth"].items():
                row[cause] = abs(account["loss_percent"][cause] - truth)
                row[f"true {cause}"] = truth
            row["ratio"] = 100 * abs(dirt["soiling_ratio"] - case["ratio"])
            rows.append(row | {"ratio holds": held(case["ratio"], dirt["soiling_ratio_interval"])})
    table = pd.DataFrame(rows).groupby("scenario", sort=False).mean()
    show(table.filter(like="true "), "Planted losses (%)")
    show(table[[*CAUSES, "ratio", "ratio holds"]], "Mean absolute error (points)")


def _skomedal_cases():
    """The scenario, the number within it, the system, and the true ratio and rate."""
    systems = skomedal_systems()
    for file in sorted((DATA / "known/skomedal").glob("*.csv.gz")):
        for n, (_, ratio) in enumerate(pd.read_csv(file).filter(like="soiling_").items()):
            name, system, truth = next(systems)
            change = ratio.diff()
            yield name, n, system, truth, 100 * change[change <= 0].mean()


def _scored(system: dict, truth: float, pace: float) -> dict:
    found = pvdeg_lib.rates(system, methods=["soiling"]).methods["soiling"].values
    return {
        "error": 100 * abs(found["soiling_ratio"] - truth),
        "holds": held(truth, found["soiling_ratio_interval"]),
        "half-width": 50 * np.ptp(found["soiling_ratio_interval"]),
        "true rate": pace,
        "rate error": abs(found["soiling_rate"] - pace),
        "rate holds": held(pace, found["soiling_rate_interval"]),
    }


def skomedal(seeds: range) -> None:
    rows = pd.DataFrame(
        {"scenario": name} | _scored(*case)
        for name, n, *case in _skomedal_cases()
        if (n < TUNING_SERIES) == (seeds[0] < 1000)
    )
    table = rows.groupby("scenario").mean()
    table.loc[f"all {len(rows)}"] = rows.drop(columns="scenario").mean()
    table[["true rate", "rate error"]] *= 100
    show(table, "Skomedal and Deceglie: ratio in points, rate in 0.01 %/day")


def _peer_availability(case: dict, inverters: int) -> float:
    """RdTools' loss to outages [%], given the meter, its counter and each inverter's power."""
    from rdtools.availability import AvailabilityAnalysis

    frame = case["data"].tables["timeseries"].frame.asfreq("h")
    running = np.round(case["working"] * inverters).clip(1)
    each = pd.DataFrame({n: frame["pac"] / running * (n < running) for n in range(inverters)})
    counter = frame["pac"].fillna(case["whole"]).fillna(0).cumsum().where(frame["pac"].notna())
    expected = frame["poa_global"] * (1 - 0.004 * (frame["temp_module"] - 25))
    analysis = AvailabilityAnalysis(frame["pac"], each, counter, expected.fillna(0))
    analysis.run()
    # Its loss is infinite in a few rows, and so in its own monthly totals.
    lost = analysis.loss_total[np.isfinite(analysis.loss_total)].sum()
    return 100 * lost / (lost + frame["pac"].sum())


def srr(seeds: range) -> None:
    from rdtools.soiling import soiling_srr

    rows = []
    for _, n, system, truth, pace in _skomedal_cases():
        if n == TUNING_SERIES:
            table = system["timeseries"]["path"].asfreq("D")
            np.random.seed(0)  # noqa: NPY002
            ratio, interval, _ = soiling_srr(
                table["energy"] / table["poa_global"],
                table["poa_global"],
                SRR_DRAWS,
                confidence_level=95,
            )
            peer = {"SRR error": 100 * abs(ratio - truth), "SRR holds": held(truth, interval)}
            rows.append(_scored(system, truth, pace) | peer)
    table = pd.DataFrame(rows)[["error", "holds", "SRR error", "SRR holds"]]
    show(table.mean().to_frame(f"{len(rows)} series").T, "Soiling ratio (points)")


def availability(seeds: range) -> None:
    rows = []
    for seed in seeds[:6]:
        case = plant("soiling+outage", seed)
        found = {
            "ours, meter": ours(case)[0]["loss_percent"]["outage"],
            "RdTools, meter": _peer_availability(case, 1),
            "RdTools, each inverter": _peer_availability(case, INVERTERS),
        }
        truth = case["truth"]["outage"]
        rows.append({"planted": truth} | {name: abs(v - truth) for name, v in found.items()})
    show(pd.DataFrame(rows).mean().to_frame(f"{len(rows)} systems").T, "Availability (points)")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (planted, skomedal, srr, availability)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["planted"], help=", ".join(parts))
    parser.add_argument("--first", type=int, default=1000)
    parser.add_argument("--count", type=int, default=12)
    given = parser.parse_args()
    warnings.simplefilter("ignore")
    for part in given.parts:
        parts[part](range(given.first, given.first + given.count))
