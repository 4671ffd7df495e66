"""Best effort: force the objective where that can be done, and elsewhere keep offering it.

The positions fall into three nested regions. In the largest the tester keeps rules 1 and 3. In
the middle one some replies also lead to the objective, and in the smallest all replies do. So
the tester wins where it can and cooperates where it cannot, which is how Aminof, De Giacomo and
Rubin define best effort ("Best-effort synthesis: doing your best is not harder than giving up",
2021); here it must stay fair as well.
"""

from __future__ import annotations

import copy
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from games import certificate
from games.arena import Arena
from games.filter import WIDTH, Filter, Options, Situation
from games.game import START
from games.solve import Attractor, Ranking, Waiting, goals_of, grow, solve
from games.spec import Condition, Spec
from ltl.automata.tableau import AUXILIARY
from ltl.diagrams import Node, fair_states, guarded, plain_order, rings
from ltl.errors import UnknownError
from ltl.language.formula import all_of, prime, variable
from ltl.runtime import progress, workers
from ltl.runtime.deadline import Deadline

_ATTEMPT_SECONDS = 30.0  # long, since a worker starts over


def softened(spec: Spec) -> Spec:
    """The same game, in which the tester may break the objective but then never meets its goals."""
    wanted = spec.objective
    if not (wanted.start or wanted.invariants or wanted.steps):
        return spec
    first, intact = (variable(f"{AUXILIARY}best.{name}") for name in ("first", "intact"))
    kept = all_of([intact, first >> all_of(wanted.start), *wanted.invariants, *wanted.steps])
    soft = Condition(
        goals=tuple(intact & goal for goal in wanted.goals) or (intact,),
        resets=(*wanted.resets, first, intact),
        updates=(*wanted.updates, ~prime(first), prime(intact).eq(kept)),
    )
    return replace(spec, objective=soft, labels=())


def _offering(steps: list[Node], region: Node) -> Attractor:
    """Rings along which the system can reach a goal, while no reply leaves a region."""
    return Attractor([steps[0], region], {1: Waiting(0, [[*steps, region]])})


class _Offers(Filter):
    """Of the moves that make progress, those after which some reply keeps the objective open."""

    chance: Node

    def _progress(self, now: Situation, winning: Node) -> Node:
        moves, manager = super()._progress(now, winning), self.game.manager
        rounds, target = self._rounds(now.position), self._next(self.chance)
        gentle = moves & manager.and_exists(rounds, target, self.game.reply_bits)
        return moves if gentle == manager.false else gentle


