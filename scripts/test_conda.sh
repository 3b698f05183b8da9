#!/usr/bin/env bash
# Installs fesurf beside conda-forge's FEniCSx, and runs some studies there.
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

export XDG_CACHE_HOME="$work/cache"
checks="$PWD/scripts/check_installed.sh"
cd "$work"
inside bash "$checks"
