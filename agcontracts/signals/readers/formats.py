"""Which reader a log goes to. A new format is a module with `chunks`, and a line here."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from agcontracts.signals.readers import bags, frames, parquet, textfiles, ulog
from agcontracts.signals.readers.chunks import Chunk
from agcontracts.signals.readers.selection import Selection
from ltl.errors import InputError, Place


class Format(NamedTuple):
    name: str
    magic: bytes  # how its files start
    suffixes: tuple[str, ...]
    chunks: Callable[[Selection], Iterator[Chunk]]
    has_clock: bool


_BAG = Format("a ROS 2 bag", b"SQLite format 3\0", (".db3",), bags.chunks, True)
_FORMATS = (
    Format("a Parquet file", b"PAR1\x15", (".parquet",), parquet.chunks, False),
    Format("a ULog file", b"ULog\x01\x12\x35", (".ulg", ".ulog"), ulog.chunks, True),
    Format("an MCAP file", b"\x89MCAP0\r\n", (".mcap",), bags.chunks, True),
    Format("a ROS 1 bag", b"#ROSBAG V2.0\n", (".bag",), bags.chunks, True),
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
    b"\x28\xb5\x2f\xfd": "a compressed file",
}


def is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)


def format_of(source: Any) -> Format | None:
    """None for text, which may come through a pipe, and for what is no file."""
    if not is_path(source):
        return None
    path, place = Path(source), Place(os.fspath(source))
    if os.path.isfile(path if path.name == "metadata.yaml" else path / "metadata.yaml"):
        return _BAG
    try:
        if path.is_dir() and (parts := sorted([*path.glob("*.mcap"), *path.glob("*.db3")])):
            message = f"this bag has no metadata.yaml; give one of its files, such as {parts[0]}"
            raise InputError(message, place)
        if not path.is_file():
            return None
        with path.open("rb") as raw:
            head = raw.read(32)
    except OSError:  # the reader of text says why
        return None
    for kind in _FORMATS:
        if head.startswith(kind.magic):
            if kind.chunks is bags.chunks and path.suffix not in kind.suffixes:
                message = f"this may be {kind.name}, which is read only if its name ends in "
                raise InputError(message + kind.suffixes[0], place)
            return kind
    for magic, what in _FOREIGN.items():
        if head.startswith(magic):
            raise InputError(f"this is {what}; {textfiles.FORMATS}", place)
    for kind in _FORMATS:
        if path.suffix.lower() in kind.suffixes:
            if kind.magic.startswith(head):
                raise InputError(f"the file is cut short: it has {len(head)} bytes", place)
            raise InputError(f"this is not {kind.name}: it does not start like one", place)
    return None


def chunks(source: Any, kind: Format | None, wanted: Selection) -> Iterator[Chunk]:
    if kind:
        return kind.chunks(wanted)
    if is_path(source):
        return textfiles.chunks(wanted)
    if frames.is_table(source):
        return frames.chunks(source, wanted)
    return frames.record_chunks(source, wanted)
