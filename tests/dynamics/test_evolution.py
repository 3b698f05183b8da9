"""Specimens in time. The creep reference is from NGSolve."""

import functools
import json
import re
import signal
import subprocess
import time
from contextlib import closing

import numpy as np
import pytest
from cases import (
    case,
    cli,
    coloured_share,
    command,
    liquid,
    reported,
    specimen_of,
    template_file,
    traced,
)
from PIL import Image

import fesurf
from fesurf.dynamics.initial_state import InitialState
from fesurf.dynamics.stepping import Stepper
from fesurf.numerics.polynomials import evaluate, lagrange_weights
from fesurf.numerics.time_steps import Difference
from fesurf.output.evolution_pictures import history_figure
from fesurf.parallel import Communicator
from fesurf.solvers.options import solver_options
from fesurf.specimen import scale
from fesurf.theory.start import stable_path

SHORT = {"geometry.half_length": 10, "dynamics.duration": 40, "dynamics.disturbance": 0.01}


@functools.cache
def short():
    return fesurf.evolve(case("beading", SHORT))


def balance(history):
    """How much energy plus dissipation varies after the jump, over what has been dissipated."""
    total = history.columns["energy"] + history.columns["dissipated"]
    return np.ptp(total[1:]) / history.columns["dissipated"][-1]


@pytest.mark.parametrize(
    ("viscosity", "density", "duration", "rate", "accuracy"),
    [(1, 0, 12, 0.31712183, 2e-5), (0.5, 2, 60, 0.12889486, 2e-4)],
)
def test_a_faint_wave_grows_at_the_linear_rate(viscosity, density, duration, rate, accuracy):
    dynamics = {"viscosity": viscosity, "density": density, "duration": duration, "mode": 1}
    dynamics |= {"disturbance": 1e-6, "report": 0.9 * duration}
    history = fesurf.evolve(case("beading", SHORT, {"dynamics": dynamics})).history
    (row,) = history.rows("report")
    assert history.undulation[0] == pytest.approx(2e-6 * history.a_center[0], rel=1e-5)
    found = np.log(history.undulation[-1] / history.undulation[row]) / (0.1 * duration)
    assert (history.time[row], found) == (0.9 * duration, pytest.approx(rate, rel=accuracy))


def test_a_coating_grows_as_its_theory_says():
    dynamics = {"viscosity": 1, "duration": 8, "mode": 2, "disturbance": 1e-7, "report": 7}
    wire = {"geometry.core": "rigid", "geometry.inner_radius": 0.3, "dynamics": dynamics}
    loading = {"vary": "surface.gamma", "stretch": 1, "stop": 80}
    coated = case("beading", SHORT, wire, {"loading": loading, "surface.mu": 0})
    history = fesurf.evolve(coated).history
    growth = history.undulation[-1] / history.undulation[history.rows("report")[0]]
    assert np.log(growth) == pytest.approx(fesurf.onset(coated).growth.rate, rel=1e-4)


@pytest.mark.parametrize("order", [2, 3])
def test_the_observed_order_in_time(order):
    """Even steps from the same time levels of a fine integration, with viscosity and inertia."""
    fixed = SHORT | {"mesh.cells": [8, 1], "dynamics.disturbance": 0.05, "solver.tolerance": 1e-7}
    specimen = scale(case("beading", fixed))
    times = [0.5 + index / 16 for index in range(25)]
    stepper = Stepper(InitialState(Communicator(), specimen, stable_path(specimen), None), times)
    with solver_options(""), closing(motion := stepper.motion):
        fine, errors = [each for each in stepper.levels() if each.time in times], []
        for stride in (2, 1):
            history = fine[8::-stride][: order + 1]
            for new in times[8 + stride :: stride]:
                old = [level.time for level in history]
                rate, guess = Difference.of(old[:order], new), lagrange_weights(old, new)
                history = [motion.step(history, new, rate, guess), *history[:-1]]
            errors.append(history[0].state.change_to(fine[-1].state))
    assert np.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.3)


