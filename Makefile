# Each target makes the environment that it needs, in .venv: with uv if it is on the path, and otherwise with pip.

PYTHON ?= python3
UV ?= $(shell command -v uv 2>/dev/null)
BIN := .venv/bin
PYTEST := $(BIN)/python -m pytest --numprocesses auto --maxprocesses 8 --dist worksteal

ifeq ($(UV),)
CREATE := $(PYTHON) -m venv .venv
INSTALL := $(BIN)/python -m pip install --progress-bar off
INSTALLER := pip. The first time takes a minute or two
else
CREATE := $(UV) venv --seed --allow-existing --python $(PYTHON) .venv
INSTALL := $(UV) pip install --python $(BIN)/python --compile-bytecode
INSTALLER := uv
endif

.PHONY: demo test quick lint player docs reference bench

demo: .venv/installed
	$(BIN)/perceptlab demo $(ARGS)

# Without Node, the tests that need axe-core or esbuild are skipped.
test: .venv/installed-test $(if $(shell command -v npm 2>/dev/null),node_modules/.installed)
	$(PYTEST) $(ARGS)

quick: .venv/installed-test
	$(PYTEST) -m 'not slow' $(ARGS)

lint: .venv/installed-test node_modules/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	node_modules/.bin/tsc -p .

# Rebuild the player's bundle in server/web/bundle. It is committed, so that installing needs no Node.
player: node_modules/.installed
	node server/web/bundle/build.mjs

# The manual as a web site, in site/. A broken link, or a page that is not in the navigation, fails it.
docs: .venv/installed-docs
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict
	@echo "Open site/index.html. Its search box needs a server: $(BIN)/mkdocs serve"

# Rewrite the pages of docs/reference that come from the code.
reference: .venv/installed
	$(BIN)/python -m docs.tools

bench: .venv/installed-test
	$(BIN)/python -m benchmarks $(ARGS)

.venv/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "perceptlab needs Python 3.11 or later: make PYTHON=...")'
	@echo "Making a Python environment in .venv."
	@$(CREATE) || { rm -f $@; exit 1; }

.venv/installed: pyproject.toml constraints.txt .venv/pyvenv.cfg
	@echo "Installing perceptlab and the packages that it needs, with $(INSTALLER)."
	@$(INSTALL) --constraint constraints.txt --editable '.[vector]'
	@touch $@

.venv/installed-test: pyproject.toml constraints.txt .venv/pyvenv.cfg
	@echo "Installing perceptlab and the packages that its tests need, with $(INSTALLER)."
	@$(INSTALL) --constraint constraints.txt --editable '.[test]'
	@touch $@ .venv/installed .venv/installed-docs

.venv/installed-docs: pyproject.toml constraints.txt .venv/pyvenv.cfg
	@echo "Installing perceptlab and MkDocs, with $(INSTALLER)."
	@$(INSTALL) --constraint constraints.txt --editable '.[docs]'
	@touch $@

node_modules/.installed: package.json
	@command -v npm >/dev/null || { echo "Checking or bundling the JavaScript needs Node and npm. Install them, and try again."; exit 1; }
	npm install --no-audit --no-fund
	@touch $@
