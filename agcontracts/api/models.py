"""A loaded model: its contracts, tests, campaigns and checks."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cache, cached_property
from pathlib import Path
from typing import Any, TypeVar

from agcontracts.algebra import lint, merging
from agcontracts.api.campaigns import Campaign
from agcontracts.api.contracts import Contract
from agcontracts.api.front import data_of
from agcontracts.api.queries import Query
from agcontracts.api.tests import Test
from agcontracts.files import PathLike, read_text
from agcontracts.reading import documents, fret, slugs
from agcontracts.reading.expressions import Expressions, QueryData
from agcontracts.reading.grammar import MODELS
from agcontracts.reading.modelfile import ModelFile, spaced
from agcontracts.values.contracts import CampaignData, ContractData, TestData
from ltl import limits
from ltl.deciding.questions import Timeout
from ltl.errors import InputError, Place, brief, suggest
from ltl.language import durations
from ltl.language.domains import Domain, Value
from ltl.language.formula import Formula
from ltl.language.scope import Scope
from ltl.language.syntax import Node, Source
from ltl.runtime.deadline import Deadline

T = TypeVar("T")

CASE_STUDIES = Path(__file__).parent.parent / "models"


class _Missing(InputError, KeyError):
    """A KeyError too, so that `get` and `in` work as on any mapping."""


class _Named(Mapping[str, T]):
    """Each is made when it is first looked up."""

    def __init__(self, names: Iterable[str], make: Callable[[str], T]) -> None:
        self._names, self._make = dict.fromkeys(names), cache(make)

    def __getitem__(self, name: str) -> T:
        if name not in self._names:
            hint = suggest(str(name), self) or f"; there are: {', '.join(self) or 'none'}"
            raise _Missing(f"unknown name `{name}`{hint}")
        return self._make(name)

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __repr__(self) -> str:
        return repr(dict(self))


@dataclass(frozen=True)
class Model:
    """What `load` gives. Two models are equal if their text and overrides are."""

    file: str
    _text: str = field(repr=False)
    _overrides: tuple[tuple[str, Any], ...]
    _deadline: Deadline = field(repr=False, compare=False)
    _period: Fraction | None = field(default=None, repr=False)  # for a model that has none
    _variables: tuple[str, str] | None = field(default=None, repr=False)  # a file's text and name

    def __post_init__(self) -> None:
        _ = self._content  # errors belong to loading

    def __reduce__(self) -> tuple[Any, ...]:
        given = self.file, self._text, self._overrides, Deadline(), self._period, self._variables
        return Model, given

    @cached_property
    def _components(self) -> list[fret.Component]:
        if not fret.is_export(self.file):
            return []
        return fret.read(self._text, self.file, self._read("").variables.period, self._variables)

    def _read(self, text: str) -> ModelFile:
        return ModelFile(text, self.file, dict(self._overrides), self._deadline, self._period)

    @cached_property
    def _content(self) -> ModelFile:
        if self._components:
            return fret.fill(self._read(""), self._components)
        if not self.file.lower().endswith(slugs.SUFFIXES):
            return self._read(self._text)
        content = self._read("")
        variables, assume, guarantee = slugs.read(self._text, self.file)
        content.variables = replace(content.variables, each=tuple(variables))
        for variable in variables:
            content.scope.declare(variable.name, variable.domain)
        content.named["spec"] = contract = ContractData.written(
            "spec", content.variables, assume, guarantee
        )
        content.checks.append(QueryData("implementable(spec)", "implementable", (contract,)))
        return content

    def _all(self, kind: type, front: Callable[[Any], T]) -> Mapping[str, T]:
        named = self._content.named
        names = [name for name, draft in named.drafts.items() if isinstance(draft, kind)]
        return _Named(names, lambda name: front(named[name]))

    @cached_property
    def contracts(self) -> Mapping[str, Contract]:
        return self._all(ContractData, Contract)

    @cached_property
    def tests(self) -> Mapping[str, Test]:
        return self._all(TestData, Test)

    @cached_property
    def campaigns(self) -> Mapping[str, Campaign]:
        return self._all(CampaignData, Campaign)

    @property
    def checks(self) -> tuple[Query, ...]:
        return tuple(map(Query, self._content.settled_checks()))

    @property
    def constants(self) -> dict[str, Value]:
        return dict(self._content.constants)

    @property
    def variables(self) -> dict[str, Domain]:
        return self._content.variables.domains

    @property
    def period(self) -> Fraction | None:
        """The seconds that one step takes, if that is known."""
        return self._content.variables.period

    def _scope(self, text: str, origin: str) -> tuple[Scope, Node]:
        limits.enforce(len(text), limits.FILE_BYTES, "the length of a text")
        scope = Scope(Source(text, origin), period=self.period)
        scope.names = self._content.scope.names
        return scope, MODELS.parse(scope.source)

    def formula(self, text: str) -> Formula:
        """A formula or term over the model's variables, consts and lets."""
        scope, node = self._scope(text, "<formula>")
        return scope.term(node)

    def query(self, text: str, *, timeout: Timeout = None) -> Query:
        """A question as a `check` would ask it, such as "refines(between, ahead)"."""
        scope, node = self._scope(text, "<query>")
        return Query(
            Expressions(scope, self._content.named, Deadline(timeout)).query(node, spaced(text))
        )

    def lint(self, *, timeout: float | None = None) -> tuple[lint.Finding, ...]:
        """Clauses and variables that cannot be doing what their author meant."""
        contracts, tests = (map(data_of, x.values()) for x in (self.contracts, self.tests))
        checked = [x for check in self._content.settled_checks() for x in check.operands]
        return lint.findings(contracts, tests, checked, self._content.variables, timeout)  # type: ignore[arg-type]


