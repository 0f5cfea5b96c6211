# Each target installs what it needs into .venv.
PYTHON ?= python3
BIN := .venv/bin
OLDEST := $(shell sed -n 's/.*"onnxruntime>=\([0-9.]*\)".*/\1/p' pyproject.toml)
export ORT_DISABLE_TELEMETRY := 1

.PHONY: demo test web setup lint benchmark pictures

demo: .venv/with-test
	mkdir -p build
	$(BIN)/lrnr-export build models/merging_shocks.toml -o build/lowrank.onnx
	$(BIN)/lrnr-export build models/merging_shocks.toml -o build/fast.onnx --form fast

test: .venv/with-test
	$(BIN)/pytest -q -n auto --maxprocesses 4

web: runtime_examples/web/node_modules
	node runtime_examples/web/serve.mjs

# The optional runtimes, so that `make test` skips as little as it can.
setup: .venv/with-dev build/oldest-onnxruntime/onnxruntime-$(OLDEST).dist-info \
       runtime_examples/web/node_modules runtime_examples/node/node_modules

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

# That release has no wheel for Python 3.13 or later. There its test skips, and fails in CI.
build/oldest-onnxruntime/%: | $(BIN)/python
	-$(BIN)/python -m pip install -q --upgrade --no-deps --target $(@D) onnxruntime==$(OLDEST)

%/node_modules: %/package.json
	cd $* && npm install --no-audit --no-fund
	touch $@
