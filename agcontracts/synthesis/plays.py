"""The plays that show why a test cannot be forced.

In a game of many agents a trace is slow to find, and most agents have no part in it. So they
can be parked: a trace with some agents standing at their start is a trace of the whole game.
"""

from __future__ import annotations

import random
from collections.abc import Collection, Iterator, Mapping

from agcontracts.algebra.roles import Roles
from agcontracts.values.clauses import labelled
from games.agents import agents
from games.filter import Filter, Situation
from games.game import START
from games.numbers.abstraction import Abstraction
from games.spec import Spec
from ltl.deciding.portfolio import refutes
from ltl.deciding.witness import completed, witness
from ltl.language.domains import Domain, Value
from ltl.language.evaluator import Evaluator
from ltl.language.formula import Formula, all_of, assignment, constant, rewrite
from ltl.language.traces import Lasso, State
from ltl.monitoring.conjuncts import is_eventuality, split
from ltl.runtime.deadline import Deadline

_PLAYS = 50  # random plays of a blocking tester; nearly always the first starves the system
# Each try costs solver calls, and a plainer play stands in if none of these succeeds.
_DEPARTURES, _REPLIES = 30, 3


class Plays:
    """The traces in which the variables in `parked` keep those values for ever."""

    def __init__(
        self, roles: Roles, deadline: Deadline, parked: Mapping[str, Value] | None = None
    ) -> None:
        self._roles, self._deadline, self._parked = roles, deadline, dict(parked or {})
        self._assumed, self._guaranteed = labelled(roles.assume), labelled(roles.guarantee)

    def _pinned(self, f: Formula) -> Formula:
        def value(node: Formula) -> Formula | None:
            is_parked = node.op == "var" and node.value[0] in self._parked
            return constant(self._parked[node.value[0]]) if is_parked else None

        return rewrite(f, value) if self._parked else f

    def _refutes(self, *parts: Formula) -> bool:
        return refutes(self._pinned(all_of(parts)), self._deadline)

    def trace(self, *parts: Formula) -> Lasso | None:
        found = witness(self._pinned(all_of(parts)), self._deadline)
        if found is None:
            return None
        prefix, loop = ([{**s, **self._parked} for s in x] for x in (found.prefix, found.loop))
        return completed(Lasso(prefix, loop), self._roles.declared)

    def can_meet(self, objective: Formula) -> bool:
        """Whether it is met on some trace that keeps the assumptions and the guarantees."""
        return not self._refutes(self._assumed, self._guaranteed, objective)

    def parking(self, spec: Spec, objective: Formula) -> Iterator[Plays]:
        """Fewer plays, the fewest first: every agent parked, then all but one that the objective
        speaks of, then all but those."""
        both, declared = spec.assume + spec.guarantee, self._roles.declared.keys()
        first = self.trace(
            *(f for f in both.start + both.invariants if f.variables.keys() <= declared)
        )
        if first is None:
            return
        groups = [group for group in agents(spec) if group[0] in dict(spec.tester)]
        named = [group for group in groups if not objective.variables.keys().isdisjoint(group)]
        choices = [(), *map(tuple, named), tuple(name for group in named for name in group)]
        for moving in dict.fromkeys(choices):
            if parked := {n: first.at(0)[n] for group in groups for n in group if n not in moving}:
                yield Plays(self._roles, self._deadline, parked)

    def blocked(self, blocker: Filter, abstraction: Abstraction) -> Lasso | None:
        """A play of the blocking tester in which the guarantees do break."""
        for seed in range(_PLAYS):
            self._deadline.check()
            chance, now = random.Random(seed), Situation(START, 0, 0, 0)
            visited: dict[Situation, int] = {}
            while now not in visited and len(visited) < 10_000:
                visited[now] = len(visited)
                move = blocker.options(now).progress[0]
                now = blocker.advance(
                    now, move, blocker.random_reply(now.position, move, chance), 0
                )
            states = [blocker.game.state(s.position) for s in list(visited)[1:]]
            if now in visited:
                states = abstraction.trace(states)
                play = Lasso(states[: visited[now] - 1], states[visited[now] - 1 :])
                if not Evaluator(play).value(self._guaranteed):
                    return play
        return self.trace(self._assumed, labelled(self._roles.objective), ~self._guaranteed)

    def spoiled(self, objective: Formula, by: Collection[str] = ()) -> Lasso | None:
        """A play that follows a successful one until a reply, lawfully, does otherwise: with the
        variables `by`, or else with any."""
        roles = self._roles
        replying = roles.owned_by("world", "system").items()
        free = {n: d for n, d in replying if n in (by or roles.used)}
        assumed = labelled(c for c in roles.assume if c not in roles.expect)
        guaranteed = labelled((*roles.guarantee, *roles.expect))
        aim, fallback = assumed & objective, None
        for before, rest in self._departures(self.trace(aim, guaranteed), free):
            fallback = fallback or self.trace(
                self._roles.through(before, rest), assumed, guaranteed, ~objective
            )
            for _ in range(_REPLIES):
                lawful = self.trace(self._roles.through(before, rest), guaranteed)
                if lawful is None:
                    break
                so_far = self._roles.through([*before, reply := lawful.at(len(before))])
                # The best play is one after which nothing that the tester does can help.
                if self._refutes(so_far, aim, guaranteed):
                    if self._refutes(so_far, assumed):
                        return self._kept_otherwise(so_far & guaranteed)
                    if play := self.trace(so_far, assumed, guaranteed):
                        return play
                rest &= ~assignment(reply, free)
        fallback = fallback or self.trace(assumed, guaranteed, ~objective)
        # Last, a system that only stalls: the tester owes its assumptions even then.
        parts = [f for c in self._roles.guarantee for f in split(c.formula)]
        stalling = all_of([*(f for f in parts if not is_eventuality(f)), labelled(roles.expect)])
        return fallback or self.trace(guaranteed, ~aim) or self.trace(stalling, ~aim)

    def _kept_otherwise(self, given: Formula) -> Lasso | None:
        """A trace that breaks no more assumptions than it must."""
        for clause in self._roles.assume:
            if not self._refutes(given, clause.formula):
                given &= clause.formula
        return self.trace(given)

    def _departures(
        self, success: Lasso | None, free: Mapping[str, Domain]
    ) -> Iterator[tuple[list[State], Formula]]:
        """Each start of a play, longest first, with the next round but for the system's reply."""
        tester = self._roles.owned_by("tester")
        for step in reversed(range(min(len(success.states) + 1, _DEPARTURES) if success else 0)):
            states = [success.at(i) for i in range(step + 1)] if success else []
            other = assignment(states[-1], tester) & ~assignment(states[-1], free)
            yield states[:-1], other
