PYTHON ?= python3
HOST ?= 127.0.0.1
PORT ?= 8000
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: run test test-deep lint format bench pins

run: $(VENV)/.run
	$(BIN)/python -m app serve --host $(HOST) --port $(PORT)

# Kernels are compiled first, so that the test processes don't each do it.
test: $(VENV)/.dev
	$(BIN)/python -c "import app.main"
	$(BIN)/pytest -q -n 2 --dist worksteal $(TESTS)

test-deep: $(VENV)/.dev
	$(BIN)/pytest -q -n 2 --dist worksteal -m deep $(TESTS)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

format: $(VENV)/.dev
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .

bench: $(VENV)/.dev
	$(BIN)/python -m benchmarks $(ONLY)

# After a change to the dependencies in pyproject.toml. It needs uv.
PIN = uv pip compile --quiet --universal --fork-strategy fewest --python-version 3.11 --no-header --no-annotate
pins:
	$(PIN) pyproject.toml -o requirements.txt
	$(PIN) pyproject.toml --group dev -c requirements.txt -o requirements-dev.txt

$(BIN)/python:
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Variate needs Python 3.11+")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: requirements.txt | $(BIN)/python
	$(BIN)/pip install --quiet --disable-pip-version-check -r requirements.txt
	touch $@

$(VENV)/.dev: requirements-dev.txt | $(BIN)/python
	$(BIN)/pip install --quiet --disable-pip-version-check -r requirements-dev.txt
	touch $@ $(VENV)/.run
