"""Which timeline serves which signals. It depends on those signals alone, so no other signal in the
log can change what they show."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Sequence

from agcontracts.signals import counting, timelines
from agcontracts.signals.clocks import Clock
from agcontracts.signals.sampling import WAIT, Signal
from agcontracts.signals.timed import TimedLog
from agcontracts.signals.timelines import Lattice, Listed, Samples, Timeline

_STRIDE = 256  # steps over which a rate is measured, so that jitter does not count
_PROBES = 256  # measurements in one log, at most


class Moments:
    """The timelines of one log, each made once. Those of an exact clock grow with the log.

    One that is `timeless` serves a predicate on single states, which needs only the samples.
    """

    def __init__(self, log: TimedLog) -> None:
        self._log = log
        self._made: dict[Hashable, Timeline] = {}
        self._included: dict[Hashable, bool] = {}
        self._drifting: dict[Hashable, bool] = {}

    def signals(self, names: Collection[str]) -> list[Signal]:
        """Those that have samples; or, if none has, all of the log's."""
        own = [signal for name in sorted(names) if (signal := self._log.signal(name))]
        return own or [s for name in sorted(self._log.series) if (s := self._log.signal(name))]

    def _once(self, key: Hashable, make: Callable[[], Timeline]) -> Timeline:
        if key not in self._made:
            self._made[key] = make()
        return self._made[key]

    def steps(
        self, names: Collection[str], primed: Collection[str] = (), timeless: bool = False
    ) -> Timeline:
        """One moment a step, on the samples of a signal that comes once a step if there is one."""
        signals = self.signals(names)
        leader = _leader(signals, [self._log.signal(name) for name in primed]).clock
        start, end = _span(signals, timeless)
        if (start, end) == (leader.first, leader.last):
            if counting.count_of(leader).whole:
                return self._once((leader, "steps"), lambda: Samples(leader, True))
            if leader.beat:
                return self._once((leader, "lattice"), lambda: Lattice(start, leader))
        clocks = _clocks(signals)
        parts = timelines.steps(leader, clocks, start, end)
        key = leader, len(leader), start, end
        return self._once(key, lambda: Listed(leader.spool, leader.period, True, parts))

    def samples(self, names: Collection[str], timeless: bool = False, window: int = 0) -> Timeline:
        """A moment for each sample: the steps, if every sample falls on one and they can measure a
        `window` of so many periods."""
        signals = self.signals(names)
        if self.are_on_steps(names) and not self.drifts(names, window):
            return self.steps(names, (), timeless)
        (clock, *others), (start, end) = _clocks(signals), _span(signals, timeless)
        is_even = clock.intervals.longest <= 1.5 * min(clock.intervals.shortest, clock.period)
        is_enough = (is_even or timeless) and not (others or signals[0].held)
        if is_enough and (start, end) == (clock.first, clock.last):
            return self._once((clock, "samples"), lambda: Samples(clock, False))
        parts = timelines.samples([clock, *others], start, end)
        key = frozenset((c, len(c)) for c in (clock, *others)), start, end
        return self._once(key, lambda: Listed(clock.spool, clock.period, False, parts))

    def drifts(self, names: Collection[str], window: int) -> bool:
        """Whether so many steps can last a whole period more, or less, than so many periods."""
        if window * 2 * counting.DRIFT < 1 or (last := len(steps := self.steps(names)) - 1) < 1:
            return False
        if (key := (steps, last, window)) not in self._drifting:
            stride = min(max(4 * window, _STRIDE, last // _PROBES), last)
            starts = [*range(0, last - stride, stride), last - stride]
            lengths = ((steps.time(i + stride) - steps.time(i)) / steps.period for i in starts)
            off = max(abs(length - stride) for length in lengths)
            self._drifting[key] = off * min(window / stride, 1) >= 1
        return self._drifting[key]

    def are_on_steps(self, names: Collection[str]) -> bool:
        signals = self.signals(names)
        leader = _leader(signals, ())
        clock, ratio = leader.clock, (leader.clock.beat or 0) / leader.clock.period
        is_slow = ratio > 1.5 and abs(ratio - round(ratio)) * len(clock) < counting.DRIFT / 4
        if not (leader.counted == 1 or is_slow):
            return False
        for other in _clocks(signals):
            if (key := (clock, len(clock), other, len(other))) not in self._included:
                self._included[key] = clock.includes(other)
            if not self._included[key]:
                return False
        return True


def _clocks(signals: Sequence[Signal]) -> list[Clock]:
    return list(dict.fromkeys(signal.clock for signal in signals))


def _leader(signals: Sequence[Signal], primed: Collection[Signal | None]) -> Signal:
    """The signal whose samples the steps follow. Without one at the period's rate it is the
    slowest, as a fast one has a sample near any moment."""

    def rank(signal: Signal) -> tuple[bool, bool, bool, int]:
        fits, count = signal.counted > 0.5, len(signal.clock)
        return not signal.held, fits, fits and signal in primed, count if fits else -count

    return max(signals, key=rank)


def _span(signals: Sequence[Signal], timeless: bool) -> tuple[int, int]:
    """From the first of their samples to the last. After a long wait for the first, it starts with
    the log, so that nothing is taken to be the first state that was not."""
    log = signals[0]
    start = min(signal.clock.first for signal in signals)
    end = max(max(s.clock.last, log.end) if s.held else s.clock.last for s in signals)
    if timeless:
        return start, end
    is_late = start - log.begin > WAIT * log.clock.period
    start = log.begin if is_late else max(start, log.begin)
    return start, max(start, min(end, log.end))
