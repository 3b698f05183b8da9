"""The uniform states that meet the loading at its start, and which of them it leads to."""

import heapq
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fesurf.arrays import Floats
from fesurf.equilibrium.bordering import PARAMETER, STRETCH
from fesurf.errors import StepError
from fesurf.numerics.roots import roots
from fesurf.specimen import Specimen
from fesurf.theory.fibre import STRETCHES, homogeneous
from fesurf.theory.path import UniformPath
from fesurf.theory.uniform import uniform

_FAR = 100.0  # times the start: a hysteresis that reaches further back has no beginning


def states_at_start(specimen: Specimen) -> list[Floats]:
    """The controls of each state whose force rises with its stretch, the shortest first."""
    start = specimen.start
    if not specimen.force_controlled:
        stretch = specimen.stretch or start
        return [np.array([stretch, uniform(specimen, stretch, start).stress, start])]
    stress = start if specimen.stress is None else specimen.stress

    def excess(stretch: float) -> float:
        return uniform(specimen, stretch, start).stress - stress

    def stiffness(stretch: float) -> float:
        return uniform(specimen, stretch, start).stiffness

    grid, stresses, stiffnesses = _response(specimen)
    # Between its turning points the force is monotonic, however narrow the hysteresis.
    turns = roots(stiffness, zip(grid, stiffnesses, strict=True))
    samples = [*zip(grid, stresses - stress, strict=True), *((at, excess(at)) for at in turns)]
    stretches = [at for at in roots(excess, sorted(samples)) if stiffness(at) > 0]
    if not stretches:
        raise StepError(
            f"no uniform state with a stretch from {grid[0]:g} to {grid[-1]:g} carries that stress"
        )
    return [np.array([stretch, stress, start]) for stretch in stretches]


def _response(specimen: Specimen) -> tuple[Floats, Floats, Floats]:
    """Some stretches, and the stress and the stiffness at each."""
    if specimen.core == "solid":
        states = homogeneous(specimen.at(specimen.start), STRETCHES)
        return STRETCHES, states.stress, 2 * states.curvature
    grid = STRETCHES[::3]
    layers = [uniform(specimen, stretch, specimen.start) for stretch in grid]
    stresses, stiffnesses = np.transpose([(layer.stress, layer.stiffness) for layer in layers])
    return grid, stresses, stiffnesses


def reached(specimen: Specimen, states: list[Floats]) -> Floats:
    """Of some states at the start, the one that the loading leads to on its way to the stop.

    Followed backwards, the others end at a fold first. If none does, the force was applied last,
    and it leads to the state that is least stretched.
    """
    left = dict(enumerate(states))
    if len(left) > 1:
        backwards = _reversed(specimen)

        def folds(index: int) -> Iterator[tuple[float, int, bool]]:
            for point in UniformPath(backwards, states[index]) if backwards else ():
                distance = abs(point.state.controls[PARAMETER] - specimen.start)
                yield distance, index, point.label == "fold"

        for _, index, ends in heapq.merge(*map(folds, left)):
            if ends:
                left.pop(index, None)
            if len(left) == 1:
                break
    return min(left.values(), key=lambda controls: controls[STRETCH])


def _reversed(specimen: Specimen) -> Specimen | None:
    """The loading from the start away from the stop; None if its range ends there."""
    start, limits = specimen.start, specimen.limits
    back = math.copysign(_FAR * max(abs(start), 1.0), start - specimen.stop)
    room = (limits.high if back > 0 else limits.low) - start
    stop = start + min(back, 0.999 * room, key=abs)
    return None if stop == start else replace(specimen, stops=(stop,), reports=())