def value_of(model: Model, text: str, deadline: Deadline, kind: str = "") -> Any:
    """The contract, test or formula that a name or an expression stands for."""
    named = model._content.named
    value = named.get(text)
    if value is None or (kind and not isinstance(value, TestData)):
        scope, node = model._scope(text, "<argument>")
        reader = Expressions(scope, named, deadline)
        value = reader.expect(node, kind) if kind else reader.value(node)
    if isinstance(value, TestData | CampaignData):
        return Test(replace(merging.as_test(value), name=value.name or text))
    return Contract(value) if isinstance(value, ContractData) else value


def model_text(model: Model, item: Contract | Test) -> str:
    """A model file that holds the item. A FRET component's has its sentences and its lets."""
    found = (c for c in model._components if Contract(c.contract) == item)
    return next(map(fret.model_text, found), "") or item.to_model()


def opened(
    path: PathLike, overrides: Mapping[str, Any], deadline: Deadline, period: float | None = None
) -> Model:
    file = os.fspath(path)
    bundled = CASE_STUDIES / file
    is_bare = os.path.basename(file) == file and not os.path.lexists(file)
    if is_bare and not os.path.isfile(bundled):
        hint = suggest(file, [p.name for p in [*CASE_STUDIES.iterdir(), *Path().glob("*.agc")]])
        raise InputError(f"cannot read the file: no such file or directory{hint}", Place(file))
    text, overrides, variables = _text_of(bundled if is_bare else path), dict(overrides), None
    if fret.is_export(file) and "variables" in overrides:
        if not isinstance(second := overrides.pop("variables"), str | os.PathLike):
            raise InputError(f"`variables` is the name of a file, not `{brief(second)}`")
        variables = _text_of(second), os.fspath(second)
    given = tuple(overrides.items()), deadline, durations.period(period)
    return Model(file, text, *given, variables)


def _text_of(path: PathLike) -> str:
    is_export = fret.is_export(os.fspath(path))
    return read_text(path, documents.LARGEST if is_export else limits.FILE_BYTES)


def load(path: PathLike, /, **constants: Value | float | PathLike) -> Model:
    """Read a model file, a FRET export or a slugs file. Each keyword overrides a `const`.

    A bare file name that is not in the current folder may be one of the bundled case studies.
    Unless a const has that name, `period` gives a model with no period one, in seconds. For a FRET
    export, `variables` names a second export or a model that says what its variables are.
    """
    return opened(path, constants, Deadline())
