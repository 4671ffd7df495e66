"""From the cases of a breach to situations: what is left once the system's answer is taken out.

The answer is what a case says of the system's variables at the latest step that it speaks of them.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import islice, product
from typing import NamedTuple

from agcontracts.deriving.breaches import (
    Rule,
    applied,
    conjuncts,
    is_literal,
    opposite,
    plain,
    readings,
    replaced,
)
from agcontracts.deriving.cases import ACROSS, DECIDES, Case
from agcontracts.deriving.wording import words
from ltl.errors import InputError
from ltl.language.formula import (
    FALSE,
    FUTURE,
    TEMPORAL,
    TRUE,
    Formula,
    fold,
    leaves,
    make,
    prime,
    walk,
)
from ltl.language.normal import is_state
from ltl.language.operators import COMPARISONS, PAST

TEMPTS, WAITS = "tempts", "waits"

_MOST_HABITS = 12  # for one breach: each variable of the answer multiplies them


class Situation(NamedTuple):
    """`parts` hold at one step, and the system answers `delay` steps after that. `about` is the
    part that gives it its name. One that is not `main` holds some of the answer fixed."""

    kind: str
    parts: tuple[Formula, ...]
    about: Formula
    delay: int
    main: bool = True
    base: tuple[Formula, ...] = ()  # of a boundary: the parts before they were narrowed
    label: str = ""  # for its name, where `about` would make a long one
    still: Formula = TRUE  # where the last answer, given again, would be the wrong one
    wrong: Formula = TRUE  # the answer that would break the guarantee

    @property
    def formula(self) -> Formula:
        return applied("&", self.parts)


class Answers:
    """Tells the system's answer from its circumstances."""

    def __init__(self, system: Collection[str], guarantees: Sequence[Formula]) -> None:
        self._system = set(system)
        self._habits: dict[Formula, dict[Formula, None]] = {}
        for f in walk(map(plain, guarantees)):
            for v, term in (f.args, f.args[::-1]) if f.op == "=" else ():
                answers = [r for r in readings([v, term]) if r.op == "'" and self._is_answer(r)]
                if answers == [v] and v not in readings([term]) and v.args[0] in leaves(term):
                    self._habits.setdefault(v.args[0], {})[term] = None

    def _is_answer(self, reading: Formula) -> bool:
        return leaves(reading)[0].value[0] in self._system

    def _spoken(self, f: Formula, step: float = 0) -> Iterator[tuple[float, Formula]]:
        """Each reading of a system variable, with the latest step at which it is read."""
        if is_literal(f):
            for reading in filter(self._is_answer, readings([f])):
                yield step + (reading.op == "'"), reading
        else:
            for arg in dict.fromkeys(f.args):
                yield from self._spoken(arg, step + _shift(f))

    def _without(self, f: Formula, answer: Collection[Formula], due: float) -> Formula:
        """What a formula needs, whatever the answer is: the readings `answer` from step `due`."""
        if is_literal(f):
            found = [r for r in readings([f]) if r in answer and (r.op == "'") >= due]
            return _room_for(f, found) if found else f
        args = [self._without(arg, answer, due - _shift(f)) for arg in f.args]
        if tuple(args) == f.args:
            return f
        if f.op in PAST and args[-1] is TRUE and f.op not in ("Y", "O[]", "S[]"):
            return TRUE
        return applied(f.op, args, f.value)

    def situations(self, rule: Rule, case: Case) -> Iterator[Situation]:
        needed = [*case.beside, case.focus]
        spoken = [pair for part in needed for pair in self._spoken(part)]
        latest = max((step for step, _ in spoken), default=0)
        # An open-ended or windowed answer begins at once, and all of it is the system's to give.
        due = min(latest, *(s for f in needed for s in self._first_steps(f, latest)), math.inf)
        last = list(dict.fromkeys(r for step, r in spoken if step >= latest))
        if not last:
            return
        main = [r for r in last if r not in rule.premises] or last
        # Of several variables in one state, any one may be the answer to the others.
        views = [main, *([r] for r in last if [r] != main and r.op == "var")]
        masks = [
            mask
            for mask in case.masks
            if all(
                step < latest or (r in rule.premises and r not in main)
                for step, r in self._spoken(mask)
            )
        ]
        delay = max(0, int(due))
        for answer in views:
            is_main = answer is main

            def left(parts: Iterable[Formula], answer: list[Formula] = answer) -> list[Formula]:
                return [_finite(self._without(part, answer, latest)) for part in parts]

            base = _tidy([*left(needed), *map(_finite, masks)])
            wrong = applied("&", [f for f in needed if self._without(f, answer, latest) is not f])
            if self._without(case.focus, answer, latest) is case.focus:
                if case.kind != DECIDES and not is_main and case.focus.op in ("=", "!="):
                    continue
                parts = _tidy([*left([*case.beside, case.edge]), *map(_finite, masks)])
                about, still = _finite(case.edge), _still(needed, answer, latest)
                found = Situation(case.kind, parts, about, delay, is_main, base, case.label, still)
                yield found._replace(wrong=wrong)
            elif case.kind == DECIDES:
                about = left([case.focus])[0]
                yield Situation(DECIDES, base, about, delay, is_main, base, wrong=wrong)
                if is_main:
                    yield from self._waiting(case, base, answer, delay)
                    yield from self._tempting(needed, masks, last, latest, rule.always)
            elif is_main and case.kind == ACROSS and _is_limit(case.focus):
                # The answer that only just keeps the guarantee.
                parts = _tidy(map(_finite, [*case.beside, case.edge, *masks]))
                yield Situation(ACROSS, parts, _finite(case.edge), delay, False, base, case.label)

    def _first_steps(self, f: Formula, latest: float, step: int = 0) -> Iterator[int]:
        """The steps at which the answer begins."""
        if is_literal(f):
            yield from (int(s) for s, _ in self._spoken(f, step) if s >= latest)
        elif f.op in ("&", "|", "X", "Y", "Z"):
            for arg in f.args:
                yield from self._first_steps(arg, latest, step + int(_shift(f)))
        elif any(s >= latest for s, _ in self._spoken(f, step)):
            yield step + (f.value[0] if f.value and f.op not in PAST else 0)

    def _waiting(
        self, case: Case, base: tuple[Formula, ...], answer: list[Formula], delay: int
    ) -> Iterator[Situation]:
        """While an answer may take its time, what called for it goes away at once, or stays."""
        trigger = applied("&", base)
        windows = [f for f in walk([case.focus]) if f.op in ("F[]", "G[]", "U[]", "R[]")]
        span = max((f.value[1] for f in windows), default=0)
        if trigger.op == "const" or not is_state(trigger):
            return
        if span or any(f.op in ("F", "G", "U", "R") for f in walk([case.focus])):
            gone = applied("X", [opposite(trigger)])
            held = make("G[]", trigger, value=(1, span)) if span > 1 else prime(trigger)
            yield Situation(WAITS, (*base, gone), gone, delay, False, base, "cause_goes")
            yield Situation(WAITS, (*base, held), held, delay, False, base, "cause_stays")

    def _tempting(
        self,
        needed: list[Formula],
        masks: list[Formula],
        answer: list[Formula],
        latest: float,
        always: bool,
    ) -> Iterator[Situation]:
        """Where the system would give the wrong answer by standing still, or by moving as it does
        elsewhere in the contract; and where standing still would be right."""
        parts = [c for f in needed for c in conjuncts(f)]
        if latest == 0 and always and all(r.op == "var" for r in answer):  # from the step before
            parts, masks = ([one_step_on(f) for f in side] for side in (parts, masks))
            answer = [prime(reading) for reading in answer]
        elif latest != 1 or any(reading.op != "'" for reading in answer):
            yield from self._unanswered(parts, masks, answer, latest)
            return
        ways = [self._ways(reading.args[0], parts) for reading in answer]
        wrong = [f for f in parts if not set(readings([f])).isdisjoint(answer)]
        if any(f.traits & FUTURE for f in wrong) or any(_is_past(f) for f in wrong):
            return
        rest = [f for f in parts if f not in wrong]
        for terms in islice(product(*ways), _MOST_HABITS):
            guess = dict(zip(answer, terms, strict=True))
            try:
                each = [_settled(replaced(f, guess)) for f in wrong]
            except InputError:  # it makes a divisor that could be 0
                continue
            relates = [len(leaves(f)) > 1 for f in each]
            for flipped in [None, *(i for i, f in enumerate(each) if not relates[i])]:
                own = [opposite(f) if i == flipped else f for i, f in enumerate(each)]
                about = applied("&", own)
                if about.op != "const":
                    named = [f for f in own if f.op != "|"] or own
                    whole, about, label = _tidy([*rest, *own, *masks]), applied("&", named), ""
                    if terms == leaves(answer[0]):
                        change = "must_change" if flipped is None else "may_stay"
                        label = f"{words(terms[0])}_{change}"
                    yield Situation(TEMPTS, whole, about, 1, any(relates), label=label)

    def _unanswered(
        self, parts: list[Formula], masks: list[Formula], answer: list[Formula], latest: float
    ) -> Iterator[Situation]:
        """Where an answer that comes later has not been given already."""
        rest = [_finite(self._without(f, answer, latest)) for f in parts]
        for f in parts:
            while f.op in ("X", "F", "G", "U", "R", "F[]", "G[]", "U[]", "R[]"):
                f = f.args[-1]
                if is_state(f) and not set(readings([f])).isdisjoint(answer):
                    yield Situation(TEMPTS, _tidy([*rest, f, *map(_finite, masks)]), f, 1, False)

    def _ways(self, v: Formula, parts: Sequence[Formula]) -> list[Formula]:
        """The next values to expect of a system variable. Only where it is held against a bound
        or another variable is there more to learn from them than from its standing still."""
        atoms = [f for f in walk(parts) if f.op in COMPARISONS and prime(v) in readings([f])]
        if all(f.op == "!=" or (f.op == "=" and len(leaves(f)) == 1) for f in atoms):
            return [v]
        steps = [v + 1, v - 1] if v.sort == "int" else []
        return list(dict.fromkeys([v, *(self._habits.get(v) or steps)]))


