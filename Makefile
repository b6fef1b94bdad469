PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
READY := $(VENV)/.installed

.PHONY: install report test test-install lint bench

install: $(READY)

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@

report: $(READY)
	$(BIN)/tsverify run matching --out out/matching
	$(BIN)/tsverify run m-sets --out out/m-sets

test: $(READY)
	$(BIN)/pytest --quiet --numprocesses auto --dist loadfile

test-install: $(READY)
	$(BIN)/pytest --quiet -m install

# mypy does not follow package-dir, so it reads a copy laid out as the package is installed.
lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	stage=$$(mktemp -d) && trap 'rm -rf "$$stage"' EXIT && \
	cp -r tsverify "$$stage" && cp -r bounds checks reports "$$stage/tsverify" && cd "$$stage" && \
	$(BIN)/mypy --config-file "$(CURDIR)/pyproject.toml" --cache-dir "$(CURDIR)/.mypy_cache" -p tsverify

bench: $(READY)
	$(BIN)/python benchmarks/run.py
