"""How a monitoring record is filtered and corrected, and the options of its methods."""

import datetime
from typing import Annotated, Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from pvdeg_lib.system.base import Block


class Filters(Block):
    min_irradiance: Annotated[float, Field(ge=20, le=900)] = 200
    max_irradiance: Annotated[float, Field(ge=950, le=1600)] = 1200


class Corrections(Block):
    """A switch for each correction, named as its finding. Off, the fault is still reported."""

    clock: bool = True
    units: bool = True
    stuck: bool = True
    dead_sensor: bool = True
    outage: bool = True
    snow: bool = True
    clipping: bool = True
    curtailment: bool = True
    tracker: bool = True
    shade: bool = True
    soiling: bool = True
    data_shift: bool = True
    sensor_drift: bool = True


class Sensor(Block):
    """``calibrated`` says that the irradiance sensor is kept so, and therefore does not drift."""

    calibrated: bool = False


PERIOD_KINDS = ("outage", "snow", "soiling", "shade", "curtailment", "battery", "bad_sensor")
MAX_EVENTS = 2000
NEAR_DAYS = 14
"""An event explains a change that the data shows within this many days of its date."""


class Event(Block):
    """A day on which the level may have changed, or a period whose cause is known.

    A ``loss`` is real, and stays in the rate. A period has one of ``PERIOD_KINDS``, and lasts to
    its ``end`` or else to that of the record. ``inverter`` limits the event to one inverter.
    """

    date: datetime.date
    kind: Literal[
        "meter", "inverter", "sensor", "loss", "other", "plant_change", "retired",
        "outage", "snow", "soiling", "shade", "curtailment", "battery", "bad_sensor",
    ] = "other"  # fmt: skip
    note: Annotated[str, Field(max_length=200)] = ""
    end: datetime.date | None = None
    inverter: str = ""

    @model_validator(mode="after")
    def _period(self) -> Self:
        if self.end and not self.is_period:
            raise ValueError(
                f"only a period has an end. Its kind is one of {', '.join(PERIOD_KINDS)}"
            )
        if self.end and self.end < self.date:
            raise ValueError(f"end {self.end} is before date {self.date}. Swap them")
        return self

    @property
    def is_period(self) -> bool:
        return self.kind in PERIOD_KINDS

    @property
    def days(self) -> tuple[int, int]:
        """The first and last day number of a period."""
        epoch = datetime.date(1970, 1, 1)
        return (self.date - epoch).days, ((self.end or datetime.date.max) - epoch).days

    def explains(self, day: int) -> bool:
        """Whether a change on this day number is this event."""
        return not self.is_period and abs(self.days[0] - day) <= NEAR_DAYS


class Exclusion(Block):
    """Days to leave out, both ends included. Without an end it runs to that of the record."""

    start: datetime.date | None = None
    end: datetime.date | None = None
    note: Annotated[str, Field(max_length=200)] = ""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if not (self.start or self.end):
            raise ValueError("give start, end or both, as in {start: 2021-06-01, end: 2021-06-30}")
        if self.start and self.end and self.end < self.start:
            raise ValueError(f"end {self.end} is before start {self.start}. Swap them")
        return self


class SensorBlocks(Block):
    filters: Filters = Field(default_factory=Filters)
    sensor: Sensor = Field(default_factory=Sensor)
    corrections: Corrections = Field(default_factory=Corrections)
    events: Annotated[tuple[Event, ...], Field(max_length=MAX_EVENTS)] = ()
    exclude: tuple[Exclusion, ...] = ()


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


class Losses(Block):
    """What a kWh is worth, in ``currency``. Without a ``price``, no loss is given in money."""

    price: PositiveFloat | None = None
    currency: Annotated[str, Field(max_length=12)] = ""


class Soiling(Block):
    """The cost of one wash of the whole array, in the currency of ``options.losses``, and the
    rain in a day that is taken to clean it [mm].
    """

    wash_cost: NonNegativeFloat | None = None
    min_rain: Annotated[float, Field(gt=0, le=100)] = 2


class LossOptions(Block):
    losses: Losses = Field(default_factory=Losses)
    soiling: Soiling = Field(default_factory=Soiling)
