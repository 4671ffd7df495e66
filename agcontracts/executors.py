"""Where independent questions run: here, in local processes, or on a Dask cluster."""

from __future__ import annotations

import contextlib
import math
import os
import signal
import sys
import threading
import weakref
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from typing import Any, TypeVar

from ltl.errors import Error, InputError, UnknownError
from ltl.runtime import progress
from ltl.runtime.deadline import POLL_SECONDS, Deadline, is_interrupted, set_interrupted

T = TypeVar("T")

_CONNECT_SECONDS = 10  # enough for a cluster that was started just before the command
_LATE_SECONDS = 0.7  # for a worker that stopped at the deadline to send what it has
_INTERRUPTED_SECONDS = 5.0  # the same after an interrupt, which a second one cuts short
_IMPORT_SECONDS = 2.0  # a worker imports the engines before a job's own time limit starts
_LEAVING_SECONDS = 10  # for the exit handlers of the user's code in an idle worker

_given_up: weakref.WeakSet[Executor] = weakref.WeakSet()  # these may have a stuck worker


class _InProcess(Executor):
    def submit(self, fn: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        future: Future[T] = Future()
        future.set_result(fn(*args, **kwargs))
        return future


def each(
    executor: Executor | None,
    work: Callable[..., T],
    jobs: Iterable[tuple[Any, ...]],
    what: str,
    timeout: float | None = None,
    timed_out: Callable[..., T] | None = None,
) -> list[T]:
    """The results of `work(*job)`, in the order of the jobs wherever they ran.

    A job is not awaited past a Deadline among its arguments. If each job keeps to `timeout` by
    itself, none is awaited once so long has gone by without any result. The result of such a job
    is `timed_out(*job)`, or else what `work` makes of the expired deadline in this process.
    """
    if executor is not None and not hasattr(executor, "submit"):
        raise InputError(f"an executor is a concurrent.futures.Executor, not {executor!r}")
    listed, pool = list(jobs), executor or _InProcess()
    futures: list[Future[T]] = []
    if executor and listed and not _deadline_of(listed[0]).left:
        return [(timed_out or work)(*job) for job in listed]
    try:
        for job in listed:
            progress.report(f"{what}: {len(futures) + 1} of {len(listed)}")
            futures.append(pool.submit(work, *job))
        results, stuck = [], False
        for job, future in zip(listed, futures, strict=True):
            stuck = stuck or not _awaited(future, futures, _deadline_of(job), timeout)
            results.append(future.result() if _has_result(future) else (timed_out or work)(*job))
            progress.report(f"{what}: {len(results)} of {len(listed)}")
        if stuck:
            with contextlib.suppress(TypeError):
                _given_up.add(pool)
        return results
    except Error:
        raise
    except (Exception, CancelledError) as error:
        from_dask = type(error).__module__.startswith("distributed")
        if isinstance(error, BrokenExecutor | CancelledError) or from_dask:
            raise UnknownError(f"the workers were lost: {error}") from None
        raise
    finally:
        for future in futures:
            if not future.done():
                future.cancel()


def _has_result(future: Future[T]) -> bool:
    """An interrupt ends a worker that is still starting, and with it the pool."""
    return future.done() and not (is_interrupted() and future.exception() is not None)


def _deadline_of(job: tuple[Any, ...]) -> Deadline:
    return next((each for each in job if isinstance(each, Deadline)), Deadline(math.inf))


def _awaited(
    future: Future[T], futures: list[Future[T]], deadline: Deadline, timeout: float | None
) -> bool:
    """Whether the future finished. Each of the others that does shows that the workers live."""
    finished, silence = -1, Deadline()
    while not future.done() and deadline.left:
        before, finished = finished, sum(other.done() for other in futures)
        if finished != before:
            silence = Deadline.grace(Deadline(timeout).timeout + _IMPORT_SECONDS)
        elif not silence.left:
            return False
        with contextlib.suppress(TimeoutError):
            future.exception(POLL_SECONDS)
    with contextlib.suppress(TimeoutError):
        future.exception(_INTERRUPTED_SECONDS if is_interrupted() else _LATE_SECONDS)
    return future.done()


def stopping_signals() -> list[int]:
    """Ctrl-C, SIGTERM and SIGHUP, but for any that this process ignores, as under nohup."""
    numbers = (getattr(signal, name, None) for name in ("SIGINT", "SIGTERM", "SIGHUP"))
    return [number for number in numbers if number and signal.getsignal(number) != signal.SIG_IGN]


def interrupt() -> None:
    """Let every timeout run out now, in this process and in its local workers."""
    set_interrupted()
    if os.name == "posix" and "multiprocessing" in sys.modules:  # a Windows console tells them
        import multiprocessing

        for worker in multiprocessing.active_children():
            with contextlib.suppress(OSError):
                if worker.pid:
                    os.kill(worker.pid, signal.SIGINT)


@contextlib.contextmanager
def chosen(
    jobs: int = 1, scheduler: str | None = None, deadline: Deadline | None = None
) -> Iterator[Executor | None]:
    """The executor that the command line's --jobs and --scheduler ask for."""
    if scheduler is not None:
        with _cluster(scheduler, Deadline(deadline)) as executor:
            yield executor
    elif jobs > 1:
        with _processes(jobs) as executor:
            yield executor
    else:
        yield None


@contextlib.contextmanager
def _cluster(scheduler: str, deadline: Deadline) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: install this package's `dask` extra") from None

    def patience() -> float:
        return min(_CONNECT_SECONDS, deadline.left + _LATE_SECONDS)

    try:
        client = Client(scheduler, timeout=patience(), set_as_default=False)
    except (OSError, ValueError) as error:
        deadline.check()
        raise InputError(f"cannot reach a Dask scheduler at {scheduler}: {error}") from None
    try:
        try:
            if not client.sync(client.scheduler.ncores, callback_timeout=patience()):
                client.wait_for_workers(1, timeout=patience())
        except TimeoutError:
            deadline.check()
            raise InputError(f"the Dask scheduler at {scheduler} has no workers") from None
        yield client.get_executor(pure=False)
    finally:
        with contextlib.suppress(OSError):  # the scheduler itself may be what is stuck
            client.close(timeout=patience())


def _set_safe_path(value: str | None) -> None:
    os.environ.pop("PYTHONSAFEPATH", None)
    if value is not None:
        os.environ["PYTHONSAFEPATH"] = value


def _start_worker(safe_path: str | None) -> None:
    import multiprocessing

    def die_with_the_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    _set_safe_path(safe_path)  # a system's process gets the user's own environment
    for number in {signal.SIGINT, *stopping_signals()}:
        signal.signal(number, lambda *_: set_interrupted())
    threading.Thread(target=die_with_the_parent, daemon=True).start()


@contextlib.contextmanager
def _processes(jobs: int) -> Iterator[Executor]:
    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor

    context, before = multiprocessing.get_context("spawn"), multiprocessing.active_children()
    # A worker starts as `python -c`, which would import from the working folder first.
    safe_path = os.environ.get("PYTHONSAFEPATH")
    _set_safe_path("1")
    pool = ProcessPoolExecutor(jobs, context, _start_worker, (safe_path,))
    closing = threading.Thread(target=lambda: pool.shutdown(cancel_futures=True), daemon=True)
    try:
        yield pool
        if pool not in _given_up:
            closing.start()
            closing.join(_LEAVING_SECONDS)
    finally:
        _set_safe_path(safe_path)
        for process in set(multiprocessing.active_children()) - set(before):
            process.kill()
        if closing.ident is None:
            closing.start()
        closing.join()
