"""A record of I-V curves, as key points, for the methods that share it."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from pvdeg_lib.errors import Skip
from pvdeg_lib.iv.curve_trend import CurveTrend, fit_curve_trend, long_enough, rating_conditions
from pvdeg_lib.iv.curves import mark_outlying, screen_curves, set_aside_text
from pvdeg_lib.iv.reference import (
    Coefficients,
    Reference,
    choose_reference,
    fit_coefficients,
    translate,
)
from pvdeg_lib.readers.dataset import Dataset, once
from pvdeg_lib.timeline import sums, years_since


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

    Parameters
    ----------
    data
        A system with an ``iv`` block.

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

    Parameters
    ----------
    record
        The curves.
    values
        Ratios or factors [-], with a row for each of ``record.good``.
    """
    rows = [
        {"Bin (W/m²)": f"{centre:g} ± {record.bin_percent:g} %", "Curves": len(some), **some.mean()}
        for centre, some in in_bins(record, values).items()
    ]
    return pd.DataFrame(rows)


def weekly_by_bin(record: IvRecord, values: pd.DataFrame) -> pd.DataFrame:
    """Weekly means in each irradiance bin (jones II.C), indexed by time.

    The columns are ``bin`` [W/m2], the number of ``curves``, and those of ``values``.

    Parameters
    ----------
    record
        The curves.
    values
        Ratios or factors [-], with a row for each of ``record.good``.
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

    Parameters
    ----------
    record
        The curves.
    values
        Ratios or factors [-], with a row for each of ``record.good``.
    """
    return {name: fit_curve_trend(values[name], record.good) for name in values if record.timed}
