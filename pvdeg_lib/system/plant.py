"""The site, the array or fleet, and their monitoring records."""

from collections.abc import Collection
from datetime import date
from typing import Annotated, Any, ClassVar, Literal

from pydantic import AfterValidator, BeforeValidator, Field, PositiveFloat

from pvdeg_lib.system.base import Block, TableBlock, Texts, TimeZone, per_degree

OUTPUT = ("pac", "pdc", "energy", "energy_counter")
"""The ways in which a record can give its output."""


def _first_day(value: Any) -> Any:
    """A year or a month alone stands for its first day."""
    if isinstance(value, str) and len(value) in (4, 7):
        return value + "-01-01"[len(value) - 4 :]
    return value


class Site(Block):
    latitude: Annotated[float, Field(ge=-90, le=90)] | None = None
    longitude: Annotated[float, Field(ge=-180, le=180)] | None = None
    altitude: Annotated[float, Field(ge=-500, le=9000)] | None = None
    timezone: TimeZone | None = None

    @property
    def located(self) -> bool:
        return self.latitude is not None and self.longitude is not None


class Tracker(Block):
    """A single-axis tracker, in pvlib's terms. Angles are in degrees."""

    axis_azimuth: Annotated[float, Field(ge=0, le=360)] = 180
    axis_tilt: Annotated[float, Field(ge=-90, le=90)] = 0
    max_angle: Annotated[float, Field(gt=0, le=90)] = 55
    gcr: Annotated[float, Field(gt=0, le=1)] = 0.35
    backtrack: bool = True


def _switch(value: Any) -> Any:
    """``true`` stands for a usual tracker, and ``false`` for none."""
    words: dict[str, Any] = {"true": {}, "yes": {}, "false": None, "no": None}
    return words.get(str(value).lower(), value) if isinstance(value, str | bool) else value


class Array(Block):
    """``pdc0`` is the DC nameplate and ``pac0`` the AC limit [W]."""

    pac0: PositiveFloat | None = None
    tracker: Annotated[Tracker | None, BeforeValidator(_switch)] = None
    bifaciality: Annotated[float, Field(ge=0, le=1)] | None = None
    pdc0: PositiveFloat | None = None
    surface_tilt: Annotated[float, Field(ge=0, le=180)] | None = None
    surface_azimuth: Annotated[float, Field(ge=0, le=360)] | None = None
    gamma_pdc: Annotated[float, AfterValidator(per_degree(-0.01, 0))] | None = None
    technology: str | None = None
    installed: Annotated[date, BeforeValidator(_first_day)] | None = None

    @property
    def plane(self) -> tuple[float | None, float | None]:
        """The tilt and azimuth [°], as far as they are stated. A level array needs no azimuth."""
        return self.surface_tilt, 180.0 if self.surface_tilt == 0 else self.surface_azimuth


class Timeseries(TableBlock):
    READER = "parts"
    SEVERAL = (
        *OUTPUT,
        "poa_global",
        "poa_rear",
        "ghi",
        "temp_air",
        "temp_module",
        "wind_speed",
        "tracker_angle",
    )
    COLUMNS: ClassVar = {
        "pac": "power",
        "pdc": "power",
        "energy": "energy",
        "energy_counter": "energy",
        "v_mp": "voltage",
        "i_mp": "current",
        "poa_global": "irradiance",
        "ghi": "irradiance",
        "temp_air": "temperature",
        "temp_module": "temperature",
        "wind_speed": "speed",
        "poa_rear": "irradiance",
        "meter": "power",
        "power_limit": "power",
        "tracker_angle": "number",
        "rain": "depth",
        "inverter": "text",
        "performance_index": "number",
    }

    flows: bool = False
    """That the listed columns of output are one array's flows, to be added, and no inverters."""


class ReferenceIrradiance(TableBlock):
    READER = "reference"
    COLUMNS: ClassVar = {
        "ghi": "irradiance",
        "poa_global": "irradiance",
        "temp_air": "temperature",
        "wind_speed": "speed",
    }


class PlantBlocks(Block):
    site: Site = Field(default_factory=Site)
    array: Array = Field(default_factory=Array)
    timeseries: Timeseries | None = None
    reference_irradiance: ReferenceIrradiance | None = None


class Fleet(TableBlock):
    """``pdc0`` [W] and ``technology`` are by member. Those ``off_site`` stay out of the average."""

    READER = "fleet"
    COLUMNS: ClassVar = {
        "member": "text",
        "energy": "energy",
        "energy_counter": "energy",
        "pac": "power",
    }

    pdc0: dict[str, PositiveFloat] = Field(default_factory=dict)
    technology: dict[str, Annotated[str, Field(min_length=1)]] = Field(default_factory=dict)
    off_site: Texts = ()

    @classmethod
    def lacks(cls, columns: Collection[str]) -> str | None:
        if "member" not in columns:
            return "a column 'member', or leave 'columns' out if each member has its own column"
        return None if len(columns) > 1 else "a column 'energy' or 'pac'"


class FleetBlocks(Block):
    fleet: Fleet | None = None


class RelativeYieldOptions(Block):
    shift: Literal["any_shape", "exponential"] = "any_shape"


class FleetOptions(Block):
    relative_yield: RelativeYieldOptions = Field(default_factory=RelativeYieldOptions)
