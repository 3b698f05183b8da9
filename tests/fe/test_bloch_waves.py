"""The modes of a row of beads from one half wave, against those of the whole row."""

from itertools import islice

import pytest
from cases import BEADING, BULK_LAWS, case

from fesurf.branches.following import Follower
from fesurf.branches.uniform_start import UniformStart
from fesurf.fe import solvers
from fesurf.fe.cylinder import MeshedCylinder
from fesurf.parallel import Team
from fesurf.specimen import scale
from fesurf.theory.start import stable_path

SHORT = {"geometry.half_length": 20}
ROWS = {
    "fibre": case("fixed-ends", BEADING, SHORT, {"solver.mode": 4}),
    "compressible": case("fixed-ends", BULK_LAWS["compressible"], {"solver.mode": 3}),
    "wire": case("coated-fibre", {"geometry.half_length": 5, "solver.mode": 1}),
    "sealed": case("sealed-channel", {"geometry.radius": 4, "loading.stop": 4, "solver.mode": 2}),
}


@pytest.mark.parametrize("name", ROWS)
def test_any_row_has_the_stability_of_its_whole_mesh(name):
    specimen = scale(ROWS[name])
    with solvers.options(""):
        model = MeshedCylinder(specimen, Team())
        follower = Follower(UniformStart(model, stable_path(specimen)))
        list(islice((row for row in follower.rows() if row.state.undulation > 1e-6), 5))
        state, counts = follower.bookmark.memory.history[-1].state, []
        for copies in (2, 3, 6):
            own, (own_softest, _) = model.linearized(state), model.softest_mode(state)
            waves = model.system(state).bloch_waves(state, copies)
            row = model.reflected(state, copies)
            model.close()  # the row is longer than any specimen that the model expects
            counts.append(model.linearized(row).held_unstable)
            assert own.held_unstable + waves.unstable == counts[-1]
            softest = min(own_softest, waves.softest, key=abs)
            assert softest == pytest.approx(model.softest_mode(row)[0], rel=2e-3)
            model.close()
    assert name == "wire" or counts[-1] > counts[0]
