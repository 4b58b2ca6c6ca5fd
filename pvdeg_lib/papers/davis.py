"""Davis et al. (2012): the printed tables, and the rest on simulated twins of both sites."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pvdeg_lib.iv.visits import Measured
from pvdeg_lib.methods.field_iv import visit_rate
from pvdeg_lib.papers.claims import STANDARD_ERRORS, Claim, Paper
from pvdeg_lib.papers.davis_twins import (
    COLUMNS,
    TRIALS,
    Twin,
    coverage,
    sensor_gain,
    site_skies,
    twins,
)
from pvdeg_lib.results import Rate
from pvdeg_lib.robust import Z95
from pvdeg_lib.simulate import florida
from pvdeg_lib.timeline import YEAR
from pvdeg_lib.wording import number

__all__ = ["coverage", "sensor_gain", "site_skies", "twins"]  # the notebooks reach them here

_ROUNDING = 5.0
"""Half a unit of table III, which is printed to 10 W."""
_CEL_YEARS = 6
"""The years between CEL's two dates in table III."""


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
    """Each sub-array's rate [%/yr] from table III: 100 (P / P0 - 1) / t, with t in years.

    Parameters
    ----------
    paper
        The published numbers.
    """
    return [visit_rate([pair], _title(name)) for name, pair in visit_pairs(paper).items()]


def field_claims(paper: Paper) -> list[Claim]:
    """Table II's I-V column: the rates, then their uncertainties 100 (u0 + u) / (P0 t) [%/yr].

    Parameters
    ----------
    paper
        The published numbers.
    """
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
    error = florida.slope_error(errors.dirt, twin.years, florida.DIRT_PERSISTENCE)
    basis = "the largest tilt of the planted swing, and three standard errors of the dirt"
    if twin.drift and line == "arc":
        error = np.hypot(error, _correction_error(twin))
        basis = f"{basis} and of the station"
    tolerance = florida.seasonal_tilt(errors.swing, twin.years) + STANDARD_ERRORS * error
    return paper.simulate(key, twin.lines[line].rate, "", tolerance, basis)


def drift_claims(paper: Paper, found: Mapping[str, Twin]) -> list[Claim]:
    """The 2 %/yr that the drift adds: from table II, and on the twins.

    Parameters
    ----------
    paper
        The published numbers.
    found
        From ``twins``.
    """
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

    The two share the dirt and the drift correction. The translation's fitted temperature
    coefficients may absorb the planted swing, which so sets the tolerance.
    """
    expected = twin.lines["arc"].rate + twin.tilts[column]
    tolerance = florida.seasonal_tilt(florida.Errors().swing, twin.years)
    note = "Expected is the twin’s rate of translated power plus the tilt from temperature."
    basis = "the largest tilt of the planted swing"
    return paper.simulate(key, twin.lines[column].rate, note, tolerance, basis, expected)


def rate_claims(paper: Paper, found: Mapping[str, Twin], columns: list[str]) -> list[Claim]:
    """Our checks of table II's rates on the twins, with tolerances from the planted errors.

    Parameters
    ----------
    paper
        The published numbers.
    found
        From ``twins``.
    columns
        "arc" for translated power, and keys of ``COLUMNS``.
    """
    return [
        (_recovered if column == "arc" else _tilted)(paper, f"{column}_{name}", twin, column)
        for column in columns
        for name, twin in found.items()
    ]


def ratio_errors(found: Mapping[str, Twin]) -> pd.DataFrame:
    """Each DC ratio's rate less the planted one, and where that error comes from [%/yr].

    Parameters
    ----------
    found
        From ``twins``.
    """
    rows = {}
    for column, label in (("monthly_dc", "monthly"), ("fine_dc", "15-minute")):
        for name, twin in found.items():
            error, shared = (twin.lines[line].rate - twin.rate for line in (column, "arc"))
            tilt = twin.tilts[column]
            rows[f"{_title(name)}, {label}"] = error, tilt, shared, error - tilt - shared
    headings = ["Error", "From temperature", "Shared with translated power", "Rest"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=headings).rename_axis("DC ratio")


def uncertainty_claims(paper: Paper, found: Mapping[str, Twin]) -> list[Claim]:
    """Table II's Type A uncertainties, which only the raw data could give.

    Parameters
    ----------
    paper
        The published numbers.
    found
        From ``twins``.
    """
    note = "It rests on the scatter of the unpublished data. Ours is the twin’s."
    return [
        paper.unavailable(f"{column}_{name}_uncertainty", note, twin.lines[column].type_a)
        for column in ("arc", *COLUMNS)
        for name, twin in found.items()
    ]


def coverage_claims(paper: Paper, held: pd.DataFrame) -> list[Claim]:
    """Our check that the 15-minute Type A interval holds the truth 95 times in 100.

    Parameters
    ----------
    paper
        The published numbers.
    held
        From ``coverage``.
    """
    nominal = paper.claims["coverage_slow"]["expected"]
    tolerance = STANDARD_ERRORS * np.sqrt(nominal * (100 - nominal) / TRIALS)
    basis = f"three standard errors of {TRIALS} trials"
    return [
        paper.simulate(f"coverage_{key}", share, "", tolerance, basis)
        for key, share in held["15-min Type A holds (%)"].items()
    ]


def other_claims(paper: Paper, sky: pd.DataFrame) -> list[Claim]:
    """The paper's numbers outside tables II and III.

    Parameters
    ----------
    paper
        The published numbers.
    sky
        The weather of MMS, from ``site_skies``.
    """
    return [
        paper.check("points_per_year", len(sky.loc["2006"])),
        paper.unavailable("power_uncertainty"),
        paper.unavailable("temperature_coefficients"),
    ]
