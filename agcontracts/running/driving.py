"""Playing one run against a simulator."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from agcontracts.judging.criteria import Criteria
from agcontracts.judging.judgements import Judgement
from agcontracts.running import replies
from agcontracts.running.calls import SystemFailure
from agcontracts.running.requirements import TickMonitor, combined, round_at
from agcontracts.running.runs import Run, with_ticks
from agcontracts.running.sessions import Session, is_lawful, play, prepare, shown_at, trace_of
from agcontracts.running.simulators import Episode, SimulatorData, unplayed
from ltl.errors import InputError, UnknownError
from ltl.runtime.deadline import Deadline


def drive(
    session: Session,
    simulator: SimulatorData,
    criteria: Criteria,
    seed: int,
    step_timeout: float | None,
    deadline: Deadline,
) -> Run:
    was_passed = None  # before a round that the episode's end cut short, if that was judged

    def counts(episode: Episode) -> bool:
        """A round that ends early is judged, unless it breaks what more time might have kept."""
        nonlocal was_passed
        with contextlib.suppress(InputError, SystemFailure):
            reply, move, trace = episode.reply(), episode.move, trace_of(session)
            if is_lawful(session, reply):
                was_passed = session.result().verdict == "pass"
                return True
            return replies.fails_in_mid_round(reply, move, trace, criteria)
        return False

    episode, ticks = Episode(simulator, criteria.roles, criteria.period, seed, counts), None

    def shown() -> Fraction | None:
        with contextlib.suppress(UnknownError):  # then all ticks need their answers
            if (step := shown_at(session)) is not None:
                return step * episode.period
        return None

    prepare(session, unplayed(simulator, criteria.roles), lambda: not episode.ending)
    with contextlib.ExitStack() as stack:
        if simulator.requirements is not None:
            ticks = TickMonitor(
                simulator.requirements, episode.ticks, simulator.tick, shown, deadline
            )
            stack.callback(ticks.close)
        run = play(session, episode, step_timeout, deadline, ticks.verdict if ticks else None)
        judged = ticks.judgement() if ticks and episode.ticks else None
    if episode.cut_short:  # that round shows nothing, and what came before stands
        run = session.result()
        if run.verdict != "pass":
            run = replace(run, reason=f"{episode.ending}; {run.reason}")
    is_early = episode.last.terminated and (episode.cut_short or was_passed is not None)
    if is_early and run.verdict == "pass" and not _is_success(episode, shown(), was_passed):
        reason = f"{episode.ending}, in mid-run"
        run = replace(run, verdict="inconclusive", reason=reason, error=reason)
    run = replace(run, notes=(*run.notes, *_notes(run, episode, criteria)))
    if judged is None:
        return with_ticks(run, episode.ticks, episode.period, None)
    judged = _unless_astray(judged, run, episode, criteria)
    return combined(with_ticks(run, episode.ticks, episode.period, judged), judged, episode.period)


def _is_success(episode: Episode, shown: Fraction | None, was_passed: bool | None) -> bool:
    """An end may be a crash that no clause sees. Unless the simulator tells, it is a success only
    if it came with the objective or with the pass."""
    if episode.last.success is not None:
        return episode.last.success
    end = (len(episode.ticks) - 1) * episode.simulator.tick
    return was_passed is False or (shown is not None and shown >= end)


def _notes(run: Run, episode: Episode, criteria: Criteria) -> Iterator[str]:
    yield from episode.notes
    if run.verdict == "pass" and episode.last.terminated:
        yield f"{episode.ending}, as the run ended; if that can be a fault, a clause must say so"
    if run.verdict == "invalid" and not run.step:  # so early, it is mostly a slip in the units
        rig, cells = criteria.roles.owned_by("tester", "world"), dict(episode.simulator.cells)
        if whole := [f"`{n}`" for n, d in rig.items() if isinstance(d, range) and n not in cells]:
            yield f"with no size in `cells`, these count in real units: {', '.join(whole)}"


def _unless_astray(ticks: Judgement, run: Run, episode: Episode, criteria: Criteria) -> Judgement:
    """A round that was cut short has no end at which to measure the rig. So its last reading
    cannot show that the rig strayed, but it can put a failure in that round in doubt."""
    if ticks.verdict != "fail" or (round_at(ticks.time, episode.period) or 0) < len(run.trace):
        return ticks
    with contextlib.suppress(InputError, SystemFailure):  # a bad reading tells nothing of the rig
        if what := replies.astray(episode.reply(), episode.move, run.trace, criteria):
            reason = f"{ticks.reason}, but that round was cut short with the rig outside {what}, "
            return replace(ticks, verdict="inconclusive", reason=reason + "so it may be to blame")
    return ticks
