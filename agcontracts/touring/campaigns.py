"""Planning a campaign and playing it.

Tests that ask for one situation are toured. Any other is merged with those that can be forced
together with it, and played by a tester of its own, or else alone with best effort.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterable, Sequence, Set
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from typing import Any

from agcontracts import executors
from agcontracts.algebra import takeovers
from agcontracts.algebra.roles import roles_of
from agcontracts.judging.criteria import Criteria
from agcontracts.judging.monitor import RunMonitor
from agcontracts.planning import planner
from agcontracts.running.runs import Run, unplayed_of
from agcontracts.running.sessions import Session
from agcontracts.synthesis import testers
from agcontracts.touring.atlas import situation_of
from agcontracts.touring.outcomes import CampaignRun, Outcome, Played
from agcontracts.touring.tours import Ground, Rig, Tour
from agcontracts.values.contracts import CampaignData, TestData
from agcontracts.values.settings import Settings
from ltl.deciding.answers import Answer
from ltl.errors import InputError, UnknownError
from ltl.language.formula import UNBOUNDED, walk
from ltl.runtime.deadline import Deadline

# Offers that a given system may decline before a test is given up, unless the user has said how
# many steps to spend. Most controllers answer alike each time.
PATIENCE = 4
_PLANNED = 8  # tests that could be toured; the planner solves a game for each set that it tries
_SEEDS = 1000  # between two parts of a campaign, so that no two of its runs share a seed


@dataclass
class _Part:
    """What one job found."""

    played: list[Played] = field(default_factory=list)
    left: dict[str, Outcome] = field(default_factory=dict)
    rounds: int = 0

    def add(self, played: Played) -> None:
        self.played.append(played)
        self.rounds += len(played.run.trace)


@dataclass(frozen=True)
class Options:
    """With no `steps`, a test gets the default, or less if the system keeps declining it."""

    seed: int = Settings.seed
    rollouts: int = Settings.rollouts
    patience: int = Settings.patience
    steps: int | None = None
    step_timeout: float | None = None
    repeats: int = 1


def play_campaign(
    campaign: CampaignData,
    system: Any,
    options: Options,
    executor: Executor | None,
    deadline: Deadline,
    is_lazy: bool = False,
) -> CampaignRun:
    """With `is_lazy`, `with system()` gives the system, in whichever process plays it."""
    tests, title = campaign.tests, campaign.name or "the campaign"
    steps = Settings.steps if options.steps is None else options.steps
    settings = Settings(options.seed, options.rollouts, options.patience, steps)
    patience = PATIENCE if options.steps is None and system is not None else None
    rig = _Order(system, is_lazy, settings, patience, options.step_timeout)
    parts: list[_Part] = []

    def play_all(work: Iterable[tuple[Callable[..., None], Sequence[TestData], Any]]) -> None:
        listed = [each for each in work for _ in range(options.repeats)]
        seeds = (options.seed + _SEEDS * n for n in range(len(parts), len(parts) + len(listed)))
        jobs = [(*each, rig, seed, deadline) for each, seed in zip(listed, seeds, strict=True)]
        parts.extend(executors.each(executor, _job, jobs, "playing"))

    # Asked before any run, as a timeout between the runs must lose none of them.
    toured = {test.name for test in tests if _is_toured(test, deadline)}
    groups = _groups(tests, toured, executor, deadline)
    play_all((_play_test, units, merged) for units, merged in groups)
    settled = {n for part in parts for p in part.played for n in (*p.covered, *p.failed)}
    left = [test for test in tests if test.name not in settled]
    tours: dict[object, list[TestData]] = {}
    for test in left:
        if test.name in toured:
            tours.setdefault((test.system, test.controls), []).append(test)
    alone = ((_play_test, [test], test) for test in left if test.name not in toured)
    play_all([*((_play_tour, some, title) for some in tours.values()), *alone])
    return _joined(tests, parts)


def _is_toured(test: TestData, deadline: Deadline) -> bool:
    return situation_of(test) is not None and not takeovers.untested(test, deadline)


def _groups(
    tests: Sequence[TestData], toured: Set[str], executor: Executor | None, deadline: Deadline
) -> list[tuple[list[TestData], TestData]]:
    """The tests that share a tester, and their merge."""
    own = [test for test in tests if test.name not in toured]
    if not own or len(planned := tests if len(tests) - len(own) <= _PLANNED else own) < 2:
        return []
    if any(f.op == "'" and f.traits & UNBOUNDED for f in walk(t.system.meaning.kept for t in own)):
        return []  # with primed numbers, whether tests merge is slow to find and mostly unknown
    plan, named = planner.plan(planned, True, executor, deadline), {t.name: t for t in tests}
    pairs = zip(plan.runs, plan.tests, strict=True)
    return [([named[name] for name in run], merged) for run, merged in pairs if len(run) > 1]


@dataclass(frozen=True)
class _Order:
    system: Any
    is_lazy: bool
    settings: Settings
    patience: int | None
    step_timeout: float | None


def _job(
    work: Callable[..., None],
    tests: Sequence[TestData],
    detail: Any,
    order: _Order,
    seed: int,
    deadline: Deadline,
) -> _Part:
    part = _Part()
    try:
        deadline.check()
        with order.system() if order.is_lazy else contextlib.nullcontext(order.system) as system:
            settings = replace(order.settings, seed=seed)
            work(
                part,
                tests,
                detail,
                Rig(system, settings, order.patience, order.step_timeout, deadline),
            )
    except UnknownError as error:
        for test in tests:
            part.left.setdefault(
                test.name, Outcome("inconclusive", f"not reached: {error.message}")
            )
    return part


def _play_tour(part: _Part, tests: Sequence[TestData], title: str, rig: Rig) -> None:
    ground = Ground(title, tests, rig.deadline)
    tour = Tour(ground, [test.name for test in tests], rig)
    try:
        for played in tour.runs(rig.settings.seed):
            part.add(played)
    except UnknownError as error:
        part.left = tour.leftovers(error.message)
        return
    part.left = tour.leftovers()
    _shorten(part, ground, rig)


def _shorten(part: _Part, ground: Ground, rig: Rig) -> None:
    failing = sorted(
        (p.run for p in part.played if p.run.verdict == "fail"), key=lambda r: -len(r.trace)
    )
    for run in {run.clause: run for run in failing}.values():
        for shorter, is_fail in ground.shorter(run, rig):
            part.rounds += len(shorter.trace)
            if is_fail:
                part.played.append(Played(shorter, ground.criteria.test))


def _play_test(part: _Part, units: Sequence[TestData], test: TestData, rig: Rig) -> None:
    """One run of a merged test; or runs of a test alone, for as long as the system declines."""
    deadline, settings = rig.deadline, rig.settings
    tester, _ = testers.attempt(test, False, "exact", None, deadline, best_effort=True)
    if isinstance(tester, Answer):
        reason = f"it has no tester: {tester.reason}"
        part.left = {unit.name: Outcome("inconclusive", reason) for unit in units}
        return
    criteria = Criteria(test, tester.roles, deadline)
    while True:
        session = Session(
            tester.filter, criteria, settings, None, None, deadline, tester.abstraction
        )
        run = rig.play(session, criteria, settings.seed)
        part.add(_judged(run, test, units, deadline))
        part.left = {
            unit.name: Outcome(
                run.verdict if run.verdict == "invalid" else "inconclusive", run.reason
            )
            for unit in units
        }
        settings = replace(settings, seed=settings.seed + 1, steps=settings.steps - len(run.trace))
        is_declined = run.verdict == "inconclusive" and run.error is None and not tester.forces
        if not (is_declined and run.trace and settings.steps) or len(part.played) == rig.patience:
            break
    if run.verdict == "fail":
        bare = TestData(test.title, test.system, controls=test.controls)
        with contextlib.suppress(InputError):  # only its objective lets a game take it
            _shorten(part, Ground(test.title, [bare], deadline), rig)


def _judged(run: Run, test: TestData, units: Sequence[TestData], deadline: Deadline) -> Played:
    """A merged test that fails leaves its units to be played alone, which tells them apart."""
    if len(units) == 1:
        names = (units[0].name,)
        return Played(run, test, names * (run.verdict == "pass"), names * (run.verdict == "fail"))
    if run.verdict != "pass":
        return Played(run, test)
    covered = []
    with contextlib.suppress(UnknownError):  # the run is kept
        for unit in units:
            covered += [unit.name] * _passes(unit, run, deadline)
    return Played(run, test, tuple(covered))


def _passes(test: TestData, run: Run, deadline: Deadline) -> bool:
    follower = RunMonitor(
        Criteria(test, roles_of(test, deadline), deadline), deadline, unplayed_of(run)
    )
    for state in run.trace:
        follower.feed(state, sound=True)
    return follower.judgement().verdict == "pass"


def _joined(tests: Sequence[TestData], parts: Sequence[_Part]) -> CampaignRun:
    """A fail outranks a pass, which outranks the rest."""
    played = [each for part in parts for each in part.played]
    outcomes = {name: outcome for part in parts for name, outcome in part.left.items()}
    for verdict in ("pass", "fail"):
        for number, (run, _, covered, failed) in reversed(list(enumerate(played))):
            names = covered if verdict == "pass" else failed
            outcomes |= dict.fromkeys(names, Outcome(verdict, run.reason, number))
    listed = tuple((test.name, outcomes[test.name]) for test in tests)
    rounds = sum(part.rounds for part in parts)
    return CampaignRun(tuple(p.run for p in played), listed, rounds, tuple(p.test for p in played))
