"""One module per method notebook, of the same name. Each declares a ``METHOD``."""

import pkgutil
from collections.abc import Iterable
from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING

from pvdeg_lib.errors import InputError, suggest

if TYPE_CHECKING:
    from pvdeg_lib.methods._method import Method


@cache
def method_names() -> tuple[str, ...]:
    """The names of all methods, without importing any."""
    return tuple(m.name for m in pkgutil.iter_modules(__path__) if not m.name.startswith("_"))


def get_method(name: str) -> "Method":
    """The declaration of the method of this name."""
    return import_module(f"{__name__}.{name}").METHOD


def check_method_names(names: Iterable[str]) -> None:
    for name in names:
        if name not in method_names():
            raise InputError(f"--methods: unknown method '{name}'. {suggest(name, method_names())}")
