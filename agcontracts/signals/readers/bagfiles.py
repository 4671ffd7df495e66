"""The files of a ROS bag, as messages that are not yet decoded: MCAP, SQLite and ROS 1's own.

rosbags opens a ROS 2 bag only if it knows the encoding of every topic, so it reads only ROS 1's.
"""

from __future__ import annotations

import sqlite3
import struct
from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import ExitStack, closing
from functools import partial
from operator import attrgetter, itemgetter
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from agcontracts.signals.readers import compression
from agcontracts.signals.readers.chunks import library
from ltl.errors import InputError, Place, brief

MCAP, SQLITE, ROS1 = b"\x89MCAP0\r\n", b"SQLite format 3\0", b"#ROSBAG V2.0\n"
METADATA = "metadata.yaml"
EVER = 2**63 - 1  # nanoseconds, later than any message
_COMPRESSIONS = ("", "zstd", "lz4")  # of MCAP's chunks
_RECORD, _MESSAGE = struct.Struct("<BQ"), 5  # an MCAP record's kind and size; the kind of a message
_HEAD = struct.Struct("<H4xQ8x")  # a message's channel, and when it was recorded


class Link(NamedTuple):
    """A topic with the type of its messages. `language` is that of the type's `definition`."""

    topic: str
    kind: str
    encoding: str
    language: str
    definition: str


Message = tuple[Link, int, bytes]  # with the time at which it was recorded


class Part(NamedTuple):
    """One file. `messages` takes some topics, and the times to start at and to stop before."""

    counts: Counter[Link]
    first: int
    last: int
    messages: Callable[[Collection[str], int, int], Iterator[Message]]


def needed(module: str, file: str) -> Any:
    return library(module, "ros", "ROS bags and MCAP", file)


def parts_of(path: Path, file: str, stack: ExitStack) -> list[Part]:
    """Open a bag's folder, or one of its files, until the stack closes."""
    if not (path.is_dir() or path.name == METADATA):
        return [_part(path, file, stack)]
    folder = path if path.is_dir() else path.parent
    yaml = needed("ruamel.yaml", file).YAML(typ="safe")
    listed = yaml.load((folder / METADATA).read_bytes())["rosbag2_bagfile_information"]
    parts = []
    for each in (folder / Path(name).name for name in listed["relative_file_paths"]):
        if not each.is_file():
            raise InputError(f"{METADATA} lists {each.name}, which is not there", Place(file))
        parts.append(_part(stack.enter_context(compression.unpacked(each)), str(each), stack))
    check_count(sum(part.counts.total() for part in parts), listed["message_count"], file)
    return parts


def check_count(found: int, listed: int, file: str) -> None:
    if found < listed:
        message = f"this bag is cut short: {found:,} of {listed:,} messages are there"
        raise InputError(message, Place(file))


def _part(path: Path, file: str, stack: ExitStack) -> Part:
    with path.open("rb") as raw:
        head = raw.read(len(SQLITE))
    for magic, read in ((MCAP, _mcap), (SQLITE, _sqlite), (ROS1, _ros1)):
        if head.startswith(magic):
            return read(path, file, stack)
    raise InputError("this part of the bag does not start like MCAP or SQLite", Place(file))


def _mcap(path: Path, file: str, stack: ExitStack) -> Part:
    raw = stack.enter_context(path.open("rb"))
    raw.seek(max(path.stat().st_size - len(MCAP), 1))
    if raw.read() != MCAP:
        message = "this bag is cut short: its recorder did not close it. `mcap recover` saves "
        raise InputError(message + "the messages that are whole", Place(file))
    raw.seek(0)
    readers = needed("mcap.reader", file)
    summary = readers.SeekingReader(raw).get_summary()
    chunks = summary.chunk_indexes if summary else ()
    for name in {chunk.compression for chunk in chunks}.difference(_COMPRESSIONS):
        raise InputError(f"MCAP is read with zstd or lz4, not with `{brief(name)}`", Place(file))
    totals = chunks and summary.schemas and summary.channels and summary.statistics
    links, counts = dict[int, Link](), Counter[Link]()
    if totals and totals.channel_message_counts:
        for number, channel in summary.channels.items():
            links[number] = _link(channel, summary.schemas.get(channel.schema_id))
            counts[links[number]] += totals.channel_message_counts.get(number, 0)
        indexed = partial(_indexed, raw, chunks, links, file)
        return Part(counts, totals.message_start_time, totals.message_end_time, indexed)

    def scanned(topics: Collection[str] | None, start: int, stop: int) -> Iterator[Message]:
        """In the file's order. To sort them would take all the messages into memory."""
        raw.seek(0)
        for schema, channel, message in readers.NonSeekingReader(raw, True).iter_messages(
            topics, log_time_order=False, starting_at=start, ending_before=stop
        ):
            if channel.id not in links:
                links[channel.id] = _link(channel, schema)
            yield links[channel.id], message.log_time, message.data

    first, last = EVER, 0
    for link, time, _ in scanned(None, 0, EVER):
        counts[link] += 1
        first, last = min(first, time), max(last, time)
    return Part(counts, first, last, scanned)


