"""Thermal cycling at places with public data. params/scripts/reference_climates.py computes it."""

from pathlib import Path

import pandas as pd

FILE = Path(__file__).with_suffix(".csv")


def reference_climates() -> pd.DataFrame:
    """By ``place``: the ``zone``, the ``data`` used, and the fields of ``Cycling``."""
    return pd.read_csv(FILE, index_col="place")
