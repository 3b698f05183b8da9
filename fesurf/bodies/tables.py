"""The rows and the fields of a body's states, as users get them."""

from dataclasses import replace

import numpy as np

from fesurf.arrays import Floats
from fesurf.bodies.elements import columns
from fesurf.bodies.elements.model import BodyModel, BodyState
from fesurf.bodies.setup.body import Body
from fesurf.case.units import Unit, force_unit
from fesurf.fe.fields import pieces
from fesurf.laws import Dimension
from fesurf.numerics.polynomials import mean_wavenumber
from fesurf.results.body import BodyColumns
from fesurf.results.branch import Fields, Profile, Record
from fesurf.results.display import Display
from fesurf.results.off_axis import CriticalMode

_SHARE = "share of the loads"  # the parameter of a case with no [loading]


class BodyTable:
    """Describes the states of one body. All processes make each call that takes a model."""

    has_profiles = False
    model = "fe"  # the name of its branch

    def __init__(self, body: Body) -> None:
        self.body = body

    @property
    def shape_error(self) -> float:
        """The least error estimate, since no refinement mends the coarse shape of a 3d mesh.

        A shape that misses the tolerance has a warning of its own.
        """
        body = self.body
        return min(2 * body.corners.shape_error, body.case.solver.tolerance) * (body.mesh.dim == 3)

    @property
    def dimensions(self) -> dict[str, Dimension]:
        """The names of the columns after the parameter, with their dimensions."""
        return {"point": "number", "unstable_modes": "number", **columns.dimensions(self.body)}

    def record(self, model: BodyModel, state: BodyState) -> Record:
        """Return the body's own columns of an equilibrium."""
        return dict(state.columns)

    def profile(self, model: BodyModel, state: BodyState) -> Profile | None:
        """Return the surfaces of a state, if the table `has_profiles`."""
        return None

    @property
    def display(self) -> Display:
        """The name of the parameter, and the units in which the case was written."""
        case = self.body.case
        size = 10 * self.body.moduli.min() * self.body.mesh.extent**2
        is_whole = case.symmetry != "plane-strain"
        written = (case.unit(hold.force) for hold in self.body.holds if hold.is_force and is_whole)
        force = next(written, force_unit(size / 100) if case.has_units else Unit())
        vary = case.loading.vary if case.loading else _SHARE
        return Display(
            vary, case.unit("loading.stop"), case.unit("body.unit"), case.unit("body.stress"), force
        )

    @property
    def columns(self) -> BodyColumns:
        """The unit of each column."""
        shown, case = self.display, self.body.case
        written = (case.unit(hold.force) for hold in self.body.holds if hold.is_force)
        tension = next(written, Unit("mN/m", 1e-3) if case.has_units else Unit())
        units = {
            "length": shown.length,
            "stress": shown.stress,
            "force": shown.force,
            "tension": tension,
        }
        own = {name: units.get(dimension, Unit()) for name, dimension in self.dimensions.items()}
        first = {"time": case.unit("dynamics.duration"), "parameter": shown.parameter}
        return BodyColumns(self.body.is_axisymmetric, first | own, case.dim, self._mirrors)

    @property
    def _mirrors(self) -> tuple[int, ...]:
        """The axes across which a 3d body slides on a fixed plane through the origin."""
        body, tables = self.body, [hold.table for hold in self.body.holds]
        found = {
            hold.axis
            for hold in body.holds
            if tables.count(hold.table) == 1
            and len(hold.flat_facets) == len(hold.facets) > 0
            and not (hold.is_force or body.ramp.origin[hold.key] or hold.key in body.ramp.rates)
            and np.abs(body.mesh.vertices[hold.vertices, hold.axis]).max() < 1e-7 * body.mesh.extent
        }
        return tuple(sorted(found)) if body.mesh.dim == 3 else ()


def fields(model: BodyModel, state: BodyState) -> Fields:
    """Return this process's part of the fields of a state. The stress is the elastic one."""
    body, meshed, cell, dim = model.body, model.meshed, model.layout.cell, model.body.mesh.dim
    values = model.values(state)
    model.equations.load(model.blend([state], np.ones(1)))
    solids = [patch.name for patch in body.patches]
    solids += [table for table in body.tables("terms") if body.groups[table].dim == dim]
    stress = meshed.problem.cauchy_stress(solids, cell.nodes)[meshed.tagged.cells]
    pressure = values[np.arange(len(values)), :, meshed.pressure_fields()[meshed.patch_of_cell]]
    regions = body.own_tags(dim)[meshed.leaves.root[meshed.tagged.share]]
    return Fields(
        model.layout.points.reshape(-1, dim),
        pieces(cell, len(values)),
        values[..., :dim].reshape(-1, dim),
        pressure.ravel(),
        stress.reshape(-1, 2 * dim),
        np.repeat(regions, len(cell.pieces)),
    )


def critical_mode(model: BodyModel, state: BodyState, amplitudes: Floats, m: int) -> CriticalMode:
    """Return a mode on every process, from its amplitudes at the nodes of this one's cells."""
    deformed = model.layout.points + model.values(state)[..., : model.body.mesh.dim]
    amplitudes = np.pad(amplitudes, [(0, 0), (0, 0), (0, 3 - amplitudes.shape[2])])
    points, moves = (np.concatenate(model.comm.gather(each)) for each in (deformed, amplitudes))
    cells = pieces(model.layout.cell, len(points))
    mode = CriticalMode(m, np.concatenate(points), cells, moves.reshape(-1, 3))
    if not model.body.sheets:
        return mode
    nodal = model.surfaces.on_facets(
        np.dstack([model.layout.points, deformed, amplitudes[..., :2]])
    )
    on_sheets = np.concatenate(model.comm.gather(nodal[model.surfaces.resists_bending]))
    return replace(mode, wavenumber=mean_wavenumber(on_sheets, may_shift=m == 1))
