"""The axisymmetric analysis that tells the 3d model of a cylinder which sector to solve."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import scipy

from fesurf.case import Case
from fesurf.case.body import TOLERANCE_3D
from fesurf.case.definition import Mesh
from fesurf.errors import InputError
from fesurf.output import files
from fesurf.output.folder import SUMMARY
from fesurf.parallel import Communicator
from fesurf.results.branch import Branch, main_undulation, undulation_name
from fesurf.results.off_axis import CriticalMode, OffAxis
from fesurf.results.onset import First
from fesurf.results.run import RunResult
from fesurf.results.sector import Sector
from fesurf.studies.elements import require_dolfinx
from fesurf.studies.folders import Request
from fesurf.studies.onset.study import find_onset

type Trace = Callable[[Case], RunResult]  # by axisymmetric finite elements

ANY = Sector(4)  # stands for the axisymmetric branch, if no mode is found
_WAVY = 1e-4  # an undulation that is no rounding
_EVEN = 0.9  # the correlation of a mode with its mirror image, from which it is that image


def in_3d(case: Case) -> Case:
    """Return a case with the defaults of 3d elements."""
    mesh, solver = case.mesh, case.solver
    if "degree" not in case.written.get("mesh", {}):
        mesh = replace(mesh, degree=Mesh.degree)
    if "tolerance" not in case.written.get("solver", {}):
        solver = replace(solver, tolerance=TOLERANCE_3D)
    return replace(case, mesh=mesh, solver=solver)


def check(comm: Communicator, case: Case) -> None:
    """Refuse a case that has no 3d model. All processes make the call."""
    require_dolfinx(has_alternative=False)
    from fesurf.bodies.setup.cylinder import refuse_in_3d

    comm.each(partial(refuse_in_3d, case))


def sector_of(comm: Communicator, case: Case, request: Request, trace: Trace) -> Sector:
    """Return the sector of a new run, or of one that is taken up. All processes make the call."""
    check(comm, case)
    if request.resume and request.folder:
        match comm.first(partial(files.read_summary, request.folder / SUMMARY)):
            case {"body": {"sector": {"azimuthal": int()} as stored}}:
                return Sector(**stored)
    return comm.first(partial(_critical_sector, case, trace))


def _critical_sector(case: Case, trace: Trace) -> Sector:
    """Return the sector of the first non-axisymmetric mode, found on this process alone.

    That mode is the first instability, or else it comes later on the axisymmetric branch.
    """
    try:
        onset = find_onset(case)
    except InputError:  # a start past the onset, or a stop out of reach: the branch shows more
        onset = None
    found: First | OffAxis | None = onset.first if onset else None
    mode, has_rims = onset.critical_mode if onset else None, case.geometry.ends != "sliding"
    center_moves = 0
    if found is None or found.azimuthal == 0 or (onset and onset.stable_from):
        solver = case.solver if case.solver.is_thorough else replace(case.solver, off_axis=None)
        branch = trace(replace(case, solver=solver)).fe
        at_start = (examination := branch.outcome.off_axis_check) and examination.stable_from
        found, mode = branch.outcome.off_axis, branch.critical_mode
        center_moves = 0 if has_rims else _center_moves(branch)
        if at_start and at_start.azimuthal:
            return Sector(at_start.azimuthal, None, has_rims, is_unstable_at_start=True)
    if found is None or not found.azimuthal:
        return replace(ANY, is_whole=case.geometry.ends == "bonded", center_moves=center_moves)
    if found.parameter == case.loading.start:
        return Sector(found.azimuthal, None, has_rims, is_unstable_at_start=True)
    is_whole = has_rims and not (mode and _is_even(mode))
    half_waves = found.mode if isinstance(found, First) else None
    return Sector(found.azimuthal, found.parameter, is_whole, half_waves, center_moves=center_moves)


def _center_moves(branch: Branch) -> int:
    """Return the sign of the first wave at Z = 0: that of a channel, if there is one."""
    surface = undulation_name(branch).removesuffix("undulation")
    center, least, most = (branch.columns[f"a_{surface}{n}"] for n in ("center", "min", "max"))
    waves = (2 * center - least - most)[main_undulation(branch) > _WAVY]
    return int(np.sign(waves[0])) if len(waves) else 0


def _is_even(mode: CriticalMode) -> bool:
    """Return whether a mode, and the state that it belongs to, are alike at Z and at −Z."""
    z, f = mode.points[:, 0], mode.amplitudes[:, 1]
    if z.min() > -1e-9 * z.max():  # only that half was analysed
        return True
    gaps, images = scipy.spatial.KDTree(mode.points).query(mode.points * [-1, 1])
    is_symmetric = gaps.max() < 0.05 * mode.points[:, 1].max()
    return bool(is_symmetric and np.dot(f, f[images]) > _EVEN * np.dot(f, f))
