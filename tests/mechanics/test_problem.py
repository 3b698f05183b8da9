"""A problem on a plain DOLFINx mesh, with terms and a kinematics that the package does not have."""

from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from cases import case, python

import fesurf
from fesurf.errors import InputError
from fesurf.mechanics.kinematics import Axisymmetric, Kinematics, PlaneStrain
from fesurf.mechanics.problem import VariationalProblem
from fesurf.mechanics.term import Term, Unknown, unknown
from fesurf.mechanics.terms.materials import IncompressibleSolid, SurfaceEnergy
from fesurf.solvers.factorization import Factorization
from fesurf.solvers.options import solver_options
from fesurf.specimen import scale
from fesurf.supports import AXIAL, RADIAL, Support

# isort: split
import dolfinx
import ufl
from dolfinx.io.gmsh import MeshData, PhysicalGroup
from mpi4py import MPI

MATERIAL = scale(case("fixed-ends", {"surface": {"law": "tension", "gamma": 1.0}})).material
SLIDING = [Support("left", AXIAL), Support("right", AXIAL), Support("bottom", RADIAL)]


class Gravity(Term):
    weight: float = fesurf.parameter()

    def energy(self, k):
        return self.weight * k.x[1]


class Spin(Term):
    strength: float = fesurf.parameter()

    def energy(self, k):
        return -self.strength * (k.x[1] ** 2 + k.x[2] ** 2) / 2


class MixedTension(Term):
    """A tension γ, once its own field has relaxed to Js − γ."""

    gamma: float = fesurf.parameter()
    area: ufl.core.expr.Expr = unknown(Unknown.FIELD)

    def energy(self, k):
        return (self.area - k.Js) ** 2 / 2 + self.gamma * self.area


class Flux(Term):
    def energy(self, k):
        return k.N[1]


class Spherical(Kinematics):
    """A spherical shell on a mesh of one row of cells, whose y is the radius."""

    def grad(self, v):
        hoop = v[1] / self.X[1]
        return ufl.as_matrix([[hoop, 0, 0], [0, v[1].dx(1), 0], [0, 0, hoop]])

    @property
    def weight(self):
        return 4 * np.pi * self.X[1] ** 2


def rubber(on, mu=1.0):
    return IncompressibleSolid(on=on, law=MATERIAL.bulk.law, law_values=(mu,), augmentation=mu)


def tension(on, gamma):
    return SurfaceEnergy(on=on, law=MATERIAL.surface.law, law_values=(gamma,))


def rectangle(low, high, cell="quadrilateral", layers=4, comm=MPI.COMM_SELF, ghosts="none"):
    """From x = 0 to 1 and from y = low to high, in a lower and an upper region."""
    corners, kind = [(0, low), (1, high)], dolfinx.mesh.CellType[cell]
    mesh = dolfinx.mesh.create_rectangle(
        comm, corners, (2, layers), kind, ghost_mode=dolfinx.mesh.GhostMode[ghosts]
    )
    middle = (low + high) / 2
    places = {
        2: {"lower": lambda x: x[1] < middle + 1e-9, "upper": lambda x: x[1] > middle - 1e-9},
        1: {
            name: lambda x, axis=axis, at=at: np.isclose(x[axis], at)
            for name, axis, at in [
                ("left", 0, 0),
                ("right", 0, 1),
                ("bottom", 1, low),
                ("top", 1, high),
                ("interface", 1, middle),
            ]
        },
    }
    tags, groups = [], {}
    for dim, named in places.items():
        found = [dolfinx.mesh.locate_entities(mesh, dim, where) for where in named.values()]
        values = np.repeat(np.arange(len(found), dtype=np.int32), [*map(len, found)])
        order = np.argsort(entities := np.concatenate(found))
        tags.append(dolfinx.mesh.meshtags(mesh, dim, entities[order], values[order]))
        groups |= {name: PhysicalGroup(dim, tag) for tag, name in enumerate(named)}
    mesh.topology.create_connectivity(1, 2)
    return MeshData(mesh, *tags, None, None, groups)


