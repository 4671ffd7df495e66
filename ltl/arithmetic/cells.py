"""The cells that cuts divide space into, and points in them.

This is cylindrical decomposition (Collins, 1975) for the linear case. A variable is projected away
by comparing its thresholds with one another, and is then given one value between each two of them.
"""

from __future__ import annotations

import math
from bisect import bisect
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cache
from itertools import combinations, pairwise
from typing import TypeAlias

from ltl.arithmetic.linear import (
    Cut,
    Form,
    Key,
    Linear,
    Number,
    Point,
    cut_of,
    definitions,
    keys_of,
    plain,
    value_of,
)
from ltl.deciding.smt import Solver
from ltl.errors import UnknownError
from ltl.language.formula import Formula, all_of, variables
from ltl.runtime.deadline import Deadline

Cell: TypeAlias = tuple[int, ...]  # for each form, how many of its cuts are false

# How far "just across" a threshold is. A power of two keeps a system's floats exact.
NEAR = Fraction(1, 1024)
_MOST_PAIRS = 40_000  # of thresholds in one projection, which is about a second
_LONGEST_PERIOD = 1000  # each remainder has thresholds of its own


class TooManyCells(UnknownError):
    """The cells cannot be listed."""


class Grid:
    """Some cuts, in order for each form."""

    def __init__(self, cuts: Iterable[Cut]) -> None:
        self.cuts = sorted(set(cuts))
        self.rows: dict[Form, list[Cut]] = {}
        for cut in self.cuts:
            self.rows.setdefault(cut.form, []).append(cut)
        self._ends = [(form, [cut[1:] for cut in row]) for form, row in self.rows.items()]
        self._keys = list(map(keys_of, self.rows))
        self.places = {c: (i, j) for i, r in enumerate(self.rows.values()) for j, c in enumerate(r)}

    def cell(self, point: Point) -> Cell:
        # One half sorts between an open cut and the closed one at the same bound.
        return tuple([bisect(ends, (value_of(form, point), 0.5)) for form, ends in self._ends])

    def partial_cell(self, point: Point) -> Cell:
        """With -1 for each form that reads a variable which is not set yet. That has no walls."""
        return tuple(
            bisect(ends, (value_of(form, point), 0.5)) if keys <= point.keys() else -1
            for (form, ends), keys in zip(self._ends, self._keys, strict=True)
        )

    def walls(self, cell: Cell) -> list[tuple[Cut, bool]]:
        """The cuts that bound a cell, each with its truth there."""
        return [
            (row[j], j == i)
            for row, i in zip(self.rows.values(), cell, strict=True)
            for j in (i - 1, i)
            if 0 <= j < len(row)
        ]

    def points(self, keys: Sequence[Key], within: Formula, deadline: Deadline) -> Iterator[Point]:
        """A point in each cell that meets a one-state predicate, and perhaps in others."""
        if len(keys) == 1 and all(key.inner is None for form in self.rows for key, _ in form):
            yield from ({keys[0]: value} for value in Axis(keys[0], self.cuts).samples({}))
            return
        given = [within, *definitions(self.rows)]
        solver = Solver(variables([*given, *(key.formula for key in keys)]), deadline)
        solver.require(solver.at(all_of(given), 0))
        text = cache(lambda cut: solver.at(cut.formula, 0))
        while solver.solve():
            state = solver.state(0, [key.name for key in keys])
            yield (point := {key: plain(Fraction(state[key.name])) for key in keys})
            walls = self.walls(self.cell(point))
            beyond = (f"(not {text(cut)})" if holds else text(cut) for cut, holds in walls)
            solver.require(f"(or false {' '.join(beyond)})")


def _period(form: Form, key: Key) -> int:
    """A step of the variable that changes every floor by a fixed whole number."""
    period = 1
    for floor, _ in form:
        if floor.inner is not None and key in keys_of(floor.inner.form):
            if not key.whole:
                raise TooManyCells(f"the real `{key.name}` bounds an integer that is set after it")
            scale = math.lcm(*(factor.denominator for _, factor in floor.inner.form))
            period = math.lcm(period, scale * _period(floor.inner.form, key))
    return period


