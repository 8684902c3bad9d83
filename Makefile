# Short names for the tasks of run.py, which also works where there is no make.
PYTHON ?= python3
RUN := $(PYTHON) run.py

.PHONY: demo serve test lint reproduce chaos

demo serve test:
	$(RUN) $@ $(ARGS)

lint:
	$(RUN) setup
	PATH="$(CURDIR)/.venv/bin:$$PATH" .ci/lint

reproduce chaos:
	$(RUN) benchmark $@ $(ARGS)

# benchmark-accuracy, benchmark-speed, and so for each package in benchmarks/.
benchmark-%:
	$(RUN) benchmark $* $(ARGS)
