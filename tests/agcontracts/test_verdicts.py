import random
import tracemalloc
from collections import Counter
from fractions import Fraction

import pytest

from agcontracts import Contract, Test, load
from agcontracts.signals import sources, store
from tests.support import finite
from tests.support.commands import model
from tests.support.formulas import formula

OWNERS = {"system": {"s": bool, "n": range(4)}, "tester": {"t": bool}}


def lane(*rows):
    test = load("lane_change.agc", L=5).tests["between"]
    found = test.judge([dict(zip(("x", "y", "front", "rear"), row, strict=True)) for row in rows])
    return found.verdict, found.clause, found.step


START = (1, 1, 2, 1)


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([START, (2, 2, 3, 1)], ("pass", None, None)),
        ([], ("inconclusive", None, None)),
        ([START], ("inconclusive", "car.changes_lane", None)),
        ([START, (1, 1, 3, 2), (2, 1, 3, 2), (3, 2, 4, 2), (3, 2, 4, 2)], ("pass", None, None)),
        (
            [START, (2, 1, 3, 2), (2, 1, 4, 3), (3, 1, 5, 3), (4, 2, 5, 3), (4, 1, 5, 3)],
            ("fail", "car.dynamics", 5),
        ),
        ([(1, 1, 3, 1)], ("invalid", "car.placed", 0)),
        ([(2, 1, 2, 1)], ("fail", "car.start", 0)),
        ([(2, 1, 3, 1)], ("invalid", "car.placed", 0)),
        ([START, (1, 1, 3, 1)], ("fail", "car.takes_gap", 1)),
        ([START, (2, 2, 2, 1)], ("fail", "car.no_collision", 1)),
        ([START, (3, 1, 4, 1)], ("invalid", "car.test_cars_drive", 1)),
        ([START, (3, 1, 2, 1), (3, 1, 5, 1)], ("fail", "car.dynamics", 1)),
        (
            [START, (2, 1, 2, 1), (3, 1, 3, 1), (4, 1, 4, 1), (4, 1, 5, 1)],
            ("invalid", "car.test_cars_drive", 4),
        ),
        (
            [START, (2, 1, 2, 1), (3, 1, 3, 1), (4, 1, 4, 1), (5, 2, 4, 1)],
            ("inconclusive", "ahead.27", 4),
        ),
    ],
)
def test_the_lane_change(rows, expected):
    assert lane(*rows) == expected


@pytest.mark.parametrize(
    ("assume", "guarantee", "objective", "trace", "expected"),
    [
        ((), (), "GF t", "100 000", ("pass", None)),
        ((), (), "GF t", "000 000", ("inconclusive", None)),
        ((), (), "GF t' = t", "000 100", ("inconclusive", None)),
        ((), "G (t -> F s)", (), "100 010 100", ("inconclusive", None)),
        ((), "G (t -> F s)", (), "100 010", ("pass", None)),
        ((), "G (t -> F[0..2] s)", (), "100 000", ("inconclusive", None)),
        ((), "G (t -> F[0..2] s)", (), "100 000 000", ("fail", 2)),
        ((), "G (t -> X s)", (), "000 100", ("inconclusive", None)),
        ((), "G (t -> X s)", (), "000 100 010 100", ("pass", None)),
        ((), "G n' = (n + 1) % 4", (), "000 001", ("pass", None)),
        ((), "G (t -> s' & F n = 0)", (), "100", ("inconclusive", None)),
        ((), "G (t -> s' & F n = 0)", (), "000 100", ("inconclusive", None)),
        ((), "G (t -> s' & F n = 0)", (), "000 110", ("pass", None)),
        ((), (), "X X t", "000", ("inconclusive", None)),
        ((), "G (s -> O t)", (), "000 010", ("fail", 1)),
        ((), "G (s -> Y (!s S t))", (), "100 000 010", ("pass", None)),
        ((), (), "FG s", "000 010", ("pass", None)),
        ("G (t -> !s)", (), (), "110", ("invalid", 0)),
        ("G (t -> !s)", "G !s", (), "110", ("fail", 0)),
        ("G (t -> !s)", "G (t -> !s)", (), "110", ("fail", 0)),
        ((), "G n' = if t' then n + 1 else n", (), "002 103 103", ("fail", 2)),  # it began at 2
        ((), "G n' = if t' then n + 1 else n", (), "000 101 102 103 103", ("invalid", 4)),
        ("G (n = 3 -> X X false)", (), (), "003", ("invalid", 0)),
    ],
)
def test_the_rules_of_the_verdict(assume, guarantee, objective, trace, expected):
    states = [{"t": t == "1", "s": s == "1", "n": int(n)} for t, s, n in trace.split()]
    found = Test(Contract(assume, guarantee, **OWNERS), objective).judge(states)
    assert (found.verdict, found.step) == expected


