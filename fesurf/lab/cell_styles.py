"""What the style of a workbook's cell adds to its value: Greek letters, per cent and units."""

import re
from contextlib import suppress
from functools import lru_cache

from fesurf.case.units import SI, is_usual_unit, parse_unit
from fesurf.lab.numbers import PER_PIXEL

_LATIN = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"
_GREEK = "αβχδεφγηιϕκλμνοπθρστυϖωξψζΑΒΧΔΕΦΓΗΙϑΚΛΜΝΟΠΘΡΣΤΥςΩΞΨΖ"
_SYMBOL = str.maketrans(_LATIN, _GREEK)
# Text that is pasted from Word keeps that font's characters in a private range.
_PASTED = {0xF000 + code: _SYMBOL.get(code, code) for code in (*range(0x20, 0x7F), 0xB1)}
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|[_*].|\[[^\]]*\]')
_NUMBER = re.compile(r"(?:general|[0#?][0#?.,]*?(?:e[+-][0#]+)?)(,*)(?![0#?.,])", re.I)


def in_font(text: str, font: str | None) -> str:
    """Return a text as a font shows it. The Symbol font has Greek letters for Latin ones."""
    is_symbol = (font or "").casefold() in ("symbol", "symbolmt", "symbol mt")
    return text.translate(_SYMBOL if is_symbol else {}).translate(_PASTED)


@lru_cache(maxsize=256)
def scale_and_unit(number_format: str) -> tuple[float, str]:
    """Return the unit that a format shows after a number, and the factor on that number."""
    # With its literal texts blanked, a format keeps the place of each of its own characters.
    codes = _LITERAL.sub(lambda match: " " * len(match[0]), number_format).partition(";")[0]
    if "%" in codes:
        return 100.0, "%"
    if (number := _NUMBER.search(codes)) is None:
        return 1.0, ""
    after = number_format[number.end() : len(codes)]
    unit = _LITERAL.sub(lambda match: "".join(filter(None, match.groups())), after).strip(" ()[]")
    return (1000.0 ** -len(number[1]), unit) if _is_unit(unit) else (1.0, "")


def _is_unit(text: str) -> bool:
    text = PER_PIXEL.sub("", text)
    if not text or text == "%" or is_usual_unit(text):
        return bool(text)
    for dimension in SI:
        with suppress(ValueError):
            return bool(parse_unit(text, dimension))
    return False
