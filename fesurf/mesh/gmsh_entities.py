"""Mends the entities of a file in gmsh's format 2.2.

That format gives each element a physical tag and an elementary one, but gmsh keeps physical groups
by entity. So where groups share an entity, as all do in a file from meshio, it mixes them up.
"""

import re

import numpy as np

_HEADER = re.compile(rb"\$MeshFormat\s+2\S*\s+([01])\s")
_ELEMENTS = re.compile(rb"\$Elements\s+(\d+)[ \t\r]*\n")
_TAGS = re.compile(rb"^([ \t]*\d+[ \t]+\d+[ \t]+(?:[2-9]|\d\d+)[ \t]+)(\d+)[ \t]+\d+", re.M)
# The nodes of gmsh's points, lines, triangles and quadrilaterals up to the third order,
_NODES = {15: 1, 1: 2, 8: 3, 26: 4, 2: 3, 9: 6, 20: 9, 21: 10, 3: 4, 16: 8, 10: 9, 39: 12, 36: 16}
# and of its tetrahedra, hexahedra, prisms and pyramids.
_NODES |= {4: 4, 11: 10, 29: 20, 5: 8, 17: 20, 12: 27, 99: 32, 92: 64}
_NODES |= {6: 6, 18: 15, 13: 18, 90: 40, 7: 5, 19: 13, 14: 14, 118: 30}


def with_an_entity_for_each_group(content: bytes) -> bytes:
    """Return a file of format 2.2 with each element's physical tag as its elementary one."""
    header, elements = _HEADER.match(content), _ELEMENTS.search(content)
    if header is None or elements is None:
        return content
    start, end = elements.end(), content.rfind(b"$EndElements")
    if header[1] == b"0":
        body = _TAGS.sub(rb"\1\2 \2", content[start:end])
    else:
        body = _binary(content[start:end], int(elements[1]))
    return content[:start] + body + content[end:] if end > start else content


def _binary(body: bytes, count: int) -> bytes:
    """Return blocks of elements each begin with their type, their number and that of their tags."""
    words, at = np.frombuffer(body, "i4", len(body) // 4).copy(), 0
    while count > 0 and at + 3 <= len(words):
        kind, number, tags = map(int, words[at : at + 3])
        width = 1 + tags + _NODES.get(kind, 0)
        if kind not in _NODES or tags < 2 or not 0 < number * width <= len(words) - at - 3:
            return body  # which gmsh or a later check refuses
        block = words[at + 3 : at + 3 + number * width].reshape(number, width)
        block[:, 2] = block[:, 1]
        at, count = at + 3 + block.size, count - number
    return words.tobytes() + body[words.nbytes :]
