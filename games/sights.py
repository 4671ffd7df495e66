"""Situations as things that one position, or one round, can show."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

from games.game import Game
from games.memory import Memory, NotDeterministic
from games.spec import Condition, Spec
from ltl.diagrams import Space
from ltl.language.formula import (
    FUTURE,
    PRIMED,
    TRUE,
    Formula,
    all_of,
    make,
    prime,
    unnamed,
    variables,
    walk,
)
from ltl.language.normal import is_state, normal
from ltl.language.operators import CONNECTIVES, FUTURE_WINDOWS, PAST
from ltl.runtime.deadline import Deadline

_DEEPEST = 200  # levels of a situation, which are walked by recursion
_LONGEST_UNTIL = 16  # steps of a bounded `U` or `R`, each of which takes bits of its own


class Sight(NamedTuple):
    """A predicate that holds just as a situation has been seen. It may read memory. One that is
    `in_round` reads a position and the tester's next move, and any other a position alone."""

    formula: Formula
    in_round: bool


def lookahead(f: Formula) -> int | None:
    """The steps that it takes to see whether a formula holds, if there is a bound to them."""
    if not f.traits & (FUTURE | PRIMED):
        return 0
    if not f.traits & FUTURE and f.op not in CONNECTIVES and f.op not in PAST:
        return 1
    if f.depth > _DEEPEST or f.op in ("F", "G", "U", "R", "W"):
        return None
    if f.op in ("U[]", "R[]") and f.value[1] > _LONGEST_UNTIL:
        return None
    steps = [lookahead(arg) for arg in f.args]
    if None in steps or f.op in PAST:
        return None
    return max(filter(None, steps), default=0) + (
        f.value[1] if f.op in FUTURE_WINDOWS else f.op == "X"
    )


def _ago(f: Formula, steps: int) -> Formula:
    """A past formula that says what `f` said so many steps ago, which must suffice to see it."""
    if f.op == "const":
        return f
    if not f.traits & (FUTURE | PRIMED):
        return (
            f
            if not steps
            else make("Y", f if steps == 1 else f.once(within=(steps - 1, steps - 1)))
        )
    if f.op == "&" and steps > 1 and len(near := [a for a in f.args if not a.traits & FUTURE]) > 1:
        # One delay line for them all: two side by side would multiply their diagrams.
        later = (_ago(arg, steps) for arg in f.args if arg not in near)
        return all_of([all_of(near).previous().once(within=(steps - 1, steps - 1)), *later])
    if f.op in CONNECTIVES:
        return make(f.op, *(_ago(arg, steps) for arg in f.args))
    if f.op == "X":
        return _ago(f.args[0], steps - 1)
    if f.op in ("F[]", "G[]"):
        low, high = f.value
        body = _ago(f.args[0], steps - high)
        return (
            body
            if low == high
            else make("O[]" if f.op == "F[]" else "H[]", body, value=(0, high - low))
        )
    if f.op in FUTURE_WINDOWS:
        (hold, goal), (low, high) = f.args, f.value
        if not high:
            return _ago(goal, steps)
        rest = make("X", make(f.op, hold, goal, value=(max(0, low - 1), high - 1)))
        onward = hold & rest if f.op == "U[]" else hold | rest
        return _ago(onward if low else goal | onward if f.op == "U[]" else goal & onward, steps)
    seen = make("Y", f)  # a one-step predicate is known one step on
    return seen if steps == 1 else seen.once(within=(steps - 1, steps - 1))


def sight(situation: Formula, memory: Memory, tester: Collection[str]) -> Sight:
    """For a situation with a `lookahead`. What it must remember is added to the memory."""
    f = unnamed(situation)
    if (steps := lookahead(f)) is None:
        raise NotDeterministic("it looks ahead without a bound")
    if steps:  # nothing is seen before there have been so many steps
        begun = make("Y", TRUE if steps == 1 else TRUE.once(within=(steps - 1, steps - 1)))
        f = all_of([begun, _ago(f, steps)])
    parts = f.args if f.op == "&" else (f,)
    if any(part.op == "Y" for part in parts):
        # Seen from the position before, the last step needs no memory.
        trial = Memory("")
        read = walk([normal(all_of(_earlier(part, trial) for part in parts))])
        moved = {n.args[0].value[0] for n in read if n.op == "'"}
        if moved <= set(tester):
            return Sight(normal(all_of(_earlier(part, memory) for part in parts)), True)
    return Sight(memory.present(f), False)


def _earlier(f: Formula, memory: Memory) -> Formula:
    """What a past formula says at the next position."""
    if f.op in CONNECTIVES:
        return make(f.op, *(_earlier(arg, memory) for arg in f.args))
    if f.op in ("Y", "Z"):
        return memory.present(f.args[0])
    now = memory.present(f)
    return prime(now) if is_state(now) else now


def watching(spec: Spec, memory: Memory, avoided: Sequence[Formula] = ()) -> Spec:
    """A contract's game with some memory, in which the tester keeps out of some rounds."""
    steps = tuple(normal(~f) for f in avoided)
    objective = Condition(steps=steps, resets=tuple(memory.resets), updates=tuple(memory.updates))
    return replace(spec, objective=objective, labels=())


def inherited_order(game: Game, spec: Spec) -> list[str]:
    """The order of one game's bits for another game of the same players. The memory of its sights
    goes last, with counters above single bits: a counter picks a place in a delay line, and below
    that line it would make the diagrams grow twofold with each step."""
    bits_of = Space(spec.declared(), [], Deadline()).bits_of
    watched = variables(spec.objective.resets)
    renamed = {
        old: new
        for name, bits in game.space.bits_of.items()
        if name not in watched
        for old, new in zip(bits, bits_of.get(name, ()), strict=False)
    }
    order = [renamed[bit] for bit in game.manager.order() if bit in renamed]
    rest = sorted(bits_of.values(), key=lambda bits: len(bits) == 1)
    return order + [b for bits in rest for b in reversed(bits) if b not in order]
