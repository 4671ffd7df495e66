"""Which samples of a clock come once a step, and how many steps lie between them.

Stamps jitter and drift, so rounding them to the period would lose some samples and repeat others.
But jitter passes, and a lost frame shifts all later stamps for good. So a frame counts as lost
only where even the earliest of the next stamps is later, against its turn, than all of the last.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from agcontracts.signals.clocks import Clock
from agcontracts.signals.columns import Array
from agcontracts.signals.store import spans

DRIFT = 0.02  # the share by which a rate may differ from the period's, and still be the same
_BLOCK = 128  # intervals that get one answer: enough to tell a rate, however the stamps jitter
_CHUNK = 256 * _BLOCK
_AROUND = 8  # stamps on each side of an interval that say whether it lost a frame
_DOUBT = 0.1  # the most that a rate may be off when few stamps jitter


class Count(NamedTuple):
    """The `share` of a clock's intervals in which it ticks once a step; and whether it is `whole`:
    it always does, and loses no frame."""

    share: float
    whole: bool


def count_of(clock: Clock) -> Count:
    if (beat := clock.beat) is not None:
        return Count(float(fits := abs(beat / clock.period - 1) <= DRIFT + 1e-9), fits)
    if "count" not in clock.derived:
        counted = ones = 0
        for part in links(distinct := clock.distinct()):
            counted, ones = counted + int(np.count_nonzero(part)), ones + int((part == 1).sum())
        total = len(distinct) - 1
        clock.derived["count"] = Count(counted / total if total else 1, ones == len(clock) - 1)
    found: Count = clock.derived["count"]
    return found


def links(clock: Clock) -> Iterator[Array]:
    """The steps from each sample to the next, in pieces; 0 where samples do not come once a step.

    The clock's stamps must all differ.
    """
    count = len(clock) - 1
    for start, stop in spans(count, _CHUNK):
        low = max(start - _BLOCK, 0)
        times = clock.times.read(low, min(stop + _BLOCK, count) + 1)
        yield _counted(np.diff(times) / clock.period)[start - low : stop - low]


def _counted(lengths: Array) -> Array:
    """From intervals in periods."""
    if (np.abs(lengths - 1) <= DRIFT).all():
        return np.ones(len(lengths), np.int64)
    starts = np.arange(max(len(lengths) // _BLOCK, 1)) * _BLOCK  # a short last block joins in
    sizes = np.diff(starts, append=len(lengths))

    def total(values: Array) -> Array:
        return np.add.reduceat(values, starts, dtype=float)

    if not (total((lengths > 0.3) & (lengths < 1.7)) * 2 >= sizes).any():
        return np.zeros(len(lengths), np.int64)
    # Five times the mean deviation of the intervals is about the range of the jitter.
    jitter = 5 * total(np.abs(lengths - 1).clip(max=0.5)) / sizes
    slack, rate = ((1 - jitter) / 2).clip(0.1, 0.5).repeat(sizes), np.ones(len(starts))
    for _ in range(2):  # the second time without the drift that the first has found
        lost, extra = _lost(lengths / rate.clip(1 - DRIFT, 1 + DRIFT).repeat(sizes), slack)
        singles = total(lost == 0)
        rate = total(lengths * (lost == 0)) / singles.clip(1)
    spread = np.sqrt(total((lengths - rate.repeat(sizes)) ** 2 * (lost == 0)) / singles.clip(1))
    doubt = (2 * spread * np.sqrt(1 + sizes - singles) / singles.clip(1)).clip(max=_DOUBT)
    fits = (np.abs(rate - 1) <= DRIFT + doubt + 1e-9) & (2 * singles >= sizes) & (total(extra) == 0)
    return np.asarray((lost + 1) * fits.repeat(sizes))


def _lost(lengths: Array, slack: Array) -> tuple[Array, Array]:
    """The frames that each interval lost, and whether it brought a sample too many."""
    late = np.concatenate(([0], np.cumsum(lengths - 1)))  # each stamp, against its turn
    jump = _ahead(np.minimum, late)[1:] - _ahead(np.maximum, late[::-1])[:0:-1]
    extra = _ahead(np.maximum, late)[1:] - _ahead(np.minimum, late[::-1])[:0:-1] < -0.5
    lost = np.ceil(jump - slack).clip(0).astype(np.int64)
    if len(weak := np.flatnonzero((lost > 0) & (jump < 0.5))):
        # Next to a real loss, or to the log's end, one late stamp can pass for another.
        sums = np.concatenate(([0], np.cumsum(late - np.concatenate(([0], np.cumsum(lost))))))
        at = weak + 1
        low, high = (at - _AROUND).clip(0), (at + _AROUND).clip(max=len(late))
        shift = (sums[high] - sums[at]) / (high - at) - (sums[at] - sums[low]) / (at - low)
        jumps = np.concatenate((np.full(_AROUND // 2, np.inf), np.where(lost > 0, jump, np.inf)))
        lost[weak[(shift < -0.5) & (jump[weak] <= _ahead(np.minimum, jumps)[weak])]] = 0
    return lost, extra


def _ahead(best: Any, values: Array) -> Array:
    """The least or the greatest of each value and the next few."""
    found, shift = values.copy(), 1
    while shift < _AROUND:
        found[:-shift] = best(found[:-shift], found[shift:])
        shift *= 2
    return found
