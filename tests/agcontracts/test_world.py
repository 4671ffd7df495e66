"""World variables and `expect` clauses, through every stage."""

import json

import pytest

from agcontracts import Campaign, Contract, Test, Tester, load
from ltl import InputError
from tests.support.commands import cli

FOLLOW = """
const SLACK = 1
tester wanted : 1..8
world gap : 0..9
system brake : bool

contract car {
  assume placed: wanted = 7
  assume smooth: G abs(wanted' - wanted) <= 1
  assume apart: G gap > 0
  expect tracks: G abs(gap - wanted) <= SLACK
  guarantee brakes: G (gap <= 3 -> brake)
}

test close on car { objective near: F gap <= 3 }
test exact on car { objective at: F gap = 5 }
test far on car { objective away: G gap >= 6 }
"""


@pytest.fixture
def model(folder):
    def loaded(text=FOLLOW, **constants):
        (folder / "m.agc").write_text(text)
        return load("m.agc", **constants)

    return loaded


def rig(off=0, since=0, brakes=True, **more):
    rounds = []

    def reply(state, move):
        rounds.append(move)
        gap = move["wanted"] + off * (len(rounds) > since)
        return {"gap": gap, "brake": brakes and gap <= 3, **more}

    return reply


def test_the_tester_allows_for_the_tolerance(model):
    tester = model().tests["close"].synthesize()
    assert tester.verify().holds is True
    for system in (None, rig(-1), rig(0), rig(1)):
        for seed in range(5):
            run = tester.run(system, seed=seed, rollouts=0)
            assert run.verdict == "pass" and not run.notes
            assert min(s["wanted"] for s in run.trace) >= 2  # at 1 a lawful world could touch
            assert all(abs(s["gap"] - s["wanted"]) <= 1 for s in run.trace)
    assert len({s["gap"] - s["wanted"] for s in tester.run(go_on=True, steps=40).trace}) == 3


def test_a_rig_past_its_tolerance_is_invalid_whatever_the_system_does(model):
    tester = model().tests["close"].synthesize()
    assert tester.run(rig(brakes=False)).clause == "car.brakes"
    run = tester.run(rig(-4, since=1, brakes=False))
    assert (run.verdict, run.clause, run.step) == ("invalid", "car.tracks", 1)
    assert "the world's move broke car.tracks" in run.reason
    assert run.clauses["car.tracks"].kind == "expect"
    assert [name for name, c in run.clauses.items() if c.status == "broken"] == ["car.tracks"]
    assert tester.replay(run) == run


def test_a_world_outside_its_domain_is_invalid(model):
    run = model().tests["close"].synthesize().run(rig(20, since=1))
    assert (run.verdict, run.clause, run.step, run.error) == ("invalid", "car.tracks", 1, None)
    assert "outside its domain 0..9" in run.reason and run.clauses["car.tracks"].status == "broken"
    windy = Contract(guarantee="G ok", system={"ok": bool}, world={"wind": range(3)})
    run = Test(windy).synthesize().run(lambda state, move: {"ok": False, "wind": 3})
    assert (run.verdict, run.clause, run.step) == ("invalid", None, 0)


@pytest.mark.parametrize("rule", ["G ok", "G (wind > 1 -> ok)"])
def test_the_saved_run_of_a_world_outside_its_domain_is_invalid_too(folder, rule):
    owners = {"tester": {"go": bool}, "system": {"ok": bool}, "world": {"wind": range(3)}}
    test = Test(Contract(guarantee=rule, **owners), "F (go & Y go)")
    run = test.synthesize().run(lambda state, move: {"ok": True, "wind": 7 if state else 0})
    run.save("run.json")
    assert (run.verdict, run.step) == ("invalid", 1)
    assert (test.judge("run.json").verdict, test.judge("run.json").reason) == (
        "invalid",
        run.reason,
    )


