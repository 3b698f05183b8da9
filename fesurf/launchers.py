"""What a launcher tells the processes that it starts, and how MPI is loaded among them."""

import ctypes
import os
import signal
from collections.abc import Iterator
from contextlib import contextmanager

LAUNCHER_PREFIXES = ("PMI_", "PMIX_", "OMPI_")
_COUNTS = ("PMI_SIZE", "OMPI_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")  # MPICH, Open MPI, Slurm
_SIGACTION_BYTES = 512  # room for any system's struct sigaction, which is only passed back


def cores() -> int:
    """How many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _in_terminal_step() -> bool:
    """Whether this was typed into `srun --pty`, whose shell holds the variables of a rank."""
    under_mpirun = "MPI_LOCALNRANKS" in os.environ or "OMPI_COMM_WORLD_SIZE" in os.environ
    return "SLURM_PTY_PORT" in os.environ and not under_mpirun


def _below_slurm_task() -> bool:
    """Whether this has only inherited a task's number, from a shell that Slurm started."""
    return "SLURM_PROCID" in os.environ and os.environ.get("SLURM_TASK_PID") != str(os.getpid())


def launched() -> int | None:
    """How many processes were started together; None if only MPI itself can tell."""
    if _in_terminal_step():
        return 1
    for name in _COUNTS[:-1] if _below_slurm_task() else _COUNTS:
        if os.environ.get(name, "").isdecimal():
            return int(os.environ[name])
    return None if "PMIX_RANK" in os.environ else 1


@contextmanager
def loading_mpi() -> Iterator[None]:
    """Give MPI its settings while it loads and starts, and then leave all as it was found."""
    settings = {
        "UCX_DEBUG_SIGNO": "0",  # or SIGHUP makes it log, into the standard output
        "UCX_LOG_FILE": "stderr",
    }
    if "SLURM_JOB_ID" not in os.environ:
        # UCX may pick a network device that is present but unusable; these transports always work.
        settings["UCX_TLS"] = "self,sm,tcp"
    if (ranks := os.environ.get("MPI_LOCALNRANKS", "")).isdecimal() and int(ranks) > cores():
        # With more ranks than cores, MPICH's busy waiting starves the rank that it waits for.
        settings["MPIR_CVAR_CH4_PROGRESS_THROTTLE"] = "1"
        settings["MPIR_CVAR_CH4_PROGRESS_THROTTLE_NO_PROGRESS_COUNT"] = "64"
    added = {name: value for name, value in settings.items() if name not in os.environ}
    inherited = [name for name in os.environ if name.startswith(LAUNCHER_PREFIXES)]
    hidden = {name: os.environ.pop(name) for name in inherited if _in_terminal_step()}
    os.environ.update(added)
    try:
        with _signals_kept():
            yield
    finally:
        for name in added:
            os.environ.pop(name, None)
        os.environ.update(hidden)


@contextmanager
def _signals_kept() -> Iterator[None]:
    """Undo what libraries do to signals. Python's `signal` does not see what C code installs."""
    sigaction = ctypes.CDLL(None).sigaction
    actions = {n: ctypes.create_string_buffer(_SIGACTION_BYTES) for n in signal.Signals}
    known = [number for number, action in actions.items() if sigaction(number, None, action) == 0]
    try:
        yield
    finally:
        for number in known:
            sigaction(number, actions[number], None)
