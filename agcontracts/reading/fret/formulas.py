"""FRET's formulas as ours.

We have no term for a number's previous value. So a comparison that reads one is said of the step
before, with the present value primed: `x > pre x` is `Y (x' > x)`.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import reduce
from typing import Any

from agcontracts.reading.fret.syntax import parts
from agcontracts.reading.fret.units import Duration, Window
from ltl import limits
from ltl.errors import InputError, brief
from ltl.language.formula import (
    FALSE,
    TEMPORAL,
    TRUE,
    Formula,
    all_of,
    any_of,
    bounded,
    constant,
    leaves,
    make,
    prime,
    rewrite,
    shown,
    variable,
)
from ltl.language.operators import COMPARISONS, CONNECTIVES

FIRST = ~TRUE.previous()

_BEFORE, _CONDITION = "\u2404", "\u2405"  # variables that stand in until a comparison is made
_MOST_CONDITIONS = 8  # on the past, in one comparison: each doubles it
_HIGHEST_POWER = 16  # nobody writes more, and each power multiplies a constant's digits
_SPELT = {"and": "&", "or": "|", "=>": "->", "<=>": "<->", "<>": "!=", "==": "=", "mod": "%"}
_ARITIES = {"abs": 1, "min": 2, "max": 2, "pre": 2, "YtoPre": 1, "ZtoPre": 1}
_ARITIES |= {"S": 2, "SI": 2, "OT": 3, "HT": 3, **dict.fromkeys("YZOHXFG", 1)}


def joined(op: str, *args: Formula) -> Formula:
    """A connective with its constants worked out: FRET's templates leave many."""
    f, a, b = make(op, *args), args[0], args[-1]
    if op == "!":
        return constant(not a.value) if a.op == "const" else a.args[0] if a.op == "!" else f
    if op in ("&", "|"):
        zero = FALSE if op == "&" else TRUE
        return zero if zero in args else (all_of if op == "&" else any_of)(args)
    if op == "->" and "const" in (a.op, b.op):
        return joined("|", joined("!", a), b)
    return f


def _either(condition: Formula, yes: Formula, no: Formula) -> Formula:
    return joined("|", joined("&", condition, yes), joined("&", joined("!", condition), no))


def _bound(f: Formula) -> Fraction:
    if f.op != "const" or f.sort not in ("int", "real"):
        raise InputError(f"its bound `{shown(f)}` is not a number")
    return Fraction(f.value)


def is_plain(f: Formula) -> bool:
    """Whether a `let` can say it. A number that reads the past is spelt out where it is used."""
    return not any(v.value[0][0] in (_BEFORE, _CONDITION) for v in leaves(f))


