"""How often the 95 % intervals of a body hold the truth, over seeded synthetic data sets.

Usage: python benchmarks/body_intervals.py KIND [COUNT [FIRST_SEED]], for a droplet, a puck or a
curve. The truth is one of five, and the first guess is that of the template. The noise is a scatter
plus an error of half to twice that size, which is correlated over 1 to 10 % of the data, and is in
turn rough and smooth. Each outline also has its own origin, and an offset of its edge.
"""

import os
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from pathlib import Path

os.environ["OMP_NUM_THREADS"] = "1"

import numpy as np
import synthetic_bodies as synthetic

import fesurf

RANGES = {
    "droplet": {"surfaces.wall.gamma": (0.6, 1.6), "surfaces.wall.mu": (0.3, 0.9)},
    "puck": {"surfaces.skin.gamma": (0.35, 0.7), "surfaces.skin.mu": (0.12, 0.35)},
    "curve": {"bulk.mu": (5e3, 15e3), "bulk.jm": (20, 60)},
}
STOPS = {"droplet": (1.5, 5.0), "puck": (1.0,)}


@cache
def truth(kind, number):
    """Some values, and the outlines or the curve that they give."""
    random = np.random.default_rng(number)
    values = {key: random.uniform(*limits) for key, limits in RANGES[kind].items()}
    if kind == "droplet":
        return values, synthetic.droplets("droplet", values, STOPS[kind], 1.0)
    if kind == "puck":
        return values, synthetic.pucks(values, STOPS[kind])
    return values, synthetic.cavity_pressure(np.linspace(1, 12, 5000), *values.values())


def errors(random, count, scatter, is_smooth):
    reach, size = count * 10 ** random.uniform(-2, -1), 2 ** random.uniform(-1, 1)
    return scatter * (
        random.normal(size=count) + size * synthetic.correlated(random, count, reach, is_smooth)
    )


def of_outlines(kind, shapes, noise, random, folder):
    case, lines = fesurf.template(kind), []
    for number, (stop, points) in enumerate(zip(STOPS[kind], shapes, strict=True)):
        points = synthetic.evenly(points, 302)[1:-1]
        points = synthetic.along_normals(points, noise(300, 1e-3) + random.uniform(-3e-3, 3e-3))
        synthetic.write_table(folder / f"{number}.csv", "z,r", points + [random.uniform(-5, 5), 0])
        lines.append(f"{stop},{number}.csv")
    (table := folder / "table.csv").write_text("\n".join([f"{case.loading.vary},outline", *lines]))
    return fesurf.calibrate(case, table, list(RANGES[kind]))


def of_curve(pressures, noise, random, folder):
    measured = pressures + pressures.max() * (noise(5000, 5e-3) + random.uniform(-0.05, 0.05))
    table = synthetic.write_table(
        folder / "table.csv", "volume,pressure [Pa]", np.linspace(1, 12, 5000), measured
    )
    return fesurf.calibrate(
        fesurf.template("cavity-expansion"), table, list(RANGES["curve"]), offset="pressure"
    )


def fitted(kind, seed):
    """For each key, whether its interval holds the truth, and its error over the half width."""
    (values, exact), random = truth(kind, seed % 5), np.random.default_rng(1000 + seed)
    noise, started = partial(errors, random, is_smooth=seed % 2), time.perf_counter()
    with tempfile.TemporaryDirectory() as folder:
        try:
            fit = of_curve if kind == "curve" else partial(of_outlines, kind)
            result = fit(exact, noise, random, Path(folder))
        except (fesurf.InputError, fesurf.SolverError) as error:  # which counts as a miss
            print(seed, error, flush=True)
            return [False] * len(values), [np.nan] * len(values), np.nan
    pairs = list(zip(result.parameters.values(), values.values(), strict=True))
    holds = [bool(found.low <= value <= found.high) for found, value in pairs]
    misses = [2 * (found.value - value) / (found.high - found.low) for found, value in pairs]
    widths = [(found.high - found.low) / 2 / value for found, value in pairs]
    seconds, said = time.perf_counter() - started, [each[:60] for each in result.warnings]
    print(
        seed, holds, np.round(misses, 2), np.round(widths, 3), f"{seconds:.1f} s", *said, flush=True
    )
    return holds, misses, seconds


if __name__ == "__main__":
    kind, count, first = sys.argv[1], *map(int, [*sys.argv[2:], *(100, 0)[len(sys.argv) - 2 :]])
    with ProcessPoolExecutor() as pool:
        found = pool.map(partial(fitted, kind), range(first, first + count))
        holds, misses, seconds = map(np.array, zip(*found, strict=True))
    shares = dict(zip(RANGES[kind], (100 * holds.mean(axis=0)).round(1).tolist(), strict=True))
    spread = 1.96 * np.sqrt(np.nanmean(misses**2))
    print(
        f"{count} sets: {shares} %; errors of {spread:.2f} sd; {np.nanmedian(seconds):.1f} s each"
    )
