"""From a case to its specimen: scales, and the equation of each load."""

import pytest
from cases import IN_SI, case

from fesurf.specimen import ScalarUnknowns, scale


def test_a_fibre_in_si_is_its_scaled_twin():
    real, plain = scale(case("fixed-ends", IN_SI)), scale(case())
    assert (real.half_length, real.stop, *real.reports) == pytest.approx([40, 10, 9])
    for ours, theirs in zip(real.at(9).constituents, plain.at(9).constituents, strict=True):
        assert ours.values == pytest.approx(theirs.values)


@pytest.mark.parametrize(
    ("loading", "obeying"),
    [
        ({"vary": "surface.gamma", "stretch": 1.5}, ScalarUnknowns(1.5, 7, 3)),
        ({"vary": "surface.gamma", "stress": 7}, ScalarUnknowns(2, 7, 3)),
        ({"vary": "stretch"}, ScalarUnknowns(3, 7, 3)),
        ({"vary": "stress"}, ScalarUnknowns(2, 3, 3)),
    ],
)
def test_each_load_asks_for_what_the_case_gives(loading, obeying):
    load = scale(case("fixed-ends", {"loading": loading | {"start": 1, "stop": 4}})).load
    off = obeying + ScalarUnknowns(0.25, 0.25)
    assert (load.equation.defect(obeying), load.equation.defect(off)) == (0, 0.25)
    assert load.equation.defect(load.imposed(off, 1.0)) == 0
    assert load.frees_ends == ("stress" in (*loading, *loading.values()))
