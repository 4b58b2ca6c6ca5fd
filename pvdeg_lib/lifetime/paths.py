"""A unit's repeated measurements, the degradation path through them, and its failure time."""

from collections.abc import Mapping
from dataclasses import dataclass
from statistics import median_low

import numpy as np
import pandas as pd

from pvdeg_lib.errors import InputError, Skip
from pvdeg_lib.readers.dataset import Dataset, once
from pvdeg_lib.results import Finding
from pvdeg_lib.robust import t95
from pvdeg_lib.system.life import PathName
from pvdeg_lib.timeline import YEAR
from pvdeg_lib.wording import count, number, some_of

FORMS: dict[PathName, tuple[bool, bool]] = {
    "linear": (False, False),
    "exponential": (False, True),
    "power": (True, True),
    "logarithmic": (True, False),
}
"""Whether age and power are taken as logarithms to make each path a straight line."""
BATCH_ODDS = 20
"""The likelihood ratio by which a curved path must beat the straight line for the whole batch."""
UNIT_ODDS = 1000
"""That by which one unit's path must beat the batch's. It is high because many units are tried."""
NEVER = 1e6
"""A path that takes more years than this does not reach the level."""
MAX_LIFE = 100
"""No module is known to last longer [years]."""
MAX_REACH = 10
"""A life over this many times the age of the data rests on the path's shape alone."""
BELIED = 5.0
"""A test this far [% of initial] on the wrong side of the level disproves a failure time."""
MAX_RANGE = 10
"""A life whose 95 % bounds lie further apart than this factor is withheld."""
SAFE_REACH = 3
"""Up to this many times the age of the data, straight and exponential paths differ little."""
OWN_FREEDOM = 3
"""With fewer residual degrees of freedom, a unit's own scatter and shape are mostly chance."""
WILD = 100
"""A unit with this many times the usual variance has failed suddenly, or is misrecorded."""

Series = tuple[np.ndarray, np.ndarray]
"""A unit's ages [years] in order, and its power [% of initial]."""


@dataclass(frozen=True)
class PathFit:
    """A straight line on the scales of ``FORMS[name]``."""

    name: PathName
    intercept: float
    slope: float

    def power(self, age: np.ndarray) -> np.ndarray:
        log_age, log_power = FORMS[self.name]
        line = self.intercept + self.slope * (np.log(age) if log_age else age)
        return np.exp(line) if log_power else line

    def reaches(self, level: float) -> float:
        """The age at which power falls to ``level``; infinite if it never does."""
        log_age, log_power = FORMS[self.name]
        if not self.slope < 0:
            return np.inf
        at = ((np.log(level) if log_power else level) - self.intercept) / self.slope
        age = float(np.exp(min(at, 100)) if log_age else at)
        return age if age < NEVER else np.inf


def fit_path(name: PathName, age: np.ndarray, power: np.ndarray) -> PathFit | None:
    """Fit one of Kuitche's four paths of power P against age t.

        linear: P = a + b t            exponential: ln P = a + b t
        logarithmic: P = a + b ln t    power: ln P = a + b ln t

    The fit is least squares on the path's own scales, without points that have no logarithm there.
    With under two points left there is none.

    ``age`` is in years, and ``power`` in % of initial. Returns a and b.
    """
    log_age, log_power = FORMS[name]
    usable = ((age > 0) | (not log_age)) & ((power > 0) | (not log_power))
    if usable.sum() < 2:
        return None
    x = np.log(age[usable]) if log_age else age[usable]
    y = np.log(power[usable]) if log_power else power[usable]
    slope = (x - x.mean()) @ (y - y[0]) / np.sum((x - x.mean()) ** 2)
    return PathFit(name, float(y.mean() - slope * x.mean()), float(slope))


def _squares(name: PathName, age: np.ndarray, power: np.ndarray) -> float:
    fit = fit_path(name, age, power)
    return max(float(np.sum((power - fit.power(age)) ** 2)), 1e-12) if fit else np.inf


def _better(squares: np.ndarray, freedom: int, default: int, odds: float) -> int:
    best = int(np.argmin(squares))
    return (
        best if freedom / 2 * np.log(squares[default] / squares[best]) > np.log(odds) else default
    )


