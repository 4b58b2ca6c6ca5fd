"""Options of the methods that fit a performance series."""

from typing import Annotated, Literal

from pydantic import Field

from pvdeg_lib.system.base import Block

Metric = Literal["performance_ratio", "pvusa"]
ArimaModel = Literal[
    "(1,0,0)",
    "(1,0,1)",
    "(1,1,1)",
    "(0,0,0)(0,1,1)",
    "(1,0,0)(0,1,1)",
    "(1,0,1)(0,1,1)",
    "(0,1,1)(0,1,1)",
]
_Threshold = Annotated[float, Field(ge=20, le=900)]
"""An irradiance [W/m2], in the range that the filters allow."""


class Pvusa(Block):
    """The model is for high irradiance, where efficiency is nearly linear in the weather."""

    min_irradiance: _Threshold = 500


class ReportingConditions(Block):
    """Irradiance [W/m2] and temperature [°C]; by default those of davis."""

    poa_global: Annotated[float, Field(ge=200, le=1200)] = 1000
    temp_cell: Annotated[float, Field(ge=0, le=80)] = 50
    min_irradiance: _Threshold = 500


class Decomposed(Block):
    """Which series gives the main rate."""

    metric: Metric = "performance_ratio"
    period: Literal["monthly", "weekly"] = "monthly"


class Arima(Decomposed):
    """Without a ``model``, the best ranked is used."""

    model: ArimaModel | None = None


class Nonlinear(Block):
    """The later months are predicted from the ``early_months``; nrel_talk uses 12."""

    metric: Metric = "performance_ratio"
    early_months: Annotated[int, Field(ge=12, le=600)] = 12


class SeriesOptions(Block):
    pvusa: Pvusa = Field(default_factory=Pvusa)
    reporting_conditions: ReportingConditions = Field(default_factory=ReportingConditions)
    classical_decomposition: Decomposed = Field(default_factory=Decomposed)
    arima: Arima = Field(default_factory=Arima)
    nonlinear: Nonlinear = Field(default_factory=Nonlinear)
