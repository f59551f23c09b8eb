# Each target sets up the virtual environment that it needs.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
KERNELS := $(wildcard regimevol/kernels/*.pyx regimevol/kernels/*.px[di] regimevol/kernels/*.h)

.PHONY: demo test browser-test lint docs bench studies wheel dist-check oldest-check clean

demo: $(VENV)/.built
	$(BIN)/regimevol fit specs/wti_temperature.yaml
	$(BIN)/regimevol forecast specs/wti_auto.yaml

# Many tests start a process, and each would compile the package anew where Python may not write bytecode.
test: $(VENV)/.with-test
	$(BIN)/python -m compileall -q regimevol tests/support tests/unattended
	$(BIN)/python -m pytest -q -n auto

# Opens reports in Chromium, which must be installed. CHROMIUM may give its path.
browser-test: $(VENV)/.with-browser
	$(BIN)/python -m pytest -q tests/browser

lint: $(VENV)/.with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python .ci/dependencies.py

# The manual's generated pages, and then its site, in build/site.
docs: $(VENV)/.with-docs
	$(BIN)/python docs/generate.py
	$(BIN)/zensical build --strict

# ONLY names modules of benchmarks/, as in `make bench ONLY=fit`.
bench: $(VENV)/.with-bench
	$(BIN)/python -m benchmarks $(ONLY)

# The long simulation studies: `make study-NAME` runs studies/NAME.py.
study-%: $(VENV)/.with-test
	$(BIN)/python -m studies.$*

studies: $(patsubst studies/%.py,study-%,$(wildcard studies/[a-z]*.py))

# An sdist of the last commit and this machine's wheel of it, in dist/.
wheel:
	$(PYTHON) .ci/release.py wheel

# That wheel, installed and run with no compiler in reach, and then a git URL.
dist-check:
	$(PYTHON) .ci/release.py distributions

# The tests, under the oldest versions that pyproject.toml allows.
oldest-check:
	$(PYTHON) .ci/release.py oldest

clean:
	rm -rf $(VENV) build dist *.egg-info
	find regimevol -name '*.so' -delete

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.built: pyproject.toml setup.py $(KERNELS) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.PRECIOUS: $(VENV)/.with-%
$(VENV)/.with-%: $(VENV)/.built
	$(BIN)/python -c "import tomllib; print(*tomllib.load(open('pyproject.toml', 'rb'))['project']['optional-dependencies']['$*'], sep='\n')" > $@.txt
	$(BIN)/python -m pip install --quiet --requirement $@.txt
	touch $@
