PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable
# pip compiles no editable package, and where Python may not cache bytecode every start would do so.
COMPILE := $(BIN)/python -m compileall -q core problems workers master services api cutstream && $(BIN)/cutstream compile
HIPO := 1.16.0
DATA ?= ../shared/data

.PHONY: install demo test test-quick lint docs bench bench-quick clean

install: $(VENV)/installed

demo: install
	$(BIN)/cutstream solve examples/power-plants --workers 2

test: $(VENV)/installed-for-tests
	$(BIN)/pytest --numprocesses 2 --dist loadgroup --no-loadscope-reorder

test-quick: $(VENV)/installed-for-tests
	$(BIN)/pytest --numprocesses 2 --dist loadgroup --no-loadscope-reorder --quick

docs: $(VENV)/installed-for-tests
	$(BIN)/mkdocs build --strict --site-dir build/site

lint: $(VENV)/installed-for-tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/installed-for-benchmarks
	$(BIN)/python -m benchmarks --data $(DATA)
	$(BIN)/python -m benchmarks.render

bench-quick: $(VENV)/installed-for-benchmarks
	$(BIN)/python -m benchmarks --data $(DATA) --quick

clean:
	rm -rf $(VENV) build dist .mypy_cache .ruff_cache .pytest_cache .hypothesis .import_linter_cache

$(BIN)/python:
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Cutstream needs Python 3.11 or later")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --upgrade pip

$(VENV)/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	$(COMPILE)
	touch $@

$(VENV)/installed-for-tests: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[test,lint,docs]'
	$(COMPILE)
	touch $@ $(VENV)/installed

# HiPO needs a highspy of exactly its own version, so the peer gets a pair that Cutstream does not see.
$(VENV)/installed-for-benchmarks: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[bench]'
	$(BIN)/python -m pip install --quiet --no-deps --upgrade --target $(VENV)/hipo highspy==$(HIPO) highspy-extras==$(HIPO)
	$(COMPILE)
	touch $@ $(VENV)/installed
