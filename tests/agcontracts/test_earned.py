"""A pass rests on recorded states alone."""

import random
from collections import Counter
from pathlib import Path

import pytest

import ltl
from agcontracts import Contract, Test, load
from ltl.language.formula import all_of
from ltl.language.normal import recurrence_of
from ltl.monitoring.conjuncts import is_eventuality, split
from tests.agcontracts.test_verdicts import by_definition
from tests.support import finite
from tests.support.commands import cli, model
from tests.support.formulas import textbook

FAULTS = Path(__file__).parents[1] / "fixtures" / "faults"
OWNERS = {"tester": {"a": bool}, "system": {"b": bool, "c": bool}}
BOUNDED = ["&", "|", "|", "X", "F", "U", "F[]", "G[]", "Y", "Z", "O", "H"]


def rows(text):
    return [
        {name: bit == "1" for name, bit in zip("abc", row, strict=False)} for row in text.split()
    ]


@pytest.mark.parametrize(
    ("test", "log", "clause"),
    [
        ("hold", "one_row.csv", "hold.held"),
        ("thrice", "one_row.csv", "thrice.7"),
        ("asks", "one_row.csv", "server.answers"),
        ("late", "two_rows.csv", "late.moves_off"),
    ],
)
def test_steps_that_never_happened_show_nothing(test, log, clause):
    result = cli("monitor", FAULTS / "unseen_steps.agc", test, FAULTS / log, "--json")
    found = result.json["logs"][0]["tests"][test]
    assert (result.code, found["verdict"], found["clause"]) == (3, "inconclusive", clause)


def test_a_live_run_plays_on_until_the_pass_is_earned():
    tests = load(FAULTS / "unseen_steps.agc").tests
    asks = tests["asks"].synthesize()
    silent = asks.run(lambda *_: {"ack": False})
    assert (silent.verdict, silent.clause) == ("fail", "server.answers")
    assert asks.run(lambda *_: {"ack": True}).verdict == "pass"
    assert asks.run(metric=lambda trace: -len(trace)).robustness == -2
    thrice = tests["thrice"].synthesize().run()
    assert [state["brake"] for state in thrice.trace[-3:]] == [True] * 3


@pytest.mark.parametrize(
    ("guarantee", "objective", "trace", "verdict"),
    [
        ((), "F (a & X true)", "100", "inconclusive"),
        ((), "FG b' = b", "000 010", "inconclusive"),
        ((), "FG b' = b", "000 010 010", "pass"),
        ((), "G (a -> X b)", "100 110", "pass"),
        ((), "!G[0..1] !(a & X a)", "000 100", "inconclusive"),
        ((), "a W b", "100", "pass"),
        ("G (a -> b' = b)", "F a", "000 100", "inconclusive"),
        ("G (a -> b' = b)", "F a", "100 100", "pass"),
        ("G (!a | X b)", "F a", "000 110", "inconclusive"),
        ("G !(a & !X b)", "F a", "000 110", "inconclusive"),
        ("!F (a & X !b)", "F a", "000 110", "inconclusive"),
        ("G (a <-> X b)", "F a", "000 100", "inconclusive"),
        ("G (if a then X b else X !c)", "F a", "000 110", "inconclusive"),
        ("G (!c & (a -> X b))", "F a", "000 110", "inconclusive"),
        ("G (c -> G (a -> X b))", "F a", "001 000 110", "inconclusive"),
        ("G (c -> G (a -> X b))", "F a", "000 000 110", "pass"),
        ("(a -> X b) W c", "F a", "000 110", "inconclusive"),
        ("(a -> X b) W c", "F a", "001 110", "pass"),
        ("G (a -> G b' = b)", "F a", "000 100", "inconclusive"),
        ("G (a -> G[0..2] b)", "F a", "110 010", "inconclusive"),
        ("G (a -> G[0..2] b)", "F a", "110 010 110", "pass"),
        ("G (a & c' -> b')", "F a", "100", "pass"),
        ("G (X !b -> !a)", "F a", "000 100", "inconclusive"),
        ("G (X !b -> !a)", "F a", "000 100 110", "pass"),
        ("G (b' != b -> !a)", "F a", "000 100", "inconclusive"),
        ("G (a -> X b) | G (a -> X c)", "F a", "000 100", "inconclusive"),
        ("G (a -> X b) | G (a -> X c)", "F a", "000 100 101", "pass"),
        ("G (a -> X b) | G !c", "F a", "001 100", "inconclusive"),
        ("G (a -> X b) | G !c", "F a", "000 100", "pass"),
        ("G (G (a -> X b) | G (a -> X c))", "F a", "000 100", "inconclusive"),
        ("G (c -> G (a -> X b) | G (a -> X c))", "F a", "001 000 100", "inconclusive"),
        ("!(F (a & X !b) & F (a & X !c))", "F a", "000 100", "inconclusive"),
        ("F G (a -> X b)", "F a", "000 110", "inconclusive"),
        ("G b' = (b xor a)", "F a", "100", "pass"),
        ("G (b' | c')", (), "000", "pass"),
        ("G[0..2] b", (), "010 010", "inconclusive"),
        ("(G a' != a) -> G !b", (), "000 110", "inconclusive"),
    ],
)
def test_other_spellings(guarantee, objective, trace, verdict):
    assert Test(Contract((), guarantee, **OWNERS), objective).judge(rows(trace)).verdict == verdict


