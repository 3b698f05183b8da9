"""A case together with its mesh, once both have been checked against each other."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fesurf.arrays import Floats, Integers
from fesurf.bodies.setup import groups as naming
from fesurf.bodies.setup import holds as holding
from fesurf.bodies.setup.corners import Corners, corners_of
from fesurf.bodies.setup.groups import near
from fesurf.bodies.setup.holds import COINCIDENT, Hold
from fesurf.bodies.setup.ramp import Dependents, Ramp, Values
from fesurf.bodies.setup.sheets import Setting, Sheet, sheets_of
from fesurf.bodies.setup.walls import Wall, wall_of
from fesurf.case import BodyCase, law_tables
from fesurf.case.schema import MAX_UNKNOWNS, unknowns
from fesurf.errors import InputError
from fesurf.laws import Energy, kernels
from fesurf.mechanics import own_terms
from fesurf.mechanics.kinematics import Axisymmetric, Kinematics, PlaneStrain, ThreeDimensional
from fesurf.mechanics.term import Term
from fesurf.mesh.simplices import labels
from fesurf.mesh.tagged_leaves import Group, Tags
from fesurf.mesh.triangulation import MaterialPoints, Triangulation
from fesurf.supports import RADIAL

AXIS, AXIS_POINTS = "axis", "points on the axis"  # groups; a table's name has a dot
_PROBE_REACH = 0.02  # of a cell: a probe on a curved boundary may lie so far outside the mesh
_PROBE_REACH_OF_POLYGON = 0.1
_KINEMATICS = {"axisymmetric": Axisymmetric, "plane-strain": PlaneStrain, "3d": ThreeDimensional}


class Patch(NamedTuple):
    """Cells of one material that have a continuous pressure."""

    name: str
    table: str
    cells: Integers


@dataclass(frozen=True, eq=False)
class Body:
    """What the finite elements need to know of a case. `checked_body` makes one.

    Attributes:
        case: The case.
        mesh: Its mesh, in metres if the case has units.
        ramp: Its numbers along the branch.
        groups: The part of the mesh of each table.
        energies: The law of each material and each surface, as it was when the body was made.
        unreported: The columns of forces that nobody reads, and whose errors do not count.
        skew: Supports take y − skew z for y, so one may be the oblique mirror plane of a sector.
        least_length: The error of a probe's coordinate counts against at least this.
        start: What gives the displacement and then the dilation of some points at the start, if
            that state is known and need not be reached from rest.
        preferred_move: A probe and a direction. Of two equally stable sides of a bifurcation, the
            branch takes that on which the probe moves this way.
    """

    case: BodyCase
    mesh: Triangulation
    ramp: Ramp
    groups: Mapping[str, Group]
    energies: Mapping[str, Energy]
    unreported: frozenset[str] = frozenset()
    skew: float = 0.0
    least_length: float = 0.0
    start: Callable[[Floats], Floats] | None = None
    preferred_move: tuple[str, Floats] | None = None

    @property
    def is_axisymmetric(self) -> bool:
        """Whether it is a body of revolution."""
        return self.case.symmetry == "axisymmetric"

    @property
    def kinematics(self) -> type[Kinematics]:
        """Its symmetry."""
        return _KINEMATICS[self.case.symmetry]

    @property
    def unit(self) -> float:
        """The size of the mesh file's unit."""
        return self.case.unit("body.unit").size

    def skewed(self, vectors: Floats, sign: int = 1) -> Floats:
        """Return positions or displacements as the supports take them; with the `sign` −1, back."""
        if self.skew:
            vectors = vectors.copy()
            vectors[..., 1] -= sign * self.skew * vectors[..., 2]
        return vectors

    @cached_property
    def skewed_mesh(self) -> Triangulation:
        """The mesh in which every sliding plane lies across an axis."""
        return replace(self.mesh, nodes=self.skewed(self.mesh.nodes)) if self.skew else self.mesh

    def tables(self, *kinds: str) -> list[str]:
        """Return the case's tables of some kinds."""
        return [table for kind in kinds for table in self.case.physics.tables(kind)]

    def facets_of(self, *kinds: str) -> Integers:
        """Return the facets on which the tables of some kinds act."""
        found = (self.groups[table] for table in self.tables(*kinds))
        facets = (members for dim, members in found if dim == self.mesh.dim - 1)
        return np.concatenate([np.zeros(0, dtype=int), *facets])

    @cached_property
    def patches(self) -> list[Patch]:
        """The parts that each have a pressure of their own."""
        cells_of = naming.materials(self.mesh, self.case.physics, self.groups)
        found = naming.patches(self.mesh, cells_of, self.facets_of("surfaces", "supports", "terms"))
        return [Patch(f"solid {index}", *each) for index, each in enumerate(found)]

    @cached_property
    def patch_of_cell(self) -> Integers:
        """The index of each cell's patch."""
        indices = np.zeros(len(self.mesh.cells), dtype=int)
        for index, patch in enumerate(self.patches):
            indices[patch.cells] = index
        return indices

    @cached_property
    def lenders(self) -> list[int]:
        """For each patch, the first of those whose fields it shares. No two of those touch."""
        vertices = [np.unique(self.mesh.cells[patch.cells]) for patch in self.patches]
        return naming.colours(vertices, [*map(self.is_compressible, self.patches)])

    @cached_property
    def holds(self) -> list[Hold]:
        """Each component of each support."""
        return holding.holds_of(self.skewed_mesh, self.case.physics, self.groups)

    @cached_property
    def junctions(self) -> dict[Hold, holding.Junctions]:
        """The vertices at which each hold meets another."""
        corners = self._corners_of_facets.vertices
        return {h: holding.junctions(self.mesh, h, self.holds, corners) for h in self.holds}

    @cached_property
    def walls(self) -> list[Wall]:
        """The wall of each fluid."""
        given = self.skewed_mesh, self.holds, self.ramp, self.is_axisymmetric, self.unit
        walls = (wall_of(each, self.groups[each].members, *given) for each in self.tables("fluids"))
        return [replace(wall, skew=self.skew) for wall in walls]

    @cached_property
    def free_motions(self) -> Floats:
        """The rigid motions that the supports allow."""
        return holding.free_motions(self.mesh, self.holds, self.is_axisymmetric)

    @property
    def may_turn(self) -> bool:
        """Whether a pattern might turn about an axis with no change of its energy."""
        has_plane = any(len(hold.flat_facets) for hold in self.holds)
        return self.mesh.dim == 3 or not (self.is_axisymmetric or has_plane)

    @cached_property
    def tags(self) -> Tags:
        """The tags of the mesh's own groups, of the tables, of the patches and of the sheets."""
        of_sheets = {name: group for sheet in self.sheets for name, group in sheet.groups.items()}
        return Tags(self.mesh, self._named_parts | of_sheets)

    @property
    def _named_parts(self) -> dict[str, Group]:
        own = {key.name: Group(key.dim, members) for key, members in self.mesh.groups.items()}
        parts = {patch.name: Group(self.mesh.dim, patch.cells) for patch in self.patches}
        return own | dict(self.groups) | parts

    @cached_property
    def sheets(self) -> list[Sheet]:
        """The surfaces that resist bending."""
        mesh, ramp = self.mesh, self.ramp
        ends = ramp.origin, ramp.at(1.0)
        bending, curved = (
            [t for t in self.tables("surfaces") if any(self.beside_law(t, name, v) for v in ends)]
            for name in law_tables.BENDING
        )
        if not bending:
            return []
        x, y = (holding.mirror_vertices(mesh, self.holds, axis) for axis in range(2))
        tags, on_axis = Tags(mesh, self._named_parts).by_dim[2], self.groups[AXIS_POINTS].members
        setting = Setting(mesh, (x, y), on_axis, self.corners.rounded, tags)
        return sheets_of(setting, {table: self.groups[table].members for table in bending}, curved)

    @cached_property
    def straightened(self) -> Integers:
        """The vertices of a polygon that stands for a curve, where bending straightens a kink."""
        bent = [self.mesh.facets[face.facets] for sheet in self.sheets for face in sheet.faces]
        if not bent or self.mesh.geometry.degree > 1:
            return np.zeros(0, dtype=int)
        return np.intersect1d(self.corners.rounded, np.vstack(bent))

    def own_tags(self, dim: int) -> Integers:
        """Return the tag that the user's mesh gives each facet or cell; 0 if it gives none.

        Of several, that is the tag of the smallest group.
        """
        tags = np.zeros(len(self.mesh.entities(dim)[0]), dtype=np.int64)
        for key, members in sorted(self.mesh.groups.items(), key=lambda each: -len(each[1])):
            tags[members if key.dim == dim else []] = key.tag
        return tags

    @cached_property
    def _corners_of_facets(self) -> Corners:
        mesh, beside = self.mesh, np.sort(self.patch_of_cell[self.mesh.beside], axis=1)
        marks = [mesh.is_outer, np.ptp(beside, axis=1) > 0]
        on_facets = (members for dim, members in self.groups.values() if dim == mesh.dim - 1)
        marks += [np.isin(np.arange(len(mesh.facets)), members) for members in on_facets]
        kinds = 1 + labels(np.c_[beside, np.transpose(marks)])
        is_mirror = holding.held_facets(mesh, self.holds)[1] & mesh.is_outer
        is_mirror[self.groups[AXIS].members] = True
        return corners_of(mesh, np.any(marks, axis=0) * kinds, is_mirror)

    @cached_property
    def corners(self) -> Corners:
        """Where the solution may be singular, or a force needs small cells."""
        found = self._corners_of_facets
        points = [hold.vertices for hold in self.holds if not len(hold.facets)]
        points += [each.shared for each in self.junctions.values()]
        supports = (self.groups[table] for table in self.tables("supports"))
        curves = [members for dim, members in supports if (dim, self.mesh.dim) == (1, 3)]
        return found._replace(
            vertices=np.unique(np.concatenate([found.vertices, *points])),
            edges=np.unique(np.concatenate([found.edges, *curves])),
        )

    @cached_property
    def probes(self) -> dict[str, MaterialPoints]:
        """The material point of each probe."""
        found, problems = {}, []
        is_polygon = self.mesh.geometry.degree == 1 and self.corners.shape_error > 0
        reach = _PROBE_REACH_OF_POLYGON if is_polygon else _PROBE_REACH
        for name, position in self.case.probes.items():
            found[name], distance = self.mesh.nearest(np.array(position))
            if distance > reach * self.mesh.sizes[found[name].cells[0]]:
                place, gap = ", ".join(f"{x / self.unit:g}" for x in position), distance / self.unit
                problems.append(f"probes.{name} = [{place}]: lies {gap:.3g} outside the body")
        if problems:
            raise InputError(*problems)
        return found

    @cached_property
    def signatures(self) -> dict[str, str]:
        """A digest of the energy of each of the user's terms."""
        return {
            table: own_terms.signature(
                table,
                self._term(table, self.ramp.origin),
                self.kinematics,
                self.groups[table].dim < self.mesh.dim,
            )
            for table in self.tables("terms")
        }

    def _term(self, table: str, values: Values) -> Term:
        kind = self.case.physics.laws[table]
        try:
            term: Term = kind(on=table, **{n: values[f"{table}.{n}"] for n in kind.parameters()})
        except TypeError as error:
            raise InputError(f"{table}: {error}; declare it by fesurf.parameter") from None
        return term

    def own_term(self, table: str, values: Values) -> Term:
        """Return one of the user's terms."""
        return replace(self._term(table, values), _signature=self.signatures[table])

    def law_values(self, table: str, values: Values) -> tuple[float, ...]:
        """Return the values of the parameters of a table's law."""
        return tuple(values[f"{table}.{name}"] for name in self.energies[table].names)

    def beside_law(self, table: str, name: str, values: Values) -> float:
        """Return a material's density or swelling, or a surface's bending or curvature."""
        energy = self.energies[table]
        default = law_tables.optional_keys(energy.law)[name].default or 0.0
        return default if name in energy.names else values.get(f"{table}.{name}", default)

    def is_compressible(self, patch: Patch) -> bool:
        """Return whether a patch has a dilation."""
        return kernels.is_compressible(self.energies[patch.table])

    @cached_property
    def moduli(self) -> Floats:
        """The shear modulus of each patch at the start."""
        laws = (
            (self.energies[p.table], self.law_values(p.table, self.ramp.origin))
            for p in self.patches
        )
        return np.array([kernels.at_rest(*each).shear_modulus for each in laws])

    def preloading(self, loading_terms: Iterable[str] = ()) -> Ramp:
        """Return the way from rest to the start, on which some of the user's terms grow too."""
        at_rest = {f"{table}.factor": 0.0 for table in loading_terms}
        at_rest |= {hold.key: 0.0 for hold in self.holds}
        at_rest |= {wall.key: float(wall.holds_volume) for wall in self.walls}
        tables = (p.table for p in self.patches if "swelling" not in self.energies[p.table].names)
        return self.ramp.from_rest(at_rest | {f"{table}.swelling": 1.0 for table in tables})

    def warnings(self) -> Iterator[str]:
        """Yield warnings on the mesh's shape and on the user's terms."""
        *_, error, vertex = self.corners
        is_polygon = bool(error) and self.mesh.geometry.degree == 1
        if is_polygon or error > self.case.solver.tolerance:
            smooth = "curve" if self.mesh.dim == 2 else "surface"
            how, remedy = "coarse cells", f"make smaller cells along that {smooth}"
            if is_polygon:
                how = "a polygon" if self.mesh.dim == 2 else "flat facets"
                remedy = "make curved cells, as `fesurf mesh` does"
            yield (
                f"The mesh seems to stand for a smooth {smooth} by {how}, to about {error:.0e} of "
                f"its radius {near(self.mesh.vertices[vertex], self.unit)}. The error estimate "
                f"does not cover that error of shape, and no refinement removes it: {remedy}."
            )
        for table in self.tables("terms") if self.is_axisymmetric else ():
            energies = (
                own_terms.PointwiseEnergy(self.own_term(table, self.ramp.at(t))) for t in (0, 1)
            )
            if not all(
                each.is_invariant(own_terms.ROTATION, self.mesh.vertices) for each in energies
            ):
                yield (
                    f"The term {table} is not axisymmetric as it is written: a rotation about x "
                    "changes its energy. Its y and z are taken as the radial and the hoop "
                    "direction at every angle, so it cannot stand for a sideways load."
                )


