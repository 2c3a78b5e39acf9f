PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PACKAGES := tasks db migrations orchestrator cli

.PHONY: demo test test-long lint types speed

demo: $(VENV)/.product
	$(BIN)/bigm run demo --db demo.db
	$(BIN)/bigm report demo --db demo.db -o demo.html

test: $(VENV)/.test
	$(BIN)/pytest -n 2 --dist worksteal

test-long: $(VENV)/.test
	$(BIN)/pytest -m long

speed: $(VENV)/.benchmark
	$(BIN)/python benchmarks/speed.py

lint: $(VENV)/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache --no-logo

# mypy finds a package by its folder's name, so it gets a link named bigm.
types: $(VENV)/.test
	link=$$(mktemp -d) && trap 'rm -r "$$link"' EXIT && ln -s "$(CURDIR)" "$$link/bigm" && \
	cd "$$link" && MYPYPATH="$$link" "$(abspath $(BIN))/mypy" --config-file bigm/pyproject.toml \
		--cache-dir "$(CURDIR)/.mypy_cache" $(PACKAGES:%=-p bigm.%)

$(BIN)/uv:
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --constraint constraints.txt uv

# Without bytecode, Ray takes twice as long to start.
INSTALL = $(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode \
	--constraint constraints.txt --editable

$(VENV)/.product: pyproject.toml constraints.txt | $(BIN)/uv
	$(INSTALL) .
	touch $@

$(VENV)/.test $(VENV)/.benchmark: $(VENV)/.%: pyproject.toml constraints.txt | $(BIN)/uv
	$(INSTALL) '.[$*]'
	touch $@ $(VENV)/.product