def _indexed(
    raw: BinaryIO,
    chunks: Sequence[Any],
    links: dict[int, Link],
    file: str,
    topics: Collection[str],
    start: int,
    stop: int,
) -> Iterator[Message]:
    """In the order of their times. mcap's own way makes an object of every message, wanted or not,
    and takes twice as long over a whole verdict."""
    own = {number: link for number, link in links.items() if link.topic in topics}
    waiting: list[Message] = []
    for chunk in sorted(chunks, key=attrgetter("message_start_time")):
        has_some = not chunk.message_index_offsets or own.keys() & chunk.message_index_offsets
        if not (has_some and chunk.message_start_time < stop and chunk.message_end_time >= start):
            continue
        due = bisect_right(waiting, chunk.message_start_time, key=itemgetter(1))
        yield from waiting[:due]
        waiting, data, at = waiting[due:], _records(raw, chunk.chunk_start_offset, file), 0
        while at < len(data):
            code, size = _RECORD.unpack_from(data, at)
            body, at = at + _RECORD.size, at + _RECORD.size + size
            if code == _MESSAGE:
                channel, time = _HEAD.unpack_from(data, body)
                if channel in own and start <= time < stop:
                    waiting.append((own[channel], time, data[body + _HEAD.size : at]))
        waiting.sort(key=itemgetter(1))
    yield from waiting


def _records(raw: BinaryIO, offset: int, file: str) -> bytes:
    """What a chunk holds, unpacked and checked."""
    raw.seek(offset + _RECORD.size)
    stream = needed("mcap.data_stream", file).ReadDataStream(raw)
    chunk = needed("mcap.records", file).Chunk.read(stream)
    content, size = needed("mcap.stream_reader", file).get_chunk_data_stream(chunk, True)
    return bytes(content.read(size))


def _link(channel: Any, schema: Any) -> Link:
    kind, language, text = (schema.name, schema.encoding, schema.data) if schema else ("", "", b"")
    return Link(channel.topic, kind, channel.message_encoding, language, _text(text))


def _text(definition: bytes | str) -> str:
    return definition if isinstance(definition, str) else definition.decode(errors="replace")


def _sqlite(path: Path, file: str, stack: ExitStack) -> Part:
    # A recorder that was killed leaves its last messages in a journal beside the database.
    journal = Path(f"{path}-wal")
    has_journal = journal.is_file() and journal.stat().st_size > 0
    if not has_journal:
        _check_length(path, file)
    address = f"{path.absolute().as_uri()}?mode=ro&immutable={int(not has_journal)}"
    query = stack.enter_context(closing(sqlite3.connect(address, uri=True))).execute
    tables = {name for (name,) in query("SELECT name FROM sqlite_master")}
    if not {"topics", "messages"} <= tables:
        raise InputError("this is an SQLite database, but not that of a ROS 2 bag", Place(file))
    defined = {}
    # Bags from before ROS 2 Iron hold no definitions of their messages.
    if "schema" in tables and query("SELECT 1 FROM schema WHERE schema_version >= 4").fetchone():
        rows = query(
            "SELECT topic_type, encoding, encoded_message_definition FROM message_definitions"
        )
        defined = {kind: (language, _text(text)) for kind, language, text in rows}
    links = {
        number: Link(topic, kind, encoding, *defined.get(kind, ("", "")))
        for number, topic, kind, encoding in query(
            "SELECT id, name, type, serialization_format FROM topics"
        )
    }
    counts, first, last = Counter(dict.fromkeys(links.values(), 0)), EVER, 0
    for number, count, earliest, latest in query(
        "SELECT topic_id, count(*), min(timestamp), max(timestamp) FROM messages GROUP BY topic_id"
    ):
        counts[links[number]] += count
        first, last = min(first, earliest), max(last, latest)

    def messages(topics: Collection[str], start: int, stop: int) -> Iterator[Message]:
        numbers = ", ".join(f"{n:d}" for n, link in links.items() if link.topic in topics)
        rows = query(
            f"SELECT topic_id, timestamp, data FROM messages WHERE topic_id IN ({numbers}) "
            "AND timestamp >= ? AND timestamp < ? ORDER BY timestamp",
            (start, stop),
        )
        return ((links[number], time, data) for number, time, data in rows)

    return Part(counts, first, last, messages)


def _check_length(database: Path, file: str) -> None:
    """SQLite reads zeros where a file ends early. Its header says how long it should be."""
    with database.open("rb") as raw:
        page, count = struct.unpack(">16xH10xI", raw.read(32).ljust(32, b"\1"))
    if (size := database.stat().st_size) < (1 << 16 if page == 1 else page) * count:
        raise InputError(f"this bag is cut short: it has only {size:,} bytes", Place(file))


def _ros1(path: Path, file: str, stack: ExitStack) -> Part:
    rosbag1 = needed("rosbags.rosbag1", file)
    try:
        reader = stack.enter_context(rosbag1.Reader(path))
    except rosbag1.ReaderError as error:
        if "not indexed" not in str(error):
            raise
        message = "this bag has no index, as its recorder did not close it; run `rosbag reindex`"
        raise InputError(message, Place(file)) from None
    links, counts = {}, Counter[Link]()
    for each in reader.connections:
        links[each.id] = Link(each.topic, each.msgtype, "ros1", "ros1msg", each.msgdef.data)
        counts[links[each.id]] += each.msgcount

    def messages(topics: Collection[str], start: int, stop: int) -> Iterator[Message]:
        own = [each for each in reader.connections if each.topic in topics]
        found = reader.messages(own, start, stop) if own else ()
        return ((links[each.id], time, data) for each, time, data in found)

    return Part(counts, reader.start_time, reader.end_time - 1, messages)
