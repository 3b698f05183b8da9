"""Bordering, against a dense solve of the whole linear problem."""

import numpy as np
import pytest
from cases import case

from fesurf.equilibrium.bordering import Bordered, Forcing, Reading
from fesurf.equilibrium.frame import Defects, Frame
from fesurf.numerics.continuation import Plane
from fesurf.specimen import scale

SIZE = 7


@pytest.mark.parametrize("name", ["fixed-ends", "necking", "bulging"])
def test_the_correction_and_the_tangent_solve_the_whole_problem(name):
    random, frame = np.random.default_rng(1), Frame(scale(case(name)), 3.0, 2.0)
    K, gauges = random.normal(size=(SIZE, SIZE)), random.normal(size=(2, SIZE))
    reaction, by_e, by_p, residual = random.normal(size=(4, SIZE))
    plane, defects = Plane(random.normal(size=4), 0.0), Defects(*random.normal(size=3))
    bordered = Bordered.of(
        frame,
        lambda load: np.linalg.solve(K, load),
        lambda change: Reading(reaction @ change, gauges @ change),
        Forcing(by_e, 0.7),
        Forcing(by_p, -0.4),
        held_unstable=0,
    )
    on_parameter, on_stretch, *on_gauges = plane.normal
    whole = np.vstack(
        [
            np.column_stack([K, by_e, np.zeros(SIZE), by_p]),
            [*reaction, 0.7, -1, -0.4],
            [*np.zeros(SIZE), *frame.specimen.load.equation.coefficients.array],
            [*on_gauges @ gauges, on_stretch / 2, 0, on_parameter / 3],
        ]
    )
    unknowns, controls = bordered.correction(residual, defects, plane)
    assert whole @ [*unknowns, *controls.array] == pytest.approx([*residual, *defects])
    tangent = bordered.tangent()
    assert whole[:-1] @ [*tangent.unknowns, *tangent.controls.array] == pytest.approx(0, abs=1e-12)
    assert np.linalg.norm(tangent.position) == pytest.approx(1)
