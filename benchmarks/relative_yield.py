"""How close relative_yield comes to the rates planted in simulated five-year yards.

python benchmarks/relative_yield.py [YARDS_PER_CASE] [FIRST_SEED]
"""

import os
import sys
import time
from functools import cache

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from pvdeg_lib.fleet.yard import compare
from pvdeg_lib.methods import relative_yield
from pvdeg_lib.simulate import yard as simulate
from pvdeg_lib.timeline import years_since

LAWS = {
    "exponential, mean 0.8": lambda rng, n: rng.exponential(0.8, n),
    "exponential, mean 1.9": lambda rng, n: rng.exponential(1.9, n),
    "lognormal, median 0.5, mean 0.8": lambda rng, n: rng.lognormal(np.log(0.5), 0.97, n),
    "uniform, 0.2 to 1.5": lambda rng, n: rng.uniform(0.2, 1.5, n),
    "normal, 0.7 ± 0.1": lambda rng, n: rng.normal(0.7, 0.1, n),
    "normal, 2.0 ± 0.3": lambda rng, n: rng.normal(2.0, 0.3, n),
}
FIRST = next(iter(LAWS))
CASES = [
    *((law, 20, "") for law in list(LAWS)[:2]),
    (FIRST, 20, "ragged"),
    (FIRST, 20, "sky dims 1 %/yr"),
    (FIRST, 6, "ragged"),
    *((law, 20, "") for law in list(LAWS)[2:]),
]


@cache
def sky(seed):
    return simulate.varied_weather(5, seed)


def trial(law, members, trouble, seed):
    """Mean absolute error, coverage and half-width, by our shift and then by the paper's."""
    planted = -LAWS[law](np.random.default_rng(seed), members)
    energy, pdc0 = simulate.yard(sky(seed), planted, seed)
    if trouble.startswith("sky"):
        energy = energy.mul(1 - 0.01 * years_since(energy.index), axis=0)
    truth = dict(zip(energy, planted, strict=True))
    start = time.process_time()
    yard = compare(simulate.ragged(energy, seed) if trouble == "ragged" else energy, pdc0 * np.nan)
    relative, shift = relative_yield.relative_rates(yard), relative_yield.shift_of(yard)
    scores = []
    for option in ("any_shape", "exponential"):
        rates = relative_yield.estimate(yard, relative, shift, option).rates
        rate, low, high, true = np.array([(r.rate, *r.interval, truth[r.label]) for r in rates]).T
        covered = (low <= true) & (true <= high)
        scores += [np.abs(rate - true).mean(), 100 * covered.mean(), np.mean(high - low) / 2]
    return [*scores, time.process_time() - start]


def main(yards=20, first=1000):
    print("| True losses (%/yr) | Members | Error | Coverage | Half-width | Paper’s shift | CPU |")
    print("| --- " * 7 + "|")
    for law, members, trouble in CASES:
        s = np.mean([trial(law, members, trouble, first + n) for n in range(yards)], axis=0)
        print(
            f"| {law} | {members}{trouble and ', '}{trouble} | {s[0]:.2f} | {s[1]:.0f} % "
            f"| {s[2]:.2f} | {s[3]:.2f}, {s[4]:.0f} %, {s[5]:.2f} | {s[6]:.2f} s |",
            flush=True,
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
