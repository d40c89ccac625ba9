# Every target sets up .venv by itself. `make help` lists them.
PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: help book test lint twins lab serve check-install plant-bugs results fit benchmarks

help:
	@sed -n 's/^\([a-z-]*\):.*## /\1\t/p' Makefile | expand -t 15

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -c constraints.txt -e ".[dev]"
	touch $@

book: $(READY) ## execute the chapters and build _build/html; warnings are errors
	$(BIN)/jupyter-book build . --all -W -n --keep-going

test: $(READY) ## run the tests, every notebook under nbval, and the book in Chromium
	$(BIN)/pytest

lint: $(READY) ## ruff on all code, mypy on the package
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

twins: $(READY) ## refresh the chapters' executed .ipynb twins (ONLY=name for some)
	$(BIN)/python -m tools.twins $(ONLY)

lab: $(READY) ## open the chapters in JupyterLab
	sh postBuild
	$(BIN)/jupyter lab book/index.md $(LAB_OPTIONS)

serve: $(READY) ## serve the built book on this machine
	$(BIN)/python -m http.server --bind 127.0.0.1 --directory _build/html

check-install: $(READY) ## install from a wheel and from git, and run wipt read-only
	$(BIN)/python -m tools.check_install

plant-bugs: $(READY) ## confirm that the chapters catch planted bugs
	$(BIN)/python -m tools.plant_bugs

results: $(READY) ## recompute the stored results at 100,000 draws
	$(BIN)/python -m tools.results

fit: $(READY) ## repeat the search behind the preset `fitted`
	$(BIN)/python -m wipt.studies.fit wipt/data/results/fit.json

benchmarks: $(READY) ## measure speed, memory and accuracy for the book's page
	$(BIN)/python -m benchmarks --out wipt/data/results/benchmarks.json
