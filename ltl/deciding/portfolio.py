"""Which engine gets a question: a short attempt in this process, then a race of workers."""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Sequence
from functools import partial

from ltl.automata import translation
from ltl.automata.product import product
from ltl.automata.tableau import Tableau
from ltl.deciding import ENGINES, bounded, emptiness, pruning, skeleton, theory, tour
from ltl.diagrams import guarded
from ltl.errors import InputError, UnknownError, suggest
from ltl.language.formula import NONLINEAR, UNBOUNDED, Formula, all_of, shown, walk
from ltl.language.normal import is_state, normal
from ltl.language.traces import Lasso
from ltl.runtime import progress, workers
from ltl.runtime.deadline import BUDGET, Attempt, Deadline, TooLarge

# An attempt may take about what starting the workers does, and little of a short timeout.
_ATTEMPT_SECONDS, _ATTEMPT_SHARE = 1.0, 0.06
# Most traces over numbers have a state or two; unrolling far is too slow for an attempt.
_FIRST_BOUND, _ATTEMPT_BOUND = 2, 24
# Where no complete engine stands behind it, the bounded search must stop by itself.
_LAST_BOUND = 256
_REMEMBERED, _REMEMBERED_STATES = 4096, 200  # answers, and states in each: the cache stays small

_answers: dict[tuple[str, bool, tuple[Formula, ...]], Lasso | None] = {}
_answering = threading.Lock()


class _Exhausted(TooLarge):
    """The bounded search went as far as an attempt may."""


def forget() -> None:
    """Empty the cache of small answers, so that a measurement starts cold."""
    with _answering:
        _answers.clear()


def find_trace(f: Formula, deadline: Deadline, engine: str = "auto") -> Lasso | None:
    """A lasso over some of the formula's variables, None if there is none, or UnknownError."""
    if engine not in ENGINES:
        raise InputError(f"unknown engine `{engine}`{suggest(str(engine), ENGINES)}")
    if engine == "automata":
        translation.require_spot()
    return _solve(normal(f), engine, True, deadline)


def has_trace(f: Formula, deadline: Deadline) -> bool:
    """As `find_trace`, without the cost of a lasso."""
    return _solve(normal(f), "auto", False, deadline) is not None


def refutes(f: Formula, deadline: Deadline) -> bool:
    """Whether a formula is shown to have no trace, or UnknownError if time runs out.

    Where arithmetic leaves the question open, the search for a proof has a fixed extent. So False
    then means that it found none, and is the same on any machine.
    """
    if not is_open(f):
        return not has_trace(f, deadline)
    try:
        return _here(normal(f), "auto", True, deadline) is None
    except (theory.Inexact, _Exhausted):
        return False
    except TooLarge:
        return workers.race(_refuter, [[normal(f)]], deadline.budget())


def _refuter(g: Formula, deadline: Deadline) -> bool:
    """The same search as in the process, with no limit on its steps but the caller's."""
    with contextlib.suppress(theory.Inexact, bounded.NotWithinBound):
        return _search(normal(g), "auto", deadline, lambda c: _automatic(c, deadline, True)) is None
    return False


def _here(g: Formula, engine: str, wanted: bool, deadline: Deadline) -> Lasso | None:
    """Each small conjunction gets its own attempt. Unless a lasso is `wanted`, any stands in."""
    return _search(g, engine, deadline, partial(_attempt, engine, wanted, deadline))


def _solve(g: Formula, engine: str, wanted: bool, deadline: Deadline) -> Lasso | None:
    with contextlib.suppress(TooLarge):
        return _here(g, engine, wanted, deadline)
    progress.report("racing the engines")
    racers, alone = [engine], engine != "auto"
    if engine == "auto":
        racers = ["tableau", "bounded", "automata" if translation.has_spot() else "forward"]
    if is_open(g):
        racers, alone = racers[:2], True
    return workers.race(_racer, [[g, name, alone] for name in racers], deadline)


