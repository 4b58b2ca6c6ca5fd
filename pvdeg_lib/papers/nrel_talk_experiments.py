"""The experiments of NREL's talk, rerun on PVDAQ 4 because its own records are unpublished."""

import numpy as np
import pandas as pd

from pvdeg_lib.methods import arima
from pvdeg_lib.metrics.yields import yields
from pvdeg_lib.papers.claims import Claim, Paper
from pvdeg_lib.readers.dataset import Dataset
from pvdeg_lib.timeline import PER_YEAR, YEAR, Period, whole_years
from pvdeg_lib.trend.arima import Order, fit_arima
from pvdeg_lib.trend.decomposition import decompose, on_grid
from pvdeg_lib.trend.line import fit_line
from pvdeg_lib.trend.prepared import prepare_sensor
from pvdeg_lib.trend.scaling import scale_factor
from pvdeg_lib.trend.series import Performance, performance

METHODS = ["Straight line", "Decomposition", "ARIMA"]
TALK_MODEL = Order.parse("(1,0,0)(0,1,1)")
OUTLIER = 0.85
"""What an outlier leaves of a month's value. The talk does not print its own."""
TRIALS = 15
_UNPUBLISHED = "The talk’s record is unpublished. On PVDAQ 4"


def _holds(holds: bool) -> str:
    return f"{_UNPUBLISHED} it {'holds' if holds else 'does not hold'}:"


def three_rates(values: pd.Series, period: Period = "monthly") -> pd.Series:
    """The rate [%/yr] by each of the talk's three ``METHODS``."""
    parts = decompose(values, period, interval=False)
    modelled = fit_arima(parts.observed, parts.filled, PER_YEAR[period], TALK_MODEL).modelled
    smoothed = decompose(modelled, period, interval=False)
    return pd.Series([fit_line(values).rate, parts.rate, smoothed.rate], METHODS)


def seven_rates(data: Dataset) -> dict[str, float]:
    """Our rate for each row of the talk's table of eight methods but field I-V, in whole years."""
    prepared = prepare_sensor(data)
    daily = yields(whole_years(prepared.good), prepared.pdc0, "daily")["corrected"]
    pvusa, ratio = (
        performance(data, "pvusa", "monthly"),
        performance(data, "performance_ratio", "monthly"),
    )
    return {
        f"{prefix}_{method}": float(rate)
        for prefix, series in (("pvusa", pvusa), ("pr", ratio))
        for method, rate in zip(
            ("line", "decomposition", "arima"), three_rates(whole_years(series.values)), strict=True
        )
    } | {"pr_daily": fit_line(daily).rate}


def _with_outliers(values: pd.Series, places: np.ndarray) -> pd.Series:
    return values.mask(np.isin(np.arange(len(values)), places), OUTLIER * values)


def swayed_choices(values: pd.Series, seed: int) -> pd.Series:
    """In how many of ``TRIALS`` one outlier changes the model that each criterion picks."""

    def picks(series: pd.Series) -> pd.Series:
        fits = arima.fit_candidates(Performance("pvusa", "monthly", series))
        return arima.compare(fits)[["AIC", "SBC", "MAE (%)"]].idxmin()

    usual, places = picks(values), np.random.default_rng(seed).permutation(len(values))[:TRIALS]
    return pd.DataFrame([picks(_with_outliers(values, place)) != usual for place in places]).sum()


def mae_claim(paper: Paper, swayed: pd.Series) -> Claim:
    aic, sbc, mae = swayed
    note = (
        f"{_holds(mae < aic)} one outlier changed MAE’s choice in {mae} of {TRIALS} trials, AIC’s "
        f"in {aic} and SBC’s in {sbc}. So few trials are weak evidence."
    )
    return paper.unavailable("mae_robust", note, round(mae / aic, 2) if aic else None)


