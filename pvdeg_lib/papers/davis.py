"""Davis et al. (2012): the printed tables, and the rest on simulations of the four sub-arrays."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import optimize

from pvdeg_lib.iv.visits import Measured
from pvdeg_lib.methods import reporting_conditions
from pvdeg_lib.methods.field_iv import visit_rate
from pvdeg_lib.metrics.temperature import G_STC, cell_from_module
from pvdeg_lib.metrics.yields import yields
from pvdeg_lib.papers.claims import STANDARD_ERRORS, Claim, Paper
from pvdeg_lib.results import Rate
from pvdeg_lib.robust import Z95
from pvdeg_lib.simulate import florida
from pvdeg_lib.system.sensor import Corrections, ReportingConditions
from pvdeg_lib.timeline import YEAR, Period, dated, sums, whole_years, years_since
from pvdeg_lib.trend.line import LineFit, fit_line, plain_rate
from pvdeg_lib.trend.prepared import Prepared, prepare, prepare_sensor
from pvdeg_lib.wording import number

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

_ROUNDING = 5.0
"""Half a unit of table III, which is printed to 10 W."""
_CEL_YEARS = 6
"""The years between CEL's two dates in table III."""


@dataclass(frozen=True)
class Twin:
    """A simulated sub-array: what was planted [%/yr], and the line for each column of table II.

    ``lines`` has "arc" and the keys of ``COLUMNS``, and "raw" if the pyranometer drifts.
    ``tilts`` has the keys of ``COLUMNS``: the rate [%/yr] of a line through the ratio of a
    sub-array that does not degrade, and only follows the cells' temperature.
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
    """The pyranometer's drift d [%/yr] that makes a true ``rate`` look like an ``apparent`` one.

    It solves for the d at which a line through (100 + rate t) / (100 + d t), over ``years``, has
    the apparent rate [%/yr].
    """
    t = np.linspace(0, years, 200)

    def gap(drift: float) -> float:
        return float(plain_rate(t, (100 + rate * t) / (100 + drift * t)) - apparent)

    return float(optimize.brentq(gap, -_MAX_DRIFT, _MAX_DRIFT))


def temperature_tilt(rows: pd.DataFrame, period: Period | None) -> float:
    """The rate [%/yr] that temperature alone gives a performance ratio not corrected for it.

    It is that of a line through 1 + gamma (Tc - 25), weighted by insolation within each period. No
    measured power enters it.

    ``rows`` are the good rows of a prepared record. Without a ``period``, each row is a ratio.
    """
    ageless = rows.assign(power=rows["temp_factor"] * rows["poa_global"])
    ratio = yields(ageless, G_STC, period)["plain"]
    return float(plain_rate(years_since(ratio.index), ratio))


def site_skies(paper: Paper, seed: int) -> dict[str, pd.DataFrame]:
    """Simulated 15-minute weather for "mms" and "cel", from table I."""
    sites = paper.inputs["sites"]["rows"]
    return {name: florida.site_weather(sites[name], seed + n) for n, name in enumerate(sites)}


def twins(paper: Paper, skies: Mapping[str, pd.DataFrame], seed: int) -> dict[str, Twin]:
    """Each sub-array with its published rate of translated power planted, and analysed."""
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
    """The pyranometer's daily gain against the station, and its line."""
    fit = twin.prepared.calibration.tests[0]
    return dated(fit.adjusted), dated(fit.trend)


def coverage(paper: Paper, sky: pd.DataFrame, seed: int) -> pd.DataFrame:
    """How often each interval holds the planted rate [%], and its mean half-width [%/yr].

    Each of ``TRIALS`` twins of MMS 1 has the same weather and new errors. Its rows are those that
    the translation uses, at the logger's 15 minutes. Type A is the paper's eq. 8.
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
    headings = [f"{kind} {what}" for kind in kinds for what in ("coverage (%)", "± (%/yr)")]
    return pd.DataFrame.from_dict(table, orient="index", columns=headings).rename_axis("Errors")


def _title(name: str) -> str:
    return f"{name[:3].upper()} {name[3:]}"


def visit_pairs(paper: Paper) -> dict[str, tuple[Measured, Measured]]:
    """Each sub-array's initial and on-site power, from table III."""
    table = paper.inputs["powers"]
    return {
        name: (
            Measured(pd.Timestamp(first), initial, {"stated": table["uncertainty"] / initial}),
            Measured(pd.Timestamp(last), final, {"stated": table["uncertainty"] / final}),
        )
        for name, (first, initial, last, final) in table["rows"].items()
    }


def field_rates(paper: Paper) -> list[Rate]:
    """Each sub-array's rate [%/yr] from table III: 100 (P / P0 - 1) / t, with t in years."""
    return [visit_rate([pair], _title(name)) for name, pair in visit_pairs(paper).items()]


def field_claims(paper: Paper) -> list[Claim]:
    """Table II's I-V column: the rates, then their uncertainties 100 (u0 + u) / (P0 t) [%/yr]."""
    rates, uncertainties = [], []
    basis = "printed rounding, and that of table III’s figures to 10 W"
    for (name, (start, end)), rate in zip(
        visit_pairs(paper).items(), field_rates(paper), strict=True
    ):
        years = (end.time - start.time) / YEAR
        tolerance = paper.rounding(f"iv_{name}") + 100 * 2 * _ROUNDING / start.power / years
        note = ""
        if round(years) != _CEL_YEARS:
            note = (
                f"The printed dates are {years:.0f} years apart. Over {_CEL_YEARS}, as at CEL, the "
                f"same powers give {number(rate.rate * years / _CEL_YEARS, '.2f')}, which agrees."
            )
        rates.append(paper.check(f"iv_{name}", rate.rate, note, tolerance, basis))
        assert rate.interval and rate.paper_uncertainty
        note = f"In quadrature it would be {(rate.interval[1] - rate.rate) / Z95:.2f}."
        key = f"iv_{name}_uncertainty"
        uncertainties.append(paper.check(key, rate.paper_uncertainty, note, tolerance, basis))
    return rates + uncertainties


