"""How often the 95 % limits hold the truth, over seeded synthetic sets of gripped specimens.

Usage: python benchmarks/outlines.py [COUNT]. Each set is one fibre at three stretches. Its surface
is one of ten, and its data are in turn: photographs; tables with correlated errors and an offset
edge; and tables with independent errors, together with forces.
"""

import os
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path

os.environ["OMP_NUM_THREADS"] = "1"

import numpy as np
from camera import Camera, outlines, save
from scipy import ndimage

import fesurf

KEYS = ("surface.gamma", "surface.mu", "surface.nu")
KINDS = ("photographs", "correlated tables", "tables with forces")
STRETCHES = (1.2, 1.7, 2.3)
CASE = fesurf.load_case(fesurf.template("photographs"), {"solver.off_axis": "none"})


@cache
def truth(number):
    """A surface, and its outlines."""
    values = np.random.default_rng(number).uniform([0.012, 0.004, 0.1], [0.04, 0.025, 0.6])
    written = [f"{values[0]} N/m", f"{values[1]} N/m", values[2]]
    return values, outlines(
        fesurf.load_case(CASE, dict(zip(KEYS, written, strict=True))), STRETCHES
    )


def wavy(random, count, size, reach):
    """Errors of a standard deviation `size`, correlated over some points."""
    errors = ndimage.gaussian_filter1d(random.normal(size=count + 8 * int(reach)), reach)
    return size * np.sqrt(2 * np.sqrt(np.pi) * reach) * errors[4 * int(reach) :][:count]


def photograph(random, z, r, file):
    pixel = random.uniform(0.7e-6, 1.1e-6)
    camera = Camera(
        shape=(220, int(np.ptp(z) / pixel) + 60),
        tilt=random.uniform(-2, 2),
        shift=random.uniform(-8, 8, 2),
        blur=random.uniform(0.7, 2),
        noise=random.uniform(0.005, 0.025),
        uneven=random.uniform(0, 0.4),
        dust=random.integers(20),
        bias=random.uniform(-0.4, 0.4),
    )
    roughness = wavy(random, len(z), random.uniform(0, 0.04), random.uniform(4, 25))
    save(camera.picture(z / pixel, r / pixel + roughness, random), file.with_suffix(".png"))
    return f"{file.name}.png,{pixel},,"


def table(random, z, r, file, force=None):
    places = np.linspace(z[0], z[-1], 302)[1:-1]
    radii = np.interp(places, z, r) + 0.1e-6 * random.normal(size=len(places))
    if force is None:
        radii += wavy(random, len(places), random.uniform(0.02e-6, 0.1e-6), random.uniform(2, 20))
        radii += random.uniform(-0.3e-6, 0.3e-6) * np.hypot(
            1, np.gradient(np.interp(places, z, r), places)
        )
    points = np.column_stack([places + random.uniform(0, 1e-3), radii])
    np.savetxt(file.with_suffix(".csv"), points, delimiter=",", header="z,r", comments="")
    measured = "," if force is None else f"{force * (1 + 0.01 * random.normal())},{0.01 * force}"
    return f"{file.name}.csv,,{measured}"


def fitted(seed):
    """For each key, whether its limits hold the truth and its error over their half width."""
    (values, shapes), kind = truth(seed % 10), KINDS[seed % 3]
    random = np.random.default_rng(1000 + seed)
    with tempfile.TemporaryDirectory() as folder:
        lines = ["stretch,outline,pixel_size [m],force [N],force_sd [N]"]
        for stretch, (z, r, force) in zip(STRETCHES, shapes, strict=True):
            file = Path(folder, f"at_{10 * stretch:.0f}")
            if kind == "photographs":
                lines.append(f"{stretch},{photograph(random, z, r, file)}")
            else:
                lines.append(
                    f"{stretch},{table(random, z, r, file, force if 'forces' in kind else None)}"
                )
        (path := Path(folder, "table.csv")).write_text("\n".join(lines))
        started, result = time.perf_counter(), fesurf.calibrate(CASE, path, KEYS)
    pairs = list(zip(result.parameters.values(), values, strict=True))
    holds = [bool(found.low <= value <= found.high) for found, value in pairs]
    errors = [2 * (found.value - value) / (found.high - found.low) for found, value in pairs]
    print(
        seed,
        kind,
        holds,
        np.round(errors, 2),
        f"{time.perf_counter() - started:.1f} s",
        *result.warnings,
        flush=True,
    )
    return holds, errors


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        seeds = range(int(sys.argv[1]) if len(sys.argv) > 1 else 120)
        holds, errors = map(np.array, zip(*pool.map(fitted, seeds), strict=True))
    for title, rows in [
        ("all", slice(None)),
        *((k, slice(i, None, 3)) for i, k in enumerate(KINDS)),
    ]:
        shares, spread = 100 * holds[rows].mean(axis=0), 1.96 * np.sqrt(np.mean(errors[rows] ** 2))
        print(f"{title} ({len(holds[rows])} sets): {shares.round(1)} %; errors of {spread:.2f} sd")
