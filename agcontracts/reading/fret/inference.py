"""What the use of a variable says of its type."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

from agcontracts.reading.fret.syntax import parts
from ltl.language.domains import Domain

_LOGICAL = ("NOT", "AND", "OR", "IMPLIES", "IFF")
_EQUALITIES, _ON_INTEGERS = ("=", "==", "!=", "<>"), ("mod", "MOD", "div")
_ON_BOOLEANS = ("Y", "Z", "O", "H", "X", "F", "G", "S", "SI", "YtoPre", "ZtoPre", "preBool")
_ON_NUMBERS = re.compile(r"(abs|min|max|pre)(Int|Real)?")
_SORTS: dict[Any, str] = {bool: "bool", float: "real"}


class Uses:
    """Terms that are compared, or computed from each other, are all Booleans or all numbers. So
    they form one class, and what is known of one is known of the class."""

    def __init__(self, declared: Mapping[str, Domain]) -> None:
        self._parents: dict[Hashable, Hashable] = {}
        self._sorts: dict[Hashable, set[str]] = {}  # of each class: "bool", "number", "real"
        self._integers: set[Hashable] = set()
        for name, domain in declared.items():
            self._link([name], _SORTS.get(domain, "number"))

    def _class(self, term: Hashable) -> Hashable:
        while (parent := self._parents.get(term, term)) != term:
            self._parents[term] = self._parents.get(parent, parent)
            term = parent
        return term

    def _link(self, terms: Iterable[Hashable], *sorts: str) -> None:
        first, *others = dict.fromkeys(map(self._class, terms))
        self._sorts.setdefault(first, set()).update(sorts)
        for other in others:
            self._parents[other] = first
            self._sorts[first] |= self._sorts.pop(other, set())

    def read(self, tree: Any, name: str | None = None) -> None:
        """Take in a requirement's formula, or the assignment to a name. The tree must be kept."""
        for node in tree.iter_subtrees():
            self._read(node)
        if name is None:
            self._flags([_term(tree)])
        else:
            self._link([name, _term(tree)])

    def _flags(self, terms: Iterable[Hashable]) -> None:
        for term in terms:
            self._link([term], "bool")

    def _read(self, node: Any) -> None:
        token, below = parts(node)
        kind, word, role = node.data, str(token), getattr(token, "type", "")
        own, args = _term(node), [_term(child) for child in below if child.data != "window"]
        if kind in ("truth", "temporal") or role in _LOGICAL:
            self._flags([own, *args])
        elif kind == "number":
            self._link([own], "number" if word.isdigit() else "real")
        elif kind == "choice":
            self._flags(args[:1] if len(args) == 3 else [own, *args])
            self._link([own, *args[1:]])
        elif role == "COMPARE" and kind == "binary":
            self._flags([own])
            self._link(args, *["number"] * (word not in _EQUALITIES))
        elif role in ("ARROW", "PRE"):
            self._link([own, *args])
        elif kind == "call" and word in (*_ON_BOOLEANS, "OT", "HT"):
            self._flags([own, *(args if word in _ON_BOOLEANS else args[-1:])])
        elif kind in ("binary", "prefix") or (kind == "call" and _ON_NUMBERS.fullmatch(word)):
            self._link([own, *args], "real" if word.endswith("Real") else "number")
            if word in _ON_INTEGERS or word.endswith("Int"):
                self._integers.update(args)

    def evident(self, name: str) -> Domain | None:
        """The type, if the uses leave no doubt about it."""
        sorts = self._sorts.get(self._class(name), set())
        if "bool" in sorts:
            return bool if len(sorts) == 1 else None
        return int if name in self._integers else float if "real" in sorts else None

    def likely(self, name: str) -> Domain | None:
        """The same, but any other number is a real, since those take in every logged value."""
        is_flag = "bool" in self._sorts.get(self._class(name), ())
        return self.evident(name) or (None if is_flag else float)


def _term(node: Any) -> Hashable:
    return str(node.children[0]) if node.data == "name" else id(node)
