"""Weather, warranty and costs, and the rate that the outlook starts from."""

import re
from collections.abc import Sequence
from itertools import pairwise
from statistics import median
from typing import Annotated, ClassVar, Literal, Self

from pydantic import AfterValidator, Field, NonNegativeFloat, PositiveFloat, model_validator

from pvdeg_lib.system.base import Block, FileBlock, TableBlock, wrong_key

MIN_POPULATION = 5
"""The fewest rates that describe a population."""
MAX_RATE = 50
"""A larger number is not a rate in %/yr."""


def _share_of_initial(value: float) -> float:
    if 1 < value <= 100:
        return value
    hint = f"Did you mean {100 * value:g}?" if 0 < value <= 1 else "Give up to 100, such as 80"
    raise ValueError(f"{value:g} % of the initial power is not plausible. {hint}")


def _percent(value: float) -> float:
    if 0 < value < 0.25:
        raise ValueError(f"{value:g} is too small for a percentage. Did you mean {100 * value:g}?")
    return value


def _loss(value: float) -> float:
    if value > 0:
        raise ValueError(f"{value:g} %/yr is a gain: a loss is negative. Did you mean {-value:g}?")
    return value


def _known_zone(name: str) -> str:
    if not re.fullmatch("A[fmsw]|B[SW][hk]|C[fsw][abc]|D[fsw][abcd]|E[FT]", name):
        raise ValueError(f"'{name}' is not a Köppen-Geiger zone. Write it as in Af, BSk or Cfb")
    return name


def population_problem(rates: Sequence[float]) -> str | None:
    """What keeps these rates [%/yr] from being a population, with the fix; else None."""
    if len(rates) < MIN_POPULATION:
        return f"a population needs {MIN_POPULATION} rates or more, not {len(rates)}. Add rates"
    if abs(largest := max(rates, key=abs)) > MAX_RATE:
        return f"{largest:g} is not a rate in %/yr. Correct or remove it"
    if median(rates) > 0:
        return "most of these rates are gains. A loss is negative, so change their signs"
    return None


Level = Annotated[float, AfterValidator(_share_of_initial)]
"""A share of the initial power [%]."""
Years = Annotated[int, Field(ge=1, le=100)]
Loss = Annotated[float, Field(ge=-MAX_RATE), AfterValidator(_loss)]
Percent = Annotated[float, Field(ge=0, lt=100), AfterValidator(_percent)]


class Weather(FileBlock):
    READER = "weather"


class LinearTerms(Block):
    """``first_year`` [%] is guaranteed after one year, and ``annual_loss`` less each year after."""

    first_year: Level
    annual_loss: Annotated[float, Field(ge=0, le=10)]
    years: Years = 25

    @model_validator(mode="after")
    def _stays_positive(self) -> Self:
        if self.first_year <= self.annual_loss * (self.years - 1):
            raise wrong_key("annual_loss", "leaves nothing guaranteed. The unit is %/yr, as in 0.5")
        return self


class Warranty(Block):
    """``steps`` maps a year to the power [%] guaranteed until then."""

    steps: Annotated[dict[Years, Level], Field(min_length=1)] | None = None
    linear: LinearTerms | None = None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if self.steps and self.linear:
            raise wrong_key("linear", "give either 'steps' or 'linear', not both")
        for (_, before), (year, level) in pairwise(sorted((self.steps or {}).items())):
            if level > before:
                raise wrong_key(
                    "steps", f"the guarantee rises in year {year}. Write {{10: 90, 25: 80}}"
                )
        return self


class Degradation(Block):
    """A stated rate with its standard uncertainty, a list of rates, or a lognormal population."""

    rate: Loss | None = None
    uncertainty: Annotated[float, Field(gt=0, le=MAX_RATE)] | None = None
    rates: tuple[float, ...] | None = None
    median: Loss | None = None
    mean: Loss | None = None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        given = {key for key, value in self if value is not None}
        if given not in ({"rate", "uncertainty"}, {"rates"}, {"median", "mean"}):
            raise ValueError(
                "give 'rate' with its 'uncertainty', or a list of 'rates', or a population's "
                "'median' and 'mean', as in {rate: -0.8, uncertainty: 0.2}"
            )
        if self.rates is not None and (problem := population_problem(self.rates)):
            raise wrong_key("rates", problem)
        if self.median is not None and self.mean is not None and not self.mean < self.median < 0:
            raise wrong_key(
                "mean", "should be a faster loss than the median, as in {median: -0.5, mean: -0.8}"
            )
        return self


class RatePopulation(TableBlock):
    TIME = "none"
    COLUMNS: ClassVar = {"rate": "number"}


class Costs(Block):
    """Money is in ``currency``, for the whole system; the two rates are in %."""

    investment: PositiveFloat
    discount_rate: Percent
    annual_cost: NonNegativeFloat = 0
    tax_rate: Percent = 0
    depreciation_years: Years = 5
    residual_value: float = 0
    currency: Annotated[str, Field(max_length=12)] = ""


class OutlookBlocks(Block):
    weather: Weather | None = None
    warranty: Warranty = Field(default_factory=Warranty)
    degradation: Degradation | None = None
    rate_population: RatePopulation | None = None
    costs: Costs | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.degradation and self.rate_population:
            raise wrong_key("rate_population", "give 'degradation' or 'rate_population', not both")
        return self


class WarrantyRiskOptions(Block):
    model: Literal["linear", "compound", "nrel_talk"] = "linear"
    initial_loss: Annotated[float, Field(ge=0, le=50)] = 0
    lifetime: Years | None = None
    annual_energy: PositiveFloat | None = None
    rate_change: Annotated[float, Field(ge=0, le=10)] | None = None
    count_steps: bool = True
    energy_variability: Annotated[Percent, Field(le=30)] | None = None


class ClimateOptions(Block):
    zone: Annotated[str, AfterValidator(_known_zone)] | None = None


class OutlookOptions(Block):
    climate: ClimateOptions = Field(default_factory=ClimateOptions)
    warranty_risk: WarrantyRiskOptions = Field(default_factory=WarrantyRiskOptions)
