"""The experiments of NREL's talk, rerun on PVDAQ 4 or on a user's record."""

import numpy as np
import pandas as pd

from pvdeg_lib.errors import Skip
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
MAX_OUTLIERS = 5
"""As in the talk."""
SHIFTS = range(-6, 7, 2)
"""The sizes of shift [%], over the range of the talk's figure."""
FALL = 4
"""The shift [%] that is tried at each date."""
CLEARLY_LESS = 0.9
"""One error counts as smaller than another if it is below this share of it."""
SHORTEST_WINDOW = 3
"""The years of the shortest window. A decomposition loses one, and needs two."""
STAND_IN = "PVDAQ 4"


def _holds(holds: bool, name: str) -> str:
    verb = "holds" if holds else "does not hold"
    return f"The talk’s record is unpublished. On {name} it {verb}:"


def record_name(data: Dataset) -> str:
    """What the notes call the record: ``STAND_IN`` for the bundled one.

    Parameters
    ----------
    data
        A system with irradiance and temperature.
    """
    if data.system.name == "pvdaq_4":
        return STAND_IN
    return data.system.name + " (simulated data)" * data.system.simulated


def monthly_ratings(data: Dataset) -> pd.Series:
    """Whole years of monthly PVUSA ratings [kW], if they are enough for the experiments.

    Parameters
    ----------
    data
        A system with irradiance and temperature.
    """
    if not data.has("timeseries", "poa_global"):
        raise Skip("the talk’s tables need a timeseries with power and poa_global")
    values = performance(data, "pvusa", "monthly").values
    if values.index[-1] - values.index[0] < SHORTEST_WINDOW * YEAR:
        raise Skip(f"the talk’s tables need more than {SHORTEST_WINDOW} years of usable data")
    return whole_years(values)


def three_rates(values: pd.Series, period: Period = "monthly") -> pd.Series:
    """The rate [%/yr] by each of the talk's three ``METHODS``.

    Each is 100 slope / intercept of a line: through the values, through their centred moving
    average over a year, and through that average of their ARIMA(1,0,0)(0,1,1) model.

    Parameters
    ----------
    values
        A measure of performance by time.
    period
        "monthly" or "weekly".
    """
    parts = decompose(values, period, interval=False)
    modelled = fit_arima(parts.observed, parts.filled, PER_YEAR[period], TALK_MODEL).modelled
    smoothed = decompose(modelled, period, interval=False)
    return pd.Series([fit_line(values).rate, parts.rate, smoothed.rate], METHODS)


def seven_rates(data: Dataset) -> dict[str, float]:
    """Our rate [%/yr] for each row of the table of eight methods but field I-V, in whole years.

    Parameters
    ----------
    data
        A system with irradiance and temperature.
    """
    prepared = prepare_sensor(data)
    daily = yields(whole_years(prepared.good), prepared.pdc0, "daily")["corrected"]
    pvusa = performance(data, "pvusa", "monthly")
    ratio = performance(data, "performance_ratio", "monthly")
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
    """In how many of ``TRIALS`` one outlier changes the model that each criterion picks.

    Parameters
    ----------
    values
        From ``monthly_ratings``.
    seed
        Of the random draws.
    """

    def picks(series: pd.Series) -> pd.Series:
        fits = arima.fit_candidates(Performance("pvusa", "monthly", series))
        return arima.compare(fits)[["AIC", "SBC", "MAE (%)"]].idxmin()

    usual = picks(values)
    places = np.random.default_rng(seed).permutation(len(values))[:TRIALS]
    return pd.DataFrame([picks(_with_outliers(values, place)) != usual for place in places]).sum()


def mae_claim(paper: Paper, swayed: pd.Series, name: str = STAND_IN) -> Claim:
    """It holds if an outlier changes MAE's choice less often than AIC's.

    Parameters
    ----------
    paper
        The published numbers.
    swayed
        From ``swayed_choices``.
    name
        From ``record_name``.
    """
    aic, sbc, mae = swayed
    note = (
        f"{_holds(mae < aic, name)} one outlier changed MAE’s choice in {mae} of {TRIALS} trials, "
        f"AIC’s in {aic} and SBC’s in {sbc}. So few trials are weak evidence."
    )
    return paper.unavailable("mae_robust", note, round(mae / aic, 2) if aic else None)


def outlier_errors(values: pd.Series, seed: int) -> pd.DataFrame:
    """The mean absolute change of each rate [%/yr], by the number of months made outliers.

    Parameters
    ----------
    values
        From ``monthly_ratings``.
    seed
        Of the random draws.
    """
    rng, clean = np.random.default_rng(seed), three_rates(values)
    orders = [rng.permutation(len(values)) for _ in range(TRIALS)]
    errors = {0: 0 * clean}
    for number in range(1, MAX_OUTLIERS + 1):
        found = pd.DataFrame([three_rates(_with_outliers(values, o[:number])) for o in orders])
        errors[number] = (found - clean).abs().mean()
    return pd.DataFrame(errors).T


