"""One run of a tour: from situation to situation, and then on until nothing is pending."""

from __future__ import annotations

import random
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from agcontracts.judging.criteria import Criteria
from agcontracts.judging.evidence import Evidence
from agcontracts.running.sessions import Session
from agcontracts.values.settings import Settings
from games.charts import Chart, Leg
from games.filter import Filter, Situation
from games.game import START, Game
from games.numbers.abstraction import Abstraction
from games.search import Search
from ltl.language.traces import State
from ltl.monitoring.traces import Played
from ltl.runtime.deadline import Deadline

# Rounds after which a run sets out for nothing new. A fail voids all that its run has covered,
# and a reader must find the way through its trace.
LONG = 100
_FEW = 40  # tests left, of which each is worth a fixpoint to see whether a reply declined it too


@dataclass
class Ledger:
    """What each test has cost. `patience` is how often it may be declined, if that counts."""

    steps: int
    patience: int | None
    spent: Counter[str] = field(default_factory=Counter)
    declined: Counter[str] = field(default_factory=Counter)
    lively: set[str] = field(default_factory=set)  # variables that the system changes unasked

    def is_spent(self, name: str) -> bool:
        return self.spent[name] >= self.steps

    def is_refused(self, name: str) -> bool:
        """It is offered no more, though it is still forced if a run comes by a place for that."""
        return self.patience is not None and self.declined[name] >= self.patience


@dataclass(frozen=True)
class Brief:
    """What a run is for. With `direct` it takes the shortest way, even where that needs help."""

    names: Sequence[str]
    charts: Sequence[Callable[[], Chart]]
    passes: Callable[[str, Evidence, bool], bool]
    ledger: Ledger
    direct: bool = False
    longest: int | None = None
    outings: int = LONG  # rounds after which it sets out for nothing new
    shows: Callable[[str, Evidence], bool] = lambda *_: True


