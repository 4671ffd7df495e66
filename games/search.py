"""Tree search among the filter's moves, with the system's replies as chance nodes.

This is UCT (Kocsis and Szepesvári, 2006) with the max backup of Keller and Helmert,
"Trial-based heuristic tree search for finite horizon MDPs" (2013): a hard test is often one
narrow line, which a mean would drown.
"""

from __future__ import annotations

import copy
import math
import random
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from games.filter import WIDTH, Filter, Options, Situation
from games.game import START
from ltl.language.traces import State
from ltl.runtime.deadline import Deadline

# Given what it made of the trace before its last state (None at first) and the trace, a scorer
# gives what it makes of it now, and the run's score once that is settled. Higher is harder.
Scorer: TypeAlias = Callable[[Any, Sequence[State]], tuple[Any, float | None]]
# The system's reply to a move, as the next position; None where it would fail.
Model: TypeAlias = Callable[[int, int, random.Random], int | None]

_EXPLORATION = 0.7  # about 1/√2, the usual weight in UCT for scores that span 1
# Of one rollout: any move for long enough to stray, then progress only, so that it ends.
_FREE_ROUNDS, _ROUNDS = 60, 300
_REPEAT = 0.5  # the chance that a rollout repeats its last move, which makes long waits likely
_SECOND_THOUGHTS = 8  # searches of one situation, past which more seldom change the move
_TIE = 1e-9  # means that differ by rounding alone are equal
_NO_SCORE = -math.inf


class _Decision:
    __slots__ = ("chances", "memo", "score", "situation", "value", "visits")

    def __init__(self, situation: Situation, memo: Any, score: float | None) -> None:
        self.situation, self.memo, self.score = situation, memo, score
        self.value = _NO_SCORE if score is None else score
        self.visits = 0
        self.chances: dict[int, _Chance] = {}


class _Chance:
    __slots__ = ("outcomes", "value", "visits")

    def __init__(self) -> None:
        self.outcomes: dict[int | None, _Decision] = {}
        self.value = _NO_SCORE
        self.visits = 0


