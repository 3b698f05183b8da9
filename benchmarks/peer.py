"""The fixed-ends branch by NGSolve: the peer that `speed.py` times fesurf against.

The same job as fesurf's: onset, located fold, and on to γ = 10, with Q4/Q3 elements (60 × 1 cells),
compiled integrands, a sparse LDLᵀ factorization, and adaptive pseudo-arclength steps from a
tangent and a secant correction. Set-up and compilation are not timed. It counts no unstable modes
and estimates no error. Prints one JSON object.
"""

import json
import time

import ngsolve as ng
import numpy as np
from ngsolve.meshes import MakeStructured2DMesh
from scipy.optimize import brentq

LENGTH, STRETCH, MU, NU, STOP = 40.0, 1.5, 0.2, 0.2, 10.0
LONG_WAVE = 8.16496581  # the closed form, from which the search for the onset starts

ng.SetNumThreads(1)
mesh = MakeStructured2DMesh(quads=True, nx=60, ny=1, mapping=lambda x, y: (LENGTH * x, y))
space = (
    ng.H1(mesh, order=4, dirichlet="left|right")
    * ng.H1(mesh, order=4, dirichlet="bottom")
    * ng.H1(mesh, order=3)
)
(w, u, p), gamma, R = space.TrialFunction(), ng.Parameter(0), ng.y
hoop = 1 + u / R
z_Z = STRETCH + ng.grad(w)[0]
z_R = ng.grad(w)[1]
r_Z = ng.grad(u)[0]
r_R = 1 + ng.grad(u)[1]
bulk = (hoop**2 + z_Z**2 + z_R**2 + r_Z**2 + r_R**2 - 3) / 2 - p * (
    hoop * (z_Z * r_R - z_R * r_Z) - 1
)
squared = (STRETCH + ng.grad(w).Trace()[0]) ** 2 + ng.grad(u).Trace()[0] ** 2
Js = hoop * ng.sqrt(squared)
surface = gamma * Js + MU * (
    (hoop**2 + squared - 2) / 2 - ng.log(Js) + NU / (1 - NU) * ((Js**2 - 1) / 2 - ng.log(Js))
)
form = ng.BilinearForm(space, symmetric=True)
form += ng.Variation(
    (bulk * R).Compile(True, wait=True) * ng.dx(intrules={ng.QUAD: ng.IntegrationRule(ng.QUAD, 9)})
)
form += ng.Variation(
    surface.Compile(True, wait=True)
    * ng.ds("top", intrules={ng.SEGM: ng.IntegrationRule(ng.SEGM, 9)})
)
field, work = ng.GridFunction(space), ng.GridFunction(space)
free = np.array(list(space.FreeDofs()))
radial = space.Range(1).start
centre, end = (
    radial + next(v.nr for v in mesh.vertices if np.allclose(v.point, (Z, 1))) for Z in (0, LENGTH)
)


def interpolated(*components):
    for component, value in zip(work.components, components, strict=True):
        component.Set(value)
    return work.vec.FV().NumPy().copy()


def residual(x, tension):
    field.vec.FV().NumPy()[:] = x
    gamma.Set(tension)
    form.Apply(field.vec, work.vec)
    return work.vec.FV().NumPy() * free


def factorize(x, tension):
    field.vec.FV().NumPy()[:] = x
    gamma.Set(tension)
    form.AssembleLinearization(field.vec)
    inverse = form.mat.Inverse(space.FreeDofs(), inverse="sparsecholesky")

    def solve(load):
        work.vec.FV().NumPy()[:] = load
        field.vec.data = inverse * work.vec
        return field.vec.FV().NumPy().copy()

    return solve


def uniform(tension):
    a = STRETCH**-0.5
    hoop_tension = tension * STRETCH + MU * (a - 1 / a + NU / (1 - NU) * (a * STRETCH**2 - 1 / a))
    return interpolated(0, (a - 1) * R, a**2 + hoop_tension / (a * STRETCH))


def newton(y, fixed_tension=False):
    """Correct y = (x, γ) at a fixed amplitude or γ. Returns y, its rate, and the iterations."""
    y = y.copy()
    for iteration in range(1, 9):
        x, tension = y[:-1], y[-1]
        solve, load = factorize(x, tension), residual(x, tension)
        step, rate = (
            solve(load),
            solve(load - residual(x, tension + 1)),
        )  # the residual is linear in γ
        change = 0.0 if fixed_tension else (step[centre] - step[end]) / (rate[centre] - rate[end])
        y += np.append(change * rate - step, change)
        if np.abs(change * rate - step).max() < 1e-4:  # Newton's next step would be below 1e-7
            return y, np.append(rate, 1) / (rate[centre] - rate[end]), iteration
    return None


def trace():
    wave = interpolated(0, R * ng.cos(np.pi * ng.x / LENGTH), 0)
    modes = [factorize(uniform(g), g)(wave * free) for g in (LONG_WAVE + 0.01, LONG_WAVE + 0.02)]
    tensions, values = [LONG_WAVE + 0.01, LONG_WAVE + 0.02], [1 / (wave @ mode) for mode in modes]
    while abs(tensions[-1] - tensions[-2]) > 1e-5:
        tensions.append(
            tensions[-1] - values[-1] * (tensions[-1] - tensions[-2]) / (values[-1] - values[-2])
        )
        modes.append(factorize(uniform(tensions[-1]), tensions[-1])(wave * free))
        values.append(1 / (wave @ modes[-1]))
    onset, fold, steps, size, bend = tensions[-1], None, 0, 0.02, 0
    y = np.append(uniform(onset), onset)
    tangent = np.append(modes[-1] / (modes[-1][centre] - modes[-1][end]), 0)
    while y[-1] + 1.2 * size * tangent[-1] < STOP:
        found = newton(y + size * tangent + size**2 / 2 * bend)
        if found is None:
            size /= 2
            continue
        new, new_tangent, iterations = found
        bend, steps = (new_tangent - tangent) / size, steps + 1
        if tangent[-1] < 0 < new_tangent[-1]:
            fold = located_fold(y, tangent, bend, new_tangent[-1], size)
        y = new
        tangent = new_tangent
        size = size * (1.6 if iterations <= 3 else 1.0 if iterations == 4 else 0.7)
    size = brentq(lambda s: y[-1] + s * tangent[-1] + s**2 / 2 * bend[-1] - STOP, 0, 2 * size)
    y = newton(y + size * tangent + size**2 / 2 * bend, fixed_tension=True)[0]
    return {
        "onset": onset,
        "fold": fold,
        "a_center": 1 + y[centre],
        "a_end": 1 + y[end],
        "steps": steps + 1,
    }


def located_fold(y, tangent, bend, last_slope, size):
    tried = [(0.0, tangent[-1]), (size, last_slope)]
    while abs(tried[-1][1]) > 1e-3:  # γ is then within 1e-7 of the fold's
        (a, f), (b, g) = tried[-2:]
        at = b - g * (b - a) / (g - f)
        point, slope, _ = newton(y + at * tangent + at**2 / 2 * bend)
        tried.append((at, slope[-1]))
    return point[-1]


factorize(uniform(1.0), 1.0)
started = time.perf_counter()
found = trace()
print(json.dumps(found | {"seconds": time.perf_counter() - started}))
