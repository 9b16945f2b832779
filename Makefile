# Each target does all of its own set-up on a Debian or Ubuntu machine. See docs/setup.md.

VENV := .venv
BIN := $(VENV)/bin
INSTALLED := $(VENV)/installed
HOST := sh tools/scripts/host.sh

# To bootstrap Debian where its image cannot be pulled, and to enter it without Docker.
HOST_PACKAGES := bubblewrap ca-certificates debian-archive-keyring mmdebstrap uidmap
TEST_PACKAGES := autoconf automake chromium chromium-driver clang cmake csmith gcc \
	gcc-arm-none-eabi git libc6-dev libcsmith-dev libnewlib-arm-none-eabi \
	libstdc++-arm-none-eabi-newlib libtool lld meson ninja-build openssh-client patch \
	picolibc-arm-none-eabi qemu-system-arm spin \
	$$(command -v cargo >/dev/null || echo cargo) \
	$$(docker compose version >/dev/null 2>&1 || echo docker-compose)

RUNTIME ?= $(or $(TESTBED_RUNTIME),$$($(HOST) runtime $(BIN)/python))
BENCH_ARGS ?=
TEST_ARGS ?=
CONFORMANCE_ARGS ?=
BOUNDS_ARGS ?=
NIGHTLY_ARGS ?=

.PHONY: help up boards bench results conformance bounds soak image nightly test lint lock
.NOTPARALLEL:

help: ## List the targets
	@sed -n 's/^\([a-z]*\):.*## \(.*\)/make \1\t\2/p' Makefile

up: $(INSTALLED) ## Build the toolchain and the kernel, where missing or stale
	@$(HOST) packages $(HOST_PACKAGES)
	@$(BIN)/testbed up --runtime $(RUNTIME)

boards: $(INSTALLED) ## Do the same for both boards
	@$(HOST) packages $(HOST_PACKAGES)
	@$(BIN)/testbed up --runtime $(RUNTIME) --board arm7tdmi --board cortex-m3

bench: up ## Measure MTSS on the bundled workloads
	$(BIN)/testbed bench $(BENCH_ARGS)

results: boards ## Run every experiment; write docs/results.md, its picture and build/report.html
	mkdir -p build
	$(BIN)/testbed bench --board cortex-m3 --json build/cortex-m3.json
	$(BIN)/testbed bench --board arm7tdmi --experiment all --json build/all.json
	$(BIN)/python tools/scripts/results_page.py build/all.json build/cortex-m3.json
	$(BIN)/testbed report build/all.json build/cortex-m3.json --output build/report.html

test: boards ## Run the tests, and a sample of them on cortex-m3
	@$(HOST) packages $(TEST_PACKAGES)
	$(BIN)/pytest --numprocesses auto --dist loadfile $(TEST_ARGS)

conformance: up ## Run GCC's torture tests and 1,000 csmith programs under MTSS
	@$(HOST) packages $(TEST_PACKAGES)
	$(BIN)/python -m conformance $(CONFORMANCE_ARGS)

bounds: up ## Check static bounds against runs of those programs, as stock compilers build them
	@$(HOST) packages $(TEST_PACKAGES)
	$(BIN)/python -m tools.conformance.bounds $(BOUNDS_ARGS)

soak: up ## Run a million audited overflows, among tasks that start, end and are killed
	SOAK_OVERFLOWS=1000000 $(BIN)/pytest --capture no tests/guest/test_soak.py
	SWAP_WORKLOADS=500 $(BIN)/pytest --capture no tests/guest/test_swapping_harms_nobody.py

image: up ## Put the finished build into the Docker image mtss-testbed
	$(BIN)/python -m nightly.image

nightly: up ## Run every experiment, suite and the soak in that image; fail on a regression
	$(BIN)/python -m nightly $(NIGHTLY_ARGS)

lint: $(INSTALLED) ## Check style, types and the direction of imports
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo

lock: $(INSTALLED) ## Pin the newest dependencies that pyproject.toml allows
	$(BIN)/pip install --quiet --upgrade uv
	$(BIN)/uv pip compile --quiet --upgrade --extra dev --universal --python-version 3.11 \
		--custom-compile-command 'make lock' --output-file requirements.lock pyproject.toml

$(BIN)/pip:
	$(HOST) venv $(VENV)

$(INSTALLED): pyproject.toml requirements.lock | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint requirements.lock --editable '.[dev]'
	touch $@
