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
    if isinstance(run, Run):
        states, record, place = run.trace, run.to_json(), None
    else:
        states = tuple(read_log(run, roles.declared, LogFormat(), needed=roles.used))
        keys = [*asdict(Settings()), "format", "requirements", "unplayed", "error"]
        record, place = documents.settings_of(run, dict.fromkeys(keys)), Place(os.fspath(run))
    session = start(**{key: record[key] for key in asdict(Settings()) if key in record})
    required, error, saved = (
        record.get("requirements"),
        record.get("error"),
        documents.run_of(record | {"verdict": None}, place),
    )
    # Requirements on ticks, or an earlier release's rules, may have kept it going past a pass.
    prepare(session, saved.unplayed, is_replay=True, open_ended=saved.is_open_ended)
    for step, state in enumerate(states):
        if session.done and session.result().verdict == "fail":
            break
        if session.done or any(state.get(n, v) != v for n, v in session.move().items()):
            raise PlaysDifferently(
                f"at step {step} this tester plays differently: "
                "the run was made with another test, seed or settings",
                place,
            )
        try:
            session.observe(state)
        except InputError:
            if session.result().verdict not in ("fail", "invalid"):
                raise
    found = session.result()
    if isinstance(error, str) and found.verdict in ("pass", "inconclusive"):
        found = replace(found, verdict="inconclusive", reason=error, error=error)
    elif isinstance(error, str) and found.verdict == "invalid":
        found = replace(found, error=error)
    if required is None:
        return found
    from agcontracts.running import requirements  # NumPy

    ticks, period = requirements.recorded(required, place), criteria.period or Fraction(1)
    return with_ticks(requirements.combined(found, ticks, period), (), period, ticks)