def outlier_claim(paper: Paper, errors: pd.DataFrame, name: str = STAND_IN) -> Claim:
    """It holds if ARIMA's rate moves at least a tenth less than each other method's.

    Parameters
    ----------
    paper
        The published numbers.
    errors
        From ``outlier_errors``.
    name
        From ``record_name``.
    """
    line, decomposed, modelled = errors.loc[1:].mean()
    holds = modelled < CLEARLY_LESS * min(line, decomposed)
    note = (
        f"{_holds(holds, name)} one to five outliers move the rate by {modelled:.2f} %/yr with "
        f"ARIMA, {decomposed:.2f} with decomposition and {line:.2f} with a straight line."
    )
    return paper.unavailable("outliers", note, round(modelled, 2))


def _scaled(values: pd.Series, start: pd.Timestamp, factor: float) -> pd.Series:
    return values.mask(values.index >= start, factor * values)


def shift_errors(values: pd.Series, start: pd.Timestamp) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The change of each rate [%/yr] by the size of a shift [%]: as it is, and corrected.

    Parameters
    ----------
    values
        From ``monthly_ratings``.
    start
        The first time that is shifted.
    """
    clean, left, corrected = three_rates(values), {}, {}
    for size in SHIFTS:
        shifted = _scaled(values, start, 1 + size / 100)
        left[size] = three_rates(shifted) - clean
        corrected[size] = three_rates(_scaled(shifted, start, scale_factor(shifted, start))) - clean
    return pd.DataFrame(left).T, pd.DataFrame(corrected).T


def shift_claim(paper: Paper, values: pd.Series, name: str = STAND_IN) -> Claim:
    """It holds if, wherever the shift is put, the corrected rate stays within the 95 % interval.

    Parameters
    ----------
    paper
        The published numbers.
    values
        From ``monthly_ratings``.
    name
        From ``record_name``.
    """
    clean, half = three_rates(values), decompose(values, "monthly").half_width
    left, corrected = [], []
    year = PER_YEAR["monthly"]
    for start in values.index[year : 1 - year : year // 2]:
        shifted = _scaled(values, start, 1 - FALL / 100)
        mended = _scaled(shifted, start, scale_factor(shifted, start))
        left.append((three_rates(shifted) - clean).abs().max())
        corrected.append((three_rates(mended) - clean).abs().max())
    worst = max(corrected)
    note = (
        f"{_holds(worst < half, name)} a {FALL} % fall at any of {len(left)} dates moves a rate by "
        f"up to {max(left):.2f} %/yr. Corrected, it is off by {np.median(corrected):.2f} at the "
        f"median date and {worst:.2f} at the worst, against a 95 % interval of ±{half:.2f}. The "
        "factor also absorbs the record’s own wander."
    )
    return paper.unavailable("induced_shift", note, round(worst, 2))


def window_errors(data: Dataset, period: Period) -> pd.DataFrame:
    """The RMS gap [%/yr] between the rates of windows and of the whole record, by their years.

    A window starts every half year.

    Parameters
    ----------
    data
        A system with irradiance and temperature.
    period
        "monthly" or "weekly".
    """
    grid = on_grid(performance(data, "pvusa", period).values, period)
    whole, per_year, errors = three_rates(grid.dropna(), period), PER_YEAR[period], {}
    for years in range(SHORTEST_WINDOW, int((grid.index[-1] - grid.index[0]) / YEAR) + 1):
        starts = range(0, len(grid) - years * per_year + 1, per_year // 2)
        windows = [grid.iloc[start : start + years * per_year].dropna() for start in starts]
        found = pd.DataFrame([three_rates(window, period) for window in windows])
        errors[years] = np.sqrt(((found - whole) ** 2).mean())
    return pd.DataFrame(errors).T


def weekly_claim(
    paper: Paper, monthly: pd.DataFrame, weekly: pd.DataFrame, name: str = STAND_IN
) -> Claim:
    """It holds if weekly ratings err at least a tenth less.

    Parameters
    ----------
    paper
        The published numbers.
    monthly
        The ``window_errors`` of months.
    weekly
        Those of weeks.
    name
        From ``record_name``.
    """
    of_months, of_weeks = (float(errors.to_numpy().mean()) for errors in (monthly, weekly))
    note = (
        f"{_holds(of_weeks < CLEARLY_LESS * of_months, name)} windows of {monthly.index[0]} to "
        f"{monthly.index[-1]} years miss the whole record’s rate by {of_weeks:.2f} %/yr with weeks "
        f"and {of_months:.2f} with months."
    )
    return paper.unavailable("weekly", note, round(of_weeks / of_months, 2))
