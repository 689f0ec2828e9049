PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo test test-px4 bench lint setup

demo: setup
	exec $(BIN)/python -m persistcov_ros.cli fly config/demo.yaml --sim

test: lint
	@sh .ci/require chromium faketime ip
	$(BIN)/python -m pytest

test-px4: setup
	@test -d "$(PX4_DIR)" || { echo "Set PX4_DIR to a built PX4 tree: see docs/sitl.md." >&2; exit 2; }
	@sh .ci/require ip
	PX4_DIR="$(PX4_DIR)" PATH="$$PATH:/usr/sbin" unshare --map-root-user --net \
		sh -c 'ip link set lo up && exec "$$0" -m pytest -m px4 -s test/sitl' "$(BIN)/python"

bench: setup
	$(BIN)/python -m pip install --quiet --editable ".[bench]"
	$(BIN)/python -m benchmarks

lint: setup
	$(BIN)/python -m ruff check .
	$(BIN)/python -m ruff format --check .
	$(BIN)/python -m mypy
	$(BIN)/lint-imports

setup: $(VENV)/installed
	@sh .ci/require cmake c++
	$(BIN)/python -m persistcov_ros.nodes.interfaces

# Beside a sourced ROS 2, use that. Otherwise ROS 2 comes from wheels.
$(VENV)/installed: setup.cfg setup.py
	@PYTHON="$(PYTHON)" sh .ci/require python-venv python-headers
	$(PYTHON) -m venv $(if $(ROS_DISTRO),--system-site-packages) $(VENV)
	$(BIN)/python -m pip install --quiet --editable ".[dev$(if $(ROS_DISTRO),,$(COMMA)ros)]"
	touch $@

COMMA = ,
