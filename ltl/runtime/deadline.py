"""Time limits, and the rule for when work is too large to stay in the caller's process."""

from __future__ import annotations

import math
import time
from typing import Any

from ltl.errors import InputError, UnknownError, brief

_STEP_SECONDS = 0.25  # one call into an engine that takes longer hints at a far longer next one
# Seconds for any attempt that might never end by itself, where the caller has set no limit.
BUDGET = 20.0
POLL_SECONDS = 0.05  # between two looks at a deadline: so short that nobody waits for Ctrl-C

_is_interrupted = False


def set_interrupted(is_interrupted: bool = True) -> None:
    """While this is set, every timeout in the process has run out, an infinite one too. So work
    stops between two steps and keeps what it has, which an exception at any moment would lose."""
    global _is_interrupted
    _is_interrupted = is_interrupted


def is_interrupted() -> bool:
    return _is_interrupted


class TooLarge(Exception):
    """This work must move to a worker, where it can be ended at any moment."""


class Deadline:
    """A moment after which the answer is unknown. Engines call `check` between their steps.

    Without a timeout it never comes, not even by an interrupt.
    """

    def __init__(self, timeout: float | Deadline | None = None) -> None:
        if isinstance(timeout, Deadline):
            self.timeout: float = timeout.timeout
            self._end: float = timeout._end
            self._is_interruptible: bool = timeout._is_interruptible
            return
        if timeout is not None and not (isinstance(timeout, int | float) and timeout >= 0):
            raise InputError(f"a timeout is a number of seconds, not {brief(repr(timeout))}")
        self.timeout = math.inf if timeout is None else timeout
        self._end = time.monotonic() + self.timeout
        self._is_interruptible = timeout is not None

    @staticmethod
    def grace(seconds: float) -> Deadline:
        """The time to wind up work that has been stopped. An interrupt does not shorten it."""
        deadline = Deadline(seconds)
        deadline._is_interruptible = False
        return deadline

    def __reduce__(self) -> tuple[Any, ...]:
        return _by_wall_clock, (self.timeout, time.time() + self.left, self._is_interruptible)

    @property
    def left(self) -> float:
        if _is_interrupted and self._is_interruptible:
            return 0.0
        return max(0.0, self._end - time.monotonic())

    def check(self) -> None:
        if _is_interrupted and self._is_interruptible:
            raise UnknownError("interrupted")
        if time.monotonic() >= self._end:
            raise UnknownError(f"timed out after {self.timeout:g} s")

    def budget(self) -> Deadline:
        """The time for an attempt that might never end: all that the caller allows, if that has a
        limit. When it runs out the answer is unknown, as at any deadline."""
        return self if self.timeout < math.inf else Deadline(BUDGET)

    def aside(self) -> Deadline:
        """The time for work that only explains an answer, or adds a hint to it."""
        return self.capped(BUDGET)

    def capped(self, seconds: float) -> Deadline:
        """This deadline, or one `seconds` from now if that is sooner."""
        return self if self.left <= seconds else Deadline(seconds)


def _by_wall_clock(timeout: float, end: float, is_interruptible: bool) -> Deadline:
    """Another machine shares our wall clock, not our monotonic one."""
    deadline = Deadline(max(0.0, end - time.time()))
    deadline.timeout, deadline._is_interruptible = timeout, is_interruptible
    return deadline


class Attempt(Deadline):
    """A try in the caller's process, which gives up before any one step can get stuck."""

    def __init__(self, deadline: Deadline, seconds: float) -> None:
        super().__init__(deadline)
        self._last = time.process_time()
        self._give_up = self._last + seconds

    def check(self) -> None:
        super().check()
        now = time.process_time()  # not the wall clock, so that load changes no result
        if now > self._give_up or now - self._last > _STEP_SECONDS:
            raise TooLarge
        self._last = now

    def resume(self) -> None:
        """Do not count the time since the last check, which went on an import."""
        self._give_up += time.process_time() - self._last
        self._last = time.process_time()
