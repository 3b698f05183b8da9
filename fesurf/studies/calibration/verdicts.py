"""What any fit makes of its χ² and of its confidence intervals."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special

from fesurf.case.law_tables import BENDING
from fesurf.results.calibration import Comparison, Goodness
from fesurf.studies.calibration.experiment import Experiment
from fesurf.studies.calibration.space import span_of

CONFIDENCE = 0.95
_USUAL_RISE = float(special.chdtri(1, 1 - CONFIDENCE))
_POOR_FIT = 0.01  # the p-value below which the stated noise cannot explain the misfit
_NEGLIGIBLE = 0.05  # of μA: a surface modulus known to be below this is known


@dataclass(frozen=True)
class Verdict:
    """The goodness of a fit, the rise of χ² that bounds its intervals, and any warning."""

    goodness: Goodness
    threshold: float
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(cls, chi_squared: float, freedom: int, noise: Mapping[str, float]) -> "Verdict":
        """Return the verdict on a fit which has estimated the `noise` of some measures."""
        p_value = float(special.chdtrc(freedom, chi_squared)) if freedom > 0 and not noise else None
        goodness = Goodness(chi_squared, max(freedom, 0), p_value, noise)
        if p_value is not None and p_value < _POOR_FIT:
            warning = (
                f"The misfit is larger than the noise explains (p < {_POOR_FIT}): the law, a "
                "specimen's keys or the _sd columns may be wrong. The confidence intervals are "
                "widened to match."
            )
            widened = special.fdtri(1, freedom, CONFIDENCE) * chi_squared / freedom
            return cls(goodness, float(widened), (warning,))
        if noise:  # each estimated noise is itself uncertain
            return cls(goodness, float(special.fdtri(1, max(1, freedom / len(noise)), CONFIDENCE)))
        return cls(goodness, _USUAL_RISE)

    def against_tension(self, gamma: float, gain: float, fewer: int) -> Comparison:
        """Return a constant tension's fit, with `fewer` parameters and a χ² more by `gain`."""
        # The threshold holds whatever allowance was made for an uncertain or understated noise.
        allowed = max(0.0, gain) * _USUAL_RISE / self.threshold
        p_value = float(special.chdtrc(max(1, fewer), allowed))
        return Comparison(
            gamma, self.goodness.chi_squared + gain, p_value, p_value < 1 - CONFIDENCE
        )


def is_determined(
    experiment: Experiment, key: str, value: float, width: float, high: float
) -> bool:
    """Return whether a confidence interval of some `width` determines a value."""
    declared = experiment.declared[key]
    span = span_of(declared)
    is_narrow = width < (span / 2 if np.isfinite(span) else abs(value))
    is_small = declared.dimension == "tension" and high < _NEGLIGIBLE * experiment.capillary_scale
    is_small &= not (experiment.quantities.symmetry and key.endswith(".gamma"))
    return bool(is_narrow or is_small)


def is_elastic(key: str, table: str) -> bool:
    """Return whether a key belongs to the elasticity of a table's surface in its own plane."""
    own, _, name = key.rpartition(".")
    return own == table and name not in ("gamma", *BENDING)


def elastic_surface(experiment: Experiment) -> str | None:
    """Return the table of the one surface whose fit can be compared with a constant tension."""
    tensions = (key.removesuffix(".gamma") for key in experiment.keys if key.endswith(".gamma"))
    tables = [table for table in tensions if table.partition(".")[0] in ("surface", "surfaces")]
    if len(tables) != 1:
        return None
    prescribed, own = ((*experiment.table.keys, experiment.varied), experiment.declared)
    has_any = [any(is_elastic(key, tables[0]) for key in keys) for keys in (own, prescribed)]
    return tables[0] if has_any == [True, False] else None
