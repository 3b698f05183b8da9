"""The Jacobian that SNES gets, and the sensitivities, against differences of the residual."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from cases import BULK_LAWS, case, elastic, generate, tube

from fesurf.continuation import Plane
from fesurf.fe.linearization import Iterate
from fesurf.fe.model import FiniteElements
from fesurf.mesh.local import radial_edges, structured_mesh
from fesurf.parallel import Communicator
from fesurf.solvers.options import solver_options
from fesurf.specimen import ScalarUnknowns, scale
from fesurf.studies.plan import given_mesh

WET = {"surface": elastic(2.0), "inner_surface": elastic(0.5, mu=0.7)}
FED = {"vary": "pressure", "stretch": 1.2, "stop": 0.1}
OGDEN = {"bulk.law": "ogden", "bulk.alpha": 3}
EXPONENT = {"loading": {"vary": "bulk.alpha", "start": 2.5, "stop": 3, "stretch": 1.2}}
CASES = {
    **{name: lambda _, law=law: case("fixed-ends", law) for name, law in BULK_LAWS.items()},
    "ogden": lambda _: case("fixed-ends", OGDEN, EXPONENT),
    "inflated": lambda _: tube(0.5, 2, FED, WET),
    "curved triangles": lambda folder: tube(
        0.4,
        1,
        {"vary": "pressure", "stop": 0.1},
        WET | {"geometry.ends": "free"},
        generate(folder / "a.msh", "hollow_sphere.geo", size=0.5),
    ),
}


def deformed(checked):
    """A model, and a state of it that is no equilibrium."""
    specimen = scale(checked)
    given = given_mesh(Communicator(), checked, specimen)
    plain = structured_mesh(
        Communicator(), np.array([0, 0.7, 2]), radial_edges(specimen.cross_section, 2)
    )
    model, mesh = FiniteElements(specimen, Communicator()), given.local if given else plain

    def fields(Z, R):
        return np.array([0.2 * np.sin(Z) * R**2, 0.2 * np.cos(Z) * R, 1 + Z * R, 1 + 0.05 * R])

    scalars = ScalarUnknowns(1.3, 0.2 * (not specimen.ends.are_surfaces), specimen.stop, 1.1, 0.4)
    return model, model.state(mesh, scalars, model.sampled(mesh, fields))


@pytest.mark.parametrize("name", CASES)
def test_the_bordered_jacobian_is_the_derivative_of_the_residual(name, tmp_path):
    (model, state), random = deformed(CASES[name](tmp_path)), np.random.default_rng(0)
    with solver_options(""), closing(model):
        system = model.system(state)
        size = len(model.position(state))
        at, plane = system.placed(state), Plane.through(np.ones(size), random.normal(size=size))
        jacobian = system.factorize(at).rows(Communicator(), plane)
        fields = system.vector(random.normal(size=state.values.shape))
        changes = [Iterate(fields, ScalarUnknowns())]
        changes += [Iterate(0 * fields, ScalarUnknowns(*row)) for row in np.eye(5)]

        def residual(change, h):
            moved = Iterate(at.unknowns + h * change.unknowns, at.scalars + change.scalars * h)
            return np.concatenate(system.equations(moved, plane))

        for change in changes:
            differences = (residual(change, 1e-7) - residual(change, -1e-7)) / 2e-7
            product = jacobian @ np.append(change.unknowns, change.scalars.array)
            is_constraint = np.append(system.space.is_multiplier, np.zeros(5, dtype=bool))
            for rows, tolerance in ((is_constraint, 1e-7), (~is_constraint, 1e-5)):
                size = max(np.abs(differences[rows]).max(), 0.1)
                assert product[rows] == pytest.approx(differences[rows], abs=tolerance * size)


@pytest.mark.parametrize("pressure", [1, 60])
@pytest.mark.parametrize("name", ["neo-hookean", "compressible"])
def test_the_block_factorization_solves_and_counts_as_the_dense_matrix(name, pressure):
    model, state = deformed(case("fixed-ends", BULK_LAWS[name]))
    state = replace(state, values=state.values * [1, 1, pressure, 1][: state.values.shape[2]])
    with solver_options(""), closing(model):
        system, plane = model.system(state), model.at_own_parameter(state)
        at = system.placed(state)
        linear = system.factorize(at)
        dense = linear.rows(Communicator(), plane).toarray()
        forces, defects = system.equations(at, plane)
        fields, scalars = linear.bordered.correction(forces, defects, plane)
    exact = np.linalg.solve(dense, np.append(forces, defects))
    assert np.append(fields, scalars.array) == pytest.approx(exact, rel=1e-6, abs=1e-6)
    negative = np.sum(np.linalg.eigvalsh(dense[:-5, :-5]) < 0)
    assert linear.bordered.unstable == negative - system.space.is_multiplier.sum()
    assert pressure == 1 or linear.bordered.unstable > 2
