"""What a launcher tells the processes that it starts, and how MPI is loaded among them."""

import ctypes
import os
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

LAUNCHER_PREFIXES = ("PMI_", "PMIX_", "OMPI_")
_COUNTS = ("PMI_SIZE", "OMPI_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")  # MPICH, Open MPI, Slurm
_LOCAL_COUNTS = ("MPI_LOCALNRANKS", "OMPI_COMM_WORLD_LOCAL_SIZE")  # of those on this machine
_THREAD_COUNTS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_SIGACTION_BYTES = 512  # room for any system's struct sigaction, which is only passed back


def cores() -> int:
    """Return how many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def one_thread() -> Iterator[None]:
    """Hold the BLAS and OpenMP libraries now loaded to one thread, unless the user has chosen.

    The matrices are small, and MPI ranks or a sweep's workers each have one core.
    """
    if any(name in os.environ for name in _THREAD_COUNTS):
        yield
        return
    import scipy.linalg  # noqa: F401  (it has a BLAS of its own, which a study would load later)
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1):
        yield


def _environment_of(process: int) -> dict[str, str]:
    """Return the variables that a process began with; none if it cannot be seen."""
    try:
        entries = os.fsdecode(Path(f"/proc/{process}/environ").read_bytes()).split("\0")
    except OSError:
        return {}
    return {name: value for name, _, value in (entry.partition("=") for entry in entries)}


def _launcher_cores() -> int:
    """Return how many cores the ranks on this machine share. Each of them may be bound to fewer."""
    try:
        process = os.getppid()
        while "MPI_LOCALNRANKS" in _environment_of(process):  # a script around the rank
            process = int(Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()[1])
        return max(cores(), len(os.sched_getaffinity(process)))
    except (OSError, AttributeError):
        return cores()


def _in_terminal_step() -> bool:
    """Return whether this was typed into `srun --pty`, whose shell holds the variables of a rank.

    The tasks of an `srun` typed there inherit SLURM_PTY_PORT too, but they have no terminal.
    """
    under_mpirun = "MPI_LOCALNRANKS" in os.environ or "OMPI_COMM_WORLD_SIZE" in os.environ
    if "SLURM_PTY_PORT" not in os.environ or under_mpirun:
        return False
    task = os.environ.get("SLURM_TASK_PID", "")
    if task == str(os.getpid()):
        return False
    # In a container with process numbers of its own, that number may be a stranger's.
    if task.isdecimal() and _environment_of(int(task)).get("SLURM_TASK_PID") == task:
        return os.path.realpath(f"/proc/{task}/fd/0").startswith("/dev/pts/")
    return True


def _below_slurm_task() -> bool:
    """Return whether this has only inherited a task's number, from a shell that Slurm started."""
    return "SLURM_PROCID" in os.environ and os.environ.get("SLURM_TASK_PID") != str(os.getpid())


def launched() -> int | None:
    """Return how many processes were started together; None if only MPI itself can tell."""
    if _in_terminal_step():
        return 1
    for name in _COUNTS[:-1] if _below_slurm_task() else _COUNTS:
        if os.environ.get(name, "").isdecimal():
            return int(os.environ[name])
    return None if "PMIX_RANK" in os.environ else 1


def _on_one_machine() -> bool:
    """Return whether it is certain that no process needs a network to reach another."""
    count = launched()
    return count == 1 or any(os.environ.get(name) == str(count) for name in _LOCAL_COUNTS)


@contextmanager
def loading_mpi() -> Iterator[None]:
    """Give MPI its settings while it loads and starts, and then leave all as it was found."""
    settings = {
        "UCX_DEBUG_SIGNO": "0",  # or SIGHUP makes it log, into the standard output
        "UCX_LOG_FILE": "stderr",
    }
    if _on_one_machine() and "SLURM_JOB_ID" not in os.environ:
        # UCX may pick a network device that is present but unusable; these transports always work.
        settings["UCX_TLS"] = "self,sm,tcp"
    ranks = os.environ.get("MPI_LOCALNRANKS", "")
    if ranks.isdecimal() and int(ranks) > _launcher_cores():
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
