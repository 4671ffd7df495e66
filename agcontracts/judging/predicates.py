"""One-step predicates on columns: their truth, which is exact, and their margins.

Terms are computed in floats, with a bound on the error of each row. The rows in which the two
sides of a comparison are closer than that are computed again in whole numbers.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from agcontracts.signals.columns import Array, Column
from ltl.language.formula import Formula, walk
from ltl.language.operators import APPLY, COMPARISONS
from ltl.language.printer import is_nan_test

# What an infinite value counts as. It exceeds any number that a log or a model can spell.
INFINITE = 10**2000

_ROUNDING = 2.0**-51  # four times what one operation can be off by, as a share of its result
_UNDERFLOW = 1e-290  # added to a magnitude, so that `_ROUNDING` also covers the smallest floats
_WHOLE = 2.0**53  # up to here floats hold every integer
_DIGITS = 1e15  # and up to here no two decimals share a float
_PLACES = (0, 1, 2, 3, 4, 6, 9, 12)  # decimal places that logs commonly have
_INT64 = 2**62

# From a variable's name, whether it is primed and whether `written` is wanted, to its column.
Reader = Callable[[str, bool, bool], Column]

_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **APPLY,
    "!": np.logical_not,
    "&": lambda *args: reduce(operator.and_, args),
    "|": lambda *args: reduce(operator.or_, args),
    "named": lambda arg: arg,
    "min": lambda *args: reduce(np.minimum, args),
    "max": lambda *args: reduce(np.maximum, args),
    "if": np.where,
}


def finite(value: Any) -> Any:
    return (INFINITE if value > 0 else -INFINITE) if isinstance(value, float) else value


def is_numeric(f: Formula) -> bool:
    """Whether it compares numbers."""
    return f.op in COMPARISONS and f.args[0].sort in ("int", "real") and not is_nan_test(f)


def _operands(f: Formula) -> Sequence[Formula]:
    return () if f.op == "'" else f.args


def nearest_float(number: int | Fraction) -> float:
    try:
        return float(number)
    except OverflowError:
        return math.inf if number > 0 else -math.inf


class _Exact(NamedTuple):
    """Numbers over one denominator. No numerator exceeds `bound`, where that fits an int64."""

    top: Array
    bottom: int
    bound: int

    def able_to_hold(self, bound: int) -> Array:
        return self.top if max(bound, self.bound) < _INT64 else self.top.astype(object, copy=False)


def _exact_column(column: Column) -> _Exact:
    values, written = column.values, column.written
    spelt = written is not None and bool((written != b"").any())
    if not spelt:
        infinite = np.isinf(values)
        plain = np.where(infinite, 0, values)
        for places in _PLACES:
            top = np.rint(plain * 10**places)
            if (bound := np.abs(top).max()) >= _DIGITS:
                break
            if (top / 10**places == plain).all():
                found = _Exact(top.astype(np.int64), 10**places, int(bound))
                if not infinite.any():
                    return found
                top = found.top.astype(object)
                for sign in (1, -1):
                    top[values == sign * math.inf] = sign * INFINITE * found.bottom
                return _Exact(top, found.bottom, _INT64)
    keys = np.rec.fromarrays([values, written]) if spelt and written is not None else values
    _, rows, inverse = np.unique(keys, return_index=True, return_inverse=True)
    numbers = np.array([finite(column.exact(row)) for row in rows], object)
    return _Exact(numbers[inverse], 1, _INT64)


def _combined(op: str, args: Sequence[_Exact], *condition: Array) -> _Exact:
    if op == "*":
        bound = min(args[0].bound * args[1].bound, _INT64)
        top = args[0].able_to_hold(bound) * args[1].able_to_hold(bound)
        return _Exact(
            top, args[0].bottom * args[1].bottom, bound if top.dtype != object else _INT64
        )
    bottom = math.lcm(*(a.bottom for a in args))
    bound = min(sum((a.bound + 1) * (bottom // a.bottom) for a in args), _INT64)
    tops = [a.able_to_hold(bound) * (bottom // a.bottom) for a in args]
    return _Exact(_FUNCTIONS[op](*condition, *tops), bottom, bound)


class Predicates:
    """Evaluates formulas on `size` steps, whose values are all known and are not NaN."""

    def __init__(self, read: Reader, size: int) -> None:
        self._read, self._size = read, size
        self._values: dict[Formula, Any] = {}
        self._magnitudes: dict[Formula, Any] = {}  # of a term, were nothing in it to cancel
        self._differences: dict[Formula, Array] = {}
        self._words: dict[str, int] = {}

    def truth(self, f: Formula) -> Array:
        with np.errstate(all="ignore"):
            for node in walk([f], _operands):
                self._values[node] = self._value(node)
        return np.broadcast_to(self._values[f], self._size)

    def margin(self, f: Formula) -> Array:
        """How far the numbers are from changing the truth: infinite where no number could."""
        self.truth(f)
        found: dict[Formula, Any] = {}

        def operands(node: Formula) -> Sequence[Formula]:
            return () if node.op in COMPARISONS else _operands(node)

        for node in walk([f], operands):
            if args := [found[a] for a in operands(node)]:
                found[node] = _connected(node.op, args)
            elif is_numeric(node):
                found[node] = _signed(node.op, self._differences[node])
            else:
                found[node] = np.where(self._values[node], math.inf, -math.inf)
        return np.broadcast_to(found[f], self._size)

    def _column(self, leaf: Formula, written: bool) -> Column:
        return self._read((leaf.args or [leaf])[0].value[0], leaf.op == "'", written)

    def _word(self, word: str) -> int:
        return self._words.setdefault(word, len(self._words))

    def _value(self, f: Formula) -> Any:
        if is_numeric(f):
            self._differences[f] = self._difference(f)
            return APPLY[f.op](self._differences[f], 0)
        value: Any
        if _operands(f):
            value = _FUNCTIONS[f.op](*(self._values[a] for a in f.args))
        elif f.op != "const":
            column = self._column(f, False)
            value = column.values
            if isinstance(column.domain, tuple):
                value = np.array([self._word(word) for word in column.domain])[value]
        elif isinstance(f.value, str):
            value = np.int64(self._word(f.value))
        else:
            value = np.bool_(f.value) if f.sort == "bool" else np.float64(nearest_float(f.value))
        if f.sort in ("int", "real"):
            self._magnitudes[f] = self._magnitude(f, value)
        return value

    def _magnitude(self, f: Formula, value: Any) -> Any:
        args = [self._magnitudes[a] for a in _operands(f) if a.sort != "bool"]
        if not args:
            return np.abs(value) + _UNDERFLOW
        if f.op == "*":
            return args[0] * args[1] + _UNDERFLOW
        if f.op == "%":
            return np.where(np.maximum(*args) < _WHOLE, args[1], math.inf)
        return reduce(np.add if f.op in ("+", "-") else np.maximum, args)

    def _difference(self, comparison: Formula) -> Array:
        """The left side less the right. Its sign is exact."""
        left, right = comparison.args
        found: Array = np.empty(self._size)
        np.subtract(self._values[left], self._values[right], out=found)
        magnitude = self._magnitudes[left] + self._magnitudes[right]
        clear = np.abs(found) > magnitude * (comparison.size * _ROUNDING)
        if left.sort == right.sort == "int":
            clear |= magnitude < _WHOLE
        if not clear.all():
            rows = np.flatnonzero(~clear)
            top, bottom, _ = _combined("-", [self._exact(side, rows) for side in (left, right)])
            if top.dtype == object or bottom >= _INT64:
                nonzero = np.flatnonzero(top)
                near = np.zeros(len(rows))
                near[nonzero] = [nearest_float(Fraction(n, bottom)) for n in top[nonzero].tolist()]
            else:
                near = top / bottom
            # A difference too small for a float still has its sign.
            found[rows] = np.where(near == 0, np.sign(top).astype(float) * math.ulp(0), near)
        return found

    def _exact(self, term: Formula, rows: Array) -> _Exact:
        found: dict[Formula, _Exact] = {}

        def numbers(f: Formula) -> Sequence[Formula]:
            return f.args[1:] if f.op == "if" else _operands(f)

        for f in walk([term], numbers):
            if f.op == "const":
                top, bottom = f.value.as_integer_ratio()
                tops = np.full(len(rows), top, np.int64 if abs(top) < _INT64 else object)
                found[f] = _Exact(tops, bottom, min(abs(top), _INT64))
            elif f.op == "if":
                condition = np.broadcast_to(self._values[f.args[0]], self._size)[rows]
                found[f] = _combined("if", [found[a] for a in numbers(f)], condition)
            elif numbers(f):
                found[f] = _combined(f.op, [found[a] for a in f.args])
            else:
                found[f] = _exact_column(self._column(f, True)[rows])
        return found[term]


def _signed(op: str, difference: Array) -> Array:
    if op in ("=", "!="):
        return np.abs(difference) if op == "!=" else -np.abs(difference)
    return difference if op in (">", ">=") else -difference


def _connected(op: str, args: Sequence[Array]) -> Any:
    a, b = args[0], args[-1]
    match op:
        case "named":
            return a
        case "!":
            return -a
        case "->":
            return np.maximum(-a, b)
        case "<->" | "xor":
            same = np.minimum(np.maximum(-a, b), np.maximum(a, -b))
            return same if op == "<->" else -same
    return reduce(np.minimum if op == "&" else np.maximum, args)
