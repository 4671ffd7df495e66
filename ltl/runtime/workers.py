"""Worker processes, for work that a deadline or Ctrl-C must be able to end.

A worker is a fresh interpreter that speaks JSON lines. So it needs no fork and no importable
`__main__`, and starts as well from a thread, a notebook or a daemonic process.
"""

from __future__ import annotations

import contextlib
import json
import math
import os
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Any, TypeVar

from ltl.errors import InputError, UnknownError
from ltl.runtime import progress, wire
from ltl.runtime.deadline import POLL_SECONDS, Attempt, Deadline, TooLarge

T = TypeVar("T")
Job = Callable[..., T]  # a module-level function of what `wire` carries, and last a deadline

# dd imports networkx if it can, which would double the start-up time for nothing.
_START = (
    "import sys; sys.modules['networkx'] = None; from ltl.runtime.workers import serve; serve()"
)
_REPORT_SECONDS = 0.2  # between two reports of progress: nobody reads faster


def run(job: Job[T], args: Sequence[Any], deadline: Deadline, seconds: float) -> T:
    """Try a job in this process for some seconds, if any. One that is too large gets a worker."""
    if seconds > 0:
        with contextlib.suppress(TooLarge):
            return job(*args, Attempt(deadline, seconds))
    return race(job, [args], deadline)


def race(job: Job[T], variants: Sequence[Sequence[Any]], deadline: Deadline) -> T:
    """The first result of a job, with a worker for each list of arguments. None outlives this."""
    result: T = wire.loads(_first(job, variants, deadline), deadline)
    return result


def _first(job: Job[Any], variants: Sequence[Sequence[Any]], deadline: Deadline) -> str:
    deadline.check()
    messages: queue.SimpleQueue[dict[str, str]] = queue.SimpleQueue()
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    started: list[subprocess.Popen[bytes]] = []
    try:
        for args in variants:
            try:
                process = subprocess.Popen(
                    [sys.executable, "-P", "-c", _START],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.DEVNULL,
                    env=environment,
                    start_new_session=True,
                )
            except OSError as error:
                raise UnknownError(f"no worker could be started: {error}") from None
            started.append(process)
            request = [job.__module__, job.__name__, wire.dumps(args), len(variants), os.getpid()]
            threading.Thread(target=_talk, args=(process, request, messages), daemon=True).start()
        reasons: list[str] = []
        while len(reasons) < len(variants):
            deadline.check()
            try:
                message = messages.get(timeout=min(POLL_SECONDS, deadline.left))
            except queue.Empty:
                continue
            if "result" in message:
                return message["result"]
            if "refused" in message:
                raise InputError(message["refused"])
            if "progress" in message:
                progress.report(message["progress"])
            elif "blame" in message:
                progress.blame(message["blame"])
            else:
                reasons.append(message["unknown"])
        raise UnknownError("; ".join(sorted(set(reasons))))
    finally:
        for process in started:
            process.kill()
        for process in started:
            process.wait()


def _talk(
    process: subprocess.Popen[bytes], request: Any, messages: queue.SimpleQueue[dict[str, str]]
) -> None:
    with contextlib.suppress(OSError, ValueError), process:
        if process.stdin and process.stdout:
            process.stdin.write(json.dumps(request).encode() + b"\n")
            process.stdin.flush()
            for line in process.stdout:
                message = json.loads(line)
                messages.put(message)
                if "progress" not in message and "blame" not in message:
                    return
    messages.put({"unknown": f"a worker died (exit code {process.wait()}), perhaps out of memory"})


def serve() -> None:
    """The worker's side: do one job, and answer on what was standard output."""
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # engines print now and then

    def send(**message: Any) -> None:
        answers.write(json.dumps(message) + "\n")
        answers.flush()

    module, name, args, share, parent = json.loads(sys.stdin.buffer.readline())
    _confine(share, parent)
    last = -math.inf

    def forward(text: str) -> None:
        nonlocal last
        if time.monotonic() - last > _REPORT_SECONDS:
            last = time.monotonic()
            send(progress=text)

    try:
        with progress.listening(forward), progress.hearing_blame(lambda text: send(blame=text)):
            job = getattr(import_module(module), name)
            send(result=wire.dumps(job(*wire.loads(args, Deadline()), Deadline())))
    except UnknownError as error:
        send(unknown=error.message)
    except InputError as error:
        send(refused=error.message)
    except MemoryError:
        send(unknown="a worker ran out of memory")
    except Exception as error:
        send(unknown=f"a worker failed with {type(error).__name__}: {error}")
    os._exit(0)  # freeing large diagrams one by one would only take time


def _confine(share: int, parent: int) -> None:
    """Die with the parent, and run out of memory before the machine does."""
    if sys.platform == "linux":
        import ctypes
        import resource

        ctypes.CDLL(None).prctl(1, signal.SIGKILL)  # PR_SET_PDEATHSIG
        if os.getppid() != parent:
            os._exit(1)
        most = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") * 3 // (4 * share)
        soft, hard = resource.getrlimit(resource.RLIMIT_AS)
        if soft == resource.RLIM_INFINITY:
            resource.setrlimit(resource.RLIMIT_AS, (max(most, 2 << 30), hard))
    else:

        def wait_for_parent() -> None:
            sys.stdin.buffer.read()
            os._exit(1)

        threading.Thread(target=wait_for_parent, daemon=True).start()
