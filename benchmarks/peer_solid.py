"""The droplet's branch in 3d by NGSolve: the peer that `solid_times.py` times fesurf against.

Usage: python peer_solid.py ROWS ERROR. The job is fesurf's, on the same eighth: from rest to the
start, and on through so many rows to the stop. It is tuned as a user who knew the answer would tune
it. Of many graded meshes and degrees, the fastest that meets the error is taken. The integrands are
compiled, the factorization is a sparse LDLᵀ one, and each row takes one of those and chord steps
from a quadratic predictor. Compilation and meshing are not timed. It counts no unstable modes,
estimates no error and makes no fields. Prints one JSON object.
"""

import json
import sys
import time
from contextlib import suppress

import ngsolve as ng
import numpy as np
from netgen import occ

REFERENCE = np.array([1.3568734, 0.8587119, 1.7702556, 279.60516 / 4])
GAMMA, MU, NU = 1.0, 0.5, 0.3
# The size of the cells on the wall, and how fast it may grow; from coarse to fine.
MESHES = [(2.0, 0.9), (1.0, 0.9), (0.8, 0.7), (0.6, 0.7), (0.5, 0.5), (0.4, 0.5), (0.3, 0.4)]
ng.SetNumThreads(1)


def eighth(at_wall, grading, order):
    cavity = occ.Sphere((0, 0, 0), 1)
    cavity.faces.name, cavity.faces.maxh = "wall", at_wall
    octant = occ.Box((0, 0, 0), (11, 11, 11))
    for name, axis in zip("xyz", (occ.X, occ.Y, occ.Z), strict=True):
        octant.faces.Min(axis).name = name
    shape = occ.Cylinder((-1, 0, 0), occ.X, 10, 11) * octant - cavity
    shape.faces.Max(occ.X).name = "end"
    cells = occ.OCCGeometry(shape).GenerateMesh(
        maxh=20, grading=grading, curvaturesafety=0.7, segmentsperedge=0.5
    )
    return ng.Mesh(cells).Curve(order)


class Peer:
    def __init__(self, degree, sizes, is_compiled=False):
        mesh = self.mesh = eighth(*sizes, degree)
        moves = ng.VectorH1(mesh, order=degree, dirichletx="x|end", dirichlety="y", dirichletz="z")
        self.space = (
            moves
            * ng.H1(mesh, order=degree - 1)
            * ng.NumberSpace(mesh, definedon=mesh.Boundaries("wall"))
        )
        self.field, self.work = ng.GridFunction(self.space), ng.GridFunction(self.space)
        self.stretch, (u, p, P), unit = ng.Parameter(1), self.space.TrialFunction(), ng.Id(3)
        pulled = ng.CF((self.stretch, 0, 0, 0, 1, 0, 0, 0, 1), dims=(3, 3))
        F, N = pulled + ng.Grad(u), ng.specialcf.normal(3)
        bulk = (ng.InnerProduct(F, F) - 3) / 2 - p * (ng.Det(F) - 1)
        Fs = pulled * (unit - ng.OuterProduct(N, N)) + ng.Grad(u).Trace()
        area = ng.Cof(Fs) * N
        Js = ng.Norm(area)
        elastic = (ng.InnerProduct(Fs, Fs) - 2) / 2 - ng.log(Js)
        elastic += NU / (1 - NU) * ((Js**2 - 1) / 2 - ng.log(Js))
        surface = GAMMA * Js + MU * elastic + P * ((ng.y + u[1]) * area[1] - ng.y * N[1])
        rules = {ng.TET: ng.IntegrationRule(ng.TET, 2 * degree - 1)}
        rules[ng.TRIG] = ng.IntegrationRule(ng.TRIG, 2 * degree + 1)
        self.form = ng.BilinearForm(self.space, symmetric=True)
        self.form += ng.Variation(bulk.Compile(is_compiled, wait=True) * ng.dx(intrules=rules))
        self.form += ng.Variation(
            surface.Compile(is_compiled, wait=True) * ng.ds("wall", intrules=rules)
        )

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
                inverse = self.form.mat.Inverse(self.space.FreeDofs(), inverse="sparsecholesky")
            self.field.vec.data = inverse * self.work.vec
            x = x - self.field.vec.FV().NumPy()
            size = np.abs(self.field.vec.FV().NumPy()).max()
            if size < accuracy:
                return x
            inverse, last = inverse if size < 0.3 * last else None, size
        raise ArithmeticError

    def trace(self, rows, error):
        self.work.vec[:] = 0
        self.work.components[1].Set(1)
        self.work.components[2].vec[:] = 2 * GAMMA
        self.stretch.Set(1)
        states = [self._solved(self.work.vec.FV().NumPy().copy(), 10 * error)]
        for stretch in np.linspace(1, 1.4, rows)[1:]:
            self.stretch.Set(stretch)
            weights = [[1], [-1, 2], [1, -3, 3]][len(states[-3:]) - 1]
            states.append(self._solved(np.dot(weights, states[-3:]), 10 * error))
        residual, u = self._residual(states[-1]).copy(), self.field.components[0]
        self.work.vec[:] = 0
        self.work.components[0].Set(ng.CF((ng.x / 10, 0, 0)), dual=True)
        pole, equator = (
            next(v.nr for v in self.mesh.vertices if np.allclose(v.point, each))
            for each in np.eye(3)[:2]
        )
        radii = stretch + u.components[0].vec[pole], 1 + u.components[1].vec[equator]
        return np.array([*radii, states[-1][-1], residual @ self.work.vec.FV().NumPy()])


def timed(peer, rows, error):
    began = time.perf_counter()
    missed = np.abs(peer.trace(rows, error) / REFERENCE - 1).max()
    return time.perf_counter() - began, missed


def main(rows, error):
    found = []
    for degree in (3, 4, 5):
        for sizes in MESHES:
            with suppress(ArithmeticError):
                seconds, missed = timed(peer := Peer(degree, sizes), rows, error)
                print(degree, sizes, peer.space.ndof, seconds, missed, file=sys.stderr, flush=True)
                found += [(seconds, degree, sizes)] * bool(missed <= error)
                if found and seconds >= min(found)[0]:
                    break
    _, degree, sizes = min(found)
    peer = Peer(degree, sizes, is_compiled=True)
    seconds, missed = min(timed(peer, rows, error) for _ in range(3))
    tuning = {"degree": degree, "sizes": sizes, "unknowns": peer.space.ndof}
    print(json.dumps({"seconds": seconds, "error": missed} | tuning))


if __name__ == "__main__":
    main(int(sys.argv[1]), float(sys.argv[2]))
