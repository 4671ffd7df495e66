"""Plain decimal numbers, a whole column at a time and without rounding."""

from __future__ import annotations

import sys
from typing import NamedTuple

import numpy as np

from agcontracts.signals.columns import Array
from agcontracts.signals.readers.chunks import MARGIN, Texts

# A decimal of 15 digits is the shortest one that gives its float, so the float says it all.
_SHORT = 10**15
# A sign, 24 characters and an exponent fit the margin. Python and NumPy write no more than that.
_WIDEST = 24
# Within this, no number overflows or loses digits to underflow.
_EXPONENT = 280
_TENS = np.array([float(10**n) for n in range(23)])  # all that a float holds exactly
# x86's 80-bit floats hold every 64-bit integer, and the powers of ten up to the 27th.
_EXTENDED = (
    np.finfo(np.longdouble).nmant == 63
    and np.dtype(np.longdouble).itemsize == 16
    and sys.byteorder == "little"
)
_LONG_TENS = np.cumprod(np.array([1, *[10] * 27], np.longdouble))


class Decimals(NamedTuple):
    """Where a cell is `plain`, it is ±digits × 10^exponent."""

    texts: Texts
    plain: Array
    negative: Array
    digits: Array
    exponent: Array

    def floats(self) -> tuple[Array, Array | None]:
        """The nearest floats, and the texts of the numbers that those do not tell."""
        size = np.abs(self.exponent)
        values = _scaled(self.digits.astype(float), self.exponent, size, _TENS)
        long = self.plain & (self.digits >= _SHORT)
        hard = np.flatnonzero(self.plain & ((self.digits > 2**53) | (size >= len(_TENS))))
        if _EXTENDED and len(hard):
            digits = self.digits[hard].astype(np.longdouble)
            wide = _scaled(digits, self.exponent[hard], size[hard], _LONG_TENS)
            values[hard] = wide
            # Rounding twice can go wrong only if the first lands halfway between two floats.
            halfway = wide.view(np.uint64)[::2] & np.uint64(0x7FF) == 0x400
            hard = hard[halfway | (size[hard] >= len(_LONG_TENS))]
        if len(hard):
            values[hard] = np.abs(_spelt(self.texts[hard]).astype(float))
        if self.negative.any():
            values *= 1 - 2 * self.negative.view(np.int8)
        if not long.any():
            return values, None
        starts, ends = self.texts.starts, self.texts.ends
        return values, _spelt(Texts(self.texts.data, starts, starts + (ends - starts) * long))


def _scaled(digits: Array, exponent: Array, size: Array, tens: Array) -> Array:
    powers = tens.take(size, mode="clip")
    if exponent.max(initial=0) <= 0:
        return np.asarray(digits / powers)
    return np.where(exponent > 0, digits * powers, digits / powers)


def _spelt(texts: Texts) -> Array:
    width = int((texts.ends - texts.starts).max())
    matrix = texts.matrix(width)
    if (commas := matrix == ord(",")).any():
        matrix[commas] = ord(".")
    return matrix.view(f"S{width}").ravel()


def parsed(texts: Texts, mark: str) -> Decimals:
    """Cells such as `-12`, `0.5` and `1e-3`. Any other spelling is left to `cells`."""
    octets, starts, ends = texts.octets, texts.starts, texts.ends
    for _ in range(MARGIN):
        if not (spaced := (octets.take(starts) == ord(" ")) & (starts < ends)).any():
            break
        starts = starts + spaced
    texts = Texts(texts.data, starts, ends)
    plain, negative, digits, places = _fixed(octets, starts, ends, ord(mark))
    exponent = -places.astype(np.int16)
    rest = np.flatnonzero(~plain & (ends - starts > 2))
    for back in range(2, 6):  # from `e5` to `e-123`
        if not len(rest):
            break
        at = ends[rest] - back
        found = (octets.take(at) | 32 == ord("e")) & (at > starts[rest])
        rows, at, rest = rest[found], at[found], rest[~found]
        if len(rows):
            front, _, digits[rows], places = _fixed(octets, starts[rows], at, ord(mark))
            whole, down, power, _ = _fixed(octets, at + 1, ends[rows], None)
            signed = octets.take(at + 1) < ord("0")
            plain[rows] = front & whole & (power <= _EXPONENT) & (signed | (back < 5))
            exponent[rows] = np.where(down, -1, 1) * power.astype(np.int16) - places
    return Decimals(texts, plain, negative, digits, exponent * plain)


def _fixed(
    octets: Array, starts: Array, ends: Array, mark: int | None
) -> tuple[Array, Array, Array, Array]:
    """Which cells are signed digits with one mark at most; their signs, digits and places."""
    first = octets.take(starts)
    negative = first == ord("-")
    sizes = (ends - starts - (negative | (first == ord("+")))).clip(0, 255).astype(np.uint8)
    width = max(1, min(int(sizes.max(initial=0)), _WIDEST))
    # Row k has each cell's k-th byte from its end, so that all the work is on whole rows of bytes.
    table, base = np.empty((width, len(starts)), np.uint8), ends - width
    for k in range(width):
        octets[width - 1 - k :].take(base, out=table[k], mode="clip")
    place = np.arange(width, dtype=np.uint8)[:, None]
    inside = place < sizes
    points = ((table == mark) & inside if mark else np.zeros_like(inside)).view(np.uint8)
    table -= ord("0")
    numerals = ((table < 10) & inside).view(np.uint8)
    marks, count = points.sum(0, np.uint8), numerals.sum(0, np.uint8)
    plain = (count + marks == sizes) & (marks <= 1) & (count > 0)
    # Neighbours are joined in pairs, in the narrowest type that holds them. A mark weighs nothing.
    values, weights = table * numerals, 10 - 9 * points
    for kind in (np.uint8, np.uint16, np.uint32):
        if len(values) > 1:
            values, weights = _paired(values.astype(kind, copy=False), weights.astype(kind))
    digits = values[-1].astype(np.uint64)
    for k in range(len(values) - 2, -1, -1):
        if k == 0 and len(values) > 2:
            plain &= digits * weights[0].astype(float) < 1.8e19  # or 64 bits would overflow
        digits = digits * weights[k] + values[k]
    return plain, negative, digits, (points * place).sum(0, np.uint8)


def _paired(values: Array, weights: Array) -> tuple[Array, Array]:
    pairs = len(values) // 2
    joined, heavier = values[::2].copy(), weights[::2].copy()
    joined[:pairs] += values[1::2] * heavier[:pairs]
    heavier[:pairs] *= weights[1::2]
    return joined, heavier


def widened(values: Array) -> Array:
    """Narrow floats as the decimals that they print as: a 32-bit 0.1 stays one tenth."""
    with np.errstate(all="ignore"):
        wide = values.astype(float)
        if values.dtype.itemsize >= 8:
            return wide
        left = np.flatnonzero(np.isfinite(wide) & (wide != 0))
        first = np.floor(np.log10(np.abs(wide[left]))).astype(np.int64)
        # Here scaling is exact, and no decimal lies just halfway between two 32-bit floats.
        easy = (first >= -4) & (first < 6) & (values.dtype.itemsize == 4)
        hard, left, first = left[~easy], left[easy], first[easy]
        for digits in range(6, 10):  # a shorter decimal is found as one of six digits
            scale = _TENS[digits - 1 - first]
            tried = np.rint(wide[left] * scale) / scale
            fits = tried.astype(values.dtype) == values[left]
            wide[left[fits]] = tried[fits]
            left, first = left[~fits], first[~fits]
        wide[hard] = values[hard].astype(str).astype(float)
    return wide