def test_faults_match_the_definition_on_random_traces(monkeypatch):
    monkeypatch.setattr(sources, "_STATES", 2)
    chance, seen = random.Random(1), Counter()
    for _ in range(200):
        assume = formula(chance, depth=2, past=True)
        guarantee = [formula(chance, depth=2, past=True).always(), formula(chance, depth=2)]
        states = [{name: chance.random() < 0.7 for name in "abc"} for _ in range(7)]
        found = Test(contract := Contract(assume, guarantee, **finite.OWNERS)).judge(states)
        fault = (found.verdict, found.step) if found.verdict in ("fail", "invalid") else None
        assert fault in finite.faults(assume, guarantee, states), (str(contract), states)
        seen["conflict" if "conflict" in found.reason else found.verdict] += 1
    assert len(seen) == 5, seen


@pytest.mark.parametrize(
    ("speeds", "winds", "expected"),
    [
        ([0, 0.1, 0.3, 1.3], [0, 0, 0, 0], ("pass", None, None)),
        ([0, 0.1, 1.11], [0, 0, 0], ("fail", "smooth", 2)),
        ([0, 1, 2, 3], [0, 0, 0, 0], ("fail", "energy", 3)),
        ([0, 1, 9], [0, 0, Fraction(7, 2)], ("invalid", "calm", 2)),
    ],
)
def test_reals_are_judged_exactly(speeds, winds, expected):
    guarantee = {"smooth": "G abs(v' - v) <= 1", "energy": "G v * v <= 8"}
    contract = Contract(
        {"calm": "G wind * wind < 9"}, guarantee, system={"v": float}, tester={"wind": float}
    )
    found = Test(contract, "F v > 1").judge(
        {"v": v, "wind": w} for v, w in zip(speeds, winds, strict=True)
    )
    assert (found.verdict, found.clause, found.step) == expected


def test_arithmetic_shows_that_no_way_is_left():
    guarantee = {"capped": "G v <= 5", "answers": "G (alarm -> F v > 7)"}
    test = Test(Contract((), guarantee, system={"v": float, "alarm": bool}))
    found = test.judge({"v": 0.5, "alarm": step == 40} for step in range(100))
    assert (found.verdict, found.clause, found.step) == ("fail", "capped", 40)


def test_blame_goes_to_the_component_whose_assumptions_held():
    sink = Contract("G b", "G c", name="sink", system={"c": bool}, tester={"b": bool})
    source = Contract("G a", "G b", name="source", system={"b": bool}, tester={"a": bool})
    test = Test(sink.compose(source), name="whole")
    both = test.judge([{"a": True, "b": False, "c": False}])
    assert (both.component, both.next_test) == ("source", "quotient(whole, sink)")
    assert test.judge([{"a": True, "b": True, "c": False}]).component == "sink"


def test_the_split_to_run_next_can_be_played():
    formation = load("formation.agc")
    states = [{"p1": 0, "p2": p, "d1": "none", "d2": "none"} for p in (4, 6)]
    found = formation.tests["whole"].judge(states)
    assert (found.clause, found.component) == ("second_aircraft.dynamics", "second_aircraft")
    assert formation.query(f"realizable({found.next_test})").ask()
    merged = formation.tests["whole"].merge(formation.tests["part"])
    for test in (merged, merged.named("merge(whole, part)")):
        assert formation.query(f"realizable({test.judge(states).next_test})").ask()


def test_either_component_gets_a_split_that_can_be_played(folder):
    loaded = model("""tester train : bool  system down, go : bool
    contract barrier { guarantee G (train -> F[0..1] down) }
    contract signal { guarantee G (go -> down) }
    test t on compose(barrier, signal) { objective F train }""")
    for go, removed, taken in ((True, "barrier", "down"), (False, "signal", "go")):
        found = loaded.tests["t"].judge([{"train": True, "down": False, "go": go}] * 2)
        assert found.next_test == f"quotient(t, {removed})"
        rest = loaded.tests["t"].quotient(loaded.contracts[removed])
        assert set(rest.synthesize().start().move()) == {"train", taken}


def test_memory_does_not_grow_with_the_trace(monkeypatch):
    monkeypatch.setattr(store, "SPAN", 2048)
    monkeypatch.setattr(store, "_BUFFER", 1000)
    monkeypatch.setattr(sources, "_STATES", 2000)
    test = Test(Contract((), "G n' >= n", system={"n": int}), "F n > 5")

    def peak(rows):
        tracemalloc.start()
        assert test.judge({"n": n} for n in range(rows)).verdict == "pass"
        try:
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(10)  # what is imported on first use
    assert peak(10_000) * 1.3 > peak(50_000)
