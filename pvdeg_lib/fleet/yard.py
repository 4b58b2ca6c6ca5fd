"""A fleet's members, their daily final yields, and a yard average as members come and go."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pvdeg_lib.errors import InputError, Skip, suggest
from pvdeg_lib.fleet.levels import LevelFit, fit_levels, is_coarse
from pvdeg_lib.metrics.totals import by_day, leave_out, noon_offset
from pvdeg_lib.plant.logged import what_was_logged
from pvdeg_lib.quality.cleaning import clean
from pvdeg_lib.quality.night import stuck_power
from pvdeg_lib.readers.dataset import Dataset, Table, once
from pvdeg_lib.results import Finding
from pvdeg_lib.robust import Z95
from pvdeg_lib.timeline import FINE_HOURS, harmonics, spans_two_years, years_since
from pvdeg_lib.wording import some_of


def _told(found: dict[str, list[tuple[str, str]]]) -> Iterator[Finding]:
    for code, members in found.items():
        (name, message), *others = members
        also = f" Likewise {some_of([f'‘{other}’' for other, _ in others])}." if others else ""
        yield Finding(code, f"Member ‘{name}’: {message.replace('pac is', 'output is')}{also}")


def clean_members(data: Dataset) -> tuple[pd.DataFrame, tuple[Finding, ...]]:
    """The ``fleet`` table without impossible or stuck values, in one unit and on a true clock."""
    table, switches = data.tables["fleet"], data.system.corrections
    parts, found = [], defaultdict(list)
    for name, rows in table.frame.dropna(subset="energy").groupby("member", observed=True):
        own = rows[["hours"]].assign(pac=rows["energy"] / rows["hours"])
        pdc0 = data.system.fleet.pdc0.get(name) if data.system.fleet else None
        system = data.system.model_copy(
            update={
                "exclude": (),
                "events": (),
                "array": data.system.array.model_copy(update={"pdc0": pdc0}),
            }
        )
        try:
            alone = Dataset(system, {"timeseries": Table(own, zone_known=table.zone_known)})
            logged = what_was_logged(alone, switches)
            cleaned = clean(logged.table, "pac", logged.unit_changes, system, switches)
        except Skip:
            parts.append(rows)
            continue
        frame, findings = cleaned.frame, list(cleaned.findings)
        if wrong := logged.impossible["pac"]:
            findings.append(Finding("sentinels", f"{wrong:,} impossible values were left out."))
        stuck = stuck_power(frame["power"]) & (frame["hours"] <= FINE_HOURS).to_numpy()
        if switches.stuck and stuck.any():
            frame = frame[~stuck]
            findings.append(Finding("stuck", f"{stuck.sum():,} stuck values were left out."))
        for finding in findings:
            found[finding.code].append((str(name), finding.message))
        parts.append(frame[["hours"]].assign(member=name, energy=frame["power"] * frame["hours"]))
    return pd.concat(parts).sort_index(kind="stable"), tuple(_told(found))


CLEAR_DAY_YIELD = 6.0
"""Without any nameplate, a member's bright days are taken to yield this much [kWh/kW]."""
DIM = 0.25
"""Days below this share of the yard's bright days are left out: they are snowy, or noisy."""
_BRIGHT = 0.9
"""The quantile of daily yield that stands for a bright day."""
_USUAL_NOISE = 1.5
"""Members within this multiple of the median monthly noise weigh the same, so that a steady one
cannot become the average."""
_LEAST_NOISE = 1e-3
"""The floor of that median [share of output], which keeps the weights finite."""
_SETTLED = 1e-6
"""The average is refitted until its logarithm moves by less than this on every day."""
_MAX_ROUNDS = 300
"""The most times that it is refitted."""
_TOO_FEW = "fewer than two members in the average share two years of data"


