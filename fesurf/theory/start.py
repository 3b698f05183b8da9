"""The uniform states that meet the loading at its start, and which of them it leads to."""

import heapq
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fesurf.arrays import Floats
from fesurf.case.loading_table import FLUID
from fesurf.equilibrium.constraints import Constraints
from fesurf.errors import BEYOND_LIMIT, SolverError
from fesurf.numerics.roots import roots
from fesurf.specimen import ScalarUnknowns, Specimen
from fesurf.specimen.loads import GivenVolume
from fesurf.theory.crossings import first_bracket, first_root
from fesurf.theory.fibre import STRETCHES, homogeneous
from fesurf.theory.path import ACCURACY, UniformPath, UniformProblem, UniformState
from fesurf.theory.uniform import uniform

_FAR = 100.0  # times the start: a hysteresis that reaches further back has no beginning


def states_at_start(specimen: Specimen) -> list[ScalarUnknowns]:
    """Return the scalar unknowns of each state whose force rises with stretch, shortest first."""
    start, fluid = specimen.start, specimen.fluid
    if fluid.is_present and (pressure := fluid.pressure_at(start)) is not None:
        return [_inflated(specimen, pressure)]
    given, stress = specimen.load.stretch_at(start), specimen.load.stress_at(start)
    stretches = [given] if given else _stretches_under(specimen, stress or 0.0)
    volume, states = fluid.volume_at(start) or 0.0, [uniform(specimen, e, start) for e in stretches]
    return [
        ScalarUnknowns(s.stretch, s.stress if stress is None else stress, start, volume, s.pressure)
        for s in states
    ]


def _inflated(specimen: Specimen, pressure: float) -> ScalarUnknowns:
    """Return the first state with a pressure, as a syringe fills or empties the channel."""
    start = specimen.start
    fed = replace(specimen, load=specimen.load.held_at(start), material=specimen.at(start))
    fed = replace(
        fed, fluid=GivenVolume(None), parameter_range=FLUID["volume"], start=1.0, reports=()
    )
    scalars = states_at_start(fed)[0]
    if not math.isfinite(scalars.stress):
        raise SolverError(BEYOND_LIMIT)
    if abs(missing := pressure - scalars.pressure) > ACCURACY:
        stop = fed.parameter_range.high if missing > 0 else 2 * fed.parameter_range.low
        path = UniformPath(replace(fed, stops=(stop,)), scalars)
        found = first_root(path, lambda state: (pressure - state.scalars.pressure) / missing)
        if found is None:
            raise SolverError("no uniform state carries that pressure")
        scalars = found.state.scalars
    return replace(scalars, parameter=start)


def _stretches_under(specimen: Specimen, stress: float) -> list[float]:
    start = specimen.start

    def excess(stretch: float) -> float:
        return uniform(specimen, stretch, start).stress - stress

    def stiffness(stretch: float) -> float:
        return float(uniform(specimen, stretch, start).hessian[0, 0])

    grid, stresses, stiffnesses = _response(specimen)
    # Between its turning points the force is monotonic, however narrow the hysteresis.
    turns = roots(stiffness, zip(grid, stiffnesses, strict=True))
    samples = [*zip(grid, stresses - stress, strict=True), *((at, excess(at)) for at in turns)]
    stretches = [at for at in roots(excess, sorted(samples)) if stiffness(at) > 0]
    if not stretches:
        raise SolverError(
            f"no uniform state with a stretch from {grid[0]:g} to {grid[-1]:g} carries that stress"
        )
    return stretches


def _response(specimen: Specimen) -> tuple[Floats, Floats, Floats]:
    """Return some stretches, and the stress and the stiffness at each."""
    if specimen.cross_section.is_homogeneous:
        states = homogeneous(specimen.at(specimen.start), STRETCHES)
        return STRETCHES, states.stress, 2 * states.curvature
    grid = STRETCHES[::3]
    layers = [uniform(specimen, stretch, specimen.start) for stretch in grid]
    stresses, stiffnesses = np.transpose([(each.stress, each.hessian[0, 0]) for each in layers])
    return grid, stresses, stiffnesses


def reached(specimen: Specimen, states: list[ScalarUnknowns]) -> ScalarUnknowns:
    """Return the state at the start that the loading leads to on its way to the stop.

    Followed backwards, the others end at a fold first. If none does, the force was applied last,
    and it leads to the state that is least stretched.
    """
    left = dict(enumerate(states))
    if len(left) > 1:
        backwards = _reversed(specimen)

        def folds(index: int) -> Iterator[tuple[float, int, bool]]:
            for point in UniformPath(backwards, states[index]) if backwards else ():
                distance = abs(point.state.scalars.parameter - specimen.start)
                yield distance, index, point.label == "fold"

        for _, index, ends in heapq.merge(*map(folds, left)):
            if ends:
                left.pop(index, None)
            if len(left) == 1:
                break
    return min(left.values(), key=lambda scalars: scalars.stretch)


def _reversed(specimen: Specimen) -> Specimen | None:
    """Return the loading from the start away from the stop; None if its range ends there."""
    start, limits = specimen.start, specimen.parameter_range
    back = math.copysign(_FAR * max(abs(start), 1.0), start - specimen.stop)
    room = (limits.high if back > 0 else limits.low) - start
    stop = start + min(back, 0.999 * room, key=abs)
    return None if stop == start else replace(specimen, stops=(stop,), reports=())


def stability(specimen: Specimen, state: UniformState) -> float:
    """Return a margin that is positive if a uniform state is stable under its loads."""
    if (limit := state.waves.short.limit()) <= 0:
        return limit
    margin = state.waves.weakest(specimen.half_length)[0]
    return min(limit, margin, state.uniform.stiffness_under(specimen))


def stable_starts(specimen: Specimen) -> list[ScalarUnknowns]:
    """Return the scalar unknowns of the stable states at the start, or else of the others."""
    states = states_at_start(specimen)
    if len(states) == 1:
        return states
    problem = UniformProblem(Constraints(specimen))
    return [c for c in states if stability(specimen, problem.state_at(c)) > 0] or states


def stable_path(
    specimen: Specimen, starts: list[ScalarUnknowns] | None = None
) -> UniformPath | None:
    """Return the uniform path from the first stable state on; None if it has none."""
    path = UniformPath(specimen, reached(specimen, starts or stable_starts(specimen)))
    if stability(specimen, path.first.state) > 0:
        return path
    bracket = first_bracket(path, lambda state: -stability(specimen, state))
    if bracket is None:
        return None
    edge = path.root(*bracket, lambda state: stability(specimen, state))
    for fraction in (1e-6, 1e-4, 1e-2):  # just inside, so that the first row is stable
        try:
            inside = path.between(edge, bracket[1], fraction)
        except SolverError:
            continue
        if stability(specimen, inside.state) > 0:
            return UniformPath(specimen, inside.state.scalars)
    return UniformPath(specimen, bracket[1].state.scalars)
