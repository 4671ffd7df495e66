"""A pass rests on recorded states alone."""

import random
import re
from collections import Counter
from pathlib import Path

import pytest

import ltl
from agcontracts import Contract, Test, load
from ltl.language.normal import recurrence_of
from ltl.monitoring.conjuncts import cases, is_eventuality, is_unbounded, split
from tests.support import finite
from tests.support.commands import cli, model
from tests.support.finite import OWNERS
from tests.support.formulas import textbook

FAULTS = Path(__file__).parents[1] / "fixtures" / "faults"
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
        ("G (a & c' -> b')", "F a", "100", "inconclusive"),
        ("G (a & c' -> b')", "F a", "100 000", "pass"),
        ("G (X !b -> !a)", "F a", "000 100", "inconclusive"),
        ("G (X !b -> !a)", "F a", "000 100 110", "pass"),
        ("G (b' != b -> !a)", "F a", "000 100", "inconclusive"),
        ("G (a -> X b) | G (a -> X c)", "F a", "000 100", "inconclusive"),
        ("G (a -> X b) | G (a -> X c)", "F a", "000 100 101", "pass"),
        ("G (a -> X b) | G !c", "F a", "001 100", "inconclusive"),
        ("G (a -> X b) | G !c", "F a", "000 100", "inconclusive"),
        ("G (a -> X b) | G !c", "F a", "000 100 010", "pass"),
        ("G (G (a -> X b) | G (a -> X c))", "F a", "000 100", "inconclusive"),
        ("G (c -> G (a -> X b) | G (a -> X c))", "F a", "001 000 100", "inconclusive"),
        ("!(F (a & X !b) & F (a & X !c))", "F a", "000 100", "inconclusive"),
        ("F G (a -> X b)", "F a", "000 110", "pass"),  # no beginning restricts what follows
        ("F G (Y a -> b)", "F a", "000 110", "pass"),
        ("F G (a -> X b)", "F a", "000 100", "inconclusive"),
        ("F G (Y a -> b)", "F a", "000 100", "inconclusive"),
        ("G b' = (b xor a)", "F a", "100", "inconclusive"),
        ("G b' = (b xor a)", "F a", "100 010", "pass"),
        ("G (Y a -> b)", "F a", "000 110", "inconclusive"),
        ("G (Y a -> b)", "F a", "000 110 010", "pass"),
        ("G (b' | c')", (), "000", "pass"),
        ("G (F b' -> F b)", (), "000", "pass"),
        ("!a W G !c", "F a", "001 100", "inconclusive"),
        ("G (O a -> !c)", "F a", "001 100", "inconclusive"),
        ("!a W G !c", "F a", "001 100 000", "pass"),
        ("G (a -> G[0..2] b)", "F a", "110 110", "inconclusive"),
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
    ("guarantee", "is_motion"),
    [
        ("G (go & !cancel' -> x' = x)", False),
        ("G (x' != x -> !go)", False),
        ("G x' = if go then x else (x + 1) % 4", False),
        ("G x' = if x < 3 then x + 1 else x", True),
        ("G x' = (x + 1) % 4", True),
    ],
)
def test_a_live_run_plays_on_for_a_step_rule_and_a_log_may_end_on_motion(guarantee, is_motion):
    owners = {"tester": {"go": bool, "cancel": bool}, "system": {"x": range(4)}}
    test = Test(Contract("go & G !cancel", guarantee, **owners), "F go")
    tester = test.synthesize()
    run = tester.run(lambda state, _: {"x": 2 if state else 0})
    assert (run.verdict, len(run.trace)) == ("fail", 2)
    assert (tester.run().verdict, len(tester.run().trace)) == ("pass", 2)
    assert test.judge(run.trace[:1]).verdict == ("pass" if is_motion else "inconclusive")


def test_an_isolated_event_is_seen_alone():
    free = Contract(**OWNERS)
    test = Test(free, "F (a & X a)").isolate(Test(free, "F (a & !b)"))
    assert test.judge(rows("10 10 00 11")).verdict == "inconclusive"
    assert test.judge(rows("10 10 00 11 11")).verdict == "pass"


