"""The data that a MATLAB file assigns. Its arithmetic is evaluated here; no code is run."""

from collections.abc import Mapping
from typing import Any

import numpy as np

import cases.formats.matpower.matlab_values as values
from cases.errors import refuse
from cases.formats.matpower.fields import INDEX_FUNCTIONS, RETURNED
from cases.formats.matpower.matlab_tokens import Token, statements
from cases.formats.matpower.matlab_values import Matrix, NotArithmetic, Value, numbers

_MAX_WORK = 5 * values.MAX_CELLS  # cells handled in one file
_NO_EFFECT = ("clc", "close", "format", "disp", "fprintf")
_BLOCKS = ("if", "for", "while", "switch", "try")
_END = Token("mark", "", 0)


def read_assignments(text: str, source: str) -> dict[str, Matrix]:
    """The fields of the file's case struct by name; a single value is a matrix of one.

    A file with no struct gives its variables. Raises `InputError` for a statement that needs more
    than arithmetic, indexing and `if`.
    """
    script = _Script()
    for tokens in statements(text, source):
        try:
            with np.errstate(all="ignore"):
                if not script.take(tokens):
                    break
        except (ValueError, IndexError, TypeError, RecursionError) as error:
            why = error if isinstance(error, NotArithmetic) else "its sizes or indices do not fit"
            cause = (
                f"line {script.line} cannot be evaluated: {why}. Only arithmetic is done here, and "
                "no code is run; if MATPOWER loads this case, write it out there with savecase"
            )
            raise refuse(source, cause) from None
    structs = [name.removesuffix("bus") for name in script.names if name.endswith(".bus")]
    prefix = next((s for s in structs if s == f"{script.result}."), structs[-1] if structs else "")
    return {
        name.removeprefix(prefix): value if isinstance(value, Matrix) else Matrix(value.tolist())
        for name, value in script.names.items()
        if (name.startswith(prefix) if prefix else name.split(".")[-1] in RETURNED)
    }


