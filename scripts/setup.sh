#!/usr/bin/env bash
# Makes .venv/ and installs fesurf into it, after the prerequisites that it can install itself.
set -euo pipefail
cd "$(dirname "$0")/.."

apt_install() {
    local sudo=()
    command -v apt-get >/dev/null || return 1
    [ "$(id -u)" = 0 ] || sudo=(sudo -n)
    { "${sudo[@]}" apt-get update && "${sudo[@]}" apt-get install -y --no-install-recommends "$@"; } >/dev/null 2>&1
}

# A pyenv shim can be on the path and still fail, so each candidate is run.
find_python() {
    for python in ${PYTHON:-} python3.12 python3 python3.13 python3.14 \
        "${PYENV_ROOT:-$HOME/.pyenv}"/versions/3.1[2-9]*/bin/python; do
        if "$python" -c 'import sys, ensurepip; sys.exit(sys.version_info < (3, 12))' 2>/dev/null; then
            echo "$python"
            return
        fi
    done
    return 1
}

fail() {
    echo "error: $1" >&2
    exit 1
}

glibc=$(getconf GNU_LIBC_VERSION 2>/dev/null | cut -d' ' -f2) || glibc=""
if [ "$(uname -sm)" = "Linux x86_64" ] && [ "$(printf '2.34\n%s\n' "$glibc" | sort -V | head -n 1)" != 2.34 ]; then
    fail "the DOLFINx wheel needs glibc 2.34 or later, and this system has ${glibc:-no glibc}; use conda or a container, as docker/README.md describes"
fi

find_python >/dev/null || apt_install python3.12-venv python3.12-dev || true
python=$(find_python) || fail "install Python 3.12 or later, with its venv module (or set PYTHON)"
command -v "${CC:-gcc}" >/dev/null || command -v cc >/dev/null || apt_install gcc libc6-dev ||
    fail "install a C compiler, for example with: apt-get install gcc libc6-dev"
"$python" -c 'import os, sys, sysconfig; sys.exit(not os.path.exists(sysconfig.get_path("include") + "/Python.h"))' ||
    apt_install python3-dev || fail "install Python's headers, for example with: apt-get install python3-dev"

.venv/bin/python -m pip --version >/dev/null 2>&1 || "$python" -m venv .venv
echo "Installing fesurf and its dependencies into .venv/, with a third party's build of DOLFINx (see README.md)"
.venv/bin/python -m pip install --quiet --no-compile --editable '.[dev,docs,dolfinx-wheel]'
# pip would compile on one core, and the dependencies' own tests too. Bytecode only speeds up
# imports, so a dependency's file that does not compile is no failure.
.venv/bin/python -W ignore -m compileall -qq -j 0 -x '/tests/' .venv/lib || true
.venv/bin/python -m compileall -q fesurf

if [ "$(uname -sm)" = "Linux x86_64" ]; then
    libraries=$(grep -v '^#' docker/system-packages.txt | xargs)
    if ! .venv/bin/python -c 'import ctypes, gmsh; ctypes.CDLL("libEGL_mesa.so.0")' 2>/dev/null; then
        # shellcheck disable=SC2086
        apt_install $libraries || echo "warning: for gmsh meshes and 3d pictures, install: $libraries" >&2
    fi
else
    echo "warning: PyPI has no DOLFINx for this platform; for the finite elements use environment.yml" >&2
fi
touch .venv/installed