def rests(f, trace):
    return textbook(f, ltl.Lasso(trace[:-1], trace[-1:]))


def awaits_nothing(clause, trace, asks):
    """Repeating the last state meets each eventuality, or `GF p` saw p."""
    asked = filter(asks, split(clause))
    return all(
        rests(f if (p := recurrence_of(f)) is None else p.eventually(), trace) for f in asked
    )


def is_untried(guarantee, trace):
    """Whether the trace ends on a debt that resting would break, and never paid such a one."""
    if rests(guarantee, trace) or not finite.owes(guarantee, trace, len(trace) - 1):
        return False
    for count in range(len(trace)):
        before = trace[:count]
        is_stuck = count and not rests(guarantee, before)
        was_owed = is_stuck or not finite.can([guarantee], [*before, trace[-1]])
        if was_owed and not (count and finite.owes(guarantee, trace, count - 1)):
            return False
    return True


def endings(guarantee, trace, due):
    """What a guarantee makes of the end: a "pass", an unpaid "debt", or an "untried" later one."""
    if finite.owes(guarantee, trace, due):
        # One step pays a debt that may last for ever, and such a debt needs an unbounded operator.
        # A lone state has no step, but may not be what the debt comes from.
        may_last = re.search(r"[FUOH] ", str(guarantee))
        is_paid = may_last and (len(trace) > 1 or not finite.owes(guarantee, trace, 0, False))
        return {"debt", "pass"} if is_paid else {"debt"}
    rules = (case for conjunct in split(guarantee) for case in cases(conjunct))
    return {"untried" if any(is_untried(rule, trace) for rule in rules) else "pass"}


def test_verdicts_match_a_plain_evaluator():
    chance, seen = random.Random(2), Counter()
    for _ in range(250):
        p, q = (finite.random_formula(chance, d, BOUNDED) for d in (1, 2))
        rule = f"G ({finite.text(p)} -> {finite.text(q)})"
        starts = [finite.random_formula(chance, 2, BOUNDED) for _ in range(chance.random() < 0.3)]
        objectives = [
            (chance.choice("FFFG"), finite.random_formula(chance, 2, [*BOUNDED, "G", "R"]))
            for _ in range(chance.randint(0, 2))
        ]
        assume = ltl.parse(chance.choice(["true", "G (a | X a)", "GF a"]))
        kept = [ltl.parse(f) for f in [rule, *map(finite.text, starts)]]
        test = Test(Contract(assume, kept, **OWNERS), list(map(finite.text, objectives)))
        wanted = [clause.formula for clause in test.objective]
        for _ in range(3):
            trace = [{n: chance.random() < 0.7 for n in "abc"} for _ in range(chance.randint(1, 4))]
            found, due = test.judge(trace), finite.first_shown(objectives, trace)
            if (faults := finite.faults(assume, kept, trace)) != {None}:
                assert (found.verdict, found.step) in faults, (str(test), trace)
                seen[found.verdict] += 1
                continue
            if due is None or not all(awaits_nothing(f, trace, is_eventuality) for f in wanted):
                ends = [{"unshown"}]
            elif not all(awaits_nothing(f, trace, is_unbounded) for f in [assume, *kept]):
                ends = [{"awaited"}]
            elif not finite.can([assume, *kept, *wanted], trace):
                ends = [{"no way on"}]
            else:
                ends = [endings(f, trace, due) for f in kept]
                ends += [{"debt"} for f in starts if not finite.shown(f, trace)]
                asked = [i for i in range(due + 1) if finite.shown(p, trace, i)]
                if "G[" in finite.text(q) and not all(finite.shown(q, trace, i) for i in asked):
                    ends.append({"pass", "renewed"})  # a renewed hold must still run its time
            end = next((each for each in ends if "pass" not in each), set().union(*ends))
            expected = {"pass" if each == "pass" else "inconclusive" for each in end}
            assert found.verdict in expected, (str(test), trace)
            seen[" or ".join(sorted(end))] += 1
    assert all(seen[kind] > 20 for kind in ("pass", "fail", "invalid", "unshown", "debt")), seen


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
