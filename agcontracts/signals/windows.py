"""Which moments of a timeline lie within a window of time from each."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from agcontracts.signals.bitsets import Unpacked, packed
from agcontracts.signals.columns import Array
from agcontracts.signals.store import Side, spans
from agcontracts.signals.timelines import Timeline
from ltl.monitoring import bits

_RUN = 16  # moments in a row, whose windows mostly give one answer


class Window(NamedTuple):
    """The nanoseconds from a moment to the two ends, both included; negative in the past.

    Between two moments a signal is not seen, so the window may be rounded. `outward` takes in the
    nearest moment beyond each end. `always held` does so only before the start, and `held` only if
    no moment lies within.
    """

    low: int
    high: int
    rounding: str = "inward"  # or "outward", "held" or "always held"


def beat_of(timeline: Timeline) -> float | None:
    """The one interval between its moments, if it has one."""
    return None if timeline.clock is None else timeline.clock.beat


def _ends(
    window: Window, times: Array, search: Callable[[Array, Side], Array]
) -> tuple[Array, Array]:
    low, high = search(times + window.low, "left"), search(times + window.high, "right") - 1
    if window.rounding == "held":
        return np.minimum(low, high), high
    if window.rounding != "inward":
        low = np.minimum(low, search(times + window.low, "right") - 1)
    if window.rounding == "outward":
        high = np.maximum(high, search(times + window.high, "left"))
    return low, high


def _slack(timeline: Timeline) -> int:
    """Stamps are rounded when they are written, so times this close are equal."""
    return round(min(timeline.period, beat_of(timeline) or timeline.period) / 4000) + 2


def offsets(timeline: Timeline, window: Window) -> tuple[int, int] | None:
    """How many moments ahead the window's ends lie, if that is the same everywhere."""
    if (beat := beat_of(timeline)) is None:
        return None
    slack = _slack(timeline)

    def search(times: Array, side: Side) -> Array:
        shifted = times + (slack if side == "right" else -slack)
        return np.asarray(np.floor(shifted / beat).astype(np.int64) + 1)

    low, high = _ends(window, np.zeros(1, np.int64), search)
    return int(low[0]), int(high[0])


def ranges(timeline: Timeline, window: Window, start: int, stop: int) -> tuple[Array, Array]:
    """The first and the last moment in the window of each of some moments. Past its end, the
    timeline goes on by one moment a step."""
    return _ranges(timeline, window, _times(timeline, start, stop))


def _times(timeline: Timeline, start: int, stop: int) -> Array:
    if stop <= (count := len(timeline)):
        return timeline.times(start, stop)
    steps = np.arange(max(start, count), stop) - count + 1
    later = timeline.time(count - 1) + np.rint(steps * timeline.period).astype(np.int64)
    return np.concatenate((timeline.times(start, count), later)) if start < count else later


def _ranges(timeline: Timeline, window: Window, times: Array) -> tuple[Array, Array]:
    last, period, slack = timeline.time(len(timeline) - 1), timeline.period, _slack(timeline)

    def search(moments: Array, side: Side) -> Array:
        moments = moments + (slack if side == "right" else -slack)
        found = timeline.search(moments, side)
        return (
            found + ((moments - last) // period).clip(0).astype(np.int64)
            if moments[-1] > last
            else found
        )

    low, high = _ends(window, times, search)
    if window.high < 0:  # what lies wholly before the first moment is empty, however it is rounded
        high = np.where(times + window.high + slack < timeline.time(0), -1, high)
    return low.clip(0), high


def some(timeline: Timeline, window: Window, column: int) -> int:
    """The moments in whose window a column is true at least once."""
    if window.low > window.high or not column:
        return 0
    if (ends := offsets(timeline, window)) is not None:
        low, high = ends
        if low > high:
            return 0
        ahead = bits.spread(operator.rshift, column, max(low, 0), high) if high >= 0 else 0
        return ahead | (bits.spread(operator.lshift, column, max(-high, 0), -low) if low < 0 else 0)
    # From here on the column is constant, and so is the result once the window lies beyond that.
    size = column.bit_length() + 1
    if window.low < 0:
        size = int(ranges(timeline, Window(0, -window.low, "outward"), size, size + 1)[1][0]) + 2
    found = packed(_some(timeline, window, Unpacked(column), size))
    return found | (-(column < 0) << size)


def _some(timeline: Timeline, window: Window, column: Unpacked, size: int) -> Iterator[Array]:
    """Windows only move forwards. So a run of moments is settled at once if the column is true in
    what all their windows share, or in none of them."""
    for start, stop in spans(size):
        times = _times(timeline, start, stop)
        low, high = _ranges(timeline, window, np.append(times[::_RUN], times[-1]))
        first, last = int(low[0]), int(high[-1])
        if first > last or not (marks := column.read(first, last + 1)).any():
            yield np.zeros(stop - start, bool)
            continue
        counts = np.concatenate(([0], np.cumsum(marks, dtype=np.int32)))
        is_shared = _any(counts, low[1:] - first, high[:-1] - first)
        is_open = _any(counts, low[:-1] - first, high[1:] - first) & ~is_shared
        found = is_shared.repeat(_RUN)[: len(times)]
        if len(rows := np.flatnonzero(is_open.repeat(_RUN)[: len(times)])):
            low, high = _ranges(timeline, window, times[rows])
            found[rows] = _any(counts, low - first, high - first)
        yield found


def _any(counts: Array, low: Array, high: Array) -> Array:
    """Whether a running count grows within each range."""
    return np.asarray(counts.take(high + 1, mode="clip") > counts.take(low, mode="clip"))
