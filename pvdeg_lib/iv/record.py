"""A record of I-V curves as key points, and the findings that both I-V methods share."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from pvdeg_lib.errors import Skip
from pvdeg_lib.iv.curve_trend import (
    MIN_MONTHS,
    CurveTrend,
    fit_curve_trend,
    irradiance_weights,
    long_enough,
    rating_conditions,
)
from pvdeg_lib.iv.curves import mark_outlying, screen_curves, set_aside_text
from pvdeg_lib.iv.reference import (
    Coefficients,
    Reference,
    choose_reference,
    fit_coefficients,
    translate,
)
from pvdeg_lib.readers.dataset import Dataset, once
from pvdeg_lib.results import Finding, Trend
from pvdeg_lib.timeline import period_number, sums, years_since
from pvdeg_lib.trend.line import MIN_YEARS
from pvdeg_lib.wording import count, number, sentence

SETTINGS = ("iv.min_irradiance", "iv.bins", "iv.bin_percent")
PLAUSIBLE_RATIOS = (0.7, 1.15)
"""Neither degradation nor tolerance takes Isc or Voc outside these shares of the datasheet."""
_MIN_THIRD = 20
"""The share of stepped curves is compared between thirds of the record that hold this many."""
_STEP_FACTOR = 2
"""Steps have become common if their share in the last third is this multiple of the first's."""
_STEP_MARGIN = 0.1
"""It must also exceed that multiple by this share of the curves."""
_PLOTTED_BIN = 25
"""Without times, the first page's plot has a point for each bin of this width [W/m2]."""
_PLOTTED_WEEKS = 600
"""With times, it has at most this many weeks."""


@dataclass(frozen=True)
class IvRecord:
    """Every curve's key points, and what they are compared with.

    ``curves`` is as ``screen_curves`` gives it. ``bins`` are the irradiances [W/m2] at
    which weekly means are taken, each to within ``bin_percent``.
    """

    curves: pd.DataFrame
    coefficients: Coefficients
    reference: Reference
    bins: tuple[float, ...]
    bin_percent: float

    @cached_property
    def good(self) -> pd.DataFrame:
        """The curves without a fault."""
        return self.curves[self.curves["fault"] == ""]

    @cached_property
    def ratios(self) -> pd.DataFrame:
        """Each good curve's translated power and key points over the reference's (jones, eq. 3)."""
        translated = translate(self.good, self.coefficients)
        ratios = translated / pd.Series(self.reference.points)
        ratios.insert(0, "p_mp", ratios["i_mp"] * ratios["v_mp"])
        return ratios

    @property
    def timed(self) -> bool:
        return "time" in self.curves

    @property
    def years(self) -> float:
        """The time from the first good curve to the last [years]; 0 without times."""
        return float(years_since(pd.DatetimeIndex(self.good["time"])).max()) if self.timed else 0

    @property
    def gives_rate(self) -> bool:
        """Whether the good curves are dated, and span enough to tell a trend from the seasons."""
        return self.timed and long_enough(pd.DatetimeIndex(self.good["time"]))

    @property
    def rated_at(self) -> str:
        """The conditions at which rates are stated."""
        return "{:.0f} W/m² and {:.0f} °C".format(*rating_conditions(self.good))


@once
def prepare_iv(data: Dataset) -> IvRecord:
    """Extract and screen the key points of the ``iv`` table, and fit the Sandia model to them.

    Raises
    ------
    Skip
        If no curve is usable.
    """
    block, frame = data.system.iv, data.tables["iv"].frame
    assert block is not None
    if lack := block.lacks(frame.columns[frame.notna().any()]):
        raise Skip(f"the I-V table lacks values in {lack}")
    if "time" in frame and frame["time"].isna().all():
        frame = frame.drop(columns="time")
    curves = mark_outlying(screen_curves(frame, block.min_irradiance))
    good = curves[curves["fault"] == ""]
    if good.empty:
        raise Skip(f"no I-V curve is usable ({set_aside_text(curves)})", "iv_curves")
    coefficients = fit_coefficients(good, data.system.module)
    translated = translate(good, coefficients)
    reference = choose_reference(good, translated, data.system.module, block)
    return IvRecord(
        curves, coefficients, reference, tuple(sorted({*block.bins})), block.bin_percent
    )


def in_bins(record: IvRecord, values: pd.DataFrame) -> dict[float, pd.DataFrame]:
    """The rows of ``values``, one for each good curve, that lie in each irradiance bin."""
    poa = record.good["poa_global"]
    return {g: values[(poa / g - 1).abs() <= record.bin_percent / 100] for g in record.bins}


def bin_table(record: IvRecord, values: pd.DataFrame) -> pd.DataFrame:
    """The number of curves and the means of ``values``, with a row for each irradiance bin.

    ``values`` holds ratios or factors [-], with a row for each of ``record.good``.
    """
    rows = [
        {"Bin (W/m²)": f"{centre:g} ± {record.bin_percent:g} %", "Curves": len(some), **some.mean()}
        for centre, some in in_bins(record, values).items()
    ]
    return pd.DataFrame(rows)


