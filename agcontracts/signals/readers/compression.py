"""Compressed logs. Each is unpacked into a temporary file, and then read like any other."""

from __future__ import annotations

import importlib
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from types import ModuleType

from agcontracts.signals.errors import NoRoomError
from agcontracts.signals.readers.chunks import library, unreadable
from ltl.errors import Error

ZSTD = b"\x28\xb5\x2f\xfd"
_MODULES = {b"\x1f\x8b": "gzip", b"\xfd7zXZ\0": "lzma"}
_MODULES |= {b"BZh%d1AY&SY" % level: "bz2" for level in range(1, 10)}
_PIECE = 1 << 20  # bytes


def zstd(file: str) -> ModuleType:
    module = "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd"
    return library(module, "ros", "a log in Zstandard", file)


def _codec(path: Path) -> ModuleType | None:
    with path.open("rb") as raw:
        head = raw.read(10)
    if head.startswith(ZSTD):
        return zstd(str(path))
    names = (name for magic, name in _MODULES.items() if head.startswith(magic))
    return next(map(importlib.import_module, names), None)


def _pieces(path: Path, codec: ModuleType, size: int) -> Iterator[bytes]:
    try:
        with codec.open(path, "rb") as stream:
            while piece := stream.read(size):
                yield piece
    except Exception as error:  # each codec has errors of its own
        raise unreadable("compressed file", error, str(path)) from None


def head_of(path: Path, size: int) -> tuple[bytes, str]:
    """The first bytes of a file, and the end of its name, as they would be unpacked."""
    if codec := _codec(path):
        return next(_pieces(path, codec, size), b""), Path(path.stem).suffix
    with path.open("rb") as raw:
        return raw.read(size), path.suffix


@contextmanager
def unpacked(path: Path) -> Iterator[Path]:
    """The path itself, unless it is that of a compressed file."""
    is_readable = os.path.isfile(path) and os.access(path, os.R_OK)  # or its reader says why not
    if not (codec := _codec(path) if is_readable else None):
        yield path
        return
    with ExitStack() as stack:
        try:
            copy = Path(stack.enter_context(tempfile.TemporaryDirectory()), "log")
            with copy.open("wb") as stream:
                stream.writelines(_pieces(path, codec, _PIECE))
        except OSError as error:
            raise NoRoomError.of(error) from None
        try:
            yield copy
        except Error as error:
            if error.place and error.place.file == str(copy):
                error.place = replace(error.place, file=str(path))
            raise
