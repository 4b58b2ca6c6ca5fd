"""How a method declares itself and the data that it needs."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from pvdeg_lib.plant.record import has_light
from pvdeg_lib.readers.dataset import Dataset
from pvdeg_lib.results import MethodResult

Assumptions = list[tuple[str, bool | None, str]]
"""Each assumption of a method, whether the data meets it (None if unknown), and the evidence."""


@dataclass(frozen=True)
class Need:
    """An input, worded to follow "needs": "a 'fleet' block". ``met`` must be cheap."""

    what: str
    met: Callable[[Dataset], bool]


@dataclass(frozen=True)
class Method:
    """A method's declaration.

    Attributes
    ----------
    title
        Its section's heading, and its name on the first page.
    order
        Its section's place in the report, lowest first.
    needs
        Checked in order; the first that is unmet is the reason for skipping.
    run
        The notebook's steps without the showing. It may raise ``Skip``.
    prepare
        A ``once`` step that it shares with other methods. The runner does it a single time for
        all kernels, and reports the ``findings`` of what it returns.
    compare
        Whether its first rate estimates the system's own, and so joins the forest plot.
    supplies_headline
        Whether its first rate is the system's headline, with ``values["basis"]`` saying how it
        was found. Of several, the one with the lowest ``order`` that has a rate does.
    lead
        Without a headline, the first page opens with the method whose ``lead`` is highest.
    on_first_page
        Whether the first page repeats its summary even when another method leads.
    in_words
        What the first page calls those of its rates whose labels are jargon.
    settings
        The keys of the system file that its notebook's ``parameters`` cell shows, each under
        its last part: "options.pvusa.min_irradiance" as ``min_irradiance``.
    since
        The release that brought it, so that ``verify`` does not miss it in an earlier report.
    """

    title: str
    order: int
    needs: tuple[Need, ...]
    run: Callable[[Dataset], MethodResult]
    prepare: Callable[[Dataset], Any] | None = None
    compare: bool = False
    supplies_headline: bool = False
    lead: int = 0
    on_first_page: bool = False
    in_words: Mapping[str, str] = field(default_factory=dict)
    settings: tuple[str, ...] = ()
    since: str = "1.0.0"

    def unmet(self, data: Dataset) -> Need | None:
        return next((need for need in self.needs if not need.met(data)), None)


def block(name: str) -> Need:
    """The need for a block of the system file."""
    article = "an" if name[0] in "aeiou" else "a"
    return Need(f"{article} '{name}' block", lambda data: bool(getattr(data.system, name)))


def columns(*names: str, what: str) -> Need:
    """The need for all of these ``timeseries`` columns."""
    return Need(what, lambda data: data.has("timeseries", *names))


def _has_power(data: Dataset) -> bool:
    return any(data.has("timeseries", *names) for names in (["pac"], ["pdc"], ["v_mp", "i_mp"]))


FILTERS = ("filters.min_irradiance", "filters.max_irradiance")
"""The settings of a method that has none but the range of irradiance that it uses."""
POWER = (block("timeseries"), Need("power or energy (pac, pdc or energy)", _has_power))
SENSOR = (*POWER, Need("irradiance (poa_global, or ghi or a reference by the hour)", has_light))
LOCATION = Need("the site's latitude and longitude", lambda data: data.system.site.located)
