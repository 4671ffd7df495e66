"""Asking a solver how a trace could go on."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from agcontracts.judging.criteria import Criteria
from ltl.automata.tableau import AUXILIARY
from ltl.deciding.portfolio import refutes
from ltl.language.formula import (
    FALSE,
    NONLINEAR,
    TRUE,
    Formula,
    all_of,
    assignment,
    make,
    rewrite,
    unprimed,
    variable,
    variables,
    walk,
)
from ltl.language.nans import without_nan
from ltl.language.operators import COMPARISONS
from ltl.language.printer import is_nan_test
from ltl.language.steps import Values, partial_truth
from ltl.monitoring.conjuncts import windows
from ltl.monitoring.prefixes import Prefix
from ltl.monitoring.residuals import LONG, Residuals, is_long, relaxed
from ltl.runtime.deadline import Deadline

# Steps that variables with inertia are given to come to rest. The cheap questions go first.
_PATIENCE = (1, 16, LONG)
_COMPARED = 16  # steps of window, up to which a debt is put to the solver
_COPY = "\u2402"  # starts the name of a variable's copy

# Each conjunct with its reading. All are on the same steps.
Readings = Mapping[Formula, Prefix]


class Continuations:
    """Each answer is a proof or its lack. Running out of time raises `UnknownError`."""

    def __init__(self, criteria: Criteria, deadline: Deadline) -> None:
        self.residuals, self.deadline = Residuals(criteria.clause_monitors, deadline), deadline

    def refutes(self, before: Prefix, residuals: Iterable[Formula], *later: Values) -> bool:
        """Whether no trace meets the residuals, given some values of the states that come next."""
        rest = list(residuals)
        if any(f is FALSE for f in rest):
            return True
        states = [*([before.trace.state(before.length - 1)] if before.length else []), *later]
        return refutes(without_nan(all_of([_facts(states, rest), *rest])), self.deadline)

    def is_lost(self, readings: Readings) -> bool:
        """Whether no continuation keeps the conjuncts. Of a long window only what holds for any
        length counts."""
        asked = {f: weakened(f, len(readings)) for f in readings}
        if all(readings[f].rests(g) for f, g in asked.items()):
            return False
        rest = (self.residuals.exact(g, readings[f]) for f, g in asked.items())
        return self.refutes(next(iter(readings.values())), rest)

    def is_in_doubt(self, readings: Readings) -> bool:
        """Whether long windows leave it open that the conjuncts can be kept."""
        if not any(map(is_long, readings)) or all(p.rests(f) for f, p in readings.items()):
            return False
        before, sufficient = next(iter(readings.values())), self.residuals.sufficient
        return all(
            self.refutes(before, (sufficient(f, prefix, steps) for f, prefix in readings.items()))
            for steps in _PATIENCE
        )

    def owes_nothing(
        self, conjunct: Formula, prefix: Prefix, guarantees: Sequence[Formula]
    ) -> bool:
        """Whether the trace restricts nothing under a conjunct that the guarantees would not
        restrict after any other beginning. Then what looks like a debt is only its spelling."""
        if sum(w.value[1] for w in windows(all_of(guarantees))) > _COMPARED or not prefix.length:
            return False
        breach = self.residuals.exact(~conjunct, prefix)
        if breach is FALSE:
            return True
        # The breach is read from this trace's last state, and the guarantees from another's.
        own = [variable(*each) for each in conjunct.variables.items()]
        copies = {x: variable(_COPY + x.value[0], x.value[1]) for x in own}
        breach = rewrite(
            _facts([prefix.trace.state(prefix.length - 1)], [breach]) & breach, copies.get
        )
        joined = make("X", all_of(x.eq(copy) for x, copy in copies.items()).always())
        return refutes(
            without_nan(all_of([*guarantees, (breach & joined).eventually()])), self.deadline
        )


def weakened(conjunct: Formula, among: int) -> Formula:
    """What a solver is told of a conjunct. A long window has nothing to clash with if alone."""
    return relaxed(conjunct) if among > 1 or not is_long(conjunct) else TRUE


def _facts(states: Sequence[Values], about: Sequence[Formula]) -> Formula:
    """Known values, with the truth of the atoms that no solver would work out from them."""
    declared = {n: d for n, d in variables(about).items() if not n.startswith(AUXILIARY)}
    hard = [
        f for f in walk(about) if f.op in COMPARISONS and (f.traits & NONLINEAR or is_nan_test(f))
    ]
    atoms = list(dict.fromkeys(map(_earliest, hard)))
    found = TRUE
    for now, then in reversed(list(zip(states, [*states[1:], {}], strict=False))):
        fitting = {
            n: v for n, v in now.items() if not isinstance(d := declared.get(n), range) or v in d
        }
        truths = ((atom, partial_truth(atom, now, then)) for atom in atoms)
        facts = [atom if truth else ~atom for atom, truth in truths if truth is not None]
        found = all_of(
            [assignment(fitting, declared), *facts, TRUE if found is TRUE else make("X", found)]
        )
    return found


def _earliest(atom: Formula) -> Formula:
    return atom if (earlier := unprimed(atom)) is None else earlier
