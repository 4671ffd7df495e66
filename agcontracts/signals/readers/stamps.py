"""Cells of times as whole nanoseconds. Those that are spelt alike are read at once."""

from __future__ import annotations

import re
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from agcontracts.signals.columns import Array
from agcontracts.signals.options import DATE_ORDERS, SECOND, length_of
from agcontracts.signals.readers import cells as spellings
from agcontracts.signals.readers import dates, decimals
from agcontracts.signals.readers.chunks import Cells, Marks, Texts, Typed
from agcontracts.signals.readers.conversion import is_nothing
from ltl.errors import InputError, brief

NO_TIME = np.iinfo(np.int64).min
# 146 years either way, so that the difference of two times fits in 64 bits.
_FARTHEST = 2**62
_POWERS = np.array([10**n for n in range(20)], np.uint64)
_LAYOUTS = 64  # ways of spelling that are looked for in one chunk; other cells go one by one
_BARE = re.compile(r"[+−-]?[0-9., '’]+(?:[eE][+-]?[0-9]+|/[0-9]+)?")


class Stamps(NamedTuple):
    """The times up to the first cell that is none, and why it is none.

    `times` has one row; or, for dates, one for each of the `DATE_ORDERS`, with `NO_TIME` where a
    date does not fit it. `zones` gives the cells at which a zone's name is first seen. The times
    are `is_bare` if the first is a number that does not say its unit.
    """

    times: Array
    error: InputError | None
    zones: list[tuple[int, str]]
    is_bare: bool


def read(cells: Cells, unit: str, marks: Marks) -> Stamps:
    first = spellings.tidy("".join(cells[:1].strings()))
    is_bare = bool(_BARE.fullmatch(first)) and first.count(".") < 2 and first.count(" ") < 2
    times, good = _numbers(cells, first, unit, marks)
    if good.all():
        return Stamps(times[None], None, [], is_bare)
    table, left, zones = np.tile(times, (len(DATE_ORDERS), 1)), ~good, dict[str, int]()
    texts = cells if isinstance(cells, Texts) else Texts.of(cells.strings())
    row, layouts, count, failure = -1, 0, len(cells), None
    while (row := row + 1) < count and left[row := row + int(left[row:].argmax())]:
        text = texts.string(row)
        try:
            moment = _one(text, unit, marks)
        except InputError as error:
            count, failure = row, error
            break
        zones.setdefault(moment.zone, row)
        found = [NO_TIME if time is None else time for time in moment.times]
        table[:, row] = found
        if layouts < _LAYOUTS and (alike := _alike(texts, left, text)):
            rows, later = alike
            for order, time in enumerate(found):
                table[order, rows] = time if time == NO_TIME else time + later
            left[rows], layouts = False, layouts + 1
    return Stamps(table[:, :count], failure, [(at, zone) for zone, at in zones.items()], is_bare)


def _one(raw: str, unit: str, marks: Marks) -> dates.Moment:
    text = spellings.tidy(raw)
    if is_nothing(text):
        raise InputError("the time is missing")
    if found := dates.moment(text, unit):
        fix = ": times are read from 1824 to 2116"
    else:
        number, ending, length = dates.unit_after(text) or (text, "", length_of(unit))
        found = dates.Moment.of(_count(number, text, marks) * (length or 0))
        if not length:
            raise InputError(f"`{brief(text)}` is not a time in {unit}")
        fix = "" if ending else f" in {unit}; name its unit with --time-unit"
    if all(time is None or abs(time) >= _FARTHEST for time in found.times):
        raise InputError(f"`{brief(text)}` is out of range for a time{fix}")
    return found._replace(
        times=tuple(
            None if time is None or abs(time) >= _FARTHEST else time for time in found.times
        )
    )


def _count(number: str, text: str, marks: Marks) -> Fraction:
    try:
        return Fraction(spellings.value_of(number, "time", float, *marks))
    except InputError as error:
        if "--decimal" in error.message:
            raise
        message = f"`{brief(text)}` is not a time: write a number, or a date and a time as in "
        raise InputError(message + "2024-03-01 12:00:00.5") from None


def _alike(texts: Texts, left: Array, text: str) -> tuple[Array, Array] | None:
    """Of the cells that are `left`, those that differ from a text only in the digits of its clock,
    and how much later each is."""
    spelt = text.encode("utf-8", "surrogatepass")
    clock = dates.CLOCK.search(spelt.decode("latin-1"))
    if not clock or len(clock["fraction"] or "") > 9:
        return None
    before = spelt[: clock.start()].strip()
    if before.endswith((b"+", b"-")) or not (clock["last"] or (clock["fraction"] and not before)):
        return None  # it may count backwards, or be a zone
    weights, most = np.zeros(len(spelt), np.int64), np.full(len(spelt), 9, np.uint8)
    names = ["lead", "middle", "last"][: 3 if clock["last"] else 2]
    for power, name in enumerate(reversed(names)):
        start, end = clock.span(name)
        if name != "lead":
            most[start] = 5
        if not (name == "lead" and (clock["half"] or not text.isascii())):  # 12 AM is no 12th hour
            weights[start:end] = 60**power * SECOND * 10 ** np.arange(end - start)[::-1]
    if clock["fraction"]:
        start, end = clock.span("fraction")
        weights[start:end] = SECOND // 10 ** np.arange(1, end - start + 1)
    rows = np.flatnonzero(left & (texts.ends - texts.starts == len(spelt)))
    own = np.frombuffer(spelt, np.uint8)
    least = np.where(weights > 0, np.uint8(ord("0")), own)
    digits = texts[rows].matrix(len(spelt)) - least
    fits = (digits <= most * (weights > 0)).all(1)
    free = np.flatnonzero(weights)
    times = np.einsum("ij,j->i", digits[:, free], weights[free])
    fits &= (times < 24 * 3600 * SECOND) | (not before and clock.end() == len(spelt))
    return rows[fits], times[fits] - (own - least) @ weights


def _numbers(cells: Cells, first: str, unit: str, marks: Marks) -> tuple[Array, Array]:
    """The plain numbers, which may all end in a unit as the first does, and where they are."""
    if isinstance(cells, Typed) and cells.values.dtype.kind in "mM":
        return _typed(cells, SECOND)
    length, good = length_of(unit), np.ones(len(cells), bool)
    if isinstance(cells, Texts) and (stated := dates.unit_after(first)):
        ending, length = stated[1].encode(), Fraction(stated[2])
        for back, octet in enumerate(reversed(ending), 1):
            good &= cells.octets.take(cells.ends - back, mode="clip") == octet
        good &= cells.ends - cells.starts > len(ending)
        cells = Texts(cells.data, cells.starts, cells.ends - len(ending) * good)
    if not length or ":" in first:
        return np.zeros(len(cells), np.int64), ~np.ones(len(cells), bool)
    whole = int(length)
    times, plain = (
        _typed(cells, whole) if isinstance(cells, Typed) else _decimal(cells, whole, marks)
    )
    if length != whole:  # a thirtieth of a second is no whole number of nanoseconds
        times = times + np.rint(times * plain * float(length / whole - 1)).astype(np.int64)
    return times, good & plain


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