def weekly_by_bin(record: IvRecord, values: pd.DataFrame) -> pd.DataFrame:
    """Weekly means in each irradiance bin (jones II.C), indexed by time.

    The columns are ``bin`` [W/m2], the number of ``curves``, and those of ``values``.

    ``values`` has a row for each of ``record.good``.
    """
    tables = []
    for centre, some in in_bins(record, values).items():
        if record.timed and len(some := some.dropna()):
            weeks = sums(some.set_axis(pd.DatetimeIndex(record.good["time"][some.index])), "weekly")
            curves = weeks.pop("rows")
            tables.append(weeks.div(curves, axis=0).assign(bin=centre, curves=curves))
    columns = ["bin", "curves", *values]
    return pd.concat(tables)[columns] if tables else pd.DataFrame(columns=columns)


def fit_trends(record: IvRecord, values: pd.DataFrame) -> dict[str, CurveTrend]:
    """``fit_curve_trend`` for each column of ``values``; nothing if the curves have no times.

    ``values`` holds ratios or factors [-], with a row for each of ``record.good``.
    """
    return {name: fit_curve_trend(values[name], record.good) for name in values if record.timed}


@dataclass(frozen=True)
class Review:
    """What a reader should know about the curves, whichever of the two methods runs."""

    findings: tuple[Finding, ...]


def shortfall(record: IvRecord) -> str:
    """Why a record gives no rate, as a sentence."""
    if not record.timed:
        return "The curves have no times, so they give no rate."
    times = pd.DatetimeIndex(record.good["time"])
    days = (times.max() - times.min()).days + 1
    span = count(days, "day") if days < 14 else count(round(days / 7), "week")
    if record.years >= MIN_YEARS:
        span = count(len(set(period_number(times, "monthly"))), "separate month")
    return f"The record covers {span}, which is too short to give a rate or its cause."


def _short(record: IvRecord) -> Finding | None:
    if record.gives_rate:
        return None
    return Finding(
        "short_record",
        f"The I-V record is too short to separate a trend from the seasons. That needs {MIN_YEARS} "
        f"years, with dated curves in {MIN_MONTHS} months or more.",
    )


def _spoiled(record: IvRecord) -> Finding | None:
    lit = record.curves[record.curves["fault"] != "dim"]
    if not (bad := int((lit["fault"] != "").sum())):
        return None
    text = f"Excluded {bad:,} of {count(len(lit), 'I-V curve')} above the irradiance limit: "
    text += f"{set_aside_text(lit)}."
    stepped, third = (lit["fault"] == "stepped").to_numpy(), len(lit) // 3
    if record.timed and third >= _MIN_THIRD:
        early, late = stepped[:third].mean(), stepped[-third:].mean()
        if late > _STEP_FACTOR * early + _STEP_MARGIN:
            text += (
                f" The share of curves with a step rose from {100 * early:.0f} % to "
                f"{100 * late:.0f} %. Inspect for new shade or damaged cells. The rates do not "
                "include this loss."
            )
    return Finding("iv_curves", text)


def _off_datasheet(record: IvRecord) -> Finding | None:
    if not record.reference.from_datasheet:
        return None
    for name, label in (("i_sc", "Isc"), ("v_oc", "Voc")):
        ratio = record.ratios[name].median()
        if not PLAUSIBLE_RATIOS[0] < ratio < PLAUSIBLE_RATIOS[1]:
            return Finding(
                "units",
                f"The curves’ {label} is {ratio:.3g} times that of {record.reference.source}. "
                "Check the 'module' block, the number of modules and the units. The rates do "
                "not depend on them.",
            )
    return None


@once
def review(data: Dataset) -> Review:
    """Prepare the ``iv`` table, and say what is unusual about it."""
    record = prepare_iv(data)
    return Review(tuple(filter(None, (_short(record), _spoiled(record), _off_datasheet(record)))))


def without_rate(record: IvRecord) -> str:
    """Why there is no rate, and the power that the curves do show."""
    reference = record.reference
    ratio = np.average(record.ratios["p_mp"], weights=irradiance_weights(record.good["poa_global"]))
    watts = number(ratio * reference.points["i_mp"] * reference.points["v_mp"])
    share = f", {100 * ratio:.1f} % of {reference.source}" if reference.from_datasheet else ""
    return f"{shortfall(record)} At 1000 W/m² and 25 °C the curves give {watts} W{share}."


def power_trend(record: IvRecord, trend: CurveTrend | None) -> Trend:
    """The first page's plot of the power ratio: by week, or without times by irradiance."""
    label, power = "Power ratio", record.ratios["p_mp"]
    caption = f"maximum power at standard conditions, as a share of {record.reference.source}"
    if trend is None:
        bins = (record.good["poa_global"] / _PLOTTED_BIN).round() * _PLOTTED_BIN
        means = power.groupby(bins).median()
        return Trend.of(label, sentence(caption), means, x_label="Irradiance (W/m²)")
    caption = f"Weekly {caption}"
    step = len(trend.weekly) // _PLOTTED_WEEKS + 1
    if trend.fitted is None:
        return Trend.of(label, f"{caption}.", trend.weekly[::step])
    return Trend.of(label, f"{caption}, and its trend.", trend.weekly[::step], trend.fitted[::step])
