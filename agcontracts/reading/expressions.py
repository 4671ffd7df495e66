"""Expressions on contracts, tests and campaigns, and the queries that checks ask of them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from agcontracts.algebra import merging, operators, slips
from agcontracts.reading.definitions import Definitions
from agcontracts.values.clauses import (
    clauses_from,
)
from agcontracts.values.contracts import CampaignData, ContractData, TestData
from ltl import limits
from ltl.errors import Error, InputError, brief, suggest
from ltl.language.formula import Formula, all_of
from ltl.language.scope import BUILT_IN, Scope
from ltl.language.syntax import Node
from ltl.runtime.deadline import Deadline

_EITHER: list[tuple[str, ...]] = [("contract", "…"), ("test", "…")]
OPERATORS: dict[str, list[tuple[str, ...]]] = {
    "compose": _EITHER,
    "merge": _EITHER,
    "conjoin": [("contract", "…")],
    "disjoin": [("contract", "…")],
    "reciprocal": [("contract",)],
    "separate": [("contract", "contract")],
    "quotient": [("contract", "contract"), *(("test", k) for k in ("test", "contract", "formula"))],
    "isolate": [("test", "…")],
    "tester_contract": [("test",)],
    "system_of": [("test",)],
    "objective_of": [("test",)],
}

# Each question with the kinds that it takes; "…" repeats the one before, or leaves it out.
SIGNATURES: dict[str, list[tuple[str, ...]]] = {
    "refines": [("contract", "contract"), ("test", "test")],
    "equivalent": [("contract", "contract"), ("test", "test"), ("formula", "formula")],
    "compatible": [("contract",)],
    "consistent": [("contract",)],
    "implementable": [("contract",)],
    "satisfiable": [("formula",)],
    "valid": [("formula",)],
    "combinable": [("test", "…")],
    "distinguishable": [("test", "test")],
    "realizable": [("test",)],
}
IMPLEMENTABLE_IN_LTL = "implementable(…, ltl)"


@dataclass(frozen=True)
class QueryData:
    text: str
    question: str
    operands: tuple[Any, ...]
    negated: bool = False
    slips: tuple[str, ...] = ()  # in the clauses that it is about


@contextmanager
def at(scope: Scope, offset: int) -> Iterator[None]:
    """Errors that have no place yet get this one."""
    try:
        yield
    except Error as error:
        error.place = error.place or scope.source.place(offset)
        raise


def kind_of(value: object) -> str:
    if isinstance(value, TestData | CampaignData):
        return "test"
    return "contract" if isinstance(value, ContractData) else "formula"


class Expressions:
    def __init__(self, scope: Scope, named: Definitions, deadline: Deadline) -> None:
        self._scope, self._named, self._deadline = scope, named, deadline

    def expect(self, node: Node, kind: str) -> Any:
        """A contract or a test. Where a test is needed, a campaign stands for its composition."""
        value = self.value(node, kind)
        if kind_of(value) != kind:
            message = f"type error: a {kind} is needed here, and this is a {kind_of(value)}"
            raise InputError(message, self._scope.source.place(node.start))
        return merging.as_test(value) if isinstance(value, CampaignData) else value

    def value(self, node: Node, likely: str = "", depth: int = 0) -> Any:
        scope = self._scope
        with at(scope, node.at):
            limits.enforce(depth, limits.OPERATORS, "the nesting of contract operators")
            if node.kind == "name" and node.text in self._named:
                return self._named[node.text]
            if node.kind in ("name", "call") and node.text not in scope.names:
                if node.kind == "call" and node.text in OPERATORS:
                    return self._apply(node.text, self._operands(node, OPERATORS, depth))
                known = OPERATORS if node.kind == "call" else [*self._named, *scope.names]
                if node.text not in BUILT_IN:
                    what = "operator" if node.kind == "call" else "name"
                    hint = suggest(node.text, known)
                    later = f" (a {likely} must be defined before it is used)" * bool(
                        likely and not hint
                    )
                    raise InputError(f"unknown {what} `{brief(node.text)}`{hint}{later}")
            return scope.formula(node)

    def _operands(
        self, node: Node, signatures: Mapping[str, list[tuple[str, ...]]], depth: int
    ) -> list[Any]:
        operands = [self.value(child, depth=depth + 1) for child in node.children]
        kinds, allowed = tuple(map(kind_of, operands)), signatures[node.text]
        if not any(kinds == s or (s[-1] == "…" and set(kinds) == {s[0]}) for s in allowed):
            forms = " or ".join(f"({', '.join(s)})" for s in allowed)
            raise InputError(
                f"type error: `{node.text}` takes {forms}, not ({brief(', '.join(kinds))})"
            )
        if allowed[-1][-1] == "…":
            return [t for x in operands for t in (x.tests if isinstance(x, CampaignData) else [x])]
        return [merging.as_test(x) if isinstance(x, CampaignData) else x for x in operands]

    def _apply(self, operator: str, operands: Sequence[Any]) -> Any:
        first = operands[0]
        if operator in ("system_of", "objective_of"):
            return first.system if operator == "system_of" else first.objective
        if isinstance(first, ContractData):
            return operators.apply(operator, *operands)
        if operator == "merge":
            if self._named.puts_off(merging.merge):
                return merging.compose(*operands)
            return merging.merge(*operands, deadline=self._deadline)
        if operator == "quotient":
            return merging.quotient(first, self._part(first, operands[1]))
        return getattr(merging, operator)(*operands)

    @staticmethod
    def _part(test: TestData, part: Any) -> Any:
        scope = test.system.variables
        return clauses_from(part, "", "objective", scope) if isinstance(part, Formula) else part

    def _without_ltl(self, call: Node) -> Node:
        contract, word = call.children
        if (word.kind, word.text) != ("name", "ltl"):
            message = "type error: `implementable` takes (contract) or (contract, ltl)"
            raise InputError(message, self._scope.source.place(word.start))
        return Node(call.kind, [*call.tokens, contract])

    def query(self, node: Node, text: str) -> QueryData:
        negated = False
        while node.kind == "apply" and node.text == "!":
            node, negated = node.children[0], not negated
        with at(self._scope, node.start):
            if node.kind != "call" or node.text not in SIGNATURES:
                hint = suggest(node.text, SIGNATURES) if node.kind in ("call", "name") else ""
                found = f"unknown question `{brief(node.text)}`" if node.kind == "call" else ""
                raise InputError(
                    (found or "a check asks one question")
                    + (hint or f"; use {', '.join(SIGNATURES)}")
                )
            question = node.text
            if question == "implementable" and len(node.children) == 2:
                node, question = self._without_ltl(node), IMPLEMENTABLE_IN_LTL
            given = self._operands(node, SIGNATURES, 0)
            operands = [all_of(c.formula for c in x) if isinstance(x, tuple) else x for x in given]
        found_slips = tuple(slip for operand in given for slip in slips.of(operand))
        return QueryData(text, question, tuple(operands), negated, found_slips)
