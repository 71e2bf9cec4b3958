# Every target sets up .venv by itself when it is missing or out of date.
PYTHON ?= python3
CONFIG ?= configs/starter.yaml
OUT ?= results

# uv installs several times faster than pip. `make paper UV=no` leaves it out.
UV ?= yes

BIN := .venv/bin
READY := .venv/.installed
TOOLS := .venv/.tools-installed
LOWEST := .venv/lowest

# The main job byte-compiles only the modules that it imports, which Python must be free to keep.
unexport PYTHONDONTWRITEBYTECODE
export PIP_DISABLE_PIP_VERSION_CHECK := 1

# uv does not read pip's settings. It is given pip's constraints, and is left out where pip has
# an index or a proxy of its own.
with_uv = [ "$(UV)" = yes ] && settings=$$($(PYTHON) -m pip config list 2>/dev/null) && \
	! echo "$$settings" | grep -Eq '\.(index-url|no-index|proxy)=' && \
	$(PYTHON) -m venv --without-pip .venv && export PATH="$$PATH:$(BIN)" && \
	{ command -v uv >/dev/null || \
	  $(PYTHON) -m pip --python $(BIN)/python install --quiet --only-binary :all: uv; } && \
	uv pip install --quiet --python $(BIN)/python pip --editable '$(1)' \
	  $$(echo "$$settings" | sed -n "s/.*\.constraint='\(.*\)'/--constraint \1/p")
with_pip = $(PYTHON) -m venv .venv && \
	$(BIN)/python -m pip install --quiet --no-compile --editable '$(1)'
install = echo "Installing $(2) into .venv"; { $(with_uv); } || { $(with_pip); }

# A process compiles one kernel at a time, so two short sweeps share the work.
warm = echo '{code: $(1), decoder: $(2), k: 50, s: 3, delta: 0, trials: 50}' >.venv/$(1).yaml && \
	$(BIN)/gradcode sweep .venv/$(1).yaml --fresh --jobs 1 --out .venv/warm >/dev/null 2>&1

.PHONY: paper install sweep plot figures best-codes verify test test-lowest lint bench

# Figures 2-5 of the paper.
paper: $(READY)
	$(BIN)/gradcode sweep configs/paper.yaml --out "$(OUT)"
	$(BIN)/gradcode plot "$(OUT)/paper.parquet"

# Everything, with Dask and the tools for tests and linting.
install: $(TOOLS)

$(READY): pyproject.toml
	@$(call install,.,gradcode)
	@echo "Compiling the common kernels"
	@$(BIN)/python -m compileall -q gradcode_cli
	@$(BIN)/python -c 'import pandas, matplotlib.figure, scipy.sparse.linalg, scipy.special' & \
	$(call warm,bgc,optimal) & $(call warm,regular,algorithmic); wait
	@touch $@

$(TOOLS): $(READY)
	@$(call install,.[dev],the development tools)
	@$(BIN)/python -m compileall -qq -j 0 -x /tests/ .venv/lib || true
	@touch $@

# make sweep plot CONFIG=mine.yaml
sweep: $(READY)
	$(BIN)/gradcode sweep "$(CONFIG)" --out "$(OUT)"

plot: $(READY)
	$(BIN)/gradcode plot "$(OUT)"

# Every sweep's figure that the docs show.
figures: paper
	set -e; for name in adversarial rivals scaling frontier tails waits training; do \
		$(BIN)/gradcode sweep configs/$$name.yaml --out "$(OUT)"; \
		$(BIN)/gradcode plot "$(OUT)/$$name.parquet" $$([ $$name != training ] || echo --target 1e-4); \
	done

# The table and the figure of docs/optimize.md.
best-codes: $(READY)
	$(BIN)/python -m benchmarks.best_codes

verify: $(READY)
	$(BIN)/gradcode verify

test: $(TOOLS)
	$(BIN)/pytest --quiet --numprocesses auto --maxprocesses 4

# The tests at the lowest versions that a user may install, which need Python 3.11 or 3.12.
# The dev tools are not pinned. make test-lowest ONLY=tests/inputs runs a part.
test-lowest: $(LOWEST)/.installed
	$(LOWEST)/bin/pytest --quiet --numprocesses auto --maxprocesses 4 $(ONLY)

$(LOWEST)/.installed: pyproject.toml
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python -m pip install --quiet --no-compile --editable '.[dev]' \
		$$(sed -nE '/^dev /q; s/^( +|cluster = \[)"([a-z-]+).*>=([0-9.]+)".*/\2==\3/p' pyproject.toml)
	@touch $@

lint: $(TOOLS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

# make bench ONLY="paper large" picks benchmarks; see docs/performance.md.
bench: $(TOOLS)
	$(BIN)/python -m benchmarks $(ONLY)
