"""Fits of long curves to closed forms, and what their tables may hold."""

import json

import numpy as np
import pytest
from cases import case, cli
from hypothesis import given, settings
from hypothesis import strategies as st
from sections import annulus, body, loading, rectangle
from synthetic_bodies import cavity_pressure, correlated, write_table

import fesurf
from fesurf.studies.calibration.noise import Bins, Noise

GRIPS = {"supports.left.x": "0 mm", "supports.right": {}, "solver.off_axis": "none"}


def holds(estimate, truth, half_width):
    return estimate.low < truth < estimate.high < estimate.low + 2 * half_width * abs(truth)


@pytest.fixture
def rod(tmp_path):
    """20 mm long, with a radius of 3 mm. Its ends slide, so it stays uniform."""
    law = {"bulk": {"law": "mooney-rivlin", "mu": "30 kPa", "beta": 0.5}, "body.unit": "mm"}
    mesh = rectangle(tmp_path / "rod.msh", 20, 3, along=3, across=1)
    return body(mesh, "axisymmetric", law, GRIPS, loading("supports.right.x", "30 mm"))


def pull(moves, mu=50e3, beta=0.2):
    """The force on that rod in newtons, for displacements in millimetres."""
    stretch = 1 + moves / 20
    return 9e-6 * np.pi * mu * (stretch - stretch**-2) * (1 - beta + beta / stretch)


def export(path, moves, forces):
    """As a testing machine writes it."""
    rows = (
        f'"{n / 50}","{x:.5f}","{f / 1e3:.8f}"'
        for n, (x, f) in enumerate(zip(moves, forces, strict=True))
    )
    path.write_text(
        "\n".join(["Results Table 1", "Time,Displacement,Force", "(s),(mm),(kN)", *rows])
    )
    return path


def test_an_export_of_5000_rows_gives_the_law_and_the_zero_of_the_load_cell(rod, tmp_path):
    random, moves = np.random.default_rng(0), np.linspace(0, 30, 5000)
    errors = 0.01 * random.normal(size=5000) + 0.004 * correlated(random, 5000, 100, False)
    table = export(tmp_path / "t.csv", moves, pull(moves) + 0.15 + errors)
    result = fesurf.calibrate(rod, table, "bulk.mu,bulk.beta", tmp_path / "fit", offset="Force")
    assert holds(result.parameters["bulk.mu"], 50e3, 0.02)
    assert holds(result.parameters["bulk.beta"], 0.2, 0.2)
    assert holds(result.offsets[0], 0.15, 0.1)
    assert result.curves[0].scatter == pytest.approx(0.01, rel=0.2)
    assert result.curves[0].correlated == pytest.approx(0.004, rel=0.5)
    assert (result.specimens.count, result.warnings) == (1, ())
    rows = np.genfromtxt(tmp_path / "fit" / "fitted_specimens.csv", delimiter=",", skip_header=1)
    assert rows[:, -3] == pytest.approx(pull(moves) + 0.15, abs=0.01)


def test_the_zero_of_the_displacement_is_found_whatever_the_order_of_the_rows(rod, tmp_path):
    moves = np.random.default_rng(1).uniform(0.5, 25, 300)
    table = export(tmp_path / "t.csv", moves + 2.5, pull(moves))
    result = fesurf.calibrate(rod, table, ["bulk.mu", "bulk.beta"], offset=["displacement"])
    assert result.offsets[0].value == pytest.approx(2.5e-3, rel=1e-3)
    assert result.parameters["bulk.beta"].value == pytest.approx(0.2, rel=2e-3)


def test_two_named_specimens_each_have_their_own_zero(rod, tmp_path):
    moves = np.linspace(0, 20, 40)
    lines = [
        f"{n},{x},{f + zero}"
        for n, zero in (("A", 0.1), ("B", -0.2))
        for x, f in zip(moves, pull(moves, beta=0.5), strict=True)
    ]
    (table := tmp_path / "t.csv").write_text("\n".join(["sample,extension (mm),load (N)", *lines]))
    result = fesurf.calibrate(rod, table, ["bulk.mu"], offset="load")
    assert [each.value for each in result.offsets] == pytest.approx([0.1, -0.2], abs=1e-4)
    assert result.parameters["bulk.mu"].value == pytest.approx(50e3, rel=1e-4)


def test_a_wrong_law_is_warned_of(rod, tmp_path):
    moves = np.linspace(0, 30, 200)
    table = export(tmp_path / "t.csv", moves, pull(moves, beta=0.0))
    assert "departs smoothly" in fesurf.calibrate(rod, table, ["bulk.mu"]).warnings[0]


def test_a_parameter_that_a_curve_does_not_feel_is_named(rod, tmp_path):
    random, moves = np.random.default_rng(2), np.linspace(0, 0.05, 100)
    table = export(tmp_path / "t.csv", moves, pull(moves) + 2e-4 * random.normal(size=100))
    result = fesurf.calibrate(
        fesurf.load_case(rod, {"loading.stop": "0.05 mm"}), table, ["bulk.mu", "bulk.beta"]
    )
    assert [each.identifiable for each in result.parameters.values()] == [True, False]
    assert "cannot determine bulk.beta" in result.advice


@pytest.mark.parametrize(
    ("moves", "forces", "options", "said"),
    [
        (1, 1e3, {}, "row 4: supports.right.force_x = .* is far from"),
        (1, -1, {}, "row 5: supports.right.force_x = .* has the other sign"),
        (-0.3, 1, {}, "supports.right.x = .* lies away from the case's stop"),
        (1, 1, {"offset": "pressure"}, "--offset pressure: no measured column"),
        (1, 1, {"fit": "bulk.jm"}, "--fit bulk.jm: not a parameter of this case"),
        (1, 1, {"fit": "supports.right.x"}, "the table gives this"),
        (1, 1, {"fit": "bulk.density"}, "a first guess other than 0"),
    ],
)
def test_what_cannot_be_fitted_is_refused(moves, forces, options, said, rod, tmp_path):
    exact = np.linspace(0, 30, 30)
    table = export(tmp_path / "t.csv", moves * exact, forces * pull(exact))
    with pytest.raises(fesurf.InputError, match=said):
        fesurf.calibrate(rod, table, **{"fit": "bulk.mu"} | options)


