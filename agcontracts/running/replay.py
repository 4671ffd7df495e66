"""Playing a recorded run again."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import asdict, replace
from fractions import Fraction

from agcontracts.files import PathLike
from agcontracts.judging.criteria import Criteria
from agcontracts.reading import documents
from agcontracts.running.runs import Run, with_ticks
from agcontracts.running.sessions import Session, prepare
from agcontracts.signals import LogFormat, read_log
from agcontracts.values.settings import Settings
from ltl.errors import InputError, Place


class PlaysDifferently(InputError):
    """The tester does not make the moves of the run."""


def replay(run: Run | PathLike, criteria: Criteria, start: Callable[..., Session]) -> Run:
    """`start` begins a session with the settings that the run records."""
    roles = criteria.roles
    keys = {**asdict(Settings()), **dict.fromkeys(["requirements", "unplayed", "error"])}
    if isinstance(run, Run):
        states, place = run.trace, None
        settings = {key: value for key, value in run.to_json().items() if key in keys}
    else:
        states = tuple(read_log(run, roles.declared, LogFormat(), needed=roles.used))
        settings, place = documents.settings_of(run, keys), Place(os.fspath(run))
    required, error = settings.pop("requirements", None), settings.pop("error", None)
    unplayed = documents.names(settings.pop("unplayed", None), "unplayed", place)
    # Requirements on ticks, or an earlier release's rules, may have kept it going past a pass.
    prepare(session := start(**settings), unplayed, is_replay=True)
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
    found = session.result()
    if isinstance(error, str) and found.verdict in ("pass", "inconclusive"):
        found = replace(found, verdict="inconclusive", reason=error, error=error)
    if required is None:
        return found
    from agcontracts.running import requirements  # NumPy

    ticks, period = requirements.recorded(required, place), criteria.period or Fraction(1)
    return with_ticks(requirements.combined(found, ticks, period), (), period, ticks)
