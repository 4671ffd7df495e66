"""Following a clause's tableau along a finite trace, to learn what the trace must still do.

A monitor is the subset construction on the tableau, built as the trace asks for it. Its letters are
the clause's one-step predicates, so any domain will do, reals included.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from itertools import repeat
from typing import Any

from ltl.automata.graph import Graph
from ltl.automata.tableau import AUXILIARY, Tableau
from ltl.diagrams import Node
from ltl.language.formula import Formula, rewrite, variable
from ltl.language.normal import dual, is_state, is_step, normal
from ltl.monitoring import bits
from ltl.runtime.deadline import Deadline

BROKEN, UNSTARTED = 0, 1
_REMEMBERED = 100_000  # moves: some 20 MB


class ClauseMonitor:
    """One normal clause. A point is a number for all that the past means for the future."""

    def __init__(self, clause: Formula, tag: str, deadline: Deadline) -> None:
        letters: dict[Formula, Formula] = {}

        def letter(f: Formula) -> Formula | None:
            if not is_step(f):
                return None
            if f.op == "const":
                return f
            if dual(f) in letters:
                return ~letters[dual(f)]
            return letters.setdefault(f, variable(f"{AUXILIARY}letter{len(letters)}"))

        self._clause = clause
        self._system = Tableau([normal(rewrite(clause, letter))], tag).system
        self._graph = graph = Graph(self._system, deadline)
        self._live = graph.live(graph.states)
        self._meanings = {x: f for f, x in letters.items()}
        used = [(f, x.value[0]) for f, x in letters.items() if x.value[0] in graph.space.declared]
        # A letter about a step is read one state late, when the step is known.
        self._bits = [graph.space.bits_of[name][0] for _, name in used]
        self.late = [not is_state(f) for f, _ in used]
        self.letters = [f for f, _ in used]
        self._beliefs: list[Node] = [graph.manager.false, graph.init]
        self._points: dict[Node, int] = {graph.manager.false: BROKEN}
        self._moves: dict[tuple[Any, ...], int] = {}
        self._leaps: dict[tuple[int, tuple[int, ...]], int] = {}

    def _cube(self, letters: Sequence[bool | None], late: bool) -> Node:
        rows = zip(self._bits, letters, self.late, strict=True)
        known = {bit: value for bit, value, when in rows if when == late and value is not None}
        return self._graph.manager.cube(known)

    def step(self, point: int, letters: Sequence[bool | None]) -> int:
        """The point after one more state, given the value of each letter that is known."""
        if point == BROKEN:
            return BROKEN
        key = (point, *letters)
        if key not in self._moves:
            belief = self._graph.init
            if point != UNSTARTED:
                belief = self._graph.post(self._beliefs[point] & self._cube(letters, True))
            belief &= self._live & self._cube(letters, False)
            if belief not in self._points:
                self._points[belief] = len(self._beliefs)
                self._beliefs.append(belief)
            if len(self._moves) > _REMEMBERED:
                self._moves.clear()
            self._moves[key] = self._points[belief]
        return self._moves[key]

    def follow(self, point: int, columns: Sequence[int], count: int) -> int:
        """The point after `count` more states, given each letter's column from here on. A second
        set of columns may follow, which says where each letter is unknown."""
        whole, moves = count // 8, self._leaps
        rows = [(column & bits.first(8 * whole)).to_bytes(whole, "little") for column in columns]
        for eight in zip(*rows, strict=True) if rows else repeat((), whole):
            found = moves.get(key := (point, eight))
            if found is None:
                if len(moves) > _REMEMBERED:
                    moves.clear()
                found = moves[key] = self._singly(point, eight, 8)
            point = found
        return self._singly(point, [column >> 8 * whole for column in columns], count % 8)

    def _singly(self, point: int, columns: Sequence[int], count: int) -> int:
        for step in range(count):
            values: list[bool | None] = [bool(column >> step & 1) for column in columns]
            if unknown := values[len(self.letters) :]:
                values = [None if x else value for value, x in zip(values, unknown, strict=False)]
            point = self.step(point, values)
        return point

    @cached_property
    def _dynamics(self) -> Formula:
        return rewrite(self._system.dynamics(), self._meanings.get)

    def rest(self, point: int) -> Formula:
        """What the trace must still do, read from its last state on."""
        if point == UNSTARTED:
            return self._clause
        belief = self._graph.space.formula(self._beliefs[point])
        return rewrite(belief, self._meanings.get) & self._dynamics
