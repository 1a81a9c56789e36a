PYTHON ?= python3
BIN := .venv/bin
STAMP := .venv/.installed
# By whole files, in the order of tests/conftest.py, so that no worker waits for or repeats the other's fixtures.
PYTEST := $(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder

.PHONY: run test test-quick test-long mutants lint setup

run: $(STAMP)
	$(BIN)/bsli start $(if $(FROM),--from "$(FROM)")

test: $(STAMP)
	$(PYTEST) -m "not long"

test-quick: $(STAMP)
	$(PYTEST) -m "not slow and not long"

test-long: $(STAMP)
	$(PYTEST) -m long

mutants: $(STAMP)
	$(BIN)/pip install --quiet --constraint requirements.txt --editable ".[mutants]"
	OMP_NUM_THREADS=1 $(BIN)/python -m tests.mutants

lint: $(STAMP)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

setup: $(STAMP)

# requirements.txt only constrains versions, so pip still picks what torch needs on this platform.
$(STAMP): pyproject.toml requirements.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint requirements.txt --editable ".[benchmark,signin,dev]"
	touch $@
