"""A test, and the tester that is synthesized for it. Each class hands out the other."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import timedelta
from fractions import Fraction
from functools import cached_property, partial
from typing import Any

from agcontracts.algebra import merging, shortening, slips, takeovers, writing
from agcontracts.api.contracts import Contract
from agcontracts.api.front import Front, checked, data_of
from agcontracts.api.queries import ask
from agcontracts.api.simulators import Simulator
from agcontracts.files import PathLike
from agcontracts.judging.criteria import Criteria
from agcontracts.judging.judgements import Judgement
from agcontracts.reading import documents
from agcontracts.running.replay import PlaysDifferently, replay
from agcontracts.running.runs import Run
from agcontracts.running.sessions import Session, TraceMetric, play
from agcontracts.running.simulators import SimulatorData
from agcontracts.running.systems import Process, System
from agcontracts.signals import LogFormat, Source
from agcontracts.synthesis import saving, testers, verification
from agcontracts.synthesis.realizability import Unrealizable
from agcontracts.synthesis.testers import TesterData
from agcontracts.values.clauses import Clause, Clauses, Metric, clauses_from
from agcontracts.values.contracts import CampaignData, TestData
from agcontracts.values.settings import Settings
from ltl.deciding.answers import Answer
from ltl.deciding.questions import Timeout
from ltl.errors import InputError, Place, UnknownError, brief
from ltl.language.formula import Formula
from ltl.language.traces import State
from ltl.runtime.deadline import Deadline


class Comparable:
    """Tests and campaigns, which can be compared with one another."""

    def refines(
        self, other: Comparable, *, timeout: Timeout = None, engine: str = "auto"
    ) -> Answer:
        """Does it ask at least as much, in its objective and of its system?"""
        return ask("refines", [as_test(self), as_test(other)], timeout, engine)

    def equivalent(
        self, other: Comparable, *, timeout: Timeout = None, engine: str = "auto"
    ) -> Answer:
        return ask("equivalent", [as_test(self), as_test(other)], timeout, engine)


def as_test(item: object, wanted: str = "type error: a test or campaign is needed") -> TestData:
    data = data_of(item) if isinstance(item, Front) else None
    if not isinstance(data, TestData | CampaignData):
        raise InputError(f"{wanted}, not {brief(repr(item))}")
    return merging.as_test(data)


@dataclass(frozen=True, init=False, repr=False)
class Test(Front[TestData], Comparable):
    """What a run should show (`objective`), on a system that promises `system`.

    `maximize` or `minimize`, with `when`, score a run by a term at the first state where a
    condition holds. `controls` lists system variables that the tester sets in this test.
    """

    __test__ = False  # not for pytest to collect

    def __init__(
        self,
        system: Contract | TestData,
        objective: Clauses = (),
        *,
        name: str = "",
        maximize: Formula | str | None = None,
        minimize: Formula | str | None = None,
        when: Formula | str | None = None,
        controls: Iterable[str] = (),
    ) -> None:
        if isinstance(system, TestData):
            super().__init__(system)
            return
        contract = checked(Contract, system, "a test's system is a Contract")
        scope, metric = contract.variables, None
        clauses = clauses_from(objective, name, "objective", scope)
        terms = [term for term in (maximize, minimize) if term is not None]
        if len(terms) != (when is not None):
            raise InputError("a metric is one of `maximize` and `minimize`, together with `when`")
        if when is not None:
            metric = Metric(scope.read(terms[0], term=True), scope.read(when), minimize is None)
        test = TestData(name, contract, clauses, metric=metric)
        scope = scope.using([*(c.formula for c in clauses), *test.scored])
        contract = replace(contract, variables=scope)
        super().__init__(replace(test, system=contract, controls=scope.controlled(controls)))

    def _with(self, others: Iterable[Test]) -> list[TestData]:
        return [self._data, *(checked(Test, other) for other in others)]

    @property
    def name(self) -> str:
        return self._data.name

    @property
    def system(self) -> Contract:
        return Contract(self._data.system)

    @property
    def objective(self) -> tuple[Clause, ...]:
        return self._data.objective

    @property
    def controls(self) -> tuple[str, ...]:
        return self._data.controls

    @property
    def notes(self) -> tuple[str, ...]:
        """What its user should know about its clauses, and the way that it was put together."""
        test = self._data
        return (*test.notes, *takeovers.notices(test, Deadline()), *slips.of(test))

    def named(self, name: str) -> Test:
        """The same test under another name. Its clauses keep theirs."""
        return Test(replace(self._data, name=name))

    def compose(self, *others: Test) -> Test:
        """All the objectives, on the composed systems, with the first metric among them.

        `notes` names each test that is not tested, as the tester sets a variable of its system.
        """
        return Test(merging.compose(*self._with(others)))

    def isolate(self, *others: Test) -> Test:
        """`compose`, and each test's event happens once without the others'."""
        return Test(merging.isolate(*self._with(others)))

    def merge(self, *others: Test, timeout: Timeout = None) -> Test:
        """`compose`; but a pair that no trace tells apart is isolated, and `notes` says so."""
        return Test(merging.merge(*self._with(others), deadline=Deadline(timeout)))

    def quotient(self, part: Test | Contract | Clauses) -> Test:
        """What is left to test once `part` is: a test, a subsystem only, or an objective only."""
        if isinstance(part, Test | Contract):
            removed = data_of(part) if isinstance(part, Test) else checked(Contract, part)
            return Test(merging.quotient(self._data, removed))
        given = data_of(Test(self.system, part))
        return Test(merging.quotient(replace(self._data, system=given.system), given.objective))

    def simplify(self, *, timeout: Timeout = None) -> Test:
        """An equivalent test of plain, shorter clauses. If its variables have owners, it also
        plays as this one does; what plain clauses cannot say stays as it is."""
        return Test(shortening.simplified_test(self._data, Deadline(timeout)))

    def tester_contract(self) -> Contract:
        """What the test's environment must do: the objective divided by the system."""
        return Contract(merging.tester_contract(self._data))

    def combinable(self, *others: Test, timeout: Timeout = None, engine: str = "auto") -> Answer:
        """Does one trace keep the systems' contracts and meet all the objectives?"""
        return ask("combinable", self._with(others), timeout, engine)

    def distinguishable(
        self, other: Test, *, timeout: Timeout = None, engine: str = "auto"
    ) -> Answer:
        """Does some trace that keeps the contracts meet one objective and not the other?"""
        return ask("distinguishable", self._with([other]), timeout, engine)

    def realizable(self, *, timeout: Timeout = None) -> Answer:
        """Is there a fair tester? A "no" says which kind it is, with clauses and a play."""
        return ask("realizable", [self._data], timeout)

    def synthesize(
        self,
        *,
        hardest: bool = False,
        method: str = "exact",
        horizon: int | None = None,
        timeout: Timeout = None,
        best_effort: bool = False,
    ) -> Tester:
        """A fair tester, or `Unrealizable`. With `hardest`, one that guarantees the best
        robustness that any can. `method="receding"` plans only `horizon` steps ahead.
        With `best_effort`, one that offers the objective wherever it cannot force it."""
        found, _ = testers.attempt(
            self._data, hardest, method, horizon, Deadline(timeout), best_effort=best_effort
        )
        if not isinstance(found, Answer):
            return Tester(found)
        if found.holds is None:
            raise UnknownError(found.reason)
        raise Unrealizable(f"no fair tester exists for {self._data.title}", found)

    def verify(
        self, policy: Callable[[State | None], Mapping[str, Any]], *, timeout: Timeout = None
    ) -> Answer:
        """Is a hand-written tester fair? It maps the last state, None at first, to its move."""
        return verification.verify_policy(self._data, policy, Deadline(timeout))

    def judge(
        self,
        log: Source,
        *,
        columns: Mapping[str, str] | None = None,
        decimal: str | None = None,
        encoding: str | None = None,
        time: str | None = None,
        time_unit: str | None = None,
        date_order: str | None = None,
        period: float | Fraction | timedelta | None = None,
        by: str | None = None,
        max_gap: float | timedelta | None = None,
        hold: str | Iterable[str] = (),
        nan: str = "value",
        start: float | timedelta | None = None,
        end: float | timedelta | None = None,
        open_ended: bool = False,
        timeout: Timeout = None,
    ) -> Judgement:
        """The verdict on a log: a file, a DataFrame, a mapping of arrays or a sequence of states.

        `columns` maps a signal to a variable; `decimal` and `encoding` settle an ambiguous file.
        `time` names the column of times, which are in `time_unit`, and `by` the column that says
        whose each row is. `period` (for a model with none) and `max_gap` are seconds or timedeltas.
        `hold` names the signals that are sent when they change, and `nan="missing"` reads NaN as no
        sample. `start` and `end` choose the seconds to judge. With `open_ended`, a debt that the
        log's end cuts short holds back no pass. `date_order` is "dmy", "mdy" or "ymd".
        """
        from agcontracts.judging.logs import LogJudge  # NumPy

        form = LogFormat(
            columns or {},
            decimal,
            encoding,
            time,
            time_unit,
            by,
            max_gap,
            period,
            hold,
            nan,
            start,
            end,
            date_order,
        )
        return LogJudge([self._data], form, Deadline(timeout), open_ended, keywords=True).judgement(
            log
        )

    def to_model(self) -> str:
        """The text of a model file in which this test means, and plays, the same."""
        return writing.test_file(self._data, Deadline())

    def __str__(self) -> str:
        return writing.test_text(self._data)

    def __repr__(self) -> str:
        return f"<Test {self.name or brief(', '.join(c.name for c in self.objective))}>"


