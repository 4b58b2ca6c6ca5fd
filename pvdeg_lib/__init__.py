"""Degradation rates of photovoltaic systems.

The names in ``__all__`` are the public interface (docs/python.md). They are imported on first
use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import Any

__version__ = "1.1.0"

_HOMES = {
    "InputError": "errors",
    "Finding": "results",
    "Headline": "results",
    "MethodResult": "results",
    "Rate": "results",
    "Results": "results",
    "read_results": "results",
    "rates": "analysis",
    "read_data": "analysis",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
