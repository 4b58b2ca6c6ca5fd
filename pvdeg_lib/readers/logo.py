"""The report's logo."""

import io
import re
import warnings
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
from PIL import Image, ImageOps

from pvdeg_lib.errors import InputError
from pvdeg_lib.readers.dataset import Table
from pvdeg_lib.readers.delimited import detect
from pvdeg_lib.readers.paths import block_files
from pvdeg_lib.system import System

LARGEST = (900, 240)
"""[pixels], which is over 300 to the inch as it is printed."""
MAX_SVG_BYTES = 2 * 1024**2


def _svg(file: Path) -> bytes:
    """The drawing in UTF-8, which is the only encoding that Typst reads."""
    content = file.read_bytes()
    if len(content) > MAX_SVG_BYTES:
        raise ValueError("too large")
    stated = re.match(rb"<\?xml[^>]*encoding=.([\w-]+)", content)
    text = content.decode(stated[1].decode() if stated else detect(file, None, ())[0])
    content = re.sub(r"^\W*<\?xml[^>]*>\s*", "", text).encode()
    if not ElementTree.fromstring(content).tag.endswith("svg"):
        raise ValueError("no drawing")
    return content


def read(system: System, name: str) -> Table:
    """An empty table, whose facts are the picture's ``bytes`` and its media ``type``."""
    file = block_files(system, name)[0]
    try:
        if file.suffix.lower() == ".svg":
            return Table(pd.DataFrame(), facts={"type": "image/svg+xml", "bytes": _svg(file)})
        with (
            warnings.catch_warnings(action="ignore"),
            Image.open(file, formats=("PNG", "JPEG", "GIF", "WEBP")) as image,
        ):
            small = ImageOps.exif_transpose(image) or image
            if small.mode.startswith("I"):  # 16-bit grey, which Pillow clips to 8 bits
                small = Image.fromarray((np.asarray(small) >> 8).astype(np.uint8))
            small = small.convert("RGBA")
    except (OSError, ValueError, LookupError, SyntaxError, Image.DecompressionBombError):
        raise InputError(
            f"{system.file} (report.logo): '{file.name}' is damaged, too large, or not a PNG, JPEG "
            "or SVG picture. Export it again."
        ) from None
    small.thumbnail(LARGEST)
    small.info = {}
    small.save(stored := io.BytesIO(), "PNG")
    return Table(pd.DataFrame(), facts={"type": "image/png", "bytes": stored.getvalue()})
