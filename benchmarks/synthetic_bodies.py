"""Synthetic measurements of bodies, for the tests, the benchmarks and two templates.

Usage: python benchmarks/synthetic_bodies.py FOLDER writes the data of `droplet-photographs` and
`cavity-expansion`. Shapes come from `run` on another mesh and at a higher degree, and the pressure
in a cavity from its exact solution.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from camera import Camera, save
from scipy import integrate, interpolate, ndimage, signal

import fesurf

TEMPLATES = Path(fesurf.__file__).with_name("templates")
DROPLET = {"surfaces.wall.gamma": "15 mN/m", "surfaces.wall.mu": "8 mN/m"}
MOVES, PIXEL = (20e-6, 60e-6, 100e-6, 140e-6), 0.25e-6
CAVITY, RADII = {"mu": 12e3, "jm": 25.0}, (0.5e-3, 8e-3)


def states(name, values, stops, tolerance=1e-5):
    """The fields of a template at some stops, on a mesh with other cells than its own."""
    script = (TEMPLATES / f"{name}.geo").read_text() + "\nMesh.MeshSizeFactor = 0.63;\n"
    case = fesurf.load_case(fesurf.template(name), values)
    written = [case.unit("loading.stop").written(stop) for stop in stops]
    with tempfile.TemporaryDirectory() as folder:
        (geo := Path(folder, "other.geo")).write_text(script)
        fesurf.make_mesh(geo, mesh := geo.with_suffix(".msh"))
        changes = {"body.mesh": mesh, "mesh.degree": 5, "solver.tolerance": tolerance}
        changes |= {
            "solver.off_axis": "none",
            "loading.report": written,
            "loading.stop": written[-1],
        }
        branch = fesurf.run(fesurf.load_case(case, changes)).fe
    return [branch.fields(np.abs(branch.parameter - stop).argmin()) for stop in stops]


def deformed(fields, is_on, place, count=3000):
    """Evenly spaced points of the deformed line whose nodes pass a test, by their rising place."""
    own = is_on(*fields.points.T)
    places, firsts = np.unique(place(*fields.points[own].T).round(9), return_index=True)
    spline = interpolate.CubicSpline(places, (fields.points + fields.displacement)[own][firsts])
    return evenly(spline(np.linspace(places[0], places[-1], count)), count)


def evenly(points, count):
    lengths = np.append(0, np.linalg.norm(np.diff(points, axis=0), axis=1).cumsum())
    even = np.linspace(0, lengths[-1], count)
    return np.transpose([np.interp(even, lengths, each) for each in points.T])


def droplets(name, values, stops, radius):
    """The whole meridian of a template's droplet at some stops."""
    found = []
    for fields in states(name, values, stops):
        half = deformed(
            fields, lambda x, y: np.hypot(x, y) < 1.0002 * radius, lambda x, y: np.arctan2(x, y)
        )
        found.append(np.vstack([half[:0:-1] * [-1, 1], half]))
    return found


def pucks(values, stops):
    """The meridian of the template's puck, from the plate over the rim to the axis."""
    found = []
    for fields in states("puck", values, stops, 1e-4):
        side = deformed(fields, lambda x, y: y > 1 - 1e-9, lambda x, y: x)
        top = deformed(fields, lambda x, y: x > 1.5 - 1e-9, lambda x, y: -y)
        found.append(evenly(np.vstack([side, top[1:]]), 6000))
    return found


def cavity_pressure(volumes, mu, jm, radii=RADII):
    """The pressure in a hollow Gent sphere, for volumes over that at rest."""

    def rate(stretch):
        stiffening = 1 - (2 * stretch**2 + stretch**-4 - 3) / jm
        return 2 * mu * (stretch**-2 + stretch**-5) / stiffening

    outer = np.cbrt(1 + (volumes - 1) * (radii[0] / radii[1]) ** 3)
    spans = np.cbrt(volumes) - outer
    return integrate.quad_vec(lambda t: spans * rate(outer + t * spans), 0, 1)[0]


def correlated(random, count, reach, is_smooth):
    """Errors with a standard deviation of 1, which are alike over so many points."""
    lead = int(8 * reach)
    white = random.normal(size=count + 2 * lead)
    if is_smooth:
        errors = np.sqrt(2 * np.sqrt(np.pi) * reach) * ndimage.gaussian_filter1d(white, reach)
    else:
        kept = np.exp(-1 / reach)
        errors = signal.lfilter([np.sqrt(1 - kept**2)], [1, -kept], white)
    return errors[lead:][:count]


def along_normals(points, errors):
    tangents = np.gradient(points, axis=0)
    return points + (errors / np.hypot(*tangents.T))[:, None] * tangents[:, ::-1] * [-1, 1]


def write_table(path, header, *columns, digits=8):
    np.savetxt(path, np.column_stack(columns), f"%.{digits}g", ",", header=header, comments="")
    return path


if __name__ == "__main__":
    folder, random = Path(sys.argv[1]), np.random.default_rng(0)
    for number, points in enumerate(droplets("droplet-photographs", DROPLET, MOVES, 20e-6), 1):
        camera = Camera(
            (220, 340), random.uniform(-3, 3), random.uniform(-8, 8, 2), dust=5, bias=0.2
        )
        save(
            camera.body(*points.T / PIXEL, random, rim=9),
            folder / f"droplet-photographs-{number}.png",
        )
    at_rest, times = 4 / 3 * np.pi * RADII[0] ** 3, np.arange(1500) / 10
    added = 15 * at_rest * times / times[-1]
    errors = 60 * random.normal(size=len(times)) + 50 * correlated(random, len(times), 40, False)
    pressures = cavity_pressure(1 + added / at_rest, **CAVITY) + 400 + errors
    header = "time [s],injected volume [uL],pressure [kPa]"
    write_table(
        folder / "cavity-expansion.csv",
        header,
        times,
        (1e9 * added).round(4),
        (pressures / 1e3).round(2),
    )
