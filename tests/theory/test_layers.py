"""Coated fibres and channels, against an independent Ritz code and closed forms."""

import math

import numpy as np
import pytest
from cases import BULK_LAWS, case, cli, located, template_file

import fesurf
from fesurf.specimen import scale
from fesurf.theory.uniform import uniform

INFINITE = {"geometry.half_length": math.inf}


def elastic(table, mu):
    return {table: {"law": "elastic", "mu": mu, "nu": 0.2}}


@pytest.mark.parametrize(
    ("name", "changes", "gamma", "wavenumber"),
    [
        ("coated-fibre", {}, 21.729063, "0.58618"),
        ("coated-fibre", elastic("surface", 0.2) | {"loading.stop": 30}, 25.449961, "0.56707"),
        ("channel", {}, 2.542853, "3.1461"),
        ("channel", elastic("inner_surface", 0.05) | {"loading.stop": 4}, 3.224642, "3.4716"),
    ],
)
def test_the_first_unstable_wave_of_an_infinite_layer(name, changes, gamma, wavenumber):
    exact = fesurf.onset(case(name, INFINITE, changes)).exact
    assert exact.parameter == pytest.approx(gamma, abs=1e-6)
    assert f"{exact.wavenumber:.5g}" == wavenumber


def test_a_finite_coating_beads_in_its_fourth_mode():
    exact = fesurf.onset(case("coated-fibre")).exact
    assert (exact.parameter, exact.mode) == (pytest.approx(21.966822, abs=1e-6), 4)


def test_a_channel_in_a_wide_body_has_xuan_and_biggins_threshold():
    assert (
        round(fesurf.onset(case("channel", INFINITE, {"geometry.radius": 100})).exact.parameter, 3)
        == 2.543
    )


@pytest.mark.parametrize("gamma", [0.5, 2.5, 5])
def test_a_channel_shrinks_as_its_closed_form_says(gamma):
    specimen = scale(case("channel"))
    state = uniform(specimen, 1.0, gamma / specimen.scales.parameter)
    a, b = state.across(np.array([1 / 30, 1.0])).hoop
    assert (a**-2 - b**-2) / 2 - math.log(a / b) == pytest.approx(gamma / a, rel=1e-7)


@pytest.mark.parametrize(
    "bulk",
    [
        "neo-hookean",
        *(pytest.param(law, marks=pytest.mark.slow) for law in ("mooney-rivlin", "compressible")),
    ],
)
@pytest.mark.parametrize(("name", "length"), [("coated-fibre", 5), ("channel", 1)])
def test_the_mesh_bifurcates_at_the_exact_onset(name, length, bulk):
    changes = BULK_LAWS[bulk] | {"geometry.half_length": length}
    exact = fesurf.onset(case(name, changes, {"loading.stop": 60})).exact.parameter
    result = fesurf.run(case(name, changes, {"loading.stop": 1.003 * exact}))
    assert (result.reduced.status, result.completed) == ("not-applicable", True)
    assert result.fe.parameter[result.fe.rows("bifurcation")[0]] == pytest.approx(exact, rel=1e-5)
    assert np.max([result.fe.undulation, result.fe.inner_undulation]) > 1e-3


@pytest.mark.slow
def test_a_beaded_channel_keeps_the_volume_of_its_wall_and_resumes_on_two_ranks(tmp_path):
    changes = {"geometry.half_length": 1, "geometry.radius": 5, "solver.max_steps": 5}
    fe = fesurf.run(case("channel", changes), model="fe").fe
    outer = fe.profile(-1)
    volumes = [np.trapezoid(surface.r**2, surface.z) for surface in (outer, outer.inner)]
    assert volumes[0] - volumes[1] == pytest.approx(24, abs=1e-4)
    assert fe.columns["a_inner_center"][-1] == outer.inner.r[0] < 0.95 * outer.inner.r[-1]
    fesurf.run(case("channel", changes, {"solver.max_steps": 3}), tmp_path, model="fe", plots=False)
    settings = [word for key, value in changes.items() for word in ("--set", f"{key}={value}")]
    assert (
        cli(
            "run", template_file("channel"), "--out", tmp_path, "--resume", *settings, ranks=2
        ).returncode
        == 1
    )
    assert located(fesurf.load_result(tmp_path).fe) == pytest.approx(located(fe), rel=1e-5)
    assert (tmp_path / "shape.png").exists()


def test_a_channel_that_closes_says_so():
    fe = fesurf.run(case("channel", {"geometry.half_length": 1, "loading.stop": 30}), model="fe").fe
    assert (fe.status, "channel has closed" in fe.outcome.message) == ("closed", True)
