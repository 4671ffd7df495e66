"""Small recordings in each binary format, and a log's steps as plain lists."""

import struct
from fractions import Fraction

from agcontracts.judging.timed import TimedEvidence, Views
from agcontracts.signals.options import LogFormat
from agcontracts.signals.sources import read
from agcontracts.signals.timed import TimedLog
from ltl.runtime.deadline import Deadline

TENTH = Fraction(1, 10)


def opened(source, declared, period=TENTH, **options):
    """The log, read to its end. Its first flaw is raised."""
    log = read(source, declared, LogFormat(**options), period)
    if flaw := log.flaw(frozenset(declared)):
        raise flaw.error
    return log


def values(log):
    """Each variable's last sample up to each step, from step 0."""
    if isinstance(log, TimedLog):
        evidence = TimedEvidence(Views(log, Deadline()), frozenset(log.series), frozenset())
        states = evidence.states(0, evidence.step_range().stop)
    else:
        states = log.states(0, log.length)
    return {name: [state.get(name) for state in states] for name in log.wanted.declared if states}


def comparable(table):
    """With the word "NaN" for each NaN, which would not equal itself."""
    return {name: [v if v == v else "NaN" for v in column] for name, column in table.items()}


def _message(kind, payload):
    return struct.pack("<HB", len(payload), ord(kind)) + payload


def ulog(formats, topics, more=b""):
    """`topics` maps a name and an instance to a layout, and rows of microseconds and values. They
    are written one topic after another."""
    parts = [b"ULog\x01\x12\x35\x01" + bytes(8), _message("B", bytes(40))]
    parts += [_message("F", text.encode()) for text in formats]
    samples = []
    for number, ((name, instance), (layout, rows)) in enumerate(topics.items()):
        parts.append(_message("A", struct.pack("<BH", instance, number) + name.encode()))
        samples += [_message("D", struct.pack(f"<HQ{layout}", number, *row)) for row in rows]
    return b"".join([*parts, *samples, more])


def dropout(milliseconds):
    return _message("O", struct.pack("<H", milliseconds))


def bag(path, storage, messages, compressed=None):
    """`messages` takes the message classes, and gives topics, nanoseconds and messages. A ROS 2 bag
    may be `compressed` by "FILE" or by "MESSAGE"."""
    from rosbags.rosbag1 import Writer as OldWriter
    from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer
    from rosbags.typesys import Stores, get_types_from_msg, get_typestore

    store, links = get_typestore(Stores.ROS2_HUMBLE), {}
    own = "float32 speed\nbool braking\nstring gear\nfloat64[] ranges\ngeometry_msgs/Point at"
    store.register(get_types_from_msg(own, "car/msg/Status"))
    store.register(get_types_from_msg("byte level\nbyte[] raw\nbool[] flags", "car/msg/Raw"))
    if storage == "ros1":
        writer, serialize = OldWriter(path), store.serialize_ros1
    else:
        writer = Writer(path, version=9, storage_plugin=StoragePlugin[storage])
        serialize = store.serialize_cdr
        if compressed:
            writer.set_compression(CompressionMode[compressed], CompressionFormat.ZSTD)
    with writer:
        for topic, time, message in messages(store.types):
            kind = message.__msgtype__
            if topic not in links:
                links[topic] = writer.add_connection(topic, kind, typestore=store)
            writer.write(links[topic], time, serialize(message, kind))
    return path
