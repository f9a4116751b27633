PYTHON ?= python3
PORT ?= 8000
BIN := .venv/bin

.PHONY: run test coverage lint docs bench openapi

run: .venv/installed-run
	$(BIN)/xva serve --demo --port $(PORT)

test: .venv/installed-dev
	$(BIN)/pytest --numprocesses 2 --dist loadfile

coverage: .venv/installed-dev
	NUMBA_DISABLE_JIT=1 $(BIN)/pytest tests/engine -m tiny --numprocesses 2 --quiet --cov engine --cov-report term:skip-covered

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo
	$(BIN)/xva openapi | diff -u openapi/openapi.json - || { echo "The spec has drifted. Run: make openapi"; exit 1; }

docs: .venv/installed-docs build/node_modules
	$(BIN)/mkdocs build --strict
	@echo "Open build/manual/index.html"

bench: .venv/installed-bench
	$(BIN)/python -m benchmarks

openapi: .venv/installed-dev
	$(BIN)/xva openapi > openapi/openapi.json

build/node_modules: Makefile
	npm install --prefix build --no-save --no-package-lock --no-audit --no-fund --ignore-scripts katex@0.19 iframe-worker@1
	@touch $@

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed-run: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

.venv/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	@touch $@
