"""Photographs, scaled down for a report."""

import io
import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from PIL import Image, ImageOps

from pvdeg_lib.errors import InputError
from pvdeg_lib.readers.dataset import Table
from pvdeg_lib.readers.header import as_text
from pvdeg_lib.readers.paths import block_files
from pvdeg_lib.system import System
from pvdeg_lib.system.life import PICTURE_SUFFIXES

LONGEST_SIDE = 480
"""[pixels], which is over 200 to the inch at a third of a page's width."""
_FORMATS = ("JPEG", "PNG", "TIFF", "WEBP")
"""Pillow decodes these itself; for some others it would start a program."""
_QUALITY = 90


def name_key(text: str) -> str:
    """A file's name without its folders, the same in every spelling that a copy may give it.

    A bundle keeps no folders, and replaces the characters that Windows forbids.
    """
    name = as_text(re.split(r"[/\\]", text)[-1]).casefold()
    return re.sub(r'[<>:"|?*]', "_", name).lstrip("._ ")


def _in_colour(image: Image.Image) -> Image.Image:
    """In 8-bit RGB, on white where it is transparent."""
    if image.mode in ("I", "F") or image.mode.startswith("I;"):
        # A thermal camera's raw counts or degrees: the coldest is black, and the hottest white.
        values = np.asarray(image, dtype=float)
        known = values[np.isfinite(values)]
        grey = np.nan_to_num((values - known.min()) / (np.ptp(known) or 1)).clip(0, 1)
        image = Image.fromarray(np.rint(255 * grey).astype(np.uint8))
    white = Image.new("RGBA", image.size, "white")
    return Image.alpha_composite(white, image.convert("RGBA")).convert("RGB")


def scaled_down(file: Path) -> bytes:
    """A picture as a small JPEG: upright, and without its metadata, such as its position."""
    try:
        with warnings.catch_warnings(action="ignore"), Image.open(file, formats=_FORMATS) as image:
            image.draft(None, (LONGEST_SIDE, LONGEST_SIDE))  # a JPEG then decodes far faster
            small = _in_colour(ImageOps.exif_transpose(image) or image)
    except Image.DecompressionBombError:
        raise InputError(f"{file.name}: has too many pixels. Scale it down.") from None
    except (OSError, ValueError, SyntaxError):
        raise InputError(
            f"{file.name}: is damaged, or is not a JPEG, PNG, TIFF or WebP picture. Export it "
            "again, or leave it out of photographs.path."
        ) from None
    small.thumbnail((LONGEST_SIDE, LONGEST_SIDE))
    small.save(stored := io.BytesIO(), "JPEG", quality=_QUALITY)
    return stored.getvalue()


def read(system: System, name: str) -> Table:
    """A row with the ``file`` name of each picture. ``facts["jpeg"]`` holds them, by name key."""
    files: dict[str, Path] = {}
    for file in block_files(system, name):
        place = f"{system.file} ({name}.path)"
        if file.suffix.lower() not in PICTURE_SUFFIXES:
            raise InputError(
                f"{place}: '{file.name}' is not a JPEG, PNG, TIFF or WebP file. Narrow the "
                "pattern, as in photos/*.jpg."
            )
        if files.setdefault(name_key(file.name), file) != file:
            raise InputError(
                f"{place}: two photographs are called '{file.name}'. They are known by name "
                "alone, so rename one."
            )
    names = pd.DataFrame({"file": [file.name for file in files.values()]})
    return Table(names, facts={"jpeg": {key: scaled_down(file) for key, file in files.items()}})
