"""Reals as they are handed to a user's code."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

from ltl.language.traces import State, value_json


def _decimal(name: str) -> Callable[..., Any]:
    def method(self: Fraction, *others: Any) -> Any:
        read = [
            Fraction(repr(float(x))) if isinstance(x, float) and math.isfinite(x) else x
            for x in others
        ]
        result = getattr(Fraction, name)(self, *read)
        return Exact(result) if isinstance(result, Fraction) else result

    return method


class Exact(Fraction):
    """A fraction that takes a float for the decimal that it was written as.

    A tester plays on thresholds. There a plain `Fraction("37.3") > 37.3` is true, since the float
    is a little less, and a correct system would seem to fail.
    """

    __slots__ = ()
    __hash__ = Fraction.__hash__
    __eq__, __lt__, __le__, __gt__, __ge__ = map(
        _decimal, ["__eq__", "__lt__", "__le__", "__gt__", "__ge__"]
    )
    __add__, __sub__, __mul__, __truediv__ = map(
        _decimal, ["__add__", "__sub__", "__mul__", "__truediv__"]
    )
    __radd__, __rsub__, __rmul__, __rtruediv__ = map(
        _decimal, ["__radd__", "__rsub__", "__rmul__", "__rtruediv__"]
    )
    __neg__, __abs__ = map(_decimal, ["__neg__", "__abs__"])


def handed(values: Mapping[str, Any]) -> State:
    if isinstance(values, State) and Fraction not in map(type, values.values()):
        return values
    return State({n: Exact(v) if isinstance(v, Fraction) else v for n, v in values.items()})


def handed_json(values: Mapping[str, Any]) -> dict[str, Any]:
    """For a program: a real is a JSON number wherever one is exact, and else the text "p/q"."""

    def number(value: Any) -> Any:
        if isinstance(value, float):  # a NaN goes back as the program wrote it
            return value
        is_short = isinstance(value, Fraction) and abs(value) < sys.float_info.max
        return (
            float(value)
            if is_short and Fraction(repr(float(value))) == value
            else value_json(value)
        )

    return {name: number(value) for name, value in values.items()}
