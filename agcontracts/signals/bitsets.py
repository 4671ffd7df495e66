"""Booleans as the bits of one Python integer, and back."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from agcontracts.signals.columns import Array
from agcontracts.signals.store import Spool, Tape

_SMALL = 1 << 17  # bits of a column that may stay in memory


def packed(parts: Iterable[Array]) -> int:
    """From Booleans in pieces, all of which but the last have a multiple of 8."""
    data = b"".join(np.packbits(part, bitorder="little").tobytes() for part in parts)
    return int.from_bytes(data, "little")


def marked(indices: Array) -> int:
    """True at some indices."""
    if not len(indices):
        return 0
    marks = np.zeros(int(indices.max()) - (low := int(indices.min())) + 1, bool)
    marks[indices - low] = True
    return packed([marks]) << low


class Unpacked:
    """An integer's bits, read a stretch at a time. Past its highest, they are all its sign."""

    def __init__(self, column: int) -> None:
        self._sign = column < 0
        data = column.to_bytes(column.bit_length() // 8 + 1, "little", signed=True)
        self._data = np.frombuffer(data, np.uint8)

    def read(self, start: int, stop: int) -> Array:
        part = np.unpackbits(self._data[start // 8 : stop // 8 + 1], bitorder="little").view(bool)
        part = part[start % 8 : start % 8 + stop - start]
        return (
            np.append(part, np.full(stop - start - len(part), self._sign))
            if len(part) < stop - start
            else part
        )

    def take(self, indices: Array) -> Array:
        low = int(indices.min())
        return self.read(low, int(indices.max()) + 1).take(indices - low)


class Bits:
    """A column of Booleans that is written from start to end. What is skipped is false."""

    def __init__(self, spool: Spool) -> None:
        self._bytes, self._length = Tape(spool), 0
        self._rest: Array = np.zeros(0, bool)  # what does not fill a byte yet
        self._value: int | None = 0

    def __len__(self) -> int:
        return self._length

    def write(self, start: int, marks: Array) -> None:
        if self._value is not None:
            self._value |= packed([marks]) << start
            self._value = self._value if self._value.bit_length() <= _SMALL else None
        if (skipped := start - self._length) > 8:
            self._bytes.write(
                (self._length - len(self._rest)) // 8, np.packbits(self._rest, bitorder="little")
            )
            self._rest, skipped = self._rest[:0], start % 8
        joined = np.concatenate((self._rest, np.zeros(skipped, bool), marks))
        self._length, whole = start + len(marks), len(joined) // 8 * 8
        self._bytes.write(
            (self._length - len(joined)) // 8, np.packbits(joined[:whole], bitorder="little")
        )
        self._rest = joined[whole:]

    def value(self) -> int:
        if self._value is not None:
            return self._value
        whole = self._bytes.read(0, self._length // 8, np.uint8(0))
        return int.from_bytes(
            whole.tobytes() + np.packbits(self._rest, bitorder="little").tobytes(), "little"
        )