def _still(needed: Sequence[Formula], answer: Sequence[Formula], latest: float) -> Formula:
    wrong = applied("&", [f for f in needed if set(readings([f])) <= set(answer) and leaves(f)])
    if wrong is TRUE or wrong.traits & TEMPORAL or latest not in (0, 1):
        return TRUE
    if latest == 0:
        return make("Y", wrong)
    return replaced(wrong, {reading: leaves(reading)[0] for reading in answer})


def _is_limit(breach: Formula) -> bool:
    """Whether an answer can come close to a breach, as opposed to being right or wrong."""
    if breach.op == "=":
        return len(leaves(breach)) > 1
    return breach.op != "!=" and (
        len(leaves(breach)) == len(readings([breach])) or breach.op not in COMPARISONS
    )


def _is_past(f: Formula) -> bool:
    return any(node.op in PAST for node in walk([f]))


def _shift(f: Formula) -> float:
    """How much later than itself an operator reads its operands, at most."""
    if f.op in ("X", "Y", "Z"):
        return 1 if f.op == "X" else -1
    if f.op in ("&", "|"):
        return 0
    if f.op in PAST:
        return -f.value[0] if f.value else 0
    # Beyond any window, yet finite, so that steps can still be told apart under it.
    return f.value[1] if f.value else 1e9


