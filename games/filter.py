"""The filter: which moves the tester may take. Every policy inside it is fair."""

from __future__ import annotations

import random
from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Any, NamedTuple, TypeVar

from games import certificate
from games.arena import Arena
from games.game import START, Game
from games.solve import Attractor, Ranking, Waiting
from games.spec import Spec
from ltl.diagrams import Node, Solutions, sampled
from ltl.language.domains import Value
from ltl.runtime.deadline import Deadline

WIDTH = 24  # moves of a kind in a sample: a search could not try them all
_LISTED = 64  # so few replies are drawn faster from a list than from their diagram
_REMEMBERED = 100_000  # entries, which keeps a long run to some tens of megabytes
T = TypeVar("T")


class Situation(NamedTuple):
    """A position, and what the filter remembers: the goal it works on, and how."""

    position: int
    goal: int
    phase: int
    patience: int


class Options(NamedTuple):
    """The moves that a filter allows, or a sample where they are many. `whole` has them all: those
    that make progress, and then any others."""

    progress: Sequence[int]
    winning: Sequence[int]  # the moves that make progress come first
    whole: Sequence[Solutions]
    is_sample: bool

    @staticmethod
    def of(whole: Sequence[Solutions], most: int | None, seed: int | None = None) -> Options:
        progress = sampled(whole[:1], most, seed)
        winning = sampled(whole, most, seed) if whole[1:] else progress
        return Options(progress, winning, whole, any(0 < (most or 0) < s.count for s in whole))

    def has(self, move: int, progress: bool = False) -> bool:
        """Whether a move is allowed, or also makes `progress`, in the sample or not."""
        if not self.is_sample:
            return move in (self.progress if progress else self.winning)
        return any(s.rank(move) is not None for s in self.whole[: 1 if progress else None])


class Origin(NamedTuple):
    """How a filter was found. The sets in `parked` let it be checked as fast as it was solved."""

    large: bool
    restriction: str  # in words; empty for the whole game
    parked: list[Node]


