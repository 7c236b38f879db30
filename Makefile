PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed

.PHONY: demo test lint install pins

demo: install
	$(BIN)/amls-viz demo

test: lint
	@.ci/debian-packages window tests
	@.ci/debian-packages --require window
	.ci/on-screen $(BIN)/python -m pytest

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

install: $(INSTALLED)
	@.ci/debian-packages window

$(INSTALLED): pyproject.toml constraints.txt
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@

# Pins what .venv holds now.
pins:
	$(BIN)/pip list --format freeze --exclude amls-viz --exclude pip --exclude setuptools > constraints.txt
