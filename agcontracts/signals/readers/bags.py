"""ROS bags and MCAP. A signal is `topic.field`, and its times are those of the recorder."""

from __future__ import annotations

import struct
from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from agcontracts.signals.readers import frames
from agcontracts.signals.readers.chunks import Cells, Chunk, Typed, library
from agcontracts.signals.readers.selection import Selection, loose
from agcontracts.signals.readers.ulog import message_at
from ltl.errors import InputError, Place, brief

_ROWS = 8192  # Python objects are large, so fewer of them make a chunk
_STRAYS = 16  # messages of other topics, at one end of a bag, that are looked at
# The elements that are signals without being asked for, by how many arrays lie around them.
# 36 is a covariance.
_ELEMENTS = (36, 4, 1)

_Path = tuple[str | int, ...]


def chunks(wanted: Selection) -> Iterator[Chunk]:
    highlevel = library("rosbags.highlevel", "ros", "ROS bags and MCAP", wanted.file)
    typesys = library("rosbags.typesys", "ros", "ROS bags and MCAP", wanted.file)
    path = Path(wanted.file)
    try:
        # Bags from before ROS 2 Iron hold no definitions of their messages.
        standard = typesys.get_typestore(typesys.Stores.ROS2_HUMBLE)
        bag = path.parent if path.name == "metadata.yaml" else path
        for part in bag.glob("*.db3") if bag.is_dir() else [bag] * (bag.suffix == ".db3"):
            _check_length(part)
        with highlevel.AnyReader([bag], default_typestore=standard) as reader:
            yield from _read(reader, wanted)
    except InputError:
        raise
    except Exception as error:  # rosbags lets those of SQLite, struct and the codecs through
        cause = brief(error, 200) or type(error).__name__
        message = f"this bag is cut short, damaged or not of ROS messages: {cause}"
        raise InputError(message, Place(wanted.file)) from None


def _check_length(database: Path) -> None:
    """SQLite reads zeros where a file ends early. Its header says how long it should be."""
    with database.open("rb") as raw:
        page, count = struct.unpack(">16xH10xI", raw.read(32))
    if (size := database.stat().st_size) < (whole := (1 << 16 if page == 1 else page) * count):
        message = f"this bag is cut short: {size:,} of its {whole:,} bytes are there"
        raise InputError(message, Place(str(database)))


def _read(reader: Any, wanted: Selection) -> Iterator[Chunk]:
    definitions, fields = reader.typestore.fielddefs, {}
    asked = list(map(loose, wanted.signals.values()))
    for link in reader.connections:
        if (
            link.msgtype in definitions
            and getattr(link.ext, "serialization_format", "cdr") == "cdr"
        ):
            for path, kind in _paths((), link.msgtype, definitions, wanted):
                fields[link.topic.lstrip("/") + _name(path)] = link.topic, path, kind
            continue
        message = f"the bag does not define `{link.msgtype}` as a ROS message, so `{link.topic}` "
        if any(name.startswith(loose(link.topic) + "_") for name in asked):
            raise InputError(message + "cannot be read", Place(wanted.file))
        if not asked:
            wanted.notices.append(message + "is left out")
    topics: dict[str, dict[str, tuple[_Path, str]]] = defaultdict(dict)
    listed = list(fields.values())
    for key, i in wanted.pick(list(fields)).items():
        topics[listed[i][0]][key] = listed[i][1:]
    links = [link for link in reader.connections if link.topic in topics]
    first, last = reader.end_time, reader.start_time
    rows: dict[str, list[list[Any]]] = defaultdict(list)
    counts = Counter[str]()
    for link, time, raw in reader.messages(links) if links else ():
        message, topic = reader.deserialize(raw, link.msgtype), link.topic
        rows[topic].append([time, *(_at(message, path) for path, _ in topics[topic].values())])
        counts[topic] += 1
        first, last = min(first, time), max(last, time)
        if len(rows[topic]) == _ROWS:
            yield _chunk(topic, topics[topic], rows.pop(topic), counts[topic], wanted)
    for topic, rest in rows.items():
        yield _chunk(topic, topics[topic], rest, counts[topic], wanted)
    if reader.message_count:
        _see_ends(reader, first, last, wanted)
    if counts.total() < (listed_count := sum(link.msgcount for link in links)):
        message = (
            f"this bag is cut short: {counts.total():,} of {listed_count:,} messages are there"
        )
        raise InputError(message, Place(wanted.file))


def _see_ends(reader: Any, first: int, last: int, wanted: Selection) -> None:
    """Show the log's extent the stamps of other topics, before and after those that were read."""
    begin, end = reader.start_time, reader.end_time - 1  # rosbags gives the next nanosecond
    for start, stop in ((begin, first), (last + 1, end + 1)):
        messages = islice(reader.messages(start=start, stop=stop), _STRAYS) if start < stop else ()
        times: Any = [time for _, time, _ in messages]
        if len(times) == _STRAYS:  # too many for strays, so the rest need not be read
            times = np.linspace(0, stop - 1 - start, _STRAYS).astype(np.int64) + start
        wanted.extent.see(np.array(times, np.int64))


def _paths(
    path: _Path, kind: str, definitions: Any, wanted: Selection
) -> Iterator[tuple[_Path, str]]:
    """The way to each plain value within a message, and its type."""
    if kind not in definitions:
        yield path, kind
        return
    for name, (node, detail) in definitions[kind][1]:
        ways: list[_Path] = [(*path, name)]
        if node.name in ("ARRAY", "SEQUENCE"):
            (_, detail), size = detail
            depth = min(sum(isinstance(part, int) for part in path), len(_ELEMENTS) - 1)
            ways = [
                (*path, name, i) for i in wanted.indices(_ELEMENTS[depth]) if i < size or not size
            ]
        for way in ways:
            yield from _paths(
                way, detail if isinstance(detail, str) else detail[0], definitions, wanted
            )


def _name(path: _Path) -> str:
    return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in path)


def _at(value: Any, path: _Path) -> Any:
    for part in path:
        if isinstance(part, str):
            value = getattr(value, part)
        elif part < len(value):
            value = value[part]
        else:
            return None
    return value.item() if isinstance(value, np.generic) else value


def _floats(values: tuple[float | None, ...]) -> Typed:
    """An element that its array lacks is no sample, where NaN is one."""
    absent = np.array([value is None for value in values]) if None in values else None
    return Typed(np.array(values, np.float32), absent)


def _chunk(
    topic: str,
    fields: dict[str, tuple[_Path, str]],
    rows: list[list[Any]],
    count: int,
    wanted: Selection,
) -> Chunk:
    times, *columns = zip(*rows, strict=True)
    found: dict[str, Cells] = {
        key: _floats(values) if kind == "float32" else frames.cells_of(values)
        for (key, (_, kind)), values in zip(fields.items(), columns, strict=True)
    }
    numbers, where = np.arange(count - len(rows), count) + 1, partial(message_at, wanted)
    return Chunk(numbers, found, where, topic=topic, times=np.array(times, np.int64))
