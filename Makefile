BIN := .venv/bin
export OMP_NUM_THREADS := 1

.PHONY: demo test test-slow test-conda test-oldest lint paper setup

demo: setup
	$(BIN)/fesurf run fesurf/templates/fixed-ends.toml --out out/demo --overwrite
	@echo "The pictures are out/demo/diagram.png, out/demo/profiles.png and out/demo/shape.png"

test: setup
	$(BIN)/pytest --numprocesses 2 --dist worksteal -m "not slow"

test-slow: setup
	$(BIN)/pytest --numprocesses 2 --dist worksteal -m slow

test-conda:
	bash scripts/test_conda.sh

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/hadolint docker/Dockerfile

paper: setup
	for script in demos/paper/[a-z]*.py; do $(BIN)/python $$script || exit 1; done
	@echo "The figures and tables are in out/paper/"

setup: .venv/installed

.venv/installed: pyproject.toml scripts/setup.sh
	@bash scripts/setup.sh

# The tests again, with the lowest version of each dependency that pyproject.toml allows.
test-oldest: setup
	$(BIN)/python -m venv --clear .venv-oldest
	$(BIN)/python scripts/oldest.py > .venv-oldest/constraints.txt
	.venv-oldest/bin/python -m pip install --quiet -c .venv-oldest/constraints.txt --editable '.[dev,dolfinx-wheel]'
	.venv-oldest/bin/pytest --numprocesses 2 --dist worksteal
