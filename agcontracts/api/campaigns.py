"""Campaigns: lists of tests to plan, compare and judge logs against."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from datetime import timedelta
from fractions import Fraction
from itertools import permutations
from typing import TYPE_CHECKING, Any

from agcontracts import executors
from agcontracts.algebra import refinement
from agcontracts.api.front import Front, checked, data_of
from agcontracts.api.simulators import Simulator
from agcontracts.api.tests import Comparable, Test, as_test
from agcontracts.judging.coverage import Coverage
from agcontracts.planning import planner
from agcontracts.planning.plans import Plan
from agcontracts.running.systems import Process, System
from agcontracts.signals import LogFormat, Source
from agcontracts.values.contracts import CampaignData, ContractData, TestData
from agcontracts.values.settings import Settings
from ltl.deciding.portfolio import refutes
from ltl.deciding.questions import Timeout
from ltl.errors import InputError, UnknownError, brief
from ltl.runtime.deadline import Deadline

if TYPE_CHECKING:
    from networkx import DiGraph

    # Every command imports this module, so deriving and touring are imported on first use.
    from agcontracts.deriving.derivation import Derivation, Unreachable
    from agcontracts.touring.outcomes import CampaignRun


@dataclass(frozen=True, init=False, repr=False)
class Campaign(Front[CampaignData], Comparable):
    """Named tests. In a comparison, a campaign stands for their composition.

    A test with no name is called test_1, test_2, … by its position.
    """

    def __init__(self, tests: Iterable[Test] | CampaignData, *, name: str = "") -> None:
        if not isinstance(tests, CampaignData):
            listed = [checked(Test, test, "type error: a campaign holds tests") for test in tests]
            tests = CampaignData.of(name, listed)
        super().__init__(tests)

    @property
    def name(self) -> str:
        return self._data.name

    @property
    def tests(self) -> tuple[Test, ...]:
        return tuple(map(Test, self._data.tests))

    def __repr__(self) -> str:
        return f"Campaign(name={self.name!r}, tests={self.tests!r})"

    def plan(
        self, *, realizable: bool = False, executor: Executor | None = None, timeout: Timeout = None
    ) -> Plan[Test]:
        """The fewest runs whose tests are combinable, or with `realizable`, can be forced.

        At the timeout it returns the best plan so far, marked as not proved.
        """
        found: Plan[Any] = planner.plan(self._data.tests, realizable, executor, Deadline(timeout))
        return replace(found, tests=tuple(map(Test, found.tests)))

    def run(
        self,
        system: System | Process | Simulator | None = None,
        *,
        seed: int = Settings.seed,
        rollouts: int = Settings.rollouts,
        patience: int = Settings.patience,
        steps: int | None = None,
        step_timeout: float | None = None,
        executor: Executor | None = None,
        timeout: Timeout = None,
    ) -> CampaignRun:
        """Play all the tests in few runs, forcing what can be forced and offering the rest.

        It goes on after a fail, until each test is covered or has had `steps` rounds. By default
        those are 1000, or fewer once the system has declined it a few times. The other options
        are those of `Tester.run`.
        """
        from agcontracts.touring.campaigns import Options, play_campaign

        options = Options(seed, rollouts, patience, steps, step_timeout)
        played = data_of(system) if isinstance(system, Simulator) else system
        return play_campaign(self._data, played, options, executor, Deadline(timeout))

    def judge(
        self,
        *logs: Source,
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
    ) -> Coverage:
        """Each test's verdict on each log. The options are those of `Test.judge`."""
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
        return LogJudge(
            self._data.tests, form, Deadline(timeout), open_ended, keywords=True
        ).coverage(logs)


@dataclass(frozen=True, init=False, repr=False)
class DerivedCampaign(Campaign):
    """What `Contract.derive` gives. `unreachable` lists the situations that no lawful trace
    reaches, each with its `name`, `guarantee`, `objective` and `core`."""

    _derivation: Derivation = field(compare=False)

    def __init__(self, contract: ContractData, timeout: Timeout = None) -> None:
        from agcontracts.deriving.derivation import CAMPAIGN, derive

        found = derive(contract, Deadline(timeout))
        super().__init__(CampaignData.of(CAMPAIGN, [each.test for each in found.tests]))
        object.__setattr__(self, "_derivation", found)

    @property
    def guarantees(self) -> dict[str, str]:
        """The guarantee that each test was derived from, or the assumption at whose limit it is."""
        return {each.test.name: each.guarantee for each in self._derivation.tests}

    @property
    def unreachable(self) -> tuple[Unreachable, ...]:
        return self._derivation.unreachable

    @property
    def notes(self) -> tuple[str, ...]:
        """The guarantees that got no tests, or not all, and why."""
        return self._derivation.notes

    def to_model(self) -> str:
        """The text of a model file with the contract, the tests and the campaign `derived`."""
        from agcontracts.deriving.files import model_text

        return model_text(self._derivation)

    def __repr__(self) -> str:
        return f"<DerivedCampaign of {len(self._data.tests)} tests>"


def refinement_order(
    items: Iterable[Test | Campaign], *, executor: Executor | None = None, timeout: Timeout = None
) -> DiGraph:
    """A graph on names, with an edge from each test or campaign to every one that it refines.

    A node is `empty` if nothing can meet it, so that it refines others for no good reason. The
    graph's `unknown` lists the pairs that were not decided.
    """
    import networkx

    deadline, graph = Deadline(timeout), networkx.DiGraph(unknown=[])
    tests = {}
    for item in items:
        test = as_test(item, "an order is of tests and campaigns")
        if not item.name or item.name in tests:
            problem = "is given twice" if item.name else "has no name"
            raise InputError(f"{brief(repr(item))} {problem}; in an order each needs its own")
        tests[item.name] = test
        try:
            graph.add_node(
                item.name, empty=refutes(test.system.meaning.kept & test.wanted, deadline)
            )
        except UnknownError:
            graph.add_node(item.name, empty=None)
    pairs = list(permutations(tests, 2))
    jobs = [(tests[a], tests[b], deadline) for a, b in pairs]
    for pair, holds in zip(pairs, executors.each(executor, _holds, jobs, "comparing"), strict=True):
        if holds is None:
            graph.graph["unknown"].append(pair)
        elif holds:
            graph.add_edge(*pair)
    return graph


def _holds(a: TestData, b: TestData, deadline: Deadline) -> bool | None:
    return refinement.refines(a, b, deadline, warn=False).holds
