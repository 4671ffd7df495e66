"""The ways to break a guarantee, as formulas whose conditions are plain to see.

A breach has its negations on its atoms, and no `if`, `min`, `max` or `abs`: each of those has
become the conditions that it chooses by.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from ltl.language import operators
from ltl.language.formula import (
    FALSE,
    TRUE,
    Formula,
    all_of,
    any_of,
    constant,
    fold,
    leaves,
    make,
    prime,
    rewrite,
    unnamed,
    unprimed,
    walk,
)
from ltl.language.normal import is_state

DEEPEST = 100  # levels of a clause, which are walked by recursion

_OPPOSITES = {"=": "!=", "!=": "=", "<": ">=", ">=": "<", ">": "<=", "<=": ">"}
_CHOICES = ("if", "min", "max", "abs")
_MOST_CHOICES = 8  # in one comparison: they can make 2**8 branches


class Rule(NamedTuple):
    """A part of a guarantee. One that is not `always` binds at the first step alone."""

    body: Formula
    always: bool

    @property
    def breach(self) -> Formula:
        return opposite(self.body)

    @property
    def premises(self) -> set[Formula]:
        """The variables, primed or not, that stand to the left of a `->` and nowhere else."""
        body, left = self.body, []
        while body.op == "->":
            left.append(body.args[0])
            body = body.args[1]
        return set(readings(left)) - set(readings([body]))


def readings(formulas: Iterable[Formula]) -> list[Formula]:
    """The variables in some formulas, with their primes."""
    nodes = walk(formulas, lambda node: () if node.op == "'" else node.args)
    return [node for node in nodes if node.op in ("var", "'")]


def rules(guarantee: Formula) -> Iterator[Rule]:
    stack = [Rule(unnamed(guarantee), False)]
    while stack:
        f, always = rule = stack.pop()
        if f.op == "&":
            stack += [Rule(part, always) for part in reversed(f.args)]
        elif f.op == "G" or (always and f.op == "H"):
            stack.append(Rule(f.args[0], True))
        elif f.op == "!" and f.args[0].op == "F":
            stack.append(Rule(~f.args[0].args[0], True))
        else:
            yield rule


def is_literal(f: Formula) -> bool:
    """A part with no variable, such as `Y true`, counts as one: it has nothing to look into."""
    return f.op in ("var", "'", "!") or f.op in operators.COMPARISONS or not leaves(f)


def literals(f: Formula) -> list[Formula]:
    """The conditions that can make a formula true."""

    def below(node: Formula) -> Sequence[Formula]:
        if node.op == "!" and node.args[0].op == "S[]":
            return [opposite(arg) for arg in node.args[0].args]
        return () if is_literal(node) else node.args

    return [node for node in walk([plain(f)], below) if leaves(node) and not below(node)]


def on_one_state(conditions: Iterable[Formula]) -> list[Formula]:
    """Those that read one state alone, each without its primes."""
    found = (f if (now := unprimed(f)) is None else now for f in conditions)
    return list(dict.fromkeys(filter(is_state, found)))


def opposite(f: Formula) -> Formula:
    return _both(f)[1]


def plain(f: Formula) -> Formula:
    return _both(f)[0]


def _both(f: Formula) -> tuple[Formula, Formula]:
    def below(node: Formula) -> Sequence[Formula]:
        return () if node.op == "'" or node.op in operators.COMPARISONS else node.args

    if "breach" not in f.memo:
        f.memo["breach"] = fold(f, _signed, below)
    found: tuple[Formula, Formula] = f.memo["breach"]
    return found


def _signed(f: Formula, args: list[tuple[Formula, Formula]]) -> tuple[Formula, Formula]:
    if f.op == "S[]":  # it has no dual, so its negation counts as one condition
        since = applied(f.op, [holds for holds, _ in args], f.value)
        return since, ~since
    if args:
        return operators.signed(f.op, args, lambda op, *parts: applied(op, parts, f.value))
    if f.op == "const":
        return f, FALSE if f.value else TRUE
    if f.op not in operators.COMPARISONS:
        return f, ~f
    # A choice in a divisor may be what keeps that from 0.
    divisors = set(walk(node.args[1] for node in walk(f.args) if node.op == "%"))
    choices = [node for node in walk(f.args) if node.op in _CHOICES and node not in divisors]
    if not choices or len(choices) > _MOST_CHOICES:
        return f, make(_OPPOSITES[f.op], *f.args)
    test, *terms = _branches(choice := choices[-1])
    yes, no = (_both(replaced(f, {choice: term})) for term in terms)
    holds, fails = _both(test)
    first, second = (
        applied("|", [applied("&", [holds, a]), applied("&", [fails, b])])
        for a, b in zip(yes, no, strict=True)
    )
    return first, second


def _branches(choice: Formula) -> tuple[Formula, Formula, Formula]:
    """A choice as a condition, and its value with and without that."""
    first, *rest = choice.args
    if choice.op == "if":
        return first, rest[0], rest[1]
    if choice.op == "abs":
        return first >= 0, first, -first
    other = make(choice.op, *rest) if len(rest) > 1 else rest[0]
    return (first <= other if choice.op == "min" else first >= other), first, other


def replaced(f: Formula, terms: dict[Formula, Formula]) -> Formula:
    """With some terms replaced. A variable does not stand for its primed self."""
    return rewrite(f, lambda node: terms.get(node, node if node.op == "'" else None))


def applied(op: str, args: Iterable[Formula], window: object = None) -> Formula:
    """An operator on its operands, with constants worked out, and `X p` as `p'`."""
    parts = list(args)
    if op in ("&", "|"):
        flat = dict.fromkeys(b for a in parts for b in (a.args if a.op == op else (a,)))
        zero, join = (FALSE, all_of) if op == "&" else (TRUE, any_of)
        return zero if zero in flat else join(flat)
    if op == "X" and is_state(parts[0]):
        return prime(parts[0])
    f = make(op, *parts, value=window)
    if f.op in operators.FUTURE and parts[-1].op == "const":
        return parts[-1] if len(parts) == 1 or window is None else f
    return f


def conjuncts(f: Formula) -> tuple[Formula, ...]:
    return f.args if f.op == "&" else () if f is TRUE else (f,)


def shifted(term: Formula, by: int | Fraction) -> Formula:
    """`term + by`, as a person would write it."""
    if term.op in ("+", "-") and term.args[1].op == "const":
        by, term = by + term.args[1].value * (1 if term.op == "+" else -1), term.args[0]
    return term if by == 0 else term + constant(by) if by > 0 else term - constant(-by)