class Filter:
    """Any winning move while patience lasts, then only those that go down the ranking.

    Patience comes back each time that all goals have been met in turn.
    """

    def __init__(
        self, game: Game, first: list[Node], later: list[Node], ranking: Ranking, origin: Origin
    ) -> None:
        game.settle()
        self.game, self.ranking, self.origin = game, ranking, origin
        self._first, self._later = first, later
        self._memo: dict[tuple[Any, ...], Any] = {}

    @staticmethod
    def of(arena: Arena, ranking: Ranking, large: bool = False, restriction: str = "") -> Filter:
        first, later = arena.allowed(first=True), arena.allowed(first=False)
        return Filter(arena, first, later, ranking, Origin(large, restriction, arena.parked))

    def _keep(self, key: tuple[Any, ...], value: T) -> T:
        if len(self._memo) > _REMEMBERED:
            self._memo.clear()
        self._memo[key] = value
        return value

    def _rounds(self, position: int) -> Node:
        rounds: Node | None = self._memo.get(key := ("rounds", position))
        if rounds is None:
            relation = self._first if position == START else self._later
            rounds = self._keep(key, self.game.at(position, *relation))
        return rounds

    def _next(self, states: Node) -> Node:
        primed: Node | None = self._memo.get(key := ("next", states))
        return self._keep(key, self.game.manager.prime(states)) if primed is None else primed

    def _rank(self, position: int, goal: int) -> int:
        rank: int | None = self._memo.get(key := ("rank", position, goal))
        if rank is None:
            layers = self.ranking.attractors[goal].layers
            rank = self._keep(key, self.game.first_with(layers, position))
        return rank

    def options(self, now: Situation, most: int | None = WIDTH) -> Options:
        """The moves that the filter allows."""
        key = ("options", now.position, now.goal, now.phase, most)
        both: tuple[Options, Options] | None = self._memo.get(key)
        if both is None:
            winning = self._confined(now.position, self.ranking.region)
            progress = self._progress(now, winning)
            whole = self.game.moves(progress), self.game.moves(winning & ~progress)
            both = self._keep(key, (Options.of(whole[:1], most), Options.of(whole, most)))
        return both[now.patience > 0]

    def _confined(self, position: int, target: Node) -> Node:
        manager, bits, rounds = self.game.manager, self.game.reply_bits, self._rounds(position)
        return manager.exists(bits, rounds) & ~manager.and_exists(rounds, ~self._next(target), bits)

    def _progress(self, now: Situation, winning: Node) -> Node:
        position, attractor = now.position, self.ranking.attractors[now.goal]
        rank = 0 if position == START else self._rank(position, now.goal)
        if rank == 0:
            return winning
        if rank not in attractor.waiting:
            return self._confined(position, attractor.layers[rank - 1])
        waiting = attractor.waiting[rank]
        rings = waiting.phases[now.phase]
        if now.phase > 0:
            ring = self.game.first_with(rings, position)
            if (now.phase, ring) not in waiting.pauses:
                return self._confined(position, rings[ring - 1])
            rings = waiting.pauses[now.phase, ring].phases[0]
        nearer, bits = rings[self.game.first_with(rings, position) - 1], self.game.reply_bits
        offering = self.game.manager.and_exists(self._rounds(position), self._next(nearer), bits)
        return offering & self._confined(position, rings[-1])

    def is_open(self, position: int) -> bool:
        """Whether the objective can still be met. Only a best-effort tester ever loses it."""
        return True

    def replies(self, position: int, move: int) -> Solutions:
        """The system's replies that keep its guarantees, each without the move's own bits."""
        return self.game.replies(self.game.given_move(move, self._rounds(position)))

    def random_reply(self, position: int, move: int, chance: random.Random) -> int:
        """The next position after a reply drawn evenly from those that keep the guarantees."""
        replies = self._memo.get(key := ("replies", position, move))
        if replies is None:
            replies = self.replies(position, move)
            replies = self._keep(key, replies.some(None) if replies.count <= _LISTED else replies)
        if isinstance(replies, Solutions):
            return move | replies.nth(chance.randrange(replies.count))
        reply: int = replies[int(chance.random() * len(replies))]
        return move | reply

    def after(self, position: int, move: int, values: Mapping[str, Value]) -> int | None:
        """The next position after the system's own reply, or None if the system has failed."""
        game = self.game
        key = ("after", position, move, *values.items())
        found: int | None = self._memo.get(key, START)
        if found == START:
            reply = game.manager.cube(game.space.assignment(values, "'"))
            replies = game.replies(game.given_move(move, self._rounds(position)) & reply)
            found = self._keep(key, move | replies.nth(0) if replies.count else None)
        return found

    def advance(self, now: Situation, move: int, position: int, patience: int) -> Situation:
        """The situation after a round. `patience` is the full budget."""
        key = ("advance", now.position, now.goal, now.phase, position)
        known = self._memo.get(key)
        goal, phase, lapped = (
            self._keep(key, self._memory(now, position)) if known is None else known
        )
        left = patience if lapped else now.patience - (not self.options(now).has(move, True))
        return Situation(position, goal, phase, max(0, left))

    def _memory(self, now: Situation, position: int) -> tuple[int, int, bool]:
        goal, count, lapped = now.goal, len(self.ranking.attractors), False
        rank = self._rank(position, goal)
        if rank == 0:
            for _ in range(count):
                if self._rank(position, goal) > 0:
                    break
                goal = (goal + 1) % count
                lapped |= goal == 0
            return goal, 0, lapped
        waiting = self.ranking.attractors[goal].waiting.get(rank)
        if waiting is None or now.position == START or self._rank(now.position, goal) != rank:
            return goal, 0, False
        # Offer for as long as the system takes the offer; then pay each assumed goal in turn.
        ring, phases, phase = self.game.first_with, waiting.phases, now.phase
        if phase == 0 and ring(phases[0], position) >= ring(phases[0], now.position):
            phase = 1
        while 0 < phase < len(phases) and self.game.contains(phases[phase][0], position):
            phase += 1
        return goal, phase % len(phases), False

    def to_json(self) -> dict[str, Any]:
        index: dict[Node, int] = {}

        def numbers(nodes: list[Node]) -> list[int]:
            return [index.setdefault(node, len(index)) for node in nodes]

        def listed(waiting: Waiting) -> list[Any]:
            pauses = [[*key, *listed(pause)] for key, pause in waiting.pauses.items()]
            return [waiting.missed, [numbers(rings) for rings in waiting.phases], *pauses]

        relations = [numbers(self._first), numbers(self._later), *numbers([self.ranking.region])]
        attractors = [
            {
                "layers": numbers(attractor.layers),
                "waiting": [[rank, *listed(w)] for rank, w in attractor.waiting.items()],
            }
            for attractor in self.ranking.attractors
        ]
        return {
            "game": self.game.spec.to_json(),
            "relations": relations,
            "ladders": attractors,
            "large": self.origin.large,
            "restriction": self.origin.restriction,
            "parked": numbers(self.origin.parked),
            "diagrams": self.game.manager.dump(list(index)),
        }

    @staticmethod
    def from_json(data: Mapping[str, Any], deadline: Deadline, trusted: bool = True) -> Filter:
        """A filter that is not `trusted` must pass the check that it passed when it was made."""
        spec, order = Spec.from_json(data["game"], deadline), data["diagrams"]["order"]
        large, restriction = bool(data.get("large")), str(data.get("restriction", ""))
        if trusted:
            game = Game(spec, deadline, order)
        else:
            game = Arena(spec, deadline, order=order, exact=not restriction)
        nodes = game.manager.load(data["diagrams"], deadline)

        def waiting(missed: int, phases: list[list[int]], *pauses: list[Any]) -> Waiting:
            inner = {(phase, ring): waiting(goal, rings) for phase, ring, goal, rings in pauses}
            return Waiting(missed, [[nodes[i] for i in rings] for rings in phases], inner)

        attractors = [
            Attractor(
                [nodes[i] for i in attractor["layers"]],
                {rank: waiting(*rest) for rank, *rest in attractor["waiting"]},
            )
            for attractor in data["ladders"]
        ]
        *rounds, region = data["relations"]
        ranking = Ranking(nodes[region], attractors)
        parked = [nodes[i] for i in data["parked"]] if restriction else [game.manager.true]
        if not isinstance(game, Arena):
            first, later = ([nodes[i] for i in parts] for parts in rounds)
            return Filter(game, first, later, ranking, Origin(large, restriction, parked))
        for states in {ranking.region, *chain(*ranking.rings())}:
            if not game.manager.support(states) <= set(order):
                raise ValueError("a set of positions reads the next position")
        if not game.can_start(ranking.region):
            raise ValueError("it has no first move")
        # A large game's rounds are too dear to multiply out, and its own are played in any case.
        for saved, is_first in zip(rounds, (True, False), strict=True) if not large else ():
            parts = [nodes[i] for i in (saved if isinstance(saved, list) else [saved])]
            within = game.manager.true if is_first else ranking.region
            theirs, ours = (
                game.manager.all_of([within, *p]) for p in (parts, game.allowed(is_first))
            )
            if theirs != ours:
                raise ValueError("its moves are not those of its game")
        game.parked = parked
        for flaw in certificate.flaws(game, ranking):
            raise ValueError(flaw)
        return Filter.of(game, ranking, large, restriction)  # with its game's moves, not the file's
