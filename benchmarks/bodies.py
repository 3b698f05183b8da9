"""The times of two traces of 2d bodies, beside NGSolve's.

Usage: python benchmarks/bodies.py [PYTHON_WITH_NGSOLVE].
"""

import json
import os
import subprocess
import sys
from pathlib import Path

os.environ["OMP_NUM_THREADS"] = "1"

import fesurf

PEER_PYTHON = Path(sys.argv[1] if len(sys.argv) > 1 else sys.executable)
REFERENCES = {
    "droplet": {
        "probes.pole.x": 1.3568734,
        "probes.equator.y": 0.8587119,
        "fluids.wall.pressure": 1.7702556,
        "supports.end.force_x": 279.60516,
    },
    "ripple": {
        "probes.crest.y": 3.5209403,
        "probes.trough.y": 3.1539094,
        "supports.right.force_x": 3.6818245,
    },
}


def peer(name, rows, error):
    path = os.environ | {"PATH": f"{PEER_PYTHON.parent}{os.pathsep}{os.environ['PATH']}"}
    words = [PEER_PYTHON, Path(__file__).with_name("peer_bodies.py"), name, str(rows), str(error)]
    done = subprocess.run(words, capture_output=True, text=True, env=path, check=False)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout.splitlines()[-1])


for name, reference in REFERENCES.items():
    case = fesurf.load_case(fesurf.template(name), {"solver.off_axis": "none"})
    ours = min((fesurf.run(case).fe for _ in range(7)), key=lambda each: each.outcome.seconds)
    error = max(abs(ours.columns[key][-1] / value - 1) for key, value in reference.items())
    theirs, seconds = peer(name, len(ours), error), ours.outcome.seconds
    print(f"{name}: {len(ours)} rows in {seconds:.3f} s, error {error:.0e}. NGSolve: {theirs}")
    print(f"  fesurf takes {seconds / theirs['seconds']:.1f} times as long.")