def checked_body(
    case: BodyCase,
    mesh: Triangulation,
    dependents: Dependents | None = None,
    earlier_stops: tuple[float, ...] = (),
    unreported: frozenset[str] = frozenset(),
    skew: float = 0.0,
) -> Body:
    """Return the body of a case on a mesh in its file's unit. InputError says what is wrong."""
    physics, unit = case.physics, case.unit("body.unit").size
    mesh = mesh.scaled(unit)
    if mesh.dim == 2 and unknowns(len(mesh.cells), case.mesh.degree) / 2 > MAX_UNKNOWNS:
        raise InputError(f"body.mesh: has more than the limit of {MAX_UNKNOWNS:,} unknowns")
    if is_axisymmetric := case.symmetry == "axisymmetric":
        mesh = _on_one_side(mesh, unit)
    naming.require_one_piece(mesh, unit)
    is_on_axis = (mesh.vertices[:, RADIAL] == 0) & is_axisymmetric
    ends_on_axis = np.flatnonzero(is_on_axis[mesh.facets].all(axis=1))
    axis = ends_on_axis[mesh.facet_centres(ends_on_axis)[0][:, RADIAL] < COINCIDENT * mesh.extent]
    groups = {AXIS: Group(mesh.dim - 1, axis), AXIS_POINTS: Group(0, np.flatnonzero(is_on_axis))}
    for table, (dim, members) in naming.named_groups(mesh, physics).items():
        has_no_area = dim == mesh.dim - 1 and not table.startswith("supports.")
        groups[table] = Group(dim, np.setdiff1d(members, axis) if has_no_area else members)
        if not len(groups[table].members):
            raise InputError(f"{table}: that boundary is the axis, which has no area")
    laws = {t: law for t, law in physics.laws.items() if not t.startswith("terms.")}
    energies = {table: kernels.energy_of(law) for table, law in laws.items()}
    ramp = Ramp.of(physics, case.loading, dependents, earlier_stops)
    body = Body(case, mesh, ramp, groups, energies, unreported, skew)
    holding.require_agreement(mesh, body.holds, groups[AXIS_POINTS].members, body.ramp, unit)
    _require_apart(body)
    _require_room_to_deform(body)
    _ = body.probes, body.signatures, body.sheets  # each raises for what is wrong with it
    return body


