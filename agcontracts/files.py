"""Reading text as people save it, and writing files so that nothing is ever half there."""

from __future__ import annotations

import codecs
import contextlib
import io
import os
import stat
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO, TypeAlias

from ltl import limits
from ltl.errors import InputError, Place

PathLike: TypeAlias = "str | os.PathLike[str]"

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_FALLBACK = "agcontracts-cp1252"


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


def _encoding_of(head: bytes) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    head = head.rstrip(b"\0") + b"\0"  # a logger that lost power may have left zeros at the end
    for encoding, zeros in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if zeros.count(0) > max(len(zeros) / 2, 1):
            return encoding
    return "utf-8"


@contextlib.contextmanager
def opened(path: PathLike, encoding: str | None = None) -> Iterator[TextIO]:
    """A text stream with its line ends untouched. Bytes that are not UTF-8 are Windows-1252."""
    place = Place(os.fspath(path))
    codecs.register_error(_FALLBACK, _as_windows)
    try:
        with open(path, "rb") as raw:
            head = raw.peek(512)[:512]
            chosen = encoding or _encoding_of(head)
            if head.startswith((b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0")):
                raise InputError(
                    "this is an archive or a spreadsheet; save it as plain text", place
                )
            errors = _FALLBACK if encoding is None and chosen.startswith("utf-8") else "strict"
            try:
                stream = io.TextIOWrapper(raw, chosen, errors, newline="")
            except LookupError:
                raise InputError(f"unknown encoding `{encoding}`") from None
            with stream:
                yield stream
    except OSError as error:
        raise InputError(f"cannot read the file: {_cause(error)}", place) from None
    except UnicodeError as error:
        raise InputError(f"the file is not valid text: {error}", place) from None


def read_text(path: PathLike, most: int = limits.FILE_BYTES) -> str:
    with opened(path) as stream:
        text = stream.read(most + 1)
    limits.enforce(len(text), most, "file size in characters", Place(os.fspath(path)))
    return text


def write_bytes(path: PathLike, data: bytes) -> None:
    """Replace the file in one step, or leave it as it was."""
    target = Path(os.path.realpath(path))
    with _drafting(path) as draft:
        if _is_special(path):  # it must stay what it is
            Path(path).write_bytes(data)
            return
        with open(draft, "xb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            draft.chmod(stat.S_IMODE(target.stat().st_mode))
        os.replace(draft, target)


@contextlib.contextmanager
def _drafting(path: PathLike) -> Iterator[Path]:
    """The name for a new file beside this one, which is gone afterwards."""
    target = Path(os.path.realpath(path))
    draft = target.parent / f".{target.name[:40]}.{os.urandom(6).hex()}.tmp"
    try:
        yield draft
    except OSError as error:
        raise InputError(
            f"cannot write the file: {_cause(error)}", Place(os.fspath(path))
        ) from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def _is_special(path: PathLike) -> bool:
    """Whether it is there and no regular file, as a pipe or a device."""
    return os.path.exists(path) and not os.path.isfile(path)


def write_text(path: PathLike, text: str) -> None:
    write_bytes(path, text.encode("utf-8", "replace"))


def check_writable(path: PathLike) -> None:
    """Refuse an output path now, and not after the work is done."""
    folder = Path(path).absolute().parent
    if os.path.isdir(path) or not folder.is_dir():
        cause = "it is a folder" if os.path.isdir(path) else "its folder does not exist"
        raise InputError(f"cannot write the file: {cause}", Place(os.fspath(path)))
    if not _is_special(path):
        with _drafting(path) as draft:
            draft.touch(exist_ok=False)


def same(first: PathLike, second: PathLike) -> bool:
    """Whether two paths name one regular file, now or once it is written."""
    if _is_special(first):
        return False
    with contextlib.suppress(OSError):  # some file systems ignore case
        return os.path.samefile(first, second)
    return os.path.realpath(first) == os.path.realpath(second)


def _cause(error: OSError) -> str:
    return (error.strerror or str(error)).lower()
