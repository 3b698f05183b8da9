"""The stiffness from the laws' moduli, against differences of the residual that UFL derives."""

import numpy as np
import pytest
from cases import BULK_LAWS, case, elastic, generate, tube
from dense import dense_stiffness

from fesurf.fe import solvers
from fesurf.fe.assembly import PRESSURE, Assembler
from fesurf.fe.meshes import radial_edges, tensor_slab
from fesurf.parallel import Team
from fesurf.specimen import Controls, scale
from fesurf.studies.run.plan import given_mesh

WET = {"surface": elastic(2.0), "inner_surface": elastic(0.5, mu=0.7)}
FED = {"vary": "pressure", "stretch": 1.2, "stop": 0.1}
CASES = {
    **{name: lambda _, law=law: case("fixed-ends", law) for name, law in BULK_LAWS.items()},
    "ogden": lambda _: case("fixed-ends", {"bulk.law": "ogden", "bulk.alpha": 3}),
    "inflated": lambda _: tube(0.5, 2, FED, WET),
    "curved triangles": lambda folder: tube(
        0.4,
        1,
        {"vary": "pressure", "stop": 0.1},
        WET | {"geometry.ends": "free"},
        generate(folder / "a.msh", "hollow_sphere.geo", size=0.5),
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_the_stiffness_is_the_derivative_of_the_residual(name, tmp_path):
    checked, random = CASES[name](tmp_path), np.random.default_rng(0)
    specimen = scale(checked)
    mesh = given_mesh(Team(), checked, specimen)
    plain = tensor_slab(Team(), np.array([0, 0.7, 2]), radial_edges(specimen.section, 2))
    slab, material = mesh.slab if mesh else plain, specimen.at(specimen.stop)
    assembler = Assembler(Team(), specimen, slab, 4)
    assembler.place(slab)
    Z, R = np.moveaxis(slab.nodes(assembler.cell), -1, 0)
    fields = 0.2 * np.sin(Z) * R**2, 0.2 * np.cos(Z) * R, 1 + Z * R, 1 + 0.05 * R  # no equilibrium
    state = assembler.vector(np.stack(fields, axis=-1))
    change = assembler.vector(random.normal(size=(*Z.shape, 4)))

    def residual(move=0.0, stretching=0.0):
        assembler.load(state + move, Controls(1.3 + stretching, pressure=0.4), material)
        return np.append(*assembler.residual())

    residual()
    by_stretch, h = np.append(*assembler.jacobian(guessing=False)), 1e-7
    product = dense_stiffness(assembler) @ change
    differences = (residual(h * change) - residual(-h * change))[:-1] / (2 * h)
    is_constraint = assembler.field == PRESSURE
    for rows, tolerance in ((is_constraint, 1e-7), (~is_constraint, 1e-5)):
        size = np.abs(differences[rows]).max()
        assert product[rows] == pytest.approx(differences[rows], abs=tolerance * size)
    assert by_stretch == pytest.approx((residual(0, h) - residual(0, -h)) / (2 * h), abs=1e-6)


@pytest.mark.parametrize("pressure", [1, 60])
@pytest.mark.parametrize("degree", [2, 3, 5])
@pytest.mark.parametrize("name", ["neo-hookean", "compressible"])
def test_condensed_cells_solve_and_count_as_the_dense_matrix(name, degree, pressure):
    """Under the higher pressure, modes within single cells are unstable."""
    specimen = scale(case("fixed-ends", BULK_LAWS[name]))
    slab = tensor_slab(Team(), np.array([0, 0.7, 2]), radial_edges(specimen.section, 2))
    with solvers.options(""):
        assembler = Assembler(Team(), specimen, slab, degree)
        assembler.place(slab)
        Z, R = np.moveaxis(slab.nodes(assembler.cell), -1, 0)
        fields = 0.1 * np.sin(Z) * R**2, 0.1 * np.cos(Z) * R, pressure * (1 + Z * R), 1 + 0 * R
        state = assembler.vector(np.stack(fields, axis=-1))
        assembler.load(state, Controls(1.3), specimen.at(1.0))
        assembler.jacobian(guessing=False)
        dense, unstable = dense_stiffness(assembler), assembler.unstable_modes(assembler.skeleton)
        assert assembler.solve(dense @ state) == pytest.approx(state, abs=1e-7)
    negative = np.sum(np.linalg.eigvalsh(dense) < 0)
    assert unstable == negative - np.sum(assembler.field == PRESSURE)
    assert (assembler.interiors.unstable > 0) == (pressure > 1) or degree == 2
