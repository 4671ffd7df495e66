"""Reading a model file: the declarations first, then the other statements in order."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from graphlib import CycleError, TopologicalSorter
from typing import Any

from agcontracts.reading.definitions import Definitions
from agcontracts.reading.expressions import Expressions, QueryData, at
from agcontracts.reading.grammar import MODELS
from agcontracts.values.clauses import (
    Clause,
    Metric,
    Variable,
    Variables,
    expected,
    place_of,
)
from agcontracts.values.contracts import CampaignData, ContractData, Omission, TestData
from ltl.errors import InputError, Place, brief, suggest
from ltl.language import durations, words
from ltl.language.domains import Domain, Value
from ltl.language.formula import Formula, constant, shown
from ltl.language.normal import recurrence_of
from ltl.language.scope import Macro, Scope
from ltl.language.syntax import Node, Source, Token
from ltl.runtime.deadline import Deadline

_KINDS: dict[str, Domain] = {"bool": bool, "int": int, "real": float}


class ModelFile:
    """`period` serves a model with none. So does an override of that name, if it is no const's."""

    def __init__(
        self,
        text: str,
        file: str,
        overrides: Mapping[str, Any],
        deadline: Deadline,
        period: Fraction | None = None,
    ) -> None:
        self._source = Source(text, file)
        self.scope = Scope(self._source, period=period)
        self.named = Definitions()
        self.constants: dict[str, Value] = {}
        self.checks: list[QueryData] = []
        self._defined: dict[str, Token] = {}
        self._expressions = Expressions(self.scope, self.named, deadline)
        # Other formats start from an empty file, and need not wait for this grammar's tables.
        statements = MODELS.parse(self._source, "model").children if text else []
        by_kind = {
            kind: [s for s in statements if s.kind == kind]
            for kind in ("const", "let", "period", "variables")
        }
        self._register(statements)
        self._refuse_circles([*by_kind["const"], *by_kind["let"]])
        self._override(by_kind["const"], overrides)
        declared = tuple(self._declare(by_kind["variables"]))
        self._time(by_kind["period"])
        self.variables = Variables(declared, declared=True, period=self.scope.period)
        ends = [s.start for s in statements[1:]] + [len(self._source.text)]
        for statement, end in zip(statements, ends, strict=False):
            # A check goes by its number, and anything else by its name.
            names, number = _names(statement), len(self.checks)
            key = names[0].text if names and statement.kind != "check" else number
            self.named.draft(key, partial(self._placed, statement, end, number))

    def settled_checks(self) -> list[QueryData]:
        for number in range(len(self.checks)):
            self.named.settle(number)
        return self.checks

    def meanings(self) -> dict[str, Formula]:
        """What each variable, word and const stands for, and each let without parameters."""
        return {
            name: self.scope.term(Node("name", [self._defined[name]]))
            for name, meaning in self.scope.names.items()
            if not (isinstance(meaning, Macro) and meaning.parameters)
        }

    def _placed(self, statement: Node, end: int, number: int) -> None:
        with at(self.scope, statement.tokens[min(1, len(statement.tokens) - 1)].at):
            if statement.kind == "check":
                text = spaced(self._source.text[statement.start + len("check") : end])
                self.checks[number : number + 1] = [
                    self._expressions.query(statement.children[0], text)
                ]
            else:
                self._read(statement)

    def _place(self, token: Token) -> Place:
        return self._source.place(token.at)

    def _define(self, token: Token) -> None:
        earlier = self._defined.setdefault(token.text, token)
        if earlier is not token:
            line = self._place(earlier).line
            message = f"duplicate name: `{token.text}` is already defined on line {line}"
            raise InputError(message, self._place(token))

    def _register(self, statements: Sequence[Node]) -> None:
        for statement in statements:
            names = _names(statement)
            for token in names if statement.kind == "variables" else names[:1]:
                self._define(token)
            if statement.kind in ("const", "let"):
                self._distinct(names[1:], "parameter")
                if names[1:] and names[0].text in words.PAST_PREFIXES:
                    message = f"`{names[0].text}` is a reserved word and cannot take parameters"
                    raise InputError(message, self._place(names[0]))
                parameters = tuple(token.text for token in names[1:])
                self.scope.names[names[0].text] = Macro(
                    parameters, statement.children[0], self._source
                )
            for token in _words(statement):
                if token.text not in self.scope.names or isinstance(
                    self.scope.names[token.text], Macro
                ):
                    self._define(token)
                    self.scope.names[token.text] = constant(token.text)

    def _distinct(self, tokens: Iterable[Token], what: str) -> None:
        seen = set()
        for token in tokens:
            if token.text in seen:
                message = f"duplicate name: the {what} `{token.text}` is given twice"
                raise InputError(message, self._place(token))
            seen.add(token.text)

    def _refuse_circles(self, definitions: Sequence[Node]) -> None:
        uses = {
            _names(d)[0].text: list(_free(d.children[0], {t.text for t in _names(d)[1:]}))
            for d in definitions
        }
        try:
            TopologicalSorter(uses).prepare()
        except CycleError as error:
            circle = error.args[1][::-1]
            message = f"circular definition: {brief(' -> '.join(circle), 200)}"
            raise InputError(message, self._place(self._defined[circle[0]])) from None

    def _override(self, consts: Sequence[Node], overrides: Mapping[str, Any]) -> None:
        known = [_names(statement)[0].text for statement in consts]
        for name, value in overrides.items():
            if name not in (*known, "period"):
                hint = suggest(name, known) or f"; its consts are: {', '.join(known) or 'none'}"
                message = f"unknown name: there is no const `{brief(name)}` to override{hint}"
                raise InputError(message, Place(self._source.file))
            if isinstance(value, str):
                scope = Scope(Source(value, f"-D {name}"))
                scope.names = {n: f for n, f in self.scope.names.items() if isinstance(f, Formula)}
                value = scope.term(MODELS.parse(scope.source))
            if name in known:
                self.scope.names[name] = constant(value)
            else:
                seconds = value.value if isinstance(value, Formula) and not value.args else value
                self.scope.period = durations.agreed(self.scope.period, durations.period(seconds))

    def _time(self, statements: Sequence[Node]) -> None:
        for statement in statements:
            with at(self.scope, statement.start):
                if statement is not statements[0]:
                    line = self._place(statements[0].tokens[0]).line
                    raise InputError(f"the model has a period already, on line {line}")
                own = durations.period(self.scope.seconds(statement.children[0]))
                self.scope.period = durations.agreed(own, self.scope.period)

    def _declare(self, statements: Sequence[Node]) -> Iterator[Variable]:
        for statement in statements:
            owner, node = statement.text, statement.children[0]
            domain: Domain
            if node.kind == "interval":
                domain = self.scope.interval(node)
            elif node.kind == "words":
                self._distinct(_words(statement), "value")
                domain = tuple(token.text for token in _words(statement))
            elif node.text in _KINDS:
                domain = _KINDS[node.text]
            else:
                hint = suggest(node.text, _KINDS) or "; use bool, int, real, low..high or {a, b}"
                raise InputError(f"unknown type `{node.text}`{hint}", self._place(node.tokens[0]))
            for token in _names(statement):
                with at(self.scope, node.start):
                    self.scope.declare(token.text, domain)
                yield Variable(
                    token.text, domain, None if owner == "var" else owner, self._place(token)
                )

    def _read(self, statement: Node) -> None:
        kind, names, body = statement.kind, _names(statement), statement.children[0]
        name = names[0].text if names else ""
        if kind in ("const", "let") and len(names) == 1:
            value = self.scope.term(Node("name", [names[0]]))
            if kind == "const":
                if value.op != "const":
                    raise InputError(f"type error: a const needs a constant, not `{shown(value)}`")
                self.constants[name] = value.value
        elif kind == "contract" and body.kind == "promises":
            nodes = [node for node in body.children if node.kind == "promise"]
            omitted = tuple(
                Omission(f"{name}.{node.tokens[2].text}", node.tokens[1].text, node.tokens[3].text)
                for node in body.children
                if node.kind == "omission"
            )
            pairs = zip(nodes, self._clauses(name, nodes), strict=True)
            sides: dict[str, list[Clause]] = {"assume": [], "guarantee": []}
            for node, clause in pairs:
                # `GF false` stays a goal, though it folds to the one-step `G false`.
                is_goal = recurrence_of(clause.formula) is not None
                is_stepwise = body.tokens[0].type == "STEPWISE" and not is_goal
                clause = Clause(clause.name, clause.formula, name, place_of(clause), is_stepwise)
                side = "guarantee" if node.text == "guarantee" else "assume"
                sides[side].append(expected(clause, node.text == "expect"))
            contract = ContractData.written(name, self.variables, *sides.values())
            self.named[name] = replace(contract, omitted=omitted)
        elif kind == "contract":
            self.named[name] = replace(self._expressions.expect(body, "contract"), name=name)
        elif kind == "test":
            self.named[name] = self._test(name, statement)
        elif kind == "campaign":
            self.named[name] = CampaignData.of(name, self._members(statement.children))

    def _members(self, nodes: Sequence[Node]) -> list[TestData]:
        """Campaigns inside a campaign may overlap, and then a test counts once."""
        self._distinct((node.tokens[0] for node in nodes if node.kind == "name"), "member")
        members: list[TestData] = []
        for node in nodes:
            listed = self.named.get(node.text) if node.kind == "name" else None
            members += (
                listed.tests
                if isinstance(listed, CampaignData)
                else [self._expressions.expect(node, "test")]
            )
        return list(dict.fromkeys(members))

    def _clauses(self, owner: str, nodes: Sequence[Node]) -> list[Clause]:
        """Each is named by its label, else by the `let` that it is, else by its line."""
        labels = [token for node in nodes for token in _names(node)]
        self._distinct(labels, "label")
        taken, clauses = {token.text for token in labels}, []
        for node in nodes:
            body, place = node.children[0], self._source.place(node.start)
            if _names(node):
                label = _names(node)[0].text
            else:
                is_let = body.kind in ("name", "call") and isinstance(
                    self.scope.names.get(body.text), Macro
                )
                choices = [*([body.text] if is_let else []), str(place.line)]
                label = next((c for c in choices if c not in taken), f"{place.line}:{place.column}")
                taken.add(label)
            clauses.append(Clause(f"{owner}.{label}", self.scope.formula(body), owner, place))
        return clauses

    def _test(self, name: str, statement: Node) -> TestData:
        head, items = statement.children[0], statement.children[1:]
        if statement.tokens[2].type == "ON":
            test = TestData("", self._expressions.expect(head, "contract"))
        else:
            test = self._expressions.expect(head, "test")
        nodes = items[0].children if items else []
        objective = self._clauses(name, [node for node in nodes if node.kind == "objective"])
        controls, metric = list(test.controls), None
        for node in nodes:
            with at(self.scope, node.start):
                if node.kind == "controls":
                    controls += [token.text for token in _names(node)]
                    self.variables.controlled(controls)
                elif node.kind == "metric":
                    if metric is not None:
                        raise InputError(f"`{name}` has a metric already")
                    term, when = (
                        self.scope.term(node.children[0]),
                        self.scope.formula(node.children[1]),
                    )
                    metric = Metric(term, when, node.text == "maximize")
        return replace(
            test,
            name=name,
            objective=(*test.objective, *objective),
            controls=tuple(dict.fromkeys(controls)),
            metric=metric or test.metric,
        )


def spaced(text: str) -> str:
    """A query's text on one line, without comments."""
    return " ".join(re.sub(r'("(?:[^"\\\n]|\\.)*")|#.*', lambda m: m[1] or "", text).split())


def _names(node: Node) -> list[Token]:
    return [token for token in node.tokens if token.type == "NAME"]


def _words(statement: Node) -> list[Token]:
    body = statement.children[0]
    return _names(body) if body.kind == "words" else []


def _free(body: Node, parameters: set[str]) -> Iterator[str]:
    stack: list[tuple[Node, str | None]] = [(body, None)]
    bound = dict.fromkeys(parameters, 1)
    while stack:
        node, phase = stack.pop()
        if phase is not None:
            name = node.tokens[1].text
            bound[name] = bound.get(name, 0) + (1 if phase == "enter" else -1)
        elif node.kind == "binder":
            values, inside = node.children
            stack += [(node, "leave"), (inside, None), (node, "enter"), (values, None)]
        else:
            if node.kind == "call" or (node.kind == "name" and not bound.get(node.text)):
                yield node.text
            stack += [(child, None) for child in node.children]