class Axis:
    """The thresholds of one variable, as terms in the others.

    An integer under a floor is read as `period * q + remainder`, with thresholds on q for each
    remainder. An integer's threshold is the last value on the low side of its cut.
    """

    def __init__(self, key: Key, cuts: Iterable[Cut]) -> None:
        self.key, own = key, list[Cut]()
        self._others: set[Cut] = set()
        for cut in cuts:
            own.append(cut) if key in keys_of(cut.form) else self._others.add(cut)
        self.period = math.lcm(*(_period(cut.form, key) for cut in own))
        if self.period > _LONGEST_PERIOD:
            raise TooManyCells(
                f"`{key.name}` has over {_LONGEST_PERIOD:,} remainders to tell apart"
            )
        self._thresholds = [self._solved(own, remainder) for remainder in range(self.period)]

    def _solved(self, cuts: Sequence[Cut], remainder: int) -> dict[Form, set[Number]]:
        key, found = self.key, dict[Form, set[Number]]()
        stretched = Linear(((key, self.period),), remainder)
        for cut in cuts:
            excess = cut.excess.replaced(lambda k: stretched if k == key else Linear.of(k))
            factor = dict(excess.form).get(key, 0)
            if not factor:
                self._others.update(filter(None, cut_of(excess, cut.closed)[:1]))
                continue
            root = Linear.of(key).plus(excess, -1 / Fraction(factor))
            if key.whole and cut.closed == (factor > 0):
                root = root.floor()
            elif key.whole:
                root = Linear((), -1).plus(root.times(-1).floor(), -1)
            found.setdefault(root.form, set()).add(root.offset)
        return found

    def shadow(self) -> set[Cut]:
        """Cuts on the other variables, in each cell of which this one can reach the same cells."""
        found = set(self._others)
        pairs = [pair for rows in self._thresholds for pair in combinations(rows.items(), 2)]
        if sum(len(a) * len(b) for (_, a), (_, b) in pairs) > _MOST_PAIRS:
            raise TooManyCells(f"`{self.key.name}` has too many thresholds that move")
        for (one, offsets), (other, others) in pairs:
            form = Linear(one).plus(Linear(other), -1).form
            for gap in {a - b for a in offsets for b in others}:
                for closed in (False, True):
                    if cut := cut_of(Linear(form, gap), closed)[0]:
                        found.add(cut)
        return found

    def _roots(self, point: Point) -> Iterator[list[Number]]:
        for rows in self._thresholds:
            bases = [(value_of(form, point), offsets) for form, offsets in rows.items()]
            yield sorted({base + x if base else x for base, offsets in bases for x in offsets})

    def samples(self, point: Point, near: bool = False) -> list[Number]:
        """Rising values that reach every cell: plain ones, or those `near` each threshold."""
        if self.key.whole:
            steps = ({q + up for q in roots for up in (0, 1)} for roots in self._roots(point))
            return sorted(self.period * q + r for r, qs in enumerate(steps) for q in qs or [0])
        roots = next(self._roots(point))
        if not roots:
            return [0]
        found: list[Number] = []
        for low, high in pairwise([roots[0] - 2, *roots, roots[-1] + 2]):
            step: Number = NEAR if near else 1
            while (above := (low // step + 1) * step) >= high:
                step = Fraction(step, 2)
            found += [above, -(-high // step + 1) * step, high] if near else [above, high]
        inner = found[1:-2] if near else [math.ceil(roots[0]) - 1, *found[1:-1]]
        return list(map(plain, inner))


class Cylinder:
    """A decomposition for variables that are set in turn, after all others that the cuts read."""

    def __init__(self, cuts: Iterable[Cut], keys: Sequence[Key]) -> None:
        self._axes: dict[Key, Axis] = {}
        self._known: dict[Key, set[Cut]] = {}
        left = set(cuts)
        for key in reversed(keys):
            self._known[key], self._axes[key] = left, Axis(key, left)
            left = self._axes[key].shadow()
        self.base = Grid(left)

    def cuts_up_to(self, key: Key) -> set[Cut]:
        """Those that decide all that can follow once this variable is set."""
        return self._known.get(key) or set(self.base.cuts)

    def extended(
        self, point: Point, keys: Sequence[Key], is_out: Callable[[Point], bool] | None = None
    ) -> Iterator[Point]:
        """The point with the next variables set, in a way for each cell that is not ruled out."""
        if not keys:
            yield point
            return
        for value in self._axes[keys[0]].samples(point):
            further = {**point, keys[0]: value}
            if not (is_out and is_out(further)):
                yield from self.extended(further, keys[1:], is_out)


def awkwardness(value: Number) -> tuple[bool, int, Number, bool]:
    """Sorts first the values that are easy to read, and last those with no decimal spelling."""
    return 10**30 % value.denominator != 0, value.denominator, max(value, -value), value < 0