@dataclass(frozen=True)
class Yard:
    """A fleet, with a column for each member and a row for each day.

    ``final`` is the final yield [kWh/kW] (pulver, eq. 1), NaN on days that are incomplete or
    without output. ``average`` is the yard average (eq. 2), NaN on days that are left out.
    ``fits`` holds the fit to the logarithm of the relative yield (eq. 3) for each member that can
    have a rate, and ``averaged`` names those that make up the average. ``pdc0`` [W] is NaN where
    no nameplate was given. ``coarse`` says that the days are even shares of weeks or months.
    ``off_site`` are the members that were to stay out of the average.
    """

    final: pd.DataFrame
    average: pd.Series
    fits: dict[str, LevelFit]
    averaged: tuple[str, ...]
    pdc0: pd.Series
    coarse: bool
    off_site: tuple[str, ...] = ()
    findings: tuple[Finding, ...] = ()

    @property
    def slopes(self) -> tuple[np.ndarray, np.ndarray]:
        """The relative rates and their standard errors [%/yr], in the order of ``fits``."""
        slopes, halves = np.array([(fit.slope, fit.half_width) for fit in self.fits.values()]).T
        return slopes, halves / Z95

    @property
    def relative(self) -> pd.DataFrame:
        return self.final.div(self.average, axis=0)


def daily_energy(frame: pd.DataFrame) -> pd.DataFrame:
    """Each member's energy [Wh] on its complete days, from a ``fleet`` table."""
    frame = frame.dropna(subset="energy")
    offset = noon_offset(frame["energy"], frame["hours"])
    columns = {
        str(name): by_day(rows["energy"] / rows["hours"], rows["hours"], offset).totals()
        for name, rows in frame.groupby("member", observed=True)
    }
    return pd.DataFrame(columns).asfreq("D")


def final_yields(energy: pd.DataFrame, pdc0: pd.Series) -> pd.DataFrame:
    """The final yield Yf = E / P0 [kWh/kW] (pulver, eq. 1); NaN on a day without output.

    Parameters
    ----------
    energy
        E [Wh], with a column for each member and a row for each day.
    pdc0
        P0 [W] by member. One that is NaN is scaled to the others' bright days.
    """
    energy = energy.where(energy > 0)
    bright = energy.quantile(_BRIGHT)
    usual = (bright / pdc0).median() if (bright / pdc0).notna().any() else CLEAR_DAY_YIELD
    return energy / pdc0.fillna(bright / usual)


