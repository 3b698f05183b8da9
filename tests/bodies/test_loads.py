"""Supports, fluids, regions and laws, in states that have closed forms."""

import numpy as np
import pytest
from cases import BULK_LAWS, liquid, specimen_of
from hypothesis import given, settings
from hypothesis import strategies as st
from sections import RUBBER, annulus, body, last_row, loading, rectangle

import fesurf

ROLLERS = {"supports": {"left": {"x": 0}, "bottom": {"y": 0}}, "probes": {"corner": [2, 1]}}
LAYERS = {"lower": lambda s, t: t < 0.5, "upper": lambda s, t: t > 0.5}
LAWS = BULK_LAWS | {
    "ogden": {"bulk.law": "ogden", "bulk.alpha": 3.3},
    "yeoh": {"bulk.law": "yeoh", "bulk.c2": 0.1, "bulk.c3": 0.01},
}


@pytest.fixture(scope="module")
def block(tmp_path_factory):
    path = tmp_path_factory.mktemp("block") / "block.msh"
    return rectangle(path, 2, 1, regions=LAYERS, curves={"interface": lambda s, t: t == 0.5})


@pytest.mark.parametrize(
    "law",
    [
        pytest.param(n, marks=[pytest.mark.slow] * (n not in ("neo-hookean", "compressible")))
        for n in LAWS
    ],
)
def test_a_stretched_cylinder_has_the_force_and_the_radius_of_the_uniform_theory(law, block):
    cylinder = specimen_of(2, LAWS[law], {"surface": liquid(0.7)}, loading("stretch", 1.6))
    theory = fesurf.run(cylinder, model="1d").reduced.row(-1)
    row = last_row(
        body(
            block,
            "axisymmetric",
            ROLLERS,
            LAWS[law],
            {"supports.right.x": 1.2, "surfaces.top": liquid(0.7)},
        )
    )
    assert (row["supports.right.force_x"], row["probes.corner.y"]) == pytest.approx(
        (theory["force"], theory["a_end"]), rel=1e-7
    )


@settings(max_examples=6)
@given(st.floats(0.8, 1.8), st.floats(0.2, 5), st.floats(0.8, 1.2), st.floats(0, 2))
def test_a_force_stretches_two_layers_and_their_interface(block, stretch, mu, swelling, gamma):
    """A layer that swells by s has the thickness s³/λ and the stress μs(λ − s⁶/λ³)."""
    force = (stretch - stretch**-3) / 2 + mu * swelling * (stretch - swelling**6 / stretch**3) / 2
    tables = {
        "regions.upper": RUBBER | {"mu": mu, "swelling": swelling},
        "surfaces.interface": liquid(gamma),
    }
    stiff = {"surfaces.top": liquid(5), "supports.right.force_x": force + gamma + 5}
    row = last_row(body(block, "plane-strain", ROLLERS, tables, stiff))
    expected = 2 * (stretch - 1), (1 + swelling**3) / 2 / stretch
    assert (row["supports.right.x"], row["probes.corner.y"]) == pytest.approx(expected, abs=1e-7)


def test_each_layer_of_a_laminate_has_a_pressure_of_its_own(tmp_path):
    layers = {f"layer {i}": lambda s, t, i=i: i < 5 * t < i + 1 for i in range(5)}
    mesh = rectangle(tmp_path / "m.msh", 2, across=5, regions=layers)
    tables = {f"regions.layer {i}": RUBBER | {"mu": 1 + i} for i in range(5)}
    result = fesurf.run(body(mesh, "plane-strain", ROLLERS, tables, {"supports.right.x": 1}))
    fields = result.fe.fields(0)
    assert fields.pressure[fields.cells[:, 0]] == pytest.approx(fields.regions / 1.5**2)
    assert result.fe.row(0)["supports.right.force_x"] == pytest.approx(3 * (1.5 - 1.5**-3))


def test_a_body_with_no_support_swells_about_its_centroid(block):
    row = last_row(body(block, "plane-strain", {"bulk.swelling": 1.1, "probes.corner": [2, 1]}))
    assert (row["probes.corner.x"], row["probes.corner.y"]) == pytest.approx(
        (1 + 1.1**1.5, (1 + 1.1**1.5) / 2)
    )


def test_two_opposite_forces_need_no_other_support(block):
    pulls = {"supports": {"left": {"force_x": -np.pi * 1.75}, "right": {"force_x": np.pi * 1.75}}}
    row = last_row(body(block, "axisymmetric", pulls))
    assert (row["supports.left.x"], row["supports.right.x"]) == pytest.approx((-1, 1))


def test_the_lids_of_a_fluid_belong_to_the_forces_of_their_supports(tmp_path):
    """So the supports of a quarter of a closed ring carry nothing, wherever they have moved."""
    tables = {"supports": {"left": {"y": 0.3}, "right": {"x": -0.2}}, "fluids.bottom.volume": 1.44}
    row = last_row(
        body(
            annulus(tmp_path / "m.msh", 1, 2, across=2),
            "plane-strain",
            tables,
            {"probes.p": [1, 0]},
        )
    )
    inner, outer = 1.44, 4.44 / 4  # the squares of the hoop stretches
    assert row["fluids.bottom.pressure"] == pytest.approx(
        (np.log(inner / outer) + 1 / outer - 1 / inner) / 2, rel=1e-5
    )
    assert (row["probes.p.x"], row["probes.p.y"]) == pytest.approx((1.0, 0.3), rel=1e-5)
    assert (row["supports.left.force_y"], row["supports.right.force_x"]) == pytest.approx(
        (0, 0), abs=1e-9
    )


