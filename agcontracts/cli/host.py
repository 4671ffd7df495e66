"""The process in which the user's system or scene runs, and the lines that it exchanges.

Each line is a JSON list that starts with a word. The supervisor sends a request, and the host
answers `done` or `failed`, after a `tick` for each step of a simulator. It starts for each command,
so it imports little.
"""

from __future__ import annotations

import contextlib
import faulthandler
import json
import os
import reprlib
import signal
import sys
from collections.abc import Callable, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any

from agcontracts.cli import imports
from agcontracts.running.calls import Replier, called, crashed
from ltl.arithmetic.exact import Exact
from ltl.errors import Error, InputError
from ltl.language import domains

GREETING = b'["host"]\n'  # whatever Python printed as it started comes before this
_SHORT = 2**64  # JSON's reader refuses an integer of thousands of digits, but not in hex
_AS_THEY_ARE = (bool, float, str, type(None))


class _Foreign:
    """Stands for a value that no variable can have, in a message about it."""

    def __init__(self, text: str) -> None:
        self._text = text

    def __repr__(self) -> str:
        return self._text


def line_of(*message: Any) -> bytes:
    return json.dumps(message).encode() + b"\n"


def packed(values: Any) -> Any:
    """A state, a move or a reply as JSON."""
    if not isinstance(values, Mapping):
        return None if values is None else reprlib.repr(values)
    return {str.__str__(n) if isinstance(n, str) else str(n): _value(v) for n, v in values.items()}


def _value(value: Any) -> Any:
    if type(value) in _AS_THEY_ARE or (type(value) is int and abs(value) < _SHORT):
        return value
    value = domains.scalar(value)
    if isinstance(value, int | Fraction) and not isinstance(value, bool):
        return [hex(value.numerator), hex(value.denominator)]
    return value if isinstance(value, _AS_THEY_ARE) else {"repr": reprlib.repr(value)}


def unpacked(values: Any) -> Any:
    if not isinstance(values, dict):
        return None if values is None else _Foreign(values)
    for name, value in values.items():
        if type(value) is list:
            top, bottom = (int(part, 16) for part in value)
            values[name] = top if bottom == 1 else Exact(top, bottom)
        elif type(value) is dict:
            values[name] = _Foreign(value["repr"])
    return values


class _Host:
    """Each public method answers the request of its name."""

    def __init__(self, send: Callable[..., None]) -> None:
        self._send, self._episode, self._notes = send, contextlib.ExitStack(), list[str]()

    def load(self, module: str, name: str, folders: list[str]) -> dict[str, Any]:
        sys.argv[:] = [module]
        self._found = imports.load(module, name, folders)
        told: dict[str, Any] = {"digests": imports.digests(), "simulator": None}
        if self._is_a("agcontracts.api.simulators", "Simulator"):
            from agcontracts.api.front import data_of
            from ltl.runtime import wire

            self._found = data_of(self._found)
            data = wire.dumps(replace(self._found, bridge=None))
            told["simulator"] = data, self._found.bridge.takes_first_move
        elif not callable(self._found):
            raise InputError(f"`{module}:{name}` is not callable")
        return told | {"controller": self._is_a("agcontracts.synthesis.controllers", "Controller")}

    def _is_a(self, module: str, kind: str) -> bool:
        """Without importing the class: if the user's code has not, this is none."""
        return isinstance(self._found, getattr(sys.modules.get(module), kind, ()))

    def reply(self, state: Any, move: Any) -> Any:
        if state is None:
            self._replier = Replier(self._found)
        return called("the system", packed, self._replier(unpacked(state), unpacked(move)))

    def advance(self, seed: int, command: Any, ticks: int) -> None:
        def record(tick: Any) -> None:
            self._send("tick", packed(tick.reading), *tick[1:])

        if not ticks:
            self._advance = self._episode.enter_context(
                self._found.bridge.opened(seed, self._notes)
            )
        self._advance(unpacked(command), ticks, None, record)

    def close(self) -> list[str]:
        self._episode.close()
        notes, self._notes = self._notes, []
        return notes

    def draw(self, state: Any, constants: Any) -> Any:
        def shapes() -> list[Any]:
            return [
                [*map(float, (s.x, s.y, s.width, s.height)), s.color, str(s.label), bool(s.round)]
                for s in self._found(unpacked(state), unpacked(constants))
            ]

        return called("it", shapes)


class _Stopped(KeyboardInterrupt):
    """The supervisor has given up waiting. Any other interrupt is the user's own exception."""


def _stop(*_: object) -> None:
    raise _Stopped


def serve(console: int) -> None:
    """Answer requests until they end. The user's code reads from the `console`, if there is one,
    and what it prints goes to standard error."""
    requests, answers, own = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb"), os.getpid()
    os.dup2(console if console > 0 else os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    faulthandler.enable()  # a crash in native code then shows where it was called
    signal.signal(signal.SIGINT, _stop)

    def send(*message: Any) -> None:
        if os.getpid() != own:  # a fork that has come back from the user's code
            os._exit(0)
        answers.write(line_of(*message))
        answers.flush()

    host = _Host(send)
    answers.write(b"\n" + GREETING)
    send("done", own)
    try:
        for line in requests:
            word, *given = json.loads(line)
            try:
                send("done", getattr(host, word)(*given))
            except Error as error:
                send("failed", error.message)
            except (_Stopped, Exception):
                raise
            except BaseException as error:  # such as asyncio's CancelledError
                send("failed", crashed("the system", error).message)
    except _Stopped:
        send("stopping")
    finally:
        host.close()
