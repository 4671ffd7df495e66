"""PX4's flight logs. A signal is `topic.field`, or `topic[1].field` for a further instance."""

from __future__ import annotations

import contextlib
import io
import mmap
import struct
from array import array
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from agcontracts.signals.columns import Array
from agcontracts.signals.options import NANOSECONDS
from agcontracts.signals.readers import topics
from agcontracts.signals.readers.chunks import Chunk, Typed, library, unreadable
from agcontracts.signals.readers.selection import Selection, loose
from ltl.errors import InputError, Place

_HEADER = 16  # bytes before the first message
_FRAME = 3  # bytes before each message: its size and its kind
_LATEST = 2**52  # microseconds that still fit in 64 bits as nanoseconds
_APPENDED = 35  # where the first message, if it has the flags, lists the offsets of appended data
_OWN = "timestamp"
_SAMPLE = ord("D")  # the kind of message that holds one
_LAG = 10**6  # microseconds by which the file's order may differ from that of the stamps


def chunks(wanted: Selection) -> Iterator[Chunk]:
    flight, order = _loaded(wanted)
    if lost := sum(dropout.duration for dropout in flight.dropouts):
        wanted.notices.append(f"the logger reports that it lost {lost:,} ms of data")
    stamped = [topic for topic in flight.data_list if _OWN in topic.data]
    fields = [(t, f) for t in stamped for f in t.field_data if "_padding" not in f.field_name]
    asked = set(map(loose, wanted.signals.values()))
    picked = wanted.pick([_name(topic, field.field_name, asked) for topic, field in fields])
    needed: dict[int, dict[str, Typed]] = {}
    for key, (topic, field) in ((key, fields[i]) for key, i in picked.items()):
        values = topic.data[field.field_name]
        found = Typed(values != 0 if field.type_str == "bool" else values)
        needed.setdefault(id(topic), {})[key] = found
    if not (own := [topic for topic in stamped if id(topic) in needed]):
        return
    clock = topics.time_field(wanted, (topic.name for topic in stamped))
    has_it = {topic.name: any(loose(name) == clock for name in topic.data) for topic in own}
    by_field = clock != _OWN and topics.goes_by_field(wanted, has_it, "each message's `timestamp`")
    times = {id(t): _times(t, clock if by_field else None, wanted) for t in own}
    busiest = max(own, key=lambda topic: len(times[id(topic)]))
    ends = (
        (int(each[0]), int(each[-1]))
        for each in (_times(busiest, None, wanted), times[id(busiest)])
    )
    _see_ends(flight, order, busiest, topics.Clocks(*ends), wanted)
    for topic in own:
        rows, where = np.arange(len(times[id(topic)])) + 1, partial(topics.message_at, wanted)
        name = f"{topic.name}[{topic.multi_id}]"
        yield Chunk(rows, needed[id(topic)], where, topic=name, times=times[id(topic)])


def _nanoseconds(microseconds: Array) -> Array:
    """A damaged stamp must not wrap around into a plausible time."""
    return np.asarray(
        np.minimum(microseconds, np.uint64(_LATEST)).astype(np.int64) * NANOSECONDS["us"]
    )


def _times(topic: Any, clock: str | None, wanted: Selection) -> Array:
    """Those in the field that `--time` names, if the topic has it; else its own."""
    field = next((name for name in topic.data if loose(name) == clock), None)
    if field is None:
        return _nanoseconds(topic.data[_OWN])
    usual = "us" if field.startswith(_OWN) else None
    times = topics.field_times(Typed(topic.data[field]), topic.name, wanted, usual)
    topics.check_set(times, topic.name, wanted)
    return times


def _see_ends(
    flight: Any, order: Array, leader: Any, clocks: topics.Clocks, wanted: Selection
) -> None:
    """Show the log's extent the stamps of all the topics that go by the `leader`'s clock.

    `order` gives the topic of each sample, as they stand in the file.
    """
    # A topic's first message may be from long before the logger started.
    start = np.array([min(flight.start_timestamp, _LATEST)], np.uint64)
    wanted.extent.floor = int(clocks.carried(_nanoseconds(start))[0])
    earlier = set(
        np.unique(order[: np.flatnonzero(order == leader.msg_id).max(initial=0)]).tolist()
    )
    for topic in (topic for topic in flight.data_list if _OWN in topic.data):
        stamps = topic.data[_OWN]
        # Stamps that are later than all the leader's, though written before some of them, are from
        # another boot, as a stored mission's are, or from another computer.
        is_foreign = topic.msg_id in earlier and stamps[0] > leader.data[_OWN].max() + _LAG
        # Some topics leave their stamps unset, and so say nothing of the clock.
        if not is_foreign and stamps[-1] < _LATEST and (stamps[1:] >= stamps[:-1]).all():
            wanted.extent.see(clocks.carried(_nanoseconds(stamps)))


def _name(topic: Any, field: str, asked: set[str]) -> str:
    numbered = f"{topic.name}[{topic.multi_id}].{field}"
    return numbered if topic.multi_id or loose(numbered) in asked else f"{topic.name}.{field}"


def _loaded(wanted: Selection) -> tuple[Any, Array]:
    """The flight, and the topic of each sample in the file's order.

    pyulog reads what it can of a broken file, and what it drops could hold a fault.
    """
    pyulog, place = library("pyulog", "ulog", "ULog", wanted.file), Place(wanted.file)
    try:
        with open(wanted.path, "rb") as raw:
            with mmap.mmap(raw.fileno(), 0, access=mmap.ACCESS_READ) as data:
                size, (whole, order) = len(data), _walked(data)
            with contextlib.redirect_stdout(io.StringIO()):
                flight = pyulog.ULog(raw)
    except Exception as error:  # it has no one type for bad input
        raise unreadable("ULog file", error, wanted.file) from None
    if flight.file_corruption and (whole == size or flight.data_list):
        raise InputError("this ULog file is damaged: some of its messages cannot be read", place)
    if not flight.data_list:
        cause = (
            "is cut short: it ends before its first sample" if whole < size else "has no samples"
        )
        raise InputError(f"this ULog file {cause}", place)
    if whole < size:
        message = "this ULog file is cut short: it ends within a message. To judge what is there, "
        raise InputError(message + f"keep its first {whole} bytes (head -c {whole})", place)
    return flight, order


def _walked(data: mmap.mmap) -> tuple[int, Array]:
    """Where the last whole message ends, and the topic of each sample on the way there. Data
    appended after a crash starts afresh."""
    starts, size, order = [_HEADER], len(data), array("H")
    if size >= _APPENDED + 24 and data[_HEADER + 2] == ord("B"):
        offsets: Sequence[int] = struct.unpack_from("<3Q", data, _APPENDED)
        starts += sorted(offset for offset in offsets if _HEADER < offset <= size)
    for at, stop in zip(starts, [*starts[1:], size], strict=True):
        while at + _FRAME <= stop and (end := at + _FRAME + data[at] + (data[at + 1] << 8)) <= stop:
            if data[at + 2] == _SAMPLE and end > at + _FRAME + 1:
                order.append(data[at + _FRAME] + (data[at + _FRAME + 1] << 8))
            at = end
    return at if size >= _HEADER else 0, np.asarray(order)
