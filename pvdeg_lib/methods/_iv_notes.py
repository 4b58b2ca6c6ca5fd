"""What both I-V methods say about a record of curves: its findings, and its power."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pvdeg_lib.iv.curve_trend import MIN_MONTHS, CurveTrend, brightness
from pvdeg_lib.iv.curves import set_aside_text
from pvdeg_lib.iv.record import IvRecord, prepare_iv
from pvdeg_lib.readers.dataset import Dataset, once
from pvdeg_lib.results import Finding, Trend
from pvdeg_lib.timeline import period_number
from pvdeg_lib.trend.line import MIN_YEARS
from pvdeg_lib.wording import count, number, sentence

SETTINGS = ("iv.min_irradiance", "iv.bins", "iv.bin_percent")
PLAUSIBLE_RATIOS = (0.7, 1.15)
"""Neither wear nor a maker's tolerance takes Isc or Voc outside these shares of the datasheet."""
_MIN_THIRD = 20
"""The share of stepped curves is compared between thirds of the record that hold this many."""
_MORE_STEPS = (2, 0.1)
"""Steps have grown if their share exceeds this multiple of the first third's, by this much."""
_PLOTTED_BIN, _PLOTTED_WEEKS = 25, 600
"""The first page's plot has a point for so many W/m2, or at most so many weeks."""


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
    return f"The record, of {span}, is too short to tell a rate or its cause."


def _short(record: IvRecord) -> Finding | None:
    if record.gives_rate:
        return None
    return Finding(
        "short_record",
        f"The I-V record is too short to tell a trend from the seasons. That takes {MIN_YEARS} "
        f"years, with dated curves in {MIN_MONTHS} months or more.",
    )


def _spoiled(record: IvRecord) -> Finding | None:
    lit = record.curves[record.curves["fault"] != "dim"]
    if not (bad := int((lit["fault"] != "").sum())):
        return None
    text = f"Set aside {bad:,} of {count(len(lit), 'sunlit I-V curve')}: "
    text += f"{set_aside_text(lit)}."
    stepped, third = (lit["fault"] == "stepped").to_numpy(), len(lit) // 3
    if record.timed and third >= _MIN_THIRD:
        early, late = stepped[:third].mean(), stepped[-third:].mean()
        if late > _MORE_STEPS[0] * early + _MORE_STEPS[1]:
            text += (
                f" Steps grew from {100 * early:.0f} % of the curves to {100 * late:.0f} %, so "
                "look for new shade or damaged cells, whose loss the rates leave out."
            )
    return Finding("iv_curves", text)


def _off_datasheet(record: IvRecord) -> Finding | None:
    for name, label in (("i_sc", "Isc"), ("v_oc", "Voc")) * record.reference.from_datasheet:
        ratio = record.ratios[name].median()
        if not PLAUSIBLE_RATIOS[0] < ratio < PLAUSIBLE_RATIOS[1]:
            return Finding(
                "units",
                f"The curves’ {label} is {ratio:.3g} times that of {record.reference.source}. "
                "Check the module block, the number of modules and the units; the rates do not "
                "depend on them.",
            )
    return None


@once
def review(data: Dataset) -> Review:
    """Prepare the ``iv`` table, and say what is odd about it."""
    record = prepare_iv(data)
    return Review(tuple(filter(None, (_short(record), _spoiled(record), _off_datasheet(record)))))


def without_rate(record: IvRecord) -> str:
    """Why there is no rate, and the power that the curves do show."""
    reference = record.reference
    ratio = np.average(record.ratios["p_mp"], weights=brightness(record.good["poa_global"]))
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
