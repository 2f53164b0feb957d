PYTHON ?= python3
VENV ?= .venv
RENDERED ?= vignettes/rendered
BIN = $(VENV)/bin

INSTALL = $(BIN)/pip install --quiet --quiet --disable-pip-version-check
PYTEST = $(BIN)/pytest -q -n auto --dist loadgroup

.PHONY: demo test test-slow lowest lint vignettes docs speed

demo: $(VENV)/package
	@$(BIN)/weibinf compare brake --target B1 --level 0.90

test: $(VENV)/installed
	$(PYTEST) -m "not slow" $(TESTS)

test-slow: $(VENV)/installed
	$(PYTEST) -m slow $(TESTS)

lint: $(VENV)/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# A smoke test on the lowest versions that pyproject.toml allows. Their wheels need Python 3.11.
lowest:
	$(PYTHON) -m venv $(VENV)-lowest
	$(VENV)-lowest/bin/pip install --quiet --quiet $$($(PYTHON) .ci/lowest.py) .
	$(VENV)-lowest/bin/weibinf compare --help > /dev/null
	$(VENV)-lowest/bin/python .ci/smoke.py

vignettes: $(patsubst vignettes/%.py,$(RENDERED)/%.md,$(wildcard vignettes/*.py))

$(RENDERED)/%.md: vignettes/%.py $(VENV)/installed $(shell find weibinf -name '*.py')
	mkdir -p $(RENDERED) && rm -rf $(RENDERED)/$*_files
	$(BIN)/jupytext --quiet --to notebook --output - $< | (cd vignettes && \
		WEIBINF_QUIET=1 PATH="$(abspath $(BIN)):$$PATH" jupyter nbconvert --stdin --execute --to markdown \
		--NbConvertBase.display_data_priority=image/png --NbConvertBase.display_data_priority=text/plain \
		--log-level WARN --output $* --output-dir $(abspath $(RENDERED)))

docs: $(VENV)/installed
	$(BIN)/sphinx-build --quiet --fail-on-warning --keep-going --fresh-env --conf-dir docs/site \
		--doctree-dir build/doctrees . build/docs
	@echo "Open build/docs/index.html"

# The peers get their own environment, as they hold pandas back.
speed: $(VENV)/installed
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/pip install --quiet surpyval lifelines reliability
	$(BIN)/python benchmarks/speed.py .venv-peers/bin/python

$(VENV)/package: pyproject.toml
	@echo "Installing weibinf into $(VENV), which takes a minute or two." >&2
	@$(PYTHON) -m venv $(VENV)
	@$(INSTALL) --editable .
	@touch $@

$(VENV)/installed: $(VENV)/package
	$(INSTALL) --editable ".[dev]"
	@touch $@
