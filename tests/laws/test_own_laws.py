"""Laws that a user declares."""

import math

import pytest
import sympy
from cases import case, reported

import fesurf


def test_a_users_law_works_in_every_model():
    class Declared(fesurf.SurfaceLaw, name="elastic-by-hand"):
        gamma: float = fesurf.parameter("tension", at_least=0)
        G: float = fesurf.parameter("tension", at_least=0)

        def energy(self, I1s, Js):
            return self.gamma * Js + self.G * (I1s / 2 - 1.25 * sympy.log(Js) + Js**2 / 8)

    result = fesurf.run(case("fixed-ends", {"surface": Declared(gamma=0, G=0.2)}))
    assert reported(result.fe)["a_center"] == pytest.approx(1.24976719, rel=1e-5)
    assert reported(result.reduced)["a_center"] == pytest.approx(1.24974743, rel=1e-5)


def test_a_law_that_sympy_cannot_differentiate_is_refused():
    class Numeric(fesurf.BulkLaw):
        mu: float = fesurf.parameter("stress", above=0)

        def energy(self, I1, I2, J):
            return self.mu * math.log(I1)

    with pytest.raises(fesurf.InputError, match=r"sympy\.log"):
        case("fixed-ends", {"bulk": Numeric(1.0)})


def test_a_law_that_is_not_smooth_at_rest_still_serves_away_from_there():
    class Rough(fesurf.BulkLaw):
        mu: float = fesurf.parameter("stress", above=0)

        def energy(self, I1, I2, J):
            return self.mu * ((I1 - 3) / 2 + 1e-9 * (I1 - 3) ** 1.5)

    class Kinked(fesurf.SurfaceLaw):
        gamma: float = fesurf.parameter("tension", at_least=0)

        def energy(self, I1s, Js):
            return self.gamma * Js + 1e-9 * (I1s - 2 * Js) ** sympy.Rational(3, 2)

    laws = {"bulk": Rough(1), "surface": Kinked(0), "loading.start": 1}
    onset = fesurf.onset(case("fixed-ends", laws)).long_wave.parameter
    assert onset == pytest.approx(2 * (1.5**3 + 2) / 1.5**1.5, rel=1e-6)
