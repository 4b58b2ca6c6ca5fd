"""Simulated twins of the four sub-arrays of Davis et al. (2012), analysed as in the paper."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import optimize

from pvdeg_lib.methods import reporting_conditions
from pvdeg_lib.metrics.temperature import G_STC, cell_from_module
from pvdeg_lib.metrics.yields import yields
from pvdeg_lib.papers.claims import Paper
from pvdeg_lib.robust import Z95
from pvdeg_lib.simulate import florida
from pvdeg_lib.system.sensor import Corrections
from pvdeg_lib.system.series import ReportingConditions
from pvdeg_lib.timeline import Period, dated, sums, whole_years, years_since
from pvdeg_lib.trend.line import LineFit, fit_line, plain_rate
from pvdeg_lib.trend.prepared import Prepared, prepare, prepare_sensor

ARC = ReportingConditions()
COLUMNS: dict[str, tuple[Period | None, str]] = {
    "monthly_dc": ("monthly", "pdc"),
    "monthly_ac": ("monthly", "pac"),
    "fine_dc": (None, "pdc"),
    "fine_ac": (None, "pac"),
}
"""The performance ratio's columns of table II, with the period and power of each."""
ERRORS = {"independent": florida.Errors(0, 0), "slow": florida.Errors()}
TRIALS = 40
"""The records that ``coverage`` simulates: enough to tell 95 % from 80 %."""
_MAX_DRIFT = 10
"""The drift [%/yr] up to which ``drift_behind`` searches, five times the paper's."""


@dataclass(frozen=True)
class Twin:
    """A simulated sub-array: what was planted [%/yr], and the line for each column of table II.

    ``lines`` has "arc" and the keys of ``COLUMNS``, and "raw" if the pyranometer drifts.
    ``tilts`` has the keys of ``COLUMNS``: the rate [%/yr] of a line through the ratio of a
    sub-array that never ages, and only follows the cells' temperature.
    """

    rate: float
    drift: float
    prepared: Prepared
    translated: reporting_conditions.Translated
    lines: dict[str, LineFit]
    tilts: dict[str, float]

    @property
    def years(self) -> int:
        """The whole years through which the lines are fitted."""
        return round(years_since(self.lines["arc"].observed.index).max())


def _arc_line(translated: reporting_conditions.Translated) -> LineFit:
    return fit_line(whole_years(translated.frame)["power"])


def _translated(prepared: Prepared) -> reporting_conditions.Translated:
    return reporting_conditions.translate(reporting_conditions.select(prepared, ARC), ARC)


def drift_behind(rate: float, apparent: float, years: float) -> float:
    """The pyranometer's drift d [%/yr] that makes a true rate look like another.

    It solves for the d at which a line through (100 + rate t) / (100 + d t) has the apparent rate.

    Parameters
    ----------
    rate
        The true rate [%/yr].
    apparent
        The rate without a correction [%/yr].
    years
        The record's length [years].
    """
    t = np.linspace(0, years, 200)

    def gap(drift: float) -> float:
        return float(plain_rate(t, (100 + rate * t) / (100 + drift * t)) - apparent)

    return float(optimize.brentq(gap, -_MAX_DRIFT, _MAX_DRIFT))


def temperature_tilt(rows: pd.DataFrame, period: Period | None) -> float:
    """The rate [%/yr] that temperature alone gives a performance ratio not corrected for it.

    It is that of a line through 1 + gamma (Tc - 25), weighted by insolation within each period. No
    measured power enters it.

    Parameters
    ----------
    rows
        Good rows of a prepared record.
    period
        The period of the ratio, or None for each row.
    """
    ageless = rows.assign(power=rows["temp_factor"] * rows["poa_global"])
    ratio = yields(ageless, G_STC, period)["plain"]
    return float(plain_rate(years_since(ratio.index), ratio))


def site_skies(paper: Paper, seed: int) -> dict[str, pd.DataFrame]:
    """Simulated 15-minute weather for "mms" and "cel", from table I.

    Parameters
    ----------
    paper
        The published numbers.
    seed
        Of the random draws.
    """
    sites = paper.inputs["sites"]["rows"]
    return {name: florida.site_weather(sites[name], seed + n) for n, name in enumerate(sites)}


