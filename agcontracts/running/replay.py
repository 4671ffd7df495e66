"""Playing a recorded run again."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import asdict
from fractions import Fraction

from agcontracts.files import PathLike
from agcontracts.judging.monitors import TestMonitor
from agcontracts.reading import documents
from agcontracts.running.runs import Run, settings_of, with_ticks
from agcontracts.running.sessions import Session
from agcontracts.signals import LogFormat, read_log
from agcontracts.values.settings import Settings
from ltl.errors import InputError, Place


class PlaysDifferently(InputError):
    """The tester does not make the moves of the run."""


def replay(run: Run | PathLike, monitor: TestMonitor, start: Callable[..., Session]) -> Run:
    """`start` begins a session with the settings that the run records."""
    roles = monitor.roles
    if isinstance(run, Run):
        states, settings, place = run.trace, asdict(settings_of(run)), None
        required = run.to_json()["requirements"]
    else:
        states = tuple(read_log(run, roles.declared, LogFormat(), needed=roles.used))
        settings = documents.settings_of(run, {**asdict(Settings()), "requirements": None})
        required, place = settings.pop("requirements", None), Place(os.fspath(run))
    # Requirements on a simulator's ticks may have kept the run going past its first pass.
    session = start(**settings | ({} if required is None else {"go_on": True}))
    for step, state in enumerate(states):
        if session.done and session.result().verdict == "fail":
            break
        if session.done or any(state.get(n, v) != v for n, v in session.move().items()):
            raise PlaysDifferently(
                f"at step {step} this tester plays differently: "
                "the run was made with another test, seed or settings",
                place,
            )
        session.observe(state)
    if required is None:
        return session.result()
    from agcontracts.running import requirements  # NumPy

    ticks, period = requirements.recorded(required, place), monitor.period or Fraction(1)
    found = requirements.combined(session.result(), ticks, period)
    return with_ticks(found, (), period, ticks)
