"""The stability of a symmetric gripped specimen from its half, against that of its whole mesh."""

from contextlib import closing
from dataclasses import replace

import pytest
from cases import BULK_LAWS, case

from fesurf.branches.starts.from_rest import StartFromRest
from fesurf.fe.model import FiniteElements
from fesurf.parallel import Communicator
from fesurf.solvers.options import solver_options
from fesurf.specimen import ScalarUnknowns, scale


@pytest.mark.parametrize("bulk", [{}, BULK_LAWS["compressible"]], ids=["rubber", "compressible"])
def test_even_and_odd_modes_are_all_those_of_the_whole(bulk):
    start = StartFromRest(
        FiniteElements(scale(case("gripped", bulk, {"loading.start": 3})), Communicator())
    )
    with solver_options(""), closing(start.model) as model:
        first, counts = start.first_state(), []
        for more in (0, 3, 6, 12):  # no equilibria, but as good matrices as any
            state = replace(first, scalars=first.scalars + ScalarUnknowns(parameter=more))
            even = model.linearized(state).held_unstable
            odd = model.point(state).unstable - model.linearized(state).unstable
            assert even + odd == model.linearized(model.whole(state)).held_unstable
            counts.append(odd)
            softest = abs(model.softest_mode(model.whole(state))[0])
            assert model.softest(model.point(state), ()) == pytest.approx(softest, rel=2e-3)
    assert 0 == counts[0] < counts[-1]
