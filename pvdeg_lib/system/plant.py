"""The site, the array and their monitoring records."""

from datetime import date
from typing import Annotated, Any, ClassVar

from pydantic import AfterValidator, BeforeValidator, Field, PositiveFloat

from pvdeg_lib.system.base import Block, TableBlock, TimeZone, per_degree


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


class Array(Block):
    pdc0: PositiveFloat | None = None
    surface_tilt: Annotated[float, Field(ge=0, le=180)] | None = None
    surface_azimuth: Annotated[float, Field(ge=0, le=360)] | None = None
    gamma_pdc: Annotated[float, AfterValidator(per_degree(-0.01, 0))] | None = None
    technology: str | None = None
    installed: Annotated[date, BeforeValidator(_first_day)] | None = None


class Timeseries(TableBlock):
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
    }


class ReferenceIrradiance(TableBlock):
    COLUMNS: ClassVar = {"ghi": "irradiance", "poa_global": "irradiance"}


class PlantBlocks(Block):
    site: Site = Field(default_factory=Site)
    array: Array = Field(default_factory=Array)
    timeseries: Timeseries | None = None
    reference_irradiance: ReferenceIrradiance | None = None
