"""What a contract demands of one answer while its inputs are held still.

The contract is read as a sequential machine, whatever its spelling. Each input has a few classes
of values, which its conditions tell apart. The system is *reluctant*: it gives the answer only when
nothing else is lawful. So a latch, a hold and a deadline each show as the steps at which it must.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple, TypeAlias

from agcontracts.deriving.breaches import applied, opposite
from agcontracts.deriving.lawful import Walks
from ltl.diagrams import Node
from ltl.language.formula import Formula

Setting: TypeAlias = tuple[int, ...]  # for each input, the number of its class

LONGEST = 1000  # steps that are followed under one setting, as a test gets no more by default
_MOST_CLASSES = 6  # of one input; further conditions on it are left to chance


class Phase(NamedTuple):
    setting: Setting
    steps: int


class Response(NamedTuple):
    """`states[k]` holds the positions that can come after k steps of one setting. The last leads
    back to `states[loop]`; with no loop, the setting cannot be held any longer. Bit k of `demands`
    says whether the answer is due at step k."""

    states: Sequence[Node]
    demands: int
    loop: int | None

    @property
    def settles(self) -> bool:
        return self.loop == len(self.states) - 1

    @property
    def ends(self) -> bool:
        """Whether the assumptions end it, and not our limit on its length."""
        return self.loop is None and len(self.states) <= LONGEST

    @property
    def length(self) -> int:
        """The steps after which nothing new happens."""
        return len(self.states) - (self.settles or self.loop is None)

    @property
    def whole(self) -> int:
        """The same, but one step at least where that is lawful."""
        return self.lasts(max(self.length, 1))

    def lasts(self, steps: int) -> int:
        """So many steps, or as many as the assumptions allow."""
        return min(steps, self.length) if self.loop is None else steps

    def _folded(self, step: int) -> int:
        if self.loop is None or step < self.loop:
            return step
        return self.loop + (step - self.loop) % (len(self.states) - self.loop)

    def after(self, steps: int) -> Node:
        return self.states[self._folded(steps)]

    def demanded(self, steps: int) -> int:
        """The bits of the first steps."""
        found, known = self.demands, len(self.states)
        while self.loop is not None and known < steps:
            found |= found >> self.loop << known
            known += known - self.loop
        return found & ((1 << steps) - 1)


def response(walks: Walks, state: Node, held: Node, answer: Node) -> Response:
    states, demands = {state: 0}, 0
    while (here := state & held) != walks.nowhere and len(states) <= LONGEST:
        is_due = (spared := here & ~answer) == walks.nowhere
        demands |= is_due << (len(states) - 1)
        if (state := walks.following(here if is_due else spared)) in states:
            return Response(list(states), demands, states[state])
        states[state] = len(states)
    return Response(list(states), demands, None)


def classes(walks: Walks, conditions: Sequence[Formula]) -> list[Formula]:
    """The combinations of some conditions that lawful traces show, the one with none first."""
    found: list[list[Formula]] = [[]]
    for condition in conditions:
        finer = [
            [*parts, side]
            for parts in found
            for side in (opposite(condition), condition)
            if walks.where(applied("&", [*parts, side])) & walks.anywhere != walks.nowhere
        ]
        found = finer if len(found) < len(finer) <= _MOST_CLASSES else found
    for parts in found:
        whole = walks.where(applied("&", parts))
        for part in list(parts):
            if walks.where(applied("&", [p for p in parts if p is not part])) == whole:
                parts.remove(part)
    return [applied("&", parts) for parts in found]


class Machine:
    """`inputs` has the classes of each input."""

    def __init__(self, walks: Walks, inputs: Sequence[Sequence[Formula]], answer: Formula) -> None:
        self.walks, self.inputs, self._answer = walks, inputs, walks.where(answer)
        self.work = 0  # the responses that were asked for so far
        self._responses: dict[tuple[Node, Setting], Response] = {}
        self._held: dict[Setting, Node] = {}
        self._changes: dict[Setting, list[tuple[int, Setting]]] = {}

    @cached_property
    def first(self) -> list[Setting]:
        """Settings to begin a run with. Some memory can only be lost, so each class is in one."""
        walks = self.walks
        if (idle := self.nearest((0,) * len(self.inputs), walks.start)) is None:
            return []
        # A cause may need many inputs at once, which single changes would be slow to find.
        rest = self.held(walks.start, idle).states[-1]
        stirring = self.nearest(idle, walks.leaving(rest, rest & ~self._answer))
        # And so may the opposite answer, which is the one that a forgetful system would give.
        opposing = self.nearest(idle, walks.forcing(~self._answer))
        busy = self.nearest(tuple(len(each) - 1 for each in self.inputs), walks.start)
        centres = filter(None, (idle, stirring, opposing))
        near = [s for centre in centres for _, s in self.changes(centre)]
        return list(dict.fromkeys([idle, *near, *filter(None, [opposing, busy])]))

    def formula(self, setting: Setting) -> Formula:
        return applied("&", (each[n] for each, n in zip(self.inputs, setting, strict=False)))

    def _where(self, setting: Setting) -> Node:
        if setting not in self._held:
            self._held[setting] = self.walks.where(self.formula(setting))
        return self._held[setting]

    def held(self, state: Node, setting: Setting) -> Response:
        self.work += 1
        if (found := self._responses.get(key := (state, setting))) is None:
            found = response(self.walks, state, self._where(setting), self._answer)
            self._responses[key] = found
        return found

    def is_due(self, state: Node) -> bool:
        """Whether the answer is due next, whatever the inputs are."""
        return state & ~self._answer == self.walks.nowhere

    def is_forbidden(self, state: Node, setting: Setting) -> bool:
        """Whether the opposite answer is due next, under these inputs. Where both are lawful, a
        system that has forgotten a cause may give the right one anyway."""
        return self.allows(state, setting) and not self.allows(state & self._answer, setting)

    def replies(self, state: Node, setting: Setting) -> Node:
        return self.walks.replies(state & self._where(setting))

    def played(self, state: Node, phases: Sequence[Phase]) -> Node | None:
        """The state after some phases, or None if they are not lawful."""
        for setting, steps in phases:
            if (found := self.held(state, setting)).lasts(steps) < steps:
                return None
            state = found.after(steps)
        return state

    def nearest(self, wish: Setting, within: Node) -> Setting | None:
        """A setting that some of these positions have, with as much of the wish as they allow."""
        found: Setting = ()
        for each, wanted in zip(self.inputs, wish, strict=True):
            tries = ((*found, n) for n in (wanted, *range(len(each))))
            if not (found := next((s for s in tries if self.allows(within, s)), ())):
                return None
        return found

    def allows(self, positions: Node, setting: Setting) -> bool:
        return self._where(setting) & positions != self.walks.nowhere

    def changes(self, setting: Setting) -> list[tuple[int, Setting]]:
        """Each input with a setting in which it has another class. The other inputs stay as they
        are, where the assumptions let them."""
        if setting not in self._changes:
            found = self._changes[setting] = []
            for place, each in enumerate(self.inputs):
                for other in (c for n, c in enumerate(each) if n != setting[place]):
                    within = self.walks.anywhere & self.walks.where(other)
                    found += [(place, s) for s in [self.nearest(setting, within)] if s]
        return self._changes[setting]
