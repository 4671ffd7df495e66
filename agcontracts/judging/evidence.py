"""What a trace shows of each conjunct, in two readings.

The *sure* reading has only what is known, and alone can prove a breach. The *plain* reading fills
in the rest, and must keep every clause for a pass. Where every value is known they are one.
"""

from __future__ import annotations

import copy
from collections.abc import Collection, Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple, Self

from agcontracts.judging.judgements import moment
from ltl.language.formula import Formula, variables
from ltl.language.normal import is_state
from ltl.language.steps import partial_truth
from ltl.language.traces import State
from ltl.monitoring.prefixes import Prefix
from ltl.monitoring.programs import letters
from ltl.monitoring.traces import Masked, Trace

NAN_ADVICE = "allow for it with isnan(…)"


def earliest(times: Iterable[int | None]) -> int | None:
    return min((time for time in times if time is not None), default=None)


class Doubt(NamedTuple):
    """Why the plain reading does not keep a conjunct, and from what time."""

    time: int
    cause: str


class Evidence:
    """A trace with one state a step, of which only a NaN is in doubt. Its times are its steps.

    The tester's values in `unplayed` were never acted on in the first state, as a simulator only
    starts there. Nothing is judged after the time `end`, and no solver is asked from `horizon` on.
    """

    def __init__(
        self,
        trace: Trace,
        period: Fraction | None = None,
        unplayed: Collection[str] | None = None,
    ) -> None:
        self.trace, self.period, self.unplayed = trace, period, unplayed
        self.end: int | None = None
        self.horizon: int | None = None

    @property
    def is_played(self) -> bool:
        """Whether the system had to face anything. A simulator must have made a step."""
        return self.unplayed is None or len(self.trace) > 1

    def until(self, time: int | None) -> Self:
        """The same evidence, as far as a time."""
        if time is None or (self.end is not None and self.end <= time):
            return self
        found = copy.copy(self)
        found.end = time
        return found

    def sure(self, f: Formula) -> Prefix:
        return Prefix(self.trace).until(self.end)

    def proof(self, f: Formula) -> Prefix:
        """Where there are several sure readings, the one in which a conjunct breaks first."""
        return self.sure(f)

    def plain(self, f: Formula) -> Prefix:
        return Prefix(self.trace, wary=True).until(self.end)

    def paying(self, f: Formula) -> Prefix | None:
        """The sure reading on the moments of the plain one, if the two can differ."""
        return None

    def showing(self, objective: Formula) -> Prefix:
        """The sure reading, without a first move that the system never had to face."""
        prefix = self.sure(objective)
        if not self.unplayed or self.unplayed_in(objective) is None:
            return prefix
        return Prefix(Masked(prefix.trace, self._unfaced), prefix.length)

    def unplayed_in(self, objective: Formula) -> Formula | None:
        """A letter whose truth in the first state rests on that move."""
        return next(filter(self._unfaced, letters(objective)), None) if self.unplayed else None

    def _unfaced(self, letter: Formula) -> int:
        """The first move counts as far as the next one, which is played, does the same."""
        names = variables([letter]).keys() & (self.unplayed or ())
        if not names or len(self.trace) < 2:
            return bool(names)
        first, second = self.trace.state(0), self.trace.state(1)
        played = first | {name: second[name] for name in names if name in second}
        return partial_truth(letter, first, second) != partial_truth(letter, played, second)

    def together(self, conjuncts: Sequence[Formula], sure: bool = True) -> dict[Formula, Prefix]:
        """Readings of some conjuncts on the same steps, for a solver."""
        return {f: self.sure(f) if sure else self.plain(f) for f in conjuncts}

    def state_at(self, time: int, conjuncts: Sequence[Formula]) -> State:
        """The values that are known at a time, of the conjuncts' variables at least."""
        return self.trace.state(time)

    def slack(self, *conjuncts: Formula) -> int:
        """How far apart two times of these conjuncts' samples can be, and still be one."""
        return 0

    def solver_horizon(self, conjuncts: Sequence[Formula]) -> int | None:
        """The time from which the states of some conjuncts cannot be put to a solver."""
        return self.horizon

    def doubt(self, f: Formula) -> Doubt | None:
        """Why the plain reading does not keep a conjunct that the sure one does not break."""
        prefix = self.plain(f)
        blanks = {
            x: prefix.recorded(x) & ~(prefix.seen(x) | prefix.seen(x, False)) for x in letters(f)
        }
        if not any(blanks.values()) or (step := prefix.first_break(f)) is None:
            return None
        found = ((blanks[x] & prefix.cut(step + 1).recorded(x), x) for x in blanks)
        column, letter = max(found, key=lambda each: each[0].bit_length())
        for at in range(
            start := max(column.bit_length() - 1, 0), start + 1 + (not is_state(letter))
        ):
            if names := variables([letter]).keys() - self.trace.state(at).keys():
                return Doubt(step, f"`{min(names)}` is NaN at {self.when(at)}; {NAN_ADVICE}")
        return Doubt(step, f"a value is NaN by {self.when(step)}; {NAN_ADVICE}")

    def unproved(self, f: Formula, is_objective: bool) -> str | None:
        """Why only the plain reading shows an objective, or pays a debt."""
        return None

    def gap(self, names: Collection[str], awaited: Collection[str]) -> str | None:
        """The first silence of some variables that is too long. For those that are `awaited`, the
        wait for the first sample counts too."""
        return None

    def unseen(self, names: Collection[str], time: int | None) -> str | None:
        """Where one of some variables went unseen for a while, before a time if one is given."""
        return None

    def steps_in(self, prefix: Prefix, column: int) -> int:
        """In how many steps a column of a reading is true."""
        return column.bit_count()

    def step(self, time: int) -> int:
        return time

    def time(self, step: int) -> int:
        """The last time that belongs to a step."""
        return step

    def stamp(self, time: int) -> float | None:
        """The log's own time, in seconds."""
        return None

    def when(self, time: int) -> str:
        return moment(self.step(time), self.period)

    def sample(self, time: int, conjunct: Formula) -> str:
        """Words for a sample that lies between steps; else none."""
        return ""
