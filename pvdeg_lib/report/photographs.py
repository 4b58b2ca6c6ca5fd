"""Photographs in a notebook. They go in as JPEG: a figure's SVG would be many times as large."""

import base64
import io
from collections.abc import Sequence
from html import escape
from string import ascii_lowercase

from pvdeg_lib.plots.inspection import ACROSS, sheet
from pvdeg_lib.report import page
from pvdeg_lib.wording import count

PER_SHEET = 2 * ACROSS
_DPI = 200
"""The resolution of a sheet [dots per inch]."""
_QUALITY = 80
"""Its JPEG quality, out of 100."""


def show_photographs(pictures: Sequence[tuple[bytes, str]], most: int) -> None:
    """Show up to ``most`` of the (JPEG, plain caption) pairs, as lettered figures of six."""
    shown = pictures[:most]
    for start in range(0, len(shown), PER_SHEET):
        jpegs, texts = zip(*shown[start : start + PER_SHEET], strict=True)
        caption = " ".join(f"({n}) {text}" for n, text in zip(ascii_lowercase, texts, strict=False))
        drawn = io.BytesIO()
        sheet(jpegs).savefig(drawn, format="jpeg", dpi=_DPI, pil_kwargs={"quality": _QUALITY})
        source = f"data:image/jpeg;base64,{base64.b64encode(drawn.getvalue()).decode()}"
        image = f'<img src="{source}" alt="{count(len(jpegs), "photograph")}">'
        page.show(f"<figure>{image}<figcaption>{escape(caption)}</figcaption></figure>", caption)
    if len(pictures) > most:
        page.say(
            f"The report shows {most} of {count(len(pictures), 'photograph')}, with those of "
            "defects first.",
            "For more, raise inspection.max_photographs.",
        )
