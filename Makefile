PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python

# Without cached bytecode every command would take seconds longer to start.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test validate lint bench docs lock

demo: .venv/runtime
	$(BIN)/sysrisk demo --workspace demo

test: .venv/test .venv/duckdb-1
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses=2 --dist=loadgroup

# FAMILY names the families to validate, such as `make validate FAMILY="covar tail"`; all by default.
validate: .venv/test
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m tests.validation $(FAMILY)

lint: .venv/test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# BENCH names the benchmarks to run, such as `make bench BENCH="srisk tail"`; all by default.
bench: .venv/bench
	$(BIN)/python -m benchmarks $(BENCH)

# The pages that are made from the declarations; a test fails when they are out of date.
docs: .venv/runtime
	$(BIN)/python -m sysrisk_platform.operations.manual docs

LOCK := $(BIN)/uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate
lock: $(BIN)/uv
	$(LOCK) pyproject.toml --all-extras --group test --group bench -o locks/bench.lock
	$(LOCK) pyproject.toml --all-extras --group test -c locks/bench.lock -o locks/test.lock
	$(LOCK) pyproject.toml -c locks/bench.lock -o locks/runtime.lock

# An old client, with which the tests open the published database.
.venv/duckdb-1: | $(BIN)/uv
	$(INSTALL) --target $@ duckdb==1.1.3

# uv installs the same pinned packages as pip, several times faster.
$(BIN)/uv:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check uv==0.13.15

.venv/runtime .venv/test .venv/bench: .venv/%: locks/%.lock pyproject.toml | $(BIN)/uv
	$(INSTALL) --requirements $<
	$(INSTALL) --no-deps --editable .
	touch $@
