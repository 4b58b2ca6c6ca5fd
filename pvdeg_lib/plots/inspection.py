"""The figures of an inspection: rates by defect, and sheets of photographs."""

import io
from collections.abc import Collection, Mapping, Sequence
from string import ascii_lowercase

import pandas as pd
from matplotlib.figure import Figure
from PIL import Image

from pvdeg_lib.plots.style import (
    BLUE,
    GREY,
    ORANGE,
    RATE_AXIS,
    WIDTH,
    legend,
    name_rows,
    panels,
    shorten,
)

MAX_DEFECTS = 20
"""Only the commonest defects are drawn, so that the figure fits a page."""
ACROSS = 3
"""Photographs in a row of a sheet."""
_TITLE_HEIGHT = 0.25
"""[in]"""


def rates_by_defect(rates: pd.Series, defects: Mapping[str, Collection[str]]) -> Figure:
    """A row for each defect and one for the sound parts, with each part's rate and their mean.

    ``rates`` [%/yr] and ``defects`` are by the part's name. A sound part has no defects.
    """
    pairs = [(name, rate) for part, rate in rates.items() for name in defects[str(part)] or [""]]
    groups = pd.DataFrame(pairs, columns=["defect", "rate"]).groupby("defect")["rate"]
    means = groups.mean()[groups.size().nlargest(MAX_DEFECTS).index].sort_values()
    figure, axes = panels(height=0.9 + 0.22 * len(means))
    for row, (defect, mean) in enumerate(means.items()):
        own = groups.get_group(defect)
        axes.plot(own, [row] * len(own), "o", color=BLUE, ms=4, mew=0, alpha=0.7, label="A part")
        axes.plot(mean, row, "|", color=ORANGE, ms=11, mew=1.8, label="Mean")
    axes.axvline(0, color=GREY, lw=0.8)
    name_rows(axes, [shorten(name or "none found") for name in means.index])
    axes.set_xlabel(RATE_AXIS)
    legend(figure)
    return figure


def sheet(jpegs: Sequence[bytes]) -> Figure:
    """Up to 26 pictures in rows of ``ACROSS``, marked (a), (b) and so on."""
    images = [Image.open(io.BytesIO(jpeg)) for jpeg in jpegs]
    rows = -(-len(images) // ACROSS)
    tallest = min(max(image.height / image.width for image in images), 1)
    height = rows * (WIDTH / ACROSS * tallest + _TITLE_HEIGHT)
    figure, grid = panels(rows, ACROSS, height, squeeze=False)
    for axes in grid.flat:
        axes.set_axis_off()
    for axes, image, letter in zip(grid.flat, images, ascii_lowercase, strict=False):
        axes.imshow(image)
        axes.set_title(f"({letter})")
    return figure