def solved(problem):
    """Newton's method from rest. It returns the number of unstable modes."""
    vector, matrix = np.zeros(problem.space.size), problem.space.symmetric_matrix()
    with solver_options(""), closing(Factorization()) as factors:
        for _ in range(12):
            problem.load(vector)
            problem.assemble_tangent(matrix)
            unstable = problem.space.unstable_modes(factors, matrix, problem.is_held)
            vector -= (step := factors.solve(problem.residual()))
    assert np.abs(step).max() < 1e-10
    return unstable


def fields_at(problem, y):
    """Each field at a height, on a line that is no edge of a cell."""
    mesh, point = problem.mesh.mesh, np.array([[0.3, y, 0.0]])
    near = dolfinx.geometry.compute_collisions_points(dolfinx.geometry.bb_tree(mesh, 2), point)
    cell = dolfinx.geometry.compute_colliding_cells(mesh, near, point).array[:1]
    return np.ravel([field.eval(point, cell) for field in problem.solution.split()])


@pytest.mark.parametrize("cell", ["triangle", "quadrilateral"])
def test_two_materials_under_gravity_have_a_hydrostatic_pressure_that_jumps_between_them(cell):
    terms = {
        "soft": rubber("lower"),
        "stiff": rubber("upper", mu=5.0),
        "heavy": Gravity(on="lower", weight=0.8),
        "light": Gravity(on="upper", weight=0.3),
    }
    problem = VariationalProblem(rectangle(0, 2, cell), PlaneStrain, terms, SLIDING, degree=2)
    assert solved(problem) == 0
    assert fields_at(problem, 0.4) == pytest.approx([0, 0, 1 + 0.3 + 0.8 * 0.6, 0], abs=1e-10)
    assert fields_at(problem, 1.7) == pytest.approx([0, 0, 0, 5 + 0.3 * 0.3], abs=1e-10)
    assert problem.reaction(Support("bottom", RADIAL)) == pytest.approx(0.8 + 0.3)


def test_a_stretched_sheet_of_two_materials_carries_the_force_of_each_and_of_its_surface():
    terms = {"a": rubber("lower"), "b": rubber("upper", mu=5.0), "skin": tension("top", 0.7)}
    problem = VariationalProblem(rectangle(0, 2), PlaneStrain, terms, SLIDING, degree=2)
    problem.stretch.x.array[:] = e = 1.2
    solved(problem)
    assert problem.reaction(Support("right", AXIAL)) == pytest.approx(6 * (e - e**-3) + 0.7)
    assert problem.energy() == pytest.approx(3 * (e**2 + e**-2 - 2) + 0.7 * e)


@pytest.mark.parametrize("cell", ["triangle", "quadrilateral"])
def test_the_tension_of_an_interface_puts_laplaces_pressure_on_the_core(cell):
    terms = {"core": rubber("lower"), "shell": rubber("upper", 3.0), "γ": tension("interface", 0.5)}
    problem = VariationalProblem(rectangle(0, 1.6, cell), Axisymmetric, terms, SLIDING, degree=2)
    assert solved(problem) == 0
    assert fields_at(problem, 0.3) == pytest.approx([0, 0, 1 + 0.5 / 0.8, 0], abs=1e-10)
    assert fields_at(problem, 1.3) == pytest.approx([0, 0, 0, 3], abs=1e-10)
    assert problem.reaction(Support("right", AXIAL)) == pytest.approx(np.pi * 0.8 * 0.5)


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_an_interface_counts_once_and_faces_out_of_the_region_of_the_lower_tag(ranks):
    code = """
import sys
sys.path[:0] = sys.argv[1:]
from test_problem import MPI, Flux, PlaneStrain, VariationalProblem, rectangle
for cell in ("triangle", "quadrilateral"):
    for ghosts in ("none", "shared_facet"):
        mesh = rectangle(0, 2, cell, 8, MPI.COMM_WORLD, ghosts)
        terms = {"interface": Flux(on="interface"), "top": Flux(on="top", factor=10.0)}
        flux = VariationalProblem(mesh, PlaneStrain, terms, [], 2).energy()
        if MPI.COMM_WORLD.rank == 0:
            print(flux)
"""
    done = python(code, *Path(__file__).parents[:2], ranks=ranks)
    found = [float(word) for word in done.stdout.split()]
    assert found == pytest.approx([11.0] * 4), done.stderr


