"""A formula as a straight-line program over columns, with a value for each step of a trace.

The program is in negation normal form but is not simplified, and its windows are not unrolled.
Its *letters* are the largest formulas about one state, and the atoms that read two states.
`p'` is `X p`, so that the two spellings give one program.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from ltl.language.formula import Formula, unprimed, walk
from ltl.language.normal import is_state
from ltl.language.operators import COMPARISONS, DUALS

_DUALS = {**DUALS, "O[]": "H[]", "H[]": "O[]"}
_UNARY = {"F": "U", "G": "R", "O": "S", "H": "T"}
_ONE_STEP = {"X": "F[]", "Y": "O[]", "Z": "H[]"}
_KEPT = 4096  # programs: several for each clause of a large campaign


class Line(NamedTuple):
    """One operation on the columns of earlier lines.

    | `op`                    | `args`            | `value`                                   |
    | `letter`                |                   | the letter, and whether it is not negated |
    | `&` `|`                 | any number        |                                           |
    | `F[]` `G[]` `O[]` `H[]` | one               | the window's ends                         |
    | `U` `R` `S` `T`         | hold if any, goal | false where a window beside it bounds it  |
    """

    op: str
    args: tuple[int, ...]
    value: Any = None
    spent: tuple[int, ...] = ()  # the lines that nothing after this one reads


class _Writer:
    """Writes each line with its negation after it, so `i ^ 1` is the negation of line `i`."""

    def __init__(self) -> None:
        self.lines: list[Line] = []

    def letter(self, f: Formula) -> int:
        self.lines += [Line("letter", (), (f, True)), Line("letter", (), (f, False))]
        return len(self.lines) - 2

    def add(self, op: str, *args: int, value: Any = None) -> int:
        negated = tuple(a ^ 1 for a in args)
        self.lines += [Line(op, args, value), Line(_DUALS[op], negated, value)]
        return len(self.lines) - 2

    def node(self, f: Formula, args: Sequence[int]) -> int:
        add, a, b = self.add, args[0], args[-1]
        if f.op not in ("!", "named") and unprimed(f) is not None:
            return add("F[]", a, value=(1, 1))
        match f.op:
            case "named":
                return a
            case "!":
                return a ^ 1
            case "->":
                return add("|", a ^ 1, b)
            case "<->" | "xor":
                return add("|", add("&", a, b), add("&", a ^ 1, b ^ 1)) ^ (f.op == "xor")
            case "X" | "Y" | "Z":
                return add(_ONE_STEP[f.op], a, value=(1, 1))
            case "W":
                return add("R", b, add("|", a, b), value=True)
            case "U[]" | "S[]":
                return self._bounded(f.op[0], a, b, *f.value)
            case "R[]":
                return self._bounded("U", a ^ 1, b ^ 1, *f.value) ^ 1
            case "&" | "|" | "F[]" | "G[]" | "O[]" | "H[]":
                return add(f.op, *args, value=f.value)
        return add(_UNARY.get(f.op, f.op), *args, value=True)

    def _bounded(self, op: str, hold: int, goal: int, low: int, high: int) -> int:
        """The nearest goal serves if any does, so the bound can be checked apart from the hold."""
        add, (some, every) = self.add, ("F[]", "G[]") if op == "U" else ("O[]", "H[]")
        line = add("&", add(op, hold, goal, value=False), add(some, goal, value=(0, high - low)))
        if low:
            before = add(every, hold, value=(0, low - 1))
            line = add("&", before, add(some, line, value=(low, low)))
        return line


def _operands(f: Formula) -> Sequence[Formula]:
    if f.op in ("!", "named"):
        return f.args
    if (earlier := unprimed(f)) is not None:
        return (earlier,)
    return () if is_state(f) or f.op in COMPARISONS or f.op == "'" else f.args


@lru_cache(_KEPT)
def program(f: Formula, positive: bool = True) -> tuple[Line, ...]:
    """The last line is the formula, or its negation."""
    writer, at = _Writer(), dict[Formula, int]()
    for node in walk([f], _operands):
        args = [at[a] for a in _operands(node)]
        at[node] = writer.node(node, args) if args else writer.letter(node)
    root = at[f] ^ (not positive)
    last_reader = {root: -1}
    for i in range(root, -1, -1):
        for arg in writer.lines[i].args if i in last_reader else ():
            last_reader.setdefault(arg, i)
    number = {old: new for new, old in enumerate(sorted(last_reader))}
    return tuple(
        Line(
            op,
            tuple(number[a] for a in args),
            value,
            tuple({number[a] for a in args if last_reader[a] == i}),
        )
        for i in number
        for op, args, value, _ in [writer.lines[i]]
    )


def letters(f: Formula) -> list[Formula]:
    return list(dict.fromkeys(line.value[0] for line in program(f) if line.op == "letter"))


def reach(f: Formula) -> tuple[float, float]:
    """How many steps back and ahead the formula can read."""
    found: list[tuple[float, float]] = []
    for op, args, value, *_ in program(f):
        back, ahead = (max((found[a][side] for a in args), default=0) for side in (0, 1))
        if op == "letter":
            ahead = not is_state(value[0])
        elif op not in "&|":
            more = value[1] if op.endswith("[]") else math.inf if value else 0
            back, ahead = (back + more, ahead) if op[0] in "OHST" else (back, ahead + more)
        found.append((back, ahead))
    return found[-1]
