# Further Snakemake arguments go in ARGS, as in: make ARGS="fitness_distribution"
PYTHON ?= python3
INSTALLED := .venv/installed
SNAKEMAKE := .venv/bin/python workflow/progress.py --cores all
export PATH := $(CURDIR)/.venv/bin:$(PATH)

.PHONY: all install quick redraw resume test lint bench

all: $(INSTALLED)
	@$(SNAKEMAKE) $(ARGS)

quick: $(INSTALLED)
	@$(SNAKEMAKE) $(ARGS) --config max_realizations=5 results_dir=results/quick

redraw: $(INSTALLED)
	@$(SNAKEMAKE) $(ARGS) --config from_archive=true

# After a crash: clear the lock of the dead run, then go on. Finished batches are kept.
resume: $(INSTALLED)
	@$(SNAKEMAKE) $(ARGS) --unlock
	@$(SNAKEMAKE) $(ARGS)

test: $(INSTALLED)
	.venv/bin/pytest --numprocesses 2 --dist loadgroup

lint: $(INSTALLED)
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy src
	.venv/bin/snakemake --lint

bench: $(INSTALLED)
	.venv/bin/python benchmarks/run.py $(ARGS)

install: $(INSTALLED)

$(INSTALLED): requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or later is needed. Name one: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	.venv/bin/python -m pip install --quiet --requirement requirements.txt
	.venv/bin/python -m pip install --quiet --no-deps --no-build-isolation --editable .
	touch $@
