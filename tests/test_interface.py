"""The released functions keep their names and arguments. The stored list must never be edited."""

import inspect
import json
import re
from pkgutil import resolve_name

import pytest
from support import ROOT

RELEASED = json.loads((ROOT / "tests/stored/signatures_1_1.json").read_bytes())


def written(parameter):
    star = "*, " if parameter.kind == parameter.KEYWORD_ONLY else ""
    return star + str(parameter.replace(annotation=parameter.empty))


@pytest.mark.parametrize("name", RELEASED)
def test_a_released_call_still_binds(name):
    """A parameter may be added at the end, if it has a default."""
    now = list(inspect.signature(resolve_name(name)).parameters.values())
    kept, added = now[: len(RELEASED[name])], now[len(RELEASED[name]) :]
    assert [written(parameter) for parameter in kept] == RELEASED[name]
    assert all(parameter.default is not parameter.empty for parameter in added)


def test_the_page_of_steps_lists_the_released_ones_and_no_other():
    rows = re.findall(
        r"(?m)^\| `([\w.]+)` \| (.*) \|$", (ROOT / "docs/steps.md").read_text("utf-8")
    )
    listed = {
        f"pvdeg_lib.{module}.{name}" for module, names in rows for name in re.findall(r"\w+", names)
    }
    assert listed == {name for name in RELEASED if name.count(".") > 1}
