"""Playing any number of tests of one contract that each ask for one situation."""

from __future__ import annotations

import random
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

from agcontracts.algebra.roles import roles_of
from agcontracts.judging.criteria import Criteria
from agcontracts.judging.evidence import Evidence
from agcontracts.running.runs import Run, ticking_of, unplayed_of
from agcontracts.running.sessions import Session, play
from agcontracts.running.simulators import SimulatorData
from agcontracts.running.systems import Adapter, Process, System
from agcontracts.touring.atlas import Atlas, situation_of
from agcontracts.touring.outcomes import Outcome, Played, ending
from agcontracts.touring.pilots import LONG, Brief, Ledger, Pilot, TourSession
from agcontracts.values.contracts import TestData
from agcontracts.values.settings import Settings
from games.charts import Chart
from games.sights import lookahead
from ltl.arithmetic.atoms import comparisons
from ltl.language.domains import Domain, is_finite
from ltl.language.formula import Formula, all_of, assignment, prime, variables
from ltl.language.normal import is_state, is_step, normal
from ltl.language.steps import Steps
from ltl.language.traces import State
from ltl.monitoring import prefixes, traces
from ltl.runtime import progress
from ltl.runtime.deadline import Deadline

# Runs in a row that neither cover a test nor break a new clause, after which more would only
# show the same: that the system fails, hangs or stalls before it gets anywhere.
_IN_VAIN, _STALLS = 12, 3
_FRUITLESS = 3  # what such a run counts for if it does not even fail in a new situation
_SUSPECTS = 2  # of the situations in which a run failed, to try for a shorter one


@dataclass(frozen=True)
class Rig:
    """The system, and how it is played. After `patience` offers that it declined, a test is given
    up, even if its `steps` are not spent."""

    system: System | Process | Adapter | SimulatorData | None
    settings: Settings
    patience: int | None
    step_timeout: float | None
    deadline: Deadline

    def play(self, session: Session, criteria: Criteria, seed: int) -> Run:
        if not isinstance(self.system, SimulatorData):
            return play(session, self.system, self.step_timeout, self.deadline)
        from agcontracts.running.driving import drive  # NumPy

        return drive(session, self.system, criteria, seed, self.step_timeout, self.deadline)


