"""The slides' printed tables of power, as the methods read them."""

from typing import Any

import pandas as pd

from pvdeg_lib.papers.claims import Paper
from pvdeg_lib.readers.dataset import Dataset
from pvdeg_lib.simulate.record import dataset
from pvdeg_lib.timeline import YEAR_DAYS


def printed_table(paper: Paper, name: str) -> pd.DataFrame:
    """A printed table of power with a row for each unit and date."""
    table = paper.inputs[name]
    keys = ["date", "days"][: len(table["rows"][0]) - len(table["units"])]
    wide = pd.DataFrame(table["rows"], columns=[*keys, *table["units"]])
    return wide.melt(keys, var_name="unit", value_name="power")


def aging_dataset(paper: Paper, name: str, **settings: Any) -> Dataset:
    """That table as the ``aging`` block of a system with these ``settings``."""
    rows = printed_table(paper, name)
    rows["time"] = pd.to_datetime(rows.pop("date"), utc=True)
    if "days" in rows:
        rows["age"] = rows.pop("days") / YEAR_DAYS
    return dataset({"aging": rows}, **settings)
