"""The columns and the profiles of a cylinder that is solved as a body."""

import math

import numpy as np

from fesurf.arrays import Floats
from fesurf.bodies.elements.discretization import Sampler
from fesurf.bodies.elements.model import BodyModel, BodyState
from fesurf.bodies.setup.body import Body
from fesurf.bodies.setup.cylinder import END, LEFT, WALL
from fesurf.bodies.tables import BodyTable
from fesurf.case.definition import Geometry
from fesurf.laws import Dimension
from fesurf.mesh.triangulation import MaterialPoints
from fesurf.numerics import polynomials
from fesurf.results.branch import COLUMNS, FLUID_COLUMNS, INNER_COLUMNS, Profile, Record

_ACROSS = 8  # Gauss points, for the mean dilation of a cross-section


class CylinderTable(BodyTable):
    """Gives a body's states the columns of a plain cylinder's."""

    has_profiles = True

    def __init__(self, body: Body, geometry: Geometry) -> None:
        super().__init__(body)
        self._geometry, self._start = geometry, float(body.mesh.vertices[:, 0].min())
        fractions, weights = polynomials.gauss(_ACROSS)
        radii = geometry.inner_radius + fractions * (geometry.radius - geometry.inner_radius)
        self._weights = weights * radii / (weights @ radii)
        points = [
            body.mesh.nearest(np.array([Z, R]))[0] for Z in (0, geometry.half_length) for R in radii
        ]
        self._sections = MaterialPoints(*map(np.concatenate, zip(*points, strict=True)))

    @property
    def dimensions(self) -> dict[str, Dimension]:
        core = self._geometry.core
        names = COLUMNS[1:] + INNER_COLUMNS * (core != "solid") + FLUID_COLUMNS * (core == "hollow")
        return {
            n: {"stress": "stress", "pressure": "stress", "force": "force"}.get(n, "number")
            for n in names
        }

    def record(self, model: BodyModel, state: BodyState) -> Record:
        geometry, own, case = self._geometry, state.columns, model.ramp.at(state.parameter)
        A, inner = geometry.radius, geometry.inner_radius
        length = own["probes.inner end.x"] - own["probes.inner start.x"]
        force = own.get(
            f"{END}.force_x", -own.get(f"{LEFT}.force_x", 0.0) * (geometry.ends == "glued")
        )
        outer, bore = (
            np.array([own[f"probes.{side} {at}.y"] for at in ("center", "end")])
            for side in ("outer", "inner")
        )
        dilations = np.full(2, self.body.beside_law("bulk", "swelling", case) ** 3)
        if self.body.is_compressible(self.body.patches[0]):
            field = model.meshed.pressure_fields()[0] + 1
            sampled = Sampler(model.layout, self._sections).of(model.values(state))
            dilations *= sampled[:, field].reshape(2, -1) @ self._weights
        stretches = dilations * (A**2 - inner**2) / (outer**2 - bore**2)
        record = {
            "stretch": length / (geometry.half_length - self._start),
            "stress": force / (math.pi * A**2),
            "force": force,
            "amplitude": (outer[0] - outer[1]) / A,
            "stretch_center": stretches[0],
            "stretch_end": 1.0 if geometry.ends == "bonded" else stretches[1],
        }
        X, x = self._facets(model, state)
        side = x[np.isclose(X[..., 1], A, 1e-9, 0).all(axis=1), :, 1]
        record |= dict(
            zip(
                ("a_center", "a_end", "a_min", "a_max"),
                np.r_[outer, polynomials.extremes(side)] / A,
                strict=True,
            )
        )
        if geometry.core == "rigid":
            record |= dict.fromkeys(INNER_COLUMNS, 1.0)
        if geometry.core == "hollow":
            z, r = np.moveaxis(x[np.isclose(X[..., 1], inner, 1e-9, 0).all(axis=1)], -1, 0)
            record |= dict(
                zip(INNER_COLUMNS, np.r_[bore, polynomials.extremes(r)] / inner, strict=True)
            )
            basis, (fractions, weights) = (
                polynomials.basis(z.shape[1] - 1),
                polynomials.gauss(2 * z.shape[1]),
            )
            radii, slopes = (
                r @ basis.at(fractions).T,
                z @ (basis.at(fractions) @ basis.derivative).T,
            )
            volume = np.sum(radii**2 * slopes @ weights) / (
                inner**2 * (geometry.half_length - self._start)
            )
            record |= {
                "pressure": own.get(f"{WALL}.pressure", 0.0),
                "volume": own.get(f"{WALL}.volume", volume),
            }
        return {name: float(value) + 0.0 for name, value in record.items()}

    def _facets(self, model: BodyModel, state: BodyState) -> tuple[Floats, Floats]:
        """Return the free facets at rest and deformed: along the side, and then in over the end."""
        surfaces = model.surfaces
        X, x = (
            np.concatenate(model.comm.gather(each))
            for each in (surfaces.X, surfaces.deformed(model.values(state)))
        )
        is_on_face = np.ptp(X[..., 1], axis=1) > np.ptp(X[..., 0], axis=1)
        inwards = np.sign(X[..., 0]) * (self._geometry.radius - X[..., 1]) * is_on_face[:, None]
        places = X[..., 0] + inwards
        facets = places.mean(axis=1).argsort()
        order = facets[:, None], places[facets].argsort(axis=1)
        return X[order], x[order]

    def profile(self, model: BodyModel, state: BodyState) -> Profile:
        geometry, (X, x) = self._geometry, self._facets(model, state)
        is_inner = np.isclose(X[..., 1], geometry.inner_radius, 1e-9, 0).all(axis=1)

        def joined(own: np.ndarray) -> Profile:
            Z, z, r = (
                np.append(each[own, :-1], each[own][-1, -1])
                for each in (X[..., 0], x[..., 0], x[..., 1])
            )
            return Profile(Z, z, r)

        outer = joined(~is_inner)
        inner = joined(is_inner) if geometry.core == "hollow" else None
        if geometry.core == "rigid":
            inner = Profile(outer.Z[[0, -1]], outer.Z[[0, -1]], np.full(2, geometry.inner_radius))
        return Profile(outer.Z, outer.z, outer.r, inner)
