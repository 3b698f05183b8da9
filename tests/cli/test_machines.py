"""Clusters and older systems, imitated by their variables, errors and signals."""

import json
import os
import pty
import shutil
import signal
import subprocess
import sys
import time

import pytest
from cases import ROOT, cli, command, python, reported, template_file, traced

FIXED = template_file("fixed-ends")
MESH = ROOT / "meshes" / "fibre.msh"
QUIET = "--no-plots", "--model", "fe"


@pytest.mark.parametrize("mesh", [[], ["--set", f"mesh.file={MESH}"]], ids=["own mesh", "gmsh"])
def test_a_run_under_nohup_outlives_its_terminal_with_clean_json(tmp_path, mesh):
    words = ["nohup", *command("run", FIXED, "--out", tmp_path, *QUIET, "--json", *mesh)]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        while not (tmp_path / "branch_fe.csv").exists():
            assert process.poll() is None
            time.sleep(0.005)
        process.send_signal(signal.SIGHUP)
        assert json.loads(process.stdout.read())["models"]["fe"]["status"] == "completed"


def test_a_run_leaves_the_callers_signals_environment_and_gmsh_model_as_they_were():
    code = """
import os, signal, sys, gmsh, fesurf
gmsh.initialize(interruptible=False)
gmsh.model.add("mine"), gmsh.model.add("other"), gmsh.model.setCurrent("mine")
heard = []
for number in (signal.SIGHUP, signal.SIGTERM, signal.SIGPIPE):
    signal.signal(number, lambda number, _: heard.append(number))
def state():
    # The highest bits are the C library's own, which it takes with the first thread.
    masks = [line[-8:] for line in open("/proc/self/status") if line[:6] in ("SigIgn", "SigCgt")]
    return masks, dict(os.environ), gmsh.model.getCurrent()
before = state()
fesurf.run(fesurf.load_case(sys.argv[1], {"mesh.file": sys.argv[2], "loading.stop": 8.2}))
for number in (signal.SIGHUP, signal.SIGTERM, signal.SIGPIPE):
    os.kill(os.getpid(), number)
print(state() == before, len(heard))
"""
    done = python(code, FIXED, MESH)
    assert done.stdout == "True 3\n", done.stderr


@pytest.mark.slow
def test_the_cache_of_forms_needs_no_locks_and_mends_itself(tmp_path):
    code = """
import errno, fcntl, os, sys
def no_locks(*_):
    raise OSError(errno.ENOSYS, "Function not implemented")
fcntl.flock = no_locks
os.environ["XDG_CACHE_HOME"] = sys.argv[2]
import fesurf
case = fesurf.load_case(sys.argv[1], {"loading.stop": 9, "solver.off_axis": "none"})
print(fesurf.run(case, model="fe").fe.a_center[-1])
"""

    def stamps_after_a_run():
        assert float(python(code, FIXED, tmp_path).stdout) == pytest.approx(radius, rel=1e-5)
        return {path: path.stat().st_mtime_ns for path in tmp_path.glob("*/forms/*/*.so")}

    radius = reported(traced("fixed-ends").fe)["a_center"]
    first = stamps_after_a_run()
    assert stamps_after_a_run() == first
    (damaged := min(first)).write_bytes(b"")
    assert {path for path, _ in stamps_after_a_run().items() - first.items()} == {damaged}
    assert not list(tmp_path.glob("*/*/draft-*"))


@pytest.mark.parametrize(
    "more", [{}, {"SLURM_PTY_PORT": "1", "PMI_SIZE": "4", "PMI_RANK": "2", "PMI_FD": "99"}]
)
def test_a_shell_inside_a_slurm_step_works_alone(tmp_path, more):
    shell = os.environ | {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "2", "SLURM_TASK_PID": "1"}
    assert "8.178872" in cli("onset", FIXED, env=shell | more).stdout
    assert "completed" in cli("run", FIXED, "--out", tmp_path, *QUIET, env=shell | more).stdout


@pytest.mark.parametrize("inherited", ["", "SLURM_PTY_PORT=1"])
def test_a_refusal_is_spoken_by_any_task_that_slurm_has_started(inherited):
    task = f'{inherited} SLURM_STEP_NUM_TASKS=4 SLURM_PROCID=2 SLURM_TASK_PID=$$ exec "$@"'
    words = ["sh", "-c", task, "sh", *command("onset", FIXED)]
    done = subprocess.run(words, capture_output=True, text=True, check=False)
    assert (done.returncode, "4 separate copies" in done.stderr) == (2, True)


@pytest.mark.parametrize(("has_terminal", "count"), [(True, "1"), (False, "8")])
def test_a_script_that_srun_starts_from_an_interactive_shell_is_a_rank(has_terminal, count):
    """Only the shell of `srun --pty` has a terminal, though both tasks have its variable."""
    variables = "SLURM_PTY_PORT=1 SLURM_PROCID=0 SLURM_TASK_PID=$$ PMI_SIZE=8"
    code = "from fesurf.launchers import launched; print(launched())"
    words = ["sh", "-c", f'{variables} exec sh -c \'"$@"; exit $?\' sh "$@"', "sh"]
    ends = pty.openpty()
    stdin = ends[1] if has_terminal else subprocess.DEVNULL
    said = subprocess.check_output([*words, sys.executable, "-c", code], stdin=stdin, text=True)
    for end in ends:
        os.close(end)
    assert said.strip() == count


def settings_of_mpi(variables, *, bound=False):
    code = f"""
import os
from fesurf.launchers import loading_mpi
if {bound}:
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
with loading_mpi():
    print(*os.environ)
"""
    others = {name: value for name, value in os.environ.items() if name != "UCX_TLS"}
    return subprocess.check_output([sys.executable, "-c", code], env=others | variables).split()


