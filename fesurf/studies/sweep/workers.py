"""Independent tasks on the MPI ranks, or else on the cores."""

import multiprocessing
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool

from fesurf.branches import interruption
from fesurf.parallel import Communicator

_tasks: Sequence[Callable[[], str]] = ()  # forked workers inherit these, and the user's laws too


def _perform(index: int) -> str:
    with interruption.not_passed_on():  # the task tells the pool of it
        return _tasks[index]()


def perform(
    comm: Communicator, tasks: Sequence[Callable[[], str]], jobs: int
) -> Iterator[tuple[int, str]]:
    """Yield the index and the answer of each of this rank's tasks, as they end."""
    global _tasks
    # A process that has started MPI must not fork.
    if comm.size > 1 or jobs == 1 or len(tasks) == 1 or "mpi4py.MPI" in sys.modules:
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
        yield index, "its process was killed or crashed" if answer is None else answer


def _pooled(indices: Sequence[int], jobs: int) -> Iterator[tuple[int, str | None]]:
    pool = ProcessPoolExecutor(min(jobs, len(indices)), multiprocessing.get_context("fork"))
    try:
        futures = {pool.submit(_perform, index): index for index in indices}
        for future in as_completed(futures):
            yield (
                futures[future],
                None if isinstance(future.exception(), BrokenProcessPool) else future.result(),
            )
    except BaseException:
        for worker in multiprocessing.active_children():
            worker.terminate()  # a run takes that as a request to save its state
        raise
    finally:
        pool.shutdown(cancel_futures=True)
