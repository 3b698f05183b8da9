"""The prefix that keeps fesurf's options apart from a caller's own, and PETSc's messages."""

import re

PREFIX = "fesurf_"


def complaint(error: BaseException) -> str:
    """Return what PETSc says of an error, without the calls that led to it."""
    lines = [re.sub(r"^\[\d+\] ", "", line) for line in str(error).splitlines()]
    return " ".join(line for line in lines[len(lines) > 1 :] if "() at " not in line)
