PYTHON ?= python3
BIN := .venv/bin
# The workers fill the cores already, and NumPy's further threads would only spin.
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal

.PHONY: run test test-all test-lowest lint bench screenshots

run: .venv/run-installed
	$(BIN)/bmcm $(ARGS)

test: .venv/test-installed
	BMCM_EXAMPLES=$${BMCM_EXAMPLES:-20} $(PYTEST) -m "not slow" $(ARGS)

test-all: .venv/test-installed
	$(PYTEST) $(ARGS)

test-lowest:
	$(PYTHON) -m venv --clear .venv-lowest
	sed -n 's/^    "\(.*\)>=\([0-9.]*\).*",$$/\1==\2/p' pyproject.toml > .venv-lowest/lowest.txt
	.venv-lowest/bin/python -m pip install --quiet -c .venv-lowest/lowest.txt -e '.[test]'
	.venv-lowest/bin/pytest $(ARGS)

lint: .venv/lint-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/oxlint --deny-warnings dashboard tests

bench: .venv/test-installed
	$(BIN)/python -m tests.benchmarks $(ARGS)

screenshots: .venv/test-installed
	$(BIN)/python -m tests.screenshots

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit("BMCM needs Python 3.11 or newer: make PYTHON=python3.11" if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv .venv

.venv/run-installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -r requirements.txt
	touch $@

.venv/%-installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e '.[$*]'
	touch $@
