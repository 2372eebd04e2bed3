PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test test-clusters test-oldest lint bench soak setup

run: setup ## Reproduce the paper. Settings go in ARGS, as in: make run ARGS=study=grid
	$(BIN)/swipt run $(ARGS)

# These tests build several hosts, need root, and spend most of their time waiting.
CLUSTER_TESTS := $(addprefix tests/end_to_end/test_,cluster.py slurm.py)

test: setup
	$(BIN)/python -m pytest --numprocesses=2 --dist=loadfile $(addprefix --ignore=,$(CLUSTER_TESTS)) $(ARGS)

test-clusters: setup
	$(BIN)/python -m pytest --numprocesses=2 --dist=loadfile $(CLUSTER_TESTS) $(ARGS)

# A short path through every library, each at the oldest version that pyproject.toml allows.
OLDEST_TESTS := $(addprefix tests/end_to_end/test_,network.py guest.py plot.py pages.py) \
	tests/pipeline/readers

test-oldest: .venv-oldest/installed
	.venv-oldest/bin/python -m pytest --numprocesses=2 --dist=loadfile $(OLDEST_TESTS) $(ARGS)

lint: setup
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: setup
	$(BIN)/python -m benchmarks $(ARGS)

soak: setup
	$(BIN)/python -m benchmarks.soak $(ARGS)

# Where Python is told to write no bytecode, each command would compile our source anew.
setup: .venv/installed
	@$(BIN)/python -m compileall -q analysis pipeline solver swipt

.venv/installed: requirements.txt
.venv-oldest/installed: requirements-oldest.txt
.venv/installed .venv-oldest/installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "swipt needs Python 3.11 or later. Name one: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install --quiet --no-deps --requirement $(filter %.txt,$^)
	$(@D)/bin/python -m pip install --quiet --no-deps --editable .
	@touch $@
