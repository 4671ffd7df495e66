"""The parts of a clause that a finite trace is judged by: its conjuncts and eventualities."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import product

from ltl.automata.tableau import AUXILIARY
from ltl.language.formula import (
    FALSE,
    FUTURE,
    Formula,
    fold,
    make,
    rewrite,
    unnamed,
    variable,
    walk,
)
from ltl.language.normal import conjuncts, dual, is_state, normal
from ltl.monitoring.programs import program

LAST = make("X", FALSE)  # no step follows, which is false throughout an endless trace

_KEPT = 4096  # conjuncts
_CASES = 32  # of one conjunct


def windows(f: Formula) -> list[Formula]:
    return [node for node in walk([f]) if node.op.endswith("[]")]


def split(clause: Formula) -> tuple[Formula, ...]:
    """The conjuncts of a clause. They are normal, but for their windows, which stay as written."""
    stand_ins: dict[Formula, Formula] = {}

    def hidden(f: Formula) -> Formula | None:
        if not f.op.endswith("[]"):
            return None
        # Under `Y`, so that the normal form does not take it for a one-step predicate.
        fresh = variable(f"{AUXILIARY}window{len(stand_ins)}").previous()
        return stand_ins.setdefault(f, fresh)

    parts = conjuncts(normal(rewrite(unnamed(clause), hidden)))
    if not stand_ins:
        return parts
    meanings = {x: f for f, x in stand_ins.items()} | {dual(x): ~f for f, x in stand_ins.items()}
    return tuple(rewrite(part, meanings.get) for part in parts)


def at_end(clause: Formula) -> list[Formula]:
    """The p of each conjunct `G (X false -> p)`. Every endless trace keeps such a conjunct, so
    `split` drops it. Of a finite trace it asks that p holds at the last step."""
    parts = walk([clause], lambda f: f.args if f.op in ("&", "named") else ())
    bodies = (f.args[0] for f in parts if f.op == "G")
    return [body.args[1] for body in bodies if body.op == "->" and body.args[0] is LAST]


def is_eventuality(conjunct: Formula) -> bool:
    """Whether it asks for something to happen, which a finite trace can leave pending."""
    if any(f.op in ("F", "U") for f in walk([conjunct])) or has_deadline(conjunct):
        return True
    # Outside any G, a next step is a deadline of one step.
    once = walk([conjunct], lambda f: () if f.op in ("G", "R") else f.args)
    return any(f.op in ("X", "'") for f in once)


def has_deadline(f: Formula) -> bool:
    return any(window.traits & FUTURE for window in windows(f))


def is_unbounded(conjunct: Formula) -> bool:
    """Whether it asks for something to happen, and sets no deadline."""
    return any(line.op == "U" and line.value for line in program(conjunct))


def counts_steps(f: Formula) -> bool:
    """Whether it speaks of the next step or the last one, and not only of windows."""
    return any(node.op in ("X", "Y", "Z", "'") for node in walk([f]))


def is_timeless(f: Formula) -> bool:
    """Whether only the order of the states matters to it, and not how far apart they are."""
    return not (windows(f) or counts_steps(f))


@lru_cache(_KEPT)
def cases(conjunct: Formula) -> tuple[Formula, ...]:
    """A conjunct `G …` with one disjunction for each case that it covers, so that
    `G (a | b -> X c)` is what its two halves are. One with very many stays whole."""
    if conjunct.op != "G":
        return (conjunct,)

    def below(f: Formula) -> Sequence[Formula]:
        return f.args if f.op in "&|" else () if (same := _spelt_out(f)) is None else (same,)

    def clauses(f: Formula, args: list[list[Formula]]) -> list[Formula]:
        if f.op == "|" and math.prod(map(len, args)) <= _CASES:
            return [make("|", *parts) for parts in product(*args)]
        return [part for arg in args for part in arg] if args and f.op != "|" else [f]

    found = fold(conjunct.args[0], clauses, below)
    if not 1 < len(found) <= _CASES:
        return (conjunct,)
    return tuple(dict.fromkeys(part for each in found for part in split(each.always())))


def _spelt_out(f: Formula) -> Formula | None:
    """An equivalence across a step, which the normal form leaves as it is."""
    inner = f.args[0] if f.op == "!" else f
    if inner.op not in ("<->", "xor") or is_state(f):
        return None
    a, b = inner.args
    b = b if (inner.op == "<->") == (inner is f) else ~b
    return normal((~a | b) & (a | ~b))