def outlier_errors(values: pd.Series, seed: int) -> pd.DataFrame:
    """The mean absolute change of each rate [%/yr], by the number of months made outliers."""
    rng, clean = np.random.default_rng(seed), three_rates(values)
    orders = [rng.permutation(len(values)) for _ in range(TRIALS)]
    errors = {0: 0 * clean}
    for number in range(1, 6):
        found = pd.DataFrame([three_rates(_with_outliers(values, o[:number])) for o in orders])
        errors[number] = (found - clean).abs().mean()
    return pd.DataFrame(errors).T


def outlier_claim(paper: Paper, errors: pd.DataFrame) -> Claim:
    """It holds if ARIMA's rate moves at least a tenth less than each other method's."""
    line, decomposed, modelled = errors.loc[1:].mean()
    note = (
        f"{_holds(modelled < 0.9 * min(line, decomposed))} one to five outliers move the rate by "
        f"{modelled:.2f} %/yr with ARIMA, {decomposed:.2f} with decomposition and {line:.2f} with "
        "a straight line."
    )
    return paper.unavailable("outliers", note, round(modelled, 2))


def _scaled(values: pd.Series, start: pd.Timestamp, factor: float) -> pd.Series:
    return values.mask(values.index >= start, factor * values)


def shift_errors(values: pd.Series, start: pd.Timestamp) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The change of each rate [%/yr] by the size of a shift [%]: as it is, and corrected."""
    clean, left, corrected = three_rates(values), {}, {}
    for size in range(-6, 7, 2):
        shifted = _scaled(values, start, 1 + size / 100)
        left[size] = three_rates(shifted) - clean
        corrected[size] = three_rates(_scaled(shifted, start, scale_factor(shifted, start))) - clean
    return pd.DataFrame(left).T, pd.DataFrame(corrected).T


def shift_claim(paper: Paper, values: pd.Series) -> Claim:
    """It holds if, wherever the shift is put, the corrected rate stays within the 95 % interval."""
    clean, half = three_rates(values), decompose(values, "monthly").half_width
    left, corrected = [], []
    for start in values.index[12:-11:6]:
        shifted = _scaled(values, start, 0.96)
        mended = _scaled(shifted, start, scale_factor(shifted, start))
        left.append((three_rates(shifted) - clean).abs().max())
        corrected.append((three_rates(mended) - clean).abs().max())
    worst = max(corrected)
    note = (
        f"{_holds(worst < half)} a 4 % fall at any of {len(left)} dates moves a rate by up to "
        f"{max(left):.2f} %/yr. Corrected, it is off by {np.median(corrected):.2f} at the median "
        f"date and {worst:.2f} at the worst, against a 95 % interval of ±{half:.2f}. The factor "
        "also absorbs the record’s own wander."
    )
    return paper.unavailable("induced_shift", note, round(worst, 2))


def window_errors(data: Dataset, period: Period) -> pd.DataFrame:
    """The RMS gap [%/yr] between the rates of windows and of the whole record, by their years.

    A window starts every half year.
    """
    grid = on_grid(performance(data, "pvusa", period).values, period)
    whole, per_year, errors = three_rates(grid.dropna(), period), PER_YEAR[period], {}
    for years in range(3, int((grid.index[-1] - grid.index[0]) / YEAR) + 1):
        starts = range(0, len(grid) - years * per_year + 1, per_year // 2)
        windows = [grid.iloc[start : start + years * per_year].dropna() for start in starts]
        found = pd.DataFrame([three_rates(window, period) for window in windows])
        errors[years] = np.sqrt(((found - whole) ** 2).mean())
    return pd.DataFrame(errors).T


def weekly_claim(paper: Paper, monthly: pd.DataFrame, weekly: pd.DataFrame) -> Claim:
    """It holds if weekly ratings err at least a tenth less."""
    of_months, of_weeks = (float(errors.to_numpy().mean()) for errors in (monthly, weekly))
    note = (
        f"{_holds(of_weeks < 0.9 * of_months)} windows of {monthly.index[0]} to "
        f"{monthly.index[-1]} years miss the whole record’s rate by {of_weeks:.2f} %/yr with weeks "
        f"and {of_months:.2f} with months."
    )
    return paper.unavailable("weekly", note, round(of_weeks / of_months, 2))