class _Script:
    """The variables so far, and a recursive-descent parser for the next statement."""

    def __init__(self) -> None:
        self.names: dict[str, Value] = {}
        self.result = ""  # what the file's function returns
        self.branches: list[str] = []  # of each open `if`: taking, waiting or done
        self.tokens: list[Token] = []
        self.at = self.line = self.work = 0
        self.in_matrix, self.last_index = False, 0

    def take(self, tokens: list[Token]) -> bool:
        """Carry out one statement. False if the function ends here."""
        self.tokens, self.at = tokens, 0
        word = self._next().value
        is_live = all(state == "taking" for state in self.branches)
        if word == "function":
            is_first, self.result = not self.result, str(self._peek().value)
            return is_first
        if word in ("end", "endif", "endfunction"):
            del self.branches[-1:]
        elif word in ("else", "elseif") and self.branches:
            is_open = self.branches[-1] == "waiting"
            self.branches[-1] = self._branch(word == "else") if is_open else "done"
        elif not is_live:
            self.branches += ["done"] * (word in _BLOCKS)
        elif word == "if":
            self.branches.append(self._branch())
        elif word == "define_constants":
            for constants in INDEX_FUNCTIONS.values():
                self._define(constants)
        elif word == "[":
            self._name_columns()
        elif word not in (*_NO_EFFECT, "return") and (word != "clear" or self.names):
            self._assign(tokens[0])
        return not (is_live and word == "return")

    def _branch(self, otherwise: bool = False) -> str:
        condition = np.ones(1) if otherwise else numbers(self._expression())
        self._expect("")
        return "taking" if condition.size and condition.all() else "waiting"

    def _define(self, constants: Mapping[str, int]) -> None:
        self.names |= {name: np.full((1, 1), float(value)) for name, value in constants.items()}

    def _name_columns(self) -> None:
        """`[PQ, PV, ...] = idx_bus`"""
        *names, called = [str(t.value) for t in self.tokens if t.kind == "name" or t.value == "~"]
        if called not in INDEX_FUNCTIONS:
            raise NotArithmetic(f"'{called}' is not known")
        self._define(dict(zip(names, INDEX_FUNCTIONS[called].values(), strict=False)))

    def _assign(self, target: Token) -> None:
        name = target.value
        if target.kind != "name" or not any(t.value == "=" for t in self.tokens) or name in _BLOCKS:
            raise NotArithmetic(f"'{name}' begins no assignment")
        old = self.names.get(name, Matrix([]))
        at = self._indices(self._counted(old)) if self._accept("(") else None
        self._expect("=")
        if [token.value for token in self.tokens[self.at :][:4]] in (["struct"], ["struct", *"()"]):
            return
        value = self._expression()
        self._expect("")
        self.names[name] = value if at is None else values.assigned(old, at, numbers(value))
        if at is not None:
            self._counted(self.names[name])

    def _peek(self, ahead: int = 0) -> Token:
        return self.tokens[self.at + ahead] if self.at + ahead < len(self.tokens) else _END

    def _next(self) -> Token:
        token, self.at = self._peek(), self.at + 1
        self.line = token.line or self.line
        return token

    def _accept(self, *marks: str) -> str | None:
        token = self._peek()
        return self._next().value if token.kind == "mark" and token.value in marks else None

    def _expect(self, mark: str) -> None:
        if self._accept(mark) is None:
            raise NotArithmetic(f"'{self._next().value}' is not expected here")

    def _counted(self, value: Value) -> np.ndarray:
        array = numbers(value)
        self._count(array.size)
        return array

    def _count(self, cells: int) -> None:
        self.work += cells
        if self.work > _MAX_WORK:
            raise NotArithmetic("the file computes too much")

    def _expression(self, level: int = 0) -> Value:
        if level == len(values.OPERATORS) - 1:
            return self._signed()
        operand = self._range if level == 2 else lambda: self._expression(level + 1)
        left = operand()
        while not self._begins_a_value() and (mark := self._accept(*values.OPERATORS[level])):
            left = self._counted(values.operate(mark, numbers(left), numbers(operand())))
        return left

    def _begins_a_value(self) -> bool:
        """In a matrix, `1 -2` is two values and `1 - 2` is one."""
        token = self._peek()
        is_sign = token.value in ("+", "-") and not self._peek(1).spaced
        return self.in_matrix and token.spaced and (is_sign or token.value == "(")

    def _range(self) -> Value:
        parts = [self._expression(3)]
        while self._accept(":"):
            parts.append(self._expression(3))
        if len(parts) == 1:
            return parts[0]
        first, *middle, last = (float(numbers(part).item()) for part in parts)
        (step,) = middle or [1.0]
        count = np.floor((last - first) / step + 1e-10) + 1 if step else 0
        values.check_cells(count)
        return self._counted(first + step * np.arange(count)[None, :])

    def _signed(self, is_exponent: bool = False) -> Value:
        if sign := self._accept("-", "+", "~", "!"):
            value = self._counted(self._signed(is_exponent))
            return value == 0 if sign in "~!" else value * (-1.0 if sign == "-" else 1.0)
        left = self._primary()
        while not is_exponent and (mark := self._accept("^", ".^", "'", ".'")):
            if "^" in mark:
                left = values.operate(mark, self._counted(left), numbers(self._signed(True)))
            elif isinstance(left, Matrix):
                left = Matrix([list(column) for column in zip(*left.rows, strict=True)])
            else:
                left = left.T
        return left

    def _primary(self) -> Value:
        token = self._next()
        if token.kind == "number":
            return Matrix([[float(token.value.lower().replace("d", "e"))]], [token.line])
        if token.kind == "text":
            return Matrix([[token.value[1:-1].replace("''", "'")]], [token.line])
        if token.kind == "name":
            return self._named(token.value)
        if token.value not in ("(", "[", "{"):
            raise NotArithmetic(f"a value is missing before '{token.value}'")
        outer, self.in_matrix = self.in_matrix, token.value != "("
        value = self._matrix() if self.in_matrix else self._expression()
        self._expect({"(": ")", "[": "]", "{": "}"}[token.value])
        self.in_matrix = outer
        return value

    def _named(self, name: str) -> Value:
        has_arguments = not self._begins_a_value() and self._accept("(")
        if name in self.names:
            if not has_arguments:
                return self.names[name]
            array = self._counted(self.names[name])
            return self._counted(values.selected(array, self._indices(array)))
        if name in values.FUNCTIONS and has_arguments:
            return self._counted(np.atleast_2d(values.FUNCTIONS[name](*self._arguments(()))))
        if (name in values.CONSTANTS or name == "end") and not has_arguments:
            return np.full((1, 1), values.CONSTANTS.get(name, float(self.last_index)))
        raise NotArithmetic(f"'{name}' is not known")

    def _indices(self, array: np.ndarray) -> list[np.ndarray]:
        begin, depth, commas = self.at, 1, 0
        while depth and (token := self._next()) is not _END:
            depth += (token.value in ("(", "[")) - (token.value in (")", "]"))
            commas += depth == 1 and token.value == ","
        self.at = begin
        return list(map(values.positions, self._arguments(array.shape if commas else [array.size])))

    def _arguments(self, sizes: Any) -> list[np.ndarray]:
        """Up to the closing bracket. `sizes` are what `end` and `:` stand for in each place."""
        outer, self.in_matrix = (self.in_matrix, self.last_index), False
        found: list[np.ndarray] = []
        while not found or self._accept(","):
            self.last_index = sizes[len(found)] if sizes else self.last_index
            is_all = sizes and self._accept(":")
            found.append(np.arange(self.last_index) + 1 if is_all else numbers(self._expression()))
        self._expect(")")
        self.in_matrix, self.last_index = outer
        return found

    def _matrix(self) -> Matrix:
        rows: list[list[Any]] = []
        lines: list[int] = []
        while self._peek().value not in ("]", "}"):
            if self._peek().kind == "row":
                block = [self._next().value]
            else:
                block = self._side_by_side()
                self._accept(";")
            rows += block
            lines += [self.line] * len(block)
        return Matrix(rows, lines)

    def _side_by_side(self) -> list[list[Any]]:
        parts: list[list[list[Any]]] = []
        while self._peek().value not in (";", "]", "}"):
            if self._accept(","):
                continue
            if parts and not self._peek().spaced and self.tokens[self.at - 1].value != ",":
                self._expect(",")
            part = self._expression()
            rows = part.rows if isinstance(part, Matrix) else part.astype(float).tolist()
            self._count(sum(map(len, rows)))
            parts += [rows] if rows else []
        return [[cell for part in row for cell in part] for row in zip(*parts, strict=True)]