def test_a_bad_cell_of_a_long_table_is_named(rod, tmp_path):
    table = export(tmp_path / "t.csv", *np.array([np.linspace(0, 1, 3000)] * 2))
    table.write_text(table.read_text().replace('"40.0","0.66689"', '"40.0","0.66.689"'))
    with pytest.raises(fesurf.InputError, match=r"row 2004, column 2 .* is not a number"):
        fesurf.calibrate(rod, table, check=True)


@pytest.mark.parametrize(
    ("heading", "of_ratio"),
    [
        ("fluids.bottom.volume", lambda v: v),
        ("Volume (uL)", lambda v: v * 4 / 3 * np.pi),
        ("injected volume [mL]", lambda v: (v - 1) * 4e-3 / 3 * np.pi),
    ],
)
def test_a_volume_may_be_a_ratio_or_have_a_unit(heading, of_ratio, tmp_path):
    mesh, ratios = annulus(tmp_path / "a.msh", 1, 3, np.pi, 12), np.linspace(1, 4, 20)
    tables = {"bulk.mu": "1 kPa", "body.unit": "mm", "fluids.bottom": {}}
    ball = body(mesh, "axisymmetric", tables, loading("fluids.bottom.volume", 4))
    table = write_table(tmp_path / "t.csv", f"{heading},pressure [Pa]", of_ratio(ratios), ratios)
    found = fesurf.calibrate(ball, table, check=True).specimens.columns["fluids.bottom.volume"]
    assert found == pytest.approx(ratios, rel=1e-4)


@pytest.mark.slow
def test_the_template_of_a_cavity_gives_its_exact_law(tmp_path):
    files = fesurf.init("cavity-expansion", tmp_path / "ball.toml")
    options = "--fit", "bulk.mu,bulk.jm", "--offset", "pressure", "--json"
    found = json.loads(cli("calibrate", files[0], files[-1], *options).stdout)
    for estimate, truth in zip(
        [*found["parameters"].values(), *found["offsets"]], (12e3, 25, 400), strict=True
    ):
        assert estimate["low"] < truth < estimate["high"]
    assert all(each["identifiable"] for each in found["parameters"].values())


@pytest.mark.slow
def test_volumes_under_a_given_pressure_give_the_modulus(tmp_path):
    volumes = np.linspace(1, 5, 400)
    columns = cavity_pressure(volumes, 12e3, 50), (volumes - 1) * np.pi / 6
    table = write_table(tmp_path / "t.csv", "pressure [Pa],added volume [uL]", *columns)
    ball = case(
        "cavity-expansion", {"bulk.mu": "14 kPa"}, loading("fluids.wall.pressure", "16 kPa")
    )
    result = fesurf.calibrate(ball, table, ["bulk.mu"])
    assert result.parameters["bulk.mu"].value == pytest.approx(12e3, rel=2e-4)


@pytest.mark.parametrize("has_theory", [True, pytest.param(False, marks=pytest.mark.slow)])
def test_the_curve_of_a_cylinder_is_read_as_a_stretch(has_theory, tmp_path):
    """A tube is solved by finite elements, and a solid fibre by the theory."""
    geometry = {"radius": "3 mm", "half_length": "10 mm"}
    geometry |= {} if has_theory else {"core": "hollow", "inner_radius": "1.5 mm"}
    tables = {"geometry": geometry, "bulk": {"law": "mooney-rivlin", "mu": "30 kPa", "beta": 0.5}}
    moves = np.linspace(0, 30, 5000)
    table = export(tmp_path / "t.csv", moves, pull(moves) * (1 if has_theory else 0.75))
    result = fesurf.calibrate(tables | loading("stretch", 2.5), table, ["bulk.mu", "bulk.beta"])
    assert [each.value for each in result.parameters.values()] == pytest.approx(
        [50e3, 0.2], rel=1e-3
    )
    assert "the change in the length of the specimen" in result.warnings[0]


@settings(max_examples=25, deadline=None, derandomize=True)
@given(count=st.integers(20, 900), dim=st.integers(1, 3), seed=st.integers(0, 99))
def test_bins_hold_each_point_once_in_any_order(count, dim, seed):
    random = np.random.default_rng(seed)
    places, order = random.random((count, dim)), random.permutation(count)
    bins, shuffled = Bins(places, 120), Bins(places[order], 120)
    assert bins.counts @ bins.places == pytest.approx(places.sum(axis=0))
    assert np.ptp(bins.counts) <= 2
    assert shuffled.places == pytest.approx(bins.places)


def test_correlated_errors_widen_the_interval_of_a_slope_to_its_true_spread():
    random, x = np.random.default_rng(0), np.linspace(0, 1, 600)
    bins, misses = Bins(x[:, None], 60), []
    columns = bins.means(np.column_stack([x**0, x]))
    for seed in range(150):
        errors = bins.means(random.normal(size=600) + correlated(random, 600, 20, seed % 2))
        noise = Noise.estimated(bins, errors, columns, 0.0)
        inverse = np.linalg.pinv(noise.whitened(columns))
        misses.append(inverse[1] @ noise.whitened(errors) / np.linalg.norm(inverse[1]))
    assert 0.90 <= np.mean(np.abs(misses) < 1.96) <= 0.99
