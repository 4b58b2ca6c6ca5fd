"""How far each constant of the model moves the headline of the real records.

    python benchmarks/sensitivity.py

It needs ../shared/data. Each constant is made a fifth smaller and a fifth larger. Of a mixture,
the means and deviations are scaled. The move is given as a share of the record's half-width.
"""

import os
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from importlib import import_module
from pkgutil import iter_modules
from typing import Any
from unittest.mock import patch

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import pandas as pd
from accuracy import show
from real_noise import records

from pvdeg_lib.trend import model
from pvdeg_lib.trend.model.fit import fit_model
from pvdeg_lib.trend.model.priors import Mixture
from pvdeg_lib.trend.prepared import prepare_sensor

MODULES = [import_module(f"{model.__name__}.{one.name}") for one in iter_modules(model.__path__)]
NOT_CHOSEN = {"YEAR_DAYS", "MONTH_DAYS", "Z95", "MAD_TO_SD", "NOTHING_KNOWN", "_GRID"}
LIMIT = 0.25


def scaled(value: Any, factor: float) -> Any:
    if isinstance(value, Mixture):
        return Mixture(value.weights, factor * value.means, factor * value.deviations)
    if isinstance(value, dict):
        return {key: scaled(one, factor) for key, one in value.items()}
    if isinstance(value, tuple):
        return tuple(scaled(one, factor) for one in value)
    if isinstance(value, int):  # a small count changes by one
        return round(value * factor) if value > 2 else value + int(np.sign(factor - 1))
    return value * factor


def rates(name: str, factor: float, inputs: dict[str, tuple]) -> pd.Series:
    """Each record's rate, with one constant scaled in every module that holds it."""
    with ExitStack() as stack:
        for module in MODULES:
            if hasattr(module, name):
                value = scaled(getattr(module, name), factor)
                stack.enter_context(patch.object(module, name, value))
        return pd.Series({key: fit_model(*given).rate.value for key, given in inputs.items()})


def main() -> None:
    prepared = {name: prepare_sensor(data) for name, data in records().items()}
    inputs = {name: (one.ratios, one.known) for name, one in prepared.items()}
    before = pd.Series({name: one.fit.rate.value for name, one in prepared.items()})
    half = pd.Series({name: np.ptp(one.fit.rate.interval) / 2 for name, one in prepared.items()})
    names = sorted({n for module in MODULES for n in vars(module) if n.isupper()} - NOT_CHOSEN)
    with ProcessPoolExecutor() as pool:
        jobs = {(n, f): pool.submit(rates, n, f, inputs) for n in names for f in (0.8, 1.2)}
        moves = pd.DataFrame({key: (job.result() - before) / half for key, job in jobs.items()})
    worst = moves.T.abs().groupby(level=0).max()
    table = pd.DataFrame({"move": worst.max(axis=1), "PVDAQ": worst.idxmax(axis=1)})
    show(table.sort_values("move", ascending=False), "Constant")
    print(f"\n{(table['move'] > LIMIT).sum()} of {len(table)} move a rate by more than {LIMIT}.")


if __name__ == "__main__":
    main()
