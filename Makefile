# Each target sets up what it needs in .venv. Only Python 3.11 or later and make are required.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-bounds lint docs bench bench-avx2 studies

demo: .venv/core.installed
	$(BIN)/heavytails fit --example --output fits.csv

# Compile first, or each worker would compile the same kernels. A test must expect its warnings.
test: .venv/test.installed
	$(BIN)/heavytails compile --families all
	$(BIN)/pytest -n auto --dist loadfile -W error::UserWarning

# Compiled code does not check its indices. This does, with a cache of its own.
test-bounds: .venv/test.installed
	NUMBA_BOUNDSCHECK=1 NUMBA_CACHE_DIR=.venv/bounds-cache $(BIN)/pytest tests/kernels/test_bounds.py

lint: .venv/lint.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# The manual as a site, in build/site. A broken link or docstring fails it.
docs: .venv/docs.installed
	$(BIN)/mkdocs build --strict

# These time real data if there is any, and else a stand-in; see docs/development.md.
bench: .venv/bench.installed
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest benchmarks/bench_*.py --benchmark-quiet

bench-avx2:
	env $$(cat benchmarks/avx2.env) $(MAKE) bench

studies: .venv/bench.installed
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest benchmarks/study_*.py

.venv/pip.installed:
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet "pip>=25.1"
	touch $@

.venv/core.installed: pyproject.toml .venv/pip.installed
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/%.installed: pyproject.toml .venv/pip.installed
	$(BIN)/python -m pip install --quiet --editable ".[all]" --group $*
	touch $@
