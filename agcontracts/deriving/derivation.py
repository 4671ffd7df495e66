"""The tests of a contract: a few for each condition, each memory and each limit in it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, combinations, islice
from typing import Any, NamedTuple

from agcontracts.algebra.roles import roles_of
from agcontracts.deriving import wording
from agcontracts.deriving.breaches import (
    DEEPEST,
    Rule,
    applied,
    conjuncts,
    is_literal,
    opposite,
    readings,
    rules,
)
from agcontracts.deriving.cases import ACROSS, AT, DECIDES, INSIDE, MOST_CASES, cases
from agcontracts.deriving.lawful import Lawful
from agcontracts.deriving.limits import LIMIT, durations, extremes
from agcontracts.deriving.memories import REMEMBERS, memory_tests
from agcontracts.deriving.situations import TEMPTS, WAITS, Answers, Situation, one_step_on
from agcontracts.deriving.variations import Found, Variations
from agcontracts.values.clauses import Clause, is_expected
from agcontracts.values.contracts import ContractData, TestData
from ltl.errors import InputError
from ltl.language.formula import (
    FALSE,
    FUTURE,
    PRIMED,
    TEMPORAL,
    TRUE,
    Formula,
    leaves,
    make,
    walk,
)
from ltl.language.normal import is_state
from ltl.monitoring.conjuncts import is_eventuality, split
from ltl.runtime import progress
from ltl.runtime.deadline import Deadline

CAMPAIGN = "derived"
APART = "apart"

_MOST_APART = 6  # pairs of promises, each of which takes a run of its own


class DerivedTest(NamedTuple):
    test: TestData
    guarantee: str  # or the assumption whose limit it meets
    kind: str


@dataclass(frozen=True)
class Unreachable:
    """A situation in which a condition of `guarantee` would decide, but which no lawful trace
    reaches, because of the clauses in `core`."""

    name: str
    guarantee: str
    objective: Formula
    core: tuple[str, ...]
    minimal: bool = True

    def __str__(self) -> str:
        doubt = "" if self.minimal else " (perhaps by fewer)"
        return f"{self.name}: {self.objective} is ruled out by {', '.join(self.core)}{doubt}"

    def to_json(self) -> dict[str, Any]:
        return vars(self) | {"objective": str(self.objective), "core": list(self.core)}


@dataclass(frozen=True)
class Derivation:
    contract: ContractData
    tests: tuple[DerivedTest, ...]
    unreachable: tuple[Unreachable, ...]
    notes: tuple[str, ...]


def derive(contract: ContractData, deadline: Deadline) -> Derivation:
    return _Deriver(contract, deadline).derivation()


class _Deriver:
    def __init__(self, contract: ContractData, deadline: Deadline) -> None:
        self._contract, self._deadline = contract, deadline
        self._roles = roles = roles_of(TestData("", contract), deadline)
        self._title = contract.name or "the contract"
        if not roles.guarantee:
            raise InputError(f"{self._title} has no guarantee to derive tests from")
        self._notes: list[str] = []
        self._guarantees = [c for c in roles.guarantee if self._is_readable(c)]
        self._system = roles.owned_by("system")
        self._answers = Answers(self._system, [c.formula for c in self._guarantees])
        expected = (
            situation.formula
            for rule in (rule for clause in self._guarantees for rule in rules(clause.formula))
            for case in cases(rule.breach)
            for situation in self._answers.situations(rule, case)
        )
        self._extremes = list(extremes(roles))
        edges = (limit.formula for limit in self._extremes)
        self._lawful = Lawful(roles, chain(expected, edges), deadline)
        self._seen: set[object] = set()
        self._unreached: list[Found] = []
        scope = contract.variables.domains
        values = (word for d in scope.values() if isinstance(d, tuple) for word in d)
        parts = (c.name for c in (contract, *contract.below))
        self._names = wording.Names([*scope, *values, *parts, CAMPAIGN])

    def _is_readable(self, clause: Clause) -> bool:
        if clause.formula.depth > DEEPEST:
            self._notes.append(f"{clause.name} is nested too deeply to derive tests from")
        return clause.formula.depth <= DEEPEST

    def derivation(self) -> Derivation:
        if not self._lawful.reaches(TRUE):
            core = ", ".join(self._lawful.core(TRUE)[0])
            raise InputError(f"no trace keeps {self._title}, so it has no tests: see {core}")
        found = [f for clause in self._guarantees for f in self._of_guarantee(clause)]
        variations = Variations(
            self._contract, self._roles, self._guarantees, self._lawful, self._is_new
        )
        found += [*variations.of(found), *self._apart()]
        limits = list(filter(self._is_new, self._limits()))
        found += [*limits, *variations.at_limits(found, limits)]
        # That a state invariant binds at all is seen in any other test of it.
        tests_of = Counter(f.clause for f in found)
        found = [f for f in found if tests_of[f.clause] == 1 or self._objective(f) is not TRUE]
        order = {clause: i for i, clause in enumerate((*self._guarantees, *self._roles.assume))}
        tests = [self._test(f) for f in sorted(found, key=lambda f: order[f.clause])]
        tests += self._of_memory()
        if not tests:
            raise InputError(f"no situation was found in which {self._title} has a wrong answer")
        unreachable = tuple(map(self._unreachable, self._unreached))
        return Derivation(self._contract, tuple(tests), unreachable, tuple(self._notes))

    def _of_memory(self) -> Iterator[DerivedTest]:
        for found, note in memory_tests(self._roles, self._guarantees, self._lawful):
            self._notes += [note] * bool(note)
            for each in sorted(found, key=lambda each: self._guarantees.index(each.clause)):
                name = self._names.fresh(
                    wording.label(each.clause.name, self._contract.name, each.stem)
                )
                yield self._written(name, each.objective, each.clause, REMEMBERS)

    def _of_guarantee(self, clause: Clause) -> list[Found]:
        progress.report(f"deriving tests from {clause.name}")
        candidates = []
        for rule in rules(clause.formula):
            listed = cases(rule.breach)
            if len(listed) > MOST_CASES:
                self._notes.append(
                    f"{clause.name} has over {MOST_CASES} cases; the rest are left out"
                )
            situations = [s for case in listed for s in self._answers.situations(rule, case)]
            candidates += [(rule, s) for s in _awaited(rule) or situations]
        # Of situations that come to the same, the plainest is kept.
        kinds, found = [DECIDES, AT, ACROSS, INSIDE, TEMPTS, WAITS], list[Found]()
        candidates.sort(key=lambda c: (kinds.index(c[1].kind), not c[1].main, _choices(c[1])))
        for rule, situation in candidates:
            each = Found(clause, rule, situation, situation.label or wording.words(situation.about))
            if not self._is_narrowed(each, found) and self._is_new(each):
                found.append(self._off_the_limits(each) if situation.kind == INSIDE else each)
        found = _by_what_sets_them_apart(found, [s for _, s in candidates if s.kind == DECIDES])
        if not found and not any(f.clause is clause for f in self._unreached):
            self._notes.append(
                f"{clause.name} has no test: no situation with a wrong answer was found"
            )
        return found

    def _off_the_limits(self, found: Found) -> Found:
        """A test away from a boundary is no use at the end of a range, which has its own test."""
        situation, read = found.situation, found.situation.about.variables.keys()
        for limit in (each.formula for each in self._extremes):
            if is_state(limit) and is_literal(limit) and limit.variables.keys() == read:
                ends = limit if is_state(situation.about) else one_step_on(limit)
                inner = situation._replace(parts=(*situation.parts, opposite(ends)))
                if self._lawful.reaches(inner.formula, found.rule.always):
                    situation = inner
        return found._replace(situation=situation)

    def _is_narrowed(self, found: Found, earlier: Sequence[Found]) -> bool:
        """Whether an earlier test says the same, or makes a choice that this one leaves open."""
        situation = found.situation
        alike = [f.situation for f in earlier if f.situation.kind == situation.kind]
        if not self._lawful.is_quick(mine := situation.formula):
            theirs = (s.formula for s in alike if set(leaves(s.formula)) == set(leaves(mine)))
            if any(self._lawful.is_absurd(mine ^ other) for other in theirs):
                return True
        if situation.kind not in (DECIDES, TEMPTS) or not _choices(situation):
            return False
        for other in alike:
            if all(part in other.parts or _offers(part, other.parts) for part in situation.parts):
                return True
        return False

    def _is_new(self, found: Found) -> bool:
        """Whether a lawful trace reaches it, and no earlier test of its guarantee says the same."""
        situation, lawful, always = found.situation, self._lawful, found.rule.always
        formula = situation.formula
        spelling = (found.clause, frozenset(situation.parts), always)
        if formula is FALSE or spelling in self._seen:
            return False
        self._seen.add(spelling)
        if not lawful.reaches(formula, always):
            is_listed = situation.main and situation.kind in (DECIDES, AT, TEMPTS)
            base = applied("&", situation.base)
            # The boundaries of a situation that is ruled out would only say so again.
            is_news = base is formula or lawful.reaches(base, always)
            if is_listed and is_news and not lawful.is_absurd(formula):
                self._unreached.append(found)
            return False
        meaning = (found.clause, situation.delay, lawful.meaning(formula) if always else formula)
        if meaning in self._seen:
            return False
        self._seen.add(meaning)
        return True

    def _limits(self) -> Iterator[Found]:
        for limit in (*self._extremes, *durations(self._roles, self._lawful)):
            situation = Situation(LIMIT, limit.parts, limit.formula, 0, False)
            yield Found(limit.clause, limit.rule, situation, limit.label)

    def _apart(self) -> Iterator[Found]:
        """A system that waits for two promises at once may wait for ever, though each is kept."""
        awaited = [c for c in self._guarantees if any(map(_is_open_ended, split(c.formula)))]
        parts = (
            rule
            for clause in self._roles.assume
            if not is_expected(clause)
            for rule in rules(clause.formula)
        )
        promised = [r.body.args[0] for r in parts if r.always and r.body.op == "F"]
        for a, b in islice(
            combinations(filter(is_state, promised), 2), _MOST_APART * bool(awaited)
        ):
            never = applied("|", [opposite(a), opposite(b)]).always()
            if self._lawful.reaches(applied("&", [a, b])) and self._lawful.reaches(never, False):
                stem = f"with_{wording.words(a)}_apart_from_{wording.words(b)}"
                situation = Situation(APART, (never,), never, 0, False)
                yield Found(awaited[0], Rule(never, False), situation, stem)

    def _objective(self, found: Found) -> Formula:
        situation, body = found.situation, found.rule.body
        parts = list(situation.parts)
        for part in situation.parts:  # one that the others imply would only be noise
            read = set(readings([part]))
            near = [p for p in parts if p is not part and not read.isdisjoint(readings([p]))]
            tested = applied("&", [*near, opposite(part)])
            may_go = self._lawful.is_quick(tested) or (near and not tested.traits & TEMPORAL)
            if may_go and self._lawful.is_absurd(tested):
                parts.remove(part)
        formula = wording.written(wording.in_order(parts, body))
        # A pass waits for the answer to `p -> q`. For any other, the objective has to.
        waits = body.op == "->" and not body.args[0].traits & (FUTURE | PRIMED)
        waits &= situation.main and situation.kind != ACROSS
        if not waits and situation.delay > max(0, _reach(formula)):
            wait = make("X", TRUE)
            if situation.delay > 1:
                wait = make("F[]", TRUE, value=(situation.delay,) * 2)
            formula = applied("&", [formula, wait])
        if wording.FIRST in conjuncts(formula):
            return applied("&", [part for part in conjuncts(formula) if part is not wording.FIRST])
        return formula.eventually() if found.rule.always and formula is not TRUE else formula

    def _name(self, found: Found) -> str:
        first = wording.label(found.clause.name, self._contract.name, found.stem)
        others = (wording.words(part) for part in reversed(found.situation.parts) if part.op != "|")
        longer = [f"{first}_and_{words}" for words in others if words not in first]
        return self._names.fresh(first, *longer, first)

    def _test(self, found: Found) -> DerivedTest:
        name, objective = self._name(found), self._objective(found)
        return self._written(name, objective, found.clause, found.situation.kind)

    def _written(self, name: str, objective: Formula, source: Clause, kind: str) -> DerivedTest:
        clauses = () if objective is TRUE else (Clause(f"{name}.reached", objective, name),)
        return DerivedTest(TestData(name, self._contract, clauses), source.name, kind)

    def _unreachable(self, found: Found) -> Unreachable:
        objective = self._objective(found)
        core = self._lawful.core(objective)
        return Unreachable(self._name(found), found.clause.name, objective, *core)


def _choices(situation: Situation) -> int:
    return sum(part.op == "|" for part in situation.parts)


def _offers(choice: Formula, parts: Sequence[Formula]) -> bool:
    return choice.op == "|" and any(set(conjuncts(option)) <= set(parts) for option in choice.args)


def _by_what_sets_them_apart(found: Sequence[Found], every: Sequence[Situation]) -> list[Found]:
    """Every condition of a conjunction decides in the same situation. It is named after the last
    of those that the fewest other situations share."""
    shared = Counter(p for f in found if f.situation.kind == DECIDES for p in f.situation.parts)
    named, deciding = [], {(frozenset(s.parts), s.about) for s in every}
    for each in found:
        if each.situation.kind == DECIDES and each.situation.about is not FALSE:
            whole = frozenset(each.situation.parts)
            parts = reversed(wording.in_order(each.situation.parts, each.rule.body))
            ranks = {
                p: (not leaves(p), p.op == "|", (whole, p) not in deciding, shared[p])
                for p in parts
            }
            about = min(ranks, key=ranks.__getitem__, default=TRUE)
            each = each._replace(stem=wording.words(about))
        elif each.situation.kind == TEMPTS and not each.situation.label:
            each = each._replace(stem=f"when_{each.stem}")
        named.append(each)
    return named


def _is_open_ended(conjunct: Formula) -> bool:
    return is_eventuality(conjunct) and any(f.op in ("F", "U") for f in walk([conjunct]))


def _awaited(rule: Rule) -> list[Situation]:
    """A bare `F p` has no wrong answer at any one step. Its test is to see the p."""
    if rule.body.op != "F" or rule.body.args[0].traits & FUTURE:
        return []
    goal = rule.body.args[0] if rule.always else rule.body
    return [Situation(DECIDES, (goal,), FALSE, 0, False)]


def _reach(f: Formula) -> int:
    """A number of steps that a run must go on for to show the formula, at least."""
    if f.op in ("&", "|"):
        return (max if f.op == "&" else min)(map(_reach, f.args))
    if f.op in ("X", "Y", "Z"):
        return _reach(f.args[0]) + (1 if f.op == "X" else -1)
    if f.op in ("F[]", "G[]"):
        return _reach(f.args[0]) + int(f.value[f.op == "G[]"])
    return int(is_literal(f) and any(r.op == "'" for r in readings([f])))
