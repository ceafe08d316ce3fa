PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
DEMO = --store .demo-store

.PHONY: install demo docs test test-quick test-oldest test-cluster lint bench schemas snapshots clean

install: $(VENV)/.installed

$(VENV)/.installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.developer: $(VENV)/.installed
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@

demo: install
	$(BIN)/exactcrit sweep jobs/quick.toml $(DEMO)
	$(BIN)/exactcrit critical --n0 40 --n 20 --k 3 --alternative greater $(DEMO)
	$(BIN)/exactcrit table --n 10:20,30:50:10,100 --k 2:5 --statistic pooled,unpooled --alternative greater \
		--digits 2 --title "Koch and Hothorn (1999), Table 1, recomputed" $(DEMO)

# The site, in build/site/index.html. A broken link or a malformed docstring stops it.
docs: install
	$(BIN)/python -m pip install --quiet --editable ".[docs]"
	$(BIN)/python docs/site/make_site.py build/site

lint: $(VENV)/.developer
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Many tests start a process, which would compile the source anew where Python writes no bytecode.
test: lint
	$(BIN)/python -m compileall -q exactcrit lookup precompute
	$(BIN)/pytest -n 2

test-quick: $(VENV)/.developer
	$(BIN)/pytest -n 2 -m "not slow"

# The tests again, with every dependency at the least version that pyproject.toml allows.
test-oldest:
	$(PYTHON) -m venv $(VENV)-oldest
	$(PYTHON) tests/oldest.py > $(VENV)-oldest/oldest.txt
	$(VENV)-oldest/bin/python -m pip install --quiet --constraint $(VENV)-oldest/oldest.txt --editable ".[test]"
	$(VENV)-oldest/bin/pytest -n 2

# As root, with the Debian packages that docs/sweeps.md names. All traffic stays in network namespaces of its own.
test-cluster: $(VENV)/.developer
	$(BIN)/pytest -rP tests/clusters/on_slurm.py tests/clusters/across_hosts.py

bench: $(VENV)/.developer
	$(BIN)/python -m benchmarks

schemas: install
	$(BIN)/python -m precompute.datasets.contracts schemas

snapshots: $(VENV)/.developer
	$(BIN)/python tests/snapshot_cases.py

clean:
	rm -rf $(VENV) $(VENV)-oldest .demo-store build
