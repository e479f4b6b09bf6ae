PYTHON ?= python3
FILE ?= examples/clinic.csv

.PHONY: run test test-long test-quick test-firefox test-lowest lint format docs soak bench paper

run: .venv-run/installed  ## Find the lattice of FILE under encryption
	@.venv-run/bin/pfca run "$(FILE)" $(FLAGS)

test: .venv/installed  ## All tests but the long ones and those of the containers
	@.venv/bin/python -m compileall -q client common services # once, and not in each of the many processes
	.venv/bin/pytest -n 3 --dist loadfile --no-loadscope-reorder -m "not long" $(FLAGS)

test-long: .venv/installed  ## The tests that take seconds each: large cases, fuzzing, outages, installs and tutorials
	.venv/bin/pytest -n 3 --dist loadfile --no-loadscope-reorder -m long $(FLAGS)

test-quick: .venv/installed  ## The tests of common/ and services/ that are neither slow nor random
	.venv/bin/pytest -n 2 --dist worksteal -m "not slow and not long and not hypothesis" tests/common tests/services $(FLAGS)

test-firefox: .venv/installed  ## The tests of the HTML report, in Firefox
	PFCA_TEST_BROWSER=firefox .venv/bin/pytest -n 2 --dist loadfile -m browser tests/common/lattice $(FLAGS)

test-lowest: .venv-lowest/installed  ## Table 1 under the lowest version of each direct dependency
	.venv-lowest/bin/python -m tests.lowest.check

lint: .venv/installed  ## Style, types and the direction of imports
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/lint-imports

format: .venv/installed  ## Format the code, and write what is generated from it
	.venv/bin/python -m tests.typed_keywords
	.venv/bin/ruff check --fix-only .
	.venv/bin/ruff format .
	.venv/bin/python -m tests.manual.generated

docs: .venv/installed  ## Build the manual into site/; a broken link fails it
	.venv/bin/mkdocs build --strict

soak: .venv/installed  ## 300 jobs among bad workers, kills and stops
	.venv/bin/python -m tests.soak $(FLAGS)

bench: .venv-bench/installed  ## See docs/explanation/performance.md
	.venv-bench/bin/python -m benchmarks $(FLAGS)

paper: .venv-run/installed  ## The paper's Tables 5 to 10, measured here; see docs/how-to/paper.md
	@.venv-run/bin/python -m benchmarks.paper $(FLAGS)

.venv/node_modules/axe-core: | .venv/installed  ## The accessibility checker, which the report's tests use if it is there
	npm install --silent --no-save --ignore-scripts --prefix .venv axe-core@4.14.1

.venv/installed: EXTRAS = [dev]
.venv-bench/installed: EXTRAS = [bench]
%/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "pfca needs Python 3.11 or later: make PYTHON=...")'
	$(PYTHON) -m venv $*
	$*/bin/pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable '.$(EXTRAS)'
	@touch $@

.venv-lowest/installed: pyproject.toml tests/lowest/versions.py
	$(PYTHON) -m venv --clear $(@D)
	$(@D)/bin/python tests/lowest/versions.py > $(@D)/lowest.txt
	$(@D)/bin/pip install --quiet --disable-pip-version-check --no-compile --requirement $(@D)/lowest.txt --editable .
	@touch $@

-include deploy/Makefile
