"""Finite traces, as the truth of one-step predicates at each step. A truth may be unknown."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from operator import is_, itemgetter

from ltl.language.formula import Formula, variables
from ltl.language.normal import is_state
from ltl.language.steps import Steps, Values, partial_truth
from ltl.language.traces import State
from ltl.monitoring import bits
from ltl.monitoring.programs import Line

_KEPT = 4096  # evaluators: one for each letter of a large campaign
_BEHIND = 8  # steps that are quicker to evaluate than to borrow
_VALUES = 4096  # kept for a letter: more than it takes in a grid game, and under a megabyte


class Trace(ABC):
    """A sequence of moments. Unless `is_steps`, they need not be one step apart."""

    is_steps = True
    density = 1  # moments that a step would take past the end
    is_regular = True  # whether a window spans the same number of moments everywhere
    moments: object = None  # the same for all traces whose moments are these, or grow from these

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def state(self, step: int) -> State:
        """The values that are known."""

    @abstractmethod
    def column(self, letter: Formula, value: bool = True) -> int:
        """Bit i says that a one-step predicate is known to have a value on states i and i + 1."""

    def unasked(self, letter: Formula) -> int:
        """The steps at which nothing is asked of a letter, as its signals are not there."""
        return 0

    def at_rest(self, letter: Formula, step: int) -> bool | None:
        """A letter's truth if a state were repeated."""
        if is_state(letter):
            return next((v for v in (True, False) if self.column(letter, v) >> step & 1), None)
        return _letter(letter).at(state := self.state(step), state)

    def within(self, line: Line, operand: int, weak: bool) -> int:
        """A window over a column. If `weak`, what is in doubt about the window counts for it."""
        return bits.apply(line, [operand])

    def time(self, step: int) -> int:
        """A number that orders the moments of different traces of one run."""
        return step

    def count(self, time: int) -> int:
        """How many moments come no later than a time."""
        return min(max(time + 1, 0), len(self))


class Altered(Trace):
    """Another trace's moments. A subclass changes what is known at them."""

    def __init__(self, trace: Trace) -> None:
        self._trace, self.is_steps, self.density = trace, trace.is_steps, trace.density
        self.is_regular, self.moments = trace.is_regular, trace.moments

    def __len__(self) -> int:
        return len(self._trace)

    def state(self, step: int) -> State:
        return self._trace.state(step)

    def within(self, line: Line, operand: int, weak: bool) -> int:
        return self._trace.within(line, operand, weak)

    def time(self, step: int) -> int:
        return self._trace.time(step)

    def count(self, time: int) -> int:
        return self._trace.count(time)


class Masked(Altered):
    """A trace in which each letter is unknown at some further steps."""

    def __init__(self, trace: Trace, hidden: Callable[[Formula], int]) -> None:
        super().__init__(trace)
        self._hidden = hidden

    def column(self, letter: Formula, value: bool = True) -> int:
        return self._trace.column(letter, value) & ~self._hidden(letter)


class Steady(Altered):
    """A trace in which some letters have one value throughout."""

    def __init__(self, trace: Trace, values: Mapping[Formula, bool]) -> None:
        super().__init__(trace)
        self._values = values

    def column(self, letter: Formula, value: bool = True) -> int:
        if letter not in self._values:
            return self._trace.column(letter, value)
        return bits.first(len(self) * (self._values[letter] == value))

    def at_rest(self, letter: Formula, step: int) -> bool | None:
        return self._values[letter] if letter in self._values else super().at_rest(letter, step)


class Tail(Altered):
    """The moments of a regular trace from one on."""

    def __init__(self, trace: Trace, start: int) -> None:
        super().__init__(trace)
        self._start = start

    def column(self, letter: Formula, value: bool = True) -> int:
        return self._trace.column(letter, value) >> self._start


class _Letter:
    """A one-step predicate. It remembers its truth by the few values that it reads, which repeat
    far more often than whole states do."""

    def __init__(self, letter: Formula) -> None:
        self.ahead, self._letter, self._steps = not is_state(letter), letter, Steps([letter])
        self._names = names = list(variables([letter]))
        self._read: Callable[[Values], object] = itemgetter(*names) if names else lambda _: None
        self._known: dict[object, bool] = {}

    def at(self, now: Values, then: Values) -> bool | None:
        try:
            key = (self._read(now), self._read(then)) if self.ahead else self._read(now)
        except KeyError:
            return partial_truth(self._letter, now, then)
        if (found := self._known.get(key)) is None:
            if any(now[name] != now[name] or then[name] != then[name] for name in self._names):
                return partial_truth(self._letter, now, then)
            if len(self._known) >= _VALUES:
                self._known.clear()
            found = self._known[key] = bool(self._steps.at(now, then)[0])
        return found


_letter = lru_cache(_KEPT)(_Letter)

# For each letter: where it is false, where it is true, and how many states those have read.
_Columns = dict[Formula, tuple[int, int, int]]
_UNREAD = (0, 0, 0)


class Played(Trace):
    """A trace whose states are in memory. It takes over the columns of a `shorter` one, so each
    letter is evaluated once on each state.

    A search reads most letters only at its leaves, so the traces that grow from one root also
    share the columns of the last that had to catch up, as far as their states agree.
    """

    def __init__(self, states: Sequence[State], shorter: Played | None = None) -> None:
        self._states, self._length = states, len(states)
        self._known: _Columns = dict(shorter._known) if shorter else {}
        self._kin: list[tuple[Sequence[State], _Columns]] = shorter._kin if shorter else [((), {})]
        self._has_borrowed = False

    def __len__(self) -> int:
        return self._length

    def state(self, step: int) -> State:
        state = self._states[step]
        if all(value == value for value in state.values()):
            return state
        return State({name: value for name, value in state.items() if value == value})

    def first(self, count: int) -> tuple[State, ...]:
        """The first states, with any NaN in them."""
        return tuple(self._states[: min(count, self._length)])

    def _borrow(self) -> None:
        own, (states, columns) = self.first(self._length), self._kin[0]
        common = [*map(is_, own, states), False].index(False)
        for letter, (false, true, done) in columns.items():
            if (done := min(done, common)) > self._known.get(letter, _UNREAD)[2]:
                shared = bits.first(done - _letter(letter).ahead)
                self._known[letter] = false & shared, true & shared, done
        self._kin[0], self._has_borrowed = (own, self._known), True

    def column(self, letter: Formula, value: bool = True) -> int:
        false, true, done = self._known.get(letter, _UNREAD)
        if done + _BEHIND < self._length and not self._has_borrowed:
            self._borrow()
            false, true, done = self._known.get(letter, _UNREAD)
        if done < self._length:
            states, reader = self._states, _letter(letter)
            at, ahead = reader.at, reader.ahead
            for step in range(max(done - ahead, 0), self._length - ahead):
                if found := at(states[step], states[step + ahead]):
                    true |= 1 << step
                elif found is not None:
                    false |= 1 << step
            self._known[letter] = false, true, self._length
        return true if value else false
