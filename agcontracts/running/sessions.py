"""Playing one run of a test, round by round."""

from __future__ import annotations

import random
from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields, replace
from numbers import Real
from typing import Any, TypeAlias

from agcontracts.judging.criteria import Criteria
from agcontracts.judging.evidence import Evidence
from agcontracts.judging.judgements import Judgement, clauses_of, with_clauses
from agcontracts.judging.monitor import RunMonitor
from agcontracts.running import replies
from agcontracts.running.calls import SystemFailure
from agcontracts.running.runs import Run
from agcontracts.running.systems import Adapter, Process, System, connected
from agcontracts.synthesis.controllers import Controller
from agcontracts.values.clauses import Metric
from agcontracts.values.settings import Settings
from agcontracts.values.states import checked_values, is_nan, measured_values
from games.filter import Filter
from games.game import START
from games.numbers.abstraction import Abstraction
from games.numbers.drawing import Draw
from games.numbers.interpreter import Interpreter
from games.search import Search
from ltl.arithmetic.exact import handed
from ltl.errors import InputError, UnknownError, brief
from ltl.language.formula import TRUE
from ltl.language.normal import normal
from ltl.language.steps import Steps
from ltl.language.traces import State
from ltl.monitoring.programs import program
from ltl.monitoring.traces import Played
from ltl.runtime.deadline import Deadline

TraceMetric: TypeAlias = Callable[[Sequence[State]], Any]
# Asked after each round, and told whether the run would end: the verdict of other requirements.
Watch: TypeAlias = Callable[[bool], str]

_WAYS = 6  # of giving numbers to one move; each has two ends, and this seldom misses one
_DRAWS = 500  # for a reply that keeps every part of a conjunction, even if 1 in 50 does


class _Scoring:
    """A run's robustness so far, and what the search makes of it."""

    def __init__(
        self, criteria: Criteria, declared: Metric | None, custom: TraceMetric | None
    ) -> None:
        self._criteria, self._custom = criteria, custom
        self._declared = None if custom else declared
        self.wanted = bool(custom or declared)
        if declared:
            self._read = Steps([normal(declared.when), declared.term])

    def _declared_value(self, state: State) -> Any:
        counts, value = self._read.at(state, state)
        return value if counts and not is_nan(value) else None

    def robustness(self, trace: Sequence[State], start: int = 0) -> Any:
        if self._custom:
            value = self._custom(tuple(trace)) if trace else None
            if value is not None and (not isinstance(value, Real) or value != value):
                raise InputError(f"a metric returns a number or None, not {brief(repr(value))}")
            return value
        if self._declared is None:
            return None
        return next((v for v in map(self._declared_value, trace[start:]) if v is not None), None)

    def score(self, shorter: Played | None, trace: Sequence[State]) -> tuple[Any, float | None]:
        state = trace[-1]
        if self._declared is not None:
            value, sign = self._declared_value(state), 1 if self._declared.maximize else -1
            return None, None if value is None else sign * float(value)
        # A function of the whole trace is read where the run would stop.
        played = Played(trace, shorter)
        ends = self._criteria.ending.covers(Evidence(played), Deadline())
        value = self.robustness(trace) if ends else None
        return played, None if value is None else float(value)


