"""Drawing the numbers of a move: on a threshold, just beside one, or anywhere in between."""

from __future__ import annotations

import random
from collections.abc import Callable, Collection, Mapping, Sequence, Set
from fractions import Fraction
from typing import NamedTuple

from ltl.arithmetic.cells import NEAR, Axis, awkwardness
from ltl.arithmetic.linear import Cut, Form, Key, Linear, Number, Point, cut_of, plain, value_of

_INSIDE = 0.5  # of the draws. Slips in comparisons lie at the ends, and all other faults inside
_VALUES, _FEWEST = 512, 32  # in a real interval; the latter where they must be closer than `NEAR`
_COARSEST = Fraction(1, 8)  # a real must not look like an integer, however wide its interval
_TRIES = 4  # a value between the ends may still be another move, as under a floor


class Draw(NamedTuple):
    """The variables named in `inside` range over their intervals. The others keep to the ends."""

    chance: random.Random
    inside: Collection[str] = ()


def redrawn(
    point: Point, keys: Sequence[Key], cuts: Set[Cut], is_same: Callable[[Point], bool], draw: Draw
) -> Point:
    """A point that `is_same` move as this one, with each of the `keys` drawn in turn."""
    free = [key for key in keys if key.name in draw.inside]
    for key in draw.chance.sample(keys, len(keys)):
        point = _along(point, key, {}, cuts, is_same, draw)
        if key in free and (tied := _tied(point, key, free, cuts)):
            point = _along(point, key, tied, cuts, is_same, draw)
    return point


def _along(
    point: Point,
    key: Key,
    tied: Mapping[Key, Linear],
    cuts: Set[Cut],
    is_same: Callable[[Point], bool],
    draw: Draw,
) -> Point:
    """The point with a new value for one variable, which those that are `tied` follow."""
    chance, is_free, start = draw.chance, key.name in draw.inside, point[key]

    def at(value: Number) -> Point:
        moved = {**point, key: value}
        return moved | {k: plain(term.at(moved)) for k, term in tied.items()}

    def fits(value: Number) -> bool:
        moved = at(value)
        return all(moved[k].denominator == 1 for k in tied if k.whole) and is_same(moved)

    if tied:
        cuts = {c for cut in cuts if (c := cut_of(_put(cut.excess, tied), cut.closed)[0])}
    # Under a floor, a real has thresholds without end.
    axis = Axis(key, [c for c in cuts if key.whole or all(k.inner is None for k, _ in c.form)])
    values = axis.samples(point, near=True)
    if is_free and key.whole:  # it keeps its remainders
        values = [v for v in values if (v - start) % axis.period == 0]
    below = _end([v for v in values[::-1] if v < start], start, fits)
    above = _end([v for v in values if v > start], start, fits)
    ends = [end.last for end in (below, above) if end]
    if is_free and (not ends or chance.random() < _INSIDE):
        # With no bound, it reaches as far again as the thresholds do.
        reach = 2 * max(1, *(max(v, -v) for v in [start, *values[:1], *values[-1:]]))
        low = below.beyond if below else start - reach
        high = above.beyond if above else start + reach
        base, step = (start, axis.period) if key.whole else (0, _step(high - low))
        first, last = (low - base) // step + 1, -((base - high) // step) - 1
        for _ in range(_TRIES if first < last else 0):
            if fits(value := plain(base + step * chance.randint(first, last))):
                return at(value)
    return at(chance.choice(ends or [start]))


class _End(NamedTuple):
    last: Number  # that is still the same move, and easy to read
    beyond: Number


def _end(outward: Sequence[Number], start: Number, fits: Callable[[Number], bool]) -> _End | None:
    """Where the values on one side of `start` stop being the same move, if they do."""
    last = start
    for value in outward:
        if not fits(value):
            return _End(last, value)
        if not awkwardness(Fraction(value))[0]:
            last = value
    return None


def _step(width: Number) -> Number:
    """Between the values of a real interval. A power of two keeps a system's floats exact."""
    step = _COARSEST
    while width < step * (_VALUES if step > NEAR else _FEWEST):
        step /= 2
    return step


def _tied(point: Point, key: Key, free: Sequence[Key], cuts: Set[Cut]) -> dict[Key, Linear]:
    """The variables that must move with `key` so that no sum changes which has a bound on both
    sides, as a + b = 1 has. Each is a term in the others."""
    sides: dict[Form, set[bool]] = {}
    for form, bound, closed in sorted(cuts) if len(free) > 1 else ():
        if len(form) > 1 and all(k.inner is None for k, _ in form):
            value = value_of(form, point)
            sides.setdefault(form, set()).add(value <= bound if closed else value < bound)
    tied: dict[Key, Linear] = {}
    for form in (form for form, truths in sides.items() if len(truths) > 1):
        change = _put(Linear(form, -value_of(form, point)), tied)
        if others := [(k, factor) for k, factor in change.form if k != key and k in free]:
            other, factor = others[-1]
            root = {other: Linear.of(other).plus(change, -1 / Fraction(factor))}
            tied = {k: _put(term, root) for k, term in tied.items()} | root
    return {k: term for k, term in tied.items() if key in dict(term.form)}


def _put(term: Linear, terms: Mapping[Key, Linear]) -> Linear:
    return term.replaced(lambda key: terms.get(key) or Linear.of(key))
