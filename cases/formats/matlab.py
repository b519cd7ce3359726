"""The data assignments of a MATLAB file. Any statement that computes something is refused."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from cases.errors import refuse

_STRING = r"'(?:[^'\n]|'')*'|\"[^\"\n]*\""
_COMMENT = re.compile(rf"({_STRING})|[%#].*|(\.\.\.).*")
_ASSIGNMENT = re.compile(r"(?:\w+\.)?(\w+(?:\.\w+)*)\s*=\s*(.*)")
_TOKEN = re.compile(rf"{_STRING}|[;\]}}]|[^\s,;\]}}]+")
_NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)([eEdD][+-]?\d+)?|Inf|inf|NaN|nan)", re.ASCII)
_HARMLESS = re.compile(r"(function\b.*|end|endfunction|return|define_constants);?")


@dataclass(frozen=True)
class Matrix:
    rows: list[list[Any]]
    lines: list[int] | None = None  # without them, rows are numbered from 1

    def numbered(self) -> Iterator[tuple[int, list[Any]]]:
        return zip(self.lines or range(1, len(self.rows) + 1), self.rows, strict=True)


def read_assignments(text: str, source: str) -> dict[str, Matrix]:
    """By name, without the struct's own. A single value is a matrix of one."""
    found: dict[str, Matrix] = {}
    lines = _code_lines(text)
    for number, line in lines:
        while line := line.lstrip(" \t;,"):
            if _HARMLESS.fullmatch(line):
                break
            assignment = _ASSIGNMENT.fullmatch(line)
            value = assignment[2] if assignment else ""
            single = re.match(rf"({_STRING}|{_NUMBER.pattern})\s*(;|,|$)", value)
            if assignment and value.startswith(("[", "{")):
                found[assignment[1]], line, number = _matrix(value[1:], number, lines, source)
            elif assignment and single:
                found[assignment[1]] = Matrix([[_value(single[1], source, number)]], [number])
                line = value[single.end() :]
            else:
                cause = (
                    f"line {number} computes or rescales data ('{line[:50]}'), and no code is run "
                    "here; load the case in MATPOWER and write it out with savecase"
                )
                raise refuse(source, cause)
    return found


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


def _matrix(
    line: str, number: int, lines: Iterator[tuple[int, str]], source: str
) -> tuple[Matrix, str, int]:
    """Also returns what follows the closing bracket, and its line number."""
    rows: list[list[Any]] = []
    row_lines: list[int] = []
    opened = number
    while True:
        row: list[Any] = []
        for token in _TOKEN.finditer(line + ";"):
            if token[0] not in ";]}":
                row.append(_value(token[0], source, number))
                continue
            if row:
                rows.append(row)
                row_lines.append(number)
                row = []
            if token[0] != ";":
                return Matrix(rows, row_lines), line[token.end() :], number
        number, line = next(lines, (0, ""))
        if not number:
            raise refuse(source, f"the matrix that opens on line {opened} is never closed")


def _value(token: str, source: str, number: int) -> float | str:
    if _NUMBER.fullmatch(token):
        return float(token.replace("d", "e").replace("D", "e"))
    if re.fullmatch(_STRING, token):
        return token[1:-1].replace("''", "'")
    raise refuse(source, f"line {number} holds '{token[:30]}', which is not a plain number")