def twins(paper: Paper, skies: Mapping[str, pd.DataFrame], seed: int) -> dict[str, Twin]:
    """Each sub-array with its published rate of translated power planted, and analysed.

    Parameters
    ----------
    paper
        The published numbers.
    skies
        From ``site_skies``.
    seed
        Of the random draws.
    """
    sites, found = paper.inputs["sites"]["rows"], {}
    true = paper.published("arc_cel1")
    apparent = paper.published("raw_cel1")
    periods = {period for period, _ in COLUMNS.values()}
    gaining = drift_behind(true, apparent, sites["cel"]["years"])
    for n, name in enumerate(paper.inputs["powers"]["rows"]):
        site, rate = name[:3], paper.published(f"arc_{name}")
        drift = gaining if site == "cel" else 0.0
        logged = florida.sub_array(skies[site], rate, 4 * seed + n, drift)
        data = florida.twin(skies[site], logged, seed)
        prepared = prepare_sensor(data)
        translated = _translated(prepared)
        lines = {"arc": _arc_line(translated)}
        rows = whole_years(prepared.good)
        by_period = {period: temperature_tilt(rows, period) for period in periods}
        tilts = {column: by_period[period] for column, (period, _) in COLUMNS.items()}
        for column, form in COLUMNS.items():
            lines[column] = fit_line(yields(rows, prepared.pdc0, *form)["plain"])
        if drift:
            lines["raw"] = _arc_line(_translated(prepare(data, Corrections(sensor_drift=False))))
        found[name] = Twin(rate, drift, prepared, translated, lines, tilts)
    return found


def sensor_gain(twin: Twin) -> tuple[pd.Series, pd.Series]:
    """The pyranometer's daily gain against the station, and its line.

    Parameters
    ----------
    twin
        One of ``twins``.
    """
    fit = twin.prepared.calibration.tests[0]
    return dated(fit.adjusted), dated(fit.trend)


def coverage(paper: Paper, sky: pd.DataFrame, seed: int) -> pd.DataFrame:
    """How often each interval holds the planted rate [%], and its mean half-width [%/yr].

    Each of ``TRIALS`` twins of MMS 1 has the same weather and new errors. Its rows are those that
    the translation uses, at the logger's 15 minutes. Type A is the paper's eq. 8.

    Parameters
    ----------
    paper
        The published numbers.
    sky
        The weather of MMS, from ``site_skies``.
    seed
        Of the random draws.
    """
    planted = paper.published("arc_mms1")
    sky = whole_years(sky[sky["poa_global"] >= ARC.min_irradiance])
    table = {}
    for key, errors in ERRORS.items():
        trials = []
        for trial in range(TRIALS):
            rows = florida.sub_array(sky, planted, TRIALS * seed + trial, errors=errors)
            rows["temp_cell"] = cell_from_module(rows["temp_module"], rows["poa_global"])
            power = reporting_conditions.translate(rows, ARC).frame["power"]
            fine, months = fit_line(power), sums(power.to_frame(), "monthly")
            coarse = fit_line(months["power"] / months["rows"])
            trials.append(
                [
                    (abs(fine.rate - planted), Z95 * fine.type_a),
                    (abs(coarse.rate - planted), Z95 * coarse.type_a),
                    (abs(np.mean(fine.interval) - planted), np.ptp(fine.interval) / 2),
                ]
            )
        error, half = np.transpose(trials, (2, 0, 1))
        table[key] = np.column_stack(
            [100 * (error <= half).mean(axis=0), half.mean(axis=0)]
        ).ravel()
    kinds = ("15-min Type A", "Monthly Type A", "Ours")
    headings = [f"{kind} {what}" for kind in kinds for what in ("holds (%)", "± (%/yr)")]
    return pd.DataFrame.from_dict(table, orient="index", columns=headings).rename_axis("Errors")