def is_open(f: Formula) -> bool:
    """Whether arithmetic may leave the formula undecided, however long the search."""
    primed = (n.op == "'" and n.traits & UNBOUNDED for n in walk([f]))
    return bool(f.traits & UNBOUNDED and (f.traits & NONLINEAR or any(primed)))


def _search(g: Formula, name: str, deadline: Deadline, engine: skeleton.Engine) -> Lasso | None:
    if name != "bounded":
        return skeleton.Search(engine, deadline).solve([g])
    clauses = skeleton.propagated([g])  # z3 splits cases better than we do
    return None if clauses is None else engine(clauses)


def _attempt(
    engine: str, wanted: bool, deadline: Deadline, clauses: tuple[Formula, ...]
) -> Lasso | None:
    key = engine, wanted, clauses
    with contextlib.suppress(KeyError):
        return _answers[key]
    attempt = Attempt(deadline, min(_ATTEMPT_SECONDS, _ATTEMPT_SHARE * deadline.timeout))
    try:
        if engine == "auto":
            lasso = _automatic(clauses, attempt, wanted)
        else:
            lasso = _decide(engine, attempt, _ATTEMPT_BOUND, clauses)
    except bounded.NotWithinBound:
        raise _Exhausted from None
    if lasso is None or len(lasso.states) < _REMEMBERED_STATES:
        with _answering:
            if len(_answers) >= _REMEMBERED:
                del _answers[next(iter(_answers))]
            _answers[key] = lasso
    return lasso


def _automatic(clauses: tuple[Formula, ...], attempt: Deadline, wanted: bool) -> Lasso | None:
    whole = all_of(clauses)
    if whole.traits & UNBOUNDED and not whole.traits & NONLINEAR:
        if is_state(whole) and not bounded.has_state(whole, attempt):
            return None
        if is_state(whole) and not wanted:
            return emptiness.SOME_TRACE
        with contextlib.suppress(bounded.NotWithinBound):
            return _decide("bounded", attempt, _FIRST_BOUND, clauses)
        try:
            return _decide("tableau", attempt, 0, clauses)
        except theory.Inexact:
            return _decide("bounded", attempt, _ATTEMPT_BOUND, clauses)
    return _decide("tableau", attempt, 0, clauses, wanted)


def _decide(
    engine: str, deadline: Deadline, bound: int, clauses: Sequence[Formula], wanted: bool = True
) -> Lasso | None:
    whole = all_of(clauses)
    if engine == "bounded":
        if whole.traits & NONLINEAR:
            culprit = next(n for n in walk(clauses) if n.traits & NONLINEAR)
            raise UnknownError(f"`{shown(culprit)}` is non-linear")
        return bounded.find_lasso(Tableau(clauses).system, deadline, bound)
    if whole.traits & UNBOUNDED:
        return theory.find_lasso(clauses, partial(_decide, engine, deadline, bound), deadline)
    with guarded(deadline):
        if engine == "tableau":
            with contextlib.suppress(tour.Stranded):
                return tour.find_lasso(clauses, deadline, wanted)
        system = product(clauses, deadline) if engine == "automata" else Tableau(clauses).system
        return emptiness.find_lasso(system, deadline, engine != "tableau", wanted)


def _racer(g: Formula, engine: str, alone: bool, deadline: Deadline) -> Lasso | None:
    last, given = alone and engine == "bounded", deadline
    deadline = deadline.budget() if last else deadline
    decide = partial(_decide, engine, deadline, _LAST_BOUND if last else 1 << 30)
    if engine in ("automata", "forward") and not alone and _refuted_in_part(normal(g), deadline):
        return None
    try:
        return _search(normal(g), engine, deadline, decide)
    except UnknownError:
        if deadline.left or deadline is given:
            raise
        raise UnknownError(f"the bounded search found no lasso in {BUDGET:g} s") from None


def _refuted_in_part(g: Formula, deadline: Deadline) -> bool:
    with contextlib.suppress(TooLarge, UnknownError):
        return any(_here(part, "auto", False, deadline) is None for part in pruning.prunings(g))
    return False
