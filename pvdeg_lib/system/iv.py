"""I-V curves, the module they were measured on, and visits with a portable tracer."""

import datetime
from collections.abc import Collection
from typing import Annotated, ClassVar, Self

from pydantic import AfterValidator, Field, PositiveFloat, PositiveInt, model_validator

from pvdeg_lib.system.base import Block, TableBlock, per_degree, wrong_key
from pvdeg_lib.wording import listing

KEY_POINTS = ("i_sc", "v_oc", "i_mp", "v_mp")
CONDITIONS = ("poa_global", "temp_module")
_CURVE_COLUMNS = {
    "poa_global": "irradiance",
    "temp_module": "temperature",
    "curve": "text",
    "v": "voltage",
    "i": "current",
    "i_sc": "current",
    "v_oc": "voltage",
    "i_mp": "current",
    "v_mp": "voltage",
}
_OfCurrent = Annotated[float, AfterValidator(per_degree(-0.001, 0.002))]
_OfVoltage = Annotated[float, AfterValidator(per_degree(-0.008, -0.001))]
_Percent = Annotated[float, Field(ge=0, le=50)]


def _absent(names: Collection[str], columns: Collection[str]) -> str | None:
    missing = [f"'{name}'" for name in names if name not in columns]
    if not missing:
        return None
    return f"{'the columns' if len(missing) > 1 else 'a column'} {listing(missing)}"


class Module(Block):
    """The datasheet of one module. Temperature coefficients are relative [1/°C]."""

    i_sc: PositiveFloat | None = None
    v_oc: PositiveFloat | None = None
    i_mp: PositiveFloat | None = None
    v_mp: PositiveFloat | None = None
    alpha_isc: _OfCurrent | None = None
    beta_voc: _OfVoltage | None = None
    alpha_imp: _OfCurrent | None = None
    beta_vmp: _OfVoltage | None = None
    cells_in_series: PositiveInt | None = None

    @model_validator(mode="after")
    def _a_possible_curve(self) -> Self:
        missing = [name for name in KEY_POINTS if getattr(self, name) is None]
        if missing and len(missing) < len(KEY_POINTS):
            raise ValueError(f"add {listing(missing)}, or leave all four key points out")
        for knee, end in () if missing else (("i_mp", "i_sc"), ("v_mp", "v_oc")):
            if getattr(self, knee) >= getattr(self, end):
                raise wrong_key(knee, f"{knee} must be less than {end}. Are they swapped?")
        return self


class Iv(TableBlock):
    READER = "curves"
    TIME = "optional"
    COLUMNS: ClassVar = _CURVE_COLUMNS | {"r_sc": "resistance", "r_oc": "resistance"}

    modules_in_series: PositiveInt | None = None
    strings_in_parallel: PositiveInt | None = None
    min_irradiance: Annotated[float, Field(ge=20, le=900)] = 150
    bins: Annotated[
        tuple[Annotated[float, Field(ge=50, le=1400)], ...], Field(min_length=1, max_length=6)
    ] = (200, 600, 1000)
    bin_percent: Annotated[float, Field(ge=0.5, le=50)] = 2

    @classmethod
    def lacks_in_settings(cls, columns: Collection[str]) -> str | None:
        """Curves with voltages as their header have no columns to name but their conditions."""
        return cls.lacks(columns) if set(columns) - {*CONDITIONS, "curve"} else None

    @classmethod
    def lacks(cls, columns: Collection[str]) -> str | None:
        if lack := _absent(CONDITIONS, columns):
            return lack
        if not _absent("vi", columns) or not _absent(KEY_POINTS, columns):
            return None
        if any(name in columns for name in KEY_POINTS):
            return _absent(KEY_POINTS, columns)
        return f"{_absent('vi', columns)}, or else the key points {listing(KEY_POINTS)}"


class Initial(Block):
    """The power [W] of what is traced, on ``date``, at 1000 W/m2 and ``temp_cell`` [°C]."""

    power: PositiveFloat
    date: datetime.date | None = None
    temp_cell: Annotated[float, Field(ge=0, le=80)] = 25


class Uncertainty(Block):
    """Standard uncertainties of a measured power's parts, and of a stated initial power."""

    irradiance_percent: _Percent = 2
    temperature: Annotated[float, Field(ge=0, le=20)] = 2
    coefficient_percent: _Percent = 10
    meter_percent: Annotated[float, Field(gt=0, le=50)] = 1
    initial_percent: _Percent = 2.5


class FieldVisits(TableBlock):
    TIME = "stamps"
    COLUMNS: ClassVar = _CURVE_COLUMNS | {"p_mp": "power", "string": "text"}

    initial: Initial | None = None
    strings: Annotated[float, Field(ge=1)] = 1
    inverter_efficiency: Annotated[float, Field(ge=0.8, le=1)] = 0.96
    uncertainty: Uncertainty = Field(default_factory=Uncertainty)

    @classmethod
    def lacks(cls, columns: Collection[str]) -> str | None:
        traced = not _absent("vi", columns) or not _absent(("v_mp", "i_mp"), columns)
        if not traced and "p_mp" not in columns:
            return "a column 'p_mp', or 'v_mp' and 'i_mp', or 'v' and 'i'"
        translated = not traced and not any(name in columns for name in CONDITIONS)
        return None if translated else _absent(CONDITIONS, columns)


class IvBlocks(Block):
    module: Module = Field(default_factory=Module)
    iv: Iv | None = None
    field_visits: FieldVisits | None = None
