"""Degradation rates of photovoltaic systems.

The names in ``__all__`` are the public interface (docs/python.md). They are imported on first
use, so that the command line starts quickly.
"""

import sys
from importlib import import_module
from typing import Any

from pvdeg_lib._moved import MovedModules

__version__ = "1.2.0"

_HOMES = {
    "InputError": "errors",
    "Finding": "results",
    "Headline": "results",
    "MethodResult": "results",
    "Rate": "results",
    "Results": "results",
    "read_results": "results",
    "rates": "api",
    "load": "api",
    "read_data": "api",
    "write_report": "api",
    "Paper": "papers.claims",
    "open_paper": "report.paper_page",
    "show_claims": "report.paper_page",
}
__all__ = list(_HOMES)
sys.meta_path.append(MovedModules())


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
