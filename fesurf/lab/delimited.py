"""Text tables, whose columns are parted by a delimiter or lined up with spaces.

Python's `csv` takes a ditto mark for the start of a quoted cell, which then swallows rows.
"""

import re
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path

from fesurf.errors import InputError
from fesurf.lab.cells import MAX_CELLS, MAX_PREAMBLE, MAX_ROWS, Cell, Sheet, SheetRow, clean

type Score = Callable[[SheetRow], int]  # how many known headings a row has

_DELIMITERS = ",;\t|"
_QUOTED = re.compile(r'[ \xa0]*"((?:[^"]|"")*+)"[ \xa0]*')
_SPACED = re.compile(r"\S+(?: \S+)*")  # a cell ends at two spaces
_WORD = re.compile(r"\S+(?: +[\[(][^\])]*[\])])?")  # or at one, unless a unit follows


def read_text(content: str, path: Path, score: Score) -> Sheet:
    """Return the table, split in the way that gives a row the most known headings."""
    if content.count("\n") > MAX_ROWS:
        raise InputError(f"{path}: more than the limit of {MAX_ROWS:,} lines")
    if max(map(content.count, _DELIMITERS + " ")) > 10 * MAX_CELLS:
        raise InputError(f"{path}: more than the limit of {MAX_CELLS:,} cells")

    def rows(delimiter: str) -> Iterator[SheetRow]:
        return _aligned(content, score) if delimiter == " " else _delimited(content, delimiter)

    def merit(delimiter: str) -> tuple[int, int]:
        first = islice(rows(delimiter), MAX_PREAMBLE)
        width = delimiter != " "  # spaces split every sentence, so width says nothing for them
        return max(((score(row), width * len(row.cells)) for row in first), default=(0, 0))

    delimiter, found, count = max(_DELIMITERS + " ", key=merit), [], 0
    for row in rows(delimiter):
        found.append(row)
        if (count := count + len(row.cells)) > MAX_CELLS:
            raise InputError(f"{path}: more than the limit of {MAX_CELLS:,} cells")
    return Sheet("", _without_padding(found, score) if delimiter == "\t" else found, delimiter)


def _without_padding(rows: list[SheetRow], score: Score) -> list[SheetRow]:
    """Drop the second tabs that only line the columns up, if no row lacks a cell."""
    header = max(rows[:MAX_PREAMBLE], key=score, default=SheetRow(0, {}))
    data = {
        row.number: row
        for row in rows
        if row.number > header.number and sum(cell.numeric for cell in row.cells.values()) > 1
    }
    if any(len(row.cells) != len(header.cells) for row in data.values()):
        return rows
    for number, row in data.items():
        if row.cells[max(row.cells)].numeric:
            data[number] = SheetRow(
                number, dict(zip(header.cells, row.cells.values(), strict=True))
            )
    return [data.get(row.number, row) for row in rows]


def _delimited(content: str, delimiter: str) -> Iterator[SheetRow]:
    plain = re.compile(f"[^{re.escape(delimiter)}\n]*")
    at, line = 0, 1
    while at < len(content):
        start, texts, ended = at, [], False
        while not ended:
            quoted = _QUOTED.match(content, at)
            if quoted and _is_one_cell(
                quoted[1], content[quoted.end() : quoted.end() + 1], delimiter
            ):
                text, at = quoted[1].replace('""', '"'), quoted.end()
            else:
                text = match[0] if (match := plain.match(content, at)) else ""
                at += len(text)
            texts.append(clean(text))
            ended, at = content[at : at + 1] != delimiter, at + 1
        if any(texts):
            yield SheetRow(line, {column: Cell(text) for column, text in enumerate(texts) if text})
        line += content.count("\n", start, at)


def _is_one_cell(inside: str, after: str, delimiter: str) -> bool:
    """Return whether two quotes enclose a cell, rather than being ditto or inch marks."""
    edges, inside = (delimiter, "\n"), inside.strip(" ")
    if after not in (*edges, "") or (inside.startswith(edges) and inside.endswith(edges)):
        return False
    later = (text for line in inside.split("\n")[1:] for text in line.split(delimiter)[1:])
    return not any(re.fullmatch(r"[-+\d.,]+", text.strip()) for text in later)


def _aligned(content: str, score: Score) -> Iterator[SheetRow]:
    """Yield rows whose cells are parted by spaces. A short one must line up with its header."""
    header: list[re.Match[str]] = []
    lined_up = False
    for number, line in enumerate(content.expandtabs().split("\n"), start=1):
        mark = re.match(r"\s*(#+ *)?", line)
        start = mark.end() if mark else 0
        ways = [list(pattern.finditer(line, start, 5000)) for pattern in (_SPACED, _WORD)]
        if not ways[0]:
            continue
        comment = mark[1] if mark and mark[1] else ""
        rows = [_row(number, dict(enumerate(m[0] for m in way)), comment) for way in ways]
        scores = [score(row) for row in rows]
        if max(scores) >= (2 if header else 1) and not re.search(r"[,;|]\S", line):
            best = scores.index(max(scores))
            header, lined_up = ways[best], best == 0
            yield rows[best]
        elif regular := [i for i, way in enumerate(ways) if len(way) == len(header)]:
            lined_up &= all(map(_overlap, header, ways[regular[0]]))
            yield rows[regular[0]]
        elif lined_up and (texts := _by_position(header, ways[1])):
            yield _row(number, texts, comment)
        else:
            flaw = "does not line up with the header" if header else ""
            yield SheetRow(number, {0: Cell(clean(line))}, flaw)


def _row(number: int, texts: dict[int, str], comment: str) -> SheetRow:
    first = min(texts)
    return SheetRow(number, {i: Cell(comment * (i == first) + text) for i, text in texts.items()})


def _overlap(heading: re.Match[str], word: re.Match[str]) -> bool:
    return word.start() < heading.end() and heading.start() < word.end()


def _by_position(header: list[re.Match[str]], words: list[re.Match[str]]) -> dict[int, str]:
    """Return the words by the heading above them; none if a number has no single heading."""
    texts: dict[int, str] = {}
    for word in words:
        above = [column for column, heading in enumerate(header) if _overlap(heading, word)]
        if len(above) != 1 and Cell(word[0]).numeric:
            return {}
        column = above[0] if above else max(texts, default=0)
        if word.start() > header[-1].end() + 1:
            column = len(header)  # a note in the margin
        texts[column] = f"{texts.get(column, '')} {word[0]}".strip()
    return texts
