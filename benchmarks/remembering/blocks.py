"""Latches and timers to build controllers from, and the ways in which each can be wrong.

A controller is a function of some `Blocks` and the inputs. It calls the same blocks in the same
order at each step. A mutant has one fault in one of them, or gives one wrong output at an edge
of the assumptions.
"""

from collections.abc import Callable
from types import SimpleNamespace
from typing import NamedTuple

from agcontracts import Contract

LONG_AGO = 30  # steps, at which the counters stop
# The faults that take a number of steps, and those that take an input that should not matter.
TIMED = {"lets go after": (1, 2, 3, 5, 8, 13, 20), "sets itself after": (3, 13)}
UPSET = ("cleared by", "cleared by the end of", "paused by")
FAULTS = {
    "latch": [
        *TIMED,
        *UPSET[:2],
        *["other priority", "works once", "starts set", "misses a pulse", "misses a short clear"],
        "toggles",
    ],
    "hold": ["short", "long", "not restarted", "works once", "starts set", *UPSET],
    "lasted": ["short", "long", "not reset", "counts down", "wraps", "works once", *UPSET],
    "answer": ["long", "restarted", "needs its cause", "deaf after it", "works once", *UPSET],
    "delay": ["short", "long", "one at a time", "starts set", UPSET[0]],
    "rose": ["level", "long", "works once"],
}


class Subject(NamedTuple):
    """`edges` gives, for each edge of the assumptions, whether the inputs are on it."""

    contract: Contract
    logic: Callable
    edges: Callable = lambda blocks, inputs: {}


class Fault(NamedTuple):
    block: int | str | None = None  # its place among the calls, or the name of an edge
    kind: str = ""
    detail: object = None


class Blocks:
    def __init__(self, fault, memory, inputs):
        self._fault, self._inputs = fault, inputs
        self._old, self._reply = memory or (None, ())
        self.cells, self.kinds = [], []

    def _begin(self, kind, first):
        """A block's state from the step before, and the name of its fault if that acts now."""
        place, fault = len(self.cells), self._fault
        state, was_upset = self._old[place] if self._old else (first, False)
        wrong, is_upset = fault.kind * (fault.block == place), False
        if wrong in UPSET:
            is_upset = self._inputs[fault.detail[0]] in fault.detail[1]
            if wrong == "cleared by the end of":
                wrong = "cleared by" * (was_upset and not is_upset)
            else:
                wrong *= is_upset
        self.cells.append((state, is_upset))
        self.kinds.append(kind)
        return state, wrong

    def _end(self, *state):
        self.cells[-1] = state, self.cells[-1][1]

    def _starts_set(self):
        return self._fault[:2] == (len(self.cells), "starts set")

    def latch(self, set_, clear, clear_wins=False):
        """True from `set_` until `clear`."""
        (was, age, used, before), wrong = self._begin("latch", (self._starts_set(), 0, False, 0))
        now = {"misses a pulse": set_, "misses a short clear": clear, "toggles": set_}.get(wrong)
        set_ = set_ and not (wrong == "misses a pulse" and not before) and not used
        clear = clear and not (wrong == "misses a short clear" and not before)
        if set_ and clear:
            on = clear_wins == (wrong == "other priority")
        else:
            on = set_ or (was and not clear and wrong != "cleared by")
        on = on and not (wrong == "toggles" and was and set_ and not before)
        if wrong in TIMED:
            age = 0 if set_ or clear or on != (wrong == "lets go after") else age + 1
            on ^= age > self._fault.detail
        self._end(on, age, used or (wrong == "works once" and was and not on), now)
        return on

    def hold(self, cause, steps, clear=False):
        """True with its cause, and for so many steps after it, unless it is cleared."""
        (left, used), wrong = self._begin("hold", (self._starts_set() * (steps + 1), False))
        was, left = left, 0 if clear or wrong == "cleared by" else left
        left -= left > 0 and wrong != "paused by"
        if cause and not used and not (wrong == "not restarted" and left):
            left = _off(steps, wrong) + 1
        self._end(left, used or (wrong == "works once" and was and not left))
        return left > 0

    def lasted(self, condition, steps):
        """True once the condition has held for so many steps in a row."""
        (count, used), wrong = self._begin("lasted", (0, False))
        steps = _off(steps, wrong)
        used = used or (wrong == "works once" and count >= steps and not condition)
        if not condition:
            count = {"not reset": count % max(steps, 1), "counts down": max(count - 1, 0)}
            count = count.get(wrong, 0)
        elif wrong == "wraps":
            count = (count + 1) % 2 ** steps.bit_length()
        elif wrong != "paused by":
            count = 0 if wrong == "cleared by" else min(count + 1, steps)
        self._end(count, used)
        return condition and count >= steps and not used

    def answer(self, request, steps, clear=False):
        """True for one step, so many steps after the oldest request that waits."""
        (waited, deaf), wrong = self._begin("answer", (None, False))
        if waited is not None:
            waited += wrong != "paused by"
        if wrong == "cleared by" or (wrong == "needs its cause" and not request):
            waited = None
        if request and not deaf and (waited is None or wrong == "restarted"):
            waited = 0
        is_due = not clear and waited == _off(steps, wrong)
        deaf = (is_due or deaf) if wrong == "works once" else is_due and wrong == "deaf after it"
        self._end(None if is_due or clear else waited, deaf)
        return is_due

    def delay(self, signal, steps):
        """What the signal was so many steps ago."""
        line, wrong = self._begin("delay", (self._starts_set(),) * (steps + 1))
        line = (False,) * len(line) if wrong == "cleared by" else line
        signal = signal and not (wrong == "one at a time" and any(line[: steps - 1]))
        line = (signal, *line)
        self._end(*line[: steps + (wrong == "long")], *[False] * (wrong != "long"))
        return line[_off(steps, wrong)]

    def rose(self, signal):
        """Whether the signal has just become true."""
        (before, earlier, used), wrong = self._begin("rose", (False, False, False))
        rose = signal and not used and (wrong == "level" or not before)
        self._end(signal, rose and wrong == "long", used or (rose and wrong == "works once"))
        return earlier if wrong == "long" else rose

    def last(self, output):
        """The output that the controller gave a step ago, or False."""
        return dict(self._reply).get(output, False)

    def before(self, value, first=None):
        """The value that it was given a step ago. It has no faults, and nor has `since`."""
        (old,), _ = self._begin(None, (first,))
        self._end(value)
        return old

    def since(self, event):
        """The steps since the event, with the present step left aside."""
        (age,), _ = self._begin(None, (LONG_AGO,))
        self._end(1 if event else min(age + 1, LONG_AGO))
        return age


