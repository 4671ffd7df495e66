"""Refusing, before any work is done, an output that cannot be written or would destroy a file."""

from __future__ import annotations

import contextlib
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from agcontracts import files
from ltl.errors import InputError

_OUTPUTS = ("report", "junit", "trace", "ticks", "save", "picture", "output")
_INPUTS = ("file", "tester", "replay")
_TRACES = ("trace", "ticks")
_TABLES = (".csv", ".tsv", ".jsonl", ".ndjson")
_RECORDINGS = (".parquet", ".ulg", ".bag", ".mcap", ".db3", ".gz", ".zst", ".zstd")
# These flags stand among a command's logs, which may have any name: what each replaces must be
# named as its output is, or begin as that does.
_AMONG_LOGS = {
    "report": ((".html", ".htm"), b"<!doctype html>"),
    "junit": ((".xml",), b'<?xml version="1.0" encoding="utf-8"?>\n<testsuites'),
}


def numbered(path: str, number: int) -> Path:
    """Where a later run of the command is saved."""
    return Path(path).with_stem(f"{Path(path).stem}-{number}")


def check(options: Mapping[str, Any]) -> None:
    """`options` are the parsed flags."""
    used = [*filter(None, map(options.get, _INPUTS)), *options.get("logs", ())]
    used += [file for name, file in options["defines"] if name == "variables"]
    outputs = {flag: options[flag] for flag in _OUTPUTS if options.get(flag)}
    for flag, path in outputs.items():
        files.check_writable(path)
        for other in [*used, *(p for f, p in outputs.items() if f != flag)]:
            if files.same(path, other) or (flag in _TRACES and _is_numbered(path, other)):
                raise InputError(f"{other} would be overwritten, and this command already uses it")
        if _may_be_a_log(flag, path):
            raise InputError(
                f"{path} would be overwritten by --{flag}, and may be a log: "
                f"give --{flag} a file name of its own, or delete this file first"
            )


def _is_numbered(path: str, other: str) -> bool:
    number = re.fullmatch(re.escape(Path(path).stem) + "-(-?[0-9]{1,99})", Path(other).stem)
    return number is not None and files.same(numbered(path, int(number[1])), other)


def _may_be_a_log(flag: str, path: str) -> bool:
    suffix = Path(path).suffix.lower()
    if not (os.path.isfile(path) and os.path.getsize(path)):
        return False
    if flag not in _AMONG_LOGS:
        return suffix in _RECORDINGS or (suffix in _TABLES and flag not in _TRACES)
    suffixes, beginning = _AMONG_LOGS[flag]
    # Such as /dev/stdout, where the shell has put a file behind it.
    is_stream = os.path.abspath(path).startswith(("/dev/", "/proc/")) and os.path.islink(path)
    with contextlib.suppress(OSError), open(path, "rb") as stream:
        return not (is_stream or suffix in suffixes or stream.read(len(beginning)) == beginning)
    return True
