"""FRET's past-time formula as a clause.

That formula speaks of the last step of a finite trace, and a clause of the first step of an endless
one. FRET builds it from a *scope*, the intervals in which the requirement holds, and a *body*, what
it asks of one interval, which is read at the interval's last step:

    H (the interval has just ended -> Y body) & (inside an interval -> body)

A body asks that something holds throughout, or at some step, or at the last one.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

from agcontracts.reading.fret.formulas import FIRST, joined
from ltl.errors import InputError
from ltl.language.formula import (
    FALSE,
    PRIMED,
    TEMPORAL,
    TRUE,
    Formula,
    all_of,
    any_of,
    constant,
    fold,
    prime,
    shown,
    walk,
)
from ltl.language.normal import normal, recurrence_of
from ltl.language.operators import CONNECTIVES
from ltl.monitoring.conjuncts import LAST


class _Scope(NamedTuple):
    """What holds `inside` an interval, and at its `start`. `closing` is the conjunct for intervals
    that have ended, in a scope whose intervals can end."""

    inside: Formula
    start: Formula
    closing: Formula | None = None


class _Request(NamedTuple):
    """Each trigger gets its response, `within` some steps if that is given."""

    trigger: Formula
    response: Formula
    within: int | None = None


def clause_of(f: Formula) -> Formula:
    """A clause that a finite trace breaks only if `f` is false at its last step, and that earns a
    pass only if `f` is true there."""
    if f.sort != "bool":
        raise InputError(f"`{shown(f)}` is a number, where a formula is needed")
    parts = _conjuncts(f)
    always, later, at_end = [], [], []
    replaced = set()  # what is said of an interval at each step needs no saying after its end
    for part in sorted(parts, key=lambda part: part.op == "H"):
        if part in replaced:
            continue
        scope, body = _scoped(part, parts)
        if (held := _throughout(body, scope.start)) is not None:
            replaced.add(scope.closing)
            for rule in held:
                if request := _deadline(rule, scope.start):
                    later.append(_answered(scope, request))
                else:
                    always.append(_inside(scope, rule))
            continue
        # With a condition, a body begins with "it never held in this interval, or".
        is_conditional = body.op == "|" and _throughout(body.args[0], scope.start) is not None
        asked = any_of(body.args[1:]) if is_conditional else body
        if request := _eventuality(asked):
            replaced.add(scope.closing)
            later.append(answered := _answered(scope, request))
            # The monitor is content if repeating the last state would bring the response, or if
            # that of a `GF` came once. FRET is not.
            if request.response.traits & TEMPORAL or recurrence_of(normal(answered)) is not None:
                at_end.append(part)
            continue
        at_end.append(part)
        if any(node.op in ("O", "H", "S", "T") for node in walk([asked])):
            # A body of no known kind. An endless trace keeps it if it could end again and again.
            later.append(part.eventually().always())
    first = [_at_every_step(all_of(always))] if always else []
    last = [(LAST >> all_of(at_end)).always()] if at_end else []
    return all_of([*first, *later, *last])


def as_invariant(f: Formula) -> Formula:
    """How release 1.1.0 read every formula, which the testers that it saved are tied to."""
    return _at_every_step(all_of(g.args[0] if g.op == "H" else g for g in _conjuncts(f)))


def _conjuncts(f: Formula) -> Sequence[Formula]:
    return f.args if f.op == "&" else (f,)


def _without(f: Formula, some: Formula) -> Formula:
    return all_of(x for x in _conjuncts(f) if x not in _conjuncts(some))


def _is_made_of(f: Formula, *parts: Formula) -> bool:
    """Whether it is their conjunction, in any order, and however the first step is spelt."""

    def factors(*formulas: Formula) -> set[Formula]:
        every = (x for g in formulas for x in _conjuncts(g))
        return {FIRST if x is FALSE.previous(weak=True) else x for x in every} - {TRUE}

    return factors(f) == factors(*parts)


def _run_of(f: Formula) -> tuple[Formula, Formula] | None:
    """The p and q of "p has held since a step with q, that step included"."""
    if f.op == "H":
        return f.args[0], FIRST
    if f.op != "S":
        return None
    held, goal = f.args
    start = _without(goal, held)
    return (held, start) if _is_made_of(goal, held, start) else None


def _scoped(part: Formula, parts: Sequence[Formula]) -> tuple[_Scope, Formula]:
    """The scope and the body of a conjunct. With no scope, the whole trace is one interval."""
    if part.op == "->":
        inside, body = part.args
        if inside.op == "O":  # `after`, and `only before`
            return _Scope(inside, inside.args[0]), body
        closing = next((other for other in parts if _closes(other, body)), None)
        if closing is not None and (run := _run_of(inside)) is not None:
            return _Scope(_mode(*run) if inside.op == "S" else inside, run[1], closing), body
    return _Scope(TRUE, FIRST), part


def _closes(part: Formula, body: Formula) -> bool:
    return part.op == "H" and part.args[0].op == "->" and part.args[0].args[1] is body.previous()


def _mode(goes_on: Formula, start: Formula) -> Formula:
    """That a mode has not ended since it began, which is mostly just that it is on."""
    mode = all_of(_conjuncts(start)[:-1])
    off = joined("!", mode)
    begins = _is_made_of(start, mode, off.previous(weak=True))
    if begins and _is_made_of(joined("!", goes_on), off, mode.previous()):
        return mode
    return goes_on.since(goes_on & start)


def _inside(scope: _Scope, f: Formula) -> Formula:
    """The scope joins the condition, so that the clause is triggered only where both hold."""
    if f.op == "->":
        return joined("->", joined("&", scope.inside, f.args[0]), f.args[1])
    return joined("->", scope.inside, f)


def _throughout(body: Formula, start: Formula) -> list[Formula] | None:
    """What must hold at each step of an interval, if the body stays false in it once it is."""
    if body.op in ("&", "|"):
        found = [held for arg in body.args if (held := _throughout(arg, start)) is not None]
        if len(found) < len(body.args):
            return None
        return list(chain(*found)) if body.op == "&" else [body]
    if (run := _run_of(body)) is None:
        return None
    return [run[0]] if _is_made_of(run[0] & run[1], run[0], start) else None


def _eventuality(body: Formula) -> _Request | None:
    """Of "the response has come since the last trigger"."""
    if body.op == "O":
        return _Request(FIRST, body.args[0])
    run = _run_of(body.args[0]) if body.op == "!" else None
    return run and _Request(run[1], joined("!", run[0]))


def _deadline(rule: Formula, start: Formula) -> _Request | None:
    """Of "a trigger n steps ago got no response at once, only if one came, or the interval began,
    in the n steps since". Said forwards, it reads better and costs a solver far less."""
    if rule.op != "->" or rule.args[1].op != "O[]" or rule.args[1].value[0]:
        return None
    waiting, steps, since = rule.args[0], rule.args[1].value[1] + 1, rule.args[1].args[0]
    if run := _run_of(waiting):  # with no condition, the interval's start is the trigger
        is_from_start = _is_made_of(since, start) and _is_made_of(all_of(run), run[0], start)
        return _Request(start, joined("!", run[0]), steps) if is_from_start else None
    if waiting.op != "O[]" or waiting.value != (steps, steps) or since.op != "|":
        return None
    response = any_of(since.args[1:])
    trigger = _without(waiting.args[0], unmet := joined("!", response))
    fits = _is_made_of(since.args[0], start) and _is_made_of(waiting.args[0], trigger, unmet)
    return _Request(trigger, response, steps) if fits else None


