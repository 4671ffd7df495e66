"""A timed log's signals on one timeline, and the pulses that fall between its steps."""

from __future__ import annotations

from collections.abc import Collection
from functools import lru_cache

import numpy as np

from agcontracts.judging.letters import Leaf, Letters
from agcontracts.signals.bitsets import Unpacked, marked
from agcontracts.signals.columns import Array, Column
from agcontracts.signals.sampling import Doubts, Known, nothing_known
from agcontracts.signals.store import spans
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
        self._pulses: dict[tuple[Formula, View], Pulses] = {}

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
            return self._next(self._steps, name, self.timeline.times(start, stop))
        if (signal := self.log.signal(name)) and signal.clock is self.timeline.clock:
            return Known(signal.series.read(start + primed, stop + primed, written))
        if not paired or self._steps is not None:
            return self._sampled(name, start, stop, False)
        return _rows(
            self._sampled(name, start, stop + 1, True), slice(primed, stop - start + primed)
        )

    def _sample(self, name: str, start: int, stop: int, paired: bool) -> Known:
        return known_at(self.log, name, self.timeline.points(start, stop), paired)

    @staticmethod
    def _next(steps: View, name: str, times: Array) -> Known:
        """Between two steps, "next" may be either of the two that follow."""
        timeline, slack = steps.timeline, round(steps.timeline.period / 1000)
        first = timeline.search(times + slack, "right").clip(max=len(timeline) - 1)
        second = (timeline.search(times - slack, "left") + 1).clip(max=len(timeline) - 1)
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
        return Known(Column(plain.domain, plain.values[a]), Doubts(~no, *bounds, no, no, no, no))

    def pulses(self, letter: Formula, samples: View) -> Pulses:
        """What a letter does between these steps, at the moments of a finer view."""
        if (key := (letter, samples)) not in self._pulses:
            self._pulses[key] = Pulses(letter, self, samples)
        return self._pulses[key].updated()


def _rows(known: Known, rows: slice) -> Known:
    return Known(known.plain[rows], known.doubts and Doubts(*(part[rows] for part in known.doubts)))


class Pulses:
    """Columns over steps. A pulse is a sample at which a letter differs from both steps around it.

    `nearest` has the step that each pulse or NaN belongs to, and `beside` both steps of a pulse.
    `changing` has each step next to which the letter is not surely the same.
    """

    def __init__(self, letter: Formula, steps: View, samples: View) -> None:
        self._letter, self._steps, self._samples, self._done = letter, steps, samples, 0
        self.nearest = self.beside = self.changing = 0

    def updated(self) -> Pulses:
        letter, steps, samples = self._letter, self._steps, self._samples
        if (count := steps.decided(letter)) < 1:
            return self
        # A sample waits for the step after it, except that a prime has nothing later to wait for.
        limit = steps.timeline.time(min(count, len(steps) - 1))
        stop = min(samples.timeline.count(limit), samples.decided(letter))
        if self._done < stop:
            marks = (samples.marks(letter, kind) for kind in ("truth", "unsure", "void"))
            columns = [Unpacked(column) for column in (steps.marks(letter, "truth"), *marks)]
            for span in spans(stop, start=self._done):
                self._look(*span, count, *columns)
            self._done = stop
        return self

    def _look(
        self,
        start: int,
        stop: int,
        count: int,
        at_steps: Unpacked,
        truths: Unpacked,
        doubts: Unpacked,
        voids: Unpacked,
    ) -> None:
        timeline, times = self._steps.timeline, self._samples.timeline.times(start, stop)
        before = (timeline.search(times, "right") - 1).clip(0, count - 1)
        after = timeline.search(times, "left").clip(0, count - 1)
        truth, unsure = truths.read(start, stop), doubts.read(start, stop)
        left, right = (at_steps.take(side) != truth for side in (before, after))
        self.changing |= marked(before[left | unsure]) | marked(after[right | unsure])
        is_pulse = left & right & ~unsure
        if len(rows := np.flatnonzero(is_pulse | voids.read(start, stop))):
            before, after, low = before[rows], after[rows], int(before[rows[0]])
            instants = timeline.times(low, int(after[-1]) + 1)
            is_later = 2 * times[rows] - instants[before - low] >= instants[after - low]
            self.nearest |= marked(np.where(is_later, after, before))
            self.beside |= marked(before[is_pulse[rows]]) | marked(after[is_pulse[rows]])
