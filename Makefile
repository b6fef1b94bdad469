PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
READY := $(VENV)/.installed

.PHONY: install report test test-deep test-install lint bench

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

test-deep: $(READY)
	$(BIN)/pytest --quiet --numprocesses auto --dist loadfile -m deep

test-install: $(READY)
	$(BIN)/pytest --quiet -m install

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(READY)
	$(BIN)/python benchmarks/run.py
