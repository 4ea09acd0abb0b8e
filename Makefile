# Python 3.11 or newer. Examples: make run CORES=8, make run ARGS="--configfile config/noise.yaml"
PYTHON ?= python3
CORES ?= all
ARGS ?=
TORCH ?= torch==2.13.0
STUDIES ?=
BIN := .venv/bin

.PHONY: run quick test docs pages reference lint format test-slurm test-frameworks test-oldest

run: .venv/run-ready
	@$(BIN)/plgd run --cores $(CORES) $(ARGS)

quick: lint
	$(BIN)/python -m pytest -n 2 --dist worksteal -q -m "not slow" $(ARGS)

# The tests start hundreds of processes, which would each compile plgd if Python may write no cache.
test: lint docs
	$(BIN)/python -m compileall -q plgd
	$(BIN)/python -m pytest -n 2 --dist loadgroup -q -rs $(ARGS)

docs: .venv/test-ready
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir docs \
		--doctree-dir build/doctrees . build/site
	@echo "The manual: build/site/index.html"

pages: .venv/test-ready
	$(BIN)/python docs/tools/generate.py

reference: .venv/test-ready
	$(BIN)/python docs/tools/ship_results.py $(STUDIES)
	$(BIN)/python docs/tools/noise_floor.py
	$(BIN)/python docs/tools/tutorial.py
	$(MAKE) pages

lint: .venv/test-ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile workflow examples

format: .venv/test-ready
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .
	$(BIN)/snakefmt Snakefile workflow examples

# Needs root on Debian. See docs/cluster.md.
test-slurm: .venv/run-ready
	tests/slurm/run.sh $(BIN)/python

# JAX and PyTorch are large, so they get an environment of their own.
test-frameworks:
	$(PYTHON) -m venv .venv-frameworks
	.venv-frameworks/bin/python -m pip install --quiet --constraint constraints.txt --editable . \
		hypothesis pytest jax $(TORCH)
	.venv-frameworks/bin/python -m pytest -q tests/frameworks.py $(ARGS)

# The tests again, on the least version of each dependency that pyproject.toml allows.
test-oldest: .venv/run-ready
	$(PYTHON) -m venv .venv-oldest
	$(BIN)/python tests/oldest.py > .venv-oldest/constraints.txt
	.venv-oldest/bin/python -m pip install --quiet --constraint .venv-oldest/constraints.txt \
		--editable '.[dev]'
	.venv-oldest/bin/python -m pytest -n 2 --dist loadgroup -q -rs $(ARGS)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "plgd needs Python 3.11 or newer: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/run-ready: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable .
	touch $@

.venv/test-ready: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@ .venv/run-ready
