"""PETSc's and SLEPc's options do what their manuals say, and leave the answer as it is."""

import functools
import re

import pytest
from cases import case, cli, located, template_file

import fesurf

SHORT = {"loading.stop": 8.3, "loading.report": None, "solver.off_axis": "none"}


@functools.cache
def run(options=""):
    return fesurf.run(case("fixed-ends", SHORT), model="fe", petsc_options=options)


@pytest.mark.parametrize(
    "options",
    [
        "-snes_type newtonls",
        "-snes_type newtontr",
        "-snes_type qn",
        "-snes_linesearch_type bt",
        "-pc_type lu",
        "-ksp_type gmres -pc_type lu",
        "-eps_type arnoldi -mat_mumps_icntl_7 0",
    ],
)
def test_another_method_finds_the_same_branch(options):
    result = run(options)
    assert (result.completed, result.warnings) == (True, run().warnings)
    assert located(result.fe) == pytest.approx(located(run().fe), rel=2e-5)


@pytest.mark.parametrize(
    ("options", "warning"),
    [("-snes_monitr", "did not use the options -snes_monitr"), ("-snes_rtol 1e-9", "-snes_rtol")],
)
def test_an_option_that_is_unused_or_may_cost_accuracy_is_named(options, warning):
    assert any(warning in each for each in run(options).warnings)


BRANCH = "run fixed-ends --model fe --set loading.stop=8.3 --set solver.off_axis=none"
MOTION = (
    "evolve beading --set geometry.half_length=6 --set dynamics.density=0 --set loading.stop=14 "
    "--set dynamics.disturbance=0.05 --set dynamics.duration=1 --set solver.tolerance=1e-2"
)


@pytest.mark.parametrize(
    ("command", "ranks"),
    [(BRANCH, None), (MOTION, None), pytest.param(MOTION, 2, marks=pytest.mark.slow)],
    ids=["run", "evolve", "evolve on two ranks"],
)
def test_petscs_own_test_finds_the_jacobian_right(tmp_path, command, ranks):
    study, template, *words = f"{command} --set mesh.cells=[4,1] --set mesh.degree=2".split()
    options = "--out", tmp_path / "out", "--no-plots", "--petsc-options", "-snes_test_jacobian"
    done = cli(study, template_file(template), *words, *options, ranks=ranks)
    errors = re.findall(r"\|\|J - Jfd\|\|_F/\|\|J\|\|_F = (\S+),", done.stdout + done.stderr)
    assert len(errors) > 3, done.stderr
    assert max(map(float, errors)) < 1e-5
