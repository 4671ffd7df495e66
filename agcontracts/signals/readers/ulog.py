"""PX4's flight logs. A signal is `topic.field`, or `topic[1].field` for a further instance."""

from __future__ import annotations

import contextlib
import io
import mmap
import struct
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from agcontracts.signals.options import NANOSECONDS
from agcontracts.signals.readers.chunks import Chunk, Typed, library
from agcontracts.signals.readers.selection import Selection, loose
from ltl.errors import InputError, Place, brief

_HEADER = 16  # bytes before the first message
_FRAME = 3  # bytes before each message: its size and its kind
_LATEST = 2**52  # microseconds that still fit in 64 bits as nanoseconds
_APPENDED = 35  # where the first message, if it has the flags, lists the offsets of appended data


def chunks(wanted: Selection) -> Iterator[Chunk]:
    flight = _loaded(wanted.file)
    if lost := sum(dropout.duration for dropout in flight.dropouts):
        wanted.notices.append(f"the logger reports that it lost {lost:,} ms of data")
    fields = [
        (topic, field)
        for topic in flight.data_list
        for field in topic.field_data
        if "_padding" not in field.field_name and "timestamp" in topic.data
    ]
    asked = set(map(loose, wanted.signals.values()))
    picked = wanted.pick([_name(topic, field.field_name, asked) for topic, field in fields])
    # A topic's first message may be from long before the logger started.
    wanted.extent.floor = min(flight.start_timestamp, _LATEST) * NANOSECONDS["us"]
    for topic in flight.data_list:
        stamps = topic.data.get("timestamp", ())
        # Some topics leave their stamps unset, and so say nothing of the clock.
        if len(stamps) and stamps[-1] < _LATEST and (stamps[1:] >= stamps[:-1]).all():
            wanted.extent.see(stamps.astype(np.int64) * NANOSECONDS["us"])
        found = {}
        for key, (owner, field) in ((key, fields[i]) for key, i in picked.items()):
            if owner is topic:
                values = topic.data[field.field_name]
                found[key] = Typed(values != 0 if field.type_str == "bool" else values)
        if found:
            name = f"{topic.name}[{topic.multi_id}]"
            # A damaged stamp must not wrap around into a plausible time.
            times = np.minimum(stamps, np.uint64(_LATEST)).astype(np.int64) * NANOSECONDS["us"]
            where = partial(message_at, wanted)
            yield Chunk(np.arange(len(times)) + 1, found, where, topic=name, times=times)


def message_at(wanted: Selection, key: str, row: int) -> tuple[str, Place]:
    return f"row {row} of `{wanted.headers[key]}`", Place(wanted.file)


def _name(topic: Any, field: str, asked: set[str]) -> str:
    numbered = f"{topic.name}[{topic.multi_id}].{field}"
    return numbered if topic.multi_id or loose(numbered) in asked else f"{topic.name}.{field}"


def _loaded(file: str) -> Any:
    """pyulog reads what it can of a broken file, and what it drops could hold a fault."""
    pyulog, place = library("pyulog", "ulog", "ULog", file), Place(file)
    with open(file, "rb") as raw:
        with mmap.mmap(raw.fileno(), 0, access=mmap.ACCESS_READ) as data:
            size, whole = len(data), _whole(data)
        try:
            with contextlib.redirect_stdout(io.StringIO()):
                flight = pyulog.ULog(raw)
        except Exception as error:  # it has no one type for bad input
            cause = "cut short" if whole < size else "damaged"
            raise InputError(f"this ULog file is {cause}: {brief(error, 200)}", place) from None
    if flight.file_corruption and (whole == size or flight.data_list):
        raise InputError("this ULog file is damaged: some of its messages cannot be read", place)
    if not flight.data_list:
        raise InputError("this ULog file is cut short: it ends before its first sample", place)
    if whole < size:
        message = "this ULog file is cut short: it ends within a message. To judge what is there, "
        raise InputError(message + f"keep its first {whole} bytes (head -c {whole})", place)
    return flight


def _whole(data: mmap.mmap) -> int:
    """Where the last whole message ends. Data appended after a crash starts afresh."""
    at, size = _HEADER, len(data)
    if size < _HEADER:
        return 0
    if size >= _APPENDED + 24 and data[_HEADER + 2] == ord("B"):
        offsets: Sequence[int] = struct.unpack_from("<3Q", data, _APPENDED)
        at = max(at, *(offset for offset in (0, *offsets) if offset <= size))
    while at + _FRAME <= size and (end := at + _FRAME + data[at] + (data[at + 1] << 8)) <= size:
        at = end
    return at
