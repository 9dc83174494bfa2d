PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint bench

demo: .venv/.with-base
	$(BIN)/pneurig demo $(ARGS)

test: .venv/.with-dev
	$(BIN)/pytest -n 2 --dist loadfile $(ARGS)

lint: .venv/.with-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/.with-bench
	$(BIN)/python -m tests.benchmarks $(ARGS)

EXTRAS_dev := [dev]
EXTRAS_bench := [dev,bench]

.venv/.with-%: pyproject.toml
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --editable ".$(EXTRAS_$*)"
	touch $@
