PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test lint benchmarks submitted-packages leaderboards reproductions check-leaderboards
.PHONY: test-lowest test-newest mutants site tutorials dist

run: .venv/has-all
	$(BIN)/benchbed run

test: .venv/has-dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n auto --dist loadfile

lint: .venv/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

benchmarks: .venv/has-benchmarks
	$(BIN)/pytest -s tests/benchmarks/test_*.py

# Third parties' entries may need packages of their own.
submitted-packages: .venv/has-all
	$(foreach file,$(wildcard submissions/*/requirements.txt),$(BIN)/pip install --quiet --constraint constraints.txt --requirement $(file) &&) true

leaderboards: submitted-packages
	$(BIN)/benchbed run --suite full --submissions submissions --out leaderboards

reproductions: .venv/has-all
	$(BIN)/benchbed reproduce --out leaderboards

SUITE ?= full
check-leaderboards: submitted-packages
	$(BIN)/benchbed run --suite $(SUITE) --submissions submissions --out leaderboards --check

# Each of these two installs into an environment of its own, and runs TESTS there.
TESTS ?= tests
EXTRAS ?= all
TEST_TOOLS := build hypothesis import-linter playwright pytest-xdist scoringrules setuptools arch

test-lowest:
	$(PYTHON) -m venv --clear .venv-lowest
	grep -oE '"[A-Za-z0-9_.-]+>=[0-9.]+' pyproject.toml | sed 's/"//; s/>=/==/' > .venv-lowest/bounds.txt
	.venv-lowest/bin/pip install --quiet --constraint .venv-lowest/bounds.txt --editable ".[$(EXTRAS)]" $(TEST_TOOLS)
	@# Old libraries use features that their own, newer dependencies have deprecated.
	OPENBLAS_NUM_THREADS=1 .venv-lowest/bin/pytest -n auto --dist loadfile -W ignore::DeprecationWarning $(TESTS)

test-newest:
	$(PYTHON) -m venv --clear .venv-newest
	.venv-newest/bin/pip install --quiet --editable ".[$(EXTRAS)]" $(TEST_TOOLS)
	OPENBLAS_NUM_THREADS=1 .venv-newest/bin/pytest -n auto --dist loadfile $(TESTS)

MUTANTS ?= --sample 200
mutants: .venv/has-dev
	$(BIN)/python tests/mutation/run.py $(MUTANTS)

site: .venv/has-dev
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

tutorials: .venv/has-dev
	$(BIN)/python tests/support/tutorials.py

dist: .venv/has-dev
	rm -rf dist
	$(BIN)/python -m build
	$(BIN)/twine check --strict dist/*

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/has-%: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint constraints.txt --editable ".[$*]"
	touch $@ .venv/has-all
