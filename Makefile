PYTHON ?= python3
VENV ?= .venv
RENDERED ?= vignettes/rendered
BIN = $(VENV)/bin

.PHONY: demo test lowest lint vignettes speed

demo: $(VENV)/installed
	$(BIN)/weibinf compare brake --target B1 --level 0.90

test: $(VENV)/installed
	$(BIN)/pytest -q -n auto --dist loadgroup $(TESTS)

lint: $(VENV)/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# A smoke test on the lowest versions that pyproject.toml allows. Their wheels need Python 3.11.
lowest:
	$(PYTHON) -m venv $(VENV)-lowest
	$(VENV)-lowest/bin/pip install --quiet $$($(PYTHON) .ci/lowest.py) .
	$(VENV)-lowest/bin/weibinf compare --help > /dev/null
	$(VENV)-lowest/bin/python .ci/smoke.py

vignettes: $(patsubst vignettes/%.py,$(RENDERED)/%.md,$(wildcard vignettes/*.py))

$(RENDERED)/%.md: vignettes/%.py $(VENV)/installed $(shell find weibinf -name '*.py')
	mkdir -p $(RENDERED) && rm -rf $(RENDERED)/$*_files
	$(BIN)/jupytext --quiet --to notebook --output - $< | (cd vignettes && \
		WEIBINF_QUIET=1 PATH="$(abspath $(BIN)):$$PATH" jupyter nbconvert --stdin --execute --to markdown \
		--log-level WARN --output $* --output-dir $(abspath $(RENDERED)))

# The peers get their own environment, as they hold pandas back.
speed: $(VENV)/installed
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/pip install --quiet surpyval lifelines reliability
	$(BIN)/python benchmarks/speed.py .venv-peers/bin/python

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@
