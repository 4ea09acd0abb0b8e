# Python 3.11 or newer. Examples: make run CORES=8, make run ARGS="--configfile config/noise.yaml"
PYTHON ?= python3
CORES ?= all
ARGS ?=
BIN := .venv/bin

.PHONY: run test lint format test-slurm

run: .venv/run-ready
	$(BIN)/snakemake --cores $(CORES) $(ARGS)

test: lint
	$(BIN)/python -m pytest -n 2 --dist loadgroup -q -rs $(ARGS)

lint: .venv/test-ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile workflow

format: .venv/test-ready
	$(BIN)/ruff check --fix .
	$(BIN)/ruff format .
	$(BIN)/snakefmt Snakefile workflow

# Needs root on Debian. See docs/cluster.md.
test-slurm: .venv/run-ready
	tests/slurm/run.sh $(BIN)/python

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "plgd needs Python 3.11 or newer: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/run-ready: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable .
	touch $@

.venv/test-ready: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@ .venv/run-ready