@pytest.mark.parametrize(
    ("last", "verdict", "words"),
    [
        ((6, 6, False), "pass", ""),
        ((6, 3, False), "invalid", "the world's move broke car.tracks"),
        ((3, 9, False), "invalid", "the tester's move broke car.smooth"),
    ],
)
def test_a_log_blames_the_first_to_move(model, last, verdict, words):
    rows = [
        dict(zip(("wanted", "gap", "brake"), row, strict=True)) for row in ((7, 7, False), last)
    ]
    found = Test(model().contracts["car"]).judge(rows)
    assert found.verdict == verdict and words in found.reason


@pytest.mark.parametrize(
    ("clauses", "words"),
    [
        ({"assume": {"a": "G w"}}, "the world's move broke c.a"),
        ({"guarantee": {"g": "G (w & !s)"}}, "the world's move left no way to keep c.g"),
        ({"expect": {"e": "G (w | s)"}, "guarantee": {"g": "G s"}}, "the world's move broke c.e"),
    ],
)
def test_the_system_is_not_blamed_for_the_world(clauses, words):
    contract = Contract(**clauses, name="c", world={"w": bool}, system={"s": bool})
    found = Test(contract).judge([{"w": False, "s": False}])
    assert found.verdict == "invalid" and words in found.reason


def test_a_conflict_with_the_world_excuses_no_other_conjunct():
    contract = Contract((), {"g": "G (w & s)"}, name="c", world={"w": bool}, system={"s": bool})
    found = Test(contract).judge([{"w": False, "s": False}])
    assert (found.verdict, found.reason) == ("fail", "at step 0, the system's move broke c.g")


def test_a_world_that_could_corner_the_system_is_the_testers_to_prevent():
    def test(expect):
        owners = {"tester": {"fan": bool}, "world": {"wind": bool}, "system": {"up": bool}}
        return Test(Contract((), ["G up", "G (wind -> !up)"], expect=expect, **owners))

    assert test(()).realizable().holds is False
    calm = test("G (wind -> fan)")
    assert not any(s["fan"] for s in calm.synthesize().run(go_on=True, steps=20, rollouts=0).trace)
    assert calm.verify(lambda state: {"fan": False}).holds is True
    reason = calm.verify(lambda state: {"fan": True}).reason
    assert reason.startswith("rule 3: a lawful move of the world leaves the system no way")


def test_a_reply_that_measures_the_testers_variable_gets_a_notice(model):
    tester = model().tests["close"].synthesize()
    run = tester.run(rig(wanted=1))
    assert run.verdict == "pass" and len(run.notes) == 1
    assert "`wanted`" in str(run) and "`world`" in run.to_json()["notes"][0]
    for echo in (lambda s, m: {**m, **rig()(s, m)}, lambda s, m: {**(s or m), **rig()(s, m)}):
        assert not tester.run(echo).notes


def test_in_the_algebra_they_are_assumptions(model):
    car = model().contracts["car"]
    assumed = model(FOLLOW.replace("expect", "assume")).contracts["car"]
    assert car.equivalent(assumed)
    assert model(SLACK=2).contracts["car"].refines(car)
    assert not car.refines(model(SLACK=2).contracts["car"])


def test_operators_and_model_text_keep_them_the_worlds(model):
    tests = model().tests
    close, car = tests["close"], tests["close"].system
    owners = {"tester": {"wanted": range(1, 9)}, "system": {"gap_ok": bool}}
    tight = Contract("G wanted = gap", "G gap_ok", world={"gap": range(10)}, **owners)
    other = Contract((), "G gap_ok", name="other", **owners)
    for system in (car.compose(other), car.merge(other), car.compose(other).quotient(other)):
        test = Test(system, close.objective, name="t")
        for each in (test, test.simplify(), model(test.to_model()).tests["t"]):
            assert "expect" in each.to_model() and each.realizable()
    assert "expect" in str(car.conjoin(car.merge(other)))
    assert "expect" not in str(car.reciprocal())
    # The tester's `G wanted = gap` implies the world's clause, but does not bind the world.
    exact = model(SLACK=0).contracts["car"]
    assert Test(exact.compose(tight), close.objective).realizable()