class BestEffort(Filter):
    """A filter whose own ranking is that of the region where the objective can be forced.

    Outside that, it offers each goal in turn. When the system declines, it meets each goal that it
    owes before it offers again: at once if that leaves the objective open, and else only when its
    patience is spent.
    """

    def __init__(self, arena: Arena) -> None:
        contract = copy.copy(arena)
        contract.objective_goals = []
        forced, fair = solve(arena), solve(contract, title="the game without the objective")
        progress.report("working out the offers")
        region, goals = fair.region, goals_of(arena)
        offer = partial(arena.offered, within=region)
        self._chance = chance = fair_states(arena.manager, region, offer, goals)
        self._ways = [rings(chance & goal, offer, chance) for goal in goals]
        self._gentle: list[Node] = []
        debts = [self._debt(arena, region, forced.region, goal) for goal in arena.assume_goals]
        self._debts = [debt.layers[0] for debt in debts]
        progress.report("checking the filter")
        for flaw in (
            *certificate.flaws(arena, forced),
            *certificate.flaws(contract, fair),
            *self._flaws(arena, region, debts),
        ):
            raise UnknownError(f"the filter failed its check ({flaw}); please report this")
        self._forces = arena.can_start(forced.region)
        self._fair = Filter.of(arena, fair)
        rounds, origin = (arena.allowed(first=True), arena.allowed(first=False)), self._fair.origin
        super().__init__(arena, *rounds, forced, origin)
        ranking = Ranking(region, [*(_offering(way, region) for way in self._ways), *debts])
        self._offers = _Offers(arena, *rounds, ranking, origin)
        self._offers.chance = chance
        self._opening = self._first_moves()

    def _debt(self, arena: Arena, region: Node, forced: Node, goal: Node) -> Attractor:
        """Forces a goal that the tester owes, first from where that keeps the objective open."""
        chance = self._chance
        done = forced | (region & (goal | ~chance))
        debt = Attractor(rings(done, lambda won: arena.offered(won & chance, won), region))
        self._gentle.append(debt.layers[-1])
        grow(arena, debt, region, region, fair=False)
        return debt

    def _flaws(self, arena: Arena, region: Node, debts: Sequence[Attractor]) -> Iterator[str]:
        checker = certificate.Checker(arena, region)
        for way in self._ways:
            if way[-1] != self._chance or not checker.leads(way, region):
                yield "rule 3: an offer leads nowhere"
        if not checker.can_force(self._chance, region, self._chance):
            yield "rule 3: the offers come to an end"
        for debt in debts:
            if debt.layers[-1] != region:
                yield "rule 1: an assumption's goal cannot be forced between two offers"
            yield from checker.attractor(debt)

    def _first_moves(self) -> Node:
        """Those that force the objective, or else offer the shortest way to it."""
        manager, rounds = self.game.manager, self._rounds(START)
        if self._forces:
            return self._confined(START, self.ranking.region)
        fair = self._confined(START, self._fair.ranking.region)
        for ring in self._ways[0]:
            moves = fair & manager.and_exists(rounds, self._next(ring), self.game.reply_bits)
            if moves != manager.false:
                return moves
        return manager.false

    def is_open(self, position: int) -> bool:
        if position == START:
            return bool(self._opening != self.game.manager.false)
        return self.game.contains(self._chance, position)

    def _is_forced(self, position: int) -> bool:
        return position != START and self.game.contains(self.ranking.region, position)

    def options(self, now: Situation, most: int | None = WIDTH) -> Options:
        if not self.is_open(now.position):
            return self._fair.options(now, most)
        if now.position == START:
            return Options.of([self.game.moves(self._opening)], most)
        if self._is_forced(now.position):
            return super().options(now, most)
        goal = len(self._ways) + now.phase - 1 if now.phase else now.goal
        return self._offers.options(Situation(now.position, goal, 0, 0), most)

    def advance(self, now: Situation, move: int, position: int, patience: int) -> Situation:
        fresh, was_open = now._replace(position=START, goal=0, phase=0), self.is_open(now.position)
        if self._is_forced(position):
            if self._is_forced(now.position):
                return super().advance(now, move, position, patience)
            return Situation(position, *self._memory(fresh, position)[:2], patience)
        if not self.is_open(position):
            if was_open:
                now = fresh._replace(patience=0)
            return self._fair.advance(now, move, position, 0)
        goal, phase, left = now.goal, now.phase, now.patience
        ring = partial(self.game.first_with, self._ways[goal])
        if now.position != START and not phase and 0 < ring(now.position) <= ring(position):
            is_harmless = all(self.game.contains(gentle, position) for gentle in self._gentle)
            phase, left = int(is_harmless or not left), max(0, left - (not is_harmless))
        while 0 < phase <= len(self._debts) and self.game.contains(
            self._debts[phase - 1], position
        ):
            phase += 1
        for _ in self._ways:
            if not self.game.contains(self._ways[goal][0], position):
                break
            goal = (goal + 1) % len(self._ways)
        return Situation(position, goal, phase if phase <= len(self._debts) else 0, left)

    def to_json(self) -> dict[str, Any]:
        """Its game and the order of its bits: to solve that again costs little more than the check
        that a file would need anyway."""
        order = self.game.manager.order()
        return {"best_effort": True, "game": self.game.spec.to_json(), "order": order}

    @staticmethod
    def from_json(data: Mapping[str, Any], deadline: Deadline, trusted: bool = True) -> Filter:
        with guarded(deadline):
            found = BestEffort(
                Arena(Spec.from_json(data["game"], deadline), deadline, order=data["order"])
            )
        if not found.is_open(START):
            raise ValueError("it has no first move")
        return found


def offered(spec: Spec, deadline: Deadline) -> BestEffort | None:
    """None if no fair tester has a way to the objective, however the system helps."""
    with progress.blaming():
        return workers.run(_solved, [softened(spec)], deadline, _ATTEMPT_SECONDS)


def _solved(spec: Spec, deadline: Deadline) -> BestEffort | None:
    with guarded(deadline):
        found = BestEffort(
            Arena(spec, deadline, order=plain_order(spec.declared(), spec.formulas()))
        )
    return found if found.is_open(START) else None
