"""A filter's moves and positions in a run's own values."""

from __future__ import annotations

import random
from collections.abc import Mapping

from games.filter import Filter
from games.numbers.abstraction import Abstraction
from games.numbers.drawing import Draw
from ltl.language.domains import Value
from ltl.language.traces import State


class Interpreter:
    """`last` is the run's last state, and `position` where that is in the finite game."""

    def __init__(self, moves: Filter, abstraction: Abstraction) -> None:
        self._filter, self._game, self._abstraction = moves, moves.game, abstraction

    def move(self, last: State | None, move: int, draw: Draw | None) -> State:
        """The tester's values: plain ones, or else those of a `draw`."""
        picks = self._game.values(move, self._game.tester)
        return self._abstraction.played(last, picks, None, draw)

    def after(
        self, last: State | None, position: int, move: int, moved: State, reply: Mapping[str, Value]
    ) -> int | None:
        """The next position, or None if the reply is not a lawful one."""
        if not self._abstraction.is_trivial:
            if (picks := self._abstraction.read(last, {**moved, **reply})) is None:
                return None
            reply = {name: picks[name] for name in self._game.system if name in picks}
        return self._filter.after(position, move, reply)

    def at_random(
        self, last: State | None, position: int, move: int, moved: State, chance: random.Random
    ) -> tuple[int | None, State]:
        """The next position and state after a lawful reply that is drawn at random."""
        after = self._filter.random_reply(position, move, chance)
        if self._abstraction.is_trivial:
            return after, self._game.state(after)
        state = self._abstraction.played(last, self._game.state(after), moved, Draw(chance))
        return self.after(last, position, move, moved, state), state

    def sample(self, position: int) -> State:
        return self._abstraction.sample(self._game.state(position))
