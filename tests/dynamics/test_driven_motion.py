"""Motions that a given volume or stretch drives, against their closed forms in every row."""

import numpy as np
import pytest
from cases import case, generate, specimen_of, tube
from hypothesis import given
from hypothesis import strategies as st

import fesurf
from fesurf.dynamics.schedule import Schedule

RAMP = 0.3


def pulled(changes, ramp=RAMP, duration=1, report=(), out=None, **options):
    """A viscous rod of unit radius and length 4, whose stretch goes evenly from 1 to 1.5."""
    dynamics = {"viscosity": 1, "ramp": ramp, "duration": duration, "report": list(report)}
    tables = {"loading": {"vary": "stretch", "stop": 1.5}, "dynamics": dynamics}
    rod = specimen_of(2, tables, {"dynamics.disturbance": 0}, changes)
    return fesurf.evolve(rod, out, plots=False, **options)


def stress_of_rod(time, ramp=RAMP):
    """The neo-Hookean stress, and Trouton's viscous one up to the end of the ramp."""
    stretch = 1 + 0.5 * np.minimum(time / ramp, 1)
    return stretch - stretch**-2 + (time < ramp * (1 + 1e-14)) * 1.5 / ramp / stretch**2


@pytest.mark.parametrize(
    ("ramp", "tolerance"), [(0.3, 1e-5), (0.3, 1e-7), (100, 1e-5), (1e-2, 1e-5)]
)
def test_each_column_of_a_pulled_rod_meets_the_tolerance(ramp, tolerance):
    result = pulled({"solver.tolerance": tolerance}, ramp, 2 * ramp)
    rows = {name: values[1:] for name, values in result.history.columns.items()}
    stretch, close = rows["stretch"], {"rel": tolerance, "abs": tolerance / 10}
    assert rows["stress"] == pytest.approx(stress_of_rod(rows["time"], ramp), **close)
    assert rows["energy"] == pytest.approx(2 * np.pi * (stretch**2 + 2 / stretch - 3), **close)
    assert rows["dissipated"] == pytest.approx(6 * np.pi / ramp * (1 - 1 / stretch), **close)
    assert (result.error_estimate < tolerance, result.warnings) == (True, ())


@pytest.mark.parametrize(("viscosity", "density"), [(1, 0), (1, 5), (0, 1)])
def test_the_pressure_in_a_sphere_that_is_fed_meets_the_tolerance(viscosity, density, tmp_path):
    """The cavity grows from the radius 0.4 to three times its volume, at a steady rate."""
    mesh = generate(tmp_path / "sphere.msh", "hollow_sphere.geo", size=0.25)
    dynamics = {"viscosity": viscosity, "density": density, "duration": 2, "ramp": 2}
    free = {"geometry.ends": "free", "dynamics": dynamics}
    history = fesurf.evolve(tube(0.4, 1, {"vary": "volume", "stop": 3}, mesh, free)).history
    volume = 1 + history.time[1:]
    inner = 0.4 * np.cbrt(volume)
    outer, hoop = np.cbrt(1 + inner**3 - 0.4**3), inner / 0.4
    elastic = 2 / outer + 0.5 / outer**4 - 2 / hoop - 0.5 / hoop**4
    viscous = 4 * viscosity / (3 * volume) * (1 - (inner / outer) ** 3)
    inertial = -density / 2 * (0.4**3 / 3) ** 2 * (inner**-4 - outer**-4)
    assert history.pressure[1:] == pytest.approx(elastic + viscous + inertial, rel=1e-5, abs=2e-6)


def test_a_jolt_is_named_as_the_cause_of_a_large_error():
    result = pulled({"dynamics.density": 1, "solver.tolerance": 1e-4}, 3, 0.02)
    assert (result.status, "jolt" in result.warnings[0]) == ("completed", True)


@pytest.mark.parametrize(
    ("ramp", "duration", "report", "reported"),
    [
        (RAMP, 1, [3 * 0.1], [RAMP]),
        (3 * 0.1, RAMP, [RAMP], [RAMP]),
        (RAMP, 1, [0.9999999999999999], [1]),
        (RAMP, 1, [1.0000000000000002, 0.6, 6 * 0.1], [0.6, 1]),
    ],
)
def test_times_that_differ_by_rounding_are_one_time(ramp, duration, report, reported):
    result = pulled({}, ramp, duration, report)
    history = result.history
    assert (result.status, result.warnings, history.time[-1]) == ("completed", (), duration)
    assert history.time[history.rows("report")] == pytest.approx(reported, rel=1e-15)
    assert history.stress[1:] == pytest.approx(stress_of_rod(history.time[1:]), rel=1e-5)


def test_times_a_hair_apart_each_get_their_row_on_their_side_of_the_ramp():
    times = [0.2, 0.2 + 1e-10, RAMP - 1e-9, RAMP + 1e-11, RAMP + 1e-9, 1 - 1e-10]
    history = pulled({}, report=times).history
    rows = history.rows("report")
    assert list(history.time[rows]) == times
    assert history.stress[rows] == pytest.approx(stress_of_rod(np.array(times)), rel=1e-5)


def test_a_longer_evolution_does_not_step_to_a_rounded_copy_of_its_end(tmp_path):
    pulled({}, 1, 0.3, [3 * 0.1], tmp_path)
    history = pulled({}, 1, 0.6, [0.3], tmp_path, resume=True).history
    assert len(history.rows("report")) == 1
    assert history.stress[1:] == pytest.approx(stress_of_rod(history.time[1:], 1), rel=1e-5)


@given(st.floats(1e-3, 1e4), st.lists(st.floats(-1e-6, 1e-6), min_size=1, max_size=8))
def test_a_schedule_keeps_the_order_and_the_side_of_each_time(kink, offsets):
    times = [kink * (1 + offset) for offset in offsets]
    schedule, landings = Schedule([*times, 2 * kink], [kink], 1e-5), [0.0]
    while (due := schedule.due_after(landings[-1])) is not None:
        landings.append(due)
    wanted = np.array([schedule.wanted(landing) for landing in landings[1:]])
    assert np.diff(landings).min() > 0.99e-9 * kink
    assert np.array_equal(np.sign(wanted - kink), np.sign(np.array(landings[1:]) - kink))
    assert landings[1:] == pytest.approx(wanted, rel=1e-5)
    assert all(np.abs(wanted / time - 1).min() < 1e-11 for time in times)


def test_report_values_of_a_branch_that_differ_by_rounding_are_one_value():
    values = {"loading.start": 0.3, "loading.stop": 0.7, "loading.report": [3 * 0.1, 7 * 0.1]}
    result = fesurf.run(case("gripped", values, {"solver.off_axis": "none"}))
    assert list(result.fe.parameter[result.fe.rows("report")]) == [0.3, 0.7]
    assert result.warnings == ()


@pytest.mark.slow
def test_a_bonded_tube_that_folds_onto_its_plate_is_warned_of():
    dynamics = {"viscosity": 1, "duration": 30, "ramp": 30}
    bonded = {"geometry.ends": "bonded", "dynamics": dynamics, "solver.tolerance": 1e-4}
    result = fesurf.evolve(tube(0.6, 2, {"vary": "volume", "stretch": 1, "stop": 4}, bonded))
    assert any("folds onto a plate" in warning for warning in result.warnings)
