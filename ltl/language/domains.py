"""Domains are plain Python values: `bool`, a `range`, a tuple of words, `int`, `float` (real)."""

from __future__ import annotations

import contextlib
import struct
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, TypeAlias

from ltl import limits
from ltl.errors import InputError, brief

Value: TypeAlias = bool | int | Fraction | str
Domain: TypeAlias = type | range | tuple[str, ...]
Sort: TypeAlias = str | frozenset[str]  # "bool", "int", "real", or an enumeration's values

_NARROW = {"float32": "<f", "float16": "<e"}  # as `struct` spells them
_WRITTEN_DIGITS = 6  # any decimal of so many survives a float32


def checked(name: str, domain: object) -> Domain:
    """The domain in its one canonical form, or an error that names the variable."""
    if domain is Fraction:
        return float
    if isinstance(domain, type) and domain in (bool, int, float):
        return domain
    if isinstance(domain, range):
        if domain.step != 1:
            raise InputError(f"the range of `{name}` must have step 1")
        if domain.stop <= domain.start:
            raise InputError(f"the range {describe(domain)} of `{name}` is empty")
        limits.enforce(domain.stop - domain.start, limits.RANGE_SIZE, "the size of a range")
        return domain
    if isinstance(domain, tuple | list) and domain and all(isinstance(v, str) for v in domain):
        limits.enforce(len(domain), limits.ENUMERATION_SIZE, "the size of an enumeration")
        if len(set(domain)) < len(domain):
            raise InputError(f"the enumeration of `{name}` has a duplicate value")
        return tuple(domain)
    raise InputError(
        f"`{name}` cannot have the domain {brief(repr(domain))}: "
        "use bool, a range, a tuple of words, int or float"
    )


def sort_of(domain: Domain) -> Sort:
    if isinstance(domain, tuple):
        return frozenset(domain)
    return "bool" if domain is bool else "real" if domain is float else "int"


def is_finite(domain: Domain) -> bool:
    return domain is not int and domain is not float


def is_number(domain: Domain) -> bool:
    return domain is not bool and not isinstance(domain, tuple)


def members(domain: Domain) -> Sequence[Any]:
    """The values of a finite domain, in order."""
    return domain if isinstance(domain, range | tuple) else (False, True)


def default(domain: Domain) -> Value:
    """The value of a variable that nothing constrains."""
    return members(domain)[0] if is_finite(domain) else 0


def scalar(value: Any) -> Any:
    """An array library's scalar as one of Python's own. Anything else stays as it is.

    A narrow float counts as the decimal that it prints as, as in a log, and not as its widening.
    But a tester's number, in 1024ths, that comes back unchanged must stay equal to itself.
    """
    if getattr(value, "shape", None) != () or not hasattr(value, "item"):
        return value
    wide, kind = value.item(), str(getattr(value, "dtype", "")).rpartition(".")[2]
    if kind in _NARROW and isinstance(wide, float):
        code = _NARROW[kind]
        is_played = abs(wide) < 1024 and (wide * 1024).is_integer() and kind == "float32"
        for digits in range(1, _WRITTEN_DIGITS + 1 if is_played else 10):
            with contextlib.suppress(OverflowError):
                short = float(f"{wide:.{digits}g}")
                if struct.unpack(code, struct.pack(code, short))[0] == wide:
                    return short
    return wide


def coerced(domain: Domain, value: object) -> Value | None:
    """The member of the domain that a Python value stands for, if there is one."""
    value = scalar(value)
    if isinstance(domain, tuple):
        return str.__str__(value) if isinstance(value, str) and value in domain else None
    if domain is bool or isinstance(value, bool):
        return value if domain is bool and isinstance(value, bool) else None
    if not isinstance(value, int | float | Fraction):
        return None
    try:
        number = Fraction(repr(value)) if isinstance(value, float) else Fraction(value)
    except ValueError:  # nan and the infinities
        return None
    if number.denominator != 1:
        return number if domain is float else None
    return None if isinstance(domain, range) and int(number) not in domain else int(number)


def describe(domain: Domain) -> str:
    if isinstance(domain, range):
        return f"{domain.start}..{domain.stop - 1}"
    if isinstance(domain, tuple):
        return "{" + ", ".join(domain) + "}"
    return "real" if domain is float else domain.__name__


def to_json(domain: Domain) -> Any:
    if isinstance(domain, range):
        return {"low": domain.start, "high": domain.stop - 1}
    return list(domain) if isinstance(domain, tuple) else describe(domain)


def from_json(data: Any) -> Domain:
    if isinstance(data, dict):
        return range(data["low"], data["high"] + 1)
    named: dict[str, Domain] = {"bool": bool, "int": int, "real": float}
    return tuple(data) if isinstance(data, list) else named[data]
