"""Arrays as long as a log, kept in a temporary file once they outgrow a small buffer."""

from __future__ import annotations

import copy
import tempfile
from bisect import bisect_right, insort
from collections.abc import Iterator
from typing import Any, Literal, NamedTuple, Self

import numpy as np

from agcontracts.signals.columns import Array
from agcontracts.signals.errors import NoRoomError

# Entries looked at together: a float array of them stays in the processor's cache. A multiple of 8.
SPAN = 1 << 15
_BUFFER = 1 << 20  # bytes: a live run or a short log never touches the disk
_TAIL = 1 << 10  # entries at a tape's end that stay in memory, so that small writes join up

Side = Literal["left", "right"]


def spans(stop: int, size: int | None = None, start: int = 0) -> Iterator[tuple[int, int]]:
    """The range from `start` to `stop`, in stretches that are cheap to hold in memory."""
    size = size or SPAN
    return ((at, min(at + size, stop)) for at in range(start, stop, size))


class Spool:
    """A temporary file that only grows. It has no name, so nothing is left behind."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(_BUFFER)  # noqa: SIM115
        self._end = 0

    def put(self, data: Any) -> int:
        """Append some bytes, and return where they are."""
        try:
            self._file.seek(start := self._end)
            self._end += self._file.write(data)
            self._file.flush()
        except OSError as error:
            raise NoRoomError.of(error) from None
        return start

    def get(self, start: int, size: int) -> bytes:
        self._file.seek(start)
        return self._file.read(size)

    def close(self) -> None:
        try:
            self._file.close()
        except OSError:  # a write that failed is still in its buffer, and was reported then
            return


class _Piece(NamedTuple):
    start: int
    stop: int
    place: int | Array  # in the spool, or else the entries themselves
    dtype: np.dtype[Any]


class Tape:
    """One array, written in pieces that may come in any order and leave holes."""

    def __init__(self, spool: Spool) -> None:
        self.spool = spool
        self._pieces: list[_Piece] = []

    def __len__(self) -> int:
        return self._pieces[-1].stop if self._pieces else 0

    def fork(self) -> Self:
        """A tape with the same entries so far, which can then go its own way."""
        other = copy.copy(self)
        other._pieces = list(self._pieces)
        return other

    def append(self, values: Array) -> None:
        self.write(len(self), values)

    def write(self, start: int, values: Array) -> None:
        if not len(values):
            return
        if self._pieces and not isinstance((last := self._pieces[-1]).place, int):
            self._pieces.pop()
            if last.stop == start and len(values) < _TAIL:
                start, values = last.start, np.concatenate((last.place, values))
            else:
                self._store(last.start, last.place)
        if len(values) < _TAIL and start >= len(self):
            self._pieces.append(_Piece(start, start + len(values), values.copy(), values.dtype))
        else:
            self._store(start, values)

    def _store(self, start: int, values: Array) -> None:
        offset = self.spool.put(np.ascontiguousarray(values).view(np.uint8).data)
        piece = _Piece(start, start + len(values), offset, values.dtype)
        insort(self._pieces, piece, key=lambda each: each.start)

    def _within(self, start: int, stop: int) -> list[_Piece]:
        low = bisect_right(self._pieces, start, key=lambda piece: piece.stop)
        return self._pieces[low : bisect_right(self._pieces, stop - 1, key=lambda p: p.start)]

    def holds(self, start: int, stop: int) -> bool:
        return bool(self._within(start, stop))

    def read(self, start: int, stop: int, fill: Any = 0.0) -> Array:
        """The entries in a range, not to be written to. What was never written is `fill`."""
        parts, at = [], start
        for piece in self._within(start, stop):
            low, high = max(start, piece.start), min(stop, piece.stop)
            parts += [np.full(low - at, fill)] if at < low else []
            if isinstance(piece.place, int):
                size = piece.dtype.itemsize
                data = self.spool.get(piece.place + (low - piece.start) * size, (high - low) * size)
                parts.append(np.frombuffer(data, piece.dtype))
            else:
                parts.append(piece.place[low - piece.start : high - piece.start])
            at = high
        parts += [np.full(stop - at, fill)] if at < stop or not parts else []
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def take(self, indices: Array, fill: Any = 0.0) -> Array:
        """The entries at some indices, which must be roughly in order."""
        low, high = int(indices.min()), int(indices.max()) + 1
        if high - low <= 16 * SPAN:
            return self.read(low, high, fill).take(indices - low)
        return np.concatenate([self.take(half, fill) for half in np.array_split(indices, 2)])


class SortedTape(Tape):
    """A tape of whole numbers that never decrease."""

    def __init__(self, spool: Spool) -> None:
        super().__init__(spool)
        self._marks: Array = np.zeros(0, np.int64)  # every `_stride`-th entry
        self._stride = max(SPAN // 16, 1)

    def append(self, values: Array) -> None:
        marks = values[-len(self) % self._stride :: self._stride]
        self._marks = np.concatenate((self._marks, marks)) if len(marks) else self._marks
        super().append(values)

    def at(self, index: int) -> int:
        return int(self.read(index, index + 1)[0])

    def position(self, value: int, side: Side) -> int:
        """As `search`, for one value."""
        return int(self.search(np.array([value]), side)[0])

    def search(self, values: Array, side: Side) -> Array:
        """As `numpy.searchsorted`, for values that are roughly in order."""
        if not len(self) or not len(values):
            return np.zeros(len(values), np.int64)
        first, last = np.searchsorted(self._marks, [values.min(), values.max()], side).tolist()
        if last - first > 256:
            return np.concatenate([self.search(half, side) for half in np.array_split(values, 2)])
        low, high = max(first - 1, 0) * self._stride, min(max(last, 1) * self._stride, len(self))
        return np.asarray(np.searchsorted(self.read(low, high), values, side) + low)
