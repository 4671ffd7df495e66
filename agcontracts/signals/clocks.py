"""The times at which a signal was sampled, and how often its samples were due."""

from __future__ import annotations

import copy
from collections.abc import Iterator
from typing import Any

import numpy as np

from agcontracts.signals.columns import Array
from agcontracts.signals.store import SortedTape, Spool, Tape, spans

# Past so many different intervals, they are kept to 14 bits, which is 1 part in 16,000.
_INTERVALS, _BITS = 1 << 15, 14
_RECENT = 16  # intervals, whose median says when the next sample is due
STOPPED = 2**60  # the tick of a clock that never moves, which may be of any length
_ROUNDING = 2  # nanoseconds by which the intervals of an exact clock differ


class Intervals:
    """The times between a signal's samples, in bounded memory."""

    def __init__(self) -> None:
        self.first = self.last = self.count = self.longest = self.repeats = 0
        self.shortest = 2**62
        self._lengths: Array = np.zeros(0, np.int64)
        self._counts: Array = np.zeros(0)

    def add(self, times: Array) -> Array:
        """The interval before each of some further samples."""
        if not self.count:
            self.first = self.last = int(times[0])
        steps = np.diff(times, prepend=self.last)
        self.repeats += int(np.count_nonzero(steps == 0)) - (not self.count)
        self.last, self.count = int(times[-1]), self.count + len(times)
        self.longest = max(self.longest, int(steps.max()))
        lengths, counts = np.unique(steps[steps > 0], return_counts=True)
        self.shortest = int(lengths.min(initial=self.shortest))
        lengths = np.concatenate((self._lengths, lengths))
        if len(lengths) > _INTERVALS:
            spare = (np.frexp(lengths)[1] - _BITS).clip(0)
            lengths = lengths >> spare << spare
        self._lengths, places = np.unique(lengths, return_inverse=True)
        self._counts = np.bincount(places, np.concatenate((self._counts, counts)))
        return steps

    @property
    def is_shared(self) -> bool:
        """Whether times repeat as if several vehicles were mixed: two of them give a half."""
        return self.repeats > 1 and 3 * self.repeats >= self.count

    @property
    def links(self) -> int:
        """How many intervals there are. Samples at one time have none between them."""
        return max(self.count - self.repeats - 1, 0)

    def mean(self) -> float:
        return float(np.average(self._lengths, weights=self._counts)) if len(self._lengths) else 0.0

    def median(self, lower: bool = False) -> float:
        """With no interval at all it is 0. Of two in the middle, `lower` takes the shorter."""
        if not len(self._lengths):
            return 0.0
        ranks = np.cumsum(self._counts)
        middle = np.searchsorted(ranks, [(ranks[-1] + 1) // 2, ranks[-1] // 2 + 1])
        return float(self._lengths[middle[: 2 - lower]].mean())


class Clock:
    """The stamps of one or more signals, in nanoseconds and in order.

    Where stamps repeat, `rows` tells which samples were written together.
    """

    def __init__(self, spool: Spool, period: float) -> None:
        self.times, self.rows, self.intervals = SortedTape(spool), Tape(spool), Intervals()
        self.spool, self.period = spool, period
        self._paces: Tape | None = None
        self.derived: dict[str, Any] = {}  # what others have worked out from these stamps

    def __len__(self) -> int:
        return self.intervals.count

    @property
    def first(self) -> int:
        return self.intervals.first

    @property
    def last(self) -> int:
        return self.intervals.last

    @property
    def repeats(self) -> bool:
        return bool(self.intervals.repeats)

    def add(self, times: Array, rows: Array | None = None) -> None:
        if len(times):
            start, repeats, self._paces = len(self), self.intervals.repeats, None
            self.derived = {}
            self.times.append(times)
            self.intervals.add(times)
            if rows is not None and self.intervals.repeats > repeats:
                self.rows.write(start, rows)

    def fork(self) -> Clock:
        """A clock with the same stamps so far, for a signal whose later ones differ."""
        other = copy.copy(self)
        other.times, other.rows = self.times.fork(), self.rows.fork()
        other.intervals = copy.copy(self.intervals)
        return other

    def chunks(self) -> Iterator[Array]:
        return (self.times.read(*span) for span in spans(len(self)))

    def distinct(self) -> Clock:
        """The same clock with each stamp once."""
        if not self.repeats:
            return self
        other = Clock(self.spool, self.period)
        for times in self.chunks():
            other.add(times[np.diff(times, prepend=other.last if len(other) else times[0] - 1) > 0])
        return other

    def includes(self, other: Clock) -> bool:
        """Whether every stamp of the other clock is one of these, and neither repeats any."""
        if self.repeats or other.repeats or other is self:
            return other is self and not self.repeats
        return len(other) <= len(self) and all(
            (self.times.take((self.times.search(times, "right") - 1).clip(0)) == times).all()
            for times in other.chunks()
        )

    @property
    def beat(self) -> float | None:
        """The one interval of a clock that is exact, as a simulator's is."""
        seen = self.intervals
        if self.repeats or not seen.links or seen.longest - seen.shortest > _ROUNDING:
            return None
        return (seen.last - seen.first) / seen.links

    @property
    def resolution(self) -> int:
        """The tick of a clock that is too coarse to tell steps apart; else 0."""
        if self.repeats and not self.intervals.links:
            return STOPPED
        tick = self.intervals.median()
        return round(tick) if self.intervals.is_shared and tick > 1.02 * self.period else 0

    def paces(self, indices: Array) -> Array:
        """For each of some samples, the interval after which it was due.

        That is the median of recent intervals, so later samples do not change it.
        """
        if (beat := self.beat) and len(self) > 2:
            return np.full(len(indices), round(beat))
        if self._paces is None:
            self._paces = self._all_paces()
        return self._paces.take(indices)

    def _all_paces(self) -> Tape:
        paces, count, last = Tape(self.spool), 0, self.first
        recent: Array = np.zeros(0, np.int64)  # from the start of the last whole group
        pace = round(self.period)
        for times in self.chunks():
            lengths = np.diff(times, prepend=last)
            new, last = lengths[lengths > 0], int(times[-1])
            recent, skipped = np.concatenate((recent, new)), len(recent)
            whole = len(recent) // _RECENT * _RECENT
            medians = np.sort(recent[:whole].reshape(-1, _RECENT))[:, _RECENT // 2 - 1]
            due = np.concatenate((np.zeros(_RECENT, np.int64), medians.repeat(_RECENT)))
            for i in range(min(_RECENT, len(recent)) if count < _RECENT else 0):
                due[i] = np.sort(recent[:i])[(i - 1) // 2] if i else self._first_pace(recent)
            due = due[skipped : len(recent)]
            before = due[:1] if len(due) and not count else [pace]
            paces.append(found := np.concatenate((before, due))[np.cumsum(lengths > 0)])
            pace, count, recent = (
                int(found[-1]),
                count + len(new),
                recent[max(whole - _RECENT, 0) :],
            )
        return paces

    def _first_pace(self, lengths: Array) -> int:
        """One long interval alone may be an outage."""
        return min(int(lengths[0]), int(lengths[1:2].max(initial=round(self.period))))
