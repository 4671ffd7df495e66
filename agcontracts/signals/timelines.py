"""The moments at which a clause is judged on a timed log: its steps, or all its samples."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from agcontracts.signals import counting, store
from agcontracts.signals.clocks import Clock
from agcontracts.signals.columns import Array
from agcontracts.signals.store import Side, SortedTape, Spool, Tape, spans

# What put a point where it is: a sample; a sample that was due and did not come; the period alone;
# or the period, though the next point is not one period later.
SAMPLE, LOST, PERIOD, UNEVEN = range(4)
_FILLED = 64  # steps of a silence that are filled in with its chunk; a longer one goes by itself
# Steps of a silence of all signals that are kept, so a clock that jumps by years costs little.
_LONGEST = 1 << 17


class Points(NamedTuple):
    """Some moments, each with the usual interval of the clock that it comes from.

    Where stamps repeat, `turns` counts the earlier samples of a stamp, and `rows` names each row.
    """

    times: Array
    paces: Array
    kinds: Array
    turns: Array | None = None
    rows: Array | None = None

    @staticmethod
    def at(times: Array, pace: float, kind: int = PERIOD) -> Points:
        return Points(times, np.full(len(times), round(pace)), np.full(len(times), kind, np.int8))


class Timeline(ABC):
    """Moments in order. They are one step apart if `is_steps`; else windows go by their times.

    `clock` is set where they are just the samples of one clock.
    """

    clock: Clock | None = None

    def __init__(self, period: float, is_steps: bool) -> None:
        self.period, self.is_steps = period, is_steps

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def times(self, start: int, stop: int) -> Array: ...

    @abstractmethod
    def search(self, times: Array, side: Side) -> Array:
        """As `numpy.searchsorted`."""

    @abstractmethod
    def points(self, start: int, stop: int) -> Points: ...

    def time(self, index: int) -> int:
        return int(self.times(index, index + 1)[0])

    def count(self, time: int) -> int:
        """How many moments come no later than a time."""
        return int(self.search(np.array([time]), "right")[0])


class Samples(Timeline):
    """The samples of one clock, as they are."""

    clock: Clock

    def __init__(self, clock: Clock, is_steps: bool) -> None:
        super().__init__(clock.period, is_steps)
        self.clock = clock

    def __len__(self) -> int:
        return len(self.clock)

    def times(self, start: int, stop: int) -> Array:
        return self.clock.times.read(start, stop)

    def search(self, times: Array, side: Side) -> Array:
        return self.clock.times.search(times, side)

    def points(self, start: int, stop: int) -> Points:
        paces = self.clock.paces(np.arange(start, stop))
        return Points(self.times(start, stop), paces, np.full(stop - start, SAMPLE, np.int8))


class Lattice(Timeline):
    """Steps of exactly one period from a first time, up to the last sample of a clock."""

    def __init__(self, first: int, until: Clock) -> None:
        super().__init__(until.period, True)
        self._first, self._until = first, until

    def __len__(self) -> int:
        return math.floor((self._until.last - self._first + 2) / self.period) + 1

    def times(self, start: int, stop: int) -> Array:
        return _after(self._first, np.arange(start, stop), self.period)

    def search(self, times: Array, side: Side) -> Array:
        since = times - self._first + (0.5 if side == "right" else -0.5)
        return np.asarray((np.floor(since / self.period) + 1).clip(0, len(self)).astype(np.int64))

    def points(self, start: int, stop: int) -> Points:
        return Points.at(self.times(start, stop), self.period)


class Listed(Timeline):
    """Any moments, kept on tapes."""

    def __init__(
        self, spool: Spool, period: float, is_steps: bool, parts: Iterator[Points]
    ) -> None:
        super().__init__(period, is_steps)
        self._times = SortedTape(spool)
        self._paces, self._kinds, self._turns, self._rows = (Tape(spool) for _ in range(4))
        for part in parts:
            if part.turns is not None and part.rows is not None:
                self._turns.write(len(self), part.turns)
                self._rows.write(len(self), part.rows)
            self._times.append(part.times)
            self._paces.append(part.paces)
            self._kinds.append(part.kinds)

    def __len__(self) -> int:
        return len(self._times)

    def times(self, start: int, stop: int) -> Array:
        return self._times.read(start, stop)

    def search(self, times: Array, side: Side) -> Array:
        return self._times.search(times, side)

    def points(self, start: int, stop: int) -> Points:
        found = Points(
            *(tape.read(start, stop) for tape in (self._times, self._paces, self._kinds))
        )
        if not len(self._turns):
            return found
        turns, rows = self._turns.read(start, stop, 0), self._rows.read(start, stop, -1)
        return found._replace(turns=turns, rows=rows)


def _after(first: int, steps: Array, period: float) -> Array:
    return np.asarray(first + np.rint(steps * period).astype(np.int64))


def _filling(since: int, until: int, period: float) -> Iterator[Points]:
    """The steps between two times. Of very many, only the first and the last are kept."""
    count = round((until - since) / period)
    for span in spans(min(count, _LONGEST // 2) if count > _LONGEST else count, start=1):
        yield Points.at(_after(since, np.arange(*span), period), period)
    for start, stop in spans(0, start=1 - _LONGEST // 2) if count > _LONGEST else ():
        yield Points.at(_after(until, np.arange(start, stop), period), period)


def _spread(points: Points, counts: Array, paces: Array) -> Points:
    """The points but the last, with so many more spread evenly after each, for lost samples."""
    if not counts.any():
        return _part(points, 0, -1)
    owners = np.arange(len(counts)).repeat(counts + 1)
    turns = np.arange(len(owners)) - (np.cumsum(counts + 1) - counts - 1)[owners]
    times = points.times[owners] + np.diff(points.times)[owners] * turns // (counts + 1)[owners]
    lost = turns > 0
    return Points(
        times,
        np.where(lost, paces[owners], points.paces[owners]),
        np.where(lost, LOST, points.kinds[owners]).astype(np.int8),
        None if points.turns is None else points.turns[owners] * ~lost,
        None if points.rows is None else np.where(lost, -1, points.rows[owners]),
    )


def _part(points: Points, start: int, stop: int | None) -> Points:
    return Points(*(None if part is None else part[start:stop] for part in points))  # type: ignore[arg-type]


def merged(clocks: Sequence[Clock], start: int, end: int) -> Iterator[Points]:
    """The samples of some clocks from one time to another, in order and in pieces."""
    repeats = any(clock.repeats for clock in clocks)
    at = [clock.times.position(start, "left") for clock in clocks]
    while True:
        ahead = [(c, i + store.SPAN) for c, i in zip(clocks, at, strict=True)]
        until = min([end, *(c.times.at(i) for c, i in ahead if i < len(c))])
        parts = []
        for number, clock in enumerate(clocks):
            low, high = at[number], clock.times.position(until, "right")
            if low < high:
                times, at[number] = clock.times.read(low, high), high
                parts.append([times, clock.paces(np.arange(low, high))])
                if repeats:
                    turns = np.arange(len(times)) - np.searchsorted(times, times)
                    parts[-1] += [turns, clock.rows.read(low, high, -1)]
        if not parts:
            return
        columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
        if len(parts) > 1:
            keys = [columns[0], *columns[2:]]
            order = np.lexsort(keys[::-1]) if repeats else np.argsort(keys[0], kind="stable")
            is_new = np.append(True, np.any([np.diff(key[order]) != 0 for key in keys], axis=0))
            paces = np.minimum.reduceat(columns[1][order], np.flatnonzero(is_new))
            columns = [column[order[is_new]] for column in columns]
            columns[1] = paces
        times, paces, *more = columns
        yield Points(times, paces, np.full(len(times), SAMPLE, np.int8), *more)


def samples(clocks: Sequence[Clock], start: int, end: int) -> Iterator[Points]:
    """Every sample of some clocks, and a point for each step, or lost sample, between them."""
    period, last = clocks[0].period, None
    for points in merged(clocks, start, end):
        if last is None and points.times[0] - start > period / 2:
            last = Points.at(np.array([start]), period)
        if last is not None:
            lost = np.array([-1]) if last.rows is None else last.rows
            before = (*last[:3], np.array([0]) if last.turns is None else last.turns, lost)
            pairs = zip(before, points, strict=True)
            points = Points(*(None if b is None else np.concatenate((a, b)) for a, b in pairs))  # type: ignore[arg-type]
        lengths = np.diff(points.times)
        paces = np.minimum(np.minimum(points.paces[1:], points.paces[:-1]), round(period))
        counts = (np.rint(lengths / period) - 1).clip(1).astype(np.int64) * (lengths > 1.5 * paces)
        at = 0
        for link in [*np.flatnonzero(counts > _FILLED).tolist(), len(counts)]:
            yield _spread(_part(points, at, link + 1), counts[at:link], paces[at:link])
            if (at := link + 1) <= len(counts):
                yield _part(points, link, at)
                yield from _filling(int(points.times[link]), int(points.times[at]), period)
        last = _part(points, -1, None)
    last = last or Points.at(np.array([start]), period)
    yield last
    if end - (time := int(last.times[0])) > period / 2:
        yield from _filling(time, end, period)
        yield Points.at(np.array([end]), period)


def steps(leader: Clock, clocks: Sequence[Clock], start: int, end: int) -> Iterator[Points]:
    """One point a step: the leader's own samples where they come once a step, and elsewhere the
    period alone. `clocks` are those of all the signals that will be read there."""
    leader, period, quiet = leader.distinct(), leader.period, _silences(clocks, start, end)

    def between(since: int, until: int, is_closed: bool) -> Iterator[Points]:
        """From one point to the next. If the next is a sample, the last step may be uneven."""
        for stop, resume in ((a, b) for a, b in quiet if since <= a and b <= until):
            stop = since + round(math.ceil((stop - since) / period) * period)
            yield from _every_step(since, stop + round(period), period)
            yield from _filling(stop, resume, period)
            if (since := resume) < until:
                yield Points.at(np.array([since]), period)
        count = max(round((until - since) / period), 0)
        is_uneven = abs((until - since) / period - count) > counting.DRIFT
        for low, high in spans(count + (not is_closed), start=1):
            points = Points.at(_after(since, np.arange(low, high), period), period)
            points.kinds[-1] = UNEVEN if is_closed and is_uneven and high == count else PERIOD
            yield points

    def opening(phase: int) -> int:
        return phase - round(round((phase - start) / period) * period)

    first = leader.times.at(min(leader.times.position(start, "left"), len(leader) - 1))
    last: int | None = None
    for times, counts in _runs(leader, start, end):
        if last is None and opening(first) < times[0] - period / 2:
            yield Points.at(np.array([last := opening(first)]), period)
        if last is not None and last < times[0]:
            yield from between(last, int(times[0]), True)
        run = Points.at(times, period, SAMPLE)
        if last != times[0]:
            yield _part(run, 0, 1)
        if len(counts):
            yield _part(_spread(run, counts - 1, run.paces), 1, None)
            yield _part(run, -1, None)
        last = int(times[-1])
    if last is None:
        yield Points.at(np.array([last := opening(first)]), period)
    yield from between(last, end, False)


def _every_step(since: int, until: int, period: float) -> Iterator[Points]:
    for span in spans(round((until - since) / period), start=1):
        yield Points.at(_after(since, np.arange(*span), period), period)


def _runs(clock: Clock, start: int, end: int) -> Iterator[tuple[Array, Array]]:
    """Stretches of samples that come once a step, each with the steps between its samples."""
    at = 0
    for counts in counting.links(clock):
        times, at = clock.times.read(at, at + len(counts) + 1), at + len(counts)
        counted = (counts > 0) & (counts <= _FILLED) & (times[:-1] >= start) & (times[1:] <= end)
        edges = np.flatnonzero(np.diff(counted, prepend=False, append=False)).tolist()
        for low, high in zip(edges[::2], edges[1::2], strict=True):
            yield times[low : high + 1], counts[low:high]


def _silences(clocks: Sequence[Clock], start: int, end: int) -> list[tuple[int, int]]:
    """The stretches with no sample at all that are too long to keep whole."""
    longest, found, last = _LONGEST * clocks[0].period, [], start
    if all(max(c.intervals.longest, c.first - start, end - c.last) > longest for c in clocks):
        for points in merged(clocks, start, end):
            times = np.concatenate(([last], points.times))
            found += [
                (int(times[i]), int(times[i + 1])) for i in np.flatnonzero(np.diff(times) > longest)
            ]
            last = int(times[-1])
        found += [(last, end)] * (end - last > longest)
    return found
