"""Running the user's Python in a process of its own, where it cannot touch a verdict.

One host serves a command's runs in turn. If it dies or hangs, that run ends and the next gets a
new one.
"""

from __future__ import annotations

import atexit
import contextlib
import json
import math
import os
import signal
import sys
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from agcontracts.cli.host import GREETING, line_of, packed, unpacked
from agcontracts.reporting.scenes import Shape
from agcontracts.running.bridges import Advance, Tick
from agcontracts.running.calls import SystemFailure
from agcontracts.running.processes import LEAVING_SECONDS, Child
from agcontracts.running.simulators import SimulatorData
from agcontracts.running.systems import Adapter, Ask
from ltl.errors import InputError
from ltl.runtime import wire
from ltl.runtime.deadline import Deadline

_START = (
    "import sys; console, *sys.path[:] = sys.argv[1:]; "
    "from agcontracts.cli.host import serve; serve(int(console))"
)
_HEEDING_SECONDS = 0.25  # for a busy host to show that it is not stuck in native code
_CLOSING_SECONDS = 2.0  # the least that a simulator gets to close, and a host to leave

_hosts: dict[str, _Host] = {}  # a worker gets a new copy of a `UserCode` with each job


@dataclass(frozen=True)
class UserCode:
    """Names a callable or a `Simulator` of the user's, so that any process can start a host.

    With `lingers`, a worker's host serves its next job too, and ends with the worker.
    """

    module: str
    name: str
    folder: str  # the command's working folder
    deadline: Deadline
    lingers: bool
    digests: dict[str, str] = field(default_factory=dict)
    key: str = field(default_factory=lambda: os.urandom(16).hex())

    @staticmethod
    def started(spec: str, deadline: Deadline, lingers: bool = True) -> UserCode:
        """Import it now, so that a slip is told at once. The caller must `close` it."""
        module, _, name = spec.rpartition(":")
        if not (module and name):
            raise InputError(f"`{spec}` should be MODULE:NAME, such as my_car:controller")
        code = UserCode(module, name, os.getcwd(), deadline, lingers)
        _hosts[code.key] = _Host(code)
        return code

    @property
    def is_simulator(self) -> bool:
        return _hosts[self.key].simulator is not None

    @contextlib.contextmanager
    def system(self) -> Iterator[Adapter | SimulatorData]:
        """As a system under test, for one job of the command's process or of a worker's."""
        with contextlib.ExitStack() as stack:
            if (host := _hosts.get(self.key)) is None:
                host = _Host(self)
                if self.lingers:
                    _hosts[self.key] = host
                    atexit.register(self.close)
                else:
                    stack.callback(host.close)
            yield host.simulator or host

    def scene(self, state: Mapping[str, Any], constants: Mapping[str, Any]) -> list[Shape]:
        """As a report's scene."""
        request = "draw", packed(state), packed(constants)
        return [Shape(*shape) for shape in _hosts[self.key].asked(request, None)]

    def close(self) -> None:
        if host := _hosts.pop(self.key, None):
            host.close()