def _off(steps, wrong):
    return steps + (wrong == "long") - (wrong == "short")


class Controller:
    """`memory` is all that it keeps from one step to the next."""

    subject, fault, memory = None, Fault(), None

    def __call__(self, state, move):
        reply, self.memory = self.step(self.memory if state else None, move)
        return reply

    @classmethod
    def step(cls, memory, move):
        blocks, inputs = Blocks(cls.fault, memory, move), SimpleNamespace(**move)
        reply = cls.subject.logic(blocks, inputs)
        if isinstance(cls.fault.block, str) and cls.subject.edges(blocks, inputs)[cls.fault.block]:
            reply |= [cls.fault.detail]
        return reply, (tuple(blocks.cells), tuple(reply.items()))


def controller(subject, fault=Fault()):  # noqa: B008
    return type("Controller", (Controller,), {"subject": subject, "fault": fault})


def faults(subject, inputs, outputs):
    """Each fault of each block, and each output stuck at either end of its domain on each edge."""
    move = {name: _values(domain)[0] for name, domain in inputs.items()}
    subject.logic(blocks := Blocks(Fault(), None, move), SimpleNamespace(**move))
    # A Boolean upsets a block when it is true, and any other input in the top third of its domain.
    upsets = [(name, _values(d)[-max(1, len(_values(d)) // 3) :]) for name, d in inputs.items()]
    for place, block in enumerate(blocks.kinds):
        for kind in FAULTS.get(block, ()):
            details = upsets if kind in UPSET else TIMED.get(kind, [None])
            yield from (Fault(place, kind, detail) for detail in details)
    for edge in subject.edges(blocks, SimpleNamespace(**move)):
        for name, domain in outputs.items():
            yield from (Fault(edge, "gives", (name, _values(domain)[end])) for end in (0, -1))


def _values(domain):
    return (False, True) if domain is bool else domain


def subject(inputs, outputs, guarantee, logic, assume=(), **edges):
    """`inputs` and `outputs` are the names of Booleans in one string, or domains by name."""
    tester, system = (
        dict.fromkeys(side.split(), bool) if isinstance(side, str) else side
        for side in (inputs, outputs)
    )
    contract = Contract(assume, guarantee, name="c", tester=tester, system=system)
    if not edges:
        return Subject(contract, logic)
    return Subject(contract, logic, lambda m, x: {n: is_on(m, x) for n, is_on in edges.items()})


def changes(name, by):
    """The edge on which an input changes by just so much."""
    return lambda m, x: getattr(x, name) - m.before(getattr(x, name), getattr(x, name)) == by


def after(event, steps, then):
    """The edge on which the last such event was so many steps ago, and something else is so."""
    return lambda m, x: (m.since(event(x)) == steps) & then(x)
