"""The report's logo."""

import io
import warnings
from xml.etree import ElementTree

import pandas as pd
from PIL import Image, ImageOps

from pvdeg_lib.errors import InputError
from pvdeg_lib.readers.dataset import Table
from pvdeg_lib.readers.paths import block_files
from pvdeg_lib.system import System

LARGEST = (900, 240)
"""[pixels], which is over 300 to the inch as it is printed."""
MAX_SVG_BYTES = 2 * 1024**2


def read(system: System, name: str) -> Table:
    """An empty table, whose facts are the picture's ``bytes`` and its media ``type``."""
    file = block_files(system, name)[0]
    try:
        if file.suffix.lower() == ".svg":
            content = file.read_bytes()
            too_large = len(content) > MAX_SVG_BYTES
            if too_large or not ElementTree.fromstring(content).tag.endswith("svg"):
                raise ValueError("no drawing")
            return Table(pd.DataFrame(), facts={"type": "image/svg+xml", "bytes": content})
        with (
            warnings.catch_warnings(action="ignore"),
            Image.open(file, formats=("PNG", "JPEG", "GIF", "WEBP")) as image,
        ):
            small = (ImageOps.exif_transpose(image) or image).convert("RGBA")
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
        raise InputError(
            f"{system.file} (report.logo): '{file.name}' is damaged, too large, or not a PNG, JPEG "
            "or SVG picture. Export it again."
        ) from None
    small.thumbnail(LARGEST)
    small.info = {}
    small.save(stored := io.BytesIO(), "PNG")
    return Table(pd.DataFrame(), facts={"type": "image/png", "bytes": stored.getvalue()})
