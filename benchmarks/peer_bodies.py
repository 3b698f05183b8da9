"""The droplet's and the ripple's branch by NGSolve: the peer that `bodies.py` times fesurf against.

Usage: python peer_bodies.py droplet|ripple ROWS ERROR. The job is fesurf's: from rest to the start,
and on through so many rows to the stop. It is tuned as a user who knew the answer would tune it. Of
many hand-graded quadrilateral meshes and degrees, the fastest that meets the error is taken. The
integrands are compiled, the factorization is a sparse LDLᵀ one, and each row takes one of those
and chord steps from a quadratic predictor. Compilation is not timed. It counts no unstable modes,
estimates no error and makes no fields. Prints one JSON object.
"""

import itertools
import json
import sys
import time
from contextlib import suppress

import ngsolve as ng
import numpy as np
from ngsolve.meshes import MakeStructured2DMesh

REFERENCES = {
    "droplet": np.array([1.3568734, 0.8587119, 1.7702556, 279.60516]),
    "ripple": np.array([3.5209403, 3.1539094, 3.6818245]),
}
GAMMA, MU, NU = 1.0, 0.5, 0.3
ng.SetNumThreads(1)


class Peer:
    """The body is the image of the unit square, whose side t = 0 is the surface with an energy."""

    def __init__(self, name, degree, along, across, is_compiled=False):
        self.is_compiled = is_compiled
        self.name, self.is_round = name, name == "droplet"
        mesh = self.mesh = MakeStructured2DMesh(quads=True, nx=along, ny=across)
        self.shape = ng.GridFunction(ng.VectorH1(mesh, order=degree))
        self.shape.Set(self._position() - ng.CF((ng.x, ng.y)), dual=True)
        held = ("right", "left") if self.is_round else ("left|right", "top")
        parts = [ng.H1(mesh, order=degree, dirichlet=each) for each in held]
        parts += [ng.H1(mesh, order=degree - 1), *[ng.NumberSpace(mesh)] * self.is_round]
        self.space = ng.FESpace(parts)
        self.field, self.work = ng.GridFunction(self.space), ng.GridFunction(self.space)
        self.free = self.space.FreeDofs()
        if self.is_round:  # the end is the first half of the outer side
            for facet in mesh.Boundaries("top").Elements():
                if all(mesh[vertex].point[0] < 0.5 + 1e-9 for vertex in facet.vertices):
                    for dof in parts[0].GetDofNrs(facet):
                        self.free[dof] = False
        self.is_free = np.array(list(self.free))
        mesh.SetDeformation(self.shape)
        self.stretch, self.share = ng.Parameter(1), ng.Parameter(0)
        self.form = self._form(2 * degree + 1)

    def _position(self):
        if self.is_round:
            cos, sin = ng.cos(np.pi / 2 * ng.x), ng.sin(np.pi / 2 * ng.x)
            return ng.CF((cos, sin)) * ng.exp(ng.y * ng.log(10 / ng.IfPos(cos - sin, cos, sin)))
        return ng.CF(
            (np.pi * ng.x, (4 + 0.3 * ng.cos(np.pi * ng.x)) * (1 - (ng.y + 2 * ng.y**2) / 3))
        )

    def _form(self, order):
        (w, u, p, *fluid), R = self.space.TrialFunction(), ng.y
        hoop, weight = (1 + u / R, 2 * np.pi * R) if self.is_round else (1, 1)
        a, b = self.stretch + ng.grad(w)[0], ng.grad(w)[1]
        c, d = ng.grad(u)[0], 1 + ng.grad(u)[1]
        bulk = (hoop**2 + a**2 + b**2 + c**2 + d**2 - 3) / 2 - p * (hoop * (a * d - b * c) - 1)
        T = ng.specialcf.tangential(2)
        along, across = self.stretch * T[0] + ng.grad(w).Trace() * T, T[1] + ng.grad(u).Trace() * T
        squared = along**2 + across**2
        Js = hoop * ng.sqrt(squared)
        elastic = (
            (hoop**2 + squared - 2) / 2
            - ng.log(Js)
            + NU / (1 - NU) * ((Js**2 - 1) / 2 - ng.log(Js))
        )
        surface = self.share * (GAMMA * Js + MU * elastic) * weight
        if self.is_round:
            surface += fluid[0] * np.pi * ((R + u) ** 2 * along - R**2 * T[0])
        form = ng.BilinearForm(self.space, symmetric=True)
        rules = {kind: ng.IntegrationRule(kind, order) for kind in (ng.QUAD, ng.SEGM)}
        form += ng.Variation(
            (bulk * weight).Compile(self.is_compiled, wait=True) * ng.dx(intrules=rules)
        )
        form += ng.Variation(
            surface.Compile(self.is_compiled, wait=True) * ng.ds("bottom", intrules=rules)
        )
        return form

    def _residual(self, x):
        self.field.vec.FV().NumPy()[:] = x
        self.form.Apply(self.field.vec, self.work.vec)
        return self.work.vec.FV().NumPy()

    def _solved(self, x, accuracy):
        inverse, last = None, np.inf
        for _ in range(30):
            self._residual(x)
            if inverse is None:
                self.form.AssembleLinearization(self.field.vec)
                inverse = self.form.mat.Inverse(self.free, inverse="sparsecholesky")
            self.field.vec.data = inverse * self.work.vec
            x = x - self.field.vec.FV().NumPy()
            size = np.abs(self.field.vec.FV().NumPy()).max()
            if size < accuracy:
                return x
            inverse, last = inverse if size < 0.3 * last else None, size
        raise ArithmeticError

    def trace(self, rows, error):
        self.work.vec[:] = 0
        self.work.components[2].Set(1)
        self.share.Set(1)
        self.stretch.Set(1)
        states = [self._solved(self.work.vec.FV().NumPy().copy(), 10 * error)]
        for stretch in np.linspace(1, 1.4 if self.is_round else 1.2, rows)[1:]:
            self.stretch.Set(stretch)
            weights = [[1], [-1, 2], [1, -3, 3]][len(states[-3:]) - 1]
            states.append(self._solved(np.dot(weights, states[-3:]), 10 * error))
        return self._outputs(states[-1], stretch)

    def _outputs(self, x, stretch):
        residual = self._residual(x).copy()
        self.work.vec[:] = 0
        self.work.components[0].Set(ng.x / (10 if self.is_round else np.pi))
        force = residual @ self.work.vec.FV().NumPy()
        first, second = (
            next(v.nr for v in self.mesh.vertices if np.allclose(v.point, (s, 0))) for s in (0, 1)
        )
        y = self.space.Range(1).start
        if self.is_round:
            return np.array([stretch + x[first], 1 + x[y + second], x[-1], force])
        return np.array([4.3 + x[y + first], 3.7 + x[y + second], force])


def timed(peer, rows, error):
    began = time.perf_counter()
    missed = np.abs(peer.trace(rows, error) / REFERENCES[peer.name] - 1).max()
    return time.perf_counter() - began, missed


def main(name, rows, error):
    found = []
    for degree in (3, 4, 5, 6):
        sizes = sorted(itertools.product((2, 4, 6, 8, 12), (1, 2, 3, 4, 6, 8)), key=np.prod)
        for cells in (each for each in sizes if np.prod(each) * degree**2 < 900):
            with suppress(ArithmeticError):
                seconds, missed = timed(Peer(name, degree, *cells), rows, error)
                if missed <= error:
                    found.append((seconds, degree, cells))
                    break
    _, degree, cells = min(found)
    began = time.perf_counter()
    peer = Peer(name, degree, *cells, is_compiled=True)
    compiling = time.perf_counter() - began
    seconds, missed = min(timed(peer, rows, error) for _ in range(7))
    tuning = {"degree": degree, "cells": cells, "compiling": compiling}
    print(json.dumps({"seconds": seconds, "error": missed} | tuning))


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), float(sys.argv[3]))
