"""Eigenvalues near zero of K v = μ diag(weights) v, from solves with K."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fesurf.arrays import Floats

_RESIDUAL = 3e-3  # relative; the eigenvalue's error is its square over the gap to the next one
MAX_LANCZOS = 30  # enough to part the modes of a row of beads


@dataclass(frozen=True)
class Pencil:
    """The eigenproblem. `total` sums an array over the processes that share the vectors."""

    solve: Callable[[Floats], Floats]
    weights: Floats
    total: Callable[[Floats], Floats] = np.asarray

    def _products(self, vectors: list[Floats], other: Floats) -> Floats:
        return self.total(np.array(vectors) @ (self.weights * other))

    def _size(self, vector: Floats) -> float:
        return float(np.sqrt(self._products([vector], vector)[0]))

    def near(self, mode: Floats) -> float:
        """The eigenvalue of a mode that is all but known, by two steps of inverse iteration."""
        mode = self.solve(self.weights * mode)
        image = self.solve(self.weights * mode)
        sign = np.sign(self._products([mode], image)[0])
        return float(sign * self._size(mode) / self._size(image))

    def softest(self, start: Floats, most: int = MAX_LANCZOS) -> tuple[float, Floats]:
        """The eigenvalue nearest zero and its mode, by at `most` so many Lanczos steps on K⁻¹."""
        basis, images = [start / self._size(start)], []
        projected = np.zeros((most, most))
        for count in range(1, most + 1):
            images.append(self.solve(self.weights * basis[-1]))
            projected[count - 1, :count] = shares = self._products(basis, images[-1])
            rest = images[-1] - shares @ basis
            rest -= self._products(basis, rest) @ basis  # twice, as the first pass cancels digits
            inverses, vectors = np.linalg.eigh(projected[:count, :count])
            best, size = np.abs(inverses).argmax(), self._size(rest)
            if size * abs(vectors[-1, best]) <= _RESIDUAL * abs(inverses[best]):
                break
            basis.append(rest / size)
        mode = vectors[:, best] @ images  # which is right where the weights are zero too
        return float(1 / inverses[best]), mode / self._size(mode)
