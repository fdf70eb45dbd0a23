PYTHON ?= python3
BIN := .venv/bin
READY := .venv/installed

.PHONY: figures lab test lint bench html notebooks

figures: $(READY)
	$(BIN)/python -m stefan_lib figures --out figures

lab: $(READY)
	$(BIN)/python -m stefan_lib lab $(ARGS)

test: $(READY)
	$(BIN)/python -m pytest -n 2 --dist loadscope $(ARGS)

lint: $(READY)
	$(BIN)/python -m ruff check .
	$(BIN)/python -m ruff format --check .
	$(BIN)/python -m mypy

bench: $(READY)
	$(BIN)/python benchmarks/run.py $(ARGS)

html: $(READY)
	$(BIN)/python tools/build_html.py build/html

notebooks: $(READY)
	$(BIN)/python tools/refresh_notebooks.py $(ARGS)

$(READY): pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: name one, as in make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --editable '.[dask,html,test,lint]'
	touch $@