def test_two_supports_that_meet_each_have_their_own_force(block):
    """A boxed block that swells has a pressure μ s (s² − 1), and no shear on its glued side."""
    tables = {"bulk": RUBBER | {"law": "compressible-neo-hookean", "nu": 0}}
    tables["supports"] = {"left": {"x": 0, "y": 0}, "bottom": {"y": 0}, "top": {"y": 0}}
    tables |= {"bulk.swelling": 1.1, "supports.right.x": 0}
    row = last_row(body(block, "plane-strain", tables))
    force = 2 * 1.1 * (1.1**2 - 1)
    assert row["supports.bottom.force_y"] == pytest.approx(force, rel=1e-4)
    assert abs(row["supports.left.force_y"]) < 1e-4 * force


def test_a_clamped_disc_takes_a_pressure_and_bends_as_a_plate(tmp_path):
    """Its centre moves by P R⁴/(64 D), where D = μ h³/3."""
    tables = {"supports.top": {"x": 0, "y": 0}, "fluids.left.pressure": 1e-9, "probes.p": [0, 0]}
    row = last_row(
        body(rectangle(tmp_path / "m.msh", 0.02, 1, along=1, across=20), "axisymmetric", tables)
    )
    assert row["probes.p.x"] == pytest.approx(3e-9 / 64 / 0.02**3, rel=0.02)
    assert "fluids.left.volume" not in row


def test_the_fields_have_the_stress_the_pressure_and_the_tag_of_each_region(block, tmp_path):
    tables = {"regions.upper": RUBBER | {"mu": 3}, "supports.right.x": 1}
    fesurf.run(body(block, "plane-strain", ROLLERS, tables), tmp_path, plots=False)
    fields = fesurf.load_result(tmp_path).fe.fields(0)
    mu = np.where(fields.regions == 2, 3, 1)[:, None]
    assert np.array_equal(fields.regions == 2, fields.points[fields.cells, 1].mean(axis=1) > 0.5)
    expected = mu[..., None] * np.array([1.5**2 - 1.5**-2, 0, 1 - 1.5**-2, 0]) + np.zeros((3, 1))
    assert fields.stress[fields.cells] == pytest.approx(expected, abs=1e-7)
    assert fields.pressure[fields.cells] == pytest.approx(mu / 1.5**2 + np.zeros(3))


def test_units_change_nothing_but_the_scale():
    plain = fesurf.run(fesurf.template("droplet")).fe
    in_units = {
        "body.unit": "um",
        "bulk.mu": "2 kPa",
        "surfaces.wall.gamma": "2 mN/m",
        "surfaces.wall.mu": "1 mN/m",
        "loading.stop": "4 um",
        "loading.report": None,
    }
    result = fesurf.run(fesurf.load_case(fesurf.template("droplet"), in_units))
    for name, scale in (
        ("probes.pole.x", 1e-6),
        ("fluids.wall.pressure", 2e3),
        ("supports.end.force_x", 2e-9),
    ):
        assert result.fe.columns[name][-1] == pytest.approx(
            scale * plain.columns[name][-1], rel=1e-6
        )
    assert "1.3568" in str(result)


def test_a_bare_surface_stops_the_run_where_it_wrinkles_after_a_warning_of_creases(block):
    """Biot's stretch in plane strain is 0.5437."""
    squeezed = body(
        block, "plane-strain", ROLLERS, {"supports.right": {}}, loading("supports.right.x", -1.2)
    )
    result = fesurf.run(squeezed)
    assert (result.fe.status, result.fe.parameter[-1]) == (
        "failed",
        pytest.approx(2 * (0.543689 - 1), rel=1e-4),
    )
    assert "wrinkl" in result.fe.outcome.message
    assert any("may crease" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("symmetry", "size", "wall", "clamps", "axis", "area"),
    [
        ("plane-strain", (4, 0.5), "bottom", ("left", "right"), "y", 2),
        ("axisymmetric", (0.5, 2), "left", ("top",), "x", 4 * np.pi),
    ],
)
def test_the_clamps_of_a_blister_bear_its_pressure(
    symmetry, size, wall, clamps, axis, area, tmp_path
):
    tables = {f"supports.{name}": {"x": 0, "y": 0} for name in clamps}
    tables |= {f"fluids.{wall}.pressure": 0.01, "solver": {"tolerance": 1e-2, "off_axis": "none"}}
    row = last_row(body(rectangle(tmp_path / "m.msh", *size), symmetry, tables))
    for name in clamps:
        assert row[f"supports.{name}.force_{axis}"] == pytest.approx(-0.01 * area, rel=1e-3)


def test_the_two_feet_of_an_inflated_arch_share_the_floor(tmp_path):
    """The pressure on the floor cancels the pull of the wall."""
    tables = {f"supports.{name}": {"y": 0} for name in ("left", "right")}
    arch = annulus(tmp_path / "m.msh", 0.8, 1, np.pi)
    row = last_row(body(arch, "plane-strain", tables, {"fluids.bottom.pressure": 0.05}))
    forces = [row[f"supports.{name}.force_y"] for name in ("left", "right")]
    assert forces == pytest.approx([0, 0], abs=1e-6)


@pytest.mark.slow
def test_a_ring_that_collapses_stops_where_its_walls_meet(tmp_path):
    tables = {"supports": {"left": {"y": 0}, "right": {"x": 0}}, "fluids.bottom": {}}
    ring = body(
        annulus(tmp_path / "m.msh", 0.9, 1),
        "plane-strain",
        tables,
        loading("fluids.bottom.volume", 0.01),
    )
    branch = fesurf.run(ring).fe
    assert (branch.status, branch.parameter[-1]) == ("closed", pytest.approx(0.24, abs=0.04))
    assert "no contact" in branch.outcome.message
