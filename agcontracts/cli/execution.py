"""Running one command, and turning errors into messages and exit codes."""

from __future__ import annotations

import argparse
import contextlib
import json
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from importlib import import_module
from typing import Any

from agcontracts import executors
from agcontracts.cli.context import Context, Outcome
from agcontracts.synthesis.realizability import Unrealizable
from ltl.diagrams import import_lean
from ltl.errors import Error, UnknownError
from ltl.runtime import progress
from ltl.runtime.deadline import set_interrupted

# The module that has each command's function. Only that one is imported, which saves start-up.
_HOMES = {
    **dict.fromkeys(["check", "lint", "plan", "order", "split", "export"], "asking"),
    **dict.fromkeys(["synth", "run", "monitor"], "playing"),
    "demo": "demo",
    "derive": "campaigns",
    "signals": "logs",
}
_IN_PARTS = {"check", "lint", "plan", "order", "run", "monitor"}  # some may finish before the rest
_QUIET_SECONDS = 0.7  # a command that ends sooner would only flicker
_ECHO_SECONDS = 0.5  # a wrapper such as `timeout` sends one signal twice


def execute(args: argparse.Namespace) -> int:
    home = import_module(f"agcontracts.cli.{_HOMES[args.command]}")
    import_lean()
    try:
        with _Interrupts() as interrupts, contextlib.closing(Context(args)) as context:
            # Standard output is for the result alone.
            with contextlib.redirect_stdout(sys.stderr), _showing_progress():
                interrupts.are_deferred = args.command in _IN_PARTS
                outcome: Outcome = getattr(home, args.command)(context)
            interrupts.are_deferred = True
            set_interrupted(False)
            _show(outcome, args.json)
            errors = context.write_files()
            for failure in errors:
                print(f"error: {failure}", file=sys.stderr)
        return 2 if errors else outcome.code
    except Error as error:
        code = 3 if isinstance(error, UnknownError) else 1 if isinstance(error, Unrealizable) else 2
        print(f"{'unknown' if code == 3 else 'error'}: {error}", file=sys.stderr)
        if args.json and code != 2:
            _show(Outcome(code, "", {"reason": error.message}), True)
        return code
    except MemoryError:
        print("unknown: out of memory", file=sys.stderr)
        return 3


def _show(outcome: Outcome, as_json: bool) -> None:
    if as_json:
        print(json.dumps(outcome.data, indent=1), flush=True)
    elif callable(outcome.text):
        outcome.text()
    elif outcome.text:
        print(outcome.text, flush=True)


class _Interrupts:
    """Takes SIGTERM and SIGHUP as Ctrl-C, so that a system under test is ended too.

    While they `are_deferred`, the first one acts as a timeout, and is raised on leaving the block.
    """

    def __init__(self) -> None:
        self.are_deferred = False
        self._first: float | None = None
        self._previous: dict[int, Any] = {}

    def __enter__(self) -> _Interrupts:
        if threading.current_thread() is threading.main_thread():
            self._previous = {n: signal.signal(n, self._take) for n in executors.stopping_signals()}
        return self

    def _take(self, *_: object) -> None:
        if self._first is None:
            self._first = time.monotonic()
            if not self.are_deferred:
                raise KeyboardInterrupt
            executors.interrupt()
            if os.isatty(2):  # the signal may have come in the middle of a `print`
                os.write(2, b"\nstopping; interrupt again to drop what has finished\n")
        elif time.monotonic() - self._first > _ECHO_SECONDS:
            raise KeyboardInterrupt

    def __exit__(self, kind: object, error: BaseException | None, _: object) -> None:
        for number, handler in self._previous.items():
            signal.signal(number, handler)
        set_interrupted(False)
        if self._first is not None and (error is None or isinstance(error, UnknownError)):
            raise KeyboardInterrupt


@contextlib.contextmanager
def _showing_progress() -> Iterator[None]:
    """On a terminal, a status line once the work has taken a while."""
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console
    from rich.text import Text

    status, began = Console(stderr=True).status(""), time.monotonic()

    def update(text: str) -> None:
        if time.monotonic() - began >= _QUIET_SECONDS:
            status.update(Text(text))
            status.start()

    try:
        with progress.listening(update):
            yield
    finally:
        status.stop()
