PYTHON ?= python3
HOST ?= 127.0.0.1
PORT ?= 8000
VENV ?= .venv
BIN = $(VENV)/bin
INSTALL = $(BIN)/pip install --quiet --disable-pip-version-check

.PHONY: run test test-deep test-integration lint format docs pin-values bench pins

run: $(VENV)/.run
	$(BIN)/python -m app serve --host $(HOST) --port $(PORT)

# Kernels are compiled first, so that the test processes don't each do it.
test: $(VENV)/.dev
	$(BIN)/python -m app compile
	$(BIN)/pytest -q -n 2 --dist worksteal $(TESTS)

test-deep: $(VENV)/.dev
	$(BIN)/python -m app compile
	$(BIN)/pytest -q -n 2 --dist worksteal -m deep $(TESTS)

test-integration: $(VENV)/.integration
	$(BIN)/python -m app compile
	$(BIN)/pytest -q tests/integration $(TESTS)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

format: $(VENV)/.dev
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .

docs: $(VENV)/.dev
	$(BIN)/python -m tools.generate

pin-values: $(VENV)/.dev
	$(BIN)/python -m tools.pin_values

# MKL is a peer only, and has no build for some machines.
bench: $(VENV)/.dev
	-$(INSTALL) -c requirements.txt mkl_random==1.5.0
	$(BIN)/python -m benchmarks $(ONLY)

# After a change to the dependencies in pyproject.toml. It needs uv.
PIN = uv pip compile --quiet --universal --fork-strategy fewest --python-version 3.11 --no-header --no-annotate
pins:
	$(PIN) pyproject.toml -o requirements.txt
	$(PIN) pyproject.toml --group integration -c requirements.txt -o requirements-integration.txt
	$(PIN) pyproject.toml --group dev -c requirements-integration.txt -o requirements-dev.txt

$(BIN)/python:
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Variate needs Python 3.11+")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: requirements.txt | $(BIN)/python
	$(INSTALL) -r requirements.txt
	touch $@

$(VENV)/.dev: requirements-dev.txt | $(BIN)/python
	$(INSTALL) -r requirements-dev.txt
	touch $@ $(VENV)/.run

$(VENV)/.integration: requirements-integration.txt | $(BIN)/python
	$(INSTALL) -r requirements-integration.txt
	touch $@ $(VENV)/.dev $(VENV)/.run
