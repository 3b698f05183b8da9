"""Bordering, against a dense solve of the whole linear problem."""

import numpy as np
import pytest
from cases import case

from fesurf.continuation import Plane
from fesurf.equilibrium.bordering import Bordered, Forcing, Reading
from fesurf.equilibrium.constraints import Constraints, Defects
from fesurf.specimen import ScalarUnknowns, scale

SIZE = 7
NONE = np.zeros(SIZE)


@pytest.mark.parametrize(
    "name", ["fixed-ends", "necking", "bulging", "inflated-tube", "sealed-channel"]
)
def test_the_correction_and_the_tangent_solve_the_whole_problem(name):
    random, constraints = np.random.default_rng(1), Constraints(scale(case(name)), 3.0, 2.0)
    filled = constraints.specimen.fluid.is_present
    K, observables = random.normal(size=(SIZE, SIZE)), random.normal(size=(2, SIZE))
    reaction, swelling, by_e, by_p, by_P, residual = random.normal(size=(6, SIZE))
    plane, defects = Plane(random.normal(size=4 + filled), 0.0), Defects(*random.normal(size=5))
    bordered = Bordered.of(
        constraints,
        ScalarUnknowns(volume=2.5),
        lambda load: np.linalg.solve(K, load),
        lambda change: Reading(reaction @ change, observables @ change, swelling @ change),
        {
            "stretch": Forcing(by_e, 0.7, 0.3),
            "parameter": Forcing(by_p, -0.4),
            "pressure": Forcing(by_P, 0.2),
        },
        negative_eigenvalues=0,
    )
    on_p, on_e, on_v = *plane.normal[:2], plane.normal[2] * filled
    whole = np.vstack(
        [
            np.column_stack([K, by_e, NONE, by_p, NONE, by_P]),
            [*reaction, 0.7, -1, -0.4, 0, 0.2],
            [*swelling, 0.3, 0, 0, -1, 0],
            *([*NONE, *load.equation.coefficients.array] for load in constraints.specimen.loads),
            [*plane.normal[-2:] @ observables, on_e / 2, 0, on_p / 3, on_v / 5, 0],
        ]
    )
    unknowns, scalars = bordered.correction(residual, defects, plane)
    assert whole @ [*unknowns, *scalars.array] == pytest.approx([*residual, *defects])
    tangent = bordered.tangent()
    assert whole[:-1] @ [*tangent.unknowns, *tangent.scalars.array] == pytest.approx(0, abs=1e-12)
    assert np.linalg.norm(tangent.position) == pytest.approx(1)


@pytest.mark.parametrize("seed", range(12))
def test_the_unstable_modes_are_those_among_the_changes_that_keep_a_held_volume(seed):
    random, constraints = np.random.default_rng(seed), Constraints(scale(case("inflated-tube")))
    hessian = random.normal(size=(SIZE + 1, SIZE + 1))  # by x, and by the stretch, which is free
    hessian, swelling = hessian + hessian.T + 3 * np.eye(SIZE + 1), random.normal(size=SIZE + 1)
    K, coupling = hessian[:-1, :-1], hessian[:-1, -1]
    bordered = Bordered.of(
        constraints,
        ScalarUnknowns(volume=1.0),
        lambda load: np.linalg.solve(K, load),
        lambda change: Reading(coupling @ change, np.zeros(0), swelling[:-1] @ change),
        {
            "stretch": Forcing(coupling, hessian[-1, -1], swelling[-1]),
            "pressure": Forcing(-swelling[:-1], -swelling[-1]),
        },
        negative_eigenvalues=int(np.sum(np.linalg.eigvalsh(K) < 0)),
    )
    allowed = np.linalg.svd(swelling[None])[2][1:]
    assert bordered.unstable == np.sum(np.linalg.eigvalsh(allowed @ hessian @ allowed.T) < 0)
    assert swelling[:-1] @ bordered.solve_held(coupling) == pytest.approx(0, abs=1e-10)