@pytest.mark.parametrize(
    ("variables", "is_limited"),
    [
        ({"PMI_SIZE": "2", "MPI_LOCALNRANKS": "2"}, True),
        ({"PMI_SIZE": "8", "MPI_LOCALNRANKS": "2"}, False),
        ({"OMPI_COMM_WORLD_SIZE": "8", "OMPI_COMM_WORLD_LOCAL_SIZE": "4"}, False),
        ({"PMIX_RANK": "0"}, False),
    ],
)
def test_ranks_on_several_machines_keep_their_network(variables, is_limited):
    assert (b"UCX_TLS" in settings_of_mpi(variables)) == is_limited


@pytest.mark.parametrize("more", [0, 1])
def test_a_rank_that_is_bound_to_a_core_is_not_taken_for_one_too_many(more):
    ranks = str(len(os.sched_getaffinity(0)) + more)
    settings = settings_of_mpi({"PMI_SIZE": ranks, "MPI_LOCALNRANKS": ranks}, bound=True)
    assert (b"MPIR_CVAR_CH4_PROGRESS_THROTTLE" in settings) == bool(more)


@pytest.mark.parametrize("chosen", [None, 2])
def test_a_python_caller_has_one_thread_during_a_study_unless_it_has_chosen(chosen):
    code = f"""
import os, sys
del os.environ["OMP_NUM_THREADS"]
os.environ.update({{"OMP_NUM_THREADS": "{chosen}"}} if {chosen} else {{}})
import numpy, threadpoolctl, fesurf
def threads():
    return max(pool["num_threads"] for pool in threadpoolctl.threadpool_info())
before, during = threads(), set()
case = fesurf.load_case(sys.argv[1], {{"loading.stop": 1}})
fesurf.run(case, progress=lambda *_: during.add(threads()))
print(during == {{before if {chosen} else 1}}, threads() == before)
"""
    done = python(code, FIXED)
    assert done.stdout == "True True\n", done.stderr


@pytest.mark.parametrize(
    ("call", "template", "number"),
    [
        ("evolve(case, out", "beading", signal.SIGTERM),
        ("run(case, out, model='fe'", "fixed-ends", signal.SIGTERM),
        ("run(case, out, model='fe'", "fixed-ends", signal.SIGINT),
    ],
)
def test_a_signal_ends_the_callers_script_once_all_is_saved(tmp_path, call, template, number):
    code = f"""
import os, signal, sys, fesurf
signal.signal(signal.SIGINT, signal.default_int_handler)
case, out, rows = *sys.argv[1:], []
def progress(_, row):
    rows.append(row)
    if len(rows) == 32:
        os.kill(os.getpid(), {int(number)})
fesurf.{call}, progress=progress)
print("the script runs on")
"""
    done = python(code, template_file(template), tmp_path)
    assert (done.returncode, done.stdout) == (-number, ""), done.stderr
    assert "it was interrupted" in (tmp_path / "summary.json").read_text()
    assert (tmp_path / "checkpoint" / "state.json").exists()


def test_nothing_is_imported_from_the_working_folder(tmp_path):
    for name in ("signal", "numpy", "gmsh"):
        (tmp_path / f"{name}.py").write_text("open('imported', 'w'); raise SystemExit(3)")
    settings = "--set", f"mesh.file={MESH}", "--set", "loading.stop=8.2"
    done = cli("run", FIXED, "--out", "out", *settings, cwd=tmp_path)
    assert (done.returncode, "flat side view" in done.stderr) == (0, False)
    assert not (tmp_path / "imported").exists()


def test_mpi_gets_its_settings_before_it_starts():
    code = """
import os, sys
def watch(event, arguments):
    if event == "import" and arguments[0] == "mpi4py":
        print(os.environ.get("UCX_TLS"), flush=True)
os.environ.pop("UCX_TLS", None)
sys.addaudithook(watch)
import fesurf
fesurf.is_first_process()
"""
    assert python(code, ranks=2).stdout.count("self,sm,tcp") == 2


@pytest.mark.parametrize(
    ("source", "said"),
    [
        ("__version__ = '0.9.0'", "version 0.9.0"),
        ("raise ImportError('no libdolfinx')", "libdolfinx"),
        (
            "from petsc4py import PETSc; PETSc.ScalarType = complex; __version__ = '0.11.0'",
            "PETSc with complex scalars",
        ),
    ],
)
def test_an_old_broken_or_complex_dolfinx_gets_the_sentence_of_a_missing_one(
    tmp_path, source, said
):
    (tmp_path / "dolfinx.py").write_text(source)
    done = cli("run", FIXED, "--out", tmp_path / "out", env=os.environ | {"PYTHONPATH": tmp_path})
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1)
    assert ("need DOLFINx 0.11" in done.stderr, said in done.stderr) == (True, True)


def test_the_set_up_names_an_old_glibc(tmp_path):
    (tmp_path / "scripts").mkdir()
    shutil.copy(ROOT / "scripts" / "setup.sh", tmp_path / "scripts")
    for name, answer in (("getconf", "glibc 2.28"), ("uname", "Linux x86_64")):
        (tmp_path / name).write_text(f"#!/bin/sh\necho {answer}\n")
        (tmp_path / name).chmod(0o755)
    environment = os.environ | {"PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}"}
    words = ["bash", tmp_path / "scripts" / "setup.sh"]
    done = subprocess.run(words, env=environment, capture_output=True, text=True, check=False)
    assert (done.returncode, "this system has 2.28" in done.stderr) == (1, True)
