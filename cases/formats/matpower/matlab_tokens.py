"""Split the text of a MATLAB file into statements, and those into tokens."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from cases.errors import refuse
from cases.parsing.limits import MAX_NESTING

_STRING = r"(?<![\w)\]}.'])'(?:[^'\n]|'')*'|\"[^\"\n]*\""  # after a value, ' transposes
_COMMENT = re.compile(rf"({_STRING})|[%#].*|(\.\.\.).*")
_TOKEN = re.compile(
    rf"(?P<text>{_STRING})|(?P<number>(\d+(\.(?![*/^])\d*)?|\.\d+)([eEdD][+-]?\d+)?)"
    r"|(?P<name>[A-Za-z]\w*(\.[A-Za-z]\w*)*)|(?P<mark>\.[*/^']|[<>=~!]=|&&|\|\||\S)",
    re.ASCII,
)
_PLAIN = re.compile(r"(?:[-+\d.eE\s,;]|Inf|NaN)+", re.ASCII)


class Token(NamedTuple):
    kind: str  # text, number, name, mark, or row: a whole row of plain numbers in a matrix
    value: Any
    line: int
    spaced: bool = False  # space comes before it, which parts the values of a matrix


def statements(text: str, source: str) -> Iterator[list[Token]]:
    """Each statement, without its comments and closing mark. In a matrix, a new line is a `;`."""
    tokens: list[Token] = []
    opened: list[Token] = []
    for number, line in _code_lines(text):
        if opened and (rows := _plain_rows(line)) is not None:
            tokens += [Token("row", row, number) for row in rows]
            continue
        for found in _TOKEN.finditer(line + ";"):
            spaced = line[found.start() - 1 : found.start()].isspace()
            token = Token(found.lastgroup or "", found[0], number, spaced)
            if token.value in ("(", "[", "{"):
                opened.append(token)
            elif token.value in (")", "]", "}"):
                del opened[-1:]
            if len(opened) > MAX_NESTING:
                raise refuse(source, f"line {number} is nested more than {MAX_NESTING} deep")
            if opened or token.value not in (";", ","):
                tokens.append(token)
            elif tokens:
                yield tokens
                tokens = []
    if opened:
        raise refuse(source, f"the bracket that opens on line {opened[0].line} is never closed")


def _plain_rows(line: str) -> list[list[float]] | None:
    """Nearly every line of a case is of this kind, and needs no parser."""
    if _PLAIN.fullmatch(line):
        with suppress(ValueError):
            parts = line.replace(",", " ").split(";")
            return [row for part in parts if (row := list(map(float, part.split())))]
    return None


def _code_lines(text: str) -> Iterator[tuple[int, str]]:
    """Without comments, and with continued lines joined."""
    depth, pending = 0, ""
    for number, line in enumerate(re.split(r"\r\n|\r|\n", text), 1):
        line = line.strip()
        if line in ("%{", "%}"):
            depth = max(0, depth + (1 if line == "%{" else -1))
        elif not depth:
            line = pending + _COMMENT.sub(lambda match: match[1] or match[2] or "", line).strip()
            pending = line.removesuffix("...") + " " if line.endswith("...") else ""
            if line and not pending:
                yield number, line
