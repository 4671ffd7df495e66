"""Reading again a log that gives its rows only once: a pipe, or a generator."""

from __future__ import annotations

import contextlib
import os
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import tee
from typing import Any

from agcontracts.signals.readers import formats, frames
from ltl.errors import InputError, Place
from ltl.runtime.deadline import Deadline

_PIECE = 1 << 20  # bytes between two looks at the deadline


@dataclass(frozen=True)
class Copy:
    """A text in a temporary file, which messages call by the `name` of its pipe."""

    name: str
    path: str

    def __fspath__(self) -> str:
        return self.name


@contextlib.contextmanager
def repeated(source: Any, count: int, deadline: Deadline) -> Iterator[Sequence[Any]]:
    """So many sources, each of which gives the whole log."""
    if count < 2 or frames.is_table(source) or isinstance(source, list | tuple):
        yield [source] * count
    elif not formats.is_path(source):
        yield tee(source, count)
    elif os.path.isfile(source) or os.path.isdir(source) or not os.path.exists(source):
        yield [source] * count
    else:
        with contextlib.ExitStack() as stack:
            try:
                folder = stack.enter_context(tempfile.TemporaryDirectory())
                copy = Copy(os.fspath(source), os.path.join(folder, "log"))
                _fill(copy, deadline)
            except OSError as error:
                message = f"cannot copy this log to the temporary folder: {error.strerror}"
                raise InputError(message, Place(os.fspath(source))) from None
            yield [copy] * count


def _fill(copy: Copy, deadline: Deadline) -> None:
    """Out of time, it stops after a whole line. The same deadline then cuts the reading short."""
    with open(copy.name, "rb") as pipe, open(copy.path, "wb") as file:
        while piece := pipe.read1(_PIECE):
            file.write(piece)
            if deadline.left <= 0:
                file.write(pipe.readline(_PIECE))
                return
