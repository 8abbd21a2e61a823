PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
LOWEST ?= .venv-lowest

# Install the pinned versions, or the newest that fit where the pins have no wheels.
install = $(BIN)/python -m pip install --quiet --only-binary :all: -c constraints.txt -e $(1) || { \
	echo "The versions in constraints.txt do not install here; trying the ranges in pyproject.toml."; \
	$(BIN)/python -m pip install --quiet --prefer-binary -e $(1); }

.PHONY: demo test test-all test-slow test-bounds lint docs lowest benchmark reference

demo: $(VENV)/.installed
	$(BIN)/mccdma run ber_vs_delay --brief

test: $(VENV)/.installed-dev
	$(BIN)/pytest -q -n 2 -m "not slow"

test-all: test test-slow test-bounds

test-slow: $(VENV)/.installed-dev
	$(BIN)/pytest -q -n 2 -m slow

test-bounds: $(VENV)/.installed-dev
	NUMBA_BOUNDSCHECK=1 $(BIN)/pytest -q -n 2 -m "not slow" --every-loop tests/kernels tests/phy tests/link tests/engines

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.installed-docs
	$(BIN)/python docs/theme/build.py
	@echo "Open site/index.html."

# The floors in pyproject.toml have wheels for Python 3.11 and 3.12.
lowest:
	$(PYTHON) -m venv $(LOWEST)
	sed -n '/^dependencies/,/^]/s/^ *"\(.*\)>=\(.*\)",/\1==\2/p' pyproject.toml > $(LOWEST)/floors.txt
	$(LOWEST)/bin/python -m pip install --quiet --prefer-binary -c $(LOWEST)/floors.txt -e .
	$(LOWEST)/bin/mccdma schema > $(LOWEST)/schema.json
	$(LOWEST)/bin/mccdma run ber_vs_delay --brief --out $(LOWEST)/results --overwrite
	$(LOWEST)/bin/mccdma code hdl --family paper --out $(LOWEST)/rtl --overwrite

benchmark: $(VENV)/.installed
	$(BIN)/python experiments/benchmark.py

reference: $(VENV)/.installed
	$(BIN)/python experiments/reference.py

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "mccdma needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing into $(VENV)."
	@$(call install,.)
	@$(BIN)/python -m compileall -q simulator
	@touch $@

$(VENV)/.installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing into $(VENV), with the tools for development."
	@$(call install,'.[dev]')
	@$(BIN)/python -m compileall -q simulator
	@touch $@ $(VENV)/.installed

$(VENV)/.installed-docs: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing into $(VENV), with the tools for the manual."
	@$(call install,'.[docs]')
	@touch $@
