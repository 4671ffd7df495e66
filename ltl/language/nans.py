"""`isnan`, which only a recorded number can make true."""

from __future__ import annotations

from ltl.language.formula import Formula, prime, rewrite, unprimed, variable, walk
from ltl.language.normal import is_state
from ltl.language.printer import is_nan_test

_STAND_IN = "\u2402"  # starts a name that no user can write


def tests_nan(f: Formula) -> bool:
    return any(map(is_nan_test, walk([f])))


def without_nan(f: Formula) -> Formula:
    """To a solver no number is NaN, so each `isnan` becomes a Boolean of its own."""

    def stand_in(node: Formula) -> Formula | None:
        if not is_nan_test(node):
            return None
        earlier = None if is_state(node) else unprimed(node)
        flag = variable(f"{_STAND_IN}{node if earlier is None else earlier}")
        return flag if earlier is None else prime(flag)

    return rewrite(f, stand_in) if tests_nan(f) else f
