"""Independent tasks on the MPI ranks, or else on the cores."""

import sys
import threading
from collections.abc import Callable, Iterator, Sequence

from fesurf import interruption
from fesurf.launchers import cores
from fesurf.parallel import Communicator

type Task = Callable[[], str]  # it returns what went wrong, or else nothing

FORK_SAFE = "fesurf progress"  # the name of a thread that holds no lock across a fork
CRASHED = "its process was killed or crashed"

_tasks: Sequence[Task] = ()  # forked workers inherit these, and the user's laws too
_is_worker = False


def is_worker() -> bool:
    """Return whether this process is one of a pool, which keeps all the cores busy."""
    return _is_worker


def _perform(index: int) -> str:
    global _is_worker
    _is_worker = True
    with interruption.not_passed_on():  # the task tells the pool of it
        return _tasks[index]()


def _may_fork() -> bool:
    """Return whether this process may have workers. One that has started MPI must not fork."""
    import multiprocessing

    return "mpi4py.MPI" not in sys.modules and not multiprocessing.current_process().daemon


def spare_cores() -> int:
    """Return how many workers may share a task unasked: only 1 if the caller has threads."""
    others = {*threading.enumerate()} - {threading.current_thread()}
    return cores() if all(thread.name == FORK_SAFE for thread in others) else 1


def perform(comm: Communicator, tasks: Sequence[Task], jobs: int) -> Iterator[tuple[int, str]]:
    """Yield the index and the answer of each of this rank's tasks, as they end."""
    global _tasks
    if comm.size > 1 or jobs == 1 or len(tasks) <= 1 or not _may_fork():
        for index in range(comm.rank, len(tasks), comm.size):
            yield index, tasks[index]()
        return
    _tasks, lost = tasks, []
    for index, answer in _pooled(range(len(tasks)), jobs):
        if answer is None:
            lost.append(index)
        else:
            yield index, answer
    for index in lost:  # one at a time, so that only the task that kills its worker is lost
        ((_, answer),) = _pooled([index], 1)
        yield index, CRASHED if answer is None else answer


def _pooled(indices: Sequence[int], jobs: int) -> Iterator[tuple[int, str | None]]:
    import multiprocessing  # only now, since every command loads this module
    from concurrent.futures import ProcessPoolExecutor, as_completed
    from concurrent.futures.process import BrokenProcessPool

    others = {*multiprocessing.active_children()}  # the caller's own
    pool = ProcessPoolExecutor(min(jobs, len(indices)), multiprocessing.get_context("fork"))
    try:
        futures = {pool.submit(_perform, index): index for index in indices}
        for future in as_completed(futures):
            yield (
                futures[future],
                None if isinstance(future.exception(), BrokenProcessPool) else future.result(),
            )
    except BaseException:
        for worker in {*multiprocessing.active_children()} - others:
            worker.terminate()  # a run takes that as a request to save its state
        raise
    finally:
        pool.shutdown(cancel_futures=True)
