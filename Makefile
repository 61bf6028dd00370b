PYTHON ?= python3
BIN := .venv/bin
LOWEST ?= .venv-lowest

.PHONY: demo test test-lowest wheels lint bench conformance

# A study of the epidemic model on Ray, from the study file to the appendix, all in out/.
demo: .venv/.installed
	$(BIN)/sweep run epidemic/demo -o out/demo.zarr --engine ray --overwrite
	$(BIN)/sweep indices out/demo.zarr deaths consumption_loss_2y
	$(BIN)/sweep claims out/demo.zarr
	$(BIN)/sweep plot out/demo.zarr frontier -o out/frontier.png
	$(BIN)/sweep report out/demo.zarr -o out/appendix

test: .venv/.installed-dev
	$(BIN)/pytest -q -n 2 --dist loadfile

# The tests with every dependency at its floor. The floors have wheels for Python 3.11 and 3.12.
test-lowest: $(LOWEST)/.installed
	$(LOWEST)/bin/pytest -q -n 2 --dist loadfile

# Checks that wheels exist for each system and Python. It needs the package index.
wheels: .venv/.installed-dev
	$(BIN)/python .ci/wheels.py

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# `make bench ONLY="epidemic indices"` runs some of them.
bench: .venv/.installed-bench
	$(if $(CORPUS),CORPUS="$(CORPUS)") $(BIN)/python -m benchmarks $(ONLY)

# `make conformance CORPUS=DIR` compares our answers with Dynare's on the .mod files under DIR.
conformance: .venv/.installed
	@test -n "$(CORPUS)" || { echo "Name a folder of .mod files: make conformance CORPUS=DIR"; exit 2; }
	$(BIN)/python -m benchmarks.conformance "$(CORPUS)" $(if $(ANSWERS),--answers "$(ANSWERS)")

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 15) and \
	  "macrosweep needs Python 3.11 to 3.14. Name one, as in: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

# pip compiles bytecode as it installs, which halves the time that Ray takes to start.
# It skips an editable package, which PYTHONDONTWRITEBYTECODE would then compile at every command.
.venv/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --prefer-binary --editable .
	$(BIN)/python -m compileall -q sweep
	touch $@

.venv/.installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --prefer-binary --editable '.[$*]'
	$(BIN)/python -m compileall -q sweep
	touch .venv/.installed $@

$(LOWEST)/.installed: pyproject.toml .ci/floors.py | .venv/.installed-dev
	$(BIN)/python -m venv --clear $(LOWEST)
	$(BIN)/python .ci/floors.py > $(LOWEST)/floors.txt
	$(BIN)/python -m uv pip install --quiet --python $(LOWEST)/bin/python --compile-bytecode \
	  --constraint $(LOWEST)/floors.txt --editable '.[dev]'
	touch $@