class Translator:
    """`meaning` gives the formula of a name, or raises why there is none."""

    def __init__(self, meaning: Callable[[str], Formula], conditions: list[Formula]) -> None:
        self._meaning, self._conditions = meaning, conditions

    def translated(self, tree: Any, duration: Duration | None = None) -> Formula:
        """With a `duration`, its windows are put in steps. FRET writes each of them with `O`."""
        made: dict[int, Any] = {}
        is_converted = False
        for node in tree.iter_subtrees():
            token, below = parts(node)
            kind, args = node.data, [made[id(child)] for child in below]
            if kind == "window":
                made[id(node)] = _window(token, args)
                continue
            if kind == "call" and token in ("OT", "HT") and len(args) == 3:
                kind, token, args = "temporal", token[0], [_window(None, args[1::-1]), args[2]]
            is_once = kind == "temporal" and token == "O" and len(args) == 2
            if duration and is_once and duration.is_end(args[0][1]):
                args[0], is_converted = duration.in_steps(args[0]), True
            f = made[id(node)] = self._applied(kind, token, args)
            limits.enforce(f.depth, limits.NESTING, "nesting")
            limits.enforce(f.size, limits.FORMULA_SIZE, "the size of a formula after expansion")
            if f.op == "const" and f.sort in ("int", "real"):
                bits = max(abs(f.value.numerator), f.value.denominator).bit_length()
                limits.enforce(bits * 3 // 10, limits.DIGITS, "the digits of a number")
        if duration and not is_converted:
            raise InputError(f"its formula has no window for the {duration.text} in its text")
        result: Formula = made[id(tree)]
        return result

    def _applied(self, kind: str, token: Any, args: list[Any]) -> Formula:
        word = str(token)
        if kind == "name":
            return self._meaning(word)
        if kind in ("number", "truth"):
            return constant(Fraction(word) if kind == "number" else word.lower() == "true")
        if kind == "choice":
            return self._chosen(*args) if len(args) == 3 else joined("->", *args)
        if kind == "call":
            return self._called(word, args)
        if kind == "temporal":
            return _temporal(word, args)
        if kind == "prefix":
            if word == "pre":
                return self._previous(args[0])
            return -args[0] if word == "-" else joined("!", args[0])
        if token.type == "ARROW":
            return self._chosen(FIRST, *args)
        return self._binary(_SPELT.get(word.lower(), word.lower()), *args)

    def _binary(self, op: str, a: Formula, b: Formula) -> Formula:
        if op in COMPARISONS:
            return self._compared(make(op, a, b))
        if op in CONNECTIVES:
            return joined(op, a, b)
        if op == "^":
            if b.op != "const" or b.sort != "int" or not 0 < b.value <= _HIGHEST_POWER:
                raise InputError(f"the power `{shown(b)}` is not a small whole number")
            return reduce(lambda x, _: x * a, range(b.value - 1), a)
        if op == "/" and any(v.sort == "int" for v in leaves(a)) and a.sort == b.sort == "int":
            raise InputError("it divides integers with `/`, and tools differ on how that rounds")
        if op in ("div", "%") and (b.op != "const" or b.sort != "int" or b.value <= 0):
            raise InputError(f"the divisor `{shown(b)}` is not a positive whole number")
        return (a - a % b) / b if op == "div" else make(op, a, b)

    def _called(self, name: str, args: Sequence[Formula]) -> Formula:
        stem = re.sub(r"^(abs|min|max|pre)(Real|Int|Bool)$", r"\1", name)
        if stem not in _ARITIES:
            raise InputError(
                f"it calls `{brief(name)}`, a function that the export does not define"
            )
        if len(args) != _ARITIES[stem]:
            raise InputError(f"`{name}` takes {_ARITIES[stem]} argument(s), not {len(args)}")
        if stem == "pre":
            return self._chosen(FIRST, args[0], self._previous(args[1]))
        if stem in ("S", "SI"):  # Lustre's have their operands the other way round
            return _temporal(stem, args[::-1])
        return make(stem[0] if stem.endswith("toPre") else stem, *args)

    def _stand_in(self, condition: Formula) -> Formula:
        if condition not in self._conditions:
            self._conditions.append(condition)
        return variable(f"{_CONDITION}{self._conditions.index(condition)}")

    def _condition(self, stand_in: Formula) -> Formula:
        return self._conditions[int(stand_in.value[0][1:])]

    def _chosen(self, condition: Formula, yes: Formula, no: Formula) -> Formula:
        if yes.sort == no.sort == "bool":
            return _either(condition, yes, no)
        return make(
            "if", self._stand_in(condition) if condition.traits & TEMPORAL else condition, yes, no
        )

    def _previous(self, term: Formula) -> Formula:
        def before(node: Formula) -> Formula | None:
            if node.op != "var":
                return None
            name, domain = node.value
            if name[0] == _BEFORE:
                raise InputError(f"it reads the number `{name[1:]}` of two steps ago")
            if name[0] == _CONDITION:
                return self._stand_in(self._condition(node).previous())
            return variable(_BEFORE + name, domain)

        return term.previous() if term.sort == "bool" else rewrite(term, before)

    def _compared(self, atom: Formula) -> Formula:
        open_ = [v for v in leaves(atom) if v.value[0][0] == _CONDITION]
        limits.enforce(len(open_), _MOST_CONDITIONS, "conditions on the past in one comparison")
        if open_:
            yes, no = (rewrite(atom, {open_[0]: value}.get) for value in (TRUE, FALSE))
            return _either(self._condition(open_[0]), self._compared(yes), self._compared(no))
        if is_plain(atom):
            return atom
        moved = {
            v: variable(v.value[0][1:], v.value[1]) if v.value[0][0] == _BEFORE else prime(v)
            for v in leaves(atom)
        }
        return rewrite(atom, moved.get).previous()


def _window(comparison: Any, bounds: Sequence[Formula]) -> Window:
    ends = [_bound(f) for f in bounds]
    if comparison is None:
        return ends[0], ends[1]
    if comparison not in ("<", "<=", "="):
        raise InputError(f"its bound `{comparison}{ends[0]}` has no end")
    return ends[0] if comparison == "=" else Fraction(0), ends[0] - (comparison == "<")


def _steps(window: Window) -> tuple[int, int]:
    if any(end.denominator > 1 for end in window):
        raise InputError("its duration is not a whole number of steps")
    return int(window[0]), int(window[1])


def _temporal(word: str, args: Sequence[Any]) -> Formula:
    window = next((_steps(arg) for arg in args if isinstance(arg, tuple)), None)
    operands = [arg for arg in args if not isinstance(arg, tuple)]
    op = "R" if word == "V" else word[0]
    if word in ("SI", "UI"):
        operands[1] &= operands[0]
    if window == (0, -1) and op in "OHFG":  # "within 0 ticks" makes this empty window
        return constant(op in "HG")
    if window and op == "T":
        return ~bounded("S", window, ~operands[0], ~operands[1])
    return bounded(op, window, *operands)
