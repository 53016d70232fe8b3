# Every target sets up what it needs in .venv. `make demo` and `make test` are the two to start with.

PYTHON ?= python3
BIN := .venv/bin
CORE := pyproject.toml setup.py $(wildcard cext/*/*)
# A folder of run-to-failure records with a cases.csv; see docs/accuracy.md.
RECORDS ?= $(error give RECORDS=FOLDER, the run-to-failure records that docs/accuracy.md describes)
# And two of records from machines in service, likewise.
FIELD ?= $(RECORDS)/../field
MACHINES ?= $(RECORDS)/../machines

export PATH := $(CURDIR)/$(BIN):$(PATH):/usr/sbin:/usr/local/sbin
export OPENBLAS_NUM_THREADS := 1

.PHONY: demo test test-slow test-sanitize test-arm lint bench accuracy field-accuracy service-accuracy model bundle mosquitto

demo: .venv/with-demo
	$(BIN)/edge-pf demo $(if $(KEEP),--keep)

test: .venv/with-test mosquitto
	$(BIN)/pytest -q --numprocesses=auto --maxprocesses=4

test-slow: .venv/with-test mosquitto
	$(BIN)/pytest -q -rP -m 'slow and not arm'

test-sanitize: .venv/with-test
	EDGE_PF_CHECKED=1 $(BIN)/python setup.py -q build --build-base build/checked --build-lib build/checked/lib
	LD_PRELOAD="$$($(CC) -print-file-name=libasan.so) $$($(CC) -print-file-name=libstdc++.so)" \
	ASAN_OPTIONS=detect_leaks=0 PYTHONMALLOC=malloc \
	$(BIN)/pytest -q --capture=sys -o pythonpath="build/checked/lib ." tests/filters tests/generator tests/prognosis

test-arm: .venv/with-test mosquitto
	$(BIN)/pytest -rP -m arm tests/system/arm

lint: .venv/with-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/cython-lint cext
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: .venv/with-test .venv-peers/ready mosquitto
	$(BIN)/pytest -q -s -o addopts=--import-mode=importlib --benchmark-columns=median,min,rounds tests/benchmarks

field-accuracy: .venv/with-test
	$(BIN)/python -m tests.benchmarks.field $(FIELD)/cases.csv $(MACHINES)/cases.csv

service-accuracy: .venv/with-test
	$(BIN)/python -m tests.benchmarks.service $(RECORDS)

accuracy: .venv/with-test $(if $(PARTS),,field-accuracy service-accuracy)
	$(BIN)/python -m tests.benchmarks.accuracy $(RECORDS)/cases.csv $(PARTS)

model: .venv/with-train
	$(BIN)/edge-pf train $(foreach rig,femto ims xjtu,$(sort $(wildcard $(RECORDS)/$(rig)_*.csv))) \
		--column rms -o models/default.onnx

bundle: $(BIN)/pip
	$(BIN)/python deploy/bundle.py $(ARGS)

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "edge-pf needs Python 3.11 or later; name one with PYTHON=")'
	$(PYTHON) -m venv .venv

# Compiles the core, and installs the project with one extra.
.venv/with-%: $(CORE) | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[$*]'
	@touch $@

# The peers pin an older NumPy, so they live apart.
.venv-peers/ready:
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/pip install --quiet particles==0.4 progpy==1.9.0
	@touch $@

mosquitto:
	@command -v mosquitto >/dev/null && command -v mosquitto_sub >/dev/null || sh tests/support/install-mosquitto.sh
