"""Bodies that nothing holds. The cylinder's reference values are from NGSolve."""

import numpy as np
import pytest
from cases import case, generate, largest_error, traced
from scipy.optimize import brentq

import fesurf

CAVITY = {
    "geometry": {
        "radius": 1,
        "half_length": 1,
        "inner_radius": 0.4,
        "core": "hollow",
        "ends": "free",
    },
    "surface": None,
    "inner_surface": {"law": "tension"},
    "loading": {"vary": "inner_surface.gamma", "stop": 0.5},
}
TO_ONE = {"loading.stop": 1, "loading.report": None}


def volume(fields):
    """That of the deformed half, from its small straight cells."""
    z, r = np.moveaxis((fields.points + fields.displacement)[fields.cells], -1, 0)
    z_next, r_next = np.roll(z, -1, axis=1), np.roll(r, -1, axis=1)
    return np.pi * np.abs(((z_next - z) * (r**2 + r * r_next + r_next**2)).sum(axis=1)).sum() / 3


def test_a_cylinder_rounds_as_the_reference_does():
    result = traced("free")
    row = result.fe.row(*result.fe.rows("report"))
    assert row["a_center"] == pytest.approx(1.158220, rel=1e-5)
    assert (row["a_end"], row["stretch"]) == pytest.approx((0.8803, 0.9084), abs=5e-5)
    profile = result.fe.profile(-1)
    assert (profile.z[-1], profile.r[-1]) == pytest.approx((2 * result.fe.stretch[-1], 0))
    assert (result.warnings, set(result.fe.force)) == ((), {0})


@pytest.mark.slow
def test_the_estimate_covers_the_columns_at_the_singular_rim():
    fe, finer = (fesurf.run(case("free", TO_ONE, {"mesh.degree": degree})).fe for degree in (4, 6))
    assert largest_error(fe, finer) < fe.outcome.error_estimate < 1e-5


def test_a_large_tension_makes_a_sphere_of_the_same_volume():
    drop = {"geometry.half_length": 1, "loading.stop": 30, "loading.report": None}
    profile = fesurf.run(case("free", drop)).fe.profile(-1)
    assert np.hypot(profile.z, profile.r) == pytest.approx(1.5 ** (1 / 3), rel=0.01)


@pytest.mark.slow
def test_a_hollow_sphere_has_its_closed_form(tmp_path):
    def outside(cavity):
        return (1 + 0.4**3 * (cavity**3 - 1)) ** (1 / 3)

    def f(x):
        return 2 / x + 1 / (2 * x**4)

    cavity = brentq(lambda x: 2 * 0.5 / (0.4 * x) + f(outside(x)) - f(x), 0.3, 1)
    mesh = generate(tmp_path / "a.msh", "hollow_sphere.geo", size=0.15)
    row = fesurf.run(case("free", CAVITY, mesh)).fe.row(-1)
    assert [row["a_inner_center"], row["a_inner_end"]] == pytest.approx([cavity] * 2, rel=2e-6)
    assert [row["a_center"], row["stretch"]] == pytest.approx([outside(cavity)] * 2, rel=1e-6)


def test_a_sharp_cone_is_blunted_and_keeps_its_volume(tmp_path):
    mesh = generate(tmp_path / "a.msh", "cone.geo", tip_radius=0, size=0.4)
    fe = fesurf.run(case("free", TO_ONE, mesh)).fe
    assert volume(fe.fields(-1)) == pytest.approx(2 * np.pi / 3, rel=1e-3)
    profile = fe.profile(-1)
    assert profile.z[-1] - profile.z[-9] < 0.2 * profile.r[-9]
    assert fe.outcome.error_estimate < 1e-4


OPEN_CASCADE = 'SetFactory("OpenCASCADE"); Mesh.MeshSizeMax = 0.5; '


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Rectangle(1) = {0.5, 0, 0, 1.5, 1};", 'no boundary that is the "center"'),
        ("Rectangle(1) = {0, 0, 0, 1, 1}; Rectangle(2) = {1, 0, 0, 1, 1};", "do not share"),
        ("Rectangle(1) = {0, 0, 0, 1, 1}; Rectangle(2) = {1.5, 0, 0, 0.5, 1};", "do not share"),
        ("Rectangle(1) = {0, 0.3, 0, 2, 0.7};", "contradicts geometry.inner_radius"),
        ("Rectangle(1) = {0, 0, 0, 2, 1.4};", "contradicts geometry.radius"),
        ("Rectangle(1) = {-2, 0, 0, 4, 1};", "give half the meridian section"),
        (
            "Rectangle(1) = {0, 0, 0, 2, 1}; Physical Surface(1) = {1};"
            'Physical Curve("inner") = {3};',
            "needs geometry.core",
        ),
    ],
)
def test_what_is_no_section_of_the_case_is_refused(tmp_path, text, message):
    (tmp_path / "a.geo").write_text(OPEN_CASCADE + text + "\n")
    with pytest.raises(fesurf.InputError, match=message):
        fesurf.run(case("free", generate(tmp_path / "a.msh", tmp_path / "a.geo")))


def test_a_rim_between_unlike_surfaces_is_refused():
    with pytest.raises(fesurf.InputError, match="unlike surfaces"):
        fesurf.run(case("free", {"geometry.core": "hollow", "geometry.inner_radius": 0.5}))
