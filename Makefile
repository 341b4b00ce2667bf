# Each target installs what it needs into .venv. EXTRAS adds to that, as in `make bench EXTRAS=cuda13`.
PYTHON ?= python3
EXTRAS ?=
CUDA ?= cuda13
BIN := .venv/bin
SOURCES := pyproject.toml CMakeLists.txt $(shell find kernels -type f)
# The tests of a file share their oracles and their compiled kernels, so each file goes to one worker.
IN_PARALLEL := --numprocesses auto --maxprocesses 4 --dist loadfile
comma := ,
space := $() $()
with = .venv/installed-$(subst $(space),$(comma),$(sort $(1) $(subst $(comma), ,$(EXTRAS))))

.PHONY: demo test lint bench counts gpu-report pictures float32 clang arm image

demo: $(call with,)
	mkdir -p out
	$(BIN)/pa-gpu solve examples/butterfly.toml --picture --output out/butterfly.png

test: $(call with,test)
	$(BIN)/pytest -q $(or $(ARGS),$(IN_PARALLEL))

lint: $(call with,test lint)
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/hadolint docker/Dockerfile

# ARGS='-m search' and ARGS='-m grids' are short runs. MINIBEX=folder adds those files, and ARGS='-m minibex' runs only them.
bench: $(call with,bench)
	$(BIN)/pytest bench $(if $(MINIBEX),--minibex='$(MINIBEX)') $(if $(OPTIMA),--optima='$(OPTIMA)') $(ARGS)

counts: $(call with,nvrtc)
	$(BIN)/python bench/counts.py $(ARGS)

# For a driver before 580, or a card before sm_75: make gpu-report CUDA=cuda12
gpu-report: $(call with,test bench $(CUDA))
	$(BIN)/python bench/gpu_report.py $(ARGS)

# Every float32 argument of each function in lanes, which takes minutes. ARGS=101 tests every 101st.
float32:
	mkdir -p out
	$(CXX) -std=c++17 -O2 -march=native -ffp-contract=off -fno-math-errno -Wno-psabi -pthread -o out/every_float32 tests/lanes/every_float32.cpp
	out/every_float32 $(ARGS)

# The next three take minutes, and CI runs none of them. docs/architecture.md says what they need. ARGS replaces the tests.
clang: $(call with,test)
	ports/clang $(or $(ARGS),--slow $(IN_PARALLEL))

arm:
	PYTHON='$(PYTHON)' ports/arm $(or $(ARGS),tests/intervals tests/lanes tests/search/test_roots.py -k 'not cuda and not numpy')

# For example: make image ENGINE=podman BASE=... BUILD_BASE=... RUN_ARGS='--device nvidia.com/gpu=all'
image:
	CUDA='$(CUDA)' docker/check

pictures: $(call with,)
	$(BIN)/python examples/gallery.py examples/pictures
	$(BIN)/python examples/random_diagrams.py examples/pictures

$(BIN)/pip:
	$(PYTHON) -m venv .venv

# An ordinary install compiles the bytecode, and an editable one does not.
.venv/built: $(SOURCES) | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	$(BIN)/python -m compileall -q pa_gpu
	touch $@

# Given a path, pip compiles the extension again. Given the name of a package that is installed, it only adds the extras.
# `pip show` fails if the package has been removed, so that the name is never looked up in an index.
.venv/installed%: .venv/built
	$(if $(subst -,,$*),$(BIN)/pip show pa-gpu > /dev/null && $(BIN)/pip install --quiet 'pa-gpu[$(subst -,,$*)]')
	touch $@