def _on_one_side(mesh: Triangulation, unit: float) -> Triangulation:
    """Return the mesh of a body of revolution, with no rounding on its axis."""
    nodes = mesh.nodes.copy()
    nodes[..., RADIAL] *= np.abs(nodes[..., RADIAL]) > COINCIDENT * np.ptp(nodes[..., RADIAL])
    if nodes[..., RADIAL].min() < 0:
        lowest = nodes.reshape(-1, 2)[nodes[..., RADIAL].argmin()]
        raise InputError(
            f"body.mesh: has cells at y < 0, {near(lowest, unit)}. An axisymmetric body has its "
            "axis along x, and its mesh is the meridian section y ≥ 0"
        )
    return replace(mesh, nodes=nodes)


def _require_apart(body: Body) -> None:
    """Refuse two surface laws, or two fluids, on one facet."""
    for kind in ("surfaces", "fluids"):
        facets, counts = np.unique(body.facets_of(kind), return_counts=True)
        if len(twice := facets[counts > 1]):
            tables = [t for t in body.tables(kind) if twice[0] in body.groups[t].members]
            raise InputError(f"{tables[0]} and {tables[1]} share a part of their boundaries")


def _require_room_to_deform(body: Body) -> None:
    """Refuse an incompressible part whose volume the supports and the sealed fluids fix."""
    mesh = body.mesh
    is_rigid = ~np.array([body.is_compressible(patch) for patch in body.patches])[
        body.patch_of_cell
    ]
    beside = mesh.beside
    parts = naming.components(mesh, is_rigid[beside].all(axis=1))
    is_closed = np.any(holding.held_facets(mesh, body.holds), axis=0)
    is_closed[body.groups[AXIS].members] = True
    for wall in body.walls:
        facets = body.groups[wall.table].members
        is_closed[facets] |= wall.holds_volume and np.ptp(parts[beside[facets]]) == 0
    is_open = (mesh.is_outer | ~is_rigid[beside].all(axis=1)) & ~is_closed
    for label in np.setdiff1d(parts[is_rigid], parts[beside[is_open]]):
        tables = sorted({body.patches[i].table for i in body.patch_of_cell[parts == label]})
        keys = {*body.preloading().rates, *body.ramp.rates}
        swelling = sorted(keys & {f"{table}.swelling" for table in tables})
        fault = (
            "it cannot swell" if swelling else "its constant pressure is free, and so undetermined"
        )
        raise InputError(
            f"{(swelling or tables)[0]}: the incompressible body is sealed and held on all sides, "
            f"so {fault}; free a boundary, give a fluid's pressure, or use a compressible law"
        )
