# Short names for the tasks of run.py, which also works where there is no make.
PYTHON ?= python3
RUN := $(PYTHON) run.py

.PHONY: demo serve test lint lock reproduce chaos

demo serve test:
	$(RUN) $@ $(ARGS)

lint:
	$(RUN) setup
	PATH="$(CURDIR)/.venv/bin:$$PATH" .ci/lint

# The versions that the Docker image installs. `make lock ARGS=--upgrade` moves them to the newest.
lock:
	uv pip compile --quiet pyproject.toml --extra dask --extra formats --extra postgres --universal --python-version 3.11 \
		--no-header --no-annotate --output-file requirements.lock $(ARGS)

reproduce chaos:
	$(RUN) benchmark $@ $(ARGS)

# benchmark-accuracy, benchmark-speed, and so for each package in benchmarks/.
benchmark-%:
	$(RUN) benchmark $* $(ARGS)
