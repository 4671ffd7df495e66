"""Predicates and margins on columns, against exact arithmetic, the definitions and RTAMT."""

import math
import random
from collections import Counter
from contextlib import closing, contextmanager
from fractions import Fraction

import pytest

import ltl
from agcontracts.judging.margins import margin
from agcontracts.judging.predicates import finite
from agcontracts.judging.recordings import Rows
from agcontracts.signals import LogFormat, store
from agcontracts.signals.readers.selection import Selection
from agcontracts.signals.untimed import RowLog
from ltl.language.formula import make
from ltl.language.traces import State
from ltl.monitoring.prefixes import Prefix
from ltl.monitoring.programs import reach
from ltl.monitoring.traces import Played
from ltl.runtime.deadline import Deadline
from tests.support import signals
from tests.support.formulas import REALS, TYPED, atom

XYZ = dict.fromkeys("xyz", float)


@pytest.fixture(autouse=True)
def small_blocks_on_disk(monkeypatch):
    monkeypatch.setattr(store, "SPAN", 8)
    monkeypatch.setattr(store, "_TAIL", 2)
    monkeypatch.setattr(store, "_BUFFER", 256)


@contextmanager
def recorded(states, declared):
    with closing(RowLog(Selection("the trace", declared, LogFormat()), None)) as log:
        for start in range(0, len(states), 7):
            log.take_states(states[start : start + 7])
        yield Rows(log, Deadline())


TINY = Fraction(1, 10**25)
AWKWARD = [
    [Fraction(k, 10) for k in range(-10, 31)],
    [Fraction(k, 3) for k in range(-6, 7)],
    [k + d for k in (0, 1, 2, Fraction(3, 2)) for d in (0, TINY, -TINY)],
    [0, 1, 2**53, 2**53 + 1, -(2**63), 10**30 + 1, 10**30],
    [0, 1, Fraction(1, 10**200), Fraction(1, 10**400), 10**200, 10**400, -(10**400)],
    [0, 1, Fraction(1, 2), 5, math.inf, -math.inf],
    [Fraction(repr(x)) for x in (0.1 + 0.2, 0.3, 0.6, 1 - 2**-53, 1.0, 2.0, 123456789012.345)],
]


@pytest.mark.parametrize("declared", [TYPED, REALS, {**REALS, "s": float}])
def test_truth_is_exact_where_floats_are_not(declared):
    chance = random.Random(len(declared))
    for _ in range(250):
        numbers = chance.choice(AWKWARD)
        pools = {float: numbers, int: [n for n in numbers if n % 1 == 0], bool: [False, True]}
        states = [
            {n: chance.choice(pools.get(d, d)) for n, d in declared.items()} for _ in range(30)
        ]
        f = atom(chance, declared, 3)
        if "s" in declared:
            r, s = (ltl.variable(name, float) for name in "rs")
            f = make(
                chance.choice(["xor", "->"]), f, r * s <= chance.choice([r, s * s, r.next() * r])
            )
        exact = Played([State({n: finite(v) for n, v in state.items()}) for state in states])
        with recorded(states, declared) as recording:
            assert recording.column(f) == exact.column(f), (str(f), states)
            assert recording.log.states(0, 30) == tuple(states)


@pytest.mark.parametrize(
    ("text", "values", "truth", "expected"),
    [
        ("x + y <= z", ("0.1", "0.2", "0.3"), True, 0),
        ("x + y = z", ("0.1", "0.2", "0.30000000000000004"), False, -4e-17),
        ("x - y > z", ("1e20", "1e20", "-1e-9"), True, 1e-9),
        ("x < 1 / 3", ("0.3333333333333333", 0, 0), True, 1e-16 / 3),
        ("x > 100", (math.inf, 0, 0), True, math.inf),
        ("abs(x - y) <= 1", (math.inf, math.inf, 0), True, 1),
    ],
)
def test_a_margin_has_the_sign_of_the_exact_truth(text, values, truth, expected):
    f = ltl.parse(text, XYZ)
    state = {n: v if v == math.inf else Fraction(v) for n, v in zip("xyz", values, strict=True)}
    with recorded([state], XYZ) as recording:
        assert recording.column(f) == truth
        assert margin(f, recording, 1) == pytest.approx(expected, rel=1e-9, abs=0)


