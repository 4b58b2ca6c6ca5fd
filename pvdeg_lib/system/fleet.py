"""Systems without an irradiance sensor: a fleet of them, or one alone."""

from collections.abc import Collection
from typing import Annotated, ClassVar, Literal

from pydantic import Field, PositiveFloat

from pvdeg_lib.system.base import Block, TableBlock, Texts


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
