"""Systems under test: a Python callable, or a process that speaks JSON lines."""

from __future__ import annotations

import contextlib
import json
import math
import os
import shlex
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any, TypeAlias

from agcontracts.running.calls import Replier, SystemFailure, within
from agcontracts.running.processes import LEAVING_SECONDS, Child
from ltl.arithmetic.exact import handed, handed_json
from ltl.errors import InputError, brief
from ltl.runtime.deadline import Deadline

System: TypeAlias = Callable[[Any, Any], Mapping[str, Any]]
# From the last state and the tester's move to the system's reply, within some seconds.
Ask: TypeAlias = Callable[[Mapping[str, Any] | None, Mapping[str, Any], float | None], Any]

_LINE_BYTES = 1 << 20  # a longer reply is junk, and must not fill the memory
_GRACE_SECONDS = 0.5  # to leave when the caller is in a hurry: it is interrupted, or out of time


class Adapter(ABC):
    """Stands for a system that is reached in a way of its own, such as a simulator."""

    needs_world = False  # whether it leaves the world's values to us, as a `Controller` does

    @abstractmethod
    def connected(self) -> AbstractContextManager[Ask]:
        """The connection for one run."""


@dataclass(frozen=True, init=False)
class Process:
    """A system under test in any language, started afresh for each run, with no shell.

    Each round it reads one line {"state": …, "move": …} and writes one JSON object.
    """

    command: tuple[str, ...]

    def __init__(self, command: str | Sequence[str]) -> None:
        try:
            words = shlex.split(command) if isinstance(command, str) else map(os.fspath, command)
        except ValueError as error:
            raise InputError(f"cannot read the command `{brief(command)}`: {error}") from None
        object.__setattr__(self, "command", tuple(words))
        if not self.command:
            raise InputError("the system's command is empty")


def connected(
    system: System | Process | Adapter | type, deadline: Deadline
) -> AbstractContextManager[Ask]:
    """The connection to a system for one run."""
    if isinstance(system, Adapter):
        return system.connected()
    if isinstance(system, Process):
        return _started(system.command, deadline)
    if not callable(system):
        raise InputError(
            f"a system under test is a callable or a Process, not {brief(repr(system))}"
        )
    reply = Replier(system)

    def ask(state: Mapping[str, Any] | None, move: Mapping[str, Any], seconds: float | None) -> Any:
        last = None if state is None else dict(handed(state))
        return within(seconds, lambda: reply(last, dict(handed(move))))

    return contextlib.nullcontext(ask)


@contextlib.contextmanager
def _started(command: Sequence[str], deadline: Deadline) -> Iterator[Ask]:
    """A process may take as long to leave as it could take for a step, unless it has hung."""
    child, is_busy, leaving = Child(command), False, _GRACE_SECONDS

    def ask(state: Mapping[str, Any] | None, move: Mapping[str, Any], seconds: float | None) -> Any:
        nonlocal is_busy, leaving
        limit = Deadline(math.inf if seconds is None else seconds)
        is_busy, leaving = True, LEAVING_SECONDS if seconds is None else seconds
        request = {"state": state and handed_json(state), "move": handed_json(move)}
        child.send(json.dumps(request).encode() + b"\n", limit)
        line, is_busy = child.receive(limit, _LINE_BYTES), False
        if not line:
            raise child.silence(limit)
        try:
            return json.loads(line)
        except (ValueError, RecursionError):
            text = brief(line.decode(errors="replace").strip())
            raise SystemFailure(
                f"the system printed `{text}`, which is not a line of JSON"
            ) from None

    try:
        yield ask
    except BaseException:
        child.let_leave(Deadline.grace(0 if is_busy else _GRACE_SECONDS))
        raise
    else:
        child.let_leave(deadline.capped(0 if is_busy else leaving))
    finally:
        child.kill()
