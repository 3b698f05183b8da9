"""A body of revolution loses its symmetry where the exact theory of cylinders says so."""

import numpy as np
import pytest
from cases import liquid, specimen_of, tube
from sections import body, loading, rectangle

import fesurf

ENDS = {"supports": {"left": {"x": 0}, "right": {}}}


def test_a_compressed_rod_buckles(tmp_path):
    exact = fesurf.onset(specimen_of(8, {"surface": liquid(0.3)}, loading("stretch", 0.6))).first
    rod = body(
        rectangle(tmp_path / "m.msh", 8),
        "axisymmetric",
        ENDS,
        {"surfaces.top": liquid(0.3)},
        loading("supports.right.x", -3.2),
    )
    result = fesurf.onset(rod, tmp_path / "out")
    assert (result.first.kind, result.first.azimuthal) == ("buckling", 1)
    assert result.first.parameter == pytest.approx(
        8 * (exact.parameter - 1), rel=result.error_estimate
    )
    assert (tmp_path / "out" / "critical_mode.png").exists()
    branch = fesurf.run(rod).fe
    assert branch.outcome.off_axis.parameter == pytest.approx(result.first.parameter, rel=1e-4)
    assert np.array_equal(branch.stable, branch.parameter > result.first.parameter)


def test_a_tube_goes_oval(tmp_path):
    """At the pressure of the ring in plane strain."""
    tables = {"supports.right.x": 0, "fluids.bottom": {}}
    pipe = body(
        rectangle(tmp_path / "m.msh", 1, 0.2, 0.8),
        "axisymmetric",
        ENDS,
        tables,
        loading("fluids.bottom.pressure", -0.2),
    )
    first = fesurf.onset(pipe).first
    assert (first.azimuthal, first.parameter) == (2, pytest.approx(-0.01124260, rel=1e-5))


@pytest.mark.slow
def test_a_uniform_pressure_does_not_move_the_onset_of_a_gel_that_slides_in_a_pipe(tmp_path):
    """It changes the reaction of the curved wall, which does work in a mode that slides around."""

    class Pressure(fesurf.Term):
        pressure: float

        def energy(self, k):
            return self.pressure * k.x[0] * k.area_vector[0]

    tables = {"bulk.density": 1, "gravity.direction": "+x", "surfaces.right": liquid(0.3)}
    tables["supports"] = {"left": {"x": 0, "y": 0}, "top": {"y": 0}}
    mesh = rectangle(tmp_path / "m.msh", 1, 1.8)
    plug = body(mesh, "axisymmetric", tables, loading("gravity.g", 9, 5))
    pressed = fesurf.load_case(plug, {"terms.air": Pressure(on="right", pressure=3)})
    free, loaded = (fesurf.onset(each) for each in (plug, pressed))
    assert (free.first.azimuthal > 0, free.warnings) == (True, ())
    assert loaded.first.parameter == pytest.approx(free.first.parameter, rel=1e-5)


@pytest.mark.slow
def test_a_short_thin_tube_takes_as_many_lobes_as_the_theory_says(tmp_path):
    """The suction is three quarters of that which makes it oval."""
    held = {"vary": "stretch", "stop": 0.9, "pressure": -5e-5}
    exact = fesurf.onset(tube(0.96, 1.5, held)).first
    tables = {"fluids.bottom.pressure": -5e-5}
    pipe = body(
        rectangle(tmp_path / "m.msh", 1.5, 0.04, 0.96, 8, 1),
        "axisymmetric",
        ENDS,
        tables,
        loading("supports.right.x", -0.15),
    )
    first = fesurf.onset(pipe).first
    assert (first.azimuthal, first.parameter) == (
        exact.azimuthal,
        pytest.approx(1.5 * (exact.parameter - 1), rel=1e-4),
    )
