#!/usr/bin/env bash
# Installs fesurf beside conda-forge's FEniCSx, and runs the first study there on one rank and on two.
set -euo pipefail
cd "$(dirname "$0")/.."

if ! command -v micromamba >/dev/null; then
    echo "Skipped the test with conda-forge's DOLFINx, since micromamba is not on the path."
    exit 0
fi
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
micromamba create --yes --quiet --prefix "$work/env" --file environment.yml
inside() { micromamba run --prefix "$work/env" "$@"; }

inside python -m pip freeze >"$work/before"
inside python -m pip install --quiet '.[fenicsx]'
if ! inside python -m pip freeze --exclude fesurf | diff "$work/before" -; then
    echo "error: installing fesurf has changed other packages of the environment" >&2
    exit 1
fi

cd "$work"
export OMP_NUM_THREADS=1 XDG_CACHE_HOME="$work/cache"
inside fesurf init fixed-ends case.toml
inside fesurf run case.toml --out one
inside mpirun -n 2 fesurf run case.toml --out two --no-plots
inside fesurf init core-shell body.toml
inside mpirun -n 2 fesurf run body.toml --out body --no-plots
inside python -c '
import fesurf, numpy

for folder in ("one", "two"):
    fe = fesurf.load_result(folder).fe
    found = *fe.parameter[fe.point != ""], fe.a_center[-1]
    numpy.testing.assert_allclose(found, [8.17887177, 8.05604099, 9, 1.38742318], rtol=1e-5)
body = fesurf.load_result("body").fe
numpy.testing.assert_allclose(body.columns["supports.right.force_x"][-1], 33.858923, rtol=1e-5)
print("With DOLFINx from conda-forge, one rank and two both give the reference values.")
'