def comparison(chance):
    x, y = (ltl.variable(name, float) for name in chance.sample("xyz", 2))
    left = chance.choice([x, x, x + y, abs(x - y), x * y, 2 * x - y])
    return make(chance.choice(["<", "<=", ">", ">=", "=", "!="]), left, chance.randint(0, 4))


def wandering(chance, length):
    return [{name: round(chance.uniform(-3, 6), 3) for name in XYZ} for _ in range(length)]


def test_margins_match_the_definition_and_never_contradict_the_verdict():
    chance, seen = random.Random(4), Counter()
    for _ in range(500):
        f = signals.formula(chance, lambda: comparison(chance), chance.randint(1, 3), widest=9)
        states = wandering(chance, chance.randint(1, 40))

        def value(g, i, states=states):
            lasso = ltl.Lasso([], [states[i]])
            gap = float(abs(ltl.evaluate(g.args[0] - g.args[1], lasso)))
            return gap if ltl.evaluate(g, lasso) else -gap

        with recorded(states, XYZ) as recording:
            found, prefix = margin(f, recording, len(states)), Prefix(recording)
            assert found <= 0 or prefix.possible(f) & 1, str(f)
            assert found >= 0 or not prefix.certain(f) & 1, str(f)
        try:
            expected = signals.robustness(f, value, len(states))
        except IndexError:  # the definition reads past the end
            seen["cut"] += 1
            continue
        if reach(f)[1] < len(states) or not any(
            n.op in ("X", "F[]", "G[]", "U[]", "R[]") for n in ltl.language.formula.walk([f])
        ):
            assert found == pytest.approx(expected, abs=1e-12), (str(f), states)
            seen["whole"] += 1
    assert seen["whole"] > 300 and seen["cut"] > 30


WORDS = {"!": "not", "&": "and", "|": "or", "->": "implies", "=": "==", "!=": "!==", "X": "next"}
WORDS |= {"F": "eventually", "G": "always", "O": "once", "H": "historically", "U": "until"}
WORDS |= {"S": "since", "Z": "prev", "Y": "s_prev"}


def as_rtamt(f):
    if not f.args:
        return str(f)
    word = WORDS.get(f.op.removesuffix("[]"), f.op) + (
        "[{}:{}]".format(*f.value) if f.value else ""
    )
    args = [f"({as_rtamt(a)})" for a in f.args]
    return f"{word}{args[0]}" if len(args) == 1 else f" {word} ".join(args)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_margins_equal_rtamts():
    rtamt = pytest.importorskip("rtamt")
    chance = random.Random(5)
    past = ["!", "&", "|", "->", "Y", "Z", "O", "H", "S", "O[]", "H[]", "S[]"]
    # A window inside an unbounded F or G would meet the end of the log.
    for operators in ([*past, "X", "F[]", "G[]", "U[]"] * 2, [*past, *"FGU" * 2]):
        for _ in range(100):
            f = signals.formula(chance, lambda: comparison(chance), 3, operators)
            states = wandering(chance, 45)
            spec = rtamt.StlDiscreteTimeOfflineSpecification()
            for name in XYZ:
                spec.declare_var(name, "float")
            spec.spec = as_rtamt(f)
            spec.parse()
            columns = {name: [state[name] for state in states] for name in XYZ}
            theirs = spec.evaluate({"time": list(range(len(states))), **columns})
            with recorded(states, XYZ) as recording:
                for step in (0, 12) if "X" in operators else (0,):
                    found = margin(f.eventually((step, step)), recording, len(states))
                    assert found == pytest.approx(theirs[step][1], abs=1e-12), (spec.spec, step)
