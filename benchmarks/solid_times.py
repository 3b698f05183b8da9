"""The time of a trace of the droplet in 3d, beside NGSolve's.

Usage: python benchmarks/solid_times.py [PYTHON_WITH_NGSOLVE].
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

os.environ["OMP_NUM_THREADS"] = "1"
sys.path.append(str(Path(__file__).parents[1] / "tests"))

from solids import MIRRORS, droplet, solid

import fesurf

PEER_PYTHON = Path(sys.argv[1] if len(sys.argv) > 1 else sys.executable)
REFERENCE = {
    "probes.pole.x": 1.3568734,
    "probes.equator.y": 0.8587119,
    "fluids.wall.pressure": 1.7702556,
    "supports.end.force_x": 279.60516 / 4,
}
DROPLET = {
    "surfaces.wall": {"law": "elastic", "gamma": 1.0, "mu": 0.5, "nu": 0.3},
    "fluids.wall.volume": 1,
    "supports.end": {},
    "probes": {"pole": [1, 0, 0], "equator": [0, 1, 0]},
    "loading": {"vary": "supports.end.x", "stop": 4},
}


def peer(rows, error):
    path = os.environ | {"PATH": f"{PEER_PYTHON.parent}{os.pathsep}{os.environ['PATH']}"}
    words = [PEER_PYTHON, Path(__file__).with_name("peer_solid.py"), str(rows), str(error)]
    done = subprocess.run(words, capture_output=True, text=True, env=path, check=False)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout.splitlines()[-1])


with tempfile.TemporaryDirectory() as folder:
    case = solid(droplet(Path(folder, "m.msh")), MIRRORS, DROPLET)
    ours = min((fesurf.run(case).fe for _ in range(3)), key=lambda each: each.outcome.seconds)
error = max(abs(ours.columns[key][-1] / value - 1) for key, value in REFERENCE.items())
# The peer's next finer mesh may be ten times as accurate, so it may miss that error by a quarter.
theirs, seconds = peer(len(ours), 1.25 * error), ours.outcome.seconds
print(f"droplet: {len(ours)} rows in {seconds:.2f} s, error {error:.1e}. NGSolve: {theirs}")
print(f"  fesurf takes {seconds / theirs['seconds']:.1f} times as long.")
