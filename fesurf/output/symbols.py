"""Keys, columns and units as a paper would print them."""

import re

from fesurf.case.units import Unit

_OF_SURFACES = {
    "gamma": ("tension", r"\gamma"),
    "mu": ("shear modulus", r"\mu_s"),
    "nu": ("Poisson ratio", r"\nu_s"),
    "prestretch": ("prestretch", r"\lambda_s"),
    "bending": ("bending stiffness", r"\kappa"),
    "curvature": ("spontaneous curvature", "c_0"),
}
_NAMES = {  # words, and a symbol
    **{f"surface.{key}": (f"surface {words}", s) for key, (words, s) in _OF_SURFACES.items()},
    **{
        f"inner_surface.{key}": (f"inner surface {words}", rf"{s}^\mathrm{{in}}")
        for key, (words, s) in _OF_SURFACES.items()
    },
    "bulk.mu": ("shear modulus", r"\mu"),
    "bulk.nu": ("Poisson ratio", r"\nu"),
    "bulk.jm": ("limit of stretch", "J_m"),
    "bulk.beta": ("Mooney–Rivlin share", r"\beta"),
    "bulk.alpha": ("Ogden exponent", r"\alpha"),
    "geometry.radius": ("radius at rest", "A"),
    "geometry.inner_radius": ("inner radius at rest", r"A_\mathrm{in}"),
    "geometry.half_length": ("half length", "L"),
    "dynamics.viscosity": ("viscosity", r"\eta"),
    "dynamics.density": ("density", r"\rho"),
    "stress": ("axial stress", "N"),
    "stretch": ("mean stretch", r"\lambda"),
    "pressure": ("pressure", "P"),
    "volume": ("channel volume", "V/V_0"),
    "time": ("time", "t"),
    "force": ("end force", ""),
    "a_center": ("radius at the centre", "a_0"),
    "a_end": ("radius at the end", "a_L"),
    "a_min": ("least radius", r"a_\min"),
    "a_max": ("largest radius", r"a_\max"),
    "a_inner_center": ("channel radius at the centre", r"a_0^\mathrm{in}"),
    "a_inner_min": ("least channel radius", r"a_\min^\mathrm{in}"),
    "deflection": ("deflection over the radius", ""),
    "amplitude": ("amplitude", "a_0 - a_L"),
    "undulation": ("undulation", r"a_\max - a_\min"),
    "inner_undulation": ("channel undulation", r"a_\max^\mathrm{in} - a_\min^\mathrm{in}"),
    "stretch_center": ("stretch at the centre", r"\lambda_0"),
    "stretch_end": ("stretch at the end", r"\lambda_L"),
}
_KEY = re.compile(r"(?<![\w.])([\w.]+)(?= = )")


def plain(text: str) -> str:
    """Return a user's text, so that Matplotlib shows it as it is."""
    return text.replace("$", r"\$")


def _micro(text: str) -> str:
    return re.sub(r"\bu(?=[mNs]\b)", "µ", text)


def _over(symbol: str, unit: Unit) -> str:
    return f"${symbol}/{unit.scale}$" if unit.scale else f"${symbol}$"


def quantity(words: str, symbol: str, unit: Unit | None = None) -> str:
    """Return the label of an axis."""
    unit = unit or Unit()
    named = f"{words} {_over(symbol, unit)}".strip() if symbol else words
    return Unit(_micro(plain(unit.text))).label(named)


def label(key: str, unit: Unit | None = None) -> str:
    """Return the label of a column or a key."""
    return quantity(*_NAMES.get(key.removeprefix("loading."), (plain(key), "")), unit)


def equation(key: str, value: float, unit: Unit | None = None, digits: int = 5) -> str:
    """Return a value with its symbol, such as γ/μA = 10."""
    unit, (words, symbol) = unit or Unit(), _NAMES.get(key.removeprefix("loading."), (key, ""))
    name = _over(symbol, unit) if symbol else plain(words)
    return f"{name} = {_micro(plain(unit.show(value, digits)))}"


def in_symbols(text: str, unit: Unit | None = None) -> str:
    """Return a text that may be a user's, with a symbol for each key that it sets."""

    def symbol(match: re.Match[str]) -> str:
        found = _NAMES.get(match[1].removeprefix("loading."), ("", ""))[1]
        return _over(found, unit or Unit()) if found else match[1]

    return _KEY.sub(symbol, _micro(plain(text))) if " = " in text else plain(text)
