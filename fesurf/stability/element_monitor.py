"""Which rows of the finite elements are examined for azimuthal modes, and what follows."""

from bisect import bisect_left
from contextlib import closing
from dataclasses import dataclass, field, replace

from fesurf.case.schema import unknowns
from fesurf.continuation import Point
from fesurf.fe import validity
from fesurf.fe.model import FiniteElements
from fesurf.fe.states import State
from fesurf.stability.azimuthal_modes import Harmonic
from fesurf.stability.azimuthal_search import WRINKLES
from fesurf.stability.monitor import Examined, StabilityMonitor
from fesurf.stability.neutral_states import NeutralStates, StateAtRow

STRIDE = 9  # of the rows, by default; an examination costs about three steps
MAX_EXAMINED_UNKNOWNS = 300_000  # of a state; its modes have half as many again, in four matrices
_STIFFEST_BENDING = 2e3  # over μr³: azimuthal modes turn spurious sooner than axisymmetric ones
_KEPT = STRIDE + 2  # rows: back to before the last that was examined


@dataclass
class ElementMonitor(StabilityMonitor[State]):
    """Looks for wrinkles in each row that is otherwise stable, and for all modes in some rows.

    Those are the first and the last of each run of such rows, and every so many between.
    """

    model: FiniteElements = field(kw_only=True)

    @property
    def _is_done(self) -> bool:
        return self.examined.closes is not None and not self.examined.is_waiting

    def begin_segment(self, origin: Point[State], row: int, is_bifurcation: bool) -> None:
        if is_bifurcation:  # which was examined as the end of the segment before, or by the theory
            self.examined = replace(self.examined, recent=((row, origin.state),), is_complete=True)
        else:
            self.examined = replace(self.examined, recent=())
            self.see(origin, row)

    def see(self, point: Point[State], row: int) -> None:
        if self._is_done:
            return
        obstacle = validity.drift(self.specimen, point.state, _STIFFEST_BENDING)
        if self._unknowns(point.state) > MAX_EXAMINED_UNKNOWNS:
            obstacle = f"the mesh has over {MAX_EXAMINED_UNKNOWNS:,} unknowns"
        if point.unstable or obstacle:
            self.catch_up()
            gap = "" if point.unstable else obstacle
            self.examined = replace(self.examined, recent=(), gap=self.examined.gap or gap)
            return
        known = self.examined
        is_due = not known.recent or known.skipped + 1 >= STRIDE or self.specimen.solver.is_thorough
        self.examined = replace(
            known,
            recent=(*known.recent, (row, point.state))[-_KEPT:],
            skipped=known.skipped + 1,
            is_complete=not known.recent or (known.is_complete and len(known.recent) < _KEPT),
        )
        with self.working(), closing(NeutralStates(self.model)) as edges:
            surfaces = edges.modes(StateAtRow(row, point.state))
            if known.crease is None and surfaces.may_crease:
                self.examined = replace(self.examined, crease=point.state.scalars.parameter)
            if is_due or surfaces.limit <= 0:
                self._examine(edges)

    def _unknowns(self, state: State) -> int:
        copies = self.model.counted_copies if self.model.is_part(state) else 1
        return copies * unknowns(state.mesh.total, state.cell.degree)

    def catch_up(self) -> None:
        if self.examined.skipped and self.examined.recent and not self._is_done:
            with self.working(), closing(NeutralStates(self.model)) as edges:
                self._examine(edges)

    def _examine(self, edges: NeutralStates) -> None:
        """Examine the latest row, and locate any change since those before it."""
        known = self.examined = replace(self.examined, skipped=0)
        *behind, latest = places = [StateAtRow(*each) for each in known.recent]
        mode = edges.unstable_mode(latest, None)
        if mode is None and known.is_waiting:
            self.examined = self._opened(edges, places)
        elif mode is not None and not known.is_waiting:
            # Far beyond the edge many modes are unstable, and each would be located in turn.
            first = bisect_left(behind, True, key=lambda row: bool(edges.unstable_mode(row, None)))
            place, mode = edges.located(places[:first], places[first]) or (latest, mode)
            if place is places[0] and not known.is_complete:  # so it turned unstable earlier still
                place = replace(place, error=1.0)
            closes = place.crossing(mode)
            if mode == WRINKLES and (wavelength := edges.modes(place).wavelength):
                of_flatness = wavelength / self.specimen.cross_section.least_radius
                closes = replace(
                    closes, error=max(closes.error, of_flatness), wavelength=wavelength
                )
            self.examined = replace(known, closes=closes, is_waiting=closes.row == 0)
            self.mode = None if mode == WRINKLES else edges.critical_mode(place, mode)

    def _opened(self, edges: NeutralStates, places: list[StateAtRow]) -> Examined[State]:
        """Return what is known once the latest of some rows is the first stable one."""
        known = self.examined
        assert known.closes is not None
        opens = places[0].crossing(Harmonic(known.closes.azimuthal))
        for index in reversed(range(len(places) - 1)):
            if found := edges.located(places[:index:-1], places[index]):
                opens = found[0].crossing(found[1])
                break
        self.mode = None
        recent = tuple(each for each in known.recent if each[0] >= opens.row)
        return replace(known, opens=opens, closes=None, is_waiting=False, recent=recent)
