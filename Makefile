# Each target makes the environment that it needs. Choose another with, say, make test PYTHON=python3.12 VENV=/tmp/env
PYTHON ?= python3
VENV ?= .venv
FIGURE = build/intervals.png
PAGE = build/report.html
RUN = "$(VENV)/bin/python" -m

.PHONY: demo test

demo: $(VENV)/.for-demo
	@mkdir -p build
	$(RUN) pointproc predict --example --model m --method posterior --load 50 --components 35 --failures 1-5 --plot $(FIGURE)
	@echo
	@echo "The figure is in $(CURDIR)/$(FIGURE)"
	@echo
	$(RUN) pointproc report tutorials/simulated-orders.csv --systems tutorials/simulated-equipment.csv \
	  --column system=Pump --column time=Date --column event=Order --column type=Part \
	  --column origin=Installed --column retired=Retired --events repair=failure,inspection=maintenance \
	  --total Cost --unit days --entry 2020-01-01 --end 2026-11-30 --title "40 simulated pumps" --out $(PAGE)

test: $(VENV)/.for-test
	$(RUN) pytest -n auto

$(VENV)/.for-demo: PACKAGE = .
$(VENV)/.for-test: PACKAGE = .[test]
$(VENV)/.for-demo $(VENV)/.for-test: pyproject.toml
	$(PYTHON) -m venv "$(VENV)"
	$(RUN) pip install --quiet --disable-pip-version-check --editable "$(PACKAGE)"
	@touch "$@"
