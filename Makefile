PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo serve test lint reproduce benchmark-accuracy benchmark-speed chaos

demo: .venv/installed
	$(BIN)/curvewise demo

serve: .venv/installed
	$(BIN)/curvewise serve

# Compiling first keeps the test processes from each doing it at once.
test: .venv/installed-for-tests
	$(BIN)/python -c "from curvewise import engine; engine.warm_up()"
	$(BIN)/pytest -q -n 2 $(ARGS)

lint: .venv/installed-for-tests
	PATH="$(CURDIR)/$(BIN):$$PATH" .ci/lint

reproduce: .venv/installed-for-tests
	$(BIN)/python -m benchmarks.reproduce $(ARGS)

benchmark-accuracy: .venv/installed-for-tests
	$(BIN)/python -m benchmarks.accuracy $(ARGS)

benchmark-speed: .venv/installed-for-tests
	$(BIN)/python -m benchmarks.speed $(ARGS)

chaos: .venv/installed-for-tests
	$(BIN)/python -m benchmarks.chaos $(ARGS)

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/installed-for-tests: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[test,lint]'
	touch .venv/installed $@
