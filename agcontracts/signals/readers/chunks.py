"""What the reader of each format hands on: some rows of the wanted columns, not yet understood."""

from __future__ import annotations

import errno
import importlib
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from types import ModuleType
from typing import NamedTuple, TypeAlias

import numpy as np

from agcontracts.signals.columns import Array
from ltl.errors import InputError, Place, brief

# Bytes around the text, so that a window of this width can be laid over any cell.
MARGIN = 32
# Up to so many different cells are found by comparing, which beats sorting.
_FEW = 8
# How the libraries say that a file uses a feature that they lack.
_UNSUPPORTED = re.compile(r"not supported|unsupported|not ?implemented|incompatible|encrypt", re.I)


@cache
def _masks(width: int) -> Array:
    """Entry n has its first n bytes set."""
    table = (np.arange(width) < np.arange(width + 1)[:, None]).astype(np.uint8) * np.uint8(255)
    return table.view(f"V{width}").ravel()


@dataclass(frozen=True, eq=False)
class Texts:
    """Cells as spans of one UTF-8 buffer, which has a margin at each end."""

    data: bytes
    starts: Array
    ends: Array

    @staticmethod
    def padded(data: bytes) -> bytes:
        return b"".join((bytes(MARGIN), data, bytes(MARGIN)))

    @classmethod
    def of(cls, cells: Iterable[str]) -> Texts:
        texts = list(cells)
        whole = "".join(texts)
        each = texts if whole.isascii() else [t.encode("utf-8", "surrogatepass") for t in texts]
        sizes = np.fromiter(map(len, each), np.int64, len(texts))
        ends = np.cumsum(sizes) + MARGIN
        return cls(cls.padded(whole.encode("utf-8", "surrogatepass")), ends - sizes, ends)

    @property
    def octets(self) -> Array:
        return np.frombuffer(self.data, np.uint8)

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, rows: slice | Array) -> Texts:
        return Texts(self.data, self.starts[rows], self.ends[rows])

    def string(self, row: int) -> str:
        return self.data[self.starts[row] : self.ends[row]].decode("utf-8", "surrogatepass")

    def strings(self) -> list[str]:
        spans = zip(self.starts.tolist(), self.ends.tolist(), strict=True)
        return [self.data[start:end].decode("utf-8", "surrogatepass") for start, end in spans]

    def matrix(self, width: int, fill: bool = False) -> Array:
        """A row of `width` bytes for each cell. Past its end they are 0, or with `fill` 255."""
        windows = np.ndarray(len(self.data) - width + 1, f"V{width}", self.data, strides=(1,))
        rows = windows[self.starts].view(np.uint8)
        mask = _masks(width)[self.ends - self.starts].view(np.uint8)
        return np.asarray(rows | ~mask if fill else rows & mask).reshape(-1, width)

    def distinct(self) -> tuple[list[str], Array]:
        """The different cells, and each row's place among them."""
        widest = int((self.ends - self.starts).max(initial=0))
        if not 0 < widest <= MARGIN:
            places: dict[str, int] = {}
            codes = [places.setdefault(text, len(places)) for text in self.strings()]
            return list(places), np.array(codes, np.intp)
        # No UTF-8 text holds the byte 255, so filling with it keeps different cells apart.
        if widest <= 8:
            width = 1 << (widest - 1).bit_length()
            keys = self.matrix(width, fill=True).view(f"u{width}").ravel()
        else:
            keys = self.matrix(widest, fill=True).view(f"S{widest}").ravel()
        firsts, found = _distinct(keys)
        return self[firsts].strings(), found


def _distinct(keys: Array) -> tuple[Array, Array]:
    firsts, codes, left = [], np.zeros(len(keys), np.uint8), np.ones(len(keys), bool)
    for _ in range(_FEW):
        firsts.append(int(left.argmax()))
        left &= keys != keys[firsts[-1]]
        if not left.any():
            return np.array(firsts), codes
        codes += left
    return np.unique(keys, return_index=True, return_inverse=True)[1:]


@dataclass(frozen=True, eq=False)
class Typed:
    """Cells that a binary format holds as Booleans, numbers or times. Some may be `absent`."""

    values: Array
    absent: Array | None = None

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: slice | Array) -> Typed:
        return Typed(self.values[rows], None if self.absent is None else self.absent[rows])

    def present(self) -> Array:
        return np.ones(len(self), bool) if self.absent is None else ~self.absent

    def strings(self) -> list[str]:
        texts = (text.removesuffix(".0") for text in self.values.astype(str).tolist())
        return [text * there for text, there in zip(texts, self.present().tolist(), strict=True)]

    def distinct(self) -> tuple[list[str], Array]:
        values, codes = np.unique(self.values, return_inverse=True)
        if self.absent is None or not self.absent.any():
            return Typed(values).strings(), codes
        return Texts.of(self.strings()).distinct()


Cells: TypeAlias = Texts | Typed


class Marks(NamedTuple):
    """The decimal mark of this kind of file, and the one that the file itself shows."""

    usual: str
    known: str | None


POINT = Marks(".", ".")


@dataclass(frozen=True, eq=False)
class Chunk:
    """`where` names the cell of a key and a row number. A topic has a name and its own `times`.

    `voids` marks the rows in which a key's array is there, but too short to hold its element.
    """

    rows: Array
    cells: Mapping[str, Cells]
    where: Callable[[str, int], tuple[str, Place]]
    marks: Marks = POINT
    topic: str = ""
    times: Array | None = None  # in nanoseconds
    voids: Mapping[str, Array] = field(default_factory=dict)

    def head(self, count: int) -> Chunk:
        """Its first rows."""
        if count >= len(self.rows):
            return self
        cells = {key: found[:count] for key, found in self.cells.items()}
        times = None if self.times is None else self.times[:count]
        voids = {key: marks[:count] for key, marks in self.voids.items()}
        return replace(self, rows=self.rows[:count], cells=cells, times=times, voids=voids)

    def error(self, key: str, row: int, cause: InputError) -> InputError:
        words, place = self.where(key, row)
        return type(cause)(f"{words}: {cause.message}", place)


def library(module: str, extra: str, what: str, file: str) -> ModuleType:
    """The package that reads a special format, or an error that says how to get it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        package = module if module.startswith(("backports", "ruamel")) else module.partition(".")[0]
        message = f"reading {what} needs {package}: pip install 'agcontracts[{extra}]'"
        raise InputError(message, Place(file)) from None


def unreadable(what: str, error: Exception, file: str) -> InputError:
    """A library's error as ours. The file is called damaged only if nothing else is to blame."""
    cause = brief(error, 200) or type(error).__name__
    if isinstance(error, MemoryError):
        return InputError(f"this {what} needs more memory than there is", Place(file))
    if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):  # a bad offset
        return InputError(f"cannot read the file: {(error.strerror or cause).lower()}", Place(file))
    if _UNSUPPORTED.search(f"{type(error).__name__} {error}"):
        return InputError(f"this {what} uses a feature that is not read: {cause}", Place(file))
    return InputError(f"this {what} is cut short or damaged: {cause}", Place(file))
