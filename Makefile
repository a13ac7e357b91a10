# Needs only Python 3.11 or later and make; every target sets up .venv first.
PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt
PYTEST := $(BIN)/python -m pytest -q --numprocesses 2

export PATH := $(CURDIR)/$(BIN):$(PATH)
# One thread makes sums repeatable, and leaves a core for the second test worker.
export OPENBLAS_NUM_THREADS := 1
export OMP_NUM_THREADS := 1

.PHONY: book test lint test-package test-chapters test-pages lab refresh bench clean
.NOTPARALLEL:

# Without --all, a second build would overlook a broken reference.
book: $(READY)
	$(BIN)/jupyter-book build . --all -W -n --keep-going --quiet

test: lint test-package test-chapters test-pages

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

test-package: $(READY)
	$(PYTEST) --ignore tests/test_pages.py

test-chapters: $(READY)
	$(PYTEST) --dist loadfile --nbval --nbval-current-env \
		--nbval-sanitize-with tests/nbval.cfg notebooks

test-pages: book
	$(PYTEST) -rs tests/test_pages.py

# Containers often have no user but root.
lab: $(READY)
	$(BIN)/jupyter lab --allow-root notebooks

# make refresh CHAPTERS="01_contract 02_moments" reruns those two regardless.
refresh: $(READY)
	$(BIN)/python tools/chapters.py $(CHAPTERS)

bench: $(READY)
	$(INSTALL) --editable ".[bench]"
	$(BIN)/python benchmarks/run.py
	$(BIN)/python tools/chapters.py 19_choosing

clean:
	rm -rf _build

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(INSTALL) --editable ".[fast,book,test]"
	$(BIN)/python -c "import onaverage._methods.compiled as kernel; kernel.warm_up()"
	touch $@