def _correction_error(twin: Twin) -> float:
    """The standard error [%/yr] of a drift fitted to all the station's days."""
    return florida.slope_error(florida.STATION_SCATTER, twin.years)


def _recovered(paper: Paper, key: str, twin: Twin, line: str) -> Claim:
    """A line's rate against the published one, within what the planted errors can do to it."""
    errors = florida.Errors()
    error = florida.slope_error(errors.soiling, twin.years, florida.SOILING_PERSISTENCE)
    basis = (
        "the largest slope from the simulated seasonal error, and three standard errors of the "
        "soiling"
    )
    if twin.drift and line == "arc":
        error = np.hypot(error, _correction_error(twin))
        basis = f"{basis} and of the station"
    tolerance = florida.seasonal_tilt(errors.swing, twin.years) + STANDARD_ERRORS * error
    return paper.simulate(key, twin.lines[line].rate, "", tolerance, basis)


def drift_claims(paper: Paper, found: Mapping[str, Twin]) -> list[Claim]:
    """The 2 %/yr that the drift adds: from table II, and in the simulation."""
    claims = []
    basis = "three standard errors of a line through the station’s days"
    for name, twin in found.items():
        if twin.drift:
            printed = paper.published(f"arc_{name}") - paper.published(f"raw_{name}")
            added = twin.lines["arc"].rate - twin.lines["raw"].rate
            allowed = STANDARD_ERRORS * _correction_error(twin)
            claims += [
                paper.check(f"drift_error_{name}", printed),
                _recovered(paper, f"raw_{name}", twin, "raw"),
                paper.simulate(f"drift_error_{name}_twin", added, "", allowed, basis, printed),
            ]
    steady = found["mms1"].prepared.calibration.drift
    assert steady
    allowed = STANDARD_ERRORS * _correction_error(found["mms1"])
    return [*claims, paper.simulate("drift_mms", steady.rate, "", allowed, basis)]


def _tilted(paper: Paper, key: str, twin: Twin, column: str) -> Claim:
    """A ratio's rate against that of translated power, plus the tilt that temperature gives it.

    The two share the soiling and the drift correction. The translation's fitted temperature
    coefficients may absorb the seasonal error, which so sets the tolerance.
    """
    expected = twin.lines["arc"].rate + twin.tilts[column]
    tolerance = florida.seasonal_tilt(florida.Errors().swing, twin.years)
    note = (
        "The expected value is the simulated rate of translated power plus the slope caused by "
        "temperature."
    )
    basis = "the largest slope from the simulated seasonal error"
    return paper.simulate(key, twin.lines[column].rate, note, tolerance, basis, expected)


def rate_claims(paper: Paper, found: Mapping[str, Twin], columns: list[str]) -> list[Claim]:
    """Our checks of table II's rates in the simulation, with tolerances from its errors.

    ``columns`` holds "arc" for translated power, and keys of ``COLUMNS``.
    """
    return [
        (_recovered if column == "arc" else _tilted)(paper, f"{column}_{name}", twin, column)
        for column in columns
        for name, twin in found.items()
    ]


def ratio_errors(found: Mapping[str, Twin]) -> pd.DataFrame:
    """Each DC ratio's rate less the planted one, and where that error comes from [%/yr]."""
    rows = {}
    for column, label in (("monthly_dc", "monthly"), ("fine_dc", "15-minute")):
        for name, twin in found.items():
            error, shared = (twin.lines[line].rate - twin.rate for line in (column, "arc"))
            tilt = twin.tilts[column]
            rows[f"{_title(name)}, {label}"] = error, tilt, shared, error - tilt - shared
    headings = ["Error", "From temperature", "Shared with translated power", "Rest"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=headings).rename_axis("DC ratio")


def uncertainty_claims(paper: Paper, found: Mapping[str, Twin]) -> list[Claim]:
    """Table II's Type A uncertainties, which only the raw data could give."""
    note = "It depends on the noise of the unpublished data. Ours is from the simulation."
    return [
        paper.unavailable(f"{column}_{name}_uncertainty", note, twin.lines[column].type_a)
        for column in ("arc", *COLUMNS)
        for name, twin in found.items()
    ]


def coverage_claims(paper: Paper, held: pd.DataFrame) -> list[Claim]:
    """Our check that the 15-minute Type A interval holds the truth 95 times in 100."""
    nominal = paper.claims["coverage_slow"]["expected"]
    tolerance = STANDARD_ERRORS * np.sqrt(nominal * (100 - nominal) / TRIALS)
    basis = f"three standard errors of {TRIALS} trials"
    return [
        paper.simulate(f"coverage_{key}", share, "", tolerance, basis)
        for key, share in held["15-min Type A coverage (%)"].items()
    ]


def other_claims(paper: Paper, sky: pd.DataFrame) -> list[Claim]:
    """The paper's numbers outside tables II and III."""
    return [
        paper.check("points_per_year", len(sky.loc["2006"])),
        paper.unavailable("power_uncertainty"),
        paper.unavailable("temperature_coefficients"),
    ]
