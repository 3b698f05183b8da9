"""The columns of a cylinder in 3d, measured on rings of material points."""

import math
from dataclasses import replace

import numpy as np
import scipy

from fesurf.arrays import Floats
from fesurf.bodies.elements.discretization import CellLayout, Sampler
from fesurf.bodies.elements.model import BodyModel, BodyState
from fesurf.bodies.setup import cylinder_meshes
from fesurf.bodies.setup.body import Body
from fesurf.bodies.setup.cylinder import END, LEFT, WALL, modelled_piece
from fesurf.bodies.tables import BodyTable
from fesurf.case.definition import Geometry
from fesurf.laws import Dimension
from fesurf.mesh.simplices import unit
from fesurf.numerics import polynomials
from fesurf.results.body import BodyColumns
from fesurf.results.branch import COLUMNS, FLUID_COLUMNS, INNER_COLUMNS, Record
from fesurf.results.sector import Sector

_ALONG, _AROUND, _ACROSS = 4, 4, 3  # rings in a column, points in a wedge, and Gauss points
_FINER = 8  # splines give so many points for each of those
_DIMENSIONS: dict[str, Dimension] = {"stress": "stress", "pressure": "stress", "force": "force"}


class SectorTable(BodyTable):
    """Gives the states of a sector the columns of the whole cylinder, and its deflection."""

    model = "3d"

    def __init__(self, body: Body, geometry: Geometry, sector: Sector) -> None:
        super().__init__(body)
        self._whole, self._sector = geometry, sector
        self._geometry = piece = modelled_piece(geometry, sector)
        self._Z = _divided(cylinder_meshes.heights(piece, sector), _ALONG)
        self._angles = _divided(cylinder_meshes.angles(sector), _AROUND)
        fractions, weights = polynomials.gauss(_ACROSS)
        R = piece.inner_radius + np.r_[1, 0, fractions] * (piece.radius - piece.inner_radius)
        self._weights = np.outer(weights * R[2:], _trapezoids(len(self._angles)))
        self._weights /= self._weights.sum()
        Z, R, angle = np.meshgrid(self._Z, R, self._angles, indexing="ij")
        self._X = np.stack([Z, R * np.cos(angle), R * np.sin(angle)], axis=-1)
        self._points = body.mesh.located(self._X.reshape(-1, 3))
        self._sampler: tuple[CellLayout, Sampler] | None = None

    @property
    def shape_error(self) -> float:
        return cylinder_meshes.shape_error(self._sector)

    @property
    def dimensions(self) -> dict[str, Dimension]:
        names = COLUMNS[1:] + INNER_COLUMNS * (self._geometry.core != "solid")
        names += FLUID_COLUMNS * bool(self.body.walls)
        return {name: _DIMENSIONS.get(name, "number") for name in (*names, "deflection")}

    @property
    def columns(self) -> BodyColumns:
        pieces = self._whole.half_length / self._geometry.half_length
        return replace(super().columns, mirrors=(), sector=self._sector, pieces=pieces)

    def record(self, model: BodyModel, state: BodyState) -> Record:
        geometry, own, A = self._geometry, state.columns, self._geometry.radius
        if self._sampler is None or self._sampler[0] is not model.layout:
            self._sampler = model.layout, Sampler(model.layout, self._points)
        values = self._sampler[1].of(model.values(state)).reshape(*self._X.shape[:3], -1)
        x, case = self._X + values[..., :3], model.ramp.at(state.parameter)
        centres = np.einsum("zrax,ra->zx", x[:, 2:], self._weights)
        centres *= [1, self._sector.azimuthal == 1, 0]  # with the sector's mirror images
        (outer, area), (inner, bore) = (self._ring(x[:, i] - centres[:, None]) for i in (0, 1))
        volumes = np.full(len(x), self.body.beside_law("bulk", "swelling", case) ** 3)
        if self.body.is_compressible(self.body.patches[0]):
            dilation = values[:, 2:, :, model.meshed.pressure_fields()[0] + 1]
            volumes *= np.sum(dilation * self._weights, axis=(1, 2))
        stretches = volumes * (A**2 - geometry.inner_radius**2) / (area - bore)
        center = int(np.abs(self._Z).argmin())
        places = [center, -1 if (self._sector.half_waves or 1) % 2 else center]
        length = own["probes.inner end.x"] - own["probes.inner start.x"]
        force = own.get(
            f"{END}.force_x", -own.get(f"{LEFT}.force_x", 0.0) * (geometry.ends == "glued")
        )
        force *= 2 * self._sector.azimuthal
        record = {
            "stretch": length / np.ptp(self._Z),
            "stress": force / (math.pi * A**2),
            "force": force,
            "stretch_center": stretches[center],
            "stretch_end": 1.0 if geometry.ends == "bonded" else stretches[places[1]],
            "deflection": np.ptp(self._along(centres[:, 1])) / A,
        }
        names = "a_center", "a_end", "a_min", "a_max"
        record |= dict(zip(names, self._radii(outer, places) / A, strict=True))
        record["amplitude"] = record["a_center"] - record["a_end"]
        if geometry.core != "solid":
            radii = self._radii(inner, places) / geometry.inner_radius
            radii = radii if geometry.core == "hollow" else np.ones_like(radii)
            record |= dict(zip(INNER_COLUMNS, radii, strict=True))
        record |= {name: own[f"{WALL}.{name}"] for name in FLUID_COLUMNS if self.body.walls}
        return {name: float(value) + 0.0 for name, value in record.items()}

    def _along(self, values: Floats) -> Floats:
        return np.asarray(scipy.interpolate.CubicSpline(self._Z, values)(_divided(self._Z, _FINER)))

    def _ring(self, arms: Floats) -> tuple[Floats, Floats]:
        """Return the radii of rings about their centres, and their areas over π.

        Both are taken across each ring's own axis, which tilts as a fibre bends.
        """
        spline, angles = (
            scipy.interpolate.CubicSpline(self._angles, arms, axis=1),
            _divided(self._angles, _FINER),
        )
        arms, weights = spline(angles), _trapezoids(len(angles))
        areas = weights @ np.cross(arms, spline(angles, 1)) * [1, self._sector.azimuthal == 1, 0]
        axes = unit(areas + np.array([1e-150, 0, 0]))[:, None]
        across = arms - axes * np.sum(axes * arms, axis=2, keepdims=True)
        return np.linalg.norm(across, axis=2), np.linalg.norm(areas, axis=1)

    def _radii(self, radii: Floats, places: list[int]) -> Floats:
        """Return the mean radius of two rings, and the least and the largest of all radii."""
        everywhere = self._along(radii)
        means = radii[places] @ _trapezoids(radii.shape[1])
        return np.append(means, [everywhere.min(), everywhere.max()])


def _divided(edges: Floats, parts: int) -> Floats:
    places = np.arange((len(edges) - 1) * parts + 1) / parts
    return np.asarray(np.interp(places, np.arange(len(edges)), edges))


def _trapezoids(count: int) -> Floats:
    """Return the weights of a mean. Between mirror planes this rule is as good as Gauss'."""
    return np.pad(np.ones(count - 2), 1, constant_values=0.5) / (count - 1)
