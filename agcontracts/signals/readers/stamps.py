"""A column of times as whole nanoseconds: numbers in some unit, or ISO 8601."""

from __future__ import annotations

import contextlib
import re
from datetime import UTC, datetime, timedelta
from fractions import Fraction

import numpy as np

from agcontracts.signals.columns import Array
from agcontracts.signals.options import NANOSECONDS, SECOND
from agcontracts.signals.readers import cells as spellings
from agcontracts.signals.readers import decimals
from agcontracts.signals.readers.chunks import MARGIN, Cells, Marks, Texts, Typed
from agcontracts.signals.readers.conversion import is_nothing
from ltl.errors import InputError, brief

# 146 years either way, so that the difference of two times fits in 64 bits.
_FARTHEST = 2**62
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_DATE = re.compile(r"\d{4}-?\d\d-?\d\d([T ]|$)")
_STAMP = re.compile(r"(\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d{1,9})?)(Z|[+-]\d\d:?\d\d|)")
_CLOCK = re.compile(r"(\d{1,4}):([0-5]\d):([0-5]\d(?:[.,]\d{1,12})?)Z?")
_FINE = re.compile(r"[.,]\d{6}(\d{1,3})")
_POWERS = np.array([10**n for n in range(20)], np.uint64)


def nanoseconds(
    cells: Cells, unit: str, marks: Marks
) -> tuple[Array, tuple[int, InputError] | None]:
    """The times, up to the first cell that is none: then also its index, and why."""
    if isinstance(cells, Typed):
        times, good = _typed(cells, NANOSECONDS[unit])
    else:
        times, good = _stamps(cells) or _decimal(cells, NANOSECONDS[unit], marks)
    rest = np.flatnonzero(~good)
    for row, text in zip(rest.tolist(), cells[rest].strings(), strict=True):
        try:
            times[row] = _one(text, unit, marks)
        except InputError as error:
            return times[:row], (row, error)
    return times, None


def _one(raw: str, unit: str, marks: Marks) -> int:
    text = spellings.tidy(raw)
    if is_nothing(text):
        raise InputError("the time is missing")
    found = _iso(text)
    if found is None:
        try:
            found = round(
                Fraction(spellings.value_of(text, "time", float, *marks)) * NANOSECONDS[unit]
            )
        except InputError as error:
            if "--decimal" in error.message:
                raise
            message = f"`{brief(text)}` is not a time: write a number, or ISO 8601 as in "
            raise InputError(message + "2024-03-01T12:00:00.5") from None
    if abs(found) >= _FARTHEST:
        hint = "" if "-" in text[1:] else f" in {unit}; name its unit with --time-unit"
        raise InputError(f"`{brief(text)}` is out of range for a time{hint}")
    return found


def _iso(text: str) -> int | None:
    if clock := _CLOCK.fullmatch(text):
        minutes = int(clock[1]) * 60 + int(clock[2])
        return round((minutes * 60 + Fraction(clock[3].replace(",", "."))) * SECOND)
    if text.isdecimal() or not _DATE.match(text):
        return None
    try:
        moment = datetime.fromisoformat(text.removesuffix(" UTC"))
    except ValueError:
        return None
    since = moment.replace(tzinfo=moment.tzinfo or UTC) - _EPOCH
    fine = _FINE.search(text)  # datetime stops at microseconds
    return since // timedelta(microseconds=1) * 1000 + (int(fine[1].ljust(3, "0")) if fine else 0)


def _stamps(cells: Texts) -> tuple[Array, Array] | None:
    """The dates that are laid out like the first, and in its zone."""
    first = "".join(cells[:1].strings())
    if not (shape := _STAMP.fullmatch(first)) or len(first) > MARGIN or not first.isascii():
        return None
    good, local = cells.ends - cells.starts == len(first), len(shape[1])
    table = cells[good].matrix(len(first))
    free = (table[0] - ord("0") < 10) & (np.arange(len(first)) < local)
    free[:2] = False  # within one century, nothing overflows
    good[good] = alike = np.where(free, table - ord("0") < 10, table == table[0]).all(1)
    times, start = np.zeros(len(cells), np.int64), _iso(first)
    if start is not None and first[:2] in ("19", "20"):
        with contextlib.suppress(ValueError):  # a 13th month is named by the slow way
            texts = np.ascontiguousarray(table[alike, :local]).view(f"S{local}").ravel()
            found = texts.astype("M8[ns]").view(np.int64)
            times[good] = found + (start - int(found[0]))
            return times, good
    return times, np.zeros(len(cells), bool)


def _decimal(cells: Texts, unit: int, marks: Marks) -> tuple[Array, Array]:
    found = decimals.parsed(cells, marks.known or marks.usual)
    factor = int(str(unit).rstrip("0"))
    shift = found.exponent + (len(str(unit // factor)) - 1)
    up, down = _POWERS.take(shift, mode="clip"), _POWERS.take(-shift, mode="clip")
    good = found.plain & (np.abs(shift) < len(_POWERS))
    size = found.digits.astype(float) * factor
    good &= (size < 1e19) & (size * up < down * (0.99 * _FARTHEST))
    times = found.digits * np.uint64(factor) * up
    if shift.min(initial=0) < 0:
        times = (times + down // np.uint64(2)) // down
    return times.view(np.int64) * (1 - 2 * found.negative.view(np.int8)), good


def _typed(cells: Typed, unit: int) -> tuple[Array, Array]:
    raw = cells.values
    if raw.dtype.kind in "mM":
        seconds = raw.astype(f"{raw.dtype.kind}8[s]").view(np.int64).astype(float)
        times = raw.astype(f"{raw.dtype.kind}8[ns]").view(np.int64)
        return times, cells.present() & (np.abs(seconds) < _FARTHEST / SECOND)
    values = decimals.widened(raw) if raw.dtype.kind == "f" else raw.astype(float)
    good = cells.present() & (np.abs(values) < _FARTHEST / unit) & (raw.dtype.kind != "b")
    if raw.dtype.kind != "f":
        return raw.astype(np.int64) * unit, good
    values = np.where(good, values, 0)
    # A float far from 0 is coarse. Rounding to what it can tell finds the decimal that was meant.
    spacing = float(np.spacing(np.abs(values).max(initial=0))) * unit
    grain = next(grain for grain in _POWERS.tolist() if grain >= spacing)
    whole = np.floor(values)
    part = np.rint((values - whole) * (unit / grain)).astype(np.int64) * grain
    return whole.astype(np.int64) * unit + part, good
