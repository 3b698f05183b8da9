"""How often the 95 % limits of a calibration hold the truth, over seeded synthetic data sets.

Usage: python benchmarks/limits.py [COUNT]. The specimens are long, so that their exact state is
Maxwell's; the data are that plus 0.5 % noise. Odd seeds give no _sd columns.
"""

import os
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path

os.environ["OMP_NUM_THREADS"] = "1"

import numpy as np

import fesurf

TRUTH = {"surface.gamma": 0.03, "surface.mu": 0.0006, "surface.nu": 0.4}
MODULI = np.linspace(250, 440, 8)
CASE = fesurf.load_case(fesurf.template("calibration"), {"geometry.half_length": np.inf})


@cache
def exact():
    truth = {key: value if key.endswith("nu") else f"{value} N/m" for key, value in TRUTH.items()}
    states = [
        fesurf.onset(fesurf.load_case(CASE, truth | {"loading.stop": f"{mu} Pa"})).maxwell
        for mu in MODULI
    ]
    return np.array([[8 * s.radii[1], 8 * s.radii[0], np.pi * 64e-6 * s.stress] for s in states])


def covered(seed):
    data = exact() * (1 + 0.005 * np.random.default_rng(seed).normal(size=exact().shape))
    names = ["thin_radius{} [um]", "thick_radius{} [um]", "force{} [uN]"]
    header = ["bulk.mu [Pa]", *(name.format(suffix) for suffix in ("", "_sd") for name in names)]
    table = np.column_stack([MODULI, data, 0.005 * exact()])[:, : 4 if seed % 2 else 7]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "table.csv"
        np.savetxt(
            path, table, delimiter=",", header=",".join(header[: table.shape[1]]), comments=""
        )
        found = fesurf.calibrate(CASE, path, list(TRUTH)).parameters
    return [found[key].low <= value <= found[key].high for key, value in TRUTH.items()]


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        hits = np.array(
            list(pool.map(covered, range(int(sys.argv[1]) if len(sys.argv) > 1 else 200)))
        )
    for title, rows in (("all", hits), ("with _sd", hits[::2]), ("without", hits[1::2])):
        print(
            f"{title} ({len(rows)} sets):",
            dict(zip(TRUTH, (100 * rows.mean(axis=0)).round(1).tolist(), strict=True)),
        )
