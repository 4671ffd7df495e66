"""Which reader a log goes to. A new format is a module with `chunks`, and a line here."""

from __future__ import annotations

import os
from collections.abc import Callable, Generator, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from agcontracts.signals.readers import (
    bagfiles,
    bags,
    compression,
    frames,
    parquet,
    textfiles,
    ulog,
)
from agcontracts.signals.readers.chunks import Chunk
from agcontracts.signals.readers.selection import Selection
from ltl.errors import InputError, Place


class Format(NamedTuple):
    name: str
    magic: bytes  # how its files start
    suffixes: tuple[str, ...]
    chunks: Callable[[Selection], Iterator[Chunk]]
    has_clock: bool


_BAG = Format("a ROS 2 bag", bagfiles.SQLITE, (".db3",), bags.chunks, True)
_FORMATS = (
    Format("a Parquet file", b"PAR1\x15", (".parquet",), parquet.chunks, False),
    Format("a ULog file", b"ULog\x01\x12\x35", (".ulg", ".ulog"), ulog.chunks, True),
    Format("an MCAP file", bagfiles.MCAP, (".mcap",), bags.chunks, True),
    Format("a ROS 1 bag", bagfiles.ROS1, (".bag",), bags.chunks, True),
    _BAG,
)
_FOREIGN = {
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"%PDF-": "a PDF document",
    b"\x89HDF": "an HDF5 file",
    b"MDF     ": "an MDF file",
    b"MATLAB 5.0 MAT": "a MATLAB file",
    b"ARROW1\0": "an Arrow file",
    b"\x93NUMPY": "a NumPy file",
    b"\xa3\x95\x80": "an ArduPilot log",
    b"\x04\x22\x4d\x18": "an LZ4 file",
    b"PARE": "an encrypted Parquet file",
    b"ULogEnc": "an encrypted ULog file",
    b"#ROSBAG V1": "a ROS bag of version 1",
}


def is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)


def format_of(source: Any) -> Format | None:
    """None for text, which may come through a pipe, and for what is no file."""
    if not is_path(source):
        return None
    path, place = Path(source), Place(os.fspath(source))
    if os.path.isfile(path if path.name == bagfiles.METADATA else path / bagfiles.METADATA):
        return _BAG
    try:
        if path.is_dir() and (parts := sorted([*path.glob("*.mcap*"), *path.glob("*.db3*")])):
            message = f"this bag has no metadata.yaml; give one of its files, such as {parts[0]}"
            raise InputError(message, place)
        if not path.is_file():
            return None
        head, suffix = compression.head_of(path, 32)
    except OSError:  # the reader of text says why
        return None
    for kind in _FORMATS:
        if head.startswith(kind.magic):
            return kind
    for magic, what in _FOREIGN.items():
        if head.startswith(magic):
            raise InputError(f"this is {what}; {textfiles.FORMATS}", place)
    for kind in _FORMATS:
        if suffix.lower() in kind.suffixes:
            if kind.magic.startswith(head):
                raise InputError(f"the file is cut short: it has {len(head)} bytes", place)
            raise InputError(f"this is not {kind.name}: it does not start like one", place)
    return None


def chunks(source: Any, kind: Format | None, wanted: Selection) -> Generator[Chunk, None, None]:
    """Close them, to remove the unpacked copy of a compressed file."""
    if is_path(source):
        with compression.unpacked(given := Path(source)) as path:
            wanted.path = wanted.path if path is given else str(path)
            yield from (kind.chunks if kind else textfiles.chunks)(wanted)
    elif frames.is_table(source):
        yield from frames.chunks(source, wanted)
    else:
        yield from frames.record_chunks(source, wanted)
