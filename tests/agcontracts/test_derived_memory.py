"""Derived tests catch faults of memory, and faults at the edges of the assumptions."""

import pytest

from agcontracts import Contract
from benchmarks.deriving import Study
from benchmarks.memory import can_fail, measure
from benchmarks.remembering import tuned
from benchmarks.remembering.blocks import Fault, controller
from tests.support.commands import model

SEEDS = range(8)
STOP = {"name": "c", "tester": {"estop": bool, "reset": bool}, "system": {"halted": bool}}
FIRE = {"name": "c", "tester": {"fire": bool}, "system": {"pump": bool}}


def latch(lets_go_after=None):
    class Latch:
        age = None

        def __call__(self, state, move):
            if move["estop"]:
                self.age = 0
            elif state is None or move["reset"] or self.age in (None, lets_go_after):
                self.age = None
            else:
                self.age += 1
            return {"halted": self.age is not None}

    return Latch


def timer(is_on):
    """A pump that goes by the steps since the fire began, or by None before any."""

    class Timer:
        age = None

        def __call__(self, state, move):
            if move["fire"] and not (state and state["fire"]):
                self.age = 0
            else:
                self.age = None if state is None or self.age is None else self.age + 1
            return {"pump": is_on(self.age, move["fire"])}

    return Timer


@pytest.mark.parametrize(
    "spelling",
    [
        "G (!reset S estop -> halted)",
        "G (estop -> halted & X (halted W reset))",
        "G (!halted -> reset T !estop)",
    ],
)
def test_a_latch_that_lets_go_fails_on_every_seed(spelling):
    campaign = Contract((), {"latch": spelling}, **STOP).derive()
    for seed in SEEDS:
        assert not campaign.run(latch(), seed=seed).fails
        for steps in (2, 20):
            assert list(campaign.run(latch(steps), seed=seed).fails) == ["c.latch"], seed


@pytest.mark.parametrize("window", ["G[0..2] pump", "pump & X pump & X X pump"])
def test_a_hold_that_is_a_step_short_fails_on_every_seed(window):
    campaign = Contract((), {"runs_on": f"G (fire & Z !fire -> {window})"}, **FIRE).derive()
    right = timer(lambda age, _: age in (0, 1, 2))
    # A fire that lasts hides this fault.
    short = timer(lambda age, fire: fire or age == 1)
    for seed in SEEDS:
        assert not campaign.run(right, seed=seed).fails
        assert list(campaign.run(short, seed=seed).fails) == ["c.runs_on"], seed


def test_a_deadline_that_is_a_step_late_fails_on_every_seed():
    campaign = Contract((), {"due": "G (fire & Z !fire -> F[0..5] pump)"}, **FIRE).derive()
    late = timer(lambda age, fire: age == 6 or (fire and age != 0))
    for seed in SEEDS:
        assert list(campaign.run(late, seed=seed).fails) == ["c.due"], seed


@pytest.mark.parametrize(
    "name", ["trip", "off-delay", "deadline", "delay", "edges of numbers", "edges of time"]
)
def test_each_mutant_that_can_fail_is_caught(name):
    subject = (tuned.MEMORY | tuned.EDGES)[name]
    found = measure(Study(subject.contract, controller(subject)), subject, seeds=range(2))
    assert found.harmful >= 4
    assert found.missed == [[], []]


def test_a_mutant_is_left_out_only_if_it_keeps_its_contract():
    subject = tuned.MEMORY["run-on, with G"]
    study = Study(subject.contract, controller(subject))
    short, long = (controller(subject, Fault(1, kind)) for kind in ("short", "long"))
    assert (can_fail(study, short), can_fail(study, long)) == (True, False)


@pytest.mark.parametrize(
    ("assumption", "wanted"),
    [
        ("G (2 <= n <= 7)", ["F (n = 2)", "F (n = 7)"]),
        ("G abs(n' - n) <= 2", ["F (n' - n = 2)", "F (n' - n = -2)"]),
        ("G (0.5 <= r < 2.5)", ["F (r = 0.5)", "F (r < 2.5 & r >= 2.49)"]),
        ("G (a -> G[1..4] !a)", ["F (Y (!a S[4..4] a) & a)"]),
        ("G (a -> H[1..4] !a)", ["F (Y (!a S[4..4] a) & a)"]),
    ],
)
def test_the_limits_of_an_assumption_get_tests(folder, assumption, wanted):
    owners = {"tester": {"a": bool, "n": range(10), "r": float}, "system": {"out": bool}}
    guarantee = {"g": "G (out <-> a | n > 4 | r > 1)"}
    campaign = Contract({"limit": assumption}, guarantee, name="c", **owners).derive()
    own = [t for t in campaign.tests if campaign.guarantees[t.name] == "c.limit"]
    assert sorted(str(t.objective[0].formula) for t in own) == sorted(wanted)
    assert len(model(campaign.to_model()).campaigns["derived"].tests) == len(campaign.tests)


def test_a_contract_that_no_game_takes_is_told_to_have_no_tests_of_memory():
    guarantees = {"hold": "G (fire -> G[0..5] pump)", "settles": "FG pump"}
    campaign = Contract((), guarantees, **FIRE).derive()
    assert any(
        note.startswith("c.hold") and "no tests of memory" in note for note in campaign.notes
    )


@pytest.mark.parametrize("later", ["out", "X out"])
def test_a_test_away_from_a_boundary_keeps_off_the_end_of_the_range(later):
    owners = {"tester": {"temp": float}, "system": {"out": bool}}
    campaign = Contract("G (0 <= temp <= 120)", f"G (temp > 90 <-> {later})", **owners).derive()
    runs = [run for seed in range(12) for run in campaign.run(seed=seed).runs]
    assert len({s["temp"] for run in runs for s in run.trace if 92 < s["temp"] < 118}) >= 4
