"""What the states of a trace still ask of those to come, under one conjunct of a guarantee.

A state gives rise to a debt by making a literal false that a later step of the conjunct reads. The
debt is paid once that part of the conjunct is true all the same. This follows the literals through
the conjunct's program, so it does not matter whether the conjunct looks ahead or back.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from functools import lru_cache
from itertools import chain, islice, product

from ltl.language.formula import TEMPORAL, Formula, walk
from ltl.language.normal import is_state, recurrence_of
from ltl.monitoring import bits
from ltl.monitoring.prefixes import Prefix, is_endless
from ltl.monitoring.programs import Line, letters, program, reach
from ltl.monitoring.traces import Altered

_KEPT = 4096  # conjuncts
_LETTERS = 8  # all of whose values are tried, for a step that pays at once
_TRIES, _ALIKE = 256, 8  # earlier steps that are searched for a debt: in all, and of each kind


class Debts:
    """A column of debts has a bit for each step at which the conjunct is still owed something."""

    def __init__(self, conjunct: Formula) -> None:
        self.conjunct, self._is_always = conjunct, conjunct.op == "G"
        self._body = conjunct.args[0] if self._is_always else conjunct
        self._lines, self.reach = program(self._body), sum(reach(self._body))
        self.is_motion = self._is_always and _is_motion(self._body)
        goal = recurrence_of(conjunct)
        is_idle = self.is_motion or (goal is not None and reach(goal)[0] < math.inf)
        self.can_arise = bool(self.reach) and not is_idle
        literals = {line.value for line in self._lines if line.op == "letter"}
        # A letter that is read both ways marks an edge, so it triggers and does not pay.
        self._edges = {letter for letter, value in literals if (letter, not value) in literals}

    def open(self, prefix: Prefix, due: int, paying: Prefix | None = None) -> int:
        """The debts from the first `due` states that are not paid. Of one that may last for ever,
        one step must be seen. With `paying`, only what that shows can pay."""
        owed = self._owed(prefix, due, paying)
        if owed and paying is not None:  # what was paid before is not asked for again
            owed &= self._owed(prefix.cut(due), due)
        if due < prefix.length:
            return 0 if owed and self._is_standing(prefix, due) else owed
        lasting = self._lasting(prefix, due)
        return owed | (0 if lasting and self._lasting(prefix, due - 1) else lasting)

    def owes(self, prefix: Prefix) -> bool:
        """Whether the states restrict at all what comes next."""
        return bool(self._owed(prefix, prefix.length) or self._lasting(prefix, prefix.length))

    def unproved(self, prefix: Prefix, paying: Prefix) -> int:
        """The debts that are paid, but not by what `paying` shows."""
        return self._owed(prefix, prefix.length, paying) & ~self._owed(prefix, prefix.length)

    def is_cut_short(self, prefix: Prefix) -> bool:
        """Whether the trace ends on a debt that repeating its last state would break, or in a
        window that is running."""
        if not self._owed(prefix, prefix.length):
            return False
        is_running = 1 < self.reach < math.inf and not self._is_standing(prefix, prefix.length)
        return is_running or not prefix.rests(self.conjunct)

    def is_untried(self, prefix: Prefix) -> bool:
        """Whether repeating the last state would break a debt, and no such debt was ever paid.

        One was if the trace got past a state that could not have been repeated, or past a step at
        which the last state would have been a breach.
        """
        f = self.conjunct
        if prefix.rests(f) or not self.owes(prefix):
            return False
        last = {x: prefix.trace.at_rest(x, prefix.length - 1) for x in letters(f) if is_state(x)}
        known = {letter: value for letter, value in last.items() if value is not None}
        for count in chain([0], (step + 1 for step in islice(self._samples(prefix), _TRIES))):
            before = prefix.cut(count)
            was_owed = (count and not before.rests(f)) or not before.survives(f, known, True)
            if was_owed and not (count and self.open(prefix, count)):
                return False
        return True

    def _samples(self, prefix: Prefix) -> Iterator[int]:
        """A few steps of each kind that the conjunct tells apart, those like the last first."""
        conditions = (f.args[0] for f in walk([self._body]) if f.op == "if")
        known = [f for f in (*letters(self._body), *conditions) if is_state(f)]
        stack, last = [(prefix.steps >> 1, 0)], 1 << prefix.length - 1
        while stack:
            steps, depth = stack.pop()
            if steps and depth < len(known):
                true = prefix.seen(known[depth])
                like = true if true & last else ~true
                stack += [(steps & ~like, depth + 1), (steps & like, depth + 1)]
                continue
            starts = steps & ~(steps << 1)
            for some in (starts, steps & ~starts):
                for _ in range(_ALIKE):
                    if some:
                        yield bits.lowest(some) or 0
                        some &= some - 1

    def _is_standing(self, prefix: Prefix, due: int) -> bool:
        """Whether the debt is a ban, such as "not without a recent permit": nothing need be done,
        it never runs out by itself, and a single step could have lifted it."""
        read = [letter for letter in letters(self._body) if letter.op != "const"]
        if not (self._is_always and 1 < self.reach < math.inf) or len(read) > _LETTERS:
            return False
        if not prefix.rests(self.conjunct):
            return False
        resting = {f: prefix.trace.at_rest(f, prefix.length - 1) for f in read}
        waited = _Continued.of(prefix, resting, (int(self.reach) + 1) * prefix.trace.density)
        if not self._owed(waited, waited.length):
            return False
        before = prefix.cut(due)
        for values in product((True, False), repeat=len(read)):
            after = _Continued.of(before, dict(zip(read, values, strict=True)), 1)
            if not self._owed(after, due) and after.possible(self.conjunct) & 1:
                return True
        return False

    def _owed(self, prefix: Prefix, due: int, paying: Prefix | None = None) -> int:
        """The debts that are open, where one that may last for ever is paid by its first step."""
        if not self.can_arise:
            return 0
        done, owed = self._followed(prefix, due, paying or prefix, False)
        return owed if self._is_always else (owed | ~done) & 1

    def _lasting(self, prefix: Prefix, due: int) -> int:
        """The same, where such a debt is never paid by lasting."""
        if not self.can_arise or self.reach < math.inf:
            return 0
        return self._followed(prefix, due, prefix, True)[1] & (-1 if self._is_always else 1)

    def _followed(
        self, prefix: Prefix, due: int, paying: Prefix, for_ever: bool
    ) -> tuple[int, int]:
        """The steps at which the body is true, and those at which it is owed something."""
        trace, early = paying.trace, bits.first(due)
        unbroken = prefix.of_lines(self._lines, is_endless)
        held = {} if paying is prefix else prefix.of_lines(self._lines, _is_hold, False)
        columns: list[tuple[int, int]] = []
        for number, line in enumerate(self._lines):
            op, operands, value, spent = line
            if not operands:
                columns.append(self._literal(value[0], value[1], prefix, early, paying))
                continue
            args, owed = [columns[i][0] for i in operands], 0
            for i in operands:
                owed |= columns[i][1]
            done = trace.within(line, args[0], False) if op[-1] == "]" else bits.apply(line, args)
            if op[-1] == "]":
                some = line._replace(op="F[]" if op[0] in "FG" else "O[]")
                owed = trace.within(some, owed, False) if owed else 0
                if number in held:  # a hold that was seen is not spoilt by a lost frame
                    done |= held[number] & trace.within(some, args[0], False)
                if op == "O[]":  # a window that the trace's start cuts short had fewer chances
                    owed |= ~trace.within(line._replace(value=(value[1], value[1])), -1, True)
            elif op == "R":
                goal = owed if for_ever else columns[operands[-1]][1]
                owed = bits.until(~args[0], goal) if args[1:] else bits.eventually(goal)
                if number in unbroken and for_ever:
                    owed &= unbroken[number]
                elif number in unbroken:
                    done |= unbroken[number] & bits.eventually(args[-1]) & ~owed
            elif op == "U":
                owed = bits.eventually(owed)
            elif op in "ST" and for_ever and value:
                owed = bits.since(~done, owed & ~done)
            columns.append((done, owed & ~done))
            for i in spent:
                columns[i] = 0, 0
        return columns[-1]

    def _literal(
        self, letter: Formula, value: bool, prefix: Prefix, early: int, paying: Prefix
    ) -> tuple[int, int]:
        if letter.op == "const":
            return -(letter.value == value), 0
        unasked = prefix.trace.unasked(letter) & prefix.steps
        holds = prefix.seen(letter, value) | unasked
        paid = holds if paying is prefix or letter in self._edges else paying.seen(letter, value)
        return paid | unasked & early, early & ~holds


debts_of = lru_cache(_KEPT)(Debts)


class _Continued(Altered):
    """A prefix, and then some moments at which each letter has a given value."""

    def __init__(self, prefix: Prefix, values: Mapping[Formula, bool | None], count: int) -> None:
        super().__init__(prefix.trace)
        self._prefix, self._values, self._count = prefix, values, count

    @staticmethod
    def of(prefix: Prefix, values: Mapping[Formula, bool | None], count: int) -> Prefix:
        return Prefix(_Continued(prefix, values, count), prefix.length + count)

    def column(self, letter: Formula, value: bool = True) -> int:
        holds = (letter.value if letter.op == "const" else self._values[letter]) == value
        more = bits.first(self._count * holds) << self._prefix.length - (not is_state(letter))
        return self._prefix.seen(letter, value) | more

    def unasked(self, letter: Formula) -> int:
        return self._trace.unasked(letter) & self._prefix.steps


def _is_hold(line: Line) -> bool:
    return line.op in ("G[]", "H[]")


def _is_motion(body: Formula) -> bool:
    """Whether it compares numbers' next values with present ones, under no condition on the
    present state. An `if` on the numbers that it moves is only a limit, as `min` is."""
    if body.traits & TEMPORAL:
        return False
    lines = program(body)
    present = [lines[i] for line in lines if line.op in "&|" for i in line.args] or lines[-1:]
    atoms = [line.value[0] for line in present if line.op == "letter"]
    nodes = list(walk(atoms))
    moved = {name for node in nodes if node.op == "'" for name in node.variables}
    conditions = walk(
        (f.args[0] for f in nodes if f.op == "if"), lambda f: () if f.op == "'" else f.args
    )
    return (
        bool(atoms)
        and all(not is_state(f) and f.args[0].sort in ("int", "real") for f in atoms)
        and all(f.value[0] in moved for f in conditions if f.op == "var")
    )