def one_step_on(f: Formula) -> Formula:
    if f.op in ("&", "|"):
        return applied(f.op, map(one_step_on, f.args))
    return f.args[0] if f.op in ("Y", "Z") else applied("X", [f])


def _room_for(literal: Formula, answer: Sequence[Formula]) -> Formula:
    """Where the range of the answer has a value that meets an inequality."""
    domain = leaves(answer[0])[0].value[1]
    if literal.op not in ("<", "<=", ">", ">=") or len(answer) > 1 or answer[0] not in literal.args:
        return TRUE
    if not isinstance(domain, range) or len(readings(literal.args)) < 2:
        return TRUE
    least = (literal.args[0] is answer[0]) == (literal.op[0] == "<")
    end = make("+", domain[0 if least else -1], 0)
    return plain(replaced(literal, {answer[0]: end}))


def _settled(f: Formula) -> Formula:
    """With each comparison of a term with itself, or with itself plus a number, worked out."""

    def split(term: Formula) -> tuple[Formula, object]:
        if term.op in ("+", "-") and term.args[1].op == "const":
            return term.args[0], term.args[1].value * (1 if term.op == "+" else -1)
        return term, 0

    def settle(node: Formula) -> Formula | None:
        if node.op not in COMPARISONS:
            return None
        (a, more), (b, other) = map(split, node.args)
        return make(node.op, more, other) if a is b else node  # type: ignore[arg-type]

    known = {node: new for node in walk([f]) if (new := settle(node)) is not None}
    return plain(replaced(f, known))


def _finite(f: Formula) -> Formula:
    """What a run can show of a formula: of an open-ended future, only its first step."""

    def cut(node: Formula, args: list[Formula]) -> Formula:
        if not args:
            return node
        if node.op in ("G", "R"):
            return args[-1]
        if node.op in ("F", "U"):
            return applied("|", args) if node.op == "U" else args[0]
        return applied(node.op, args, node.value)

    return fold(
        f, cut, lambda node: node.args if node.traits & FUTURE and not is_literal(node) else ()
    )


def _tidy(parts: Iterable[Formula]) -> tuple[Formula, ...]:
    """A conjunction in which no choice offers what another part settles."""
    found = conjuncts(applied("&", parts))
    if sum(f.op == "Y" for f in found) > 1:
        found = tuple(f for f in found if f is not make("Y", TRUE))
    while True:
        known = dict.fromkeys(found, TRUE) | {opposite(f): FALSE for f in found}
        if any(known[f] is FALSE for f in found):
            return (FALSE,)

        def settled(f: Formula, top: bool, known: dict[Formula, Formula] = known) -> Formula:
            if not top and f in known:
                return known[f]
            return applied(f.op, [settled(a, False) for a in f.args]) if f.op in ("&", "|") else f

        shorter = conjuncts(applied("&", [settled(f, True) for f in found]))
        if shorter == found:
            return found
        found = shorter