class Pilot(Search):
    """Plays the tester's side in place of a search. Its moves are those of `base`, whose
    positions the session follows; it plans in the charts, which may remember more."""

    def __init__(self, base: Filter, brief: Brief, chance: random.Random) -> None:
        self._base, self._brief, self._chance = base, brief, chance
        self._at = self._position = START
        self._trace = []
        # The same rounds in the run's own numbers, and whether the system can play another.
        self.evidence: Callable[[], Evidence] = lambda: Evidence(Played(()))
        self.can_go_on: Callable[[], bool] = lambda: True
        self._wanted = [name for name in brief.names if not brief.ledger.is_spent(name)]
        self._page, self._chart = 0, brief.charts[0]()
        self._closing: Situation | None = None
        self._aim: str | None = None
        self._move, self._idle, self._stray = START, 0, False
        self.shown: list[str] = []
        self.shown_at: int | None = None  # the round of the last of them
        self.stalled = self.is_spent = False
        self._leg = self._next_leg()
        self.is_done = self._leg is None

    @property
    def situation(self) -> Situation:
        return Situation(self._at, 0, 0, 0)

    def _next_leg(self) -> Leg | None:
        """In the present chart, or else in a later one."""
        while len(self._trace) < self._brief.outings:
            for force, inert in self._styles():
                names = [n for n in self._wanted if force or not self._brief.ledger.is_refused(n)]
                if leg := self._chart.leg(self._position, names, force, inert):
                    self._aim = None if force else self._chart.aim(leg)
                    return leg
            if not self._turn_the_page():
                break
        self._aim = None
        return None

    def _styles(self) -> list[tuple[bool, frozenset[str]]]:
        """Force; else offer what the system is likely to do; else offer anything lawful."""
        anything = (False, frozenset[str]())
        if self._brief.direct:
            return [anything]
        likely = (False, frozenset(self._base.game.system) - self._brief.ledger.lively)
        return list(dict.fromkeys([(True, frozenset[str]()), likely, anything]))

    def _turn_the_page(self) -> bool:
        """Go to the next chart that has something new, and that allows the run so far."""
        while (page := self._page + 1) < len(self._brief.charts):
            self._page, chart, position = page, self._brief.charts[page](), START
            if set(chart.known(self._wanted)) <= set(self._chart.known(self._wanted)):
                continue
            for state in self._trace:
                after = chart.after(
                    position, _move_in(chart.game, state), _reply_in(chart.game, state)
                )
                if after is None or not chart.game.contains(chart.ranking.region, after):
                    break
                self._see(chart.shown(position, after, self._wanted))
                position = after
            else:
                self._chart, self._position = chart, position
                return True
        return False

    def _see(self, names: Sequence[str]) -> None:
        self.shown += names
        self.shown_at = len(self._trace) - 1 if names else self.shown_at
        self._wanted = [name for name in self._wanted if name not in names]

    def choose(self) -> int:
        chart, wanted, chance = self._chart, self._wanted, self._chance
        if self._leg is None:
            self._closing = self._closing or Situation(self._position, 0, 0, 0)
            self._move = chart.closing_move(self._closing, wanted, chance)
        elif self._stray:
            self._move = chart.any_move(self._position, wanted, chance)
        else:
            self._move = chart.move(self._leg, wanted, chance)
        return self._base.game.code(chart.game.values(self._move, chart.game.tester))

    def observe(self, move: int, position: int) -> None:
        chart, ledger, state = self._chart, self._brief.ledger, self._base.game.state(position)
        self._trace.append(state)
        self._at, evidence = position, self.evidence()
        after = chart.after(self._position, self._move, _reply_in(chart.game, state))
        if after is None:
            raise ValueError("a chart knows other replies than its contract")
        before, self._position = self._position, after
        reached = shown = chart.shown(before, after, self._wanted)
        if evidence.unplayed:  # a simulator does not act on the first move
            shown = [name for name in reached if self._brief.shows(name, evidence)]
        self._see(shown)
        inert = set(chart.game.system) - ledger.lively
        ledger.lively |= chart.volunteered(before, self._move, after, inert)
        self._idle = 0 if shown else self._idle + 1
        if self._closing is not None:
            self._closing = chart.advance(self._closing, self._move, after, 0)
        elif self._leg is not None:
            went_along, strayed = chart.advance_leg(self._leg, after), self._stray
            # A system that declines may go along from another position, or in its own time.
            self._stray = not (went_along or strayed or shown) and self._chance.random() < 0.5
            if self._aim is not None and self._aim not in shown:
                ledger.spent[self._aim] += 1
                if not (went_along or strayed):
                    few = self._wanted if len(self._wanted) <= _FEW else ()
                    ledger.declined.update(
                        {self._aim, *chart.closed(before, self._move, after, few)}
                    )
                went_along &= not ledger.is_spent(self._aim)
                self._wanted = [name for name in self._wanted if not ledger.is_spent(name)]
                self._idle = 0
            if reached or strayed or not went_along:
                self._leg = self._next_leg()
                self._idle *= self._leg is not None
        self.stalled = self._idle >= ledger.steps
        self.is_spent = self.stalled or len(self._trace) == self._brief.longest
        self.is_done = self.is_spent or self._has_passed()

    def _has_passed(self) -> bool:
        if self._leg is not None:
            return False
        evidence, patient = self.evidence(), self.can_go_on()
        # The test that was shown last has the most answers to wait for.
        return all(self._brief.passes(name, evidence, patient) for name in ["", *self.shown[-1:]])


def _move_in(game: Game, state: State) -> int:
    return game.code({name: state[name] for name in game.tester})


def _reply_in(game: Game, state: State) -> State:
    return State({name: state[name] for name in game.system})


class TourSession(Session):
    """A run of a bare contract, which a pilot steers and ends."""

    def __init__(
        self,
        base: Filter,
        criteria: Criteria,
        pilot: Pilot,
        settings: Settings,
        deadline: Deadline,
        abstraction: Abstraction,
    ) -> None:
        super().__init__(base, criteria, settings, None, None, deadline, abstraction)
        pilot.evidence, pilot.can_go_on = lambda: self._follower.evidence, lambda: self._can_go_on()
        self._search = self._pilot = pilot

    def _may_end(self) -> bool:
        return self._pilot.is_done

    def _must_end(self, position: int) -> bool:
        return self._pilot.is_spent

    def _shown_at(self) -> int | None:
        return self._pilot.shown_at or 0
