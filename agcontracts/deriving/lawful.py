"""Which situations a lawful trace reaches: one that keeps the assumptions and the guarantees."""

from __future__ import annotations

import contextlib
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from itertools import product

from agcontracts.algebra.roles import Roles
from agcontracts.synthesis.specs import detailed
from agcontracts.values.clauses import Clause, names_in
from games.effort import Effort, Exhausted
from games.game import Game
from games.memory import Memory
from games.numbers.abstraction import Abstraction, Unlisted
from games.sights import inherited_order, lookahead, sight, watching
from games.spec import Spec
from ltl.deciding.cores import minimal_subset
from ltl.deciding.portfolio import refutes
from ltl.diagrams import Node, closure, fair_states, guarded, plain_order
from ltl.errors import InputError, UnknownError
from ltl.language.domains import is_finite
from ltl.language.formula import Formula, all_of, constant, leaves, rewrite, walk
from ltl.language.normal import is_step, normal
from ltl.language.operators import FUTURE, PAST, WINDOWS
from ltl.runtime.deadline import Deadline

_QUESTION_SECONDS = 3.0  # a situation that takes longer to rule out is kept, which costs little
_EFFORT = Effort(3_000_000, trial=True)  # some seconds; past it, one question at a time is faster
_COMPARED = 10_000  # nodes in the lawful rounds, up to which a product with them is cheap
_BACK, _MOST_BACK = ("Y", "Z"), 6  # each doubles the cases; with more, memory is cheaper
_TANGLED = 1500  # nodes in the relation, from which a sifted order repays its cost


class _Rounds:
    """All rounds of lawful traces as one diagram, so that a question costs one product."""

    def __init__(self, spec: Spec, order: Sequence[str], deadline: Deadline) -> None:
        self.game = game = Game(spec, deadline, order, _EFFORT)
        manager, counted = game.manager, game.meter.counted
        every = spec.every
        now, then = (game.space.bits(game.space.declared, mark) for mark in ("", "'"))
        relation = game.all_of([*every.steps, *every.updates])
        if manager.size(relation) > _TANGLED and not spec.has_picks:
            game.space.forget()
            manager.sift()
        legal = game.space.legal(game.space.declared)
        self.legal = legal & manager.prime(legal)
        live = fair_states(
            manager,
            legal & game.all_of(every.invariants),
            lambda states: counted(manager.and_exists(relation, manager.prime(states), then)),
            game.encoded(every.goals),
        )
        reached = closure(
            manager,
            live & game.all_of([*every.start, *every.resets]),
            lambda states: counted(manager.unprime(manager.and_exists(relation, states, now))),
            live,
        )
        self.start, self.reached = reached & game.all_of([*every.start, *every.resets]), reached
        self.lawful = counted(reached & relation & manager.prime(live))
        self._first, self._now = self.lawful & self.start, now
        self._after: dict[Formula, Node] = {}
        game.settle()
        self.size = manager.size(self.lawful)
        self._shadows: dict[frozenset[str], Node] = {}

    def shadow(self, node: Node) -> Node:
        """Where a set meets the lawful rounds, in its own bits alone. Few variables make a far
        smaller diagram than all, and many situations read the same ones."""
        manager, space = self.game.manager, self.game.space
        support = manager.support(node)
        every = (
            [bit + mark for bit in bits] for bits in space.bits_of.values() for mark in ("", "'")
        )
        others = frozenset(bit for bits in every if support.isdisjoint(bits) for bit in bits)
        if others not in self._shadows:
            self._shadows[others] = manager.exists(others, self.lawful)
        return node & self._shadows[others]

    def holding(self, f: Formula) -> Node:
        """The lawful rounds that begin where a formula of `Y` and `Z` may hold. It needs no
        memory: each truth of their operands leads to some positions."""
        manager, encode = self.game.manager, self.game.space.encode
        backs = [n for n in walk([f], lambda n: () if n.op in _BACK else n.args) if n.op in _BACK]

        def given(truths: Iterable[bool]) -> Node:
            return encode(rewrite(f, dict(zip(backs, map(constant, truths), strict=True)).get))

        if not backs:
            return self.lawful & encode(f)
        found = self._first & given(back.op == "Z" for back in backs)
        for truths in product((True, False), repeat=len(backs)):
            if (here := given(truths)) != manager.false:
                parts = zip(backs, truths, strict=True)
                before = all_of(b.args[0] if holds else ~b.args[0] for b, holds in parts)
                if before not in self._after:
                    left = manager.exists(self._now, self.holding(before))
                    self._after[before] = manager.unprime(left)
                found |= self._after[before] & here & self.lawful
        return found


