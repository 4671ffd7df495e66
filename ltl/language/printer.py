"""Formulas as text that parses back to the same formula."""

from __future__ import annotations

from fractions import Fraction
from html import escape
from typing import Any, Protocol

from ltl.language.domains import Sort, Value
from ltl.language.words import spelled


class Term(Protocol):
    """What the printer reads of a formula, whose own module needs the printer."""

    op: str
    value: Any
    sort: Sort

    @property
    def args(self) -> tuple[Term, ...]: ...


_IF, _UNTIL, _UNARY, _COMPARE, _SUM, _PRODUCT, _NEGATIVE, _ATOM = 0, 6, 7, 8, 9, 10, 11, 12
_LEVELS = {
    "if": _IF,
    "<->": 1,
    "->": 2,
    "|": 3,
    "xor": 4,
    "&": 5,
    **dict.fromkeys([*"URWST", "U[]", "R[]", "S[]"], _UNTIL),
    **dict.fromkeys([*"!XFGYZOH", "F[]", "G[]", "O[]", "H[]"], _UNARY),
    **dict.fromkeys(["=", "!=", "<", "<=", ">", ">="], _COMPARE),
    **dict.fromkeys("+-", _SUM),
    **dict.fromkeys("*%", _PRODUCT),
    "neg": _NEGATIVE,
}


def value_text(value: Value) -> str:
    """A value as tables show it. A rational is exact: a decimal if it has one, else p/q."""
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, Fraction) and value.denominator > 1:
        for places in range(1, 30):
            scaled = abs(value) * 10**places
            if scaled.denominator == 1:
                digits = str(scaled).rjust(places + 1, "0")
                return f"{'-' if value < 0 else ''}{digits[:-places]}.{digits[-places:]}"
    return str(value)


def text(f: Term, limit: int | None = None, period: Fraction | None = None) -> str:
    """The text of a formula, or at least its first `limit` characters. With a `period`, bounds
    are in seconds where a decimal can say them."""
    out: list[str] = []
    stack: list[str | Term] = [f]
    while stack and (limit is None or len(out) < limit):
        item = stack.pop()
        if isinstance(item, str):
            out.append(item)
        else:
            stack.extend(reversed(_pieces(_bare(item), period)))
    return "".join(out)


def html(f: Term) -> str:
    return f"<code>{escape(text(f))}</code>"


def _bare(f: Term) -> Term:
    while f.op == "named":
        f = f.args[0]
    return f


def is_nan_test(f: Term) -> bool:
    """Whether it is `isnan(e)`, which is held as `e != e`: false of every number."""
    return f.op == "!=" and f.args[0] is f.args[1] and f.args[0].sort in ("int", "real")


def _level(f: Term) -> int:
    if f.op == "const" and f.sort in ("int", "real"):
        return _PRODUCT if "/" in value_text(f.value) else _NEGATIVE if f.value < 0 else _ATOM
    return _ATOM if is_nan_test(f) else _LEVELS.get(f.op, _ATOM)


def _at_least(level: int, f: Term) -> list[str | Term]:
    return [f] if _level(_bare(f)) >= level else ["(", f, ")"]


def _window(steps: tuple[int, int], period: Fraction | None) -> str:
    seconds = "..".join(value_text(step * period) for step in steps) if period else ""
    return f"[{seconds} s]" if seconds and "/" not in seconds else f"[{steps[0]}..{steps[1]}]"


def _pieces(f: Term, period: Fraction | None) -> list[str | Term]:
    op, args, level = f.op, f.args, _level(f)
    if op == "var":
        return [spelled(f.value[0])]
    if op == "const":
        return [spelled(f.value) if isinstance(f.value, str) else value_text(f.value)]
    if op == "'":
        return [args[0], "'"]
    if op == "if":
        return ["if ", args[0], " then ", *_at_least(_SUM, args[1]), " else ", args[2]]
    if is_nan_test(f):
        return ["isnan(", args[0], ")"]
    if op == "neg":
        return ["-", *_at_least(_ATOM, args[0])]
    if level == _ATOM:
        return [op + "(", *[piece for arg in args for piece in (", ", arg)][1:], ")"]
    head = op[0] + _window(f.value, period) if f.value else op
    if level == _UNARY:
        body = _bare(args[0])
        tight = op == "!" or {op, body.op} <= {"G", "F"}
        operand = [body] if _level(body) == _UNARY else _at_least(_ATOM, body)
        return [head if tight else head + " ", *operand]
    to_right = op == "->" or level == _UNTIL
    pieces = _at_least(level + to_right, args[0])
    for arg in args[1:]:
        pieces += [f" {head} ", *_at_least(level + (not to_right), arg)]
    return pieces
