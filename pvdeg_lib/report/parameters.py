"""A notebook's parameters as settings of the system."""

import json
import re
from collections.abc import Mapping
from functools import reduce
from typing import Any

from IPython.core.getipython import get_ipython

from pvdeg_lib.methods import get_method
from pvdeg_lib.results import plain
from pvdeg_lib.system import System


def default(key: str) -> Any:
    """The default of a setting such as "options.pvusa.min_irradiance"."""
    *blocks, name = key.split(".")

    def inner(model: Any, block: str) -> Any:
        kind = model.model_fields[block].annotation
        return next(k for k in (kind, *getattr(kind, "__args__", ())) if hasattr(k, "model_fields"))

    return reduce(inner, blocks, System).model_fields[name].get_default(call_default_factory=True)


def _injected() -> set[str]:
    """The names that papermill set, in the cell that it adds."""
    shell = get_ipython()
    cells = [c for c in (shell.user_ns.get("In", ()) if shell else ()) if c.startswith("# Param")]
    return set(re.findall(r"^(\w+) = ", "\n".join(cells), re.MULTILINE))


def as_overrides(method: str, values: Mapping[str, Any]) -> list[str]:
    """``key=value`` for each parameter that was changed or given to papermill.

    One that is left at its default leaves the system file's setting alone.
    """
    keys = {key.rpartition(".")[2]: key for key in get_method(method).settings}
    return [
        f"{keys[name]}={json.dumps(plain(value), ensure_ascii=False)}"
        for name, value in values.items()
        if name in _injected() or plain(value) != plain(default(keys[name]))
    ]
