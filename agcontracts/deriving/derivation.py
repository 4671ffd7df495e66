"""The tests of a contract: a few for each condition of each guarantee."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, combinations, islice, zip_longest
from typing import Any, NamedTuple

from agcontracts.algebra.roles import roles_of
from agcontracts.deriving import wording
from agcontracts.deriving.breaches import (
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
from agcontracts.deriving.situations import TEMPTS, WAITS, Answers, Situation
from agcontracts.values.clauses import Clause, is_expected
from agcontracts.values.contracts import ContractData, TestData
from ltl.errors import InputError
from ltl.language import domains
from ltl.language.formula import (
    FALSE,
    FUTURE,
    PRIMED,
    TEMPORAL,
    TRUE,
    Formula,
    all_of,
    leaves,
    make,
    prime,
    variables,
    walk,
)
from ltl.language.normal import is_state
from ltl.language.operators import COMPARISONS
from ltl.monitoring.conjuncts import is_eventuality, split
from ltl.runtime import progress
from ltl.runtime.deadline import Deadline

CAMPAIGN = "derived"
CORNER, END, DESPITE, APART = "corner", "end", "despite", "apart"

_DEEPEST = 100  # levels of a guarantee, which are walked by recursion
# Of the tests that vary another, in all. Each costs a product on diagrams, or else a question.
_MOST_VARIED, _MOST_ASKED = 400, 80
_MOST_APART = 6  # pairs of promises, each of which takes a run of its own
_MOST_VALUES = 6  # an enumeration or a range this small is taken for a mode


class DerivedTest(NamedTuple):
    test: TestData
    guarantee: str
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


class _Found(NamedTuple):
    clause: Clause
    rule: Rule
    situation: Situation
    stem: str  # its name, less its guarantee's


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
        self._lawful = Lawful(roles, expected, deadline)
        self._seen: set[object] = set()
        self._asked = 0
        self._unreached: list[_Found] = []
        scope = contract.variables.domains
        values = (word for d in scope.values() if isinstance(d, tuple) for word in d)
        parts = (c.name for c in (contract, *contract.below))
        self._names = wording.Names([*scope, *values, *parts, CAMPAIGN])

    def _is_readable(self, clause: Clause) -> bool:
        if clause.formula.depth > _DEEPEST:
            self._notes.append(f"{clause.name} is nested too deeply to derive tests from")
        return clause.formula.depth <= _DEEPEST

    def derivation(self) -> Derivation:
        if not self._lawful.reaches(TRUE):
            core = ", ".join(self._lawful.core(TRUE)[0])
            raise InputError(f"no trace keeps {self._title}, so it has no tests: see {core}")
        found = [f for clause in self._guarantees for f in self._of_guarantee(clause)]
        found += [*self._varied(found), *self._apart()]
        # That a state invariant binds at all is seen in any other test of it.
        tests_of = Counter(f.clause for f in found)
        found = [f for f in found if tests_of[f.clause] == 1 or self._objective(f) is not TRUE]
        order = {clause: i for i, clause in enumerate(self._guarantees)}
        tests = [self._test(f) for f in sorted(found, key=lambda f: order[f.clause])]
        if not tests:
            raise InputError(f"no situation was found in which {self._title} has a wrong answer")
        unreachable = tuple(map(self._unreachable, self._unreached))
        return Derivation(self._contract, tuple(tests), unreachable, tuple(self._notes))

    def _of_guarantee(self, clause: Clause) -> list[_Found]:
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
        kinds, found = [DECIDES, AT, ACROSS, INSIDE, TEMPTS, WAITS], list[_Found]()
        candidates.sort(key=lambda c: (kinds.index(c[1].kind), not c[1].main, _choices(c[1])))
        for rule, situation in candidates:
            each = _Found(
                clause, rule, situation, situation.label or wording.words(situation.about)
            )
            if not self._is_narrowed(each, found) and self._is_new(each):
                found.append(each)
        found = _by_what_sets_them_apart(found, [s for _, s in candidates if s.kind == DECIDES])
        if not found and not any(f.clause is clause for f in self._unreached):
            self._notes.append(
                f"{clause.name} has no test: no situation with a wrong answer was found"
            )
        return found

    def _is_narrowed(self, found: _Found, earlier: Sequence[_Found]) -> bool:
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

    def _is_new(self, found: _Found) -> bool:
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

    def _varied(self, found: Sequence[_Found]) -> list[_Found]:
        """The same situations under circumstances that should make no difference. A fault is
        seldom in the guarantee's own words, so these find what the conditions alone do not."""
        plain = [
            f
            for f in found
            if f.rule.always and f.situation.kind in (DECIDES, TEMPTS) and f.situation.main
        ]
        distractions = self._distractions(found)
        streams = [self._corners([f for f in found if f.clause is c]) for c in self._guarantees]
        streams += [self._ends(f) for f in plain] + [self._despite(f, distractions) for f in plain]
        varied = self._new_among(streams, _MOST_VARIED)
        # Code is mostly written mode by mode, so what is right in one says little of the next.
        edges = [f for f in found if f.rule.always and f.situation.kind == AT and f.situation.main]
        streams = [self._in_each_mode(f) for f in (*plain, *edges, *varied)]
        varied += self._new_among(streams, _MOST_VARIED - len(varied))
        kinds = [CORNER, END, DESPITE]
        return sorted(varied, key=lambda f: (kinds.index(f.situation.kind), f.stem))

    def _new_among(self, streams: Sequence[Iterator[_Found]], most: int) -> list[_Found]:
        """From each stream in turn, so that a limit cuts them all alike."""
        new: list[_Found] = []
        for each in filter(None, chain.from_iterable(zip_longest(*streams))):
            if len(new) >= most:
                break
            self._asked += not (is_quick := self._lawful.is_quick(each.situation.formula))
            if (is_quick or self._asked <= _MOST_ASKED) and self._is_new(each):
                new.append(each)
                progress.report(f"varying the tests: {len(new)}")
        return new

    @staticmethod
    def _with(found: _Found, kind: str, word: str, more: Formula) -> _Found:
        situation = found.situation._replace(kind=kind, parts=(*found.situation.parts, more))
        stem = "_".join(filter(None, [found.stem, word, wording.words(more)]))
        return found._replace(situation=situation, stem=stem)

    def _corners(self, found: Sequence[_Found]) -> Iterator[_Found]:
        """Two numbers of one situation, both at their boundaries. And one, where the system has
        to change its answer, or is in each state that decides it: else it may be right for what
        it saw earlier."""
        main = [f for f in found if f.situation.main and f.rule.always]
        edges = [f for f in main if f.situation.kind == AT]
        for each in edges:
            if each.situation.still is not TRUE:
                yield self._with(each, CORNER, "from", each.situation.still)
            for state in self._states_left_open(each, main):
                yield self._with(each, CORNER, "from", state)
        for a, b in combinations(edges, 2):
            one, other = a.situation, b.situation
            if set(one.base) == set(other.base) and leaves(one.about) != leaves(other.about):
                shared = tuple(p for p in one.parts if p in other.parts or p not in one.base)
                a = a._replace(situation=one._replace(parts=shared))
                yield self._with(a, CORNER, "and", other.about)

    def _states_left_open(self, edge: _Found, found: Sequence[_Found]) -> Iterator[Formula]:
        """The conditions on the system's own state that decide in the same guarantee."""
        unread = self._system.keys() - variables(filter(is_literal, edge.situation.parts)).keys()
        for other in found:
            if other.situation.kind == DECIDES and other.situation.delay == edge.situation.delay:
                literals = filter(is_literal, other.situation.parts)
                if own := [p for p in literals if leaves(p) and p.variables.keys() <= unread]:
                    yield applied("&", own)

    def _ends(self, found: _Found) -> Iterator[_Found]:
        """Each number that the guarantee reads, as low and as high as it gets there."""
        formula = found.situation.formula
        # A tester's number that is only held against others has its ends where they have theirs.
        atoms = (f for f in walk([found.rule.body]) if f.op in COMPARISONS)
        alone = readings(f for f in atoms if len(leaves(f)) == 1)
        numbers = [v for v in leaves(found.rule.body) if v.value[0] in self._system]
        numbers += [r for r in alone if leaves(r)[0].value[0] not in self._system]
        for number in numbers if self._lawful.is_quick(formula) else ():
            if isinstance(values := leaves(number)[0].value[1], range) and len(values) > 2:
                for value in self._lawful.ends(formula, number):
                    yield self._with(found, END, "with", number.eq(value))

    def _in_each_mode(self, found: _Found) -> Iterator[_Found]:
        for v in leaves(all_of(c.formula for c in self._guarantees)):
            name, words = v.value
            if name in self._system and isinstance(words, tuple) and len(words) <= _MOST_VALUES:
                for mode in (v.eq(word) for word in words):
                    if found.situation.delay or v not in leaves(found.rule.body):
                        yield self._with(found, DESPITE, "while", mode)

    def _distractions(self, found: Sequence[_Found]) -> list[tuple[Formula, int]]:
        """The conditions that decide anywhere, and the modes, each with the delay of its answer."""
        conditions = [
            (part, f.situation.delay)
            for f in found
            if f.situation.kind == DECIDES and f.situation.main and f.rule.always
            for part in f.situation.parts
            if is_literal(part) and not self._system.keys() & part.variables.keys() and leaves(part)
        ]
        for name, domain in self._roles.needed.items():
            if domains.is_finite(domain) and len(domains.members(domain)) <= _MOST_VALUES:
                v = next(
                    v
                    for c in self._contract.clauses
                    for v in leaves(c.formula)
                    if v.value[0] == name
                )
                values = [v, ~v] if domain is bool else [v.eq(m) for m in domains.members(domain)]
                conditions += [(f, int(name in self._system)) for f in values]
        return list(dict.fromkeys(conditions))

    def _despite(self, found: _Found, others: Sequence[tuple[Formula, int]]) -> Iterator[_Found]:
        situation = found.situation
        read = situation.formula.variables.keys()
        for condition, delay in others:
            if delay == situation.delay - 1 and is_state(condition):
                condition = prime(condition)
            elif delay > situation.delay:
                continue
            if read.isdisjoint(condition.variables):
                yield self._with(found, DESPITE, "while", condition)

    def _apart(self) -> Iterator[_Found]:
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
                yield _Found(awaited[0], Rule(never, False), situation, stem)

    def _objective(self, found: _Found) -> Formula:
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

    def _name(self, found: _Found) -> str:
        start = wording.label(found.clause.name, self._contract.name)
        first = f"{start}_{found.stem}" if found.stem else start
        others = (wording.words(part) for part in reversed(found.situation.parts) if part.op != "|")
        longer = [f"{first}_and_{words}" for words in others if words not in first]
        return self._names.fresh(first, *longer, first)

    def _test(self, found: _Found) -> DerivedTest:
        name, objective = self._name(found), self._objective(found)
        clauses = () if objective is TRUE else (Clause(f"{name}.reached", objective, name),)
        test = TestData(name, self._contract, clauses)
        return DerivedTest(test, found.clause.name, found.situation.kind)

    def _unreachable(self, found: _Found) -> Unreachable:
        objective = self._objective(found)
        core = self._lawful.core(objective)
        return Unreachable(self._name(found), found.clause.name, objective, *core)


def _choices(situation: Situation) -> int:
    return sum(part.op == "|" for part in situation.parts)


def _offers(choice: Formula, parts: Sequence[Formula]) -> bool:
    return choice.op == "|" and any(set(conjuncts(option)) <= set(parts) for option in choice.args)


def _by_what_sets_them_apart(found: Sequence[_Found], every: Sequence[Situation]) -> list[_Found]:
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