class Session:
    """A run that the caller drives: `move`, then `observe`, until `done`; then `result`."""

    def __init__(
        self,
        moves: Filter,
        criteria: Criteria,
        settings: Settings,
        metric: TraceMetric | None,
        model: System | None,
        deadline: Deadline,
        abstraction: Abstraction,
        afresh: bool = True,
    ) -> None:
        self._filter, self._criteria, self._settings, self._model = moves, criteria, settings, model
        self._abstraction, self._is_custom = abstraction, metric is not None
        self._values = Interpreter(moves, abstraction)
        self._system = criteria.roles.owned_by("world", "system")
        self._follower = RunMonitor(criteria, deadline)
        self._scoring = _Scoring(criteria, criteria.test.metric, metric)
        self._search = Search(
            moves,
            self._score if self._scoring.wanted else None,
            random.Random(f"tester {settings.seed}"),
            settings.rollouts,
            settings.patience,
            deadline,
            None if model is None else self._imagine,
            afresh,
        )
        self._chance = random.Random(f"system {settings.seed}")
        inside = criteria.roles.owned_by("tester").keys() if afresh else ()
        self._draw = Draw(random.Random(f"numbers {settings.seed}"), inside)
        self._moved = State()
        self._trace = self._follower.states
        self._last: State | None = None  # as the game has it, with a number for any NaN
        self._first_move: int | None = None
        self._can_go_on: Callable[[], bool] = lambda: True
        self._is_replay = False
        self._move: int | None = None
        self._scored = not self._scoring.wanted
        self._over = settings.steps == 0
        self._watch: Watch | None = None
        self._notices: dict[str, str] = {}
        self._strayed: Judgement | None = None
        self._refused: State | None = None  # a reply with a number outside its range

    @property
    def done(self) -> bool:
        return self._over

    @property
    def state(self) -> State | None:
        """The last state, or None before the first round."""
        return self._trace[-1] if self._trace else None

    def move(self) -> State:
        """The tester's values for the next round. Asking again gives the same ones."""
        if self._over:
            raise InputError("the run is over: read its result")
        if self._move is None:
            is_repeated = self._repeats_the_first_move()
            self._move = self._first_move if is_repeated else self._search.choose()
            if self._move is not None and not (is_repeated and self._abstraction.is_trivial):
                self._moved = self._numbers(self._move)
        return handed(self._moved)

    def _repeats_the_first_move(self) -> bool:
        """A simulator does not act on the first move. If the game counts it towards the objective,
        it is made again, where that is fair."""
        if len(self._trace) != 1 or self._follower.evidence.unplayed is None:
            return False
        prefix, move = self._follower.evidence.sure(TRUE), self._first_move
        lines = (line for c in self._criteria.roles.objective for line in program(c.formula))
        literals = (line.value for line in lines if line.op == "letter")
        counts = any(
            f.variables.keys() & self._moved.keys() and prefix.seen(f, v) for f, v in literals
        )
        options = self._filter.options(self._search.situation)
        return counts and move is not None and options.has(move)

    def _numbers(self, move: int) -> State:
        """Of a few ways to make a move, the one that the metric likes best. That is at an end."""
        draw = self._draw
        is_at_random = self._settings.rollouts == 0 and draw.inside
        metric = None if is_at_random else self._criteria.test.metric
        read = metric.term.variables.keys() if metric else set()
        if (
            self._abstraction.is_trivial
            or not metric
            or not read <= self._criteria.roles.owned_by("tester").keys()
        ):
            return self._values.move(self._last, move, draw)
        draw = draw._replace(inside=set(draw.inside) - read)
        ways = [self._values.move(self._last, move, draw) for _ in range(_WAYS)]
        term = Steps([metric.term])
        return (max if metric.maximize else min)(ways, key=lambda way: term.at(way, way))

    def _score(self, entry: Any, trace: Sequence[State]) -> tuple[Any, float | None]:
        """The search plays the finite game, and a metric reads numbers."""
        if not self._abstraction.is_trivial:
            trace = list(map(self._abstraction.sample, trace if self._is_custom else trace[-1:]))
        return self._scoring.score(entry, trace)

    def observe(self, reply: Mapping[str, Any]) -> None:
        """Take the system's values for this round, and the world's.

        A reply that does not fit raises `InputError`, and may be given again. If it is not, and one
        of its numbers was outside its range and broke a clause, `result` has that fault.
        """
        if self._move is None:
            raise InputError("ask for the tester's move before giving the system's reply")
        move, roles = self._moved, self._criteria.roles
        self._refused = None
        try:
            found = measured_values(reply, self._system, roles.used, "the system's reply")
            state = State(found.values | move)
            if found.outside is not None and found.outside in roles.owned_by("world"):
                self._strayed = replies.strayed(found.outside, state, self._follower)
                self._end_outside(state)
                return
            if found.error:
                self._refused = state
                raise found.error
        except InputError as error:
            raise InputError(f"round {len(self._trace)}: {error.message}") from None
        self._notices.update(replies.disputed(reply, move, self.state, roles))
        # The game knows no NaN, so it is told that the number has stayed as it was.
        void = [name for name, value in found.values.items() if is_nan(value)]
        position, stand_ins = None, {name: (self._last or State()).get(name, 0) for name in void}
        if self._last or not void:
            before, values = self._search.situation.position, found.values | stand_ins
            position = self._values.after(self._last, before, self._move, move, values)
        self._played(self._move, position, state, stand_ins)

    def _is_lawful(self, reply: Mapping[str, Any]) -> bool:
        values = checked_values(reply, self._system, self._criteria.roles.used, "the reply")
        before, move, moved = self._search.situation.position, self._move, self._moved
        return (
            move is not None
            and self._values.after(self._last, before, move, moved, values) is not None
            and not self._follower.would_fail(State(values | moved))
        )

    def _end_outside(self, state: State) -> None:
        """Take a last state, in which a number has left its range."""
        self._move, self._over = None, True
        self._follower.feed(state)
        self._follower.evidence.horizon = len(self._trace) - 1

    def _world_at_random(self) -> State:
        """A lawful move of the world, for a system that cannot make one."""
        names = self._criteria.roles.owned_by("world")
        if not names or self._move is None:
            return State()
        state = self._drawn(self._move)[1]
        return State({name: state[name] for name in names})

    def _drawn(self, move: int) -> tuple[int | None, State]:
        position = self._search.situation.position
        return self._values.at_random(self._last, position, move, self._moved, self._chance)

    def _reply_at_random(self) -> None:
        self.move()
        if self._move is not None:
            for _ in range(_DRAWS):
                position, state = self._drawn(self._move)
                if not self._follower.would_fail(state):
                    break
            self._played(self._move, position, state)

    def _played(
        self,
        move: int,
        position: int | None,
        state: State,
        stand_ins: Mapping[str, Any] | None = None,
    ) -> None:
        self._move, self._last = None, State({**state, **stand_ins}) if stand_ins else state
        self._first_move = self._first_move if self._trace else move
        self._follower.feed(state, sound=position is not None and not stand_ins)
        if position is None or self._follower.is_at_fault():
            self._over = True
            return
        self._search.observe(move, position)
        ends = not self._is_replay and self._may_end()
        if self._watch and (verdict := self._watch(ends)) != "pass":
            ends = verdict != "inconclusive"
        self._over = ends or self._must_end(position)

    def _may_end(self) -> bool:
        covered = not self._settings.go_on and self._follower.covers(self._can_go_on())
        if not self._scored and (covered or self._scoring._declared):
            self._scored = self._scoring.robustness(self._trace, len(self._trace) - 1) is not None
        return covered and self._scored

    def _must_end(self, position: int) -> bool:
        return len(self._trace) >= self._settings.steps or not self._filter.is_open(position)

    def _shown_at(self) -> int | None:
        return self._criteria.ending.shown_at(self._follower.evidence, self._follower.deadline)

    def _declined(self) -> str:
        """What a best-effort tester has to say of a run that did not get there."""
        position, moves = self._search.situation.position, self._filter
        if not moves.is_open(position):
            step = len(self._trace) - 1
            return f"the system declined, and step {step} left no way to the objective; "
        is_offered = position != START and not moves.game.contains(moves.ranking.region, position)
        return "the system declined each offer so far; " if is_offered else ""

    def _imagine(self, position: int, move: int, chance: random.Random) -> int | None:
        state = None if position == START else self._values.sample(position)
        moved = self._values.move(state, move, None)
        reply = self._model and self._model(state and handed(state), handed(moved))
        values = checked_values(reply, self._system, self._criteria.roles.used, "the model's reply")
        return self._values.after(state, position, move, moved, values)

    def result(self) -> Run:
        """The verdict on the rounds so far."""
        return self._result(None, None)

    def _result(self, cut: str | None, error: str | None) -> Run:
        refused, self._refused = self._refused, None
        if refused is not None and self._follower.would_be_at_fault(refused):
            self._end_outside(refused)
            cut = None
        found = self._follower.judgement()
        if cut is None and found.verdict == "fail":  # which says more than that it left its range
            error = None
        found = replace(found, notes=(*found.notes, *self._notices.values()))
        if self._strayed is not None:
            found = with_clauses(replace(self._strayed, notes=found.notes), clauses_of(found))
        elif cut is not None:
            found = replace(found, verdict="inconclusive", reason=cut)
        elif found.verdict == "inconclusive" and len(self._trace) >= self._settings.steps:
            found = replace(
                found, reason=f"stopped after {len(self._trace)} rounds; {found.reason}"
            )
        if cut is None and found.verdict == "inconclusive":
            found = replace(found, reason=self._declined() + found.reason)
        robustness, test = self._scoring.robustness(self._trace), self._criteria.test
        played = (
            robustness,
            tuple(self._trace),
            error,
            self._settings,
            test.title,
            self._criteria.controls,
        )
        judged = [getattr(found, f.name) for f in fields(found) if not f.kw_only]
        named = {f.name: getattr(found, f.name) for f in fields(found) if f.kw_only}
        unplayed = self._follower.evidence.unplayed
        named["_unplayed"] = None if unplayed is None else tuple(unplayed)
        tester = self._criteria.roles.owned_by("tester")
        acted = self._trace[1:] if unplayed else self._trace
        named["_moves"] = frozenset(State({n: s[n] for n in tester if n in s}) for s in acted)
        return Run(*judged, *played, **named)  # type: ignore[arg-type, call-arg]