class _Host(Adapter):
    """The supervisor's side of a host. It is the system, or a simulator's bridge."""

    def __init__(self, code: UserCode) -> None:
        self._code, self._pid = code, 0
        self._child: Child | None = None
        told = self._start(code.deadline)
        self.needs_world, self.simulator, self.takes_first_move = told["controller"], None, False
        if told["simulator"]:
            data, self.takes_first_move = told["simulator"]
            self.simulator = replace(wire.loads(data, Deadline()), bridge=self)

    def _start(self, deadline: Deadline) -> Any:
        """An import may take as long as the command's timeout allows."""
        code, words = self._code, [sys.executable, "-P", "-c", _START]
        with _console() as console:
            paths = map(os.path.abspath, sys.path)
            self._child = Child([*words, str(console), *paths], [console] if console else [])
        try:
            with self._watched() as child:
                while child.receive(deadline) not in (GREETING, b""):
                    pass
                self._pid = self._answer(child, deadline)[1]
            request = "load", code.module, code.name, [code.folder, os.getcwd()]
            word, told = self._exchange(request, deadline)
            if word != "done":
                raise InputError(told)
            self._check_same(told["digests"])
        except SystemFailure as failure:
            deadline.check()
            cause = failure.message.removeprefix("the system's ").removesuffix(" before it replied")
            raise InputError(f"cannot import `{code.module}`: its {cause}") from None
        except InputError:
            self.close()
            raise
        return told

    def _check_same(self, digests: Mapping[str, str]) -> None:
        """No host may play another version than the first."""
        for name, digest in digests.items():
            if self._code.digests.setdefault(name, digest) != digest:
                raise InputError(
                    f"`{name}` differs from the one that this command first imported; it is "
                    "another copy, or was edited meanwhile"
                )

    @contextlib.contextmanager
    def _watched(self) -> Iterator[Child]:
        """If an exchange does not come to its end, the host is of no more use."""
        if (child := self._child) is None:
            raise SystemFailure("the system's process has ended")
        try:
            yield child
        except BaseException:
            self._child = None
            try:
                if self._heeds(child):
                    child.let_leave(Deadline.grace(_CLOSING_SECONDS))
            finally:
                child.kill()
            raise

    def _heeds(self, child: Child) -> bool:
        """Interrupt a busy host. Unless it is stuck, it can still close its simulator."""
        if os.name == "posix" and self._pid and child.exit_code(Deadline(0)) is None:
            with contextlib.suppress(OSError, SystemFailure):
                os.kill(self._pid, signal.SIGINT)
                limit = Deadline.grace(_HEEDING_SECONDS)
                while limit.left and (line := child.receive(limit, alone=True)):
                    if line == line_of("stopping"):
                        return True
        return False

    @staticmethod
    def _answer(child: Child, limit: Deadline) -> list[Any]:
        line = child.receive(limit, alone=True)
        with contextlib.suppress(ValueError):
            if (answer := list(json.loads(line))) != ["stopping"]:
                return answer
        raise child.silence(limit)

    def _exchange(
        self,
        request: tuple[Any, ...],
        limit: Deadline,
        record: Callable[[Tick], None] = lambda _: None,
    ) -> list[Any]:
        refusal = None
        with self._watched() as child:
            child.send(line_of(*request), limit)
            while (answer := self._answer(child, limit))[0] == "tick":
                try:
                    if refusal is None:
                        record(Tick(unpacked(answer[1]), *answer[2:]))
                except SystemFailure as failure:  # the rest is still read, to keep in step
                    refusal = ["failed", failure.message]
        return refusal or answer

    def asked(
        self,
        request: tuple[Any, ...],
        seconds: float | None,
        record: Callable[[Tick], None] = lambda _: None,
    ) -> Any:
        """The host's answer. One that has died is replaced first."""
        if self._child is None:
            try:
                self._start(self._code.deadline)
            except InputError as error:  # the runs so far must not be lost to it
                raise SystemFailure(error.message) from None
        limit = Deadline(math.inf if seconds is None else seconds)
        word, answer = self._exchange(request, limit, record)
        if word != "done":
            raise SystemFailure(answer)
        return answer

    @contextlib.contextmanager
    def connected(self) -> Iterator[Ask]:
        def ask(state: Any, move: Mapping[str, Any], seconds: float | None) -> Any:
            return unpacked(self.asked(("reply", packed(state), packed(move)), seconds))

        yield ask

    @contextlib.contextmanager
    def opened(self, seed: int, notes: list[str]) -> Iterator[Advance]:
        """A simulator may take as long to close as it could take for a round."""
        closing = 0.0

        def advance(command: Any, ticks: int, seconds: float | None, record: Any) -> None:
            nonlocal closing
            closing = math.inf if seconds is None else seconds
            self.asked(("advance", seed, packed(command), ticks), seconds, record)

        try:
            yield advance
        finally:
            try:
                if self._child:
                    limit = Deadline.grace(max(closing, _CLOSING_SECONDS))
                    notes += self._exchange(("close",), limit)[1]
            except SystemFailure as failure:
                notes.append(f"in the simulator's `close`, {failure.message}")

    def close(self) -> None:
        """End of input asks it to leave, and to run its exit handlers."""
        child, self._child = self._child, None
        if child:
            seconds = max(min(LEAVING_SECONDS, self._code.deadline.left), _CLOSING_SECONDS)
            try:
                child.let_leave(Deadline.grace(seconds))
            finally:
                child.kill()


@contextlib.contextmanager
def _console() -> Iterator[int]:
    """A copy of standard input for a host, so that `breakpoint()` works; 0 if there is none."""
    try:
        copy = os.dup(0) if os.name == "posix" else 0
    except OSError:
        copy = 0
    try:
        yield copy
    finally:
        if copy:
            os.close(copy)
