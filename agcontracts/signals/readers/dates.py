"""One time that is more than a bare number: a date, the time on a clock, or a number with its unit.

dateutil reads the date. It would guess the order of day and month, drop a zone that it does not
know, and stop at microseconds, so it is given only the date, and its answers are checked.
"""

from __future__ import annotations

import contextlib
import re
from datetime import UTC, date, datetime, timedelta
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from agcontracts.signals.options import DATE_ORDERS, NANOSECONDS, SECOND
from agcontracts.signals.readers import timeunits
from ltl.errors import InputError, brief

CLOCK = re.compile(
    r"(?<![\d:])(?P<lead>\d{1,4}):(?P<middle>[0-5]\d)(?::(?P<last>[0-5]\d))?"
    r"(?:[.,](?P<fraction>\d{1,12}))?(?![\d:])(?:\s*(?P<half>[AaPp])\.?[Mm]\b\.?)?"
)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_ISO = re.compile(r"\d{4}-?\d\d-?\d\d([T ]|$)")
_FINE = re.compile(r"[.,]\d{6}(\d{1,3})")
_ZONE = re.compile(
    r"\s*(?:(?:UTC|GMT)?(?P<sign>[+-])(?P<hours>[01]?\d)(?::?(?P<minutes>[0-5]\d))?"
    r"(?: [A-Z]{3,5}| \(.*\))?|Z|UTC|GMT|(?P<name>[A-Z]{2,4}T))(?=\s|$)"
)
_DAYS = re.compile(r"(-?\d{1,6}) days?,? \+?")  # as pandas and Python print a length of time
_WITH_UNIT = re.compile(r"(.*[0-9.])(\s*[^\W\d_]+)")
_PART = r"(\d{1,12}(?:\.\d{1,12})?)"
_ISO_LENGTH = re.compile(rf"P(?:{_PART}D)?T(?=\d)(?:{_PART}H)?(?:{_PART}M)?(?:{_PART}S)?")
_LONGEST = 80  # characters of a date


class Moment(NamedTuple):
    """Nanoseconds in each of the `DATE_ORDERS`, or None where the date does not fit that order.
    `zone` is a name such as CET, which does not say how far from UTC it is."""

    times: tuple[int | None, ...]
    zone: str = ""

    @classmethod
    def of(cls, time: int | Fraction) -> Moment:
        """A time that is the same in any order."""
        return cls((round(time),) * len(DATE_ORDERS))


def unit_after(text: str) -> tuple[str, str, int] | None:
    """Of `0.1 sec`: the number, what follows it, and the nanoseconds of that unit."""
    if not (found := _WITH_UNIT.fullmatch(text)):
        return None
    word = found[2].strip().casefold()
    unit = "d" if word in ("day", "days") else timeunits.known(word)
    return (found[1], found[2], NANOSECONDS[unit]) if unit else None


def moment(text: str, unit: str) -> Moment | None:
    """None if the text is no date or clock. The `unit` may say whether `05:12` has hours."""
    if text.isdecimal() or len(text) > _LONGEST:
        return None
    if (since := _iso(text)) is not None:
        return Moment.of(since)
    if parts := _ISO_LENGTH.fullmatch(text):
        units = zip(parts.groups("0"), ("d", "h", "min", "s"), strict=True)
        return Moment.of(sum(Fraction(count) * NANOSECONDS[each] for count, each in units))
    if not (clock := CLOCK.search(text)):
        return _on_date(text, 0)
    before, after = text[: clock.start()], text[clock.end() :]
    days, zone, offset = _DAYS.fullmatch(before), _ZONE.match(after), 0
    if zone:
        after = after[zone.end() :]
        offset = int(zone["hours"] or 0) * 60 + int(zone["minutes"] or 0)
        offset *= NANOSECONDS["min"] * (-1 if zone["sign"] == "-" else 1)
    is_dated = bool(after or not (days or before in ("", "-")))
    if (time := _on_clock(clock, unit, is_dated)) is None:
        return None
    if is_dated:
        found = _on_date(f"{before.removesuffix('T')} {after}", time - offset)
    else:
        start = int(days[1]) * NANOSECONDS["d"] if days else 0
        found = Moment.of(start + (-time if before == "-" else time) - offset)
    return found and found._replace(zone=(zone and zone["name"]) or "")


def _iso(text: str) -> int | None:
    if not _ISO.match(text):
        return None
    try:
        found = datetime.fromisoformat(text)
    except ValueError:
        return None
    since = found.replace(tzinfo=found.tzinfo or UTC) - _EPOCH
    fine = _FINE.search(text)  # datetime stops at microseconds
    return since // timedelta(microseconds=1) * 1000 + (int(fine[1].ljust(3, "0")) if fine else 0)


def _on_clock(clock: re.Match[str], unit: str, is_dated: bool) -> int | None:
    """Nanoseconds since midnight, or None if no clock shows this."""
    lead, middle, fraction = int(clock["lead"]), int(clock["middle"]), clock["fraction"]
    part = round(Fraction(f"0.{fraction or 0}") * SECOND)
    if not clock["last"]:
        has_hours = bool(is_dated or clock["half"] or unit == "hh:mm")
        if not has_hours and (fraction or unit == "mm:ss"):
            return (lead * 60 + middle) * SECOND + part
        if not has_hours:
            message = f"`{brief(clock.string)}` may be minutes and seconds, or hours and minutes; "
            raise InputError(message + "give --time-unit mm:ss or --time-unit hh:mm")
        if fraction:
            return None
    if clock["half"]:
        if not 1 <= lead <= 12:
            return None
        lead = lead % 12 + 12 * (clock["half"] in "Pp")
    if is_dated and lead > 23:
        return None
    return ((lead * 60 + middle) * 60 + int(clock["last"] or 0)) * SECOND + part


def _on_date(text: str, time: int) -> Moment | None:
    days = _days(text.strip(" ,_-"))
    if days.count(None) == len(days):
        return None
    return Moment(tuple(None if day is None else day * NANOSECONDS["d"] + time for day in days))


@lru_cache(maxsize=256)
def _days(text: str) -> tuple[int | None, ...]:
    """The days since 1970, in each of the orders."""
    is_year_first = bool(re.match(r"\D*\d{4}", text))
    dates = (_date(text, "ymd" if is_year_first else order) for order in DATE_ORDERS)
    return tuple((day - _EPOCH.date()).days if day else None for day in dates)


def _date(text: str, order: str) -> date | None:
    """The date, if its numbers stand in this order. Its month may be a word."""
    from dateutil import parser

    numbers = re.findall(r"\d+", text)
    if any(map(parser.parserinfo().month, re.findall("[A-Za-z]+", text))):
        order = order.replace("m", "")
    if len(numbers) != len(order) or len(numbers[order.index("y")]) not in (2, 4):
        return None
    with contextlib.suppress(ValueError, ArithmeticError):
        day = parser.parse(text, ignoretz=True, dayfirst=order[0] == "d", yearfirst=order[0] == "y")
        fields = {"d": f"{day.day:04}", "m": f"{day.month:04}", "y": f"{day.year:04}"}
        pairs = zip(numbers, order, strict=True)
        if all(fields[letter].endswith(number.zfill(2)) for number, letter in pairs):
            return date(day.year, day.month, day.day)
    return None
