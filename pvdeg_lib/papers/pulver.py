"""The claims of Pulver et al. (2010), mostly on yards simulated from its description."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pvdeg_lib.fleet.shift import Shift, find_shift
from pvdeg_lib.fleet.yard import Yard, compare
from pvdeg_lib.methods import relative_yield
from pvdeg_lib.metrics.totals import by_day
from pvdeg_lib.papers.claims import Claim, Paper
from pvdeg_lib.results import Rate
from pvdeg_lib.robust import t95
from pvdeg_lib.simulate import yard as simulate
from pvdeg_lib.timeline import YEAR_DAYS
from pvdeg_lib.trend.model.result import linear_rate

YARDS = 3
YEARS = 6
DRAWS = 10
NOISES = (0.1, 0.3, 0.6)
"""The errors of the relative rates [%/yr] that ``noise_table`` tries, on ``DRAWS`` yards each."""
CLOUDINESS = 0.2
"""Our stand-in for Tucson's desert skies."""
NOISE = "Error of each rate"
DEVIATION = "Posterior’s deviation"
FORM = "Model form"
BAYES = "Error of the peak"
STABLE = "Error if the best is stable"


@dataclass(frozen=True)
class Twin:
    """A simulated Tucson yard, and what the paper's recipe finds in it."""

    yard: Yard
    planted: np.ndarray
    relative: list[Rate]
    shift: Shift
    found: relative_yield.AbsoluteRates
    checks: dict[str, relative_yield.Check]


def _slopes(paper: Paper, rng: np.random.Generator) -> np.ndarray:
    """Exponential rates, scaled so that those at the yard average the published shift."""
    layout = paper.inputs["yard"]
    losses = rng.exponential(size=layout["on_site"] + layout["off_site"])
    return -paper.published("shift") * losses / losses[: layout["on_site"]].mean()


def twin(paper: Paper, seed: int) -> Twin:
    """Twenty simulated systems with three to six years each, and a distant horizontal sensor."""
    rng, layout = np.random.default_rng(seed), paper.inputs["yard"]
    planted = np.array([linear_rate(slope, YEARS) for slope in _slopes(paper, rng)])
    sky = simulate.varied_weather(YEARS, seed, CLOUDINESS, **simulate.TUCSON)
    energy, pdc0 = simulate.yard(sky, list(planted), seed)
    for n, name in enumerate(energy):
        cut = rng.integers(1, 365 * (YEARS - layout["shortest_years"]))
        energy.loc[energy.index[:cut] if n % 2 else energy.index[-cut:], name] = np.nan
        # A rate is a share of the output on the member's own first day.
        planted[n] /= 1 + planted[n] / 100 * (n % 2) * cut / YEAR_DAYS
    yard = compare(energy, pdc0, energy.columns[layout["on_site"] :])
    relative = relative_yield.relative_rates(yard)
    shift = find_shift(*np.array([(rate.rate, rate.paper_uncertainty) for rate in relative]).T)
    station = simulate.station(sky, seed)
    checks = relative_yield.irradiance_checks(yard, by_day(station["ghi"], station["hours"]))
    found = relative_yield.estimate(yard, relative, shift, "exponential")
    return Twin(yard, planted, relative, shift, found, checks)


def twins(paper: Paper, seed: int) -> list[Twin]:
    """``YARDS`` simulated yards, each analysed by the paper's recipe."""
    return [twin(paper, YARDS * seed + n) for n in range(YARDS)]


def member_table(one: Twin) -> pd.DataFrame:
    """Table 1 for a simulated yard, with what was planted [%/yr]."""
    table = relative_yield.check_table(one.found, one.checks)
    table.insert(1, "Planted (%/yr)", one.planted)
    table.insert(3, "Without irradiance (±)", [rate.paper_uncertainty for rate in one.found.rates])
    return table


