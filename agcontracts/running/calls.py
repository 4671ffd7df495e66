"""Calling the user's code in this process, so that a crash or a hang becomes a message."""

from __future__ import annotations

import queue
import signal
import threading
import traceback
from collections.abc import Callable
from typing import Any, TypeVar

from ltl.errors import Error, brief
from ltl.runtime.deadline import POLL_SECONDS, Deadline

T = TypeVar("T")


class SystemFailure(Error):
    """The system under test gave no usable reply."""


def hung(seconds: float | None, who: str = "the system") -> SystemFailure:
    return SystemFailure(f"{who} hung: no reply within the step timeout of {seconds:g} s")


def crashed(who: str, error: BaseException) -> SystemFailure:
    frame = traceback.extract_tb(error.__traceback__)[-1]
    where = "" if frame.filename == __file__ else f" at {frame.filename}:{frame.lineno}"
    cause = f"{type(error).__name__}: {brief(error, 200)}".removesuffix(": ")
    return SystemFailure(f"{who} crashed with {cause}{where}")


def called(who: str, work: Callable[..., Any], *args: Any, **options: Any) -> Any:
    """What the user's code returns. If it crashes, the failure says whose it was, and where."""
    try:
        return work(*args, **options)
    except (Exception, SystemExit) as error:
        raise crashed(who, error) from None


class Replier:
    """One run's callable system. A class gets its instance in the first round."""

    def __init__(self, system: Any) -> None:
        self._system, self._is_made = system, not isinstance(system, type)

    def __call__(self, state: dict[str, Any] | None, move: dict[str, Any]) -> Any:
        if not self._is_made:
            self._system, self._is_made = called("the system", self._system), True
        return called("the system", self._system, state, move)


class _Alarm(BaseException):
    """Not an Exception, so that the system's own handlers let it through."""


def within(seconds: float | None, call: Callable[[], T]) -> T:
    """The result of a call, which counts as hung after so many seconds."""
    if seconds is None:
        return call()
    on_main = threading.current_thread() is threading.main_thread()
    if not (on_main and hasattr(signal, "setitimer")) or signal.getitimer(signal.ITIMER_REAL)[0]:
        return in_thread(Deadline(seconds), call)

    def ring(*_: object) -> None:
        raise _Alarm

    previous = signal.signal(signal.SIGALRM, ring)
    try:
        try:
            signal.setitimer(signal.ITIMER_REAL, max(seconds, 1e-3))
            return call()
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)
    except _Alarm:
        raise hung(seconds) from None
    finally:
        signal.signal(signal.SIGALRM, previous)


def in_thread(limit: Deadline, call: Callable[[], T]) -> T:
    """A call that is given up on, though it cannot be stopped, when its time is over."""
    results: queue.SimpleQueue[tuple[Any, BaseException | None]] = queue.SimpleQueue()

    def work() -> None:
        try:
            results.put((call(), None))
        except BaseException as error:
            results.put((None, error))

    threading.Thread(target=work, daemon=True).start()
    while True:
        try:
            result, error = results.get(timeout=min(POLL_SECONDS, limit.left))
        except queue.Empty:
            if not limit.left:
                raise hung(limit.timeout) from None
        else:
            if error is not None:
                raise error
            found: T = result
            return found
