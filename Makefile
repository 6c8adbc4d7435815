PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt
PYTEST := $(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile
# The mathematics, the cycle, the contract, the simulated plant and the files. They need no server.
CORE := tests/mpc tests/drivers/plc tests/drivers/files tests/simulator/plant \
	tests/supervisor/settings tests/supervisor/sensing tests/supervisor/control

.PHONY: demo test test-core lint proving-ground

demo: .venv/installed
	$(BIN)/ates-sim demo

test-core: .venv/installed-dev
	$(PYTEST) $(CORE)
	@echo "The core is sound."

test: test-core
	PATH="$(CURDIR)/$(BIN):$$PATH" sh tests/support/install.sh
	$(PYTEST) $(addprefix --ignore=,$(CORE))

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# For example: make proving-ground OPTIONS="--short --jobs 4"
proving-ground: .venv/installed-dev
	$(BIN)/python -m benchmarks.proving_ground $(OPTIONS)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e .
	touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e '.[dev]'
	touch $@ .venv/installed
