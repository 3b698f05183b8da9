"""The first instability of any shape, from the axisymmetric onset and the azimuthal modes."""

import math
from dataclasses import dataclass, replace

from fesurf.branches import warning_texts
from fesurf.equilibrium.solution import Solution
from fesurf.errors import SolverError
from fesurf.results.display import Display
from fesurf.results.off_axis import CriticalMode, Examination, OffAxis
from fesurf.results.onset import Exact, First
from fesurf.results.uniform_modes import uniform_mode
from fesurf.results.unscaling import unscaled_onset
from fesurf.specimen import Specimen
from fesurf.stability.monitor import StabilityMonitor
from fesurf.theory.azimuthal.waves import Wave
from fesurf.theory.azimuthal_onset import stable_window
from fesurf.theory.onset import Critical, exact_onset
from fesurf.theory.path import UniformPath
from fesurf.theory.shape import bulges
from fesurf.theory.waves import LONG

_ONE_EVENT = 1e-3  # relative: under a given force, a wave so soon after a fold is that snap's shape


@dataclass(frozen=True)
class Found:
    """The first instability, its scaled mode, and what was seen of azimuthal modes on the way."""

    first: First | None
    mode: CriticalMode | None
    check: Examination
    azimuthal: OffAxis | None = None  # that instability, if it is not axisymmetric

    def warnings(self, specimen: Specimen, display: Display) -> list[str]:
        """Return the warnings that go with the instability."""
        warnings = warning_texts.before_window(specimen, self.check, display)
        return warnings + (
            [warning_texts.loses_axisymmetry(self.azimuthal, display)] if self.azimuthal else []
        )


def azimuthal_first(closes: OffAxis) -> First:
    """Return a non-axisymmetric instability, with no axial wavenumber."""
    return first_at(closes, closes.kind, closes.azimuthal)


def first_at(state: OffAxis | Exact, kind: str, azimuthal: int | None) -> First:
    """Return an instability of some kind in a state."""
    wave, error = (kind, azimuthal, None), state.error_estimate
    first = First(state.parameter, state.stretch, *wave, error, state.stress)
    return replace(first, pressure=state.pressure, volume=state.volume)


def first_instability(path: UniformPath) -> Found:
    """Return the first instability of a path of uniform states."""
    specimen, monitor = path.specimen, StabilityMonitor[Solution](path.specimen, path)
    monitor.begin()
    closes, check = monitor.concluded()
    if check.gap:
        raise SolverError(check.gap)
    neutral, critical = stable_window(path).closes, _axisymmetric_onset(path)
    if closes and neutral and not (critical and critical.point.arclength < neutral.point.arclength):
        first = _with_wavenumber(specimen, azimuthal_first(closes), neutral.wave.axial)
        return Found(first, monitor.mode, check, closes)
    if critical is None:
        return Found(None, None, check)
    state, k = critical.point.state, critical.wavenumber
    has_shape = not critical.wrinkles and (k or math.isinf(specimen.half_length))
    mode = uniform_mode(specimen, state, Wave(0, k)) if has_shape else None
    return Found(_axisymmetric_first(specimen, critical), mode, check)


def _axisymmetric_onset(path: UniformPath) -> Critical | None:
    """Return the exact onset; or a fold of the path well before it, as the wave k = 0."""
    exact = exact_onset(path)
    reach = exact.point.arclength if exact else math.inf
    fold = next((p for p in path.known if p.label == "fold" and p.arclength < reach), None)
    if fold is None:
        return exact
    if exact and math.isclose(exact.point.parameter, fold.parameter, rel_tol=_ONE_EVENT):
        return exact
    return Critical(fold, 0.0)


def _axisymmetric_first(specimen: Specimen, critical: Critical) -> First:
    state = unscaled_onset(specimen, replace(critical, wavenumber=0.0))
    if critical.wrinkles:
        return first_at(state, "wrinkles", None)
    is_single = critical.wavenumber < 1.5 * math.pi / specimen.half_length + LONG
    single = "bulge" if bulges(critical.point.state.uniform) else "neck"
    first = first_at(state, single if is_single else "beads", 0)
    return _with_wavenumber(specimen, first, critical.wavenumber)


def _with_wavenumber(specimen: Specimen, first: First, k: float) -> First:
    """Return an instability with a scaled axial wavenumber, unless it is the short-wave limit."""
    if math.isinf(k):
        return first
    if math.isinf(specimen.half_length):
        return replace(first, wavenumber=(k > 1e3 * LONG) * k / specimen.scales.length)
    mode = round(k * specimen.half_length / math.pi)
    return replace(first, wavenumber=k / specimen.scales.length, mode=mode)
