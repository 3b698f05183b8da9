"""The modes of a row of beads from one half wave, against those of the whole row."""

from contextlib import closing
from dataclasses import replace
from itertools import islice

import pytest
from cases import BEADING, BULK_LAWS, case
from scipy.optimize import brentq

from fesurf.branches.following import Follower
from fesurf.branches.starts.uniform import UniformStart
from fesurf.fe.model import FiniteElements
from fesurf.fe.onset import ElementOnset
from fesurf.fe.symmetry import bloch_waves_of
from fesurf.parallel import Communicator
from fesurf.solvers.options import solver_options
from fesurf.specimen import ScalarUnknowns, scale
from fesurf.stability.azimuthal_modes import AzimuthalModes, Harmonic
from fesurf.theory.start import stable_path

SHORT = {"geometry.half_length": 20}
ROWS = {
    "fibre": case("fixed-ends", BEADING, SHORT, {"solver.mode": 4}),
    "compressible": case("fixed-ends", BULK_LAWS["compressible"], {"solver.mode": 3}),
    "wire": case("coated-fibre", {"geometry.half_length": 10, "solver.mode": 2}),
    "sealed": case("sealed-channel", {"geometry.radius": 4, "loading.stop": 4, "solver.mode": 2}),
}


def half_wave(specimen):
    """A model, and its state some steps along the branch."""
    model = FiniteElements(specimen, Communicator())
    follower = Follower(UniformStart(ElementOnset(model), stable_path(specimen)))
    list(islice((row for row in follower.rows() if row.state.undulation > 1e-6), 5))
    return model, follower.restart.memory.history[-1].state


@pytest.mark.parametrize("name", ROWS)
def test_any_row_has_the_stability_of_its_whole_mesh(name):
    specimen = scale(ROWS[name])
    with solver_options(""):
        (model, state), counts = half_wave(specimen), []
        for copies in (2, 3, 6):
            own, (own_softest, _) = model.linearized(state), model.softest_mode(state)
            waves = bloch_waves_of(model.system(state), state, copies)
            row = model.reflected(state, copies)
            model.close()  # the row is longer than any specimen that the model expects
            counts.append(model.linearized(row).held_unstable)
            assert own.held_unstable + sum(waves.unstable) == counts[-1]
            softest = min(own_softest, *map(waves.softest, range(copies // 2)), key=abs)
            assert softest == pytest.approx(model.softest_mode(row)[0], rel=2e-3)
            model.close()
    assert name == "wire" or counts[-1] > counts[0]


@pytest.mark.parametrize(
    ("name", "copies", "m"), [("fibre", 4, 1), ("compressible", 3, 1), ("wire", 2, 3)]
)
def test_a_row_gives_way_off_the_axis_where_its_whole_mesh_does(name, copies, m):
    specimen, harmonic = scale(ROWS[name]), Harmonic(m)
    with solver_options(""):
        model, state = half_wave(specimen)

        def squeezed(share):
            """No equilibrium, but as good a matrix as any."""
            return replace(
                state, scalars=state.scalars - ScalarUnknowns(share * state.scalars.stretch)
            )

        def of_row(share):
            with closing(
                AzimuthalModes(Communicator(), specimen, squeezed(share), 3, copies)
            ) as row:
                return row.margin(harmonic)

        def of_whole(share):
            row = model.reflected(squeezed(share), copies)
            with closing(AzimuthalModes(Communicator(), specimen, row, 3)) as whole:
                return whole.margin(harmonic)

        neutral = brentq(of_row, 0, 0.3, xtol=1e-7)
        assert of_whole(neutral - 1e-6) > 0 > of_whole(neutral + 1e-6)
        model.close()