def choose_paths(units: Mapping[str, Series]) -> dict[str, PathName]:
    """Each unit's best path, by its squared residuals S in power after age zero.

    Noise alone often favours a curved path, which then errs by decades. So the batch leaves the
    straight line, and a unit leaves the batch's path, only on clear evidence: a likelihood ratio
    (S_default / S)^(f / 2), with f degrees of freedom, above ``BATCH_ODDS`` or ``UNIT_ODDS``.
    """
    names = list(FORMS)
    aged = {unit: (age[age > 0], power[age > 0]) for unit, (age, power) in units.items()}
    freedom = {unit: len(age) - 2 for unit, (age, _) in aged.items() if len(age) > 2}
    squares = {unit: np.array([_squares(name, *aged[unit]) for name in names]) for unit in freedom}
    batch = 0
    if squares:
        # Each unit's evidence is on its own scale, so that one noisy unit cannot decide for all.
        total = sum(freedom.values())
        pooled = np.exp(sum(freedom[u] * np.log(squares[u]) for u in squares) / total)
        batch = _better(pooled, total, 0, BATCH_ODDS)
    return {
        unit: names[_better(squares[unit], freedom[unit], batch, UNIT_ODDS)]
        if freedom.get(unit, 0) >= OWN_FREEDOM
        else names[batch]
        for unit in units
    }


def slopes(units: Mapping[str, Series]) -> dict[str, tuple[float, float]]:
    """Each unit's straight slope [%/yr] and the half-width of its 95 % interval (NaN if unknown).

    A unit with fewer than five measurements borrows the scatter of the batch, less any wild unit.
    """
    own = {u: (_squares("linear", *series), len(series[0]) - 2) for u, series in units.items()}
    usual = median_low([s / n for s, n in own.values() if n] or [0])
    alike = [(s, n) for s, n in own.values() if s <= WILD * usual * n]
    pooled = sum(s for s, _ in alike), sum(n for _, n in alike)
    found = {}
    for unit, (age, power) in units.items():
        squares, freedom = own[unit]
        if freedom < OWN_FREEDOM and (not freedom or own[unit] in alike):
            squares, freedom = pooled
        line = fit_path("linear", age, power)
        assert line
        error = np.sqrt(squares / max(freedom, 1) / np.sum((age - age.mean()) ** 2))
        found[unit] = line.slope, float(t95(freedom) * error)
    return found


def falls(fit: PathFit, age: np.ndarray, power: np.ndarray) -> bool:
    """Whether a curved path's fall is significant, though a straight line's may not be."""
    age, power = age[age > 0], power[age > 0]
    if fit.name == "linear" or fit.slope >= 0 or len(age) < 4:
        return False
    freedom, left = len(age) - 2, _squares(fit.name, age, power)
    return bool((np.var(power) * len(age) - left) * freedom / left > t95(freedom) ** 2)


def years_text(years: float) -> str:
    return number(years, ".3g" if years < 100 else ".2g") if years < NEVER else "over a million"


def times_text(reach: float) -> str:
    return f"{number(reach, '.2g') if reach < 1e6 else 'over a million'} times"


def bounded(low: float, high: float) -> bool:
    """Whether the 95 % bounds of a life [years] are close enough for it to be given."""
    return bool(high <= MAX_RANGE * low)


def disbelief(life: float, reach: float) -> str:
    """Why a life [years], ``reach`` times the age of the data, is not believable; else ""."""
    if life > MAX_LIFE:
        return f"no module is known to last {MAX_LIFE} years"
    return f"it is over {MAX_REACH} times the tested age" if reach > MAX_REACH else ""


_YES = ("1", "1.0", "true", "yes", "y")
_NO = ("0", "0.0", "false", "no", "n")
_FAILED = ("f", "fail", "failed", "failure", "event", "dead")
_CENSORED = ("c", "s", "censored", "right", "suspended", "suspension", "running", "survived", "ok")
MIN_SHARE = 30
"""First measurements below this [% of ``initial``] are in another unit."""
MAX_SHARE = 150
"""No measurement reaches this [% of initial], unless it is wrong or in another unit."""
MAX_AGE = 100
"""A greater age [years] is in another unit."""
NEW = 0.25
"""A unit first tested before this age [years] counts as new then."""


@dataclass(frozen=True)
class Measurements:
    """``rows`` has ``unit``, ``age`` [years], ``power`` [% of initial], and ``time`` if known."""

    rows: pd.DataFrame
    initial_known: bool
    findings: tuple[Finding, ...]