def noise_table(paper: Paper, seed: int) -> pd.DataFrame:
    """The shift's uncertainties and RMS errors, by the error of the relative rates [%/yr]."""
    rng, true, rows = np.random.default_rng(seed), paper.published("shift"), []
    draws = [true + _slopes(paper, rng) for _ in range(DRAWS)]
    errors = rng.standard_normal(np.shape(draws))
    for noise in NOISES:
        shifts = [find_shift(rates, np.full(len(rates), noise)) for rates in draws + noise * errors]
        misses = np.array([(s.free.peak, s.best_stable) for s in shifts]) - true
        widths = np.mean([(s.free.deviation, s.model_form) for s in shifts], axis=0)
        rows.append((noise, *widths, *np.sqrt((misses**2).mean(axis=0))))
    return pd.DataFrame(rows, columns=[NOISE, DEVIATION, FORM, BAYES, STABLE])


def printed(paper: Paper) -> list[Claim]:
    """What follows, or does not, from the paper's own numbers."""
    budget, layout = paper.inputs["budget"], paper.inputs["yard"]
    return [
        paper.check("combined", math.hypot(budget["posterior"], budget["model_form"])),
        paper.check("systems", layout["on_site"] + layout["off_site"]),
        paper.unavailable("three_years"),
        paper.unavailable("table_1"),
    ]


def _mean(paper: Paper, key: str, values: list[float], note: str = "") -> Claim:
    """The yards' mean against the published value, within rounding and Monte Carlo error."""
    error = t95(len(values) - 1) * np.std(values, ddof=1) / np.sqrt(len(values))
    basis = f"rounding and the 95 % error of a mean of {len(values)} yards"
    return paper.simulate(key, float(np.mean(values)), note, paper.rounding(key) + error, basis)


def posterior(paper: Paper, yards: list[Twin], by_noise: pd.DataFrame) -> list[Claim]:
    """Our checks of the shift and its uncertainties (eqs. 9 to 13), on the simulated yards."""
    ours = np.mean([rate.paper_uncertainty or 0 for one in yards for rate in one.relative])
    needed = np.interp(paper.published("deviation"), by_noise[DEVIATION], by_noise[NOISE])
    form = np.interp(needed, by_noise[NOISE], by_noise[FORM])
    return [
        paper.simulate("rising", float(np.mean([r.rate > 0 for y in yards for r in y.relative]))),
        paper.simulate(
            "shift",
            float(np.mean([one.shift.free.peak for one in yards])),
            tolerance=2 * paper.published("deviation") / np.sqrt(len(yards)),
            basis=f"twice the published deviation, for a mean of {len(yards)} yards",
        ),
        _mean(
            paper,
            "deviation",
            [one.shift.free.deviation for one in yards],
            f"It depends on the errors of the relative rates, which are in the missing Table 1. "
            f"Ours average {ours:.2f} %/yr; errors of about {needed:.1f} give the published value.",
        ),
        _mean(
            paper,
            "model_form",
            [one.shift.model_form for one in yards],
            f"With errors of {needed:.1f} %/yr in the relative rates we get {form:.2f}.",
        ),
    ]


def agreement(paper: Paper, yards: list[Twin]) -> list[Claim]:
    """Our checks of the rates without irradiance against those with it."""
    pairs = [(rate, one.checks[rate.label]) for one in yards for rate in one.found.rates]
    widths = [np.ptp(r.interval or 0) / np.ptp(c.seasonal.interval or 0) for r, c in pairs]
    tighter = [
        (c.seasonal.paper_uncertainty or 0) < (c.cloudiness.paper_uncertainty or 0)
        for _, c in pairs
    ]
    gaps = {
        "agreement": [rate.rate - check.seasonal.rate for rate, check in pairs],
        "approaches": [check.cloudiness.rate - check.seasonal.rate for _, check in pairs],
    }
    allowed = paper.published("combined")
    basis = "the paper’s own uncertainty of the shift"
    return [
        *(
            paper.simulate(key, float(np.mean(gap)), "", allowed, basis)
            for key, gap in gaps.items()
        ),
        paper.simulate("second_tighter", float(np.mean(tighter))),
        paper.unavailable("comparable", computed=float(np.median(widths))),
    ]
