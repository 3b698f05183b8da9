"""`bending` and `curvature` as keys: their units and ranges, and sweeps, screenings and fits."""

import math

import numpy as np
import pytest
from cases import bent, bent_fibre, case, elastic, liquid, rising_tension, specimen_of

import fesurf


@pytest.mark.parametrize(
    ("bending", "curvature"),
    [("1e-19 J", "2 1/um"), ("100 pN nm", "2/µm"), ("0.1 aJ", "2 um^-1"), ("1e-19 N*m", "2e6 m-1")],
)
def test_any_spelling_of_the_units_is_read(bending, curvature):
    read = case("pearling", {"surface.bending": bending, "loading.stop": curvature})
    assert read.value("surface.bending") / 1e-19 == pytest.approx(1)
    assert read.loading.stop == pytest.approx(2e6)


@pytest.mark.parametrize(
    ("name", "key", "value", "complaint"),
    [
        ("pearling", "surface.bending", "-1e-19 J", "must be at least 0"),
        ("pearling", "surface.bending", "1 mN/m", "expected an energy"),
        ("pearling", "surface.bending", 1e-19, "has no unit"),
        ("wrinkling-film", "surfaces.film.bending", "-1 nJ", "must be at least 0"),
        ("wrinkling-film", "surfaces.film.curvature", "1 um", "expected a curvature"),
    ],
)
def test_a_wrong_value_is_refused_by_its_key(name, key, value, complaint):
    with pytest.raises(fesurf.InputError, match=f"{key} = .*{complaint}"):
        case(name, {key: value})


def test_a_case_with_units_has_the_onset_of_its_scaled_twin():
    membrane = {"surface": bent(liquid(2.5), 5.0)}
    loading = {"loading": {"vary": "surface.curvature", "stretch": 1, "stop": 2}}
    scaled = fesurf.onset(specimen_of(10, membrane, loading)).first.parameter
    assert fesurf.onset(case("pearling")).first.parameter == pytest.approx(scaled / 100e-9)


def test_a_law_keeps_a_parameter_of_its_own_with_that_name():
    class Named(fesurf.SurfaceLaw, name="tension named bending"):
        bending: float = fesurf.parameter("tension")

        def energy(self, I1s, Js):
            return self.bending * Js

    loading = {"loading": {"vary": "surface.bending", "stretch": 1, "start": 0, "stop": 7}}
    fibre = specimen_of(math.inf, {"surface": Named(0.0)}, loading)
    assert fesurf.onset(fibre).first.parameter == pytest.approx(6)


def test_a_falling_stiffness_reaches_the_onset_of_long_waves():
    loading = {"loading": {"vary": "surface.bending", "stretch": 1, "start": 1, "stop": 0}}
    fibre = specimen_of(math.inf, {"surface": liquid(6.6)}, loading)
    assert fesurf.onset(fibre).first.parameter == pytest.approx(2 * 0.6 / 3)


def test_a_screening_finds_the_slope_of_the_closed_form():
    fibre = specimen_of(math.inf, {"surface": liquid(0)}, rising_tension(9))
    found = fesurf.sensitivity(fibre, {"surface.bending": (0, 1)}, quantity="onset", trajectories=2)
    assert found.parameters["surface.bending"].mu == pytest.approx(1.5)


@pytest.mark.slow
def test_a_sweep_sets_keys_that_the_case_lacks(tmp_path):
    fibre = specimen_of(10, {"surface": elastic(0)}, rising_tension(9.7, 1.5))
    over = {"surface.bending": [0, 0.5], "surface.curvature": [1]}
    members = fesurf.sweep(fibre, over, tmp_path, model="fe", plots=False).members
    onsets = [fe.parameter[fe.rows("bifurcation")[0]] for fe in (m.result.fe for m in members)]
    assert onsets == pytest.approx([fesurf.onset(fibre).first.parameter, 9.2556814], rel=1e-6)


def forces(tmp_path, stretches, values):
    lines = (f"{s},{f:.9g},{1e-3 * f:.3g}" for s, f in zip(stretches, values, strict=True))
    (table := tmp_path / "a.csv").write_text("\n".join(["stretch,force,force_sd", *lines]))
    return table


@pytest.mark.slow
def test_a_fit_finds_both_values_from_synthetic_forces_with_no_first_guess(tmp_path):
    stretches = np.linspace(1, 3, 8)
    of_bending = 0.4 * (1.5 * stretches**0.5 - 2 * 0.6 + 0.6**2 / 2 / stretches**0.5)
    table = forces(
        tmp_path, stretches, math.pi * (stretches - stretches**-2 + 1 / stretches**0.5 + of_bending)
    )
    fibre = specimen_of(10, {"surface": liquid(1), "loading": {"vary": "stretch", "stop": 3}})
    found = fesurf.calibrate(fibre, table, ["surface.bending", "surface.curvature"]).parameters
    assert [each.value for each in found.values()] == pytest.approx([0.4, 0.6], rel=1e-3)


@pytest.mark.slow
def test_a_fit_by_elements_finds_the_stiffness_of_a_gripped_fibre(tmp_path):
    stretching = {"loading": {"vary": "stretch", "stop": 1.6, "report": [1.2, 1.4, 1.6]}}
    gripped = {"geometry.ends": "bonded", "geometry.half_length": 2, "surface.gamma": 1}
    truth = bent_fibre(0.5, gripped, stretching)
    branch = fesurf.run(truth).fe
    table = forces(tmp_path, [1.2, 1.4, 1.6], branch.force[branch.rows("report")])
    guess = fesurf.load_case(truth, {"surface.bending": None})
    found = fesurf.calibrate(guess, table, ["surface.bending"]).parameters
    assert found["surface.bending"].value == pytest.approx(0.5, rel=1e-3)
