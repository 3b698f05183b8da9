"""Synthetic photographs of a back-lit specimen, for the tests, the benchmarks and a template.

Usage: python benchmarks/camera.py FOLDER writes those of the template `photographs`.
"""

import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.path import Path as Polygon
from PIL import Image
from scipy import interpolate, ndimage
from scipy.spatial import KDTree

import fesurf

TRUTH = {"surface.gamma": "28 mN/m", "surface.mu": "14 mN/m", "surface.nu": 0.3}
STRETCHES, PIXEL = (1.2, 1.7, 2.3), 0.8e-6
_DEGREE = 5
_FINER = 3  # samples along each side of a pixel


@dataclass(frozen=True)
class Camera:
    """Lengths are in pixels, and brightnesses are shares of the backdrop's."""

    shape: tuple[int, int] = (260, 760)
    tilt: float = 0.0  # degrees, clockwise
    shift: tuple[float, float] = (0.0, 0.0)  # of the specimen's centre, down and to the right
    blur: float = 1.2
    noise: float = 0.01
    uneven: float = 0.2  # the fall of the light across the picture
    shadow: float = 0.12
    core: float = 0.6  # the light that the specimen focuses on its axis
    grips: float = np.inf  # their half height; 0 for none
    dust: int = 0
    bias: float = 0.0  # of the edge, outwards

    def places(self, finer=1):
        """The z and the y of points on a grid."""
        down, right = (
            (np.arange(size * finer) + 0.5) / finer - size / 2 - shift
            for size, shift in zip(self.shape, self.shift, strict=True)
        )
        cos, sin = np.cos(np.radians(self.tilt)), np.sin(np.radians(self.tilt))
        return right * cos + down[:, None] * sin, down[:, None] * cos - right * sin

    def picture(self, z, r, random):
        """The brightness, from 0 to 1, of an outline whose z is 0 at its centre."""
        along, across = self.places(_FINER)
        curve, inner = interpolate.PchipInterpolator(z, r), along.clip(z[0], z[-1])
        radius, slope = curve(inner).clip(1e-9), curve(inner, 1)
        past_end = np.maximum(along - z[-1], z[0] - along)
        outside = (np.abs(across) - radius) / np.hypot(1, slope) - self.bias
        body = _covered(outside) * (1 if self.grips else _covered(past_end))
        grips = _covered(-past_end) * _covered(np.abs(across) - self.grips) * (self.grips > 0)
        lens = self.shadow + self.core * np.exp(-((across / (0.25 * radius)) ** 2))
        light = (1 - body + body * lens) * (1 - grips) + 0.07 * grips
        return self.exposed(light, random)

    def body(self, z, r, random, plate=None, grey=0.07, rim=np.inf):
        """The brightness of a body of revolution, from many points in order along its meridian.

        It may stand on a `plate` at some z below its own, or be dark only along a `rim`.
        """
        return self.shadow_of(
            np.c_[np.r_[z, z[::-1]], np.r_[r, -r[::-1]]], random, plate, grey, rim
        )

    def shadow_of(self, polygon, random, plate=None, grey=0.07, rim=np.inf):
        """The same for any polygon of z and y, whose points are much closer than the pixels."""
        along, across = self.places(_FINER)
        places = np.c_[along.ravel(), across.ravel()]
        reach = 2 + np.nan_to_num(rim, posinf=0)
        gaps = KDTree(polygon).query(places, distance_upper_bound=reach)[0].clip(max=reach)
        lengths = np.linalg.norm(np.diff(polygon, axis=0, prepend=polygon[:1]), axis=1).cumsum()
        corners = polygon[np.unique(lengths.round(), return_index=True)[1]]  # one to each pixel
        is_inside = Polygon(corners).contains_points(places)
        outside = np.where(is_inside, -gaps, gaps).reshape(along.shape) - self.bias
        light = 1 - (1 - self.shadow) * (_covered(outside) - 0.97 * _covered(outside + rim))
        if plate is not None:
            covered = _covered(along - plate) * _covered(np.abs(across) - self.grips)
            light = light * (1 - covered) + grey * covered
        return self.exposed(light, random)

    def exposed(self, light, random):
        """The picture of some light at the `places`, with dust, blur and noise."""
        rows, columns = self.shape
        light = light.reshape(rows, _FINER, columns, _FINER).mean(axis=(1, 3))
        down, right = np.ogrid[:rows, :columns]
        for row, column, size in random.uniform([0, 0, 1.5], [rows, columns, 5], (self.dust, 3)):
            light *= 1 - 0.8 * (np.hypot(down - row, right - column) < size)
        light = ndimage.gaussian_filter(light, self.blur)
        light *= 1 - self.uneven * (0.6 * right / columns + 1.6 * (down / rows - 0.5) ** 2)
        return (0.88 * light + self.noise * random.normal(size=self.shape)).clip(0, 1)


def _covered(distance):
    """The share of a sample that lies inside an edge at a distance."""
    return (0.5 - _FINER * distance).clip(0, 1)


def save(picture, path):
    """As 8 bits of grey."""
    Image.fromarray(np.round(255 * picture).astype(np.uint8)).save(path, optimize=True)


def outlines(case, stretches):
    """The z, the r and the force of a specimen at some stretches, on a fine mesh."""
    loading = {"loading.report": list(stretches), "loading.stop": max(stretches)}
    finer = {"solver.off_axis": "none", "mesh.degree": _DEGREE, "solver.tolerance": 1e-6}
    branch = fesurf.run(fesurf.load_case(case, loading | finer), model="fe").fe
    rows = [np.flatnonzero(branch.parameter == stretch)[0] for stretch in stretches]
    return [(*_dense(branch.profile(row)), branch.force[row]) for row in rows]


def _dense(profile):
    """The z and the r of many points, from the polynomials of the cells."""
    nodes, points = np.array([profile.z, profile.r]).T, []
    for first in range(0, len(nodes) - 1, _DEGREE):
        cell = slice(first, first + _DEGREE + 1)
        places = np.linspace(*profile.Z[cell][[0, -1]], 24, endpoint=False)
        points.append(interpolate.barycentric_interpolate(profile.Z[cell], nodes[cell], places))
    return np.vstack([*points, nodes[-1]]).T


if __name__ == "__main__":
    random = np.random.default_rng(0)
    case = fesurf.load_case(fesurf.template("photographs"), TRUTH)
    for number, (z, r, _) in enumerate(outlines(case, STRETCHES), start=1):
        shape = 220, int(np.ptp(z) / PIXEL) + 70
        camera = Camera(shape, random.uniform(-2, 2), random.uniform(-8, 8, 2), dust=8, bias=0.2)
        picture = camera.picture(z / PIXEL, r / PIXEL, random)
        save(picture, Path(sys.argv[1], f"photographs-{number}.png"))
