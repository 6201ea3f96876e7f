# Each target makes the virtual environment first, if it has to.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test coverage lint wheel-check benchmarks

run: .venv/installed
	$(BIN)/seriatim run jobs/sample.toml

test: .venv/installed-dev
	$(BIN)/python -m pytest -n 2 --dist loadfile -rfEs

# The kernel as plain Python, where its lines can be counted. That is slow, so some files give only a few of their tests.
ALSO_COUNTED := \
	'tests/analysis/test_compare_year_end.py::test_a_year_of_everything_by_hand' \
	'tests/batch/test_year_end.py::test_each_feature_alone_adds_only_its_own_columns' \
	'tests/batch/test_year_end.py::test_every_convention[exact-udd]' \
	'tests/batch/test_year_end.py::test_every_convention[nearest-woolhouse]' \
	'tests/analysis/test_explain_year_end.py::test_it_says_what_was_used_and_gives_the_stored_figures' \
	'tests/batch/test_year_end_rules.py::test_a_bad_weight_or_share_rejects_only_its_record' \
	'tests/plans/test_other_commands.py::test_a_study_observes_actives_in_service_at_any_age[None]' \
	'tests/plans/test_other_commands.py::test_discount_sets_its_values_beside_the_present_value' \
	'tests/kernel/test_terms_of_contracts.py::test_a_year_old_extract_equals_one_brought_up_to_date' \
	'tests/kernel/test_terms_of_contracts.py::test_terms_that_cannot_be_valued_are_rejected[direct]' \
	'tests/kernel/test_terms_of_contracts.py::test_an_indexed_record_is_rejected_on_a_basis_with_no_inflation[direct]'

coverage: .venv/installed-dev
	NUMBA_DISABLE_JIT=1 $(BIN)/coverage run -m pytest -k "not every_convention and not (plain_lives and last)" \
		tests/inforce/test_rejects.py tests/kernel/test_every_column.py tests/kernel/test_exposure.py tests/kernel/test_features.py \
		tests/kernel/test_forms.py
	NUMBA_DISABLE_JIT=1 $(BIN)/coverage run --append -m pytest $(ALSO_COUNTED)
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
