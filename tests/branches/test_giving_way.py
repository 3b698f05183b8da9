"""Branches that give way off the axis. The bonded reference value is NGSolve's."""

import json

import numpy as np
import pytest
from cases import DOWN, TUBE, case, cli, elastic, liquid, specimen_of
from matplotlib.figure import Figure

import fesurf
from fesurf import templates
from fesurf.case.units import Unit
from fesurf.output import sweep_pictures

BONDED = {"geometry.ends": "bonded"}
COLUMN = specimen_of(10, BONDED, {"surface": liquid(0.5)}, DOWN, {"loading.stop": 0.78})
BUCKLES_AT = 0.8267417
LOBED = specimen_of(
    20,
    TUBE,
    {"surface": liquid(0), "loading": {"vary": "surface.gamma", "stretch": 1, "stop": 1.6}},
)


@pytest.fixture(scope="module")
def column(tmp_path_factory):
    return fesurf.run(COLUMN, tmp_path_factory.mktemp("column"), plots=False)


def test_a_gripped_column_buckles_at_the_reference_and_its_branch_goes_on(column):
    fe = fesurf.load_result(column.folder).fe
    closes = fe.outcome.off_axis
    assert closes == column.fe.outcome.off_axis
    assert (closes.kind, closes.azimuthal) == ("buckling", 1)
    assert abs(closes.parameter / BUCKLES_AT - 1) < closes.error_estimate + 1e-7 < 1e-5
    assert (fe.parameter[-1], set(fe.unstable_modes)) == (0.78, {0})
    assert list(fe.stable) == list(fe.parameter > BUCKLES_AT)
    assert "buckles sideways" in column.warnings[0]


def test_its_mode_is_a_bow_that_the_grips_hold(column):
    mode = fesurf.load_result(column.folder).fe.critical_mode
    z, sideways = mode.points[:, 0], mode.amplitudes[:, 1] / np.abs(mode.amplitudes[:, 1]).max()
    on_axis = mode.points[:, 1] == 0
    clamped = (1 + np.cos(np.pi * z / z.max())) / 2
    assert np.abs(sideways[on_axis]) == pytest.approx(clamped[on_axis], abs=0.03)


def test_the_diagram_is_dashed_from_that_very_point(column):
    ax = fesurf.plot_diagram(column, y="stress", ax=Figure().subplots())
    solid, dashed = (
        line for line in ax.lines if line.get_linewidth() == 0.8 and len(line.get_xdata())
    )
    assert (solid.get_linestyle(), dashed.get_linestyle()) == ("-", "--")
    assert solid.get_xdata()[-1] == dashed.get_xdata()[0] == pytest.approx(BUCKLES_AT, rel=1e-5)


def test_a_buckled_start_becomes_stable_at_the_same_point():
    released = fesurf.load_case(COLUMN, {"loading.start": 0.8, "loading.stop": 0.86})
    result = fesurf.onset(released)
    assert (result.first, result.stable_from.parameter) == (
        None,
        pytest.approx(BUCKLES_AT, rel=1e-5),
    )


@pytest.mark.slow
def test_two_ranks_resume_a_run_to_the_same_point(tmp_path, column):
    fesurf.run(fesurf.load_case(COLUMN, {"loading.stop": 0.84}), tmp_path / "out", plots=False)
    file = tmp_path / "case.toml"
    tables = ((name, values.items()) for name, values in COLUMN.written.items())
    file.write_text(
        "".join(
            f"[{name}]\n" + "".join(f"{k} = {json.dumps(v)}\n" for k, v in items)
            for name, items in tables
        )
    )
    done = cli("run", file, "--out", tmp_path / "out", "--resume", "--no-plots", "--json", ranks=2)
    found = json.loads(done.stdout)["models"]["fe"]["off_axis"]
    assert found["parameter"] == pytest.approx(column.fe.outcome.off_axis.parameter, rel=1e-6)
    assert fesurf.load_result(tmp_path / "out").fe.critical_mode.azimuthal == 1


def test_wrinkles_begin_where_the_hoop_stress_of_a_gripped_surface_vanishes():
    """Far from the grips that stress has a closed form in the radius and the stretch."""
    stiff = {"surface": elastic(0.2, mu=2), "loading": {"vary": "stretch", "stop": 1.25}}
    gripped = specimen_of(6, BONDED, stiff)
    closes = fesurf.run(gripped).fe.outcome.off_axis
    assert (closes.kind, closes.azimuthal) == ("wrinkles", None)
    profile = fesurf.run(
        fesurf.load_case(gripped, {"loading.stop": closes.parameter, "solver.off_axis": "none"})
    ).fe.profile(-1)
    away = np.abs(profile.Z) < 5.5
    hoop = profile.r[away]
    meridian = np.hypot(*np.gradient([profile.z, profile.r], profile.Z, axis=1))[away]
    area = hoop * meridian
    stress = 0.2 + 2 * (hoop**2 - 1) / area + 0.5 * (area - 1 / area)
    assert stress.min() == pytest.approx(0, abs=2e-3)


