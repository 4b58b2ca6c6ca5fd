PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo lab test types pytest

demo: .venv/.installed
	$(BIN)/pvreport demo

lab: .venv/.installed-lab
	$(BIN)/jupyter lab notebooks/tutorial.ipynb --ServerApp.root_dir=.

test: .venv/.installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(MAKE) --no-print-directory --jobs 2 types pytest

types:
	$(BIN)/mypy

pytest:
	$(BIN)/python -m compileall -q pvdeg_lib  # else each process of the tests may compile it again
	$(BIN)/pytest -q -n 2 --dist loadfile

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable ".[$*]"
	@# pip would compile on one core, and the libraries' own tests too.
	-$(BIN)/python -m compileall -qq -j 0 -x '/tests?/' .venv/lib
	touch $@ .venv/.installed