def _first_average(logs: pd.DataFrame) -> pd.Series:
    """The logarithm of a rough average, by median polish, on the days that are bright enough."""
    sizes = logs.quantile(_BRIGHT)  # so that no nameplate, right or wrong, changes a thing
    logs = logs - sizes + sizes.median()
    average = logs.median(axis=1)
    for _ in range(3):
        average = (logs - logs.sub(average, axis=0).median()).median(axis=1)
    # A day's brightness is read from its better members, so that one failure does not hide it.
    running = logs.count(axis=1).to_numpy()
    ranked = np.sort(logs.to_numpy(), axis=1)
    bright = pd.Series(ranked[np.arange(len(logs)), running * 3 // 4], logs.index)
    usable = (bright > bright.quantile(_BRIGHT) + np.log(DIM)) & (running >= 2)
    return average.where(usable)


def _fit_members(
    logs: pd.DataFrame, average: pd.Series, names: Iterable[str], steps_in: bool
) -> dict[str, LevelFit]:
    fits = {}
    for name in names:
        with suppress(Skip):
            fits[name] = fit_levels(logs[name] - average, steps_in, coarse=is_coarse(logs[name]))
    return fits


def _balanced_average(
    logs: pd.DataFrame, average: pd.Series, fits: dict[str, LevelFit]
) -> pd.Series:
    """The logarithm of the average that all of these members would give on each day.

    Each member is the day's average times its own level, trend, season and steps. Averages and
    members are fitted in turn, without the members' bad days and months, until they agree.
    Erratic members count for less.
    """
    days = logs.index[average.notna()]
    years = years_since(days)
    smooth = np.column_stack([np.ones_like(years), years - years.mean(), harmonics(years, 3)])
    usual = max(float(np.median([fit.noise for fit in fits.values()])), _LEAST_NOISE)
    values, weights = np.zeros((2, len(days), len(fits)))
    terms = np.zeros((len(fits), smooth.shape[1]))
    designs = []
    for n, (name, fit) in enumerate(fits.items()):
        good = days.isin(fit.ordinary.index)
        values[:, n] = logs[name].reindex(days).where(good, 0.0)
        weights[:, n] = good / max(fit.noise, _USUAL_NOISE * usual) ** 2
        design = np.column_stack([smooth, *(days >= step.day for step in fit.steps)])
        design *= good[:, None]
        designs.append((design, np.linalg.inv(design.T @ design + 1e-6 * np.eye(design.shape[1]))))
    shared = np.count_nonzero(weights, axis=1) >= 2
    weights[shared] /= weights[shared].sum(axis=1, keepdims=True)
    common, own = average[days].to_numpy(), np.zeros_like(values)
    for _ in range(_MAX_ROUNDS):
        for n, (design, inverse) in enumerate(designs):
            found = inverse @ ((values[:, n] - common) @ design)
            own[:, n], terms[n] = design @ found, found[: smooth.shape[1]]
        last = common
        common = np.where(shared, ((values - own) * weights).sum(axis=1), common)
        if np.abs(common - last).max() < _SETTLED:
            break
    # The average takes the members' mean level and trend, so that the relative rates sum to zero.
    common = common + smooth[:, :2] @ terms[:, :2].mean(axis=0)
    return pd.Series(common, days)[shared].reindex(logs.index)


def compare(
    energy: pd.DataFrame,
    pdc0: pd.Series,
    off_site: Iterable[str] = (),
    steps_in: bool = False,
) -> Yard:
    """Form the yard average, and fit each member's relative yield (after pulver, eqs. 1 to 3).

    Parameters
    ----------
    energy
        Daily energy [Wh], with a column for each member.
    pdc0
        Nameplates [W] by member; NaN where unknown.
    off_site
        Members that are fitted, but stay out of the average.
    steps_in
        Whether steps count towards a member's slope.

    Raises
    ------
    Skip
        If fewer than two members of the average share two years.
    """
    final, away = final_yields(energy, pdc0), tuple(off_site)
    logs = np.log(final)
    rated = [name for name in final if spans_two_years(final[name].dropna().index)]
    averaged = [name for name in rated if name not in away]
    if len(averaged) < 2:
        raise Skip(_TOO_FEW, code="short_record")
    average = _first_average(logs[averaged])
    fits = _fit_members(logs, average, averaged, steps_in)
    if len(fits) < 2:
        raise Skip(_TOO_FEW, code="short_record")
    average = _balanced_average(logs, average, fits)
    averaged = list(fits)
    fits = _fit_members(logs, average, rated, steps_in)
    if len(fits) < 2:
        raise Skip(_TOO_FEW, code="short_record")
    return Yard(final, np.exp(average), fits, tuple(averaged), pdc0, is_coarse(logs), away)


@once
def prepare_yard(data: Dataset) -> Yard:
    """The ``fleet`` table as a yard: its daily energy, through ``compare``."""
    fleet, system = data.system.fleet, data.system
    assert fleet is not None
    if not data.has("fleet", "energy"):
        raise Skip("the fleet’s table holds no energy")
    frame, findings = clean_members(data)
    energy = daily_energy(frame)
    for key in ("pdc0", "technology", "off_site"):
        for name in getattr(fleet, key):
            if name not in energy:
                raise InputError(
                    f"{system.file} (fleet.{key}): the data has no member '{name}'. "
                    f"{suggest(name, energy.columns)}"
                )
    pdc0 = pd.Series(fleet.pdc0, dtype=float).reindex(energy.columns)
    steps_in = not system.corrections.data_shift
    yard = compare(leave_out(energy, system.exclude), pdc0, fleet.off_site, steps_in)
    return replace(yard, findings=findings)
