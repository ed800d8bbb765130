PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test lint benchmarks leaderboards reproductions check-leaderboards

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

leaderboards: .venv/has-all
	$(BIN)/benchbed run --suite full --out leaderboards

reproductions: .venv/has-all
	$(BIN)/benchbed reproduce --out leaderboards

SUITE ?= full
check-leaderboards: .venv/has-all
	$(BIN)/benchbed run --suite $(SUITE) --out leaderboards --check

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/has-%: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint constraints.txt --editable ".[$*]"
	touch $@ .venv/has-all
