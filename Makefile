# Each target makes the virtual environment that it needs.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install -qq --disable-pip-version-check
# To compile every module of the tools and libraries would take longer than to install them. Python compiles those in use.
unexport PYTHONDONTWRITEBYTECODE

LAYERS := api storage query engine tools
SOURCES := $(sort $(shell find $(LAYERS) -name '*.py' -o -name '*.pyi' -o -name '*.pxd' -o -name '*.lark' \
	-o -name '*.html' -o -name '*.css' -o -name '*.js'))
DECLARATIONS := $(filter %.pxd,$(SOURCES))

.PHONY: demo test coverage soak bench lint install clean FORCE

demo: install
	@$(BIN)/aqlite demo

# For example: make test SLOW=1, make test ARGS='tests/paths --uncompiled', or make test ARGS='--store=postgres'
test: install $(VENV)/dev.stamp
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal $(if $(SLOW),,-m 'not slow') $(ARGS)

# Compiled kernels cannot be traced. To count their lines: make coverage ARGS='tests/paths --uncompiled'
coverage: install $(VENV)/dev.stamp
	COVERAGE_FILE=$(CURDIR)/build/.coverage $(BIN)/pytest --numprocesses auto --maxprocesses 4 --timeout 600 \
		$(addprefix --cov=,$(LAYERS)) --cov-report term:skip-covered --cov-report html:build/coverage $(ARGS)

# Kills a writing process a thousand times. For example: make soak ROUNDS=100 SEED=7
soak: install $(VENV)/dev.stamp
	CRASH_ROUNDS=$(or $(ROUNDS),1000) CRASH_SEED=$(or $(SEED),1) \
		$(BIN)/pytest --timeout 0 --capture no tests/reliability/test_crashes.py

# For example: make bench GRAPHS=edge-lists ARGS='--only searches'
bench: install $(VENV)/bench.stamp
	@$(BIN)/python -m tests.benchmarks $(if $(GRAPHS),--graphs '$(GRAPHS)') $(ARGS)

lint: install $(VENV)/dev.stamp
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy --strict
	$(BIN)/lint-imports --no-cache --no-logo

install: $(VENV)/install.stamp

clean:
	rm -rf $(VENV) build dist *.egg-info

# Dependency groups came with pip 25.1.
$(VENV)/pip.stamp:
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) 'pip>=25.1'
	@touch $@

$(VENV)/bench.stamp $(VENV)/build.stamp $(VENV)/dev.stamp: $(VENV)/%.stamp: pyproject.toml $(VENV)/pip.stamp
	$(INSTALL) --no-compile --group $*
	@touch $@

# Rewritten only when a file comes or goes.
$(VENV)/sources.txt: FORCE | $(VENV)/pip.stamp
	@echo $(SOURCES) | cmp -s - $@ || echo $(SOURCES) > $@

# The install is a tree of links, so an edit needs a new one only if it is to a kernel or the grammar.
# Its bytecode is compiled here, as pip would for a wheel, in case Python may not write any.
$(VENV)/install.stamp: setup.py $(VENV)/build.stamp $(VENV)/sources.txt $(DECLARATIONS) $(DECLARATIONS:.pxd=.py) \
		query/parser/grammar.lark query/parser/tables.py
	$(INSTALL) --no-build-isolation --config-settings editable_mode=strict --editable .
	@$(BIN)/python -m compileall -qq build/__editable__.aqlite-*/aqlite
	@$(BIN)/aqlite --version
	@touch $@
