PYTHON ?= python3
BIN := .venv/bin

# Each target installs only the extras that it needs. A file in .venv marks each as done.
PACKAGE := .venv/has-package
extras = $(addprefix .venv/has-extra-,$(1))

.PHONY: figures lab test lint bench html notebooks

figures: $(PACKAGE)
	$(BIN)/python -m stefan_lib figures --out figures

lab: $(PACKAGE)
	$(BIN)/python -m stefan_lib lab $(ARGS)

test: $(call extras,dask html mesh test)
	$(BIN)/python -m pytest -n 2 --dist loadscope $(ARGS)

lint: $(call extras,dask lint mesh)
	$(BIN)/python -m ruff check .
	$(BIN)/python -m ruff format --check .
	$(BIN)/python -m mypy

bench: $(call extras,mesh)
	$(BIN)/python benchmarks/run.py $(ARGS)

html: $(call extras,html)
	$(BIN)/python -m sphinx --fail-on-warning --fresh-env --quiet --conf-dir book --doctree-dir build/doctrees . build/html
	@echo Open build/html/index.html

notebooks: $(PACKAGE)
	$(BIN)/python tools/refresh_notebooks.py $(ARGS)

$(PACKAGE): pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: name one, as in make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --editable .
	touch $@

.venv/has-extra-%: $(PACKAGE)
	$(BIN)/python -m pip install --editable '.[$*]'
	touch $@
