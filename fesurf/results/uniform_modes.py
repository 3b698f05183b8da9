"""The critical wave of a uniform state, laid out on its meridian section for a picture."""

import math

import numpy as np

from fesurf.arrays import Floats
from fesurf.results.off_axis import CriticalMode
from fesurf.specimen import Specimen
from fesurf.theory.azimuthal.waves import Wave
from fesurf.theory.path import UniformState
from fesurf.theory.shape import bulges
from fesurf.theory.waves import LONG

_ACROSS, _PER_HALF_WAVE = 33, 16  # points
_MAX_HALF_WAVES = 4  # in half of the picture: more would be too small to see
_PLANE_LENGTH, _ENDLESS_LENGTH = 1.0, 20.0  # in radii: half of what is shown of an endless wave
_WIDE, _AROUND_CHANNEL = 6.0, 6.0  # outer over inner radius; and how much of such a body is shown


def uniform_mode(specimen: Specimen, state: UniformState, wave: Wave) -> CriticalMode:
    """Return the mode of a neutral wave, scaled. Its m may be 0."""
    m, k = wave
    is_endless = m < 2 and k < 1e3 * LONG and math.isinf(specimen.half_length)
    k = math.pi / _ENDLESS_LENGTH if is_endless else 0.0 if k < 1e3 * LONG else k
    R = state.uniform.basis.radii(np.linspace(1e-12, 1, _ACROSS))
    along, out, around = _amplitudes(state, Wave(m, k), R)
    is_cropped = _lives_at_channel(R, out) and specimen.cross_section.channel is not None
    r = R * state.uniform.across(R).hoop
    shown = r <= (_AROUND_CHANNEL * r[0] if is_cropped else np.inf)
    r = r[shown]

    half_waves = 1 if is_endless else _MAX_HALF_WAVES
    reach = half_waves * math.pi / k if k else _PLANE_LENGTH * r[-1] / state.uniform.stretch
    reach = float(min(reach, specimen.half_length))
    Z = np.linspace(0, reach, 1 + _PER_HALF_WAVE * max(2, round(k * reach / math.pi)))[:, None]
    waves = along[shown] * np.sin(k * Z), out[shown] * np.cos(k * Z), around[shown] * np.cos(k * Z)
    points = np.stack(np.broadcast_arrays(state.uniform.stretch * Z, r), axis=-1)
    first = np.arange(Z.size * r.size).reshape(Z.size, r.size)[:-1, :-1].reshape(-1, 1)
    cells = first + np.array([0, r.size, r.size + 1, 1])
    is_cut = reach < (1 - 1e-9) * specimen.half_length
    piece = ", ".join(["a piece of its length"] * is_cut + ["around its channel"] * is_cropped)
    amplitudes = np.stack(waves, axis=-1).reshape(-1, 3)
    return CriticalMode(round(m), points.reshape(-1, 2), cells, amplitudes, piece).with_image()


def _amplitudes(state: UniformState, wave: Wave, radii: Floats) -> Floats:
    """Return the amplitudes of δz, δr and δθ."""
    if wave.azimuthal:
        around, along, out = state.azimuthal_waves.mode(wave)(radii)
        return np.array([along, out, around])
    along, out, *_ = state.waves.mode(wave.axial)(radii)
    wall = 0 if state.uniform.cross_section.channel else -1
    swells = (out[wall] > 0) == bulges(state.uniform)  # at Z = 0, as in a run
    return np.array([along, out, 0 * out] if swells else [-along, -out, 0 * out])


def _lives_at_channel(radii: Floats, out: Floats) -> bool:
    """Return whether a body is wide, and its outside hardly moves."""
    return bool(radii[-1] > _WIDE * radii[0] and abs(out[-1]) < 0.2 * abs(out[0]))
