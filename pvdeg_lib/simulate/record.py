"""A simulated monitoring record, and a dataset that needs no files."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pvdeg_lib.readers.dataset import Dataset, Table
from pvdeg_lib.system import system_from
from pvdeg_lib.timeline import years_since

PDC0 = 4000.0
GAMMA_PDC = -0.004
V_MP0 = 400.0


def record(
    weather: pd.DataFrame,
    rate: float = -0.8,
    pdc0: float = PDC0,
    noise: float = 0.01,
    seed: int = 0,
) -> pd.DataFrame:
    """What a logger records in ``weather`` of an array that changes by ``rate`` [%/yr].

    Current follows irradiance and carries the loss; voltage falls by 0.4 %/°C. ``noise`` is the
    relative scatter of each row's current.
    """
    rng = np.random.default_rng(seed)
    suns = weather["poa_global"] / 1000
    health = 1 + rate / 100 * years_since(weather.index)
    v_mp = V_MP0 * (1 + GAMMA_PDC * (weather["temp_module"] + 2.5 * suns - 25)) * (suns > 0)
    i_mp = pdc0 / V_MP0 * suns * health * (1 + noise * rng.standard_normal(len(weather)))
    measured = weather[["poa_global", "temp_air", "temp_module", "wind_speed", "hours"]]
    return measured.assign(pac=0.96 * v_mp * i_mp, pdc=v_mp * i_mp, v_mp=v_mp, i_mp=i_mp)


def dataset(tables: dict[str, pd.DataFrame], **settings: Any) -> Dataset:
    """A dataset from tidy frames by block name, and the other settings of a system file."""
    blocks = {name: {"path": "simulated", **settings.pop(name, {})} for name in tables}
    system = system_from({"simulated": True, **settings, **blocks}, Path("simulated.yaml"))
    return Dataset(system, {name: Table(frame) for name, frame in tables.items()})