def test_a_gripped_fibre_creeps_as_the_reference_and_its_energy_balances():
    dynamics = {"dynamics": {"viscosity": 1, "duration": 10}, "loading.stop": 10}
    result = fesurf.evolve(case("gripped", dynamics))
    profile = result.history.profile(-1)
    nodes = 4 * np.arange(len(profile.Z) // 4)[:, None] + np.arange(5)
    (at_five,) = evaluate(profile.Z[::4], profile.r[nodes], np.array([5.0]))
    assert (result.history.a_center[-1], at_five) == pytest.approx((0.65086, 0.89841), abs=1e-5)
    assert max(result.error_estimate, balance(result.history)) < 2e-5


@pytest.mark.slow
def test_the_jump_ends_in_a_stable_row_of_the_branch():
    dynamics = {"viscosity": 1, "duration": 3000, "mode": 1, "disturbance": 0.05}
    result = fesurf.evolve(case("fixed-ends", {"dynamics": dynamics, "loading.stop": 9}))
    last, row = result.history.row(-1), reported(traced("fixed-ends").fe)
    names = "a_center", "a_end", "stress", "a_min", "a_max"
    assert [last[name] for name in names] == pytest.approx([row[name] for name in names], rel=1e-5)
    assert (row["unstable_modes"], last["beads"], result.warnings) == (0, 1, ())
    assert balance(result.history) < 1e-4


@pytest.mark.slow
def test_a_tube_under_a_held_pressure_and_force_rings_down_with_its_energy_balanced():
    loading = {"vary": "pressure", "stress": 0.1, "stop": 0.2}
    dynamics = {"viscosity": 0.5, "density": 1, "duration": 6, "disturbance": 0}
    short_tube = {"geometry.half_length": 2, "loading": loading, "dynamics": dynamics}
    history = fesurf.evolve(case("inflated-tube", short_tube)).history
    assert (history.volume[-1] > 1.3, balance(history) < 1e-4) == (True, True)


def test_a_disturbance_that_fades_away_on_a_slow_ramp_is_renewed():
    dynamics = {"viscosity": 1, "duration": 330, "ramp": 300, "mode": 1, "disturbance": 1e-6}
    result = fesurf.evolve(case("beading", SHORT, {"dynamics": dynamics, "loading.stop": 9}))
    (time_of_push,) = re.findall(r"At t = ([\d.]+) the specimen was unstable", result.warnings[-1])
    onset = fesurf.onset(case("beading", SHORT)).exact.parameter
    assert onset < 2 + 7 * float(time_of_push) / 300 < 9
    assert result.history.undulation[-1] > 1e-4


@pytest.mark.slow
def test_a_symmetric_fibre_that_rests_unstably_ends_lopsided():
    result = fesurf.evolve(case("gripped", {"dynamics": {"viscosity": 1, "duration": 3000}}))
    last = result.history.row(-1)
    assert (last["a_center"], last["stress"]) == pytest.approx((1.1702, 10.5175), abs=5e-5)
    assert "was disturbed there" in result.warnings[-1]


@pytest.mark.slow
def test_a_killed_run_goes_on_with_two_ranks_to_the_same_end_and_its_files(tmp_path):
    words = ["evolve", template_file("beading"), "--out", tmp_path]
    words += [word for key, value in SHORT.items() for word in ("--set", f"{key}={value}")]
    with subprocess.Popen(command(*words), stderr=subprocess.DEVNULL) as process:
        while process.poll() is None and not (tmp_path / "checkpoint" / "state.json").exists():
            time.sleep(0.02)
        process.send_signal(signal.SIGKILL)
    assert fesurf.load_evolution(tmp_path).status == "interrupted"
    done = cli(*words, "--resume", "--json", ranks=2)
    summary, history = json.loads(done.stdout), fesurf.load_evolution(tmp_path).history
    assert (summary["status"], summary["warnings"]) == ("completed", [])
    for name in ("a_center", "a_end", "stress", "energy", "dissipated"):
        assert history.columns[name][-1] == pytest.approx(
            short().history.columns[name][-1], rel=1e-5
        )
    series = re.findall(r'timestep="([^"]+)"', (tmp_path / "fields.pvd").read_text())
    assert {0.0, 40.0} <= set(map(float, series)) <= set(history.time)
    assert history.fields(-1).displacement[:, 0].max() == pytest.approx(5)
    pictures = "kymograph.png", "history.png", "animation.gif"
    assert min((tmp_path / name).stat().st_size for name in pictures) > 10_000
    assert coloured_share(Image.open(tmp_path / "kymograph.png")) > 0.3
    film = Image.open(tmp_path / "animation.gif")
    first = np.asarray(film.convert("RGB"))
    film.seek(film.n_frames - 1)
    assert np.any(first != film.convert("RGB"))
    size, _, force = (ax.lines[0].get_ydata() for ax in history_figure(short()).axes)
    assert (size[-1], force[-1]) == pytest.approx((history.undulation[-1], history.force[-1]), 1e-4)
    with pytest.raises(fesurf.InputError, match="results of evolve"):
        fesurf.run(case("beading"), tmp_path, overwrite=True)
    with pytest.raises(fesurf.InputError, match=r"dynamics\.seed = 1: was 0"):
        fesurf.evolve(case("beading", SHORT, {"dynamics.seed": 1}), tmp_path, resume=True)


@pytest.mark.slow
def test_one_seed_gives_one_history_on_one_and_two_ranks(tmp_path):
    keys = SHORT | {"dynamics.duration": 3, "dynamics.seed": 7}
    words = [word for key, value in keys.items() for word in ("--set", f"{key}={value}")]
    cli("evolve", template_file("beading"), "--out", tmp_path, "--no-plots", *words, ranks=2)
    serial = fesurf.evolve(case("beading", keys)).history
    parallel = fesurf.load_evolution(tmp_path).history
    assert parallel.a_center == pytest.approx(serial.a_center, rel=1e-8)
    assert serial.a_center[0] != pytest.approx(short().history.a_center[0], rel=1e-4)


@pytest.mark.slow
def test_the_estimate_covers_the_error():
    finer = fesurf.evolve(case("beading", SHORT, {"solver.tolerance": 3e-7})).history
    error = max(
        abs(short().history.columns[n][-1] / finer.columns[n][-1] - 1)
        for n in ("a_center", "a_end")
    )
    assert error < short().error_estimate < 1e-3


@pytest.mark.slow
def test_a_channel_that_closes_ends_the_history_and_keeps_it():
    wall = {"inner_surface": liquid(0), "geometry.core": "hollow", "geometry.inner_radius": 0.2}
    loading = {"vary": "inner_surface.gamma", "stretch": 1, "stop": 0.8}
    dynamics = {"viscosity": 1, "duration": 100, "mode": 1, "disturbance": 0.05}
    tables = {"loading": loading, "dynamics": dynamics, "solver.tolerance": 1e-4}
    result = fesurf.evolve(specimen_of(0.3, wall, tables))
    assert (result.status, "channel has closed" in result.warnings[0]) == ("closed", True)
    assert result.history.columns["a_inner_min"][-1] < 0.1


def test_a_step_that_collapses_ends_the_history_and_keeps_it():
    """A ramp takes the surface into compression, where it wrinkles."""
    loading = {"vary": "stretch", "stop": 0.6}
    tables = {"surface.gamma": 0.05, "loading": loading, "dynamics.ramp": 30, "dynamics.density": 0}
    result = fesurf.evolve(case("beading", SHORT, tables, {"dynamics.disturbance": 0}))
    assert re.search("time step has collapsed.*wrinkles", result.history.outcome.message)
    assert (result.status, 0.85 < result.history.stretch[-1] < 0.95) == ("failed", True)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"dynamics": None}, "dynamics: missing"),
        ({"dynamics": {"duration": 1}}, r"dynamics\.viscosity: give this or dynamics\.density"),
        ({"dynamics.viscosity": -1}, r"dynamics\.viscosity = -1: must be at least 0"),
        ({"dynamics.duration": None}, r"dynamics\.duration: missing"),
        ({"dynamics.duration": -1}, r"dynamics\.duration = -1: must be above 0"),
        ({"dynamics.viscosity": "2 Pa"}, "expected a viscosity"),
        ({"dynamics.disturbance": 1e-12}, "must be 0, or at least"),
        ({"surface.gamma": 9, "loading": {"vary": "stretch", "stop": 2}}, "a stretch cannot jump"),
        ({"geometry.half_length": "inf"}, "evolve needs a finite length"),
        ({"solver.mode": 2}, r"dynamics\.mode picks a wave"),
    ],
)
def test_bad_dynamics_are_refused_by_name(changes, words):
    with pytest.raises(fesurf.InputError, match=words):
        fesurf.evolve(case("beading", changes))