def shown_at(session: Session) -> int | None:
    """The round in which the run showed what it is for. What was asked by then needs its answer."""
    return session._shown_at()


def trace_of(session: Session) -> Sequence[State]:
    return session._trace


def is_lawful(session: Session, reply: Mapping[str, Any]) -> bool:
    """Whether the game would go on after this reply, which is not taken. It must fit."""
    return session._is_lawful(reply)


def prepare(
    session: Session,
    unplayed: Sequence[str] | None,
    can_go_on: Callable[[], bool] = lambda: True,
    is_replay: bool = False,
    open_ended: bool = False,
) -> None:
    """Before the first round: say which of the first move's values a simulator will not act on, and
    how to tell whether it can play another round. A replay does not stop at a pass."""
    session._follower.evidence.unplayed, session._follower.open_ended = unplayed, open_ended
    session._can_go_on, session._is_replay = can_go_on, is_replay


def play(
    session: Session,
    system: System | Process | Adapter | None,
    step_timeout: float | None,
    deadline: Deadline,
    watch: Watch | None = None,
) -> Run:
    """Play a session to its end. With no system, a random one that keeps its guarantees plays."""
    session._watch = watch
    try:
        if system is None:
            while not session.done:
                deadline.check()
                session._reply_at_random()
            return session.result()
        deadline.check()  # once time is up, no system is started
        needs_world = isinstance(system, Controller) or (
            isinstance(system, Adapter) and system.needs_world
        )
        with connected(system, deadline) as ask:
            while not session.done:
                deadline.check()
                move, seconds = session.move(), min(step_timeout or deadline.left, deadline.left)
                step = len(session._trace)
                try:
                    world = session._world_at_random() if needs_world else {}
                    reply = ask(
                        session.state, {**move, **world}, seconds if seconds < 1e8 else None
                    )
                    session.observe({**reply, **world} if world else reply)
                except SystemFailure as failure:
                    deadline.check()
                    message = f"round {step}: {failure.message}"
                    return session._result(message, message)
                except InputError as error:
                    if session._move is None:  # the reply was taken, so this is the metric's
                        raise
                    return session._result(error.message, error.message)
        return session.result()
    except UnknownError as error:
        return session._result(f"{error.message}, in round {len(session._trace)}", None)
