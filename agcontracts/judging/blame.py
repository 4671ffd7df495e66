"""Who is to blame for the round after which some conjuncts can no longer be kept."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import product
from typing import NamedTuple, TypeVar

from agcontracts.judging.continuations import Continuations, Readings, weakened
from agcontracts.judging.criteria import Conjunct, Criteria, Group, linked
from agcontracts.judging.evidence import Evidence
from agcontracts.synthesis.semantics import can_be_kept
from agcontracts.values.clauses import Clause, is_expected, reworded
from ltl.deciding.cores import minimal_subset
from ltl.deciding.portfolio import is_open
from ltl.errors import UnknownError
from ltl.language.formula import PRIMED, TRUE, Formula, all_of, variables
from ltl.language.steps import Values
from ltl.monitoring.conjuncts import counts_steps
from ltl.monitoring.prefixes import Prefix
from ltl.monitoring.programs import letters, reach
from ltl.monitoring.residuals import is_long
from ltl.monitoring.traces import Steady

T = TypeVar("T")

_REPLAYED = 64  # steps at most, in which the system is given other moves
_LETTERS = 8  # of the system's, all of whose values are tried
_MOVERS = ("tester", "world")  # in the order in which they move, before the system
_CONFLICT = ": a conflict in the contract, which the system could not have guarded against"
_UNSAID = "no solver can say whether the system could have guarded against"


class Fault(NamedTuple):
    """At `time`, the move of `who` broke the `culprits`, or left no way to keep them together.
    It is nobody's if no trace at all keeps them.

    A conflict in the contract `excuses` only the guarantees in it. Where no solver can say whether
    it is one, the verdict is "inconclusive".
    """

    verdict: str
    who: str
    time: int
    conjunct: Formula
    culprits: tuple[Clause, ...]
    is_outright: bool  # each culprit cannot be kept even by itself
    excuses: frozenset[Conjunct] = frozenset()
    remark: str = ""
    note: str = ""


class Blame:
    """One round of one group. `seen` gives the time at which a conjunct is seen to break."""

    def __init__(
        self,
        criteria: Criteria,
        evidence: Evidence,
        solver: Continuations,
        seen: Callable[[Formula], int | None],
        group: Group,
        time: int,
    ) -> None:
        self._criteria, self._evidence, self._solver = criteria, evidence, solver
        self._seen, self._group, self._time = seen, group, time
        self._slack, self._roles = evidence.slack(*group.formulas), criteria.roles
        self._residuals: dict[Formula, Formula] = {}

    @cached_property
    def _before(self) -> Readings:
        """The earlier rounds, for each conjunct that this round's state can be put to."""
        evidence, time = self._evidence, self._time
        readings = evidence.together(self._group.formulas)
        trace = next(iter(readings.values())).trace
        count = trace.count(time - self._slack - 1)
        is_a_step = count < trace.count(time + self._slack)

        def applies(f: Formula) -> bool:
            horizon = evidence.solver_horizon([f])
            is_within = horizon is None or time < horizon or horizon == evidence.horizon
            return is_within and (is_a_step or not counts_steps(f))

        return {f: prefix.cut(count) for f, prefix in readings.items() if applies(f)}

    @cached_property
    def _state(self) -> Values:
        return self._evidence.state_at(self._time, self._group.formulas)

    def _move(self, who: str) -> Values:
        """The values that are set once a player has moved."""
        theirs = self._roles.owned_by(*_MOVERS[: _MOVERS.index(who) + 1])
        return {name: value for name, value in self._state.items() if name in theirs}

    def _is_seen(self, conjunct: Conjunct) -> bool:
        return (
            seen := self._seen(conjunct.formula)
        ) is not None and seen <= self._time + self._slack

    def _is_lost(self, conjuncts: Iterable[Conjunct], values: Values | None = None) -> bool:
        """Whether no way is left once these values are set, or with none once all are."""
        listed, residuals = list(conjuncts), self._solver.residuals
        if values is None and any(map(self._is_seen, listed)):
            return True
        if not (formulas := [c.formula for c in listed if c.formula in self._before]):
            return False
        for f in formulas:
            if f not in self._residuals:
                self._residuals[f] = residuals.necessary(f, prefix := self._before[f])
                if is_long(f):
                    self._residuals[f] &= residuals.exact(weakened(f, len(self._before)), prefix)
        rest, values = (
            map(self._residuals.__getitem__, formulas),
            self._state if values is None else values,
        )
        return self._solver.refutes(self._before[formulas[0]], rest, values)

    def fault(self) -> Fault:
        assume, guarantee = self._group
        read = variables(self._group.formulas).keys()
        for who in (who for who in _MOVERS if assume and self._roles.owned_by(who)):
            if self._is_lost(assume, move := self._move(who)):
                expect = [c for c in assume if who == "world" and is_expected(c.clause)]
                return self._named(
                    "invalid", who, expect if self._is_lost(expect, move) else assume, move
                )
        if self._is_lost(expect := [c for c in assume if is_expected(c.clause)]):
            return self._named("invalid", "world", expect)
        movers = [who for who in _MOVERS if read & self._roles.owned_by(who).keys()]
        if unproved := self._unproved(movers):
            return unproved
        is_first = not movers and not self._evidence.sure(TRUE).until(self._time - 1).length
        if guarantee and is_first and self._roles.used & self._roles.owned_by(*_MOVERS).keys():
            movers = ["tester"]  # who moves first, so that no way is left before the system can
        for who in movers if guarantee else ():
            if self._is_lost([*assume, *guarantee], move := self._move(who)):
                if found := self._unless_guarded(who, move):
                    return found
                break
        is_spoiled = not self._is_lost(guarantee) and self._is_lost(assume)
        return self._named(
            "invalid" if is_spoiled else "fail", "system", assume if is_spoiled else guarantee
        )

    def _unproved(self, movers: Sequence[str]) -> Fault | None:
        """An assumption that is seen to break, where the round's values do not show by whom."""
        system = self._roles.owned_by("system").keys()
        for conjunct in filter(self._is_seen, self._group.assume) if movers else ():
            read = conjunct.formula.variables.keys()
            is_known = read <= self._state.keys() and conjunct.formula in self._before
            if not read <= system and (not is_known or not read & system):
                who = "world" if read & self._roles.owned_by("world").keys() else "tester"
                return self._named("invalid", who, [conjunct])
        return None

    def _core(self, items: Sequence[T], fails: Callable[[list[T]], bool]) -> list[T]:
        core, is_minimal = minimal_subset(items, fails, self._solver.deadline)
        if not is_minimal:
            self._solver.deadline.check()
            raise UnknownError("the clauses at stake could not be told apart in time")
        return core

    def _clauses(self, conjuncts: Iterable[Conjunct]) -> list[Clause]:
        return sorted({c.clause for c in conjuncts}, key=self._criteria.order.__getitem__)

    def _named(
        self, verdict: str, who: str, own: Sequence[Conjunct], move: Values | None = None
    ) -> Fault:
        """The fault, with the clauses among a player's `own` that it broke, or else a core."""
        every = [*self._group.assume, *self._group.guarantee]

        def is_lost(clauses: Sequence[Clause]) -> bool:
            return self._is_lost((c for c in every if c.clause in clauses), move)

        seen = [c for c in own if move is None and self._is_seen(c)]
        culprits = self._clauses(seen) or [c for c in self._clauses(own) if is_lost([c])]
        if not (is_outright := bool(culprits)):
            culprits = self._core(
                self._clauses(own if self._is_lost(own, move) else every), is_lost
            )
        first = next((c for c in (*seen, *every) if c.clause in culprits[:1]), every[0])
        return Fault(
            verdict, who, self._time, first.formula, tuple(culprits or [first.clause]), is_outright
        )

    def _unless_guarded(self, who: str, move: Values) -> Fault | None:
        """The move left a way to keep the assumptions, but none to keep the guarantees too."""
        assume, guarantee = self._group
        stake = self._core(guarantee, lambda some: self._is_lost([*assume, *some], move))
        given = self._core(assume, lambda some: self._is_lost([*some, *stake], move))
        # A long window or hard arithmetic can hide that the system had left no way before.
        is_hidden = any(map(is_long, self._before)) or is_open(all_of(self._before))
        if is_hidden and not given and self._has_begun and self._is_lost(stake, {}):
            return None
        culprits, broken = (
            (*self._clauses(stake), *self._clauses(given)),
            list(filter(self._is_seen, stake)),
        )
        found = Fault(
            "invalid", who, self._time, stake[0].formula, culprits, False, frozenset(stake)
        )
        had_a_way = (
            len(stake) == 1
            and self._has_begun
            and (self._had_a_steady_way(stake[0]) or self._had_other_moves(stake[0], move))
        )
        if is_guarded := had_a_way or self._is_implementable(stake):
            if broken:
                return self._named("fail", "system", broken)
            return found._replace(
                verdict="fail",
                excuses=frozenset(),
                remark=", which the system could have guarded against",
            )
        if is_guarded is not None:
            return found._replace(
                culprits=tuple(self._clauses([*stake, *given])),
                who=who if self._has_begun or not self._is_lost(stake, {}) else "",
                remark=_CONFLICT,
            )
        note = f"{_UNSAID} the {who}'s move at {self._evidence.when(self._time)}"
        later = [(time, c) for c in stake if (time := self._seen(c.formula)) is not None]
        if not later:
            return found._replace(verdict="inconclusive", remark=f", and {_UNSAID} that")
        time, first = min(later, key=lambda each: each[0])
        return Fault("fail", "system", time, first.formula, (first.clause,), True, note=note)

    @property
    def _has_begun(self) -> bool:
        return any(prefix.length for prefix in self._before.values())

    def _had_a_steady_way(self, conjunct: Conjunct) -> bool:
        """Whether the system would have kept it by staying in one state all along. This needs no
        replay, so it reaches back any number of rounds."""
        f, system = conjunct.formula, self._roles.owned_by("system").keys()
        own = [x for x in letters(f) if x.variables.keys() & system]
        is_apart = all(x.variables.keys() <= system for x in own) and not (
            system & variables(c.formula for c in self._group.assume).keys()
        )
        if not is_apart or not 0 < len(own) <= _LETTERS or is_open(f):
            return False
        readings = self._evidence.together([f, *(c.formula for c in self._group.assume)])
        readings = {g: each.until(self._time + self._slack) for g, each in readings.items()}
        prefix = readings.pop(f)
        if not all(each.rests(g) for g, each in readings.items()):
            return False
        for values in product((True, False), repeat=len(own)):
            steady = dict(zip(own, values, strict=True))
            if Prefix(Steady(prefix.trace, steady), prefix.length).rests(f):
                state = all_of(x if value else ~x for x, value in steady.items())
                if not self._solver.refutes(prefix.cut(0), [state.always()]):
                    return True
        return False

    def _had_other_moves(self, conjunct: Conjunct, move: Values) -> bool:
        """Whether other moves of the system's, in the last rounds, would have left a way."""
        formulas = [c.formula for c in (*self._group.assume, conjunct) if c.formula in self._before]
        if any(map(is_long, formulas)):
            return False
        f, prefix = conjunct.formula, self._before[conjunct.formula]
        span = sum(reach(f.args[0] if f.op == "G" else f)) + _REPLAYED * bool(f.traits & PRIMED)
        start = max(prefix.length - int(min(span, _REPLAYED)), 0)
        others = self._roles.owned_by(*_MOVERS)
        states = map(prefix.trace.state, range(start, prefix.length))
        moves = [{name: v for name, v in state.items() if name in others} for state in states]
        rest = [self._solver.residuals.exact(g, self._before[g].cut(start)) for g in formulas]
        return not (
            is_open(all_of(rest)) or self._solver.refutes(prefix.cut(start), rest, *moves, move)
        )

    def _is_implementable(self, stake: Sequence[Conjunct]) -> bool | None:
        """Of the guarantees at stake, with all that share their system variables."""
        sets = linked(self._group.guarantee, self._roles.owned_by("system"))
        owed = [c for some in sets if not set(stake).isdisjoint(some) for c in some]
        used = frozenset(variables(c.formula for c in (*self._group.assume, *owed)))
        assume, guarantee = (
            tuple(reworded(*c) for c in side) for side in (self._group.assume, owed)
        )
        own = tuple(v for v in self._roles.variables if v.name in used)
        roles = replace(
            self._roles, assume=assume, guarantee=guarantee, objective=(), variables=own, used=used
        )
        return can_be_kept(roles, self._solver.deadline)
