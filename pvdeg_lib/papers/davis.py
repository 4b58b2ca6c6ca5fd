"""Davis et al. (2012): the printed tables, and the rest on simulated twins of both sites."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import optimize

from pvdeg_lib.iv.visits import Measured
from pvdeg_lib.methods import reporting_conditions
from pvdeg_lib.methods.field_iv import Z95, visit_rate
from pvdeg_lib.metrics.temperature import cell_from_module
from pvdeg_lib.metrics.yields import yields
from pvdeg_lib.papers.claims import Claim, Paper
from pvdeg_lib.results import Rate
from pvdeg_lib.simulate import florida
from pvdeg_lib.system.sensor import Corrections
from pvdeg_lib.system.series import ReportingConditions
from pvdeg_lib.timeline import YEAR, Period, sums, whole_years
from pvdeg_lib.trend.line import LineFit, fit_line
from pvdeg_lib.trend.prepared import Prepared, prepare, prepare_sensor
from pvdeg_lib.trend.series import widen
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
_ROUNDING = 5.0
"""Table III is printed to 10 W."""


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
    return [visit_rate([pair], _title(name)) for name, pair in visit_pairs(paper).items()]


def field_claims(paper: Paper) -> list[Claim]:
    """Table II's I-V column: the rates, then their uncertainties."""
    rates, uncertainties = [], []
    basis = "printed rounding, and that of table III's powers to 10 W"
    for (name, (start, end)), rate in zip(
        visit_pairs(paper).items(), field_rates(paper), strict=True
    ):
        years = (end.time - start.time) / YEAR
        tolerance = 0.05 + 100 * 2 * _ROUNDING / start.power / years
        note = ""
        if round(years) != 6:
            note = (
                f"The printed dates are {years:.0f} years apart. Over 6, as at CEL, the same "
                f"powers give {number(rate.rate * years / 6, '.2f')}."
            )
        rates.append(paper.check(f"iv_{name}", rate.rate, note, tolerance, basis))
        assert rate.interval and rate.paper_uncertainty
        note = f"In quadrature it would be {(rate.interval[1] - rate.rate) / Z95:.2f}."
        key = f"iv_{name}_uncertainty"
        uncertainties.append(paper.check(key, rate.paper_uncertainty, note, tolerance, basis))
    return rates + uncertainties


@dataclass(frozen=True)
class Twin:
    """A simulated sub-array: what was planted [%/yr], and the line for each column of table II.

    ``lines`` has "arc" and the keys of ``COLUMNS``, and "raw" if the pyranometer drifts.
    """

    rate: float
    drift: float
    prepared: Prepared
    translated: reporting_conditions.Translated
    lines: dict[str, LineFit]


def _arc_line(translated: reporting_conditions.Translated) -> LineFit:
    return fit_line(whole_years(translated.frame)["power"])


def _translated(prepared: Prepared) -> reporting_conditions.Translated:
    return reporting_conditions.translate(reporting_conditions.select(prepared, ARC), ARC)


def drift_behind(rate: float, apparent: float, years: float) -> float:
    """The pyranometer's drift that makes a true ``rate`` look like ``apparent``, all in %/yr."""
    t = np.linspace(0, years, 200)

    def gap(drift: float) -> float:
        slope, level = np.polyfit(t, (100 + rate * t) / (100 + drift * t), 1)
        return float(100 * slope / level - apparent)

    return float(optimize.brentq(gap, -10, 10))


def site_skies(paper: Paper, seed: int) -> dict[str, pd.DataFrame]:
    sites = paper.inputs["sites"]["rows"]
    return {name: florida.site_weather(sites[name], seed + n) for n, name in enumerate(sites)}


