# These need only Python 3.11+ and make. The demo and the tests each keep an environment in this folder.
PYTHON ?= python3
TORCH ?= torch

.PHONY: demo test test-slow test-train test-viewer docs weights lint kernels clean

demo: .venv/installed
	.venv/bin/angioglyph demo -o out/demo

# The tests already fill every core, so their linear algebra gets one thread.
test: .venv-test/installed
	$(MAKE) --no-print-directory -j 2 lint kernels
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 .venv-test/bin/pytest -n auto --dist worksteal -m "not slow and not train and not viewer"

test-slow: .venv-test/installed
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 .venv-test/bin/pytest -n auto --dist worksteal -m "slow and not train" tests

# The manual as a site. Any warning, such as of a broken link, is an error.
docs: .venv-test/installed
	$(call add,docs)
	.venv-test/bin/sphinx-build -W --keep-going -q -E -d out/doctrees docs out/manual

# The tests of teaching, which need PyTorch. TORCH may pin the build to install.
test-train: .venv-test/installed
	.venv-test/bin/python -m pip install --quiet "$(TORCH)" -e ".[train]"
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 .venv-test/bin/pytest -n auto --dist worksteal -m train tests

# The tests of the napari plugin, in a real window on a virtual screen. Those that also teach need `test-train` first.
test-viewer: .venv-test/installed
	$(call add,viewer)
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 xvfb-run -a -s "-screen 0 1600x1100x24" .venv-test/bin/pytest -n auto -m viewer tests/viewer

# Train the shipped U-Nets anew, in about an hour and a half on one core.
weights: .venv-test/installed
	.venv-test/bin/python -m pip install --quiet "$(TORCH)" -e ".[train]"
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 .venv-test/bin/python -m angioglyph.workflows.teaching.retraining \
		imaging/angioglyph/imaging/segmentation/learned

lint: .venv-test/installed
	.venv-test/bin/ruff check .
	.venv-test/bin/ruff format --check .
	.venv-test/bin/lint-imports --no-cache
	.venv-test/bin/mypy

# Compile the engine once, beside the linters, and not in every process of the tests.
kernels: .venv-test/installed
	.venv-test/bin/python -c "from angioglyph.engine import simulate; simulate(steps=1)"

.venv/installed: pyproject.toml
	$(call install,.venv,.)

.venv-test/installed: pyproject.toml
	$(call install,.venv-test,.[test])

# uv is much the quicker; pip takes over where only its own settings reach an index.
define install
$(PYTHON) -m venv $(1)
$(1)/bin/python -m pip install --quiet uv
$(1)/bin/uv pip install --quiet --python $(1) --compile-bytecode -e "$(2)" || $(1)/bin/python -m pip install -e "$(2)"
touch $@
endef

define add
.venv-test/bin/uv pip install --quiet --python .venv-test -e ".[$(1)]" || .venv-test/bin/python -m pip install -e ".[$(1)]"
endef

clean:
	rm -rf .venv .venv-test .mypy_cache .ruff_cache .pytest_cache .hypothesis
