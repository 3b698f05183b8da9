"""The processes that work together: all that `mpirun` started, or this one alone."""

import functools
import importlib
import operator
import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from types import ModuleType
from typing import Any, cast

from fesurf.errors import InputError, SolverError
from fesurf.launchers import launched, loading_mpi, one_thread


@dataclass(frozen=True)
class Communicator:
    """A communicator, or with none this process alone, which then never loads MPI."""

    mpi: Any = None

    @property
    def rank(self) -> int:
        """This process's number, from 0."""
        return int(self.mpi.rank) if self.mpi else 0

    @property
    def size(self) -> int:
        """The number of processes."""
        return int(self.mpi.size) if self.mpi else 1

    def gather[T](self, value: T) -> list[T]:
        """Return every process's value, on every process."""
        return list(self.mpi.allgather(value)) if self.mpi else [value]

    def total[T](self, value: T) -> T:
        """Return the sum over the processes, the same to the last bit on each."""
        return functools.reduce(operator.add, self.gather(value))

    def exchange[T](self, parcels: list[T]) -> list[T]:
        """Send one parcel to each process, and receive one from each."""
        return list(self.mpi.alltoall(parcels)) if self.mpi else parcels

    def share(self, count: int, rank: int | None = None) -> range:
        """Return a process's consecutive part of so many items; it may be empty."""
        rank = self.rank if rank is None else rank
        return range(count * rank // self.size, count * (rank + 1) // self.size)

    def each[T](self, work: Callable[[], T]) -> T:
        """Do work that needs no communication. If it fails anywhere, it raises everywhere."""
        if not self.mpi:
            return work()
        result: Any = None
        failure = None
        try:
            result = work()
        except (InputError, SolverError, OSError) as error:
            failure = error
        for found in self.gather(failure):
            if found is not None:
                raise found
        return cast("T", result)

    def first[T](self, work: Callable[[], T]) -> T:
        """Do work on the first process only, and give its result or its error to all."""
        result: Any = self.each(lambda: work() if self.rank == 0 else None)
        return cast("T", self.mpi.bcast(result) if self.mpi else result)

    @contextmanager
    def together(self) -> Iterator[None]:
        """End every process on an error that the others cannot know of, or they would wait."""
        try:
            yield
        except (InputError, SolverError):
            raise
        except Exception as error:
            if self.mpi:
                kind = type(error).__name__
                sys.stderr.write(f"error: on MPI rank {self.rank}: {kind}: {error}\n")
                sys.stderr.flush()
                self.mpi.Abort(1)
                os._exit(1)  # MPICH's abort returns before the launcher has acted
            raise


_turn = threading.RLock()


def _renew_turn() -> None:
    global _turn
    _turn = threading.RLock()  # the thread that held the old one does not exist in a forked child


os.register_at_fork(after_in_child=_renew_turn)


def in_turn[**P, R](study: Callable[P, R]) -> Callable[P, R]:
    """Make threads take turns: PETSc, gmsh, SALib and Matplotlib each keep one state for all.

    During its turn, a study's linear algebra has `one_thread`.
    """

    @functools.wraps(study)
    def waiting(*arguments: P.args, **keywords: P.kwargs) -> R:
        with _turn, one_thread():
            return study(*arguments, **keywords)

    return waiting


def world() -> Communicator:
    """Return the communicator of all processes that were started together."""
    count = launched()
    if count == 1 and "mpi4py.MPI" not in sys.modules:
        return Communicator()
    mpi = sys.modules.get("mpi4py.MPI")
    if mpi is None or not mpi.Is_initialized():
        with loading_mpi():
            mpi = _started(count or 1)
    if mpi is None or mpi.COMM_WORLD.size < (count or 1):
        raise InputError(
            f"the launcher started {count or 'several'} separate copies, so it belongs to another "
            f"MPI than fesurf's: use the mpirun in {os.path.dirname(sys.executable)}"
        )
    return Communicator(mpi.COMM_WORLD if mpi.COMM_WORLD.size > 1 else None)


def _started(count: int) -> ModuleType | None:
    """Return the module MPI, started; or None if none could join so many processes."""
    try:
        import mpi4py
    except ImportError:
        return None
    if "mpi4py.MPI" not in sys.modules:
        mpi4py.rc.initialize = False
        mpi4py.rc.finalize = True
    mpi = importlib.import_module("mpi4py.MPI")
    # MPICH does not survive its start-up under Open MPI's launcher, so ask before it starts.
    if "OMPI_COMM_WORLD_SIZE" in os.environ and mpi.get_vendor()[0] != "Open MPI" and count > 1:
        return None
    mpi.Init_thread(mpi.THREAD_SERIALIZED)
    return mpi


def is_first_process() -> bool:
    """Return whether this is the only process, or the first of an MPI run, which should print."""
    return world().rank == 0
