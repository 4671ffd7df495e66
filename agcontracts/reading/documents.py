"""Versioned JSON documents: saved testers and saved runs."""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Mapping
from typing import Any, NamedTuple

from agcontracts.files import PathLike, opened, read_text, write_text
from ltl.errors import InputError, Place, brief

VERSION = 1
LARGEST = 200_000_000
_VERDICT: dict[str, Any] = {
    "verdict": str,
    "clause": str | None,
    "step": int | None,
    "time": int | float | None,
    "reason": str,
}


def digest(data: Any) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()


def stamped(kind: str, content: Mapping[str, Any]) -> dict[str, Any]:
    return {"format": f"agcontracts-{kind}", "version": VERSION, **content}


def write(path: PathLike, kind: str, content: Mapping[str, Any]) -> None:
    document = stamped(kind, content)
    write_text(path, json.dumps({**document, "checksum": digest(document)}, separators=(",", ":")))


def parsed(text: str, file: str, line: int = 1, **options: Any) -> Any:
    try:
        return json.loads(text, **options)
    except json.JSONDecodeError as error:
        place = Place(file, line + error.lineno - 1, error.colno)
        cause = error.msg.replace(" starting at", "").removesuffix(" at")  # the place says where
        raise InputError(f"this is not valid JSON: {cause}", place) from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"this is not usable JSON: {brief(error)}", Place(file, line)) from None


def check_stamp(document: Any, kind: str, place: Place) -> None:
    if not isinstance(document, dict) or document.get("format") != f"agcontracts-{kind}":
        raise InputError(f"this is not a saved {kind}", place)
    if str(document.get("version")) != str(VERSION):
        version = brief(document.get("version"))
        message = (
            f"this {kind} has format version {version}, and this release reads version {VERSION}"
        )
        raise InputError(message, place)


def read(path: PathLike, kind: str) -> dict[str, Any]:
    place = Place(os.fspath(path))
    document: dict[str, Any] = parsed(read_text(path, LARGEST), place.file)
    check_stamp(document, kind, place)
    if document.pop("checksum", None) != digest(document):
        raise InputError(f"the saved {kind} is damaged: its checksum does not match", place)
    return document


def settings_of(path: PathLike, defaults: Mapping[str, Any]) -> dict[str, Any]:
    """The settings in a saved run; none, if the file is a plain log."""
    with opened(path) as stream:
        if "agcontracts-run" not in stream.read(4096):
            return {}
    document = parsed(read_text(path, LARGEST), os.fspath(path))
    check_stamp(document, "run", Place(os.fspath(path)))
    return {name: document[name] for name in defaults if name in document}


class SavedRun(NamedTuple):
    """What a saved run says besides its trace and its settings. Any other log says none of it.

    `controls` are the system variables that its tester set, and `unplayed` the tester's variables
    whose first values a simulator did not act on. `ending` is its verdict, if more than the clauses
    on its rounds held back a pass. Up to release 1.1.0 a run stopped on any debt that came after
    its objective, so such a run `is_open_ended`.
    """

    test: str | None = None
    controls: list[str] | None = None
    unplayed: list[str] | None = None
    ending: dict[str, Any] | None = None
    is_open_ended: bool = False


def saved_run(path: PathLike) -> SavedRun:
    if not (os.fspath(path).lower().endswith(".json") and os.path.isfile(path)):
        return SavedRun()
    keys = ["format", "test", "controls", "unplayed", "error", "requirements", *_VERDICT]
    return run_of(settings_of(path, dict.fromkeys(keys)), Place(os.fspath(path)))


def run_of(record: Mapping[str, Any], place: Place | None) -> SavedRun:
    for key in ("controls", "unplayed"):
        names = record.get(key)
        if not (
            names is None or (isinstance(names, list) and all(isinstance(n, str) for n in names))
        ):
            raise InputError(f"`{key}` must be a list of variables' names", place)
    ending, ticks = None, record.get("requirements")
    is_held = record.get("error") or (isinstance(ticks, dict) and ticks.get("verdict") != "pass")
    has_strayed = record.get("verdict") == "invalid" and record.get("clause") is None  # of a range
    if has_strayed or (is_held and record.get("verdict") in ("fail", "invalid", "inconclusive")):
        ending = {key: record.get(key) for key in _VERDICT}
        if not all(isinstance(ending[key], kind) for key, kind in _VERDICT.items()):
            raise InputError("the verdict of this saved run is damaged", place)
    is_early = "format" in record and "unplayed" not in record
    return SavedRun(
        record.get("test"), record.get("controls"), record.get("unplayed"), ending, is_early
    )