def test_a_part_that_sets_a_variable_takes_it_from_the_world():
    user = Contract(expect={"e": "G x"}, guarantee="G y", world={"x": bool}, system={"y": bool})
    maker = Contract(guarantee={"makes": "G x"}, name="maker", system={"x": bool})
    found = Test(user.compose(maker)).judge([{"x": False, "y": True}])
    assert (found.verdict, found.clause) == ("fail", "maker.makes")


def test_a_controller_faces_a_random_world(model):
    loaded = model()
    assert loaded.contracts["car"].implementable()
    run = loaded.tests["close"].synthesize().run(loaded.contracts["car"].controller())
    assert run.verdict == "pass"


def test_a_saved_tester_knows_whose_a_clause_is(model):
    model().tests["close"].synthesize().save("t.json")
    assert Tester.load("t.json", model().tests["close"]).run().verdict == "pass"
    for old, new in (("assume apart", "expect apart"), ("world gap", "system gap")):
        with pytest.raises(InputError, match=r"differ in (car.apart|the variable gap)"):
            Tester.load("t.json", model(FOLLOW.replace(old, new)).tests["close"])


def test_a_plan_counts_on_no_luck(model):
    plan = Campaign(list(model().tests.values())).plan(realizable=True)
    assert plan.infeasible == ("exact",) and sorted(plan.runs) == [("close",), ("far",)]


def test_the_new_words_are_still_names(model):
    loaded = model(
        """
        const H = 3
        system world, expect : bool
        tester y : 0..H
        world wind : bool
        let also(world) = world
        contract c {
          guarantee expect: G (Y world -> O expect)
          guarantee world -> y = H
          expect wind -> Y world
          expect (wind | expect)
          assume also(expect)
        }
        """
    )
    text = str(loaded.contracts["c"])
    assert text.count("\n  expect ") == 2 and "G (Y world -> O expect)" in text
    assert model(loaded.contracts["c"].to_model()).contracts["c"].equivalent(loaded.contracts["c"])


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("expect tracks", "assume tracks", "nothing bounds the world's `gap`"),
        ("assume smooth", "expect smooth", "reads no `world` variable"),
        ("G abs(gap - wanted) <= SLACK", "G (brake | gap = wanted)", "reads `brake` in the round"),
        ("assume apart", "guarantee apart", "reads no `system` variable"),
        ("G abs(gap - wanted) <= SLACK", "G (brake | gap' = wanted')", None),
        ("SLACK = 1", "SLACK = 0", None),
    ],
)
def test_lint_finds_misplaced_clauses(model, old, new, words):
    model(FOLLOW.replace(old, new))
    findings = json.loads(cli("lint", "m.agc", "--json")[1])["findings"]
    found = [f["message"] for f in findings if f["kind"] == "misplaced-clause"]
    assert all(words in message for message in found) and bool(found) == bool(words)


def test_a_test_lost_to_the_tolerance_says_so(model):
    assert model(SLACK=0).tests["exact"].realizable()
    loaded = model(FOLLOW.replace("expect tracks", "expect begins: gap > 5 expect tracks"))
    answer = loaded.tests["exact"].realizable()
    assert answer.reason.startswith(
        "it is lost only to the rig's tolerance: car.tracks leaves `gap`"
    )
    assert answer.core == ("exact.at", "car.tracks")
    assert all(abs(s["gap"] - s["wanted"]) <= 1 and s["gap"] != 5 for s in answer.trace.states)
    unbound = model(FOLLOW.replace("expect tracks", "assume tracks")).tests["close"].realizable()
    assert "no `expect` clause bounds `gap`" in unbound.reason


def test_a_test_that_a_perfect_rig_would_lose_does_not_blame_it(model):
    loaded = model(FOLLOW + "test idle on car { objective calm: F (gap > 3 & !brake) }")
    answer = loaded.tests["idle"].realizable()
    assert answer.reason.startswith("it needs the system's help") and answer.core == ("idle.calm",)
    assert all(abs(s["gap"] - s["wanted"]) <= 1 for s in answer.trace.states)
