# Each target installs what it needs into .venv.
PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/pytest -q -n auto --maxprocesses 4
export ORT_DISABLE_TELEMETRY := 1

.PHONY: demo test test-targets web setup lint benchmark pictures

demo: .venv/with-test
	mkdir -p build
	$(BIN)/lrnr-export build models/merging_shocks.toml -o build/lowrank.onnx
	$(BIN)/lrnr-export build models/merging_shocks.toml -o build/fast.onnx --form fast

test: .venv/with-test
	$(PYTEST) -k "not webgpu"

# Chromium, C, C++, IREE, the lowest versions, the GPU wheel, and WebGPU on a software adapter.
# These download 600 MB, and need Linux.
test-targets: setup .venv/with-targets build/lowest/installed build/onnxruntime build/wheels
	$(PYTEST) tests/targets
	$(PYTEST) -k webgpu

web: runtime_examples/web/node_modules
	node runtime_examples/web/serve.mjs

# The optional runtimes, so that `make test` skips as little as it can.
setup: .venv/with-dev runtime_examples/web/node_modules runtime_examples/node/node_modules

lint: .venv/with-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmark: .venv/with-benchmark
	$(BIN)/python -m benchmarks

pictures: .venv/with-dev runtime_examples/web/node_modules
	$(BIN)/python -m docs.make_pictures

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/with-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[$*]"
	touch $@

# Every >= as ==. Those releases have no wheels past Python 3.12; there the tests skip, or fail in CI.
build/lowest/installed: pyproject.toml
	$(PYTHON) -m venv --clear $(@D)
	sed -n '/^dependencies/,/^]/s/^ *"\([^"]*\)".*/\1/p' $< | sed 's/>=/==/' > $(@D)/floors.txt
	-$(@D)/bin/python -m pip install -q --only-binary :all: -r $(@D)/floors.txt && touch $@

build/onnxruntime: | .venv/with-test
	$(BIN)/python runtime_examples/cpp/fetch_onnxruntime.py $@.part
	mv $@.part $@

build/wheels: | $(BIN)/python
	$(BIN)/python -m pip download -q --no-deps -d $@.part onnxruntime onnxruntime-gpu
	mv $@.part $@

%/node_modules: %/package.json
	cd $* && npm install --no-audit --no-fund
	touch $@
