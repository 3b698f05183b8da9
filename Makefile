BIN := .venv/bin
export OMP_NUM_THREADS := 1

.PHONY: demo docs test test-slow test-conda test-install test-oldest lint paper setup

demo: setup
	$(BIN)/fesurf run fesurf/templates/fixed-ends.toml --out out/demo --overwrite
	@echo "The pictures are out/demo/diagram.png, out/demo/profiles.png and out/demo/shape.png"

test: setup
	$(BIN)/pytest --numprocesses 2 --dist worksteal -m "not slow"

test-slow: setup
	$(BIN)/pytest --numprocesses 2 --dist worksteal -m slow

test-conda:
	bash scripts/test_conda.sh

test-install: setup
	bash scripts/test_install.sh

docs: setup
	rm -rf out/docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --conf-dir docs . out/docs
	@echo "The manual is out/docs/index.html"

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
