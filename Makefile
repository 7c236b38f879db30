PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed
# A worker for each core. The threads of BLAS would only spin against the other workers.
PYTEST := env OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 \
	$(BIN)/python -m pytest --numprocesses logical --maxprocesses 8 --dist loadgroup
# These need no screen, host or cluster.
QUICK := tests/core tests/pipeline tests/jobs tests/cli --ignore tests/jobs/mosaic

.PHONY: demo check test packages lint docs pictures install pins

demo: install
	$(BIN)/amls-viz demo

check: lint
	$(PYTEST) $(QUICK)

test: lint packages
	.ci/on-screen $(PYTEST)

packages:
	@.ci/debian-packages window tests
	@.ci/debian-packages --require window

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(INSTALLED)
	$(BIN)/amls-viz manual --out build/manual --strict

pictures: install
	.ci/on-screen $(BIN)/python -m tools.pictures

# Bytecode, since PYTHONDONTWRITEBYTECODE would have every run parse the sources again.
install: $(INSTALLED)
	@.ci/debian-packages window
	@$(BIN)/python -m compileall -q amls_viz

$(INSTALLED): pyproject.toml constraints.txt
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	$(BIN)/python -m compileall -q amls_viz
	touch $@

# Pins what .venv holds now.
pins:
	$(BIN)/pip list --format freeze --exclude amls-viz --exclude pip --exclude setuptools > constraints.txt
