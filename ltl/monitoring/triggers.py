"""The condition under which a clause asks for something, however the clause is spelt."""

from __future__ import annotations

import math
from functools import lru_cache

from ltl.language.formula import FUTURE, PRIMED, Formula, all_of, unnamed
from ltl.language.normal import is_state
from ltl.monitoring.conjuncts import at_end
from ltl.monitoring.programs import program

_KEPT = 4096  # clauses


@lru_cache(_KEPT)
def trigger_of(clause: Formula) -> Formula | None:
    """The p of `G (p -> q)`, of `G (!p | q)`, of `!F (p & !q)` and the like. It is what comes
    first in time; and else what stands before `->`, or is negated."""
    f = unnamed(clause)
    if f.op == "!" and f.args[0].op == "F":
        body = _negated(f.args[0].args[0])
    elif f.op == "G" and not at_end(f):
        body = f.args[0]
    else:
        return None
    if body.op == "->":
        p, q = body.args
        is_reversed = p.traits & (FUTURE | PRIMED) and not q.traits & (FUTURE | PRIMED)
        return _negated(q) if is_reversed else p
    parts = _disjuncts(body)
    last = max(map(latest, parts))
    answers = {name for part in parts if latest(part) == last for name in part.variables}
    early = [part for part in parts if latest(part) < last]
    conditions = [part for part in early if not part.variables.keys() <= answers] or early
    conditions = conditions or [part for part in parts if part.op == "!"]
    return all_of(map(_negated, conditions)) if 0 < len(conditions) < len(parts) else None


def latest(f: Formula) -> float:
    """The last step that a formula reads, counted from its own."""
    found: list[float] = []
    for op, args, value, *_ in program(f):
        step = max((found[a] for a in args), default=0)
        if op == "letter":
            step = not is_state(value[0])
        elif op.endswith("[]"):
            step += value[1] if op[0] in "FG" else -value[0]
        elif op in "UR" and value:
            step = math.inf
        found.append(step)
    return found[-1]


def _negated(f: Formula) -> Formula:
    return f.args[0] if f.op == "!" else ~f


def _disjuncts(f: Formula) -> list[Formula]:
    found, stack = [], [f]
    while stack:
        f = stack.pop()
        if f.op == "|":
            stack += reversed(f.args)
        elif f.op == "!" and f.args[0].op in ("&", "!"):
            inner = f.args[0]
            stack += map(_negated, reversed(inner.args)) if inner.op == "&" else inner.args
        else:
            found.append(f)
    return found