class Ground:
    """What all tours of some tests share. `tests` have one contract, and set the same variables."""

    def __init__(self, title: str, tests: Sequence[TestData], deadline: Deadline) -> None:
        self.tests = {test.name: test for test in tests}
        self.situations = {t.name: s for t in tests if (s := situation_of(t)) is not None}
        bare = TestData(title, tests[0].system, controls=tests[0].controls)
        # The objectives may read variables that the contract does not.
        every = roles_of(
            replace(bare, objective=tuple(c for t in tests for c in t.objective)), deadline
        )
        self.roles, self._deadline = replace(every, objective=()), deadline
        self.criteria = Criteria(bare, self.roles, deadline)
        self.atlas = Atlas(self.roles, list(self.situations.values()), deadline)
        self._criteria_by_test = {"": self.criteria}
        self._charts: dict[tuple[Formula, ...], list[Callable[[], Chart]]] = {}

    def passes(self, name: str, evidence: Evidence, patient: bool = False) -> bool:
        """Whether a run that has kept the contract covers a test; with no name, the contract."""
        if name not in self._criteria_by_test:
            test = self.tests[name]
            roles = replace(self.roles, objective=test.objective)
            self._criteria_by_test[name] = Criteria(test, roles, self._deadline)
        return self._criteria_by_test[name].ending.covers(evidence, self._deadline, patient)

    def shows(self, name: str, evidence: Evidence) -> bool:
        """Whether the system had to face a situation that has come up."""
        wanted = (clause.formula for clause in self.tests[name].objective)
        return all(evidence.showing(f).shown(f) & 1 for f in wanted)

    def charts(self, avoided: tuple[Formula, ...] = ()) -> list[Callable[[], Chart]]:
        """Each is built on first use."""
        if avoided not in self._charts:
            self._charts = {k: v for k, v in self._charts.items() if not k}
            self._charts[avoided] = self.charts_of(self.situations, avoided)
        return self._charts[avoided]

    def charts_of(
        self, situations: Mapping[str, Formula], avoided: tuple[Formula, ...] = ()
    ) -> list[Callable[[], Chart]]:
        pages = self.atlas.pages(situations)
        return [cache(partial(self.atlas.chart, situations, page, avoided)) for page in pages]

    def played(self, brief: Brief, rig: Rig, seed: int) -> tuple[Run, Pilot] | None:
        """One run, unless it has nothing to set out for."""
        if (base := self.atlas.base) is None:
            return None
        pilot = Pilot(base, brief, random.Random(f"tester {seed}"))
        if pilot.is_done:
            return None
        session = TourSession(
            base,
            self.criteria,
            pilot,
            replace(rig.settings, seed=seed),
            rig.deadline,
            self.atlas.abstraction,
        )
        return rig.play(session, self.criteria, seed), pilot

    def failing_round(self, run: Run, whole: bool = False) -> Formula | None:
        """The state and the move to which the system gave its wrong reply, in the variables of
        the clause that it broke, or in the `whole` of them."""
        if not run.step or run.step >= len(run.trace):
            return None
        broken = (c.formula for c in self.roles.guarantee if c.name == run.clause)
        read = self.roles.needed if whole else variables(broken)
        moved = {name: d for name, d in self.roles.owned_by("tester").items() if name in read}
        before, after = run.trace[run.step - 1 : run.step + 1]
        return all_of([self._like(before, read), prime(self._like(after, moved))]) if read else None

    def _like(self, state: State, names: Mapping[str, Domain]) -> Formula:
        """The states with these values, or with numbers on the same side of each threshold."""
        atoms = comparisons(c.formula for c in self.roles.guarantee)
        atoms = [f for f in atoms if is_state(f) and f.variables.keys() <= names.keys()]
        truths = zip(atoms, Steps(atoms).at(state, state), strict=True)
        finite = assignment(state, {name: d for name, d in names.items() if is_finite(d)})
        return all_of([finite, *(f if holds else ~f for f, holds in truths)])

    def suspects(self, run: Run, names: Sequence[str]) -> list[str]:
        """The tests whose situation first came up just as the run failed."""
        prefix, step, found = prefixes.Prefix(traces.Played(run.trace)), run.step or 0, []
        for name in names:
            if steps := prefix.shown(situation := self.situations[name]) & prefix.steps:
                first = (steps & -steps).bit_length() - 1
                if first + max(1, lookahead(situation) or 0) >= step:
                    found.append(name)
        return found

    def shorter(self, run: Run, rig: Rig) -> Iterator[tuple[Run, bool]]:
        """Tries at an ever shorter run that breaks the same clause, each with whether it does."""
        suspects = self.suspects(run, list(self.situations))[:_SUSPECTS]
        rounds = (self.failing_round(run, whole) for whole in (False, True))
        ways = [*(self.situations[name] for name in suspects), *rounds]
        for way in dict.fromkeys(way for way in ways if way is not None):
            if len(run.trace) > 1 and rig.deadline.left:
                ledger = Ledger(len(run.trace), None)
                charts = self.charts_of({"fail": way})
                brief = Brief(["fail"], charts, lambda *_: False, ledger, True, len(run.trace) - 1)
                if found := self.played(brief, rig, run.seed):
                    is_fail = (found[0].verdict, found[0].clause) == ("fail", run.clause)
                    yield found[0], is_fail
                    run = found[0] if is_fail else run


