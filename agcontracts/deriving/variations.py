"""Tests that vary another: its situation, under circumstances that should make no difference."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import chain, combinations, zip_longest
from typing import NamedTuple

from agcontracts.algebra.roles import Roles
from agcontracts.deriving import wording
from agcontracts.deriving.breaches import Rule, applied, is_literal, readings
from agcontracts.deriving.cases import AT, DECIDES
from agcontracts.deriving.lawful import Lawful
from agcontracts.deriving.limits import aligned
from agcontracts.deriving.situations import TEMPTS, Situation
from agcontracts.values.clauses import Clause
from agcontracts.values.contracts import ContractData
from ltl.language import domains
from ltl.language.formula import TRUE, Formula, all_of, leaves, prime, variables, walk
from ltl.language.normal import is_state
from ltl.language.operators import COMPARISONS
from ltl.runtime import progress

CORNER, END, DESPITE = "corner", "end", "despite"

# Of the tests that vary another, in all. Each costs a product on diagrams, or else a question.
_MOST_VARIED, _MOST_ASKED = 400, 80
_MOST_AT_LIMITS = 100  # further ones, at the limits of the assumptions
_MOST_VALUES = 6  # an enumeration or a range this small is taken for a mode


class Found(NamedTuple):
    clause: Clause
    rule: Rule
    situation: Situation
    stem: str  # its name, less its guarantee's


class Variations:
    """`is_new` says whether a test is reachable and unlike the earlier ones, and remembers it."""

    def __init__(
        self,
        contract: ContractData,
        roles: Roles,
        guarantees: Sequence[Clause],
        lawful: Lawful,
        is_new: Callable[[Found], bool],
    ) -> None:
        self._contract, self._roles, self._guarantees = contract, roles, guarantees
        self._system, self._lawful, self._is_new = roles.owned_by("system"), lawful, is_new
        self._asked = 0

    def of(self, found: Sequence[Found]) -> list[Found]:
        """A fault is seldom in the guarantee's own words, so these find what its conditions alone
        do not."""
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

    def _new_among(self, streams: Sequence[Iterator[Found]], most: int) -> list[Found]:
        """From each stream in turn, so that a limit cuts them all alike."""
        new: list[Found] = []
        for each in filter(None, chain.from_iterable(zip_longest(*streams))):
            if len(new) >= most:
                break
            if self._is_affordable(each.situation) and self._is_new(each):
                new.append(each)
                progress.report(f"varying the tests: {len(new)}")
        return new

    def _is_affordable(self, situation: Situation) -> bool:
        self._asked += not (is_quick := self._lawful.is_quick(situation.formula))
        return is_quick or self._asked <= _MOST_ASKED

    @staticmethod
    def _with(found: Found, kind: str, word: str, more: Formula) -> Found:
        situation = found.situation._replace(kind=kind, parts=(*found.situation.parts, more))
        stem = "_".join(filter(None, [found.stem, word, wording.words(more)]))
        return found._replace(situation=situation, stem=stem)

    def _corners(self, found: Sequence[Found]) -> Iterator[Found]:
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

    def _states_left_open(self, edge: Found, found: Sequence[Found]) -> Iterator[Formula]:
        """The conditions on the system's own state that decide in the same guarantee."""
        unread = self._system.keys() - variables(filter(is_literal, edge.situation.parts)).keys()
        for other in found:
            if other.situation.kind == DECIDES and other.situation.delay == edge.situation.delay:
                literals = filter(is_literal, other.situation.parts)
                if own := [p for p in literals if leaves(p) and p.variables.keys() <= unread]:
                    yield applied("&", own)

    def _ends(self, found: Found) -> Iterator[Found]:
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

    def _in_each_mode(self, found: Found) -> Iterator[Found]:
        for v in leaves(all_of(c.formula for c in self._guarantees)):
            name, words = v.value
            if name in self._system and isinstance(words, tuple) and len(words) <= _MOST_VALUES:
                for mode in (v.eq(word) for word in words):
                    if found.situation.delay or v not in leaves(found.rule.body):
                        yield self._with(found, DESPITE, "while", mode)

    def _distractions(self, found: Sequence[Found]) -> list[tuple[Formula, int]]:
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

    def _despite(self, found: Found, others: Sequence[tuple[Formula, int]]) -> Iterator[Found]:
        situation = found.situation
        read = situation.formula.variables.keys()
        for condition, delay in others:
            if delay == situation.delay - 1 and is_state(condition):
                condition = prime(condition)
            elif delay > situation.delay:
                continue
            if read.isdisjoint(condition.variables):
                yield self._with(found, DESPITE, "while", condition)

    def at_limits(self, found: Sequence[Found], limits: Sequence[Found]) -> list[Found]:
        """Each limit of the assumptions, once for each wrong answer that could be given there."""
        plain = [f for f in found if f.rule.always and f.situation.kind == DECIDES]
        streams = [self._at_limit(limit, plain) for limit in limits if limit.rule.always]
        self._asked = 0  # the other variations must not use up the questions for these
        return self._new_among(streams, _MOST_AT_LIMITS)

    def _at_limit(self, limit: Found, plain: Sequence[Found]) -> Iterator[Found]:
        met = set[tuple[Clause, Formula]]()
        name = wording.label(limit.clause.name, self._contract.name, limit.stem)
        for each in (f for f in plain if f.situation.main):
            if (key := (each.clause, each.situation.wrong)) not in met:
                situation = aligned(each.situation, limit.situation.formula, self._system)
                if self._is_affordable(situation) and self._lawful.reaches(situation.formula):
                    met.add(key)
                    stem = "_".join(filter(None, [each.stem, "with", name]))
                    yield each._replace(situation=situation, stem=stem)
