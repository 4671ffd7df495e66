"""A timed log's signals on one timeline."""

from __future__ import annotations

from collections.abc import Collection
from functools import lru_cache

import numpy as np

from agcontracts.judging.letters import Leaf, Letters
from agcontracts.signals.columns import Array, Column
from agcontracts.signals.sampling import Doubts, Known, nothing_known
from agcontracts.signals.timed import TimedLog
from agcontracts.signals.timelines import Points, Timeline
from ltl.language.formula import Formula
from ltl.language.normal import is_state
from ltl.runtime.deadline import Deadline

_AT_HAND = 8  # stretches of signals that were sampled last, as a letter reads each a few times


def known_at(log: TimedLog, name: str, points: Points, paired: bool = False) -> Known:
    if (signal := log.signal(name)) is None:
        return nothing_known(log.wanted.declared[name], len(points.times))
    return signal.at(points, paired)


def known_values(
    log: TimedLog, names: Collection[str], points: Points, sure: bool
) -> list[dict[str, object]]:
    """The values at some moments: those that are samples if `sure`, else all the plain ones."""
    states: list[dict[str, object]] = [{} for _ in points.times]
    for name in names:
        plain, doubts = known_at(log, name, points)
        for row, state in enumerate(states):
            if (
                doubts is None
                or not (doubts.inferred if sure else doubts.absent)[row]
                or (
                    not doubts.overdue[row]
                    and not doubts.unresolved[row]
                    and doubts.low[row] == doubts.high[row]
                )
            ):
                state[name] = plain.exact(row)
    return states


class View(Letters):
    """On a timeline that is not one of steps, a prime needs the `steps` as well."""

    def __init__(
        self, log: TimedLog, timeline: Timeline, steps: View | None, deadline: Deadline
    ) -> None:
        super().__init__(log.spool, deadline)
        self.log, self.timeline, self._steps = log, timeline, steps
        self._sampled = lru_cache(_AT_HAND)(self._sample)

    def __len__(self) -> int:
        return len(self.timeline)

    def decided(self, letter: Formula) -> int:
        if self._steps is None or is_state(letter):
            return super().decided(letter)
        steps = self._steps.timeline
        return self.timeline.count(steps.time(len(steps) - 2)) if len(steps) > 1 else 0

    def known(self, leaf: Leaf, start: int, stop: int, paired: bool, written: bool) -> Known:
        name, primed = leaf
        if primed and self._steps is not None:
            return _either(self._steps, name, self.timeline.times(start, stop), 1)
        if (signal := self.log.signal(name)) and signal.clock is self.timeline.clock:
            return Known(signal.series.read(start + primed, stop + primed, written))
        if not paired or self._steps is not None:
            return self._sampled(name, start, stop, False)
        return _rows(
            self._sampled(name, start, stop + 1, True), slice(primed, stop - start + primed)
        )

    def _sample(self, name: str, start: int, stop: int, paired: bool) -> Known:
        return known_at(self.log, name, self.timeline.points(start, stop), paired)


class Backward(View):
    """Reads each sample as the next value of a prime, after one of the two steps before it."""

    def __init__(self, samples: View, steps: View) -> None:
        super().__init__(samples.log, samples.timeline, steps, samples.deadline)
        self._samples, self._earlier = samples, steps

    def decided(self, letter: Formula) -> int:
        return len(self)

    def known(self, leaf: Leaf, start: int, stop: int, paired: bool, written: bool) -> Known:
        name, primed = leaf
        if primed:
            return self._samples.known((name, False), start, stop, False, written)
        return _either(self._earlier, name, self.timeline.times(start, stop), -1)


def _either(steps: View, name: str, times: Array, ahead: int) -> Known:
    """From between two steps, one step ahead, or back, may be either of the two that lie there."""
    timeline, slack = steps.timeline, round(steps.timeline.period / 1000)
    first = timeline.search(times + slack, "right") - 1 + ahead
    second = timeline.search(times - slack, "left") + ahead
    is_off = first < 0
    first, second = (each.clip(0, len(timeline) - 1) for each in (first, second))
    low = int(first[0])
    plain, doubts = steps.known((name, False), low, int(second[-1]) + 1, False, False)
    lows = highs = plain.values.astype(float)
    if doubts is not None:
        unseen = doubts.overdue | (doubts.unresolved > 0)
        lows, highs = (
            np.where(unseen, np.nan, np.where(doubts.inferred, end, lows))
            for end in (doubts.low, doubts.high)
        )
    a, b, no = first - low, second - low, np.zeros(len(times), bool)
    bounds = np.minimum(lows[a], lows[b]), np.maximum(highs[a], highs[b])
    return Known(Column(plain.domain, plain.values[a]), Doubts(~no, *bounds, is_off, no, no, no))


def _rows(known: Known, rows: slice) -> Known:
    return Known(known.plain[rows], known.doubts and Doubts(*(part[rows] for part in known.doubts)))
