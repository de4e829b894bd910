# Needs only Python 3.11+ and make. Each target creates the environment first.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint docs wheel-check wheel-test bench notebooks test-lowest

demo: $(VENV)/.afeg
	@$(BIN)/afeg demo

test: $(VENV)/.afeg-dev
	$(BIN)/pytest -n 2 --dist worksteal

lint: $(VENV)/.afeg-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.afeg-dev
	rm -rf site
	@$(BIN)/python -m manual site

wheel-check: $(VENV)/.afeg-dev
	bash .ci/wheel-check $(abspath $(BIN))

wheel-test: $(VENV)/.afeg-dev
	bash .ci/wheel-test $(abspath $(BIN)) $(ONLY)

bench: $(VENV)/.afeg-dev
	$(BIN)/python -m benchmarks $(ONLY)

notebooks: $(VENV)/.afeg-dev
	PATH="$(abspath $(BIN)):$$PATH" jupyter execute --inplace notebooks/*.ipynb

test-lowest: $(VENV)/.afeg-dev
	$(BIN)/uv venv --clear --python $(BIN)/python .venv-lowest
	$(BIN)/uv pip install --python .venv-lowest --resolution lowest-direct --compile-bytecode -e ".[test]"
	.venv-lowest/bin/pytest -n 2 --dist worksteal

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "afeg needs Python 3.11+: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.afeg: pyproject.toml | $(BIN)/python
	@echo "Installing afeg in $(VENV), which takes a minute or two."
	$(BIN)/python -m pip install --quiet -e .
	@touch $@

$(VENV)/.afeg-dev: pyproject.toml | $(BIN)/python
	@echo "Installing afeg and its test tools in $(VENV), which takes a few minutes."
	$(BIN)/python -m pip install --quiet -e ".[dev]"
	@touch $@ $(VENV)/.afeg
