"""A body of revolution loses its symmetry where the exact theory of cylinders says so."""

import numpy as np
import pytest
from cases import liquid, specimen_of, tube
from sections import body, loading, rectangle

import fesurf

ENDS = {"supports": {"left": {"x": 0}, "right": {}}}


def test_a_compressed_rod_buckles(tmp_path):
    exact = fesurf.onset(specimen_of(8, {"surface": liquid(0.3)}, loading("stretch", 0.6))).first
    rod = body(rectangle(tmp_path / "m.msh", 8), "axisymmetric", ENDS, {"surfaces.top": liquid(0.3)}, loading("supports.right.x", -3.2))
    result = fesurf.onset(rod, tmp_path / "out")
    assert (result.first.kind, result.first.azimuthal) == ("buckling", 1)
    assert result.first.parameter == pytest.approx(8 * (exact.parameter - 1), rel=result.error_estimate)
    assert (tmp_path / "out" / "critical_mode.png").exists()
    branch = fesurf.run(rod).fe
    assert branch.outcome.off_axis.parameter == pytest.approx(result.first.parameter, rel=1e-4)
    assert np.array_equal(branch.stable, branch.parameter > result.first.parameter)


def test_a_tube_goes_oval(tmp_path):
    """At the pressure of the ring in plane strain."""
    tables = {"supports.right.x": 0, "fluids.bottom": {}}
    pipe = body(rectangle(tmp_path / "m.msh", 1, 0.2, 0.8), "axisymmetric", ENDS, tables, loading("fluids.bottom.pressure", -0.2))
    first = fesurf.onset(pipe).first
    assert (first.azimuthal, first.parameter) == (2, pytest.approx(-0.01124260, rel=1e-5))


def test_a_lining_that_slides_in_a_rigid_pipe_is_softer_than_one_that_is_bonded(tmp_path):
    mesh = rectangle(tmp_path / "m.msh", 0.1, 0.5, 0.5, 1, 3)
    tables = {"supports.right.x": 0, "surfaces.bottom": liquid(0.02)}
    lining = body(mesh, "axisymmetric", ENDS, tables, loading("bulk.swelling", 1.098))
    sliding, bonded = (fesurf.onset(fesurf.load_case(lining, {"supports.top": held})).first for held in ({"y": 0}, {"x": 0, "y": 0}))
    assert sliding.azimuthal > 1
    assert sliding.parameter < bonded.parameter - 1e-4


@pytest.mark.slow
def test_a_short_thin_tube_takes_as_many_lobes_as_the_theory_says(tmp_path):
    held = {"vary": "stretch", "stop": 0.9, "pressure": -0.0001}
    exact = fesurf.onset(tube(0.96, 1.5, held)).first
    tables = {"fluids.bottom.pressure": -0.0001}
    pipe = body(rectangle(tmp_path / "m.msh", 1.5, 0.04, 0.96, 8, 1), "axisymmetric", ENDS, tables, loading("supports.right.x", -0.15))
    first = fesurf.onset(pipe).first
    assert (first.azimuthal, first.parameter) == (exact.azimuthal, pytest.approx(1.5 * (exact.parameter - 1), rel=1e-4))
