"""Polynomials on [0, 1] by their values at Gauss–Lobatto nodes, and rows of such cells."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import legendre, polynomial

from fesurf.arrays import Floats, Integers

_SAMPLES = np.linspace(-1, 1, 129)  # of a cell: one Newton step from the best finds its extreme
_NEGLIGIBLE_OVERSHOOT = 1e-11  # of a value between nodes, over the values at them


@dataclass(frozen=True)
class Basis:
    """The Lagrange basis of one degree."""

    nodes: Floats
    weights: Floats  # of the Gauss–Lobatto rule
    to_legendre: Floats
    to_powers: Floats  # of 2x − 1
    derivative: Floats  # from values at the nodes to slopes at the nodes
    integral: Floats  # from values at the nodes to the integrals up to each

    def at(self, points: Floats) -> Floats:
        """Return the basis functions at `points`, one row for each."""
        return np.asarray(
            np.vander(2 * points - 1, len(self.nodes), increasing=True) @ self.to_powers
        )


@cache
def basis(degree: int) -> Basis:
    """Return the basis of a degree."""
    inner = legendre.legroots(legendre.legder(np.eye(degree + 1)[degree]))
    x = np.concatenate([[-1.0], np.real(inner), [1.0]])
    to_legendre = np.linalg.inv(legendre.legvander(x, degree))
    slopes = 2 * legendre.legvander(x, degree - 1) @ legendre.legder(to_legendre)
    to_powers = np.linalg.inv(np.vander(x, increasing=True))
    areas = legendre.legvander(x, degree + 1) @ legendre.legint(to_legendre, lbnd=-1) / 2
    return Basis((x + 1) / 2, to_legendre[0], to_legendre, to_powers, slopes, areas)


@cache
def gauss(count: int) -> tuple[Floats, Floats]:
    """Return the points and weights of Gauss's rule on [0, 1]."""
    points, weights = legendre.leggauss(count)
    return (points + 1) / 2, weights / 2


def spread(edges: Floats, local: Floats) -> Floats:
    """Return the coordinates of the points `local` in each cell, one row for each cell."""
    return edges[:-1, None] + (edges[1:] - edges[:-1])[:, None] * local


def find(edges: Floats, points: Floats) -> tuple[Integers, Floats]:
    """Return the cell that holds each point, and the point's place in it."""
    cells = np.searchsorted(edges[1:-1], points)
    return cells, (points - edges[cells]) / (edges[cells + 1] - edges[cells])


def evaluate(edges: Floats, values: Floats, points: Floats) -> Floats:
    """Return a piecewise polynomial at some points. `values` is by cell, node and the rest."""
    cells, local = find(edges, points)
    rows = basis(values.shape[1] - 1).at(local)[:, None, :]
    flat = values.reshape(*values.shape[:2], -1)
    return np.reshape(rows @ flat[cells], (len(points), *values.shape[2:]))


def joined(values: Floats) -> Floats:
    """Return values by cell and node as one row, with the nodes that cells share given once."""
    return np.concatenate([values[:, :-1].reshape(-1, *values.shape[2:]), values[-1, -1:]])


def integral(edges: Floats, values: Floats) -> Floats:
    """Return the integral from the first edge to each node, of values by cell and node."""
    within = values @ basis(values.shape[1] - 1).integral.T * np.diff(edges)[:, None]
    return np.asarray(within + (np.cumsum(within[:, -1]) - within[:, -1])[:, None])


def extremes(values: Floats) -> tuple[float, float]:
    """Return the least and the largest value of a piecewise polynomial, even between nodes."""
    powers = values @ basis(values.shape[1] - 1).to_powers.T
    sampled = powers @ _sampled_powers(values.shape[1])
    return -_largest(-values, -powers, -sampled), _largest(values, powers, sampled)


@cache
def _sampled_powers(count: int) -> Floats:
    return np.vander(_SAMPLES, count, increasing=True).T


def _largest(values: Floats, powers: Floats, sampled: Floats) -> float:
    """Return the largest value, given by cell at the nodes, as coefficients, and as samples."""
    at_node, peak = float(values.max()), float(sampled.max())
    at_an_end = max(sampled[0, 0], sampled[-1, -1]) == peak
    # Two cells share the best sample if it lies on their edge.
    for cell in () if at_an_end else np.argsort(sampled.max(axis=1))[-2:]:
        slope, x = polynomial.polyder(powers[cell]), _SAMPLES[sampled[cell].argmax()]
        if (bend := polynomial.polyval(x, polynomial.polyder(slope))) < 0:
            top = np.clip(x - polynomial.polyval(x, slope) / bend, -1, 1)
            peak = max(peak, float(polynomial.polyval(top, powers[cell])))
    return peak if peak > at_node + _NEGLIGIBLE_OVERSHOOT * abs(at_node) else at_node


def harmonics(edges: Floats, values: Floats, count: int) -> Floats:
    """Return the coefficients of cos(nπx/L), n = 1 to `count`, of values by cell and node.

    They are integrated by parts: a cell too long for the quadrature then has no slope to alias.
    """
    rule, orders = basis(values.shape[1] - 1), np.pi * np.arange(1, count + 1)
    points, weights = gauss(2 * len(rule.nodes))
    rises = values @ (rule.at(points) @ rule.derivative).T * weights
    phases = np.outer(orders, spread(edges / edges[-1], points))
    return np.asarray(-2 / orders * (np.sin(phases) @ rises.ravel()))


def lagrange_weights(nodes: Sequence[float], at: float) -> Floats:
    """Return the weights on values at some nodes that give their polynomial's value."""
    weights = [
        math.prod((at - other) / (node - other) for other in nodes if other != node)
        for node in nodes
    ]
    weights[0] += 1 - math.fsum(weights)
    return np.array(weights)


def mean_wavenumber(curve: Floats, may_shift: bool) -> float | None:
    """Return the root mean square wavenumber, per length at rest, of a curve's normal motion.

    By cell and node, the `curve` has two components each of its position at rest, its deformed
    position and its motion. A motion that `may_shift` as a whole loses its mean. With no normal
    motion there is no wavenumber.
    """
    at_rest, deformed, moves = np.split(curve, 3, axis=2)
    rule = basis(at_rest.shape[1] - 1)
    speeds, tangents = np.linalg.norm(rule.derivative @ at_rest, axis=2), rule.derivative @ deformed
    normal = tangents[..., 0] * moves[..., 1] - tangents[..., 1] * moves[..., 0]
    normal /= np.linalg.norm(tangents, axis=2)
    if may_shift:
        normal -= np.average(normal, weights=speeds * rule.weights)
    squares = np.array([(normal @ rule.derivative.T) ** 2 / speeds, normal**2 * speeds])
    of_slopes, of_values = (squares @ rule.weights).sum(axis=1)
    return math.sqrt(of_slopes / of_values) if of_values > 0 else None