def twins(paper: Paper, skies: Mapping[str, pd.DataFrame], seed: int) -> dict[str, Twin]:
    """Each sub-array with its published rate of translated power planted, and analysed."""
    sites, found = paper.inputs["sites"]["rows"], {}
    true, apparent = paper.published("arc_cel1"), paper.published("raw_cel1")
    gaining = drift_behind(true, apparent, sites["cel"]["years"])
    for n, name in enumerate(paper.inputs["powers"]["rows"]):
        site, rate = name[:3], paper.published(f"arc_{name}")
        drift = gaining if site == "cel" else 0.0
        logged = florida.sub_array(skies[site], rate, 4 * seed + n, drift)
        data = florida.twin(skies[site], logged, seed)
        prepared = prepare_sensor(data)
        translated = _translated(prepared)
        lines, rows = {"arc": _arc_line(translated)}, whole_years(prepared.good)
        for column, form in COLUMNS.items():
            lines[column] = fit_line(yields(rows, prepared.pdc0, *form)["plain"])
        if drift:
            lines["raw"] = _arc_line(_translated(prepare(data, Corrections(sensor_drift=False))))
        found[name] = Twin(rate, drift, prepared, translated, lines)
    return found


def sensor_gain(twin: Twin) -> tuple[pd.Series, pd.Series]:
    """The pyranometer's daily gain against the station, and its line."""
    fit = twin.prepared.calibration.tests[0].fit
    gain, line = (s.set_axis(pd.to_datetime(s.index, unit="D")) for s in (fit.adjusted, fit.trend))
    return gain, line


def _recovered(paper: Paper, key: str, rate: Rate, planted: float | None = None) -> Claim:
    assert rate.interval
    reach = max(abs(end - rate.rate) for end in rate.interval)
    return paper.simulate(key, rate.rate, "", reach, "our 95 % interval on the twin", planted)


def drift_claims(paper: Paper, found: Mapping[str, Twin]) -> list[Claim]:
    """The 2 %/yr that the drift adds: from table II, and on the twins."""
    claims = []
    for name, twin in found.items():
        if twin.drift:
            printed = paper.published(f"arc_{name}") - paper.published(f"raw_{name}")
            added = twin.lines["arc"].rate - twin.lines["raw"].rate
            allowed = twin.prepared.correction_uncertainty
            basis = "the 95 % uncertainty of our drift correction"
            claims += [
                paper.check(f"drift_error_{name}", printed),
                _recovered(paper, f"raw_{name}", twin.lines["raw"].as_rate("")),
                paper.simulate(f"drift_error_{name}_twin", added, "", allowed, basis, printed),
            ]
    steady = found["mms1"].prepared.calibration.drift
    assert steady
    basis = "our 95 % interval on the twin"
    return [*claims, paper.simulate("drift_mms", steady.rate, "", Z95 * steady.error, basis)]


def rate_claims(paper: Paper, found: Mapping[str, Twin], columns: list[str]) -> list[Claim]:
    return [
        _recovered(
            paper,
            f"{column}_{name}",
            widen(twin.lines[column].as_rate(""), twin.prepared),
            None if column == "arc" else twin.rate,
        )
        for column in columns
        for name, twin in found.items()
    ]


def uncertainty_claims(paper: Paper, found: Mapping[str, Twin]) -> list[Claim]:
    """Table II's Type A uncertainties, which only the raw data could give."""
    note = "It rests on the scatter of the unpublished data. Ours is the twin’s."
    return [
        paper.unavailable(f"{column}_{name}_uncertainty", note, twin.lines[column].type_a)
        for column in ("arc", *COLUMNS)
        for name, twin in found.items()
    ]


def coverage(paper: Paper, sky: pd.DataFrame, seed: int) -> pd.DataFrame:
    """How often each interval holds the planted rate [%], and its mean half-width [%/yr].

    Each of ``TRIALS`` twins of MMS 1 has the same weather and new errors. Its rows are those that
    the translation uses, at the logger's 15 minutes.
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


def coverage_claims(paper: Paper, held: pd.DataFrame) -> list[Claim]:
    tolerance = 3 * 100 * np.sqrt(0.95 * 0.05 / TRIALS)
    basis = f"three standard errors of {TRIALS} trials"
    return [
        paper.simulate(f"coverage_{key}", share, "", tolerance, basis)
        for key, share in held["15-min Type A holds (%)"].items()
    ]


def other_claims(paper: Paper, sky: pd.DataFrame) -> list[Claim]:
    return [
        paper.check("points_per_year", len(sky.loc["2006"])),
        paper.unavailable("power_uncertainty"),
        paper.unavailable("temperature_coefficients"),
    ]
