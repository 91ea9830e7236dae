PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip --disable-pip-version-check

.PHONY: demo test test-fast lint docs bench wheel-check constraints

demo: .venv/installed
	test -f demo/keelmark.toml || $(BIN)/keelmark init demo --demo
	$(BIN)/keelmark run demo

test: .venv/installed-dev
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist loadfile

# The library, the readers, the worked cases and the manual: no server, cluster or browser.
FAST := keelmark tests/keelmark tests/warehouse/reading tests/cases tests/docs

test-fast: .venv/installed-dev
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist loadfile $(FAST)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/installed
	$(BIN)/python -m docs.generate

bench: .venv/installed-dev .venv-peers/installed
	$(BIN)/python -m benchmarks $(ONLY)

wheel-check: .venv/installed-dev
	bash .ci/wheel-check

constraints:
	$(PIP) list --format freeze --exclude-editable --exclude pip --exclude setuptools > constraints.txt

$(BIN)/python:
	$(PYTHON) -c 'import sys; sys.exit(None if (3, 11) <= sys.version_info < (3, 15) else "Keelmark needs Python 3.11 to 3.14. Name one with PYTHON=")'
	$(PYTHON) -m venv .venv

# The peers pin libraries of their own, so they never share an environment with Keelmark.
.venv-peers/installed: benchmarks/peers.txt
	$(PYTHON) -m venv --clear .venv-peers
	.venv-peers/bin/python -m pip --disable-pip-version-check install --quiet -r $<
	touch $@

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(PIP) install --quiet -c constraints.txt -e .
	touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(PIP) install --quiet -c constraints.txt -e '.[dev]'
	touch $@ .venv/installed