def test_a_disjunction_waits_for_an_answer():
    acks, naks = (Contract((), f"G (a -> X {x})", name=x, **OWNERS) for x in "bc")
    test = Test(acks.disjoin(naks), "F a")
    assert test.judge(rows("000 100")).verdict == "inconclusive"
    assert test.judge(rows("000 100 001")).verdict == "pass"


@pytest.mark.parametrize(
    ("guarantee", "rounds"),
    [
        ("G (go & !cancel' -> x' = x)", 2),
        ("G (x' != x -> !go)", 2),
        ("G x' = if go then x else (x + 1) % 4", 2),
        ("G x' = if x < 3 then x + 1 else x", 1),
        ("G x' = (x + 1) % 4", 1),
    ],
)
def test_a_live_run_plays_on_while_a_rule_of_the_present_state_is_undecided(guarantee, rounds):
    owners = {"tester": {"go": bool, "cancel": bool}, "system": {"x": range(4)}}
    tester = Test(Contract("go & G !cancel", guarantee, **owners), "F go").synthesize()
    run = tester.run(lambda state, _: {"x": state["x"] + 1 if state else 0})
    assert (run.verdict, len(run.trace)) == ("fail" if rounds == 2 else "pass", rounds)
    assert (tester.run().verdict, len(tester.run().trace)) == ("pass", rounds)


def test_an_isolated_event_is_seen_alone():
    free = Contract(**OWNERS)
    test = Test(free, "F (a & X a)").isolate(Test(free, "F (a & !b)"))
    assert test.judge(rows("10 10 00 11")).verdict == "inconclusive"
    assert test.judge(rows("10 10 00 11 11")).verdict == "pass"


def could_rest(clause, trace):
    """The older condition: repeating the last state meets each eventuality, or `GF p` saw p."""
    lasso = ltl.Lasso(trace[:-1], trace[-1:])
    asks = filter(is_eventuality, split(clause))
    asks = [f if (p := recurrence_of(f)) is None else p.eventually() for f in asks]
    return all(textbook(f, lasso) for f in asks)


def test_verdicts_match_a_plain_evaluator():
    chance, declared, seen = random.Random(2), dict.fromkeys("abc", bool), Counter()
    for _ in range(250):
        rules = [tuple(finite.random_formula(chance, d, BOUNDED) for d in (1, 2))]
        starts = [finite.random_formula(chance, 2, BOUNDED) for _ in range(chance.random() < 0.3)]
        objectives = [
            (chance.choice("FFFG"), finite.random_formula(chance, 2, [*BOUNDED, "G", "R"]))
            for _ in range(chance.randint(0, 2))
        ]
        assume = ltl.parse(chance.choice(["true", "G (a | X a)", "GF a"]))
        guarantee = [f"G ({finite.text(p)} -> {finite.text(q)})" for p, q in rules]
        contract = Contract(assume, [*guarantee, *map(finite.text, starts)], **OWNERS)
        test = Test(contract, list(map(finite.text, objectives)))
        kept = [ltl.parse(f) for f in [*guarantee, *map(finite.text, starts)]]
        wanted = [clause.formula for clause in test.objective]
        for _ in range(3):
            trace = [{n: chance.random() < 0.7 for n in "abc"} for _ in range(chance.randint(1, 4))]
            fault = by_definition(assume, all_of(kept), trace, declared)
            rests = all(could_rest(f, trace) for f in [assume, *kept, *wanted])
            earned = finite.earned(rules, starts, objectives, trace)
            passes = rests and earned
            expected = fault[0] if fault else "pass" if passes else "inconclusive"
            found = test.judge(trace)
            if found.verdict != expected and "was missed" in found.reason:
                # The monitor may see early that no continuation meets an objective.
                assert any(by_definition(ltl.TRUE, f, trace, declared) for f in wanted)
                continue
            assert found.verdict == expected, (str(test), trace)
            seen[expected if fault or passes or not rests else "imagined"] += 1
    assert len(seen) == 5 and min(seen.values()) > 20, seen