def _answered(scope: _Scope, request: _Request) -> Formula:
    """The end of an interval waives a deadline, and fails a response that has none."""
    inside, (trigger, response, within) = scope.inside, request
    if within is not None:
        waived = FALSE if scope.closing is None else joined("!", inside)
        answer = joined("|", response, waived).eventually((0, within))
    else:
        answer = response.eventually() if scope.closing is None else inside.until(inside & response)
    if _is_made_of(trigger, FIRST):
        return joined("->", inside, answer)
    is_start = _is_made_of(trigger, scope.start)
    return joined("->", trigger if is_start else joined("&", inside, trigger), answer).always()


def _at_every_step(body: Formula) -> Formula:
    """`G body`. One about a number at two steps in a row is written with primes."""
    timed = [node for node in walk([body]) if node.traits & TEMPORAL and node.op not in CONNECTIVES]
    is_step = all(node.op in ("Y", "Z") and not node.args[0].traits & TEMPORAL for node in timed)
    if not (is_step and body.traits & PRIMED):
        return body.always()

    def seen(later: bool) -> Formula:
        def moved(node: Formula, args: list[Formula]) -> Formula:
            if args:
                return joined(node.op, *args)
            if node.op in ("Y", "Z"):
                return node.args[0] if later else constant(node.op == "Z")
            return prime(node) if later else node

        return fold(body, moved, lambda n: n.args if n.op in CONNECTIVES else ())

    return all_of([seen(False), seen(True).always()])
