"""The bubble plot as an animation that loads nothing. Each bubble takes four bytes."""

import base64
from collections.abc import Mapping
from pathlib import Path

import jinja2
import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.colors import to_hex
from matplotlib.ticker import MaxNLocator

from pvdeg_lib.methods.bubble_plot import SHOWN, Bubbles
from pvdeg_lib.plots import bubbles
from pvdeg_lib.plots.style import COLOUR_MAP

PERIODS = 132
"""The most frames: eleven years of months."""
EACH = 250
"""The most rows in a frame. With ``PERIODS``, this keeps the animation under 200 kB."""
_UNKNOWN = 255
"""The byte that stands for a missing value."""
_TEMPLATE = Path(__file__).parent / "templates" / "bubbles.html.j2"


def _packed(rows: pd.DataFrame, ranges: Mapping[str, tuple[float, float]]) -> str:
    """Each column as 0 to 254 along its range, for the rows that lie within the axes."""
    ratio, (least, most) = rows["ratio"].to_numpy(), ranges["ratio"]
    values = np.column_stack([rows[name] for name in ranges])[(ratio >= least) & (ratio <= most)]
    low, high = np.transpose(list(ranges.values()))
    steps = np.clip((values - low) / (high - low), 0, 1) * (_UNKNOWN - 1)
    return base64.b64encode(
        np.nan_to_num(steps.round(), nan=_UNKNOWN).astype("u1").tobytes()
    ).decode()


def _axis(label: str, low: float, high: float) -> dict[str, object]:
    ticks = MaxNLocator(8, steps=[1, 2, 5]).tick_values(low, high)
    shown = [float(f"{tick:.6g}") for tick in ticks if low <= tick <= high]
    return {"label": label, "range": (low, high), "ticks": shown}


def animation(found: Bubbles, periods: Mapping[str, pd.DataFrame], caption: str) -> str:
    """The HTML of a figure that plays through ``periods``. ``caption`` is plain text."""
    heat, (low, high) = bubbles.temperature_range(found), found.ratio_range
    ranges = {
        "irradiance": (0, SHOWN[1]),
        "ratio": (low, high),
        "angle": (0, 90),
        "temperature": heat or (0, 1),
    }
    plot = {
        "frames": [_packed(rows, ranges) for rows in periods.values()],
        "x": _axis(bubbles.IRRADIANCE_AXIS, 0, SHOWN[1]),
        "y": _axis(bubbles.RATIO_AXIS, low, high),
        "heat": heat and _axis(bubbles.TEMPERATURE_AXIS, *heat),
        "angles": {"label": found.angle_name, "ticks": bubbles.ANGLES},
        "colours": [to_hex(colour) for colour in colormaps[COLOUR_MAP](np.linspace(0, 1, 32))],
    }
    # Not through report.document, which would load nbconvert into the kernel.
    source = _TEMPLATE.read_text(encoding="utf-8")
    template = jinja2.Template(source, autoescape=True, undefined=jinja2.StrictUndefined)
    return template.render(plot=plot, labels=list(periods), caption=caption)
