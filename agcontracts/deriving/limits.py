"""The boundary values of the assumptions: where the tester only just keeps them."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

from agcontracts.algebra.roles import Roles
from agcontracts.deriving.breaches import (
    DEEPEST,
    Rule,
    applied,
    conjuncts,
    literals,
    on_one_state,
    opposite,
    readings,
    rules,
)
from agcontracts.deriving.cases import ACROSS, cases
from agcontracts.deriving.lawful import Lawful, Walks
from agcontracts.deriving.responses import response
from agcontracts.deriving.situations import Situation, one_step_on
from agcontracts.deriving.wording import words
from agcontracts.values.clauses import Clause, is_expected
from games.sights import lookahead
from ltl.language.formula import PRIMED, TEMPORAL, TRUE, Formula, leaves
from ltl.language.normal import is_state

LIMIT = "limit"


class Limit(NamedTuple):
    clause: Clause
    rule: Rule
    parts: tuple[Formula, ...]
    label: str

    @property
    def formula(self) -> Formula:
        return applied("&", self.parts)


def _promises(roles: Roles) -> Iterator[tuple[Clause, Rule]]:
    """The rules that the tester keeps."""
    for clause in roles.assume:
        if not is_expected(clause) and clause.formula.depth <= DEEPEST:
            yield from ((clause, rule) for rule in rules(clause.formula))


def extremes(roles: Roles) -> Iterator[Limit]:
    """The last value on the lawful side of each inequality: the ends of a range, or the largest
    change from one step to the next."""
    tester = roles.owned_by("tester").keys()
    for clause, rule in _promises(roles):
        for case in cases(rule.breach):
            is_bound = case.kind == ACROSS and case.focus.op in ("<", "<=", ">", ">=")
            if is_bound and tester & case.focus.variables.keys():
                parts = conjuncts(applied("&", [*case.beside, case.edge, *case.masks]))
                if lookahead(applied("&", parts)) is not None:
                    label = re.sub(r"^(\w+)_minus_\1_is", r"\1_changes_by", words(case.edge))
                    yield Limit(clause, rule, parts, case.label or label)


def durations(roles: Roles, lawful: Lawful) -> Iterator[Limit]:
    """Each condition on the tester's variables, held for as few steps as an assumption allows, and
    for as many: the shortest gap, or the longest wait. They are found by following the assumption,
    so its spelling makes no difference."""
    tester = roles.owned_by("tester").keys()
    for clause, rule in _promises(roles):
        sides = [g for f in on_one_state(literals(rule.body)) for g in (f, opposite(f))]
        own = [f for f in dict.fromkeys(sides) if f.variables.keys() <= tester]
        is_timed = rule.always and rule.body.traits & (TEMPORAL | PRIMED)
        if not (own and is_timed and (walks := lawful.walks([clause]))):
            continue
        trigger = applied("&", filter(is_state, conjuncts(rule.breach)))
        for held in own:
            events = [opposite(held), *[trigger] * (trigger is not TRUE), *sides]
            found: dict[str, Limit] = {}
            for event in (f for f in dict.fromkeys(events) if f is not held):
                for steps in _extreme_lengths(walks, event, held):
                    label = f"{words(held)}_for_{steps}"
                    *best, last = _ended(event, held, steps)
                    parts = next((p for p in best if lawful.reaches(applied("&", p))), last)
                    found.setdefault(label, Limit(clause, rule, parts, label))
            yield from found.values()


def _extreme_lengths(walks: Walks, event: Formula, held: Formula) -> list[int]:
    """For how few and for how many steps after an event a condition can go on and then end, where
    the assumption allows no fewer, or no more."""
    is_start = event is opposite(held)
    before = walks.anywhere & walks.where(event if is_start else event & held)
    inside = walks.where(held)
    found = response(walks, walks.following(before), inside, walks.anywhere)
    ends = [n for n, state in enumerate(found.states) if state & ~inside != walks.nowhere]
    # A condition that is to begin lasts for a step at least.
    some = [n for n in ends if n or not is_start]
    fewest = some[:1] if some and some[0] and some[0] - 1 not in ends else []
    most = some[-1:] if found.ends and some and some[-1] > is_start else []
    return fewest + most


def _ended(event: Formula, held: Formula, steps: int) -> Iterator[tuple[Formula, ...]]:
    """The ways to say that a condition has just ended, after so many steps from an event, the best
    first. The two sides of each `S` exclude each other, so that a game needs one counter."""

    def ended(lasting: Formula, before: Formula, steps: int) -> tuple[Formula, ...]:
        return lasting.since(before, within=(steps, steps)).previous(), opposite(held)

    if event is opposite(held):
        yield ended(held, event, steps)
        return
    begun = applied("&", [event, held])
    yield ended(applied("&", [held, opposite(event)]), begun, steps)
    # Where the event has to recur, the steps count from the first.
    yield ended(held.since(begun), ~held.since(begun), steps + 1)


def aligned(situation: Situation, limit: Formula, system: Collection[str]) -> Situation:
    """A situation in which the inputs that the system has to answer are those that meet a limit."""
    inputs = [r for r in readings(situation.parts) if leaves(r)[0].value[0] not in system]
    is_later = any(r.op == "'" for r in inputs) if inputs else situation.delay > 0
    parts, delay = situation.parts, situation.delay
    if lookahead(limit) and not is_later:
        parts, delay = conjuncts(applied("&", map(one_step_on, parts))), delay + 1
    elif is_later and not lookahead(limit):
        limit = one_step_on(limit)
    # It is not `main`, so that its objective waits for the answer.
    return Situation(LIMIT, (*parts, *conjuncts(limit)), limit, delay, False)
