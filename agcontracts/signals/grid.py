"""Samples that come at their own times, as steps of one period."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from fractions import Fraction

import numpy as np

from agcontracts.signals.columns import BLOCK, Array, Block, Column, Gap, Log, Overtaken
from agcontracts.signals.options import SECOND
from agcontracts.signals.series import Series
from ltl.errors import InputError, Place

# A signal may by default be silent for so many of its median intervals, or for so many periods.
_INTERVALS, _PERIODS = 10, 2
# More steps than this, and than so many for each sample, come from a wrong unit or period.
_STEPS, _STEPS_A_SAMPLE = 10**7, 1000


class _Clock:
    def __init__(self, origin: int, period: Fraction) -> None:
        self.origin, self.period = origin, period * SECOND

    def step(self, time: int) -> int:
        """The nearest. Halfway counts as the later, so that a sample right on a step prevails."""
        return math.floor((time - self.origin) / self.period + Fraction(1, 2))

    def steps(self, times: Array) -> Array:
        top, bottom = self.period.as_integer_ratio()
        since = times - self.origin
        if max(-int(since[0]), int(since[-1]), 1) * bottom + top < 2**63:
            return np.asarray((since * bottom + top // 2) // top)
        near = since / float(self.period) + 0.5
        steps: Array = np.floor(near.clip(-1, 2**62)).astype(np.int64)
        for i in np.flatnonzero(np.abs(near - np.rint(near)) <= near * 2**-48):
            steps[i] = min(self.step(int(times[i])), 2**62)
        return steps

    def seconds(self, time: int) -> float:
        return (time - self.origin) / SECOND


class _Cursor:
    """A signal's samples from the latest one before the block at hand."""

    def __init__(self, series: Series, clock: _Clock) -> None:
        self.series, self._clock, self._pieces = series, clock, iter(series)
        self.samples = next(self._pieces)
        self.steps = clock.steps(self.samples.times)
        self.early = 0  # samples before step 0 that no step holds

    def reach(self, start: int) -> float:
        """Move on to `start`. All the samples before the step that is returned are then at hand."""
        while True:
            # A sample of step 0 replaces all before it; later, the last step's value is kept.
            passed = int(np.searchsorted(self.steps, start))
            is_replaced = not start and passed < len(self.steps) and self.steps[passed] == 0
            passed = max(passed - (not is_replaced), 0)
            self.early += 0 if start else passed
            self.samples, self.steps = self.samples.since(passed), self.steps[passed:]
            if self.steps[-1] > start and len(self.steps) > BLOCK // 4:
                return int(self.steps[-1])
            if (more := next(self._pieces, None)) is None:
                return math.inf
            self.samples = self.samples.then(more)
            self.steps = np.concatenate((self.steps, self._clock.steps(more.times)))

    def held(self, start: int, stop: int) -> Column:
        """The latest sample at each step."""
        first, last = np.searchsorted(self.steps, [start, stop])
        counts = np.bincount(self.steps[first:last] - start, minlength=stop - start)
        return self.samples.column[np.cumsum(counts) + (first - 1)]

    def overtaken(self, start: int, stop: int) -> Array:
        first, last = np.searchsorted(self.steps, [start, stop])
        steps = self.steps[first:last]
        return np.asarray(np.flatnonzero(steps[1:] == steps[:-1]) + first)

    def as_of(self, source: str, times: Array, rows: Array, turns: Array) -> Array:
        """Its latest sample at each of some moments of a source, or else its first.

        Within a source the rows give the order. Across sources, samples of one time take turns.
        """
        if source == self.series.source:
            latest = np.searchsorted(self.samples.rows, rows, "right") - 1
        else:
            own = self.samples.times
            first, after = np.searchsorted(own, times), np.searchsorted(own, times, "right")
            latest = np.minimum(first + turns, after - 1)
        return np.asarray(latest.clip(0))