ANSWERS = ["X b", "b'", "X X b", "F[1..3] b", "G[1..2] b", "X (b | c)", "X F b", "c' U b'"]


@pytest.mark.parametrize("answer", ANSWERS)
def test_a_system_that_ignores_its_trigger_never_passes(answer):
    chance = random.Random(answer)
    for objective in ("F a", "F (a & Y !a)", "F (!a & X a)", "F G[0..2] a", "GF a", "X X a"):
        spelling = chance.choice(["G (a -> {})", "G (!a | {})", "G !(a & !({}))"])
        test = Test(Contract((), spelling.format(f"({answer})"), **OWNERS), objective)
        tester = test.synthesize()
        for seed in range(4):
            options = {"seed": seed, "rollouts": seed % 2, "steps": 40}
            good = tester.run(lambda *_: {"b": True, "c": True}, **options)
            assert good.verdict == "pass"
            wanted = Test(Contract(**OWNERS), objective)
            ends = range(1, len(good.trace))
            length = next(n for n in ends if wanted.judge(good.trace[:n]).verdict == "pass")
            assert test.judge(good.trace[:length]).verdict == "inconclusive"
            # It is correct until the objective is shown, which repetition would reward.
            replies = iter([True] * length)
            run = tester.run(lambda *_, r=replies: dict.fromkeys("bc", next(r, False)), **options)
            assert run.verdict == test.judge(run.trace).verdict != "pass"


def test_a_log_may_end_in_mid_drive():
    guarantee = {"moves": "G x' = x + v", "brakes": "G (v = 2 -> v' <= 2)"}
    test = Test(Contract((), guarantee, system={"x": int, "v": range(4)}), "F x > 0")
    assert test.judge({"x": 2 * k, "v": 2} for k in range(3)).verdict == "pass"
    assert test.judge({"x": 2 * k, "v": 2} for k in range(2)).clause == "brakes"


def test_a_conjunction_fails_where_a_part_does():
    result = cli("monitor", FAULTS / "conjoined.agc", "both", FAULTS / "conjoined.csv", "--json")
    found = result.json["logs"][0]["tests"]["both"]
    assert (found["verdict"], found["step"], found["clause"]) == ("fail", 1, "a.safe")


def test_a_conjunction_is_judged_as_its_parts_are():
    chance, seen = random.Random(3), Counter()
    assumptions = ["G a", "G a' != a", "GF a", "true", "G (a | X a)"]
    guarantees = ["G b", "G (a -> X c)", "F c", "G (b -> F[0..1] c)", "G (b | c)"]
    for _ in range(40):
        parts = [
            Contract(chance.choice(assumptions), chance.choice(guarantees), name=name, **OWNERS)
            for name in "pq"
        ]
        whole = parts[0].conjoin(parts[1])
        whole = chance.choice([whole, whole.merge(Contract(name="r", **OWNERS))])
        for _ in range(5):
            trace = [{n: chance.random() < 0.7 for n in "abc"} for _ in range(4)]
            found, own = Test(whole).judge(trace), [Test(part).judge(trace) for part in parts]
            fails = [judgement.step for judgement in own if judgement.verdict == "fail"]
            assert (found.step if found.verdict == "fail" else None) == min(fails, default=None)
            if found.verdict == "pass":
                assert not any("guarantee" in j.reason for j in own if j.verdict == "inconclusive")
            seen[found.verdict] += 1
    assert len(seen) == 4


def test_a_live_conjunction_stops_at_the_fault_and_the_random_system_keeps_it(folder):
    text = (FAULTS / "conjoined.agc").read_text() + "test t on both { objective F clock = 3 }"
    tester = model(text).tests["t"].synthesize()
    run = tester.run(lambda *_: {"hit": True, "done": True})
    assert (run.verdict, run.clause, len(run.trace)) == ("fail", "a.safe", 1)
    assert {tester.run(seed=seed).verdict for seed in range(10)} == {"pass"}
