"""Versioned JSON documents: saved testers and saved runs."""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Mapping
from typing import Any

from agcontracts.files import PathLike, opened, read_text, write_text
from ltl.errors import InputError, Place, brief

VERSION = 1
LARGEST = 200_000_000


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


def names(value: Any, key: str, place: Place | None) -> list[str] | None:
    """A list of variables in a saved run, if it has one."""
    if value is None or (isinstance(value, list) and all(isinstance(n, str) for n in value)):
        return value
    raise InputError(f"`{key}` must be a list of variables' names", place)