def _overtaken(
    cursors: Mapping[str, _Cursor], clock: _Clock, start: int, stop: int
) -> Overtaken | None:
    moments: dict[str, list[Array]] = {}
    for cursor in cursors.values():
        if len(found := cursor.overtaken(start, stop)):
            times, rows, _ = cursor.samples
            turns = found - np.searchsorted(times, times[found])
            moment = np.stack((times[found], rows[found], turns))
            moments.setdefault(cursor.series.source, []).append(moment)
    if not moments:
        return None
    merged = {}
    for source, parts in moments.items():
        every = np.concatenate(parts, axis=1)
        merged[source] = every[:, np.unique(every[1], return_index=True)[1]]
    times = np.concatenate([moment[0] for moment in merged.values()])
    order = np.argsort(times, kind="stable")
    columns, replaced, steps = {}, {}, clock.steps(times[order])
    for name, cursor in cursors.items():
        latest = np.concatenate([cursor.as_of(source, *at) for source, at in merged.items()])
        latest = latest[order]
        columns[name] = cursor.samples.column[latest]
        is_followed = np.append(cursor.steps[1:] == cursor.steps[:-1], False)
        replaced[name] = is_followed[latest] & (cursor.steps[latest] == steps)
    return Overtaken(steps, (times[order] - clock.origin) / SECOND, columns, replaced)


def _first_gap(
    signals: Mapping[str, Series], clock: _Clock, end: int, max_gap: float | None
) -> tuple[int, Gap] | None:
    gaps = []
    for series in signals.values():
        allowed = max(_INTERVALS * series.intervals.median(), float(_PERIODS * clock.period))
        if max_gap is not None:
            allowed = round(float(max_gap) * SECOND, 0)
        if found := series.silence(allowed, clock.origin, end):
            since, until = map(clock.seconds, found)
            gaps.append((found[0], Gap(series.signal, since, until, allowed / SECOND)))
    return min(gaps, key=lambda gap: gap[0], default=None)


def blocks(
    signals: Mapping[str, Series],
    period: Fraction,
    max_gap: float | None,
    log: Log,
    until: int | None,
) -> Iterator[Block]:
    """The steps up to the end or the first gap. Each signal has at least one sample.

    The log's own clock runs `until` some time, to which a signal that stops is silent. Without
    one the log was not read to its end, and has only the steps that no later sample can change.
    """
    latest = max(signals.values(), key=lambda series: series.intervals.first)
    clock = _Clock(latest.intervals.first, period)
    lasts = [series.intervals.last for series in signals.values()]
    end = min(lasts) if until is None else max(lasts)
    if found := _first_gap(signals, clock, end if until is None else max(end, until), max_gap):
        end, log.gap = found
    count, samples = clock.step(end) + 1, max(s.intervals.count for s in signals.values())
    if until is None:
        count = min(count, clock.step(min(lasts)))
    if count > max(_STEPS, _STEPS_A_SAMPLE * samples):
        message = (
            f"{samples:,} samples over {clock.seconds(end):,.10g} s would make {count:,} steps of "
            f"{float(period):g} s; check the period, and the unit of time (--time-unit)"
        )
        raise InputError(message, Place(log.name))
    cursors = {name: _Cursor(series, clock) for name, series in signals.items()}
    start = 0
    while start < count:
        stop = int(min(count, start + BLOCK, *(c.reach(start) for c in cursors.values())))
        columns = {name: cursor.held(start, stop) for name, cursor in cursors.items()}
        yield Block(start, stop - start, columns, _overtaken(cursors, clock, start, stop))
        start = stop
    if early := _counted({c.series.signal: c.early for c in cursors.values()}):
        log.notices.append(
            f"step 0 is when `{latest.signal}` gets its first value; earlier samples are not "
            f"judged: {early}"
        )


def _counted(counts: Mapping[str, int]) -> str:
    return ", ".join(f"{count:,} of `{signal}`" for signal, count in counts.items() if count)