def _ages(data: Dataset, rows: pd.DataFrame) -> pd.Series:
    where = f"{data.system.file} (aging)"
    if "age" in rows:
        if (odd := rows["age"][(rows["age"] < 0) | (rows["age"] > MAX_AGE)]).size:
            raise InputError(
                f"{where}: an age of {odd.iloc[0]:g} years is not plausible. Correct it, or give "
                "its unit, as in units: {age: days}."
            )
        return rows["age"]
    if "time" not in rows:
        raise InputError(f"{where}: has no dates. Name their column in 'time', or add an 'age'.")
    if installed := data.system.array.installed:
        start = min(pd.Timestamp(installed, tz=rows["time"].dt.tz), rows["time"].min())
        return (rows["time"] - start) / YEAR
    return (rows["time"] - rows.groupby("unit")["time"].transform("min")) / YEAR


@once
def measurements(data: Dataset) -> Measurements:
    """The ``aging`` table, with each unit measured at two ages or more."""
    assert data.system.aging
    table = data.tables["aging"].frame
    initial = data.system.aging.initial
    if lack := data.system.aging.lacks(table.columns):
        raise InputError(f"{data.system.file} (aging.columns): add {lack}.")
    rows = table.dropna(subset=["unit", "power"])
    rows = rows.assign(age=_ages(data, rows)).dropna(subset="age")
    how = {column: "mean" for column in ("power", "time") if column in rows}
    rows = rows[rows["power"] >= 0].groupby(["unit", "age"], as_index=False, observed=True).agg(how)
    first = rows.groupby("unit")["power"].transform("first")
    rows["power"] = 100 * rows["power"] / (initial or first)
    if initial and not MIN_SHARE < (start := 100 * first.median() / initial) < MAX_SHARE:
        raise InputError(
            f"{data.system.file} (aging.initial): the first measurements are {number(start)} % of "
            f"{initial:g}. Give it in the unit of the column 'power'."
        )
    # A zero that the unit recovers from is a missed measurement, not a failure.
    recovers = rows.iloc[::-1].groupby("unit")["power"].cummax().sort_index() > 0
    odd = ~(rows["power"] < MAX_SHARE) | ((rows["power"] == 0) & recovers)
    dropped = int(odd.sum() + (table["power"] < 0).sum())
    rows = rows[~odd]
    repeated = rows.groupby("unit")["age"].transform("size") >= 2
    if not repeated.any() and not (first > 0).any():
        raise Skip("every unit starts at zero, so 'power' cannot be its power")
    if not repeated.any():
        raise Skip("each unit has only one measurement, and a degradation path needs two or more")
    texts = []
    if dropped:
        texts.append(f"Excluded {count(dropped, 'power measurement')} with an impossible value.")
    if single := sorted(set(table["unit"].dropna()) - set(rows["unit"][repeated])):
        texts.append(f"Excluded units with fewer than two usable measurements: {some_of(single)}.")
    rows = rows[repeated].reset_index(drop=True)
    from_new = bool(initial or rows.groupby("unit")["age"].min().max() < NEW)
    return Measurements(rows, from_new, tuple(Finding("aging", text) for text in texts))


def _failed(data: Dataset, table: pd.DataFrame) -> pd.Series:
    column = next((name for name in ("failed", "censored") if name in table), None)
    if column is None:
        return pd.Series(True, table.index)
    meaning = dict.fromkeys(_YES, column == "failed") | dict.fromkeys(_NO, column != "failed")
    meaning |= dict.fromkeys(_FAILED, True) | dict.fromkeys(_CENSORED, False)
    words = table[column].fillna("").astype(str).str.strip()
    failed = words.str.lower().map(meaning)
    if failed.isna().any():
        raise InputError(
            f"{data.system.file} (failures.columns.{column}): '{words[failed.isna()].iloc[0]}' "
            "does not say whether the unit failed. Write failed or censored, or yes or no."
        )
    return failed.astype(bool)


def given_lives(data: Dataset) -> pd.DataFrame:
    """The ``unit`` ("" if unnamed), ``life`` [years] and ``failed`` of the times given directly."""
    rows: list[tuple[str, float, bool]] = []
    if "failures" in data.tables:
        table = data.tables["failures"].frame.dropna(subset="age")
        failed = _failed(data, table)
        if (odd := table["age"][(table["age"] < 0) | (table["age"] == 0) & failed]).size:
            raise InputError(
                f"{data.system.file} (failures): an age of {odd.iloc[0]:g} cannot be fitted. "
                "Give ages above zero, and leave out units that never worked."
            )
        names = table["unit"].fillna("") if "unit" in table else [""] * len(table)
        rows += zip(names, table["age"], failed, strict=True)
    if times := data.system.failure_times:
        rows += [("", age, True) for age in times.failed]
        rows += [("", age, False) for age in times.censored]
    lives = pd.DataFrame(rows, columns=["unit", "life", "failed"])
    return lives[np.greater(lives["life"], 0)]
