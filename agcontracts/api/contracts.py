"""Assume-guarantee contracts and their algebra."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import timedelta
from fractions import Fraction
from importlib import import_module
from typing import Any

from agcontracts.algebra import operators, shortening, writing
from agcontracts.api.front import Front, checked
from agcontracts.api.queries import ask
from agcontracts.judging.judgements import Judgement
from agcontracts.reading.expressions import IMPLEMENTABLE_IN_LTL
from agcontracts.signals import LogFormat, Source
from agcontracts.synthesis import controllers, implications
from agcontracts.synthesis.semantics import controller, is_ltl
from agcontracts.values.clauses import Clauses, Variables, clauses_from, expected
from agcontracts.values.contracts import ContractData, TestData
from ltl.deciding.answers import Answer
from ltl.deciding.questions import Timeout
from ltl.errors import brief
from ltl.language.domains import Domain
from ltl.language.formula import Formula, unnamed
from ltl.runtime.deadline import Deadline


@dataclass(frozen=True, init=False, repr=False)
class Contract(Front[ContractData]):
    """If the environment keeps the assumptions, the system keeps the guarantees.

    `assume` and `guarantee` each take a formula or its text, a list of them, or a mapping from
    label to formula. `system`, `tester` and `variables` (no owner) map names to domains; with
    none of the three, every name in a text is Boolean. `period` is the seconds that one step
    takes, for bounds with units and for timed logs. `world` declares variables that neither player
    sets, and `expect` gives the assumptions that bound them.
    """

    def __init__(
        self,
        assume: Clauses | ContractData = (),
        guarantee: Clauses = (),
        *,
        name: str = "",
        system: Mapping[str, Domain] | None = None,
        tester: Mapping[str, Domain] | None = None,
        variables: Mapping[str, Domain] | None = None,
        period: float | Fraction | None = None,
        expect: Clauses = (),
        world: Mapping[str, Domain] | None = None,
    ) -> None:
        if not isinstance(assume, ContractData):
            owned = {"system": system, "tester": tester, "world": world, None: variables}
            scope = Variables.of(owned, period)
            assumed = clauses_from(assume, name, "assume", scope)
            assumed += tuple(map(expected, clauses_from(expect, name, "expect", scope)))
            guaranteed = clauses_from(guarantee, name, "guarantee", scope)
            scope = scope.using(c.formula for c in (*assumed, *guaranteed))
            assume = ContractData.written(name, scope, assumed, guaranteed)
        super().__init__(assume)

    def _apply(self, operator: str, *others: Contract) -> Contract:
        parts = (checked(Contract, other) for other in others)
        return Contract(operators.apply(operator, self._data, *parts))

    @property
    def name(self) -> str:
        return self._data.name

    @property
    def assumption(self) -> Formula:
        return unnamed(self._data.meaning.assumes)

    @property
    def guarantee(self) -> Formula:
        """Saturated: it holds on every trace that breaks the assumption."""
        return unnamed(self._data.meaning.guarantees)

    @property
    def variables(self) -> dict[str, Domain]:
        return self._data.variables.domains

    @property
    def period(self) -> Fraction | None:
        """The seconds that one step takes, if that is known."""
        return self._data.variables.period

    def named(self, name: str) -> Contract:
        """The same contract under another name. Its clauses keep theirs."""
        return Contract(replace(self._data, name=name))

    def compose(self, *others: Contract) -> Contract:
        """The contract of the components put together."""
        return self._apply("compose", *others)

    def merge(self, *others: Contract) -> Contract:
        """Several views of one component: all assumptions, and all guarantees."""
        return self._apply("merge", *others)

    def conjoin(self, *others: Contract) -> Contract:
        """The weakest contract that refines each."""
        return self._apply("conjoin", *others)

    def disjoin(self, *others: Contract) -> Contract:
        """The strongest contract that each refines."""
        return self._apply("disjoin", *others)

    def reciprocal(self) -> Contract:
        """The environment's contract: assumption and guarantee change places."""
        return self._apply("reciprocal")

    def quotient(self, part: Contract) -> Contract:
        """The weakest contract that, composed with `part`, refines this one."""
        return self._apply("quotient", part)

    def separate(self, part: Contract) -> Contract:
        """The strongest contract whose merge with `part` is refined by this one."""
        return self._apply("separate", part)

    def simplify(self, *, timeout: Timeout = None) -> Contract:
        """An equivalent contract of plain, shorter clauses. If its variables have owners, it also
        plays as this one does; where plain clauses cannot do both, it stays as it is."""
        return Contract(shortening.simplified_contract(self._data, Deadline(timeout)))

    def refines(self, other: Contract, *, timeout: Timeout = None, engine: str = "auto") -> Answer:
        """Does this contract assume no more, and guarantee no less?"""
        return ask("refines", [self._data, checked(Contract, other)], timeout, engine)

    def equivalent(
        self, other: Contract, *, timeout: Timeout = None, engine: str = "auto"
    ) -> Answer:
        return ask("equivalent", [self._data, checked(Contract, other)], timeout, engine)

    def compatible(self, *, timeout: Timeout = None, engine: str = "auto") -> Answer:
        """Can the assumptions be met?"""
        return ask("compatible", [self._data], timeout, engine)

    def consistent(self, *, timeout: Timeout = None, engine: str = "auto") -> Answer:
        """Has the saturated guarantee a trace?"""
        return ask("consistent", [self._data], timeout, engine)

    def implementable(self, *, timeout: Timeout = None, semantics: str = "strict") -> Answer:
        """Can a system keep this contract against every environment?

        `semantics` is "strict", for strict GR(1), or "ltl", for "the assumptions imply the
        guarantees". Where a clause has no strict reading, "ltl" is asked and a note says so.
        """
        question = IMPLEMENTABLE_IN_LTL if is_ltl(semantics) else "implementable"
        return ask(question, [self._data], timeout)

    def controller(
        self, *, timeout: Timeout = None, semantics: str = "strict"
    ) -> controllers.Controller:
        """A system that keeps this contract, in the sense of `implementable`. It can be passed
        to `Tester.run`."""
        build = implications.controller if is_ltl(semantics) else controller
        return build(self._data, Deadline(timeout))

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
        """The verdict on a log, as `Test.judge` gives it for a test with no objective."""
        from agcontracts.judging.logs import LogJudge  # NumPy

        test = TestData(self.name, self._data)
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
        return LogJudge([test], form, Deadline(timeout), open_ended, keywords=True).judgement(log)

    def derive(self, *, timeout: Timeout = None) -> Any:
        """A `DerivedCampaign`: a test for each way in which a condition of a guarantee decides
        what the system may do."""
        # Looked up by name: campaigns are built on this module.
        return import_module("agcontracts.api.campaigns").DerivedCampaign(self._data, timeout)

    def to_model(self) -> str:
        """The text of a model file in which this contract means, and plays, the same."""
        return writing.contract_file(self._data)

    def __str__(self) -> str:
        return writing.contract_text(self._data, self.name or "unnamed")

    def __repr__(self) -> str:
        return f"<Contract {self.name or self._data.operator or brief(self.guarantee)}>"
