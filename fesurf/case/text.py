"""Users' text files, in whatever encoding they were saved."""

import codecs
import re
from contextlib import suppress
from pathlib import Path

from fesurf.errors import InputError

BACKSLASH = "between double quotes a backslash begins an escape; write / in its place"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# Western and Cyrillic; Chinese, Japanese and Korean; Greek; DOS
_CODE_PAGES = ("cp1252", "cp1251", "gb18030", "cp932", "cp949", "cp950", "cp1253", "cp850")
_MICRO = re.compile(r"(?<![^\W\d_])[µμ](m|N|Pa)\b")


def read_bytes(path: Path, limit: int) -> bytes:
    """Return the content of a file of at most `limit` bytes."""
    try:
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except ValueError:
        raise InputError(f"{shown(str(path))}: is no possible name of a file") from None
    if len(content) > limit:
        raise InputError(f"{path}: larger than the limit of {limit / 1e6:g} MB")
    return content


def decode(content: bytes, path: Path) -> str:
    """Return text with plain line ends, from UTF-8, UTF-16, UTF-32 or a legacy code page."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8")
    if encoding == "utf-8" and content.count(0) > len(content) / 4:
        encoding = "utf-16-be" if content[::2].count(0) > content[1::2].count(0) else "utf-16-le"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputError(f"{path}: marked as {encoding}, but damaged") from None
        text = _legacy(content)
    text = text.rstrip("\x1a\0")  # old editors end a file with these
    if "\0" in text:
        raise InputError(f"{path}: not a text file")
    text = text.replace("Âµ", "µ").replace("Î¼", "μ")  # UTF-8 that was once opened as Western
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "")


def _legacy(content: bytes) -> str:
    """Return text from the code page in which a unit has µ, the one sign that matters."""
    for encoding in _CODE_PAGES:
        with suppress(UnicodeDecodeError):
            if _MICRO.search(text := content.decode(encoding)):
                return text
    return content.decode("cp1252", errors="replace")


def shown(value: object) -> str:
    """Return a user's value as a message quotes it: on one line, and short."""
    if isinstance(value, bool):
        return str(value).lower()
    text = f'"{value}"' if isinstance(value, str) else str(value)
    text = "".join(letter if letter.isprintable() else " " for letter in text[:200])
    return text if len(text) <= 60 else text[:57] + "..."
