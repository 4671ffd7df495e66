"""The temporal operators on columns of truth values.

A column is a Python integer whose bit i is the value at step i. Its sign is the value at all
later steps, so it holds any infinite trace that ends constant. A window of w steps takes log w
shifts, each of which moves a whole machine word of steps at a time.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from functools import reduce

from ltl.language.formula import Formula
from ltl.monitoring.programs import Line

PAST = frozenset({"O[]", "H[]", "S", "T"})


def first(count: int) -> int:
    """True at the first `count` steps."""
    return (1 << count) - 1 if count > 0 else 0


def lowest(column: int) -> int | None:
    """The first step at which a column is true."""
    return (column & -column).bit_length() - 1 if column else None


def eventually(goal: int) -> int:
    return -1 if goal < 0 else first(goal.bit_length())


def until(hold: int, goal: int) -> int:
    span, longest = 1, goal.bit_length()
    while hold and span <= longest:
        goal |= hold & (goal >> span)
        hold &= hold >> span
        span *= 2
    return goal


def release(hold: int, goal: int) -> int:
    return ~until(~hold, ~goal)


def since(hold: int, goal: int) -> int:
    """In this sum the goal makes a carry, and the hold passes it on."""
    either = hold | goal
    return ((either + goal) ^ either ^ goal) >> 1


def spread(shift: Callable[[int, int], int], goal: int, low: int, high: int) -> int:
    """True where the goal is, after any shift from `low` to `high`."""
    done = 1
    while done <= high - low:
        more = min(done, high - low + 1 - done)
        goal |= shift(goal, more)
        done += more
    return shift(goal, low)


_OPERATORS: dict[str, Callable[[list[int], tuple[int, int]], int]] = {
    "&": lambda args, _: reduce(operator.and_, args),
    "|": lambda args, _: reduce(operator.or_, args),
    "F[]": lambda args, window: spread(operator.rshift, args[0], *window),
    "G[]": lambda args, window: ~spread(operator.rshift, ~args[0], *window),
    "O[]": lambda args, window: spread(operator.lshift, args[0], *window),
    "H[]": lambda args, window: ~spread(operator.lshift, ~args[0], *window),
    "U": lambda args, _: until(*args) if args[1:] else eventually(args[0]),
    "R": lambda args, _: release(*args) if args[1:] else ~eventually(~args[0]),
    "S": lambda args, _: since(*args) if args[1:] else args[0] | -args[0],
    "T": lambda args, _: ~(since(~args[0], ~args[1]) if args[1:] else ~args[0] | -~args[0]),
}


def apply(line: Line, args: list[int]) -> int:
    """A line's column, on a trace whose moments are its steps."""
    return _OPERATORS[line.op](args, line.value)


def run(
    lines: Sequence[Line],
    literal: Callable[[Formula, bool], int],
    within: Callable[[Line, int], int],
    amend: Callable[[int, Line, int, list[int]], int] | None = None,
) -> int:
    """The last line's column. `within` applies the windows. `amend` has the last word on each
    temporal line: it is given the line's number, the line, its column and its operands' columns."""
    columns: list[int] = []
    for line in lines:
        op, operands, value, spent = line
        if not operands:
            columns.append(literal(*value))
            continue
        args = [columns[i] for i in operands]
        column = within(line, args[0]) if op[-1] == "]" else _OPERATORS[op](args, value)
        if amend is not None and value is not None:
            column = amend(len(columns), line, column, args)
        columns.append(column)
        for i in spent:
            columns[i] = 0
    return columns[-1]
