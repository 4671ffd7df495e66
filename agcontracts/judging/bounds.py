"""One-step predicates on values that are only known to lie between bounds.

This is interval arithmetic under Kleene's three-valued logic: it may leave a truth open that a
closer look would settle, but it never gives a wrong one.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from agcontracts.judging.predicates import nearest_float
from agcontracts.signals.columns import Array
from ltl.language.formula import Formula, walk
from ltl.language.operators import COMPARISONS, signed
from ltl.language.printer import is_nan_test

_ROUNDING = 2.0**-50  # of a result, which is more than one operation on floats can be off by


class Bounds(NamedTuple):
    """The least and the greatest that some values may be; NaN where they may be no number.

    A Boolean counts as 0 or 1, and a word as its place in the domain. `void` is where a value is
    known to be no number.
    """

    low: Array
    high: Array
    void: Any = False


# A formula's value: where it is known to hold, and where it is known not to.
Truth = tuple[Array, Array]


def truth(letter: Formula, read: Callable[[str, bool], Bounds]) -> Truth:
    """`read` gives the bounds of a variable, primed or not."""
    found: dict[Formula, Any] = {}
    words: dict[str, int] = {}
    with np.errstate(all="ignore"):
        for f in walk([letter], lambda node: () if node.op == "'" else node.args):
            args = [found[a] for a in f.args] if f.op != "'" else []
            if not args:
                found[f] = _leaf(f, read, words)
            elif f.op in COMPARISONS:
                found[f] = _compared(f, *args)
            else:
                found[f] = signed(f.op, args, _connected) if f.sort == "bool" else _term(f, args)
    result: Truth = found[letter]
    return result


def _leaf(f: Formula, read: Callable[[str, bool], Bounds], words: dict[str, int]) -> Any:
    if f.op == "const":
        if f.sort == "bool":
            return np.bool_(f.value), np.bool_(not f.value)
        is_word = isinstance(f.value, str)
        value: Any = np.float64(
            words.setdefault(f.value, len(words)) if is_word else nearest_float(f.value)
        )
        return Bounds(value, value)
    name, domain = (f.args or [f])[0].value
    low, high, _ = bounds = read(name, f.op == "'")
    if domain is bool:
        return low == 1, high == 0
    if not isinstance(domain, tuple):
        return bounds
    codes = np.array([words.setdefault(word, len(words)) for word in domain], float)
    code = np.where(low == high, codes[np.where(low == high, low, 0).astype(int)], np.nan)
    return Bounds(code, code)


def _compared(f: Formula, a: Bounds, b: Bounds) -> Truth:
    if is_nan_test(f):
        return np.broadcast_to(a.void, np.shape(a.low)), ~np.isnan(a.low)
    if f.op in ("=", "!="):
        same, apart = (a.low == b.high) & (a.high == b.low), (a.high < b.low) | (a.low > b.high)
        return (same, apart) if f.op == "=" else (apart, same)
    a, b = (a, b) if f.op in ("<", "<=") else (b, a)
    if f.op in ("<", ">"):
        return a.high < b.low, a.low >= b.high
    return a.high <= b.low, a.low > b.high


def _connected(op: str, *args: Array) -> Array:
    return reduce(np.logical_and if op == "&" else np.logical_or, args)


def _term(f: Formula, args: Sequence[Any]) -> Bounds:
    if f.op == "if":
        (yes, no), a, b = args
        low = np.where(yes, a.low, np.where(no, b.low, np.minimum(a.low, b.low)))
        high = np.where(yes, a.high, np.where(no, b.high, np.maximum(a.high, b.high)))
        return Bounds(low, high, (a.void | no) & (b.void | yes))
    a, b, void = args[0], args[-1], reduce(np.logical_or, (arg.void for arg in args))
    match f.op:
        case "neg":
            return Bounds(-a.high, -a.low, void)
        case "abs":
            low = np.maximum(np.maximum(a.low, -a.high), 0)
            return Bounds(low, np.maximum(a.high, -a.low), void)
        case "min" | "max":
            best = np.minimum if f.op == "min" else np.maximum
            return Bounds(*(reduce(best, (arg[i] for arg in args)) for i in (0, 1)), void)  # type: ignore[call-arg]
        case "%":
            is_known = (a.low == a.high) & (b.low == b.high)
            low = np.where(is_known, a.low % b.low, np.minimum(b.low, 0) + 0 * a.low)
            return Bounds(low, np.where(is_known, low, np.maximum(b.high, 0) + 0 * a.low), void)
        case "*":
            ends = [x * y for x in a[:2] for y in b[:2]]
            low, high = reduce(np.minimum, ends), reduce(np.maximum, ends)
            size = np.maximum(np.abs(low), np.abs(high))
        case _:
            b = b if f.op == "+" else Bounds(-b.high, -b.low)
            low, high = a.low + b.low, a.high + b.high
            size = np.maximum(a.high, -a.low) + np.maximum(b.high, -b.low)
    error = np.where(np.isinf(size) | ((f.sort == "int") & (size < 2**53)), 0, size * _ROUNDING)
    return Bounds(low - error, high + error, void)
