"""A child process that is spoken to in lines, and is ended with all that it started."""

from __future__ import annotations

import contextlib
import os
import select
import signal
import socket
import subprocess
import sys
import threading
from collections.abc import Sequence
from io import FileIO
from pathlib import Path
from typing import Any, cast

from agcontracts.running.calls import SystemFailure, hung, in_thread
from ltl.errors import InputError, brief
from ltl.runtime.deadline import POLL_SECONDS, Deadline

LEAVING_SECONDS = 10.0  # to leave when steps have no limit, as some systems never do leave
_CHUNK_BYTES = 1 << 16
_KEEPER = str(Path(__file__).with_name("keeper.py"))


def _number_from(keeper: socket.socket, seconds: float | None) -> int | None:
    """The keeper's next line, or None if it gives none in time."""
    keeper.settimeout(seconds)
    line = b""
    with contextlib.suppress(OSError):
        while byte := keeper.recv(1):
            if byte == b"\n":
                return int(line)
            line += byte
    return None


class Child:
    """A running command, which also gets the `inherited` file descriptors. A wait that outlasts
    its limit raises `SystemFailure`.

    Where there are POSIX processes, `_process` is the keeper and the command is its child.
    """

    def __init__(self, command: Sequence[str], inherited: Sequence[int] = ()) -> None:
        self._code: int | None = None
        self._keeper: socket.socket | None = None
        self._unread = bytearray()
        pipes: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
        try:
            if os.name == "posix":
                self._keeper, theirs = socket.socketpair()
                with theirs:
                    words = [sys.executable, "-I", "-S", _KEEPER, str(theirs.fileno()), *command]
                    self._process = subprocess.Popen(
                        words,
                        pass_fds=[theirs.fileno(), *inherited],
                        start_new_session=True,
                        **pipes,
                    )
            else:
                self._process = subprocess.Popen(command, **pipes)
            self._input = cast(FileIO, self._process.stdin)
            self._output = cast(FileIO, self._process.stdout)
            if self._keeper:
                os.set_blocking(self._input.fileno(), False)
                if number := _number_from(self._keeper, None):
                    self.kill()
                    raise OSError(number, os.strerror(number))
        except (OSError, ValueError) as error:
            if self._keeper:
                self._keeper.close()
            cause = getattr(error, "strerror", None) or str(error)
            raise InputError(f"cannot start the system `{brief(command[0])}`: {cause}") from None

    def send(self, line: bytes, limit: Deadline) -> None:
        with contextlib.suppress(OSError):  # what it printed before it died is still of use
            if not self._keeper:
                in_thread(limit, lambda: self._input.write(line))
                return
            while line := line[self._input.write(line) or 0 :]:
                if not (self._is_ready(self._input, select.POLLOUT, limit) or limit.left):
                    raise hung(limit.timeout)

    def receive(self, limit: Deadline, most: int = sys.maxsize, alone: bool = False) -> bytes:
        """Its next line, or the first `most` bytes of that. If it speaks `alone`, its exit ends
        its output, even while something that it started holds the pipe."""
        end = self._unread.find(b"\n")
        while end < 0 and len(self._unread) < most and (chunk := self._read(limit, alone)):
            self._unread += chunk
            end = self._unread.find(b"\n", len(self._unread) - len(chunk))
        line = bytes(self._unread[: end + 1] if end >= 0 else self._unread)
        del self._unread[: len(line)]
        return line

    def _read(self, limit: Deadline, alone: bool) -> bytes:
        if not self._keeper:
            return in_thread(limit, lambda: self._output.read(_CHUNK_BYTES))
        while not self._is_ready(self._output, select.POLLIN, limit):
            if alone and self._code is not None:
                return b""
            if not limit.left:
                raise hung(limit.timeout)
            self.exit_code(Deadline(0))
        return self._output.read(_CHUNK_BYTES)

    @staticmethod
    def _is_ready(pipe: FileIO, event: int, limit: Deadline) -> bool:
        waiting = select.poll()
        waiting.register(pipe, event)
        return bool(waiting.poll(1000 * min(POLL_SECONDS, limit.left)))

    def exit_code(self, limit: Deadline) -> int | None:
        """None if it is still running at the limit."""
        while self._code is None:
            seconds, keeper = min(POLL_SECONDS, limit.left), self._keeper
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._code = _number_from(keeper, seconds) if keeper else None
                if self._code is None:  # a keeper that was killed itself tells nothing
                    self._code = self._process.wait(0 if keeper else seconds)
            if not seconds:
                break
        return self._code

    def silence(self, limit: Deadline, who: str = "the system") -> SystemFailure:
        """Why its output has ended."""
        code = self.exit_code(limit.capped(LEAVING_SECONDS))
        end = "closed its output" if code is None else f"ended with exit code {code}"
        if code is not None and -code in signal.valid_signals():
            end += f" ({signal.strsignal(-code)})"
        return SystemFailure(f"{who}'s process {end} before it replied")

    def let_leave(self, limit: Deadline) -> None:
        """End its input, which asks it to leave, and wait for that."""
        if not self._input.closed:
            with contextlib.suppress(OSError):
                self._input.close()
            threading.Thread(target=self._drain, daemon=True).start()
        self.exit_code(limit)

    def _drain(self) -> None:
        """Its last words must not fill the pipe and hold it up."""
        with contextlib.suppress(OSError, ValueError):
            while self._output.read(_CHUNK_BYTES):
                pass

    def kill(self) -> None:
        if self._keeper:
            with self._keeper, contextlib.suppress(OSError):
                self._keeper.shutdown(socket.SHUT_RDWR)  # a fork of ours may hold a copy
        else:
            self._process.kill()
        self._process.wait()
        # Closing may wait for a reader that is still blocked, so it must not hold up the caller.
        threading.Thread(target=self._close_pipes, daemon=True).start()

    def _close_pipes(self) -> None:
        for pipe in (self._input, self._output):
            with contextlib.suppress(OSError):
                pipe.close()
