"""Old module names lead to today's modules, whether or not their package still exists."""

from importlib import import_module

import pytest

from pvdeg_lib._moved import MOVED


@pytest.mark.parametrize(("old", "new"), MOVED.items())
def test_an_old_name_is_the_new_module(old, new):
    module = import_module(f"pvdeg_lib.{old}")
    package, _, name = f"pvdeg_lib.{old}".rpartition(".")
    assert module.__name__ == f"pvdeg_lib.{new}"
    assert getattr(import_module(package), name) is module


def test_a_package_that_lost_a_module_keeps_its_others():
    assert import_module("pvdeg_lib.lifetime").__file__
    assert import_module("pvdeg_lib.lifetime.cycling").__file__
    with pytest.raises(ModuleNotFoundError):
        import_module("pvdeg_lib.lifetime.unknown")
