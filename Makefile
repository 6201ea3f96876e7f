# Each target makes the virtual environment first, if it has to.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test coverage lint wheel-check benchmarks

run: .venv/installed
	$(BIN)/seriatim run jobs/sample.toml

test: .venv/installed-dev
	$(BIN)/python -m pytest -n 2 --dist loadfile -rfEs

# The kernel as plain Python, where its lines can be counted.
coverage: .venv/installed-dev
	NUMBA_DISABLE_JIT=1 $(BIN)/coverage run -m pytest -k "not every_convention" tests/inforce/test_rejects.py \
		tests/kernel/test_every_column.py tests/kernel/test_exposure.py tests/kernel/test_features.py tests/kernel/test_forms.py
	$(BIN)/coverage report

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

wheel-check: .venv/installed-dev
	PYTHON=$(BIN)/python bash .ci/check-wheel

benchmarks: .venv/installed-benchmarks
	$(BIN)/python benchmarks/run.py

.venv/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Seriatim needs Python 3.11 or later: make PYTHON=/path/to/python")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable .
	$(BIN)/python -m compileall -q engine
	@touch $@

.venv/installed-%: .venv/installed
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[$*]'
	@touch $@
