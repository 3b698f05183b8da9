"""The two ways a study ends badly: the input is wrong, or a solver stops short."""

from typing import Literal

type Status = Literal["completed", "ill-posed", "failed", "interrupted", "not-applicable", "closed"]

BEYOND_LIMIT = "the state lies beyond the limit of a material law"


class InputError(ValueError):
    """Input that cannot be used. `problems` has one sentence for each slip."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class SolverError(RuntimeError):
    """A computation that could not go on. The message says why."""

    def __init__(self, reason: str, status: Status = "failed") -> None:
        super().__init__(reason)
        self.status: Status = status


class StepError(SolverError):
    """One solve that failed, and may succeed from a nearer guess."""


class MeshLimitError(SolverError):
    """A mesh that would be larger than its limit."""


class UnusableError(Exception):
    """What is wrong with a file, as the end of a sentence. Its reader makes an InputError of it."""
