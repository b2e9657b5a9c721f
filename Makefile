PYTHON ?= python3
PORT ?= 8000
BIN := .venv/bin
QUICK_TESTS := tests/metrology tests/bench tests/standing/test_findings.py tests/quality/test_review.py

.PHONY: demo quick test lint migrations messages bench faults sequences shift lock

# A folder of its own, so that no real laboratory is ever touched.
demo: .venv/.runtime
	LABUNCERT_DATA_DIR=.demo DATABASE_URL= $(BIN)/labuncert demo --port $(PORT)

# An answer in under a minute.
quick: .venv/.dev
	$(BIN)/ruff check --quiet .
	$(BIN)/pytest -q -x -n 2 $(QUICK_TESTS) $(ARGS)

test: .venv/.dev
	$(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder $(ARGS)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/djlint --lint templates
	$(BIN)/oxlint static
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python -m django makemigrations --check --dry-run --settings tests.settings

migrations: .venv/.dev
	$(BIN)/python -m django makemigrations --settings tests.settings

# Brings the catalogues up to the source, and compiles them. Needs gettext.
messages: .venv/.dev
	$(BIN)/python -m scripts.messages

# About 45 minutes, and 10 GB of disk. POSTGRES_URL names a server that allows new databases.
bench: .venv/.dev
	$(BIN)/python -m pip install --quiet -c requirements-dev.txt -e '.[bench]'
	$(BIN)/python -m benchmarks.mathematics
	$(BIN)/python -m benchmarks.growth $(ENGINES)
	$(BIN)/python -m benchmarks.importing $(if $(ENGINES),--engines $(ENGINES))
	$(BIN)/python -m benchmarks.reading $(if $(ENGINES),--engines $(ENGINES)) --parts jobs pages issuing others

# The long run of the fault tests. TEST_DATABASE_URL picks PostgreSQL.
faults: .venv/.dev
	FAULTS=long $(BIN)/pytest -s tests/faults

# The long run of random sequences of users' actions, about 15 minutes. SEED picks others.
sequences: .venv/.dev
	SEQUENCES=long $(BIN)/pytest -s tests/standing/test_sequences.py

# A whole simulated shift in Chromium, with its keystrokes and pages.
shift: .venv/.dev
	SHIFT=long $(BIN)/pytest -s tests/browser/test_shift.py

# Pins the versions again after a change to pyproject.toml. Needs uv.
lock:
	uv pip compile -q --universal --python-version 3.11 --no-header --no-annotate \
		pyproject.toml -o requirements.txt
	uv pip compile -q --universal --python-version 3.11 --no-header --no-annotate \
		pyproject.toml --extra dev -c requirements.txt -o requirements-dev.txt

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "labuncert needs Python 3.11 or later. Try: make PYTHON=python3.12"; exit 1; }
	$(PYTHON) -m venv .venv

.venv/.runtime: requirements.txt pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -r requirements.txt -e .
	touch $@

.venv/.dev: requirements-dev.txt pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -r requirements-dev.txt -e .
	touch $@ .venv/.runtime
