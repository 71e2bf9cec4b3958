# Every target sets up .venv by itself when it is missing or out of date.
PYTHON ?= python3
CONFIG ?= configs/starter.yaml
OUT ?= results

BIN := .venv/bin
READY := .venv/.installed

.PHONY: paper install sweep plot figures verify test lint bench

# Figures 2-5 of the paper.
paper: $(READY)
	$(BIN)/gradcode sweep configs/paper.yaml --out "$(OUT)"
	$(BIN)/gradcode plot "$(OUT)/paper.parquet"

install: $(READY)

$(READY): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev]'
	$(BIN)/python -m compileall -q gradcode_cli
	touch $@

# make sweep plot CONFIG=mine.yaml
sweep: $(READY)
	$(BIN)/gradcode sweep "$(CONFIG)" --out "$(OUT)"

plot: $(READY)
	$(BIN)/gradcode plot "$(OUT)"

# Every figure that the docs show.
figures: paper
	set -e; for name in adversarial rivals scaling; do \
		$(BIN)/gradcode sweep configs/$$name.yaml --out "$(OUT)"; \
		$(BIN)/gradcode plot "$(OUT)/$$name.parquet"; \
	done

verify: $(READY)
	$(BIN)/gradcode verify

test: $(READY)
	$(BIN)/pytest --quiet --numprocesses auto --maxprocesses 4

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# make bench ONLY="paper large" picks benchmarks; see docs/performance.md.
bench: $(READY)
	$(BIN)/python -m benchmarks $(ONLY)
