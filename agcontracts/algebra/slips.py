"""Clauses that parse but cannot be meant, found from their form alone."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise
from typing import Any

from agcontracts.algebra import omissions
from agcontracts.values.clauses import Clause
from agcontracts.values.contracts import ContractData, TestData
from ltl.deciding.answers import Answer
from ltl.language import operators
from ltl.language.formula import (
    FUTURE,
    PAST,
    PRIMED,
    TEMPORAL,
    Formula,
    bounded,
    leaves,
    make,
    prime,
    rebuilt,
    rewrite,
    shown,
    unnamed,
    walk,
)
from ltl.language.printer import is_nan_test

_WIDTH = 200  # of a suggested spelling, which is of use only when it is whole
_TERM_SIZE = 200  # a longer comparison was not typed out, and sums cost the square of their size
_MOST = 3  # notices for one clause: a binder repeats a slip for each of its values
_ONE_STEP = ("X", "Y", "Z")


def notices(clauses: Iterable[Clause], *, objective: bool = False) -> tuple[str, ...]:
    """A sentence for each slip, with the spelling that was probably meant."""
    found = (f"in {c.name}, {slip}" for c in clauses for slip in _slips(c.formula, objective))
    return tuple(dict.fromkeys(found))


def of(item: object) -> tuple[str, ...]:
    """The notices on a contract, a test or the clauses of an objective. Anything else has none."""
    if isinstance(item, TestData):
        return (*of(item.system), *of(item.objective))
    if isinstance(item, tuple):
        return notices(item, objective=True)
    if not isinstance(item, ContractData):
        return ()
    return (*on_reading(item), *notices(item.clauses))


def on_reading(contract: ContractData) -> tuple[str, ...]:
    """What was guessed or left out when a contract was read."""
    guesses = dict.fromkeys(notice for part in contract.components for notice in part.notices)
    return (*guesses, *map(str, omissions.of(contract)))


def noted(answer: Answer, *notes: Iterable[str]) -> Answer:
    """The answer, with the notes of what it is about after its own."""
    every = [*answer.notes, *(note for some in notes for note in some)]
    return replace(answer, notes=tuple(dict.fromkeys(every)))


@lru_cache(maxsize=1024)  # each test on a contract asks about the same clauses
def _slips(clause: Formula, objective: bool) -> tuple[str, ...]:
    f = unnamed(clause)
    found = [*_unprimed(f), *_no_past(f, objective), *_short_always(f)]
    return tuple(dict.fromkeys(found))[:_MOST]


def _meant(f: Formula) -> str:
    return f"did you mean `{shown(f, _WIDTH)}`?"


def _connected(f: Formula) -> Sequence[Formula]:
    return f.args if f.op in operators.CONNECTIVES and not _is_comparison(f) else ()


def _conjuncts(f: Formula) -> Sequence[Formula]:
    return f.args if f.op == "&" else (f,)


def _no_past(f: Formula, objective: bool) -> Iterator[str]:
    """A clause is read at the first step, so a past operator needs a future one around it."""
    for part in _conjuncts(f) if f.traits & PAST else ():
        for node in walk([part], _connected):
            # `Y true` and `Z false` are ways to ask whether this is the first step.
            if node.op in operators.PAST and leaves(node):
                if node is part and (node.op[0] == "H" or (node.op[0] == "O" and part is f)):
                    meant = bounded("G" if node.op[0] == "H" else "F", node.value, node.args[0])
                else:
                    meant = f.eventually() if objective else part.always()
                yield (
                    f"`{shown(node)}` is read at the first step only, which has no past; "
                    + _meant(meant)
                )
                break


def _short_always(f: Formula) -> Iterator[str]:
    """`G p -> X q` makes the first steps depend on all that comes after them."""
    for part in _conjuncts(f):
        if part.op == "->" and part.args[0].op == "G":
            trigger, answer = part.args[0].args[0], part.args[1]
            soon = all(
                n.op in ("X", "F[]", "U[]") for n in walk([answer]) if n.op in operators.FUTURE
            )
            if soon and leaves(answer) and not trigger.traits & FUTURE:
                yield (
                    f"`G` covers only `{shown(trigger)}`, so `{shown(answer)}` is read at the "
                    f"first step only; {_meant((trigger >> answer).always())}"
                )
        elif part.op == "|" and part.args[0].op == "G":
            yield from _cut_short(part.op, part.args[0].args[0], part.args[1])
    # `G x >= 0 & x <= 3` is a range cut in two, where `G x >= 0 & x = 0` gives a start.
    for first, second in pairwise(_conjuncts(f)):
        bounds = first.op == "G" and {first.args[0].op, second.op} <= {"<", "<=", ">", ">="}
        if bounds and set(leaves(second)) == set(leaves(first)):
            yield from _cut_short("&", first.args[0], second)


def _cut_short(op: str, covered: Formula, rest: Formula) -> Iterator[str]:
    if leaves(rest) and not (covered.traits | rest.traits) & TEMPORAL:
        yield (
            f"`G` covers only `{shown(covered)}`, so `{shown(rest)}` is read at the first step "
            f"only; {_meant(make(op, covered, rest).always())}"
        )


def _unprimed(f: Formula) -> Iterator[str]:
    """`X(x) = x` is `X (x = x)`: an operator takes the whole comparison, never a term."""
    nodes = list(walk([f]))
    suspects = {n for n in nodes if _is_comparison(n) and _repeated(n)}
    if not suspects:
        return
    suspects -= _diagonals([n for n in nodes if _is_comparison(n)])
    for node in nodes:
        if node.op not in operators.FUTURE | operators.PAST:
            continue
        shifts = node.op in _ONE_STEP and not node.args[0].traits & (TEMPORAL | PRIMED)
        for atom in walk(node.args, _connected):
            if atom not in suspects or not (why := _futile(atom, shifts)):
                continue
            if not shifts:
                yield f"`{shown(atom)}` {why}; {_meant(_stepped(atom))}"
                continue
            yield (
                f"`{node.op}` takes the whole comparison `{shown(atom)}`, which {why}; "
                + _meant(_shifted(node, _repeated(atom)))
            )
            break


def _is_comparison(f: Formula) -> bool:
    """`=` and `!=` on Booleans are stored as `<->` and `xor`."""
    if f.op in ("<->", "xor"):
        return all(_unsigned(side).op in ("var", "'") for side in f.args)
    return f.op in operators.COMPARISONS and f.size <= _TERM_SIZE


def _unsigned(f: Formula) -> Formula:
    return f.args[0] if f.op == "!" else f


def _occurrences(f: Formula) -> list[Formula]:
    return [f] if f.op == "var" else [v for arg in f.args for v in _occurrences(arg)]


def _repeated(comparison: Formula) -> set[Formula]:
    every = _occurrences(comparison)
    return {v for v in every if every.count(v) > 1}


def _outline(f: Formula) -> tuple[Any, ...]:
    return (f.op, *map(_outline, f.args))


def _diagonals(comparisons: Sequence[Formula]) -> set[Formula]:
    """Binders over pairs of variables give `x - x <= 3` beside `x - y <= 3` and `y - x <= 3`."""
    alike: dict[Any, set[tuple[Formula, ...]]] = defaultdict(set)
    for c in comparisons:
        alike[_outline(c)].add(tuple(_occurrences(c)))
    paired = {
        (outline, v)
        for outline, uses in alike.items()
        for use in uses
        if len(both := set(use)) == 2 and tuple((both - {v}).pop() for v in use) in uses
        for v in both
    }
    return {c for c in comparisons if any((_outline(c), v) in paired for v in leaves(c))}


def _summands(term: Formula) -> dict[Formula | None, Any]:
    """The factor of each part of a sum that does not cancel. None stands for the number 1."""
    op, args = term.op, term.args
    if op == "const" and term.sort in ("int", "real"):
        return {None: term.value} if term.value else {}
    if op in ("+", "-", "neg"):
        scaled = [(args[-1], 1 if op == "+" else -1), *((a, 1) for a in args[:-1])]
    elif op == "*" and "const" in (args[0].op, args[1].op):
        factor, other = args if args[0].op == "const" else args[::-1]
        scaled = [(other, factor.value)]
    else:
        return {term: 1}
    total: dict[Formula | None, Any] = defaultdict(int)
    for part, times in scaled:
        for key, value in _summands(part).items():
            total[key] += times * value
    return {key: value for key, value in total.items() if value}


def _futile(comparison: Formula, shifted: bool) -> str:
    """What is wrong with a comparison that names a variable twice, if anything is."""
    op, (left, right) = comparison.op, comparison.args
    if is_nan_test(comparison) and not all(isinstance(d, range) for d in left.variables.values()):
        return ""
    if left.sort == "bool" or left is right:
        if _unsigned(left) is not _unsigned(right):
            return ""
        return _always(operators.APPLY[op](True, left is right))
    if left.sort not in ("int", "real"):
        return ""
    rest = _summands(left - right)
    if rest.keys() <= {None}:
        # With a factor of 0, which a const may have, nothing was meant to cancel.
        zeroed = any(n.op == "*" and not _summands(n) for n in walk([comparison]))
        return "" if zeroed else _always(operators.APPLY[op](rest.get(None, 0), 0))
    # What is left may come from two `let`s that share a variable, unless it reads as `X(x) = …`.
    first = left.args[0] if left.op == "-" and left.args[0] is left.args[1] else left
    if shifted and first.op == "var":
        updates = right.args if right.op in ("%", "min", "max", "if") else ()
        if first not in rest or any(u is not first and first in _summands(u) for u in updates):
            return f"compares `{shown(first)}` with itself at one step"
    return ""


def _always(truth: bool) -> str:
    return f"is always {'true' if truth else 'false'}"


def _stepped(comparison: Formula, moved: Iterable[Formula] = (), back: bool = False) -> Formula:
    """One use of each moved variable is put a step after all the rest, or with `back`, before."""
    plain = rewrite(comparison, lambda n: n.args[0] if n.op == "'" else None)
    waiting = set(moved) or _repeated(plain)

    def step(f: Formula) -> Formula:
        if f.op != "var":
            return rebuilt(f, [step(arg) for arg in f.args])
        is_moved = f in waiting
        waiting.discard(f)
        return f if is_moved == back else prime(f)

    # `x in a..b` has x on the right of its first half.
    order = -1 if plain.args[0].op != "var" and plain.args[1] in waiting else 1
    return rebuilt(plain, [step(side) for side in plain.args[::order]][::order])


def _shifted(node: Formula, moved: set[Formula]) -> Formula:
    """`X`, `Y` or `Z` applied to the variables, and not to the comparisons that they are in."""
    back = node.op != "X"

    def each(f: Formula) -> Formula | None:
        if _is_comparison(f):
            return _stepped(f, _repeated(f) or moved & {*leaves(f)} or leaves(f), back)
        return None if _connected(f) else f if back else prime(f)

    body = rewrite(node.args[0], each)
    return make(node.op, body) if back else body
