"""The tests of what a contract remembers: which answers and inputs to try, and how to write it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cache, partial
from itertools import accumulate, groupby, islice
from typing import NamedTuple

from agcontracts.algebra.roles import Roles
from agcontracts.deriving.breaches import (
    Rule,
    applied,
    literals,
    on_one_state,
    opposite,
    readings,
    rules,
)
from agcontracts.deriving.lawful import Lawful, Walks
from agcontracts.deriving.responses import LONGEST, Machine, classes
from agcontracts.deriving.stimuli import Dwelt, Stimuli
from agcontracts.deriving.wording import words
from agcontracts.values.clauses import Clause, names_in
from ltl.diagrams import joined
from ltl.language import domains
from ltl.language.formula import PRIMED, TEMPORAL, TRUE, Formula, leaves, make, walk
from ltl.language.operators import COMPARISONS, WINDOWS
from ltl.runtime import progress

REMEMBERS = "remembers"

_MOST_INPUTS = 12  # that are set for one answer; a longer objective cannot be read
# For one group of guarantees. Where many share outputs, each input bears on each of them in the
# end, and tests of all that would dwarf the rest of the campaign.
_MOST_STEPS, _STEPS_PER_WINDOW_STEP = 300, 50
_WORK, _LEAST_WORK = 30_000, 2_000  # responses to look up, for a group and for each of its answers


class MemoryTest(NamedTuple):
    """A test that holds each condition of `phases` for so many steps, one after the other."""

    clause: Clause
    stem: str
    phases: tuple[tuple[Formula, int], ...]
    anchored: bool
    rank: tuple[int, bool]  # the first of its shape for an answer goes first, and one that dwells

    @property
    def steps(self) -> int:
        return sum(steps for _, steps in self.phases)

    @property
    def is_playable(self) -> bool:
        """Within a test's default steps. At a run's start, one step will do for the first phase."""
        return self.steps - (0 if self.anchored else self.phases[0][1] - 1) < LONGEST

    @property
    def objective(self) -> Formula:
        (first, steps), *rest = self.phases
        found = first if steps == 1 else first.historically(within=(0, steps - 1))
        if self.anchored:
            begun = TRUE if steps == 1 else TRUE.once(within=(steps - 1, steps - 1))
            found = applied("&", [first if first is TRUE else make("H", first), begun])
        for held, steps in rest:
            found = held.since(found, within=(steps, steps))
        return found.eventually()

    def begins(self, other: MemoryTest) -> bool:
        """Whether another test plays all of this one first."""
        mine, theirs = self.phases, other.phases[: len(self.phases)]
        if len(theirs) < len(mine) or self.anchored > other.anchored:
            return False
        ends = zip((mine[0], mine[-1]), (theirs[0], theirs[-1]), strict=True)
        return mine[1:-1] == theirs[1:-1] and all(a is b and n <= m for (a, n), (b, m) in ends)


def memory_tests(
    roles: Roles, guarantees: Sequence[Clause], lawful: Lawful
) -> Iterator[tuple[list[MemoryTest], str]]:
    """The tests of each group of guarantees that share variables of the system's, with a note if
    some are missing. Each group is a small game of its own."""
    system = roles.owned_by("system").keys()
    owned = {c: [name for name in c.formula.variables if name in system] for c in guarantees}
    group_of = {name: n for n, names in enumerate(joined(system, owned.values())) for name in names}
    groups: dict[int, list[Clause]] = {}
    for clause in (c for c in guarantees if owned[c]):
        groups.setdefault(group_of[owned[clause][0]], []).append(clause)
    for group in groups.values():
        if not (first := next(filter(_remembers, group), None)):
            continue
        progress.report(f"deriving tests of what {first.name} remembers")
        title = first.name + " and the guarantees that share its outputs" * (len(group) > 1)
        windows = [f.value[1] for f in walk(c.formula for c in group) if f.op in WINDOWS]
        if max(windows, default=0) >= LONGEST or not (walks := lawful.around(group)):
            reason = "no game of a workable size takes that, or a window is too long"
            yield [], f"{title}: no tests of memory, as {reason}"
            continue
        every = _shortened(list(_of_group(group, system, walks)))
        kept = _within(every, _MOST_STEPS + _STEPS_PER_WINDOW_STEP * sum(windows))
        cut = f"{title}: only {len(kept)} of the tests of memory are kept, for their length"
        yield kept, cut * (kept != every)


def _of_group(
    group: Sequence[Clause], system: Collection[str], walks: Walks
) -> Iterator[MemoryTest]:
    answered, read = dict[Clause, list[Formula]](), dict[Clause, list[Formula]]()
    for clause in group:
        conditions = [f for rule in rules(clause.formula) for f in _conditions(rule, system)]
        answered[clause] = [f for f in conditions if _reads(f, system)]
        read[clause] = [_active(f, clause.formula) for f in conditions if not _reads(f, system)]
    answers, dwelt = dict.fromkeys(f for each in answered.values() for f in each), Dwelt()
    classes_of = cache(partial(classes, walks))
    for answer in answers:
        near = _nearest_first(group, answer, system)
        inputs = map(classes_of, _by_input(dict.fromkeys(f for c in near for f in read[c])))
        chosen = islice((each for each in inputs if len(each) > 1), _MOST_INPUTS)
        machine = Machine(walks, list(chosen), answer)
        counts = Counter[str]()
        for found in Stimuli(machine, dwelt, max(_WORK // len(answers), _LEAST_WORK)):
            reading = [c for c in near if _reads(c.formula, found.cause.variables)]
            clause = max(near, key=lambda c: (answer in answered[c], _remembers(c), c in reading))
            cause = "" if found.cause is TRUE else f"after_{words(found.cause)}"
            stem = "_".join(filter(None, [words(answer), cause, found.shape]))
            held = _merged((machine.formula(setting), steps) for setting, steps in found.phases)
            counts[kind := "" if found.dwells else found.shape.partition("_")[0]] += 1
            rank = counts[kind] + (found.cause is TRUE), not found.dwells
            yield MemoryTest(clause, stem, held, found.anchored, rank)


def _remembers(guarantee: Clause) -> bool:
    return any(rule.body.traits & (TEMPORAL | PRIMED) for rule in rules(guarantee.formula))


def _reads(f: Formula, names: Collection[str]) -> bool:
    return any(name in names for name in f.variables)


def _active(literal: Formula, guarantee: Formula) -> Formula:
    """The side of a condition on which its input is likely not idle, for the search to start from
    the other: a Boolean that is true, or a comparison as the guarantee has it written."""
    written = on_one_state(f for f in walk([guarantee]) if f.op in ("var", *COMPARISONS))
    return next((f for f in written if f.sort == "bool" and literal in (f, opposite(f))), literal)


def _conditions(rule: Rule, system: Collection[str]) -> list[Formula]:
    """The conditions on one state that can keep a rule. Where it sets the system's next values,
    the present ones are no answer. Where it hands a value on, the highest stands for all."""
    found = literals(rule.body)
    if any(f.traits & PRIMED and _reads(f, system) for f in found):
        found = [f for f in found if f.traits & PRIMED or not _reads(f, system)]
    copies = (f for f in found if f.op == "=" and _reads(f, system) and len(readings([f])) > 1)
    finite = (v for f in copies for v in leaves(f) if domains.is_finite(v.value[1]))
    return [*on_one_state(found), *(v.eq(domains.members(v.value[1])[-1]) for v in finite)]


def _nearest_first(
    group: Sequence[Clause], answer: Formula, system: Collection[str]
) -> list[Clause]:
    """The guarantees that read an answer's variables, then those that read theirs, and so on."""
    names, found = {name for name in answer.variables if name in system}, list[Clause]()
    while more := [c for c in group if c not in found and _reads(c.formula, names)]:
        found += more
        names |= {name for name in names_in(more) if name in system}
    return found