class Tour:
    """Runs until each test is covered, has failed, is out of reach, or has had its steps."""

    def __init__(self, ground: Ground, names: Sequence[str], rig: Rig) -> None:
        self._ground, self._rig, self._open = ground, rig, list(names)
        self._ledger = Ledger(rig.settings.steps, rig.patience)
        self._avoided: tuple[Formula, ...] = ()
        self._failed_rounds: tuple[Formula, ...] = ()
        self._broken: set[str | None] = set()
        self._last_words: dict[str, str] = {}
        self._stopped, self._is_wary = "", True

    def runs(self, seed: int) -> Iterator[Played]:
        ground, in_vain, stalls, outings = self._ground, 0, 0, LONG
        while self._open and self._rig.settings.steps:
            self._rig.deadline.check()
            progress.report(f"playing: {len(self._open)} tests to go")
            charts = ground.charts(self._avoided)
            brief = Brief(
                self._open, charts, ground.passes, self._ledger, outings=outings, shows=ground.shows
            )
            if (found := ground.played(brief, self._rig, seed)) is None:
                if not self._avoided:
                    return
                # What is left lies behind what is avoided, which is more than has really failed.
                self._is_wary = self._avoided != self._failed_rounds != ()
                self._avoided, in_vain = self._failed_rounds if self._is_wary else (), 0
                continue
            run, pilot = found
            is_new = run.verdict == "fail" and run.clause not in self._broken
            yield (played := self._settled(run, pilot))
            # A fault that cannot be steered around voids long runs, where short ones still pass.
            outings = max(
                1, len(run.trace) // 3 if run.verdict == "fail" else min(2 * outings, LONG)
            )
            is_void = run.verdict != "pass" and not is_new
            in_vain, seed = (in_vain + (1 if played.failed else _FRUITLESS)) * is_void, seed + 1
            stalls = (stalls + (pilot.stalled or run.error is not None)) * (
                is_void or not played.covered
            )
            if in_vain >= _IN_VAIN or stalls >= _STALLS:
                self._stopped = (
                    f"run after run ended early, the last as {run.verdict}: {run.reason}"
                )
                return
            if run.verdict == "fail" and self._is_wary:
                self._avoid(run, played.failed)

    def _settled(self, run: Run, pilot: Pilot) -> Played:
        ground, covered, failed = self._ground, list[str](), list[str]()
        if run.verdict == "pass":
            evidence = Evidence(traces.Played(run.trace), None, unplayed_of(run))
            several = len(ground.charts(self._avoided)) > 1
            maybe = {*pilot.shown, *filter(self._ledger.is_spent, self._open)}
            if (ticking := ticking_of(run)) and ticking.judgement:
                several, maybe = False, {*pilot.shown}  # the ticks were awaited for these only
            covered = [
                n for n in self._open if (several or n in maybe) and ground.passes(n, evidence)
            ]
        elif run.verdict == "fail":
            self._broken.add(run.clause)
            failed = ground.suspects(run, self._open)
        self._open = [name for name in self._open if name not in {*covered, *failed}]
        for name in set(pilot.shown).intersection(self._open):
            self._ledger.spent[name] += len(run.trace)
            if run.verdict != "pass":
                self._last_words[name] = f"it was reached, but that run {ending(run)}"
        return Played(run, ground.criteria.test, tuple(covered), tuple(failed))

    def _avoid(self, run: Run, suspects: Sequence[str]) -> None:
        """Keep later runs out of the situations in which this one failed, or else out of its last
        round, as far as a fair tester can."""
        ground = self._ground
        last = [
            (f,) for whole in (False, True) if (f := ground.failing_round(run, whole)) is not None
        ]
        is_narrow = self._avoided == self._failed_rounds != ()
        situations = (ground.situations[name] for name in suspects if not is_narrow)
        wide = tuple(s for s in situations if (lookahead(s) or 0) < 2 and is_step(normal(s)))
        for more, rounds in dict.fromkeys(
            [*((wide, r) for r in last[:1]), *(((), r) for r in last)]
        ):
            if ground.charts(avoided := self._avoided + more + rounds)[0]().can_start:
                self._avoided, self._failed_rounds = avoided, self._failed_rounds + rounds
                return

    def leftovers(self, cut: str = "") -> dict[str, Outcome]:
        """The tests that were not covered and did not fail, each with the reason."""
        ledger, found = self._ledger, {}
        for name in self._open:
            if self._ground.atlas.base is None:
                reason = "no tester can play its contract fairly"
            elif name in self._last_words:
                reason = self._last_words[name]
            elif ledger.is_refused(name) or (ledger.declined[name] and ledger.is_spent(name)):
                reason = f"the system declined {ledger.declined[name]} offers of it"
            elif ledger.is_spent(name):
                reason = f"not reached in {ledger.steps} rounds"
            elif cut or self._stopped:
                reason = f"not reached: {cut or self._stopped}"
            else:
                reason = "no fair tester can reach it, even with the system's help"
            found[name] = Outcome("inconclusive", reason)
        return found
