"""What each name of a component stands for: an input, an output, or a definition."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterable
from graphlib import CycleError, TopologicalSorter
from typing import Any

from agcontracts.reading.fret.beginnings import Start, start_of
from agcontracts.reading.fret.formulas import FIRST, Translator, is_plain
from agcontracts.reading.fret.inference import Uses
from agcontracts.reading.fret.names import words
from agcontracts.reading.fret.records import ROLES, Records, Signal
from agcontracts.reading.fret.syntax import names_in, parsed
from agcontracts.values.clauses import Variable
from ltl.errors import InputError, Place, brief
from ltl.language import domains
from ltl.language.domains import Domain
from ltl.language.formula import Formula, rewrite, variable, variables

_DOMAINS: dict[Any, Domain] = {"bool": bool, "int": int, "real": float}
# FRET's own words, which formulas that are not expanded have for the ends of a scope.
_MARKER = re.compile(r"(F|L|FF|FL|FN|LN)in_.*|LAST|BAD_[A-Z]+|undefined")


class Namespace:
    """The names of one component. Of one that cannot be used, `translator` says why.

    `writer` translates as `translator` does, but keeps the names of `lets`.
    """

    def __init__(self, given: Records, place: Place) -> None:
        self._given, self._place = given, place
        self._meanings: dict[str, Formula] = {"FTP": FIRST}
        self._flaws: dict[str, str] = {}
        self._stand_ins: dict[str, Formula] = {}
        self._trees: dict[tuple[str, bool], Any] = {}
        self.starts = {"FTP": Start.TRUE}
        self.variables: list[Variable] = []
        self.guessed: list[Variable] = []  # in their role or their type
        self.lets: dict[str, Formula] = {}
        self.written_lets: dict[str, Formula] = {}  # each after those that it uses
        conditions: list[Formula] = []
        self.translator = Translator(self._meaning, conditions)
        self.writer = Translator(self._name, conditions)
        self._declare()

    def tree(self, text: str, lustre: bool) -> Any:
        if (text, lustre) not in self._trees:
            self._trees[text, lustre] = parsed(text, lustre, self._given.names)
        return self._trees[text, lustre]

    def expanded(self, written: Formula) -> Formula:
        """A formula of the `writer`, with each let spelt out."""
        return rewrite(written, {x: self.lets[n] for n, x in self._stand_ins.items()}.get)

    def _meaning(self, name: str) -> Formula:
        if name in self._flaws or name not in self._meanings:
            raise InputError(self._flaws.get(name, f"the export has no variable `{brief(name)}`"))
        return self._meanings[name]

    def _name(self, name: str) -> Formula:
        return self._stand_ins[name] if name in self._stand_ins else self._meaning(name)

    def _read(self, uses: Uses, text: str, lustre: bool, name: str | None = None) -> list[str]:
        """The names in a formula or an assignment, once `uses` has taken it in."""
        try:
            uses.read(tree := self.tree(text, lustre), name)
        except InputError:  # it is reported where the text is translated
            return []
        return names_in(tree)

    def _survey(self) -> tuple[Uses, dict[str, Signal], set[str]]:
        """How the names are used, their records, and the names in the guarantees' responses. Where
        the export marks no input or output, each name that has no record gets a blank one."""
        given, signals, responses = self._given, dict(self._given.signals), set[str]()
        uses = Uses({name: s.domains[0] for name, s in signals.items() if len(s.domains) == 1})
        used: list[str] = []
        for requirement in given.requirements:
            used += (read := self._read(uses, requirement.formula, requirement.is_lustre))
            if requirement.kind == "guarantee":
                responses.update(map(given.names, words(requirement.response)))
                responses.update(() if requirement.response else read)
        for name, signal in signals.items():
            for text in sorted(signal.assignments):
                used += self._read(uses, text, True, name)
        for name in used if given.is_unmapped else ():
            if name in given.names.written or not _MARKER.fullmatch(name):
                signals.setdefault(name, Signal())
        meanings = (signals[name].meaning for name in used if name in signals)
        needed = {*used, *variables(f for f in meanings if f is not None)}
        return uses, {n: s for n, s in signals.items() if _is_kept(n, s, needed)}, responses

    def _declare(self) -> None:
        (uses, signals, responses), internal = self._survey(), dict[str, Any]()
        for name, signal in signals.items():
            try:
                if name == "FTP" and not (signal.assignments or signal.roles & ROLES.keys()):
                    continue
                if signal.meaning is not None:
                    self._meanings[name] = signal.meaning
                elif (
                    self._given.is_unmapped and signal.roles <= {"mode"} and not signal.assignments
                ):
                    self._add(name, signal, "system" if name in responses else "tester", uses)
                elif role := _role(name, signal):
                    self._add(name, signal, role, uses)
                else:
                    internal[name] = self._assignment(name, signal)
            except InputError as error:
                self._flaws[name] = error.message
        for name in filter(internal.__contains__, self._ordered(internal)):
            self._define(name, internal[name])

    def _add(self, name: str, signal: Signal, owner: str, uses: Uses) -> None:
        inferred = uses.likely(name) if self._given.is_unmapped else uses.evident(name)
        found = Variable(name, _domain(name, signal, inferred), owner, self._place)
        self._meanings[name] = variable(name, found.domain)
        self.variables.append(found)
        if not (signal.roles & ROLES.keys() and (signal.domains or uses.evident(name))):
            self.guessed.append(found)

    def _ordered(self, internal: dict[str, Any]) -> list[str]:
        """Each name after those that it uses. Those in a circle are taken out of `internal`."""
        while True:
            try:
                needs = {name: names_in(tree) for name, tree in internal.items()}
                return list(TopologicalSorter(needs).static_order())
            except CycleError as error:
                for name in error.args[1]:
                    internal.pop(name, None)
                    self._flaws[name] = f"the internal variable `{name}` is defined by itself"

    def _assignment(self, name: str, signal: Signal) -> Any:
        if len(signal.assignments) != 1:
            count = "two different assignments" if signal.assignments else "no assignment"
            raise InputError(f"the internal variable `{name}` has {count}")
        try:
            return self.tree(min(signal.assignments), True)
        except InputError as error:
            raise InputError(f"in the assignment of `{name}`, {error.message}") from None

    def _define(self, name: str, tree: Any) -> None:
        try:
            self._meanings[name] = f = self.translator.translated(tree)
            self.starts[name] = start_of(tree, self.starts)
        except InputError as error:
            inherited = error.message in self._flaws.values()
            self._flaws[name] = f"in the assignment of `{name}`, " * (not inherited) + error.message
            return
        if is_plain(f):
            self.lets[name] = self.written_lets[name] = f
            with contextlib.suppress(InputError):
                if self.expanded(written := self.writer.translated(tree)) is f:
                    self.written_lets[name] = written
            self._stand_ins[name] = variable(name, _DOMAINS.get(f.sort) or tuple(sorted(f.sort)))


def guess_text(guessed: Iterable[Variable]) -> str:
    """As in "inputs a, b : bool and x : real; outputs y : bool"."""
    sides: dict[str, dict[str, list[str]]] = {"inputs": {}, "outputs": {}}
    for v in guessed:
        side = sides["inputs" if v.owner == "tester" else "outputs"]
        side.setdefault(domains.describe(v.domain), []).append(v.name)
    return "; ".join(
        f"{side} " + " and ".join(f"{', '.join(names)} : {kind}" for kind, names in kinds.items())
        for side, kinds in sides.items()
        if kinds
    )


def _is_kept(name: str, signal: Signal, used: set[str]) -> bool:
    """A word is declared only by its variable, so that stays too."""
    values = (value for domain in signal.domains if isinstance(domain, tuple) for value in domain)
    return not used.isdisjoint([name, *values]) or bool(signal.roles and not signal.is_optional)


def _role(name: str, signal: Signal) -> str | None:
    """The owner of a variable, or None for one that is defined by others."""
    if len(signal.roles) > 1:
        raise InputError(f"`{name}` is marked both {' and '.join(sorted(signal.roles))}")
    if signal.roles == {"function"}:
        raise InputError(f"`{name}` is a function that the export does not define")
    if not signal.roles & {*ROLES, "internal", "mode"}:
        raise InputError(f"`{name}` is not marked as an input, an output or internal")
    return ROLES.get(*signal.roles)


def _domain(name: str, signal: Signal, inferred: Domain | None) -> Domain:
    if len(signal.domains) > 1:
        raise InputError(f"the records of `{name}` give it two types")
    if not signal.domains and signal.strange:
        raise InputError(f"`{name}` has the type `{brief(min(signal.strange))}`")
    if (domain := next(iter(signal.domains), inferred)) is None:
        raise InputError(f"`{name}` has no type, and its uses do not settle one")
    return domain
