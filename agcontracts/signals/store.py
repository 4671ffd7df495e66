"""Arrays as long as a log, kept in a temporary file once they outgrow a small buffer."""

from __future__ import annotations

import tempfile
from bisect import bisect_right, insort
from typing import Any, NamedTuple

import numpy as np

from agcontracts.signals.columns import Array
from ltl.errors import UnknownError

_BUFFER = 1 << 20  # bytes: a live run or a short log never touches the disk


class Spool:
    """A temporary file that only grows. It has no name, so nothing is left behind."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(_BUFFER)  # noqa: SIM115
        self._end = 0

    def put(self, data: Any) -> int:
        """Where the bytes now are."""
        try:
            self._file.seek(start := self._end)
            self._end += self._file.write(data)
            self._file.flush()
        except OSError as error:
            message = f"the log's columns do not fit in a temporary file ({error.strerror})"
            raise UnknownError(f"{message}: set TMPDIR to a folder with room") from None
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
    offset: int
    dtype: np.dtype[Any]


class Tape:
    """One array, written in pieces that may come in any order and leave holes."""

    def __init__(self, spool: Spool) -> None:
        self.spool = spool
        self._pieces: list[_Piece] = []

    def write(self, start: int, values: Array) -> None:
        offset = self.spool.put(np.ascontiguousarray(values).view(np.uint8).data)
        insort(self._pieces, _Piece(start, start + len(values), offset, values.dtype))

    def _within(self, start: int, stop: int) -> list[_Piece]:
        low = bisect_right(self._pieces, start, key=lambda piece: piece.stop)
        return self._pieces[low : bisect_right(self._pieces, stop - 1, key=lambda p: p.start)]

    def holds(self, start: int, stop: int) -> bool:
        return bool(self._within(start, stop))

    def read(self, start: int, stop: int, fill: Any = 0.0) -> Array:
        """Not to be written to. What was never written, as before step 0, is `fill`."""
        parts, at = [], start
        for piece in self._within(start, stop):
            low, high, size = max(start, piece.start), min(stop, piece.stop), piece.dtype.itemsize
            data = self.spool.get(piece.offset + (low - piece.start) * size, (high - low) * size)
            parts += [np.full(low - at, fill)] if at < low else []
            parts.append(np.frombuffer(data, piece.dtype))
            at = high
        parts += [np.full(stop - at, fill)] if at < stop or not parts else []
        return parts[0] if len(parts) == 1 else np.concatenate(parts)