class Search:
    """Plays the tester's side of one run. The subtree under each real round is kept.

    A large game has many moves, and each round of a rollout is new and slow. There a move gets
    only as many rounds as it would get rollouts, unless it is about to settle the score: any
    other move leaves a later search the chance to do better.

    Of many moves, each round looks at a sample of its own, and equally good ones are drawn from.
    Without `afresh` it is always the same sample and the first of equals, which is how the runs
    that release 1.1.0 saved were played.
    """

    def __init__(
        self,
        rules: Filter,
        scorer: Scorer | None,
        chance: random.Random,
        rollouts: int,
        patience: int,
        deadline: Deadline,
        model: Model | None = None,
        afresh: bool = True,
    ) -> None:
        # From a copy, so that a game with few moves draws as if there were no samples.
        self._seed = copy.copy(chance).getrandbits(64) if afresh else None
        self._samples: dict[tuple[Situation, int], Options] = {}
        self._rules, self._scorer, self._chance = rules, scorer, chance
        self._rollouts, self._patience = rollouts, patience
        self._deadline, self._thrifty = deadline, rules.origin.large
        self._model = model or rules.random_reply
        self._trace: list[State] = []
        self._choices: dict[tuple[int, ...], list[Sequence[int]]] = {}
        self._root = _Decision(Situation(START, 0, 0, patience), None, None)
        self._low, self._high = math.inf, -math.inf

    @property
    def situation(self) -> Situation:
        return self._root.situation

    @property
    def visits(self) -> int:
        """The rollouts that have passed through the present situation."""
        return self._root.visits

    def _options(self, now: Situation) -> Options:
        """Those of the round that follows the trace, which in a rollout is a later one."""
        options = self._rules.options(now)
        if self._seed is None or not options.is_sample:
            return options
        key = now._replace(patience=now.patience > 0), len(self._trace)
        if key not in self._samples:
            self._samples[key] = Options.of(options.whole, WIDTH, self._seed + len(self._trace))
        return self._samples[key]

    def choose(self) -> int:
        """The next move. With no rollouts it is any that the filter allows, at random."""
        root = self._root
        self._samples.clear()
        options = self._options(root.situation)
        if self._rollouts == 0:
            return self._chance.choice(options.winning)
        if self._scorer is None or root.score is not None or len(options.winning) == 1:
            return self._chance.choice(options.progress)
        # A system that stalls brings the same question back, round after round.
        earlier = self._choices.setdefault((*root.situation[:3], root.situation.patience > 0), [])
        if root.memo is not None or len(earlier) < _SECOND_THOUGHTS:
            rounds = 0
            for _ in range(self._rollouts):
                self._deadline.check()
                rounds += self._rollout()
                if self._thrifty and rounds >= self._rollouts and not self._settles(options):
                    break
            earlier.append(self._best(options))
        return earlier[-1][0] if self._seed is None else self._chance.choice(earlier[-1])

    def _best(self, options: Options) -> Sequence[int]:
        """The moves with the best value, and of those the ones that make progress, if any do."""
        chances = self._root.chances
        best = max(edge.value for edge in chances.values())
        tried = (move for move in dict.fromkeys([*options.winning, *chances]) if move in chances)
        equals = [move for move in tried if chances[move].value >= best - _TIE]
        return [move for move in equals if options.has(move, progress=True)] or equals

    def _settles(self, options: Options) -> bool:
        """Whether the best move so far may fix the run's score."""
        outcomes = self._root.chances[self._best(options)[0]].outcomes
        return any(node.score is not None for node in outcomes.values())

    def observe(self, move: int, position: int) -> None:
        """A round was played."""
        root = self._root
        self._trace.append(self._rules.game.state(position))
        known = root.chances[move].outcomes.get(position) if move in root.chances else None
        self._root = known or self._child(root, move, position)

    def _child(self, node: _Decision, move: int, position: int) -> _Decision:
        situation = self._rules.advance(node.situation, move, position, self._patience)
        if self._scorer is None or node.score is not None:
            return _Decision(situation, node.memo, node.score)
        return _Decision(situation, *self._scorer(node.memo, self._trace))

    def _rollout(self) -> int:
        """Go down to a score, adding the whole way to the tree, and back the values up.

        The result is the number of rounds that it took.
        """
        node, trace, played = self._root, self._trace, len(self._trace)
        path: list[tuple[_Decision, _Chance]] = []
        move = START
        try:
            while node.score is None and len(path) < _ROUNDS:
                move = self._select(node, move, len(path))
                edge = node.chances.get(move) or node.chances.setdefault(move, _Chance())
                path.append((node, edge))
                position = self._model(node.situation.position, move, self._chance)
                if position is not None:
                    trace.append(self._rules.game.state(position))
                if position not in edge.outcomes:
                    edge.outcomes[position] = (
                        _Decision(node.situation, None, _NO_SCORE)
                        if position is None
                        else self._child(node, move, position)
                    )
                node = edge.outcomes[position]
        finally:
            del trace[played:]
        node.visits += 1
        if node.value > _NO_SCORE:
            self._low, self._high = min(self._low, node.value), max(self._high, node.value)
        for node, edge in reversed(path):
            node.visits += 1
            edge.visits += 1
            edge.value = self._mean(edge)
            node.value = max(other.value for other in node.chances.values())
        return len(path)

    def _floor(self) -> float:
        """What a run with no score counts as: less than any score seen."""
        return self._low - 1 if self._low < math.inf else 0

    def _mean(self, edge: _Chance) -> float:
        if len(edge.outcomes) == 1:
            return next(iter(edge.outcomes.values())).value
        if self._low == math.inf:
            return _NO_SCORE
        floor = self._floor()
        total = sum(max(o.value, floor) * o.visits for o in edge.outcomes.values())
        return total / edge.visits

    def _select(self, node: _Decision, last: int, depth: int) -> int:
        options, chance = self._options(node.situation), self._chance
        moves = options.winning if depth < _FREE_ROUNDS else options.progress
        if not node.chances:
            is_any = self._seed is not None and last != START
            may_repeat = options.has(last, depth >= _FREE_ROUNDS) if is_any else last in moves
            if may_repeat and chance.random() < _REPEAT:
                return last
            return moves[int(chance.random() * len(moves))]
        for move in moves:
            if move not in node.chances:
                if self._thrifty:  # it never gets through them, and the first all make progress
                    return chance.choice([m for m in moves if m not in node.chances])
                return move
        spread = _EXPLORATION * (self._high - self._low if self._high > self._low else 1)
        floor, log = self._floor(), math.log(node.visits)

        def bound(move: int) -> float:
            edge = node.chances[move]
            return max(edge.value, floor) + spread * math.sqrt(log / edge.visits)

        # A move that was repeated may be outside this round's sample.
        is_sample = options.is_sample and self._seed is not None
        return max(node.chances if is_sample else moves, key=bound)
