# Each target sets up what it needs in .venv.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint benchmark web-runtime

demo: .venv/base-installed
	$(BIN)/eupnea demo

test: .venv/dev-installed web-runtime
	if [ -d .venv/web ]; then export EUPNEA_WEB_RUNTIME=.venv/web; fi; $(BIN)/pytest --numprocesses auto --dist worksteal

lint: .venv/dev-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

benchmark: .venv/dev-installed web-runtime
	$(BIN)/pip install --quiet neurokit2
	$(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.scale
	$(BIN)/python -m benchmarks.browser .venv/web
	$(BIN)/python -m benchmarks.clinic

# Without npm, the tests of the phone page are skipped.
web-runtime: .venv/dev-installed
	if command -v npm >/dev/null; then npm install --silent --no-audit --prefix .venv/web \
	  onnxruntime-web@$$($(BIN)/python -c 'from eupnea.export.web import RUNTIME_VERSION as v; print(v)'); fi

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/base-installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/dev-installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@