class Walks:
    """Lawful traces, followed a step at a time on sets of positions. A position has the values of
    one state, and what the clauses remember of the earlier ones."""

    def __init__(self, rounds: _Rounds, abstraction: Abstraction, deadline: Deadline) -> None:
        self._rounds, self._abstraction, self._deadline = rounds, abstraction, deadline
        self._manager, space = rounds.game.manager, rounds.game.space
        self._now = space.bits(space.declared)
        self.start, self.anywhere, self.nowhere = rounds.start, rounds.reached, self._manager.false
        self._following: dict[Node, Node] = {}

    def where(self, condition: Formula) -> Node:
        return self._rounds.game.space.encode(self._abstraction.finite(condition))

    def replies(self, positions: Node) -> Node:
        """The values that the system's variables have in some positions."""
        game = self._rounds.game
        return self._manager.exists(game.space.bits([*game.tester, *game.memory]), positions)

    def leaving(self, positions: Node, through: Node) -> Node:
        """Those of some positions whose inputs leave no way `through` a part of them after which
        only the same positions can follow."""
        game, manager = self._rounds.game, self._manager
        then = game.space.bits(game.space.declared, "'")
        away = manager.and_exists(self._rounds.lawful, ~manager.prime(positions), then)
        own = game.space.bits([*game.system, *game.memory])
        return positions & ~manager.exists(own, through & ~away)

    def forcing(self, answer: Node) -> Node:
        """The positions whose inputs and history leave the system only this answer."""
        game = self._rounds.game
        spared = self._manager.exists(game.space.bits(game.system), self.anywhere & ~answer)
        return self.anywhere & ~spared

    def following(self, positions: Node) -> Node:
        if positions not in self._following:
            self._deadline.check()
            after = self._manager.and_exists(self._rounds.lawful, positions, self._now)
            self._following[positions] = self._manager.unprime(after)
        return self._following[positions]