def _by_input(conditions: Collection[Formula]) -> list[tuple[Formula, ...]]:
    """Variables that are compared with one another count as one input."""
    ties = [list(f.variables) for f in conditions]
    inputs = joined(dict.fromkeys(name for tie in ties for name in tie), ties)
    return [tuple(f for f in conditions if _reads(f, names)) for names in inputs]


def _merged(phases: Iterable[tuple[Formula, int]]) -> tuple[tuple[Formula, int], ...]:
    runs = groupby(phases, key=lambda phase: phase[0])
    return tuple((held, sum(steps for _, steps in run)) for held, run in runs)


def _shortened(tests: Sequence[MemoryTest]) -> list[MemoryTest]:
    """Without those that another test begins with. That one takes the better rank of the two."""
    kept: list[MemoryTest] = []
    for test in tests:
        longer = next((other for other in kept if test.begins(other)), test)
        merged = [other for other in kept if other.begins(longer)]
        kept = [other for other in kept if other not in merged]
        kept.append(longer._replace(rank=min(each.rank for each in (test, *merged))))
    return kept


def _within(tests: Sequence[MemoryTest], steps: int) -> list[MemoryTest]:
    """Those of the best rank, and then the shortest, as far as so many steps go."""
    playable = (test for test in tests if test.is_playable)
    ranked = sorted(playable, key=lambda test: (test.rank, test.steps))
    totals = accumulate(test.steps for test in ranked)
    chosen = {test for test, total in zip(ranked, totals, strict=True) if total <= steps}
    return [test for test in tests if test in chosen]
