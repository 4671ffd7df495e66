"""Checking the values that a player hands in."""

from __future__ import annotations

import contextlib
import math
import re
from collections.abc import Collection, Mapping
from fractions import Fraction
from numbers import Real
from typing import Any, NamedTuple

from ltl.errors import InputError, brief, suggest
from ltl.language import domains
from ltl.language.domains import Domain, Value

_RATIO = re.compile(r"-?[0-9]{1,1000}/[1-9][0-9]{0,1000}")


def member(domain: Domain, value: object) -> Value | None:
    """What a player's value stands for in a domain, if anything. As in a log, a Boolean may be
    0 or 1. JSON has no rationals, so a real may be the text "p/q"."""
    if domain is float and isinstance(value, str) and _RATIO.fullmatch(value):
        value = Fraction(value)
    found = domains.coerced(domain, value)
    if found is None and domain is bool and (bit := domains.coerced(range(2), value)) is not None:
        return bool(bit)
    return found


def checked_values(
    given: object, wanted: Mapping[str, Domain], needed: Collection[str], what: str
) -> dict[str, Value]:
    """The wanted variables' values. One that no clause needs may be left out."""
    if not isinstance(given, Mapping):
        raise InputError(f"{what} is {brief(repr(given))}, not a mapping from variable to value")
    values = {}
    for name, domain in wanted.items():
        if name in given:
            if (value := member(domain, given[name])) is None:
                raise InputError(
                    f"{what} gives `{name}` the value {brief(repr(given[name]))}, "
                    f"which is outside its domain {brief(domains.describe(domain))}"
                )
            values[name] = value
        elif name in needed:
            strays = [str(key) for key in given if key not in wanted]
            hint = suggest(name, strays).replace("did you mean", "is it")
            raise InputError(f"{what} has no value for `{name}`{hint}")
    return values


class Measured(NamedTuple):
    """Values to judge. If the number `outside` has left its range, `error` says so."""

    values: dict[str, Any]
    outside: str | None = None
    error: InputError | None = None


def is_nan(value: Any) -> bool:
    """Whether it is a float, of Python's or of NumPy's, that is no number."""
    return isinstance(value, Real) and value != value


def measured_values(
    given: object,
    wanted: Mapping[str, Domain],
    needed: Collection[str],
    what: str,
    keeps_nan: bool = True,
) -> Measured:
    """As `checked_values`, for what was measured: a number may be NaN, and one may be outside
    its range."""
    try:
        return Measured(checked_values(given, wanted, needed, what))
    except InputError:
        if not isinstance(given, Mapping):
            raise
    numbers = (name for name, domain in wanted.items() if domains.is_number(domain))
    void = {name: math.nan for name in numbers if keeps_nan and is_nan(given.get(name))}
    rest = {name: domain for name, domain in wanted.items() if name not in void}
    try:
        return Measured(checked_values(given, rest, needed, what) | void)
    except InputError as error:
        for name in (name for name, domain in rest.items() if isinstance(domain, range)):
            with contextlib.suppress(InputError):
                values = checked_values(given, rest | {name: int}, needed, what)
                return Measured(values | void, name, error)
        raise
