#!/usr/bin/env bash
# Installs the last commit from a wheel and from a git URL, each in a new environment, and checks it.
set -euo pipefail
cd "$(dirname "$0")/.."

root=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
git clone --quiet . "$work/source"
.venv/bin/python -m pip wheel --quiet --no-deps --wheel-dir "$work/dist" "$work/source"
wheel=$(echo "$work"/dist/*.whl)

for source in "file://$wheel" "git+file://localhost$work/source"; do
    place=$(mktemp -d -p "$work")
    "$root/.venv/bin/python" -m venv "$place/env"
    "$place/env/bin/pip" install --quiet "fesurf[dolfinx-wheel] @ $source"
    (cd "$place" && PATH="$place/env/bin:$PATH" XDG_CACHE_HOME="$place/cache" bash "$root/scripts/check_installed.sh")
    rm -rf "$place"
done
