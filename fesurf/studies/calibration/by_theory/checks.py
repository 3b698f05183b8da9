"""What finite elements say that the fibres show, as a check on the theory."""

import numpy as np

from fesurf.arrays import Floats
from fesurf.errors import SolverError
from fesurf.lab.headings import OF_FIBRES
from fesurf.studies.calibration.by_elements.bench import Bench, Prediction
from fesurf.studies.calibration.by_theory.prediction import Fibres
from fesurf.studies.calibration.space import Space


class Check:
    """Keeps the states of its latest traces, for values near to theirs."""

    def __init__(self, experiment: Fibres, space: Space, guess: Floats) -> None:
        self._experiment = experiment
        self._benches = [
            Bench(experiment, space, guess, group) for group in experiment.alike(experiment.inexact)
        ]
        self._traced: dict[Bench, tuple[Prediction, np.ndarray]] = {}  # with which had split

    def close(self) -> None:
        """Free the solvers."""
        for bench in self._benches:
            bench.close()

    def at(self, values: Floats, anew: bool) -> tuple[Floats, list[str]]:
        """Return the stable states that the loading reaches, and a note on each that it does not.

        What is not computed is NaN. Unless traced `anew`, a specimen is moved from its latest
        trace, if the theory says that it has neither split nor healed since.
        """
        table, split = self._experiment.table, self._experiment.statics(values)[1]
        found, notes = np.full((len(OF_FIBRES), len(table.rows)), np.nan), []
        rows = [list(OF_FIBRES).index(name) for name in table.measures]
        for bench in self._benches:
            own, near = bench.solved, None
            if not anew and bench in self._traced and all(self._traced[bench][1] == split[own]):
                near = self._traced[bench][0]
            try:
                if near is None:
                    self._traced[bench] = (prediction := bench.at(values)), split[own]
                    found[np.ix_(rows, own)] = prediction.numbers[:, own]
                else:
                    found[np.ix_(rows, own)] = bench.numbers_at(values, near)
            except SolverError:
                places = ", ".join(str(table.places[index]) for index in own)
                notes.append(
                    f"For {places}, finite elements do not reach every stable state, so the "
                    "prediction is not confirmed."
                )
        return found, notes
