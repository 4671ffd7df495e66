"""What is known of a signal at any moments: its value, what it lies between, or nothing."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from agcontracts.signals import counting
from agcontracts.signals.clocks import Clock
from agcontracts.signals.columns import Array, Column
from agcontracts.signals.series import Series
from agcontracts.signals.store import SortedTape, Tape, spans
from agcontracts.signals.timelines import LOST, PERIOD, SAMPLE, UNEVEN, Points
from ltl.language import domains
from ltl.language.domains import Domain

WAIT = 10  # periods before a signal's first sample that are no silence
_OVERDUE = 1.5  # usual intervals: jitter stays under this, and one lost frame makes two
_SLOW = 1.25  # periods: a recent interval this long is no jitter
_DUE = 4  # samples of a slow flag that a window must hold for them to stand for all of it
_INTERVALS, _PERIODS = 10, 2  # by default a gap is longer than so many of both
_FEW, _LONG = 10, 100  # under so many intervals, so many periods are a gap whatever their median


class Doubts(NamedTuple):
    """Where a signal's plain value is only `inferred`, and what is known there.

    It lies from `low` to `high`, if its samples can be trusted: not where it is `overdue`, and
    not within a time shorter than `unresolved`. Where it is `near`, it has a sample in that step.
    Where it is `absent`, it is in a gap or has not begun, and even the plain value means nothing.
    """

    inferred: Array
    low: Array
    high: Array
    overdue: Array
    unresolved: Array
    near: Array
    absent: Array


class Known(NamedTuple):
    """A signal at some moments. With no `doubts`, each value is a sample of its moment."""

    plain: Column
    doubts: Doubts | None = None


def nothing_known(domain: Domain, size: int) -> Known:
    """Of a signal that has no samples."""
    yes, anything = np.ones(size, bool), np.full(size, np.nan)
    plain = Column.of(domain, [domains.default(domain)])[np.zeros(size, np.intp)]
    return Known(plain, Doubts(yes, anything, anything, yes, ~yes, ~yes, yes))


class _Around(NamedTuple):
    """For each moment: how many samples came by then, the times `since` the last and `until` the
    next, its usual interval, whether the next is the nearer, and whether that is simultaneous."""

    after: Array
    since: Array
    until: Array
    pace: Array
    is_next: Array
    exact: Array


def _some(points: Points, rows: Array) -> Points:
    return Points(points.times[rows], points.paces[rows], points.kinds[rows])


def _patched(samples: Column, rows: Array, found: Known, own: Doubts | None = None) -> Known:
    """Samples, but for some rows at which something else is known. It takes the arrays over.
    `own` are the doubts that the samples have already."""
    samples.values[rows] = found.plain.values
    if samples.written is not None or found.plain.written is not None:
        order = np.arange(len(samples))
        order[rows] = len(samples) + np.arange(len(rows))
        samples = Column.joined([samples, found.plain])[order]
    if found.doubts is None:
        return Known(samples)
    size, values = len(samples), samples.values
    doubts = (
        Doubts(*map(np.array, own))
        if own
        else Doubts(
            inferred=np.zeros(size, bool),
            low=values.astype(float),
            high=values.astype(float),
            overdue=np.zeros(size, bool),
            unresolved=np.zeros(size, np.int64),
            near=np.ones(size, bool),
            absent=np.zeros(size, bool),
        )
    )
    for whole, part in zip(doubts, found.doubts, strict=True):
        whole[rows] = part
    return Known(samples, doubts)


class Signal:
    """One variable's samples with their times, in a log that lasts from `begin` to `end`.

    A signal that is `held` is sent when it changes. `max_gap` is in nanoseconds. From each of
    the `voids` up to its next sample, it has no value.
    """

    def __init__(
        self,
        series: Series,
        clock: Clock,
        held: bool,
        begin: int,
        end: int,
        max_gap: float | None,
        voids: SortedTape | None = None,
    ) -> None:
        self.series, self.clock, self.held, self.begin, self.end = series, clock, held, begin, end
        self.name, self._period, self._voids = series.signal, clock.period, voids
        self.allowed = np.inf if held else self._usual_gap() if max_gap is None else max_gap

    def _usual_gap(self) -> float:
        seen = self.clock.intervals
        if seen.links < 2:  # one interval may be the outage itself
            return _INTERVALS * self._period
        allowed = max(_INTERVALS * seen.median(lower=True), _PERIODS * self._period)
        return allowed if seen.links >= _FEW else min(allowed, _LONG * self._period)

    @property
    def is_late(self) -> bool:
        """Whether the wait for its first sample is a silence that is too long."""
        wait = self.clock.first - self.begin
        return wait > WAIT * self._period and (self.held or wait > self.allowed)

    def gap(self) -> tuple[int, int] | None:
        """The first silence after its first sample that is longer than is allowed."""
        last = max(self.clock.first, self.begin)
        for times in self.clock.chunks() if self.clock.intervals.longest > self.allowed else ():
            times = np.concatenate(([last], times.clip(self.begin, self.end)))
            if len(found := np.flatnonzero(np.diff(times) > self.allowed)):
                return int(times[found[0]]), int(times[found[0] + 1])
            last = int(times[-1])
        last = max(self.clock.last, self.begin)
        return (last, self.end) if self.end - last > self.allowed else None

    def first_void(self) -> int | None:
        """The first time in the log at which it lost its value."""
        if not self._voids or (at := self._voids.position(self.begin, "left")) == len(self._voids):
            return None
        return time if (time := self._voids.at(at)) <= self.end else None

    def nan_near(self, time: int) -> int | None:
        """The time of its first NaN within two periods of a time."""
        around = time + round(self._period) * np.array([-2, 2])
        low, high = self.clock.times.search(around, "left").tolist()
        values = self.series.values.read(low, high) if low < high else np.zeros(0)
        found = np.flatnonzero(values != values)
        return self.clock.times.at(low + int(found[0])) if len(found) else None

    @property
    def counted(self) -> float:
        """The share of its intervals in which it comes once a step."""
        return 0.0 if self.held else counting.count_of(self.clock).share

    def at(self, points: Points, paired: bool = False) -> Known:
        """What is known at some moments. A `paired` signal is compared from step to step."""
        known = self._between_samples(points, paired)
        if not self._voids:
            return known
        tapes = (self._voids, self.clock.times)
        counts = [tape.search(points.times, "right") for tape in tapes]
        void, sample = (t.take((n - 1).clip(0)) for t, n in zip(tapes, counts, strict=True))
        if not len(rows := np.flatnonzero((counts[0] > 0) & (void > sample))):
            return known
        plain = replace(known.plain, values=known.plain.values.copy())
        return _patched(plain, rows, nothing_known(self.series.domain, len(rows)), known.doubts)

    def _between_samples(self, points: Points, paired: bool) -> Known:
        clock, is_sample = self.clock, points.kinds == SAMPLE
        if clock.repeats or not len(stamps := points.times[is_sample]):
            return self._searched(points, paired)
        first = clock.times.position(stamps[0], "left")
        if not np.array_equal(
            stamps, clock.times.read(first, min(first + len(stamps), len(clock)))
        ):
            return self._searched(points, paired)
        # The moments are its own samples, with others only where some were lost.
        plain = self.series.read(first, first + len(stamps))
        if not len(rows := np.flatnonzero(~is_sample)):
            return Known(plain)
        index = (np.cumsum(is_sample, dtype=np.int32) - 1).clip(0)
        return _patched(plain[index], rows, self._searched(_some(points, rows), paired))

    def _searched(self, points: Points, paired: bool) -> Known:
        clock, times = self.clock, points.times
        after = clock.times.search(times, "right")
        before = (after - 1).clip(0)
        since = times - clock.times.take(before)
        if points.kinds.max() < UNEVEN and not (clock.repeats or since.any()):
            return Known(self.series.take(before))
        ahead = after.clip(max=len(clock) - 1)
        until = clock.times.take(ahead) - times
        pace = np.full(len(times), round(self._period)) if self.held else clock.paces(ahead)
        reach = np.minimum(points.paces, pace) // 4
        if not (self._is_level(paired) or self.held):  # a step's change must not be that of more
            reach = np.where(paired | (points.kinds >= PERIOD), self._period // 100, reach)
        is_next = np.abs(until) < np.abs(since)
        is_next |= after == 0
        exact = np.minimum(np.abs(since), np.abs(until)) <= reach
        around = _Around(after, since, until, pace, is_next, exact)
        rows = np.flatnonzero(~exact | (points.kinds == UNEVEN))
        if clock.repeats or 2 * len(rows) > len(times):
            return self._doubted(points, around, paired)
        # Most moments have a sample of their own, and only the others need a closer look.
        plain = self.series.take(np.where(is_next, ahead, before))
        if not len(rows):
            return Known(plain)
        around = _Around(*(part[rows] for part in around))
        return _patched(plain, rows, self._doubted(_some(points, rows), around, paired))

    def _is_level(self, paired: bool) -> bool:
        """Whether a sample stands for its whole step, so that it is not interpolated."""
        return self.series.domain is not float or (paired and self.counted > 0.5)

    def _doubted(self, points: Points, around: _Around, paired: bool) -> Known:
        clock, times, (after, since, until, pace, is_next, exact) = self.clock, points.times, around
        before, ahead = (after - 1).clip(0), after.clip(max=len(clock) - 1)
        early, late = after == 0, after == len(clock)
        distance, length = np.where(is_next, until, since), since + until
        overdue = early | late | (length > np.minimum(_OVERDUE * pace, self.allowed))
        overdue |= (points.kinds == LOST) & (pace <= _SLOW * points.paces)
        is_slow = pace > (_SLOW if self.counted > 0.5 else 1 + counting.DRIFT) * self._period
        near = exact
        if self.held:
            overdue = early & ~exact
        elif self._is_level(paired):  # a sample belongs to the step that is nearest
            near = exact | (distance <= points.paces * np.where(overdue | is_slow, 0.5, 0.8))
        index = np.where(is_next & (near | early), ahead, before)
        inferred = overdue if self.held else ~exact
        if clock.repeats:
            index, is_own = self._in_turn(index, points)
            lows, highs = self._stamp_bounds
            inferred = inferred | ~(is_own & exact | (lows.take(index) == highs.take(index)))
        plain = self.series.take(index)
        if points.kinds.max() < UNEVEN and not inferred.any():
            return Known(plain)
        low, high = self._bounds(before, ahead, index, exact | self.held)
        outside = (early | late) & ~(exact | self.held & late)
        if self.series.domain is float and not self.held:
            plain = self._interpolated(plain, ~near, before, ahead, since, until)
        clipped = np.minimum(times + until, self.end) - np.maximum(times - since, self.begin)
        absent = np.where(late, self.end - clock.last, clipped) > self.allowed
        absent = np.where(early, self.is_late, absent) | (times < self.begin)
        is_flag = self.series.domain is not float and not self.held
        return Known(
            plain,
            Doubts(
                inferred | (points.kinds == UNEVEN),
                np.where(outside, -np.inf, low),
                np.where(outside, np.inf, high),
                overdue & ~exact | (points.kinds == UNEVEN),
                _DUE * pace * (is_slow & ~exact & is_flag),
                near,
                absent & ~near,
            ),
        )

    def _bounds(
        self, before: Array, ahead: Array, index: Array, exact: Array
    ) -> tuple[Array, Array]:
        first, second = np.where(exact, index, before), np.where(exact, index, ahead)
        if not self.clock.repeats:
            ends = [self.series.values.take(each).astype(float) for each in (first, second)]
            return np.minimum(*ends), np.maximum(*ends)
        lows, highs = self._stamp_bounds
        return (
            np.minimum(lows.take(first), lows.take(second)),
            np.maximum(highs.take(first), highs.take(second)),
        )

    def _in_turn(self, index: Array, points: Points) -> tuple[Array, Array]:
        """Of the samples that share a stamp, the one for each point; and whether they were
        written in one row, so that the order of the rows does not matter."""
        stamps = self.clock.times
        times = stamps.take(index)
        last = stamps.search(times, "right") - 1
        if points.turns is None or points.rows is None:
            return last, np.zeros(len(index), bool)
        index = np.minimum(stamps.search(times, "left") + points.turns, last)
        return index, (points.rows >= 0) & (self.clock.rows.take(index, -1) == points.rows)

    @cached_property
    def _stamp_bounds(self) -> tuple[Tape, Tape]:
        """For each sample, the least and the greatest of those with its stamp."""
        stamps, lows, highs = self.clock.times, Tape(self.clock.spool), Tape(self.clock.spool)
        for _, stop in spans(len(stamps)):
            if (start := len(lows)) < stop:
                stop = stamps.position(stamps.at(stop - 1), "right")
                times = stamps.read(start, stop)
                values = self.series.values.read(start, stop).astype(float)
                firsts = np.flatnonzero(np.append(True, np.diff(times) > 0))
                sizes = np.diff(firsts, append=len(times))
                lows.append(np.minimum.reduceat(values, firsts).repeat(sizes))
                highs.append(np.maximum.reduceat(values, firsts).repeat(sizes))
        return lows, highs

    def _interpolated(
        self, held: Column, free: Array, before: Array, ahead: Array, since: Array, until: Array
    ) -> Column:
        if not len(rows := np.flatnonzero(free)):
            return held
        first, second = (self.series.values.take(each[rows]) for each in (before, ahead))
        since, until, values = since[rows], until[rows], held.values.copy()
        with np.errstate(all="ignore"):
            line = first + (second - first) * (since / (since + until).clip(1))
            line = line.clip(np.minimum(first, second), np.maximum(first, second))
            if len(ends := np.flatnonzero(before[rows] == ahead[rows])):
                slopes = np.where(since[ends] < 0, *self._slopes)
                line[ends] = first[ends] + slopes * since[ends]
        values[rows] = np.where(np.isfinite(line), line, values[rows])
        written = (
            held.written
            if held.written is None
            else np.where(values == held.values, held.written, b"")
        )
        return Column(float, values, written)

    @cached_property
    def _slopes(self) -> tuple[float, float]:
        """How it goes on before its first sample and after its last: along its trend there, if
        it has one. A position that was held would fall behind those that are still sampled."""
        clock, found = self.clock, []
        stride = round(max(clock.intervals.median(), 3 * self._period))
        for time in (clock.first, clock.last - 2 * stride):
            marks = time + stride * np.arange(3)
            indices = clock.times.search(marks - stride // 2 + 1, "left").clip(max=len(clock) - 1)
            with np.errstate(all="ignore"):
                a, b = np.diff(self.series.values.take(indices)) / np.diff(
                    clock.times.take(indices)
                )
            found.append(min(a, b, key=abs) if a * b > 0 else 0.0)
        return found[0], found[1]