class Lawful:
    """Where a question is too hard, the answer is the one that keeps the test."""

    def __init__(self, roles: Roles, expected: Iterable[Formula], deadline: Deadline) -> None:
        """The thresholds of the `expected` situations enter the game."""
        self._clauses, self._deadline = (*roles.assume, *roles.guarantee), deadline
        self._roles = roles
        self._readers: dict[str, list[Clause]] = {}
        for clause in self._clauses:
            for name in clause.formula.variables:
                self._readers.setdefault(name, []).append(clause)
        self._cores: dict[tuple[Clause, ...], None] = {}
        self._explaining: Deadline | None = None
        self._refuted: dict[Formula, bool] = {}
        self._rounds: _Rounds | None = None
        self._remembering: dict[tuple[Formula, ...], _Rounds | None] = {}
        has_numbers = not all(map(is_finite, roles.declared.values()))
        with contextlib.suppress(InputError, UnknownError):  # no game takes it
            specs = detailed(roles, list(expected) if has_numbers else [], deadline)
            spec, self._abstraction = specs.whole, specs.abstraction
            self._rounds = self._built(spec, plain_order(spec.declared(), spec.formulas()))
        deadline.check()

    def walks(self, clauses: Collection[Clause]) -> Walks | None:
        """The traces that keep some of the clauses, unless they are too much for diagrams."""
        lawful, roles, names = self, self._roles, names_in(clauses)
        if len(clauses) < len(self._clauses):
            assume, guarantee = (
                tuple(c for c in side if c in clauses) for side in (roles.assume, roles.guarantee)
            )
            used = tuple(v for v in roles.variables if v.name in names)
            part = replace(roles, assume=assume, guarantee=guarantee, variables=used)
            lawful = Lawful(part, (), self._deadline)
        if lawful._rounds is None:
            return None
        return Walks(lawful._rounds, lawful._abstraction, self._deadline)

    def around(self, guarantees: Sequence[Clause]) -> Walks | None:
        """Those of some guarantees, and of every clause that restricts what they read."""
        system, assumed = self._roles.owned_by("system"), set(self._roles.assume)
        found, seen = list(guarantees), set(guarantees)
        for clause in found:
            for name in clause.formula.variables:
                readers = (c for c in self._readers[name] if name in system or c in assumed)
                found += (new := [c for c in readers if c not in seen])
                seen.update(new)
        return self.walks(seen)

    def _finite(self, situation: Formula) -> Formula | None:
        with contextlib.suppress(Unlisted):
            return None if self._rounds is None else self._abstraction.finite(situation)
        return None

    def _built(self, spec: Spec, order: Sequence[str]) -> _Rounds | None:
        with contextlib.suppress(Exhausted), guarded(self._deadline, Exhausted):
            return _Rounds(spec, order, self._deadline)
        return None

    def _diagram(self, situation: Formula) -> Node | None:
        if self._rounds is None or not self.is_quick(situation):
            return None
        self._deadline.check()
        return self._rounds.game.space.encode(self._abstraction.finite(normal(situation)))

    def _remembered(self, situation: Formula) -> bool | None:
        """Whether a lawful trace reaches a situation of several steps, if diagrams can tell."""
        finite = self._finite(situation)
        if self._rounds is None or finite is None or lookahead(situation) is None:
            return None
        timed = [f.op for f in walk([finite]) if f.op in FUTURE or f.op in PAST]
        # Beside many agents a product with the lawful rounds is dear, and memory is not.
        is_cheap = self._rounds.game.spec.has_picks or self._rounds.size <= _COMPARED
        if is_cheap and set(timed) <= set(_BACK) and len(timed) <= _MOST_BACK:
            return bool(self._rounds.holding(finite) != self._rounds.game.manager.false)
        game, memory = self._rounds.game, Memory("seen")
        seen = sight(finite, memory, [*game.tester, *game.system])
        if (key := (*memory.resets, *memory.updates)) not in self._remembering:
            spec = watching(game.spec, memory)
            self._remembering.clear()  # each holds a manager, and the like of it come together
            self._remembering[key] = self._built(spec, inherited_order(game, spec))
        rounds = self._remembering[key]
        if rounds is None:
            return None
        return bool(
            rounds.shadow(rounds.game.space.encode(seen.formula)) != rounds.game.manager.false
        )

    def is_quick(self, situation: Formula) -> bool:
        is_short = not any(f.op in WINDOWS for f in walk([situation]))
        return is_short and is_step(normal(situation)) and self._finite(situation) is not None

    def _refutes(self, f: Formula) -> bool:
        if f not in self._refuted:
            try:
                self._refuted[f] = refutes(f, self._deadline.capped(_QUESTION_SECONDS))
            except UnknownError:
                self._deadline.check()
                self._refuted[f] = False
        return self._refuted[f]

    def _rules_out(self, clauses: Sequence[Clause], objective: Formula) -> bool:
        return self._refutes(all_of([*(clause.formula for clause in clauses), objective]))

    def is_absurd(self, situation: Formula) -> bool:
        """Whether no trace at all holds it, lawful or not."""
        if self._rounds and (found := self._diagram(situation)) is not None:
            return bool(found & self._rounds.legal == self._rounds.game.manager.false)
        return self._refutes(situation.eventually())

    def reaches(self, situation: Formula, always: bool = True) -> bool:
        """At some step, or else at the first."""
        if always and self._rounds and (found := self._diagram(situation)) is not None:
            return bool(self._rounds.shadow(found) != self._rounds.game.manager.false)
        if always and (is_reached := self._remembered(situation)) is not None:
            return is_reached
        return not self._rules_out(self._clauses, situation.eventually() if always else situation)

    def meaning(self, situation: Formula) -> object:
        """Equal for two situations only if they hold at the same steps of lawful traces."""
        if (rounds := self._rounds) and (found := self._diagram(situation)) is not None:
            if rounds.size <= _COMPARED:
                return found & rounds.lawful
            return frozenset(rounds.game.manager.support(found)), rounds.shadow(found)
        return frozenset(situation.args) if situation.op == "&" else situation

    def core(self, objective: Formula) -> tuple[tuple[str, ...], bool]:
        """The clauses that rule out an objective that no lawful trace meets, and whether none of
        them is known to be spare."""
        self._explaining = self._explaining or self._deadline.aside()
        # The same few reasons come again, and a question on few clauses is quick.
        known = (core for core in self._cores if self._explaining.left)
        clauses = next((core for core in known if self._rules_out(core, objective)), self._clauses)
        found, is_minimal = minimal_subset(
            clauses, lambda some: self._rules_out(some, objective), self._explaining
        )
        self._deadline.check()
        self._cores |= {tuple(found): None} if is_minimal else {}
        return tuple(clause.name for clause in found), is_minimal

    def ends(self, situation: Formula, number: Formula) -> list[int]:
        """The least and the greatest value that a finite variable has in a situation."""
        values, found = leaves(number)[0].value[1], []
        for order, within in ((values, number.__le__), (values[::-1], number.__ge__)):
            low, high = 0, len(order) - 1
            while low < high:
                middle = (low + high) // 2
                if self.reaches(situation & within(order[middle])):
                    high = middle
                else:
                    low = middle + 1
            found.append(order[low])
        return found