@pytest.mark.parametrize("on", ["top", "interface"])
def test_a_term_on_a_boundary_may_have_a_field_of_its_own(on):
    terms = {"a": rubber("lower"), "b": rubber("upper"), "skin": MixedTension(on=on, gamma=0.7)}
    problem = VariationalProblem(rectangle(0, 2), PlaneStrain, terms, SLIDING, degree=2)
    problem.stretch.x.array[:] = e = 1.2
    assert solved(problem) == 0
    assert problem.reaction(Support("right", AXIAL)) == pytest.approx(2 * (e - e**-3) + 0.7)


def test_a_group_that_the_mesh_lacks_is_refused_with_those_that_it_has():
    with pytest.raises(InputError, match=r'no group "gel"; its groups are "bottom", .* "upper"'):
        VariationalProblem(rectangle(0, 1), PlaneStrain, {"gel": rubber("gel")}, SLIDING, degree=2)


def test_a_spinning_cylinder_pulls_its_ends_in():
    """Its pressure is ρω² (r² − 1) / 2, whose resultant is −π ρω² / 4."""
    terms = {name: rubber(name) for name in ("lower", "upper")}
    terms |= {f"spin {name}": Spin(on=name, strength=0.6) for name in ("lower", "upper")}
    problem = VariationalProblem(rectangle(0, 1), Axisymmetric, terms, SLIDING, degree=3)
    solved(problem)
    assert problem.reaction(Support("right", AXIAL)) == pytest.approx(np.pi * 0.6 / 4)


def test_a_new_kinematics_takes_the_same_terms_and_converges_to_the_closed_form():
    """A tension γ in a cavity of radius a balances ∫ dW/dλ / (λ³ − 1) dλ across the shell."""
    a, errors = 0.8, []  # the deformed radius of the cavity
    inner, outer = a, (2**3 - 1 + a**3) ** (1 / 3) / 2
    gamma = -a / 2 * ((2 / outer + outer**-4 / 2) - (2 / inner + inner**-4 / 2))
    terms = {"a": rubber("lower"), "b": rubber("upper"), "wall": tension("bottom", gamma)}
    supports = [Support(region, AXIAL) for region in ("lower", "upper")]
    for layers in (16, 32):
        problem = VariationalProblem(
            rectangle(1, 2, layers=layers), Spherical, terms, supports, degree=2
        )
        solved(problem)
        errors.append(abs(1 + fields_at(problem, 1.0)[RADIAL] - a))
    assert errors[1] < 1e-8
    assert np.log2(errors[0] / errors[1]) == pytest.approx(4, abs=0.2)


def test_a_sensitivity_is_the_difference_of_two_residuals():
    def terms(mu, weight):
        return {
            "a": rubber("lower", mu),
            "b": rubber("upper"),
            "g": Gravity(on="upper", weight=weight),
        }

    problem = VariationalProblem(rectangle(0, 1), Axisymmetric, terms(1.0, 0.2), SLIDING, degree=2)
    problem.load(0.01 * np.random.default_rng(0).normal(size=problem.space.size))
    before, change = problem.residual(), problem.sensitivity(terms(1.5, 0.9))
    problem.update(terms(1.5, 0.9))
    assert np.abs(change).max() > 0.01
    assert change == pytest.approx(problem.residual() - before, abs=1e-12)
