"""The ways in which work ends badly: wrong input, a failed solve, or a solver that stops short."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from functools import wraps
from typing import Literal

type Status = Literal["completed", "ill-posed", "failed", "interrupted", "not-applicable", "closed"]

BEYOND_LIMIT = "the state lies beyond the limit of a material law"


class InputError(ValueError):
    """Input that cannot be used.

    Attributes:
        problems: One sentence for each thing that is wrong.
    """

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class Cause(Enum):
    """The causes of a failure that have a remedy of their own."""

    WRINKLING = auto()  # a surface is unstable to arbitrarily short waves
    UNRESOLVED = auto()  # refining the mesh does not resolve the solution


class SolverError(RuntimeError):
    """A computation that could not go on.

    Args:
        reason: Why it could not, as the end of a sentence.
        status: The status of a result that ends for this reason.
        cause: The cause, if it has a remedy of its own.
    """

    def __init__(self, reason: str, status: Status = "failed", cause: Cause | None = None) -> None:
        super().__init__(reason)
        self.status: Status = status
        self.cause = cause


class BreakdownError(SolverError):
    """Arithmetic that has no answer: a singular matrix, or an energy that is not finite."""


class MeshLimitError(SolverError):
    """A mesh that would be larger than its limit."""


class UnusableError(Exception):
    """What is wrong with a file, as the end of a sentence. Its reader makes an InputError of it."""


@dataclass(frozen=True)
class Failure:
    """What a solve or a step returns in place of a solution. A nearer guess may still succeed.

    Its attributes are the arguments of the `SolverError` that it becomes if nothing does.
    """

    reason: str
    status: Status = "failed"
    cause: Cause | None = None

    def error(self) -> SolverError:
        """Return the error to raise when there is nothing else to try."""
        return SolverError(self.reason, self.status, self.cause)


def required[T](result: T | Failure) -> T:
    """Return the result of a solve that has no alternative. A failure raises SolverError."""
    if isinstance(result, Failure):
        raise result.error()
    return result


def fails_on_breakdown[**P, T](solve: Callable[P, T | Failure]) -> Callable[P, T | Failure]:
    """Decorate a solve, so that a numerical breakdown at one of its iterates is a `Failure`."""

    @wraps(solve)
    def attempt(*args: P.args, **kwargs: P.kwargs) -> T | Failure:
        try:
            return solve(*args, **kwargs)
        except BreakdownError as error:
            return Failure(str(error))

    return attempt
