"""A record over time, and the evidence for each of its faults."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pvdeg_lib.plots.common import dots, points
from pvdeg_lib.plots.style import (
    AMBER,
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    SKY,
    key,
    log_scale,
    panels,
)
from pvdeg_lib.quality.cleaning import Cleaned
from pvdeg_lib.quality.filters import FILTERS
from pvdeg_lib.readers.dataset import Dataset
from pvdeg_lib.timeline import MONTH_DAYS, dated, day_numbers, monthly
from pvdeg_lib.trend.evidence import raw_days
from pvdeg_lib.trend.prepared import Prepared

_REMOVED = {
    "outage": ORANGE,
    "snow": SKY,
    "stuck": PURPLE,
    "dead_sensor": GREEN,
    "odd": AMBER,
    "tracker": BLUE,
}


def over_time(daily: pd.DataFrame) -> Figure:
    """One panel for each column of a table by day number."""
    figure, grid = panels(
        daily.shape[1], 1, 0.5 + 1.05 * daily.shape[1], sharex=True, squeeze=False
    )
    for axes, (label, values) in zip(grid.flat, daily.items(), strict=True):
        dots(axes, values)
        axes.set_title(label)
        if values.notna().any():
            low, high = values.quantile([0.002, 0.998])
            margin = 0.06 * (high - low) or 1
            axes.set_ylim(low - margin, high + margin)
    return figure


def _units(axes: Axes, data: Dataset, cleaned: Cleaned) -> None:
    column = cleaned.unit_changes[0].column
    for frame, colour, label in (
        (data.tables["timeseries"].frame, ORANGE, "As logged"),
        (cleaned.frame, BLUE, "As used"),
    ):
        dots(axes, frame[column].groupby(day_numbers(frame.index)).max(), colour, label=label)
    if not cleaned.unit_changes[0].unit:
        log_scale(axes, "y")
    axes.set(title="Change of units", ylabel=f"Daily peak of {column}")


def _clock(axes: Axes, cleaned: Cleaned) -> None:
    clock = cleaned.clock
    dots(axes, clock.noon, label="Middle of the day’s output")
    if clock.expected is not None:
        axes.axhline(clock.expected, color=ORANGE, label="The site’s solar noon")
    axes.set(title="Clock", ylabel="Logged time (h)")


def _removed_days(axes: Axes, prepared: Prepared) -> None:
    days = raw_days(prepared)
    kept = days.loc[~days["removed"].isin(list(_REMOVED)), "ratio"]
    top = 1.3 * kept.quantile(0.99)
    dots(axes, kept.clip(0, top), GREY, 1.4)
    for code, colour in _REMOVED.items():
        if len(ratio := days.loc[days["removed"] == code, "ratio"]):
            dots(axes, ratio.fillna(top).clip(0, top), colour, 2.4, label=FILTERS[code][0])
    axes.set(title="Days left out", ylabel="Performance ratio")


def _soiling(axes: Axes, prepared: Prepared) -> None:
    fit = prepared.fit
    ratio = 100 * np.exp(fit.parts["soiling"])
    dots(axes, ratio * fit.adjusted / fit.trend, GREY, label="Days")
    axes.plot(dated(ratio), color=ORANGE, lw=0.9, label="Fitted")
    axes.set(title="Soiling", ylabel="Of clean output (%)")


def _curtailment(axes: Axes, prepared: Prepared) -> None:
    rows = prepared.frame[prepared.frame["removed"].isin(["", "curtailment"])]
    share = (
        (rows["removed"] != "")
        .groupby(day_numbers(rows.index) // MONTH_DAYS * MONTH_DAYS + MONTH_DAYS // 2)
        .mean()
    )
    axes.plot(dated(100 * share), color=ORANGE, label="At or near a limit")
    axes.set(title="Curtailment", ylabel="Of sunny rows (%)", ylim=(0, None))


def _clipping(axes: Axes, prepared: Prepared) -> None:
    assert prepared.ceiling
    rows = prepared.frame[prepared.frame["removed"].isin(["", "clipping"])]
    points(axes, rows["poa_global"], rows["power"] / rows["correction"] / 1000)
    axes.axhline(prepared.ceiling / 1000, color=INK, lw=0.8, ls="--", label="Ceiling")
    axes.set(title="Clipping", xlabel="In-plane irradiance (W/m²)", ylabel="Power (kW)")
    axes.set_ylim(top=np.maximum(axes.get_ylim()[1], 1.08 * prepared.ceiling / 1000))


def _shade(axes: Axes, prepared: Prepared) -> None:
    rows = prepared.frame[prepared.frame["removed"].isin(["", "shade"])]
    expected = rows["poa_global"] * rows["temp_factor"] * prepared.pdc0 / 1000
    for code, colour, label in (("", GREY, "Other hours"), ("shade", ORANGE, "Shaded hours")):
        own = rows["removed"] == code
        ratio = (rows["power"] / expected)[own].groupby(day_numbers(rows.index[own])).median()
        axes.plot(monthly(ratio), "o", color=colour, ms=2.5, mew=0, label=label)
    axes.set(title="Growing shade", ylabel="Performance ratio")


def evidence(
    data: Dataset, cleaned: Cleaned, prepared: Prepared | None, codes: Sequence[str]
) -> Figure:
    """A panel for each fault in ``codes``; those that remove days share one."""
    drawings = {
        "units": lambda axes: _units(axes, data, cleaned),
        "clock": lambda axes: _clock(axes, cleaned),
    }
    if prepared:
        drawings |= {
            "days": lambda axes: _removed_days(axes, prepared),
            "curtailment": lambda axes: _curtailment(axes, prepared),
            "shade": lambda axes: _shade(axes, prepared),
            "soiling": lambda axes: _soiling(axes, prepared),
            "clipping": lambda axes: _clipping(axes, prepared),
        }
    wanted = list(dict.fromkeys("days" if code in _REMOVED else code for code in codes))
    figure, grid = panels(len(wanted), 1, 0.2 + 1.55 * len(wanted), squeeze=False)
    for axes, name in zip(grid.flat, wanted, strict=True):
        drawings[name](axes)
        key(axes)
    return figure