@dataclass(frozen=True, repr=False)
class Tester(Front[TesterData]):
    """Steers a system through a test, fairly. Get one from `Test.synthesize` or `Tester.load`.

    `winning_starts` counts the states that the test could start from, were the clauses about
    the first state dropped; for a large game, its first use may take long.
    `guaranteed_robustness` is set for a hardest tester.
    """

    __test__ = False  # not for pytest to collect

    @property
    def test(self) -> Test:
        return Test(self._data.test)

    @property
    def winning_starts(self) -> int:
        return self._data.winning_starts

    @property
    def guaranteed_robustness(self) -> int | Fraction | None:
        return self._data.guaranteed_robustness

    @property
    def forces(self) -> bool:
        """False for a best-effort tester that needs the system's help from the start."""
        return self._data.forces

    @cached_property
    def _criteria(self) -> Criteria:
        return Criteria(self._data.test, self._data.roles, Deadline())

    def _session(
        self,
        settings: Settings,
        metric: TraceMetric | None,
        model: System | None,
        deadline: Deadline,
        afresh: bool = True,
    ) -> Session:
        moves, numbers = self._data.filter, self._data.abstraction
        return Session(moves, self._criteria, settings, metric, model, deadline, numbers, afresh)

    def start(
        self,
        *,
        seed: int = Settings.seed,
        rollouts: int = Settings.rollouts,
        patience: int = Settings.patience,
        steps: int = Settings.steps,
        go_on: bool = Settings.go_on,
        metric: TraceMetric | None = None,
        model: System | None = None,
    ) -> Session:
        """Begin a run that the caller's own loop drives. The options are those of `run`."""
        settings = Settings(seed, rollouts, patience, steps, go_on)
        return self._session(settings, metric, model, Deadline())

    def run(
        self,
        system: System | Process | Simulator | None = None,
        *,
        seed: int = Settings.seed,
        rollouts: int = Settings.rollouts,
        patience: int = Settings.patience,
        steps: int = Settings.steps,
        go_on: bool = Settings.go_on,
        metric: TraceMetric | None = None,
        model: System | None = None,
        step_timeout: float | None = None,
        timeout: Timeout = None,
    ) -> Run:
        """Play one run against `system`, or against a random system that keeps its guarantees.

        Each move gets `rollouts` of search, which pushes `metric` up (a function of the trace;
        by default the test's own) and expects the system to act like `model` (by default, at
        random). After `patience` moves that delay, only progress is made. The run ends at its
        first pass that has a robustness, unless `go_on`, and after `steps` rounds at most.
        """
        deadline, settings = Deadline(timeout), Settings(seed, rollouts, patience, steps, go_on)
        session = self._session(settings, metric, model, deadline)
        played = data_of(system) if isinstance(system, Simulator) else system
        if isinstance(played, SimulatorData):
            from agcontracts.running.driving import drive  # NumPy

            return drive(session, played, self._criteria, seed, step_timeout, deadline)
        return play(session, played, step_timeout, deadline)

    def replay(self, run: Run | PathLike, **options: Any) -> Run:
        """Play a run again from its trace, and check that the tester makes the same moves.

        A run, or its .json file, has its own seed and settings. For other files, and for a
        metric or a model, pass the `options` that `run` was given.
        """
        errors = []
        for start in self._ways_to_start():
            try:
                return replay(run, self._criteria, partial(start, **options))
            except PlaysDifferently as error:
                errors.append(error)
        raise errors[0]

    def _ways_to_start(self) -> Iterator[Callable[..., Session]]:
        """As this tester plays, and then as an earlier release may have played in its place."""
        yield from (self.start, self._start_as_released)
        if (plain := testers.plain(self._data)) is not None:
            yield from (Tester(plain).start, Tester(plain)._start_as_released)

    def _start_as_released(
        self, metric: TraceMetric | None = None, model: System | None = None, **settings: Any
    ) -> Session:
        return self._session(Settings(**settings), metric, model, Deadline(), afresh=False)

    def verify(self, *, timeout: Timeout = None) -> Answer:
        """Check, state by state, that every play that the filter allows keeps the three rules."""
        data = self._data
        return verification.verify_filter(
            data.roles, data.filter, data.abstraction, Deadline(timeout)
        )

    def save(self, path: PathLike) -> None:
        """Write the tester as JSON, with a hash of the model that it was made for."""
        documents.write(path, "tester", saving.record(self._data))

    @staticmethod
    def load(path: PathLike, test: Test) -> Tester:
        """Read a saved tester. It is refused, by name, if it was made for another model."""
        saved, place = documents.read(path, "tester"), Place(os.fspath(path))
        return Tester(saving.restore(checked(Test, test), saved, place))

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (self._data.test, saving.record(self._data))

    def __repr__(self) -> str:
        return f"<Tester for {self._data.test.title}>"


def _unpickled(test: TestData, record: Mapping[str, Any]) -> Tester:
    return Tester(saving.restore(test, record, None))
