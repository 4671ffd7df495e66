"""Automata for single clauses: the one module that imports Spot.

Spot sees only generated atom names, one for each maximal one-step predicate, and its
automata leave this module as plain data.
"""

from __future__ import annotations

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any, NamedTuple

from ltl.automata import installation
from ltl.errors import UnknownError, brief
from ltl.language.formula import Formula, all_of, any_of, walk
from ltl.language.normal import dual, is_step
from ltl.runtime import workers
from ltl.runtime.deadline import Attempt, Deadline

_SMALL = 20  # symbols of a clause that Spot always translates in a few milliseconds
_LARGEST = 20_000  # symbols; shared parts are written out, so the text could grow exponentially
_lock = threading.Lock()  # Spot's BDD library has one global state


@dataclass(frozen=True)
class Edge:
    source: int
    guard: Formula
    target: int
    marks: tuple[int, ...]


@dataclass(frozen=True)
class Automaton:
    """A generalized Büchi automaton whose letters are steps. Marks are on edges."""

    size: int
    start: int
    sets: int
    edges: tuple[Edge, ...]


@cache
def _spot() -> Any:
    """The module, or else the words for what is wrong with it."""
    try:
        with installation.importing_spot():
            import spot
    except Exception as error:
        if isinstance(error, ModuleNotFoundError) and error.name == "spot":
            return "which is not installed"
        return f"which is installed but does not load ({brief(error, 300)})"
    other = "but the `spot` here is another package, such as PyPI's; uninstall that"
    return spot if hasattr(spot, "translate") else other


def has_spot() -> bool:
    return not isinstance(_spot(), str)


def require_spot() -> None:
    if not has_spot():
        raise UnknownError(f"this needs Spot, {_spot()}: {installation.advice()}")


@contextmanager
def engine() -> Iterator[Any]:
    """Spot, for this thread alone. None of its objects may outlive the block."""
    require_spot()
    with _lock:
        yield _spot()


class Shape(NamedTuple):
    """A formula in Spot's syntax, and what its atoms p0, p1, … stand for."""

    text: str
    atoms: list[Formula]
    size: int

    @property
    def is_small(self) -> bool:
        return self.size <= _SMALL


def applied(op: str, args: list[str]) -> str:
    return f"({op} {args[0]})" if len(args) == 1 else "(" + f" {op} ".join(args) + ")"


def shape_of(clause: Formula) -> Shape:
    """The shape of a normal formula with no past operator."""
    atoms: list[Formula] = []
    texts: dict[Formula, str] = {}
    sizes: dict[Formula, int] = {}
    for node in walk([clause], lambda n: () if is_step(n) else n.args):
        sizes[node] = 1 if is_step(node) else 1 + sum(sizes[a] for a in node.args)
        if sizes[node] > _LARGEST:
            raise UnknownError("the clause is too large to translate to an automaton")
        if node.op == "const":
            texts[node] = str(int(node.value))
        elif is_step(node) and dual(node) in texts:
            texts[node] = f"(!{texts[dual(node)]})"
        elif is_step(node):
            texts[node] = f"p{len(atoms)}"
            atoms.append(node)
        else:
            texts[node] = applied(node.op, [texts[a] for a in node.args])
    return Shape(texts[clause], atoms, sizes[clause])


def translate(
    shape: Shape, deadline: Deadline, deterministic: bool = False, isolated: bool = False
) -> Automaton | None:
    """The clause's automaton. None if it has no deterministic one, or needs over 32 sets.

    A deterministic automaton has one set, and all edges from a state have the same marks.
    A large clause goes to a worker, unless this process is `isolated` already.
    """
    require_spot()
    text, atoms, _ = shape
    seconds = math.inf if isolated or shape.is_small else 0
    data = workers.run(_job, [text, deterministic], deadline, seconds)
    if isinstance(deadline, Attempt):
        deadline.resume()
    if data is None:
        return None

    def guard(cubes: list[list[int]]) -> Formula:
        return any_of(
            all_of(atoms[i] if i >= 0 else dual(atoms[~i]) for i in cube) for cube in cubes
        )

    size, start, sets, rows = data
    edges = tuple(Edge(s, guard(cubes), t, tuple(marks)) for s, cubes, t, marks in rows)
    return Automaton(size, start, sets, edges)


def _job(text: str, deterministic: bool, _: Deadline) -> Any:
    return _translated(text, deterministic)


@lru_cache(maxsize=4096)
def _translated(text: str, deterministic: bool) -> Any:
    spot = _spot()
    with _lock:
        try:
            automaton = _deterministic(text) if deterministic else spot.translate(text, "low")
        except RuntimeError as error:
            if "acceptance sets" not in str(error):
                raise
            if deterministic:
                raise UnknownError("the clause needs more than Spot's 32 acceptance sets") from None
            return None
        if automaton is None:
            return None
        dictionary = automaton.get_dict()
        edges = [
            [e.src, cubes_of(spot.bdd_to_formula(e.cond, dictionary)), e.dst, list(e.acc.sets())]
            for e in automaton.edges()
        ]
        start = automaton.get_init_state_number()
        return automaton.num_states(), start, automaton.num_sets(), edges


def _deterministic(text: str) -> Any:
    spot = _spot()
    automaton = spot.translate(text, "buchi", "deterministic", "sbacc")
    if spot.is_deterministic(automaton):
        return automaton
    # "deterministic" is only a preference for Büchi automata. A parity automaton settles it.
    automaton = spot.buchi_type_to_buchi(spot.translate(text, "parity", "deterministic"))
    return None if automaton is None else spot.sbacc(automaton)


def cubes_of(guard: Any) -> list[list[int]]:
    """A sum of products as lists of atom numbers, with ~i for a negated atom."""

    def literal(f: Any) -> int:
        return int(f.ap_name()[1:]) if f.kindstr() == "ap" else ~literal(f[0])

    if guard.is_constant():
        return [[]] if guard.is_tt() else []
    products = list(guard) if guard.kindstr() == "Or" else [guard]
    return [sorted(map(literal, p if p.kindstr() == "And" else [p])) for p in products]
