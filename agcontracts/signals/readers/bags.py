"""ROS bags and MCAP. A signal is `topic.field`. Its times are those of the recorder, or those of a
field such as `header.stamp`."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from agcontracts.signals.columns import Array
from agcontracts.signals.errors import MisreadError
from agcontracts.signals.readers import bagfiles, frames, messages, topics
from agcontracts.signals.readers.bagfiles import EVER, Link, Part
from agcontracts.signals.readers.chunks import Cells, Chunk, Typed, unreadable
from agcontracts.signals.readers.messages import ANY, Field, MessageType, value_at
from agcontracts.signals.readers.mixing import Mixing
from agcontracts.signals.readers.selection import Selection, loose
from ltl.errors import Error, InputError, Place, brief

_ROWS = 8192  # Python objects are large, so fewer of them make a chunk
_STRAYS = 16  # messages of other topics, at one end of a bag, that are looked at
_LAYOUTS = 1000  # remembered at a time
_STAMP = "header.stamp"
# Over so many messages, stamps that run this much faster or slower than the recorder get a notice.
_ENOUGH, _DRIFT = 10, 0.1
_RECORDED = "those at which the messages were recorded"


def chunks(wanted: Selection) -> Iterator[Chunk]:
    try:
        with ExitStack() as stack:
            yield from _Bag(bagfiles.parts_of(Path(wanted.path), wanted.file, stack), wanted).read()
    except Error:
        raise
    except Exception as error:  # those of SQLite, YAML, struct and the codecs too
        raise unreadable("bag", error, wanted.file) from None


@dataclass
class _Stream:
    """Signals that are sampled together: those of one topic, or of one named element in it."""

    topic: str
    layout: tuple[Any, ...] = ()  # the keys and the types of its rows
    rows: list[list[Any]] = field(default_factory=list)
    count: int = 0
    clocks: topics.Clocks | None = None


class _Row(NamedTuple):
    """Where a message has a row of a stream."""

    stream: _Stream
    layout: tuple[tuple[str, ...], tuple[str, ...], str | None]
    paths: list[messages.Path]
    clock: messages.Path | None


class _Bag:
    def __init__(self, parts: list[Part], wanted: Selection) -> None:
        self._parts, self._wanted, self._mixing = parts, wanted, Mixing(wanted)
        self._links = list(dict.fromkeys(link for part in parts for link in part.counts))
        self._topics = {link.topic for link in self._links}
        self._clock = topics.time_field(wanted, self._topics) or loose(_STAMP)
        self._types: dict[Link, MessageType] = {}
        self._unread: dict[Link, str] = {}  # and why
        self._named: set[str] = set()  # topics whose elements must be told apart by their names
        self._plans: dict[tuple[Any, ...], list[_Row]] = {}
        self._streams: dict[tuple[Any, ...], _Stream] = {}
        self._by_field = topics.goes_by_field(wanted, self._choose(), _RECORDED)

    def _choose(self) -> dict[str, bool]:
        """Find the types that hold wanted signals. Return whether each topic has its own times."""
        wanted = self._wanted
        near = [link for link in self._links if not wanted.declared or self._keys_in(link)]
        fields = {each.name: (link.topic, each) for link in near for each in self._fields(link)}
        plain = [name for name in fields if ANY not in name]
        picked = {key: plain[i] for key, i in wanted.pick(plain, whole=False).items()}
        # Which elements an array names is known only from its messages.
        for name in (name for name in fields if ANY in name):
            pattern = re.compile(re.escape(loose(name)).replace(re.escape(ANY), ".+"))
            keys = (k for k, s in wanted.signals.items() if pattern.fullmatch(loose(s)))
            picked = dict.fromkeys(keys, name) | picked
        found = [fields[name] for name in picked.values()]
        needed = {topic for topic, _ in found}
        for link, why in list(self._unread.items()):
            is_needed = link.topic in needed or self._keys_in(link) - picked.keys()
            if is_needed or not wanted.declared:
                self._leave_out(link, why)
        if lacking := [key for key in wanted.needed if key not in picked]:
            every = (each.name for link in self._links for each in self._fields(link))
            raise wanted.missing(lacking[0], (name for name in every if ANY not in name))
        self._types = {link: kind for link, kind in self._types.items() if link.topic in needed}
        self._named = {topic for topic, each in found if each.owners}
        timeless = {topic for topic, each in found if each.clock is None}
        return {topic: topic not in timeless for topic in sorted(needed)}

    def _keys_in(self, link: Link) -> set[str]:
        """The wanted signals whose names start with a link's topic."""
        start = loose(link.topic) + "_"
        return {key for key, name in self._wanted.signals.items() if loose(name).startswith(start)}

    def _fields(self, link: Link) -> list[Field]:
        """The signals that a link's messages may have."""
        try:
            kind = self._types[link] = MessageType(link, self._wanted, self._clock)
        except InputError as error:
            if error.place:  # a library is missing
                raise
            self._unread[link] = error.message
            return []
        return list(kind.fields(link.topic, kind.names(None), ANY if kind.frame_of else ""))

    def _leave_out(self, link: Link, why: str) -> None:
        """Only where the log is listed. No verdict may rest on part of a topic."""
        if self._wanted.declared:
            raise InputError(f"`{link.topic}` cannot be read: {why}", Place(self._wanted.file))
        self._types.pop(link, None)
        self._wanted.notices.append(f"`{link.topic}` is left out: {why}")

    def read(self) -> Iterator[Chunk]:
        """An error waits until the rows before it are handed on."""
        failure, counts, first, last = None, Counter[str](), EVER, -1
        needed = {link.topic for link in self._types}
        try:
            for link, time, raw in self._messages(needed, 0, EVER) if needed else ():
                counts[link.topic] += 1
                first, last = min(first, time), max(last, time)
                yield from self._take(link, time, raw, counts[link.topic])
            listed = (
                n for p in self._parts for link, n in p.counts.items() if link.topic in needed
            )
            bagfiles.check_count(counts.total(), sum(listed), self._wanted.file)
        except MisreadError:
            raise
        except InputError as error:
            failure = error
        yield from (self._chunk(stream) for stream in self._streams.values() if stream.rows)
        if failure:
            raise failure
        for key in (key for key in self._wanted.needed if key not in self._wanted.headers):
            missing = self._wanted.missing(key, self._wanted.seen)
            raise MisreadError(missing.message, missing.place)
        self._see_ends(first, last)
        self._tell_of_drift()

    def _messages(self, some: set[str], start: int, stop: int) -> Iterator[bagfiles.Message]:
        return chain.from_iterable(part.messages(some, start, stop) for part in self._parts)

    def _take(self, link: Link, time: int, raw: bytes, number: int) -> Iterator[Chunk]:
        if (kind := self._types.get(link)) is None:
            return
        try:
            message = kind.decoded(raw)
        except Error:
            raise
        except Exception as error:
            whose = "its" if link.definition else "ROS 2 Humble's"
            why = f"message {number} does not fit {whose} definition of `{link.kind}`"
            self._leave_out(link, f"{why}: {brief(error, 99)}")
            return
        names = kind.names(message) if link.topic in self._named else ()
        frame = self._mixing.frame(link.topic, kind, message)
        if (plan := self._plans.get(key := (link, names, frame))) is None:
            if len(self._plans) > _LAYOUTS:
                self._plans.clear()
            fields = list(kind.fields(link.topic, names, frame))
            plan = self._plans[key] = self._plan(link.topic, fields)
        for stream, layout, paths, clock in plan:
            if stream.rows and (len(stream.rows) == _ROWS or stream.layout != layout):
                yield self._chunk(stream)
            stamp = None if clock is None else value_at(message, clock)
            if stamp is not None or clock is None or not self._by_field:
                stream.layout = layout
                stream.rows.append([number, time, stamp, *[value_at(message, p) for p in paths]])

    def _plan(self, topic: str, fields: list[Field]) -> list[_Row]:
        """The rows in a message that has these fields. Two elements may have one name."""
        names = list(dict.fromkeys(each.name for each in fields))
        keys = {names[i]: key for key, i in self._wanted.pick(names, whole=False).items()}
        rows: dict[tuple[Any, ...], dict[str, Field]] = {}
        for each in (each for each in fields if each.name in keys):
            self._mixing.check(topic, keys[each.name], each)
            element, way = each.element
            clock = each.clock[0][len(way) :] if each.clock and self._by_field else None
            rows.setdefault((element, clock, way), {})[keys[each.name]] = each
        plan = []
        for (element, clock, _), row in rows.items():
            stream = self._streams.setdefault((topic, element, clock), _Stream(topic))
            path, kind = next(iter(row.values())).clock or (None, None)
            layout = tuple(row), tuple(each.kind for each in row.values()), kind
            plan.append(_Row(stream, layout, [each.path for each in row.values()], path))
        return plan

    def _chunk(self, stream: _Stream) -> Chunk:
        wanted, (keys, kinds, clock) = self._wanted, stream.layout
        (numbers, recorded, stamps, *columns), stream.rows = zip(*stream.rows, strict=True), []
        times = stamped = np.array(recorded, np.int64)
        if clock == messages.TIME and None not in stamps:
            stamped = np.array([stamp.sec * 10**9 + stamp.nanosec for stamp in stamps], np.int64)
        elif clock and self._by_field:
            stamped = topics.field_times(_cells(stamps, clock), stream.topic, wanted)
        if clock and self._by_field:
            topics.check_set(stamped, stream.topic, wanted)
        ends = [(int(each[0]), int(each[-1])) for each in (times, stamped)]
        pairs = zip(stream.clocks or ends, ends, strict=True)
        stream.clocks = topics.Clocks(*((old[0], new[1]) for old, new in pairs))
        stream.count += len(times)
        found = dict(zip(keys, map(_cells, columns, kinds), strict=True))
        voids = {
            key: np.array([value is None for value in values])
            for key, values in zip(keys, columns, strict=True)
            if None in values
        }
        where, own = partial(topics.message_at, wanted), stamped if self._by_field else times
        return Chunk(np.array(numbers), found, where, topic=stream.topic, times=own, voids=voids)

    def _see_ends(self, first: int, last: int) -> None:
        """Show the log's extent the stamps of other topics, before and after those read."""
        parts = [part for part in self._parts if part.counts.total()]
        begin, end = (
            min((p.first for p in parts), default=0),
            max((p.last for p in parts), default=-1),
        )
        busiest = max(self._streams.values(), key=lambda stream: stream.count, default=None)
        clocks = busiest.clocks if busiest and self._by_field else None
        for start, stop in ((begin, min(first, end + 1)), (max(last + 1, begin), end + 1)):
            found = (
                islice(self._messages(self._topics, start, stop), _STRAYS) if start < stop else ()
            )
            times: Array = np.array([time for _, time, _ in found], np.int64)
            if len(times) == _STRAYS:  # too many for strays, so the rest need not be read
                times = np.linspace(0, stop - 1 - start, _STRAYS).astype(np.int64) + start
            self._wanted.extent.see(clocks.carried(times) if clocks else times)

    def _tell_of_drift(self) -> None:
        for stream in () if self._by_field else self._streams.values():
            if stream.clocks and stream.count >= _ENOUGH and abs(stream.clocks.rate - 1) > _DRIFT:
                pace = f"`{_STAMP}` in `{stream.topic}` runs {stream.clocks.rate:.3g} times as fast"
                remedy = f"give --time {_STAMP} to go by it"
                self._wanted.notices.append(
                    f"{pace} as the recorder's clock, which is used; {remedy}"
                )
                return


def _cells(values: Sequence[Any], kind: str) -> Cells:
    """An element that its array lacks is absent, where NaN is a value."""
    if kind in ("string", "wstring"):
        return frames.cells_of(values)
    absent = np.array([value is None for value in values]) if None in values else None
    filled = values if absent is None else [0 if value is None else value for value in values]
    if kind in ("byte", "char"):  # rosbags gives a byte a sign
        return Typed(np.array(filled, np.int16).astype(np.uint8), absent)
    return Typed(np.array(filled, kind), absent)