def test_uniform_rows_give_way_where_onset_says_unless_told_not_to_look():
    result = fesurf.run(LOBED)
    closes = result.summary()["models"]["fe"]["off_axis"]
    assert (closes["parameter"], closes["azimuthal"]) == (pytest.approx(1.33993988), 6)
    assert list(result.fe.stable) == list(result.fe.parameter < 1.33993988)
    blind = fesurf.run(fesurf.load_case(LOBED, {"solver.off_axis": "none"}))
    assert (blind.fe.outcome.off_axis, "not examined" in str(blind)) == (None, True)


def test_the_1d_model_knows_of_its_uniform_rows():
    closes = fesurf.run(
        specimen_of(10, DOWN, {"loading.stop": 0.9}), model="1d"
    ).reduced.outcome.off_axis
    assert closes.parameter == pytest.approx(0.97538609)


def test_a_sweep_tabulates_and_draws_what_comes_first(tmp_path):
    pushed = specimen_of(10, DOWN, {"loading.stop": 0.7})
    result = fesurf.sweep(
        pushed, {"geometry.half_length": [3, 40]}, tmp_path, model="1d", jobs=1, plots=False
    )
    rows = [member.row() for member in result.members]
    assert [row["first"] for row in rows] == pytest.approx([0.72792369, 0.99845814])
    assert {row["kind"] for row in rows} == {"buckling"}
    (ax,) = sweep_pictures.pictures(result, {"geometry.half_length": Unit()})[
        "phase_diagram"
    ]().axes
    (line,) = ax.lines
    assert (line.get_label(), list(line.get_xdata())) == ("buckling", [3, 40])


def test_a_screening_of_the_onset_is_one_of_the_first_instability():
    ranges = {"geometry.half_length": (10, 40)}
    pushed = specimen_of(10, DOWN, {"loading.stop": 0.9})
    result = fesurf.sensitivity(pushed, ranges, quantity="onset", levels=2, trajectories=2)
    effect = result.parameters["geometry.half_length"].mu_star_per_range
    assert effect == pytest.approx(0.99845814 - 0.97538609)
    assert "buckling" in result.warnings[0]


def test_a_specimen_that_would_buckle_is_not_fitted_in_silence(tmp_path):
    """At the stretch 0.8 the force is π (γ/√λ + λ − 1/λ²), which is a push if γ < 0.68."""
    tension, table = 0.3, tmp_path / "table.csv"
    force = np.pi * (tension / 0.8**0.5 + 0.8 - 0.8**-2)
    table.write_text(f"stretch,force,force_sd\n0.8,{force},0.01\n0.8,{force},0.01\n")
    pushed = specimen_of(40, DOWN, {"surface": liquid(0.5), "loading.stop": 0.8})
    result = fesurf.calibrate(pushed, table, ["surface.gamma"])
    assert result.parameters["surface.gamma"].value == pytest.approx(tension, rel=1e-4)
    assert any("buckles sideways" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    "name", sorted({*templates.names()} - {"calibration", "photographs", "cube", "sheet"})
)
def test_every_template_starts_where_it_is_stable(name):
    template = fesurf.template(name)
    start, stop = template.loading.start, template.loading.stop
    near = template.unit("loading.stop").written(start + 0.05 * (stop - start))
    short = {"loading.stop": near, "loading.report": None}
    result = fesurf.run(fesurf.load_case(template, short), model="fe")
    assert (result.fe.stable.all(), result.warnings) == (True, ())


def test_a_start_that_wrinkles_asks_for_more_tension():
    with pytest.raises(fesurf.InputError, match="more tension at the start"):
        fesurf.onset(case("gripped", {"loading.stretch": 0.8, "loading.start": 0}))


def test_the_uniform_states_after_a_return_give_way_where_a_later_start_says(tmp_path):
    def shortened(start, stop):
        loading = {"vary": "stretch", "start": start, "stop": stop}
        return case("fixed-ends", {"loading": loading, "geometry.half_length": 20})

    later = shortened(0.5, 0.05)
    fesurf.run(shortened(4, 0.6), tmp_path, plots=False)
    result = fesurf.run(shortened(4, 0.05), tmp_path, plots=False, resume=True)
    first = fesurf.onset(later).first
    for branch in result.branches.values():
        closes = branch.outcome.off_axis
        assert (closes.kind, closes.parameter) == ("buckling", pytest.approx(first.parameter))
        assert branch.parameter[closes.row] <= closes.parameter < branch.parameter[closes.row - 1]
    again = result.reduced.rows("bifurcation")[2]
    alone = fesurf.run(fesurf.load_case(later, {"solver.max_steps": 1}), model="1d").reduced
    assert result.reduced.parameter[again] == pytest.approx(alone.parameter[alone.point != ""][0])
    assert list(result.reduced.unstable_modes[again - 1 : again + 2]) == [0, 0, 1]
    assert any("lose stability again" in warning for warning in result.warnings)
