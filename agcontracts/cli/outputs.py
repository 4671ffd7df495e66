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

_INPUTS = ("file", "tester", "replay")
_TRACES = ("trace", "ticks")
_TABLES = ".csv .tsv .json .jsonl .ndjson", rb"\{"
_MODEL = rb"(#.*\n|\s)*(period|tester|system|world|var|let|contract) "
_ONE_LINE = rb"[^{[\r\n\0][^\r\n\0]*\r?\n?\Z"  # as a formula for Spot is
# A log may have any name. So a file that a flag replaces must be named as its output is, or begin
# as that does.
_OUTPUTS = {
    "report": (".html .htm", rb"<!doctype html>"),
    "junit": (".xml", rb"<\?xml .*\n<testsuites"),
    "trace": _TABLES,
    "ticks": _TABLES,
    "save": ("", rb'\{\s*"format":\s*"agcontracts-tester"'),
    "picture": (".dot .gv .png .svg .pdf", rb"digraph "),
    "output": (".agc .hoa .smv .ltl", b"|".join([_MODEL, b"HOA: |MODULE ", _ONE_LINE])),
}
_BEGINNING = 1 << 16  # bytes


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
                f"{path} would be overwritten by --{flag}, and may be a log or other work: "
                f"give --{flag} a file name of its own, or delete this file first"
            )


def _is_numbered(path: str, other: str) -> bool:
    number = re.fullmatch(re.escape(Path(path).stem) + "-(-?[0-9]{1,99})", Path(other).stem)
    return number is not None and files.same(numbered(path, int(number[1])), other)


def _may_be_a_log(flag: str, path: str) -> bool:
    if not (os.path.isfile(path) and os.path.getsize(path)):
        return False
    # Such as /dev/stdout, where the shell has put a file behind it.
    if os.path.abspath(path).startswith(("/dev/", "/proc/")) and os.path.islink(path):
        return False
    suffixes, beginning = _OUTPUTS[flag]
    if Path(path).resolve().suffix.lower() in suffixes.split():
        return False
    with contextlib.suppress(OSError), open(path, "rb") as stream:
        return not re.match(beginning, stream.read(_BEGINNING))
    return True
