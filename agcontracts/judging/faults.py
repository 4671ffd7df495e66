"""The first fault in a trace: the round after which a contract cannot be kept."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence

from agcontracts.algebra.flattening import FlatContract
from agcontracts.judging.blame import Blame, Fault
from agcontracts.judging.continuations import Continuations, weakened
from agcontracts.judging.criteria import Criteria, Group, groups_of
from agcontracts.judging.evidence import Evidence, earliest
from agcontracts.values.clauses import Clause
from agcontracts.values.contracts import ContractData
from ltl.errors import UnknownError
from ltl.language.formula import Formula, variables


class Faults:
    """Looks for faults in the sure reading of one trace.

    Conjuncts that share no variable are searched apart, so that none can hide another's fault.
    """

    def __init__(self, criteria: Criteria, evidence: Evidence, solver: Continuations) -> None:
        self._criteria, self._evidence, self._solver = criteria, evidence, solver
        self._breaks: dict[Formula, int | None] = {}
        self.binding = [criteria.whole, *criteria.parts]
        self.first: Fault | None = None

    def adopt(self, other: Faults) -> None:
        """Take over the results of a search of the same trace, for the same contract."""
        self.first, self._breaks = other.first, other._breaks
        self.binding = other.binding

    def seen(self, f: Formula) -> int | None:
        """The time at which a conjunct is seen to break."""
        if f not in self._breaks:
            self._breaks[f] = self._evidence.proof(f).broken_at(f)
        return self._breaks[f]

    def first_break(self, clauses: Iterable[Clause]) -> int | None:
        return earliest(map(self.seen, self._criteria.conjuncts_of(clauses)))

    def first_miss(self, clause: Clause) -> int | None:
        """The first time after which an objective cannot be met, whatever its letters do."""
        times = []
        for f in self._criteria.conjuncts[clause]:
            prefix = self._evidence.sure(f)
            step = self._solver.residuals.first_lost(f, prefix) if prefix.length else None
            times.append(None if step is None else prefix.trace.time(step))
        return earliest(times)

    def search(self, sound: int = 0) -> None:
        """Find the `first` fault. After the first `sound` states the whole can still be kept."""
        criteria = self._criteria
        self.first = whole = self._first(criteria.whole, sound, None)
        for part in criteria.parts:
            found = self._first(part, 0, self.first and self.first.time)
            if found is not None and found.verdict == "invalid":
                self.binding.remove(part)  # the other parts still bind
            # On a tie a part knows the user's clause, where the whole has a derived one.
            elif found is not None and not (
                self.first
                and self.first.time == found.time
                and self.first.culprits[0].name in criteria.written
            ):
                self.first = found
        if whole and self.first is whole and whole.verdict == "invalid" and not whole.excuses:
            self.first = self._of_the_unexcused() or whole

    def _of_the_unexcused(self) -> Fault | None:
        """A broken assumption excuses only the parts of a composition that make it."""
        members = self._criteria.members
        broken = [part for part in members if self.first_break(part.guarantee) is not None]
        found = (self._first(part, 0, None) for part in broken)
        return self._decisive([f for f in found if f and f.verdict == "fail" and f.is_outright])

    def fails_last(self, parts: Sequence[FlatContract]) -> bool:
        """Whether the system's last move is the one that fails one of some contracts."""
        last = len(self._evidence.trace) - 1
        found = (self._first(part, 0, None) for part in parts)
        return any(fault and (fault.verdict, fault.time) == ("fail", last) for fault in found)

    def _first(self, contract: FlatContract, sound: int, until: int | None) -> Fault | None:
        def seen_first(group: Group) -> tuple[bool, int]:
            return (time := earliest(map(self.seen, group.formulas))) is None, time or 0

        faults: list[Fault] = []
        unknown: list[tuple[Group, UnknownError]] = []
        for group in sorted(self._criteria.groups(contract), key=seen_first):
            ends = (f.time + self._evidence.slack(f.conjunct) for f in faults if not f.excuses)
            try:
                faults += self._in_group(group, sound, earliest([until, *ends]))
            except UnknownError as error:
                unknown.append((group, error))
        found = self._decisive(faults)
        for group, cause in unknown:  # a fail stands only if no assumption could have excused it
            if group.assume or found is None or found.verdict != "fail":
                raise cause
        return found

    def _decisive(self, faults: Sequence[Fault]) -> Fault | None:
        """The first fault decides, and in a round the tester and the world move first. A conflict
        in the contract excuses no other guarantee's fail."""
        order = self._criteria.order

        def rank(fault: Fault) -> tuple[int, bool, bool, int]:
            return (
                fault.time,
                fault.who != "tester",
                not fault.is_outright,
                order[fault.culprits[0]],
            )

        fails = sorted((fault for fault in faults if fault.verdict == "fail"), key=rank)
        others = sorted((fault for fault in faults if fault.verdict != "fail"), key=rank)
        if not fails:
            return next(
                (f for f in others if f.verdict == "invalid"), others[0] if others else None
            )
        for other in (fault for fault in others if not fault.excuses):
            slack = self._evidence.slack(other.conjunct, fails[0].conjunct)
            if other.time < fails[0].time + (-slack if other.who == "system" else slack + 1):
                return other
        return self._of_one_round([f for f in fails if f.time == fails[0].time])

    def _of_one_round(self, fails: Sequence[Fault]) -> Fault:
        """One fault for all the clauses that broke in a round. A part whose own assumption broke
        in it comes last, and a broken promise before an assumption that it lets down."""
        criteria, time = self._criteria, fails[0].time
        broken = {
            clause: fault for fault in fails if fault.is_outright for clause in fault.culprits
        }
        if not broken:
            return fails[0]

        def rank(clause: Clause) -> tuple[bool, bool, int]:
            owners = [part for part in criteria.components if clause in part.guarantee]
            is_excused = bool(owners) and all(self._is_excused(part, time) for part in owners)
            return is_excused, clause in criteria.drivers, criteria.order[clause]

        culprits = sorted(broken, key=rank)
        return broken[culprits[0]]._replace(culprits=tuple(culprits))

    def _is_excused(self, part: ContractData, time: int) -> bool:
        seen = self.first_break(c for c in part.assume if c in self._criteria.conjuncts)
        return seen is not None and seen <= time

    def component(self, fault: Fault) -> ContractData | None:
        """The part of a composed contract that failed while its own assumptions held."""
        criteria = self._criteria
        named = fault.culprits[:1] if fault.is_outright else fault.culprits
        owed = {g for clause in named for g in criteria.drivers.get(clause, (clause,))}
        parts = (
            criteria.components if fault.verdict == "fail" and len(criteria.components) > 1 else ()
        )
        at_fault = [
            p for p in parts if owed & set(p.guarantee) and not self._is_excused(p, fault.time)
        ]
        if (
            named[0] in criteria.drivers
        ):  # a part that only reads the variable assumes something of it
            read = variables([named[0].formula]).keys()
            at_fault.sort(key=lambda p: bool(read & variables(c.formula for c in p.assume).keys()))
        return next(iter(at_fault), None)

    def _in_group(self, group: Group, sound: int, until: int | None) -> Iterator[Fault]:
        """Its first fault, after any conflicts."""
        waiting = [group]
        while waiting:
            group = waiting.pop()
            seen = earliest(map(self.seen, group.formulas))
            seen = seen if seen is None or until is None or seen <= until else None
            try:
                time = earliest([self._first_lost(group.formulas, sound, until, seen), seen])
            except UnknownError:
                others = self._criteria.roles.owned_by("tester", "world").keys()
                if seen is None or group.assume or others & variables(group.formulas).keys():
                    raise
                time = seen  # it may have been sooner, but it was the system's doing
            if time is not None:
                yield (
                    fault := Blame(
                        self._criteria, self._evidence, self._solver, self.seen, group, time
                    ).fault()
                )
                if fault.excuses:
                    waiting += groups_of(
                        group.assume, [c for c in group.guarantee if c not in fault.excuses]
                    )

    def _first_lost(
        self, formulas: Sequence[Formula], sound: int, until: int | None, seen: int | None
    ) -> int | None:
        """The first time that leaves no way to keep some conjuncts, before one is seen to break.

        The question is costly, but what is lost stays lost. So it is asked by bisection.
        """
        evidence, horizon = self._evidence, self._evidence.solver_horizon(formulas)
        before = None if seen is None else seen - evidence.slack(*formulas) - 1
        end = earliest([until, before, None if horizon is None else horizon - 1])
        own = {f: evidence.sure(f).until(end) for f in formulas}
        if all(p.length <= sound or p.rests(weakened(f, len(own))) for f, p in own.items()):
            return None
        readings = {f: prefix.until(end) for f, prefix in evidence.together(formulas).items()}

        def is_lost(count: int) -> bool:
            return self._solver.is_lost({f: prefix.cut(count) for f, prefix in readings.items()})

        last = readings[formulas[0]]
        if last.length <= sound or not is_lost(last.length):
            return None
        return last.trace.time(
            sound + bisect_left(range(sound + 1, last.length), True, key=is_lost)
        )
