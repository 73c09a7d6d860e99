# Every target sets up what it needs in .venv. QUICKFIX=prebuilt takes an unofficial wheel instead of compiling, and
# .venv keeps that choice until QUICKFIX=source. VENV=DIR uses another folder.
PYTHON ?= python3
VENV := .venv
QUICKFIX_INSTALLED := $(or $(shell cat $(VENV)/.quickfix 2>/dev/null),source)
QUICKFIX ?= $(QUICKFIX_INSTALLED)
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip --disable-pip-version-check --quiet
QUICKFIX_PINS := requirements/quickfix$(if $(filter prebuilt,$(QUICKFIX)),-prebuilt).txt

ifeq ($(filter source prebuilt,$(QUICKFIX)),)
$(error QUICKFIX must be source or prebuilt)
endif
ifneq ($(QUICKFIX),$(QUICKFIX_INSTALLED))
.PHONY: $(VENV)/.quickfix
endif

# Pythons differ most in processes and sockets, and libraries in what they read and serve. TESTS=PATHS runs others.
FEED_TESTS := tests/marketdata/mqtt tests/config/test_forked_read.py
DBN_TESTS := tests/marketdata/recorded/test_databento_files.py
NEWEST_TESTS := tests/end_to_end tests/gateway $(FEED_TESTS) tests/config/test_containers.py $(DBN_TESTS) \
  tests/clients
LOWEST_TESTS := tests/end_to_end tests/sandbook/test_api.py $(FEED_TESTS) tests/config tests/sandbook/scenarios \
  tests/sandbook/test_format_1.py $(DBN_TESTS)
TESTS :=

# The one on the PATH is tried, since a version manager's stand-in may be there and not run.
NEWEST := 3.14
CONDA_PYTHON := .venvs/python$(NEWEST)/bin/python
NEWEST_PYTHON = $(shell python$(NEWEST) -c '' 2>/dev/null && echo python$(NEWEST) || echo $(CONDA_PYTHON))

.PHONY: run test test-newest test-lowest demo install install-newest install-lowest lint bench soak pins

run: install
	$(BIN)/sandbook serve $(ARGS)

# Many tests start a process and wait for it: so there are more workers than cores, and bytecode is always kept.
# A worker takes a whole file, whose exchange or browser then starts once.
test: $(VENV)/.dev
	PYTHONDONTWRITEBYTECODE= $(BIN)/pytest --numprocesses 4 --dist loadfile --no-loadscope-reorder $(TESTS) $(ARGS)

test-newest: install-newest
	$(MAKE) test VENV=.venvs/$(NEWEST) QUICKFIX=prebuilt TESTS="$(or $(TESTS),$(NEWEST_TESTS))"

test-lowest: install-lowest
	$(MAKE) test VENV=.venvs/lowest TESTS="$(or $(TESTS),$(LOWEST_TESTS))"

demo: install
	$(BIN)/sandbook demo

install: $(VENV)/.installed

# Most of what these two install is never imported there, so pip is spared compiling it to bytecode.
install-newest:
	@command -v $(NEWEST_PYTHON) >/dev/null || $(MAKE) $(CONDA_PYTHON)
	PIP_COMPILE=0 $(MAKE) .venvs/$(NEWEST)/.dev VENV=.venvs/$(NEWEST) PYTHON=$(NEWEST_PYTHON) QUICKFIX=prebuilt

install-lowest:
	PIP_COMPILE=0 $(MAKE) .venvs/lowest/.lowest VENV=.venvs/lowest QUICKFIX=$(QUICKFIX)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: install
	$(BIN)/python -m benchmarks $(ARGS)

soak: $(VENV)/.dev
	$(BIN)/python -m tests.soak $(ARGS)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Sandbook needs Python 3.11 or later: set PYTHON")'
	$(PYTHON) -m venv $(VENV)

$(CONDA_PYTHON):
	@command -v micromamba >/dev/null || \
	  { echo "The tests on the newest Python need python$(NEWEST) or micromamba on the PATH." >&2; exit 1; }
	micromamba create --quiet --yes --prefix "$(CURDIR)/.venvs/python$(NEWEST)" --channel conda-forge python=$(NEWEST)

# Without optimisation and debug data it compiles in under half the time, and runs about as fast.
# The two builds own the same files, so neither may be installed over the other.
$(VENV)/.quickfix: $(QUICKFIX_PINS) | $(BIN)/python
ifeq ($(QUICKFIX),source)
	@echo "Installing QuickFIX. The first time on a machine this compiles it: about 4 minutes and 2 GB of memory."
	$(PIP) install wheel
endif
	@rm -f $@
	$(PIP) --quiet uninstall --yes quickfix quickfix-tls
	CFLAGS="-O1 -g0" CXXFLAGS="-O1 -g0" $(PIP) install --require-hashes -r $(QUICKFIX_PINS)
	@echo $(QUICKFIX) > $@

$(VENV)/.installed: $(VENV)/.quickfix requirements/runtime.txt pyproject.toml clients/python/pyproject.toml
	@echo "Installing Sandbook into $(VENV)."
	$(PIP) install --require-hashes -r requirements/runtime.txt
	$(PIP) install --no-deps --editable . --editable clients/python
	@touch $@

$(VENV)/.dev: $(VENV)/.installed requirements/dev.txt
	@echo "Installing the test tools."
	$(PIP) install --require-hashes -r requirements/dev.txt
	@touch $@

# The linters, which do not run here, may want later versions than these.
$(VENV)/.lowest: $(VENV)/.dev requirements/lowest.py
	@echo "Installing the lowest versions that pyproject.toml allows."
	$(BIN)/python requirements/lowest.py > $(VENV)/lowest.txt
	$(PIP) install --no-warn-conflicts -r $(VENV)/lowest.txt
	@touch $@

# Pin the dependencies afresh. Needs uv.
COMPILE := uv pip compile --quiet --universal --python-version 3.11 --generate-hashes --no-header --no-annotate
pins:
	$(COMPILE) pyproject.toml --no-emit-package quickfix -o requirements/runtime.txt
	$(COMPILE) requirements/dev.in -o requirements/dev.txt
