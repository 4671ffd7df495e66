"""The samples of one signal, kept on disk until the whole log is known."""

from __future__ import annotations

import io
import tempfile
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from agcontracts.signals.columns import Array, Column
from ltl.errors import InputError
from ltl.language.domains import Domain

_IN_MEMORY = 1 << 24  # bytes; most logs then never touch the disk
# Past so many different intervals, they are kept to 14 bits, which is 1 part in 16,000.
_INTERVALS, _BITS = 1 << 15, 14


class Intervals:
    """The times between a signal's samples, in bounded memory."""

    def __init__(self) -> None:
        self.first = self.last = self.count = self.longest = self.repeats = 0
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

    def median(self) -> float:
        """Samples at one time have no interval between them. With no interval at all it is 0."""
        if not len(self._lengths):
            return 0.0
        ranks = np.cumsum(self._counts)
        middle = np.searchsorted(ranks, [(ranks[-1] + 1) // 2, ranks[-1] // 2 + 1])
        return float(self._lengths[middle].mean())


class Samples(NamedTuple):
    times: Array  # in nanoseconds
    rows: Array
    column: Column

    def since(self, start: int) -> Samples:
        return Samples(self.times[start:], self.rows[start:], self.column[start:])

    def then(self, later: Samples) -> Samples:
        return Samples(
            np.concatenate((self.times, later.times)),
            np.concatenate((self.rows, later.rows)),
            Column.joined([self.column, later.column]),
        )


class _Stored(NamedTuple):
    offset: int
    kind: np.dtype[np.generic]
    size: int


class Spool:
    """Arrays in a temporary file."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115

    def close(self) -> None:
        self._file.close()

    def put(self, array: Array) -> _Stored | Array:
        if array.dtype == object:  # the rare numbers of very many digits
            return array
        try:
            offset = self._file.seek(0, io.SEEK_END)
            self._file.write(array.tobytes())
            self._file.flush()
        except OSError as error:
            message = f"a long timed log needs room in the temporary folder: {error.strerror}"
            raise InputError(message) from None
        return _Stored(offset, array.dtype, len(array))

    def get(self, stored: _Stored | Array) -> Array:
        if not isinstance(stored, _Stored):
            return stored
        self._file.seek(stored.offset)
        return np.frombuffer(self._file.read(stored.size * stored.kind.itemsize), stored.kind)


class Series:
    """Signals of one `source`, such as a topic or a vehicle, number their rows alike."""

    def __init__(self, signal: str, source: str, domain: Domain, spool: Spool) -> None:
        self.signal, self.source, self.intervals = signal, source, Intervals()
        self._domain, self._spool = domain, spool
        self._pieces: list[list[_Stored | Array]] = []

    def add(self, samples: Samples) -> Array:
        """The interval before each sample."""
        arrays = (samples.times, samples.rows, samples.column.values, samples.column.written)
        self._pieces.append([self._spool.put(array) for array in arrays if array is not None])
        return self.intervals.add(samples.times)

    def __iter__(self) -> Iterator[Samples]:
        for piece in self._pieces:
            times, rows, *column = map(self._spool.get, piece)
            yield Samples(times, rows, Column(self._domain, *column))

    def silence(self, allowed: float, start: int, end: int) -> tuple[int, int] | None:
        """The first silence of more than `allowed` that reaches into the time from start to end."""
        last = self.intervals.first
        for piece in self._pieces if self.intervals.longest > allowed else ():
            times = self._spool.get(piece[0])
            steps = np.diff(times, prepend=last)
            if len(found := np.flatnonzero((steps > allowed) & (times > start))):
                return int(times[found[0]] - steps[found[0]]), int(times[found[0]])
            last = int(times[-1])
        return (self.intervals.last, end) if end - self.intervals.last > allowed else None
